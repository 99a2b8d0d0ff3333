"""Finding the points that are duplicates of one another.

Duplicates are reported as an array `first` (N,): for every point, the lowest index among its
duplicates and itself. `resolution` is the largest rounding error in a stored coordinate.
"""

from collections.abc import Iterable

import numpy as np

from pdebench.geometry.meshes import vertices_of
from pdebench.geometry.search import NeighborSearch, graph_components
from pdebench.geometry.spacing import local_spacing

_ROUNDINGS = 6  # rounding errors between two stored copies; more would merge distinct points
NEIGHBORS = 32  # more find larger groups of duplicates, but make the spacing less local
_MIN_WELD, _MAX_WELD = 1e-5, 0.1  # in edge lengths; higher closes wider cracks, and real gaps
NEAR_MISS = 0.01  # in edge lengths; boundary vertices that stay apart within it are reported
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # odd, and 2^64 over the golden ratio: it mixes bits


def may_repeat(columns: Iterable[np.ndarray]) -> bool:
    """Return False only if no two rows of these columns of 64-bit values have the same bits.

    Sorting a hash of each row is many times faster than sorting the rows.
    """
    hashes = np.zeros(1, dtype=np.uint64)
    for column in columns:
        hashes = hashes ^ column.view(np.uint64)
        hashes ^= hashes >> np.uint64(32)
        hashes *= _HASH_FACTOR
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())


def equal_points(points: np.ndarray) -> np.ndarray:
    """Return `first` for the points whose coordinates are exactly equal."""
    rows = np.ascontiguousarray(points + 0.0)  # the sum turns -0.0 into 0.0
    if not may_repeat(rows.T):
        return np.arange(len(rows))
    keys = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def cloud_spacing(search: NeighborSearch) -> np.ndarray:
    """Estimate the spacing at 100 random points, as r_k / sqrt(k) for the k-th neighbour."""
    points = search.points
    sample = points[np.random.default_rng(0).integers(len(points), size=100)]
    return local_spacing(points, search.query(sample, NEIGHBORS)[1], 2) / np.sqrt(np.pi)


def close_cloud_points(search: NeighborSearch, resolution: float) -> np.ndarray:
    """Return `first` for a cloud: duplicates are much closer than chance would put two points.

    Among N random points with local spacing h, the closest pair is about h / N apart on a curve,
    and h / sqrt(N) on a surface. The tolerance is therefore the rounding of the coordinates, kept
    between 0.002 h / N and min(0.02, 0.2 / sqrt(N)) h.

    At the pole of a latitude-longitude grid all of a point's neighbours are duplicates, so the
    cloud's median spacing is used for h there.
    """
    points, count = search.points, len(search.points)

    def tolerance(spacing: np.ndarray) -> np.ndarray:
        ceiling = min(0.02, 0.2 / np.sqrt(count))
        return np.clip(_ROUNDINGS * resolution, 2e-3 / count * spacing, ceiling * spacing)

    sampled = cloud_spacing(search)
    typical, reach = np.median(sampled), float(tolerance(10 * sampled).max())
    noise = np.clip(_ROUNDINGS * resolution, 1e-10 * typical, tolerance(typical))
    nearest = search.query(points[search.order], 2, within=reach)[0][:, 1]
    candidates = search.order[np.isfinite(nearest)]
    k = min(NEIGHBORS, count)
    pairs = [np.empty((0, 2), dtype=np.int64)]
    for batch in np.array_split(candidates, len(candidates) // 50_000 + 1):
        distance, neighbor = search.query(points[batch], k)
        spacing = np.where(distance[:, -1:] <= noise, typical, distance[:, -1:] / np.sqrt(k))
        row, column = np.nonzero(distance <= tolerance(spacing))
        pairs.append(np.column_stack([batch[row], neighbor[row, column]]))
    return first_of_group(count, np.concatenate(pairs))


def weld_tolerance(spacing: np.ndarray, resolution: float) -> np.ndarray:
    """Return the rounding of the coordinates, kept between `_MIN_WELD` and `_MAX_WELD` spacings."""
    return np.clip(_ROUNDINGS * resolution, _MIN_WELD * spacing, _MAX_WELD * spacing)


def close_mesh_points(
    points: np.ndarray, cells: np.ndarray, edges: np.ndarray, uses: np.ndarray, resolution: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return `first` for a mesh, and the boundary vertices that are close but distinct.

    Two vertices can be duplicates only if one is on the boundary or an edge joins them, so closed
    surfaces stay apart however near they come. The tolerance is the `weld_tolerance` of the
    shortest resolved edge h at a vertex. The `edges` and their `uses` are the cells' `edge_counts`.
    """
    if cells.shape[1] == 3:
        boundary = vertices_of(edges[uses == 1])
    else:
        boundary = np.flatnonzero(np.bincount(edges.ravel()) == 1)
    sides = points.take(edges[:, 0], axis=0) - points.take(edges[:, 1], axis=0)
    lengths = np.sqrt(np.einsum("ea,ea->e", sides, sides))
    # No tolerance exceeds this bound, so h is needed only near the boundary and at shorter edges.
    bound = max(_ROUNDINGS * resolution, _MIN_WELD * lengths.max())
    is_short, touching = lengths <= bound, boundary
    if len(boundary):
        used = vertices_of(cells)
        touching = used[NeighborSearch(points[boundary]).closest(points[used], bound)[0] <= bound]
    examined = np.zeros(len(points), dtype=bool)
    examined[touching] = examined[edges[is_short]] = True
    rows = np.flatnonzero(examined[edges[:, 0]] | examined[edges[:, 1]])
    edges, lengths = edges[rows], lengths[rows]
    spacing = _shortest_resolved_edge(len(points), edges, lengths, _ROUNDINGS * resolution)
    tolerance = weld_tolerance(spacing, resolution)
    collapsed = edges[is_short[rows] & (lengths <= tolerance[edges].min(axis=1))]
    pairs, gaps = _pairs_within(points, touching, np.maximum(tolerance, NEAR_MISS * spacing))
    on_boundary = np.isin(pairs, boundary)
    welded = on_boundary.any(axis=1) & (gaps <= tolerance[pairs].min(axis=1))
    first = first_of_group(len(points), np.concatenate([collapsed, pairs[welded]]))
    near = first[pairs[on_boundary.all(axis=1) & (gaps <= NEAR_MISS * spacing[pairs].min(axis=1))]]
    return first, np.unique(near[near[:, 0] != near[:, 1]])


def _shortest_resolved_edge(
    count: int, edges: np.ndarray, lengths: np.ndarray, rounding: float
) -> np.ndarray:
    """Return each vertex's shortest edge length above the rounding, or 0 if there is none."""
    ends, lengths = edges.ravel(), np.repeat(lengths, 2)
    longest = np.zeros(count)
    np.maximum.at(longest, ends, lengths)
    resolved = lengths > np.maximum(rounding, 1e-9 * longest[ends])
    shortest = np.full(count, np.inf)
    np.minimum.at(shortest, ends[resolved], lengths[resolved])
    return np.where(np.isfinite(shortest), shortest, 0.0)


def _pairs_within(
    points: np.ndarray, among: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs (P, 2) of the rows `among` that are within `reach`, and their distances."""
    pairs, gaps = [np.empty((0, 2), dtype=np.int64)], [np.empty(0)]
    if len(among) > 1:
        search = NeighborSearch(points[among])
        for batch in np.array_split(among, len(among) // 50_000 + 1):
            bound = float(reach[batch].max())
            distance, neighbor = search.query(points[batch], NEIGHBORS, within=bound)
            row, column = np.nonzero((distance > 0) & (distance <= reach[batch, None]))
            pairs.append(np.column_stack([batch[row], among[neighbor[row, column]]]))
            gaps.append(distance[row, column])
    return np.concatenate(pairs), np.concatenate(gaps)


def first_of_group(count: int, pairs: np.ndarray) -> np.ndarray:
    """Return `first`, where points are duplicates if a chain of `pairs` (P, 2) joins them."""
    if not len(pairs):
        return np.arange(count)
    labels = graph_components(count, *pairs.T)
    return np.unique(labels, return_index=True)[1][labels]
