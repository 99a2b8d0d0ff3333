"""The built-in kinds as a plugin, and finding a kind by its name."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from pdebench.kinds.base import BaseProblem
from pdebench.kinds.eigen.problem import EigenProblem
from pdebench.kinds.evolution.problem import Evolution
from pdebench.kinds.steady.problem import Problem
from pdebench.registry.catalog import catalog, hookimpl

#: In the order of a report's columns. A study file's problem is of the first, unless it says more.
KINDS: dict[str, type[BaseProblem]] = {k.kind: k for k in (Problem, EigenProblem, Evolution)}


@hookimpl
def pdebench_kinds() -> list[type[BaseProblem]]:
    return list(KINDS.values())


def find_kind(name: str, plugins: Sequence[str | Path]) -> type[BaseProblem]:
    """Return the kind of this name, or raise `InputError`. Plugins load only if they are needed."""
    return KINDS.get(name) or catalog(plugins).find("kind", name)


@cache
def recorded_kind(name: str) -> type[BaseProblem]:
    """Return the kind that a record names, or `BaseProblem` if its plugin is not installed."""
    found = KINDS.get(name) or catalog().kinds.get(name)
    return found if found and issubclass(found, BaseProblem) else BaseProblem
