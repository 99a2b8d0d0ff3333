"""Small dense factorisations for the row kernels, without LAPACK's cost for each call."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import pdebench

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and cache on disk.

    The name carries a hash of the package: Numba's cache would miss an edit to a callee that
    lives in another file.
    """
    function.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:8]
    fast = {"reassoc", "contract", "arcp"}
    return pdebench.jit(fastmath=fast, error_model="numpy", **options)(function)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that only kernels call. With no wrapper for Python it compiles sooner."""
    return kernel(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@compiled
def rescale(vector: np.ndarray, factor: float) -> float:
    """vector <- factor vector, and its squared length. A loop compiles faster than NumPy calls."""
    total = 0.0
    for j in range(len(vector)):
        vector[j] *= factor
        total += vector[j] ** 2
    return total


@compiled
def gram(left: np.ndarray, right: np.ndarray, result: np.ndarray) -> None:
    """The lower triangle of left right^T, two rows and two columns at a time."""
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
    """Factor in place. Returns the least share of a diagonal entry left as its pivot, or 0."""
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
                matrix[a, a] = 1 / np.sqrt(total)  # kept as its reciprocal
            else:
                return 0.0
    return least


@compiled
def forward(factor: np.ndarray, vector: np.ndarray) -> None:
    """vector <- L^-1 vector."""
    for a in range(len(factor)):
        total = vector[a]
        for j in range(a):
            total -= factor[a, j] * vector[j]
        vector[a] = total * factor[a, a]


@compiled
def backward(factor: np.ndarray, vector: np.ndarray) -> None:
    """vector <- L^-T vector."""
    for a in range(len(factor) - 1, -1, -1):
        value = vector[a] = vector[a] * factor[a, a]
        for j in range(a):
            vector[j] -= factor[a, j] * value


@compiled
def cholesky_solve(factor: np.ndarray, vector: np.ndarray) -> None:
    """vector <- (L L^T)^-1 vector."""
    forward(factor, vector)
    backward(factor, vector)


@compiled
def eliminate(system: np.ndarray, solution: np.ndarray) -> bool:
    """Solve [A | b], which is overwritten, by Gaussian elimination with row pivoting."""
    m = len(system)
    for a in range(m):
        pivot = a
        for b in range(a + 1, m):
            if abs(system[b, a]) > abs(system[pivot, a]):
                pivot = b
        if not abs(system[pivot, a]) > 0:
            return False
        for j in range(a, m + 1):
            system[a, j], system[pivot, j] = system[pivot, j], system[a, j]
        top = system[a, a + 1 :]
        for b in range(a + 1, m):
            factor, row = system[b, a] / system[a, a], system[b, a + 1 :]
            for j in range(m - a):
                row[j] -= factor * top[j]
    for a in range(m - 1, -1, -1):
        total = system[a, m]
        for j in range(a + 1, m):
            total -= system[a, j] * solution[j]
        solution[a] = total / system[a, a]
    return True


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
    """Copy stencils into their places in a CSR matrix."""
    for r in range(start, stop):
        for j in range(near.shape[1]):
            columns[targets[r] + j] = near[sources[r], j]
            data[targets[r] + j] = weights[sources[r], j]
