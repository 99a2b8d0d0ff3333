"""LU factors, for a matrix that is solved with many times."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.sparse.linalg import splu

from pdebench.support.compiling import jit
from pdebench.support.errors import SolverError

#: Above this many unknowns, nested dissection beats SuperLU's own minimum degree, whose time
#: also depends wildly on how the unknowns are numbered.
_DISSECTED = 2500
#: Factors are trusted up to this backward error.
_ACCEPTED = 1e-10
#: How many columns `_substitute` is unrolled for.
BLOCK = 4


def is_dense(matrix: Any) -> bool:
    return matrix.shape[0] > 200 and matrix.nnz > 0.4 * matrix.shape[0] ** 2


def dissection(matrix: Any) -> np.ndarray | None:
    """An order of the unknowns that keeps the factors sparse, or None where none is needed."""
    if matrix.shape[0] <= _DISSECTED or is_dense(matrix):
        return None
    import pymetis

    upper = sparse.triu(abs(matrix) + abs(matrix.T), 1)
    graph = sparse.csr_array(upper + upper.T)
    if not graph.nnz:
        return None
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.array(pymetis.nested_dissection(adjacency=adjacency)[0])


class Factors:
    """Of a real or complex sparse matrix. `order` is the `dissection` of one with its pattern.

    Pivots are taken from the diagonal where possible, which keeps the order. If that proves
    inaccurate, the matrix is factored again with partial pivoting.
    """

    def __init__(self, matrix: Any, order: np.ndarray | None = None) -> None:
        self._order = dissection(matrix) if order is None else order
        self._dense = is_dense(matrix)
        probe = matrix @ np.random.default_rng(0).standard_normal(matrix.shape[0])
        sizes = abs(matrix).sum(axis=1)
        for threshold in (0.01, 1.0):
            self._lu = self._factor(matrix, threshold)
            with np.errstate(all="ignore"):
                values = self.solve(probe)
                error = np.abs((matrix @ values - probe) / sizes).max() / np.abs(values).max()
            if error <= _ACCEPTED:
                return
        raise SolverError("the matrix is singular")

    def _factor(self, matrix: Any, threshold: float) -> Any:
        if self._dense:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinAlgWarning)
                return lu_factor(matrix.toarray(), overwrite_a=True, check_finite=False)
        if self._order is not None:
            matrix = sparse.csr_array(matrix)[self._order][:, self._order]
        try:
            return splu(
                sparse.csc_array(matrix),
                permc_spec="MMD_AT_PLUS_A" if self._order is None else "NATURAL",
                diag_pivot_thresh=threshold,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise SolverError("the matrix is singular") from None

    def solve(self, rhs: np.ndarray, transposed: bool = False) -> np.ndarray:
        """`rhs` is (K,) or (K, m), and real if the matrix is."""
        if self._dense:
            return lu_solve(self._lu, rhs, int(transposed), check_finite=False)
        if self._order is None:
            return self._lu.solve(rhs, "NT"[transposed])
        ordered = self._lu.solve(rhs[self._order], "NT"[transposed])
        values = np.empty_like(ordered)
        values[self._order] = ordered
        return values

    def symmetric_solver(self) -> Callable[[np.ndarray], np.ndarray]:
        """For a real symmetric matrix: solves with (K, BLOCK) arrays, reading only L."""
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
    """x <- (L D L^T)^-1 x, for L by columns, each of which begins with its diagonal of 1."""
    for j in range(len(x)):
        a, b, c, d = x[j, 0], x[j, 1], x[j, 2], x[j, 3]
        for entry in range(np.uint64(starts[j] + 1), np.uint64(starts[j + 1])):
            i, weight = np.uint32(rows[entry]), entries[entry]
            x[i, 0] -= weight * a
            x[i, 1] -= weight * b
            x[i, 2] -= weight * c
            x[i, 3] -= weight * d
    for j in range(len(x) - 1, -1, -1):
        a, b, c, d = (
            x[j, 0] / pivots[j],
            x[j, 1] / pivots[j],
            x[j, 2] / pivots[j],
            x[j, 3] / pivots[j],
        )
        for entry in range(np.uint64(starts[j] + 1), np.uint64(starts[j + 1])):
            i, weight = np.uint32(rows[entry]), entries[entry]
            a -= weight * x[i, 0]
            b -= weight * x[i, 1]
            c -= weight * x[i, 2]
            d -= weight * x[i, 3]
        x[j, 0], x[j, 1], x[j, 2], x[j, 3] = a, b, c, d
