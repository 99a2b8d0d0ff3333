"""Error estimates from a second resolution, other boundaries, and a method of another kind."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Generic, TypeVar

import numpy as np

from pdebench.linalg.controls import SolverLimits
from pdebench.method.contract import Method
from pdebench.sampling.sample import Sample
from pdebench.solving.estimates.attempts import Attempt
from pdebench.solving.estimates.pin_errors import PinnedSet
from pdebench.solving.estimates.resolution import (
    SecondResolution,
    other_boundaries,
    second_resolution,
)
from pdebench.solving.results.summary import HOW_TO_LOOK

T = TypeVar("T")
DOUBTFUL = 0.05  # an estimate above this share of the result's range gets a warning
#: Below this share of a result's magnitude, a quantity is round-off. A smaller share would mistake
#: the round-off of a constant for a range; a larger one would hide errors under an offset.
ROUND_OFF = 1e-10
_OVER_OWN, _OVER_CHECK = 2, 3  # lower would blame a method for the cross-check's error
#: On half of a surface's points a second-order error doubles, but one of first order, as beside a
#: pin, grows by only sqrt(2) - 1 of itself. The same difference then means a larger error.
_FIRST_ORDER = 1 / (2**0.5 - 1)
#: On a closed cloud, a smaller share from the second resolution is not cross-checked. Two
#: reconstructions that agree so closely have found the same surface.
_RESOLVED = 1e-3
_EDGE_REMARK = "the points leave the cloud's edge in doubt"
_REGION_REMARK = "the points locate the edge of a fixed region only to within their spacing"
_LONE_REMARK = "the effect of a single fixed point fades as the spacing is refined"
_log = logging.getLogger("pdebench")


@dataclass(frozen=True, eq=False)
class Estimate:
    """Estimated absolute `errors`, and the largest as a `share` of the result's scale.

    Both are infinite if no estimate could be made. `remark` says why, or names the main cause.
    """

    errors: np.ndarray
    share: float
    remark: str = ""


class Estimator(Generic[T]):
    """Estimates the errors of results of type T, computing each result only once.

    Parameters
    ----------
    sample : Sample
        The user's problem.
    work : callable
        ``work(method, sample, limits)`` computes a result, with these limits on its linear solves.
    differ : callable
        ``differ(result, other_result, second_resolution)`` gives the absolute differences.
    scale : callable
        ``scale(result)`` gives the size to which the errors are relative.
    cross_check : Method or None
        A method of another kind, with which results are also compared.
    nodal_values : callable, optional
        ``nodal_values(result)`` gives u, if the errors are those of u at the nodes.
    """

    def __init__(
        self,
        sample: Sample,
        work: Callable[[Method, Sample, SolverLimits], T],
        differ: Callable[[T, T, SecondResolution], np.ndarray],
        scale: Callable[[T], np.ndarray | float],
        cross_check: Method | None,
        nodal_values: Callable[[T], np.ndarray] | None = None,
    ) -> None:
        self.sample, self._work, self._differ, self._scale = sample, work, differ, scale
        self.cross_check, self._nodal_values = cross_check, nodal_values
        self.leader: Method | None = None  # the first candidate of a choice that succeeded
        self.limits = SolverLimits()  # a choice tightens them once a candidate has succeeded
        self._crashes: list[BaseException] = []
        self._second_resolution = cache(second_resolution)
        self._results: dict[tuple[int, Sample], tuple[T | BaseException, list, Method]] = {}

    def attempt(self, step: str, consequence: str = "the estimate may be too low") -> Attempt:
        """Return the context for a step that may fail. Each crash gets one warning."""
        return Attempt(step, consequence, self._crashes)

    def result(self, method: Method, sample: Sample | None = None, quiet: bool = False) -> T:
        """Return the cached result or raise the cached error; unless `quiet`, with its warnings.

        The cache holds on to the method, so that the method's id is not reused.
        """
        key = id(method), sample or self.sample
        if key not in self._results:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                try:
                    self._results[key] = self._work(method, key[1], self.limits), caught, method
                except (Exception, SystemExit) as error:  # raised below, and at each later call
                    self._results[key] = error, caught, method
        value, caught, _ = self._results[key]
        for warning in () if quiet else caught:
            warnings.warn(warning.message, stacklevel=4)
        if isinstance(value, BaseException):
            raise value
        return value

    def second(self, method: Method, sample: Sample) -> SecondResolution:
        """Return the second resolution: a mesh if the method uses the mesh, and else a cloud."""
        has_mesh = sample.surface.is_mesh
        uses_mesh = "mesh" in (*method.needs, *method.prefers)
        if has_mesh and uses_mesh and sample is self.sample:
            sample = self._without_index
        return self._second_resolution(sample, has_mesh and uses_mesh)

    def _compare(
        self, method: Method, sample: Sample, other: Method, second: SecondResolution, remark: str
    ) -> Estimate:
        """Estimate the error of `method` on `sample` from the result of `other` on `second`."""
        ours = self.result(method, sample, quiet=True)
        theirs = self.result(other, second.sample, quiet=True)
        return self._relative(self._differ(ours, theirs, second) * second.factor, ours, remark)

    def _relative(self, errors: np.ndarray, result: T, remark: str) -> Estimate:
        return Estimate(errors, float(np.max(errors / self._scale(result))), remark)

    def own_estimate(self, method: Method, sample: Sample) -> Estimate:
        """Estimate from the second resolution alone. Raises if the method fails on `sample`."""
        _log.info("%s: estimating the error", method.name)
        self.result(method, sample, quiet=True)
        with self.attempt(f"{method.name} at another resolution", "it has no estimate") as attempt:
            return self._compare(method, sample, method, self.second(method, sample), "")
        return _unknown(f"at another resolution, {attempt.reason}")

    @cached_property
    def _pins(self) -> PinnedSet:
        return PinnedSet(self.sample)

    @cached_property
    def _without_index(self) -> Sample:
        return self._pins.without_index()

    @cached_property
    def _other_boundaries(self) -> list[SecondResolution]:
        with self.attempt("varying the cloud's edge"):  # a term may have no meaning on another
            return other_boundaries(self.sample)
        return []

    def _with_boundary(self, method: Method, estimate: Estimate) -> Estimate:
        """Add the error from a detected boundary, by solving on a tighter and a looser one.

        That error is the mean of the two changes, which is half of the range that they span. All
        candidates of a choice have the same boundary, so the leader measures this for them all.
        """
        changes, solver = [], self.leader or method
        for other in self._other_boundaries:
            with self.attempt(f"{solver.name} with another edge of the cloud"):
                changes.append(self._compare(solver, self.sample, solver, other, "").errors)
        if not changes:
            return estimate
        ours = self.result(method, quiet=True)
        edge = self._relative(np.sum(changes, axis=0) / 2, ours, _EDGE_REMARK)
        remark = (edge if edge.share > estimate.share else estimate).remark
        return self._relative(estimate.errors + edge.errors, ours, remark)

    def _pin_estimates(self, method: Method) -> list[Estimate]:
        """Estimate the errors beside the pins, from the edges of regions, and from lone pins."""
        pins, ours, estimates = self._pins, self.result(method, quiet=True), []
        own = self.own_estimate(method, self.sample)
        is_thinned = np.isfinite(own.share) and self.second(method, self.sample).factor <= 1
        if is_thinned and pins.beside.any():
            beside = pins.beside[:, None] if self._nodal_values else True
            estimates.append(self._relative(_FIRST_ORDER * own.errors * beside, ours, ""))
        with_lone = self._nodal_values is None and len(pins.lone) > 0
        if wider := pins.widened(with_lone):
            remark = _LONE_REMARK if with_lone else _REGION_REMARK
            estimates.append(self._compare(method, self.sample, method, wider, remark))
        if self._nodal_values and len(pins.lone):
            spikes = pins.spikes(self._nodal_values(ours))
            estimates.append(self._relative(spikes, ours, _LONE_REMARK))
        return estimates

    def estimate(self, method: Method) -> Estimate:
        """Estimate the error of a method that has succeeded.

        At each entry it is the sum of the estimates for the discretization and for a detected
        boundary, or an estimate for the pins if that is larger.
        """
        parts = [self._with_boundary(method, self._checked_estimate(method))]
        with self.attempt(
            f"{method.name} with wider fixed regions", "it has no estimate"
        ) as attempt:
            parts += self._pin_estimates(method)
        if attempt.error:
            return _unknown(f"with the fixed regions widened, {attempt.reason}")
        errors = np.max(np.broadcast_arrays(*(part.errors for part in parts)), axis=0)
        largest = max(parts, key=lambda part: part.share)
        return Estimate(errors, largest.share, largest.remark)

    def _checked_estimate(self, method: Method) -> Estimate:
        """Estimate from the second resolution and the cross-check.

        Both resolutions may share a fault. The difference from the cross-check is therefore used
        instead if it exceeds `DOUBTFUL`, `_OVER_OWN` times the method's own estimate, and
        `_OVER_CHECK` times the cross-check's.
        """
        sample, check = self.sample, self.cross_check
        own = self.own_estimate(method, sample)
        if check is None:
            return own
        if check.name == method.name:
            return self._against_leader(method, own)
        has_constraints = len(sample.base_case.boundary) or len(sample.conditions.pin_nodes)
        if own.share < _RESOLVED and sample.surface.is_triangulated and not has_constraints:
            return own
        with self.attempt(f"the cross-check {check.name}") as attempt:
            gap = self._difference(method, check, 1.0, "it differs that much from")
        if attempt.error:
            return own
        return gap if not np.isfinite(own.share) or self._is_unexplained(gap, own, check) else own

    def _is_unexplained(self, gap: Estimate, own: Estimate, other: Method) -> bool:
        """Return whether a difference from the `other` method is well above both own estimates."""
        is_large = gap.share > max(DOUBTFUL, _OVER_OWN * own.share)
        return is_large and gap.share > _OVER_CHECK * self.own_estimate(other, self.sample).share

    def _against_leader(self, check: Method, own: Estimate) -> Estimate:
        """On a surface's cloud, charge the cross-check half of its difference from the leader.

        The two errors add up to that difference at least, and nothing else checks this method.
        A difference that neither own estimate explains usually comes from wrong triangles, which
        the cross-check tolerates better. With a boundary it may instead come from the cross-check,
        which does not know how the boundary points are joined, and both are then charged all of it.
        """
        if self.leader is None or self.leader is check or not self.sample.surface.is_triangulated:
            return own
        gap = self._difference(check, self.leader, 1.0, "it differs that much from")
        has_boundary = len(self.sample.surface.boundary.rows) > 0
        if has_boundary and self._is_unexplained(gap, own, self.leader):
            return gap
        half = self._difference(check, self.leader, 0.5, "it differs twice that much from")
        return max(own, half, key=lambda estimate: estimate.share)

    def _difference(self, method: Method, other: Method, factor: float, remark: str) -> Estimate:
        same = SecondResolution(self.sample, np.arange(self.sample.n), factor)
        return self._compare(method, self.sample, other, same, f"{remark} {other.name}")


def _unknown(reason: str) -> Estimate:
    return Estimate(np.full(1, np.inf), np.inf, reason)


def percent(share: float) -> str:
    """Format a share as a percentage with about two digits."""
    if not np.isfinite(share):
        return "unknown"
    return f"{100 * share:.0f}%" if share > 0.1 else f"{100 * share:.2g}%" if share > 1e-6 else "0%"


def advice(error: Estimate, method: Method, sample: Sample, cross_check: Method | None) -> str:
    """Say what the user could do about a large estimated error."""
    if error.remark == _LONE_REMARK:
        return "fixing a region of the contact's real size would help"
    surface = sample.surface
    if not surface.is_mesh:
        marks = "marking the edge with --boundary, " if surface.boundary.is_guessed else ""
        look = f"; {HOW_TO_LOOK}" if surface.is_triangulated else ""
        return f"{marks}more points there, a mesh, or another method (-m) would help{look}"
    if cross_check and cross_check.name != method.name:
        return f"-m {cross_check.name}, which uses the mesh, or more points there would help"
    return "a finer mesh there would help"
