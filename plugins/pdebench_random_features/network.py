"""The features cos(w . x + b), and the operators of a case applied to them."""

import math
from dataclasses import dataclass

import numpy as np

from pdebench import Boundary, Case, neighbors

_NEIGHBORS = 8  # whose distances give the volume; more would reach across to a close sheet
_BLOCK = 2000  # points evaluated at once: more take memory, fewer take time


@dataclass(frozen=True, eq=False)
class Network:
    """K features phi_k(x) = cos(w_k . (x - center) + b_k) of the ambient coordinates.

    The `weights` w (K, n) are normal with the standard deviation `frequency`, and the `phases`
    b (K,) are uniform. The first feature is the constant 1.
    """

    center: np.ndarray
    weights: np.ndarray
    phases: np.ndarray
    frequency: float

    @classmethod
    def random(cls, sample: Case, count: int, scale: float, rng: np.random.Generator) -> "Network":
        """Draw `count` features for the manifold of which `sample` has uniform random points."""
        inner = np.delete(sample.points, sample.boundary.nodes, axis=0)
        frequency = scale * resolved_wavenumber(inner, sample.dim, count)
        weights = frequency * rng.standard_normal((count, inner.shape[1]))
        phases = rng.uniform(0, 2 * np.pi, count)
        weights[0], phases[0] = 0, 0
        return cls(inner.mean(axis=0), weights, phases, frequency)

    def __len__(self) -> int:
        return len(self.phases)

    def _angles(self, points: np.ndarray) -> np.ndarray:
        return (points - self.center) @ self.weights.T + self.phases

    def features(self, points: np.ndarray) -> np.ndarray:
        """Return (M, K): each feature at each point."""
        return np.cos(self._angles(points))

    def values(self, points: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """Return (M, ...): the sums of the features with the `coefficients` (K, ...)."""
        return np.concatenate([self.features(block) @ coefficients for block in _blocks(points)])

    def gradient(self, case: Case, coefficients: np.ndarray) -> np.ndarray:
        """Return (N, n): the surface gradient of the sum with the `coefficients` (K,)."""
        assert case.tangents is not None
        slopes = -coefficients[:, None] * self.weights
        ambient = np.concatenate([np.sin(self._angles(b)) @ slopes for b in _blocks(case.points)])
        return np.einsum("nad,nbd,nb->na", case.tangents, case.tangents, ambient)

    def equation_rows(self, case: Case, shift: np.ndarray | float = 0.0) -> np.ndarray:
        """Return (N, K): (a + L - shift) phi at the case's points.

        With L = v . grad + Q : Hess in the ambient coordinates, ::

            L phi = -(w . v) sin(w . x + b) - (w . Q w) cos(w . x + b)
        """
        assert case.curvature is not None
        velocity, tensor = case.curvature.ambient_coefficients(case.drift, case.diffusion)
        squares = np.einsum("ka,kb->abk", self.weights, self.weights).reshape(-1, len(self))
        angles = self._angles(case.points)
        rows = ((case.a - shift)[:, None] - tensor.reshape(len(case), -1) @ squares) * np.cos(
            angles
        )
        rows -= (velocity @ self.weights.T) * np.sin(angles)
        return rows

    def boundary_rows(self, boundary: Boundary) -> np.ndarray:
        """Return (M, K): alpha phi + beta dphi/dnu at the boundary's points."""
        angles = self._angles(boundary.points)
        slopes = -(boundary.conormals @ self.weights.T) * np.sin(angles)
        return boundary.alpha[:, None] * np.cos(angles) + boundary.beta[:, None] * slopes


def resolved_wavenumber(points: np.ndarray, dim: int, count: int) -> float:
    """Return the wavenumber k below which the manifold has `count` modes, by Weyl's law.

    With the volume V of the manifold and B of the unit ball, count = V B (k / 2 pi)^d. The M points
    are uniform, so the distances r to their j-th neighbors give V = M B mean(r^d) / j.
    """
    ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    radii = neighbors(points, _NEIGHBORS + 1, return_distances=True)[1][:, -1]
    volume = len(points) * ball * np.mean(radii**dim) / _NEIGHBORS
    return float(2 * np.pi * (count / (volume * ball)) ** (1 / dim))


def _blocks(points: np.ndarray) -> list[np.ndarray]:
    return np.array_split(points, math.ceil(len(points) / _BLOCK))
