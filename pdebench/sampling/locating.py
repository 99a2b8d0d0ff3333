"""Finding where given points lie on a manifold that has formulas."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pdebench.geometry.search import NeighborSearch
from pdebench.manifolds.base import Manifold, Nodes
from pdebench.manifolds.level_set import LevelSet
from pdebench.manifolds.parametric import Parametric
from pdebench.manifolds.pieces import Piece
from pdebench.manifolds.piecewise import Disc, Piecewise, Polygon
from pdebench.manifolds.sphere import Sphere

PIECEWISE = Polygon | Disc | Piecewise
#: A point this near to an edge, relative to the size, is on it. That covers single precision.
ON_EDGE = 2e-7
_GRID_NODES = 20_000  # of a chart, from which a search starts; more cost time, fewer miss a fold
_STARTS = 8  # nearest grid nodes that are tried, since the very nearest may be on another sheet
_STEPS = 20  # of the Gauss-Newton method, which needs about five for a point on the manifold
_SETTLED = 1e-13  # a step or a distance below this share of the size is round-off

_Map = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class _InverseEmbedding:
    """Finds the coordinates (M, d) of points (M, n), by the Gauss-Newton method.

    `confine` takes coordinates into the domain, and `grid` covers that domain.
    """

    embed: _Map
    jacobian: _Map
    confine: _Map
    grid: np.ndarray

    @cached_property
    def _search(self) -> NeighborSearch:
        return NeighborSearch(self.embed(self.grid))

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the coordinates of the nearest points that were found, and their distances."""
        settled = _SETTLED * np.abs(self._search.points).max()
        best = np.zeros((len(points), self.grid.shape[1]))
        distances = np.full(len(points), np.inf)
        reach, starts = self._search.query(points, _STARTS)
        rows = np.arange(len(points))
        for start in starts.T:
            found = self._descend(self.grid[start[rows]], points[rows], settled)
            gaps = np.linalg.norm(self.embed(found) - points[rows], axis=1)
            nearer = gaps < distances[rows]
            best[rows[nearer]], distances[rows[nearer]] = found[nearer], gaps[nearer]
            # Where all starts are about as far as the result, the point is off the manifold.
            rows = np.flatnonzero((distances > settled) & (2 * distances < reach[:, -1]))
            if not len(rows):
                break
        return best, distances

    def _descend(self, coordinates: np.ndarray, points: np.ndarray, settled: float) -> np.ndarray:
        at = self.embed(coordinates)
        for _ in range(_STEPS):
            transposed = self.jacobian(coordinates).swapaxes(1, 2)
            metric = transposed @ transposed.swapaxes(1, 2)
            step = np.linalg.solve(metric, transposed @ (points - at)[:, :, None])[:, :, 0]
            coordinates = self.confine(coordinates + step)
            before, at = at, self.embed(coordinates)
            if np.abs(at - before).max() <= settled:
                break
        return coordinates


def locator(manifold: Manifold) -> Callable[[np.ndarray], Nodes]:
    """Return the function that takes (M, n) points to nodes of the manifold near them.

    A point of the manifold stays where it is. A node is NaN if none was found.
    """
    if isinstance(manifold, LevelSet):
        return partial(_on_level_set, manifold)
    if isinstance(manifold, Parametric):
        grid = manifold._box.grid(_GRID_NODES, centered=False)[0]
        confine = partial(_into_box, manifold)
        inverse = _InverseEmbedding(manifold._embed, manifold._jacobian, confine, grid)
        return lambda points: chart_nodes(manifold, inverse(points)[0])
    assert isinstance(manifold, PIECEWISE)
    return partial(_on_pieces, manifold, list(map(_piece_inverse, manifold._pieces)))


def chart_nodes(manifold: Parametric, coordinates: np.ndarray) -> Nodes:
    """Return the nodes with these (M, d) coordinates."""
    return Nodes(manifold._embed(coordinates), coordinates)


def _on_level_set(manifold: LevelSet, points: np.ndarray) -> Nodes:
    if isinstance(manifold, Sphere) and manifold.half:
        points = points.copy()
        points[points[:, 2] < ON_EDGE, 2] = 0
    with np.errstate(all="ignore"):
        return Nodes(manifold.project(points))


def _into_box(manifold: Parametric, coordinates: np.ndarray) -> np.ndarray:
    """Wrap coordinates round the seams, and move those beyond or at a face exactly onto it."""
    box = manifold._box
    coordinates = box._wrapped(coordinates)
    margin = np.where(box.periodic, -np.inf, ON_EDGE * box.extent)
    coordinates = np.where(coordinates < box.lower + margin, box.lower, coordinates)
    return np.where(coordinates > box.upper - margin, box.upper, coordinates)


def _piece_inverse(piece: Piece) -> _InverseEmbedding:
    count = round(np.sqrt(_GRID_NODES))
    outline = [piece.along(edge, np.arange(count) / count) for edge in piece.edges]
    grid = np.concatenate([*outline, piece.grid(np.sqrt(piece.area()) / count)])
    confine = partial(_into_piece, piece)
    return _InverseEmbedding(piece.embed, lambda at: piece.jet(at).jacobian, confine, grid)


def _into_piece(piece: Piece, positions: np.ndarray) -> np.ndarray:
    """Move the positions that are outside the piece, or at its outline, exactly onto that."""
    if piece.corners is None:
        radii = np.linalg.norm(positions, axis=1, keepdims=True)
        return positions / np.where(radii > 1 - ON_EDGE, radii, 1)
    sides = np.roll(piece.corners, -1, axis=0) - piece.corners
    offsets = positions[:, None] - piece.corners
    fractions = (offsets * sides).sum(axis=2) / (sides**2).sum(axis=1)
    fractions = np.where(fractions < ON_EDGE, 0, np.where(fractions > 1 - ON_EDGE, 1, fractions))
    feet = piece.corners + fractions[:, :, None] * sides
    gaps = np.linalg.norm((positions[:, None] - feet) / np.ptp(piece.corners, axis=0), axis=2)
    is_inside = piece.contains(positions) & (gaps.min(axis=1) > ON_EDGE)
    return np.where(is_inside[:, None], positions, feet[np.arange(len(feet)), gaps.argmin(axis=1)])


def _on_pieces(
    manifold: Polygon | Disc | Piecewise, inverses: list[_InverseEmbedding], points: np.ndarray
) -> Nodes:
    """Return nodes on the nearest piece, each with its place on every piece that it lies on."""
    found = [inverse(points) for inverse in inverses]
    nearest = np.argmin([distances for _, distances in found], axis=0)
    moved = np.empty_like(points)
    for number in np.unique(nearest):
        moved[nearest == number] = inverses[number].embed(found[number][0][nearest == number])
    tolerance = ON_EDGE * manifold._size
    if np.abs(moved - points).max() > tolerance:
        found = [inverse(moved) for inverse in inverses]
    rows = [
        np.flatnonzero((distances <= tolerance) | (nearest == number))
        for number, (_, distances) in enumerate(found)
    ]
    positions = [at[own] for (at, _), own in zip(found, rows, strict=True)]
    return manifold._nodes(positions, np.concatenate(rows))
