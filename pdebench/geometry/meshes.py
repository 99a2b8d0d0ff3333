"""Topology and measures of a mesh of segments or triangles."""

import numpy as np

from pdebench.geometry.search import graph_components

_EDGES = {2: [[0, 1]], 3: [[0, 1], [1, 2], [0, 2]]}


def _edge_keys(cells: np.ndarray) -> tuple[np.ndarray, int]:
    """Return a key for each cell's edges 01, 12 and 02, and its number of `bits`.

    The key of the edge from i to j > i is i 2^bits + j.
    """
    bits, ends = int(cells.max()).bit_length(), _EDGES[cells.shape[1]]
    keys = np.empty((len(ends), len(cells)), dtype=np.int64)
    for key, (i, j) in zip(keys, ends, strict=True):
        np.minimum(cells[:, i], cells[:, j], out=key)
        key <<= bits
        key |= np.maximum(cells[:, i], cells[:, j])
    return keys.T, bits


def _edges_from_keys(keys: np.ndarray, bits: int) -> np.ndarray:
    return np.column_stack([keys >> bits, keys & ((1 << bits) - 1)])


def edges_of(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct edges (E, 2), and the row in them of each cell's edges 01, 12 and 02."""
    keys, bits = _edge_keys(cells)
    distinct, index = np.unique(keys, return_inverse=True)
    return _edges_from_keys(distinct, bits), index.reshape(len(cells), -1)


def edge_counts(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct edges (E, 2) of triangles or segments, and how many cells use each."""
    keys, bits = _edge_keys(cells)
    distinct, uses = np.unique(keys.T, return_counts=True)
    return _edges_from_keys(distinct, bits), uses


def vertices_of(cells: np.ndarray) -> np.ndarray:
    """Return the distinct vertex numbers in `cells`, in order; `np.unique` is much slower."""
    return np.flatnonzero(np.bincount(cells.ravel()))


def boundary_facets(cells: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the facets that belong to one cell only, and that cell's corner opposite each.

    A facet is an end point of a curve, or an edge of a surface. The edge of a six-node triangle
    lists its midpoint last.
    """
    corners = cells[:, : dim + 1]
    if dim == 1:
        cell, end = np.nonzero(np.bincount(corners.ravel())[corners] == 1)
        return corners[cell, end, None], corners[cell, 1 - end]
    keys, bits = _edge_keys(corners)
    distinct, uses = np.unique(keys.T, return_counts=True)
    single = distinct[uses == 1]
    # Only an edge whose lower end is on the boundary has to be looked up.
    near = np.flatnonzero(np.isin(keys >> bits, single >> bits, kind="table"))
    cell, edge = np.divmod(near[np.isin(keys.flat[near], single)], 3)
    columns = np.array([[0, 1, 3], [1, 2, 4], [0, 2, 5]])[edge, : 2 + (cells.shape[1] > 3)]
    return cells[cell[:, None], columns], corners[cell, np.array([2, 0, 1])[edge]]


def facet_conormals(points: np.ndarray, facets: np.ndarray, opposite: np.ndarray) -> np.ndarray:
    """Return the unit vectors (F, n) in the boundary cells that point out across their facets.

    A cell of zero area gives 0.
    """
    outward = points[facets[:, 0]] - points[opposite]
    if facets.shape[1] > 1:
        along = points[facets[:, 1]] - points[facets[:, 0]]
        outward -= along * ((outward * along).sum(axis=1) / (along**2).sum(axis=1))[:, None]
    lengths = np.linalg.norm(outward, axis=1, keepdims=True)
    return outward / np.where(lengths, lengths, 1)


def cell_volumes(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return the length or area (T,) of each cell, from the Gram determinant of its sides."""
    sides = points[cells[:, 1:]] - points[cells[:, :1]]
    return np.sqrt(np.abs(np.linalg.det(sides @ sides.swapaxes(1, 2)))) / sides.shape[1]


def lumped_volumes(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return the lumped mass (N,): each cell's volume is shared equally among its corners."""
    shares = np.repeat(cell_volumes(points, cells) / cells.shape[1], cells.shape[1])
    return np.bincount(cells.ravel(), shares, len(points))


def has_distinct_corners(cells: np.ndarray) -> np.ndarray:
    """Return the (T,) mask of the segments or triangles in which no corner is repeated."""
    return np.all([cells[:, i] != cells[:, i - 1] for i in range(cells.shape[1])], axis=0)


def mesh_components(count: int, cells: np.ndarray) -> np.ndarray:
    """Return the labels (count,) of the connected components of a mesh on `count` points."""
    return graph_components(count, np.repeat(cells[:, 0], cells.shape[1] - 1), cells[:, 1:].ravel())


def oriented_alike(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return the triangles of a manifold mesh, reversed where needed to agree with their neighbors.

    In R^3 each component gets a positive signed volume. A one-sided component is left as it is.
    """
    count, sides = len(triangles), edges_of(triangles)[1].ravel()
    ascends = (triangles[:, [0, 1, 2]] < triangles[:, [1, 2, 0]]).ravel()
    order = np.argsort(sides, kind="stable")
    first = np.flatnonzero(np.diff(sides[order]) == 0)
    one, other = order[first], order[first + 1]
    # Node t of the graph is triangle t as it is, and node count + t is that triangle reversed.
    differs = ascends[one] == ascends[other]
    starts = np.r_[one // 3, one // 3 + count]
    ends = np.r_[other // 3 + count * differs, other // 3 + count * ~differs]
    kept, reversed_ = graph_components(2 * count, starts, ends).reshape(2, count)
    is_reversed, component = reversed_ < kept, np.minimum(kept, reversed_)
    if points.shape[1] == 3:
        volumes = np.linalg.det((points - points.mean(axis=0))[triangles]) * (1 - 2 * is_reversed)
        is_reversed ^= np.bincount(component, volumes)[component] < 0
    return np.where(is_reversed[:, None], triangles[:, ::-1], triangles)
