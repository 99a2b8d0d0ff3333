"""Rows found in rounds, each on the rows that the last left unsound, and their system."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import pdebench
from pdebench import Case, Operator
from pdebench_stencils.arrays import FIXED, INNER, Patches, Terms, Weights


@dataclass(frozen=True, eq=False)
class Stencils:
    near: np.ndarray
    weights: Weights


def patches(
    points: np.ndarray, near: np.ndarray, dim: int, degree: int, unfolded: bool = False
) -> Patches:
    """Each neighbourhood in its own principal frame."""
    from pdebench_stencils.graphs import monomial_table

    frames = pdebench.local_frames(points, near, dim)
    return Patches(points, near, frames, monomial_table(degree, dim), unfolded)


def positions(case: Case, rows: np.ndarray) -> str:
    places = (f"({', '.join(f'{x:.5g}' for x in point[:6])})" for point in case.points[rows[:3]])
    return f"at {', '.join(places)}{' and elsewhere' * (len(rows) > 3)}"


class Rows:
    """The best stencil so far for each row.

    Of the rows of the last `restart`, one is `unsound` while its stencil is ill conditioned, and
    `misfitting` while its points lie more than the tolerance from their fitted graph.
    """

    def __init__(self, case: Case, search: pdebench.Neighborhoods) -> None:
        edge, count = case.boundary, len(case)
        self.case, self.search = case, search
        self._tolerance, self._rounds = 1.0, list[Stencils]()
        self._open = np.ones(count, dtype=bool)
        self._round, self._place = np.zeros(count, np.int8), np.arange(count, dtype=np.int32)
        self.quality, self.misfit = np.full(count, -1, np.float32), np.zeros(count, np.float32)
        self._mended = np.zeros(count, dtype=bool)
        self.quality[edge.nodes[edge.dirichlet]] = np.inf
        slots = np.full(count, INNER, dtype=np.int32)
        slots[edge.nodes] = np.where(edge.dirichlet, FIXED, np.arange(len(edge)))
        self._terms = Terms(case.drift, case.diffusion, slots, edge.conormals, edge.alpha)

    def restart(self, which: np.ndarray | None, tolerance: float) -> None:
        """Give up the stencils of these rows (default all), and look at no others."""
        self._tolerance = tolerance
        if which is not None:
            self._open[:], self._open[which] = False, True
            self.quality[which], self.misfit[which] = -1, 0

    @property
    def unsound(self) -> np.ndarray:
        return np.flatnonzero((self.quality < 1) & self._open)

    @property
    def misfitting(self) -> np.ndarray:
        return np.flatnonzero((self.misfit > self._tolerance) & self._open)

    @property
    def repaired(self) -> int:
        """How many rows are not the plain formula on the nearest points."""
        return int(((self._round > 0) | self._mended).sum())

    def compute(
        self, kernel: Any, near: np.ndarray, degree: int, *settings: Any, unfolded: bool = False
    ) -> Stencils:
        """Run a row kernel on the neighbourhoods `near`."""
        case, weights = self.case, self._blank(near)
        inputs = (patches(case.points, near, case.dim, degree, unfolded), self._terms, *settings)
        pdebench.for_rows(kernel, len(near), inputs, (weights,), grain=128)
        return Stencils(near, weights)

    def _blank(self, near: np.ndarray) -> Weights:
        fluxes = np.zeros((len(near), near.shape[1] * (not self.case.boundary.dirichlet.all())))
        quality, misfit = np.zeros((2, len(near)), np.float32)
        return Weights(np.zeros(near.shape), fluxes, quality, misfit, np.zeros(len(near), bool))

    def _merit(self, quality: np.ndarray, misfit: np.ndarray) -> np.ndarray:
        return quality / np.maximum(misfit / np.float32(self._tolerance), 1) ** 2

    def add(self, stencils: Stencils) -> None:
        """The first round covers every row. Later ones replace those that they improve."""
        rows, weights = stencils.near[:, 0], stencils.weights
        np.minimum(weights.misfit, 1, out=weights.misfit)
        before = self._merit(self.quality[rows], self.misfit[rows])
        better = self._merit(weights.quality, weights.misfit) > before
        places = np.flatnonzero(better)
        rows = rows[places]
        self._round[rows], self._place[rows] = len(self._rounds), places
        self.quality[rows], self.misfit[rows] = weights.quality[places], weights.misfit[places]
        self._mended[rows] = weights.mended[places]
        self._rounds.append(stencils)

    def relax(self, rows: np.ndarray, why: str) -> None:
        """The last resort: a plain Gaussian average of the right size, with a warning."""
        if not len(rows):
            return
        case, near = self.case, self.search.nearest(4 * self.case.dim + 3, rows)
        squares = ((case.points[near] - case.points[rows, None]) ** 2).sum(axis=2)
        weights = self._blank(near)
        values = np.exp(-squares / squares.mean(axis=1, keepdims=True)) * (squares > 0)
        frames = pdebench.local_frames(case.points, near, case.dim)
        trace = np.einsum("rad,rab,rbd->r", frames, case.diffusion[rows], frames)
        weights.values[:] = values * (trace / (values * squares).sum(axis=1))[:, None]
        weights.values[:, 0], weights.quality[:] = -weights.values.sum(axis=1), 1
        self.add(Stencils(near, weights))
        warnings.warn(
            f"{len(rows)} of {len(case)} rows {why} and were relaxed to a plain average, which is "
            f"not consistent: {positions(case, rows)}",
            stacklevel=1,
        )

    def _boundary(self) -> Any:
        """The map from the boundary's data to the rows."""
        from scipy import sparse

        edge, count = self.case.boundary, len(self.case)
        by_node = sparse.csr_array((count, count))
        for number, stencils in enumerate(self._rounds if len(edge) else ()):
            places, columns = np.nonzero(stencils.weights.fluxes)
            rows = stencils.near[places, 0]
            weights = stencils.weights.fluxes[places, columns] * (self._round[rows] == number)
            by_node += sparse.csr_array(
                (weights, (rows, stencils.near[places, columns])), by_node.shape
            )
        return by_node[:, edge.nodes]

    def _matrix(self) -> Any:
        """Straight into CSR; each row's first entry is its diagonal. Frees the rounds."""
        from scipy import sparse

        from pdebench_stencils.algebra import scatter

        count = len(self.case)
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
                stencils.weights.values,
            )
            pdebench.for_rows(scatter, len(rows), inputs, (columns, data))
        return sparse.csr_array((data, columns, starts), shape=(count, count))

    def operator(self, chosen: dict[str, Any]) -> Operator:
        """a + L. The rows of Dirichlet nodes are left to the driver."""
        boundary, matrix = self._boundary(), self._matrix()
        matrix.data[matrix.indptr[:-1]] += self.case.a
        return Operator(matrix, boundary=boundary, chosen=chosen)
