"""Nearest neighbours, spatial order and connected components of a cloud.

Every k-d tree of the project is built here.
"""

from functools import cached_property
from itertools import chain
from typing import Literal, overload

import numpy as np
from pykdtree.kdtree import KDTree
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from pdebench.support.threads import thread_count

_ENTRIES_PER_QUERY = 2_000_000  # bounds the memory of the distances that a query returns
#: pykdtree takes no more coordinates, and its time grows as the square of the neighbour count.
_PYKDTREE_MAX_DIM, _PYKDTREE_MAX_K = 127, 320


class NeighborSearch:
    """Exact searches among the points (N, n) of one cloud, by Euclidean distance.

    A tree is built at its first use, and kept. `nearest` uses pykdtree, which is faster, and the
    other searches use SciPy. The two order equally distant points differently, as on a grid, so
    `nearest(k)` and `query(points, k)` need not agree there.

    Without `balanced`, SciPy's tree is built in half of the time, and may be slower to search.
    """

    def __init__(self, points: np.ndarray, balanced: bool = True) -> None:
        self.points, self._balanced = np.require(points, float, ["C", "W"]), balanced
        if self.points.ndim != 2:
            raise ValueError(f"expected (N, n) points, not {self.points.shape}")

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, bool]]:
        """Pickle and copy without the trees, as pykdtree's cannot be."""
        return NeighborSearch, (self.points, self._balanced)

    @cached_property
    def _pykdtree(self) -> KDTree:
        return KDTree(self.points, leafsize=24)

    @cached_property
    def _scipy_tree(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=self._balanced, compact_nodes=self._balanced)

    def _limited(self, k: int) -> int:
        if k < 1:
            raise ValueError(f"expected k >= 1, not {k}")
        return min(k, len(self.points))

    def nearest(self, k: int, rows: np.ndarray | None = None) -> np.ndarray:
        """Return the (R, min(k, N)) points nearest to the cloud's own `rows`, nearest first."""
        k = self._limited(k)
        centers = self.points if rows is None else self.points[rows]
        use_pykdtree = self.points.shape[1] <= _PYKDTREE_MAX_DIM and k <= _PYKDTREE_MAX_K
        query = self._pykdtree.query if use_pykdtree else self.query
        found = np.empty((len(centers), k), dtype=np.int32)
        step = max(_ENTRIES_PER_QUERY // k, 1)
        for start in range(0, len(centers), step):
            block = slice(start, start + step)
            found[block] = query(centers[block], k)[1].reshape(-1, k)
        return found

    def query(
        self, queries: np.ndarray, k: int, within: float = np.inf
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances and rows (..., min(k, N)) of the points nearest to queries (..., n).

        A point that is not closer than `within` is given as the distance inf and the row N.
        """
        ranks = np.arange(1, self._limited(k) + 1)
        return self._scipy_tree.query(
            queries, ranks, distance_upper_bound=within, workers=thread_count()
        )

    def closest(self, queries: np.ndarray, within: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """Return the distance and the row (...,) of the one nearest point, as `query` does."""
        distances, rows = self.query(queries, 1, within)
        return distances[..., 0], rows[..., 0]

    def in_balls(
        self, centers: np.ndarray, radii: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return (balls, rows), both (P,): each point within a radius of the centers (R, n)."""
        found = self._scipy_tree.query_ball_point(centers, radii, workers=thread_count())
        counts = np.fromiter(map(len, found), np.intp, len(found))
        rows = np.fromiter(chain.from_iterable(found), np.intp, counts.sum())
        return np.repeat(np.arange(len(found)), counts), rows

    def pairs(self, distance: float) -> np.ndarray:
        """Return the (P, 2) rows i < j of the points that are at most `distance` apart."""
        return self._scipy_tree.query_pairs(distance, output_type="ndarray")

    @property
    def order(self) -> np.ndarray:
        """The (N,) rows in the order of the tree's leaves, in which close points are close."""
        return self._scipy_tree.indices


@overload
def neighbors(
    points: np.ndarray,
    k: int,
    rows: np.ndarray | None = None,
    *,
    queries: np.ndarray | None = None,
    return_distances: Literal[False] = False,
) -> np.ndarray: ...


@overload
def neighbors(
    points: np.ndarray,
    k: int,
    rows: np.ndarray | None = None,
    *,
    queries: np.ndarray | None = None,
    return_distances: Literal[True],
) -> tuple[np.ndarray, np.ndarray]: ...


def neighbors(
    points: np.ndarray,
    k: int,
    rows: np.ndarray | None = None,
    *,
    queries: np.ndarray | None = None,
    return_distances: bool = False,
) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
    """Find the k nearest neighbours of points in a cloud, by Euclidean distance.

    The search is exact and uses a k-d tree. For several searches in one cloud, or to respect a
    boundary, use `Neighborhoods`.

    Parameters
    ----------
    points : (N, n) ndarray
        Distinct points.
    k : int
        The number of neighbours, with the centre itself.
    rows : (R,) ndarray of int, optional
        The centres. By default all points.
    queries : (R, n) ndarray, optional
        Centres anywhere in space, in place of `rows`.
    return_distances : bool, default False
        Whether to return the distances too.

    Returns
    -------
    near : (R, min(k, N)) ndarray of int32
        Rows of `points`, nearest first, so that column 0 is the centre if that is one of them.
    distances : (R, min(k, N)) ndarray
        The distance of each from its centre, only with `return_distances`.

    Raises
    ------
    ValueError
        If `k` is below 1, `points` is not two-dimensional, or both `rows` and `queries` are given.

    Examples
    --------
    >>> import numpy as np
    >>> import pdebench
    >>> pdebench.neighbors(np.array([[0.0], [1.0], [3.0]]), 2).tolist()
    [[0, 1], [1, 0], [2, 1]]
    """
    if rows is not None and queries is not None:
        raise ValueError("give the centres as `rows` or as `queries`, not as both")
    search = NeighborSearch(points)
    if queries is not None:
        distances, near = search.query(queries, k)
        return (near.astype(np.int32), distances) if return_distances else near.astype(np.int32)
    near = search.nearest(k, rows)
    if not return_distances:
        return near
    return near, np.linalg.norm(search.points[near] - search.points[near[:, :1]], axis=2)


def spatial_order(points: np.ndarray) -> np.ndarray:
    """Return a permutation that keeps close points close in memory: a k-d tree's leaf order."""
    return NeighborSearch(points, balanced=False).order


def probe_rows(points: np.ndarray, count: int) -> np.ndarray:
    """Choose a sample of the points, on which to tune a parameter cheaply.

    The points are sorted by distance from their centroid and divided into `count` equal groups,
    each of which gives one point. Apart from ties in that distance, the sample therefore does not
    depend on the cloud's order, position, orientation or units.

    Mirror images are adjacent in the sorted order, so a constant stride would sample one side of a
    symmetric cloud. The position within group i is instead the fractional part of i times the
    golden ratio.

    Parameters
    ----------
    points : (N, n) ndarray
        The cloud.
    count : int
        The size of the sample.

    Returns
    -------
    (min(count, N),) ndarray of int
        Distinct rows of `points`.
    """
    if len(points) <= count:
        return np.arange(len(points))
    offsets = points - points.mean(axis=0)
    order = np.argsort(np.einsum("ij,ij->i", offsets, offsets))
    shifts = np.arange(count) * (5**0.5 - 1) / 2 % 1
    bounds = np.arange(count + 1) * len(points) // count
    return order[bounds[:-1] + (shifts * np.diff(bounds)).astype(int)]


def graph_components(count: int, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the component labels (count,) of the undirected graph with the given edges."""
    graph = sparse.coo_array((np.ones(len(starts), dtype=bool), (starts, ends)), (count, count))
    return connected_components(graph, directed=False)[1]


def components(points: np.ndarray, k: int = 16) -> np.ndarray:
    """Label the connected components of a cloud's k-nearest-neighbour graph.

    Two points are joined if either is among the k nearest to the other.

    Parameters
    ----------
    points : (N, n) ndarray
        Distinct points.
    k : int, default 16
        The number of neighbours, with the point itself. More bridge gaps in the sampling, but also
        join parts that lie close together.

    Returns
    -------
    (N,) ndarray of int
        The component of each point, counted from 0.

    Examples
    --------
    >>> import numpy as np
    >>> import pdebench
    >>> pdebench.components(np.array([[0.0], [1.0], [10.0], [11.0]]), k=2).tolist()
    [0, 0, 1, 1]
    """
    near = neighbors(points, k)
    return graph_components(len(points), np.repeat(near[:, 0], near.shape[1]), near.ravel())
