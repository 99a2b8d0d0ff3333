"""The gradient of each row's own fit, by a second pass of the row kernels over the stencils."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

import pdebench
from pdebench_stencils.arrays import DIRICHLET, OperatorCoefficients, StencilWeights
from pdebench_stencils.row_kernels import RowKernel

_BLOCK_WEIGHTS = 500_000  # at a time: more fall out of the cache, and fewer cost more calls


@dataclass(frozen=True, eq=False)
class StencilGradient:
    """The map from nodal values to the gradients of their fits, at the fits' centres.

    Calling it makes the (N n, N) matrix, and ``gradient @ u`` applies it without that. A fit takes
    the values alone, and not the Neumann or Robin data that L's row may also use.

    Attributes
    ----------
    points : (N, n) the nodes, after any denoising.
    dim : the manifold's dimension.
    coefficients : those that the row kernels were given.
    starts, columns : the CSR pattern of L, which holds each row's neighbours.
    kernels : each round's row kernel, or None for a round of plain averages.
    rounds : (N,) the round that gave each row its stencil.
    """

    points: np.ndarray
    dim: int
    coefficients: OperatorCoefficients
    starts: np.ndarray
    columns: np.ndarray
    kernels: Sequence[RowKernel | None]
    rounds: np.ndarray

    def __call__(self) -> sparse.csr_array:
        (count, n), centers, parts = self.points.shape, [], []
        for near, weights in self._blocks():
            starts = np.arange(len(near) * n + 1, dtype=np.int32) * near.shape[1]
            arrays = weights.ravel(), np.repeat(near, n, axis=0).ravel(), starts
            parts.append(sparse.csr_array(arrays, (len(near) * n, count)))
            centers.append(near[:, 0])
        places = np.argsort(np.concatenate(centers))
        return sparse.vstack(parts, format="csr")[(n * places[:, None] + np.arange(n)).ravel()]

    def __matmul__(self, values: np.ndarray) -> np.ndarray:
        columns = values.reshape(len(values), -1)
        result = np.empty((*self.points.shape, columns.shape[1]))
        for near, weights in self._blocks():
            result[near[:, 0]] = weights @ columns.take(near, axis=0)
        return result.reshape(-1, *values.shape[1:])

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the neighbours (R, k), centre first, and the weights (R, n, k) of every node."""
        owners = self._stencil_owners()
        rounds = self.rounds[owners]
        for number, kernel in enumerate(self.kernels):
            if not len(rows := np.flatnonzero(rounds == number)):
                continue
            size = self.points.shape[1] * self._stencils(owners[rows[:1]]).size
            for block in np.array_split(rows, len(rows) * size // _BLOCK_WEIGHTS + 1):
                near = self._centered(self._stencils(owners[block]), block)
                yield near, self._weights(kernel, near)

    def _stencils(self, rows: np.ndarray) -> np.ndarray:
        """Return the neighbours (R, k) of rows from one round."""
        k = self.starts[rows[0] + 1] - self.starts[rows[0]]
        windows = np.lib.stride_tricks.sliding_window_view(self.columns, k)
        return windows[self.starts[rows]].astype(np.int32, copy=False)

    def _stencil_owners(self) -> np.ndarray:
        """Return (N,): the row whose stencil each node uses.

        L has no row at a Dirichlet node, so its stencil was neither checked nor repaired. It takes
        that of the nearest other node: of its own neighbours if it can, which lie across no slit.
        """
        points, is_dirichlet = self.points, self.coefficients.slots == DIRICHLET
        owners, rows = np.arange(len(points)), np.flatnonzero(is_dirichlet)
        if not 0 < len(rows) < len(points):
            return owners
        near = self._stencils(rows)
        squares = np.where(is_dirichlet[near], np.inf, self._squared_distances(near, rows))
        owners[rows] = near[np.arange(len(rows)), squares.argmin(axis=1)]
        if len(rows := rows[is_dirichlet[owners[rows]]]):
            others = np.flatnonzero(~is_dirichlet)
            owners[rows] = others[pdebench.neighbors(points[others], 1, queries=points[rows])[:, 0]]
        return owners

    def _squared_distances(self, near: np.ndarray, centers: np.ndarray) -> np.ndarray:
        offsets = self.points[near] - self.points[centers, None]
        return np.einsum("rka,rka->rk", offsets, offsets)

    def _centered(self, near: np.ndarray, centers: np.ndarray) -> np.ndarray:
        """Put each centre first in its row of `near`, in place, and return `near`.

        A centre that is missing from its stencil replaces the farthest point.
        """
        rows = np.flatnonzero(near[:, 0] != centers)
        is_center = near[rows] == centers[rows, None]
        places, missing = is_center.argmax(axis=1), ~is_center.any(axis=1)
        squares = self._squared_distances(near[rows[missing]], centers[rows[missing]])
        places[missing] = squares.argmax(axis=1)
        near[rows, places] = near[rows, 0]
        near[rows, 0] = centers[rows]
        return near

    def _weights(self, kernel: RowKernel | None, near: np.ndarray) -> np.ndarray:
        """Return the weights (R, n, k). Where the kernel has no fit, those of a linear one."""
        result = StencilWeights.for_gradient(len(near), near.shape[1], self.points.shape[1])
        if kernel is not None:
            kernel.run(self.points, self.dim, self.coefficients, near, result)
        if len(rows := np.flatnonzero(result.quality == 0)):
            frames = pdebench.local_frames(self.points, near[rows], self.dim)
            offsets = self.points[near[rows]] - self.points[near[rows, :1]]
            linear = frames @ np.linalg.pinv(offsets @ frames, rcond=1e-8)
            linear[:, :, 0] -= linear.sum(axis=2)
            result.gradients[rows] = linear
        return result.gradients
