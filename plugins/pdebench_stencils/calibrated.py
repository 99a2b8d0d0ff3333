"""The local kernel, tilted row by row until its discrete moments are exact.

In tangent coordinates y the weights are w_j = p exp(lambda . (y_j, y_j y_j^T)), with lambda
such that sum w y = b and sum w y y^T = c. Then L u = sum_j w_j (u_j - u_i): the row
(w' - delta) / eps_i of a Markov kernel w' whose bandwidth is eps_i = 1 / sum w.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import pdebench
from pdebench import Case, Method, Operator, Solution, SolverError
from pdebench_stencils.assembly import Rows, compute

#: Each round of repair: the factor on the neighbour count, and the penalty under which the
#: moments give way. Only the last two rounds are inexact.
REPAIRS = ((1.5, 0.0), (3, 0.0), (6, 0.0), (2, 1e-3), (12, 1e-3))


@dataclass(frozen=True)
class CalibratedKernel(Method):
    """The local kernel with exact discrete moments and positive weights; second order."""

    name = "calibrated-kernel"
    needs = ("boundary-nodes",)
    spatial_order = True

    neighbors: int | None = None
    width: float = 1.0

    def __post_init__(self) -> None:
        self.require_positive("width")
        if self.neighbors is not None and self.neighbors < 3:
            raise ValueError(f"neighbors must be at least 3, not {self.neighbors}")

    def suitability(self, has_mesh: bool) -> float:
        return 1.0

    def solve(self, case: Case) -> Solution:
        return self.discretize(case).solve(case, tolerance=1e-9)

    def discretize(self, case: Case) -> Operator:
        from pdebench_stencils.moments import calibrate

        k = self.neighbors or {1: 12, 2: 32}.get(case.dim, 7 * case.dim**2)
        rows, width = Rows(case), float(self.width)
        rows.add(compute(calibrate, case, pdebench.neighbors(case.points, k), 2, width, 0.0, 1))
        relaxed = 0
        for factor, penalty in REPAIRS:
            if len(unsound := rows.unsound):
                near = pdebench.neighbors(case.points, round(factor * k), unsound)
                rows.add(compute(calibrate, case, near, 2, width, penalty, 2 * case.dim))
                relaxed += len(unsound) - len(rows.unsound) if penalty else 0
        if len(rows.unsound):
            raise SolverError(f"{len(rows.unsound)} rows have no positive stencil")
        # A node that all but touches a Dirichlet boundary has no exact stencil, and needs none.
        if relaxed > case.boundary.dirichlet.sum() / 2:
            warnings.warn(
                f"{relaxed} of {len(case)} rows have no exact positive stencil and are only "
                "first order: the cloud is too coarse there for its shape or for the drift",
                stacklevel=1,
            )
        chosen = {"neighbors": k, "repaired_rows": rows.repaired, "relaxed_rows": relaxed}
        return rows.operator(chosen)
