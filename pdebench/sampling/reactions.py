"""The reaction terms of one or several species, as functions of the nodal values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.operations import AtMost, Below, OrderedSum, PiecewiseConstant
from pdebench.formulas.poles import has_pole_between
from pdebench.manifolds.base import Nodes
from pdebench.sampling.equation import TIME, Equation


@dataclass(frozen=True, eq=False)
class Thresholds:
    """A reaction that jumps where one of J smooth functions of the species changes its sign.

    Both fields take the time and the (S, N) values. `rates` also takes the (J, N) mask of the
    `levels` that are to count as positive, and is smooth while that is held.
    """

    levels: Callable[[float, np.ndarray], np.ndarray]  # (J, N)
    rates: Callable[[float, np.ndarray, np.ndarray], np.ndarray]  # (S, N)

    @classmethod
    def of(cls, equations: Sequence[Equation], evaluate: Evaluator) -> "Thresholds | None":
        """Find the comparisons and signs of the unknowns. Return None if there are none.

        One that contains another, or whose threshold jumps between cells, is not included.
        """
        unknowns = [*equations[0].unknowns.values()]
        formulas = sympy.Tuple(*(equation.reaction for equation in equations))
        sides: dict[sympy.Expr, sympy.Dummy] = {}

        def is_positive(level: sympy.Expr) -> sympy.Expr:
            return sides.setdefault(level, sympy.Dummy(real=True))

        def jumps_with_unknowns(expression: sympy.Basic) -> list[sympy.Expr]:
            jumps = expression.atoms(PiecewiseConstant, sympy.sign, sympy.Heaviside)
            return sorted((jump for jump in jumps if jump.has(*unknowns)), key=str)

        held = {}
        for jump in jumps_with_unknowns(formulas):
            if len(jumps_with_unknowns(jump)) > 1 or equations[0].jumping_fields(jump):
                continue
            first, last = jump.args[0], jump.args[-1]
            if isinstance(jump, Below):
                held[jump] = is_positive(OrderedSum(last, -first))
            elif isinstance(jump, AtMost):
                held[jump] = 1 - is_positive(OrderedSum(first, -last))
            elif isinstance(jump, sympy.sign):
                held[jump] = is_positive(first) - is_positive(-first)
            elif isinstance(jump, sympy.Heaviside):
                held[jump] = (1 + is_positive(first) - is_positive(-first)) / 2
        if not held:
            return None
        levels = evaluate.function(list(sides), [TIME, *unknowns])
        rates = evaluate.function(list(formulas.xreplace(held)), [TIME, *unknowns, *sides.values()])
        return cls(
            lambda time, values: levels(time, *values).T,
            lambda time, values, mask: rates(time, *values, *mask.astype(float)).T,
        )


@dataclass(frozen=True, eq=False)
class Reaction:
    """A reaction and its derivative, as functions of time and the (S, N) values of S species."""

    rates: Callable[[float, np.ndarray], np.ndarray]  # (S, N)
    slopes: Callable[[float, np.ndarray], np.ndarray]  # (S, S, N): d rates_i / d u_j
    #: In a steady problem: whether the reaction has a pole between two sets of values (1, N).
    has_pole_between: Callable[[np.ndarray, np.ndarray], bool]
    thresholds: Thresholds | None

    @classmethod
    def of(cls, equations: Sequence[Equation], nodes: Nodes) -> "Reaction":
        """Sample the reaction of each species' equation, and differentiate it."""
        evaluate = equations[0].manifold.evaluator(nodes)
        unknowns = [*equations[0].unknowns.values()]
        formulas = [equation.reaction for equation in equations]
        derivatives = [[formula.diff(unknown) for unknown in unknowns] for formula in formulas]
        rates, slopes = (evaluate.function(f, [TIME, *unknowns]) for f in (formulas, derivatives))
        return cls(
            lambda time, values: rates(time, *values).T,
            lambda time, values: np.moveaxis(slopes(time, *values), 0, -1),
            lambda start, end: has_pole_between(formulas[0], unknowns[0], evaluate, *start, *end),
            Thresholds.of(equations, evaluate),
        )
