"""The forward error: the method's a + L applied to the exact solution, less f."""

import numpy as np

from pdebench.measures.result import Result
from pdebench.method.forward import ForwardOperator


def applied_to_exact(result: Result) -> np.ndarray | None:
    """Return the discrete (a + L) u at the method's nodes, with NaN where a constraint holds.

    If the solve left no operator that is cheap to apply, that is done only on request.
    """
    apply, exact, case = result._run.operator, result._inputs.exact, result.trial.case
    if exact is None or not result._sample.equation.is_linear:
        return None
    if apply is None and result._is_asked and (system := result._system):
        apply = ForwardOperator.of(system, case)
    return None if apply is None else apply(exact)


def _defect(result: Result) -> np.ndarray | None:
    applied = result._once(applied_to_exact)
    return None if applied is None else np.abs(applied - result.trial.case.rhs)


def _largest(defect: np.ndarray) -> float | None:
    return None if np.isnan(defect).all() else float(np.nanmax(defect))


def operator_error(result: Result) -> float | None:
    """Return max |(a + L) u - f| over the scored nodes whose rows state the equation."""
    defect = _defect(result)
    return None if defect is None else _largest(defect[: result._sample.n])


def operator_error_l2(result: Result) -> float | None:
    """Return the weighted L2 norm of the defect on those nodes, over that of f unless it is 0."""
    if (defect := _defect(result)) is None:
        return None
    rows = np.flatnonzero(~np.isnan(defect[: result._sample.n]))
    roots = np.sqrt(result.weights[rows])
    size = np.linalg.norm(roots * result.trial.case.rhs[rows])
    return float(np.linalg.norm(roots * defect[rows]) / size) if size else None


def operator_error_interior(result: Result) -> float | None:
    """Return the maximum over the scored nodes off the boundary; None on a closed manifold."""
    edge, defect = result.trial.case.boundary, _defect(result)
    if defect is None or not len(edge):
        return None
    return _largest(defect[np.setdiff1d(np.arange(result._sample.n), edge.nodes)])


def operator_error_boundary(result: Result) -> float | None:
    """Return the maximum over the boundary nodes whose rows state the equation.

    Those are the Neumann and Robin nodes of a method that builds the condition into their rows.
    """
    defect = _defect(result)
    return None if defect is None else _largest(defect[result.trial.case.boundary.nodes])
