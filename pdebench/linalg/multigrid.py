"""The preconditioner: a threaded V-cycle on PyAMG's hierarchy."""

import numpy as np
import pyamg
from scipy import sparse

from pdebench.linalg.matrices import multiply, row_measures, strongest_links
from pdebench.linalg.system import System

_LINKS = 8


class Multigrid:
    """Approximates the inverse of a symmetric positive semi-definite matrix."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
        self._levels = []
        candidate = np.ones((matrix.shape[0], 1))
        while matrix.shape[0] > 300:
            sizes = row_measures(matrix)[2]
            strength = pyamg.strength.symmetric_strength_of_connection(matrix, theta=THETA)
            aggregates = pyamg.aggregation.standard_aggregation(strength)[0]
            if not aggregates.nnz or aggregates.shape[1] > 0.7 * matrix.shape[0]:
                aggregates = pyamg.aggregation.standard_aggregation(matrix)[0]
            tentative = sparse.csr_array(aggregates, dtype=float)
            damping = OMEGA / sizes
            correction = matrix @ tentative
            correction.data *= np.repeat(damping, np.diff(correction.indptr))
            up = tentative - correction
            down = sparse.csr_array(up.T)
            self._levels.append((matrix, SMOOTH / sizes, down, up))
            matrix = down @ (matrix @ up)
            matrix = matrix + sparse.diags_array((matrix.diagonal() == 0).astype(float))
        scale = np.outer(*[1 / np.sqrt(matrix.diagonal())] * 2)
        self._coarsest = scale * np.linalg.pinv(
            scale * matrix.toarray(), rtol=1e-13, hermitian=True
        )

    def cycle(self, rhs: np.ndarray, level: int = 0) -> np.ndarray:
        if level == len(self._levels):
            return self._coarsest @ rhs
        matrix, damping, down, up = self._levels[level]
        values = damping * rhs
        coarse = multiply(down, rhs - multiply(matrix, values))
        correction = self.cycle(coarse, level + 1)
        if GAMMA and 0 <= level < len(self._levels) - 1:
            correction += self.cycle(
                coarse - multiply(self._levels[level + 1][0], correction), level + 1
            )
        values += multiply(up, correction)
        values += damping * (rhs - multiply(matrix, values))
        return values


THETA = 0.0
OMEGA = 1.6
SMOOTH = 1.7
GAMMA = 0


def stand_in(system: System) -> tuple[sparse.csr_array, np.ndarray]:
    """A symmetric matrix P for multigrid, and row scales s such that P is close to s A.

    A symmetric A stands for itself. Multigrid diverges on high-order stencils, so any other is
    replaced by the graph Laplacian of each row's strongest links.
    """
    matrix, diagonal = system.matrix, system.diagonal
    probe = np.random.default_rng(0).standard_normal((2, system.count))
    images = [multiply(matrix, vector) for vector in probe]
    skew = abs(probe[0] @ images[1] - probe[1] @ images[0])
    if skew <= 1e-10 * np.linalg.norm(images[0]) and abs(np.sign(diagonal).sum()) == system.count:
        return matrix * np.sign(diagonal[0]), np.sign(diagonal)

    links = strongest_links(matrix, diagonal, _LINKS)
    links = (links + sparse.csr_array(links.T)) / 2
    degree = np.maximum(links.sum(axis=1), 0.5)
    pivot = np.where(diagonal == 0, system.sizes, diagonal)
    leak = np.abs(system.sums / pivot) * (system.spread(np.ones(len(system.free))) == 0)
    total = links.sum(axis=1) + degree * leak
    return sparse.csr_array(sparse.diags_array(total) - links), 1 / pivot
