"""Creased problems of standard-2 again, with no node on a crease, as in a scan."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdebench import Piecewise, Unsupported
from pdebench_gallery.hard_group import CREASED_RING, TETRAHEDRON_EIGEN

_SHIFT = 0.4  # of the way to the nearest inner node, which keeps the spacing nearly even


@dataclass(frozen=True)
class WithoutCreaseNodes(Piecewise):
    """A connected `Piecewise` surface, whose nodes on creases are moved into either side."""

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> Any:
        nodes = super().sample(n, sampling, rng)
        assert nodes.places is not None
        points, places, pieces = nodes.points.copy(), nodes.places.copy(), nodes.places[:, :, 0]
        is_shared = np.nanmin(pieces, axis=1) < np.nanmax(pieces, axis=1)
        is_inner, rows = np.isnan(pieces[:, 1]), np.flatnonzero(is_shared)
        sides = places[rows, np.arange(len(rows)) % 2]
        places[rows] = np.nan
        for number, piece in enumerate(self.pieces):
            own, inner = sides[:, 0] == number, places[is_inner & (pieces[:, 0] == number), 0]
            outline = piece.as_piece()
            offsets = inner[:, 1:] - sides[own, None, 1:]
            nearest = np.linalg.norm(offsets * outline.stretch, axis=2).argmin(axis=1)
            moved = sides[own] + _SHIFT * (inner[nearest] - sides[own])
            places[rows[own], 0], points[rows[own]] = moved, outline.embed(moved[:, 1:])
        return replace(nodes, points=points, places=places, parts=())

    def mesh(self, nodes: Any) -> np.ndarray:
        raise Unsupported("no mesh: there are no nodes on the creases")

    def components(self, nodes: Any) -> np.ndarray:
        return np.zeros(len(nodes), dtype=int)


def _off_creases(problem: Any, name: str) -> Any:
    description = f"{problem.name} with no node on a crease"
    manifold = WithoutCreaseNodes(problem.manifold.pieces)
    return replace(problem, name=name, manifold=manifold, description=description)


PROBLEMS = [
    _off_creases(CREASED_RING, "ring-off-creases"),
    _off_creases(TETRAHEDRON_EIGEN, "tetrahedron-off-creases"),
]
