"""Collecting the best stencil for each row, and assembling the sparse operator."""

import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

import pdebench
from pdebench import Case, Operator, Unsupported
from pdebench_stencils.algebra import scatter
from pdebench_stencils.arrays import DIRICHLET, INTERIOR, OperatorCoefficients, StencilWeights
from pdebench_stencils.gradient import StencilGradient
from pdebench_stencils.row_kernels import RowKernel

BENT = 0.02  # above this misfit a stencil's graph misses the bend, and errors can reach order 1
#: The shares of rows above which to warn. Lower ones would warn of every scan's few sharp places.
MAX_UNFOLDED_SHARE, MAX_BENT_SHARE = 0.01, 0.05


class StencilBatch(NamedTuple):
    """The neighbours (R, k), centre first, and the weights of some rows, and what made them."""

    near: np.ndarray
    weights: StencilWeights
    kernel: RowKernel | None = None


class StencilBuilder:
    """The best stencil so far for each row, found in rounds.

    The first round covers every row, and later ones retry the rows that are still poor. `quality`
    and `misfit` (N,) describe each row's best stencil, as in `StencilWeights`. The rows
    `unfolded` have neighbours on no smooth sheet, as at a crease.
    """

    def __init__(self, case: Case, search: pdebench.Neighborhoods) -> None:
        edge, count = case.boundary, len(case)
        self.case, self.search = case, search
        self._tolerance, self._rounds = 1.0, list[StencilBatch]()
        self._active = np.ones(count, dtype=bool)
        self._round, self._place = np.zeros(count, np.int8), np.arange(count, dtype=np.int32)
        self.quality, self.misfit = np.full(count, -1, np.float32), np.zeros(count, np.float32)
        self.unfolded = np.zeros(0, dtype=int)
        self._modified = np.zeros(count, dtype=bool)
        self.quality[edge.nodes[edge.dirichlet]] = np.inf
        slots = np.full(count, INTERIOR, dtype=np.int32)
        slots[edge.nodes] = np.where(edge.dirichlet, DIRICHLET, np.arange(len(edge)))
        conditions = slots, case.flux_directions, edge.alpha
        self._coefficients = OperatorCoefficients(case.drift, case.diffusion, *conditions)

    def restart(self, rows: np.ndarray | None, tolerance: float) -> None:
        """Discard the stencils of these rows, and make them the only active ones.

        None, before the first round, means all rows. `tolerance` is the largest acceptable misfit.
        """
        self._tolerance = tolerance
        if rows is not None:
            self._active[:], self._active[rows] = False, True
            self.quality[rows], self.misfit[rows] = -1, 0

    @property
    def unsound(self) -> np.ndarray:
        """The active rows whose stencil is missing or ill conditioned."""
        return np.flatnonzero((self.quality < 1) & self._active)

    @property
    def misfitting(self) -> np.ndarray:
        """The active rows whose neighbours lie farther than the tolerance from their graph."""
        return np.flatnonzero((self.misfit > self._tolerance) & self._active)

    @property
    def repaired(self) -> int:
        """How many rows are not the plain formula on the nearest points."""
        return int(((self._round > 0) | self._modified).sum())

    def compute(
        self,
        kernel: Callable[..., None],
        near: np.ndarray,
        degree: int,
        *settings: float,
        unfolded: bool = False,
    ) -> StencilBatch:
        """Run a row kernel on the neighbourhoods `near`, with the monomials up to `degree`."""
        row_kernel, weights = (
            RowKernel(kernel, degree, settings, unfolded),
            self._zero_weights(near),
        )
        row_kernel.run(self.case.points, self.case.dim, self._coefficients, near, weights)
        return StencilBatch(near, weights, row_kernel)

    def _zero_weights(self, near: np.ndarray) -> StencilWeights:
        has_fluxes = not self.case.boundary.dirichlet.all()
        return StencilWeights.for_operator(len(near), near.shape[1], has_fluxes)

    def _merit(self, quality: np.ndarray, misfit: np.ndarray) -> np.ndarray:
        """Return the score by which a row's stencils are compared: quality over excess misfit^2."""
        return quality / np.maximum(misfit / np.float32(self._tolerance), 1) ** 2

    def add(self, stencils: StencilBatch) -> None:
        """Record a round, whose stencils replace those that they improve on."""
        rows, weights = stencils.near[:, 0], stencils.weights
        np.minimum(weights.misfit, 1, out=weights.misfit)
        before = self._merit(self.quality[rows], self.misfit[rows])
        better = self._merit(weights.quality, weights.misfit) > before
        places = np.flatnonzero(better)
        rows = rows[places]
        self._round[rows], self._place[rows] = len(self._rounds), places
        self.quality[rows], self.misfit[rows] = weights.quality[places], weights.misfit[places]
        self._modified[rows] = weights.modified[places]
        self._rounds.append(stencils)

    def add_averages(self, rows: np.ndarray, why: str) -> None:
        """Give these rows a Gaussian average scaled to the diffusion's trace, and warn.

        This is the last resort: the rows are stable, but not consistent.
        """
        if not len(rows):
            return
        case, near = self.case, self.search.nearest(4 * self.case.dim + 3, rows)
        squares = ((case.points[near] - case.points[rows, None]) ** 2).sum(axis=2)
        weights = self._zero_weights(near)
        values = np.exp(-squares / squares.mean(axis=1, keepdims=True)) * (squares > 0)
        frames = pdebench.local_frames(case.points, near, case.dim)
        trace = np.einsum("rad,rab,rbd->r", frames, case.diffusion[rows], frames)
        weights.values[:] = values * (trace / (values * squares).sum(axis=1))[:, None]
        weights.values[:, 0], weights.quality[:] = -weights.values.sum(axis=1), 1
        self.add(StencilBatch(near, weights))
        warnings.warn(
            f"{len(rows)} of {len(case)} rows {why} and were relaxed to a plain average, which is "
            f"not consistent: {self.positions(rows)}",
            stacklevel=1,
        )

    def check_unrepaired(self, poor: np.ndarray, why: str) -> None:
        """After a single round, decline if a row has no weights, and warn of the `poor` (N,) rows.

        `why` says what is wrong with a row that has no weights.
        """
        values = self._rounds[0].weights.values
        usable = np.isfinite(values).all(axis=1) & values.any(axis=1)
        if len(rows := np.flatnonzero(~usable & (self._coefficients.slots != DIRICHLET))):
            raise Unsupported(f"with repair=false, {len(rows)} rows {why}: {self.positions(rows)}")
        if len(rows := np.flatnonzero(poor)):
            warnings.warn(
                f"with repair=false, {len(rows)} of {len(self.case)} rows keep a poor stencil, "
                f"and the result may be far off: {self.positions(rows)}",
                stacklevel=1,
            )

    def warn_of_shape(self) -> None:
        """Warn if many rows, once repaired, still lie at creases or on bends that they miss."""
        bent, count = np.flatnonzero(self.misfit > BENT), len(self.case)
        for rows, share, where in (
            (self.unfolded, MAX_UNFOLDED_SHARE, "at creases"),
            (bent, MAX_BENT_SHARE, "on bends too tight for the nodes"),
        ):
            if len(rows) > share * count:
                warnings.warn(
                    f"the result may be far off: {len(rows)} of {count} rows lie {where}, "
                    f"{self.positions(rows)}",
                    stacklevel=1,
                )
                return

    def positions(self, rows: np.ndarray) -> str:
        """Return the positions of the first three rows, for a message."""
        listed = ", ".join(map(pdebench.format_point, self.case.points[rows[:3]]))
        return f"at {listed} and elsewhere" if len(rows) > 3 else f"at {listed}"

    def _boundary_matrix(self) -> sparse.csr_array:
        """Return the (N, M) map from the boundary data to the rows."""
        edge, count = self.case.boundary, len(self.case)
        by_node = sparse.csr_array((count, count))
        for number, stencils in enumerate(self._rounds if len(edge) else ()):
            places, columns = np.nonzero(stencils.weights.fluxes)
            rows = stencils.near[places, 0]
            weights = stencils.weights.fluxes[places, columns] * (self._round[rows] == number)
            entries = rows, stencils.near[places, columns]
            by_node += sparse.csr_array((weights, entries), by_node.shape)
        return by_node[:, edge.nodes]

    def _matrix(self) -> sparse.csr_array:
        """Return L in CSR form, with each row's diagonal entry first. Frees the rounds."""
        count = len(self.case)
        lengths = np.array([stencils.near.shape[1] for stencils in self._rounds])[self._round]
        starts = np.r_[0, np.cumsum(lengths)]
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        columns, data = np.empty(starts[-1], dtype=starts.dtype), np.empty(starts[-1])
        while self._rounds:
            stencils = self._rounds.pop()
            rows = np.flatnonzero(self._round == len(self._rounds))
            targets = starts[rows].astype(np.int64)
            inputs = targets, self._place[rows], stencils.near, stencils.weights.values
            pdebench.for_rows(scatter, len(rows), inputs, (columns, data))
        return sparse.csr_array((data, columns, starts), shape=(count, count))

    def operator(self, chosen: Mapping[str, int]) -> Operator:
        """Return a + L. The rows of Dirichlet nodes are left to the driver."""
        case, kernels = self.case, [stencils.kernel for stencils in self._rounds]
        boundary, matrix = self._boundary_matrix(), self._matrix()
        matrix.data[matrix.indptr[:-1]] += case.a
        stencils = matrix.indptr, matrix.indices, kernels, self._round
        gradient = StencilGradient(case.points, case.dim, self._coefficients, *stencils)
        return Operator(matrix, boundary=boundary, gradient=gradient, chosen=chosen)
