"""The same shape with about half as many points, or a mesh with twice as many a side."""

import numpy as np

from pdebench.geometry.meshes import boundary_facets, cell_volumes, edges_of, facet_conormals
from pdebench.geometry.search import neighbors


def _matched(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(P, 2): disjoint edges, taken about in the order of their lengths."""
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    jitter = 1 + 0.01 * np.random.default_rng(0).random(len(edges))  # or a grid's ties would chain
    edges, pairs = edges[np.argsort(lengths * jitter)], [edges[:0]]
    for _ in range(8):
        ranks, best = np.arange(len(edges)), np.full(len(points), len(edges))
        np.minimum.at(best, edges.ravel(), np.repeat(ranks, 2))
        pairs.append(edges[(best[edges] == ranks[:, None]).all(axis=1)])
        taken = np.zeros(len(points), dtype=bool)
        taken[pairs[-1]] = True
        edges = edges[~taken[edges].any(axis=1)]
    return np.concatenate(pairs)


def _oriented(edges: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """The edges whose first end may give way to the second. One of rank 2 never does."""
    edges = np.where((ranks[edges[:, 0]] > ranks[edges[:, 1]])[:, None], edges[:, ::-1], edges)
    return edges[ranks[edges[:, 0]] < 2]


def thin_cloud(points: np.ndarray, staying: np.ndarray | None = None, reach: int = 5) -> np.ndarray:
    """The rows that stay when near points are paired, and one of each pair is dropped."""
    near = neighbors(points, reach)
    edges = np.c_[np.repeat(near[:, 0], near.shape[1] - 1), near[:, 1:].ravel()]
    edges = edges if staying is None else edges[~staying[edges].any(axis=1)]
    return np.delete(np.arange(len(points)), _matched(points, edges)[:, 0])


def thin_mesh(
    points: np.ndarray, cells: np.ndarray, staying: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that stay when short edges are collapsed, and the cells on them.

    No collapse moves a corner of the boundary or one of `staying`, or turns or squashes a cell.
    """
    dim, ranks = cells.shape[1] - 1, np.zeros(len(points), dtype=int)
    facets, opposite = boundary_facets(cells, dim)
    outward = np.zeros(points.shape)
    np.add.at(outward, facets, facet_conormals(points, facets, opposite)[:, None])
    ranks[facets] = 1 + (np.linalg.norm(outward[facets], axis=2) < 1.9)
    ranks[staying] = 2
    edges = edges_of(cells)[0] if dim == 2 else cells
    edges = np.r_[edges[(ranks[edges] == 0).any(axis=1)], facets if dim == 2 else edges[:0]]
    edges, target = _oriented(edges, ranks), np.arange(len(points))
    for _ in range(2):  # what is undone frees its ends for other edges
        moving, busy = target != np.arange(len(points)), np.zeros(len(points), dtype=bool)
        busy[target[moving]] = True
        pairs = _matched(points, edges[~(moving | busy)[edges].any(axis=1)])
        target[pairs[:, 0]] = pairs[:, 1]
        watched = cells[(target[cells] != cells).any(axis=1) & (dim == 2)]
        while len(watched):
            back = np.zeros(len(points), dtype=bool)
            back[_spoilt(points, watched, target)] = True
            target[back], watched = np.flatnonzero(back), cells[back[cells].any(axis=1)]
        undone = pairs[target[pairs[:, 0]] == pairs[:, 0]]
        edges = edges[~np.isin(edges @ [len(points), 1], undone @ [len(points), 1])]
    moved = target[cells]
    rows, cells = np.unique(
        moved[(moved != np.roll(moved, 1, axis=1)).all(axis=1)], return_inverse=True
    )
    return rows, cells.reshape(-1, dim + 1)


def _spoilt(points: np.ndarray, cells: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The moved corners of the triangles that turn by over 45 degrees, or all but vanish."""
    moved = target[cells]
    changed = (moved != cells).any(axis=1) & (moved != np.roll(moved, 1, axis=1)).all(axis=1)
    cells, moved = cells[changed], moved[changed]
    before, after = (points[c[:, 1:]] - points[c[:, :1]] for c in (cells, moved))
    overlap = np.einsum("tia,tja->tij", before, after)
    facing = (overlap[:, 0, 0] * overlap[:, 1, 1] - overlap[:, 0, 1] * overlap[:, 1, 0]) / 4
    old, new = cell_volumes(points, cells), cell_volumes(points, moved)
    bad = ~(facing > 0.7 * old * new) | ~(new > 0.2 * old)
    return np.unique(cells[bad][(moved != cells)[bad]])


def refine_mesh(cells: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges, whose midpoints are numbered from `count` on, and the cells split at them."""
    if cells.shape[1] == 2:
        middles = count + np.arange(len(cells))
        return cells, np.r_[np.c_[cells[:, 0], middles], np.c_[middles, cells[:, 1]]]
    edges, index = edges_of(cells)
    six = np.hstack([cells, count + index])  # the corners, then the edges 01, 12 and 02
    return edges, six[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3)
