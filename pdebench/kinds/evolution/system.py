"""The data of an evolution, and the system of ordinary differential equations that they define."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from pdebench.drivers.discretizing import reaction_jacobian
from pdebench.kinds.evolution.crossings import crossing_corrections
from pdebench.kinds.evolution.time_formulas import TimeFormula
from pdebench.linalg.factors import Factors, elimination_order
from pdebench.method.case import Case, capacity_of
from pdebench.method.discrete import DiscreteSystem
from pdebench.method.forward import unknowns_of
from pdebench.sampling.reactions import Reaction
from pdebench.support.meter import paused


@dataclass(frozen=True, eq=False)
class EvolutionSpec:
    """The data of du/dt = (a + L) u + reaction(u) + forcing up to the time `until`.

    The time is divided into `intervals` equal parts. At time 0 and at the end of each part (a
    *frame*), `on_frame` is called with the time and the (S, N) values. `tolerance` bounds each
    step's relative error. If the forcing jumps between cells and the cases have corner values,
    `corner_forcing` gives it at the corners of every cell. `formulas` are the terms of the data
    that depend on the time, in which switches and pulses are sought.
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
    formulas: Sequence[TimeFormula] = ()


class SpeciesSystem:
    """All species as one `ImplicitSystem` M c' = F(t, c), with their unknowns concatenated."""

    def __init__(self, species: Sequence[DiscreteSystem], spec: EvolutionSpec) -> None:
        self._species, self._spec, self.linear = species, spec, spec.reaction is None
        self._matrix, self.mass, self._load, self._to_nodes = (
            sparse.csr_array(sparse.block_diag([getattr(part, name) for part in species]))
            for name in ("matrix", "time_mass", "load", "to_nodes")
        )
        self._forcing, self._forcing_load = spec.forcing, self._load
        if spec.corner_forcing:
            loads = sparse.block_diag([part.corner_load for part in species])
            self._forcing, self._forcing_load = spec.corner_forcing, sparse.csr_array(loads)
        self._constraints = np.concatenate([part.constraints for part in species])
        self.source = lru_cache(8)(self._source)
        pattern = abs(self._matrix) + abs(self.mass)
        if not self.linear:
            pattern += abs(self._reaction_jacobian(np.ones((len(species), *spec.initial.shape))))
        self.order = elimination_order(pattern)

    def start(self) -> np.ndarray:
        """Return the unknowns c at time 0."""
        parts = zip(self._species, self._spec.initial, self._spec.data(0.0), strict=True)
        return np.concatenate([unknowns_of(part, u, part.known(g)) for part, u, g in parts])

    def after_switch(self, state: np.ndarray, before: float, after: float) -> np.ndarray:
        """Return the unknowns just after the data have jumped, between these two times.

        The constraints take their new data at once. M c cannot jump in the other rows, so the
        result is the limit of ever steeper continuous data.
        """
        jump = self._constraints * (self.source(after) - self.source(before))
        return state - self._jump_factors.solve(jump) if jump.any() else state

    @cached_property
    def _jump_factors(self) -> Factors:
        constrained = sparse.diags_array(self._constraints.astype(float)) @ self._matrix
        return Factors(self.mass + constrained, self.order)

    def values(self, state: np.ndarray) -> np.ndarray:
        """Return the (S, N) nodal values of the unknowns `state`."""
        return (self._to_nodes @ state).reshape(len(self._species), -1)

    def _source(self, time: float) -> np.ndarray:
        with paused():  # sampling the data is no part of a method's work
            forcing, data = self._forcing(time), self._spec.data(time)
        known = [part.known(g) for part, g in zip(self._species, data, strict=True)]
        return np.concatenate(known) + self._forcing_load @ forcing.ravel()

    def data_magnitudes(self, times: Iterable[float]) -> np.ndarray:
        """Return (S,): roughly how large the forcing and boundary data can make each species.

        The data are sampled at the `times`.
        """
        spec, sizes = self._spec, []
        capacities = np.array([capacity_of(case) for case in spec.cases])
        with paused():
            for time in times:
                sizes.append(spec.until * np.abs(spec.forcing(time) / capacities).max(axis=1))
                sizes.append([np.abs(data).max(initial=0) for data in spec.data(time)])
        return np.max(sizes, axis=0)

    def state_terms(self, time: float, state: np.ndarray) -> np.ndarray:
        rates = self._matrix @ state
        if self._spec.reaction:
            rates += self._load @ self._spec.reaction.rates(time, self.values(state)).ravel()
        return rates

    def crossing_terms(self, times: np.ndarray, states: list[np.ndarray]) -> np.ndarray | None:
        gates = self._spec.reaction.gates if self._spec.reaction else None
        if gates is None:
            return None
        found = crossing_corrections(gates, times, np.array(list(map(self.values, states))))
        return None if found is None else (self._load @ found.reshape(len(times), -1).T).T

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
