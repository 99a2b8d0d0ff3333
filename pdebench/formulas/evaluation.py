"""Expressions evaluated at nodes, by walking their trees."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy

from pdebench.formulas.parsing import NUMERIC


class Evaluator:
    """Evaluates expressions at `count` nodes, sharing their common subexpressions."""

    def __init__(self, values: Mapping[Any, np.ndarray], count: int) -> None:
        self._known: dict[Any, Any] = dict(values)
        self._count = count

    def __call__(self, expressions: Any) -> np.ndarray:
        """(count, *shape) for a nested list of that shape. Constants take no storage."""
        items = np.array(expressions, dtype=object)
        with np.errstate(all="ignore"):
            return _stacked([self._value(item) for item in items.ravel()], self._count, items.shape)

    def function(self, expressions: Any, variables: Sequence[Any]) -> Callable[..., np.ndarray]:
        """The same, as a function of further variables, each a number or an array (count,).

        Whatever does not depend on them is evaluated now, and only once.
        """
        items = np.array(expressions, dtype=object)
        places = {variable: place for place, variable in enumerate(variables)}
        constants: list[Any] = [None] * len(variables)
        steps: list[tuple[int, Callable[..., Any], list[int]]] = []

        def visit(expression: Any) -> int:
            if expression not in places:
                value = None
                if expression.has(*variables):
                    operation, arguments = _operation(expression)
                    operands = [visit(argument) for argument in arguments]
                    steps.append((len(constants), operation, operands))
                else:
                    value = self._value(expression)
                places[expression] = len(constants)
                constants.append(value)
            return places[expression]

        with np.errstate(all="ignore"):
            results = [visit(item) for item in items.ravel()]
        count = self._count

        def evaluate(*given: Any) -> np.ndarray:
            values = [*given, *constants[len(given) :]]
            with np.errstate(all="ignore"):
                for place, operation, operands in steps:
                    values[place] = operation(*(values[operand] for operand in operands))
            return _stacked([values[place] for place in results], count, items.shape)

        return evaluate

    def _value(self, expression: Any) -> Any:
        if expression not in self._known:
            operation, arguments = _operation(expression)
            self._known[expression] = operation(*map(self._value, arguments))
        return self._known[expression]


def _stacked(values: list[Any], count: int, shape: tuple[int, ...]) -> np.ndarray:
    if all(np.ndim(value) == 0 for value in values):
        return np.broadcast_to(np.array(values, dtype=float).reshape(shape), (count, *shape))
    return np.stack(np.broadcast_arrays(*values), axis=1, dtype=float).reshape(count, *shape)


def _operation(expression: Any) -> tuple[Callable[..., Any], Sequence[Any]]:
    """A NumPy function, and the expressions whose values it takes."""
    if expression in (sympy.true, sympy.false):
        return (lambda: float(bool(expression))), ()
    if expression.is_number:
        return (lambda: float(expression) if expression.is_real else math.nan), ()
    if expression.func is sympy.DiracDelta:
        return (lambda: 0.0), ()
    if expression.func is sympy.Heaviside:
        return (lambda value: np.heaviside(value, 0.5)), expression.args[:1]
    if function := NUMERIC.get(expression.func):
        several = len(expression.args) > 1
        return (lambda *values: reduce(function, values)) if several else function, expression.args
    if expression.is_Symbol:
        raise KeyError(expression)
    # Only SymPy objects passed in from Python get here, such as a Bessel function.
    variables = list(expression.free_symbols)
    return sympy.lambdify(variables, expression, ["scipy", "numpy"], dummify=True), variables
