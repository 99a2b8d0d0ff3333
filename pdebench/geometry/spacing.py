"""The distance between the points of a cloud, estimated from their neighbourhoods.

A neighbourhood is a row of `near` (R, k): its centre, and then other points by rising distance.
"""

import math

import numpy as np


def neighborhood_radii(points: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Return the (R,) distances from each neighbourhood's centre to its last point."""
    return np.linalg.norm(points[near[:, -1]] - points[near[:, 0]], axis=1)


def local_spacing(points: np.ndarray, near: np.ndarray, dim: int) -> np.ndarray:
    """Return the (R,) steps h of the square grids that are as dense as the neighbourhoods.

    With r the radius and V the volume of the unit ball of dimension d, k h^d = V r^d.
    """
    return neighborhood_radii(points, near) * (unit_ball_volume(dim) / near.shape[1]) ** (1 / dim)


def unit_ball_volume(dim: int) -> float:
    """Return 2 in one dimension, pi in two, and so on."""
    return math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
