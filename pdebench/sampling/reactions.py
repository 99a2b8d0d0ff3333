"""The reaction terms of one or several species, as functions of the nodal values."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.operations import AtMost, Below, OrderedSum, PiecewiseConstant
from pdebench.formulas.poles import has_pole_between
from pdebench.manifolds.base import Nodes
from pdebench.sampling.equation import TIME, Equation


@dataclass(frozen=True, eq=False)
class Gates:
    """A reaction that jumps where one of J *levels*, functions of other species, changes its sign.

    Both fields take the time and the (S, N) values. `rates` also takes the (J, N) mask of the
    levels that are to count as positive.
    """

    levels: Callable[[float, np.ndarray], np.ndarray]  # (J, N)
    rates: Callable[[float, np.ndarray, np.ndarray], np.ndarray]  # (S, N)

    @classmethod
    def of(cls, equations: Sequence[Equation], evaluate: Evaluator) -> "Gates | None":
        """Find the gates among the comparisons and signs in the reactions; None if there are none.

        A jump puts a kink in its own species, so that a polynomial in time cannot tell when that
        species crosses a threshold. A level must therefore use neither its own species nor one that
        another species switches. It must also not jump itself, with the species or between cells.
        """
        unknowns = [*equations[0].unknowns.values()]
        formulas = dict(zip(unknowns, (equation.reaction for equation in equations), strict=True))
        switched = [
            own for own, formula in formulas.items() if _jumps(formula, set(unknowns) - {own})
        ]
        sides: dict[sympy.Expr, sympy.Dummy] = {}

        def is_positive(level: sympy.Expr) -> sympy.Expr:
            return sides.setdefault(level, sympy.Dummy(real=True))

        for own in switched:
            held = {
                jump: _by_signs(jump, is_positive)
                for jump in _jumps(formulas[own], unknowns)
                if not (jump.has(*switched) or equations[0].jumping_fields(jump))
                and len(_jumps(jump, unknowns)) == 1
            }
            formulas[own] = formulas[own].xreplace(held)
        if not sides:
            return None
        levels = evaluate.function(list(sides), [TIME, *unknowns])
        rates = evaluate.function(list(formulas.values()), [TIME, *unknowns, *sides.values()])
        return cls(
            lambda time, values: levels(time, *values).T,
            lambda time, values, mask: rates(time, *values, *mask.astype(float)).T,
        )


def _jumps(formula: sympy.Expr, unknowns: Collection[sympy.Symbol]) -> list[sympy.Expr]:
    """Return the piecewise constant parts of the formula that depend on these unknowns."""
    parts = formula.atoms(PiecewiseConstant, sympy.sign, sympy.Heaviside)
    return sorted((part for part in parts if part.has(*unknowns)), key=str)


def _by_signs(jump: sympy.Expr, is_positive: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
    """Write a comparison or a sign by the indicators of positive levels. Other jumps stay."""
    first, last = jump.args[0], jump.args[-1]
    if isinstance(jump, Below):
        return is_positive(OrderedSum(last, -first))
    if isinstance(jump, AtMost):
        return 1 - is_positive(OrderedSum(first, -last))
    if isinstance(jump, sympy.sign | sympy.Heaviside):
        sign = is_positive(first) - is_positive(-first)
        return sign if isinstance(jump, sympy.sign) else (1 + sign) / 2
    return jump


@dataclass(frozen=True, eq=False)
class Reaction:
    """A reaction and its derivative, as functions of time and the (S, N) values of S species."""

    rates: Callable[[float, np.ndarray], np.ndarray]  # (S, N)
    slopes: Callable[[float, np.ndarray], np.ndarray]  # (S, S, N): d rates_i / d u_j
    #: In a steady problem: whether the reaction has a pole between two sets of values (1, N).
    has_pole_between: Callable[[np.ndarray, np.ndarray], bool]
    gates: Gates | None
    has_jumps: bool  # as a function of the species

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
            Gates.of(equations, evaluate),
            any(_jumps(formula, unknowns) for formula in formulas),
        )
