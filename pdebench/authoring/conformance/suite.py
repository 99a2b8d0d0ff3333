"""Running the checks on a method, in a worker process."""

import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pdebench.authoring.conformance.changes import Change, Changed
from pdebench.authoring.conformance.checks import CHECKS, OUTPUT, Check, Failure, Solve
from pdebench.method.contract import Method
from pdebench.method.parameters import instantiate, parameters
from pdebench.problem.steady import Problem
from pdebench.registry.catalog import Catalog, catalog
from pdebench.runner.execution import cell_limits, make_tasks
from pdebench.runner.planning import Cell, find_method
from pdebench.runner.supervisor import Worker
from pdebench.runner.tasks import Limits, Outcome
from pdebench.support.errors import InputError, Unsupported


@dataclass(frozen=True)
class Result:
    """`status` is "passed", "failed" or "skipped". A failure comes with `advice`."""

    status: str
    detail: str
    advice: str = ""


@dataclass(frozen=True)
class Conformance:
    """Each check's result by name, and why the method declined any problems."""

    method: str
    results: dict[str, Result]
    declined: dict[str, str]

    def named(self, status: str) -> list[str]:
        return [name for name, result in self.results.items() if result.status == status]

    @property
    def passed(self) -> bool:
        """Nothing failed, and the method was seen to converge: skipping is not passing."""
        return not self.named("failed") and "convergence" in self.named("passed")

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        for name, result in self.results.items():
            status = result.status.upper() if result.status == "failed" else result.status
            yield _wrap(result.detail, f"{name:12} {status:8} ")
            if result.advice:
                yield _wrap(result.advice, " " * 22)
        for problem, reason in self.declined.items():
            yield f"not run on {problem}: {reason}"
        if failed := self.named("failed"):
            yield f"{self.method} does not conform: {', '.join(failed)} failed"
        elif not self.passed:
            yield f"{self.method} has not passed: it declined every problem that shows convergence"
        else:
            yield f"{self.method} conforms"


def _wrap(text: str, start: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent=start, subsequent_indent=" " * len(start), break_on_hyphens=False
    )


def check(
    method: str | type[Method] | Method,
    settings: Mapping[str, Any] | None = None,
    *,
    plugins: Sequence[str | Path] = (),
    timeout: float = 60.0,
) -> Conformance:
    """Run the conformance suite on a method: a registered name, a class or an instance.

    `settings` maps parameter names to values. `timeout` is in seconds, for each solve. Whatever
    the method does, a crash or a hang included, comes back as a result.
    """
    limits, found = cell_limits(1, timeout, None), catalog(plugins)
    given = parameters(method) if isinstance(method, Method) else {}
    kind = find_method(type(method) if isinstance(method, Method) else method, found)
    instance = instantiate(kind, {**given, **(settings or {})})
    for fault in found.faults:
        warnings.warn(fault, stacklevel=2)
    if reason := kind.unavailable():
        raise InputError(f"{kind.name} cannot run here: {reason}")
    with closing(Worker(threads=1)) as worker:
        return examine(instance, worker, found, limits)


def assert_conforms(
    method: str | type[Method] | Method,
    settings: Mapping[str, Any] | None = None,
    *,
    plugins: Sequence[str | Path] = (),
    timeout: float = 60.0,
) -> None:
    """`check` for a test: raises `AssertionError` with the results unless the method passes."""
    __tracebackhide__ = True
    conformance = check(method, settings, plugins=plugins, timeout=timeout)
    if not conformance.passed:
        raise AssertionError(f"\n{conformance}")


def examine(method: Method, worker: Worker, found: Catalog, limits: Limits) -> Conformance:
    """Problem by problem, to spare the worker sampling. A check ends at its first failure."""
    solve = _solver(method, worker, found, limits)
    figures: dict[str, list[float]] = {item.name: [] for item in CHECKS}
    failures: dict[str, Result] = {}
    declined: dict[str, str] = {}
    for problem in {p.name: p for item in CHECKS for p in item.problems}.values():
        for item in CHECKS:
            if problem not in item.problems or failures.keys() & {item.name, OUTPUT.name}:
                continue
            try:
                figures[item.name].append(item.measure(solve, problem))
            except Unsupported as reason:
                declined.setdefault(problem.name, str(reason))
            except Failure as failure:
                failures[item.name] = Result("failed", f"on {problem.name}: {failure}", item.advice)
    results = {
        item.name: failures.get(item.name)
        or _summary(item, figures[item.name], OUTPUT.name in failures)
        for item in CHECKS
    }
    return Conformance(method.name, results, declined)


def _summary(item: Check, figures: list[float], broken: bool) -> Result:
    if broken or not figures:
        return Result("skipped", "mend the output first" if broken else "every problem declined")
    share = f"{len(figures)} of {len(item.problems)} problems"
    return Result("passed", f"{item.summary.format(max(figures))} ({share})")


def _solver(method: Method, worker: Worker, found: Catalog, limits: Limits) -> Solve:
    problems: dict[str, Problem] = {}

    @cache
    def run(name: str, sampling: str, size: int, change: Change | None) -> Outcome:
        subject = method if change is None else Changed(method, change)
        cell = Cell(subject, {}, problems[name], None, sampling, size, 0)
        return worker.run(make_tasks([cell], found, limits, keep_fields=True)[0])

    def solve(problem: Problem, sampling: str, size: int, change: Change | None) -> Outcome:
        problems[problem.name] = problem
        outcome = run(problem.name, sampling, size, change)
        if (status := outcome.record["status"]) != "ok":
            raise (Unsupported if status == "skipped" else Failure)(outcome.record["reason"])
        return outcome

    return solve
