"""One piece of a piecewise surface: a polygon or the unit disc in a plane, and its embedding."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdebench.manifolds.base import rejection_sample
from pdebench.method.case_parts import Jet

_MARGIN = 0.55  # spacings between a grid and the edges' own nodes; less makes slivers, more gaps


@dataclass(frozen=True, eq=False)
class Piece:
    """A polygon or the unit disc in a plane, with its embedding in space.

    The (K, 2) `corners` run counterclockwise; None stands for the unit disc, which has one edge.
    *Positions* are (N, 2) coordinates in the plane. `embed` takes them to points in space, and
    `jet` to the embedding's derivatives.
    """

    corners: np.ndarray | None
    embed: Callable[[np.ndarray], np.ndarray]
    jet: Callable[[np.ndarray], Jet]
    stretch: np.ndarray  # (2,): the mean length in space of a unit step along each axis

    @property
    def edges(self) -> range:
        return range(1 if self.corners is None else len(self.corners))

    def _ends(self, edge: int) -> np.ndarray:
        assert self.corners is not None
        return self.corners[[edge, (edge + 1) % len(self.corners)]]

    def along(self, edge: int, fractions: np.ndarray) -> np.ndarray:
        """Return the positions at these fractions of an edge's arc length in space."""

        def at(steps: np.ndarray) -> np.ndarray:
            if self.corners is None:
                return np.column_stack([np.cos(2 * np.pi * steps), np.sin(2 * np.pi * steps)])
            return np.column_stack([1 - steps, steps]) @ self._ends(edge)

        steps = np.linspace(0, 1, 2001)
        lengths = np.cumsum(np.linalg.norm(np.diff(self.embed(at(steps)), axis=0), axis=1))
        return at(np.interp(fractions, np.r_[0, lengths / lengths[-1]], steps))

    def blended(self, outline: np.ndarray, corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the (M, 2) offsets that make points of straight triangles follow the edges.

        The points have the barycentric `weights` (M, 3) in triangles with these `corners`, of which
        the first are the `outline`'s positions. Where a side ab is a segment of the outline, let
        e(t) be the offset from that side to the edge, at the fraction t of the length of each. A
        point with the weights p and q for a and b then moves by::

            p q e(t) / (t (1 - t)),    t = (1 + q - p) / 2

        which is e on that side, 0 on the other two, and smooth in the whole triangle.
        """
        count, offsets = len(outline), np.zeros((len(corners), 2))
        origins = [self.along(edge, np.zeros(1)) for edge in self.edges]
        starts = [*(np.linalg.norm(outline - at, axis=1).argmin() for at in origins), count]
        for i, j in itertools.permutations(range(3), 2):
            a, b, p, q = corners[:, i], corners[:, j], weights[:, i], weights[:, j]
            on_outline = (b == (a + 1) % count) & (p * q > 0)
            for edge, (start, stop) in enumerate(itertools.pairwise(starts)):
                rows = np.flatnonzero(on_outline & (start <= a) & (a < stop))
                t = (1 + q[rows] - p[rows]) / 2
                curved = self.along(edge, (a[rows] - start + t) / (stop - start))
                straight = outline[a[rows]] + t[:, None] * (outline[b[rows]] - outline[a[rows]])
                offsets[rows] += (p[rows] * q[rows] / (t * (1 - t)))[:, None] * (curved - straight)
        return offsets

    def length(self, edge: int) -> float:
        points = self.embed(self.along(edge, np.linspace(0, 1, 201)))
        return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())

    def distance(self, edge: int, positions: np.ndarray) -> np.ndarray:
        """Return each position's approximate distance in space from an edge."""
        if self.corners is None:
            return np.abs(np.linalg.norm(positions, axis=1) - 1) * self.stretch.mean()
        start, end = self._ends(edge) * self.stretch
        offsets, side = positions * self.stretch - start, end - start
        fraction = np.clip(offsets @ side / (side @ side), 0, 1)
        return np.linalg.norm(offsets - fraction[:, None] * side, axis=1)

    def conormals(self, edge: int, positions: np.ndarray) -> np.ndarray:
        """Return the (N, n) outward unit conormals at positions on an edge."""
        across = positions
        if self.corners is not None:
            side = np.diff(self._ends(edge), axis=0)[0]
            across = np.tile(side[::-1] * [1, -1], (len(positions), 1))
        outward = np.einsum("nda,nd->na", self.jet(positions).inverse, across)
        return outward / np.linalg.norm(outward, axis=1, keepdims=True)

    def contains(self, positions: np.ndarray) -> np.ndarray:
        """Return whether each position is inside, by the even-odd rule."""
        if self.corners is None:
            return np.linalg.norm(positions, axis=1) < 1
        inside, (x, y) = np.zeros(len(positions), dtype=bool), positions.T
        for (a, b), (c, d) in map(self._ends, self.edges):
            if b != d:
                inside ^= ((b > y) != (d > y)) & (x < a + (y - b) * (c - a) / (d - b))
        return inside

    @property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        corners = np.array([[-1.0, -1], [1, 1]]) if self.corners is None else self.corners
        return corners.min(axis=0), corners.max(axis=0)

    def _density(self, positions: np.ndarray) -> np.ndarray:
        """Return the area element at each position, or 0 outside the piece."""
        jacobian = self.jet(positions).jacobian
        return np.sqrt(np.linalg.det(jacobian.swapaxes(1, 2) @ jacobian)) * self.contains(positions)

    def area(self) -> float:
        lower, upper = self._bounds
        cells = (np.indices((200, 200)).reshape(2, -1).T + 0.5) / 200
        return float(self._density(lower + cells * (upper - lower)).mean() * np.prod(upper - lower))

    def _divisions(self, axis: int, wanted: float) -> int:
        """Return a number of grid cells near `wanted` that puts every corner on a grid line.

        The grids of all sizes then look alike at the corners. If there is no such number, the
        nearest is returned.
        """
        nearby = range(max(round(wanted) - 1, 1), round(wanted) + 2)
        counts = sorted(nearby, key=lambda count: abs(count - wanted))
        along = np.zeros(1) if self.corners is None else self.corners[:, axis]
        fractions = (along - along.min()) / (np.ptp(along) or 1)
        aligned = (c for c in counts if np.allclose(c * fractions, np.rint(c * fractions)))
        return next(aligned, counts[0])

    def grid(self, spacing: float) -> np.ndarray:
        """Return the inner positions of a grid with about this `spacing` in space."""
        lower, upper = self._bounds
        wanted = (upper - lower) * self.stretch / spacing
        counts = np.array([self._divisions(axis, wanted[axis]) for axis in range(2)])
        steps = np.indices(counts + 1).reshape(2, -1).T.astype(float)
        if self.corners is None:
            steps += [0.21, 0.37]  # neither a node nor an edge's midpoint on a polar axis
        positions = lower + steps / counts * (upper - lower)
        gaps = np.min([self.distance(edge, positions) for edge in self.edges], axis=0)
        return positions[self.contains(positions) & (gaps > _MARGIN * spacing)]

    def scattered(self, count: int, outline: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return `count` random inner positions, uniform by area.

        `outline` holds the positions of the nodes on the edges. Its segments must become edges of
        the Delaunay mesh, so two regions stay empty: between a disc's arcs and their chords, and
        the circles whose diameters are the segments that do not lie on the convex hull.
        """
        from scipy.spatial import ConvexHull

        from pdebench.geometry.search import NeighborSearch

        middles = (outline + np.roll(outline, -1, axis=0)) / 2
        radii = np.linalg.norm((outline - middles) * self.stretch, axis=1)
        hull = ConvexHull(outline).equations
        inner = (middles @ hull[:, :2].T + hull[:, 2]).max(axis=1) < -1e-9 * np.ptp(outline)

        def propose(size: int) -> tuple[np.ndarray, np.ndarray]:
            positions = rng.uniform(*self._bounds, (size, 2))
            density = self._density(positions)
            if self.corners is None:
                density[np.linalg.norm(positions, axis=1) >= np.linalg.norm(middles[0])] = 0
            search = NeighborSearch(positions * self.stretch)
            density[search.in_balls(middles[inner] * self.stretch, radii[inner])[1]] = 0
            return positions, density

        return rejection_sample(count, propose, rng) if count else outline[:0]

    def triangles(self, positions: np.ndarray) -> np.ndarray:
        """Return the Delaunay triangles of the positions that lie inside and are not flat."""
        from scipy.spatial import Delaunay

        scaled = positions * self.stretch
        triangles = Delaunay(scaled).simplices
        areas = np.abs(np.linalg.det(scaled[triangles[:, 1:]] - scaled[triangles[:, :1]]))
        inside = self.contains(positions[triangles].mean(axis=1))
        return triangles[inside & (areas > 1e-10 * areas.mean())].astype(int)
