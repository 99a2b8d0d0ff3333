"""u = sum_j lambda_j phi(s |x - x_j|), with the equation or its boundary condition at each node."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

import pdebench
from pdebench import Case, Method, Operator, Solution, SolverError, Unsupported
from pdebench_kansa.collocation import PROFILES, Collocation

MOST_NODES = 7000
#: The largest relative residual at which the collocation equations count as solved.
ACCEPTED_RESIDUAL = 1e-2


@dataclass(frozen=True)
class Kansa(Method):
    """Kansa's dense collocation with Gaussians or inverse quadratics."""

    name = "kansa"
    needs = ("boundary-nodes",)
    prefers = ("chart", "curvature")

    shape: float | None = None
    basis: str = "gaussian"

    def __post_init__(self) -> None:
        self.require_positive("shape")
        if self.basis not in PROFILES:
            raise ValueError(f"basis must be {' or '.join(PROFILES)}, not {self.basis!r}")

    def _prepare(self, case: Case) -> tuple[Collocation, float]:
        if len(case) > MOST_NODES:
            raise Unsupported(f"its matrix is dense: the limit is {MOST_NODES} nodes")
        system, exact_geometry = Collocation.of(case), bool(case.chart or case.curvature)
        return system, self.shape or _default_shape(system, case.dim, exact_geometry)

    def discretize(self, case: Case) -> Operator:
        from pdebench_kansa.nodal import nodal_operator

        system, shape = self._prepare(case)
        operator = nodal_operator(system, *system.assemble(PROFILES[self.basis], shape), case)
        return replace(operator, chosen={} if self.shape else {"shape": shape})

    def solve(self, case: Case) -> Solution:
        """For the coefficients themselves, which takes one factorisation."""
        system, first = self._prepare(case)
        free = _free_components(case)
        for shape in [first] if self.shape else [first, 2 * first, 4 * first]:
            values, residual = self._collocate(system, shape, free)
            if residual <= ACCEPTED_RESIDUAL:
                chosen = {"residual": residual} | ({} if self.shape else {"shape": shape})
                return Solution(values, chosen=chosen)
        raise SolverError(f"collocation at shape {shape:.3g} left a residual of {residual:.1e}")

    def _collocate(
        self, system: Collocation, shape: float, free: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """With a = 0, each component gets a shift of f as an unknown, and sum lambda = 0."""
        from pdebench_kansa.dense import solve_dense

        count, extra = free.shape
        basis, matrix = system.assemble(PROFILES[self.basis], shape, extra)
        sizes = np.abs(matrix[:count]).max(axis=1)
        matrix[:count] /= sizes[:, None]
        shifts = free * (system.interior / sizes)[:, None]
        matrix[:count, count:], matrix[count:, :count] = shifts / shifts.max(axis=0), free.T
        weights, residual = solve_dense(matrix, np.r_[system.rhs / sizes, np.zeros(extra)])
        return basis @ weights[:count], residual


def _default_shape(system: Collocation, dim: int, exact_geometry: bool) -> float:
    """s = 1.2 / sqrt(h L), for spacing h and extent L = h N^(1/d).

    At a fixed s h the method stops converging, and at a fixed s L it drowns in round-off. A flat
    basis also amplifies the errors of a fitted geometry, which therefore gets s = 0.6 / h.
    """
    sites = system.embedded
    near = pdebench.neighbors(sites, 2 * dim + 1)
    spacing = np.median(np.linalg.norm(sites[near[:, -1]] - sites, axis=1))
    flatness = min(1.2 * len(sites) ** (-0.5 / dim), 0.25) if exact_geometry else 0.6
    return float(flatness / spacing)


def _free_components(case: Case) -> np.ndarray:
    """(N, m) indicators of the components on which u is fixed only up to a constant."""
    labels = pdebench.components(case.points)
    anchored = case.a != 0
    anchored[case.boundary.nodes[case.boundary.alpha != 0]] = True
    return (labels[:, None] == np.flatnonzero(np.bincount(labels, anchored) == 0)).astype(float)
