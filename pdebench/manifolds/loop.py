"""Loop's subdivision of a triangle mesh, in integer arithmetic, so that all machines agree.

References
----------
C. Loop, "Smooth subdivision surfaces based on triangles", M.S. thesis, University of Utah (1987).
H. Hoppe and others, "Piecewise smooth surface reconstruction", SIGGRAPH (1994), for the creases.
J. Warren and H. Weimer, "Subdivision methods for geometric design" (2001), for a vertex's weights.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdebench.geometry.lagrange_cells import quarter_triangles


@dataclass(frozen=True, eq=False)
class LoopLevel:
    """A mesh's connectivity: `count` vertices, (T, 3) `triangles` and (S, 2) `sharp` edges.

    The sharp edges are the creases and the boundary. A finer level keeps the coarser one's vertex
    numbers, and splits triangle t into the triangles 4 t to 4 t + 3. `weights` is the integer
    matrix whose rows, divided by their sums, give this level's values from the coarser one's.
    """

    count: int
    triangles: np.ndarray
    sharp: np.ndarray
    weights: sparse.csr_array | None = None

    def refine(self, coarse: np.ndarray) -> np.ndarray:
        """Return integer values (count, k) from those of the coarser level, rounded down."""
        assert self.weights is not None
        return (self.weights @ coarse) // self.weights.sum(axis=1)[:, None]

    def finer(self) -> "LoopLevel":
        """Return the next level. A vertex with one sharp edge, or more than two, stays in place."""
        count, starts = self.count, self.triangles.ravel()
        ends, opposite = (np.roll(self.triangles, -k, axis=1).ravel() for k in (1, 2))
        keys, edge = np.unique(edge_keys(starts, ends), return_inverse=True)
        low, high = keys >> 32, keys & 0xFFFFFFFF
        sharp = np.searchsorted(keys, edge_keys(*self.sharp.T))
        is_sharp = np.zeros(len(keys), dtype=bool)
        is_sharp[sharp] = True

        old, new = np.arange(count), count + np.arange(len(keys))
        vertex, neighbor = np.r_[low, high], np.r_[high, low]
        valence = np.bincount(vertex, minlength=count)
        creases = np.bincount(self.sharp.ravel(), minlength=count)
        along_crease = (creases == 2)[vertex] & np.tile(is_sharp, 2)
        entries = [
            (old, old, np.where(creases > 0, 6, np.where(valence == 3, 7, 5 * valence))),
            (vertex, neighbor, np.where(creases[vertex] > 0, along_crease, 3)),
            (np.tile(new, 2), vertex, np.full(len(vertex), 3)),
            (new[edge], opposite, ~is_sharp[edge]),
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        shape = (count + len(keys), count)
        weights = sparse.csr_array((values.astype(np.int64), (rows, columns)), shape)

        quarters = quarter_triangles(np.hstack([self.triangles, new[edge].reshape(-1, 3)]))
        halves = np.column_stack([self.sharp.T.ravel(), np.tile(new[sharp], 2)])
        return LoopLevel(shape[0], quarters, halves, weights)


def edge_keys(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return an integer for each edge, which is the same in both directions."""
    return np.minimum(starts, ends).astype(np.int64) << 32 | np.maximum(starts, ends)


def boundary_sides(triangles: np.ndarray) -> np.ndarray:
    """Return the sides that belong to one triangle only, as indices of their starting corners."""
    keys = edge_keys(triangles.ravel(), np.roll(triangles, -1, axis=1).ravel())
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return first[counts == 1]
