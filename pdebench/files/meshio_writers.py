"""Writing a mesh with its values through meshio.

The formats that are HDF5 files are built in memory. The HDF5 library reports a failed write only
as the file is closed, where Python ignores the error, and then it may crash the process.
"""

import io
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np

from pdebench.files.mesh_writers import OutputMesh, padded_to_3d

_CELL_TYPES = {1: "vertex", 2: "line", 3: "triangle"}
_MOAB_DENSE_TAG = 2  # the class of a tag that has a value for each entity


def by_meshio(file_format: str, **options: str) -> Callable[[Path, OutputMesh], None]:
    """Return the writer of the format that meshio calls `file_format`."""
    return lambda path, mesh: _write(path, mesh, file_format, **options)


def write_med(path: Path, mesh: OutputMesh) -> None:
    """Write Salome's MED."""
    path.write_bytes(_in_memory(mesh, "med").getvalue())


def write_hmf(path: Path, mesh: OutputMesh) -> None:
    """Write meshio's own HMF."""
    path.write_bytes(_in_memory(mesh, "hmf").getvalue())


def write_h5m(path: Path, mesh: OutputMesh) -> None:
    """Write MOAB's H5M. meshio fails on values on the cells, so they are added here, as tags."""
    import h5py

    stream = _in_memory(mesh._replace(cell_values={}), "h5m")
    with h5py.File(stream, "r+") as file:
        for name, column in mesh.cell_values.items():
            (elements,) = file["tstt/elements"].values()
            elements[f"tags/{name}"] = column
            tag = file.create_group(f"tstt/tags/{name}")
            tag["type"], tag.attrs["class"] = column.dtype, _MOAB_DENSE_TAG
    path.write_bytes(stream.getvalue())


def _in_memory(mesh: OutputMesh, file_format: str) -> io.BytesIO:
    stream = io.BytesIO()
    _write(stream, mesh, file_format)
    return stream


def _write(target: Path | io.BytesIO, mesh: OutputMesh, file_format: str, **options: str) -> None:
    import meshio

    cells = mesh.cells_or_vertices().astype(np.int32)
    converted = meshio.Mesh(
        padded_to_3d(mesh.points),
        [(_CELL_TYPES[cells.shape[1]], cells)],
        dict(mesh.values),
        {name: [column] for name, column in mesh.cell_values.items()},
    )
    # Some of meshio's writers print a scalar's repr, which NumPy 2 turns into 'np.float64(1.0)'.
    with redirect_stderr(io.StringIO()), np.printoptions(legacy="1.25"):
        meshio.write(target, converted, file_format, **options)
