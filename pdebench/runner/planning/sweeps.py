"""Sweeping a number of a problem, such as its noise, by the setting PROBLEM.FIELD."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, replace
from itertools import product
from numbers import Real
from typing import Any

from pdebench.kinds.base import BaseProblem
from pdebench.registry.configured import as_list
from pdebench.support.errors import InputError, unknown

#: Of the fields that are None unless they are given, those that may be a number.
_OPTIONAL_NUMBERS = ("kappa", "capacity", "modes")
#: The name of the problem that was swept, and the values of its fields; None if none was set.
Swept = dict[str, Any] | None


def problem_settings(keys: Collection[str], problems: Collection[str]) -> list[str]:
    """Return the keys of those settings that address one of the problems."""
    return [key for key in keys if key.rpartition(".")[0] in problems]


def swept_problems(
    problem: BaseProblem, settings: Mapping[str, object]
) -> Iterator[tuple[BaseProblem, Swept]]:
    """Yield the problem with each combination of its settings, under a name that shows them."""
    keys = sorted(problem_settings(settings, [problem.name]))
    if not keys:
        yield problem, None
        return
    names = [_field(problem, key) for key in keys]
    axes = [list(dict.fromkeys(_number(key, v) for v in as_list(settings[key]))) for key in keys]
    if not all(axes):
        raise InputError(f"{keys[axes.index([])]}: a sweep has 1 to many values, not none")
    for combination in product(*axes):
        values: dict[str, Any] = dict(zip(names, combination, strict=True))
        name = f"{problem.name} ({', '.join(f'{k}={v}' for k, v in values.items())})"
        yield replace(problem, name=name, **values), {"problem": problem.name, "values": values}


def _field(problem: BaseProblem, key: str) -> str:
    """Return the field that a setting names, if the problem's reference holds for every value."""
    name, own = key.rpartition(".")[2], {f.name: getattr(problem, f.name) for f in fields(problem)}
    numbers = {k for k, v in own.items() if isinstance(v, Real) or k in ("a", *_OPTIONAL_NUMBERS)}
    if name not in (numbers := numbers - {"accuracy", "exact"}):
        raise unknown(f"number of problem {problem.name!r}", name, numbers)
    if problem.is_solved and not problem.keeps_reference(name):
        raise InputError(
            f"{key} cannot be set: the problem's reference is the solution for its own {name} only"
        )
    return name


def _number(key: str, value: Any) -> float:
    """Convert a setting's value, which the command line gives as text. A whole number is an int."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{key} takes numbers, not {value!r:.60}")
    return int(number) if number.is_integer() and abs(number) < 1e6 else number
