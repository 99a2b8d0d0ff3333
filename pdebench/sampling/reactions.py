"""The reaction terms of one or several species, as functions of the nodal values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pdebench.formulas.poles import has_pole_between
from pdebench.manifolds.base import Nodes
from pdebench.sampling.equation import TIME, Equation


@dataclass(frozen=True, eq=False)
class Reaction:
    """A reaction and its derivative, as functions of time and the (S, N) values of S species."""

    rates: Callable[[float, np.ndarray], np.ndarray]  # (S, N)
    slopes: Callable[[float, np.ndarray], np.ndarray]  # (S, S, N): d rates_i / d u_j
    #: In a steady problem: whether the reaction has a pole between two sets of values (1, N).
    has_pole_between: Callable[[np.ndarray, np.ndarray], bool]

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
        )
