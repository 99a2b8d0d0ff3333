"""Evaluating SymPy expressions at nodes with NumPy, by walking their trees."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce

import numpy as np
import sympy
from numpy.typing import ArrayLike
from scipy import sparse

from pdebench.formulas.extended import Extended, NodeValues, Value, apply, to_float
from pdebench.formulas.parsing import NUMERIC


class Evaluator:
    """Evaluates expressions at `count` nodes, computing each common subexpression once.

    `values` gives each symbol's values (count,) at the nodes. A step that overflows or underflows
    is repeated in an extended range, so only a final value can be too large.
    """

    def __init__(self, values: Mapping[sympy.Basic, np.ndarray], count: int) -> None:
        self._cache: dict[sympy.Basic, Value] = dict(values)
        self.count = count

    def __call__(self, expressions: ArrayLike) -> np.ndarray:
        """Return the values (count, ...) of an expression, or of a nested list of them.

        If all are constant, the result is a read-only broadcast that takes no storage.
        """
        items = np.array(expressions, dtype=object)
        with np.errstate(all="ignore"):
            return _stacked([self._value(item) for item in items.ravel()], self.count, items.shape)

    def function(
        self, expressions: sympy.Expr | Sequence | None, variables: Sequence[sympy.Symbol]
    ) -> Callable[..., np.ndarray]:
        """Return a function that evaluates `expressions` for given values of `variables`.

        Each argument is a number or an array (count,). Subexpressions that do not depend on the
        variables are evaluated here, once. The others become a list of steps, each of which fills
        one slot of a list of values from earlier slots.
        """
        items = np.array(expressions, dtype=object)
        slots = {variable: slot for slot, variable in enumerate(variables)}
        constants: list[Value] = [math.nan] * len(variables)
        steps: list[tuple[int, Callable[..., Value], list[int]]] = []

        def visit(expression: sympy.Basic) -> int:
            if expression not in slots:
                value: Value = math.nan
                if expression.has(*variables):
                    operation, arguments = _operation(expression)
                    operands = [visit(argument) for argument in arguments]
                    steps.append((len(constants), operation, operands))
                else:
                    value = self._value(expression)
                slots[expression] = len(constants)
                constants.append(value)
            return slots[expression]

        with np.errstate(all="ignore"):
            results = [visit(item) for item in items.ravel()]
        count = self.count

        def evaluate(*given: NodeValues) -> np.ndarray:
            values: list[Value] = [*given, *constants[len(given) :]]
            with np.errstate(all="ignore"):
                for slot, operation, operands in steps:
                    values[slot] = operation(*(values[operand] for operand in operands))
                return _stacked([values[slot] for slot in results], count, items.shape)

        return evaluate

    def unaveraged(self, expressions: sympy.Expr | Sequence | None) -> "Evaluator":
        """Return an evaluator that gives each value that `expressions` take, and no means."""
        return self

    def _value(self, expression: sympy.Basic) -> Value:
        if expression not in self._cache:
            operation, arguments = _operation(expression)
            self._cache[expression] = operation(*map(self._value, arguments))
        return self._cache[expression]


class CellMeanEvaluator(Evaluator):
    """An `Evaluator` whose expressions may also use symbols that have a value on each of T cells.

    Such an expression is evaluated at a node once for each of the node's cells, and the results are
    averaged with the weights in the node's row of `shares` (count, T). Averaging the symbols first
    would turn the labels 1 and 3 into 2.
    """

    def __init__(
        self,
        values: Mapping[sympy.Symbol, np.ndarray],
        on_cells: Mapping[sympy.Symbol, np.ndarray],
        shares: sparse.csr_array,
    ) -> None:
        super().__init__(values, shares.shape[0])
        self._at_nodes, self._on_cells, self._shares = values, on_cells, shares

    def __call__(self, expressions: ArrayLike) -> np.ndarray:
        if _symbols(expressions).isdisjoint(self._on_cells):
            return super().__call__(expressions)
        return self.function(expressions, [])()

    def unaveraged(self, expressions: sympy.Expr | Sequence | None) -> Evaluator:
        used, shares = _symbols(expressions), self._shares
        if used.isdisjoint(self._on_cells) or not self.count:
            return self
        nodes = shares.tocoo().row
        values = {key: self._at_nodes[key][nodes] for key in used & self._at_nodes.keys()}
        values |= {key: self._on_cells[key][shares.indices] for key in used & self._on_cells.keys()}
        return Evaluator(values, len(nodes))

    def function(
        self, expressions: sympy.Expr | Sequence | None, variables: Sequence[sympy.Symbol]
    ) -> Callable[..., np.ndarray]:
        if (unaveraged := self.unaveraged(expressions)) is self:
            return super().function(expressions, variables)
        in_cells, shares = unaveraged.function(expressions, variables), self._shares
        nodes, starts = shares.tocoo().row, shares.indptr[:-1]

        def evaluate(*given: NodeValues) -> np.ndarray:
            each = in_cells(*(v[nodes] if isinstance(v, np.ndarray) else v for v in given))
            with np.errstate(all="ignore"):
                return np.add.reduceat(each.T * shares.data, starts, axis=-1).T

        return evaluate


def _symbols(expressions: object) -> set[sympy.Symbol]:
    """Return the symbols in an expression, or in a nested list of them."""
    return set().union(*(item.free_symbols for item in np.array(expressions, dtype=object).ravel()))


def _stacked(results: list[Value], count: int, shape: tuple[int, ...]) -> np.ndarray:
    """Arrange numbers and arrays (count,) as one array of shape (count, ...) with that `shape`."""
    values = [to_float(result) for result in results]
    if all(np.ndim(value) == 0 for value in values):
        return np.broadcast_to(np.array(values, dtype=float).reshape(shape), (count, *shape))
    return np.stack(np.broadcast_arrays(*values), axis=1, dtype=float).reshape(count, *shape)


def _operation(expression: sympy.Basic) -> tuple[Callable[..., Value], Sequence[sympy.Basic]]:
    """Return the NumPy function at the root of an expression, and the operands that it takes.

    What the parser cannot produce, such as a Bessel function passed in from Python, goes through
    `sympy.lambdify`.
    """
    if expression in (sympy.true, sympy.false):
        return (lambda: float(bool(expression))), ()
    if expression.is_number:
        return (lambda: _constant(expression)), ()
    if expression.func is sympy.DiracDelta:
        return (lambda: 0.0), ()
    if expression.func is sympy.Heaviside:
        return (lambda value: np.heaviside(to_float(value), 0.5)), expression.args[:1]
    if function := NUMERIC.get(expression.func):
        step, several = partial(apply, function), len(expression.args) > 1
        return (lambda *values: reduce(step, values)) if several else step, expression.args
    if expression.is_Symbol:
        raise KeyError(expression)
    variables = list(expression.free_symbols)
    function = sympy.lambdify(variables, expression, ["scipy", "numpy"], dummify=True)
    return partial(apply, function), variables


def _constant(number: sympy.Expr) -> Value:
    """Return a constant's value. SymPy's products of constants may lie beyond the floats."""
    if not number.is_real:
        return math.nan
    if number.is_zero or sys.float_info.min <= abs(float(number)) <= sys.float_info.max:
        return float(number)
    exponent = int(sympy.log(abs(number.evalf()), 2))
    return Extended(float(number / sympy.Float(2) ** exponent), float(exponent))
