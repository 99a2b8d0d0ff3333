"""Named arrays, from MATLAB's MAT and NumPy's NPZ: points, perhaps cells, and fields."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.arrays.archives import Variables, read_mat, read_npz
from pdebench.files.formats.arrays.connectivity import MAX_WIDTH, add_cells, is_row_number
from pdebench.files.formats.arrays.matlab_objects import MatlabObject
from pdebench.files.formats.arrays.npy import from_array
from pdebench.files.formats.libraries import library_errors
from pdebench.files.formats.tables.columns import NumericTable, to_contents
from pdebench.files.formats.tables.globe import flat_doubts, lonlat_columns
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError
from pdebench.support.words import shell_word

Arrays = dict[str, np.ndarray]

# The usual names, in order of preference.
_POINTS = (
    *("points", "vertices", "nodes", "verts", "coords", "coordinates", "pts", "xyz"),
    *("vertex", "node", "vert", "coord", "pos", "pnt", "c4n", *"vxp"),
)
_QUADS = ("quads", "elements4")
_CELLS = (
    *("faces", "face", "triangles", "cells", "elements", "tris", "tri", "triv", "triangle"),
    *("elem", "elems", "element", "connectivitylist", "connectivity", "simplices", "n4e"),
    *("elements3", *_QUADS, "tets", "tet", "f", "t", "edges"),
)
_MAX_DEGENERATE = 0.1  # share of cells that may repeat a corner; flags and counts repeat more
_MAX_COMPONENTS = 16  # of a field; a wider array is more likely a matrix of the user's own


def read(file: InputFile) -> FileContents:
    """Find the points and the cells by their names, and keep the other arrays as fields."""
    matlab = file.suffix == ".mat"
    with library_errors("MAT" if matlab else "NPZ"):
        found: Variables = read_mat(file.data) if matlab else {**read_npz(file.data)}
    dense = {key: v for key, v in found.items() if isinstance(v, np.ndarray)}
    arrays = {k: np.squeeze(v) for k, v in dense.items() if v.dtype.kind in "biuf" and v.size > 1}
    objects = [f"{k} ({v.class_name})" for k, v in found.items() if isinstance(v, MatlabObject)]
    notes = [f"Ignored MATLAB's objects: {', '.join(objects)}."] if objects else []
    complex_keys = [key for key, values in dense.items() if values.dtype.kind == "c"]
    notes += [f"Ignored the array {key}, which is complex." for key in complex_keys]

    angles = [] if file.coordinates else _lonlat_keys(arrays)
    keys = _point_keys(arrays, file.coordinates or angles, objects, notes)
    stored = [arrays.pop(key) for key in keys]
    cell_key = _cell_key(arrays, _structure(keys[0]), _count(stored), notes)
    # MATLAB's indices into matrices X, Y, Z run down the columns.
    order: Literal["C", "F"] = "F" if matlab and cell_key else "C"
    columns = None if set(file.coordinates or ()) & set(keys) else file.coordinates
    if len(stored) > 1:
        if columns:
            example = shell_word(",".join(keys))
            raise InputError(f"--coordinates takes the names of arrays, such as {example}")
        contents = FileContents(np.column_stack([axis.ravel(order) for axis in stored]))
        contents.is_lonlat, contents.doubts = bool(angles), [] if angles else flat_doubts(keys)
        arrays |= {k: v.ravel(order) for k, v in arrays.items() if v.shape == stored[0].shape}
    elif cell_key:
        contents = _vertices(stored[0], arrays[cell_key], columns)
    else:
        contents = from_array(stored[0], columns)
    contents.notes += notes
    blocks = []
    if cell_key:
        by_column = len(stored) == 1 and len(stored[0]) != len(contents.points)
        blocks = add_cells(contents, cell_key, _pop_cells(arrays, cell_key, by_column), matlab)
    _add_fields(contents, arrays, blocks)
    return contents


def _structure(key: str) -> str:
    """Return the name of the structure that has the member `key`, or '' for a plain variable."""
    return key.rpartition(".")[0]


def _lonlat_keys(arrays: Arrays) -> list[str]:
    """Return the keys of the longitudes and the latitudes, unless other arrays are the points."""
    keys = list(arrays)
    if _point_candidates(arrays):
        return []
    found = [keys[i] for i in lonlat_columns([key.rpartition(".")[2] for key in keys])]
    if len({arrays[key].shape for key in found}) > 1:
        raise InputError(
            f"{' and '.join(found)} differ in shape; give both at each point (meshgrid)"
        )
    return found


def _keys_called(arrays: Arrays, names: Sequence[str]) -> list[str]:
    """Return the keys that match `names`, in that order, ignoring case and any structure's name."""
    return [key for name in names for key in arrays if key.rpartition(".")[2].lower() == name]


def _count(stored: list[np.ndarray]) -> int:
    """Return the likely number of points in one matrix, or in an array for each coordinate."""
    return stored[0].size if len(stored) > 1 else max(stored[0].shape)


def _is_whole(values: np.ndarray) -> bool:
    return values.dtype.kind != "b" and bool(((values % 1 == 0) | np.isnan(values)).all())


def _point_keys(
    arrays: Arrays, coordinates: Sequence[str] | None, objects: list[str], notes: list[str]
) -> list[str]:
    """Return the key of the matrix of points, or the keys of its coordinates x, y, z."""
    requested = [key for key in coordinates or () if key in arrays]
    if requested and len(requested) == len(coordinates or ()):
        shapes = {arrays[key].shape for key in requested}
        if len(shapes) > 1 or (len(requested) == 1 and arrays[requested[0]].ndim != 2):
            raise InputError("--coordinates takes one matrix, or several arrays of one shape")
        return requested
    found: list[list[str]] = []
    meshes: list[list[str]] = []
    for structure in dict.fromkeys(map(_structure, arrays)):
        members = {key: v for key, v in arrays.items() if _structure(key) == structure}
        candidates = _point_candidates(members)
        if not candidates:
            continue
        cells = _named_cells(members)
        last = np.nanmax(members[cells[0]]) if cells else np.nan
        indexed = [ks for ks in candidates if _count([members[k] for k in ks]) - last in (0, 1)]
        taken = (indexed or candidates)[0]
        (meshes if cells else found).append(taken)
        if any(key not in taken for keys in candidates for key in keys):
            notes.append(f"Took {', '.join(taken)} as the points; --coordinates chooses otherwise.")
    matrices = [key for key, v in arrays.items() if v.ndim == 2 and key not in _named_cells(arrays)]
    fractional = [key for key in matrices if not _is_whole(arrays[key])]
    choices = meshes or found or [[key] for key in fractional or matrices]
    if len(choices) == 1:
        return choices[0]
    if meshes or found:
        options = " or ".join(shell_word(",".join(keys)) for keys in choices[:4])
        raise InputError(f"there are several sets of points; choose with --coordinates {options}")
    remedy = "call it `points`, or name it with --coordinates"
    if objects:
        remedy += f"; objects are not read, so save the points and cells of {objects[0]} as arrays"
    listed = ", ".join(arrays) or "none"
    raise InputError(f"cannot tell which array holds the points (there are: {listed}); {remedy}")


def _point_candidates(members: Arrays) -> list[list[str]]:
    """Return the keys that may hold the points of one structure, the likeliest first."""
    matrices = [[key] for key in _keys_called(members, _POINTS) if members[key].ndim == 2]
    axes = _keys_called(members, "xyz")
    if len(axes) < 2 or len({members[key].shape for key in axes}) > 1:
        return matrices
    return (
        [axes, *matrices] if len(axes) > 2 else [*(m for m in matrices if m[0] not in axes), axes]
    )


def _named_cells(arrays: Arrays) -> list[str]:
    """Return the keys of arrays that have the name and the form of cells.

    `f` and `t` are also usual for data and for times, so their first two corners must differ.
    """
    keys = []
    for key in _keys_called(arrays, _CELLS):
        values, is_letter = arrays[key], len(key.rpartition(".")[2]) == 1
        if values.ndim != 2 and values.size > 4:
            continue
        rows = _cell_rows(values, by_column=False)
        repeats = len(rows) > MAX_WIDTH and np.mean(rows[:, 0] == rows[:, 1]) > _MAX_DEGENERATE
        is_data = repeats or rows.shape[1] > MAX_WIDTH
        if _is_whole(rows[:, :3]) and not (is_letter and is_data):
            keys.append(key)
    return keys


def _pop_cells(arrays: Arrays, key: str, by_column: bool) -> np.ndarray:
    """Remove and return the cells as rows, followed by any quadrilaterals of the same mesh."""
    rows = _cell_rows(arrays.pop(key), by_column)
    others = [k for k in _keys_called(arrays, _QUADS) if _structure(k) == _structure(key)]
    if not others:
        return rows
    quads = _cell_rows(arrays.pop(others[0]), by_column)
    if (rows.shape[1], quads.shape[1]) != (3, 4):
        raise InputError(f"both {key} and {others[0]} hold cells; save their corners alone")
    return np.vstack([np.column_stack([rows, np.full(len(rows), np.nan)]), quads])


def _cell_key(arrays: Arrays, structure: str, count: int, notes: list[str]) -> str | None:
    """Return the key of the cells: by name, or else that of the only triangles on all points."""
    named = _named_cells(arrays)
    if own := [key for key in named if _structure(key) == structure]:
        return own[0]
    candidates = named or [
        key
        for key, values in arrays.items()
        if values.ndim == 2
        and 3 in values.shape
        and count not in values.shape
        and _is_whole(values)
        and len(used := np.unique(values)) == count
        and is_row_number(used)
    ]
    if len(candidates) > 1:
        raise InputError(
            f"cannot tell which of {', '.join(candidates)} holds the cells; "
            "call it `faces`, and save it beside the points"
        )
    notes += [f"Took the array {key} as the cells." for key in candidates]
    return candidates[0] if candidates else None


def _vertices(array: np.ndarray, cells: np.ndarray, columns: Sequence[str] | None) -> FileContents:
    """Return a mesh's vertices, without a leading column of row numbers or a last one of labels."""
    if len(array) <= 3 and len(array) < min(array.shape[1], np.nanmax(cells)):
        array = array.T
    if not columns and min(array.shape) == 4 < max(array.shape):
        table = array if len(array) > 4 else array.T
        if is_row_number(table[:, 0]):
            axes = "234"
        else:
            axes = "123" if _is_whole(table[:, 3]) and not _is_whole(table[:, :3]) else ""
        if axes:
            note = f"Took columns {', '.join(axes)} as x, y, z; --coordinates chooses otherwise."
            return to_contents(NumericTable(list(table.T), [""] * 4, notes=[note]), list(axes))
    return from_array(array, columns)


def _cell_rows(array: np.ndarray, by_column: bool) -> np.ndarray:
    """Return the cells as rows. A small array is laid out `by_column` if the points are."""
    rows, columns = np.atleast_2d(array).shape
    if max(rows, columns) > MAX_WIDTH or min(rows, columns) <= 4 < max(rows, columns):
        by_column = 1 < rows < columns
    return array.T if by_column and array.ndim == 2 else np.atleast_2d(array)


def _add_fields(
    contents: FileContents, arrays: Arrays, blocks: list[tuple[np.ndarray, np.ndarray]]
) -> None:
    """Keep the arrays that have a row or a column for each point, or else for each cell."""
    points, cells = len(contents.points), sum(len(rows) for _, rows in blocks)
    for key, values in arrays.items():
        if points in values.shape[:2] and values.size <= _MAX_COMPONENTS * points:
            contents.add_field(key, values if len(values) == points else values.T)
            if points == cells:
                contents.notes.append(f"Took the array {key} as values at points, not on cells.")
        elif cells in values.shape[:2] and values.size <= _MAX_COMPONENTS * cells:
            by_row = values if len(values) == cells else values.T
            contents.add_cell_field(key, [(block, by_row[rows]) for block, rows in blocks])
        else:
            contents.notes.append(f"Ignored the array {key}, which has no row for each point.")
