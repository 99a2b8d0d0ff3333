"""Formulas: parsed against a whitelist into SymPy."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from pdebench.support.errors import InputError, unknown

MAX_LENGTH = 2000
MAX_DEPTH = 100

_SAME_NAME = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log sign"
_FUNCTIONS: dict[str, tuple[Any, Any, int]] = {
    **{name: (getattr(sympy, name), getattr(np, name), 1) for name in _SAME_NAME.split()},
    **{f"arc{name}": (getattr(sympy, f"a{name}"), getattr(np, f"a{name}"), 1)
       for name in ("sin", "cos", "tan")},
    "ln": (sympy.log, np.log, 1),
    "sqrt": (sympy.sqrt, np.sqrt, 1),
    "abs": (sympy.Abs, np.abs, 1),
    "atan2": (sympy.atan2, np.atan2, 2),
    "min": (sympy.Min, np.minimum, 2),
    "max": (sympy.Max, np.maximum, 2),
}  # fmt: skip
_CONSTANTS = {"pi": math.pi, "e": math.e}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS = {ast.Lt: sympy.Lt, ast.LtE: sympy.Le, ast.Gt: sympy.Gt, ast.GtE: sympy.Ge}
#: The NumPy function for each kind of node that parsing makes.
NUMERIC: dict[Any, Callable[..., Any]] = {
    **{symbolic: numeric for symbolic, numeric, _ in _FUNCTIONS.values()},
    sympy.Add: np.add,
    sympy.Mul: np.multiply,
    sympy.Pow: np.power,
    sympy.Lt: np.less,
    sympy.Le: np.less_equal,
    sympy.Gt: np.greater,
    sympy.Ge: np.greater_equal,
    sympy.And: np.logical_and,
    sympy.Or: np.logical_or,
}


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def coordinate_names(n: int) -> dict[str, sympy.Symbol]:
    """x1..xn, with x, y, z as other names of the first three."""
    names = {f"x{i + 1}": symbol(f"x{i + 1}") for i in range(n)}
    return dict(zip("xyz", names.values(), strict=False)) | names


def parse(formula: Any, names: Mapping[str, Any], label: str, condition: bool = False) -> Any:
    """The SymPy form of a number, text or expression whose variables are among `names`.

    Text is never evaluated as Python. With `condition` it must be an inequality.
    """
    try:
        if isinstance(formula, sympy.Basic):
            lookup = {old: _variable(str(old), names) for old in formula.free_symbols}
            return formula.xreplace(lookup)
        text = str(formula).strip()
        if len(text) > MAX_LENGTH:
            raise InputError(f"longer than {MAX_LENGTH} characters")
        try:
            tree = ast.parse(text.replace("^", "**").replace("\n", " "), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            equation = re.search(r"(?<![<>!=])=(?!=)", text)
            hint = "write it without the equals sign" if equation else "write products with *"
            raise InputError(f"cannot read {text[:60]!r}; {hint}") from None
        return _inequality(tree, names) if condition else _build(tree, names, 0)
    except InputError as error:
        raise InputError(f"formula for {label}: {error}") from None


def parse_equation(formula: Any, names: Mapping[str, Any], label: str) -> Any:
    """What vanishes where `left = right` holds. A formula with no equals sign is that itself."""
    sides = [formula]
    if isinstance(formula, sympy.Equality):
        sides = list(formula.args)
    elif isinstance(formula, str):
        sides = re.split(r"(?<![<>!])==?", formula)
    if len(sides) > 2:
        raise InputError(f"formula for {label}: an equation has one equals sign")
    return reduce(operator.sub, (parse(side, names, label) for side in sides))


def _variable(name: str, names: Mapping[str, Any]) -> Any:
    if name in names:
        return names[name]
    if name in _CONSTANTS:
        return _number(_CONSTANTS[name])
    raise unknown("name", name, [*names, *_CONSTANTS])


def _number(value: float) -> Any:
    """Floating point throughout: exact arithmetic would let 9^9^9 run for ever."""
    if not abs(value) < 1e308:
        raise InputError("a constant in it is not a finite real number")
    return sympy.Float(float(value), 17)


def _apply(symbolic: Callable[..., Any], numeric: Callable[..., Any], arguments: list[Any]) -> Any:
    try:
        if all(argument.is_number for argument in arguments):
            with np.errstate(all="ignore"):
                return _number(numeric(*(np.float64(argument) for argument in arguments)))
        if symbolic is operator.pow and arguments[1].is_number:
            exponent = float(arguments[1])
            if exponent.is_integer() and abs(exponent) <= 64:
                return (arguments[0] * 1.0 if arguments[0].is_Mul else arguments[0]) ** int(
                    exponent
                )
        return symbolic(*arguments)
    except InputError:
        raise
    except (TypeError, ValueError, ArithmeticError):
        raise InputError("part of it is not a finite real number") from None


def _build(node: ast.expr, names: Mapping[str, Any], depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"more than {MAX_DEPTH} operations deep")
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _number(value)
        case ast.Name(id=name):
            return _variable(name, names)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _ARITHMETIC:
            operands = [operand]
            symbolic = numeric = _ARITHMETIC[type(op)]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
            operands = [left, right]
            symbolic = numeric = _ARITHMETIC[type(op)]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
            if name not in _FUNCTIONS:
                raise unknown("function", name, _FUNCTIONS)
            symbolic, numeric, arity = _FUNCTIONS[name]
            if len(operands) != arity:
                raise InputError(f"{name} takes {arity} argument{'s' * (arity > 1)}")
        case _:
            raise InputError(f"{ast.unparse(node)[:60]!r} is not allowed")
    return _apply(symbolic, numeric, [_build(item, names, depth + 1) for item in operands])


def _inequality(node: ast.expr, names: Mapping[str, Any]) -> Any:
    match node:
        case ast.BoolOp(op=op, values=values):
            join = sympy.And if isinstance(op, ast.And) else sympy.Or
            return join(*(_inequality(value, names) for value in values))
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(
            type(op) in _COMPARISONS for op in ops
        ):
            sides = [_build(side, names, 0) for side in (left, *rest)]
            links = zip(ops, sides, sides[1:], strict=False)
            return sympy.And(*(_COMPARISONS[type(op)](a, b) for op, a, b in links))
    raise InputError("expected an inequality such as x > 0")
