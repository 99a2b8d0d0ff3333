"""Sparse matrices: assembly from stencils, and threaded passes over their rows."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pdebench.support.compiling import jit
from pdebench.support.threads import for_rows

_ENTRIES_PER_SLICE = 150_000


def stencil_matrix(neighbors: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    """The (N, N) matrix with `weights[i]` in the columns `neighbors[i]` of row i."""
    if neighbors.ndim != 2 or neighbors.shape != weights.shape:
        raise ValueError(f"expected two (N, k) arrays, not {neighbors.shape} and {weights.shape}")
    count, k = neighbors.shape
    starts = np.arange(count + 1, dtype=np.int32 if neighbors.size < 2**31 else np.int64) * k
    # SciPy may sort a row's columns in place, which must not reach the caller's arrays.
    return sparse.csr_array((weights.flatten(), neighbors.flatten(), starts), shape=(count, count))


def over_rows(
    kernel: Callable[..., None], matrix: sparse.csr_array, inputs: tuple, outputs: tuple
) -> None:
    """Run `kernel(start, stop, indptr, indices, data, *inputs, *outputs)` in threads."""
    count = matrix.shape[0]
    grain = _ENTRIES_PER_SLICE * count // max(matrix.nnz, 1) + 1
    arrays = (matrix.indptr, matrix.indices, matrix.data, *inputs)
    for_rows(kernel, count, arrays, outputs, grain)


def multiply(matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    product = np.empty(matrix.shape[0])
    over_rows(_multiply, matrix, (vector,), (product,))
    return product


def residual(matrix: sparse.csr_array, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    product = multiply(matrix, values)
    return np.subtract(rhs, product, out=product)


def row_measures(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's diagonal entry, sum, and sum of magnitudes."""
    measures = np.zeros((3, matrix.shape[0]))
    over_rows(_measure, matrix, (), (measures,))
    return measures[0], measures[1], measures[2]


def strongest_links(matrix: sparse.csr_array, diagonal: np.ndarray, k: int) -> sparse.csr_array:
    """Each row's k largest entries of the sign opposite to its diagonal, scaled to sum to 1."""
    columns = np.repeat(np.arange(matrix.shape[0], dtype=np.int32)[:, None], k, axis=1)
    weights = np.zeros(columns.shape)
    over_rows(_strongest, matrix, (diagonal,), (columns, weights))
    links = stencil_matrix(columns, weights)
    links.eliminate_zeros()
    return links


@jit(fastmath=True)
def _multiply(
    start: int,
    stop: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    vector: np.ndarray,
    product: np.ndarray,
) -> None:
    for i in range(start, stop):
        total = 0.0
        for entry in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            total += data[entry] * vector[np.uint32(indices[entry])]
        product[i] = total


@jit()
def _measure(
    start: int,
    stop: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    measures: np.ndarray,
) -> None:
    for i in range(start, stop):
        diagonal = total = size = 0.0
        for entry in range(indptr[i], indptr[i + 1]):
            diagonal += data[entry] if indices[entry] == i else 0.0
            total += data[entry]
            size += abs(data[entry])
        measures[0, i], measures[1, i], measures[2, i] = diagonal, total, size


@jit()
def _strongest(
    start: int,
    stop: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    diagonal: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
) -> None:
    k = columns.shape[1]
    for i in range(start, stop):
        for entry in range(indptr[i], indptr[i + 1]):
            value = -data[entry] if diagonal[i] > 0 else data[entry]
            if indices[entry] != i and value > weights[i, k - 1]:
                slot = k - 1
                while slot > 0 and weights[i, slot - 1] < value:
                    weights[i, slot], columns[i, slot] = weights[i, slot - 1], columns[i, slot - 1]
                    slot -= 1
                weights[i, slot], columns[i, slot] = value, indices[entry]
        total = weights[i].sum()
        for slot in range(k if total > 0 else 0):
            weights[i, slot] /= total
