"""Rows found in rounds, each on the rows that the last left unsound, and their system."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import pdebench
from pdebench import Case, Solution


@dataclass(eq=False)
class Stencils:
    """Row `near[r, 0]` of L is u -> weights[r] . u[near[r]] + known[r]."""

    near: np.ndarray
    weights: np.ndarray
    known: np.ndarray
    quality: np.ndarray  # a row is sound at 1 or more, and unusable at 0


def compute(kernel: Any, case: Case, near: np.ndarray, degree: int, *settings: Any) -> Stencils:
    """Run a row kernel on the neighbourhoods `near`, each in its own principal frame."""
    from pdebench_stencils.graphs import monomial_table

    edge = case.boundary
    natural = np.flatnonzero(~edge.dirichlet)
    slots = np.full(len(case), -1)  # each Neumann or Robin node's entry in the boundary
    slots[edge.nodes] = -2  # a Dirichlet node
    slots[edge.nodes[natural]] = natural
    frames = pdebench.local_frames(case.points, near, case.dim)
    inputs: tuple = (case.points, near, frames, case.drift, case.diffusion)
    inputs += (slots, edge.conormals, edge.alpha, edge.data, monomial_table(degree, case.dim))
    outputs = np.zeros(near.shape), np.zeros(len(near)), np.zeros(len(near))
    pdebench.for_rows(kernel, len(near), (*inputs, *settings), outputs, grain=128)
    return Stencils(near, *outputs)


class Rows:
    """The best stencil so far for each row."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._rounds: list[Stencils] = []
        self._round = np.zeros(len(case), dtype=int)
        self._place = np.arange(len(case))
        self.quality = np.full(len(case), -1.0)
        self.quality[case.boundary.nodes[case.boundary.dirichlet]] = np.inf

    @property
    def unsound(self) -> np.ndarray:
        return np.flatnonzero(self.quality < 1)

    @property
    def repaired(self) -> int:
        return int((self._round > 0).sum())

    def add(self, stencils: Stencils) -> None:
        """The first round covers every row; later ones replace the rows that they improve."""
        rows = stencils.near[:, 0]
        better = np.flatnonzero(stencils.quality > self.quality[rows])
        self._round[rows[better]], self._place[rows[better]] = len(self._rounds), better
        self.quality[rows[better]] = stencils.quality[better]
        self._rounds.append(stencils)

    def _matrix(self) -> tuple[Any, np.ndarray]:
        """Straight into CSR; each row's first entry is its diagonal. Frees the rounds."""
        from scipy import sparse

        from pdebench_stencils.algebra import scatter

        count = len(self._case)
        lengths = np.array([stencils.near.shape[1] for stencils in self._rounds])[self._round]
        starts = np.r_[0, np.cumsum(lengths)]
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        columns, data = np.empty(starts[-1], dtype=starts.dtype), np.empty(starts[-1])
        known = np.empty(count)
        while self._rounds:
            stencils = self._rounds.pop()
            rows = np.flatnonzero(self._round == len(self._rounds))
            known[rows] = stencils.known[self._place[rows]]
            inputs = (
                starts[rows].astype(np.int64),
                self._place[rows],
                stencils.near,
                stencils.weights,
            )
            pdebench.for_rows(scatter, len(rows), inputs, (columns, data))
        return sparse.csr_array((data, columns, starts), shape=(count, count)), known

    def solve(self, tolerance: float, chosen: dict[str, Any]) -> Solution:
        """Add a, put the Dirichlet conditions in their nodes' rows, and solve."""
        case, edge = self._case, self._case.boundary
        matrix, known = self._matrix()
        zeroth, rhs, equation = case.a.copy(), case.rhs - known, np.ones(len(case))
        fixed = edge.nodes[edge.dirichlet]
        zeroth[fixed], rhs[fixed], equation[fixed] = -1, -edge.data[edge.dirichlet], 0
        for row in fixed:
            matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]] = 0
        matrix.data[matrix.indptr[:-1]] += zeroth
        values = pdebench.solve_linear(matrix, rhs, tolerance=tolerance)
        return Solution(
            values, operator=lambda u: np.where(equation, matrix @ u + known, np.nan), chosen=chosen
        )
