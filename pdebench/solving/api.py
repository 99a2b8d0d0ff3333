"""`pdebench.solve`."""

import logging
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pdebench.drivers.attempt import Attempt, attempt
from pdebench.manifolds.sampled import Sampled
from pdebench.method.case import Case, take
from pdebench.method.contract import Method, MethodLike
from pdebench.problem.steady import Problem
from pdebench.registry.catalog import Catalog, catalog, find_method
from pdebench.runner.planning import check_settings, sweep
from pdebench.runner.scoring import score
from pdebench.sampling.sample import Sample
from pdebench.solving import findings, inputs
from pdebench.solving.output import check_output, write_solution
from pdebench.support.errors import InputError, SolverError, Unsupported, one_line

_log = logging.getLogger("pdebench")


@dataclass(eq=False)
class Result:
    """What `solve` found. Values come one for each input point, NaN where it was left out.

    `errors` holds each method's `error_max` and `error_l2` against `exact`. `failures` says why a
    method, one of several, gave no solution. `summary` is what the command prints.
    """

    solutions: dict[str, np.ndarray] = field(default_factory=dict)
    errors: dict[str, dict[str, Any]] = field(default_factory=dict)
    failures: dict[str, Exception] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)

    @property
    def method(self) -> str:
        """The first method that gave a solution."""
        return next(iter(self.solutions))

    @property
    def values(self) -> np.ndarray:
        return self.solutions[self.method]


def solve(
    source: str | Path | np.ndarray,
    rhs: Any,
    *,
    cells: Any = None,
    fields: Mapping[str, np.ndarray] | None = None,
    a: Any = 0,
    diffusion: Any = 1,
    drift: Any = None,
    exact: Any = None,
    dirichlet: Any = None,
    neumann: Any = None,
    robin: Any = None,
    where: str | None = None,
    boundary: str | np.ndarray | None = None,
    dim: int | None = None,
    coordinates: Sequence[str] | None = None,
    methods: Sequence[MethodLike] = (),
    settings: Mapping[str, Any] | None = None,
    plugins: Sequence[str | Path] = (),
    out: str | Path | None = None,
) -> Result:
    """Solve a u + div(diffusion grad u) + drift . grad u = rhs on a file or on (N, n) points.

    The arguments are the command's flags. Terms are numbers or formulas; with an array of points
    they may also be arrays, or functions of that array. Where u is fixed only up to a constant,
    it has mean zero on each component. Doubts about the input are issued as warnings.
    """
    found = catalog(plugins)
    asked = _instances(methods, settings or {}, found)
    terms = inputs.Terms(source, fields)
    given = {"rhs": rhs, "a": a, "kappa": diffusion, "exact": exact}
    equation = {name: terms.scalar(value, name) for name, value in given.items()}
    equation["drift"] = terms.vector(drift, "drift")
    equation["boundary"] = inputs.conditions(terms, dirichlet, neumann, robin, where)
    _log.info("reading the geometry")
    shape = Sampled(
        source,
        cells=cells,
        fields=terms.fields,
        boundary=boundary,
        dim=dim,
        coordinates=coordinates,
    )
    sample = Sample(Problem("", shape, **equation), None, "grid", 0)
    nodes: Any = sample.nodes
    geometry = nodes.geometry
    if dirichlet is not None or robin is not None or str(neumann) not in ("None", "0", "0.0"):
        inputs.require_boundary(sample)
    if out is not None:
        check_output(Path(out), geometry)
        if isinstance(source, str | Path) and Path(out).exists() and Path(out).samefile(source):
            raise InputError(f"{out} is the input file; write the solution to another")

    result = Result(summary=list(findings.describe(sample)))
    chosen = asked or _instances(
        [_default(found, geometry.cells is not None)], settings or {}, found
    )
    if not asked:
        kind = "a cloud" if geometry.cells is None else "a mesh"
        result.summary.append(f"method: {chosen[0].name}, the default for {kind}")
    meshless = any("mesh" not in method.needs for method in chosen)
    for doubt in (*found.faults, *findings.doubts(sample, meshless, dim is None)):
        warnings.warn(doubt, stacklevel=2)

    solutions = _solve_each(chosen, sample, result)
    for name, values in solutions.items():
        result.solutions[name] = geometry.at_input(values)
    if out is not None:
        _log.info("writing %s", out)
        others = {f"u_{name.replace('-', '_')}": u for name, u in list(solutions.items())[1:]}
        write_solution(Path(out), geometry, {"u": solutions[result.method], **others})
    return result


def _instances(methods: Any, settings: Mapping[str, Any], found: Catalog) -> list[Method]:
    listed = [methods] if isinstance(methods, str | type | Method) else methods
    chosen: dict[str, tuple[type[Method], dict[str, Any]]] = {}
    for kind, given in (find_method(item, found) for item in listed):
        if chosen.setdefault(kind.name, (kind, given)) != (kind, given):
            raise InputError(f"{kind.name} is given twice; compare settings with `pdebench run`")
    if chosen:
        check_settings(list(settings), set(chosen), found)
    variants = [sweep(*pair, settings) for pair in chosen.values()]
    if any(len(values) > 1 for values in variants):
        raise InputError("solve takes one value for each parameter; sweep with `pdebench run`")
    return [values[0][0] for values in variants]


def _default(found: Catalog, has_mesh: bool) -> type[Method]:
    usable = [method for method in found.methods.values() if not method.unavailable()]
    best = max(usable, key=lambda method: method().suitability(has_mesh), default=None)
    if best is None or not best().suitability(has_mesh):
        raise InputError("no installed method offers itself as a default; name one with -m")
    return best


def _solve_each(methods: list[Method], sample: Sample, result: Result) -> dict[str, np.ndarray]:
    """Each method's values on the repaired points. Raises only if no method gives any."""
    solutions: dict[str, np.ndarray] = {}
    for method in methods:
        _log.info("%s: assembling", method.name)
        try:
            values, line = _solve_one(method, sample)
        except (Exception, SystemExit) as error:
            kind = Unsupported if isinstance(error, Unsupported) else SolverError
            result.failures[method.name] = kind(f"{method.name}: {one_line(error)}")
            result.failures[method.name].__cause__ = error
            outcome = "skipped" if kind is Unsupported else "failed"
            result.summary.append(f"{method.name}: {outcome}: {one_line(error)}")
            continue
        result.summary += line
        if sample.exact is not None:
            result.errors[method.name] = score(sample, values, sample.exact)
            result.summary.append(f"{method.name}: {_errors('error', result.errors[method.name])}")
        for name, other in solutions.items():
            gap = _errors("difference", score(sample, values, other))
            result.summary.append(f"{method.name} against {name}: {gap}")
        solutions[method.name] = values
    if not solutions:
        raise next(iter(result.failures.values()))
    return solutions


def _errors(word: str, scores: Mapping[str, Any]) -> str:
    relative = scores["error_l2"]
    rest = "" if relative is None else f", relative L2 {word} {relative:.3e}"
    return f"max {word} {scores['error_max']:.3e}{rest}"


def _solve_one(method: Method, sample: Sample) -> tuple[np.ndarray, list[str]]:
    """A method without the mesh gets each component alone, so that it cannot join them."""
    if reason := method.unavailable():
        raise Unsupported(reason)
    case = sample.offer(method).case
    # Taking out the mean first makes methods that project f in different ways agree.
    shift = sample.means(case.rhs, sample.weights) if sample.free.any() else np.zeros(len(case))
    case = replace(case, rhs=case.rhs - shift)
    groups = np.zeros(len(case), dtype=int) if case.mesh else sample.components
    order = np.argsort(groups, kind="stable")
    values, attempts = np.empty(len(case)), []
    for rows in np.split(order, np.cumsum(np.bincount(groups))[:-1]):
        free = int(sample.free[np.unique(sample.components[rows])].sum())
        attempts.append(
            _checked(method, case if len(rows) == len(case) else take(case, rows), free)
        )
        values[rows] = attempts[-1].values
        shift[rows] += attempts[-1].shift

    for message in dict.fromkeys(message for part in attempts for message in part.warnings):
        warnings.warn(f"{method.name}: {message}", stacklevel=4)
    residuals = [p.solved.residual if p.solved else p.chosen.get("residual") for p in attempts]
    known = [residual for residual in residuals if residual is not None]
    residual = f"{max(known):.1e}" if known else "not reported"
    lines = [f"{method.name}: residual {residual}, {sum(p.seconds for p in attempts):.3g} s"]
    if sample.free.any():
        text, much = findings.projection(sample, shift)
        lines.append(f"{method.name}: u has mean 0 where a = 0 leaves a constant free; {text}")
        if much:
            warnings.warn(f"f is not compatible with the singular problem: {text}", stacklevel=4)
    return values - sample.means(values), lines


def _checked(method: Method, case: Case, free: int) -> Attempt:
    """A discrete problem with more free constants than the real one has lost part of it."""
    result = attempt(method, case)
    if result.solved and result.solved.constants > free:
        raise SolverError(
            f"its matrix leaves {result.solved.constants} constants free, not {free}: the "
            "neighbourhoods do not connect the points, or a is negligible at this length scale"
        )
    return result
