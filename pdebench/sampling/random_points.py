"""Independent random points of a manifold that has formulas, and of its boundary and creases."""

import itertools
import math

import numpy as np

from pdebench.manifolds.base import Nodes, rejection_sample
from pdebench.manifolds.level_set import LevelSet
from pdebench.manifolds.parametric import Parametric
from pdebench.manifolds.pieces import Piece
from pdebench.manifolds.piecewise import Disc, Piecewise, Polygon
from pdebench.manifolds.sphere import Sphere
from pdebench.sampling.locating import chart_nodes

_QUADRATURE_NODES = 4096  # for the measures that share out the points, which need two digits


def on_level_set(
    manifold: LevelSet, count: int, rng: np.random.Generator, boundary_count: int | None
) -> Nodes:
    """Return `count` points that are uniform by area, and then those of a hemisphere's equator."""
    points = manifold._random(count, rng, uniform=True)
    if isinstance(manifold, Sphere) and manifold.half:
        (number,) = _shared_out(np.array([2 * np.pi]), 2 * np.pi, count, 2, boundary_count)
        angles = rng.uniform(0, 2 * np.pi, number)
        points = np.vstack([points, np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])])
    return Nodes(points)


def in_chart(
    manifold: Parametric, count: int, rng: np.random.Generator, boundary_count: int | None
) -> Nodes:
    """Return `count` points that are uniform by volume, and then points of the box's faces."""
    box, dim = manifold._box, manifold._dim
    ends = [
        (axis, limit[axis])
        for axis, limit in itertools.product(np.flatnonzero(~box.periodic), (box.lower, box.upper))
    ]

    def propose(size: int, face: tuple[int, float] | None) -> tuple[np.ndarray, np.ndarray]:
        """Return uniform coordinates in the box or on a face, and the measure that each shows."""
        coordinates, free = rng.uniform(box.lower, box.upper, (size, dim)), np.ones(dim, dtype=bool)
        if face:
            coordinates[:, face[0]], free[face[0]] = face[1], False
        jacobian = manifold._jacobian(coordinates)[:, :, free]
        element = np.sqrt(np.abs(np.linalg.det(jacobian.swapaxes(1, 2) @ jacobian)))
        return coordinates, element * box.extent[free].prod()

    def draw(number: int, face: tuple[int, float] | None) -> np.ndarray:
        return rejection_sample(number, lambda size: propose(size, face), rng)

    parts = [draw(count, None)]
    if ends and dim == 1:
        parts += [np.array([[end]]) for _, end in ends if boundary_count != 0]
    elif ends:
        volume, *areas = (propose(_QUADRATURE_NODES, face)[1].mean() for face in (None, *ends))
        parts += map(draw, _shared_out(np.array(areas), volume, count, dim, boundary_count), ends)
    return chart_nodes(manifold, np.concatenate(parts))


def on_pieces(
    manifold: Polygon | Disc | Piecewise,
    count: int,
    rng: np.random.Generator,
    boundary_count: int | None,
) -> np.ndarray:
    """Return `count` points that are uniform by area, then some on the boundary and the creases."""
    pieces = manifold._pieces
    areas = np.array([piece.area() for piece in pieces])

    def inside(piece: Piece, number: int) -> np.ndarray:
        def propose(size: int) -> tuple[np.ndarray, np.ndarray]:
            positions = rng.uniform(*piece._bounds, (size, 2))
            return positions, piece._density(positions)

        return piece.embed(rejection_sample(number, propose, rng))

    numbers = rng.multinomial(count, areas / areas.sum())
    parts = [rng.permutation(np.concatenate(list(map(inside, pieces, numbers))))]
    boundary = [shared[0] for shared in manifold._edges if len(shared) == 1]
    creases = [shared[0] for shared in crease_edges(manifold)]
    for edges, total in ((boundary, boundary_count), (creases, None)):
        lengths = np.array([pieces[piece].length(edge) for piece, edge in edges])
        numbers = _shared_out(lengths, areas.sum(), count, 2, total)
        parts += [manifold._curve(*e, rng.random(k)) for e, k in zip(edges, numbers, strict=True)]
    return np.concatenate(parts)


def crease_edges(manifold: Polygon | Disc | Piecewise) -> list[list[tuple[int, int]]]:
    """Return each edge at which different pieces meet, as its (piece, edge) pairs."""
    return [shared for shared in manifold._edges if len({piece for piece, _ in shared}) > 1]


def _shared_out(
    measures: np.ndarray, volume: float, count: int, dim: int, total: int | None
) -> np.ndarray:
    """Return how many points each face gets, in proportion to its measure.

    Without a `total`, they are spaced like `count` points in the `volume`, and no face has none.
    """
    if total is None:
        density = math.pow(count / volume, (dim - 1) / dim)
        return np.ceil(density * measures).astype(int)
    return np.diff(np.rint(total * np.cumsum(measures) / measures.sum()), prepend=0).astype(int)
