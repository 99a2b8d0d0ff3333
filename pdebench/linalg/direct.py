"""The direct solver: LU, with one diagonal entry changed in each free component."""

import numpy as np
from scipy import sparse

from pdebench.linalg.factors import Factors
from pdebench.linalg.system import LinearSystem
from pdebench.support.errors import SolverError

_WEAK_PIN = 1e-4  # a pin with less of the null vector's peak loses enough digits to factor again


class DirectSolver:
    """Solves A u = b - shift * column by LU, with one unknown shift for each free component.

    Adding 1 or -1 to one diagonal entry (the *pin*) makes a free component nonsingular and keeps it
    sparse. The pinned matrix is well conditioned only if the left null vector of A is large at the
    pin. The first guess is the column of largest norm; if the null vector is small there, the pin
    is moved to the vector's peak and A is factored again.
    """

    name = "direct"
    iterations = 0

    def __init__(self, system: LinearSystem) -> None:
        self.system = system
        self._scaled = sparse.diags_array(1 / system.row_norms) @ system.matrix
        self._factor(abs(self._scaled).sum(axis=0))
        if system.singular:
            null = np.abs(self._left_null)
            if (null[self._pins] < _WEAK_PIN * null[self._best_rows(null)]).any():
                self._factor(null)

    def _best_rows(self, score: np.ndarray) -> np.ndarray:
        """Return the row with the highest `score` in each free component."""
        system = self.system
        order = np.lexsort((-score, system.labels))
        return order[np.searchsorted(system.labels[order], np.flatnonzero(system.free))]

    def _factor(self, score: np.ndarray) -> None:
        """Pin the rows with the highest `score`, factor, and find the left null vector."""
        system = self.system
        self._pins = self._best_rows(score)
        pinned = np.zeros(system.count)
        pinned[self._pins] = np.where(system.matrix.diagonal()[self._pins] < 0, -1.0, 1.0)
        try:
            self._lu = Factors(self._scaled + sparse.diags_array(pinned))
        except SolverError:
            raise SolverError("the matrix is singular beyond one constant a component") from None
        self._left_null = self._lu.solve(pinned, transposed=True) if system.singular else pinned

    def left_null_vector(self) -> np.ndarray:
        """Return w with A^T w = 0 on each free component."""
        return self._left_null / self.system.row_norms

    def solve(self, rhs: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return u, after one step of iterative refinement, and each row's shift."""
        system, null = self.system, self.left_null_vector()
        shift = system.ratio(null * rhs, null * column)
        target = (rhs - shift * column) / system.row_norms
        values = self._lu.solve(target)
        values += self._lu.solve(target - self._scaled @ values)
        return values - system.mean(values), shift
