"""Sparse matrices: assembly from stencils, and threaded passes over their rows."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pdebench.support.compiling import jit
from pdebench.support.threads import for_rows

_ENTRIES_PER_SLICE = 150_000  # fewer balance the threads better, but cost more in dispatch


def stencil_matrix(neighbors: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    """Assemble a sparse matrix from one stencil for each point.

    The result has ``A[i, neighbors[i, j]] = weights[i, j]``. The weights of a repeated neighbor add
    up, and the matrix shares no memory with the arguments.

    Parameters
    ----------
    neighbors : (N, k) ndarray of int
        The indices of the points in each stencil, as `neighbors` returns them.
    weights : (N, k) ndarray
        The weight of each of those points.

    Returns
    -------
    (N, N) scipy.sparse.csr_array
        The matrix A.

    Raises
    ------
    ValueError
        If the arrays are not two-dimensional and of one shape.

    Examples
    --------
    >>> import numpy as np
    >>> from pdebench import stencil_matrix
    >>> stencil_matrix(np.array([[0, 1], [1, 0]]), np.array([[-1, 1], [-2, 2]])).toarray()
    array([[-1,  1],
           [ 2, -2]])
    """
    if neighbors.ndim != 2 or neighbors.shape != weights.shape:
        raise ValueError(f"expected two (N, k) arrays, not {neighbors.shape} and {weights.shape}")
    count, k = neighbors.shape
    starts = np.arange(count + 1, dtype=np.int32 if neighbors.size < 2**31 else np.int64) * k
    # SciPy may sort a row's columns in place, which must not reach the caller's arrays.
    return sparse.csr_array((weights.flatten(), neighbors.flatten(), starts), shape=(count, count))


def _over_rows(
    kernel: Callable[..., None], matrix: sparse.csr_array, inputs: tuple, outputs: tuple
) -> None:
    """Run `kernel(start, stop, indptr, indices, data, *inputs, *outputs)` in threads.

    The arrays are passed one by one. In a named tuple, Numba 0.60 confuses 32-bit and 64-bit
    indices.
    """
    count = matrix.shape[0]
    grain = _ENTRIES_PER_SLICE * count // max(matrix.nnz, 1) + 1
    for_rows(kernel, count, (matrix.indptr, matrix.indices, matrix.data, *inputs), outputs, grain)


def multiply(matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    """Return matrix @ vector, computed in threads."""
    product = np.empty(matrix.shape[0])
    _over_rows(_multiply, matrix, (vector,), (product,))
    return product


def residual(matrix: sparse.csr_array, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """Return rhs - matrix @ values."""
    product = multiply(matrix, values)
    return np.subtract(rhs, product, out=product)


def sparse_product(
    left: sparse.csr_array, right: sparse.csr_array, rows: np.ndarray | None = None
) -> sparse.csr_array:
    """Return left[rows] @ right, computed in threads and with no copy of those rows."""
    rows = np.arange(left.shape[0]) if rows is None else rows.astype(np.int64)
    factors = [(m.indptr.astype(np.int64), unsigned_columns(m), m.data) for m in (left, right)]
    inputs = rows, *factors[0], *factors[1], right.shape[1]
    starts = np.zeros(len(rows) + 1, dtype=np.int64)
    for_rows(_product_rows, len(rows), inputs, (starts, np.empty(0, np.int32), np.empty(0)))
    np.cumsum(starts, out=starts)
    columns, entries = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    if len(entries):
        for_rows(_product_rows, len(rows), inputs, (starts, columns, entries))
    starts = starts.astype(np.int32 if len(entries) < 2**31 else np.int64)
    return sparse.csr_array((entries, columns, starts), (len(rows), right.shape[1]))


def unsigned_columns(matrix: sparse.csr_array) -> np.ndarray:
    """Return the entries' columns as a type for which Numba tests no index for its sign."""
    return matrix.indices.astype(np.int32, copy=False).view(np.uint32)


def row_statistics(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's diagonal entry, sum, and sum of absolute values."""
    diagonal, sums, norms = (np.empty(matrix.shape[0]) for _ in range(3))
    _over_rows(_row_statistics, matrix, (), (diagonal, sums, norms))
    return diagonal, sums, norms


def components(matrix: sparse.csr_array) -> np.ndarray:
    """Number the connected components of the graph of the nonzero entries, by their first rows.

    SciPy's function would hold the transpose too, and count stored zeros as edges.
    """
    labels = np.arange(matrix.shape[0], dtype=np.int32)
    inputs = matrix.indptr.astype(np.int64), unsigned_columns(matrix), matrix.data
    for_rows(_label_components, len(labels), inputs, (labels,), grain=len(labels) + 1)
    return labels


def strongest_links(matrix: sparse.csr_array, diagonal: np.ndarray, k: int) -> sparse.csr_array:
    """Keep each row's k largest entries of opposite sign to its diagonal, scaled to sum to 1."""
    columns = np.repeat(np.arange(matrix.shape[0], dtype=np.int32)[:, None], k, axis=1)
    weights = np.zeros(columns.shape)
    _over_rows(_strongest, matrix, (diagonal,), (columns, weights))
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
    x: np.ndarray,
    product: np.ndarray,
) -> None:
    for i in range(start, stop):
        total = 0.0
        for entry in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            total += data[entry] * x[np.uint32(indices[entry])]
        product[i] = total


@jit()
def _product_rows(
    start: int,
    stop: int,
    rows: np.ndarray,
    left_starts: np.ndarray,
    left_columns: np.ndarray,
    left_entries: np.ndarray,
    right_starts: np.ndarray,
    right_columns: np.ndarray,
    right_entries: np.ndarray,
    width: int,
    starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
) -> None:
    """Gustavson's product. If `entries` is empty, only count row i's, into starts[i + 1]."""
    last_row, found = np.full(width, -1, np.int32), np.empty(width + 1, np.uint32)
    sums = np.zeros(width)
    count = before = length = np.uint64(0)
    for i in range(start, stop):
        first, last = np.uint64(left_starts[rows[i]]), np.uint64(left_starts[rows[i] + 1])
        # The nodes of one edge have the same columns, in `left` and so in the product.
        is_repeat = last - first == length
        for k in range(length if is_repeat else np.uint64(0)):
            is_repeat &= left_columns[first + k] == left_columns[before + k]
        before, length = first, last - first
        if not is_repeat:
            count = np.uint64(0)
            for outer in range(first, last):
                row = left_columns[outer]
                for inner in range(np.uint64(right_starts[row]), np.uint64(right_starts[row + 1])):
                    found[count] = column = right_columns[inner]
                    count += np.uint64(last_row[column] != i)
                    last_row[column] = i
        if not len(entries):
            starts[i + 1] = count
            continue
        for outer in range(first, last):
            row, factor = left_columns[outer], left_entries[outer]
            for inner in range(np.uint64(right_starts[row]), np.uint64(right_starts[row + 1])):
                sums[right_columns[inner]] += factor * right_entries[inner]
        for k in range(count):
            at, column = np.uint64(starts[i]) + k, found[k]
            columns[at], entries[at], sums[column] = column, sums[column], 0.0


@jit()
def _row_statistics(
    start: int,
    stop: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    diagonals: np.ndarray,
    sums: np.ndarray,
    norms: np.ndarray,
) -> None:
    for i in range(start, stop):
        diagonal = total = size = 0.0
        for entry in range(indptr[i], indptr[i + 1]):
            diagonal += data[entry] if indices[entry] == i else 0.0
            total += data[entry]
            size += abs(data[entry])
        diagonals[i], sums[i], norms[i] = diagonal, total, size


@jit()
def _label_components(
    start: int,
    stop: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    parents: np.ndarray,
) -> None:
    """Union-find with path halving, in one thread. A row's parent is never a later row."""
    for i in range(start, stop):
        root = i
        while parents[root] != root:
            root = parents[root]
        for entry in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            other = parents[indices[entry]]
            if other != root and data[entry]:
                while parents[other] != other:
                    parents[other] = parents[parents[other]]
                    other = parents[other]
                least = min(root, other)
                parents[root] = parents[other] = parents[indices[entry]] = least
                root = least
    count = 0
    for i in range(start, stop):
        is_root = parents[i] == i
        parents[i] = count if is_root else parents[parents[i]]
        count += is_root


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
    """Fill `columns` and `weights` for `strongest_links`, by insertion sort within each row."""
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
