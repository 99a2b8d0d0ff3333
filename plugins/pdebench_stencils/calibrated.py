"""The local kernel, tilted row by row until its discrete moments are exact.

In tangent coordinates y the weights are w_j = p exp(lambda . (y_j, y_j y_j^T)), with lambda
such that sum w y = b and sum w y y^T = c. Then L u = sum_j w_j (u_j - u_i): the row
(w' - delta) / eps_i of a Markov kernel w' whose bandwidth is eps_i = 1 / sum w.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from pdebench import Case, Operator, Solution
from pdebench_stencils.assembly import Rows, positions
from pdebench_stencils.base import StencilMethod

#: Each round of repair: the factor on the neighbour count, and the penalty under which the
#: moments give way. Only the last two rounds are inexact.
REPAIRS = ((1.5, 0.0), (3, 0.0), (6, 0.0), (2, 1e-3), (12, 1e-3))
#: Above this misfit, the neighbourhood is no single smooth sheet.
MISFIT = 0.05


@dataclass(frozen=True)
class CalibratedKernel(StencilMethod):
    """The local kernel with exact discrete moments and positive weights; second order."""

    name = "calibrated-kernel"

    neighbors: int | None = None
    width: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_positive("width")
        if self.neighbors is not None and self.neighbors < 3:
            raise ValueError(f"neighbors must be at least 3, not {self.neighbors}")

    def suitability(self, has_mesh: bool) -> float:
        return 1.0

    def solve(self, case: Case) -> Solution:
        return self.discretize(case).solve(case, tolerance=1e-9)

    def discretize(self, case: Case) -> Operator:
        from pdebench_stencils.denoising import denoised

        case, search, smoothed = denoised(case, self.denoise)
        k, rows = self.neighbors or default_neighbors(case.dim), Rows(case, search)
        inexact = add_positive(rows, None, k, self.width)
        # A node that all but touches a Dirichlet boundary has no exact stencil, and needs none.
        if len(inexact) - len(rows.unsound) > case.boundary.dirichlet.sum() / 2:
            warnings.warn(
                f"{len(inexact)} of {len(case)} rows have no exact positive stencil and are only "
                "first order: the cloud is too coarse for its shape or for the drift "
                f"{positions(case, inexact)}",
                stacklevel=1,
            )
        rows.relax(rows.unsound, "have no positive stencil")
        chosen = {"neighbors": k, "repaired_rows": rows.repaired, "relaxed_rows": len(inexact)}
        return rows.operator(chosen | {"denoise": smoothed})


def default_neighbors(dim: int) -> int:
    return {1: 12, 2: 32}.get(dim, 7 * dim**2)


def add_positive(rows: Rows, which: np.ndarray | None, k: int, width: float = 1.0) -> np.ndarray:
    """Calibrate the rows `which` (default all). Returns those whose moments had to give way."""
    from pdebench_stencils.moments import calibrate
    from pdebench_stencils.reshaping import on_sheet

    search, dim = rows.search, rows.case.dim
    rows.restart(which, MISFIT)

    def add(
        near: np.ndarray, penalty: float = 0, sources: int = 2 * dim, flat: bool = False
    ) -> None:
        settings = float(width), float(penalty), sources
        rows.add(rows.compute(calibrate, near, 2, *settings, unfolded=flat))

    add(search.nearest(k, which), sources=1)
    for count, first in ((k, k), (k, 3 * dim + 1), (k // 2, 3 * dim + 1)):
        if len(poor := rows.misfitting):
            add(on_sheet(search, dim, poor, count, first))
    if len(poor := rows.misfitting):
        add(search.nearest(k // 2, poor), flat=True)
    inexact = np.zeros(0, dtype=int)
    for factor, penalty in REPAIRS:
        if len(unsound := rows.unsound):
            add(search.nearest(round(factor * k), unsound), penalty)
            inexact = np.union1d(inexact, unsound if penalty else unsound[:0])
    return inexact
