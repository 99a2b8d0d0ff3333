"""What the core asks of a manifold. Constructing one imports nothing heavy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pdebench.support.errors import Unsupported

if TYPE_CHECKING:
    from pdebench.formulas.evaluation import Evaluator
    from pdebench.method.case import Jet

SAMPLINGS = ("grid", "midpoint", "random")


@dataclass(frozen=True, eq=False)
class Nodes:
    """Points of a manifold. The last `extra` are not scored: they are given only on request."""

    points: np.ndarray  # (N, n)
    coordinates: np.ndarray | None = None  # (N, d), in the chart
    extra: int = 0
    lattice: np.ndarray | None = None  # node numbers laid out as the chart's grid
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)
    places: np.ndarray | None = None  # (N, K, 3): each piece that a node is on, and where; or NaN

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Any) -> Nodes:
        coordinates = None if self.coordinates is None else self.coordinates[rows]
        fields = {name: values[rows] for name, values in self.fields.items()}
        places = None if self.places is None else self.places[rows]
        return Nodes(self.points[rows], coordinates, fields=fields, places=places)

    def extended(self, more: Nodes) -> Nodes:
        points, coordinates, places = (
            None
            if getattr(self, name) is None
            else np.concatenate([getattr(n, name) for n in (self, more)])
            for name in ("points", "coordinates", "places")
        )
        assert points is not None
        return Nodes(points, coordinates, self.extra + len(more), places=places)


class Manifold:
    """The base of every manifold. Its methods are the core's own.

    They are not part of the public surface: a user only constructs a manifold.
    """

    #: Whether the embedding is known, so that derivatives of formulas are exact.
    smooth = True

    def __getstate__(self) -> dict[str, Any]:
        """What was given, without what has been derived and cached since."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @property
    def _dim(self) -> int:
        raise NotImplementedError

    def dimension(self, nodes: Nodes) -> int:
        return self._dim

    @property
    def has_fixed_nodes(self) -> bool:
        return False

    @property
    def is_seeded(self) -> bool:
        """Whether another seed can give other nodes."""
        return self.smooth

    def sides(self, nodes: Nodes) -> list[tuple[Nodes, np.ndarray | float]]:
        """The nodes as seen from each piece that meets there, with weights that sum to 1."""
        return [(nodes, 1.0)]

    @property
    def has_creases(self) -> bool:
        return False

    def data_file(self) -> Path | None:
        """The file that the nodes come from, if any."""
        return None

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> Nodes:
        raise NotImplementedError

    def rim(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        """The boundary's nodes and outward conormals; a corner comes once for each face."""
        return np.empty(0, dtype=int), np.empty((0, nodes.points.shape[1]))

    def mesh(self, nodes: Nodes) -> np.ndarray:
        """Segments or triangles on the nodes."""
        raise NotImplementedError

    def midpoints(self, nodes: Nodes, edges: np.ndarray) -> Nodes:
        raise Unsupported("curved elements need the exact geometry, which this problem lacks")

    def jet(self, nodes: Nodes) -> Jet:
        raise Unsupported("exact tangents and curvature are not known for this geometry")

    def periods(self) -> np.ndarray:
        raise Unsupported("this manifold has no global chart")

    def components(self, nodes: Nodes) -> np.ndarray:
        return np.zeros(len(nodes), dtype=int)

    def names(self, nodes: Nodes) -> dict[str, Any]:
        """What each name in a formula stands for."""
        from pdebench.formulas.parsing import coordinate_names, symbol

        fields = {name: symbol(f"field:{name}") for name in nodes.fields}
        return fields | coordinate_names(nodes.points.shape[1])

    def evaluator(self, nodes: Nodes) -> Evaluator:
        from pdebench.formulas.evaluation import Evaluator
        from pdebench.formulas.parsing import symbol

        values = {symbol(f"field:{name}"): column for name, column in nodes.fields.items()}
        values |= dict(zip(self.variables(nodes), self.position(nodes).T, strict=True))
        return Evaluator(values, len(nodes))

    def variables(self, nodes: Nodes) -> list[Any]:
        """The symbols that formulas are differentiated by."""
        from pdebench.formulas.parsing import symbol

        return [symbol(f"x{i + 1}") for i in range(nodes.points.shape[1])]

    def position(self, nodes: Nodes) -> np.ndarray:
        """The values of `_variables`."""
        return nodes.points if nodes.coordinates is None else nodes.coordinates


def derivatives(expression: Any, variables: list[Any]) -> tuple[list[Any], list[list[Any]]]:
    """The symbolic gradient and Hessian."""
    first = [expression.diff(variable) for variable in variables]
    return first, [[item.diff(variable) for variable in variables] for item in first]


def require_meshable(dim: int) -> None:
    if dim > 2:
        raise Unsupported(f"meshes are of curves and surfaces; this manifold has dimension {dim}")


def rejection_sample(count: int, propose: Any, rng: np.random.Generator) -> np.ndarray:
    """`count` i.i.d. rows. `propose(m)` gives up to m candidates and their unscaled density."""
    kept, total, ceiling = [], 0, None
    for _ in range(10_000):
        candidates, density = propose(min(max(2 * count, 4096), 200_000))
        if not len(density):
            continue
        ceiling = ceiling or 1.05 * density.max()
        kept.append(candidates[rng.random(len(density)) * ceiling < density])
        total += len(kept[-1])
        if total >= count:
            return np.concatenate(kept)[:count]
    raise Unsupported("found too few points of the manifold to sample it")
