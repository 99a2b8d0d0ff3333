"""Eigenvalues of minus the Laplace-Beltrami operator."""

from functools import partial

import numpy as np

from pdebench import Dirichlet, EigenProblem, Sphere
from pdebench_gallery.shapes import CUBE, L_SHAPE, torus

Orders = list[tuple[int, int]]


def harmonics(orders: Orders, points: np.ndarray) -> np.ndarray:
    """The real spherical harmonics (degree, m), with a sine for m < 0; not normalised."""
    from scipy.special import lpmv

    x, y, z = points.T
    angle, height = np.arctan2(y, x), np.clip(z, -1, 1)
    columns = [lpmv(abs(m), degree, height) * _wave(m, angle) for degree, m in orders]
    return np.column_stack([column / np.abs(column).max() for column in columns])


def _wave(m: int, angle: np.ndarray) -> np.ndarray:
    return np.sin(m * angle) if m < 0 else np.cos(m * angle)


def torus_modes(major: float, minor: float, count: int) -> list[tuple[float, int, np.ndarray]]:
    """The lowest modes v(theta) cos(m phi), and sines: each lambda, m and Fourier series of v.

    With rho = major + minor cos theta, -(rho v')' / minor^2 + m^2 v / rho = lambda rho v. It is
    collocated on 65 points, which reaches round-off.
    """
    waves = np.fft.fftfreq(65, 1 / 65)
    derivative = np.fft.ifft(1j * waves[:, None] * np.fft.fft(np.eye(65), axis=0), axis=0).real
    rho = major + minor * np.cos(2 * np.pi * np.arange(65) / 65)
    modes = []
    for m in range(-count // 2, count // 2 + 1):
        stiffness = derivative.T * rho @ derivative / minor**2 + np.diag(m**2 / rho)
        values, vectors = np.linalg.eigh(stiffness / np.sqrt(np.outer(rho, rho)))
        series = np.fft.fft(vectors.T / np.sqrt(rho))
        modes += [(value, m, v) for value, v in zip(values[:count], series, strict=False)]
    return sorted(modes, key=lambda mode: mode[0])[:count]


def _torus_eigenvalues() -> list[float]:
    return [value if value > 1e-9 else 0.0 for value, _, _ in torus_modes(2, 1, 17)]


def _torus_eigenfunctions(points: np.ndarray) -> np.ndarray:
    x, y, z = points.T
    waves = np.exp(1j * np.outer(np.arctan2(z, np.hypot(x, y) - 2), np.fft.fftfreq(65, 1 / 65)))
    phi = np.arctan2(y, x)
    return np.column_stack([(waves @ v).real * _wave(m, phi) for _, m, v in torus_modes(2, 1, 17)])


_WHOLE = [(degree, m) for degree in range(7) for m in range(-degree, degree + 1)]
_ODD = [(degree, m) for degree, m in _WHOLE if (degree + m) % 2]

SPECTRA = [
    EigenProblem(
        "sphere-eigen",
        Sphere(),
        eigenvalues=[degree * (degree + 1) for degree, _ in _WHOLE],
        eigenfunctions=partial(harmonics, _WHOLE),
        description="the sphere's first 49 eigenvalues: l (l + 1), 2 l + 1 times",
    ),
    EigenProblem(
        "hemisphere-eigen",
        Sphere(half=True),
        eigenvalues=[degree * (degree + 1) for degree, _ in _ODD],
        eigenfunctions=partial(harmonics, _ODD),
        boundary=Dirichlet(),
        tags=["boundary"],
        description="the hemisphere's first 21 with u = 0 on the equator: l (l + 1), l times",
    ),
    EigenProblem(
        "torus-eigen",
        torus(2, 1),
        eigenvalues=_torus_eigenvalues,
        eigenfunctions=_torus_eigenfunctions,
        accuracy=1e-11,
        sizes=(400, 784, 1600),
        description="the first 17 of the torus with radii 2 and 1",
    ),
    EigenProblem(
        "l-shape-eigen",
        L_SHAPE,
        eigenvalues=[
            *(9.6397238440219, 15.1972519264543, "2*pi^2", 29.5214811141448, 31.9126359571378),
            *(41.4745098902149, 44.9484877813512, "5*pi^2", "5*pi^2", 56.7096098873851),
        ],
        boundary=Dirichlet(),
        accuracy=1e-13,
        origin="adapted",
        source="the classical L-shaped membrane",
        tags=["boundary", "rough"],
        description="the first 10 of three unit squares in an L, with u = 0 on the edge",
    ),
    EigenProblem(
        "cube-eigen",
        CUBE,
        eigenvalues=[
            0,
            *[4.1661] * 3,
            *[11.4992] * 3,
            *[14.136] * 2,
            "2*pi^2",
            *[25.712] * 3,
            *[26.483] * 3,
        ],
        accuracy=1e-4,
        tags=["crease"],
        description="the first 16 of the unit cube's surface, known to five digits",
    ),
]
