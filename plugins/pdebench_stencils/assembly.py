"""Rows found in rounds, each on the rows that the last left unsound, and their system."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import pdebench
from pdebench import Case, Operator


@dataclass(eq=False)
class Stencils:
    """Row `near[r, 0]` of L is u -> weights[r] . u[near[r]] + fluxes[r] . g[near[r]].

    g is the Neumann or Robin data, by node. Without such nodes `fluxes` has no columns.
    """

    near: np.ndarray
    weights: np.ndarray
    fluxes: np.ndarray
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
    inputs += (slots, edge.conormals, edge.alpha, monomial_table(degree, case.dim))
    fluxes = np.zeros((len(near), near.shape[1] if len(natural) else 0))
    outputs = np.zeros(near.shape), fluxes, np.zeros(len(near))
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

    def _boundary(self) -> Any:
        """The map from the boundary's data to the rows."""
        from scipy import sparse

        edge, count = self._case.boundary, len(self._case)
        by_node = sparse.csr_array((count, count))
        for number, stencils in enumerate(self._rounds if len(edge) else ()):
            places, columns = np.nonzero(stencils.fluxes)
            rows = stencils.near[places, 0]
            weights = stencils.fluxes[places, columns] * (self._round[rows] == number)
            by_node += sparse.csr_array(
                (weights, (rows, stencils.near[places, columns])), by_node.shape
            )
        return by_node[:, edge.nodes]

    def _matrix(self) -> Any:
        """Straight into CSR; each row's first entry is its diagonal. Frees the rounds."""
        from scipy import sparse

        from pdebench_stencils.algebra import scatter

        count = len(self._case)
        lengths = np.array([stencils.near.shape[1] for stencils in self._rounds])[self._round]
        starts = np.r_[0, np.cumsum(lengths)]
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        columns, data = np.empty(starts[-1], dtype=starts.dtype), np.empty(starts[-1])
        while self._rounds:
            stencils = self._rounds.pop()
            rows = np.flatnonzero(self._round == len(self._rounds))
            inputs = (
                starts[rows].astype(np.int64),
                self._place[rows],
                stencils.near,
                stencils.weights,
            )
            pdebench.for_rows(scatter, len(rows), inputs, (columns, data))
        return sparse.csr_array((data, columns, starts), shape=(count, count))

    def operator(self, chosen: dict[str, Any]) -> Operator:
        """a + L. The rows of Dirichlet nodes are left to the driver."""
        boundary, matrix = self._boundary(), self._matrix()
        matrix.data[matrix.indptr[:-1]] += self._case.a
        return Operator(matrix, boundary=boundary, chosen=chosen)
