"""LU factors, for a matrix that is solved with many times."""

import re
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from pdebench.support.compiling import jit
from pdebench.support.errors import SolverError

_DISSECT_ABOVE = 2500  # unknowns; below, METIS costs more time than its ordering saves
_BACKWARD_ERROR = 1e-10  # the largest that is accepted; a smaller one forces more pivoting
_PIVOT_THRESHOLDS = (0.01, 1.0)  # tried in turn: the first keeps sparsity, the second stability
_DENSE_ROWS, _DENSE_FILL = 200, 0.4  # above both, LAPACK is faster than sparse LU
BLOCK = 4  # the number of right-hand sides that `_substitute` is unrolled for


def is_dense(matrix: sparse.sparray) -> bool:
    return matrix.shape[0] > _DENSE_ROWS and matrix.nnz > _DENSE_FILL * matrix.shape[0] ** 2


def _metis() -> ModuleType | None:
    """Return pymetis, or None on a platform for which it has no wheel."""
    try:
        import pymetis
    except ImportError:
        return None
    return pymetis


def elimination_order(matrix: sparse.sparray) -> np.ndarray | None:
    """Return an ordering of the unknowns that keeps the LU factors sparse.

    Returns None for a small, dense or diagonal matrix, which needs none. On large matrices nested
    dissection beats SuperLU's minimum degree, whose time also depends strongly on the numbering.
    Without METIS the result is the reverse Cuthill-McKee ordering. That removes the dependence on
    the numbering, and `Factors` applies minimum degree to it.

    References
    ----------
    A. George, "Nested dissection of a regular finite element mesh", SIAM J. Numer. Anal. 10 (1973).

    G. Karypis and V. Kumar, "A fast and high quality multilevel scheme for partitioning irregular
    graphs", SIAM J. Sci. Comput. 20 (1998). This describes METIS, which is used here.
    """
    if matrix.shape[0] <= _DISSECT_ABOVE or is_dense(matrix):
        return None
    upper = sparse.triu(abs(matrix) + abs(matrix.T), 1)
    graph = sparse.csr_array(upper + upper.T)
    if not graph.nnz:
        return None
    if (pymetis := _metis()) is None:
        return reverse_cuthill_mckee(graph, symmetric_mode=True)
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.array(pymetis.nested_dissection(adjacency=adjacency)[0])


class Factors:
    """The LU factors of a real or complex sparse matrix, checked on a random right-hand side.

    Pivots are taken from the diagonal where possible, which preserves the ordering. If that proves
    inaccurate, the matrix is factored again with partial pivoting; if that does too, `SolverError`
    is raised. `order` is the `elimination_order` of a matrix with the same pattern, if it is known.
    Factors that do not fit in memory raise `MemoryError`.
    """

    def __init__(self, matrix: sparse.sparray, order: np.ndarray | None = None) -> None:
        self._order = elimination_order(matrix) if order is None else order
        self._dense = is_dense(matrix)
        probe = matrix @ np.random.default_rng(0).standard_normal(matrix.shape[0])
        row_norms = abs(matrix).sum(axis=1)
        for threshold in _PIVOT_THRESHOLDS:
            self._lu = self._factor(matrix, threshold)
            with np.errstate(all="ignore"):
                values = self.solve(probe)
                error = np.abs((matrix @ values - probe) / row_norms).max() / np.abs(values).max()
            if error <= _BACKWARD_ERROR:
                return
        raise SolverError("the matrix is singular")

    def _factor(self, matrix: sparse.sparray, threshold: float) -> Any:
        """Return LAPACK's (lu, pivots) for a dense matrix, and otherwise a SuperLU object."""
        if self._dense:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinAlgWarning)
                return lu_factor(matrix.toarray(), overwrite_a=True, check_finite=False)
        if self._order is not None:
            matrix = sparse.csr_array(matrix)[self._order][:, self._order]
        is_dissected = self._order is not None and _metis() is not None
        try:
            return splu(
                sparse.csc_array(matrix),
                permc_spec="NATURAL" if is_dissected else "MMD_AT_PLUS_A",
                diag_pivot_thresh=threshold,
                options={"SymmetricMode": True},
            )
        except (RuntimeError, MemoryError, SystemError) as error:
            # SuperLU reports a failed allocation in three ways. The SystemError, of an invalid
            # argument, comes beyond 2 GB, where its count of the bytes overflows.
            if isinstance(error, RuntimeError) and not re.search("(?i)alloc|memory", str(error)):
                raise SolverError("the matrix is singular") from None
            raise MemoryError(
                f"out of memory for the LU factors of a matrix with {matrix.shape[0]:,} rows and "
                f"{matrix.nnz:,} entries"
            ) from error

    def solve(self, rhs: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Solve A x = rhs, or A^T x = rhs. `rhs` is (K,) or (K, m), and real if A is."""
        if self._dense:
            return lu_solve(self._lu, rhs, int(transposed), check_finite=False)
        if self._order is None:
            return self._lu.solve(rhs, "NT"[transposed])
        ordered = self._lu.solve(rhs[self._order], "NT"[transposed])
        values = np.empty_like(ordered)
        values[self._order] = ordered
        return values

    def symmetric_solver(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that solves for (K, BLOCK) right-hand sides; A is real symmetric.

        If no rows were exchanged, A = L D L^T, and the function reads only L, which halves the
        memory traffic. Otherwise it is `solve`.
        """
        if self._order is None or (self._lu.perm_r != self._lu.perm_c).any():
            return self.solve
        lower, pivots = self._lu.L, self._lu.U.diagonal()
        if (lower.indices[lower.indptr[:-1]] != np.arange(len(pivots))).any():
            return self.solve
        order = self._order[np.argsort(self._lu.perm_c)]

        def solve(rhs: np.ndarray) -> np.ndarray:
            ordered, values = rhs[order], np.empty(rhs.shape)
            _substitute(lower.indptr, lower.indices, lower.data, pivots, ordered)
            values[order] = ordered
            return values

        return solve


@jit(fastmath=True)
def _substitute(
    starts: np.ndarray, rows: np.ndarray, entries: np.ndarray, pivots: np.ndarray, x: np.ndarray
) -> None:
    """Overwrite x with (L D L^T)^-1 x. L is in CSC form, with the unit diagonal stored first."""
    for j in range(len(x)):
        a, b, c, d = x[j, 0], x[j, 1], x[j, 2], x[j, 3]
        for entry in range(np.uint64(starts[j] + 1), np.uint64(starts[j + 1])):
            i, weight = np.uint32(rows[entry]), entries[entry]
            x[i, 0] -= weight * a
            x[i, 1] -= weight * b
            x[i, 2] -= weight * c
            x[i, 3] -= weight * d
    for j in range(len(x) - 1, -1, -1):
        pivot = pivots[j]
        a, b, c, d = x[j, 0] / pivot, x[j, 1] / pivot, x[j, 2] / pivot, x[j, 3] / pivot
        for entry in range(np.uint64(starts[j] + 1), np.uint64(starts[j + 1])):
            i, weight = np.uint32(rows[entry]), entries[entry]
            a -= weight * x[i, 0]
            b -= weight * x[i, 1]
            c -= weight * x[i, 2]
            d -= weight * x[i, 3]
        x[j, 0], x[j, 1], x[j, 2], x[j, 3] = a, b, c, d
