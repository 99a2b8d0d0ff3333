"""A manifold given by its embedding."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pdebench.formulas import Formula
from pdebench.manifolds.base import Manifold, Nodes, derivatives, rejection_sample
from pdebench.manifolds.charts import ChartBox
from pdebench.manifolds.pieces import Piece
from pdebench.method.case_parts import Jet
from pdebench.support.errors import InputError, unknown
from pdebench.support.words import format_point

if TYPE_CHECKING:
    from sympy import Expr

    from pdebench.geometry.lagrange_cells import AddedNodes


@dataclass(frozen=True)
class Parametric(Manifold):
    """The image of a d-dimensional box under an embedding into R^n.

    The sampling "grid" takes equal steps in the chart, and "midpoint" takes the centers of such a
    grid's cells.

    Parameters
    ----------
    embedding : sequence of n formulas
        The ambient coordinates as functions of the chart's. The Jacobian must have full rank on the
        whole box, so poles are not allowed.
    ranges : mapping
        The (lower, upper) limits of each of the chart's d coordinates, by name. A limit may be a
        formula such as ``"2*pi"``.
    periodic : sequence of str, default ()
        The coordinates whose two ends are glued. The ends of the others are boundary.
    twist : mapping, default {}
        ``{"u": "v"}`` reverses v where the ends of the periodic u are glued, as on a Moebius strip.
    uniform : {"volume", "chart"}, default "volume"
        Whether random nodes are uniform by volume, or in the chart's coordinates.

    Examples
    --------
    >>> from pdebench import Parametric, Problem
    >>> cylinder = Parametric(
    ...     ["cos(t)", "sin(t)", "h"], {"t": (0, "2*pi"), "h": (0, 1)}, periodic=["t"]
    ... )
    >>> case = Problem("tube", cylinder, exact="h*sin(t)").case(200)
    >>> sorted(set(case.boundary.points[:, 2].tolist()))
    [0.0, 1.0]
    """

    embedding: Sequence[Formula]
    ranges: Mapping[str, tuple[Formula, Formula]]
    periodic: Sequence[str] = ()
    twist: Mapping[str, str] = field(default_factory=dict)
    uniform: str = "volume"

    @property
    def _dim(self) -> int:
        return len(self.ranges)

    @property
    def _periodic_names(self) -> list[str]:
        return [self.periodic] if isinstance(self.periodic, str) else [*map(str, self.periodic)]

    @cached_property
    def _box(self) -> ChartBox:
        from pdebench.formulas.parsing import parse

        if self.uniform not in ("volume", "chart"):
            raise unknown("value of uniform", self.uniform, ["volume", "chart"])
        axes = [str(name) for name in self.ranges]
        for name in (*self._periodic_names, *self.twist, *self.twist.values()):
            if name not in axes:
                raise unknown("chart coordinate", name, axes)
        limits = [[float(parse(end, {}, "a range")) for end in r] for r in self.ranges.values()]
        if any(len(pair) != 2 or pair[0] >= pair[1] for pair in limits):
            raise InputError("each range of the chart must be (lower, upper), in that order")
        lower, upper = np.array(limits).T
        flips = {axes.index(seam): axes.index(axis) for seam, axis in self.twist.items()}
        return ChartBox(lower, upper, np.isin(axes, self._periodic_names), flips)

    @cached_property
    def _symbols(self) -> dict[str, Expr]:
        from pdebench.formulas.parsing import symbol

        return {str(name): symbol(f"chart:{name}") for name in self.ranges}

    @cached_property
    def _formulas(self) -> tuple[list[Expr], list[list[Expr]], list[list[list[Expr]]]]:
        """The embedding, its Jacobian and its Hessian."""
        from pdebench.formulas.parsing import parse

        embedding = [parse(item, self._symbols, "the embedding") for item in self.embedding]
        both = [derivatives(item, [*self._symbols.values()]) for item in embedding]
        return embedding, [first for first, _ in both], [second for _, second in both]

    def names(self, nodes: Nodes) -> dict[str, Expr]:
        embedding = dict(zip(super().variables(nodes), self._formulas[0], strict=True))
        return {name: embedding[x] for name, x in super().names(nodes).items()} | self._symbols

    def variables(self, nodes: Nodes) -> list[Expr]:
        return list(self._symbols.values())

    def _embed(self, chart: np.ndarray) -> np.ndarray:
        """Return the (N, n) points with these (N, d) coordinates."""
        return np.array(self.evaluator(Nodes(chart, chart))(self._formulas[0]))

    def _jacobian(self, chart: np.ndarray) -> np.ndarray:
        return self.evaluator(Nodes(chart, chart))(self._formulas[1])

    def as_piece(self) -> Piece:
        """Return this surface as one piece of a `Piecewise` surface.

        Returns
        -------
        Piece
            The chart's rectangle with its embedding. The ends of a periodic axis are two edges,
            which are glued like any others that coincide.

        Raises
        ------
        InputError
            If the dimension is not 2.
        """
        if self._dim != 2:
            raise InputError(f"a piece is a surface, and this one has dimension {self._dim}")
        (s, t), (u, v) = self._box.lower, self._box.upper
        corners = np.array([[s, t], [u, t], [u, v], [s, v]])
        return Piece(corners, self._embed, lambda at: self.jet(Nodes(at, at)), self._stretch())

    def _stretch(self) -> np.ndarray:
        """Return the mean length in space of a unit step along each axis of the chart."""
        probe = self._box.grid(4096, centered=True)[0]
        return np.linalg.norm(self._jacobian(probe), axis=1).mean(axis=0)

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> Nodes:
        box, extra, lattice = self._box, 0, None
        if sampling == "random":

            def propose(count: int) -> tuple[np.ndarray, np.ndarray]:
                chart = rng.uniform(box.lower, box.upper, (count, self._dim))
                if self.uniform == "chart":
                    return chart, np.ones(count)
                jacobian = self._jacobian(chart)
                return chart, np.sqrt(np.abs(np.linalg.det(jacobian.swapaxes(1, 2) @ jacobian)))

            inner = rejection_sample(n, propose, rng)
            coordinates = np.concatenate([inner, box.faces(n, self._stretch())])
        else:
            coordinates, lattice, extra = box.grid(n, centered=sampling == "midpoint")
        return Nodes(self._embed(coordinates), coordinates, extra, lattice)

    def jet(self, nodes: Nodes) -> Jet:
        evaluate = self.evaluator(nodes)
        jacobian = evaluate(self._formulas[1])
        metric = jacobian.swapaxes(1, 2) @ jacobian
        volume = np.linalg.det(metric)
        if not volume.min() > 1e-20 * volume.max():
            at = format_point(self.position(nodes)[np.argmin(volume)])
            raise InputError(f"the embedding is singular at chart coordinates {at}")
        return Jet(jacobian, evaluate(self._formulas[2]))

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
        self._require_meshable()
        if self._dim == 1:
            return self._box.segments(self.position(nodes))
        if nodes.lattice is not None:
            return self._box.lattice_triangles(nodes.lattice)
        return self._box.delaunay_triangles(self.position(nodes), self._stretch())

    def midpoints(self, nodes: Nodes, edges: np.ndarray) -> Nodes:
        chart = self._box.halfway(*self.position(nodes)[edges.T])
        return Nodes(self._embed(chart), chart)

    def cell_nodes(self, nodes: Nodes, added: AddedNodes) -> Nodes:
        chart = self._box.barycentric(self.position(nodes)[added.corners], added.weights)
        return Nodes(self._embed(chart), chart)

    def periods(self) -> np.ndarray:
        return super().periods() if self.twist else self._box.extent * self._box.periodic
