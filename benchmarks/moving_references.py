"""Compute the references of the moving flows, and store them as series.

python benchmarks/moving_references.py [NAME ...]

The equation is pulled back to the first shape. With the metric g of the moved one, w = sqrt(g) u
obeys dw/dt = d_i(kappa sqrt(g) g^ij d_j u) + sqrt(g) r(u). That is solved by a pseudospectral
method, in Fourier series or spherical harmonics, with an explicit Runge-Kutta method of order 8. It
shares only the formulas with the plugin's driver. The printed error is the largest difference of
the stored series from a solution of lower degree, at other points and times.
"""

import sys
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import solve_ivp

from pdebench import Expression
from pdebench_gallery.spectral.harmonics import legendre
from pdebench_moving import flows, series

DEGREE, CHECK_DEGREE, TIMES = 56, 48, 24


class Periodic:
    """Fourier collocation on the torus, or on the circle, whose first angle is then idle."""

    def __init__(self, manifold, degree):
        is_torus = len(manifold.ranges) == 2
        counts = (degree + 1, 2 * degree + 1) if is_torus else (1, 6 * degree + 1)
        self.angles = [2 * np.pi * np.arange(count) / count for count in counts]
        self.axes = [0, 1] if is_torus else [1]
        grid = np.stack(np.meshgrid(*self.angles, indexing="ij"), axis=-1).reshape(-1, 2)
        place = Expression(manifold.embedding, 0, list(manifold.ranges))
        at = np.empty((len(grid), 0)), *grid[:, self.axes].T
        self.shape, self.points = counts, place(*at)
        self.tangents = np.stack([place.derivative(name)(*at) for name in manifold.ranges], axis=2)

    def _derivative(self, values, axis):
        count = self.shape[axis]
        factors = np.expand_dims(1j * np.arange(count // 2 + 1), 1 - axis)
        return np.fft.irfft(factors * np.fft.rfft(values, axis=axis), count, axis=axis)

    def gradient(self, u):
        return np.stack([self._derivative(u, axis) for axis in self.axes], axis=-1)

    def divergence(self, flux):
        return sum(self._derivative(flux[..., i], axis) for i, axis in enumerate(self.axes))

    def on_torus_grid(self, u):
        return u


class Harmonics:
    """Spherical harmonics on a Gauss grid. Vectors are in the unit sphere's orthonormal frame."""

    def __init__(self, degree):
        self.shape, self.degree = (degree + 8, 2 * degree + 16), degree
        z, weights = np.polynomial.legendre.leggauss(self.shape[0])
        theta, phi = np.arccos(z), 2 * np.pi * np.arange(self.shape[1]) / self.shape[1]
        self.weights, self.values = weights, self._functions(theta)
        slopes = self._functions(theta + 1e-30j).imag / 1e-30  # by a complex step
        self.slopes = slopes, self.values * np.arange(degree + 1)[:, None, None] / np.sin(theta)
        t, p = (a.ravel() for a in np.meshgrid(theta, phi, indexing="ij"))
        self.points = np.c_[np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)]
        east = np.c_[-np.sin(p), np.cos(p), 0 * p]
        self.tangents = np.stack([np.cross(east, self.points), east], axis=2)
        self.angles = [2 * np.pi * np.arange(2 * degree + 1) / (2 * degree + 1)] * 2

    def _functions(self, theta):
        """(m, l, theta), with zeros where l < m."""
        rows = [np.pad(p, ((m, 0), (0, 0))) for m, p in legendre(self.degree, theta)]
        return np.array(rows)

    def _analysis(self, functions, values):
        modes = np.fft.rfft(values, norm="forward")[:, : self.degree + 1].T * self.weights
        parts = functions @ np.stack([modes.real, modes.imag], axis=2)
        return parts[..., 0] + 1j * parts[..., 1]

    def _synthesis(self, functions, coefficients, count=None):
        parts = np.stack([coefficients.real, coefficients.imag], axis=1) @ functions
        modes = (parts[:, 0] + 1j * parts[:, 1]).T
        return np.fft.irfft(modes, count or self.shape[1], norm="forward")

    def gradient(self, u):
        found = self._analysis(self.values, u)
        pairs = zip(self.slopes, (found, 1j * found), strict=True)
        return np.stack([self._synthesis(*pair) for pair in pairs], axis=-1)

    def divergence(self, flux):
        south, east = (self._analysis(self.slopes[i], flux[..., i]) for i in range(2))
        return self._synthesis(self.values, 1j * east - south)

    def on_torus_grid(self, u):
        functions, count = self._functions(self.angles[0]), len(self.angles[1])
        return self._synthesis(functions, self._analysis(self.values, u), count)


def solve(problem, degree, times):
    """Return the grid's two angles, and the solution there as (first, second, time, species)."""
    manifold, names = problem.manifold, [("time", "t")]
    space = Periodic(manifold, degree) if hasattr(manifold, "ranges") else Harmonics(degree)
    n, species = space.points.shape[1], list(problem.species)
    place = Expression(problem.motion, n, names)
    slope = place.gradient()
    reaction = Expression(problem.by_species("reaction") or [0], n, [*names, *species])

    frames, dim = space.tangents.transpose(1, 2, 0).copy(), space.tangents.shape[2]

    def metric(time):
        """sqrt(g), and sqrt(g) times the inverse of g."""
        tangents = np.einsum("abn,bin->ain", slope(space.points, time).T.swapaxes(0, 1), frames)
        g = np.einsum("ain,ajn->ijn", tangents, tangents).T.reshape(*space.shape, dim, dim)
        if dim == 1:
            return g[..., 0, 0] ** 0.5, g**-0.5
        root = np.sqrt(g[..., 0, 0] * g[..., 1, 1] - g[..., 0, 1] ** 2)
        return root, g[..., ::-1, ::-1] * [[1, -1], [-1, 1]] / root[..., None, None]

    def rate(time, state):
        root, tensor = metric(time)
        u = state.reshape(-1, *space.shape) / root
        fluxes = (np.einsum("abij,abj->abi", tensor, space.gradient(own)) for own in u)
        pairs = zip(problem.by_species("kappa"), fluxes, strict=True)
        diffusion = np.array([kappa * space.divergence(flux) for kappa, flux in pairs])
        if problem.reaction is None:
            return diffusion.ravel()
        rates = reaction(place(space.points, time), time, *u.reshape(len(u), -1)).T
        return (diffusion + root * rates.reshape(-1, *space.shape)).ravel()

    first = Expression(problem.by_species("initial"), n)(space.points).T * metric(0)[0].ravel()
    state, values = first.ravel(), []
    for start, end in pairwise([0, *times]):  # the solver's interpolant would amplify stiff modes
        found = solve_ivp(rate, (start, end), state, "DOP853", rtol=1e-12, atol=1e-12)
        assert found.success, found.message
        state = found.y[:, -1]
        values.append([*map(space.on_torus_grid, state.reshape(-1, *space.shape) / metric(end)[0])])
    return space.angles, np.transpose(values, (2, 3, 0, 1))


def stored_series(problem):
    """The coefficients as whole multiples of the unit, without the trailing ones that are noise."""
    times = (chebyshev.chebpts1(TIMES) + 1) / 2
    angles, values = solve(problem, DEGREE, times)
    bases = [
        *(series.waves(a, len(a)) for a in angles),
        chebyshev.chebvander(2 * times - 1, TIMES - 1),
    ]
    found = np.einsum("ai,bj,ck,ijks->abcs", *map(np.linalg.inv, bases), values, optimize=True)
    whole = np.rint(found / series.UNIT).astype(np.int64)
    return whole[tuple(slice(index.max() + 1) for index in np.nonzero(whole))]


def error_of(problem, whole):
    times = np.linspace(0.02, 1, 8)
    angles, values = solve(problem, CHECK_DEGREE, times)
    grid = [a.ravel() for a in np.meshgrid(*angles, indexing="ij")]
    ours = series.evaluate(series.UNIT * whole, grid, times)
    return np.abs(ours - values.reshape(ours.shape)).max()


if __name__ == "__main__":
    for problem in (*flows.SMOOTH, *flows.HARD):
        if problem.name in sys.argv[1:] or not sys.argv[1:]:
            whole, path = stored_series(problem), series.path_of(problem.name)
            path.parent.mkdir(exist_ok=True)
            np.savez_compressed(path, series=whole)
            size, error = path.stat().st_size // 1000, error_of(problem, whole)
            print(f"{problem.name}: {whole.shape}, {size} kB, error {error:.1e}", flush=True)
