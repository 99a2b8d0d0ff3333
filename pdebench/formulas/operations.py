"""The operations of a parsed formula that SymPy lacks, or would rewrite."""

import math

import numpy as np
import sympy


class OrderedSum(sympy.Function):
    """A sum that is added up from left to right, as it was written.

    SymPy's own `Add` is reordered, multiplied out and taken apart. That turns exp(720 - x) into
    4.9e312 exp(-x), which overflows, and (x - 1e9) / 3 into x / 3 - 3.3e8, which loses nine digits.
    """

    is_real = True
    _imp_ = staticmethod(lambda *terms: sum(terms))  # for `sympy.lambdify`

    @classmethod
    def eval(cls, *terms: sympy.Expr) -> sympy.Expr | None:
        kept = [term for term in terms if not (term.is_Number and term.is_zero)]
        if len(kept) < 2 or all(term.is_number for term in kept):
            return sympy.Add(*kept)
        if isinstance(kept[0], cls):
            return cls(*kept[0].args, *kept[1:])
        return cls(*kept) if len(kept) < len(terms) else None

    def _eval_derivative(self, variable: sympy.Symbol) -> sympy.Expr:
        return OrderedSum(*(term.diff(variable) for term in self.args))


def with_plain_sums(expression: sympy.Expr) -> sympy.Expr:
    """Return the expression with SymPy's own sums, for code that does algebra on it."""
    return expression.replace(OrderedSum, sympy.Add)


class PiecewiseConstant(sympy.Function):
    """A function that only jumps. Its derivative is taken as 0, and `_imp_` gives its values."""

    is_real = True

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Integer | None:
        if all(argument.is_number for argument in arguments):
            return sympy.Integer(math.floor(cls._imp_(*map(float, arguments))))
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero


class Floor(PiecewiseConstant):
    """The largest whole number that does not exceed the argument."""

    _imp_ = staticmethod(np.floor)


class Below(PiecewiseConstant):
    """The indicator of a < b: 1 where that holds, and else 0."""

    _imp_ = staticmethod(lambda a, b: 1.0 * (a < b))


class AtMost(PiecewiseConstant):
    """The indicator of a <= b."""

    _imp_ = staticmethod(lambda a, b: 1.0 * (a <= b))


class Equal(PiecewiseConstant):
    """The indicator of a = b, to within round-off."""

    _imp_ = staticmethod(lambda a, b: 1.0 * np.isclose(a, b, rtol=1e-12, atol=1e-14))
