"""Static condensation: the unknowns inside the cells of high-order elements are eliminated."""

import numpy as np
from scipy.sparse import csr_array

from pdebench.linalg.controls import SolverLimits
from pdebench.linalg.iterative import IterativeSolver
from pdebench.linalg.matrices import components, multiply, residual, sparse_product
from pdebench.linalg.system import LinearSystem
from pdebench.support.errors import SolverError

_LARGEST_BLOCK = 10  # a triangle's inner unknowns at order 6; a larger block may span several cells


class CondensedSolver:
    """An `IterativeSolver` that iterates on the Schur complement of the cells' inner unknowns.

    Those are the unknowns that `coarse` interpolates from more than two vertices. Their block D of
    A is block diagonal. With B and C the blocks that couple them to the other unknowns, whose own
    block is E, the complement is E - C D^-1 B. At order 4 it has 10 of every 16 unknowns, and the
    patches of the smoother are half as wide. Its residual is that of the whole system.

    References
    ----------
    E. L. Wilson, "The static condensation algorithm", Int. J. Numer. Methods Eng. 8 (1974).
    """

    name = IterativeSolver.name

    def __init__(
        self, system: LinearSystem, tolerance: float, limits: SolverLimits, coarse: csr_array
    ) -> None:
        self.system, matrix = system, system.matrix
        self._inverse = _inverse_of_blocks(matrix, np.diff(coarse.indptr) > 2)
        self._kept = kept = np.flatnonzero(np.diff(self._inverse.indptr) == 0).astype(np.int32)
        if len(kept) < system.count:
            system = system.condensed(_schur_complement(matrix, self._inverse, kept), kept)
        self._solver = IterativeSolver(system, tolerance, limits, coarse[kept])

    @property
    def iterations(self) -> int:
        return self._solver.iterations

    def solve(self, rhs: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return u and each row's shift, as `IterativeSolver.solve` does."""
        system, kept = self.system, self._kept
        values, shift = self._solver.solve(self._condensed(rhs), self._condensed(column))
        if len(system.free) > 1:
            by_component = np.zeros(len(system.free))
            by_component[system.labels[kept]] = shift
            shift = system.to_rows(by_component)
        values = self._padded(values)
        values += multiply(self._inverse, residual(system.matrix, values, rhs - shift * column))
        return values - system.mean(values), shift

    def left_null_vector(self) -> np.ndarray:
        """Return w with A^T w = 0."""
        null = self._padded(self._solver.left_null_vector())
        return null - self._inverse.T @ (self.system.matrix.T @ null)

    def _condensed(self, rhs: np.ndarray) -> np.ndarray:
        """Return the complement's right-hand side."""
        return residual(self.system.matrix, multiply(self._inverse, rhs), rhs)[self._kept]

    def _padded(self, values: np.ndarray) -> np.ndarray:
        """Return the kept unknowns' `values`, with zeros for the inner ones."""
        padded = np.zeros(self.system.count)
        padded[self._kept] = values
        return padded


def _inverse_of_blocks(matrix: csr_array, is_inner: np.ndarray) -> csr_array:
    """Return D^-1 in the shape of A, for the small connected blocks D among the inner unknowns.

    The rows of all other unknowns are empty.
    """
    inner = np.flatnonzero(is_inner).astype(np.int32)
    if not 0 < len(inner) < len(is_inner):
        return csr_array(matrix.shape)
    among = matrix[inner][:, inner]
    labels = components(among)
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    inverse = csr_array(matrix.shape)
    for size in np.flatnonzero(np.bincount(sizes)[: _LARGEST_BLOCK + 1]):
        members = order[sizes[labels[order]] == size].reshape(-1, size)
        rows, columns = np.repeat(members, size), np.tile(members, size).ravel()
        try:
            entries = np.linalg.inv(among[rows, columns].reshape(-1, size, size))
        except np.linalg.LinAlgError:
            raise SolverError("the matrix is singular inside a cell") from None
        inverse += csr_array((entries.ravel(), (inner[rows], inner[columns])), matrix.shape)
    return inverse


def _schur_complement(matrix: csr_array, inverse: csr_array, kept: np.ndarray) -> csr_array:
    """Return the `kept` rows of A (I - D^-1 A), in the `kept` columns."""
    numbers = np.arange(len(kept), dtype=np.int32)
    pad = csr_array((np.ones(len(kept)), (kept, numbers)), (inverse.shape[0], len(kept)))
    return sparse_product(matrix, pad - sparse_product(inverse, matrix)[:, kept], kept)
