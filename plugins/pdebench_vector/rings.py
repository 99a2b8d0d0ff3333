"""Tubes round the z axis, and their vector spectra by a Fourier-Galerkin method.

In an orthonormal frame e_1, e_2, a tangent field is one complex function psi = u_1 + i u_2. Its
covariant derivative is (d + i omega) psi, with omega = e_2 . d e_1. The weak form of the Bochner
Laplacian is the integral of |(d + i omega) psi|^2, and that of the Hodge Laplacian adds K |psi|^2
for the Gauss curvature K. Each eigenfunction psi gives the two real fields psi and i psi.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

import pdebench
from pdebench import Parametric

#: The highest wave number in each angle, and the quadrature's points. The eigenvalues of the
#: built-in rings are then right to `ACCURACY`, and the fields to about its square root.
_WAVES, _POINTS = 16, 96
ACCURACY = 1e-9


@dataclass(frozen=True)
class Ring:
    """A tube of radius `minor`(s, t) about the curve at distance `major`(t) and `height`(t).

    t is the angle round the z axis, and s is the angle round the tube in the plane of that axis.
    """

    major: str = "2"
    height: str = "0"
    minor: str = "1"

    @property
    def _embedding(self) -> list[str]:
        distance = f"({self.major} + ({self.minor})*cos(s))"
        height = f"{self.height} + ({self.minor})*sin(s)"
        return [f"{distance}*cos(t)", f"{distance}*sin(t)", height]

    @property
    def manifold(self) -> Parametric:
        ranges = {"s": (0, "2*pi"), "t": (0, "2*pi")}
        return Parametric(self._embedding, ranges, periodic=["s", "t"])

    def eigenvalues(self, laplacian: str, count: int) -> np.ndarray:
        """Return the lowest `count` eigenvalues of -L, for an even `count`."""
        values = _eigenpairs(self, laplacian, count // 2)[0]
        return np.repeat(np.where(values < ACCURACY, 0.0, values), 2)

    def eigenfields(self, laplacian: str, count: int, points: np.ndarray) -> np.ndarray:
        """Return their fields (N, 3, count) at points of the tube."""
        x, y, z = points.T
        t = np.arctan2(y, x)
        major, height = _values(_in_angles([self.major, self.height]), 0 * t, t)
        s = np.arctan2(z - height, np.hypot(x, y) - major)
        waves = np.arange(-_WAVES, _WAVES + 1)
        coefficients = _eigenpairs(self, laplacian, count // 2)[1]
        along_s, along_t = (np.exp(1j * np.outer(angle, waves)) for angle in (s, t))
        psi = np.einsum("np,pqm,nq->nm", along_s, coefficients, along_t, optimize=True)
        first, second = _frame(self._tangents(s, t))
        fields = (first - 1j * second).T[:, :, None] * psi[:, None, :]
        return np.stack([fields.real, fields.imag], axis=3).reshape(len(points), 3, count)

    def _tangents(self, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Return the derivatives (2, 3, ...) of the embedding by s and t."""
        embedding = _in_angles(self._embedding)
        return np.array([_values(embedding.derivative(angle), s, t) for angle in "st"])


def _in_angles(formulas: list[str]) -> "pdebench.Expression":
    return pdebench.Expression(formulas, 1, ["s", "t"])


def _values(formulas: "pdebench.Expression", s: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Return k formulas (k, ...) at arrays of the angles."""
    return formulas(np.zeros((s.size, 1)), s.ravel(), t.ravel()).T.reshape(-1, *s.shape)


def _frame(tangents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first = tangents[0] / np.linalg.norm(tangents[0], axis=0)
    second = tangents[1] - first * (first * tangents[1]).sum(axis=0)
    return first, second / np.linalg.norm(second, axis=0)


def _slopes(values: np.ndarray) -> np.ndarray:
    """Differentiate by the two angles, which are the last two axes; the new axis is the first."""
    waves, series = np.fft.fftfreq(_POINTS, 1 / _POINTS), np.fft.fft2(values)
    return np.fft.ifft2([1j * waves[:, None] * series, 1j * waves * series]).real


@cache
def _eigenpairs(ring: Ring, laplacian: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest eigenvalues of the complex problem, and the coefficients of each psi."""
    from scipy.linalg import eigh

    angles = 2 * np.pi * np.arange(_POINTS) / _POINTS
    tangents = ring._tangents(*np.meshgrid(angles, angles, indexing="ij"))
    metric = np.einsum("iapq,japq->pqij", tangents, tangents)
    area = np.sqrt(np.linalg.det(metric))
    inverse = area * np.linalg.inv(metric).transpose(2, 3, 0, 1)
    first, second = _frame(tangents)
    omega = (second * _slopes(first)).sum(axis=1)
    raised = np.einsum("ijpq,jpq->ipq", inverse, omega)
    potential = (raised * omega).sum(axis=0)
    if laplacian == "hodge":  # K dA = -d omega
        potential += _slopes(omega[0])[1] - _slopes(omega[1])[0]

    waves = np.mgrid[-_WAVES : _WAVES + 1, -_WAVES : _WAVES + 1].reshape(2, -1)
    differences = tuple(waves[:, :, None] - waves[:, None, :])

    def product(weight: np.ndarray) -> np.ndarray:
        """The matrix of the multiplication by `weight`."""
        return np.fft.fft2(weight)[differences]

    stiffness = product(potential)
    for i in range(2):
        stiffness += np.add.outer(waves[i], waves[i]) * product(raised[i])
        stiffness += sum(np.outer(waves[i], waves[j]) * product(inverse[i, j]) for j in range(2))
    values, vectors = eigh(stiffness, product(area), subset_by_index=(0, count - 1))
    return values, _POINTS * vectors.reshape(2 * _WAVES + 1, 2 * _WAVES + 1, count)
