"""The shared linear solver: chooses a direct or an iterative method, and checks the residual."""

import logging
import warnings
from functools import cache
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from pdebench.linalg.condensation import CondensedSolver
from pdebench.linalg.controls import SolverLimits, SolveStatistics
from pdebench.linalg.direct import DirectSolver
from pdebench.linalg.factors import is_dense
from pdebench.linalg.iterative import Auxiliary, IterativeSolver
from pdebench.linalg.system import LinearSystem
from pdebench.support.errors import SolverError

DIRECT_UNKNOWNS = 2500  # up to this many LU is faster than multigrid, unless the rows are long:
_WIDE_UNKNOWNS, _WIDE_ENTRIES = 1000, 150_000  # above both of these, multigrid is faster
FALLBACK_ENTRIES = 12_000_000  # above this LU would not fit in memory, so a stall is an error
_ACCEPTED_RESIDUAL = 1e-6  # the largest relative one; less would refuse ill-conditioned systems
_LARGE_SHIFT = 0.1  # of b; quadrature error alone removes several percent on random nodes

_log = logging.getLogger("pdebench")
_thread_pools = cache(ThreadpoolController)

Matrix: TypeAlias = sparse.sparray | sparse.spmatrix | np.ndarray


@overload
def solve_linear(
    matrix: Matrix, rhs: np.ndarray, *, return_statistics: Literal[True], **options: Any
) -> tuple[np.ndarray, SolveStatistics]: ...
@overload
def solve_linear(matrix: Matrix, rhs: np.ndarray, **options: Any) -> np.ndarray: ...
def solve_linear(  # type: ignore[misc]
    matrix: Matrix,
    rhs: np.ndarray,
    *,
    mass: np.ndarray | None = None,
    least_squares: bool = False,
    tolerance: float = 1e-10,
    coarse: sparse.sparray | None = None,
    null_space: np.ndarray | None = None,
    limits: SolverLimits | None = None,
    auxiliary: Auxiliary | None = None,
    return_statistics: bool = False,
) -> np.ndarray | tuple[np.ndarray, SolveStatistics]:
    """Solve the sparse system A u = b, which may be singular by one constant for each component.

    On a connected component whose rows all sum to zero, as for a = 0 with no Dirichlet data, the
    solver finds u and a number s with ::

        A u = b - s mass,    mean(u) = 0.

    Small systems, dense ones and those of curves are solved by LU. Others are solved by BiCGSTAB
    [1]_, preconditioned by smoothed-aggregation multigrid [2]_. If the iteration stalls, LU takes
    over where its factors fit in memory. Residuals are measured with each row divided by its
    1-norm.

    Parameters
    ----------
    matrix : (N, N) sparse matrix or ndarray
        The real matrix A. It need not be symmetric.
    rhs : (N,) ndarray
        The right-hand side b.
    mass : (N,) ndarray, optional
        What b would be for f = 1, so that s is the constant subtracted from f. By default, ones.
    least_squares : bool, default False
        Subtract from b its part orthogonal to the range of A, instead of a multiple of `mass`. Then
        u is the minimum-norm least-squares solution, pinv(A) b.
    tolerance : float, default 1e-10
        The relative residual at which the iteration stops. LU ignores it.
    coarse : (N, C) sparse matrix, optional
        For elements of high order, the interpolation from linear ones, which becomes the first
        level of the multigrid. The unknowns inside the cells are then eliminated before iterating.
    null_space : (N,) ndarray of bool, optional
        Marks the rows that sum to zero in exact arithmetic. The null space is then spanned by the
        constants on the components whose rows are all marked. By default, a row is taken to sum to
        zero if its computed sum is below 32 eps of its 1-norm.
    limits : optional
        A case's ``solver_limits``, which bound the iteration, and may forbid LU or demand it.
    auxiliary : ((K, K) sparse matrix, sequence of (K, N) sparse matrices), optional
        For a nonsingular system of coupled fields: a nonsingular scalar matrix B and maps R_k, such
        that sum_k R_k^T B R_k resembles A. The preconditioner is then sum_k R_k^T B^-1 R_k, with
        multigrid on B, to which `coarse` belongs.
    return_statistics : bool, default False
        Whether to return the statistics too.

    Returns
    -------
    u : (N,) ndarray
        The solution.
    statistics
        Only with `return_statistics`; for `Solution.statistics`. It has the name of the ``solver``,
        its ``iterations``, the relative ``residual``, the ``shift`` s, and the number of free
        ``constants``.

    Warns
    -----
    UserWarning
        If several constants are free, or s mass is over a tenth of b, and the caller has passed
        none of `null_space`, `least_squares` and `return_statistics`, and so may not expect it.

    Raises
    ------
    SolverError
        If an entry is not finite, A is singular in any other way, or the relative residual exceeds
        1e-6.
    ValueError
        If the shapes do not match.

    References
    ----------
    .. [1] H. A. van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the
       solution of nonsymmetric linear systems", SIAM J. Sci. Stat. Comput. 13 (1992).
    .. [2] P. Vanek, J. Mandel and M. Brezina, "Algebraic multigrid by smoothed aggregation for
       second and fourth order elliptic problems", Computing 56 (1996).

    Examples
    --------
    The rows of this Laplacian sum to zero, so the solution with mean zero is returned.

    >>> import numpy as np
    >>> from pdebench import solve_linear
    >>> laplacian = np.array([[-1.0, 1, 0], [1, -2, 1], [0, 1, -1]])
    >>> solve_linear(laplacian, np.array([3.0, 0, -3])).round(8) + 0
    array([-3.,  0.,  3.])
    """
    matrix, rhs = sparse.csr_array(matrix, dtype=float), np.asarray(rhs, dtype=float)
    if rhs.ndim != 1 or matrix.shape != (len(rhs), len(rhs)):
        raise ValueError(f"expected (N, N) and (N,), not {matrix.shape} and {rhs.shape}")
    if not np.isfinite(rhs).all():
        raise SolverError("the right-hand side has entries that are not finite")
    if null_space is not None and np.shape(null_space) != rhs.shape:
        raise ValueError(f"null_space has shape {np.shape(null_space)}, not {rhs.shape}")
    if auxiliary is not None:
        null_space = np.zeros(len(rhs), dtype=bool)
    system = LinearSystem(matrix, None if null_space is None else np.asarray(null_space, bool))
    mass = np.ones(len(rhs)) if mass is None else np.asarray(mass, dtype=float)
    limits, result = limits or SolverLimits(), None
    # The iteration has threads of its own, which BLAS's idle ones would compete with.
    with _thread_pools().limit(limits=1, user_api="blas"):
        if not limits.direct and _is_for_iteration(matrix):
            try:
                solver = (
                    IterativeSolver(system, tolerance, limits, coarse, auxiliary)
                    if coarse is None or auxiliary is not None
                    else CondensedSolver(system, tolerance, limits, sparse.csr_array(coarse))
                )
                result = _checked_solve(solver, rhs, mass, least_squares)
            except SolverError as error:
                if not limits.fallback:
                    raise
                if matrix.nnz > FALLBACK_ENTRIES:
                    raise SolverError(f"{error}, and the system is too large for LU") from None
                _log.info("%s; falling back to LU", error)
        values, statistics = result or _checked_solve(
            DirectSolver(system), rhs, mass, least_squares
        )
    if return_statistics:
        return values, statistics
    if null_space is None and not least_squares:
        _warn_of_guess(statistics, rhs, mass)
    return values


def _warn_of_guess(statistics: SolveStatistics, rhs: np.ndarray, mass: np.ndarray) -> None:
    """Warn if a guessed null space has decided much of the solution."""
    if statistics.constants > 1:
        warnings.warn(
            f"the matrix falls into {statistics.constants} unconnected parts that each leave a "
            "constant free, and u has mean 0 on each; if that is meant, pass null_space",
            stacklevel=3,
        )
    elif np.linalg.norm(statistics.shift * mass) > _LARGE_SHIFT * np.linalg.norm(rhs):
        shift = statistics.shift[np.abs(statistics.shift).argmax()]
        warnings.warn(
            f"the matrix is singular and f is not compatible with it: a constant of {shift:.3g} "
            "was subtracted from f; if that is meant, pass null_space",
            stacklevel=3,
        )


def _is_for_iteration(matrix: sparse.csr_array) -> bool:
    """Return whether multigrid is likely to be faster than LU."""
    count = matrix.shape[0]
    is_large = count > DIRECT_UNKNOWNS or (count > _WIDE_UNKNOWNS and matrix.nnz > _WIDE_ENTRIES)
    return is_large and not is_dense(matrix) and not _is_curve_like(matrix)


def _is_curve_like(matrix: sparse.csr_array) -> bool:
    """Return whether the matrix's graph is like a curve's, on which LU has almost no fill-in.

    Within k links of a row lie about k rows on a curve, and k^2 on a surface. From four rows, the
    test asks for growth slower than k^1.25, and by less than a factor 2.4 from k = 1 to k = 2.
    """
    reached, sizes = np.linspace(0, matrix.shape[0] - 1, 4).astype(int), []
    for _ in range(4):
        reached = np.union1d(reached, matrix[reached].indices)
        sizes.append(len(reached))
        if len(reached) > matrix.shape[0] / 3 and len(sizes) > 1:
            break
    return sizes[-1] < len(sizes) ** 1.25 * sizes[0] and sizes[1] < 2.4 * sizes[0]


def _checked_solve(
    solver: DirectSolver | IterativeSolver | CondensedSolver,
    rhs: np.ndarray,
    mass: np.ndarray,
    least_squares: bool,
) -> tuple[np.ndarray, SolveStatistics]:
    """Solve as `solve_linear` describes, and check the residual."""
    system = solver.system
    with np.errstate(over="ignore"):
        size = float(np.linalg.norm(rhs / system.row_norms))
    if not np.isfinite(size):
        raise SolverError("some rows of the matrix all but vanish")
    values, shift, residual = np.zeros(len(rhs)), np.zeros(1), 0.0
    if size > 0:
        target = rhs
        if least_squares and system.singular:
            null = solver.left_null_vector()
            shift = system.ratio(null * rhs, null * mass)
            target = rhs - system.ratio(null * rhs, null * null) * null
        values, removed = solver.solve(target, mass)
        shift = shift if least_squares else removed
        residual = system.residual(values, target - removed * mass) / size
    if not residual <= _ACCEPTED_RESIDUAL:
        raise SolverError(f"the linear solve left a relative residual of {residual:.1e}")
    constants = int(system.free.sum())
    return values, SolveStatistics(solver.name, solver.iterations, residual, shift, constants)
