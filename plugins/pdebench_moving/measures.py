"""What is measured of a solution on a moving surface, over all its times."""

import numpy as np

from pdebench import Measure, Profile, Result


def by_time(result: Result, values: np.ndarray) -> np.ndarray:
    """Return values of the shape (n, steps S) as (steps, n, S)."""
    return values.reshape(len(values), result.problem.steps, -1).swapaxes(0, 1)


def moving_weights(result: Result) -> np.ndarray:
    """Return (steps + 1, n): the area that each node stands for, from time 0."""
    count = len(result.weights)
    return result.weights * result.details["equation"].motion.area_ratios[:, :count]


def _error_l2(result: Result) -> float | None:
    """The largest L2 norm of the error over time, divided by that of the reference."""
    if result.reference is None or not result.reference.any():
        return None
    weights, error = moving_weights(result)[1:], result.values - result.reference
    size = np.abs(error).max() or 1.0  # a diverged solution would overflow when it is squared
    ours, true = (
        np.einsum("tn,tns->t", weights, by_time(result, values) ** 2).max()
        for values in (error / size, result.reference)
    )
    return float(size * np.sqrt(ours / true))


def _mass_drift(result: Result) -> float | None:
    """The largest change of a species' integral over time, over the integral of its initial |u|.

    Elements are measured in their own mass matrix. Any other method is measured with the shared
    weights, less the change that those show for the reference, which is only their own error.
    """
    if not result.details["conserves_mass"]:
        return None
    weights, masses = moving_weights(result), result.details["masses"]
    initial = result.details["equation"].initial[:, : weights.shape[1]]
    if masses is not None:
        changes = masses - masses[0]
    elif result.reference is not None:
        error = by_time(result, result.values - result.reference)
        changes = np.einsum("tn,tns->ts", weights[1:], error)
    else:
        changes = np.einsum("tn,tns->ts", weights[1:], by_time(result, result.values))
        changes -= initial @ weights[0]
    sizes = np.abs(initial) @ weights[0]
    return max((np.abs(changes).max(axis=0)[sizes > 0] / sizes[sizes > 0]).tolist(), default=None)


def _stepping_error(result: Result) -> float | None:
    """Richardson's estimate of the error in time, from a run with half the steps.

    A problem that states its `accuracy` has bounded that error already, and is spared the run.
    """
    problem = result.problem
    if problem.accuracy or result.details["is_own"]:
        return None
    coarse = problem.march(result.trial, problem.steps // 2)["values"][: len(result.values)]
    fine = by_time(result, result.values)[1::2].swapaxes(0, 1).reshape(coarse.shape)
    return float(np.abs(fine - coarse).max() / (2**problem.order - 1))


def _error_by_time(result: Result) -> tuple[np.ndarray, np.ndarray] | None:
    if result.reference is None:
        return None
    errors = by_time(result, np.abs(result.values - result.reference)).max(axis=(1, 2))
    return result.problem.times[1:], errors


MEASURES = (
    Measure("error_l2", _error_l2, "relative L2"),
    Measure("mass_drift", _mass_drift, "mass drift"),
    Measure("stepping_error", _stepping_error, "error of the time steps"),
)
PROFILES = (Profile("history", _error_by_time, "time", "maximum error"),)
