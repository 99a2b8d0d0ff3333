"""Stanford PLY, text or binary, with any further properties and elements."""

import struct
from dataclasses import dataclass, field

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import Cursor, ending_notes, truncated
from pdebench.files.text import quote
from pdebench.support.contents import FileContents, as_indices, blocks_by_size, numbers_by_size
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

_TYPES = {
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"},
    **{"int64": "q", "uint64": "Q", "float": "f", "float32": "f", "double": "d", "float64": "d"},
}
_CORNER_LISTS = ("vertex_indices", "vertex_index")
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class _Property:
    """A declared property. `item` and `length` are `struct` codes; only a list has a `length`."""

    name: str
    item: str
    length: str | None


@dataclass
class _Element:
    """A declared kind of record, such as vertex or face, and how many of them follow."""

    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


# All the values of a property in a row, and how many of them each record has.
Column = tuple[np.ndarray, np.ndarray]
Columns = dict[str, Column]


def read(file: InputFile) -> FileContents:
    cursor = Cursor(file, rb"[\r\n]format\s+binary")
    elements = [element for element in _header(cursor) if element.count and element.properties]
    if len({element.name for element in elements}) < len(elements):
        raise InputError("two elements have the same name")
    notes = [] if cursor.binary else ending_notes(cursor.data)
    found = _binary_body(cursor, elements) if cursor.binary else _text_body(cursor, elements, notes)
    contents = _vertices(found.get("vertex", {}))
    _add_cells(contents, found)
    contents.notes += notes + _unused_notes(found)
    return contents


def _unused_notes(found: dict[str, Columns]) -> list[str]:
    """Return a note on each element and each list that gives neither a cell nor a field."""
    notes = []
    for element, columns in found.items():
        is_edge = element == "edge" and {"vertex1", "vertex2"} <= columns.keys()
        if not is_edge and element not in ("vertex", "face", "tristrips"):
            notes.append(f"Ignored the {quote(element)} elements.")
            continue
        used = {*_scalars(columns), *_CORNER_LISTS, "texcoord"}
        lists = [name for name in columns if name not in used]
        notes += [f"Ignored the list {quote(name)} of each {element}." for name in lists]
    return notes


def _header(cursor: Cursor) -> list[_Element]:
    """Read the header's elements. In a text file, every property is given the type double."""
    if (first := cursor.words("header")[0]).lower() != "ply":
        raise InputError(f"a PLY file begins with 'ply', not {quote(first)}")
    elements: list[_Element] = []
    order = "="

    def code(kind: str) -> str:
        return order + (_TYPES[kind] if cursor.binary else "d")

    while (words := cursor.words("header")) != ["end_header"]:
        match words:
            case ["format", kind, _] if kind in _BYTE_ORDERS:
                order = _BYTE_ORDERS[kind]
            case ["element", kind, count]:
                elements.append(_Element(kind, checked_count(count, f"{quote(kind)} elements")))
            case ["property", "list", size, kind, label] if elements and {size, kind} <= {*_TYPES}:
                elements[-1].properties.append(_Property(label, code(kind), code(size)))
            case ["property", kind, *label] if elements and label and kind in _TYPES:
                elements[-1].properties.append(_Property(" ".join(label), code(kind), None))
            case _ if cursor.at_end():
                raise truncated("header")
            case _ if words[0].lower() not in ("comment", "obj_info", "created"):
                raise InputError(f"the header line {quote(' '.join(words))} is not valid PLY")
    return elements


def _binary_body(cursor: Cursor, elements: list[_Element]) -> dict[str, Columns]:
    """Read each element's columns from a binary file."""
    found, body = {}, memoryview(cursor.data)[cursor.position :]
    for element in elements:
        found[element.name], used = _records(body, element, None)
        body = body[used:]
    if bytes(body).strip():
        raise InputError("there is more data than the header declares")
    return found


def _text_body(cursor: Cursor, elements: list[_Element], notes: list[str]) -> dict[str, Columns]:
    """Read each element's columns from text, as binary records of doubles, one for each line."""
    found, widths = {}, cursor.words_by_line()
    for element in elements:
        what = f"{quote(element.name)} elements"
        own, widths = widths[: element.count], widths[element.count :]
        if len(own) < element.count:
            raise truncated(what)
        body = cursor.numbers(int(own.sum()), "d", what).data.cast("B")
        found[element.name], used = _records(body, element, 8 * own)
        if used < len(body) and element.name == "vertex":
            raise InputError("a vertex has more numbers than the header declares")
        if used < len(body):
            notes.append(f"Ignored numbers that the header does not declare, after the {what}.")
    if len(widths):
        raise InputError("there are more lines than the header declares")
    return found


def _records(body: memoryview, element: _Element, spans: np.ndarray | None) -> tuple[Columns, int]:
    """Return an element's columns, and the number of bytes that they take.

    For a text file, `spans` gives the bytes available to each record.
    """
    names = [p.name for p in element.properties]
    if len(set(names)) < len(names):
        raise InputError(f"the element {quote(element.name)} has two properties of one name")
    smallest = sum(struct.calcsize(p.length or p.item) for p in element.properties)
    if smallest * element.count > len(body):
        raise _too_short(element)
    sizes = [int(size[0]) for _, size in _read_one_by_one(body, element, 1, spans)[0]]
    uniform = _read_uniform(body, element, sizes, spans)
    columns, used = uniform or _read_one_by_one(body, element, element.count, spans)
    return dict(zip(names, columns, strict=True)), used


def _too_short(element: _Element) -> InputError:
    return InputError(f"the {quote(element.name)} elements are truncated or miss some numbers")


def _read_uniform(
    body: memoryview, element: _Element, sizes: list[int], spans: np.ndarray | None
) -> tuple[list[Column], int] | None:
    """Read all records at once, if their lists all have the given sizes."""
    layout: list[tuple[str, str, tuple[int, ...]]] = []
    for i, (p, size) in enumerate(zip(element.properties, sizes, strict=True)):
        layout += [(f"size{i}", p.length, ())] if p.length else []
        layout.append((f"items{i}", p.item, (size,)))
    record = np.dtype(layout)
    used = record.itemsize * element.count
    if used > len(body) or (spans is not None and (spans != record.itemsize).any()):
        return None
    records = np.frombuffer(body, record, element.count)
    lists = [i for i, p in enumerate(element.properties) if p.length]
    if any((records[f"size{i}"] != sizes[i]).any() for i in lists):
        return None
    items = [records[f"items{i}"].ravel() for i in range(len(sizes))]
    return [(items[i], np.broadcast_to(size, element.count)) for i, size in enumerate(sizes)], used


def _read_one_by_one(
    body: memoryview, element: _Element, count: int, spans: np.ndarray | None
) -> tuple[list[Column], int]:
    """Read `count` records one by one."""
    found: list[tuple[_Property, bytearray, list[int]]]
    found = [(p, bytearray(), []) for p in element.properties]
    offset = unused = 0
    for record in range(count):
        end = len(body) if spans is None else offset + int(spans[record])
        for p, values, sizes in found:
            size = 1
            if p.length:
                start, offset = offset, offset + struct.calcsize(p.length)
                size = struct.unpack_from(p.length, body, start)[0] if offset <= end else 0
                if not (size >= 0 and size % 1 == 0):
                    raise InputError(f"a list of {quote(p.name)} cannot have {size:g} entries")
            start, offset = offset, offset + int(size) * struct.calcsize(p.item)
            if offset > end:
                raise _too_short(element)
            values += body[start:offset]
            sizes.append(int(size))
        if spans is not None:
            offset, unused = end, unused + end - offset
    columns = [(np.frombuffer(values, p.item), np.array(sizes)) for p, values, sizes in found]
    return columns, offset - unused


def _scalars(columns: Columns) -> dict[str, np.ndarray]:
    """Return the properties that have one value in each record."""
    return {name: values for name, (values, sizes) in columns.items() if (sizes == 1).all()}


def _vertices(columns: Columns) -> FileContents:
    """Take x, y and perhaps z as the points, and the other scalar properties as fields."""
    if not columns:
        raise InputError("there are no points")
    scalars = _scalars(columns)
    by_lower_case = {name.lower(): name for name in scalars} | {name: name for name in scalars}
    axes = [by_lower_case[axis] for axis in "xyz" if axis in by_lower_case]
    if "x" not in by_lower_case or "y" not in by_lower_case:
        raise InputError("the vertices have no properties x and y")
    contents = FileContents(np.column_stack([scalars.pop(axis) for axis in axes]), fields=scalars)
    if len(axes) == 2:
        contents.notes.append("The vertices have no property z, so they lie in the plane.")
    return contents


def _add_cells(contents: FileContents, found: dict[str, Columns]) -> None:
    """Add the cells of the elements face, tristrips and edge, numbered in that order.

    The faces' other scalar properties are cell fields; so are the edges', if there is no face.
    """
    count, properties = 0, dict[str, np.ndarray]()
    if found.get("face"):
        corners, sizes = _corner_lists(found["face"])
        if (sizes != 1).any():
            add = contents.add_polylines if (sizes == 2).all() else contents.add_faces
            blocks = blocks_by_size(corners, np.cumsum(sizes) - sizes, sizes)
            for block, numbers in zip(blocks, numbers_by_size(sizes), strict=True):
                add(block, numbers)
            count, properties = len(sizes), _scalars(found["face"])
        contents.textured = "texcoord" in found["face"]
    if found.get("tristrips"):
        corners, sizes = _corner_lists(found["tristrips"])
        corners = np.insert(corners, np.cumsum(sizes), -1)
        ends = np.flatnonzero(corners == -1)
        starts = np.append(0, ends[:-1] + 1)
        blocks = blocks_by_size(corners, starts, ends - starts)
        for strips, numbers in zip(blocks, numbers_by_size(ends - starts), strict=True):
            contents.add_strips(strips, count + numbers)
        count += len(ends)
    if {"vertex1", "vertex2"} <= (edge := _scalars(found.get("edge", {}))).keys():
        segments = np.column_stack([edge.pop("vertex1"), edge.pop("vertex2")])
        contents.add_polylines(segments, count + np.arange(len(segments)))
        count, properties = count + len(segments), properties if count else edge
    contents.cell_count = count
    for name, values in properties.items():
        contents.add_cell_values(name, np.r_[values, np.full(count - len(values), np.nan)])


def _corner_lists(columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Return the concatenated vertex indices of the faces, and the number in each."""
    for name in _CORNER_LISTS:
        if name in columns:
            return as_indices(columns[name][0]), columns[name][1]
    raise InputError("the faces have no property vertex_indices")
