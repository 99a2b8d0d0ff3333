"""Triangulating given nodes of a closed surface in R^3, oriented by the surface's normals."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pdebench.geometry.meshes import edges_of, has_distinct_corners
from pdebench.geometry.search import NeighborSearch


def voronoi_dual(
    nodes: np.ndarray, normals: np.ndarray, points: np.ndarray, triangles: np.ndarray
) -> np.ndarray | None:
    """Triangulate `nodes` (N, 3) as the dual of their geodesic Voronoi diagram.

    `points` and `triangles` are a much finer mesh of the same surface. Dijkstra's algorithm on its
    edges assigns each of its points to the nearest node, which keeps close sheets apart. A fine
    triangle whose corners belong to three different nodes gives one triangle of the result.

    Returns None unless the result is closed, uses every node and has the fine mesh's Euler
    characteristic. See Peyré and Cohen, "Geodesic remeshing using front propagation" (2006).
    """
    normal = np.zeros(points.shape)
    np.add.at(normal, triangles, _area_vectors(points, triangles)[:, None])
    near = NeighborSearch(points).query(nodes, 8)[1]
    first = (np.einsum("nka,na->nk", normal[near], normals) > 0).argmax(axis=1)
    seeds = near[np.arange(len(nodes)), first]
    if len(np.unique(seeds)) < len(nodes):
        return None
    edges = edges_of(triangles)[0]
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) + 1e-300
    graph = sparse.csr_array((lengths, edges.T.astype(np.int32)), (len(points), len(points)))
    sources = dijkstra(graph, False, seeds, return_predecessors=True, min_only=True)[2]
    if (sources < 0).any():
        return None
    node_of_seed = np.empty(len(points), dtype=int)
    node_of_seed[seeds] = np.arange(len(nodes))
    dual = node_of_seed[sources[triangles]]
    dual = dual[has_distinct_corners(dual)]
    same_genus = len(nodes) - len(dual) / 2 == len(points) - len(triangles) / 2
    return dual if same_genus and is_closed(len(nodes), dual) else None


def is_closed(count: int, triangles: np.ndarray) -> bool:
    """Return whether each node has at least three triangles, and each edge one on either side."""
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    forwards, backwards = np.sort(starts * count + ends), np.sort(ends * count + starts)
    paired = (forwards == backwards).all() and np.diff(forwards).all()
    return bool(paired and np.bincount(starts, minlength=count).min() >= 3)


def flip_edges(points: np.ndarray, normals: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return the triangles after flipping every edge whose flip improves its worse triangle.

    The edge ab between the triangles abc and bad becomes cd. Flips are made in rounds; of those
    that share a node, a round makes only the one with the largest gain in `_quality`.
    """
    triangles, count = triangles.copy(), len(points)
    for _ in range(len(triangles)):  # each flip raises the quality, so far fewer rounds are needed
        a, b, c = (np.roll(triangles, -shift, axis=1).ravel() for shift in range(3))
        keys = a * count + b
        order = np.argsort(keys)
        sides = np.flatnonzero(a < b)
        twins = order[np.searchsorted(keys[order], (b * count + a)[sides])]
        a, b, c, d = a[sides], b[sides], c[sides], c[twins]
        pairs = np.column_stack([sides, twins]) // 3
        new = np.column_stack([a, d, c, b, c, d]).reshape(-1, 2, 3)
        gain = _quality(points, normals, new).min(axis=1)
        gain -= _quality(points, normals, triangles)[pairs].min(axis=1)
        chosen = np.flatnonzero((gain > 1e-9) & ~np.isin(c * count + d, keys))
        if not len(chosen):
            break
        chosen = chosen[np.argsort(-gain[chosen], kind="stable")]
        quads, best = np.column_stack([a, b, c, d])[chosen], np.full(count, len(chosen))
        np.minimum.at(best, quads, np.arange(len(chosen))[:, None])
        chosen = chosen[(best[quads] == np.arange(len(chosen))[:, None]).all(axis=1)]
        triangles[pairs[chosen]] = new[chosen]
    return triangles


def _area_vectors(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return each triangle's normal (..., 3), with a length of twice its area."""
    a, b, c = np.moveaxis(points[triangles], -2, 0)
    return np.cross(b - a, c - a)


def _quality(points: np.ndarray, normals: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return twice the area projected along the mean normal, over the sum of the squared sides."""
    corners, normal = points[triangles], normals[triangles].sum(axis=-2)
    normal /= np.maximum(np.linalg.norm(normal, axis=-1, keepdims=True), 1e-300)
    squares = ((corners - np.roll(corners, 1, axis=-2)) ** 2).sum(axis=(-2, -1))
    return (_area_vectors(points, triangles) * normal).sum(axis=-1) / squares
