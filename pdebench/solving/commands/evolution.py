"""`pdebench.evolve`: a time-dependent equation on a user's geometry."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from numbers import Integral
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pdebench.kinds.base import driver_of
from pdebench.kinds.evolution.driver import EvolutionDriver
from pdebench.kinds.evolution.problem import TOLERANCE, Evolution
from pdebench.linalg.controls import SolverLimits
from pdebench.method.contract import Method, MethodLike
from pdebench.sampling.error_norms import score
from pdebench.sampling.sample import Sample
from pdebench.solving.arguments.keywords import (
    DEFAULT_DIFFUSION,
    BoundaryData,
    Source,
    Term,
    shared_docs,
)
from pdebench.solving.choice.choosing import STEPPING_UNKNOWNS
from pdebench.solving.commands.user_problem import ResultBase, UserProblem, run_driver
from pdebench.solving.estimates.nodal_estimates import NodalResult, nodal_estimator, report_estimate
from pdebench.solving.results import summary
from pdebench.solving.results.final_rates import final_states
from pdebench.solving.results.fluxes import report_fluxes
from pdebench.solving.results.frames import FrameWriter
from pdebench.support.errors import InputError, SolverError
from pdebench.support.words import counted

DEFAULT_FRAMES, MOST_FRAMES = 21, 10_000  # each frame takes memory, and ends a time step
#: The final error is relative to at least this share of the largest range of any frame. Without a
#: floor, a u that has levelled out would be doubted for an error that is negligible in every frame.
_LEVELLED = 0.1
SpeciesTerm: TypeAlias = Term | Mapping[str, Term]
SpeciesValues = np.ndarray | dict[str, np.ndarray]


@dataclass(eq=False)
class EvolveResult(ResultBase):
    """The result of `evolve`.

    Nodal values have one entry for each of the N input points, with NaN where a point was left out.
    If `initial` was a dictionary by species, each array of nodal values is such a dictionary too.

    Attributes
    ----------
    method : str
        The first method that succeeded, to which `values` and `frames` belong.
    values : (N,) ndarray or dict
        The solution at the final time.
    times : (F,) ndarray
        The time of each frame.
    frames : (F, N) ndarray or dict
        The solution at those times.
    solutions : dict of str to (N,) ndarray or dict
        The final values of every method that succeeded.
    errors : dict of str to dict
        If `exact` was given, each method's ``"error_max"`` and relative ``"error_l2"`` at the end.
    estimates : dict of str to float
        Each method's estimated maximum error at the end, over all species; infinite if no estimate
        could be made.
    fluxes : (P,) ndarray or dict
        At the final time, as in `SolveResult`. A method with its own time stepping has NaN for a
        part where u is given.
    integral : float or dict
        The integral of `values`.
    failures : dict of str to Exception
        Why each method that gave no result was skipped or failed.
    summary : list of str
        The lines that the command prints.
    """

    method: str = ""
    values: SpeciesValues | None = None
    times: np.ndarray = field(default_factory=lambda: np.empty(0))
    frames: SpeciesValues | None = None
    solutions: dict[str, SpeciesValues] = field(default_factory=dict)
    errors: dict[str, dict[str, float | None]] = field(default_factory=dict)
    estimates: dict[str, float] = field(default_factory=dict, kw_only=True)
    fluxes: SpeciesValues | None = field(default=None, kw_only=True)
    integral: float | dict[str, float] | None = field(default=None, kw_only=True)


@shared_docs
def evolve(
    source: Source,
    initial: SpeciesTerm,
    until: float,
    *,
    cells: ArrayLike | None = None,
    fields: Mapping[str, ArrayLike | str | Path] | None = None,
    a: SpeciesTerm = 0,
    kappa: SpeciesTerm | None = None,
    diffusion: SpeciesTerm = DEFAULT_DIFFUSION,
    fiber: SpeciesTerm | None = None,
    kappa_along: SpeciesTerm | None = None,
    drift: SpeciesTerm | None = None,
    dirichlet: BoundaryData | Mapping[str, Term] | None = None,
    neumann: BoundaryData | Mapping[str, Term] | None = None,
    robin: BoundaryData | Mapping[str, Term] | None = None,
    where: str | None = None,
    fix: Sequence[tuple[SpeciesTerm, str]] | None = None,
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
    reaction: SpeciesTerm | None = None,
    forcing: SpeciesTerm | None = None,
    capacity: SpeciesTerm | None = None,
    exact: SpeciesTerm | None = None,
    frames: int | None = None,
    tolerance: float = TOLERANCE,
    estimate: bool = True,
    out: str | Path | None = None,
) -> EvolveResult:
    """Integrate a reaction-diffusion equation in time on a mesh or a point cloud.

    The equation is ::

        capacity du/dt = a u + div(kappa grad u) + drift . grad u + reaction(u) + forcing

    Time steps are adaptive, with the Radau IIA method. See `solve` for what a *term* may be. The
    reaction, the forcing, `exact` and the boundary data may use the time ``t``.

    For several species, `initial` is a dictionary by species. The other terms may then be too;
    a plain term applies to every species. A species whose `kappa` is 0 does not diffuse, and takes
    no boundary condition.

    Parameters
    ----------
    source : str, Path or (N, n) ndarray
        A mesh or point cloud file, or the points themselves.
    initial : term or mapping of str to term
        u at time 0.
    until : float
        The final time.
    {shared keywords}
    reaction : str or mapping of str to str, optional
        A formula that may use ``u``, or the names of the species.
    forcing : term or mapping of str to term, optional
        The source term; 0 by default.
    capacity : term or mapping of str to term, optional
        The positive factor of du/dt, such as a shell's heat capacity per area; 1 by default.
    exact : term or mapping of str to term, optional
        A known solution, against which the final error is measured. It sets no data.
    frames : int, optional
        The number of evenly spaced times, from 0 to `until`, at which u is kept; 21 by default. A
        single frame is the final one.
    tolerance : float, default 1e-6
        The relative error allowed in each time step.
    estimate : bool, default True
        Whether to estimate the final error by integrating again at a second resolution. The
        estimate also chooses among the default methods; without it the highest rated is used.
    out : str or Path, optional
        A file to write the frames to: ``.pvd``, ``.gif``, ``.png``, ``.csv`` or a mesh format. If
        the solution blows up, the frames before that are still written.

    Returns
    -------
    EvolveResult
        The final `values`, the `frames` at the `times`, and each method's estimate.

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
    The heat equation on the unit interval with insulated ends:

    >>> import numpy as np
    >>> import pdebench
    >>> x = np.linspace(0, 1, 41)
    >>> points, segments = x[:, None], [[i, i + 1] for i in range(40)]
    >>> result = pdebench.evolve(points, "cos(pi*x)", 0.1, cells=segments, frames=3)
    >>> result.frames.shape
    (3, 41)
    >>> np.allclose(result.values, np.exp(-0.1 * np.pi**2) * np.cos(np.pi * x), atol=1e-3)
    True
    """
    count = DEFAULT_FRAMES if frames is None else frames
    if not (isinstance(count, Integral) and 1 <= count <= MOST_FRAMES):
        raise InputError(f"frames must be a whole number from 1 to {MOST_FRAMES}, not {count}")
    names = list(initial) if isinstance(initial, Mapping) else ["u"]
    if isinstance(forcing, Mapping):
        forcing = {**dict.fromkeys(names, 0), **forcing}
    terms = {"initial": initial, "reaction": reaction, "exact": exact, "capacity": capacity}
    terms["forcing"] = 0 if forcing is None else forcing
    problem = UserProblem(locals(), Evolution, terms, until=until, tolerance=tolerance)
    sample, result = problem.sample, EvolveResult()
    writer = FrameWriter(out, problem.shape, problem.surface, animated=True)
    times = np.linspace(0, until, count) if count > 1 else np.array([float(until)])
    digits = next(d for d in range(6, 18) if len({f"{t:.{d}g}" for t in times}) == count)

    def by_species(values: np.ndarray) -> SpeciesValues:
        """Convert (N, S, ...) on the repaired points to the form that the result has."""
        columns = {name: problem.surface.at_input(values[:, i]).T for i, name in enumerate(names)}
        return columns if isinstance(initial, Mapping) else columns["u"]

    kept: dict[str, list[np.ndarray]] = {}  # each method's (S, N) frames on the user's own nodes
    is_writing = False

    def write(number: int, values: np.ndarray) -> None:
        time = times[number]
        labels = [f"{name}_t{time:.{digits}g}" for name in names]
        writer.add(time, dict(zip(names, values, strict=True)), labels, f"time {time:.4g}")

    def integrate(method: Method, nodes: Sample, _: SolverLimits) -> NodalResult:
        """Integrate on the user's nodes or others. Keep the frames that may become the result's."""

        def on_frame(time: float, values: np.ndarray) -> None:
            if nodes is sample and not result.method and (time or count > 1):
                kept.setdefault(method.name, []).append(values)
                if is_writing:
                    write(len(kept[method.name]) - 1, values)

        final = _integrate(method, nodes, max(count - 1, 1), on_frame)
        return final if nodes is sample else replace(final, states=list)  # they hold the matrices

    def work(method: Method) -> NodalResult:
        """Integrate, unless the choice did so. Write the frames until a method has succeeded."""
        nonlocal is_writing
        if result.method:
            return estimator.result(method)
        reached, is_writing = kept.setdefault(method.name, []), True
        try:
            with writer:
                for number, values in enumerate(reached):
                    write(number, values)
                final = estimator.result(method)
        except SolverError as error:
            saved = f"; the {len(reached)} frames before that are in {out}"
            raise SolverError(f"{error}{saved if reached and out else ''}") from None
        result.method, result.times = method.name, times
        result.frames = by_species(np.array(reached).T)
        kept.clear()
        return final

    estimator = nodal_estimator(sample, integrate, problem.cross_check())
    problem.prepare(result, estimator if estimate else None, STEPPING_UNKNOWNS)
    if len(sample.base_case.boundary):
        for name in compress(names, sample.is_local):
            result.summary.append(f"{name} does not diffuse, so it has no boundary condition")
    ends: dict[str, np.ndarray] = {}
    for solver, final in problem.run(work, result):
        name, values = solver.name, final.values if len(names) > 1 else final.values[:, 0]
        result.summary += final.lines
        fluxes, integrals = {}, {}
        for species, state in zip(names, final.states(), strict=True):
            fluxes[species], integrals[species], lines = report_fluxes(state, sample, name, species)
            result.summary += lines
        if name == result.method:
            is_named = isinstance(initial, Mapping)
            result.fluxes = fluxes if is_named else fluxes["u"]
            result.integral = integrals if is_named else integrals["u"]
        if estimate:
            result.estimates[name], line = report_estimate(estimator, solver, sample, names)
            result.summary.append(line)
        result.summary += summary.comparisons(sample, name, values, ends)
        if sample.exact is not None:
            result.errors[name] = score(sample, values, sample.exact)
        ends[name], result.solutions[name] = values, by_species(final.values)
    result.values = result.solutions[result.method]
    return result


def _integrate(
    method: Method, sample: Sample, intervals: int, on_frame: Callable[[float, np.ndarray], None]
) -> NodalResult:
    """Integrate with one method. `on_frame` gets the time and the (S, N) values of each frame."""
    inputs, ranges = sample.method_input(method), []
    driver = driver_of(sample, inputs)
    assert isinstance(driver, EvolutionDriver)

    def measure_frame(time: float, values: np.ndarray) -> None:
        ranges.append(np.ptp(values, axis=1))
        on_frame(time, values)

    driver = replace(driver, intervals=intervals, on_frame=measure_frame)
    run = run_driver(method, inputs.case, driver, sample)
    count, final = run.solver_stats.get("iterations"), run.values.reshape(sample.n, -1)
    steps = "its own steps" if count is None else counted(count, "step")
    lines = [f"{method.name}: reached time {driver.until:g} in {steps}, {run.seconds:.3g} s"]
    for species, u in zip(sample.problem.species, final.T, strict=True):
        lines.append(f"{method.name}: {species} from {u.min():.6g} to {u.max():.6g}")
    states = partial(final_states, run, driver)
    return NodalResult(final, lines, _LEVELLED * np.max(ranges, axis=0), states=states)
