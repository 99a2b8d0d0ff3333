"""The fluxes through a user's boundary loops and pins, and the integral of u.

With the source s = div(K grad u) and a function psi, Green's formula gives ::

    boundary integral of psi nu . K grad u  =  integral of psi s + grad psi . K grad u

For a Galerkin method psi is a sum of its basis functions, and the right side is its residual. For
any other, psi passes smoothly from 1 on one part where u is given to 0 on the others, and the right
side is a quadrature. Either way the psi add up to 1, so the fluxes add up to the integral of s.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pdebench.geometry.meshes import cell_volumes
from pdebench.geometry.search import NeighborSearch
from pdebench.geometry.volumes import volume_weights
from pdebench.method.balance import NodalBalance
from pdebench.method.case import Case, velocity_of
from pdebench.problem.conditions import Pinned
from pdebench.sampling.boundary import BoundarySample
from pdebench.sampling.recovery import recovered_gradient
from pdebench.sampling.sample import Sample
from pdebench.solving.estimates.estimating import ROUND_OFF
from pdebench.solving.results.summary import LISTED_LOOPS


@dataclass(frozen=True, eq=False)
class SolvedState:
    """One species' solution u, with what its fluxes are computed from.

    Attributes
    ----------
    case, conditions
        What the method was given, and the conditions that this came from.
    data : ndarray
        The boundary data g, as from `boundary_data`.
    values, rhs : (N,) ndarray
        u, and what (a + L) u equals.
    gradient : callable or None
        Gives the method's own (N, n) gradient of u.
    balance : NodalBalance or None
        That of a Galerkin method.
    """

    case: Case
    conditions: BoundarySample
    data: np.ndarray
    values: np.ndarray
    rhs: np.ndarray
    gradient: Callable[[], np.ndarray] | None
    balance: NodalBalance | None

    def integral(self, sample: Sample) -> float:
        """Return the integral of u, by the method's own mass matrix if it is a Galerkin method."""
        return float(self.balance.contents.sum() if self.balance else sample.weights @ self.values)

    def fluxes(self, sample: Sample) -> np.ndarray:
        """Return the integral of nu . K grad u over each boundary loop, and then over each pin.

        A point of the boundary that a pin holds counts for the pin, and not for its loop.
        """
        loops, pins = sample.surface.loops, _pin_numbers(sample)
        parts, held = loops.copy(), self.conditions.pinning()
        for part, number in enumerate(pins, loops.max() + 1):
            parts[held == number] = part
        count, natural = loops.max() + len(pins) + 1, self._natural_fluxes(sample)
        totals = np.bincount(loops, natural, count)
        if not self.case.diffusion.any():
            return totals[1:]
        if self.balance:
            return (totals + np.bincount(parts, self.balance.fluxes - natural, count))[1:]
        edge = self.case.boundary
        fixed = np.r_[edge.nodes[edge.dirichlet], self.case.pin_nodes]
        if len(fixed):
            sources, flows = self._integrands(sample, len(np.unique(parts[fixed])) > 1)
            for component in np.unique(sample.components[fixed]):
                rows = np.flatnonzero(sample.components == component)
                own = np.where(np.isin(rows, fixed), parts[rows], 0)
                terms = self.case.points[rows], own, (sources - natural)[rows], flows[rows]
                totals += _shared_out(*terms, count)
        return totals[1:]

    def _integrands(self, sample: Sample, has_flows: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return s (N,) and, if `has_flows`, K grad u (N, n), each times the nodes' volumes."""
        case, velocity = self.case, velocity_of(self.case)
        slopes = np.zeros(case.points.shape)
        if has_flows or velocity.any():
            slopes = self.gradient() if self.gradient else recovered_gradient(sample, self.values)
        sources = self.rhs - case.a * self.values - (velocity * slopes).sum(axis=1)
        flows = np.einsum("nab,nb->na", case.diffusion, slopes) / 2
        return sample.weights * sources, sample.weights[:, None] * flows

    def _natural_fluxes(self, sample: Sample) -> np.ndarray:
        """Return (N,) each node's share of the flux that Neumann and Robin conditions give."""
        case, surface, count = self.case, sample.surface, len(self.case)
        edge, data = case.boundary, self.data[: len(case.boundary)]
        if case.mesh:
            edge, data = case.mesh.conditions, self.data[len(data) :][: len(case.mesh.conditions)]
        tensors = case.diffusion[edge.nodes]
        across = np.einsum("ma,mab,mb->m", edge.conormals, tensors, edge.conormals) / 2
        if case.mesh and (corners := case.mesh.corner_values) and corners.facet_kappa is not None:
            across = corners.facet_kappa.ravel()
        density = edge.beta * across * (data - edge.alpha * self.values[edge.nodes])
        if case.dim == 1 or not density.any():
            return np.bincount(edge.nodes, density, count)
        if surface.cells is None:
            areas = volume_weights(edge.points, case.dim - 1)
            return np.bincount(edge.nodes, density * areas, count)
        if case.mesh:
            facets, ends = case.mesh.facets, density.reshape(-1, 2)
        else:  # where a facet has one Dirichlet end, the other end's condition holds all along it
            facets = surface.facets[0]
            ends = np.bincount(edge.nodes, density, count)[facets]
            ends = np.where(np.isin(facets, edge.nodes[edge.dirichlet]), ends[:, ::-1], ends)
        shares = cell_volumes(case.points, facets)[:, None] * (2 * ends + ends[:, ::-1]) / 6
        return np.bincount(facets.ravel(), shares.ravel(), count)


def _pin_numbers(sample: Sample) -> list[int]:
    """Return the places of the pins among the problem's conditions."""
    return [k for k, c in enumerate(sample.problem.conditions) if isinstance(c, Pinned)]


def _shared_out(
    points: np.ndarray, parts: np.ndarray, sources: np.ndarray, flows: np.ndarray, count: int
) -> np.ndarray:
    """Return (count,) the sum of psi sources + grad psi . flows, for the psi of each part.

    `parts` (N,) is 0 at a free node. With d_p the distance from part p, psi_p is Shepard's function
    d_p^-2 / sum_q d_q^-2. It is flat at every part, where the gradient of u is least accurate.
    """
    present, totals = np.unique(parts[parts > 0]), np.zeros(count)
    if len(present) == 1:
        totals[present] = sources.sum()
        return totals
    extent = np.ptp(points, axis=0).max()
    points, flows = points / extent, flows / extent

    def weight_and_slope(part: int) -> np.ndarray:
        own = points[parts == part]
        offsets = points - own[NeighborSearch(own).closest(points)[1]]
        weight = 1 / np.maximum((offsets**2).sum(axis=1), np.finfo(float).eps ** 2)
        return np.array([weight, -2 * weight**2 * (offsets * flows).sum(axis=1)])

    all_weights, all_slopes = sum(map(weight_and_slope, present), np.zeros((2, len(points))))
    for part in present:
        weight, slope = weight_and_slope(part)
        psi = weight / all_weights
        totals[part] = psi @ sources + ((slope - psi * all_slopes) / all_weights).sum()
    return totals


def report_fluxes(
    state: SolvedState, sample: Sample, method: str, species: str = "u"
) -> tuple[np.ndarray, float, list[str]]:
    """Return the fluxes, the integral, and their lines of the summary."""
    fluxes, integral = state.fluxes(sample), state.integral(sample)
    is_zero = abs(integral) <= ROUND_OFF * (sample.weights @ np.abs(state.values))
    lines = [f"{method}: integral of {species} {0 if is_zero else integral:.6g}"]
    if len(fluxes):
        origin = "its residual" if state.balance else "a quadrature"
        lines.append(f"{method}: flux kappa d{species}/dnu (inflow is positive), from {origin}")
        shown = np.where(np.abs(fluxes) <= ROUND_OFF * np.abs(fluxes).max(), 0, fluxes)
        lines += [f"  through {part}: {flux:.6g}" for part, flux in _named(shown, sample)]
    return fluxes, integral, lines


def _named(fluxes: np.ndarray, sample: Sample) -> Iterator[tuple[str, float]]:
    """Yield each part's name and flux. The loops that the summary does not list are added up."""
    loops, pins = np.split(fluxes, [sample.surface.loops.max()])
    yield from ((f"loop {k}", flux) for k, flux in enumerate(loops[:LISTED_LOOPS], 1))
    if len(loops) > LISTED_LOOPS:
        yield f"loops {LISTED_LOOPS + 1} to {len(loops)}", loops[LISTED_LOOPS:].sum()
    for k, (number, flux) in enumerate(zip(_pin_numbers(sample), pins, strict=True), 1):
        yield f"fix {k} ({sample.problem.conditions[number].where})", flux
