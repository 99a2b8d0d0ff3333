"""A manifold given by its embedding."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pdebench.case import Jet
from pdebench.conditions import Formula
from pdebench.errors import InputError, unknown
from pdebench.geometry.charts import Box
from pdebench.geometry.manifold import (
    Manifold,
    Nodes,
    derivatives,
    rejection_sample,
    require_meshable,
)


@dataclass(frozen=True)
class Parametric(Manifold):
    """The image of a box under `embedding`, one formula for each ambient coordinate.

    `ranges` names the chart's coordinates and their limits. The ends of an axis that is not in
    `periodic` are boundary. `twist={"u": "v"}` reverses v across the periodic seam of u, as on
    a Moebius strip. The embedding must be regular on the whole box: no poles.

    Grids take equal steps in the chart; random nodes are uniform by volume.
    """

    embedding: Sequence[Formula]
    ranges: Mapping[str, tuple[Formula, Formula]]
    periodic: Sequence[str] = ()
    twist: Mapping[str, str] = field(default_factory=dict)

    @property
    def _dim(self) -> int:
        return len(self.ranges)

    @cached_property
    def _box(self) -> Box:
        from pdebench.files.formulas import parse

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
        from pdebench.files.formulas import symbol

        return {str(name): symbol(f"chart:{name}") for name in self.ranges}

    @cached_property
    def _map(self) -> tuple[list[Any], list[Any], list[Any]]:
        """The embedding with its first and second derivatives."""
        from pdebench.files.formulas import parse

        embedding = [parse(item, self._symbols, "the embedding") for item in self.embedding]
        both = [derivatives(item, [*self._symbols.values()]) for item in embedding]
        return embedding, [first for first, _ in both], [second for _, second in both]

    def _names(self, nodes: Nodes) -> dict[str, Any]:
        embedding = dict(zip(super()._variables(nodes), self._map[0], strict=True))
        return {name: embedding[x] for name, x in super()._names(nodes).items()} | self._symbols

    def _variables(self, nodes: Nodes) -> list[Any]:
        return list(self._symbols.values())

    def _evaluate(self, expressions: Any, coordinates: np.ndarray) -> np.ndarray:
        return self._evaluator(Nodes(coordinates, coordinates))(expressions)

    def _stretch(self) -> np.ndarray:
        """The mean length in space of a unit step along each axis."""
        probe = self._box.grid(4096, centered=True)[0]
        return np.linalg.norm(self._evaluate(self._map[1], probe), axis=1).mean(axis=0)

    def _sample(self, n: int, sampling: str, rng: np.random.Generator) -> Nodes:
        box, extra, lattice = self._box, 0, None
        if sampling == "random":

            def propose(count: int) -> tuple[np.ndarray, np.ndarray]:
                chart = rng.uniform(box.lower, box.upper, (count, self._dim))
                jacobian = self._evaluate(self._map[1], chart)
                return chart, np.sqrt(np.abs(np.linalg.det(jacobian.swapaxes(1, 2) @ jacobian)))

            inner = rejection_sample(n, propose, rng)
            coordinates = np.concatenate([inner, box.faces(n, self._stretch())])
        else:
            coordinates, lattice, extra = box.grid(n, centered=sampling == "midpoint")
        return Nodes(
            np.array(self._evaluate(self._map[0], coordinates)), coordinates, extra, lattice
        )

    def _jet(self, nodes: Nodes) -> Jet:
        evaluate = self._evaluator(nodes)
        jacobian = evaluate(self._map[1])
        metric = jacobian.swapaxes(1, 2) @ jacobian
        volume = np.linalg.det(metric)
        if not volume.min() > 1e-20 * volume.max():
            at = np.round(self._position(nodes)[np.argmin(volume)], 6).tolist()
            raise InputError(f"the embedding is singular at chart coordinates {at}")
        return Jet(jacobian, evaluate(self._map[2]))

    def _rim(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        box, found = self._box, [super()._rim(nodes)]
        for axis, side in itertools.product(np.flatnonzero(~box.periodic), (-1, 1)):
            end = (box.lower if side < 0 else box.upper)[axis]
            gap = np.abs(self._position(nodes)[:, axis] - end)
            rows = np.flatnonzero(gap <= 1e-13 * box.extent[axis])
            outward = side * self._jet(nodes[rows]).inverse[:, axis]
            found.append((rows, outward / np.linalg.norm(outward, axis=1, keepdims=True)))
        return np.concatenate([rows for rows, _ in found]), np.concatenate([v for _, v in found])

    def _cells(self, nodes: Nodes) -> np.ndarray:
        require_meshable(self._dim)
        if self._dim == 1:
            return self._box.segments(self._position(nodes))
        if nodes.lattice is not None:
            return self._box.lattice_triangles(nodes.lattice)
        return self._box.delaunay_triangles(self._position(nodes), self._stretch())

    def _midpoints(self, nodes: Nodes, edges: np.ndarray) -> Nodes:
        chart = self._box.halfway(*self._position(nodes)[edges.T])
        return Nodes(self._evaluate(self._map[0], chart), chart)

    def _periods(self) -> np.ndarray:
        return super()._periods() if self.twist else self._box.extent * self._box.periodic
