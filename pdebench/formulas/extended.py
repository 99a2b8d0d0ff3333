"""Arithmetic with an unbounded exponent, for the steps of a formula that leave the range of floats.

The derivative of 1 / (1 + exp(-z)) is exp(-z) (1 + exp(-z))^-2. For z < -709 its first factor
overflows and its second underflows, though the product is an ordinary number. A step that does
either is repeated here, with the exponent held apart, and so are the steps that use its result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

NodeValues = float | np.ndarray

_LOG_2 = float(np.log(2))
#: log 2 in two parts, of which the first has an exact product with any exponent below 2^20 (Cody
#: and Waite, Software Manual for the Elementary Functions, 1980).
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_SAFE_EXPONENT = 1000  # of 2; the normal floats reach from -1022 to 1023
_SAFE_LOGARITHM = _SAFE_EXPONENT * _LOG_2


class Extended(NamedTuple):
    """The numbers mantissa * 2^exponent. The exponent is a whole number, held as a float."""

    mantissa: NodeValues
    exponent: NodeValues


Value = NodeValues | Extended


def apply(function: Callable[..., NodeValues], *operands: Value) -> Value:
    """Apply a NumPy function, in the extended range if it needs that and `_RULES` has a rule.

    Call this with NumPy's floating-point errors ignored.
    """
    rule = _RULES.get(function)
    if rule is None:
        return function(*map(to_float, operands))
    if not any(isinstance(operand, Extended) for operand in operands):
        try:
            with np.errstate(over="raise", under="raise"):
                return function(*operands)
        except FloatingPointError:
            pass
    result = rule(*map(_normalized, operands))
    return to_float(result) if (np.abs(result.exponent) < _SAFE_EXPONENT).all() else result


def to_float(value: Value) -> NodeValues:
    """Return the nearest floats, which are infinite or 0 beyond their range."""
    if not isinstance(value, Extended):
        return value
    exponent = np.clip(value.exponent, -3 * _SAFE_EXPONENT, 3 * _SAFE_EXPONENT)
    return np.ldexp(value.mantissa, np.asarray(exponent).astype(np.int32))


def _normalized(value: Value) -> Extended:
    """Return the value with mantissas from 1/2 to 1. Zero, infinity and NaN get the exponent 0."""
    mantissa, exponent = value if isinstance(value, Extended) else (value, 0.0)
    mantissa, shift = np.frexp(np.asarray(mantissa, dtype=float))
    is_ordinary = np.isfinite(mantissa) & (mantissa != 0)
    return Extended(mantissa, np.where(is_ordinary, exponent + shift, 0.0))


def _where(mask: np.ndarray, first: Value, second: Value) -> Extended:
    a, b = _normalized(first), _normalized(second)
    return Extended(np.where(mask, a.mantissa, b.mantissa), np.where(mask, a.exponent, b.exponent))


def _add(a: Extended, b: Extended) -> Extended:
    larger = np.maximum(a.exponent, b.exponent)
    common = np.where(a.mantissa == 0, b.exponent, np.where(b.mantissa == 0, a.exponent, larger))
    first, second = (to_float(Extended(v.mantissa, v.exponent - common)) for v in (a, b))
    return _normalized(Extended(first + second, common))


def _multiply(a: Extended, b: Extended) -> Extended:
    return _normalized(Extended(a.mantissa * b.mantissa, a.exponent + b.exponent))


def _power(base: Extended, power: Extended) -> Extended:
    """Return (m 2^e)^p = sign(m)^p 2^(p e + p log2 abs(m)), with whole parts as the exponent."""
    p = to_float(power)
    plain = np.power(to_float(base), p)
    parts = p * base.exponent, p * np.log2(np.abs(base.mantissa))
    whole = np.rint(parts[0]), np.rint(parts[1])
    fraction = (parts[0] - whole[0]) + (parts[1] - whole[1])
    extended = Extended(np.power(np.sign(base.mantissa), p) * np.exp2(fraction), sum(whole))
    is_beyond = np.maximum(np.abs(base.exponent), np.abs(extended.exponent)) >= _SAFE_EXPONENT
    return _where(is_beyond & np.isfinite(extended.exponent), extended, plain)


def _exp(a: Extended) -> Extended:
    z = to_float(a)
    doublings = np.where(np.isfinite(z) & (np.abs(z) > _SAFE_LOGARITHM), np.rint(z / _LOG_2), 0.0)
    rest = (z - doublings * _LOG_2_HIGH) - doublings * _LOG_2_LOW
    rest = np.where(doublings == 0, z, np.clip(rest, -1, 1))  # more is the round-off of a huge z
    return _normalized(Extended(np.exp(rest), doublings))


def _log(a: Extended) -> Extended:
    extended = np.log(a.mantissa) + a.exponent * _LOG_2
    return _where(np.abs(a.exponent) >= _SAFE_EXPONENT, extended, np.log(to_float(a)))


def _abs(a: Extended) -> Extended:
    return Extended(np.abs(a.mantissa), a.exponent)


def _hyperbolic(function: np.ufunc) -> Callable[[Extended], Extended]:
    """Return the rule of sinh or cosh, whose magnitude is exp(abs(z)) / 2 for a large z."""

    def rule(a: Extended) -> Extended:
        z, large = to_float(a), _exp(_abs(a))
        half = Extended(np.copysign(large.mantissa, function(z)), large.exponent - 1)
        return _where(np.abs(z) > _SAFE_LOGARITHM, half, function(z))

    return rule


_RULES: dict[Callable[..., NodeValues], Callable[..., Extended]] = {
    np.add: _add,
    np.multiply: _multiply,
    np.power: _power,
    np.exp: _exp,
    np.log: _log,
    np.abs: _abs,
    np.sinh: _hyperbolic(np.sinh),
    np.cosh: _hyperbolic(np.cosh),
}
