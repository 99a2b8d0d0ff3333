"""The surface gradient that a kernel's first and second moments give."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdebench.support.compiling import jit
from pdebench.support.threads import for_rows

_MAX_SWEEPS = 50  # more only helps where M has no gap, and its leading directions are arbitrary
_TILT_TOLERANCE = 1e-9  # a sweep that turns the directions by less is the last
_LEAST_VARIANCE = 1e-12  # of M's trace: a direction with less is lost in round-off, and left out

_FAST_MATH = {"reassoc", "contract", "arcp"}
_subroutine = jit(subroutine=True, fastmath=_FAST_MATH, error_model="numpy")


@dataclass(frozen=True, eq=False)
class KernelGradient:
    """The surface gradient from a kernel's first moment, as a value for `Operator.gradient`.

    With the kernel's weights w_ij and the offsets z_ij = x_j - x_i::

        grad u(x_i) = M_i^+ sum_j w_ij z_ij (u_j - u_i),    M_i = sum_j w_ij z_ij z_ij^T

    M^+ is the inverse of M on its `dim` leading eigenvectors. Dividing by the discrete second
    moment, and not by its limit, keeps the formula consistent on uneven nodes and at a boundary.

    Calling the object returns the sparse (N n, N) matrix. ``gradient @ u`` applies it without
    forming it.

    Parameters
    ----------
    points : (N, n) ndarray
        The nodes.
    weights : (N, N) csr_array
        The kernel, which is not copied. Its diagonal and the scale of each row have no effect, so
        the matrix of a Markov generator will do. An empty row gives a gradient of 0.
    dim : int
        The dimension of the manifold.

    Raises
    ------
    ValueError
        If `weights` has another format or shape, or `dim` is not between 1 and n.

    Examples
    --------
    >>> import numpy as np
    >>> import pdebench
    >>> points = np.array([[0.0], [1.0], [3.0]])
    >>> near = pdebench.neighbors(points, 3)
    >>> weights = pdebench.stencil_matrix(near, pdebench.GaussianKernel(points).weights(near, 1))
    >>> (pdebench.KernelGradient(points, weights, 1) @ (2 * points[:, 0])).round(6).tolist()
    [2.0, 2.0, 2.0]
    """

    points: np.ndarray
    weights: sparse.csr_array
    dim: int

    def __post_init__(self) -> None:
        count, n = self.points.shape
        if getattr(self.weights, "format", None) != "csr" or self.weights.shape != (count, count):
            raise ValueError(f"the weights must be a sparse CSR matrix of shape {count, count}")
        if not 1 <= self.dim <= n:
            raise ValueError(f"a manifold in R^{n} cannot have dimension {self.dim}")

    def __call__(self) -> sparse.csr_array:
        (count, n), kernel = self.points.shape, self.weights
        data = self._run(np.zeros(0), n * kernel.nnz)
        columns = sparse.csr_array(kernel)[np.repeat(np.arange(count), n)]
        differences = sparse.csr_array((data, columns.indices, columns.indptr), columns.shape)
        centers = -differences.sum(axis=1), np.arange(count * n) // n, np.arange(count * n + 1)
        return differences + sparse.csr_array(centers, columns.shape)

    def __matmul__(self, values: np.ndarray) -> np.ndarray:
        if len(values) != len(self.points):
            raise ValueError(f"expected {len(self.points)} values, not {len(values)}")
        if values.ndim > 1:
            return np.column_stack([self @ column for column in values.T])
        return self._run(np.asarray(values, dtype=float), self.points.size)

    def _run(self, values: np.ndarray, size: int) -> np.ndarray:
        kernel, result = self.weights, np.zeros(size)
        points = np.asarray(self.points, dtype=float)
        # With fixed types, the kernel is compiled once.
        pattern = kernel.indptr.astype(np.int64), kernel.indices.astype(np.int32, copy=False)
        inputs = points, *pattern, kernel.data, self.dim, values
        for_rows(_gradient_rows, len(self.points), inputs, (result,))
        return result


@_subroutine
def _leading_directions(moment: np.ndarray, basis: np.ndarray, images: np.ndarray) -> None:
    """Fill `basis` (d, n) with V^T, where V V^T is M^+ for M = `moment`. `images` is work space.

    This is orthogonal iteration in the inner product of M. Each direction starts from the axis with
    the most variance that the earlier ones leave. One without variance stays 0.
    """
    (d, n), trace = basis.shape, 0.0
    for a in range(n):
        trace += moment[a, a]
    for sweep in range(_MAX_SWEEPS):
        for e in range(d):
            if sweep == 0:
                axis, most = 0, -np.inf
                for a in range(n):
                    left = moment[a, a]
                    for f in range(e):
                        left -= images[f, a] ** 2
                    if left > most:
                        axis, most = a, left
                for a in range(n):
                    images[e, a] = 1.0 if a == axis else 0.0
            length = variance = 0.0
            for a in range(n):
                basis[e, a] = images[e, a]
                length += basis[e, a] ** 2
            for f in range(e):
                overlap = 0.0
                for a in range(n):
                    overlap += basis[e, a] * images[f, a]
                for a in range(n):
                    basis[e, a] -= overlap * basis[f, a]
            for a in range(n):
                total = 0.0
                for b in range(n):
                    total += moment[a, b] * basis[e, b]
                images[e, a] = total
                variance += total * basis[e, a]
            is_kept = variance > _LEAST_VARIANCE * abs(trace) * length
            scale = 1 / np.sqrt(variance) if is_kept else 0.0
            for a in range(n):
                basis[e, a] *= scale
                images[e, a] *= scale
        if sweep > 0 and _is_invariant(basis, images):
            return


@_subroutine
def _is_invariant(basis: np.ndarray, images: np.ndarray) -> bool:
    """Whether each of the `images` M v lies in the span of the M-orthonormal `basis`."""
    d, n = basis.shape
    for e in range(d):
        whole = outside = 0.0
        for a in range(n):
            rest = images[e, a]
            for f in range(d):
                for b in range(n):
                    rest -= basis[f, a] * images[f, b] * images[e, b]
            whole, outside = whole + images[e, a] ** 2, outside + rest**2
        if outside > _TILT_TOLERANCE**2 * whole:
            return False
    return True


@jit(fastmath=_FAST_MATH, error_model="numpy")
def _gradient_rows(
    start: int,
    stop: int,
    points: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    dim: int,
    values: np.ndarray,
    result: np.ndarray,
) -> None:
    """Add the gradient of `values` to `result`, point by point.

    If `values` is empty, add each point's (n, k) weights of the differences u_j - u_i instead.
    """
    n, widest = points.shape[1], 0
    for i in range(start, stop):
        widest = max(widest, starts[i + 1] - starts[i])
    offsets, weighted, rises = np.empty((n, widest)), np.empty((n, widest)), np.empty(widest)
    moment, basis, images = np.empty((n, n)), np.empty((dim, n)), np.empty((dim, n))
    for i in range(start, stop):
        near, row = columns[starts[i] : starts[i + 1]], weights[starts[i] : starts[i + 1]]
        k = len(near)
        if k == 0:
            continue
        for a in range(n):
            center = points[i, a]
            for j in range(k):
                offsets[a, j] = points[np.uint32(near[j]), a] - center
            for j in range(k):
                weighted[a, j] = row[j] * offsets[a, j]
            for b in range(a + 1):
                total = 0.0
                for j in range(k):
                    total += weighted[a, j] * offsets[b, j]
                moment[a, b] = moment[b, a] = total
        _leading_directions(moment, basis, images)
        for j in range(k if len(values) else 0):
            rises[j] = values[np.uint32(near[j])] - values[i]
        for b in range(n):
            first = 0.0
            for j in range(k if len(values) else 0):
                first += weighted[b, j] * rises[j]
            for a in range(n):
                inverse = 0.0
                for e in range(dim):
                    inverse += basis[e, a] * basis[e, b]
                if len(values):
                    result[n * i + a] += inverse * first
                    continue
                entries = result[n * starts[i] + a * k :]
                for j in range(k):
                    entries[j] += inverse * weighted[b, j]
