"""The preconditioner for elements of high order: linear elements, and a Schwarz smoother."""

import numpy as np
from scipy.sparse import csr_array

from pdebench.linalg.matrices import multiply, residual, sparse_product, unsigned_columns
from pdebench.linalg.multigrid import Multigrid, surrogate_matrix
from pdebench.linalg.system import LinearSystem
from pdebench.support.compiling import jit
from pdebench.support.threads import for_rows

#: The weights of the further cycles on the linear elements. A cycle's eigenvalues lie in (0, 1],
#: and these damp those above 0.2 twentyfold. Fewer cost more sweeps than they save.
_CYCLE_WEIGHTS = (1.2, 1.9, 3.6)
_LARGEST_PATCH = 200  # unknowns; a multiple of 8. A larger one is split, as its cost is cubic
_DAMPING = 1e-6  # added to the diagonal, relatively, so that single precision holds each inverse
#: A link's abs(a_ij) / sqrt(a_ii a_jj) above which two patches may be joined; it is 1/6 on an even
#: mesh. Lower makes more of the larger inverses, and saves few further cycles.
_JOIN_ABOVE = 0.45
_PATCHES_PER_GROUP = 4000  # fewer allow more threads, and leave more patches between the groups


class OrderMultigrid:
    """An approximate inverse of A, given the interpolation P from elements of order 1.

    A cycle is a correction by algebraic multigrid on P^T A P, and then one multiplicative Schwarz
    sweep over the *patches*: the unknowns in the support of each column of P, which are those
    inside the cells about a vertex. Such patches make the convergence independent of the order
    [1]_, and hold the strong couplings of thin cells. The ends of a short edge share one patch.

    Groups of consecutive patches are swept side by side, and the patches that couple two groups
    afterwards. The result therefore does not depend on the number of threads.

    References
    ----------
    .. [1] J. Schoeberl, J. M. Melenk, C. Pechstein and S. Zaglmayr, "Additive Schwarz
       preconditioning for p-version triangular and tetrahedral finite elements", IMA J. Numer.
       Anal. 28 (2008).
    """

    def __init__(self, matrix: csr_array, prolongation: csr_array) -> None:
        prolongation = prolongation[:, np.flatnonzero(np.bincount(prolongation.indices))]
        self._restriction = patches = csr_array(prolongation.T)
        linear = LinearSystem(sparse_product(patches, sparse_product(matrix, prolongation)))
        self._surrogate, self._scale = surrogate_matrix(linear)
        self._linear_cycle = Multigrid(self._surrogate).cycle

        patches = _joined(patches, self._surrogate)
        starts, members = patches.indptr.astype(np.int64), patches.indices.astype(np.uint32)
        large = np.flatnonzero(np.diff(starts) > _LARGEST_PATCH)
        cuts = [np.arange(starts[p], starts[p + 1], _LARGEST_PATCH) for p in large]
        starts = np.unique(np.concatenate([starts, *cuts]))
        sizes, offsets = np.diff(starts), np.r_[0, np.cumsum(np.diff(starts) ** 2)]
        groups = np.arange(len(sizes)) // _PATCHES_PER_GROUP
        owners = np.zeros(matrix.shape[0], dtype=np.int32)
        owners[members] = np.repeat(groups, sizes)
        columns = unsigned_columns(matrix)
        arrays = matrix.indptr, columns, matrix.data, starts, members, offsets
        inverses, couples = np.empty(offsets[-1], np.float32), np.zeros(len(sizes), dtype=bool)
        for_rows(_invert_patches, len(sizes), (*arrays, owners, groups), (inverses, couples))
        self._arrays = *arrays, inverses
        own = np.flatnonzero(~couples)
        self._phases = [
            (own, np.searchsorted(groups[own], np.arange(groups[-1] + 2))),
            (np.flatnonzero(couples), np.array([0, couples.sum()])),
        ]

    def cycle(self, rhs: np.ndarray) -> np.ndarray:
        """Apply one cycle from zero."""
        coarse_rhs = self._scale * multiply(self._restriction, rhs)
        coarse = self._linear_cycle(coarse_rhs)
        for weight in _CYCLE_WEIGHTS:
            coarse += weight * self._linear_cycle(residual(self._surrogate, coarse, coarse_rhs))
        values = self._restriction.T @ coarse
        for order, bounds in self._phases:
            for_rows(_sweep, len(bounds) - 1, (*self._arrays, order, bounds, rhs), (values,), 1)
        return values


def _joined(patches: csr_array, linear: csr_array) -> csr_array:
    """Join the patches of two vertices that are each other's strongest link in `linear`.

    Such vertices are the ends of a short edge. A patch can hardly move one of them while the other
    is held, so that on random points joining them nearly halves the number of cycles.
    """
    links, scale, own = linear.tocoo(), np.sqrt(linear.diagonal()), np.arange(linear.shape[0])
    strengths = np.abs(links.data) / (scale[links.row] * scale[links.col])
    strong = np.flatnonzero((strengths > _JOIN_ABOVE) & (links.row != links.col))
    strong = strong[np.argsort(strengths[strong], kind="stable")]
    partners = own.copy()
    partners[links.row[strong]] = links.col[strong]  # the last one stays, which is the strongest
    leaders = np.where(partners[partners] == own, np.minimum(own, partners), own)
    numbers = np.cumsum(leaders == own)[leaders] - 1
    joined = sparse_product(csr_array((np.ones(len(own)), (numbers, own))), patches)
    joined.sort_indices()
    return joined


@jit(fastmath=True, error_model="numpy")
def _invert_patches(
    start: int,
    stop: int,
    row_starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    offsets: np.ndarray,
    owners: np.ndarray,
    groups: np.ndarray,
    inverses: np.ndarray,
    couples: np.ndarray,
) -> None:
    """Invert each patch's block by Gauss-Jordan, and mark the patches that read another group."""
    place, pivot_row = np.zeros(len(owners), np.uint8), np.empty(_LARGEST_PATCH)
    block, spread = np.empty(_LARGEST_PATCH**2), np.empty(_LARGEST_PATCH + 1)
    for patch in range(start, stop):
        rows = members[starts[patch] : starts[patch + 1]]
        size, group, foreign = np.uint64(len(rows)), groups[patch], 0
        width = np.uint64((len(rows) + 7) // 8 * 8)  # so that a row fills whole vector registers
        for i in range(size):
            place[rows[i]] = i + np.uint64(1)
        for i in range(size):
            for j in range(width):
                spread[j + np.uint64(1)] = 0.0
            for entry in range(np.uint64(row_starts[rows[i]]), np.uint64(row_starts[rows[i] + 1])):
                slot = place[columns[entry]]
                if slot:
                    spread[slot] += entries[entry]
                foreign += owners[columns[entry]] != group
            for j in range(width):
                block[i * width + j] = spread[j + np.uint64(1)]
            block[i * width + i] *= 1 + _DAMPING
        couples[patch] = foreign > 0
        for k in range(size):
            place[rows[k]] = 0
            scale, block[k * width + k] = 1 / block[k * width + k], 1.0
            for j in range(width):
                pivot_row[j] = scale * block[k * width + j]
            for i in range(size):
                factor = block[i * width + k]
                for j in range(width):
                    at = i * width + j
                    block[at] = (j != k) * block[at] - factor * pivot_row[j]
            for j in range(width):
                block[k * width + j] = pivot_row[j]
        for i in range(size):
            for j in range(size):
                inverses[np.uint64(offsets[patch]) + i * size + j] = block[i * width + j]


@jit(fastmath=True)
def _sweep(
    start: int,
    stop: int,
    row_starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    offsets: np.ndarray,
    inverses: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
    rhs: np.ndarray,
    values: np.ndarray,
) -> None:
    """Solve the equations of each patch of some groups in turn, with the others' values fixed."""
    defects = np.empty(_LARGEST_PATCH)
    for patch in order[bounds[start] : bounds[stop]]:
        first, size = np.uint64(starts[patch]), np.uint64(starts[patch + 1] - starts[patch])
        for i in range(size):
            row = members[first + i]
            total = rhs[row]
            for entry in range(np.uint64(row_starts[row]), np.uint64(row_starts[row + 1])):
                total -= entries[entry] * values[columns[entry]]
            defects[i] = total
        for i in range(size):
            at, total = np.uint64(offsets[patch]) + i * size, 0.0
            for j in range(size):
                total += inverses[at + j] * defects[j]
            values[members[first + i]] += total
