"""Finding the points that are copies of one another.

Each function returns, for every point, the index of the first of its copies.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

# Two stored copies of one point differ by at most this many rounding errors.
_ROUNDINGS = 6
_NEIGHBORS = 32


def equal_points(points: np.ndarray) -> np.ndarray:
    """Copies with equal coordinates."""
    rows = np.ascontiguousarray(points + 0.0)  # the sum turns -0.0 into 0.0
    keys = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def cloud_spacing(tree: KDTree) -> np.ndarray:
    """The local spacing at a sample of the points."""
    sample = tree.data[np.random.default_rng(0).integers(tree.n, size=100)]
    k = min(_NEIGHBORS, tree.n)
    return tree.query(sample, k=[k], eps=0.5)[0][:, 0] / np.sqrt(k)


def close_cloud_points(tree: KDTree, resolution: float) -> np.ndarray:
    """Copies in a cloud: pairs much closer than chance would put any two of its N points.

    With local spacing h, chance brings some pair within about h / N on a curve and h / sqrt(N)
    on a surface. Pairs far below the first are copies. So are pairs far below the second that
    differ by rounding alone.
    """
    points, count = tree.data, tree.n

    def tolerance(spacing: np.ndarray) -> np.ndarray:
        ceiling = min(0.02, 0.2 / np.sqrt(count))
        return np.clip(_ROUNDINGS * resolution, 2e-3 / count * spacing, ceiling * spacing)

    sampled = cloud_spacing(tree)
    typical, reach = np.median(sampled), float(tolerance(10 * sampled).max())
    noise = np.clip(_ROUNDINGS * resolution, 1e-10 * typical, tolerance(typical))
    in_tree_order = points[tree.indices]
    nearest = tree.query(in_tree_order, k=[2], distance_upper_bound=reach)[0][:, 0]
    suspects = tree.indices[np.isfinite(nearest)]
    k = min(_NEIGHBORS, count)
    pairs = [np.empty((0, 2), dtype=np.int64)]
    for batch in np.array_split(suspects, len(suspects) // 50_000 + 1):
        distance, neighbor = tree.query(points[batch], k=k)
        # At the pole of a grid all k neighbors are copies, and say nothing about the spacing.
        spacing = np.where(distance[:, -1:] <= noise, typical, distance[:, -1:] / np.sqrt(k))
        row, column = np.nonzero(distance <= tolerance(spacing))
        pairs.append(np.column_stack([batch[row], neighbor[row, column]]))
    return _first_of_group(count, np.concatenate(pairs))


def close_mesh_points(
    points: np.ndarray, cells: np.ndarray, resolution: float
) -> tuple[np.ndarray, int]:
    """Copies in a mesh, and the number of boundary vertices that come close but stay apart.

    Only the two sides of a crack, or the two ends of an edge, can be copies. Closed surfaces
    thus stay apart however near they come. With h the shortest real edge at a vertex, the
    tolerance is the rounding of the coordinates, kept between 1e-5 h and 0.1 h.
    """
    edges, uses = edge_counts(cells)
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    spacing = _shortest_real_edge(len(points), edges, lengths, _ROUNDINGS * resolution)
    tolerance = np.clip(_ROUNDINGS * resolution, 1e-5 * spacing, 0.1 * spacing)
    collapsed = edges[lengths <= tolerance[edges].min(axis=1)]

    if cells.shape[1] == 3:
        rim = np.unique(edges[uses == 1])
    else:
        rim = np.flatnonzero(np.bincount(edges.ravel()) == 1)
    pairs, gaps = _pairs_within(points, rim, np.maximum(tolerance, 0.01 * spacing))
    welded = gaps <= tolerance[pairs].min(axis=1)
    first = _first_of_group(len(points), np.concatenate([collapsed, pairs[welded]]))
    near = first[pairs[gaps <= 0.01 * spacing[pairs].min(axis=1)]]
    return first, len(np.unique(near[near[:, 0] != near[:, 1]]))


def edge_counts(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct edges (E, 2) of triangles or segments, and how many cells use each."""
    ends = cells if cells.shape[1] == 2 else cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    base = int(cells.max(initial=0)) + 1
    keys, uses = np.unique(ends.min(axis=1) * base + ends.max(axis=1), return_counts=True)
    return np.column_stack(np.divmod(keys, base)), uses


def _shortest_real_edge(
    count: int, edges: np.ndarray, lengths: np.ndarray, rounding: float
) -> np.ndarray:
    """At each vertex, the shortest edge that is more than noise; zero if there is none."""
    ends, lengths = edges.ravel(), np.repeat(lengths, 2)
    longest = np.zeros(count)
    np.maximum.at(longest, ends, lengths)
    real = lengths > np.maximum(rounding, 1e-9 * longest[ends])
    shortest = np.full(count, np.inf)
    np.minimum.at(shortest, ends[real], lengths[real])
    return np.where(np.isfinite(shortest), shortest, 0.0)


def _pairs_within(
    points: np.ndarray, among: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs (P, 2) of the points `among` that are within `reach`, and their distances."""
    pairs, gaps = [np.empty((0, 2), dtype=np.int64)], [np.empty(0)]
    if len(among) > 1:
        tree = KDTree(points[among])
        for batch in np.array_split(among, len(among) // 50_000 + 1):
            bound = float(reach[batch].max())
            distance, neighbor = tree.query(points[batch], _NEIGHBORS, distance_upper_bound=bound)
            row, column = np.nonzero((distance > 0) & (distance <= reach[batch, None]))
            pairs.append(np.column_stack([batch[row], among[neighbor[row, column]]]))
            gaps.append(distance[row, column])
    return np.concatenate(pairs), np.concatenate(gaps)


def _first_of_group(count: int, pairs: np.ndarray) -> np.ndarray:
    graph = coo_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]
