"""XDMF 2 and 3: the first grid at its first time.

meshio's reader is not used: it ignores index offsets and byte orders, and cannot open a path with
a colon, which every path on Windows has.
"""

import math
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.libraries import library_errors
from pdebench.files.formats.meshes.cell_types import from_blocks, grid_cells, volume_error
from pdebench.files.formats.meshes.xdmf_items import XdmfDocument
from pdebench.files.text import XML_DECLARATION, quote
from pdebench.support.contents import FileContents, as_indices
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

# By its code in a mixed topology: a cell's kind, and its nodes, or 0 if each cell declares them.
_CELLS = {
    **{1: ("vertex", 0), 2: ("polyline", 0), 3: ("polygon", 0), 4: ("triangle", 3)},
    **{5: ("quad", 4), 34: ("line3", 3), 35: ("quad9", 9), 36: ("triangle6", 6), 37: ("quad8", 8)},
}
_CODES = {
    **{"polyvertex": 1, "polyline": 2, "polygon": 3, "triangle": 4, "quadrilateral": 5},
    **{"edge_3": 34, "quadrilateral_9": 35, "quad_9": 35, "triangle_6": 36, "tri_6": 36},
    **{"quadrilateral_8": 37, "quad_8": 37},
}
_VOLUMES = {"tet": "tetra", "pyr": "pyramid", "wed": "wedge", "hex": "hexahedron"}
_VOLUME_CODES = {6: "tetra", 7: "pyramid", 8: "wedge", 9: "hexahedron", 16: "polyhedron"}
_MESH_TAGS = ("Topology", "Geometry")

CellBlocks = list[tuple[str, np.ndarray]]  # a kind of cell, and the nodes (C, k)


class _PlainGrid(NamedTuple):
    """A plain grid. Its cell data have an array for each of the `blocks`."""

    points: np.ndarray
    blocks: CellBlocks
    point_data: dict[str, np.ndarray]
    cell_data: dict[str, list[np.ndarray]]


def read(file: InputFile) -> FileContents:
    """Read the first grid at its first time. The pieces of a spatial collection are joined."""
    notes: list[str] = []
    with library_errors("XDMF"):
        root = fromstring(XML_DECLARATION.sub("", file.text()))
        included = [item.get("href", "") for item in root.iterfind(".//{*}include[@href]")]
        doubts = [f"the included file {quote(name)} is not read" for name in included[:1]]
        document = XdmfDocument(root, file.path.absolute().parent, doubts)
        grids = [_plain_grids(document, grid) for grid in root.findall("Domain/Grid")]
        if not grids:
            raise InputError("; ".join(["there is no grid", *doubts]))
        others = [grid for pieces in grids[1:] for grid in pieces]
        pieces = [_read_grid(document, grid, others, notes) for grid in grids[0]]
        contents = from_blocks(*_joined(pieces, notes))
    total = sum(grid.find("Grid") is None for grid in root.iter("Grid"))
    if len(pieces) > 1:
        notes.append(f"Joined the {len(pieces)} grids of a spatial collection.")
    if total > len(pieces) or root.find("Domain/Grid[@CollectionType='Temporal']") is not None:
        name, time = grids[0][0].get("Name"), grids[0][0].find("Time[@Value]")
        which = f", {quote(name)}" if name else ""
        when = "" if time is None else f", at time {time.get('Value')}"
        notes.append(f"Took the first grid{which}{when}; the file has {total}.")
    contents.notes += dict.fromkeys(notes)
    contents.doubts += dict.fromkeys(doubts)
    return contents


def _plain_grids(document: XdmfDocument, grid: Element) -> list[Element]:
    """Return the plain grids that make up `grid` at its first time."""
    grid_type = grid.get("GridType", "").lower()
    children = [] if grid_type == "subset" else document.children(grid, "Grid")
    times = {time.get("Value") for child in children for time in child.findall("Time")}
    is_spatial = grid.get("CollectionType", "Spatial").lower() == "spatial" and len(times) < 2
    if not is_spatial or grid_type == "tree":
        children = children[:1]
    return [piece for child in children for piece in _plain_grids(document, child)] or [grid]


def _read_grid(
    document: XdmfDocument, grid: Element, others: list[Element], notes: list[str]
) -> _PlainGrid:
    """Read a plain grid, with the attributes of those `others` that refer to the same mesh."""

    def mesh_of(source: Element) -> list[Element]:
        return [part for tag in _MESH_TAGS for part in document.children(source, tag)[:1]]

    if grid.get("GridType", "").lower() == "subset":
        raise InputError("a grid of the type Subset is not read; save it as a grid of its own")
    if len(mesh := mesh_of(grid)) < 2:
        raise InputError("the first grid has no topology or no geometry in this file")
    points = _points(document, mesh[1], notes)
    piece = _PlainGrid(points, _cells(document, mesh[0], len(points)), {}, {})
    for source in (grid, *(other for other in others if mesh_of(other) == mesh)):
        for attribute in document.children(source, "Attribute"):
            _add_attribute(document, piece, attribute, notes)
        for subset in document.children(source, "Set"):
            notes.append(f"Ignored the set {quote(subset.get('Name', ''))}.")
    return piece


def _points(document: XdmfDocument, geometry: Element, notes: list[str]) -> np.ndarray:
    """Return the points (N, n) of a Geometry, moved by its Origin."""
    kind = (geometry.get("GeometryType") or geometry.get("Type", "XYZ")).upper()
    if kind not in ("XYZ", "XY", "X_Y_Z", "X_Y"):
        raise InputError(f"the geometry {quote(kind)} is not read; save it as unstructured")
    arrays, dimension = document.arrays(geometry), len(kind.replace("_", ""))
    if len(arrays) != (dimension if "_" in kind else 1):
        raise InputError(f"the geometry {kind} cannot have {len(arrays)} arrays")
    if "_" in kind:
        points = np.column_stack([axis.ravel() for axis in arrays])
    else:  # files with points (N, 2) often leave the type at XYZ
        has_rows = arrays[0].ndim > 1 and arrays[0].shape[-1] in (2, 3)
        points = arrays[0].reshape(-1, arrays[0].shape[-1] if has_rows else dimension)
    origin = np.array(geometry.get("Origin", "").split(), dtype=float)
    if origin.any():
        notes.append("Added the geometry's Origin to the points.")
        return points + origin[: points.shape[1]]
    return points


def _cells(document: XdmfDocument, topology: Element, point_count: int) -> CellBlocks:
    """Return the cells of a Topology, with nodes that count from 0."""
    name = (topology.get("TopologyType") or topology.get("Type", "")).lower()
    declared = topology.get("NumberOfElements") or topology.get("Dimensions", "")
    sizes = [checked_count(size, "cells") for size in declared.split()]
    if name in ("2dsmesh", "3dsmesh"):
        return [grid_cells(sizes, point_count)]
    if name[:3] in _VOLUMES:
        raise volume_error(_VOLUMES[name[:3]])
    if name not in (*_CODES, "mixed"):
        raise InputError(f"the topology {quote(name)} is not read; save it as triangles")
    arrays = document.arrays(topology)
    offset = int(topology.get("BaseOffset") or topology.get("Offset", "0"))
    # Without an array, the cells use the points in turn.
    indices = as_indices(arrays[0]) if arrays else offset + np.arange(point_count)
    if name == "mixed":
        return [(kind, nodes - offset) for kind, nodes in _mixed_cells(indices.ravel().tolist())]
    kind, width = _CELLS[_CODES[name]]
    if not width:
        implied = indices.size // max(sizes[0], 1) if sizes else math.prod(indices.shape[1:])
        width = int(topology.get("NodesPerElement", implied))
    nodes = indices.reshape(-1, width) - offset
    if len(sizes) == 1 and sizes[0] != len(nodes):
        counts = f"declares {sizes[0]} cells but lists {len(nodes)}"
        document.doubts.append(f"the topology {counts}, which are all used")
    order = [int(corner) for corner in topology.get("Order", "").split()]
    if order != list(range(len(order))):
        raise InputError("a topology with an Order of its own is not read; save it without one")
    return [(kind, nodes)]


def _mixed_cells(numbers: list[int]) -> CellBlocks:
    """Return a block for each run of like cells. Each cell begins with its code."""
    cells, position = [], 0
    while position < len(numbers):
        code, position = numbers[position], position + 1
        if code in _VOLUME_CODES:
            raise volume_error(_VOLUME_CODES[code])
        if code not in _CELLS:
            raise InputError(f"cells of type {code} are not read; save the mesh as triangles")
        kind, width = _CELLS[code]
        if not width:
            width, position = checked_count(numbers[position], "nodes"), position + 1
        cells.append((kind, numbers[position : position + width]))
        position += width
    if position > len(numbers):
        raise InputError("the mixed topology is truncated: it ends within a cell")
    runs = groupby(cells, key=lambda cell: (cell[0], len(cell[1])))
    return [(kind, np.array([nodes for _, nodes in run])) for (kind, _), run in runs]


def _add_attribute(
    document: XdmfDocument, piece: _PlainGrid, attribute: Element, notes: list[str]
) -> None:
    """Add an Attribute to the point data or the cell data, unless its name is there already."""
    name, center = attribute.get("Name", "field"), attribute.get("Center", "Node").lower()
    if center not in ("node", "cell") or len(document.children(attribute, "DataItem")) != 1:
        notes.append(f"Ignored the attribute {quote(name)}: it is not on nodes or cells.")
        return
    if name in (piece.point_data if center == "node" else piece.cell_data):
        return
    (values,) = document.arrays(attribute)
    ends = np.cumsum([len(nodes) for _, nodes in piece.blocks])
    count = len(piece.points) if center == "node" else ends[-1]
    if not count or values.size % count:
        raise InputError(f"the attribute {quote(name)} has no row for each {center}")
    if center == "node":
        piece.point_data[name] = values.reshape(count, -1)
    else:
        piece.cell_data[name] = np.split(values.reshape(count, -1), ends[:-1])


def _joined(pieces: list[_PlainGrid], notes: list[str]) -> _PlainGrid:
    """Return the pieces as one, with the fields that all of them have."""
    starts = np.cumsum([0] + [len(piece.points) for piece in pieces[:-1]])
    blocks = [
        (kind, nodes + start)
        for piece, start in zip(pieces, starts, strict=True)
        for kind, nodes in piece.blocks
    ]
    point_data = {
        name: np.concatenate([piece.point_data[name] for piece in pieces])
        for name in pieces[0].point_data
        if all(name in piece.point_data for piece in pieces)
    }
    cell_data = {
        name: [values for piece in pieces for values in piece.cell_data[name]]
        for name in pieces[0].cell_data
        if all(name in piece.cell_data for piece in pieces)
    }
    for name in (name for piece in pieces for name in (*piece.point_data, *piece.cell_data)):
        if name not in point_data and name not in cell_data:
            notes.append(f"Ignored the attribute {quote(name)}: only some of the grids have it.")
    return _PlainGrid(
        np.concatenate([piece.points for piece in pieces]), blocks, point_data, cell_data
    )
