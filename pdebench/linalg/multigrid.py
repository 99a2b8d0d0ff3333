"""The preconditioner: a threaded V-cycle on PyAMG's hierarchy."""

import numpy as np
import pyamg
from scipy.sparse import csr_array, diags_array

from pdebench.linalg.matrices import multiply, residual, row_statistics, strongest_links
from pdebench.linalg.system import LinearSystem
from pdebench.support.errors import SolverError

_LINKS = 8  # kept in each row of the surrogate; more resemble A better, but slow each cycle
_COARSEST = 300  # unknowns that are solved densely; more save a level, at a cubic cost
_STRONG = 0.08  # a strong link's share of the diagonal, halved on each level; more coarsens slower
_DAMPING = 1.75  # of Jacobi, over the row's norm; larger smooths faster, and 2 or more may diverge
_COVERED = 0.9  # if strong links aggregate a smaller share of the rows, weak links count too


class Multigrid:
    """An approximate inverse of a symmetric semi-definite matrix, by smoothed aggregation.

    PyAMG groups the unknowns into aggregates. The prolongation P is their indicator matrix after
    one Jacobi step, and the coarse matrix is P^T A P. An aggregate that is a whole free component
    leaves only round-off on the coarse diagonal, which is then replaced by a value of the rows'
    scale.

    References
    ----------
    P. Vanek, J. Mandel and M. Brezina, "Algebraic multigrid by smoothed aggregation for second and
    fourth order elliptic problems", Computing 56 (1996).
    """

    def __init__(self, matrix: csr_array) -> None:
        self._levels: list[tuple[csr_array, np.ndarray, csr_array, csr_array]] = []
        while matrix.shape[0] > _COARSEST:
            damping = _DAMPING / row_statistics(matrix)[2]
            aggregates = _aggregate(matrix, _STRONG / 2 ** len(self._levels))
            correction = matrix @ aggregates
            correction.data *= np.repeat(damping, np.diff(correction.indptr))
            prolongation = aggregates - correction
            restriction = csr_array(prolongation.T)
            self._levels.append((matrix, damping, restriction, prolongation))
            matrix = restriction @ (matrix @ prolongation)
            scale_of_rows = aggregates.T @ (1 / damping)
            empty = matrix.diagonal() <= 1e-13 * scale_of_rows
            if empty.any():
                matrix = matrix + diags_array(empty * scale_of_rows)
        scale = np.outer(*[1 / np.sqrt(np.abs(matrix.diagonal()))] * 2)
        scaled = scale * matrix.toarray()
        self._coarsest = scale * np.linalg.pinv(scaled, rtol=1e-12, hermitian=True)

    def cycle(self, rhs: np.ndarray, level: int = 0) -> np.ndarray:
        """Apply one V-cycle from zero, with one Jacobi step before and after the coarse solve."""
        if level == len(self._levels):
            return self._coarsest @ rhs
        matrix, damping, restriction, prolongation = self._levels[level]
        values = damping * rhs
        coarse_rhs = multiply(restriction, residual(matrix, values, rhs))
        values += multiply(prolongation, self.cycle(coarse_rhs, level + 1))
        smoothing = residual(matrix, values, rhs)
        smoothing *= damping
        smoothing += values
        return smoothing


def _aggregate(matrix: csr_array, strong: float) -> csr_array:
    """Return the (N, aggregates) indicator matrix of the aggregate that each row is in."""
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    strength = pyamg.strength.symmetric_strength_of_connection(matrix, theta=strong)
    aggregates = pyamg.aggregation.standard_aggregation(strength)[0]
    if aggregates.nnz < _COVERED * matrix.shape[0]:
        aggregates = pyamg.aggregation.standard_aggregation(matrix)[0]
    if not aggregates.nnz:
        raise SolverError("the matrix has no links to coarsen along")
    return csr_array(aggregates, dtype=float)


def surrogate_matrix(system: LinearSystem) -> tuple[csr_array, np.ndarray]:
    """Return a symmetric matrix S for multigrid, and row scales s such that S is near diag(s) A.

    If A is symmetric with a diagonal of one sign, S is A or -A. Multigrid diverges on high-order
    stencils, so for any other A, S is the graph Laplacian of each row's strongest links. Outside
    the free components, the rows' relative sums are added to its diagonal.
    """
    matrix, (diagonal, row_sums, _) = system.matrix, row_statistics(system.matrix)
    probe = np.random.default_rng(0).standard_normal((2, system.count))
    images = [multiply(matrix, vector) for vector in probe]
    skew = abs(probe[0] @ images[1] - probe[1] @ images[0])
    if skew <= 1e-10 * np.linalg.norm(images[0]) and abs(np.sign(diagonal).sum()) == system.count:
        return matrix * np.sign(diagonal[0]), np.sign(diagonal)

    links = strongest_links(matrix, diagonal, _LINKS)
    links = (links + csr_array(links.T)) / 2
    degree = np.maximum(links.sum(axis=1), 0.5)
    pivot = np.where(diagonal == 0, system.row_norms, diagonal)
    excess = np.abs(row_sums / pivot) * (system.to_rows(np.ones(len(system.free))) == 0)
    total = links.sum(axis=1) + degree * excess
    return csr_array(diags_array(total) - links), 1 / pivot
