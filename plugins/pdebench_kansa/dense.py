"""Dense systems that are often singular to working precision."""

import warnings

import numpy as np
from scipy.linalg import LinAlgWarning, blas, lapack, lu_factor, lu_solve, solve_triangular

_LU_RESIDUAL = 1e-7  # LU is trusted up to this relative residual; the damped solve is slower


def product(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return matrix @ right, for a vector or a matrix `right`, by SciPy's BLAS.

    NumPy's BLAS has its own threads, which would wait for those that the LU left spinning.
    """
    if right.ndim > 1:
        return blas.dgemm(1.0, right.T, matrix.T).T
    return blas.dgemv(1.0, matrix.T, right, trans=1)


def solve_dense(matrix: np.ndarray, rhs: np.ndarray) -> tuple[np.ndarray, float]:
    """Return a solution and its relative residual: by LU, or failing that by `_damped_solve`."""

    def with_residual(solution: np.ndarray) -> tuple[np.ndarray, float]:
        residual = np.linalg.norm(product(matrix, solution) - rhs) / (np.linalg.norm(rhs) or 1.0)
        return solution, float(np.nan_to_num(residual, nan=np.inf))

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", LinAlgWarning)
        values = lu_solve(lu_factor(matrix.T, check_finite=False), rhs, 1, check_finite=False)
        plain = with_residual(values)
    if plain[1] <= _LU_RESIDUAL:
        return plain
    return min(plain, with_residual(_damped_solve(matrix, rhs)), key=lambda pair: pair[1])


def _damped_solve(matrix: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """Minimise |A x - b|^2 + |delta x|^2, with delta the size of A's round-off.

    This Tikhonov regularisation acts like the pseudo-inverse, at the cost of one QR factorisation.
    """
    count = len(rhs)
    damping = np.zeros((count + 1, count + 1), order="F")
    np.fill_diagonal(damping[:count], np.finfo(float).eps * np.abs(matrix).sum(axis=1).mean())
    augmented = np.empty((count, count + 1), order="F")
    augmented[:, :count], augmented[:, count] = matrix, rhs
    r = lapack.dtpqrt(0, min(64, count), damping, augmented, overwrite_a=True, overwrite_b=True)[0]
    return solve_triangular(r[:count, :count], r[:count, count], check_finite=False)
