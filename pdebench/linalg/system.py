"""A sparse matrix with its row norms and the components on which it is singular."""

from copy import copy

import numpy as np
from scipy import sparse

from pdebench.linalg.matrices import components, multiply, row_statistics
from pdebench.support.errors import SolverError

EPS = float(np.finfo(float).eps)
_ZERO_SUM = 32 * EPS  # a row sum this small, relative to the row's norm, is round-off
#: A row of a given null space may sum to this much of its norm. A larger sum is no round-off: the
#: matrix has been changed since its null space was stated.
_STATED_ZERO_SUM = 1e-12


class LinearSystem:
    """A square matrix A, analyzed once for the direct and the iterative solver.

    A *free* component is a connected component of A's graph in which every row sums to zero. The
    solution there is determined only up to a constant. The (N,) mask `null_space` marks the rows
    that sum to zero in exact arithmetic. Without it, they are guessed from the computed sums.

    Attributes
    ----------
    row_norms : (N,) ndarray
        sum_j abs(A_ij).
    labels : (N,) ndarray of int
        The component of each row. If no row sums to zero, all rows count as one component.
    free : (C,) ndarray of bool
        Whether each component is free.
    """

    def __init__(self, matrix: sparse.csr_array, null_space: np.ndarray | None = None) -> None:
        self.matrix = matrix
        self.count = matrix.shape[0]
        _, row_sums, self.row_norms = row_statistics(matrix)
        if not np.isfinite(self.row_norms).all():
            raise SolverError("the matrix has entries that are not finite")
        if not self.row_norms.all():
            raise SolverError(f"{(self.row_norms == 0).sum()} rows of the matrix are zero")
        sums = np.abs(row_sums) / self.row_norms
        is_round_off = sums <= _ZERO_SUM
        sums_to_zero = is_round_off
        if null_space is not None:
            sums_to_zero = null_space & (sums <= _STATED_ZERO_SUM)
        self.labels = np.zeros(self.count, dtype=np.int32)
        if sums_to_zero.any() or is_round_off.any():
            self.labels = components(matrix)
        self.free = np.bincount(self.labels, ~sums_to_zero) == 0
        self.singular = bool(self.free.any())
        if (~self.free & (np.bincount(self.labels, ~is_round_off) == 0)).any():
            raise SolverError(
                "the matrix is singular to working precision: a is negligible at this length scale"
            )

    def condensed(self, complement: sparse.csr_array, kept: np.ndarray) -> "LinearSystem":
        """Return the system of a Schur `complement`, in which only the `kept` unknowns are left.

        It keeps this system's free components, and its row norms, which measure the residual.
        """
        system = copy(self)
        system.matrix, system.count = complement, len(kept)
        system.row_norms, system.labels = self.row_norms[kept], self.labels[kept]
        return system

    def component_sums(self, values: np.ndarray) -> np.ndarray:
        """Return the (C,) sums of the (N,) `values` over each component."""
        if len(self.free) == 1:
            return values.sum(keepdims=True)
        return np.bincount(self.labels, values, len(self.free))

    def to_rows(self, values: np.ndarray) -> np.ndarray:
        """Give each row the value of its component, or 0 if that component is not free.

        With one component the result has length 1, and broadcasts.
        """
        values = np.where(self.free, values, 0.0)
        return values if len(values) == 1 else values[self.labels]

    def ratio(self, numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
        """Return sum(numerator) / sum(denominator) over each row's free component, else 0."""
        divisor = np.where(self.free, self.component_sums(denominator), 1.0)
        return self.to_rows(self.component_sums(numerator) / divisor)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of `values` over each row's free component, else 0."""
        return self.ratio(values, np.broadcast_to(1.0, self.count))

    def residual(self, values: np.ndarray, rhs: np.ndarray) -> float:
        """Return the 2-norm of (A values - rhs) / row_norms."""
        return float(np.linalg.norm((multiply(self.matrix, values) - rhs) / self.row_norms))
