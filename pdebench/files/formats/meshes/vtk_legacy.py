"""Legacy VTK: POLYDATA, UNSTRUCTURED_GRID and STRUCTURED_GRID, text or binary, up to 5.1."""

from urllib.parse import unquote

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import Cursor, ending_notes, truncated
from pdebench.files.formats.meshes.cell_types import add_elements, grid_cells
from pdebench.files.formats.meshes.vtk_ghosts import leave_out_ghosts
from pdebench.files.text import quote
from pdebench.support.contents import FileContents, as_indices, blocks_by_size, numbers_by_size
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

_TYPES = {
    **{"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8"},
    **{"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"},
    **{f"vtktypeint{bits}": f"i{bits // 8}" for bits in (8, 16, 32, 64)},
    **{f"vtktypeuint{bits}": f"u{bits // 8}" for bits in (8, 16, 32, 64)},
    **{"bit": "u1", "vtkidtype": "i4", "float": "f4", "double": "f8"},
}
_CELL_TYPES = {
    **{0: "vertex", 1: "vertex", 2: "vertex", 3: "line", 4: "polyline", 5: "triangle", 6: "strip"},
    **{7: "polygon", 8: "pixel", 9: "quad", 21: "line3", 22: "triangle6", 23: "quad8", 28: "quad9"},
    **{10: "tetra", 11: "voxel", 12: "hexahedron", 13: "wedge", 14: "pyramid", 24: "tetra"},
    **{25: "hexahedron", 26: "wedge", 27: "pyramid", 29: "hexahedron", 42: "polyhedron"},
}
_POLYDATA = {
    "VERTICES": "vertex",
    "LINES": "polyline",
    "POLYGONS": "polygon",
    "TRIANGLE_STRIPS": "strip",
}
_COMPONENTS = {
    **{"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6},
    **{"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1},
}

# All indices in a row, with the start and the size of each cell.
CellList = tuple[np.ndarray, np.ndarray, np.ndarray]


def read(file: InputFile) -> FileContents:
    cursor = Cursor(file, rb"\A\s*[^\n]*\n[^\n]*\n\s*BINARY\s")
    _header(cursor)
    contents = FileContents(np.empty((0, 3)))
    types: np.ndarray | None = None
    dimensions: list[int] = []
    cell_fields = []
    data_section, count, lists = "", 0, dict[str, CellList]()
    while not cursor.at_end():
        keyword, *words = cursor.words("data")
        keyword = keyword.upper()
        if keyword == "POINTS":
            size = checked_count(words[0], "points")
            contents.points = _array(cursor, size, 3, words[1], "points")
        elif keyword in (*_POLYDATA, "CELLS"):
            if keyword in lists:
                raise InputError(f"there are several sections {keyword}")
            lists[keyword] = _cell_list(cursor, words)
        elif keyword == "CELL_TYPES":
            types = cursor.integers(checked_count(words[0], "cells"), ">i4", "cell types")
        elif keyword == "DIMENSIONS":
            dimensions = [checked_count(word, "points") for word in reversed(words)]
        elif keyword in ("POINT_DATA", "CELL_DATA"):
            data_section, count = keyword, checked_count(words[0], "values")
        else:
            for label, values in _attributes(cursor, keyword, words, count):
                if not data_section:  # it describes the whole data set, as its time does
                    continue
                if values is None:
                    contents.notes.append(f"Ignored the array {quote(label)}, which holds text.")
                elif data_section == "POINT_DATA":
                    contents.add_field(unquote(label), values)
                else:
                    cell_fields.append((unquote(label), values))
    if ("CELLS" in lists) != (types is not None):
        raise truncated(f"cells, before {'CELL_TYPES' if types is None else 'CELLS'}")
    if types is not None:
        _add_typed_cells(contents, lists["CELLS"], types)
    if dimensions:
        kind, nodes = grid_cells(dimensions, len(contents.points))
        contents.cell_count = len(nodes)
        add_elements(contents, kind, nodes, np.arange(len(nodes)))
    if lists.keys() & _POLYDATA:
        _add_polydata(contents, lists)
    for label, values in cell_fields:  # last, so that a point field keeps its name
        _add_cell_field(contents, lists, label, values)
    leave_out_ghosts(contents)
    contents.notes += [] if cursor.binary else ending_notes(cursor.data)
    return contents


def _header(cursor: Cursor) -> None:
    """Read up to the DATASET line, and refuse the kinds of data set that are not supported."""
    first = " ".join(cursor.words("header"))
    if not first.lower().startswith("# vtk datafile"):
        raise InputError(f"a VTK file begins with '# vtk DataFile', not {quote(first)}")
    cursor.line("header")
    while (words := cursor.words("header"))[0].upper() != "DATASET":
        pass
    dataset = " ".join(words[1:]).upper()
    if dataset not in ("POLYDATA", "UNSTRUCTURED_GRID", "STRUCTURED_GRID"):
        raise InputError(f"the data set {quote(dataset)} is not read; save it as POLYDATA")


def _array(cursor: Cursor, count: int, components: int, kind: str, what: str) -> np.ndarray:
    """The next array (count, components)."""
    kind, size = kind.lower(), count * components
    if kind == "bit" and cursor.binary:
        values = np.unpackbits(cursor.numbers((size + 7) // 8, "u1", what))[:size]
    elif kind in _TYPES:
        values = cursor.numbers(size, ">" + _TYPES[kind], what)
    else:
        raise InputError(f"the {what} have the type {quote(kind)}, which is not read")
    _skip_metadata(cursor, components)
    return values.reshape(count, components)


def _skip_metadata(cursor: Cursor, components: int) -> None:
    """Skip a METADATA block. It ends at an empty line, unless that is a component's name."""
    if cursor.peek() != "METADATA":
        return
    cursor.words("metadata")
    while not cursor.at_end() and (line := cursor.line("metadata")):
        for _ in range(components if line == "COMPONENT_NAMES" else 0):
            cursor.line("metadata")


def _cell_list(cursor: Cursor, words: list[str]) -> CellList:
    """Read cells: as offsets and connectivity (version 5.1), or each preceded by its size."""
    count, total = checked_count(words[0], "cells"), int(words[1])
    if cursor.peek() == "OFFSETS":
        offsets = as_indices(_array(cursor, count, 1, cursor.words("cells")[1], "cells")[:, 0])
        flat = _array(cursor, total, 1, cursor.words("cells")[1], "cells")[:, 0]
        sizes = np.diff(offsets)
        if count and (offsets[0] != 0 or offsets[-1] != total or (sizes < 0).any()):
            raise InputError("the offsets of the cells do not match their connectivity")
        return flat, offsets[:-1], sizes
    flat = cursor.integers(total, ">i4", "cells")
    starts = _starts(flat, count)
    return flat, starts, flat[starts - 1]


def _starts(flat: np.ndarray, count: int) -> np.ndarray:
    """Where the indices of each cell begin, when its size precedes them."""
    step = len(flat) // max(count, 1)
    if step and step * count == len(flat) and (flat[::step] == step - 1).all():
        return np.arange(1, len(flat) + 1, step)
    values, starts, position = flat.tolist(), [], 0
    while position < len(values) and values[position] >= 0:
        starts.append(position + 1)
        position += values[position] + 1
    if position != len(values) or len(starts) != count:
        raise InputError("the sizes of the cells do not add up to the declared total")
    return np.array(starts, dtype=np.int64)


def _add_polydata(contents: FileContents, lists: dict[str, CellList]) -> None:
    """Add the cells, which VTK numbers by kind as in `_POLYDATA`, whatever the sections' order."""
    kinds = [keyword for keyword in _POLYDATA if keyword in lists]
    starts = np.cumsum([contents.cell_count or 0, *(len(lists[kind][2]) for kind in kinds)])
    for keyword, start in zip(kinds, starts, strict=False):
        cells = lists[keyword]
        for block, numbers in zip(blocks_by_size(*cells), numbers_by_size(cells[2]), strict=True):
            add_elements(contents, _POLYDATA[keyword], block, start + numbers)
    contents.cell_count = int(starts[-1])


def _add_cell_field(
    contents: FileContents, lists: dict[str, CellList], name: str, values: np.ndarray
) -> None:
    """Add a cell field. In a cloud, whose cells are single points, it is a field of those."""
    if len(values) != contents.numbering()[2]:
        raise InputError(f"there are {len(values)} values of a cell field, but not as many cells")
    if contents.has_cells:
        contents.add_cell_values(name, values)
    elif cells := lists.get("CELLS") or lists.get("VERTICES"):
        rows = (values[numbers] for numbers in numbers_by_size(cells[2]))
        contents.add_point_means(name, list(zip(blocks_by_size(*cells), rows, strict=True)))


def _add_typed_cells(contents: FileContents, cells: CellList, types: np.ndarray) -> None:
    """Add the cells of an unstructured grid, given VTK's type code for each."""
    flat, starts, sizes = cells
    if len(types) != len(sizes):
        raise InputError(f"there are {len(sizes)} cells but {len(types)} cell types")
    contents.cell_count = len(types)
    for code in np.unique(types).tolist():
        own = np.flatnonzero(types == code)
        blocks = blocks_by_size(flat, starts[own], sizes[own])
        for block, rows in zip(blocks, numbers_by_size(sizes[own]), strict=True):
            add_elements(contents, _CELL_TYPES.get(code, f"VTK {code}"), block, own[rows])


def _attributes(
    cursor: Cursor, keyword: str, words: list[str], count: int
) -> list[tuple[str, np.ndarray | None]]:
    """The named arrays (count, components) of one attribute section, with None for text."""
    if keyword == "FIELD":
        arrays = [_field_array(cursor) for _ in range(checked_count(words[1], "arrays"))]
        return [array for array in arrays if array]
    if keyword == "LOOKUP_TABLE":
        cursor.numbers(4 * checked_count(words[1], "colors"), "u1", "lookup table")
        return []
    if keyword == "SCALARS":
        kind, components = words[1], int(words[2]) if len(words) > 2 else 1
        if cursor.peek() == "LOOKUP_TABLE":
            cursor.words("scalars")
    elif keyword == "COLOR_SCALARS":
        kind, components = "unsigned_char", int(words[1])
    elif keyword == "TEXTURE_COORDINATES":
        kind, components = words[2], int(words[1])
    elif keyword in _COMPONENTS:
        kind, components = words[1], _COMPONENTS[keyword]
    else:
        raise InputError(f"{quote(keyword)} is not a VTK section; the file is damaged or truncated")
    values = _array(cursor, count, components, kind, f"values of {quote(words[0])}")
    if keyword == "COLOR_SCALARS" and cursor.binary:
        values = values / 255
    return [(words[0], values)]


def _field_array(cursor: Cursor) -> tuple[str, np.ndarray | None] | None:
    """Read one array of a FIELD section with its name. A null array gives None."""
    label, *words = cursor.words("field data")
    if label == "NULL_ARRAY":
        return None
    components, count = checked_count(words[0], "components"), checked_count(words[1], "values")
    if words[2].lower() == "string":
        for _ in range(components * count):
            _skip_string(cursor)
        _skip_metadata(cursor, components)
        return label, None
    return label, _array(cursor, count, components, words[2], f"values of {quote(label)}")


def _skip_string(cursor: Cursor) -> None:
    """Skip a string. In binary, its length takes 8, 4, 2 or 1 bytes, as its top two bits say."""
    if not cursor.binary:
        cursor.line("strings")
        return
    first = int(cursor.numbers(1, "u1", "strings")[0])
    rest = cursor.numbers((8 >> (first >> 6)) - 1, "u1", "strings").tobytes()
    cursor.numbers(int.from_bytes(bytes([first & 63]) + rest, "big"), "u1", "strings")
