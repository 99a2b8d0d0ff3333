"""Gmsh MSH 2.2 and 4.1, text or binary. Elements and data find their nodes by tag."""

from dataclasses import dataclass, field

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import Cursor, truncated
from pdebench.files.formats.meshes.cell_types import PERIODIC, add_elements, volume_error
from pdebench.files.formats.meshes.gmsh_entities import Entities
from pdebench.files.formats.meshes.gmsh_fields import (
    Blocks,
    DataSection,
    ElementBlock,
    Key,
    add_data_section,
    add_element_data,
    add_groups,
)
from pdebench.files.text import quote
from pdebench.support.contents import FileContents, as_indices
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

_ELEMENTS = {
    **{15: ("vertex", 1), 1: ("line", 2), 2: ("triangle", 3), 3: ("quad", 4)},
    **{code: (f"line{n}", n) for code, n in {8: 3, 26: 4, 27: 5, 28: 6}.items()},
    **{code: (f"triangle{n}", n) for code, n in {9: 6, 21: 10, 23: 15, 25: 21}.items()},
    **{code: (f"quad{n}", n) for code, n in {16: 8, 10: 9, 36: 16, 37: 25}.items()},
}
_VOLUMES = {
    **dict.fromkeys([4, 11, 29, 30, 31], "tetra"),
    **dict.fromkeys([5, 12, 17, 92, 93], "hexahedron"),
    **dict.fromkeys([6, 13, 18], "wedge"),
    **dict.fromkeys([7, 14, 19], "pyramid"),
}


@dataclass
class _Sections:
    """What the sections hold. Each may come several times, and then adds to the earlier ones."""

    nodes: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    elements: list[Blocks] = field(default_factory=list)
    node_data: list[DataSection] = field(default_factory=list)
    cell_data: list[DataSection] = field(default_factory=list)
    names: dict[Key, str] = field(default_factory=dict)
    entities: Entities = field(default_factory=Entities)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def read(file: InputFile) -> FileContents:
    cursor = Cursor(file, rb"\$MeshFormat\s+[\d.]+[ \t]+1[ \t]")
    size_type, found = _header(cursor), _Sections()
    while not cursor.at_end():
        section = cursor.words("file")[0]
        _read_section(cursor, section, size_type, found)
        _expect_section_end(cursor, section)
    if not found.elements:
        raise truncated("mesh, before $Elements")
    contents, blocks = _assemble(found)
    highest = max((block.dimension for block in blocks if len(block.tags)), default=0)
    solved = [block.dimension == highest > 0 for block in blocks]
    for data in found.cell_data:
        add_element_data(contents, blocks, solved, data)
    add_groups(contents, blocks, solved, found.names, found.entities.groups if size_type else None)
    contents.notes += dict.fromkeys(found.notes)
    contents.doubts += dict.fromkeys(found.doubts)
    found.entities.apply_partitions(contents, blocks)
    return contents


def _read_section(cursor: Cursor, section: str, size_type: str | None, found: _Sections) -> None:
    """Add a section to what was `found`, and stop before its last line."""
    if section == "$Nodes" and size_type:
        found.nodes.append(_nodes_4(cursor, size_type))
    elif section == "$Nodes":
        count = checked_count(cursor.words("nodes")[0], "nodes")
        found.nodes.append(_tagged(cursor, count, 3, "nodes"))
    elif section == "$ParametricNodes":
        raise InputError("parametric nodes are read from Gmsh 4.1 only; save it as that")
    elif section == "$Elements":
        found.elements.append(_elements_4(cursor, size_type) if size_type else _elements_2(cursor))
    elif section == "$NodeData":
        add_data_section(found.node_data, _data_section(cursor))
    elif section == "$ElementData":
        add_data_section(found.cell_data, _data_section(cursor))
    elif section == "$PhysicalNames":
        for _ in range(checked_count(cursor.words("physical names")[0], "physical names")):
            dimension, tag, *words = cursor.words("physical names")
            found.names[int(dimension), int(tag)] = " ".join(words).strip('"')
    elif section in ("$Entities", "$PartitionedEntities") and size_type:
        found.entities.read(cursor, size_type, partitioned=section != "$Entities")
    else:
        start, cursor.position = cursor.position, _section_end(cursor, section)
        if section == "$Periodic" and cursor.data[start : cursor.position].strip(b"0\0 \r\n"):
            found.doubts.append(PERIODIC.format(section))
        elif section == "$ElementNodeData":
            found.notes.append("Ignored $ElementNodeData; save the field as node or element data.")


def _header(cursor: Cursor) -> str | None:
    """Read $MeshFormat, and return the type of counts and tags in version 4.1, or None in 2."""
    start = cursor.data.find(b"$MeshFormat")
    if start < 0:
        raise InputError("this is not a Gmsh file of version 2.2 or 4.1: it has no $MeshFormat")
    cursor.position = start
    cursor.line("header")
    version, *rest = cursor.words("header")
    if len(rest) != 2 or rest[1] not in ("4", "8"):
        raise InputError("the $MeshFormat section is truncated or damaged")
    if version != "4.1" and version.partition(".")[0] != "2":
        raise InputError(f"Gmsh version {quote(version)} is not read; save it as 4.1 or 2.2")
    if cursor.binary and cursor.integers(1, "<i4", "header")[0] != 1:
        raise InputError("big-endian Gmsh files are not read; save the mesh as text")
    _expect_section_end(cursor, "$MeshFormat")
    return f"<i{rest[1]}" if version == "4.1" else None


def _section_end(cursor: Cursor, section: str) -> int:
    """Return the position of the line that ends `section`."""
    if not section.startswith("$"):
        raise InputError(f"expected a section such as $Nodes, not {quote(section)}")
    end = cursor.data.find(f"$End{section[1:]}".encode(), cursor.position)
    if end < 0:
        raise truncated(f"section {quote(section)}")
    return end


def _expect_section_end(cursor: Cursor, section: str) -> None:
    if cursor.words(f"section {quote(section)}")[0] != f"$End{section[1:]}":
        raise InputError(f"the section {quote(section)} is truncated, or longer than it declares")


def _tagged(cursor: Cursor, count: int, width: int, what: str) -> tuple[np.ndarray, np.ndarray]:
    """Read records of a tag and `width` doubles, as tags (count,) and values (count, width)."""
    if cursor.binary:
        records = cursor.numbers(count, [("tag", "<i4"), ("values", "<f8", (width,))], what)
        return as_indices(records["tag"]), records["values"]
    table = cursor.numbers(count * (width + 1), float, what).reshape(count, width + 1)
    return as_indices(table[:, 0]), table[:, 1:]


def _nodes_4(cursor: Cursor, size_type: str) -> tuple[np.ndarray, np.ndarray]:
    """Read the nodes' tags (N,) and positions (N, 3) in version 4.1."""
    entities, total, _, _ = cursor.integers(4, size_type, "nodes").tolist()
    checked_count(total, "nodes")
    tags, points = [np.empty(0, dtype=np.int64)], [np.empty((0, 3))]
    for _ in range(entities):
        dimension, _, parametric = cursor.integers(3, "<i4", "nodes").tolist()
        count = checked_count(cursor.integers(1, size_type, "nodes")[0], "nodes")
        width = 3 + (dimension if parametric else 0)
        tags.append(cursor.integers(count, size_type, "nodes"))
        points.append(cursor.numbers(count * width, "<f8", "nodes").reshape(count, width)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def _element_type(code: int) -> tuple[str, int]:
    """Return meshio's name of a Gmsh element type, and its number of nodes."""
    if code in _VOLUMES:
        raise volume_error(_VOLUMES[code])
    if code not in _ELEMENTS:
        raise InputError(f"Gmsh elements of type {code} are not read; save the mesh as triangles")
    return _ELEMENTS[code]


def _elements_2(cursor: Cursor) -> Blocks:
    """Read $Elements in version 2, as one block for each kind."""
    remaining = checked_count(cursor.words("elements")[0], "elements")
    if not cursor.binary:
        return _text_elements_2(cursor, remaining)
    blocks: dict[str, list[np.ndarray]] = {}
    total = remaining
    while remaining > 0:
        code, count, labels = cursor.integers(3, "<i4", "elements").tolist()
        kind, nodes = _element_type(code)
        table = cursor.integers(count * (1 + labels + nodes), "<i4", "elements")
        table = table.reshape(count, 1 + labels + nodes)
        owners = table[:, 1] * (labels > 0)
        numbers = total - remaining + np.arange(count)
        blocks.setdefault(kind, []).append(np.c_[numbers, table[:, 0], owners, table[:, -nodes:]])
        remaining -= count
    return [_block(kind, np.concatenate(parts)) for kind, parts in blocks.items()]


def _block(kind: str, table: np.ndarray) -> ElementBlock:
    """Build a block from rows of a position in the file, a tag, an owner and the nodes."""
    return ElementBlock(kind, table[:, 1], table[:, 3:], table[:, 2], table[:, 0])


def _text_elements_2(cursor: Cursor, count: int) -> Blocks:
    rows: dict[str, list[list[str]]] = {}
    for number in range(count):
        words = cursor.words("elements")
        kind, nodes = _element_type(int(words[1])) if len(words) > 3 else ("", 0)
        if not kind or len(words) != 3 + int(words[2]) + nodes:
            raise InputError(f"the element {quote(' '.join(words))} is truncated or damaged")
        owner = words[3] if int(words[2]) else "0"
        rows.setdefault(kind, []).append([str(number), words[0], owner, *words[-nodes:]])
    return [_block(kind, np.array(table, dtype=np.int64)) for kind, table in rows.items()]


def _elements_4(cursor: Cursor, size_type: str) -> Blocks:
    """Read $Elements in version 4.1, as one block for each entity."""
    entities, total, _, _ = cursor.integers(4, size_type, "elements").tolist()
    checked_count(total, "elements")
    blocks, start = [], 0
    for _ in range(entities):
        _, entity, code = cursor.integers(3, "<i4", "elements").tolist()
        kind, nodes = _element_type(code)
        count = checked_count(cursor.integers(1, size_type, "elements")[0], "elements")
        table = cursor.integers(count * (1 + nodes), size_type, "elements")
        table = np.insert(table.reshape(count, 1 + nodes), 1, entity, axis=1)
        blocks.append(_block(kind, np.c_[start + np.arange(count), table]))
        start += count
    return blocks


def _data_section(cursor: Cursor) -> DataSection:
    """Read $NodeData or $ElementData."""

    def labels() -> list[str]:
        count = checked_count(cursor.words("node data")[0], "labels")
        return [" ".join(cursor.words("node data")) for _ in range(count)]

    names, _, (step, components, count, *_) = labels(), labels(), labels()
    shape = checked_count(count, "values"), checked_count(components, "components")
    if shape[1] > 9:
        raise InputError(f"node data cannot have {shape[1]} components")
    name = names[0].strip('"') if names else "data"
    return DataSection(name, step, *_tagged(cursor, *shape, "node data"))


def _assemble(found: _Sections) -> tuple[FileContents, Blocks]:
    """Return the mesh with its point fields, and the blocks with node tags replaced by rows."""
    tags, points = _distinct_nodes(found.nodes)
    known, position = np.unique(tags, return_index=True)

    def rows(wanted: np.ndarray) -> np.ndarray:
        found = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        missing = wanted[known[found] != wanted]
        if len(missing):
            raise InputError(f"node index {missing[0]} is out of range: no node has that tag")
        return position[found]

    blocks = _distinct_elements(found.elements)
    contents = FileContents(points, cell_count=sum(len(block.tags) for block in blocks))
    blocks = [block._replace(nodes=rows(block.nodes)) for block in blocks]
    for block in blocks:
        add_elements(contents, block.kind, block.nodes, block.numbers)
    for label, _, nodes, values in found.node_data:
        column = np.full((len(points), values.shape[1]), np.nan)
        column[rows(nodes)] = values
        contents.add_field(label, column)
    return contents, blocks


def _distinct_nodes(sections: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Join the sections of nodes. A node that is listed again must be at the same place."""
    if not any(len(tags) for tags, _ in sections):
        raise InputError("there are no points")
    tags, points = map(np.concatenate, zip(*sections, strict=True))
    _, first, inverse = np.unique(tags, return_index=True, return_inverse=True)
    if not np.array_equal(points, points[first[inverse]], equal_nan=True):
        raise InputError("two nodes have the same tag")
    return tags[np.sort(first)], points[np.sort(first)]


def _distinct_elements(sections: list[Blocks]) -> Blocks:
    """Join the sections of elements. Gmsh repeats a section for each view that it appends."""
    blocks: Blocks = []
    start = 0
    for section in sections:
        earlier = list(blocks)
        for block in section:
            if not any(block.has_the_elements_of(other) for other in earlier):
                blocks.append(block._replace(numbers=start + block.numbers))
        start += sum(len(block.tags) for block in section)
    if len(sections) == 1 or not blocks:
        return blocks
    numbers = np.sort(np.concatenate([block.numbers for block in blocks]))
    return [block._replace(numbers=numbers.searchsorted(block.numbers)) for block in blocks]
