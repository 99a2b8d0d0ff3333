"""Writing Exodus II, as a classic netCDF file with one block of elements and one time step.

meshio's writer has no values on the cells, and goes through HDF5, which cannot fail safely.
"""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pdebench.files.mesh_writers import OutputMesh, padded_to_3d

if TYPE_CHECKING:
    from scipy.io import netcdf_file

_ELEMENT_TYPES = {1: "SPHERE", 2: "BEAM", 3: "TRIANGLE"}
_USUAL_NAME_LENGTH = 32


def write_exodus(path: Path, mesh: OutputMesh) -> None:
    """Write the mesh, with its values as nodal variables and element variables."""
    from scipy.io import netcdf_file

    points, cells = padded_to_3d(mesh.points), mesh.cells_or_vertices()
    lengths = [len(name.encode()) for name in (*mesh.values, *mesh.cell_values)]
    name_length = max([_USUAL_NAME_LENGTH, *lengths])
    dimensions = {
        "time_step": None,
        "len_string": _USUAL_NAME_LENGTH + 1,
        "len_name": name_length + 1,
        "num_dim": 3,
        "num_nodes": len(points),
        "num_elem": len(cells),
        "num_el_blk": 1,
        "num_el_in_blk1": len(cells),
        "num_nod_per_el1": cells.shape[1],
    }
    with netcdf_file(path, "w", version=2) as file:
        file.title = "pdebench"
        file.version = file.api_version = np.float32(5.1)
        file.floating_point_word_size = np.int32(8)
        file.file_size = np.int32(1)  # each coordinate and each variable has its own array
        file.maximum_name_length = np.int32(name_length)
        for name, size in dimensions.items():
            file.createDimension(name, size)
        _add(file, "time_whole", "d", ["time_step"], [0.0])
        _add(file, "eb_status", "i", ["num_el_blk"], [1])
        _add(file, "eb_prop1", "i", ["num_el_blk"], [1])
        file.variables["eb_prop1"].name = "ID"
        _add_names(file, "coor_names", "num_dim", "XYZ")
        for axis, column in zip("xyz", points.T, strict=True):
            _add(file, f"coord{axis}", "d", ["num_nodes"], column)
        _add(file, "connect1", "i", ["num_el_in_blk1", "num_nod_per_el1"], cells + 1)
        file.variables["connect1"].elem_type = _ELEMENT_TYPES[cells.shape[1]]
        for kind, values, block, rows in [
            ("nod", mesh.values, "", "num_nodes"),
            ("elem", mesh.cell_values, "eb1", "num_el_in_blk1"),
        ]:
            if values:
                file.createDimension(f"num_{kind}_var", len(values))
                _add_names(file, f"name_{kind}_var", f"num_{kind}_var", values)
            for number, column in enumerate(values.values(), 1):
                _add(file, f"vals_{kind}_var{number}{block}", "d", ["time_step", rows], [column])


def _add(file: "netcdf_file", name: str, kind: str, axes: list[str], values: ArrayLike) -> None:
    array = np.asarray(values)
    file.createVariable(name, kind, axes)[: len(array)] = array


def _add_names(file: "netcdf_file", name: str, axis: str, texts: Collection[str]) -> None:
    """Add a table with a row of characters for each text."""
    padded = np.array([text.encode() for text in texts], f"S{file.dimensions['len_name']}")
    _add(file, name, "c", [axis, "len_name"], padded.view("S1").reshape(len(texts), -1))
