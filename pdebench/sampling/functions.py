"""The need "functions": a problem's cases at points that a method chooses or draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdebench.formulas.operations import PiecewiseConstant
from pdebench.manifolds.base import Manifold, Nodes
from pdebench.manifolds.level_set import LevelSet
from pdebench.manifolds.parametric import Parametric
from pdebench.method.case import Case, with_source
from pdebench.problem.conditions import Condition
from pdebench.sampling import random_points
from pdebench.sampling.boundary import BoundarySample
from pdebench.sampling.equation import Equation, locate
from pdebench.sampling.locating import ON_EDGE, PIECEWISE, locator
from pdebench.support.errors import InputError, Unsupported

_FARTHEST = 0.1  # of the manifold's extent; a point farther from it is taken for a mistake


@dataclass(frozen=True, eq=False)
class PointSample:
    """Each species' case and boundary conditions at some nodes."""

    nodes: Nodes
    cases: list[Case]
    boundaries: list[BoundarySample]


class ProblemFunctions:
    """Evaluates a problem's formulas at any points of its manifold.

    `equations` and `conditions` have an entry for each species, and `nodes` are those of a sample.
    Raises `Unsupported` if the manifold or a term is not known at other points.
    """

    def __init__(
        self, equations: Sequence[Equation], conditions: Sequence[Sequence[Condition]], nodes: Nodes
    ) -> None:
        self._equations, self._conditions, self._nodes = equations, conditions, nodes
        self._manifold = equations[0].manifold
        if not isinstance(self._manifold, LevelSet | Parametric | PIECEWISE):
            raise Unsupported(
                "this geometry is a mesh or a cloud, with no formula for other points"
            )
        for equation, given in zip(equations, conditions, strict=True):
            if equation.kappa.has(PiecewiseConstant):
                raise Unsupported("the diffusion jumps, so L has no coefficients at every point")
            has_slope = len(self._edge_nodes) and any(c.beta and c.value is None for c in given)
            if has_slope and equation.exact is not None and equation.exact.has(PiecewiseConstant):
                raise Unsupported("the boundary data are fitted, and known only at the nodes")

    @cached_property
    def _locate(self) -> Callable[[np.ndarray], Nodes]:
        return locator(self._manifold)

    @cached_property
    def _edge_nodes(self) -> Nodes:
        return self._nodes[np.unique(self._manifold.rim(self._nodes)[0])]

    def located(self, points: np.ndarray) -> Nodes:
        """Return the nodes near the (M, n) points. Raises `InputError` if one has none near it."""
        nodes = self._locate(points)
        farthest = _FARTHEST * np.ptp(self._nodes.points, axis=0).max()
        if (off := ~(np.linalg.norm(nodes.points - points, axis=1) <= farthest)).any():
            raise InputError(f"the manifold is far from {locate(off, Nodes(points))}")
        return nodes

    def drawn(self, count: int, rng: np.random.Generator, boundary_count: int | None) -> Nodes:
        """Return `count` random nodes, followed by those of the boundary and the creases."""
        manifold = self._manifold
        if isinstance(manifold, LevelSet):
            return random_points.on_level_set(manifold, count, rng, boundary_count)
        if isinstance(manifold, Parametric):
            return random_points.in_chart(manifold, count, rng, boundary_count)
        assert isinstance(manifold, PIECEWISE)
        return self._locate(random_points.on_pieces(manifold, count, rng, boundary_count))

    def on(self, nodes: Nodes) -> PointSample:
        """Evaluate every species' equation and conditions at the nodes."""
        geometry, rim = local_geometry(self._manifold, nodes), self._rim(nodes)
        cases, boundaries = [], []
        for species, equation in enumerate(self._equations):
            conditions = BoundarySample(self._conditions[species], equation, nodes, rim)
            case = conditions.case(equation.at(nodes), nodes.points)
            cases.append(self.bound_to(replace(case, **geometry), species))
            boundaries.append(conditions)
        return PointSample(nodes, cases, boundaries)

    def bound_to(self, case: Case, species: int) -> Case:
        """Return the case of the species with that number, with `Case.at` and `Case.sample`."""
        return with_source(case, _SpeciesSource(self, species))

    def _rim(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        """Return `Manifold.rim`, which wants a node on every face, and so gets the sample's too."""
        edge = self._edge_nodes
        if not len(edge):
            return np.empty(0, dtype=int), np.empty((0, nodes.points.shape[1]))
        if nodes.places is not None and edge.places is not None:
            width = max(nodes.places.shape[1], edge.places.shape[1])
            nodes, edge = _with_places(nodes, width), _with_places(edge, width)
        rows, conormals = self._manifold.rim(nodes.extended(edge))
        return rows[rows < len(nodes)], conormals[rows < len(nodes)]


@dataclass(frozen=True, eq=False)
class _SpeciesSource:
    """The `CaseSource` of one species."""

    functions: ProblemFunctions
    species: int

    def at(self, points: np.ndarray) -> Case:
        return self.functions.on(self.functions.located(points)).cases[self.species]

    def sample(self, count: int, rng: np.random.Generator, boundary_count: int | None) -> Case:
        nodes = self.functions.drawn(count, rng, boundary_count)
        return self.functions.on(nodes).cases[self.species]


def _with_places(nodes: Nodes, width: int) -> Nodes:
    """Return the nodes with their `places` padded to this width."""
    assert nodes.places is not None
    padding = (0, 0), (0, width - nodes.places.shape[1]), (0, 0)
    return Nodes(nodes.points, places=np.pad(nodes.places, padding, constant_values=np.nan))


def local_geometry(manifold: Manifold, nodes: Nodes) -> dict[str, Any]:
    """Return the fields of `Case` that hold the exact geometry at each node, by name."""
    jet = manifold.jet(nodes)
    geometry: dict[str, Any] = {"curvature": jet, "tangents": np.linalg.qr(jet.jacobian)[0]}
    if manifold.has_creases:
        geometry["crease_conormals"] = _crease_conormals(manifold, nodes)
    return geometry


def _crease_conormals(manifold: Manifold, nodes: Nodes) -> np.ndarray:
    """Return (N, K, n): the outward conormal of each of a node's K places that is on a crease.

    At a piece's corner, the conormals of its two edges are added. A piece that a node is on twice,
    at its own seam, counts once.
    """
    assert isinstance(manifold, PIECEWISE) and nodes.places is not None
    conormals = np.zeros((*nodes.places.shape[:2], nodes.points.shape[1]))
    for number, edge in (pair for pairs in random_points.crease_edges(manifold) for pair in pairs):
        piece = manifold._pieces[number]
        rows, sides = np.nonzero(nodes.places[:, :, 0] == number)
        positions = nodes.places[rows, sides, 1:]
        if (on := piece.distance(edge, positions) < ON_EDGE * manifold._size).any():
            conormals[rows[on], sides[on]] += piece.conormals(edge, positions[on])
    pieces = nodes.places[:, :, 0]
    repeats = (pieces[:, :, None] == pieces[:, None]).sum(axis=2)
    return conormals / np.maximum(repeats, 1)[:, :, None]
