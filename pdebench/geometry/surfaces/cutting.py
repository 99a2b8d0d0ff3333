"""The cut of a cloud: where it runs between the kept points, and which points lie on it.

A cloud's cells are found after the points are selected, and would bridge a cut that is narrow.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.meshes import edges_of
from pdebench.geometry.search import NeighborSearch, graph_components

#: The neighbors that count as near a point. A cut across fewer edges than this may be chance, and
#: more would take in the cloud's own edge, where the cut meets that.
_NEAR_CUT = 16
#: The condition is tested between this many parts of an edge. More find a narrower cut.
_EDGE_PARTS = 32
#: The removed points form regions if the share of kept points among their neighbors is below this
#: part of the overall share. Higher takes a random selection for holes; lower misses narrow bands.
_REGION_CONTRAST = 0.8


class CloudCut:
    """A condition that selects a part of the `whole` cloud, taken between its points too.

    ``holds(places, rows)`` evaluates the condition at places (P, n), with the fields of the whole's
    `rows` (P,). `is_kept` (N,) is its value at the points.
    """

    def __init__(
        self,
        whole: DiscreteSurface,
        is_kept: np.ndarray,
        holds: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        self._whole, self._is_kept, self._holds = whole, is_kept, holds
        self._removed = np.flatnonzero(~is_kept)
        self._removed_search = NeighborSearch(whole.points[self._removed])

    @cached_property
    def _removes_regions(self) -> bool:
        """Whether the removed points lie together. A filter for quality leaves them scattered."""
        near = self._whole.search.nearest(5, self._removed)[:, 1:]
        return bool(self._is_kept[near].sum() < _REGION_CONTRAST * self._is_kept.mean() * near.size)

    def crosses(self, part: DiscreteSurface, edges: np.ndarray) -> np.ndarray:
        """Return the mask of the `edges` (E, 2), between points of the `part`, that cross the cut.

        On a curved cloud a straight edge leaves the surface, and a condition such as r > 0.999
        fails on it with no cut. There the edges must form a band: many that are connected, but not
        most of all, and some with a removed point beside them.
        """
        points, ends = self._whole.points, self._whole.rows_of(part)[edges]
        is_beside = np.zeros(len(edges), dtype=bool)
        if len(self._removed):
            lengths = np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1)
            is_beside = self._removed_search.closest(points[ends].mean(axis=1))[0] < lengths
        fails = self._fails_along(ends, is_beside & self._removes_regions)
        if np.linalg.matrix_rank(part.measured - part.measured[0]) == part.dim:
            return fails
        bands = graph_components(len(part), *edges[fails].T)[edges[:, 0]]
        sizes, beside = (np.bincount(bands, mask)[bands] for mask in (fails, fails & is_beside))
        return fails & (beside > 0) & (sizes > _NEAR_CUT) & (sizes < len(edges) / 2)

    def _fails_along(self, ends: np.ndarray, is_searched: np.ndarray) -> np.ndarray:
        """Return the mask of the edges on which the condition fails at one of several places.

        A place has the fields of the edge's nearer end, or in the mask `is_searched` those of the
        nearest point of all. A field or a mask thus removes the Voronoi cells of its points.
        """
        starts, stops = self._whole.points[ends.T]
        fails = np.zeros(len(ends), dtype=bool)
        for share in np.arange(1, _EDGE_PARTS) / _EDGE_PARTS:
            places, rows = starts + share * (stops - starts), ends[:, round(share)].copy()
            rows[is_searched] = self._whole.search.closest(places[is_searched])[1]
            fails |= ~self._holds(places, rows)
        return fails


def cut_open(cloud: DiscreteSurface) -> DiscreteSurface:
    """Return the cloud without the triangles that cross its cut, or with components that do not.

    A point may be left in no triangle.
    """
    if cloud.crosses_cut is None:
        return cloud
    if cloud.cells is not None:
        edges, sides = edges_of(cloud.cells)
        is_whole = ~cloud.crosses_cut(cloud, edges)[sides].any(axis=1)
        return replace(cloud, cells=cloud.cells[is_whole])
    near = cloud.search.nearest(_NEAR_CUT)
    edges = np.c_[np.repeat(near[:, 0], near.shape[1] - 1), near[:, 1:].ravel()]
    edges = edges[~cloud.crosses_cut(cloud, edges)]
    return replace(cloud, cloud_components=graph_components(len(cloud), *edges.T))


def cut_rows(whole: DiscreteSurface, part: DiscreteSurface, detected: np.ndarray) -> np.ndarray:
    """Return the rows of a cloud's `part` that lie on the cut which separates it from the rest.

    They are the `detected` edge points that have a removed neighbor, and each point that is the
    nearest kept one among a removed point's 2 dim neighbors, which also finds a very small hole.
    """
    row = part.rows_of(whole)
    near = row[whole.search.nearest(_NEAR_CUT)]
    beside = row[(near < 0).any(axis=1)]
    around = near[row < 0, : 2 * part.dim + 1]
    nearest = around[np.arange(len(around)), (around >= 0).argmax(axis=1)]
    return np.union1d(np.intersect1d(detected, beside), nearest[nearest >= 0])
