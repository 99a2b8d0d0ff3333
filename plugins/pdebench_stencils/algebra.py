"""Small dense factorisations for the row kernels, without LAPACK's cost for each call."""

import numpy as np

import pdebench

_FAST_MATH = {"reassoc", "contract", "arcp"}
kernel = pdebench.jit(across_files=True, fastmath=_FAST_MATH, error_model="numpy")
compiled = pdebench.jit(
    across_files=True, subroutine=True, fastmath=_FAST_MATH, error_model="numpy"
)


@compiled
def rescale(vector: np.ndarray, factor: float) -> float:
    """Multiply the vector by `factor` in place, and return its new squared length."""
    total = 0.0
    for j in range(len(vector)):
        vector[j] *= factor
        total += vector[j] ** 2
    return total


@compiled
def gram(left: np.ndarray, right: np.ndarray, result: np.ndarray) -> None:
    """Write the lower triangle of left right^T to `result`, in blocks of 2 by 2."""
    m, k = left.shape
    for a in range(0, m, 2):
        c = min(a + 1, m - 1)
        for b in range(0, a + 1, 2):
            d = min(b + 1, m - 1)
            ab = ad = cb = cd = 0.0
            for j in range(k):
                ab += left[a, j] * right[b, j]
                ad += left[a, j] * right[d, j]
                cb += left[c, j] * right[b, j]
                cd += left[c, j] * right[d, j]
            result[a, b], result[a, d], result[c, b], result[c, d] = ab, ad, cb, cd


@compiled
def cholesky(matrix: np.ndarray) -> float:
    """Overwrite the lower triangle of A by L, where A = L L^T, with 1 / L_aa on the diagonal.

    Returns min_a L_aa^2 / A_aa, or 0 if A is not numerically positive definite.
    """
    least = 1.0
    for a in range(len(matrix)):
        for b in range(a + 1):
            total = matrix[a, b]
            for j in range(b):
                total -= matrix[a, j] * matrix[b, j]
            if b < a:
                matrix[a, b] = total * matrix[b, b]
            elif total > 1e-15 * matrix[a, a]:
                least = min(least, total / matrix[a, a])
                matrix[a, a] = 1 / np.sqrt(total)
            else:
                return 0.0
    return least


@compiled
def forward_solve(factor: np.ndarray, vector: np.ndarray) -> None:
    """vector <- L^-1 vector."""
    for a in range(len(factor)):
        total = vector[a]
        for j in range(a):
            total -= factor[a, j] * vector[j]
        vector[a] = total * factor[a, a]


@compiled
def backward_solve(factor: np.ndarray, vector: np.ndarray) -> None:
    """vector <- L^-T vector."""
    for a in range(len(factor) - 1, -1, -1):
        value = vector[a] = vector[a] * factor[a, a]
        for j in range(a):
            vector[j] -= factor[a, j] * value


@compiled
def cholesky_solve(factor: np.ndarray, vector: np.ndarray) -> None:
    """vector <- (L L^T)^-1 vector."""
    forward_solve(factor, vector)
    backward_solve(factor, vector)


@compiled
def eliminate(system: np.ndarray) -> bool:
    """Make A triangular in `system` = [A | B], in place. Returns False if A is singular.

    This is Gaussian elimination with row pivoting.
    """
    m, width = system.shape
    for a in range(m):
        pivot = a
        for b in range(a + 1, m):
            if abs(system[b, a]) > abs(system[pivot, a]):
                pivot = b
        if not abs(system[pivot, a]) > 0:
            return False
        for j in range(a, width):
            system[a, j], system[pivot, j] = system[pivot, j], system[a, j]
        top = system[a, a + 1 :]
        for b in range(a + 1, m):
            factor, row = system[b, a] / system[a, a], system[b, a + 1 :]
            for j in range(width - 1 - a):
                row[j] -= factor * top[j]
    return True


@compiled
def substitute(system: np.ndarray, column: int, solution: np.ndarray) -> None:
    """Solve A x = b after `eliminate`, where b was this column of `system`."""
    m = len(system)
    for a in range(m - 1, -1, -1):
        total = system[a, column]
        for j in range(a + 1, m):
            total -= system[a, j] * solution[j]
        solution[a] = total / system[a, a]


@kernel
def scatter(
    start: int,
    stop: int,
    targets: np.ndarray,
    sources: np.ndarray,
    near: np.ndarray,
    weights: np.ndarray,
    columns: np.ndarray,
    data: np.ndarray,
) -> None:
    """Copy stencil `sources[r]` into the arrays of a CSR matrix, starting at `targets[r]`."""
    for r in range(start, stop):
        for j in range(near.shape[1]):
            columns[targets[r] + j] = near[sources[r], j]
            data[targets[r] + j] = weights[sources[r], j]
