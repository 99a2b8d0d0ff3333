"""One call of one method: metered, with its output checked."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdebench.geometry.search import spatial_order
from pdebench.linalg.solver import Solved, journal
from pdebench.method.case import Case, take
from pdebench.method.contract import Method, Solution
from pdebench.support.errors import SolverError
from pdebench.support.meter import Meter


@dataclass(frozen=True, eq=False)
class Attempt:
    """A method's result, in the order of the case's nodes."""

    values: np.ndarray
    operator: Callable[[np.ndarray], np.ndarray] | None
    dofs: int
    chosen: dict[str, Any]
    warnings: list[str]
    solved: Solved | None
    shift: np.ndarray
    seconds: float
    peak_mb: float


def attempt(method: Method, case: Case) -> Attempt:
    """Raises whatever the method raises, and `SolverError` for output that is no solution."""
    order = np.arange(len(case))
    with warnings.catch_warnings(record=True) as caught, journal() as solves, Meter() as meter:
        warnings.simplefilter("always", UserWarning)
        if method.spatial_order:
            order = spatial_order(case.points)
            case = take(case, order)
        result = method.solve(case)
    solution = result if isinstance(result, Solution) else Solution(result)
    back = np.empty_like(order)
    back[order] = np.arange(len(order))

    def operator(u: np.ndarray) -> np.ndarray:
        given, square = solution.operator, (len(case), len(case))
        if getattr(given, "shape", square) != square:
            raise SolverError(f"the Solution's operator has shape {given.shape}, not {square}")
        if not callable(given) and not hasattr(given, "__matmul__"):
            kind = type(given).__name__
            raise SolverError(f"the Solution's operator is a {kind}, not a matrix or a function")
        applied = given(u[order]) if callable(given) else given @ u[order]
        return _nodal(applied, case, "operator")[back]

    values = _nodal(solution.values, case, "solve")[back]
    if bad := int((~np.isfinite(values)).sum()):
        raise SolverError(f"solve returned {bad} values that are NaN or infinite")
    solved = solves[-1] if solves else None
    shift = solved.shift if solved and len(solved.shift) in (1, len(case)) else np.zeros(1)
    notes = (str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning))
    return Attempt(
        values,
        None if solution.operator is None else operator,
        len(case) if solution.dofs is None else int(solution.dofs),
        dict(solution.chosen),
        list(dict.fromkeys(notes))[:10],
        solved,
        np.broadcast_to(shift, len(case))[back],
        meter.seconds,
        meter.peak_mb,
    )


def _nodal(values: Any, case: Case, source: str) -> np.ndarray:
    array = np.asarray(np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else values)
    if array.dtype.kind not in "fiu":
        kind = array.dtype if isinstance(values, np.ndarray) else type(values).__name__
        raise SolverError(f"{source} returned {kind}, not real numbers")
    if array.shape != (len(case),):
        raise SolverError(f"{source} returned shape {array.shape}, not ({len(case)},)")
    return array.astype(float)
