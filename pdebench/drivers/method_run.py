"""One run of one method on one case, with its time and memory measured and its output checked."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdebench.drivers.discretizing import discretize
from pdebench.drivers.eigen import Spectrum, given_spectrum, lowest_modes
from pdebench.drivers.evolution import integrate
from pdebench.drivers.external.adapter import ExternalAdapter
from pdebench.drivers.external.method import ExternalMethod
from pdebench.drivers.newton import newton
from pdebench.geometry.search import spatial_order
from pdebench.linalg.controls import SolveStatistics
from pdebench.method.case import Case, select_nodes
from pdebench.method.contract import Method, Solution, has_operator
from pdebench.problem.driver_specs import DriverSpec, EigenSpec, NewtonSpec
from pdebench.support.errors import SolverError, Unsupported
from pdebench.support.meter import Meter

_SOLVE_KEYS = ("solver", "iterations", "residual")
_MOST_WARNINGS = 10  # distinct ones that are kept; more would swamp a record


@dataclass(frozen=True, eq=False)
class MethodRun:
    """A method's result, in the order of the case's nodes.

    Attributes
    ----------
    values : ndarray
        (N,), or with a column for each species or mode.
    dofs : int
        The number of unknowns.
    chosen : dict
        The parameters that the method chose for itself.
    solver_stats : dict
        What a record says about the solver: its name, iterations, and residual or factorizations.
    operator : callable or None
        Applies the method's a + L to (N,) values, if the method gave one.
    spectrum : Spectrum or None
        The result of an eigenvalue problem.
    solved : SolveStatistics or None
        In a linear steady problem, the `statistics` of the method's `Solution`.
    shift : (N,) ndarray or float
        The constant that was subtracted from f to make a singular problem solvable.
    warnings : list of str
        The distinct warnings that the method issued.
    seconds, peak_mb : float
        The time and the peak memory of the run.
    timing : mapping
        For an external program, the entries of the record that replace those two.
    """

    values: np.ndarray
    dofs: int
    chosen: dict[str, Any]
    solver_stats: dict[str, Any] = field(default_factory=dict)
    operator: Callable[[np.ndarray], np.ndarray] | None = None
    spectrum: Spectrum | None = None
    solved: SolveStatistics | None = None
    shift: np.ndarray | float = 0.0
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    peak_mb: float = 0.0
    timing: Mapping[str, object] = field(default_factory=dict)


def run_method(
    method: Method, case: Case, spec: DriverSpec = None, groups: np.ndarray | None = None
) -> MethodRun:
    """Run `method` on `case`, through the driver that `spec` asks for.

    With no `spec`, the method solves the linear steady problem itself. With one, `groups` may label
    the sets of nodes that the method must discretize separately. Raises whatever the method raises,
    and `SolverError` for output that is not a solution.
    """
    with warnings.catch_warnings(record=True) as caught, Meter() as meter:
        warnings.simplefilter("always", UserWarning)
        adapter = ExternalAdapter(method, spec) if isinstance(method, ExternalMethod) else None
        result = _run(adapter or method, case, spec, groups)
    notes = (str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning))
    distinct = list(dict.fromkeys(notes))[:_MOST_WARNINGS]
    timing = adapter.timing(meter.seconds) if adapter else {}
    return replace(
        result, warnings=distinct, seconds=meter.seconds, peak_mb=meter.peak_mb, timing=timing
    )


def _run(method: Method, case: Case, spec: DriverSpec, groups: np.ndarray | None) -> MethodRun:
    """Run the driver that `spec` asks for, unless an external program gave the eigenvalues."""
    if spec is None:
        return _run_linear(method, case)
    if isinstance(method, ExternalAdapter) and isinstance(spec, EigenSpec):
        answer = method.answer(case)
        if "eigenvalues" in answer:
            spectrum = given_spectrum(*answer.eigenpairs(case, spec.count), case)
            dofs = answer.dofs or len(case)
            return MethodRun(spectrum.modes[:, : spec.count], dofs, {}, spectrum=spectrum)
    discrete = discretize(method, case, groups)
    dofs, chosen = discrete.matrix.shape[0], dict(discrete.chosen)
    if isinstance(spec, NewtonSpec):
        result = newton(discrete, case, spec)
        solver_stats = {"solver": "newton", "iterations": result.steps, "residual": result.residual}
        return MethodRun(result.values, dofs, chosen, solver_stats)
    if isinstance(spec, EigenSpec):
        spectrum = lowest_modes(discrete, case, spec.count)
        values = spectrum.modes[:, : spec.count]
        return MethodRun(values, dofs, chosen, {"solver": "shift-invert"}, spectrum=spectrum)
    by_case = {id(case): discrete}
    for other in spec.cases:
        by_case[id(other)] = by_case.get(id(other)) or discretize(method, other, groups)
    end = integrate([by_case[id(other)] for other in spec.cases], spec)
    solver_stats = {
        "solver": "radau",
        "iterations": end.steps,
        "factorizations": end.factorizations,
    }
    return MethodRun(
        end.values.T if len(end.values) > 1 else end.values[0], dofs, chosen, solver_stats
    )


def _run_linear(method: Method, case: Case) -> MethodRun:
    """Call `method.solve`, and return its checked result in the case's order of nodes."""
    order = np.arange(len(case))
    if method.spatial_order:
        order = spatial_order(case.points)
        case = select_nodes(case, order)
    if not len(case.pin_nodes):
        result = method.solve(case)
    elif has_operator(method):
        result = Method.solve(method, case)  # the method's own `solve` need not know of pins
    else:
        raise Unsupported("it defines no discretize(case), so it cannot have inner points fixed")
    solution = result if isinstance(result, Solution) else Solution(result)
    inverse_order = np.empty_like(order)
    inverse_order[order] = np.arange(len(order))

    def operator(u: np.ndarray) -> np.ndarray:
        given, square = solution.operator, (len(case), len(case))
        if getattr(given, "shape", square) != square:
            raise SolverError(f"the Solution's operator has shape {given.shape}, not {square}")
        if not callable(given) and not hasattr(given, "__matmul__"):
            kind = type(given).__name__
            raise SolverError(f"the Solution's operator is a {kind}, not a matrix or a function")
        applied = given(u[order]) if callable(given) else given @ u[order]
        return _checked_nodal(applied, case, "operator")[inverse_order]

    values = _checked_nodal(solution.values, case, "solve")[inverse_order]
    if bad := int((~np.isfinite(values)).sum()):
        raise SolverError(f"solve returned {bad} values that are NaN or infinite")
    solved = solution.statistics
    shift = solved.shift if solved and len(solved.shift) in (1, len(case)) else np.zeros(1)
    solver_stats = {} if solved is None else {name: getattr(solved, name) for name in _SOLVE_KEYS}
    return MethodRun(
        values,
        len(case) if solution.dofs is None else int(solution.dofs),
        dict(solution.chosen),
        solver_stats,
        None if solution.operator is None else operator,
        solved=solved,
        shift=np.broadcast_to(shift, len(case))[inverse_order],
    )


def _checked_nodal(values: ArrayLike, case: Case, source: str) -> np.ndarray:
    """Return `values` as (N,) floats, or raise a `SolverError` that names their `source`."""
    array = np.asarray(np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else values)
    if array.dtype.kind not in "fiu":
        kind = array.dtype if isinstance(values, np.ndarray) else type(values).__name__
        raise SolverError(f"{source} returned {kind}, not real numbers")
    if array.shape != (len(case),):
        raise SolverError(f"{source} returned shape {array.shape}, not ({len(case)},)")
    return array.astype(float)
