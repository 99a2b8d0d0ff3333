"""Tangent frames from the points alone."""

import numpy as np

from pdebench.support.compiling import jit
from pdebench.support.threads import for_rows


def local_frames(points: np.ndarray, neighbors: np.ndarray, dim: int) -> np.ndarray:
    """(R, n, dim): an orthonormal basis of each neighbourhood's principal subspace.

    `neighbors` is (R, k), as `pdebench.neighbors` gives it.
    """
    if not 1 <= dim <= points.shape[1]:
        raise ValueError(f"a manifold in R^{points.shape[1]} cannot have dimension {dim}")
    frames = np.empty((len(neighbors), points.shape[1], dim))
    inputs = (np.asarray(points, dtype=float), np.asarray(neighbors, dtype=np.int32))
    for_rows(_principal_subspaces, len(neighbors), inputs, (frames,))
    return frames


@jit(fastmath=True, error_model="numpy")
def _orthonormalize(basis: np.ndarray, row: int) -> None:
    """Gram-Schmidt on one row. A row with nothing left becomes a coordinate axis."""
    n = basis.shape[1]
    for axis in range(n + 1):
        before = after = 0.0
        for a in range(n):
            before += basis[row, a] ** 2
        for earlier in range(row):
            overlap = 0.0
            for a in range(n):
                overlap += basis[row, a] * basis[earlier, a]
            for a in range(n):
                basis[row, a] -= overlap * basis[earlier, a]
        for a in range(n):
            after += basis[row, a] ** 2
        if after > 1e-16 * before:
            for a in range(n):
                basis[row, a] /= np.sqrt(after)
            return
        for a in range(n):
            basis[row, a] = 1.0 if a == axis else 0.0


@jit(fastmath=True, error_model="numpy")
def _principal_subspaces(
    start: int, stop: int, points: np.ndarray, neighbors: np.ndarray, frames: np.ndarray
) -> None:
    """Subspace iteration from the farthest offsets, so that the frame turns with the cloud."""
    k, n, dim = neighbors.shape[1], points.shape[1], frames.shape[2]
    offsets, along, left = np.empty((n, k)), np.empty((dim, k)), np.empty(k)
    basis = np.empty((dim, n))
    for i in range(start, stop):
        left[:] = 0.0
        for a in range(n):
            mean = 0.0
            for j in range(k):
                offsets[a, j] = points[neighbors[i, j], a] - points[neighbors[i, 0], a]
                mean += offsets[a, j] / k
            for j in range(k):
                offsets[a, j] -= mean
                left[j] += offsets[a, j] ** 2
        captured = 0.0
        for sweep in range(50):
            previous, captured = captured, 0.0
            for e in range(dim):
                farthest = np.argmax(left) if sweep == 0 else 0
                for a in range(n):
                    total = offsets[a, farthest]
                    if sweep > 0:
                        total = 0.0
                        for j in range(k):
                            total += offsets[a, j] * along[e, j]
                    basis[e, a] = total
                _orthonormalize(basis, e)
                along[e] = 0.0
                for a in range(n):
                    for j in range(k):
                        along[e, j] += offsets[a, j] * basis[e, a]
                for j in range(k):
                    left[j] -= along[e, j] ** 2
                    captured += along[e, j] ** 2
            if sweep > 0 and captured - previous <= 1e-9 * captured:
                break
        for a in range(n):
            for e in range(dim):
                frames[i, a, e] = basis[e, a]
