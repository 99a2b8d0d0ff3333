"""Isoparametric Lagrange elements on cells that lie in a space of higher dimension.

The reference elements and the quadrature rules are scikit-fem's. Its own mappings are square, and
its forms are evaluated once for each pair of basis functions, 225 times at order 4. Here all of a
block's element matrices are one matrix product, of the geometric factors at the quadrature points
with products of the reference basis functions.
"""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
import skfem
from scipy import sparse
from skfem.quadrature import get_quadrature
from skfem.refdom import RefLine, RefTri
from threadpoolctl import ThreadpoolController

from pdebench import for_rows, jit

#: The edges of a triangle, in the order in which a cell lists their nodes.
EDGES = np.array([[0, 1], [1, 2], [0, 2]])
#: Quadrature points in a block of cells: enough for BLAS, and few enough for the cache.
_BLOCK_POINTS = 30_000
_BLOCKS_PER_THREAD = 2  # the fewest that repay handing them to a thread
#: Entries of element matrices below which SciPy adds them up too quickly to repay any compiling.
_COMPILED_ENTRIES = 2_000_000

_thread_pools = cache(ThreadpoolController)
_TRIANGLES = (skfem.ElementTriP1, skfem.ElementTriP2, skfem.ElementTriP3, skfem.ElementTriP4)


class ReferenceElement:
    """The Lagrange element of one order on the unit segment or triangle, with B basis functions.

    A segment's element is the trace of the triangle's on its first edge.

    Attributes
    ----------
    nodes : (B, dim + 1) barycentric coordinates: the corners, the edges' nodes, the inner nodes.
    weights : (Q,) the quadrature weights.
    values, slopes : (B, Q) and (dim, B, Q), the basis at the quadrature points.
    """

    def __init__(self, dim: int, order: int) -> None:
        self.dim, self.order, self._element = dim, order, _TRIANGLES[order - 1]()
        places = self._element.doflocs
        self._kept = np.flatnonzero(places[:, 1] == 0) if dim == 1 else np.arange(len(places))
        places = places[self._kept, :dim]
        self.nodes = np.round(order * np.c_[1 - places.sum(axis=1), places]) / order
        # Exact for the mass matrix with a linear weight; two degrees more allow for curved cells.
        degree = min(3 * order - 1, 2 * order + 2)
        points, self.weights = get_quadrature(RefLine if dim == 1 else RefTri, degree)
        self.values, self.slopes = self.basis_at(points)

    @cached_property
    def nodal_slopes(self) -> np.ndarray:
        """(dim, B, B): the slopes of the basis at the element's own nodes."""
        return self.basis_at(self.nodes[:, 1:].T)[1]

    def basis_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values (B, Q) and slopes (dim, B, Q) of the basis at reference points (dim, Q)."""
        planar = np.pad(points, [(0, 2 - self.dim), (0, 0)])
        values, slopes = zip(*(self._element.lbasis(planar, i) for i in self._kept), strict=True)
        return np.array(values), np.array(slopes).swapaxes(0, 1)[: self.dim]


reference_element = cache(ReferenceElement)


class CellBlock:
    """The geometry of some cells at their quadrature points, and their element matrices.

    Arrays end in (T, Q). An element matrix (T, B, B) has a row for each test function v. Given
    the basis's `slopes` (dim, B, Q) at other points, `dual` and the area element `measure` are at
    those, and the block has no element matrices.
    """

    def __init__(
        self,
        element: ReferenceElement,
        points: np.ndarray,
        cells: np.ndarray,
        slopes: np.ndarray | None = None,
    ) -> None:
        self.element, self.cells = element, cells
        nodes = np.ascontiguousarray(np.moveaxis(points.take(cells, axis=0), 2, 0))
        slopes = element.slopes if slopes is None else slopes
        # A straight cell has one Jacobian for all of its quadrature points.
        self._slopes = slopes[:, :, :1] if element.order == 1 else slopes
        self._jacobian = (nodes - nodes[:, :, :1]) @ self._slopes[:, None]  # (d, n, T, Q)
        g = np.einsum("iatq,jatq->ijtq", self._jacobian, self._jacobian)
        if element.dim == 1:
            determinant, adjugate = g[0, 0], np.ones_like(g)
        else:
            # In a sliver the difference may be lost in round-off.
            determinant = np.maximum(g[0, 0] * g[1, 1] - g[0, 1] ** 2, 1e-16 * g[0, 0] * g[1, 1])
            adjugate = np.array([[g[1, 1], -g[0, 1]], [-g[0, 1], g[0, 0]]])
        self._inverse_metric, self.measure = adjugate / determinant, np.sqrt(determinant)

    def interpolate(self, nodal: np.ndarray) -> np.ndarray:
        """(..., T, Q) from values (N, ...) at the points. A constant is not expanded."""
        if nodal.strides[0] == 0:
            return nodal[0][..., None, None]
        return np.moveaxis(nodal[self.cells], (0, 1), (-2, -1)) @ self.element.values

    def from_corners(self, values: np.ndarray) -> np.ndarray:
        """(..., T, Q) from values (T, d + 1, ...) at each cell's corners, linear in the cell."""
        return np.moveaxis(values, (0, 1), (-2, -1)) @ (self.element.nodes.T @ self.element.values)

    def divergence(self, tensor: np.ndarray) -> np.ndarray:
        """(n, T, Q): the divergence along the cells of a tensor (N, n, n) at the points."""
        nodal = np.moveaxis(tensor[self.cells], (0, 1), (-2, -1))
        return np.einsum("iatq,iabtq->btq", self.dual(), nodal @ self._slopes[:, None, None])

    def mass(self, weight: np.ndarray | float = 1.0) -> np.ndarray:
        """The element matrices of (weight u, v)."""
        values = self.element.values
        return self._integrate(weight * self.measure[None], values[None], values[None])

    def stiffness(self, diffusion: np.ndarray) -> np.ndarray:
        """The element matrices of (D grad u, grad v), for a scalar or a tensor (n, n, T, Q) D."""
        if diffusion.ndim == 2:
            factors = diffusion * self._inverse_metric
        else:
            dual = self.dual()
            factors = np.einsum(
                "iatq,jatq->ijtq", dual, np.einsum("abtq,jbtq->jatq", diffusion, dual)
            )
        i, j = np.indices(factors.shape[:2]).reshape(2, -1)
        slopes = self.element.slopes
        return self._integrate(factors[i, j] * self.measure, slopes[i], slopes[j])

    def transport(self, velocity: np.ndarray) -> np.ndarray:
        """The element matrices of (w . grad u, v), for a velocity w (n, T, Q)."""
        factors = np.einsum("iatq,atq->itq", self.dual(), velocity) * self.measure
        slopes = self.element.slopes
        values = np.broadcast_to(self.element.values, slopes.shape)
        return self._integrate(factors, values, slopes)

    def dual(self) -> np.ndarray:
        """(d, n, T, Q): the gradients of the reference coordinates, g^-1 J^T."""
        return np.einsum("ijtq,jatq->iatq", self._inverse_metric, self._jacobian)

    def _integrate(self, factors: np.ndarray, tests: np.ndarray, trials: np.ndarray) -> np.ndarray:
        """The sum over terms s and quadrature points q of factors_stq tests_siq trials_sjq."""
        products = np.einsum("q,siq,sjq->sqij", self.element.weights, tests, trials)
        if factors.shape[-1] == 1:
            products = products.sum(axis=1, keepdims=True)
        count, size = len(self.cells), tests.shape[1]
        flat = factors.swapaxes(0, 1).reshape(count, -1) @ products.reshape(-1, size * size)
        return flat.reshape(count, size, size)


def for_cell_blocks(work: Callable[[slice], None], element: ReferenceElement, count: int) -> None:
    """Call `work` on blocks of the rows of `count` cells, in threads. NumPy releases the GIL."""
    step = _BLOCK_POINTS // len(element.weights)

    def run(first: int, last: int) -> None:
        for start in range(first * step, last * step, step):
            work(slice(start, start + step))

    # BLAS's own threads would compete with these.
    with _thread_pools().limit(limits=1, user_api="blas"):
        for_rows(run, -(-count // step), (), (), _BLOCKS_PER_THREAD)


def selection(columns: np.ndarray, count: int) -> sparse.csr_array:
    """The matrix that takes x (count,) to x[columns]."""
    return weighted_rows(np.ones((len(columns), 1)), columns[:, None], count)


def weighted_rows(weights: np.ndarray, columns: np.ndarray, count: int) -> sparse.csr_array:
    """The matrix with `count` columns whose row r has the `weights[r]` in the `columns[r]`."""
    index = np.int32 if max(weights.size, count) < 2**31 else np.int64
    starts = np.arange(len(weights) + 1, dtype=index) * weights.shape[1]
    arrays = weights.ravel(), columns.astype(index, copy=False).ravel(), starts
    return sparse.csr_array(arrays, (len(weights), count))


def summed(
    matrices: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    """Add element matrices (T, B, B) into a sparse one, at `rows` and `columns`, both (T, B)."""
    return SparsityPattern(rows, columns, shape).summed(matrices)


class SparsityPattern:
    """Where element matrices go in a sparse one: at `rows` and `columns`, both (T, B)."""

    def __init__(self, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> None:
        self._columns, self._shape = columns.astype(np.int32), shape
        self._gather = sparse.csr_array(selection(rows.ravel(), shape[0]).T)
        self._layout = self._gather.indptr, self._gather.indices, self._columns, shape[1]

    @cached_property
    def _starts(self) -> np.ndarray:
        """The first entry of each row, and then the number of entries."""
        counts = np.zeros(self._shape[0] + 1, dtype=np.int32)
        for_rows(_count_columns, self._shape[0], self._layout, [counts[1:]])
        return np.cumsum(counts, out=counts)

    def summed(self, matrices: np.ndarray) -> sparse.csr_array:
        """Add up the element matrices (T, B, B). Entries that are exactly 0 are not stored."""
        (count, width), size = self._shape, self._columns.shape[1]
        values = matrices.reshape(-1, size)
        if not _COMPILED_ENTRIES <= values.size < 2**31:
            repeated = np.repeat(self._columns, size, axis=0)
            return self._gather @ weighted_rows(values, repeated, width)
        starts = self._starts
        data, indices = np.zeros(starts[-1]), np.empty(starts[-1], dtype=np.int32)
        for_rows(_add_rows, count, (*self._layout, values, starts), (data, indices))
        matrix = sparse.csr_array((data, indices, starts.copy()), self._shape)
        if not data.all():
            matrix.eliminate_zeros()
        return matrix


@jit()
def _count_columns(
    start: int,
    stop: int,
    firsts: np.ndarray,
    parts: np.ndarray,
    columns: np.ndarray,
    width: int,
    counts: np.ndarray,
) -> None:
    """Count the distinct columns, out of `width`, in each row of a sum of element matrices.

    Row r adds up the `parts[firsts[r] : firsts[r + 1]]`, where t B + i is row i of cell t.
    """
    size = np.uint32(columns.shape[1])
    last_row = np.full(width, -1, dtype=np.int32)
    for row in range(start, stop):
        count = 0
        for k in range(firsts[row], firsts[row + 1]):
            cell = np.uint32(parts[k]) // size
            for j in range(size):
                column = np.uint32(columns[cell, j])
                count += last_row[column] != row
                last_row[column] = row
        counts[row] = count


@jit()
def _add_rows(
    start: int,
    stop: int,
    firsts: np.ndarray,
    parts: np.ndarray,
    columns: np.ndarray,
    width: int,
    values: np.ndarray,
    starts: np.ndarray,
    data: np.ndarray,
    indices: np.ndarray,
) -> None:
    """Fill the rows that `_count_columns` counted, from the `values` (T B, B) of the parts.

    A row is filled from its end, which gives its entries the order that SciPy's product does.
    """
    size = np.uint32(columns.shape[1])
    last_entry = np.full(width, -1, dtype=np.int32)
    for row in range(start, stop):
        first, free = starts[row], starts[row + 1] - 1
        for k in range(firsts[row], firsts[row + 1]):
            part = np.uint32(parts[k])
            cell = part // size
            for j in range(size):
                column = np.uint32(columns[cell, j])
                is_new = last_entry[column] < first
                entry = np.uint32(free if is_new else last_entry[column])
                free -= is_new
                last_entry[column], indices[entry] = entry, column
                data[entry] += values[part, j]
