"""The end of an evolution as a steady equation, (a + L) u = C du/dt - reaction - forcing."""

from functools import cache, partial

import numpy as np
from scipy import sparse

from pdebench.drivers.driver import MethodRun
from pdebench.kinds.evolution.driver import EvolutionDriver
from pdebench.kinds.evolution.stops import MARGIN
from pdebench.linalg.factors import Factors
from pdebench.method.balance import NodalBalance, nodal_balance
from pdebench.method.case import capacity_of
from pdebench.method.discrete import DiscreteSystem
from pdebench.solving.results.fluxes import SolvedState


def final_states(run: MethodRun, driver: EvolutionDriver) -> list[SolvedState]:
    """Return each species' state at the final time. Data that switch just then have not yet."""
    time, step = driver.until * (1 - MARGIN), driver.until * np.finfo(float).eps ** 0.5
    values = run.values.reshape(len(run.values), -1).T
    reactions = driver.reaction.rates(time, values) if driver.reaction else 0 * values
    forcing, data, earlier = driver.forcing(time), driver.data(time), driver.data(time - step)
    at_corners = driver.corner_forcing(time) if driver.corner_forcing else None
    gradients, states = run.gradient and cache(run.gradient), []

    def gradient(number: int) -> np.ndarray:
        assert gradients is not None
        return gradients().reshape(*values.T.shape, -1)[:, number]

    def loaded(number: int, system: DiscreteSystem) -> np.ndarray:
        if at_corners is None:
            return system.load @ (reactions[number] + forcing[number])
        return system.load @ reactions[number] + system.corner_load @ at_corners[number]

    for k, case in enumerate(driver.inputs.cases):
        rates, balance = np.full(len(case), np.nan), None
        if run.states:
            data_rates = (data[k] - earlier[k]) / step
            rates, balance = _rates(*run.states[k], data[k], data_rates, partial(loaded, k))
        rhs = capacity_of(case) * rates - reactions[k] - forcing[k]
        own = partial(gradient, k) if gradients else None
        conditions = driver.inputs.boundaries[k]
        states.append(SolvedState(case, conditions, data[k], values[k], rhs, own, balance))
    return states


def _rates(
    system: DiscreteSystem,
    unknowns: np.ndarray,
    data: np.ndarray,
    data_rates: np.ndarray,
    loaded: partial[np.ndarray],
) -> tuple[np.ndarray, NodalBalance | None]:
    """Return du/dt (N,), and the balance. `loaded(system)` gives its reaction and forcing.

    The constraints are differentiated in time. Without any, no flux depends on du/dt, so 0 will do.
    """
    rates = np.zeros(len(unknowns))
    if system.constraints.any():
        constrained = sparse.diags_array(system.constraints.astype(float)) @ system.matrix
        free = system.matrix @ unknowns + system.boundary @ data + loaded(system)
        target = np.where(system.constraints, -(system.boundary @ data_rates), free)
        rates = Factors(system.time_mass + constrained).solve(target)
    balance = nodal_balance(
        system, unknowns, data, lambda rows: rows.time_mass @ rates - loaded(rows)
    )
    return system.to_nodes @ rates, balance
