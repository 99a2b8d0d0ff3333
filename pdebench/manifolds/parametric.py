"""A manifold given by its embedding."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pdebench.formulas import Formula
from pdebench.manifolds.base import (
    Manifold,
    Nodes,
    derivatives,
    rejection_sample,
    require_meshable,
)
from pdebench.manifolds.charts import Box
from pdebench.manifolds.pieces import Piece
from pdebench.method.case import Jet
from pdebench.support.errors import InputError, unknown


@dataclass(frozen=True)
class Parametric(Manifold):
    """The image of a box under `embedding`, one formula for each ambient coordinate.

    `ranges` names the chart's coordinates and their limits. The ends of an axis that is not in
    `periodic` are boundary. `twist={"u": "v"}` reverses v across the periodic seam of u, as on
    a Moebius strip. The embedding must be regular on the whole box: no poles.

    Grids take equal steps in the chart; random nodes are uniform by volume, or with
    `uniform="chart"` independent and uniform in the chart's coordinates.
    """

    embedding: Sequence[Formula]
    ranges: Mapping[str, tuple[Formula, Formula]]
    periodic: Sequence[str] = ()
    twist: Mapping[str, str] = field(default_factory=dict)
    uniform: str = "volume"

    @property
    def _dim(self) -> int:
        return len(self.ranges)

    @cached_property
    def _box(self) -> Box:
        from pdebench.formulas.parsing import parse

        if self.uniform not in ("volume", "chart"):
            raise unknown("value of uniform", self.uniform, ["volume", "chart"])
        axes = [str(name) for name in self.ranges]
        periodic = [self.periodic] if isinstance(self.periodic, str) else [*map(str, self.periodic)]
        for name in (*periodic, *self.twist, *self.twist.values()):
            if name not in axes:
                raise unknown("chart coordinate", name, axes)
        limits = [[float(parse(end, {}, "a range")) for end in r] for r in self.ranges.values()]
        if any(len(pair) != 2 or pair[0] >= pair[1] for pair in limits):
            raise InputError("each range of the chart must be (lower, upper), in that order")
        lower, upper = np.array(limits).T
        flips = {axes.index(seam): axes.index(axis) for seam, axis in self.twist.items()}
        return Box(lower, upper, np.isin(axes, periodic), flips)

    @cached_property
    def _symbols(self) -> dict[str, Any]:
        from pdebench.formulas.parsing import symbol

        return {str(name): symbol(f"chart:{name}") for name in self.ranges}

    @cached_property
    def _map(self) -> tuple[list[Any], list[Any], list[Any]]:
        """The embedding with its first and second derivatives."""
        from pdebench.formulas.parsing import parse

        embedding = [parse(item, self._symbols, "the embedding") for item in self.embedding]
        both = [derivatives(item, [*self._symbols.values()]) for item in embedding]
        return embedding, [first for first, _ in both], [second for _, second in both]

    def names(self, nodes: Nodes) -> dict[str, Any]:
        embedding = dict(zip(super().variables(nodes), self._map[0], strict=True))
        return {name: embedding[x] for name, x in super().names(nodes).items()} | self._symbols

    def variables(self, nodes: Nodes) -> list[Any]:
        return list(self._symbols.values())

    def _evaluate(self, expressions: Any, coordinates: np.ndarray) -> np.ndarray:
        return self.evaluator(Nodes(coordinates, coordinates))(expressions)

    def as_piece(self) -> Piece:
        """Its box as a piece. A periodic axis's ends are then glued like any other edges."""
        if self._dim != 2:
            raise InputError(f"a piece is a surface, and this one has dimension {self._dim}")
        (s, t), (u, v) = self._box.lower, self._box.upper
        return Piece(
            np.array([[s, t], [u, t], [u, v], [s, v]]),
            lambda chart: np.array(self._evaluate(self._map[0], chart)),
            lambda chart: self.jet(Nodes(chart, chart)),
            self._stretch(),
        )

    def _stretch(self) -> np.ndarray:
        """The mean length in space of a unit step along each axis."""
        probe = self._box.grid(4096, centered=True)[0]
        return np.linalg.norm(self._evaluate(self._map[1], probe), axis=1).mean(axis=0)

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> Nodes:
        box, extra, lattice = self._box, 0, None
        if sampling == "random":

            def propose(count: int) -> tuple[np.ndarray, np.ndarray]:
                chart = rng.uniform(box.lower, box.upper, (count, self._dim))
                if self.uniform == "chart":
                    return chart, np.ones(count)
                jacobian = self._evaluate(self._map[1], chart)
                return chart, np.sqrt(np.abs(np.linalg.det(jacobian.swapaxes(1, 2) @ jacobian)))

            inner = rejection_sample(n, propose, rng)
            coordinates = np.concatenate([inner, box.faces(n, self._stretch())])
        else:
            coordinates, lattice, extra = box.grid(n, centered=sampling == "midpoint")
        return Nodes(
            np.array(self._evaluate(self._map[0], coordinates)), coordinates, extra, lattice
        )

    def jet(self, nodes: Nodes) -> Jet:
        evaluate = self.evaluator(nodes)
        jacobian = evaluate(self._map[1])
        metric = jacobian.swapaxes(1, 2) @ jacobian
        volume = np.linalg.det(metric)
        if not volume.min() > 1e-20 * volume.max():
            at = np.round(self.position(nodes)[np.argmin(volume)], 6).tolist()
            raise InputError(f"the embedding is singular at chart coordinates {at}")
        return Jet(jacobian, evaluate(self._map[2]))

    def rim(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        box, found = self._box, [super().rim(nodes)]
        for axis, side in itertools.product(np.flatnonzero(~box.periodic), (-1, 1)):
            end = (box.lower if side < 0 else box.upper)[axis]
            gap = np.abs(self.position(nodes)[:, axis] - end)
            rows = np.flatnonzero(gap <= 1e-13 * box.extent[axis])
            outward = side * self.jet(nodes[rows]).inverse[:, axis]
            found.append((rows, outward / np.linalg.norm(outward, axis=1, keepdims=True)))
        return np.concatenate([rows for rows, _ in found]), np.concatenate([v for _, v in found])

    def mesh(self, nodes: Nodes) -> np.ndarray:
        require_meshable(self._dim)
        if self._dim == 1:
            return self._box.segments(self.position(nodes))
        if nodes.lattice is not None:
            return self._box.lattice_triangles(nodes.lattice)
        return self._box.delaunay_triangles(self.position(nodes), self._stretch())

    def midpoints(self, nodes: Nodes, edges: np.ndarray) -> Nodes:
        chart = self._box.halfway(*self.position(nodes)[edges.T])
        return Nodes(self._evaluate(self._map[0], chart), chart)

    def periods(self) -> np.ndarray:
        return super().periods() if self.twist else self._box.extent * self._box.periodic
