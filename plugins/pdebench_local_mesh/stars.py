"""Each point's star, which is the Delaunay triangles around it, and their linear elements."""

from typing import Any

import numpy as np

import pdebench

MAX_CIRCUMRADIUS = 0.75  # over the neighbourhood's radius: more bridges holes, less leaves gaps
MAX_TRIANGLES = 16  # at one point: more cost memory, and are hardly ever found
TIE = 0.05  # the bias that settles ties: more blends diagonals that are less nearly tied

_compiled = pdebench.jit(error_model="numpy")


@_compiled
def _flatten(points: np.ndarray, near: np.ndarray, frame: np.ndarray, flat: np.ndarray) -> None:
    """Fill `flat` (k, 3) with (x, y, r^2): plane coordinates that keep the distance r."""
    for j in range(len(near)):
        x = y = square = 0.0
        for a in range(points.shape[1]):
            offset = points[near[j], a] - points[near[0], a]
            x, y, square = x + offset * frame[a, 0], y + offset * frame[a, 1], square + offset**2
        stretch = np.sqrt(square / (x * x + y * y)) if x * x + y * y > 0 else 0.0
        flat[j, 0], flat[j, 1], flat[j, 2] = stretch * x, stretch * y, square


@_compiled
def _next_neighbor(flat: np.ndarray, j: int, turn: int, bias: float) -> tuple[int, float]:
    """Return the Delaunay neighbour after j, or 0, and that triangle's squared circumradius.

    `turn` is 1 for anticlockwise and -1 for clockwise. The sign of `bias` settles near ties.
    """
    best = 0
    least = 1e100
    for other in range(1, len(flat)):
        cross = turn * (flat[j, 0] * flat[other, 1] - flat[j, 1] * flat[other, 0])
        if cross > 1e-9 * flat[other, 2]:
            along = flat[j, 0] * flat[other, 0] + flat[j, 1] * flat[other, 1]
            rise = (flat[other, 2] - along) / cross
            rise += bias * along / np.sqrt(flat[j, 2] * flat[other, 2])
            if rise < least:
                best, least = other, rise
    return best, flat[j, 2] * (1 + least**2) / 4


@_compiled
def _add_element(points: np.ndarray, i: int, j: int, k: int, result: np.ndarray) -> bool:
    """Add half of corner i's share of a triangle to `result`. Returns False if it is degenerate.

    `result` holds the stiffness of the edges opposite i, j and k, and the area. A corner's share is
    its angle over pi.
    """
    jj = kk = jk = 0.0
    for a in range(points.shape[1]):
        to_j, to_k = points[j, a] - points[i, a], points[k, a] - points[i, a]
        jj, kk, jk = jj + to_j**2, kk + to_k**2, jk + to_j * to_k
    twice_area = np.sqrt(max(jj * kk - jk**2, 0.0))
    if not twice_area > 1e-9 * (jj + kk):
        return False
    share = np.arctan2(twice_area, jk) / (2 * np.pi)
    result[0] += share * jk / (2 * twice_area)
    result[1] += share * (jj - jk) / (2 * twice_area)
    result[2] += share * (kk - jk) / (2 * twice_area)
    result[3] += share * twice_area / 2
    return True


@_compiled
def _add_fan(
    points: np.ndarray,
    near: np.ndarray,
    flat: np.ndarray,
    turn: int,
    bias: float,
    corners: np.ndarray,
    elements: np.ndarray,
) -> bool:
    """Add the triangles around a point, from its nearest neighbour on. True if the fan closes."""
    limit = MAX_CIRCUMRADIUS**2 * flat[:, 2].max()
    j: Any = np.intp(1)  # not a literal, for which Numba would compile the callee again
    for _ in range(len(flat)):
        after, square = _next_neighbor(flat, j, turn, bias)
        if after == 0:
            return False
        slot, first, second = 0, near[j], near[after]
        while slot < MAX_TRIANGLES and elements[slot, 3] > 0:
            if corners[slot, 0] == first and corners[slot, 1] == second:
                break
            slot += 1
        admissible = square < limit and slot < MAX_TRIANGLES
        if admissible and _add_element(points, near[0], first, second, elements[slot]):
            corners[slot, 0], corners[slot, 1] = first, second
        if after == 1:
            break
        j = after
    return True


@_compiled
def stars(
    start: int,
    stop: int,
    points: np.ndarray,
    near: np.ndarray,
    frames: np.ndarray,
    corners: np.ndarray,
    elements: np.ndarray,
) -> None:
    """Find each row's triangles: their other two `corners`, and their `elements`.

    The arrays have shapes (R, MAX_TRIANGLES, 2) and (R, MAX_TRIANGLES, 4), and start as zeros. Each
    star is found twice, with opposite biases, and each time counts half. So where four points are
    almost on one circle, as on a grid, both diagonals count half at every corner.
    """
    flat = np.empty((near.shape[1], 3))
    for row in range(start, stop):
        _flatten(points, near[row], frames[row], flat)
        for bias in (TIE, -TIE):
            for turn in (1, -1):
                if _add_fan(points, near[row], flat, turn, bias, corners[row], elements[row]):
                    break
