"""The equation and the basis in the coordinates that the collocation works in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import pdebench
from pdebench import Case, Jet
from pdebench_kansa.dense import product


@dataclass(frozen=True, eq=False)
class Collocation:
    """Row i imposes zeroth u + first . du + second : ddu = rhs at `sites[i]`.

    `site_jet` and `manifold_jet` are the derivatives of the sites and of the points in space, with
    respect to the same local coordinates.
    """

    sites: np.ndarray  # (N, m)
    zeroth: np.ndarray
    first: np.ndarray
    second: np.ndarray
    rhs: np.ndarray
    interior: np.ndarray
    site_jet: Jet
    manifold_jet: Jet

    @classmethod
    def of(cls, case: Case) -> Collocation:
        """Return the case's equations: in its chart if it has one, and otherwise in space."""
        edge = case.boundary
        conormals = case.flux_directions[:, :, None]
        if chart := case.chart:
            sites, jet = _embed_periodic_axes(chart.coordinates, chart.periods)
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
        return cls(sites, zeroth, first, second, rhs, interior, jet, chart.jet if chart else jet)

    def spacing(self, dim: int) -> np.ndarray:
        """Return each site's (N,) distance from the farthest of its 2 d nearest neighbours."""
        return pdebench.neighbors(self.sites, 2 * dim + 1, return_distances=True)[1][:, -1]

    def assemble(
        self, kind: str, shape: float, border: int = 0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the basis Phi (N, N), the collocation matrix, and its rows' (N,) scales.

        Each row of the matrix is divided by its scale, which is its largest magnitude. The matrix
        has `border` further rows and columns of zeros.
        """
        count = len(self.sites)
        basis, matrix = np.empty((count, count)), np.empty((count + border, count + border))
        matrix[count:], matrix[:, count:], sizes = 0, 0, np.empty(count)
        terms = np.array(self.zeroth), self.first * shape, self.second * shape**2
        inputs = (self.sites.T * shape, *terms, kind == "gaussian")
        pdebench.for_rows(_collocation_rows, count, inputs, (basis, matrix, sizes), grain=64)
        return basis, matrix, sizes

    def gradient(
        self, kind: str, shape: float, basis: np.ndarray, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the surface gradients (N, n, c) of the c expansions with these `weights` (N, c).

        By default they are the N basis functions themselves.

        The gradient of basis function j at site i is -2 s^2 (x_i - x_j) psi_ij, where psi is the
        `basis` Phi for the Gaussian, and its square for the inverse quadratic. `basis` is
        overwritten by psi.
        """
        if kind != "gaussian":
            basis *= basis
        sites = self.sites - self.sites.mean(axis=0)
        # (N, n, m): from a gradient among the sites to one on the manifold, times 2 s^2
        to_space = (
            2 * shape**2 * (self.site_jet.jacobian @ self.manifold_jet.inverse).swapaxes(1, 2)
        )
        if weights is None:
            slopes = to_space @ sites.T
            slopes -= to_space @ sites[:, :, None]
            slopes *= basis[:, None]
            return slopes
        moments = np.c_[np.ones(len(sites)), sites][:, :, None] * weights[:, None]
        sums = product(basis, moments.reshape(len(sites), -1)).reshape(moments.shape)
        return to_space @ (sums[:, 1:] - sites[:, :, None] * sums[:, :1])


def _embed_periodic_axes(coordinates: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, Jet]:
    """Return the sites and their jet, with each periodic axis embedded as a circle.

    The distance along such an axis is then the chord, which is smooth and periodic.
    """
    count, d = coordinates.shape
    axes = np.r_[np.arange(d), np.flatnonzero(periods)]
    sites, jacobian = np.empty((count, len(axes))), np.zeros((count, len(axes), d))
    hessian = np.zeros((*jacobian.shape, d))
    for column, axis in enumerate(axes):
        if radius := periods[axis] / (2 * np.pi):
            angle = coordinates[:, axis] / radius
            cos, sin = np.cos(angle), np.sin(angle)
            x, slope = (cos, -sin) if column < d else (sin, cos)
            sites[:, column], jacobian[:, column, axis] = radius * x, slope
            hessian[:, column, axis, axis] = -x / radius
        else:
            sites[:, column], jacobian[:, column, axis] = coordinates[:, axis], 1
    return sites, Jet(jacobian, hessian)


@pdebench.jit(fastmath={"contract"}, error_model="numpy")
def _exp_minus(z: np.ndarray, result: np.ndarray) -> None:
    """Write exp(-z) to `result`, in loops that vectorise where the library's call does not.

    The argument is reduced by a multiple of log 2, split in two parts as in Cody and Waite
    (Software Manual for the Elementary Functions, 1980), and the rest is a Taylor series. z is
    capped, since denormal numbers would slow the factorisation down. z is overwritten.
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
def _collocation_rows(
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
    """Fill in the rows of `Collocation.assemble`, for `sites` (m, N) in units of 1 / shape.

    Each basis function is differentiated as a function of z = r^2.
    """
    m, count = sites.shape
    offsets, z = np.empty((m, count)), np.empty(count)
    linear, quadratic = np.empty(count), np.empty(count)
    for i in range(start, stop):
        z[:], linear[:], quadratic[:] = 0.0, 0.0, 0.0
        for a in range(m):
            here, slope, bend = sites[a, i], first[i, a], second[i, a, a]
            for j in range(count):
                offsets[a, j] = here - sites[a, j]
                # Numba's ** 2 keeps the fastmath flags of its first caller in the process.
                z[j] += offsets[a, j] * offsets[a, j]
                linear[j] += slope * offsets[a, j] + bend
            for b in range(a + 1):
                both = second[i, a, b] + second[i, b, a] * (b < a)
                for j in range(count):
                    quadratic[j] += both * offsets[a, j] * offsets[b, j]
        value, row, own = basis[i], matrix[i], zeroth[i]
        if gaussian:
            _exp_minus(z, value)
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
