"""The anisotropic Gaussian that kernel methods are built from."""

import warnings

import numpy as np

from pdebench.geometry.search import neighbors
from pdebench.support.compiling import jit
from pdebench.support.threads import for_rows

#: Building and solving take about 35 bytes an entry, so this is 2 GB.
MOST_ENTRIES = 60_000_000


class GaussianKernel:
    """K(x, y) = exp(-(y - x - eps B)^T C^-1 (y - x - eps B) / 2 eps), with B and C taken at x.

    `diffusion` is C, (N, n, n), by default the identity; `drift` is B, (N, n), by default 0.
    Where C has only the manifold's rank, its pseudo-inverse would not decay along the normals;
    with `normal_decay` they get C's mean tangential eigenvalue instead.
    """

    def __init__(
        self,
        points: np.ndarray,
        diffusion: np.ndarray | None = None,
        drift: np.ndarray | None = None,
        normal_decay: bool = True,
    ) -> None:
        self._points = np.asarray(points, dtype=float)
        self._drift = np.zeros((1, points.shape[1])) if drift is None else drift
        self._precision = (
            np.ones((1, 1, 1)) if diffusion is None else _precision(diffusion, normal_decay)
        )

    def distances(self, neighbors: np.ndarray) -> np.ndarray:
        """(R, k): q = (y - x)^T C^-1 (y - x) / 2, so that without drift K = exp(-q / eps)."""
        return self._evaluate(neighbors, 0.0)

    def weights(self, neighbors: np.ndarray, epsilon: float) -> np.ndarray:
        """(R, k): K from each row's first point to all of them, scaled so its largest is 1."""
        exponents = self._evaluate(neighbors, epsilon)
        return np.exp(exponents, out=exponents)

    def growth(self, neighbors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Bandwidths eps, the mean row sum Q(eps) without drift, and d log Q / d log eps.

        Where the kernel resolves a d-dimensional manifold the slope is d / 2. The bandwidths
        are eight to an octave, in proportion to the cloud's own scale.
        """
        q = self.distances(neighbors)
        unit = np.mean(q[:, 1:])
        bins = np.rint(64 * np.log2(np.clip(q.ravel() / unit, 2.0**-30, 2.0**30))).astype(int)
        counts = np.bincount(bins - bins.min())
        means = np.bincount(bins - bins.min(), q.ravel())[counts > 0] / counts[counts > 0]
        lowest = np.floor(8 * np.log2(max(np.quantile(q[:, 1], 0.1) / unit, 2.0**-24) / 16))
        bandwidths = unit * 2 ** (np.arange(lowest, 25) / 8)
        ratio = means / bandwidths[:, None]
        terms = counts[counts > 0] * np.exp(-ratio)
        return (
            bandwidths,
            terms.sum(axis=1) / len(q),
            (terms * ratio).sum(axis=1) / terms.sum(axis=1),
        )

    def reach(self, neighbors: np.ndarray, epsilon: float, tail: float = 1e-6) -> int:
        """The fewest of these neighbours that leave out `tail` of a row's weight, on average."""
        weights = self.weights(neighbors, epsilon)
        profile = (weights / weights.sum(axis=1, keepdims=True)).mean(axis=0)
        return int((np.cumsum(profile[::-1]) > tail).sum())

    def support(self, rows: np.ndarray, epsilon: float, tail: float = 1e-6) -> int:
        """The `reach` about these rows, among as many neighbours as that takes.

        If the matrix would then have more than `MOST_ENTRIES`, it warns and gives as many as fit.
        """
        count = len(self._points)
        most, k = min(max(MOST_ENTRIES // count, 320), count), 256
        while True:
            k = min(2 * k, most)
            near = neighbors(self._points, k, rows[:: len(rows) * k // 2_000_000 + 1])
            reach = self.reach(near, epsilon, tail)
            if reach < 0.9 * k or k == most:
                break
        if reach == k < count and (edge := self.weights(near, epsilon)[:, -1].mean()) > 1e-4:
            warnings.warn(
                f"the kernel is cut off at {edge:.2g} of its height: the bandwidth {epsilon:g} "
                f"needs more than the {k} neighbours that fit in {MOST_ENTRIES:,} entries; set "
                "`neighbors` to allow more",
                stacklevel=2,
            )
        return reach

    def _evaluate(self, neighbors: np.ndarray, epsilon: float) -> np.ndarray:
        result = np.empty(neighbors.shape)
        near = np.asarray(neighbors, dtype=np.int32)
        inputs = (self._points, near, self._precision, self._drift, float(epsilon))
        for_rows(_exponents, len(near), inputs, (result,))
        return result


def _precision(diffusion: np.ndarray, normal_decay: bool) -> np.ndarray:
    """C^-1, as (N or 1, 1, 1) if C is a multiple of the identity."""
    tensors = diffusion[:1] if diffusion.strides[0] == 0 else diffusion
    if (tensors == tensors[:, :1, :1] * np.eye(tensors.shape[1])).all():
        return 1 / tensors[:, :1, :1]
    values, vectors = np.linalg.eigh(tensors)
    tangent = values > 1e-12 * values[:, -1:]
    normal = values.sum(axis=1) / tangent.sum(axis=1) if normal_decay else np.inf
    values = np.where(tangent, values, np.reshape(normal, (-1, 1)))
    return (vectors / values[:, None]) @ vectors.swapaxes(1, 2)


@jit(fastmath=True, error_model="numpy")
def _exponents(
    start: int,
    stop: int,
    points: np.ndarray,
    near: np.ndarray,
    precision: np.ndarray,
    drift: np.ndarray,
    epsilon: float,
    result: np.ndarray,
) -> None:
    """q if epsilon is 0; otherwise log K, less the row's largest."""
    k, n = near.shape[1], points.shape[1]
    offsets, q = np.empty((n, k)), np.empty(k)
    for row in range(start, stop):
        i = near[row, 0]
        m = i % len(precision)
        for a in range(n):
            shift = epsilon * drift[i % len(drift), a]
            for j in range(k):
                offsets[a, j] = points[near[row, j], a] - points[i, a] - shift
        q[:] = 0.0
        for a in range(n):
            if precision.shape[1] == 1:
                for j in range(k):
                    q[j] += 0.5 * precision[m, 0, 0] * offsets[a, j] ** 2
            else:
                for b in range(n):
                    for j in range(k):
                        q[j] += 0.5 * precision[m, a, b] * offsets[a, j] * offsets[b, j]
        least = q.min()
        for j in range(k):
            result[row, j] = (least - q[j]) / epsilon if epsilon > 0 else max(q[j], 0.0)
