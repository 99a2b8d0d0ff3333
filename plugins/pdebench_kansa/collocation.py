"""The equation and the basis in the coordinates that the collocation works in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import pdebench
from pdebench import Case

Profile = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


def _gaussian(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    value = np.exp(-np.minimum(z, 100.0))  # denormal numbers would slow the factorisation down
    return value, -value, value


def _inverse_quadratic(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    value = 1 / (1 + z)
    return value, -(value**2), 2 * value**2 * value


#: Each basis as a function of z = (s r)^2, with its first two derivatives.
PROFILES: dict[str, Profile] = {"gaussian": _gaussian, "inverse-quadratic": _inverse_quadratic}


@dataclass(frozen=True, eq=False)
class Collocation:
    """Row i imposes zeroth u + first . du + second : ddu = rhs at `sites[i]`."""

    sites: np.ndarray  # (N, m)
    periods: np.ndarray  # (m,)
    zeroth: np.ndarray
    first: np.ndarray
    second: np.ndarray
    rhs: np.ndarray
    interior: np.ndarray

    @classmethod
    def of(cls, case: Case) -> Collocation:
        """In the chart if there is one; otherwise in space, by the chain rule."""
        edge = case.boundary
        conormals = edge.conormals[:, :, None]
        if chart := case.chart:
            sites, periods = chart.coordinates, chart.periods
            first, second = chart.jet.coefficients(case.drift, case.diffusion)
            conormals = chart.jet.inverse[edge.nodes] @ conormals
        else:
            sites, periods = case.points, np.zeros(case.points.shape[1])
            jet = case.curvature or pdebench.local_fit(case.points, case.dim).jet
            p, q = jet.coefficients(case.drift, case.diffusion)
            first = np.einsum("nad,nd->na", jet.jacobian, p)
            first += np.einsum("naij,nij->na", jet.hessian, q)
            second = jet.jacobian @ q @ jet.jacobian.swapaxes(1, 2)

        zeroth, rhs, interior = case.a.copy(), case.rhs.copy(), np.ones(len(case))
        zeroth[edge.nodes], rhs[edge.nodes], interior[edge.nodes] = edge.alpha, edge.data, 0
        first[edge.nodes], second[edge.nodes] = edge.beta[:, None] * conormals[:, :, 0], 0
        return cls(sites, periods, zeroth, first, second, rhs, interior)

    @property
    def embedded(self) -> np.ndarray:
        """The sites with each periodic axis rolled into a circle, so that r is the chord."""
        periodic = self.periods > 0
        radius = self.periods[periodic] / (2 * np.pi)
        angle = self.sites[:, periodic] / radius
        flat = self.sites[:, ~periodic]
        return np.hstack([flat - flat.mean(axis=0), radius * np.cos(angle), radius * np.sin(angle)])

    def assemble(
        self, profile: Profile, shape: float, border: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The basis at the sites, and the rows applied to it, with a border of zeros."""
        count = len(self.sites)
        basis, matrix = np.empty((count, count)), np.zeros((count + border, count + border))
        for start in range(0, count, 16):
            rows = slice(start, min(start + 16, count))
            basis[rows], matrix[rows, :count] = self._rows(profile, shape, rows)
        return basis, matrix

    def _rows(self, profile: Profile, shape: float, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """Every basis function at `rows`: its value, and the row's operator applied to it."""
        first, second = self.first[rows], self.second[rows]
        count, m = first.shape
        squared, linear = np.zeros((2, count, len(self.sites)))
        slopes = np.empty((count, m, len(self.sites)))  # half the derivatives of r^2
        for axis, period in enumerate(self.periods):
            here, there = self.sites[rows, axis, None], self.sites[:, axis]
            bend: np.ndarray | float = 1.0
            if period:
                radius = period / (2 * np.pi)
                x, y = here / (2 * radius), there / (2 * radius)
                sine = np.sin(x) * np.cos(y) - np.cos(x) * np.sin(y)
                cosine = np.cos(x) * np.cos(y) + np.sin(x) * np.sin(y)
                squared += (2 * radius * sine) ** 2
                slopes[:, axis], bend = 2 * radius * sine * cosine, 1 - 2 * sine**2
            else:
                slopes[:, axis] = here - there
                squared += slopes[:, axis] ** 2
            linear += first[:, axis, None] * slopes[:, axis] + second[:, axis, axis, None] * bend
        value, once, twice = profile(shape**2 * squared)
        quadratic = np.einsum("rmj,rmj->rj", second @ slopes, slopes)
        applied = 2 * shape**2 * (once * linear + 2 * shape**2 * twice * quadratic)
        return value, applied + self.zeroth[rows, None] * value
