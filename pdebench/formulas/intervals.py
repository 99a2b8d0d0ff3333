"""Interval arithmetic: bounds on a formula while some of its variables range over intervals.

A sample can miss a pulse or a pole, and the bounds cannot. They may be too wide where a variable
occurs more than once, by an amount that shrinks with the intervals. Round-off is not bounded.

References
----------
R. E. Moore, "Interval Analysis", Prentice-Hall (1966).
"""

from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
import sympy

from pdebench.formulas.extended import NodeValues
from pdebench.formulas.operations import AtMost, Below, Equal, Floor, OrderedSum

#: The least and the greatest value. Both are NaN where the formula has no value at all.
Bounds = tuple[NodeValues, NodeValues]


class Enclosure:
    """Bounds on expressions and, in `known`, on all of their subexpressions.

    Parameters
    ----------
    ranges : mapping
        The interval of each variable, as arrays that broadcast against those of `constant`.
    constant : callable
        Gives the values of an expression that has none of the variables.
    other : callable, optional
        Gives bounds on a function for which `has_rule` is false. By default there are none.
    """

    def __init__(
        self,
        ranges: Mapping[sympy.Symbol, Bounds],
        constant: Callable[[sympy.Expr], NodeValues],
        other: Callable[[sympy.Expr], Bounds] = lambda _: (np.nan, np.nan),
    ) -> None:
        self.known: dict[sympy.Expr, Bounds] = dict(ranges)
        self._variables, self._constant, self._other = tuple(ranges), constant, other

    def __call__(self, expression: sympy.Expr) -> Bounds:
        if expression not in self.known:
            with np.errstate(all="ignore"):
                self.known[expression] = self._bounds(expression)
        return self.known[expression]

    def _bounds(self, expression: sympy.Expr) -> Bounds:
        if not expression.has(*self._variables):
            values = self._constant(expression)
            return values, values
        if not has_rule(expression):
            return self._other(expression)
        arguments = expression.args[:1] if expression.func is sympy.Heaviside else expression.args
        rule, operands = _RULES[expression.func], [self(argument) for argument in arguments]
        return reduce(rule, operands) if len(operands) > 1 else rule(*operands)


def has_rule(expression: sympy.Basic) -> bool:
    """Return whether the operation at the root of the expression can be bounded."""
    return expression.func in _RULES


def _holds(a: Bounds, value: NodeValues) -> np.ndarray:
    return np.logical_and(a[0] <= value, value <= a[1])


def _add(a: Bounds, b: Bounds) -> Bounds:
    low, high = a[0] + b[0], a[1] + b[1]
    return np.where(np.isnan(low), high, low), np.where(np.isnan(high), low, high)


def _multiply(a: Bounds, b: Bounds) -> Bounds:
    """Bound a b. A zero factor gives 0, even if the other has overflowed or has no value."""
    products = [np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b]
    return reduce(np.fmin, products), reduce(np.fmax, products)


def _power(base: Bounds, power: Bounds) -> Bounds:
    """Bound b^p, which is monotone in p, and in b on either side of 0."""
    is_whole = (power[0] == power[1]) & (power[0] % 1 == 0)
    low = np.where(is_whole | (base[1] < 0), base[0], np.maximum(base[0], 0))
    beside_zero = np.where(_holds((low, base[1]), 0) & (base[1] > 0), 0.0, low)
    left_of_zero = np.where(_holds((low, base[1]), 0) & (low < 0), -0.0, low)
    values = [np.power(b, p) for b in (low, base[1], beside_zero, left_of_zero) for p in power]
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _monotone(function: Callable, least: float = -np.inf, most: float = np.inf) -> Callable:
    """Return the rule of a function that is monotone on its domain, from `least` to `most`."""

    def rule(a: Bounds) -> Bounds:
        ends = function(np.clip(a[0], least, most)), function(np.clip(a[1], least, most))
        return np.minimum(*ends), np.maximum(*ends)

    return rule


def _abs(a: Bounds) -> Bounds:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _holds_multiple(a: Bounds, phase: float, period: float) -> np.ndarray:
    """Return where the interval holds phase + k period for some whole number k."""
    return np.floor((a[1] - phase) / period) >= np.ceil((a[0] - phase) / period)


def _wave(function: np.ufunc, peak: float) -> Callable[[Bounds], Bounds]:
    """Return the rule of sin or cos, which is 1 at `peak`."""

    def rule(a: Bounds) -> Bounds:
        low, high = _monotone(function)(a)
        has_peak, has_trough = (_holds_multiple(a, at, 2 * np.pi) for at in (peak, peak + np.pi))
        return np.where(has_trough, -1.0, low), np.where(has_peak, 1.0, high)

    return rule


def _tan(a: Bounds) -> Bounds:
    has_pole = _holds_multiple(a, np.pi / 2, np.pi)
    return np.where(has_pole, -np.inf, np.tan(a[0])), np.where(has_pole, np.inf, np.tan(a[1]))


def _atan2(y: Bounds, x: Bounds) -> Bounds:
    """Bound the angle by its values at the corners, unless the box meets the cut at pi."""
    corners = [np.arctan2(b, a) for b in y for a in x]
    is_cut = (y[0] < 0) & (y[1] >= 0) & (x[0] <= 0)
    low, high = reduce(np.minimum, corners), reduce(np.maximum, corners)
    return np.where(is_cut, -np.pi, low), np.where(is_cut, np.pi, high)


def _modulo(a: Bounds, period: Bounds) -> Bounds:
    is_inside = (period[0] == period[1]) & (a[0] // period[0] == a[1] // period[0])
    low, high = np.minimum(period[0], 0), np.maximum(period[1], 0)
    return np.where(is_inside, a[0] % period[0], low), np.where(is_inside, a[1] % period[0], high)


def _equal(a: Bounds, b: Bounds) -> Bounds:
    is_possible = (a[0] <= b[1]) & (b[0] <= a[1]) | (Equal._imp_(a[0], b[0]) > 0)
    return 1.0 * (is_possible & (a[0] == a[1]) & (b[0] == b[1])), 1.0 * is_possible


_INCREASING: dict[Callable[..., sympy.Basic], Callable] = {
    sympy.exp: np.exp,
    sympy.sinh: np.sinh,
    sympy.tanh: np.tanh,
    sympy.atan: np.arctan,
    sympy.asinh: np.arcsinh,
    sympy.sign: np.sign,
    sympy.Heaviside: lambda value: np.heaviside(value, 0.5),
    sympy.floor: np.floor,
    sympy.ceiling: np.ceil,
    Floor: np.floor,
}
_RULES: dict[Callable[..., sympy.Basic], Callable[..., Bounds]] = {
    **{symbolic: _monotone(numeric) for symbolic, numeric in _INCREASING.items()},
    sympy.log: _monotone(np.log, 0),
    sympy.acosh: _monotone(np.arccosh, 1),
    sympy.asin: _monotone(np.arcsin, -1, 1),
    sympy.acos: _monotone(np.arccos, -1, 1),
    sympy.atanh: _monotone(np.arctanh, -1, 1),
    sympy.cosh: lambda a: _monotone(np.cosh)(_abs(a)),
    sympy.sin: _wave(np.sin, np.pi / 2),
    sympy.cos: _wave(np.cos, 0),
    sympy.tan: _tan,
    sympy.atan2: _atan2,
    sympy.Abs: _abs,
    sympy.Mod: _modulo,
    sympy.Add: _add,
    OrderedSum: _add,
    sympy.Mul: _multiply,
    sympy.Pow: _power,
    sympy.Min: lambda a, b: (np.minimum(a[0], b[0]), np.minimum(a[1], b[1])),
    sympy.Max: lambda a, b: (np.maximum(a[0], b[0]), np.maximum(a[1], b[1])),
    Below: lambda a, b: (1.0 * (a[1] < b[0]), 1.0 * (a[0] < b[1])),
    AtMost: lambda a, b: (1.0 * (a[1] <= b[0]), 1.0 * (a[0] <= b[1])),
    Equal: _equal,
}
