"""The gradient of the linear elements at each point, as a mean over the point's own cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

_BLOCK = 2000  # points at a time: more fall out of the cache, and fewer cost more calls


class OwnCells(NamedTuple):
    """The cells that R points found about themselves."""

    centers: np.ndarray  # (R,)
    counts: np.ndarray  # (R,): how many cells each found
    corners: np.ndarray  # (T, d): each cell's other corners, centre by centre


@dataclass(frozen=True, eq=False)
class StarGradient:
    """The map from nodal values to sum_t |t| grad u|_t / sum_t |t|, over each point's own cells t.

    Calling it makes the (N n, N) matrix, and ``gradient @ u`` applies it without that. A point that
    found no cell takes the cells in which other points have it.
    """

    points: np.ndarray
    found: Sequence[OwnCells]

    def __call__(self) -> sparse.csr_array:
        count, n = self.points.shape
        parts = zip(*self._blocks(), strict=True)
        cells, slopes, sizes = (np.concatenate(arrays, axis=-1) for arrays in parts)
        slopes /= np.bincount(cells[0], sizes)[cells[0]]
        weights = np.concatenate([-slopes.sum(axis=0, keepdims=True), slopes])
        rows, columns = np.broadcast_arrays(n * cells[0] + np.arange(n)[:, None], cells[:, None])
        entries = rows.ravel(), columns.ravel()
        return sparse.csr_array((weights.ravel(), entries), (count * n, count))

    def __matmul__(self, values: np.ndarray) -> np.ndarray:
        if values.ndim > 1:
            return np.column_stack([self @ column for column in values.T])
        sums = np.zeros((self.points.shape[1] + 1, len(values)))
        for cells, slopes, sizes in self._blocks():
            corners = values.take(cells)
            terms = np.einsum("iat,it->at", slopes, corners[1:] - corners[0])
            firsts = np.flatnonzero(np.diff(cells[0], prepend=-1))
            sums[:, cells[0, firsts]] += np.add.reduceat(np.vstack([sizes, terms]), firsts, axis=1)
        return (sums[1:] / sums[0]).T.ravel()

    def _cells(self) -> Iterator[np.ndarray]:
        """Yield blocks (d + 1, T) of cells, whose first row has the centres in ascending order."""
        has_cell = np.zeros(len(self.points), dtype=bool)
        for centers, counts, corners in self.found:
            has_cell[centers[counts > 0]] = True
            ends = np.cumsum(counts, dtype=int)
            for start in range(0, len(centers), _BLOCK):
                rows = slice(start, start + _BLOCK)
                others = corners[ends[start] - counts[start] : ends[rows][-1]]
                yield np.vstack([np.repeat(centers[rows], counts[rows]), others.T])
        for centers, counts, corners in () if has_cell.all() else self.found:
            cells = np.c_[np.repeat(centers, counts), corners]
            for corner in range(1, cells.shape[1]):
                turned = np.roll(cells[~has_cell[cells[:, corner]]], -corner, axis=1)
                yield turned[np.argsort(turned[:, 0])].T

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield cells (d + 1, T), their other corners' basis gradients (d, n, T), and sizes (T,).

        The gradients are multiplied by the sizes, which are lengths or twice the areas.
        """
        coordinates = np.ascontiguousarray(self.points.T)
        for cells in self._cells():
            corners = coordinates.take(cells, axis=1).swapaxes(0, 1)
            edges = corners[1:] - corners[0]
            g = np.einsum("iat,jat->ijt", edges, edges)
            if len(edges) == 1:
                sizes = np.sqrt(g[0, 0])
                yield cells, edges / sizes, sizes
                continue
            # In a sliver the difference may be lost in round-off.
            sizes = np.sqrt(np.maximum(g[0, 0] * g[1, 1] - g[0, 1] ** 2, 1e-16 * g[0, 0] * g[1, 1]))
            adjugate = np.array([[g[1, 1], -g[0, 1]], [-g[0, 1], g[0, 0]]]) / sizes
            yield cells, np.einsum("ijt,jat->iat", adjugate, edges), sizes
