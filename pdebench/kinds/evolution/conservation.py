"""How well a method keeps the integral of u, in an evolution that conserves it."""

import numpy as np

from pdebench.kinds.evolution.driver import EvolutionDriver
from pdebench.measures.result import Result
from pdebench.method.case import capacity_of, velocity_of
from pdebench.method.discrete import DiscreteSystem
from pdebench.method.forward import unknowns_of

#: Data that are derived from the exact solution are round-off, if over the whole time they could
#: change u by less than this share. They are examined at these shares of the final time.
_ROUND_OFF, _PROBE_TIMES = 1e-9, (0.0, 0.37, 1.0)
#: A mass matrix is a quadrature rule if its entries add up to the volume to within this share.
_VOLUME_SHARE = 0.1


def _is_conservative(result: Result, driver: EvolutionDriver) -> bool:
    """Return whether the equation is du/dt = div(kappa grad u), with no flux at the boundary."""
    for case in driver.cases:
        has_terms = (case.advection is case.tensor_advection is None) or velocity_of(case).any()
        has_terms = has_terms or case.a.any()
        if driver.reaction or has_terms or case.boundary.alpha.any() or len(case.pin_nodes):
            return False
    species = result.problem.species.values()
    given = [term for p in species for term in (p.forcing, *(c.value for c in p.conditions))]
    if any(
        term is not None and not result._sample.equation.term(term, "").is_zero for term in given
    ):
        return False
    times = [share * driver.until for share in _PROBE_TIMES]
    data = np.concatenate([np.r_[driver.forcing(t).ravel(), *driver.data(t)] for t in times])
    return np.abs(data).max() * driver.until <= _ROUND_OFF * np.abs(driver.initial).max()


def _is_quadrature(system: DiscreteSystem, volume: float) -> bool:
    """Return whether the sum of the rows of `load` integrates a function, as for elements."""
    is_pointwise = (system.load.data == 1).all()
    return not is_pointwise and abs(system.load.sum() / volume - 1) < _VOLUME_SHARE


def mass_drift(result: Result) -> float | None:
    """Return the largest change of a species' integral, over the integral of its initial |u|.

    A method with a mass matrix is measured in that. Any other is measured with the shared weights,
    less the change that those show for the reference, which is only their own error. A capacity
    weights both integrals.
    """
    driver, weights, count = result._run.driver, result.weights, result._sample.n
    if not isinstance(driver, EvolutionDriver) or not _is_conservative(result, driver):
        return None
    finals, drifts = result.values.reshape(count, -1).T, []
    for number, initial in enumerate(driver.initial):
        target, capacity = initial[:count], capacity_of(driver.cases[number])
        stored = weights * capacity[:count]
        if result.reference is not None:
            target = result.reference.reshape(count, -1)[:, number]
        change, size = stored @ (finals[number] - target), stored @ np.abs(initial[:count])
        for system, unknowns in result._run.states[number : number + 1]:
            if _is_quadrature(system, weights.sum()):
                change = (system.mass @ unknowns).sum() - (system.load @ initial).sum()
                if system.capacity is not None:
                    start = unknowns_of(system, initial, np.zeros(len(unknowns)))
                    change = (system.capacity @ (unknowns - start)).sum()
                size = (system.load @ np.abs(capacity * initial)).sum()
        if size:
            drifts.append(abs(float(change)) / size)
    return max(drifts, default=None)
