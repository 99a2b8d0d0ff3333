"""The nodes of Lagrange segments and triangles of any order, and their numbering in a mesh.

A cell lists its corners, then the nodes of its edges 01, 12 and 02, each from its first corner,
and then its inner nodes, row by row from the edge 01.
"""

from dataclasses import dataclass

import numpy as np

from pdebench.geometry.meshes import boundary_facets, edges_of

_EDGES = np.array([[0, 1], [1, 2], [0, 2]])


@dataclass(frozen=True, eq=False)
class AddedNodes:
    """The M nodes that raise the order of a mesh's T cells, each of which gains B.

    Attributes
    ----------
    order : int
        The degree of the cells.
    numbers : (T, B) ndarray of int
        Each cell's added nodes, counted from 0. Cells share the nodes of a common edge.
    cell, slot : (M,) ndarray of int
        One position in `numbers` of each node.
    corners, weights : (M, d + 1) ndarray
        The corners of that cell, and the node's barycentric coordinates in it.
    """

    order: int
    numbers: np.ndarray
    cell: np.ndarray
    slot: np.ndarray
    corners: np.ndarray
    weights: np.ndarray

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Return (M, n) the linear interpolant of `values` (N, n) at the mesh's vertices."""
        return np.einsum("mc,mca->ma", self.weights, values[self.corners])


def added_nodes(cells: np.ndarray, order: int) -> AddedNodes:
    """Number the equally spaced nodes that cells (T, d + 1) of this order have beyond corners."""
    width, steps = cells.shape[1], np.arange(1, order)
    edges, index = edges_of(cells)
    unit, lattice, columns = np.eye(width), [], []
    for edge, (first, second) in enumerate(_EDGES[: index.shape[1]]):
        lattice.append(np.outer(order - steps, unit[first]) + np.outer(steps, unit[second]))
        ascending = cells[:, [first]] < cells[:, [second]]
        columns.append(index[:, [edge]] * (order - 1) + np.where(ascending, steps, steps[::-1]) - 1)
    if width == 3:
        inner = [(order - i - j, i, j) for j in range(1, order) for i in range(1, order - j)]
        lattice.append(np.reshape(inner, (-1, 3)))
        own = np.arange(len(cells) * len(inner)).reshape(len(cells), len(inner))
        columns.append(len(edges) * (order - 1) + own)
    numbers = np.hstack(columns)
    cell, slot = np.divmod(np.unique(numbers, return_index=True)[1], numbers.shape[1])
    return AddedNodes(order, numbers, cell, slot, cells[cell], np.vstack(lattice)[slot] / order)


def quarter_triangles(cells: np.ndarray) -> np.ndarray:
    """Split each six-node triangle t of `cells` (T, 6) into the triangles 4 t to 4 t + 3."""
    return cells[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3)


def facet_width(cells: np.ndarray, dim: int) -> int:
    """Return the nodes per facet: 1 on a curve, and k + 1 for (k + 1)(k + 2) / 2 per triangle."""
    return 1 if dim == 1 else int(np.sqrt(2 * cells.shape[1]))


def lagrange_facets(cells: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Return `boundary_facets` for any order. An edge lists its ends, and then its inner nodes."""
    inner = facet_width(cells, dim) - 2
    if inner < 2:
        return boundary_facets(cells, dim)
    index = edges_of(cells[:, :3])[1]
    cell, edge = np.nonzero(np.bincount(index.ravel())[index] == 1)
    columns = np.hstack([_EDGES, 3 + np.arange(3 * inner).reshape(3, inner)])
    return cells[cell[:, None], columns[edge]], cells[cell, 3 - _EDGES[edge].sum(axis=1)]
