"""The cell types of finite-element formats, by the names that meshio gives them."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

_CORNERS = {"line": 2, "triangle": 3, "quad": 4}
_VOLUMES = {"tetra", "hexahedron", "wedge", "pyramid", "voxel", "polyhedron"}
#: The warning for a file that declares sides periodic, in the section that fills the braces.
PERIODIC = "the file's {} section is not applied: the periodic sides are taken as boundary"
_CURVED = "Curved cells are taken as straight ones through their corners."


def add_elements(
    contents: FileContents, kind: str, nodes: np.ndarray, numbers: np.ndarray | None = None
) -> None:
    """Add cells (C, k) of one kind, with their `numbers` (C,) in the file.

    A number in the kind's name, as in `triangle6`, marks curved cells.
    """
    shape = re.sub(r"\d+$", "", kind)
    if shape in _VOLUMES:
        raise volume_error(shape)
    if shape in _CORNERS:
        if nodes.shape[1] != int(kind.removeprefix(shape) or _CORNERS[shape]):
            raise InputError(f"a cell of type {kind} has {nodes.shape[1]} nodes")
        if shape != kind and _CURVED not in contents.notes:
            contents.notes.append(_CURVED)
        add = contents.add_polylines if shape == "line" else contents.add_faces
        add(nodes[:, : _CORNERS[shape]], numbers)
    elif shape == "polygon":
        contents.add_faces(nodes, numbers)
    elif shape == "pixel":
        contents.add_faces(nodes[:, [0, 1, 3, 2]], numbers)
    elif shape == "polyline":
        contents.add_polylines(nodes, numbers)
    elif shape == "strip":
        contents.add_strips(nodes, numbers)
    elif shape != "vertex":
        raise InputError(f"cells of type {kind} are not read; save the mesh as triangles")


def from_blocks(
    points: np.ndarray,
    blocks: Sequence[tuple[str, np.ndarray]],
    point_data: Mapping[str, np.ndarray],
    cell_data: Mapping[str, Sequence[np.ndarray]],
) -> FileContents:
    """Build a mesh from pairs of a kind and its nodes. Cell data have an array for each pair."""
    contents = FileContents(points, fields=dict(point_data))
    contents.cell_count = 0
    for kind, nodes in blocks:
        add_elements(contents, kind, nodes, contents.cell_count + np.arange(len(nodes)))
        contents.cell_count += len(nodes)
    for name, values in cell_data.items():
        contents.add_cell_field(name, zip((nodes for _, nodes in blocks), values, strict=True))
    return contents


def grid_cells(sizes: Sequence[int], point_count: int) -> tuple[str, np.ndarray]:
    """Return the kind and the nodes of a structured grid's cells. The last axis runs fastest."""
    shape = [size for size in sizes if size != 1]
    if len(shape) > 2:
        raise volume_error("hexahedron")
    count = checked_count(math.prod(shape), "points")
    if count != point_count:
        raise InputError(f"the grid declares {count} points, but there are {point_count}")
    if len(shape) < 2:
        return "line", np.column_stack([np.arange(count - 1), np.arange(1, count)])
    grid = np.arange(count).reshape(shape)
    corners = [grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]]
    return "quad", np.stack(corners, axis=-1).reshape(-1, 4)


def leave_out_cells(contents: FileContents, unwanted: np.ndarray) -> None:
    """Remove the cells in a mask over the file's cells. The others keep their numbers."""
    for blocks, numbers in (
        (contents.faces, contents.face_numbers),
        (contents.segments, contents.segment_numbers),
    ):
        for position, own in enumerate(numbers):
            kept = ~unwanted[own]
            blocks[position], numbers[position] = blocks[position][kept], own[kept]
    if not contents.has_cells:
        raise InputError("every cell is marked as a ghost or as hidden")


def volume_error(shape: str) -> InputError:
    """The error for a solid, whose surface may or may not be what the user means."""
    return InputError(
        f"this is a volume mesh ({shape} cells); save its surface to solve on that, "
        "or its points as a cloud to solve inside it"
    )
