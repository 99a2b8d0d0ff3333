"""Running the checks on a method, in a worker process."""

import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from pdebench.authoring.conformance import checks
from pdebench.authoring.conformance.changes import Transformation, TransformedMethod
from pdebench.authoring.conformance.checks import OUTPUT, Check, FailedCheck, Solve, Wrapping
from pdebench.drivers.external.method import ExternalMethod
from pdebench.kinds.base import BaseProblem
from pdebench.method.contract import Method, MethodLike, defines, has_operator
from pdebench.method.parameters import instantiate
from pdebench.problem.study_tables import commands_in
from pdebench.registry.catalog import Catalog, catalog, find_method
from pdebench.registry.configured import as_list
from pdebench.runner import require_unix
from pdebench.runner.planning.cells import Cell
from pdebench.runner.planning.measures import chosen_measures
from pdebench.runner.workers.tasks import Task, TaskResult
from pdebench.support.errors import InputError, Unsupported
from pdebench.support.words import shell_word

_LOG_LINES = 12  # of a failed call's log: enough for the end of a traceback
#: Any other check shows convergence: "convergence" itself, and each that is named after a kind.
_OF_PROPERTIES = {c.name for c in (*checks.CHECKS, *checks.OPERATOR_CHECKS)} - {"convergence"}
_STEADY_CHECKS = {check.name for check in checks.CHECKS}


@dataclass(frozen=True)
class CheckResult:
    """The outcome of one conformance check.

    Attributes
    ----------
    status : {"passed", "failed", "skipped"}
        A check is skipped if the method declined all its problems, or failed the "output" check.
    detail : str
        What was measured, or what went wrong and on which problem.
    advice : str, default ""
        After a failure, the likely causes.
    log : str, default ""
        The output and traceback of a call that gave no solution.
    """

    status: str
    detail: str
    advice: str = ""
    log: str = ""


@dataclass(frozen=True)
class Conformance:
    """The outcome of `check`. Printing it gives the report that ``pdebench check`` shows.

    Attributes
    ----------
    method : str
        The method's name.
    results : dict of str to CheckResult
        Each check's result, by the check's name, in the order that `check` lists them.
    declined : dict of str to str
        The reason that the method gave, for each problem on which it raised `Unsupported`.
    """

    method: str
    results: dict[str, CheckResult]
    declined: dict[str, str]

    def named(self, status: str) -> list[str]:
        """List the checks that ended with the given status.

        Parameters
        ----------
        status : {"passed", "failed", "skipped"}
            The status to look for.

        Returns
        -------
        list of str
            The names of those checks.
        """
        return [name for name, result in self.results.items() if result.status == status]

    @property
    def passed(self) -> bool:
        """Whether no check failed and "convergence" or the check of a kind passed.

        A method that declines every problem has therefore not passed.

        Returns
        -------
        bool
        """
        converged = set(self.named("passed")) - _OF_PROPERTIES
        return bool(converged) and not self.named("failed")

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        for name, result in self.results.items():
            status = result.status.upper() if result.status == "failed" else result.status
            yield _wrap(result.detail, f"{name:12} {status:8} ")
            if result.advice:
                yield _wrap(result.advice, " " * 22)
            yield from (f"{'':22}| {line}" for line in result.log.splitlines()[-_LOG_LINES:])
        for problem, reason in self.declined.items():
            yield f"not run on {problem}: {reason}"
        if self.results.keys() <= _STEADY_CHECKS:
            yield "it defines no discretize(case), so it takes only linear steady problems"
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


def resolve_method_file(
    method: MethodLike, plugins: Sequence[str | Path]
) -> tuple[MethodLike, Sequence[str | Path]]:
    """If `method` is a study file, return its one [[method]]'s name, and add it to `plugins`."""
    if not (isinstance(method, str | Path) and Path(method).suffix.lower() == ".toml"):
        return method, plugins
    first, *others = commands_in(Path(method))
    if others:
        raise InputError(
            f"{method} has several methods; name one, as in: "
            f"check {first.name} --plugin {shell_word(method)}"
        )
    return first.name, [*plugins, method]


def check(
    method: MethodLike,
    settings: Mapping[str, object] | None = None,
    *,
    plugins: Sequence[str | Path] = (),
    timeout: float = 60.0,
    kinds: Sequence[str] = (),
) -> Conformance:
    """Check a method for the properties that every sound discretization has.

    The method solves small problems on curves and surfaces, in a worker process. Whatever it does,
    a crash or a hang included, comes back as a result. The checks are:

    - ``output``: it returns one finite value for each node.
    - ``determinism``: a second call gives the same solution.
    - ``reordering``, ``rotation``, ``translation``, ``units``: the solution is unchanged when the
      nodes are renumbered, rotated or translated, and when lengths and values are rescaled.
    - ``convergence``: the relative L2 error falls at order 0.5 or more, and ends below 0.15.
    - ``singular``: it solves problems with a = 0, on one and on two components.
    - ``operator``, ``stability``: if it defines ``discretize``, that operator gives the same
      solution as ``solve``, and has no growing mode.
    - ``eigen``, ``evolution``: its ``solve_eigen`` and ``solve_evolution``, if any, converge.
    - one named after each kind from a plugin, for which the method defines a function, or after
      every such kind if it declines all the problems above: it converges on that kind.

    A random method must repeat its solution from the same seed, and be invariant within its error.

    Parameters
    ----------
    method : str, type or Method
        A registered name, a class, an instance, or a study file with one ``[[method]]``.
    settings : mapping, optional
        Values for the method's parameters, by name.
    plugins : sequence of str or Path, default ()
        Plugin files to load beside the installed plugins.
    timeout : float, default 60.0
        Seconds allowed for each solve.
    kinds : sequence of str, default ()
        Kinds of problem from plugins. If any are named, only their checks are made.

    Returns
    -------
    Conformance
        Each check's result. Print it for a report, with advice on each failure.

    Raises
    ------
    InputError
        If the method is unknown or unavailable here, or a setting is invalid.

    Examples
    --------
    A method that returns too few values fails the first check.

    >>> import pdebench
    >>> class Short(pdebench.Method):
    ...     name = "short"
    ...     def solve(self, case):
    ...         return case.rhs[1:]
    >>> pdebench.check(Short).named("failed")
    ['output']
    """
    require_unix()
    from pdebench.runner.execution import cell_limits
    from pdebench.runner.workers.supervisor import Worker

    cell_limits(1, timeout, None)
    method, plugins = resolve_method_file(method, plugins)
    registry = catalog(plugins)
    method_class, given = find_method(method, registry)
    instance = instantiate(method_class, {**given, **(settings or {})})
    for fault in registry.faults:
        warnings.warn(fault, stacklevel=2)
    if reason := method_class.unavailable():
        raise InputError(f"{method_class.name} cannot run here: {reason}")
    named = [registry.find("kind", name) for name in as_list(kinds)]
    if without := [kind.kind for kind in named if not kind.check_problems()]:
        raise InputError(f"the kind {without[0]!r} has no checks of its own; leave it out")
    with closing(Worker(threads=1)) as worker:
        solve = _cached_solver(instance, worker.run, registry, timeout)
        if named:
            return _outcome(instance, solve, [*map(checks.kind_check, named)])
        return run_checks(instance, solve, [*registry.kinds.values()])


def assert_conforms(
    method: MethodLike,
    settings: Mapping[str, object] | None = None,
    *,
    plugins: Sequence[str | Path] = (),
    timeout: float = 60.0,
) -> None:
    """Run `check` in a test, and fail the test unless the method passes.

    Parameters
    ----------
    method : str, type or Method
        A registered name, a class, an instance, or a study file with one ``[[method]]``.
    settings : mapping, optional
        Values for the method's parameters, by name.
    plugins : sequence of str or Path, default ()
        Plugin files to load beside the installed plugins.
    timeout : float, default 60.0
        Seconds allowed for each solve.

    Raises
    ------
    AssertionError
        If the method does not pass. The message is the report of all checks.
    InputError
        If the method is unknown or unavailable here, or a setting is invalid.
    """
    __tracebackhide__ = True
    conformance = check(method, settings, plugins=plugins, timeout=timeout)
    if not conformance.passed:
        raise AssertionError(f"\n{conformance}")


def run_checks(
    method: Method, solve: Solve, kinds: Sequence[type[BaseProblem]] = ()
) -> Conformance:
    """Make all checks that apply to the method, among them those of the installed `kinds`."""
    own = [k for k in kinds if any(hasattr(method, name) for name in k.method_functions)]
    applicable = [*checks.CHECKS, *(checks.OPERATOR_CHECKS if has_operator(method) else ())]
    applicable += [c for name, c in checks.OWN_SOLVER_CHECKS.items() if defines(method, name)]
    if own and not any(
        defines(method, n) for n in ("discretize", "solve", *checks.OWN_SOLVER_CHECKS)
    ):
        applicable = []

    def with_checks_of(kinds: Sequence[type[BaseProblem]]) -> Conformance:
        further = [item for item in map(checks.kind_check, kinds) if item.problems]
        return _outcome(method, solve, [*applicable, *further])

    outcome = with_checks_of(own)
    return outcome if outcome.named("passed") or outcome.named("failed") else with_checks_of(kinds)


def _outcome(method: Method, solve: Solve, applicable: Sequence[Check]) -> Conformance:
    """Make these checks. Each stops at its first failure.

    The outer loop is over the problems, so that the worker can reuse its last sample.
    """
    measures: dict[str, list[float]] = {item.name: [] for item in applicable}
    failures: dict[str, CheckResult] = {}
    declined: dict[str, str] = {}
    accepted: set[str] = set()
    for problem in {id(p): p for item in applicable for p in item.problems}.values():
        for item in applicable:
            if problem not in item.problems or failures.keys() & {item.name, OUTPUT.name}:
                continue
            try:
                measures[item.name].append(item.measure(solve, problem))
                accepted.add(problem.name)
            except Unsupported as reason:
                suffix = f" ({item.name})" if problem.name in accepted else ""
                declined.setdefault(problem.name + suffix, str(reason))
            except FailedCheck as failure:
                detail = f"on {problem.name}: {failure}"
                failures[item.name] = CheckResult("failed", detail, item.advice, failure.log)
    results = {
        item.name: failures.get(item.name)
        or _summary(item, measures[item.name], OUTPUT.name in failures)
        for item in applicable
    }
    return Conformance(method.name, results, declined)


def _summary(item: Check, measures: list[float], output_failed: bool) -> CheckResult:
    """The result of a check that did not fail, from what it measured on each problem."""
    if output_failed or not measures:
        reason = "mend the output first" if output_failed else "every problem declined"
        return CheckResult("skipped", reason)
    share = f"{len(measures)} of {len(item.problems)} problems"
    return CheckResult("passed", f"{item.summary.format(max(measures))} ({share})")


def _cached_solver(
    method: Method, work: Callable[[Task], TaskResult], registry: Catalog, timeout: float
) -> Solve:
    """The `Solve` function of the checks. Each distinct request is sent to `work` only once."""
    from pdebench.runner.execution import make_tasks

    problems: dict[tuple[str, str], BaseProblem] = {}

    @cache
    def run(key: tuple[str, str], sampling: str, size: int, wrapping: Wrapping) -> TaskResult:
        if isinstance(wrapping, Transformation):
            wrapped: Method = TransformedMethod(method, wrapping)
        else:
            wrapped = wrapping(method) if wrapping else method
        problem, limits = problems[key], (timeout, None)
        measures = chosen_measures(problem, (), Catalog())  # a kind may replace the error norms
        cell = Cell(wrapped, {}, problem, None, sampling, size, 0, limits=limits, measures=measures)
        (task,) = make_tasks([cell], registry, 1, keep_fields=True)
        return work(replace(task, external=isinstance(method, ExternalMethod)))

    def solve(problem: BaseProblem, sampling: str, size: int, wrapping: Wrapping) -> TaskResult:
        problems[key := (problem.kind, problem.name)] = problem
        result = run(key, sampling, size, wrapping)  # type: ignore[arg-type]
        status, reason = result.record["status"], result.record.get("reason", "")
        if status != "ok":
            raise Unsupported(reason) if status == "skipped" else FailedCheck(reason, result.log)
        return result

    return solve
