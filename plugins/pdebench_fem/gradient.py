"""The gradient of a finite element function at the nodes, as a mean over the cells at each."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdebench_fem.elements import CellBlock, ReferenceElement, for_cell_blocks, weighted_rows


@dataclass(frozen=True, eq=False)
class ElementGradient:
    """The map from the unknowns to sum_t J_t grad u|_t / sum_t J_t, over the cells t at a node.

    J_t is the cell's area element at the node, or its length element on a curve. Calling this makes
    the (N n, K) matrix, and ``gradient @ c`` applies it without that.

    Attributes
    ----------
    element : the reference element.
    points, cells : (R, n) and (T, B), the nodes and the cells.
    unknowns : (R,) each node's unknown; by default its own number.
    vertex : (R,) if given, the gradient is taken only at the cells' corners, for these rows.
    """

    element: ReferenceElement
    points: np.ndarray
    cells: np.ndarray
    unknowns: np.ndarray | None = None
    vertex: np.ndarray | None = None

    def __call__(self) -> sparse.csr_array:
        (rows, count), n, slopes = self._rows(), self.points.shape[1], self._slopes()
        columns = self.cells if self.unknowns is None else self.unknowns[self.cells]
        size = len(self.points) if self.unknowns is None else int(self.unknowns.max()) + 1
        sizes, weights = np.empty(rows.shape), np.empty((*rows.shape, n, columns.shape[1]))

        def fill(part: slice) -> None:
            dual, sizes[part] = self._geometry(part)
            weights[part] = dual.transpose(2, 3, 1, 0) @ slopes.transpose(2, 0, 1)

        for_cell_blocks(fill, self.element, len(self.cells))
        repeated = np.repeat(columns.astype(np.int32), rows.shape[1] * n, axis=0)
        by_cell = weighted_rows(weights.reshape(repeated.shape), repeated, size)
        shares = sizes / np.bincount(rows.ravel(), sizes.ravel())[rows]
        targets = (n * rows[:, :, None] + np.arange(n)).reshape(-1, 1)
        mean = weighted_rows(np.repeat(shares.ravel(), n)[:, None], targets, count * n)
        return sparse.csr_array(mean.T) @ by_cell

    def __matmul__(self, unknowns: np.ndarray) -> np.ndarray:
        if unknowns.ndim > 1:
            return np.column_stack([self @ column for column in unknowns.T])
        values = unknowns if self.unknowns is None else unknowns[self.unknowns]
        (rows, count), slopes = self._rows(), self._slopes()
        terms = np.empty((self.points.shape[1] + 1, len(rows), slopes.shape[2]))

        def fill(part: slice) -> None:
            dual, measure = self._geometry(part)
            derivatives = (values.take(self.cells[part]) @ slopes) * measure
            terms[0, part], terms[1:, part] = measure, np.einsum("iatq,itq->atq", dual, derivatives)

        for_cell_blocks(fill, self.element, len(self.cells))
        places = rows.reshape(len(rows) * slopes.shape[2], -1)
        sums = (
            weighted_rows(np.ones(places.shape), places, count).T @ terms.reshape(len(terms), -1).T
        )
        return (sums[:, 1:] / np.maximum(sums[:, :1], np.finfo(float).tiny)).ravel()

    def _rows(self) -> tuple[np.ndarray, int]:
        """The rows (T, P) of the P nodes of each cell at which the gradient is taken, and N."""
        if self.vertex is None:
            return self.cells, len(self.points)
        return self.vertex[self.cells[:, : self.element.dim + 1]], int(self.vertex.max()) + 1

    def _slopes(self) -> np.ndarray:
        """(d, B, P): the basis's slopes at those nodes. At order 1 one node stands for all."""
        element = self.element
        if element.order == 1:
            return element.nodal_slopes[:, :, :1]
        return element.nodal_slopes[:, :, : None if self.vertex is None else element.dim + 1]

    def _geometry(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """`CellBlock.dual` and the area element at those nodes, for some rows of the cells."""
        block = CellBlock(self.element, self.points, self.cells[part], self._slopes())
        return block.dual(), block.measure
