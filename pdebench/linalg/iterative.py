"""BiCGSTAB, preconditioned by algebraic multigrid."""

import logging
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab

from pdebench.linalg.controls import SolverLimits
from pdebench.linalg.matrices import multiply, row_statistics
from pdebench.linalg.multigrid import Multigrid, surrogate_matrix
from pdebench.linalg.order_multigrid import OrderMultigrid
from pdebench.linalg.system import EPS, LinearSystem
from pdebench.support.errors import SolverError

_MIXED_SIGNS = 2.3  # a row's norm over its diagonal: 2 for an M-matrix; above this, Jacobi pays
_JACOBI_DAMPING = 0.8  # nearer to 1 smooths faster, but may amplify the roughest modes
_NULL_TOLERANCE = 1e-7  # for the left null vector, where more digits only cost iterations
_log = logging.getLogger("pdebench")

LinearMap = Callable[[np.ndarray], np.ndarray]
#: A scalar matrix B and the maps R_k of the preconditioner sum_k R_k^T B^-1 R_k.
Auxiliary = tuple[sparse.sparray, Sequence[sparse.sparray]]


def _multigrid(system: LinearSystem, coarse: sparse.sparray | None) -> tuple[LinearMap, np.ndarray]:
    """Return a cycle and row scales s, such that cycle(s r) approximates A^-1 r."""
    if coarse is not None:
        cycle = OrderMultigrid(system.matrix, sparse.csr_array(coarse)).cycle
        return cycle, np.broadcast_to(1.0, system.count)
    matrix, scale = surrogate_matrix(system)
    return Multigrid(matrix).cycle, scale


def _auxiliary_cycle(
    matrix: sparse.sparray, maps: Sequence[sparse.sparray], coarse: sparse.sparray | None
) -> LinearMap:
    """Return r -> sum_k R_k^T B^-1 R_k r, with a multigrid cycle in place of B^-1."""
    regular = np.zeros(matrix.shape[0], dtype=bool)
    cycle, scale = _multigrid(LinearSystem(sparse.csr_array(matrix), regular), coarse)
    pairs = [(sparse.csr_array(each.T), sparse.csr_array(each)) for each in maps]
    return lambda r: np.sum([back @ cycle(scale * (to @ r)) for back, to in pairs], axis=0)


class IterativeSolver:
    """Solves A u = b - shift * column, with one unknown shift for each free component.

    BiCGSTAB iterates on the nonsingular system A x + c mean(x) = b, where c is a multiple of
    `column` and the mean is taken over each free component. Then u = x - mean(x), and the shift is
    that multiple of mean(x).

    References
    ----------
    H. A. van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the
    solution of nonsymmetric linear systems", SIAM J. Sci. Stat. Comput. 13 (1992).
    """

    name = "multigrid"

    def __init__(
        self,
        system: LinearSystem,
        tolerance: float,
        limits: SolverLimits,
        coarse: sparse.sparray | None,
        auxiliary: Auxiliary | None = None,
    ) -> None:
        self.system, self._tolerance, self._limits = system, tolerance, limits
        self.iterations = 0
        _log.info("building the preconditioner")
        self._cycle: LinearMap
        self._is_smoothed = coarse is not None
        if auxiliary is None:
            self._cycle, self._scale = _multigrid(system, coarse)
        else:
            self._cycle, self._scale = _auxiliary_cycle(*auxiliary, coarse), np.ones(system.count)

    def solve(self, rhs: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return u and each row's shift, or raise `SolverError` if the iteration stalls."""
        system = self.system
        factor = self._column_scale(column * self._scale)
        apply, inverse = self._regularized(system.matrix, factor * column)
        if not self._is_smoothed:
            inverse = self._with_jacobi(apply, inverse)
        values = self._iterate(apply, inverse, rhs, system.row_norms, self._tolerance)
        mean = system.mean(values)
        return values - mean, factor * mean

    def left_null_vector(self) -> np.ndarray:
        """Return w with A^T w = 0, as a correction to the surrogate matrix's null vector.

        A few digits suffice: w only defines a projection, and `solve` removes what that leaves.
        """
        system, scale = self.system, self._scale
        transposed = sparse.csr_array(system.matrix.T)
        ones = np.ones(system.count)
        column = ones * self._column_scale(ones)
        apply, inverse = self._regularized(transposed, column, transposed=True)
        guess = ones * system.to_rows(np.ones(len(system.free)))
        defect = -multiply(transposed, scale * guess)
        return scale * (guess + self._iterate(apply, inverse, defect, ones, _NULL_TOLERANCE))

    def _with_jacobi(self, apply: LinearMap, inverse: LinearMap) -> LinearMap:
        """Return the preconditioner `inverse`, followed by a damped Jacobi step on A itself.

        Where a row's weights have both signs, the surrogate matrix is far from A on the roughest
        modes, which the Jacobi step corrects. If most rows have one sign, there is no such step.
        """
        diagonal, _, norms = row_statistics(self.system.matrix)
        if np.median(norms / np.maximum(np.abs(diagonal), EPS * norms)) <= _MIXED_SIGNS:
            return inverse
        damping = _JACOBI_DAMPING / np.copysign(np.maximum(np.abs(diagonal), norms / 3), diagonal)

        def precondition(residual: np.ndarray) -> np.ndarray:
            values = inverse(residual)
            return values + damping * (residual - apply(values))

        return precondition

    def _column_scale(self, scaled_column: np.ndarray) -> np.ndarray:
        """Return the factor that makes c mean(x) about as large as A's least nonzero eigenvalue."""
        size = self.system.component_sums(np.abs(scaled_column))
        return self.system.to_rows(1 / np.where(self.system.free, size, 1.0))

    def _regularized(
        self, matrix: sparse.csr_array, column: np.ndarray, transposed: bool = False
    ) -> tuple[LinearMap, LinearMap]:
        """Return the map x -> matrix (right x) + column mean(x), and its approximate inverse.

        The surrogate's scales apply to the rows of A (`left`), and so to the columns (`right`) if
        `matrix` is the transpose of A.
        """
        system, cycle = self.system, self._cycle
        left, right = (1.0, self._scale) if transposed else (self._scale, 1.0)
        if not system.singular:
            return (lambda x: multiply(matrix, x)), (lambda r: cycle(left * r))
        scaled_column = left * column

        def precondition(residual: np.ndarray) -> np.ndarray:
            residual = left * residual
            mean = system.ratio(residual, scaled_column)
            values = cycle(residual - mean * scaled_column)
            return values + (mean - system.mean(values))

        return (lambda x: multiply(matrix, right * x) + column * system.mean(x)), precondition

    def _iterate(
        self, apply: LinearMap, inverse: LinearMap, rhs: np.ndarray, norms: np.ndarray, rtol: float
    ) -> np.ndarray:
        """Run BiCGSTAB on the rows divided by `norms`, restarting from the true residual.

        It succeeds when the residual is within 2 rtol of the first, up to round-off, and has fallen
        by at least 1e6. It fails when a restart gains less than one digit.
        """
        shape = (len(rhs), len(rhs))
        operator = LinearOperator(shape, lambda x: apply(x) / norms, dtype=float)
        preconditioner = LinearOperator(shape, lambda r: inverse(r * norms), dtype=float)
        steps = self._limits.steps
        options = {"maxiter": steps, "M": preconditioner, "callback": self._count_iteration}
        values, residual = np.zeros(len(rhs)), rhs / norms
        start = norm = float(np.linalg.norm(residual))
        goal = rtol * start
        if start == 0:
            return values
        for _ in range(self._limits.runs):
            with np.errstate(all="ignore"):
                values += norm * bicgstab(operator, residual / norm, rtol=goal / norm, **options)[0]
                residual = (rhs - apply(values)) / norms
                previous, norm = norm, float(np.linalg.norm(residual))
            if norm <= 2 * goal + 8 * EPS * np.linalg.norm(values) and norm < 1e-6 * start:
                return values
            if not norm < 0.1 * previous:
                break
        raise SolverError(
            f"the iteration stalled at a relative residual of {norm / start:.1e} "
            f"after {self.iterations} steps"
        )

    def _count_iteration(self, _: np.ndarray) -> None:
        self.iterations += 1
        _log.info("solving: step %d", self.iterations)
