"""L is approximated by (J - I) / eps, with J the Markov matrix of the prototypical kernel."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import pdebench
from pdebench import Case, Method, Operator, Solution, Unsupported
from pdebench_local_kernel.bandwidth import (
    DENSITY_MARGIN,
    MARGIN,
    PROBE_NEIGHBORS,
    PROBE_ROWS,
    tune,
)


@dataclass(frozen=True)
class LocalKernel(Method):
    """Gilani and Harlim's prototypical kernel, with drift, anisotropy and debiasing."""

    name = "local-kernel"
    spatial_order = True

    epsilon: float | None = None
    density_epsilon: float | None = None
    neighbors: int | None = None
    debias: bool = True
    normal_decay: bool = True
    rule: str = "plateau"

    def __post_init__(self) -> None:
        self.require_positive("epsilon", "density_epsilon")
        if self.neighbors is not None and self.neighbors < 2:
            raise ValueError(f"neighbors must be at least 2, not {self.neighbors}")
        if self.rule not in ("plateau", "max-slope"):
            raise ValueError(f"rule must be plateau or max-slope, not {self.rule!r}")

    def discretize(self, case: Case) -> Operator:
        if not case.boundary.reflecting:
            raise Unsupported("a reflecting kernel can impose only du/dnu = 0 on the boundary")
        near, weights, _, chosen = self._generator(case)
        weights[:, 0] += case.a
        return Operator(pdebench.stencil_matrix(near, weights), chosen=chosen)

    def solve(self, case: Case) -> Solution:
        """The minimum-norm solution of (a + L) u = f."""
        operator = self.discretize(case)
        solution = operator.solve(case, least_squares=True, tolerance=1e-8)
        return replace(solution, operator=operator.matrix)

    def adjoint(self, case: Case) -> Any:
        """The sparse matrix of L* u = -div(B u) + (1/2) div div(C u).

        It is V^-1 L^T V with V = 1 / q the nodes' volumes: the kernel with its arguments swapped.
        """
        near, weights, density, _ = self._generator(case)
        return pdebench.stencil_matrix(near, weights * density[near] / density[:, None]).T.tocsr()

    def _generator(self, case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """The stencils of L = (D^-1 K q^-1 - I) / eps, the density q, and the settings used."""
        kernel = pdebench.GaussianKernel(case.points, case.diffusion, case.drift, self.normal_decay)
        plain = pdebench.GaussianKernel(case.points)
        chosen = self._choose(case, kernel, plain)
        settings = vars(self) | chosen
        near = pdebench.neighbors(case.points, settings["neighbors"])

        density = np.ones(len(case))
        if self.debias:
            density = plain.weights(near, settings["density_epsilon"]).sum(axis=1)
        weights = kernel.weights(near, settings["epsilon"])
        weights /= density[near]
        weights /= settings["epsilon"] * weights.sum(axis=1, keepdims=True)
        weights[:, 0] = -weights[:, 1:].sum(axis=1)
        return near, weights, density, chosen

    def _choose(
        self, case: Case, kernel: pdebench.GaussianKernel, plain: pdebench.GaussianKernel
    ) -> dict[str, Any]:
        """The parameters that were left automatic, and the dimension estimate."""
        rows = pdebench.probe_rows(case.points, PROBE_ROWS)
        probe = pdebench.neighbors(case.points, self.neighbors or PROBE_NEIGHBORS, rows)
        density_epsilon, dimension = tune(plain, probe, case.dim, self.rule, DENSITY_MARGIN)
        chosen: dict[str, Any] = {"dimension": dimension}
        if self.epsilon is None:
            chosen["epsilon"] = tune(kernel, probe, case.dim, self.rule, MARGIN)[0]
        if self.debias and self.density_epsilon is None:
            chosen["density_epsilon"] = density_epsilon
        if self.neighbors is None:
            reach = kernel.reach(probe, self.epsilon or chosen["epsilon"])
            if self.debias:
                reach = max(
                    reach, plain.reach(probe, self.density_epsilon or density_epsilon, 1e-4)
                )
            if (
                reach >= PROBE_NEIGHBORS
            ):  # an automatic bandwidth was chosen to fit, a given one not
                decaying = pdebench.GaussianKernel(case.points, case.diffusion, case.drift)
                if self.epsilon:
                    reach = max(reach, decaying.support(rows, self.epsilon))
                if self.debias and self.density_epsilon:
                    reach = max(reach, plain.support(rows, self.density_epsilon, 1e-4))
            chosen["neighbors"] = max(reach, 2 * case.dim + 1)
        return chosen
