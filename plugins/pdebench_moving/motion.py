"""The nodes as they move, with the exact geometry that moves with them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

import pdebench
from pdebench import Case, Expression, InputError, Jet, Trial, Unsupported

_FIT_DEGREE = 4  # of the tangents of a mesh or cloud; a higher one is upset by rough points
_MISMATCH = 1e-9  # of the shape's size; a motion that starts farther from it is a mistake
_COLLAPSE = 1e-6  # a direction that shrinks by this factor within one step has vanished


class Motion:
    """A motion X(t, p) of the nodes of a trial, at the given `times`, of which the first is 0.

    `area_ratios` (len(times), N) is the factor by which the area about each node has grown.
    Raises `InputError` unless the manifold is closed, starts in its place and stays regular.
    """

    def __init__(
        self, formulas: Sequence, time_names: Sequence[str], trial: Trial, times: np.ndarray
    ) -> None:
        self._trial, self.times, n = trial, times, trial.points.shape[1]
        if len(trial.case.boundary):
            raise InputError("a moving curve or surface must be closed, and this has a boundary")
        if len(formulas) != n:
            raise InputError(f"the motion needs {n} components, not {len(formulas)}")
        self._place = Expression(formulas, n, [time_names], "the motion")
        self._slope = self._place.gradient()
        self._bend, self._slope_rate = self._slope.gradient(), self._slope.derivative("time")
        self._velocity = self._place.derivative("time")
        shifts = np.linalg.norm(self.points(0) - trial.points, axis=1)
        if shifts.max() > _MISMATCH * np.ptp(trial.points, axis=0).max():
            raise InputError(
                f"at time 0 the motion must leave each point in its place, but it moves "
                f"{pdebench.format_point(trial.points[shifts.argmax()])} by {shifts.max():.2g}"
            )
        self.area_ratios = self._area_ratios()

    @cached_property
    def _first_jet(self) -> Jet:
        """The jet at time 0: exact, or fitted if the manifold is a mesh or a cloud."""
        points = self._trial.points
        try:
            names = [f"x{i + 1}" for i in range(points.shape[1])]
            return Jet(*self._trial.derivatives(names, 2)[1:])
        except Unsupported:
            return pdebench.local_fit(points, self._trial.case.dim, degree=_FIT_DEGREE).jet

    def _area_ratios(self) -> np.ndarray:
        points, first = self._trial.points, self._first_jet.jacobian
        areas, last = [], first
        for time in self.times:
            now = self._slope(points, time) @ first
            overlap = last.swapaxes(1, 2) @ now
            least = np.linalg.eigvalsh(overlap + overlap.swapaxes(1, 2))[:, 0]
            if (bad := least <= _COLLAPSE * (last**2).sum(axis=(1, 2))).any():
                raise InputError(
                    f"by time {time:g} the motion collapses, folds or turns within one step at the "
                    f"point that began at {pdebench.format_point(points[bad.argmax()])}"
                )
            areas.append(np.sqrt(np.linalg.det(now.swapaxes(1, 2) @ now)))
            last = now
        return np.array(areas) / areas[0]

    def points(self, step: int) -> np.ndarray:
        """Return the (N, n) true positions."""
        return self._place(self._trial.points, self.times[step])

    def measured_points(self, step: int) -> np.ndarray:
        """Return the (N, n) positions that methods get, in which any noise has moved along."""
        return self._place(self._trial.case.points, self.times[step])

    def velocities(self, step: int) -> np.ndarray:
        """Return the (N, n) velocities v."""
        return self._velocity(self._trial.points, self.times[step])

    def jet(self, step: int, first: Jet | None = None) -> Jet:
        """Return the derivatives of the moved embedding, in the local coordinates of `first`."""
        first, at = first or self._first_jet, (self._trial.points, self.times[step])
        slope, tangents = self._slope(*at), first.jacobian
        bending = tangents.swapaxes(1, 2)[:, None] @ self._bend(*at) @ tangents[:, None]
        return Jet(slope @ tangents, np.einsum("nab,nbij->naij", slope, first.hessian) + bending)

    def expansion(self, step: int, jet: Jet) -> np.ndarray:
        """Return (N,) div v, the divergence along the manifold whose `jet` is that of the step."""
        rate = self._slope_rate(self._trial.points, self.times[step]) @ self._first_jet.jacobian
        return np.einsum("nda,nad->n", jet.inverse, rate)

    def case(self, step: int) -> Case:
        """Return the method's case with its geometry moved. A mesh keeps its cells."""
        first, given = self._trial.case, self._trial.given
        case = replace(first, points=self.measured_points(step))
        if first.curvature:
            case = replace(case, curvature=self.jet(step, first.curvature))
        if chart := first.chart:
            case = replace(case, chart=replace(chart, jet=self.jet(step, chart.jet)))
        if "estimated-tangents" in given:
            tangents, normals = pdebench.estimated_frames(case)
            return replace(case, tangents=tangents, normals=normals)
        if first.tangents is not None:
            moved = self._slope(self._trial.points, self.times[step]) @ first.tangents
            case = replace(case, tangents=np.linalg.qr(moved)[0])
        return case
