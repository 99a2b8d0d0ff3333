"""The text form of Medit's format: keywords, each followed by a count and its rows of numbers."""

import re

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import truncated
from pdebench.files.formats.meshes.cell_types import PERIODIC, from_blocks, volume_error
from pdebench.files.text import quote
from pdebench.support.contents import FileContents, as_indices
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

_CELLS = {
    **{"Edges": ("line", 2), "Triangles": ("triangle", 3), "Quadrilaterals": ("quad", 4)},
    **{f"EdgesP{p}": (f"line{n}", n) for p, n in {2: 3, 3: 4, 4: 5}.items()},
    **{f"TrianglesP{p}": (f"triangle{n}", n) for p, n in {2: 6, 3: 10, 4: 15}.items()},
    **{f"QuadrilateralsQ{p}": (f"quad{n}", n) for p, n in {2: 9, 3: 16, 4: 25}.items()},
}
_VOLUMES = {
    **{"Tetrahedra": "tetra", "Hexahedra": "hexahedron", "Hexaedra": "hexahedron"},
    **{"Prisms": "wedge", "Pyramids": "pyramid", "Polyhedra": "polyhedron"},
}
# Sections that guide a mesher or a viewer, and say nothing more about the mesh.
_HINTS = re.compile(r"Corners|Ridges|Required.*|Normal.*|Tangent.*|SubDomain.*|.*OnGeometric.*")
_COMMENT = re.compile(r'#.*|\b(?:Identifier|Geometry)\s+(?:"[^"]*"|.*)')
_KEYWORD = re.compile(r"(?<!\S)(?!NaN|Inf)([A-Z]\w+)(?!\S)")


def read(file: InputFile) -> FileContents:
    """Read the mesh. Reference numbers become the fields `ref` and `cell_ref`, unless all are 0."""
    sections = _sections(file.text())
    dimension = checked_count(sections.pop("Dimension").strip(), "dimensions")
    is_single = int(sections.pop("MeshVersionFormatted")) < 2
    vertices = _table("Vertices", sections.pop("Vertices"), dimension + 1)
    blocks, cell_refs, ignored, doubts = [], [], [], []
    for keyword, body in sections.items():
        if keyword in _CELLS:
            kind, nodes = _CELLS[keyword]
            table = as_indices(_table(keyword, body, nodes + 1))
            blocks.append((kind, table[:, :-1] - 1))
            cell_refs.append(table[:, -1])
        elif shape := _VOLUMES.get(re.sub(r"[PQ]\d$", "", keyword)):
            raise volume_error(shape)
        elif keyword.startswith(("Edges", "Triangles", "Quadrilaterals", "Polygons")):
            raise InputError(f"the section {quote(keyword)} is not read; save plain triangles")
        elif keyword.startswith(("Periodic", "Equivalence")):
            doubts.append(PERIODIC.format(keyword))
        elif not _HINTS.fullmatch(keyword):
            ignored.append(f"Ignored the section {quote(keyword)}.")
    contents = from_blocks(
        vertices[:, :-1].astype(np.float32 if is_single else np.float64),
        blocks,
        {"ref": vertices[:, -1]} if vertices[:, -1].any() else {},
        {"cell_ref": cell_refs} if any(part.any() for part in cell_refs) else {},
    )
    contents.notes += ignored
    contents.doubts += doubts
    return contents


def _sections(text: str) -> dict[str, str]:
    """Return the text after each keyword up to End, except for the sections with no rows."""
    parts = _KEYWORD.split(_COMMENT.sub("", text))
    keywords, bodies = parts[1::2], parts[2::2]
    if "MeshVersionFormatted" not in keywords:
        raise InputError("this is not a Medit file: it has no MeshVersionFormatted")
    if "End" not in keywords:
        raise truncated("mesh, before End")
    sections: dict[str, str] = {}
    for keyword, body in zip(keywords[: keywords.index("End")], bodies, strict=False):
        if keyword in sections:
            raise InputError(f"there are several sections {quote(keyword)}")
        if body.strip() != "0" or keyword == "MeshVersionFormatted":
            sections[keyword] = body
    for keyword in ("MeshVersionFormatted", "Dimension", "Vertices"):
        if keyword not in sections:
            raise InputError(f"the section {keyword} is missing or empty")
    return sections


def _table(keyword: str, body: str, width: int) -> np.ndarray:
    """Return the rows (count, width) of a section."""
    first, *words = body.split()
    count = checked_count(first, keyword)
    if len(words) != count * width:
        expected = f"{count} rows of {width} numbers"
        raise InputError(f"the section {keyword} is truncated or damaged: expected {expected}")
    return np.array(words, dtype=np.float64).reshape(count, width)
