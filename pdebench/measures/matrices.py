"""Measures of the method's matrix: its entries, its condition number and its stability."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, onenormest

from pdebench.geometry.search import NeighborSearch
from pdebench.linalg.factors import Factors
from pdebench.measures.result import Result
from pdebench.method.discrete import DiscreteSystem

#: Up to this many rows, a norm is computed from every row, in blocks that bound the memory.
_MOST_EXACT, _BLOCK = 3000, 256
#: The columns of the estimator above that. With four, it is rarely 10% below the norm.
_ESTIMATOR_COLUMNS = 4
_Product = Callable[[np.ndarray], np.ndarray]


def nonzeros(result: Result) -> int | None:
    """Return the matrix's entries. If the solve did not show them, that is done only on request."""
    if result._run.nonzeros is None and result._is_asked and result._system:
        return result._system.nonzeros
    return result._run.nonzeros


class _Inverse:
    """The inverse of a system's matrix among the unknowns that are not fixed.

    On each component where u is free up to a constant, a constant is subtracted from f and the mean
    of u at the nodes is 0. That borders the matrix by one column and one row.
    """

    def __init__(self, system: DiscreteSystem, components: sparse.csr_array) -> None:
        self.rows = np.flatnonzero(~system.fixed)
        self.matrix = bordered = system.matrix[self.rows][:, self.rows]
        self._borders = components.shape[1]
        if self._borders:
            size = np.abs(self.matrix.data).max()
            column, row = (
                sparse.csr_array(m @ components)[self.rows]
                for m in (system.load, system.to_nodes.T)
            )
            scaled = [size / abs(part).sum() * part for part in (column, row)]
            bordered = sparse.block_array([[self.matrix, scaled[0]], [scaled[1].T, None]])
        self._factors = Factors(sparse.csr_array(bordered))

    def solve(self, rhs: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Solve for the (rows, m) right-hand sides."""
        padded = np.vstack([rhs, np.zeros((self._borders, rhs.shape[1]))])
        return self._factors.solve(padded, transposed)[: len(rhs)]


def _inverse(result: Result) -> _Inverse | None:
    """Factor the method's matrix, if it has one and the problem is linear."""
    sample = result._sample
    if not sample.equation.is_linear or not (system := result._system):
        return None
    labels = sample.components[_nearest_nodes(result)]
    return _Inverse(
        system, sparse.csr_array(labels[:, None] == np.flatnonzero(sample.free), dtype=float)
    )


def _nearest_nodes(result: Result) -> np.ndarray:
    """Return for each of the method's nodes the nearest of the sample's, mostly the node itself."""
    return NeighborSearch(result._sample.nodes.points).closest(result.trial.points)[1]


def _maximum_norm(product: _Product, transposed: _Product, rows: int, columns: int) -> float:
    """Return the largest absolute row sum of a matrix that is known by its products with blocks.

    For many rows it is the lower bound of Higham and Tisseur, "A block algorithm for matrix 1-norm
    estimation", SIAM J. Matrix Anal. Appl. 21 (2000).
    """
    if rows <= _MOST_EXACT:
        blocks = (np.eye(rows, min(_BLOCK, rows - k), -k) for k in range(0, rows, _BLOCK))
        return float(max(np.abs(transposed(block)).sum(axis=0).max() for block in blocks))
    size = max(rows, columns)  # the estimator takes a square matrix

    def padded(function: _Product, count: int) -> _Product:
        def apply(block: np.ndarray) -> np.ndarray:
            values = function(block.reshape(size, -1)[:count])
            return np.pad(values, ((0, size - len(values)), (0, 0)))

        return apply

    forward, backward = padded(transposed, rows), padded(product, columns)
    square = LinearOperator((size, size), forward, backward, forward, float, backward)
    state = np.random.get_state()  # SciPy draws from NumPy's global generator
    np.random.seed(0)
    try:
        return float(onenormest(square, _ESTIMATOR_COLUMNS))
    finally:
        np.random.set_state(state)


def stability_norm(result: Result) -> float | None:
    """Return the maximum norm of the map from f at the nodes to u at the scored ones, for g = 0."""
    inverse, system = result._once(_inverse), result._system
    if inverse is None or system is None:
        return None
    load, to_nodes = system.load[inverse.rows], system.to_nodes[: result._sample.n][:, inverse.rows]
    return _maximum_norm(
        lambda block: to_nodes @ inverse.solve(load @ block),
        lambda block: load.T @ inverse.solve(to_nodes.T @ block, transposed=True),
        to_nodes.shape[0],
        load.shape[1],
    )


def condition_number(result: Result) -> float | None:
    """Return the condition number, in the maximum norm, of the matrix without its fixed rows."""
    if (inverse := result._once(_inverse)) is None:
        return None
    size = len(inverse.rows)
    norm = _maximum_norm(inverse.solve, lambda block: inverse.solve(block, True), size, size)
    return float(abs(inverse.matrix).sum(axis=1).max()) * norm
