"""One step of the three-stage Radau IIA method: order 5, L-stable and stiffly accurate.

For M c' = F(t, c), the stages C_i at the times t + h NODES_i solve ::

    F(t + h NODES_i, C_i) = sum_j INVERSE_BUTCHER_ij M (C_j - c) / h,

and the last stage is the new c. The algebraic equations, in the rows where M is zero, therefore
hold at every stage. INVERSE_BUTCHER has one real eigenvalue and one complex pair. In its eigenbasis
the simplified Newton iteration needs only one real and one complex matrix, each of the form
eigenvalue M / h - dF/dc.

References
----------
E. Hairer and G. Wanner, "Solving Ordinary Differential Equations II", 2nd ed., Springer (1996):
section IV.5 for the method, and IV.8 for the Newton iteration, its stopping rule and the error
estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import sparray

from pdebench.linalg.factors import Factors

NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(1, 4)
#: From the stages' increments to the coefficients of s, s^2, s^3 in their polynomial.
_POLYNOMIAL = np.linalg.inv(NODES[:, None] ** _POWERS)
INVERSE_BUTCHER = _POWERS * NODES[:, None] ** (_POWERS - 1) @ _POLYNOMIAL
_EIGENVALUES, _EIGENVECTORS = np.linalg.eig(INVERSE_BUTCHER)
_REAL, _COMPLEX = np.abs(_EIGENVALUES.imag).argmin(), _EIGENVALUES.imag.argmax()
_TO_EIGENBASIS = np.linalg.inv(_EIGENVECTORS)
_MOST_ITERATIONS = 8  # of Newton's method; beyond this a shorter step is cheaper
_NEGLIGIBLE = 1e-2  # a correction this far below the allowed error needs no convergence rate


class ImplicitSystem(Protocol):
    """M c' = F(t, c), where F = source + state_terms. If `linear`, F is affine in c."""

    mass: sparray
    linear: bool

    def source(self, time: float) -> np.ndarray:
        """Return the part of F that does not depend on c."""

    def state_terms(self, time: float, state: np.ndarray) -> np.ndarray:
        """Return the part of F that depends on c."""

    def crossing_terms(self, times: np.ndarray, states: list[np.ndarray]) -> np.ndarray | None:
        """Return what to add to F at a step's start and stages, if it jumps with c between them."""


@dataclass(frozen=True, eq=False)
class RadauStep:
    """One step, with its (3, K) `increments` C_i - c and its (K,) estimated `error`."""

    length: float
    increments: np.ndarray
    error: np.ndarray
    iterations: int

    def extrapolate(self, length: float) -> np.ndarray:
        """Predict the increments of a next step of this `length`, from the stages' polynomial."""
        ahead = (1 + length / self.length * NODES[:, None]) ** _POWERS @ _POLYNOMIAL
        return ahead @ self.increments - self.increments[-1]


class RadauStepper:
    """Takes steps of one `length`, all with the LU factors from one Jacobian dF/dc."""

    def __init__(
        self, system: ImplicitSystem, jacobian: sparray, length: float, order: np.ndarray | None
    ) -> None:
        self._system, self.length = system, length
        self._real = Factors(_EIGENVALUES[_REAL].real / length * system.mass - jacobian, order)
        self._complex = Factors(_EIGENVALUES[_COMPLEX] / length * system.mass - jacobian, order)

    def step(
        self, times: np.ndarray, state: np.ndarray, guess: np.ndarray, size: Callable[..., float]
    ) -> RadauStep | None:
        """Take one step from `state`, or return None if Newton's method fails.

        `times` (4,) are those at which F is taken for the start and for the stages. `guess`
        holds the first (3, K) increments. `size(change, new_state)` is the norm of a
        change, in units of the error that may be left in the stages. The iteration stops when size
        * ratio / (1 - ratio) <= 1, where ratio is the observed rate of convergence.

        With p the collocation polynomial and gamma the real eigenvalue, the error estimate is ::

            (gamma M / h - dF/dc)^-1 (F(t, c) - M p'(t)).

        It is O(h^4), and the inverse keeps it bounded on stiff components.
        """
        system = self._system
        start = system.source(times[0]) + system.state_terms(times[0], state)
        sources = np.array([system.source(moment) for moment in times[1:]])
        increments, previous_size = guess, np.inf
        for iteration in range(1, _MOST_ITERATIONS + 1):
            stages, slope = state + increments, start
            rates = list(map(system.state_terms, times[1:], stages))
            defect = sources + rates - INVERSE_BUTCHER @ self._mass_rates(increments)
            if (crossing := system.crossing_terms(times, [state, *stages])) is not None:
                slope, defect = start + crossing[0], defect + crossing[1:]
            if not np.isfinite(defect).all():
                return None
            change = self._newton_correction(defect)
            increments = increments + change
            change_size = 0.0 if system.linear else size(change, state + increments[-1])
            ratio = change_size / previous_size if iteration > 1 else 0.5
            if change_size <= _NEGLIGIBLE or (ratio < 1 and change_size * ratio / (1 - ratio) <= 1):
                error = self._real.solve(slope - _POLYNOMIAL[0] @ self._mass_rates(increments))
                return RadauStep(self.length, increments, error, iteration)
            if not ratio < 1:
                return None
            previous_size = change_size
        return None

    def _mass_rates(self, increments: np.ndarray) -> np.ndarray:
        """Return M (C_i - c) / h for each stage."""
        return (self._system.mass @ increments.T).T / self.length

    def _newton_correction(self, defect: np.ndarray) -> np.ndarray:
        """Return the change of the increments that removes the (3, K) `defect`, to first order."""
        real = self._real.solve((_TO_EIGENBASIS[_REAL] @ defect).real)
        pair = self._complex.solve(_TO_EIGENBASIS[_COMPLEX] @ defect)
        real_part = np.outer(_EIGENVECTORS[:, _REAL].real, real)
        return real_part + 2 * np.outer(_EIGENVECTORS[:, _COMPLEX], pair).real
