"""Parsing formulas into SymPy expressions. Only listed functions and operators are accepted."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
import sympy

from pdebench.formulas import Formula
from pdebench.formulas.extended import NodeValues
from pdebench.formulas.operations import AtMost, Below, Equal, Floor, OrderedSum
from pdebench.support.errors import InputError, unknown
from pdebench.support.words import counted

MAX_LENGTH = 2000
MAX_DEPTH = 100
_MAX_INTEGER_POWER = 64  # up to it, powers keep exact derivatives; beyond it SymPy may be slow

Names = Mapping[str, sympy.Expr]

_SAME_NAME = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log sign"
_FUNCTIONS: dict[str, tuple[Callable[..., sympy.Expr], np.ufunc, int]] = {
    **{name: (getattr(sympy, name), getattr(np, name), 1) for name in _SAME_NAME.split()},
    **{f"arc{name}": (getattr(sympy, f"a{name}"), getattr(np, f"a{name}"), 1)
       for name in ("sin", "cos", "tan")},
    "ln": (sympy.log, np.log, 1),
    "sqrt": (sympy.sqrt, np.sqrt, 1),
    "abs": (sympy.Abs, np.abs, 1),
    "floor": (Floor, np.floor, 1),
    "atan2": (sympy.atan2, np.atan2, 2),
    "min": (sympy.Min, np.minimum, 2),
    "max": (sympy.Max, np.maximum, 2),
}  # fmt: skip
_CONSTANTS = {"pi": math.pi, "e": math.e}
_ARITHMETIC: dict[type, Callable[..., sympy.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_SUMS: dict[type, Callable[..., sympy.Expr]] = {
    ast.Add: OrderedSum,
    ast.Sub: lambda a, b: OrderedSum(a, -b),
}


_COMPARISONS: dict[type, Callable[[sympy.Expr, sympy.Expr], sympy.Expr]] = {
    ast.Lt: Below,
    ast.LtE: AtMost,
    ast.Gt: lambda a, b: Below(b, a),
    ast.GtE: lambda a, b: AtMost(b, a),
    ast.Eq: Equal,
    ast.NotEq: lambda a, b: 1 - Equal(a, b),
}
#: The NumPy function for each kind of node that parsing makes.
NUMERIC: dict[Callable[..., sympy.Basic], Callable[..., NodeValues]] = {
    **{symbolic: numeric for symbolic, numeric, _ in _FUNCTIONS.values()},
    sympy.Add: np.add,
    OrderedSum: np.add,
    sympy.Mul: np.multiply,
    sympy.Pow: np.power,
    sympy.Lt: np.less,
    sympy.Le: np.less_equal,
    sympy.Gt: np.greater,
    sympy.Ge: np.greater_equal,
    sympy.And: np.logical_and,
    sympy.Or: np.logical_or,
    **{kind: kind._imp_ for kind in (Below, AtMost, Equal)},
}


def symbol(name: str) -> sympy.Symbol:
    """Return the real SymPy symbol of this name."""
    return sympy.Symbol(name, real=True)


def coordinate_names(n: int) -> dict[str, sympy.Symbol]:
    """Return the symbols x1, ..., xn by name, with x, y and z as aliases of the first three."""
    names = {f"x{i + 1}": symbol(f"x{i + 1}") for i in range(n)}
    return dict(zip("xyz", names.values(), strict=False)) | names


def parse(formula: Formula, names: Names, label: str, condition: bool = False) -> sympy.Expr:
    """Convert a number, text or SymPy expression to an expression in the given `names`.

    Text is never evaluated as Python. With `condition`, it must be a comparison or a field, and the
    result is 1 where that holds and 0 elsewhere. An `InputError` calls the formula by its `label`.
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
            hint = "compare with ==" if condition else "write it without the equals sign"
            hint = hint if equation else "write products with *"
            raise InputError(f"cannot read {text[:60]!r}; {hint}") from None
        return _condition(tree, names, 0) if condition else _expression(tree, names, 0)
    except InputError as error:
        raise InputError(f"formula for {label}: {error}") from None


def parse_equation(formula: Formula, names: Names, label: str) -> sympy.Expr:
    """Parse `left = right` as left - right. A formula without an equals sign is parsed as it is."""
    sides = [formula]
    if isinstance(formula, sympy.Equality):
        sides = list(formula.args)
    elif isinstance(formula, str):
        sides = re.split(r"(?<![<>!])==?", formula)
    if len(sides) > 2:
        raise InputError(f"formula for {label}: an equation has one equals sign")
    return reduce(_SUMS[ast.Sub], (parse(side, names, label) for side in sides))


def _variable(name: str, names: Names) -> sympy.Expr:
    """Look up a variable or constant. A lower-case name also matches one in another case."""
    if name in names:
        return names[name]
    if name in _CONSTANTS:
        return _number(_CONSTANTS[name])
    alike = [other for other in names if other.lower() == name.lower()]
    if len(alike) == 1 and name.islower():
        return names[alike[0]]
    raise unknown("name", name, [*names, *_CONSTANTS])


def _number(value: float) -> sympy.Expr:
    """Return a finite constant as a float, since exact arithmetic on 9^9^9 would never end."""
    if not abs(value) < 1e308:
        raise InputError("a constant in it is not a finite real number")
    return sympy.Float(float(value), 17)


def _apply(symbolic: Callable, numeric: Callable, arguments: list[sympy.Expr]) -> sympy.Expr:
    """Apply an operation: numerically if all its arguments are constants, else symbolically."""
    try:
        if all(argument.is_number for argument in arguments):
            with np.errstate(all="ignore"):
                return _number(numeric(*(np.float64(argument) for argument in arguments)))
        if symbolic is operator.pow and arguments[1].is_number:
            exponent = float(arguments[1])
            if exponent.is_integer() and abs(exponent) <= _MAX_INTEGER_POWER:
                base = arguments[0] * 1.0 if arguments[0].is_Mul else arguments[0]
                return base ** int(exponent)
        return symbolic(*arguments)
    except InputError:
        raise
    except (TypeError, ValueError, ArithmeticError):
        raise InputError("part of it is not a finite real number") from None


def _expression(node: ast.expr, names: Names, depth: int) -> sympy.Expr:
    """Convert a node of Python's syntax tree to SymPy, refusing whatever is not listed."""
    if depth > MAX_DEPTH:
        raise InputError(f"more than {MAX_DEPTH} operations deep")
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _number(value)
        case ast.Name(id=name):
            return _variable(name, names)
        case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
            return _condition(node, names, depth + 1)
        case ast.UnaryOp(op=op) | ast.BinOp(op=op) if type(op) in _ARITHMETIC:
            operands = [node.left, node.right] if isinstance(node, ast.BinOp) else [node.operand]
            numeric = _ARITHMETIC[type(op)]
            symbolic = _SUMS.get(type(op), numeric)
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
            if name not in _FUNCTIONS:
                raise unknown("function", name, _FUNCTIONS)
            symbolic, numeric, arity = _FUNCTIONS[name]
            if len(operands) != arity:
                raise InputError(f"{name} takes {counted(arity, 'argument')}")
        case _:
            raise InputError(f"{ast.unparse(node)[:60]!r} is not allowed")
    return _apply(symbolic, numeric, [_expression(item, names, depth + 1) for item in operands])


def _condition(node: ast.expr, names: Names, depth: int) -> sympy.Expr:
    """Convert a condition to its indicator function.

    A field alone holds where it is not 0. A coordinate or constant alone is refused as a likely
    mistake.
    """
    if depth > MAX_DEPTH:
        raise InputError(f"more than {MAX_DEPTH} operations deep")
    match node:
        case ast.BoolOp(op=op, values=values):
            parts = [_condition(value, names, depth + 1) for value in values]
            if isinstance(op, ast.And):
                return sympy.Mul(*parts)
            return Below(0, sympy.Add(*parts))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return 1 - _condition(operand, names, depth + 1)
        case ast.Compare(left, ops, rest) if all(type(op) in _COMPARISONS for op in ops):
            sides = [_expression(side, names, depth + 1) for side in (left, *rest)]
            links = zip(ops, sides, sides[1:], strict=False)
            return sympy.Mul(*(_COMPARISONS[type(op)](a, b) for op, a, b in links))
        case ast.Name(id=name) if not re.fullmatch(r"[xyz]|x\d+|e|pi", name):
            return Below(0, sympy.Abs(_variable(name, names)))
    raise InputError("expected an inequality such as x > 0")
