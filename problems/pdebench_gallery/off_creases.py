"""Creased problems of standard-2 again, with no node on a crease, as in a scan."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdebench import Piecewise, Unsupported
from pdebench_gallery.hard_group import CREASED_RING, TETRAHEDRON_EIGEN


@dataclass(frozen=True)
class WithoutCreaseNodes(Piecewise):
    """A connected `Piecewise` surface, without the nodes that lie on several of its pieces."""

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> Any:
        nodes = super().sample(n, sampling, rng)
        assert nodes.places is not None
        pieces = nodes.places[:, :, 0]
        kept = nodes[np.nanmin(pieces, axis=1) == np.nanmax(pieces, axis=1)]
        return replace(nodes, points=kept.points, places=kept.places, parts=())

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
