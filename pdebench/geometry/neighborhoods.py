"""Nearest neighbours that do not reach across a known boundary.

The boundary is approximated by a small disc at each boundary point, normal to its conormal. A
neighbour is hidden if the segment to it leaves through one disc and enters through another.
"""

import numpy as np

from pdebench.geometry.search import NeighborSearch, neighbors
from pdebench.geometry.spacing import neighborhood_radii
from pdebench.method.case_parts import Boundary

_FACING = 0.5  # cosine below which two conormals face each other; higher includes smooth bends
_DISCS = 32  # the fewest discs tested for a neighbourhood; more is slower, fewer may leave gaps
_DISC_RADIUS = 0.75  # in boundary spacings; smaller leaves gaps, larger juts out at corners
_SEARCH_FACTOR = 5  # candidates for each neighbour wanted; more is slower, fewer may not suffice
_MIN_SLOPE, _MIN_DEPTH = 0.1, 0.02  # a segment that crosses a disc by less runs along the boundary


class Neighborhoods:
    """Repeated nearest-neighbour searches in one cloud, which respect its boundary.

    The search tree is built once. If the boundary is given, a point is not a neighbour when the
    straight segment to it leaves the manifold and enters it again, as across a slit, a narrow hole
    or a re-entrant corner.

    Parameters
    ----------
    points : (N, n) ndarray
        Distinct points.
    boundary : Boundary, optional
        Boundary points with outward conormals, such as ``case.boundary``. Without it, `nearest`
        agrees with `neighbors`.

    Attributes
    ----------
    points : (N, n) ndarray
        The points, as contiguous float64.

    Examples
    --------
    >>> import numpy as np
    >>> import pdebench
    >>> search = pdebench.Neighborhoods(np.array([[0.0], [1.0], [3.0], [7.0]]))
    >>> search.nearest(2).tolist()
    [[0, 1], [1, 0], [2, 1], [3, 2]]
    """

    def __init__(self, points: np.ndarray, boundary: Boundary | None = None) -> None:
        self._search = NeighborSearch(points)
        self.points = self._search.points
        self._boundary = boundary if boundary is not None and len(boundary) > 1 else None
        if self._boundary is not None:
            self._radii, self._is_faced = _boundary_discs(self._boundary)
            self._discs = NeighborSearch(self._boundary.points)
            self._faced_discs = NeighborSearch(self._boundary.points[self._is_faced])

    def nearest(self, k: int, rows: np.ndarray | None = None) -> np.ndarray:
        """Find the nearest points that the boundary does not hide.

        Parameters
        ----------
        k : int
            The number of neighbours, with the centre itself.
        rows : (R,) ndarray of int, optional
            The centres. By default all points.

        Returns
        -------
        (R, min(k, N)) ndarray of int32
            Rows of `points`, nearest first. If fewer than k of the 5 k nearest points are visible,
            the farthest hidden ones among those fill the row.

        Raises
        ------
        ValueError
            If `k` is below 1.
        """
        near = self._search.nearest(k, rows)
        if self._boundary is None or not self._is_faced.any():
            return near
        radii = neighborhood_radii(self.points, near)
        gaps = self._faced_discs.closest(self.points[near[:, 0]], within=2 * radii.max())[0]
        close = np.flatnonzero(gaps <= 1.5 * radii)
        for part in np.array_split(close, len(close) * k // 10_000 + 1) if len(close) else ():
            part = part[self._hidden(near[part]).any(axis=1)]
            if len(part):
                wider = self._search.nearest(_SEARCH_FACTOR * k, near[part, 0])
                ranks = np.arange(wider.shape[1])
                order = np.where(self._hidden(wider), 2 * len(ranks) - ranks, ranks).argsort(axis=1)
                near[part] = np.take_along_axis(wider, order[:, : near.shape[1]], axis=1)
        return near

    def _hidden(self, near: np.ndarray) -> np.ndarray:
        """Return the (R, k) mask of the neighbours that the boundary hides from their centres.

        The arrays have the axes (centre, neighbour, disc). `start` and `end` are the signed
        distances of a segment's ends outside a disc's plane, and `crossing` is the fraction of the
        segment at which it meets that plane.

        The disc at a slit's corner is oblique to the slit, so a segment that ends at a boundary
        point counts as passing its disc. The other disc must then be crossed with at least
        `_MIN_SLOPE` and `_MIN_DEPTH`, or have a nearly opposite conormal.
        """
        assert self._boundary is not None
        centers, boundary = self.points[near[:, 0]], self._boundary
        count = min(max(_DISCS, 4 * int(near.shape[1] ** 0.5)), len(boundary))
        discs = self._discs.query(centers, count)[1]
        segments = self.points[near] - centers[:, None]
        to_discs = boundary.points[discs] - centers[:, None]
        conormals, radii = boundary.conormals[discs], self._radii[discs][:, None]
        start = -(to_discs * conormals).sum(axis=2)[:, None]
        end = start + segments @ conormals.swapaxes(1, 2)
        crossing = np.clip(start / np.where(start == end, 1, start - end), 0, 1)
        squares = crossing**2 * (segments**2).sum(axis=2)[:, :, None]
        squares += (to_discs**2).sum(axis=2)[:, None]
        hits = squares - 2 * crossing * (segments @ to_discs.swapaxes(1, 2)) <= radii**2
        before, after = start > 1e-6 * radii, end > 1e-6 * radii
        leaves, enters = hits & ~before & after, hits & before & ~after
        cosines = conormals @ conormals.swapaxes(1, 2)
        facing = (cosines < _FACING).astype(np.float32)
        nodes = boundary.nodes[discs][:, None] if len(boundary.nodes) else np.full((1, 1, 1), -1)
        starts, ends = nodes == near[:, :1, None], nodes == near[:, :, None]
        opposed = (cosines < -_FACING).astype(np.float32)
        steep = np.abs(end - start) > _MIN_SLOPE * np.linalg.norm(segments, axis=2, keepdims=True)
        entered = leaves @ facing + starts @ opposed > 0
        entered |= (starts @ facing > 0) & steep & (start > _MIN_DEPTH * radii)
        left = leaves @ opposed + (leaves & steep & (end > _MIN_DEPTH * radii)) @ facing > 0
        return (entered & enters | left & ends).any(axis=2)


def _boundary_discs(boundary: Boundary) -> tuple[np.ndarray, np.ndarray]:
    """Return each disc's radius (M,), and the (M,) mask of the discs that another one faces.

    The radius follows the spacing of the boundary points that have a similar conormal.
    """
    near, lengths = neighbors(boundary.points, 2 * _DISCS, return_distances=True)
    offsets = boundary.points[near] - boundary.points[:, None]
    alike = np.einsum("mka,ma->mk", boundary.conormals[near], boundary.conormals) >= _FACING
    spacing = np.sort(np.where(alike, lengths, np.inf), axis=1)[:, min(2, near.shape[1] - 1)]
    ahead = np.einsum("mka,ma->mk", offsets, boundary.conormals) > 1e-6 * lengths
    radii = _DISC_RADIUS * np.where(np.isfinite(spacing), spacing, lengths[:, 1])
    return radii, (ahead & ~alike).any(axis=1)
