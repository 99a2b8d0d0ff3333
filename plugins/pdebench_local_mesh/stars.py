"""Each point's Delaunay triangles in its own plane, and their linear elements."""

import numpy as np

import pdebench

#: A triangle is kept if its circumradius is under this share of the neighbourhood's radius.
WIDEST = 0.75
#: A point has at most this many triangles.
SLOTS = 16
#: Where four points are all but on one circle, as on a grid, both diagonals count half. Otherwise
#: the corners would each settle the tie their own way.
TIE = 0.05

_compiled = pdebench.jit(error_model="numpy")


@_compiled
def _flatten(points: np.ndarray, near: np.ndarray, frame: np.ndarray, flat: np.ndarray) -> None:
    """(k, 3): coordinates in the frame, stretched to keep the distance; and its square."""
    for j in range(len(near)):
        x = y = whole = 0.0
        for a in range(points.shape[1]):
            offset = points[near[j], a] - points[near[0], a]
            x, y, whole = x + offset * frame[a, 0], y + offset * frame[a, 1], whole + offset**2
        stretch = np.sqrt(whole / (x * x + y * y)) if x * x + y * y > 0 else 0.0
        flat[j, 0], flat[j, 1], flat[j, 2] = stretch * x, stretch * y, whole


@_compiled
def _next(flat: np.ndarray, j: int, turn: int, bias: float) -> tuple[int, float]:
    """The Delaunay neighbour after j, or 0, and the square of that triangle's circumradius."""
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
def _element(points: np.ndarray, i: int, j: int, k: int, result: np.ndarray) -> bool:
    """Add the stiffness of the edges opposite i, j and k, and the area: half of i's share of each.

    A corner's share is its angle over pi.
    """
    jj = kk = jk = 0.0
    for a in range(points.shape[1]):
        to_j, to_k = points[j, a] - points[i, a], points[k, a] - points[i, a]
        jj, kk, jk = jj + to_j**2, kk + to_k**2, jk + to_j * to_k
    twice = np.sqrt(max(jj * kk - jk**2, 0.0))
    if not twice > 1e-9 * (jj + kk):
        return False
    share = np.arctan2(twice, jk) / (2 * np.pi)
    result[0] += share * jk / (2 * twice)
    result[1] += share * (jj - jk) / (2 * twice)
    result[2] += share * (kk - jk) / (2 * twice)
    result[3] += share * twice / 2
    return True


@_compiled
def _walk(
    points: np.ndarray,
    near: np.ndarray,
    flat: np.ndarray,
    turn: int,
    bias: float,
    corners: np.ndarray,
    elements: np.ndarray,
) -> bool:
    """Add the triangles on the way round from the nearest neighbour. True if the fan closes."""
    limit, j = WIDEST**2 * flat[:, 2].max(), 1
    for _ in range(len(flat)):
        after, square = _next(flat, j, turn, bias)
        if after == 0:
            return False
        slot, first, second = 0, near[j], near[after]
        while (
            slot < SLOTS
            and elements[slot, 3] > 0
            and (corners[slot, 0] != first or corners[slot, 1] != second)
        ):
            slot += 1
        if (
            square < limit
            and slot < SLOTS
            and _element(points, near[0], first, second, elements[slot])
        ):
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
    """Fills `corners` (R, SLOTS, 2) and `elements` (R, SLOTS, 4), which start as zeros."""
    flat = np.empty((near.shape[1], 3))
    for row in range(start, stop):
        _flatten(points, near[row], frames[row], flat)
        for bias in (TIE, -TIE):
            if not _walk(points, near[row], flat, 1, bias, corners[row], elements[row]):
                _walk(points, near[row], flat, -1, bias, corners[row], elements[row])
