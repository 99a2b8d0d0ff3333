"""Newton's method for (a + L) u + reaction(u) = f, with a backtracking line search.

The line search can fail, as with a = 0 and a reaction whose derivative is zero at the guess. Then
shift * u is subtracted in the Jacobian, which turns the Newton step into an implicit Euler step of
length 1 / shift (pseudo-transient continuation). The shift grows after each failure, and shrinks
back to zero as steps succeed.

A step that carries u across a pole of the reaction can lower the residual, and lead to a solution
that has nothing to do with the guess. The line search therefore refuses such steps.

References
----------
L. Armijo, "Minimization of functions having Lipschitz continuous first partial derivatives",
Pacific J. Math. 16 (1966), for the line search.

C. T. Kelley and D. E. Keyes, "Convergence analysis of pseudo-transient continuation", SIAM J.
Numer. Anal. 35 (1998).
"""

import logging
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdebench.drivers.discretizing import discretize, reaction_jacobian, slowest_rate
from pdebench.drivers.driver import Driver, MethodRun
from pdebench.kinds.steady.starting import balanced_start
from pdebench.method.case import Case
from pdebench.method.contract import Method
from pdebench.method.discrete import DiscreteSystem, boundary_data
from pdebench.method.forward import unknowns_of
from pdebench.sampling.equation import finite
from pdebench.sampling.reactions import Reaction
from pdebench.sampling.sample import MethodInput
from pdebench.support.errors import SolverError

_MOST_STEPS = 60  # more would help a poor guess, but delay the report that there is no solution
_SMALL_STEP = 1e-7  # relative to u; the error after such a step is about its square, so round-off
_ACCEPTED_RESIDUAL = 1e-6  # the largest relative one; less would refuse ill-conditioned systems
_TRIAL_LENGTHS = 0.5 ** np.arange(12)  # of the line search; shorter steps gain less than a shift
_ARMIJO = 1e-4  # the customary sufficient decrease: small, so that full steps are seldom refused
_SHIFT_FACTOR, _MOST_SHIFT = 10, 1e9  # a larger factor finds a shift sooner, but overshoots more
_log = logging.getLogger("pdebench")


@dataclass(frozen=True, eq=False)
class NewtonResult:
    """The (K,) unknowns of the solution, the number of Newton steps, and the relative residual."""

    unknowns: np.ndarray
    steps: int
    residual: float


@dataclass(frozen=True, eq=False)
class NewtonDriver(Driver):
    """Solves (a + L) u + reaction(u) = f, starting from the (N,) `guess`."""

    reaction: Reaction
    guess: np.ndarray

    @classmethod
    def of(cls, inputs: MethodInput) -> "NewtonDriver":
        """Sample the reaction and the guess at a method's nodes."""
        equation, nodes = inputs.equations[0], inputs.nodes
        guess = equation.manifold.evaluator(nodes)(equation.guess)
        return cls(Reaction.of(inputs.equations, nodes), finite(guess, "the guess", nodes))

    def variables(self, case: Case) -> Mapping[str, Any]:
        return {**super().variables(case), "nonlinear": 1}

    def signature(self, case: Case) -> dict[str, object]:
        return {"guess": self.guess, "reaction": self.reaction.rates(0.0, case.points.T[:1])}

    def run(self, method: Method, case: Case, groups: np.ndarray | None) -> MethodRun:
        discrete = discretize(method, case, groups)
        guess = balanced_start(discrete, case, self.reaction, self.guess, groups)
        result = newton(discrete, case, self.reaction, guess)
        stats = {"solver": "newton", "iterations": result.steps, "residual": result.residual}
        return MethodRun.of([(discrete, result.unknowns)], stats)


class _NonlinearSystem:
    """The discrete equations G(c) = matrix c + boundary g + load (reaction(u) - f) = 0."""

    def __init__(self, discrete: DiscreteSystem, case: Case, reaction: Reaction) -> None:
        self._discrete, self._reaction = discrete, reaction
        self._limits = case.solver_limits
        self.avoids_poles, self.has_met_pole = True, False
        self.known = discrete.known(boundary_data(case))
        self._data_term = self.known - discrete.loaded(case)
        self._row_norms = abs(discrete.matrix).sum(axis=1)
        if not self._row_norms.all():
            raise SolverError(f"{(self._row_norms == 0).sum()} rows of the matrix are zero")

    def _reaction_term(self, unknowns: np.ndarray) -> np.ndarray:
        values = self._discrete.to_nodes @ unknowns
        return self._discrete.load @ self._reaction.rates(0.0, values[None])[0]

    def defect(self, unknowns: np.ndarray) -> np.ndarray:
        """Return G(c)."""
        return self._discrete.matrix @ unknowns + self._data_term + self._reaction_term(unknowns)

    def norm(self, rows: np.ndarray) -> float:
        """Return the 2-norm, with each entry divided by the 1-norm of its row of the matrix."""
        return float(np.linalg.norm(rows / self._row_norms))

    def relative_residual(self, unknowns: np.ndarray) -> float:
        """Return the norm of G(c), divided by the size of the terms that should cancel."""
        terms = self.norm(self._data_term) + self.norm(self._reaction_term(unknowns))
        residual = self.norm(self.defect(unknowns))
        return residual / (terms + 1e-7 * float(np.linalg.norm(unknowns))) if residual else 0.0

    def step(self, unknowns: np.ndarray, shift: float) -> np.ndarray:
        """Return the Newton step, with `shift` subtracted from the reaction's derivative."""
        discrete = self._discrete
        slope = self._reaction.slopes(0.0, (discrete.to_nodes @ unknowns)[None])[0, 0]
        slope = np.where(np.isfinite(slope), slope, 0.0)  # as that of sqrt(u) at 0
        change = reaction_jacobian(discrete, slope - shift)
        return discrete.solve(-self.defect(unknowns), change, limits=self._limits)[0]

    def crosses_pole(self, unknowns: np.ndarray, trial: np.ndarray) -> bool:
        """Return whether the reaction has a pole between these two values of u at some node."""
        to_nodes = self._discrete.to_nodes
        return self._reaction.has_pole_between(
            (to_nodes @ unknowns)[None], (to_nodes @ trial)[None]
        )

    def line_search(self, unknowns: np.ndarray, step: np.ndarray) -> np.ndarray | None:
        """Return c + t step for the longest t that meets Armijo's condition, or None."""
        before = self.norm(self.defect(unknowns))
        for length in _TRIAL_LENGTHS:
            trial = unknowns + length * step
            if self.norm(self.defect(trial)) < (1 - _ARMIJO * length) * before:
                if not (self.avoids_poles and self.crosses_pole(unknowns, trial)):
                    return trial
                self.has_met_pole = True
        return None


@np.errstate(all="ignore")
def newton(
    discrete: DiscreteSystem, case: Case, reaction: Reaction, guess: np.ndarray
) -> NewtonResult:
    """Solve from `guess`, or raise `SolverError` if the iteration does not converge.

    The steps may cross a pole of the reaction only if one separates the guess from the boundary
    values, or if no solution is found on the guess's side. Such a solution gets a warning.
    """
    equations = _NonlinearSystem(discrete, case, reaction)
    start = unknowns_of(discrete, guess, equations.known)
    at_start = discrete.to_nodes @ start
    if not reaction.has_pole_between(guess[None], at_start[None]):
        try:
            return _iterate(equations, discrete, case, start, guess)
        except SolverError:
            if not equations.has_met_pole:
                raise
    equations.avoids_poles = False
    result = _iterate(equations, discrete, case, start, guess)
    if reaction.has_pole_between(at_start[None], (discrete.to_nodes @ result.unknowns)[None]):
        warnings.warn(
            "the reaction has a pole between the guess and this solution; check that it is the "
            "one that you want, or give a guess that is nearer to that",
            stacklevel=1,
        )
    return result


def _iterate(
    equations: _NonlinearSystem,
    discrete: DiscreteSystem,
    case: Case,
    unknowns: np.ndarray,
    guess: np.ndarray,
) -> NewtonResult:
    """Iterate from the `unknowns` that stand for the `guess`."""
    if not np.isfinite(equations.defect(unknowns)).all():
        raise SolverError("Newton's method cannot start: the reaction is not finite at the guess")
    start = np.abs(guess).max()
    least_shift, shift = slowest_rate(case), 0.0
    for steps in range(_MOST_STEPS + 1):
        residual = equations.relative_residual(unknowns)
        _log.info("Newton's method: step %d, residual %.1e", steps, residual)
        if residual == 0 or steps == _MOST_STEPS or shift > _MOST_SHIFT * least_shift:
            break
        try:
            step = equations.step(unknowns, shift)
        except SolverError:
            step = np.zeros(len(unknowns))
        improved = equations.line_search(unknowns, step)
        if improved is not None:
            unknowns, residual = improved, equations.relative_residual(improved)
        size, moved = (np.abs(discrete.to_nodes @ part).max() for part in (unknowns, step))
        settled = improved is None or (not shift and moved <= _SMALL_STEP * size)
        if settled and residual <= _ACCEPTED_RESIDUAL:
            return NewtonResult(unknowns, steps + 1, residual)
        if size < 1e-9 * start and equations.relative_residual(0 * unknowns) == 0:
            unknowns = 0 * unknowns  # no relative measure can show that it has reached u = 0
        if improved is None:
            shift = max(_SHIFT_FACTOR * shift, least_shift)
        else:
            shift = shift / _SHIFT_FACTOR if shift > least_shift else 0.0
    if residual == 0:
        return NewtonResult(unknowns, steps, 0.0)
    raise SolverError(
        f"Newton's method did not converge: after {steps} steps the relative residual is "
        f"{residual:.1e}, and |u| reaches {np.abs(discrete.to_nodes @ unknowns).max():.3g}; "
        "there may be no solution, or none near the guess"
    )
