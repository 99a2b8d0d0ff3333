"""The equation and the basis in the coordinates that the collocation works in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

import pdebench
from pdebench import Case, Jet


@dataclass(frozen=True, eq=False)
class Collocation:
    """Row i imposes zeroth u + first . du + second : ddu = rhs at `sites[i]`."""

    sites: np.ndarray  # (N, m)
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
            sites, jet = _rolled(chart.coordinates, chart.periods)
            p, q = chart.jet.coefficients(case.drift, case.diffusion)
            conormals = jet.jacobian[edge.nodes] @ chart.jet.inverse[edge.nodes] @ conormals
        else:
            sites = case.points
            jet = case.curvature or pdebench.local_fit(case.points, case.dim).jet
            p, q = jet.coefficients(case.drift, case.diffusion)
        first = np.einsum("nad,nd->na", jet.jacobian, p) + np.einsum("naij,nij->na", jet.hessian, q)
        second = jet.jacobian @ q @ jet.jacobian.swapaxes(1, 2)

        zeroth, rhs, interior = case.a.copy(), case.rhs.copy(), np.ones(len(case))
        zeroth[edge.nodes], rhs[edge.nodes], interior[edge.nodes] = edge.alpha, edge.data, 0
        first[edge.nodes], second[edge.nodes] = edge.beta[:, None] * conormals[:, :, 0], 0
        return cls(sites, zeroth, first, second, rhs, interior)

    def spacing(self, dim: int) -> np.ndarray:
        """(N,): each site's distance from the last of its 2 d nearest."""
        return cKDTree(self.sites).query(self.sites, [2 * dim + 1])[0][:, 0]

    def assemble(
        self, kind: str, shape: float, border: int = 0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The basis at the sites; the rows applied to it, each over its size; and those sizes.

        The second has a border of zeros.
        """
        count = len(self.sites)
        basis, matrix = np.empty((count, count)), np.empty((count + border, count + border))
        matrix[count:], matrix[:, count:], sizes = 0, 0, np.empty(count)
        terms = np.array(self.zeroth), self.first * shape, self.second * shape**2
        inputs = (self.sites.T * shape, *terms, kind == "gaussian")
        pdebench.for_rows(_rows, count, inputs, (basis, matrix, sizes), grain=64)
        return basis, matrix, sizes


def _rolled(coordinates: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, Jet]:
    """The chart with each periodic axis rolled into a circle, so that r is the chord."""
    count, d = coordinates.shape
    axes = np.r_[np.arange(d), np.flatnonzero(periods)]
    sites, jacobian = np.empty((count, len(axes))), np.zeros((count, len(axes), d))
    hessian = np.zeros((*jacobian.shape, d))
    for column, axis in enumerate(axes):
        if radius := periods[axis] / (2 * np.pi):
            angle = coordinates[:, axis] / radius
            x, slope = (
                (np.cos(angle), -np.sin(angle)) if column < d else (np.sin(angle), np.cos(angle))
            )
            sites[:, column], jacobian[:, column, axis] = radius * x, slope
            hessian[:, column, axis, axis] = -x / radius
        else:
            sites[:, column], jacobian[:, column, axis] = coordinates[:, axis], 1
    return sites, Jet(jacobian, hessian)


@pdebench.jit(fastmath={"contract"}, error_model="numpy")
def _decay(z: np.ndarray, result: np.ndarray) -> None:
    """exp(-z) to the last bit, in loops that vectorise where the library's call does not.

    z is capped, since denormal numbers would slow the factorisation down. It is overwritten.
    """
    bits = result.view(np.int64)
    for j in range(len(z)):
        capped = min(z[j], 100.0)
        halvings = np.floor(capped * 1.4426950408889634 + 0.5)
        z[j] = (halvings * 0.6931471803691238 - capped) + halvings * 1.9082149292705877e-10
        bits[j] = np.int64(1023 - np.int32(halvings)) << 52
    for j in range(len(z)):
        series = 1.0
        for term in range(13, 0, -1):
            series = 1 + series * z[j] * (1 / term)
        result[j] *= series


@pdebench.jit(fastmath={"contract"}, error_model="numpy")
def _rows(
    start: int,
    stop: int,
    sites: np.ndarray,
    zeroth: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    gaussian: bool,
    basis: np.ndarray,
    matrix: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """Each basis is a function of z = r^2, for `sites` (m, N) in units of 1 / shape."""
    m, count = sites.shape
    offsets, z, linear, quadratic = (
        np.empty((m, count)),
        np.empty(count),
        np.empty(count),
        np.empty(count),
    )
    for i in range(start, stop):
        z[:], linear[:], quadratic[:] = 0.0, 0.0, 0.0
        for a in range(m):
            here, slope, bend = sites[a, i], first[i, a], second[i, a, a]
            for j in range(count):
                offsets[a, j] = here - sites[a, j]
                z[j] += offsets[a, j] ** 2
                linear[j] += slope * offsets[a, j] + bend
            for b in range(a + 1):
                both = second[i, a, b] + second[i, b, a] * (b < a)
                for j in range(count):
                    quadratic[j] += both * offsets[a, j] * offsets[b, j]
        value, row, own = basis[i], matrix[i], zeroth[i]
        if gaussian:
            _decay(z, value)
            for j in range(count):
                row[j] = value[j] * (own - 2 * linear[j] + 4 * quadratic[j])
        else:
            for j in range(count):
                v = value[j] = 1 / (1 + z[j])
                row[j] = v * (own - 2 * v * linear[j] + 8 * v * v * quadratic[j])
        largest = 0.0
        for j in range(count):
            largest = max(largest, abs(row[j]))
        sizes[i], scale = largest, 1 / largest
        for j in range(count):
            row[j] *= scale
