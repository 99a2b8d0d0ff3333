"""`pdebench.solve`: a steady equation on a user's geometry."""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pdebench.drivers.discretizing import group_rows
from pdebench.drivers.driver import MethodRun
from pdebench.drivers.method_run import run_method
from pdebench.kinds.steady.newton import NewtonDriver
from pdebench.kinds.steady.problem import Problem
from pdebench.linalg.controls import SolverLimits
from pdebench.method.balance import NodalBalance, steady_balance
from pdebench.method.case import Case, select_nodes, velocity_of
from pdebench.method.contract import Method, MethodLike
from pdebench.method.discrete import boundary_data
from pdebench.sampling.error_norms import score
from pdebench.sampling.reactions import Reaction
from pdebench.sampling.recovery import recovered_gradient
from pdebench.sampling.sample import Sample
from pdebench.solving.arguments.keywords import (
    DEFAULT_DIFFUSION,
    BoundaryData,
    Source,
    Term,
    shared_docs,
)
from pdebench.solving.arguments.point_sources import (
    away_from_sources,
    parse_sources,
    source_density,
)
from pdebench.solving.choice.choosing import LINEAR_UNKNOWNS, STEPPING_UNKNOWNS
from pdebench.solving.commands.user_problem import (
    ResultBase,
    UserProblem,
    reissue_warnings,
    run_driver,
)
from pdebench.solving.estimates.nodal_estimates import NodalResult, nodal_estimator, report_estimate
from pdebench.solving.results import summary
from pdebench.solving.results.fluxes import SolvedState, report_fluxes
from pdebench.solving.results.output import check_output, refuse_overwrite, write_solution
from pdebench.support.errors import InputError, SolverError, unknown
from pdebench.support.words import counted

_ROUND_OFF = 1e-13  # data that differ relatively by less are taken as equal
_log = logging.getLogger("pdebench")


@dataclass(eq=False)
class SolveResult(ResultBase):
    """The result of `solve`.

    Nodal values have one row for each of the N input points, with NaN where a point was left out.

    Attributes
    ----------
    solutions : dict of str to (N,) ndarray
        The solution of each method that succeeded, by the method's name.
    errors : dict of str to dict
        If `exact` was given, each method's ``"error_max"`` and relative ``"error_l2"``.
    estimates : dict of str to float
        Each method's estimated maximum error; infinite if no estimate could be made.
    gradient : (N, n) ndarray or None
        The surface gradient of `values`, if it was asked for.
    fluxes : (P,) ndarray
        The integral of kappa du/dnu, which is the inflow, over each boundary loop in the summary's
        order, and then over each item of `fix`. A loop leaves out the points that `fix` holds.
    integral : float
        The integral of `values`.
    failures : dict of str to Exception
        Why each method that gave no result was skipped or failed.
    summary : list of str
        The lines that the command prints.
    """

    solutions: dict[str, np.ndarray] = field(default_factory=dict)
    errors: dict[str, dict[str, float | None]] = field(default_factory=dict)
    estimates: dict[str, float] = field(default_factory=dict, kw_only=True)
    gradient: np.ndarray | None = field(default=None, kw_only=True)
    fluxes: np.ndarray = field(default_factory=lambda: np.empty(0), kw_only=True)
    integral: float = field(default=np.nan, kw_only=True)

    @property
    def method(self) -> str:
        """The name of the first method that gave a solution."""
        return next(iter(self.solutions))

    @property
    def values(self) -> np.ndarray:
        """That method's solution, an (N,) array."""
        return self.solutions[self.method]


@shared_docs
def solve(
    source: Source,
    rhs: Term,
    *,
    cells: ArrayLike | None = None,
    fields: Mapping[str, ArrayLike | str | Path] | None = None,
    a: Term = 0,
    kappa: Term | None = None,
    diffusion: Term = DEFAULT_DIFFUSION,
    fiber: Term | None = None,
    kappa_along: Term | None = None,
    drift: Term | None = None,
    dirichlet: BoundaryData | None = None,
    neumann: BoundaryData | None = None,
    robin: BoundaryData | None = None,
    where: str | None = None,
    fix: Sequence[tuple[Term, str]] | None = None,
    boundary: str | np.ndarray | None = None,
    dim: int | None = None,
    coordinates: Sequence[str] | None = None,
    lonlat: Sequence[str] | None = None,
    radius: float | None = None,
    keep: str | np.ndarray | None = None,
    weld: bool = True,
    method: MethodLike | None = None,
    methods: Sequence[MethodLike] = (),
    settings: Mapping[str, object] | None = None,
    plugins: Sequence[str | Path] = (),
    exact: Term | None = None,
    reaction: Term | None = None,
    guess: Term | None = None,
    point_sources: Sequence[str | ArrayLike] = (),
    solver: str = "auto",
    gradient: bool = False,
    estimate: bool = True,
    out: str | Path | None = None,
) -> SolveResult:
    """Solve a steady equation on a mesh or a point cloud.

    The equation is ::

        a u + div(kappa grad u) + drift . grad u + reaction(u) = rhs

    Where u is determined only up to a constant, it gets mean zero on each component, and the
    constant that makes the equation solvable is subtracted from `rhs`. Doubts about the input or
    the result are issued as warnings.

    A *term* is a number, or a formula in x, y, z (or x1, ..., xn) and the fields, as text or SymPy.
    If `source` is an array, a term may also be an (N,) array or a function of the (N, n) points.

    Parameters
    ----------
    source : str, Path or (N, n) ndarray
        A mesh or point cloud file, or the points themselves.
    rhs : term
        The right-hand side f.
    {shared keywords}
    exact : term, optional
        A known solution, against which errors are measured. It sets no data.
    reaction : str, optional
        A formula that may use ``u``. The equation is then solved by Newton's method.
    guess : term, optional
        Where Newton's method starts. By default that is 0; or where 0 is a singular start, the
        constant at which the reaction balances f.
    point_sources : sequence of array_like or str, optional
        Delta functions to add to f, each as n coordinates and optionally a strength (1).
    solver : {"auto", "direct"}, default "auto"
        With "direct", each linear system is solved by LU, however large. That takes more memory
        than the iteration, but resolves values of u that are far below its largest.
    gradient : bool, default False
        Whether to compute the surface gradient of u too: that of the method's own fit or basis, or
        else one that is recovered from u. The summary says which.
    estimate : bool, default True
        Whether to estimate the error by solving again at a second resolution. The estimate also
        chooses among the default methods; without it the highest rated is used.
    out : str or Path, optional
        A file to write the solution to: a mesh format, ``.csv`` or ``.png``.

    Returns
    -------
    SolveResult
        The solution as `values`, with each method's solution, error and estimate.

    Raises
    ------
    InputError
        If the geometry, a term or another argument is invalid.
    Unsupported
        If no method can take the problem.
    SolverError
        If no method succeeded, and at least one failed.

    Examples
    --------
    u'' = 2 on the unit interval, with u = 0 at both ends:

    >>> import numpy as np
    >>> import pdebench
    >>> x = np.linspace(0, 1, 41)
    >>> points, segments = x[:, None], [[i, i + 1] for i in range(40)]
    >>> result = pdebench.solve(points, 2, cells=segments, dirichlet=0)
    >>> result.method, np.allclose(result.values, x * (x - 1))
    ('fem', True)
    """
    if solver not in ("auto", "direct"):
        raise unknown("solver", str(solver), ["auto", "direct"])
    terms = {"rhs": rhs, "exact": exact, "reaction": reaction, "guess": guess}
    problem = UserProblem(locals(), Problem, terms)
    sample, surface, result = problem.sample, problem.surface, SolveResult()
    if out is not None:
        check_output(out, surface)
        refuse_overwrite(out, problem.shape)
    sources = parse_sources(point_sources, sample)
    work, judged = (
        partial(_solve_one, sources=sources, direct=solver == "direct"),
        away_from_sources(sources, sample.surface),
    )
    estimator = nodal_estimator(sample, work, problem.cross_check(), judged)
    unknowns = LINEAR_UNKNOWNS if reaction is None else STEPPING_UNKNOWNS
    problem.prepare(result, estimator if estimate else None, unknowns)

    solutions: dict[str, np.ndarray] = {}
    own_gradient = None
    for used, solved in problem.run(estimator.result, result):
        name, values = used.name, solved.values[:, 0]
        own_gradient = own_gradient if solutions else solved.gradient
        result.summary += solved.lines
        fluxes, integral, lines = report_fluxes(solved.states()[0], sample, name)
        result.summary += lines
        if not solutions:
            result.fluxes, result.integral = fluxes, integral
        if estimate:
            result.estimates[name], line = report_estimate(estimator, used, sample)
            result.summary.append(line)
        result.summary += summary.comparisons(sample, name, values, solutions)
        if sample.exact is not None:
            result.errors[name] = score(sample, values, sample.exact)
        solutions[name], result.solutions[name] = values, surface.at_input(values)
    columns, further = {"u": solutions[result.method]}, {}
    columns |= {f"u_{name.replace('-', '_')}": u for name, u in list(solutions.items())[1:]}
    if gradient:
        slopes = own_gradient() if own_gradient else recovered_gradient(sample, columns["u"])
        origin = "its own" if own_gradient else "recovered from u, as it has none of its own"
        result.summary.append(f"{result.method}: the gradient is {origin}")
        result.gradient = surface.at_input(slopes)
        further = {f"gradient_{axis}": column for axis, column in enumerate(slopes.T)}
    if out is not None:
        _log.info("writing %s", out)
        write_solution(out, surface, columns, further, source=source, fields=problem.fields)
    return result


def _solve_one(
    method: Method, sample: Sample, limits: SolverLimits, sources: np.ndarray, direct: bool
) -> NodalResult:
    """Solve with one method, after adding the point sources to f."""
    inputs = sample.method_input(method)
    case = replace(inputs.case, solver_limits=replace(limits, direct=direct))
    if len(sources):
        case = replace(case, rhs=case.rhs + source_density(sources, sample, case.mesh is None))
    if sample.equation.is_linear:
        return _solve_linear(method, sample, case)
    run = run_driver(method, case, NewtonDriver.of(inputs), sample)
    steps = counted(run.solver_stats["iterations"], "Newton step")
    residual = f"residual {run.solver_stats['residual']:.1e}"
    line = f"{method.name}: {residual} after {steps}, {run.seconds:.3g} s"
    ((system, unknowns),) = run.states
    rates = Reaction.of(inputs.equations, inputs.nodes).rates(0.0, run.values[None])[0]
    terms = case.rhs - rates, run.gradient, steady_balance(system, case, unknowns, rates)
    state = SolvedState(case, sample.conditions, boundary_data(case), run.values, *terms)
    return NodalResult(run.values[:, None], [line], gradient=run.gradient, states=lambda: [state])


def _solve_linear(method: Method, sample: Sample, case: Case) -> NodalResult:
    """Solve a linear problem. A meshless method gets each component alone, so cannot join them.

    Where a constant is free, the mean of f is removed first, so that methods which would project
    f in different ways agree. A matrix with more free constants than the problem is refused.
    """
    shift = sample.means(case.rhs, sample.weights) if sample.free.any() else np.zeros(len(case))
    rhs = np.where(np.abs(case.rhs - shift) > _ROUND_OFF * np.abs(shift), case.rhs - shift, 0.0)
    case, mean = replace(case, rhs=rhs), shift.copy()
    values, runs = np.empty(len(case)), []
    groups = group_rows(case, sample.components)
    for rows in groups:
        try:
            run = run_method(method, case if len(rows) == len(case) else select_nodes(case, rows))
        except InputError as error:  # the user's terms are evaluated, so the method raised it
            raise SolverError(str(error)) from error
        free = int(sample.free[np.unique(sample.components[rows])].sum())
        if run.solved and run.solved.constants > free:
            raise SolverError(
                f"its matrix leaves {run.solved.constants} constants free, not {free}: the "
                "neighbourhoods do not connect the points, or a is negligible at this length scale"
            )
        runs.append(run)
        values[rows] = run.values
        shift[rows] += run.shift

    reissue_warnings(method, (message for run in runs for message in run.warnings))
    if case.solver_limits.direct and any(run.solved and run.solved.iterations for run in runs):
        reissue_warnings(method, ["it has a solver of its own, which iterated"])
    residuals = [run.solved.residual if run.solved else run.chosen.get("residual") for run in runs]
    known = [residual for residual in residuals if residual is not None]
    residual = f"{max(known):.1e}" if known else "not reported"
    lines = [f"{method.name}: residual {residual}, {sum(run.seconds for run in runs):.3g} s"]
    if sample.free.any():
        text, is_large = summary.projection(sample, case.rhs + mean, shift)
        lines.append(f"{method.name}: u has mean 0 where a = 0 leaves a constant free; {text}")
        has_drift = velocity_of(case).any()
        if is_large:
            warnings.warn(f"f is not compatible with the singular problem: {text}", stacklevel=4)
        elif not all(run.solved for run in runs) and (case.boundary.data.any() or has_drift):
            warnings.warn(
                f"{method.name} returns no solver statistics, so whether f is compatible with the "
                "boundary's flux and the drift was not checked",
                stacklevel=4,
            )
    means, gradient = sample.means(values), _joined([run.gradient for run in runs], groups)
    balance = _joined_balance(runs, groups, means)
    terms = values - means, case.rhs + mean - shift, gradient, balance
    state = SolvedState(case, sample.conditions, boundary_data(case), *terms)
    least_range = abs(_constant_solution(case))
    return NodalResult(state.values[:, None], lines, least_range, gradient, lambda: [state])


def _joined_balance(
    runs: list[MethodRun], groups: list[np.ndarray], means: np.ndarray
) -> NodalBalance | None:
    """Return the balance of u - `means` on all nodes, if the run on each group of rows has one."""
    parts = [found for run in runs if run.balance and (found := run.balance())]
    if len(parts) < len(groups):
        return None
    fluxes, contents, volumes = np.hstack(parts)[:, np.argsort(np.concatenate(groups))]
    return NodalBalance(fluxes, contents - means * volumes, volumes)


def _joined(
    gradients: list[Callable[[], np.ndarray] | None], groups: list[np.ndarray]
) -> Callable[[], np.ndarray] | None:
    """Return a function for the gradient on all nodes, given one for each group of rows."""
    parts = [gradient for gradient in gradients if gradient]
    if len(parts) < len(groups):
        return None
    return lambda: np.concatenate([part() for part in parts])[np.argsort(np.concatenate(groups))]


def _constant_solution(case: Case) -> float:
    """Return the constant that solves the linear problem, or 0 if none does.

    The data show this exactly. In the computed u, an iterative solver's error looks like a range.
    """
    pins = case.pin_values
    factors = np.r_[case.a, case.boundary.alpha, np.ones(len(pins))]
    targets, row = np.r_[case.rhs, case.boundary.data, pins], np.abs(factors).argmax()
    constant = float(targets[row] / factors[row]) if factors[row] else 0.0
    return constant if np.allclose(factors * constant, targets, _ROUND_OFF, 0) else 0.0
