"""Writing a mesh with its values in the formats that meshio lacks, or writes only in part."""

import base64
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr
from zipfile import ZipFile

import numpy as np
from numpy.typing import ArrayLike

Values = dict[str, np.ndarray]

_MATLAB_NAME_LENGTH = 63
_MATLAB_KEYWORDS = {
    *("break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for"),
    *("function", "global", "if", "otherwise", "parfor", "persistent", "return", "spmd"),
    *("switch", "try", "while"),
}


class OutputMesh(NamedTuple):
    """Points (N, n), cells (T, k) or None for a cloud, `values` (N,) and `cell_values` (T,)."""

    points: np.ndarray
    cells: np.ndarray | None
    values: Values
    cell_values: Values

    def cells_or_vertices(self) -> np.ndarray:
        """Return the cells. A cloud has one (C, 1) for each point that has no NaN."""
        if self.cells is not None:
            return self.cells
        return np.flatnonzero(np.isfinite(self.points).all(axis=1))[:, None]


def padded_to_3d(points: np.ndarray) -> np.ndarray:
    """Append zero coordinates to points in R^1 or R^2."""
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


def write_vtp(path: Path, mesh: OutputMesh) -> None:
    """Write VTK's XML PolyData, with base64 arrays."""

    def array(name: str, data: np.ndarray, components: int = 1) -> str:
        kind, code = ("Float64", "<f8") if data.dtype.kind == "f" else ("Int64", "<i8")
        raw = data.astype(code).tobytes()
        text = base64.b64encode(len(raw).to_bytes(8, "little") + raw).decode()
        head = f'type="{kind}" Name={quoteattr(name)} NumberOfComponents="{components}"'
        return f'<DataArray {head} format="binary">{text}</DataArray>\n'

    points, cells = padded_to_3d(mesh.points), mesh.cells_or_vertices()
    tag = ("Verts", "Lines", "Polys")[cells.shape[1] - 1]
    ends = cells.shape[1] * np.arange(1, len(cells) + 1)
    path.write_text(
        '<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<PolyData><Piece NumberOfPoints="{len(points)}" NumberOf{tag}="{len(cells)}">\n'
        f"<Points>{array('Points', points, 3)}</Points>\n"
        f"<{tag}>{array('connectivity', cells)}{array('offsets', ends)}</{tag}>\n"
        f"<PointData>{''.join(array(*item) for item in mesh.values.items())}</PointData>\n"
        f"<CellData>{''.join(array(*item) for item in mesh.cell_values.items())}</CellData>\n"
        "</Piece></PolyData></VTKFile>\n",
        encoding="utf-8",
    )


def write_ply(path: Path, mesh: OutputMesh) -> None:
    """Write binary PLY in double precision. A segment is a face with two corners."""
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(mesh.points)}"]
    header += [f"property double {name}" for name in (*"xyz", *mesh.values)]
    tables = [np.column_stack([padded_to_3d(mesh.points), *mesh.values.values()]).astype("<f8")]
    if mesh.cells is not None:
        count, corners = mesh.cells.shape
        header += [f"element face {count}", "property list uint8 int32 vertex_indices"]
        header += [f"property double {name}" for name in mesh.cell_values]
        columns = [np.full(count, corners, "u1"), *mesh.cells.astype("<i4").T]
        columns += [column.astype("<f8") for column in mesh.cell_values.values()]
        tables.append(np.rec.fromarrays(columns))
    with path.open("wb") as stream:
        stream.write("\n".join([*header, "end_header\n"]).encode())
        stream.writelines(table.tobytes() for table in tables)


def write_mat_mesh(path: Path, mesh: OutputMesh) -> None:
    """Write a MAT file, with the cells counted from 1 and names that are valid in MATLAB."""
    from scipy.io import savemat

    faces = {} if mesh.cells is None else {"faces": mesh.cells + 1.0}
    arrays = {"points": mesh.points, **faces, **mesh.values, **mesh.cell_values}
    names = matlab_names(arrays)
    with path.open("wb") as stream:
        savemat(stream, {names[name]: array for name, array in arrays.items()}, oned_as="column")


def matlab_names(names: Iterable[str]) -> dict[str, str]:
    """Return a distinct name of a MATLAB variable for each name. A valid name stays as it is."""
    chosen = {name: _matlab_name(name) for name in names}
    taken = {name for name, valid in chosen.items() if valid == name}
    for name, valid in chosen.items():
        if valid == name:
            continue
        copy = 1
        while chosen[name] in taken:
            copy += 1
            ending = f"_{copy}"
            chosen[name] = valid[: _MATLAB_NAME_LENGTH - len(ending)] + ending
        taken.add(chosen[name])
    return chosen


def _matlab_name(name: str) -> str:
    """Return a valid name that resembles `name`: ``u_t0.25`` becomes ``u_t0_25``."""
    valid = re.sub(r"\W", "_", name.encode("ascii", "backslashreplace").decode())
    if not valid[:1].isalpha():
        valid = f"field{valid}"
    return f"{valid}_" if valid in _MATLAB_KEYWORDS else valid[:_MATLAB_NAME_LENGTH]


def write_npz_mesh(path: Path, mesh: OutputMesh) -> None:
    """Write the arrays `points`, `faces` and one for each of the values."""
    faces = {} if mesh.cells is None else {"faces": mesh.cells}
    write_npz(path, {"points": mesh.points, **faces, **mesh.values, **mesh.cell_values})


def write_npz(path: Path, arrays: Mapping[str, ArrayLike]) -> None:
    """Write arrays as `numpy.savez` does, but allow any names, including `file`."""
    with ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array)
