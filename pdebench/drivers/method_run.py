"""One run of one method on one case, with its time and memory measured and its output checked."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pdebench.drivers.driver import Driver, MethodRun, solver_stats
from pdebench.drivers.external.adapter import ExternalAdapter
from pdebench.drivers.external.method import ExternalMethod
from pdebench.geometry.search import spatial_order
from pdebench.method.balance import NodalBalance
from pdebench.method.case import Case, select_nodes
from pdebench.method.contract import Method, Solution, has_operator
from pdebench.method.forward import ForwardOperator
from pdebench.support.errors import SolverError, Unsupported
from pdebench.support.meter import Meter

_MOST_WARNINGS = 10  # distinct ones that are kept; more would swamp a record


def run_method(
    method: Method, case: Case, driver: Driver | None = None, groups: np.ndarray | None = None
) -> MethodRun:
    """Run `method` on `case`, through the `driver`; by default the linear steady one.

    `groups` is as for `Driver.run`. Raises whatever the method raises, and `SolverError` for output
    that is not a solution.
    """
    driver = driver or LinearDriver()
    with warnings.catch_warnings(record=True) as caught, Meter() as meter:
        warnings.simplefilter("always", UserWarning)
        adapter = ExternalAdapter(method, driver) if isinstance(method, ExternalMethod) else None
        result = driver.run(adapter or method, case, groups)
    notes = (str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning))
    distinct = list(dict.fromkeys(notes))[:_MOST_WARNINGS]
    timing = adapter.timing(meter.seconds) if adapter else {}
    return replace(
        result,
        warnings=distinct,
        seconds=meter.seconds,
        untimed_seconds=meter.untimed_seconds,
        peak_mb=meter.peak_mb,
        timing=timing,
        method=adapter or method,
        driver=driver,
    )


class LinearDriver(Driver):
    """Lets the method solve the linear steady problem itself."""

    def run(self, method: Method, case: Case, groups: np.ndarray | None) -> MethodRun:
        return _run_linear(method, case)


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
        return _checked_nodal(applied, (len(case),), "operator")[inverse_order]

    def gradient() -> np.ndarray:
        given = solution.gradient() if callable(solution.gradient) else solution.gradient
        return _checked_nodal(given, case.points.shape, "the Solution's gradient")[inverse_order]

    def balance() -> NodalBalance | None:
        """A method may have solved on further nodes, which come last and have no shares."""
        found = solution._balance() if solution._balance else None
        return found and NodalBalance(*np.array(found)[:, inverse_order])

    values = _checked_nodal(solution.values, (len(case),), "solve")[inverse_order]
    if bad := int((~np.isfinite(values)).sum()):
        raise SolverError(f"solve returned {bad} values that are NaN or infinite")
    solved = solution.statistics
    shift = solved.shift if solved and len(solved.shift) in (1, len(case)) else np.zeros(1)
    return MethodRun(
        values,
        len(case) if solution.dofs is None else int(solution.dofs),
        dict(solution.chosen),
        solver_stats(solved),
        operator if _can_apply(solution.operator, case) else None,
        solved=solved,
        shift=np.broadcast_to(shift, len(case))[inverse_order],
        gradient=None if solution.gradient is None else gradient,
        nonzeros=_nonzeros(solution.operator),
        balance=balance,
    )


def _can_apply(operator: object, case: Case) -> bool:
    """Whether a Solution's operator is there, and is no costly one, nor one on other nodes."""
    if isinstance(operator, ForwardOperator):
        return len(operator.rhs) == len(case) and operator.is_cheap
    return operator is not None


def _nonzeros(operator: Any) -> int | None:
    """Return the number of entries of the matrix behind a Solution's operator, if that is known."""
    if isinstance(operator, ForwardOperator):
        return operator.system.nonzeros
    if sparse.issparse(operator):
        return int(np.count_nonzero(operator.tocsr().data))
    return int(np.count_nonzero(operator)) if isinstance(operator, np.ndarray) else None


def _checked_nodal(values: ArrayLike, shape: tuple[int, ...], source: str) -> np.ndarray:
    """Return `values` as floats of this shape, or raise a `SolverError` naming `source`."""
    array = np.asarray(np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else values)
    if array.dtype.kind not in "fiu":
        kind = array.dtype if isinstance(values, np.ndarray) else type(values).__name__
        raise SolverError(f"{source} returned {kind}, not real numbers")
    if array.shape != shape:
        raise SolverError(f"{source} returned shape {array.shape}, not {shape}")
    return array.astype(float)
