"""Triangles on given nodes of a closed surface in R^3. All of them face the way of the normals."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from pdebench.geometry.meshes import edges_of


def voronoi_dual(
    nodes: np.ndarray, normals: np.ndarray, points: np.ndarray, triangles: np.ndarray
) -> np.ndarray | None:
    """The nodes' Delaunay triangles by distance along a much finer mesh of the same surface.

    Distance along the surface keeps close sheets apart. None unless the result is that surface
    again: closed, on every node, and with as many handles.
    """
    facing = np.zeros(points.shape)
    np.add.at(facing, triangles, _areas(points, triangles)[:, None])
    near = cKDTree(points).query(nodes, 8)[1]
    first = (np.einsum("nka,na->nk", facing[near], normals) > 0).argmax(axis=1)
    seeds = near[np.arange(len(nodes)), first]
    if len(np.unique(seeds)) < len(nodes):
        return None
    edges = edges_of(triangles)[0]
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) + 1e-300
    graph = sparse.csr_array((lengths, edges.T.astype(np.int32)), (len(points), len(points)))
    sources = dijkstra(graph, False, seeds, return_predecessors=True, min_only=True)[2]
    if (sources < 0).any():
        return None
    owner = np.empty(len(points), dtype=int)
    owner[seeds] = np.arange(len(nodes))
    dual = owner[sources[triangles]]
    dual = dual[(dual != np.roll(dual, 1, axis=1)).all(axis=1)]
    same_genus = len(nodes) - len(dual) / 2 == len(points) - len(triangles) / 2
    return dual if same_genus and is_closed(len(nodes), dual) else None


def is_closed(count: int, triangles: np.ndarray) -> bool:
    """Whether each node has three or more triangles, and each edge one on either side."""
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    forwards, backwards = np.sort(starts * count + ends), np.sort(ends * count + starts)
    paired = (forwards == backwards).all() and np.diff(forwards).all()
    return bool(paired and np.bincount(starts, minlength=count).min() >= 3)


def flipped(points: np.ndarray, normals: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Flip edges for as long as that improves the worse of their two triangles."""
    triangles, count = triangles.copy(), len(points)
    for _ in range(200):
        a, b, c = (np.roll(triangles, -shift, axis=1).ravel() for shift in range(3))
        order = np.argsort(keys := a * count + b)
        sides = np.flatnonzero(a < b)
        twins = order[np.searchsorted(keys[order], (b * count + a)[sides])]
        a, b, c, d, pairs = (
            a[sides],
            b[sides],
            c[sides],
            c[twins],
            np.column_stack([sides, twins]) // 3,
        )
        new = np.column_stack([a, d, c, b, c, d]).reshape(-1, 2, 3)
        gain = _quality(points, normals, new).min(axis=1)
        gain -= _quality(points, normals, triangles)[pairs].min(axis=1)
        chosen = np.flatnonzero((gain > 1e-9) & ~np.isin(c * count + d, keys))
        if not len(chosen):
            break
        # Of the flips that share a node, the best goes first.
        chosen = chosen[np.argsort(-gain[chosen], kind="stable")]
        quads, best = np.column_stack([a, b, c, d])[chosen], np.full(count, len(chosen))
        np.minimum.at(best, quads, np.arange(len(chosen))[:, None])
        chosen = chosen[(best[quads] == np.arange(len(chosen))[:, None]).all(axis=1)]
        triangles[pairs[chosen]] = new[chosen]
    return triangles


def _areas(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    corners = points[triangles]
    return np.cross(
        corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]
    )


def _quality(points: np.ndarray, normals: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Area as seen along the corners' mean normal, over the sum of the squared sides."""
    corners, facing = points[triangles], normals[triangles].sum(axis=-2)
    facing /= np.maximum(np.linalg.norm(facing, axis=-1, keepdims=True), 1e-300)
    squares = ((corners - np.roll(corners, 1, axis=-2)) ** 2).sum(axis=(-2, -1))
    return (_areas(points, triangles) * facing).sum(axis=-1) / squares
