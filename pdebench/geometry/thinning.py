"""Another resolution of the same shape: about half the points, or a mesh with halved edges."""

import numpy as np

from pdebench.geometry import meshes
from pdebench.geometry.lagrange_cells import quarter_triangles
from pdebench.geometry.search import neighbors

_MATCHING_ROUNDS = 8  # more pair the few points that are left, at the cost of a pass each
_STRAIGHT = 1.9  # length of the sum of two conormals; lower lets blunter corners be removed
_MIN_COSINE, _MIN_AREA_SHARE = 0.7, 0.2  # lower allows more collapses, and worse triangles
_MOST_LABELS = 8  # a field of whole numbers with no more values is labels, not a function


def _greedy_matching(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Choose edges (P, 2) that share no point, preferring short ones.

    Each round takes the edges that are the shortest at both their ends. Lengths are perturbed by
    1%, since on a grid the ties would otherwise let a round take only a few edges.
    """
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    jitter = 1 + 0.01 * np.random.default_rng(0).random(len(edges))
    edges, pairs = edges[np.argsort(lengths * jitter)], [edges[:0]]
    for _ in range(_MATCHING_ROUNDS):
        ranks, best = np.arange(len(edges)), np.full(len(points), len(edges))
        np.minimum.at(best, edges.ravel(), np.repeat(ranks, 2))
        pairs.append(edges[(best[edges] == ranks[:, None]).all(axis=1)])
        taken = np.zeros(len(points), dtype=bool)
        taken[pairs[-1]] = True
        edges = edges[~taken[edges].any(axis=1)]
    return np.concatenate(pairs)


def _collapsible(edges: np.ndarray, priority: np.ndarray) -> np.ndarray:
    """Orient the edges from lower to higher priority, and drop those that start at priority 2."""
    reverse = priority[edges[:, 0]] > priority[edges[:, 1]]
    edges = np.where(reverse[:, None], edges[:, ::-1], edges)
    return edges[priority[edges[:, 0]] < 2]


def thin_cloud(points: np.ndarray, fixed: np.ndarray | None = None, k: int = 5) -> np.ndarray:
    """Return the rows that remain when close points are paired and one of each pair is dropped.

    A point is paired within its `k` nearest neighbours. Points in the (N,) mask `fixed` remain.
    """
    near = neighbors(points, k)
    edges = np.c_[np.repeat(near[:, 0], near.shape[1] - 1), near[:, 1:].ravel()]
    edges = edges if fixed is None else edges[~fixed[edges].any(axis=1)]
    return np.delete(np.arange(len(points)), _greedy_matching(points, edges)[:, 0])


def collapse_edges(
    points: np.ndarray, cells: np.ndarray, fixed: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Collapse short edges. Return the remaining rows, the cells on them, and each cell's old row.

    An edge's end of lower priority moves to the other end. Interior points have priority 0, and
    boundary points 1. Corners of the boundary and the points `fixed` have 2, and never move. A
    collapse that turns or flattens a triangle is undone, and a second pass tries other edges at its
    ends.
    """
    dim, priority = cells.shape[1] - 1, np.zeros(len(points), dtype=int)
    facets, opposite = meshes.boundary_facets(cells, dim)
    outward = np.zeros(points.shape)
    np.add.at(outward, facets, meshes.facet_conormals(points, facets, opposite)[:, None])
    priority[facets] = 1 + (np.linalg.norm(outward[facets], axis=2) < _STRAIGHT)
    priority[fixed] = 2
    edges = meshes.edges_of(cells)[0] if dim == 2 else cells
    edges = np.r_[edges[(priority[edges] == 0).any(axis=1)], facets if dim == 2 else edges[:0]]
    edges, target = _collapsible(edges, priority), np.arange(len(points))
    for _ in range(2):
        moving, receiving = target != np.arange(len(points)), np.zeros(len(points), dtype=bool)
        receiving[target[moving]] = True
        pairs = _greedy_matching(points, edges[~(moving | receiving)[edges].any(axis=1)])
        target[pairs[:, 0]] = pairs[:, 1]
        to_check = cells[(target[cells] != cells).any(axis=1) & (dim == 2)]
        while len(to_check):
            undo = np.zeros(len(points), dtype=bool)
            undo[_harmful_moves(points, to_check, target)] = True
            target[undo], to_check = np.flatnonzero(undo), cells[undo[cells].any(axis=1)]
        undone = pairs[target[pairs[:, 0]] == pairs[:, 0]]
        edges = edges[~np.isin(edges @ [len(points), 1], undone @ [len(points), 1])]
    moved = target[cells]
    parents = np.flatnonzero(meshes.has_distinct_corners(moved))
    rows, cells = np.unique(moved[parents], return_inverse=True)
    return rows, cells.reshape(-1, dim + 1), parents


def _harmful_moves(points: np.ndarray, cells: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the moved corners of the triangles that turn or shrink too much under `target`."""
    moved = target[cells]
    changed = (moved != cells).any(axis=1) & meshes.has_distinct_corners(moved)
    cells, moved = cells[changed], moved[changed]
    before, after = (points[c[:, 1:]] - points[c[:, :1]] for c in (cells, moved))
    overlap = np.einsum("tia,tja->tij", before, after)
    alignment = (overlap[:, 0, 0] * overlap[:, 1, 1] - overlap[:, 0, 1] * overlap[:, 1, 0]) / 4
    old, new = meshes.cell_volumes(points, cells), meshes.cell_volumes(points, moved)
    bad = ~(alignment > _MIN_COSINE * old * new) | ~(new > _MIN_AREA_SHARE * old)
    return np.unique(cells[bad][(moved != cells)[bad]])


def refined_parents(cells: np.ndarray) -> np.ndarray:
    """Return the row of `cells` that each new cell of `refine_mesh` is a part of."""
    rows = np.arange(len(cells))
    return np.tile(rows, 2) if cells.shape[1] == 2 else np.repeat(rows, 4)


def midpoint_values(ends: np.ndarray) -> np.ndarray:
    """Average a field over each edge's `ends` (E, 2). A label does not spread towards a 0."""
    label = np.array_equal(ends, np.round(ends)) and len(np.unique(ends)) <= _MOST_LABELS
    return np.where(label & (ends == 0).any(axis=1), 0, ends.mean(axis=1))


def refine_mesh(cells: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Halve every edge of a mesh on `count` points, and return the edges (E, 2) and new cells.

    The midpoint of edge i is the new point `count + i`.
    """
    if cells.shape[1] == 2:
        middles = count + np.arange(len(cells))
        return cells, np.r_[np.c_[cells[:, 0], middles], np.c_[middles, cells[:, 1]]]
    edges, index = meshes.edges_of(cells)
    return edges, quarter_triangles(np.hstack([cells, count + index]))
