"""The collocation as a matrix on the nodal values: A Phi^-1, for the basis Phi.

A flat basis cannot represent the roughest nodal vectors within round-off, and their eigenvalues
would be noise of either sign. So a nugget of machine epsilon times the largest row sum is added to
the diagonal of Phi. A is changed as if the nugget were a bump one spacing wide. The roughest
vectors then decay as they do under finite differences.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from pdebench import Case, Operator
from pdebench_kansa.collocation import Collocation


def nodal_operator(
    system: Collocation, basis: np.ndarray, applied: np.ndarray, case: Case
) -> Operator:
    """Return the operator A Phi^-1, with A = `applied` and Phi = `basis`. Both are overwritten."""
    edge, count, gaps = case.boundary, len(case), system.spacing(case.dim)
    nugget = _nugget(basis)
    bend = -2 * np.einsum("nii->n", system.second) / gaps**2
    slope = (1 - system.interior) * np.linalg.norm(system.first, axis=1) / gaps
    diagonal = np.diag_indices(count)
    basis[diagonal] += nugget
    applied[diagonal] += nugget * (system.zeroth + slope + bend)
    matrix = linalg.lu_solve(linalg.lu_factor(basis, overwrite_a=True), applied.T).T
    matrix[diagonal] += system.zeroth - matrix.sum(axis=1)  # exact on constants

    natural = np.flatnonzero(~edge.dirichlet)
    rows = edge.nodes[natural]
    boundary = sparse.csr_array((-np.ones(len(rows)), (rows, natural)), (count, len(edge)))
    return Operator(matrix, boundary=boundary, constraints=rows)


def _nugget(basis: np.ndarray) -> float:
    return np.finfo(float).eps * basis.sum(axis=1).max()


@dataclass(frozen=True, eq=False)
class InterpolantSlopes:
    """The map from nodal values to the surface gradient of their interpolant, with the nugget.

    Calling it makes the dense (N n, N) matrix, and ``gradient @ u`` applies it without that. The
    mean of u is left out of the interpolation, which makes the map exact on constants.
    """

    system: Collocation
    kind: str
    shape: float

    def __call__(self) -> np.ndarray:
        basis, factors = self._factored()
        count = len(basis)
        slopes = self.system.gradient(self.kind, self.shape, basis)
        matrix = linalg.lu_solve(factors, slopes.reshape(-1, count).T, overwrite_b=True).T
        matrix -= matrix.mean(axis=1, keepdims=True)
        return matrix

    def __matmul__(self, values: np.ndarray) -> np.ndarray:
        basis, factors = self._factored()
        weights = linalg.lu_solve(factors, (values - values.mean(axis=0)).reshape(len(basis), -1))
        gradients = self.system.gradient(self.kind, self.shape, basis, weights)
        return gradients.reshape(-1, *values.shape[1:])

    def _factored(self) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """Return Phi, and the LU factors of Phi with its nugget."""
        basis, shifted, _ = self.system.assemble(self.kind, self.shape)
        shifted[:] = basis
        shifted[np.diag_indices(len(basis))] += _nugget(basis)
        return basis, linalg.lu_factor(shifted.T, overwrite_a=True, check_finite=False)
