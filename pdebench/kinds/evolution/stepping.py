"""Time integration of du/dt = (a + L) u + reaction(u) + forcing, with adaptive Radau IIA steps.

A factorization costs as much as many steps. So every step length is the interval between two frames
divided by a power of two, and the length changes only when the error demands it or when the longer
steps repay a new factorization.

References
----------
E. Hairer and G. Wanner, "Solving Ordinary Differential Equations II", 2nd ed., Springer (1996),
section IV.8, for the prediction of the step length from the error estimate.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import sparse

from pdebench.drivers.discretizing import reaction_jacobian
from pdebench.kinds.evolution.radau import RadauStep, RadauStepper
from pdebench.linalg.factors import elimination_order
from pdebench.method.case import Case
from pdebench.method.discrete import DiscreteSystem
from pdebench.method.forward import unknowns_of
from pdebench.sampling.reactions import Reaction
from pdebench.support.errors import SolverError
from pdebench.support.meter import untimed

_LONGEST = 1 / 16  # a step's share of the whole time; a longer step could skip a pulse in the data
_SHORTEST, _MOST_GROWTH = 1e-14, 1e15  # a shorter step or more growth is near round-off: a blow-up
_NEGLIGIBLE = 1e-9  # u below this share of the data's size, as before a pulse, needs no digits
_DECAYED = 1e-3  # below this share of a species' peak, its error is absolute, which saves steps
_SAFETY = 0.9  # times the predicted step length; nearer to 1 takes fewer steps but rejects more
_PATIENCE = 12  # after this many steps of one length, doubling it is worth a factorization
_MOST_DOUBLINGS = 4  # at once; more would trust the error estimate too far from where it was made
_FAST_NEWTON, _SLOW_NEWTON = 4, 5  # iterations: up to 4 the step may grow; above 5, refactor
_log = logging.getLogger("pdebench")


@dataclass(frozen=True, eq=False)
class EvolutionSpec:
    """The data of du/dt = (a + L) u + reaction(u) + forcing up to the time `until`.

    The time is divided into `intervals` equal parts. At time 0 and at the end of each part (a
    *frame*), `on_frame` is called with the time and the (S, N) values. `tolerance` bounds each
    step's relative error. If the forcing jumps between cells and the cases have corner values,
    `corner_forcing` gives it at the corners of every cell.
    """

    cases: Sequence[Case]  # each species' coefficients; alike ones are the same object
    initial: np.ndarray  # (S, N)
    forcing: Callable[[float], np.ndarray]  # (S, N)
    data: Callable[[float], Sequence[np.ndarray]]  # each species' boundary data g
    reaction: Reaction | None
    until: float
    tolerance: float
    intervals: int = 1
    on_frame: Callable[[float, np.ndarray], None] = lambda *_: None
    corner_forcing: Callable[[float], np.ndarray] | None = None  # (S, T (d + 1))


@dataclass(frozen=True, eq=False)
class FinalState:
    """The (S, N) `values` of the S species at the final time, and the work that they took."""

    values: np.ndarray
    steps: int
    factorizations: int


class _SpeciesSystem:
    """All species as one `ImplicitSystem` M c' = F(t, c), with their unknowns concatenated."""

    def __init__(self, species: Sequence[DiscreteSystem], spec: EvolutionSpec) -> None:
        self._species, self._spec, self.linear = species, spec, spec.reaction is None
        self._matrix, self.mass, self._load, self._to_nodes = (
            sparse.csr_array(sparse.block_diag([getattr(part, name) for part in species]))
            for name in ("matrix", "mass", "load", "to_nodes")
        )
        self._forcing, self._forcing_load = spec.forcing, self._load
        if spec.corner_forcing:
            loads = sparse.block_diag([part.corner_load for part in species])
            self._forcing, self._forcing_load = spec.corner_forcing, sparse.csr_array(loads)
        self.source = lru_cache(8)(self._source)
        pattern = abs(self._matrix) + abs(self.mass)
        if not self.linear:
            pattern += abs(self._reaction_jacobian(np.ones((len(species), *spec.initial.shape))))
        self.order = elimination_order(pattern)

    def start(self) -> np.ndarray:
        """Return the unknowns c at time 0."""
        parts = zip(self._species, self._spec.initial, self._spec.data(0.0), strict=True)
        return np.concatenate([unknowns_of(part, u, part.known(g)) for part, u, g in parts])

    def values(self, state: np.ndarray) -> np.ndarray:
        """Return the (S, N) nodal values of the unknowns `state`."""
        return (self._to_nodes @ state).reshape(len(self._species), -1)

    def _source(self, time: float) -> np.ndarray:
        with untimed():  # sampling the data is no part of a method's work
            forcing, data = self._forcing(time), self._spec.data(time)
        known = [part.known(g) for part, g in zip(self._species, data, strict=True)]
        return np.concatenate(known) + self._forcing_load @ forcing.ravel()

    def data_magnitudes(self) -> np.ndarray:
        """Return (S,): roughly how large the forcing and boundary data can make each species."""
        spec, sizes = self._spec, []
        with untimed():
            for time in np.arange(0, 1 + _LONGEST, _LONGEST) * spec.until:
                sizes.append(spec.until * np.abs(spec.forcing(time)).max(axis=1))
                sizes.append([np.abs(data).max(initial=0) for data in spec.data(time)])
        return np.max(sizes, axis=0)

    def state_terms(self, time: float, state: np.ndarray) -> np.ndarray:
        rates = self._matrix @ state
        if self._spec.reaction:
            rates += self._load @ self._spec.reaction.rates(time, self.values(state)).ravel()
        return rates

    def jacobian(self, time: float, state: np.ndarray) -> sparse.csr_array:
        """Return dF/dc. A derivative that is not finite, as of sqrt(u) at 0, counts as 0."""
        if self._spec.reaction is None:
            return self._matrix
        slopes = self._spec.reaction.slopes(time, self.values(state))
        return self._matrix + self._reaction_jacobian(np.where(np.isfinite(slopes), slopes, 0.0))

    def _reaction_jacobian(self, slopes: np.ndarray) -> sparse.csr_array:
        """Return the reaction's part of dF/dc, from its (S, S, N) derivatives at the nodes."""
        blocks = [
            [
                reaction_jacobian(part, slope, other)
                for slope, other in zip(row, self._species, strict=True)
            ]
            for part, row in zip(self._species, slopes, strict=True)
        ]
        return sparse.block_array(blocks, format="csr")


class _StepController:
    """Holds the state and chooses the step lengths.

    A step at `_level` has the length (interval between frames) / 2^level. `_position` is the time
    in units of that interval, as an exact fraction. `_initial` and `_largest` are each species'
    largest magnitude at the start and so far.
    """

    def __init__(self, system: _SpeciesSystem, spec: EvolutionSpec) -> None:
        self._system, self._spec = system, spec
        self.state, self._position = system.start(), Fraction(0)
        self._coarsest = max(math.ceil(-math.log2(_LONGEST * spec.intervals)), 0)
        self._level, self._steps_at_level = self._coarsest, 0
        self._stepper: RadauStepper | None = None
        self._factored_at: Fraction | None = None
        self._previous: RadauStep | None = None
        self._largest = self._initial = self._magnitudes(self.state)
        self._negligible = _NEGLIGIBLE * system.data_magnitudes()
        self.steps = self.factorizations = 0
        if not np.isfinite(system.state_terms(0.0, self.state)).all():
            raise SolverError("the reaction is not finite at the initial values")

    @property
    def time(self) -> float:
        return float(self._position / self._spec.intervals) * self._spec.until

    @property
    def _when(self) -> str:
        return f"at time {self.time:.6g} of {self._spec.until:g}"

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

    def _try_step(self) -> RadauStep | None:
        """Try one step at the current level; return None if Newton's method does not converge.

        The error estimate is of lower order than the step, so the true error is below the
        tolerance. Newton's method is held to a `share` of about 3 sqrt(tolerance) of the tolerance,
        so as not to spoil that, but not to less than round-off.
        """
        length = self._spec.until / self._spec.intervals / 2**self._level
        if length < _SHORTEST * self._spec.until:
            raise self._blow_up_error(f"steps of {length:.1e} are still too long")
        if self._stepper is None or self._stepper.length != length:
            self._stepper, self._factored_at = None, self._position
            jacobian = self._system.jacobian(self.time, self.state)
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
            self.time, self.state, guess, lambda *pair: self._error_norm(*pair) / share
        )

    def advance(self, frame: int) -> None:
        """Take steps until the frame with this number is reached.

        If Newton's method fails with an old Jacobian, the Jacobian is renewed; with a new one, the
        step is halved. A step whose error norm exceeds 1 is repeated with a shorter length.
        """
        while self._position < frame:
            step = self._try_step()
            if step is None:
                if self._factored_at == self._position:
                    self._level += 1
                self._stepper, self._previous, self._steps_at_level = None, None, 0
                continue
            new = self.state + step.increments[-1]
            if not self._initial.any():  # from rest, the first try shows how large u will be
                self._largest = self._initial = self._magnitudes(new)
            error = self._error_norm(step.error, new)
            growth = _SAFETY * max(error, 1e-12) ** -0.25 if math.isfinite(error) else 0.1
            if error <= 1:
                self._accept(step, new, growth)
            else:
                self._level += max(math.ceil(-math.log2(growth)), 1 if self._steps_at_level else 2)
                self._steps_at_level = 0

    def _accept(self, step: RadauStep, new: np.ndarray, growth: float) -> None:
        """Move to the end of `step`, and choose the next level.

        `growth` is the factor by which the error estimate would let the step grow. A longer step
        must start at a multiple of its own length, so that the steps end exactly on the frame.
        """
        self.state, self._previous = new, step
        self._position += Fraction(1, 2**self._level)
        self._largest = np.maximum(self._largest, self._magnitudes(new))
        self.steps, self._steps_at_level = self.steps + 1, self._steps_at_level + 1
        _log.info("time %.4g of %g: step %d", self.time, self._spec.until, self.steps)
        reference = max(self._initial.max(), self._negligible.max() / _NEGLIGIBLE, 1.0)
        if self._largest.max() > _MOST_GROWTH * reference:
            raise self._blow_up_error(f"it has grown more than {_MOST_GROWTH:.0e}-fold")
        aligned = self._position.denominator.bit_length() - 1
        doublings = min(int(math.log2(max(growth, 1))), _MOST_DOUBLINGS)
        level = max(self._level - doublings, aligned, self._coarsest)
        needed = 1 if self._steps_at_level >= _PATIENCE else 2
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
    system = _SpeciesSystem(species, spec)
    with np.errstate(all="ignore"):
        controller = _StepController(system, spec)
    for frame in range(spec.intervals + 1):
        with np.errstate(all="ignore"):
            controller.advance(frame)
        with untimed():
            spec.on_frame(controller.time, system.values(controller.state))
    return FinalState(system.values(controller.state), controller.steps, controller.factorizations)
