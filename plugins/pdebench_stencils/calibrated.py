"""The local kernel, tilted row by row until its discrete moments are exact.

In tangent coordinates y the weights are w_j = p exp(lambda . (y_j, y_j y_j^T)), with lambda
such that sum w y = b and sum w y y^T = c. Then L u = sum_j w_j (u_j - u_i): the row
(w' - delta) / eps_i of a Markov kernel w' whose bandwidth is eps_i = 1 / sum w.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

import pdebench
from pdebench import Case, Method, Solution, SolverError
from pdebench_stencils.assembly import Rows, Stencils, flux_slots

#: Each round of repair: the factor on the neighbour count, and the penalty that lets the
#: moments give way. Only the last round is inexact.
ROUNDS = ((1, 0.0), (1.5, 0.0), (3, 0.0), (6, 0.0), (2, 1e-3))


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
        k = self.neighbors or {1: 12, 2: 32}.get(case.dim, 7 * case.dim**2)
        rows = Rows(case)
        near = pdebench.neighbors(case.points, k)
        frames = pdebench.local_frames(
            case.points, near[:, : FRAME or 2 + 4 * case.dim**2], case.dim
        )
        rows.add(self._calibrate(case, near, frames, 0.0, 1))
        del near
        relaxed = rows.unsound[:0]
        for factor, slack in ROUNDS[1:]:
            if len(unsound := rows.unsound):
                near = pdebench.neighbors(case.points, round(factor * k), unsound)
                rows.add(self._calibrate(case, near, frames, slack, 2 * case.dim))
                relaxed = unsound if slack else relaxed
        if len(rows.unsound):
            raise SolverError(f"{len(rows.unsound)} rows have no positive stencil")
        if len(relaxed) > max(len(case.boundary) / 2, 0):
            warnings.warn(
                f"{len(relaxed)} of {len(case)} rows have no exact positive stencil and are only "
                "first order: the cloud is too coarse there for its shape or for the drift",
                stacklevel=1,
            )
        chosen = {"neighbors": k, "repaired_rows": rows.repaired, "relaxed_rows": len(relaxed)}
        return rows.solve(flux_rows=False, tolerance=1e-9, chosen=chosen)

    def _calibrate(
        self, case: Case, near: np.ndarray, frames: np.ndarray, slack: float, conditions: int
    ) -> Stencils:
        from pdebench_stencils.moments import calibrate

        edge, stencils = case.boundary, Stencils.blank(near)
        geometry = (case.points, near, frames, case.drift, case.diffusion)
        boundary = (flux_slots(case), edge.conormals, edge.alpha, edge.data)
        outputs = (stencils.weights, stencils.known, stencils.quality)
        settings = (float(self.width), slack, conditions)
        pdebench.for_rows(calibrate, len(near), (*geometry, *boundary, *settings), outputs, 256)
        return stencils


FRAME = 0
