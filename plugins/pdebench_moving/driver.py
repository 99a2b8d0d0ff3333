"""Solving a moving problem with any method, by one steady problem on the new nodes in each step.

The equation is stepped in the conservative form d(W u)/dt = W ((a + L) u + r(u) + f). For finite
elements on the moving mesh, W is their mass matrix, as in G. Dziuk and C. M. Elliott, "Finite
elements on evolving surfaces", IMA J. Numer. Anal. 27 (2007). For any other method it is the
diagonal of the area ratios. The history is kept as nodal values, because a method's own unknowns
may be other ones in each step.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pdebench import Case, Operator, SolverError, Trial, Unsupported, solve_linear
from pdebench_moving.equation import MovingEquation
from pdebench_moving.stepping import integrate

#: The relative residual of a step. Hundreds of steps must not add up to a visible error.
_RESIDUAL = 1e-12
_LOOSEST_TOLERANCE = 1e-7  # of a correction to the guess; `solve_linear` accepts no more than 1e-6
#: The reaction is iterated until it errs by this share of the guess's error, which is then below
#: the formula's own. A larger share would make the extrapolation of the reaction unstable.
_REACTION_SHARE = 0.05
_MOST_ITERATIONS = 40  # a reaction that needs more is too fast for the step
_AREA_SHARE = 0.1  # a mass matrix is a quadrature rule if it gives the mesh's area to within this
_KEPT_ENTRIES = 5_000_000  # the start assembles a larger matrix again, instead of keeping several
_NUMBERS = r"(?:\de|[-+\d.,()\s])+"  # with their signs, exponents and the punctuation of points


@dataclass
class _Step:
    """What all solves at one time share. `operators` are by the number of the case."""

    cases: list[Case]
    points: np.ndarray
    forcing: np.ndarray
    operators: dict[int, Operator] = field(default_factory=dict)


class _StepSolver:
    """The implicit solves of one method. `is_conservative` says whether W is its mass matrix."""

    def __init__(
        self, equation: MovingEquation, trial: Trial, order: int, conservative: bool
    ) -> None:
        self._equation, self._trial, self._order = equation, trial, order
        self._steps: dict[int, _Step] = {}
        self._has_operator = True
        self.has_sources = equation.has_reaction
        self.is_conservative, self.initial_weighted = False, equation.initial
        if conservative and trial.case.mesh:
            with suppress(Unsupported):
                if _is_quadrature(first := trial.discretize(), trial.case):
                    self.is_conservative = True
                    self.initial_weighted = (first.to_nodes @ (first.load @ equation.initial.T)).T

    def __call__(
        self, number: int, gamma: float, known: np.ndarray, guess: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return u and W u such that W u - gamma W ((a + L) u + r(u) + f) = known."""
        equation, step, u = self._equation, self._step(number), guess
        rates = equation.reaction(step.points, number, u)
        for _ in range(_MOST_ITERATIONS):
            data = zip(equation.case_numbers, known, step.forcing + rates, u, strict=True)
            u, weighted = np.stack([self._linear(number, gamma, *own) for own in data], axis=1)
            used, rates = rates, equation.reaction(step.points, number, u)
            allowed = _REACTION_SHARE * np.abs(u - guess) + _RESIDUAL * np.abs(u)
            if (gamma * np.abs(rates - used).max(axis=1) <= allowed.max(axis=1)).all():
                return u, weighted
        time = equation.motion.times[number]
        raise SolverError(f"at time {time:g} the reaction is too fast for the step; raise `steps`")

    def _step(self, number: int) -> _Step:
        """Return the step's data. Those of the start are kept for its corrections."""
        for earlier in [other for other in self._steps if other != number]:
            operators = self._steps[earlier].operators
            if number > self._order:
                del self._steps[earlier]
            elif any(operator.matrix.nnz > _KEPT_ENTRIES for operator in operators.values()):
                operators.clear()
        if number not in self._steps:
            with self._trial.untimed():
                equation = self._equation
                cases, forcing = equation.cases(number), equation.forcing(number)
                self._steps[number] = _Step(cases, equation.motion.points(number), forcing)
                self.has_sources |= bool(forcing.any()) or any(case.a.any() for case in cases)
        return self._steps[number]

    def _operator(self, step: _Step, which: int) -> Operator | None:
        """Return the method's operator on one of the step's cases; None if it can only solve."""
        if self._has_operator and which not in step.operators:
            try:
                step.operators[which] = self._trial.discretize(step.cases[which])
            except Unsupported:
                if self.is_conservative:
                    raise
                self._has_operator = False  # if it declines the case, its `solve` will say so
        return step.operators.get(which)

    def _linear(
        self,
        number: int,
        gamma: float,
        which: int,
        known: np.ndarray,
        source: np.ndarray,
        guess: np.ndarray,
    ) -> np.ndarray:
        """Return (2, N): one species' u and W u, with the given `source` in place of r(u) + f."""
        step, areas = self._steps[number], self._equation.motion.area_ratios[number]
        case = step.cases[which]
        op: Any = self._operator(step, which)
        if op is not None and self.is_conservative:
            rows = op.to_nodes.T @ known / gamma + op.load @ source
            unknowns = _shifted_solve(op, gamma, rows, guess)
            return np.array([op.to_nodes @ unknowns, op.to_nodes @ (op.mass @ unknowns)])
        source = source + known / (gamma * areas)
        if op is None:
            u = self._trial.solve(replace(case, a=case.a - 1 / gamma, rhs=-source))
        else:
            u = op.to_nodes @ _shifted_solve(op, gamma, op.load @ source, guess)
            u += _lost_in_transfer(op, known / areas)
        return np.array([u, areas * u])


def _lost_in_transfer(op: Any, values: np.ndarray) -> np.ndarray | float:
    """Return what nodal values lose on their way to a method's own unknowns and back.

    A grid's interpolation would lose that much again in every step, however short. The loss is
    found only for a diagonal mass matrix; elements and global bases interpolate, and lose nothing.
    """
    diagonal = op.mass.diagonal()
    if _is_nodal(op) or not diagonal.all() or op.mass.count_nonzero() > len(diagonal):
        return 0.0
    return values - op.to_nodes @ (op.load @ values / diagonal)


def _is_nodal(op: Operator) -> bool:
    """Whether the unknowns are the values at the nodes, in some order."""
    matrix: Any = op.to_nodes
    return matrix.shape[0] == matrix.shape[1] == matrix.nnz and bool((matrix.data == 1).all())


def _is_quadrature(op: Any, case: Case) -> bool:
    """Whether the mass matrix is symmetric, on the nodes, and adds up to the mesh's area."""
    assert case.mesh is not None
    corners = case.points[case.mesh.cells[:, : case.dim + 1]]
    sides = corners[:, 1:] - corners[:, :1]
    area = np.sqrt(np.linalg.det(sides @ sides.swapaxes(1, 2))).sum() / math.factorial(case.dim)
    mass = op.mass
    if not _is_nodal(op) or (mass.data == 1).all() or abs(mass.sum() / area - 1) > _AREA_SHARE:
        return False
    return abs(op.load @ op.to_nodes - mass.T).max() <= _RESIDUAL * mass.max()


def _shifted_solve(op: Any, gamma: float, rows: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Solve (mass / gamma - matrix) c = rows, as a correction to the `guess` if that can be c."""
    matrix = op.matrix - op.mass / gamma
    start = op.to_nodes.T @ guess if _is_nodal(op) else np.zeros(len(rows))
    residual = -rows - matrix @ start
    wanted = _RESIDUAL * np.linalg.norm(rows) / (np.linalg.norm(residual) or 1.0)
    tolerance = float(np.clip(wanted, _RESIDUAL, _LOOSEST_TOLERANCE))
    regular = np.zeros(len(rows), dtype=bool)
    return start + solve_linear(
        matrix, residual, tolerance=tolerance, coarse=op.coarse, null_space=regular
    )


@contextmanager
def _warnings_once() -> Iterator[None]:
    """Pass on only the last of the warnings that differ in their numbers alone.

    A method repeats a warning in every step, with the counts and the places of that step.
    """
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    finally:
        for last in {re.sub(_NUMBERS, "", str(each.message)): each for each in caught}.values():
            warnings.warn(last.message, stacklevel=1)


@_warnings_once()
def solve_moving(
    equation: MovingEquation, trial: Trial, order: int, conservative: bool
) -> dict[str, Any]:
    """Return what `MovingProblem.drive` does, by the shared time stepping."""
    solver, times = _StepSolver(equation, trial, order, conservative), equation.motion.times
    values, masses = [], [solver.initial_weighted.sum(axis=1)]
    first = equation.initial, solver.initial_weighted
    for u, weighted in integrate(solver, *first, times[1], len(times) - 1, order):
        values.append(u)
        masses.append(weighted.sum(axis=1))
    return {
        "values": np.concatenate(values).T,
        "masses": np.array(masses) if solver.is_conservative else None,
        "conserves_mass": not solver.has_sources,
        "chosen": {"form": "mass matrix" if solver.is_conservative else "area ratios"},
    }
