"""Reading a mesh or a cloud from a file, with its defects repaired."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from pdebench.files.fields import read_field
from pdebench.files.reading import errors_with_path, read_contents
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.repair.shape import repair

#: Values for each input point or cell by name, as arrays or as the files that hold them.
GivenFields = Mapping[str, ArrayLike | str | Path]
_GLTF = {".glb", ".gltf"}  # the format repeats a vertex wherever a normal or a texture jumps


def read_geometry(
    path: str | Path,
    coordinates: Sequence[str] | None = None,
    fields: GivenFields | None = None,
    weld: bool = True,
) -> DiscreteSurface:
    """Read, check and repair the mesh, curve or cloud in a file, with further `fields`."""
    path = Path(path)
    with errors_with_path(path):
        contents = read_contents(path, coordinates)
    contents.textured |= Path(path.name.lower().removesuffix(".gz")).suffix in _GLTF
    arrays = read_fields(fields or {}, len(contents.points))
    with errors_with_path(path):
        return repair(contents, arrays, weld)


def read_fields(fields: GivenFields, point_count: int) -> dict[str, ArrayLike]:
    """Replace each path by the values in its file."""
    return {
        name: read_field(Path(values), point_count) if isinstance(values, str | Path) else values
        for name, values in fields.items()
    }
