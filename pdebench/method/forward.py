"""Applying a discrete a + L to given nodal values, whatever its mass matrix and unknowns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from pdebench.linalg.factors import Factors
from pdebench.method.case import Case
from pdebench.method.discrete import DiscreteSystem, boundary_data

#: The relative residual of a solve with the mass matrix. Its right-hand side is already the small
#: defect, so this leaves more digits than a table shows.
_MASS_TOLERANCE = 1e-7
#: Where the diagonal has this share of each row's 1-norm, as for Lagrange elements, conjugate
#: gradients converge in a few steps. A kernel's mass matrix has far less, and needs LU.
_DIAGONAL_SHARE, _MASS_STEPS = 0.2, 100


def unknowns_of(discrete: DiscreteSystem, values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the (K,) unknowns that represent the (N,) nodal `values` and meet the constraints.

    `known` is the (K,) term that the boundary data add to each row. Unknowns that are not nodal
    values are found by projection: mass c = load values in the unconstrained rows.
    """
    if discrete.nodal and (discrete.constraints == discrete.fixed).all():
        return np.where(discrete.fixed, known, discrete.to_nodes.T @ values)
    constrained = sparse.diags_array(discrete.constraints.astype(float))
    free, target = discrete.mass, discrete.load @ values
    if discrete.nodal:
        free = sparse.diags_array(1.0 - discrete.constraints)
        target = free @ (discrete.to_nodes.T @ values)
    return Factors(free + constrained @ discrete.matrix).solve(target - constrained @ known)


@dataclass(frozen=True, eq=False)
class ForwardOperator:
    """The function from (N,) nodal values u to the discrete (a + L) u, for one case's data.

    With c the unknowns that represent u, it is f + e at the nodes, for the solution e of ::

        mass e = matrix c + boundary g - load f

    which is 0 in the constraints' rows. On a closed manifold with nodal unknowns, that is
    mass^-1 matrix u. The result is NaN at a node whose row is a constraint. `known` and `loaded`
    are the (K,) terms boundary g and load f, and `rhs` is f.
    """

    system: DiscreteSystem
    known: np.ndarray
    loaded: np.ndarray
    rhs: np.ndarray

    @classmethod
    def of(cls, system: DiscreteSystem, case: Case) -> "ForwardOperator":
        """Return the operator for the case's own f and boundary data."""
        return cls(system, system.known(boundary_data(case)), system.loaded(case), case.rhs)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        system = self.system
        if system.nodal:
            unknowns = system.to_nodes.T @ values
        else:
            unknowns = unknowns_of(system, values, self.known)
        applied = system.matrix @ unknowns + self.known
        if self._is_pointwise:
            applied = system.to_nodes @ applied
        else:
            applied = self.rhs + system.to_nodes @ self._divided_by_mass(applied - self.loaded)
        is_constrained = abs(system.to_nodes) @ ~system.constraints == 0
        return np.where(is_constrained, np.nan, applied)

    @cached_property
    def is_cheap(self) -> bool:
        """Whether a call needs no factorization, and so costs far less than a solve."""
        return self.system.nodal and (self._is_pointwise or self._has_strong_diagonal)

    @cached_property
    def _has_strong_diagonal(self) -> bool:
        mass = self.system.mass
        return bool((mass.diagonal() >= _DIAGONAL_SHARE * abs(mass).sum(axis=1)).all())

    @cached_property
    def _is_pointwise(self) -> bool:
        """Whether the mass and the load matrix only pick the unconstrained nodes."""
        system, rows = self.system, (~self.system.constraints).sum()
        return system.nodal and all(
            matrix.nnz == rows and (matrix.data == 1).all() for matrix in (system.mass, system.load)
        )

    def _divided_by_mass(self, rows: np.ndarray) -> np.ndarray:
        """Solve with the mass matrix among the unconstrained unknowns; the others are 0."""
        mass, free = self.system.mass, np.flatnonzero(~self.system.constraints)
        if len(free) < len(rows):
            mass = mass[free][:, free]
        diagonal, result = mass.diagonal(), np.zeros(len(rows))
        if self._has_strong_diagonal and diagonal.all():
            options = {"rtol": _MASS_TOLERANCE, "maxiter": _MASS_STEPS}
            result[free], failed = cg(
                mass, rows[free], M=sparse.diags_array(1 / diagonal), **options
            )
            if not failed:
                return result
        result[free] = Factors(mass).solve(rows[free])
        return result
