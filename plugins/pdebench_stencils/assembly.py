"""Rows that are found in rounds, each round on the rows that the last one left, and their system."""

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

    @classmethod
    def blank(cls, near: np.ndarray) -> Stencils:
        return cls(near, np.zeros(near.shape), np.zeros(len(near)), np.zeros(len(near)))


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
            from pdebench_stencils.algebra import scatter

            inputs = (
                starts[rows].astype(np.int64),
                self._place[rows],
                stencils.near,
                stencils.weights,
            )
            pdebench.for_rows(scatter, len(rows), inputs, (columns, data))
        return sparse.csr_array((data, columns, starts), shape=(count, count)), known

    def solve(self, flux_rows: bool, tolerance: float, chosen: dict[str, Any]) -> Solution:
        """Add a and the boundary conditions, and solve.

        With `flux_rows`, the stencil at a Neumann or Robin node is that of -du/dnu, not of L.
        """
        case, edge = self._case, self._case.boundary
        matrix, known = self._matrix()
        zeroth, rhs, equation = case.a.copy(), case.rhs - known, np.ones(len(case))
        imposed = edge.dirichlet | flux_rows
        nodes = edge.nodes[imposed]
        zeroth[nodes], rhs[nodes], equation[nodes] = -edge.alpha[imposed], -edge.data[imposed], 0
        for row in edge.nodes[edge.dirichlet]:
            matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]] = 0
        matrix.data[matrix.indptr[:-1]] += zeroth
        values = pdebench.solve_linear(matrix, rhs, mass=equation, tolerance=tolerance)
        return Solution(
            values, operator=lambda u: np.where(equation, matrix @ u + known, np.nan), chosen=chosen
        )


def flux_slots(case: Case) -> np.ndarray:
    """(N,): each Neumann or Robin node's entry in `case.boundary`; -1 for other nodes."""
    slots = np.full(len(case), -1)
    natural = np.flatnonzero(~case.boundary.dirichlet)
    slots[case.boundary.nodes[natural]] = natural
    return slots
