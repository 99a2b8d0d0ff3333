"""The fluxes and the integral of a Galerkin method's solution, from its residual and its mass."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from pdebench.method.case import Case
from pdebench.method.discrete import DiscreteSystem, boundary_data

#: A constant correction above this share of the solution is no error of an iteration. It belongs
#: to a matrix that is nearly singular on the constants, and is not made.
_LARGEST_CORRECTION = 1e-7
_SINGULAR = 1e-12  # rows whose sum is below this share of their diagonal leave a constant free


class NodalBalance(NamedTuple):
    """Each node's share (N,) of the boundary's flux, of the integral of u, and of the volume."""

    fluxes: np.ndarray
    contents: np.ndarray
    volumes: np.ndarray


def nodal_balance(
    system: DiscreteSystem,
    unknowns: np.ndarray,
    data: np.ndarray,
    rest: Callable[[DiscreteSystem], np.ndarray],
) -> NodalBalance | None:
    """Return the balance of a solution with the boundary `data`, if the system has `flux_rows`.

    Given those rows, `rest` returns the (K,) term that ``matrix c + boundary g`` is to equal.
    """
    if (rows := system.flux_rows) is None:
        return None
    columns = [rest(rows) - rows.matrix @ unknowns - rows.boundary @ data]
    columns += [system.mass @ c + rows.mass @ c for c in (unknowns, np.ones(len(unknowns)))]
    shares = np.column_stack(columns)
    if (coarse := system.coarse) is not None:  # the corners take the shares of the other unknowns
        is_corner = np.diff(coarse.indptr) == 1
        shares = is_corner[:, None] * (coarse @ (coarse.T @ shares))
    return NodalBalance(*(system.to_nodes @ shares).T)


def steady_balance(
    system: DiscreteSystem, case: Case, unknowns: np.ndarray, reaction: np.ndarray | None = None
) -> NodalBalance | None:
    """Return the balance of the steady equation, with these (N,) values of a reaction."""
    if system.flux_rows is None:
        return None
    data, rates = boundary_data(case), np.zeros(len(case)) if reaction is None else reaction

    def rest(rows: DiscreteSystem) -> np.ndarray:
        return rows.loaded(case) - rows.load @ rates

    if len(data):
        residual = rest(system) - system.matrix @ unknowns - system.boundary @ data
        unknowns = unknowns + _constant_correction(system, residual, np.abs(unknowns).max())
    return nodal_balance(system, unknowns, data, rest)


def _constant_correction(system: DiscreteSystem, residual: np.ndarray, size: float) -> np.ndarray:
    """Return (K,) the constant on each component's free unknowns that makes their residual sum 0.

    An iteration leaves a residual of its tolerance, whose sum would be missing from the fluxes.
    This is the Galerkin correction in the constants, and is below the iteration's own error.
    """
    is_free, labels = ~system.fixed, connected_components(system.matrix, directed=False)[1]
    terms = residual, system.matrix @ (1.0 * is_free), np.abs(system.matrix.diagonal())
    missing, response, diagonal = (np.bincount(labels, is_free * term) for term in terms)
    constants = missing / np.where(np.abs(response) > _SINGULAR * diagonal, response, np.inf)
    return is_free * np.where(np.abs(constants) < _LARGEST_CORRECTION * size, constants, 0)[labels]
