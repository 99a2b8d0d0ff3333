"""A problem on one set of nodes, from which every method in a comparison gets its case."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdebench.geometry.meshes import edges_of, lumped_volumes
from pdebench.manifolds.base import Nodes
from pdebench.manifolds.level_set import LevelSet
from pdebench.method.case import NODAL, Case, Chart, Surface, take_rows
from pdebench.method.contract import NEEDS, Method
from pdebench.problem.steady import Problem
from pdebench.sampling.boundary import Rim
from pdebench.sampling.equation import Equation
from pdebench.support.errors import InputError, Unsupported


@dataclass(frozen=True, eq=False)
class Offer:
    """A method's case, with what only the scoring may see."""

    case: Case
    given: list[str]
    exact: np.ndarray | None


@dataclass(frozen=True, eq=False)
class _Level:
    """The plain case on one set of nodes: with the boundary's, or with edge midpoints too."""

    nodes: Nodes
    case: Case
    rim: Rim
    exact: np.ndarray | None


class Sample:
    """The first `n` nodes of every case are the same, and are the ones scored."""

    def __init__(self, problem: Problem, size: int | None, sampling: str, seed: int) -> None:
        self.problem, self._manifold, self._seed = problem, problem.manifold, seed
        try:
            self.nodes = self._manifold.sample(size or 0, sampling, np.random.default_rng(seed))
            self.dim = self._manifold.dimension(self.nodes)
            self._equation = Equation(problem, self.nodes)
            self._base = self._level(self.nodes)
            if (
                getattr(self.nodes, "guessed_rim", False)
                and not self._base.case.boundary.reflecting
            ):
                raise InputError(
                    "a boundary condition is given, but no point of the cloud is marked: "
                    "name a column of marks with --boundary (in a study, `boundary`)"
                )
        except InputError as error:
            prefix = f"problem {problem.name!r}: " if problem.name else ""
            raise InputError(f"{prefix}{error}") from None
        self.n = len(self.nodes) - self.nodes.extra
        self.whole = self._base.case

    def _level(self, nodes: Nodes) -> _Level:
        data, rim = self._equation.at(nodes), Rim(self.problem.conditions, self._equation, nodes)
        points = nodes.points
        if self.problem.noise:
            shake = np.random.default_rng([self._seed, 1]).standard_normal(points.shape)
            points = points + self.problem.noise * shake
        terms = (data.rhs, data.a, data.drift, data.diffusion, rim.on_nodes(points))
        case = Case(points, self.dim, *terms, kappa=data.kappa, advection=data.advection)
        return _Level(nodes, case, rim, data.exact)

    @property
    def exact(self) -> np.ndarray | None:
        return None if self._base.exact is None else self._base.exact[: self.n]

    @cached_property
    def cells(self) -> np.ndarray:
        return self._manifold.mesh(self.nodes)

    @cached_property
    def components(self) -> np.ndarray:
        """A label for each node, the extra ones included."""
        return self._manifold.components(self.nodes)

    @cached_property
    def free(self) -> np.ndarray:
        """For each component, whether u is fixed there only up to a constant."""
        boundary = self.whole.boundary
        anchored = self.whole.a != 0
        anchored[boundary.nodes[boundary.alpha != 0]] = True
        return np.bincount(self.components, anchored) == 0

    @cached_property
    def weights(self) -> np.ndarray:
        """(n,) volumes: a given mesh's own, or else Voronoi cells of the noise-free nodes."""
        from pdebench.geometry.volumes import volume_weights

        points, boundary = self.nodes.points, self.whole.boundary
        if not self._manifold.smooth:
            try:
                return lumped_volumes(points, self.cells)
            except Unsupported:
                pass
        boundary = replace(boundary, points=points[boundary.nodes])
        return volume_weights(points[: self.n], self.dim, boundary)

    def means(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """(n,): the mean of `values` over each node's component if that is free, else 0."""
        labels = self.components[: self.n]
        total = np.bincount(labels, values if weights is None else values * weights)
        return (self.free * total / np.bincount(labels, weights))[labels]

    @cached_property
    def _curved(self) -> tuple[_Level, np.ndarray]:
        edges, index = edges_of(self.cells)
        nodes = self.nodes.extended(self._manifold.midpoints(self.nodes, edges))
        return self._level(nodes), np.hstack([self.cells, len(self.nodes) + index])

    def offer(self, method: Method) -> Offer:
        """The case with what the method asks for and no more; `Unsupported` if it cannot be had."""
        for preferred in method.prefers:
            try:
                return self._offer({*method.needs, preferred})
            except Unsupported:
                continue
        return self._offer(set(method.needs))

    def _offer(self, needs: set[str]) -> Offer:
        if self.problem.noise and needs - {"boundary-nodes", "mesh"}:
            raise Unsupported("noisy points lie on no known manifold: there is no exact geometry")
        level, cells = self._base, None
        if needs & {"mesh", "curved-mesh"}:
            level, cells = self._curved if "curved-mesh" in needs else (level, self.cells)
            needs = needs | {"boundary-nodes"}
        if not self.nodes.extra:
            needs = needs - {"boundary-nodes"}
        inner = self.nodes.extra and "boundary-nodes" not in needs
        rows = np.arange(self.n if inner else len(level.nodes))
        # Copies, so that no method can change what the next one is given.
        case = replace(level.case, **{k: take_rows(getattr(level.case, k), rows) for k in NODAL})
        if inner:
            case = replace(case, boundary=replace(case.boundary, nodes=rows[:0]))
        nodes, exact = level.nodes[rows], None if level.exact is None else level.exact[rows]

        extras = self._geometry(needs, nodes)
        if cells is not None:
            extras["mesh"] = level.rim.on_mesh(case.points, cells, self.dim)
        return Offer(replace(case, **extras), ["points", *(n for n in NEEDS if n in needs)], exact)

    def _geometry(self, needs: set[str], nodes: Nodes) -> dict[str, Any]:
        manifold = self._manifold
        extras: dict[str, Any] = {}
        if "chart" in needs:
            periods = manifold.periods()
            extras["chart"] = Chart(manifold.position(nodes), periods, manifold.jet(nodes))
        if "curvature" in needs:
            extras["curvature"] = manifold.jet(nodes)
        if "tangents" in needs:
            extras["tangents"] = np.linalg.qr(manifold.jet(nodes).jacobian)[0]
        if "surface" in needs:
            if not isinstance(manifold, LevelSet):
                raise Unsupported("this manifold is not given by an equation")
            extras["surface"] = Surface(
                manifold.equation,
                lambda points: self._equation.at(Nodes(manifold.project(points))).rhs,
            )
        return extras
