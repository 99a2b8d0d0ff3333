"""The least-squares fit of a network's coefficients to an equation and its boundary condition."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, solve_triangular

from pdebench import Case
from pdebench_random_features.network import Network

#: Tikhonov's parameter, for entries of size 1. Less lets round-off in, and more costs digits.
RIDGE = 1e-14
#: Of a boundary row against an inner one. Less lets the condition slip, and more the equation.
BOUNDARY_WEIGHT = 10.0
_CONSTANT_SHARE = 1e-3  # of a constant u that counts as its variation, so that it has a scale
_PANEL = 64  # columns of a block of the QR factorization, which only affects its speed


@dataclass(frozen=True, eq=False)
class Fit:
    """A `network` with its `coefficients`, (K,) or (K, m), and their relative `residual`."""

    network: Network
    coefficients: np.ndarray
    residual: float

    def values(self, points: np.ndarray) -> np.ndarray:
        return self.network.values(points, self.coefficients)


class LeastSquares:
    """Solves (a + L - shift C) u = f in a network, for any f and boundary data on `case`'s points.

    The coefficients c minimize |D (A c - b)|^2 + M ridge^2 |c|^2. The M rows of A state the
    equation at every point and the condition at every boundary point, and b holds f and the data.
    D divides each row by the size of its operator at the network's frequency. The QR factorization
    is kept. C is the case's `capacity`.
    """

    def __init__(self, network: Network, case: Case, shift: float = 0.0) -> None:
        edge, frequency, count = case.boundary, network.frequency, len(network)
        self._case, self._shift = case, shift * capacity(case)
        inner = np.abs(case.a - self._shift) + frequency * np.linalg.norm(case.drift, axis=1)
        inner += frequency**2 * _mean_diffusion(case) * case.dim
        outer = (np.abs(edge.alpha) + frequency * edge.beta) / BOUNDARY_WEIGHT
        self._sizes = np.r_[inner, outer]
        rows = len(self._sizes)
        matrix = np.zeros((rows + count, count), order="F")
        matrix[: len(case)] = network.equation_rows(case, self._shift)
        matrix[len(case) : rows] = network.boundary_rows(edge)
        matrix[:rows] /= self._sizes[:, None]
        np.fill_diagonal(matrix[rows:], RIDGE * np.sqrt(rows))
        self._reflectors, self._blocks, _ = lapack.dgeqrt(
            min(_PANEL, count), matrix, overwrite_a=True
        )
        self.triangle = np.asfortranarray(self._reflectors[:count])

    def _rotated(self, f: np.ndarray, data: np.ndarray | float) -> np.ndarray:
        """Return Q^T D b with the square Q, for each column of `f`."""
        target = np.zeros((len(self._reflectors), f.shape[1]), order="F")
        target[: len(f)] = f
        target[len(f) : len(self._sizes)] = np.reshape(data, (-1, 1))
        target[: len(self._sizes)] /= self._sizes[:, None]
        return lapack.dgemqrt(self._reflectors, self._blocks, target, "L", "T", True)[0]

    def projected(self, f: np.ndarray, data: np.ndarray | float = 0.0) -> np.ndarray:
        """Return R c, (K, m), for the m columns of `f`."""
        return self._rotated(f, data)[: len(self.triangle)]

    def residual(self, f: np.ndarray, data: np.ndarray | float, u: np.ndarray) -> float:
        """Return the largest relative residual of the fits `u` to the columns of `f`.

        It is relative to the size of (a + L) u, plus that of L on a slowest mode as large as u.
        """
        misses = np.linalg.norm(self._rotated(f, data)[len(self.triangle) :], axis=0)
        variation = np.abs(u - u.mean(axis=0)) + _CONSTANT_SHARE * np.abs(u)
        terms = np.abs(f + self._shift[:, None] * u) + slowest_rate(self._case) * variation
        sizes = np.linalg.norm(terms / self._sizes[: len(f), None], axis=0)
        return float((misses / np.maximum(sizes, np.finfo(float).tiny)).max())

    def coefficients(self, projected: np.ndarray) -> np.ndarray:
        """Return R^-1 times `projected`."""
        return solve_triangular(self.triangle, projected, check_finite=False)

    def solve(self, f: np.ndarray, data: np.ndarray) -> np.ndarray:
        """Return the coefficients (K,) for `f` at the points and `data` on the boundary."""
        return self.coefficients(self.projected(f[:, None], data))[:, 0]


def fit_steady(network: Network, case: Case) -> Fit:
    """Fit the network to the case's own right-hand side and boundary data."""
    system, data = LeastSquares(network, case), case.boundary.data
    coefficients = system.solve(case.rhs, data)
    u = network.values(case.points, coefficients)
    return Fit(network, coefficients, system.residual(case.rhs[:, None], data, u[:, None]))


def capacity(case: Case) -> np.ndarray:
    """Return the (N,) capacity C, which is 1 if the case has none."""
    return np.ones(len(case)) if case.capacity is None else case.capacity


def slowest_rate(case: Case) -> float:
    """Return mean diffusion / radius^2, which is the scale of the least eigenvalues of -L."""
    return float(_mean_diffusion(case).mean() / case.points.var(axis=0).sum())


def _mean_diffusion(case: Case) -> np.ndarray:
    """Return (N,): the mean of the eigenvalues of diffusion / 2 in the tangent space."""
    assert case.tangents is not None
    return np.einsum("nad,nad->n", case.tangents, case.diffusion @ case.tangents) / (2 * case.dim)
