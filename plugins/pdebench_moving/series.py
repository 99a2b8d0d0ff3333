"""The stored references: Fourier series in the angles of the first shape, and Chebyshev in time.

`benchmarks/moving_references.py` makes them. On the sphere the angles are the colatitude and the
longitude, in which a smooth function is doubly periodic once the colatitude runs on to 2 pi.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pdebench import InputError

UNIT = 1e-10  # coefficients are stored as whole multiples of this, which compress well
_BLOCK = 500  # points at once, which keeps the work arrays small


def path_of(name: str) -> Path:
    return Path(__file__).with_name("series") / f"{name}.npz"


def waves(angles: np.ndarray, count: int) -> np.ndarray:
    """Return (N, count): 1, sin a, cos a, sin 2a, cos 2a and so on."""
    index = np.arange(count)
    return np.cos(np.outer(angles, (index + 1) // 2) - index % 2 * np.pi / 2)


def on_circle(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.zeros(len(points)), np.arctan2(points[:, 1], points[:, 0])


def on_sphere(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = points.T
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def on_torus(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The angles about the tube and about the z axis, if the tube's center is the unit circle."""
    x, y, z = points.T
    return np.arctan2(z, np.hypot(x, y) - 1), np.arctan2(y, x)


def evaluate(
    series: np.ndarray, angles: tuple[np.ndarray, np.ndarray], times: np.ndarray
) -> np.ndarray:
    """Sum a series (first angle, second angle, time, S) as (N, F, S), for times from 0 to 1."""
    first, second = (waves(*pair) for pair in zip(angles, series.shape, strict=False))
    flat, sums = series.reshape(len(series), -1), []
    for rows in np.array_split(np.arange(len(first)), len(first) // _BLOCK + 1):
        partial = (first[rows] @ flat).reshape(len(rows), *series.shape[1:])
        sums.append(np.einsum("nb,nbts->nts", second[rows], partial))
    return chebvander(2 * times - 1, series.shape[2] - 1) @ np.concatenate(sums)


def reference(name: str, angles: Callable, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The stored solution (N, F, S) of the problem of this name."""
    if times.max() > 1:
        raise InputError(f"the reference of {name} ends at time 1")
    with np.load(path_of(name)) as arrays:
        return evaluate(UNIT * arrays["series"], angles(points), times)
