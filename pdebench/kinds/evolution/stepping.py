"""Time integration of du/dt = (a + L) u + reaction(u) + forcing, with adaptive Radau IIA steps.

A factorization costs as much as many steps. So every step length is the interval between two frames
divided by a power of two, and the length changes only when the error demands it or when the longer
steps repay a new factorization. A step is cut short where it would pass one of the `Stops`.

References
----------
E. Hairer and G. Wanner, "Solving Ordinary Differential Equations II", 2nd ed., Springer (1996),
section IV.8, for the prediction of the step length from the error estimate.
"""

import logging
import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pdebench.kinds.evolution.radau import NODES, RadauStep, RadauStepper
from pdebench.kinds.evolution.stops import MARGIN, find_stops
from pdebench.kinds.evolution.system import EvolutionSpec, SpeciesSystem
from pdebench.method.discrete import DiscreteSystem
from pdebench.support.errors import SolverError
from pdebench.support.meter import paused

_LONGEST = 1 / 16  # a step's share of the whole time; longer ones would save little, and see less
_SHORTEST, _MOST_GROWTH = 1e-14, 1e15  # a shorter step or more growth is near round-off: a blow-up
_NEGLIGIBLE = 1e-9  # u below this share of the data's size, as before a pulse, needs no digits
_DECAYED = 1e-3  # below this share of a species' peak, its error is absolute, which saves steps
_SAFETY = 0.9  # times the predicted step length; nearer to 1 takes fewer steps but rejects more
_STEADY_STEPS = 12  # after this many steps of one length, doubling it is worth a factorization
_MOST_DOUBLINGS = 4  # at once; more would trust the error estimate too far from where it was made
_FAST_NEWTON, _SLOW_NEWTON = 4, 5  # iterations: up to 4 the step may grow; above 5, refactor
_MOST_PROBES = 64  # stops at which the size of the data is sampled; more find more peaks
#: A run that heads for this many steps is told of the tolerance that suits a reaction that jumps.
_MANY_STEPS, _FOR_JUMPS = 2000, 1e-3
_log = logging.getLogger("pdebench")


@dataclass(frozen=True, eq=False)
class FinalState:
    """The `unknowns` of each species at the final time, and the work that they took."""

    unknowns: list[np.ndarray]
    steps: int
    factorizations: int


class _StepController:
    """Holds the state and chooses the step lengths.

    A step at `_level` has the length (interval between frames) / 2^level. `_position` is the time
    in units of that interval, as an exact fraction. `_initial` and `_largest` are each species'
    largest magnitude at the start and so far. `_passed` counts the switches behind the state.
    """

    def __init__(self, system: SpeciesSystem, spec: EvolutionSpec) -> None:
        self._system, self._spec = system, spec
        self.state, self._position = system.start(), Fraction(0)
        self._coarsest = max(math.ceil(-math.log2(_LONGEST * spec.intervals)), 0)
        self._level, self._steps_at_level = self._coarsest, 0
        self._stepper: RadauStepper | None = None
        self._factored_at: Fraction | None = None
        self._previous: RadauStep | None = None
        self._largest = self._initial = self._magnitudes(self.state)
        edges = np.arange(spec.intervals * 2**self._coarsest + 1) / 2**self._coarsest
        self._unit = spec.until / spec.intervals
        with paused():  # as for the sampling of the data
            stops = find_stops(spec.formulas, edges, self._unit)
        self._stops = [*stops.positions.tolist(), math.inf]
        self._switches, self._passed = [-math.inf, *stops.switches.tolist(), math.inf], 0
        self._negligible = _NEGLIGIBLE * system.data_magnitudes(self._probe_times(stops.positions))
        self.steps = self.factorizations = 0
        if not np.isfinite(system.state_terms(0.0, self.state)).all():
            raise SolverError("the reaction is not finite at the initial values")

    @property
    def time(self) -> float:
        return float(self._position / self._spec.intervals) * self._spec.until

    @property
    def _when(self) -> str:
        return f"at time {self.time:.6g} of {self._spec.until:g}"

    @property
    def _hint(self) -> str:
        """Advice for the progress line, if a reaction's jumps are likely to make the run long."""
        spec = self._spec
        is_slow = self.steps > max(_MANY_STEPS * self.time / spec.until, _MANY_STEPS / 10)
        if is_slow and spec.tolerance < _FOR_JUMPS and spec.reaction and spec.reaction.has_jumps:
            return f"; the reaction jumps, so --tolerance {_FOR_JUMPS:g} would save most steps"
        return ""

    def _probe_times(self, stops: np.ndarray) -> np.ndarray:
        """Return evenly spaced times, and some between the stops, where the data have pulses."""
        middles = (stops[1:] + stops[:-1]) / 2
        if len(middles) > _MOST_PROBES:
            middles = np.random.default_rng(0).choice(middles, _MOST_PROBES, replace=False)
        return np.r_[np.arange(0, 1 + _LONGEST, _LONGEST) * self._spec.until, self._unit * middles]

    def _data_times(self, times: np.ndarray) -> np.ndarray:
        """Keep the times at which a step takes its data strictly between its two switches."""
        last, coming = (self._unit * at for at in self._switches[self._passed : self._passed + 2])
        margin = MARGIN * self._spec.until
        return np.clip(times, last + margin, coming - margin)

    def _pass_switch(self) -> None:
        """Move from just before the switch at the present time to just after it."""
        margin = MARGIN * self._spec.until
        before = max(self._unit * self._switches[self._passed + 1] - margin, 0.0)
        self._passed, self._previous = self._passed + 1, None
        after = self._data_times(np.array(self.time)).item()
        self.state = self._system.after_switch(self.state, before, after)

    def _step_end(self) -> Fraction:
        """Return the next multiple of the level's length, or the next stop if that is earlier."""
        end = Fraction(math.floor(self._position * 2**self._level) + 1, 2**self._level)
        stop = self._stops[bisect_right(self._stops, self._position)]
        return Fraction(stop) if stop < end else end

    def _magnitudes(self, state: np.ndarray) -> np.ndarray:
        """Return max abs(u) for each species."""
        return np.abs(self._system.values(state)).max(axis=1)

    def _error_norm(self, change: np.ndarray, new: np.ndarray) -> float:
        """Return the largest max abs(change) / (tolerance * scale) over the species.

        A species' scale is its magnitude before or after the step, but no less than a floor, so
        that a species that has almost vanished does not force short steps.
        """
        scale = np.maximum(self._magnitudes(self.state), self._magnitudes(new))
        floor = self._negligible + 1e-12 * scale.max()
        scale = np.max([scale, _DECAYED * self._largest, floor], axis=0)
        largest = np.max([self._magnitudes(row) for row in np.atleast_2d(change)], axis=0)
        return float((largest / (scale + 1e-300)).max() / self._spec.tolerance)

    def _try_step(self, end: Fraction) -> RadauStep | None:
        """Try one step to the position `end`; return None if Newton's method does not converge.

        The error estimate is of lower order than the step, so the true error is below the
        tolerance. Newton's method is held to a `share` of about 3 sqrt(tolerance) of the tolerance,
        so as not to spoil that, but not to less than round-off.
        """
        if (longest := self._unit / 2**self._level) < _SHORTEST * self._spec.until:
            raise self._blow_up_error(f"steps of {longest:.1e} are still too long")
        length = self._unit * float(end - self._position)
        times = self._data_times(self.time + length * np.r_[0, NODES])
        if self._stepper is None or self._stepper.length != length:
            self._stepper, self._factored_at = None, self._position
            jacobian = self._system.jacobian(times[0], self.state)
            self.factorizations += 1
            try:
                self._stepper = RadauStepper(self._system, jacobian, length, self._system.order)
            except SolverError as error:
                raise SolverError(f"{self._when}, {error}") from None
        guess = np.zeros((3, len(self.state)))
        if self._previous and length <= 2 * self._previous.length:
            guess = self._previous.extrapolate(length)
        share = max(min(3 * self._spec.tolerance**0.5, 0.1), 1e-13 / self._spec.tolerance)
        return self._stepper.step(
            times, self.state, guess, lambda *pair: self._error_norm(*pair) / share
        )

    def advance(self, frame: int) -> None:
        """Take steps until the frame with this number is reached.

        If Newton's method fails with an old Jacobian, the Jacobian is renewed; with a new one, the
        step is halved. A step whose error norm exceeds 1 is repeated with a shorter length.
        """
        while self._position < frame:
            if self._position >= self._switches[self._passed + 1]:
                self._pass_switch()
            end = self._step_end()
            level = math.floor(-math.log2(end - self._position))  # higher if the step is cut short
            step = self._try_step(end)
            if step is None:
                if self._factored_at == self._position:
                    self._level = level + 1
                self._stepper, self._previous, self._steps_at_level = None, None, 0
                continue
            new = self.state + step.increments[-1]
            if not self._initial.any():  # from rest, the first try shows how large u will be
                self._largest = self._initial = self._magnitudes(new)
            error = self._error_norm(step.error, new)
            growth = _SAFETY * max(error, 1e-12) ** -0.25 if math.isfinite(error) else 0.1
            if error <= 1:
                self._accept(step, end, new, growth)
            else:
                halvings = max(math.ceil(-math.log2(growth)), 1 if self._steps_at_level else 2)
                self._level, self._steps_at_level = level + halvings, 0

    def _accept(self, step: RadauStep, end: Fraction, new: np.ndarray, growth: float) -> None:
        """Move to the `end` of `step`, and choose the next level.

        `growth` is the factor by which the error estimate would let the step grow. A longer step
        must start at a multiple of its own length, so that the steps end exactly on the frame.
        """
        growth *= float((end - self._position) * 2**self._level)  # of the level's full length
        self.state, self._previous, self._position = new, step, end
        self._largest = np.maximum(self._largest, self._magnitudes(new))
        self.steps, self._steps_at_level = self.steps + 1, self._steps_at_level + 1
        _log.info("time %.4g of %g: step %d%s", self.time, self._spec.until, self.steps, self._hint)
        reference = max(self._initial.max(), self._negligible.max() / _NEGLIGIBLE, 1.0)
        if self._largest.max() > _MOST_GROWTH * reference:
            raise self._blow_up_error(f"it has grown more than {_MOST_GROWTH:.0e}-fold")
        aligned = self._position.denominator.bit_length() - 1
        doublings = min(int(math.log2(max(growth, 1))), _MOST_DOUBLINGS)
        level = max(self._level - doublings, aligned, self._coarsest)
        needed = 1 if self._steps_at_level >= _STEADY_STEPS else 2
        if self._level - level >= needed and step.iterations <= _FAST_NEWTON:
            self._level, self._steps_at_level = level, 0
        elif step.iterations > _SLOW_NEWTON:
            self._stepper = None

    def _blow_up_error(self, cause: str) -> SolverError:
        return SolverError(
            f"the solution blows up or leaves the reaction's domain {self._when}: after "
            f"{self.steps} steps |u| reaches {self._magnitudes(self.state).max():.3g}, and {cause}"
        )


def integrate(species: Sequence[DiscreteSystem], spec: EvolutionSpec) -> FinalState:
    """Integrate from time 0 to `spec.until`, with one discrete system for each species.

    Raises `SolverError`, with the time reached, if the solution blows up.
    """
    system = SpeciesSystem(species, spec)
    with np.errstate(all="ignore"):
        controller = _StepController(system, spec)
    for frame in range(spec.intervals + 1):
        with np.errstate(all="ignore"):
            controller.advance(frame)
        with paused():
            spec.on_frame(controller.time, system.values(controller.state))
    ends = np.cumsum([part.matrix.shape[0] for part in species])[:-1]
    return FinalState(np.split(controller.state, ends), controller.steps, controller.factorizations)
