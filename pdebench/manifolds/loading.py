"""Reading a mesh or a cloud from a file, with its defects repaired."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pdebench.files.fields import read_field
from pdebench.files.formats.arrays.npy import from_array
from pdebench.files.reading import errors_with_path, read_contents, with_columns
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.repair.shape import given_contents, repair
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError

#: Values for each input point or cell by name, as arrays or as the files that hold them.
GivenFields = Mapping[str, ArrayLike | str | Path]
_GLTF = {".glb", ".gltf"}  # the format repeats a vertex wherever a normal or a texture jumps


def read_geometry(
    path: str | Path,
    coordinates: Sequence[str] | None = None,
    fields: GivenFields | None = None,
    weld: bool = True,
    lonlat: Sequence[str] | None = None,
    radius: float | None = None,
) -> DiscreteSurface:
    """Read, check and repair the mesh, curve or cloud in a file, with further `fields`."""
    path = Path(path)
    with errors_with_path(path):
        contents = read_contents(path, coordinates, lonlat, radius)
    contents.textured |= Path(path.name.lower().removesuffix(".gz")).suffix in _GLTF
    arrays = read_fields(fields or {}, len(contents.points))
    with errors_with_path(path):
        return repair(contents, arrays, weld)


def array_geometry(
    points: np.ndarray,
    cells: ArrayLike | None,
    fields: GivenFields,
    weld: bool,
    lonlat: Sequence[str] | None,
    radius: float | None,
) -> DiscreteSurface:
    """Check and repair an array of points, of which `lonlat` may number two columns."""

    def read(columns: Sequence[str] | None) -> FileContents:
        if not columns:
            return given_contents(points, cells)
        if points.dtype.kind not in "iufV" or points.ndim + bool(points.dtype.names) != 2:
            raise InputError("with lonlat, give an array of numbers with a row for each point")
        chosen = from_array(points, columns)
        return replace(given_contents(chosen.points, cells), fields=chosen.fields)

    contents = with_columns(read, None, lonlat, radius)
    return repair(contents, read_fields(fields, len(np.atleast_1d(contents.points))), weld)


def read_fields(fields: GivenFields, point_count: int) -> dict[str, ArrayLike]:
    """Replace each path by the values in its file."""
    return {
        name: read_field(Path(values), point_count) if isinstance(values, str | Path) else values
        for name, values in fields.items()
    }
