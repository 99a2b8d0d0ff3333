"""The estimated error of u at the nodes, as `solve` and `evolve` measure and report it."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pdebench.linalg.controls import SolverLimits
from pdebench.method.contract import Method
from pdebench.sampling.sample import Sample
from pdebench.solving.estimates.estimating import DOUBTFUL, ROUND_OFF, Estimator, advice, percent
from pdebench.solving.estimates.resolution import SecondResolution
from pdebench.solving.results.fluxes import SolvedState


@dataclass(frozen=True, eq=False)
class NodalResult:
    """One method's `values` (N, S) of S species, and its `lines` of the summary.

    Errors are relative to each species' range, but to no less than `least_range`. `gradient`
    gives the method's own (N, n) gradient, if it has one and that is wanted. `states` gives each
    species' state, from which the fluxes are computed.
    """

    values: np.ndarray
    lines: list[str]
    least_range: np.ndarray | float = 0.0
    gradient: Callable[[], np.ndarray] | None = None
    states: Callable[[], list[SolvedState]] = list

    def scale(self) -> np.ndarray:
        """Return (S,) the range of each species, or its magnitude if it is constant."""
        ranges = np.maximum(np.ptp(self.values, axis=0), self.least_range)
        sizes = np.abs(self.values).max(axis=0)
        return np.where(ranges > ROUND_OFF * sizes, ranges, sizes + np.finfo(float).tiny)


R = TypeVar("R", bound=NodalResult)


def nodal_estimator(
    sample: Sample,
    work: Callable[[Method, Sample, SolverLimits], R],
    cross_check: Method | None,
    judged: np.ndarray | None = None,
) -> Estimator[R]:
    """Make the estimator of the nodal errors, at the nodes in the mask `judged` or else at all."""

    def differ(ours: R, theirs: R, second: SecondResolution) -> np.ndarray:
        """Return |difference| (N, S), less any free constant; 0 at points that `second` lacks."""
        rows, errors = second.rows, np.zeros(ours.values.shape)
        labels = second.sample.components[: len(rows)]
        for species, gaps in enumerate((ours.values[rows] - theirs.values[: len(rows)]).T):
            means = np.bincount(labels, gaps) / np.bincount(labels)
            errors[rows, species] = np.abs(gaps - second.sample.free[labels] * means[labels])
        if judged is not None and len(errors) == len(judged):
            errors[~judged] = 0
        return errors

    return Estimator(sample, work, differ, NodalResult.scale, cross_check, lambda r: r.values)


def report_estimate(
    estimator: Estimator[R], method: Method, sample: Sample, species: Sequence[str] = ("u",)
) -> tuple[float, str]:
    """Return the estimated maximum error and its line of the summary; warn if it may be large.

    The line and the warning are about the species whose error is the largest share of its range.
    """
    error = estimator.estimate(method)
    if not np.isfinite(error.share):
        message = f"the error cannot be estimated, so it may be large: {error.remark}"
        warnings.warn(f"{method.name}: {message}", stacklevel=3)
        return np.inf, f"{method.name}: no estimate of the error"
    shares = error.errors / estimator.result(method, quiet=True).scale()
    node, worst = np.unravel_index(shares.argmax(), shares.shape)
    share = f"{percent(error.share)} of the range of {species[worst]}"
    size = f"{error.errors[node, worst]:.2g} ({share})"
    if error.share > DOUBTFUL:
        where = sample.surface.format_place(sample.nodes.points[node])
        remark = f": {error.remark}" if error.remark else ""
        message = f"the estimated error is {size}, largest near {where}{remark}"
        remedy = advice(error, method, sample, estimator.cross_check)
        warnings.warn(f"{method.name}: {message}; {remedy}", stacklevel=3)
    return float(error.errors.max()), f"{method.name}: estimated error {size}"
