"""Lengths and angles of triangles in R^n, given by rows of an (N, n) array of points."""

import math

import numpy as np

from pdebench.geometry.triangulation.compiled import subroutine


@subroutine
def inner(points: np.ndarray, origin: int, b: int, c: int) -> float:
    """(x_b - x_origin) . (x_c - x_origin)."""
    total = 0.0
    for axis in range(points.shape[1]):
        start = points[origin, axis]
        total += (points[b, axis] - start) * (points[c, axis] - start)
    return total


@subroutine
def distance(points: np.ndarray, a: int, b: int) -> float:
    return math.sqrt(inner(points, a, b, b))


@subroutine
def arccos(cosine: float) -> float:
    """The inverse cosine, which tolerates round-off. A degenerate angle (NaN) counts as pi."""
    return math.acos(min(cosine, 1.0)) if cosine > -1 else math.pi


@subroutine
def angle(points: np.ndarray, at: int, b: int, c: int) -> float:
    """The triangle's angle at its corner `at`."""
    lengths = math.sqrt(inner(points, at, b, b) * inner(points, at, c, c))
    return arccos(inner(points, at, b, c) / lengths)


@subroutine
def bend(points: np.ndarray, a: int, b: int, c: int, d: int) -> float:
    """The dihedral angle between the triangles abc and abd: 0 if flat, pi if folded shut."""
    bb, bc, bd = inner(points, a, b, b), inner(points, a, b, c), inner(points, a, b, d)
    cc = inner(points, a, c, c) - bc * bc / bb
    dd = inner(points, a, d, d) - bd * bd / bb
    return arccos((bc * bd / bb - inner(points, a, c, d)) / math.sqrt(max(cc * dd, 0.0)))


@subroutine
def enclosing_radius(points: np.ndarray, a: int, b: int, c: int) -> float:
    """The radius of the smallest ball that holds the triangle: its circumradius unless obtuse."""
    bb, cc, bc = inner(points, a, b, b), inner(points, a, c, c), inner(points, a, b, c)
    third = bb + cc - 2 * bc
    longest = max(bb, max(cc, third))
    # Two corners that nearly coincide may leave no area, or a negative one, after rounding.
    if 2 * longest >= bb + cc + third or bb * cc <= bc * bc:
        return math.sqrt(longest) / 2
    return math.sqrt(bb * cc * third / (bb * cc - bc * bc)) / 2


@subroutine
def overlap(points: np.ndarray, at: int, b: int, c: int, p: int, q: int) -> float:
    """How two triangles with a common corner overlap, when one is projected onto the other.

    Returns 0 if they do not, and otherwise the cosine between the normals of (at, b, c) and
    (at, p, q).
    """
    bb, bc, cc = inner(points, at, b, b), inner(points, at, b, c), inner(points, at, c, c)
    pb, pc = inner(points, at, p, b), inner(points, at, p, c)
    qb, qc = inner(points, at, q, b), inner(points, at, q, c)
    # In the basis b, c the first triangle's corner is the positive quadrant.
    px, py = 0.0 if p == c else pb * cc - pc * bc, 0.0 if p == b else pc * bb - pb * bc
    qx, qy = 0.0 if q == c else qb * cc - qc * bc, 0.0 if q == b else qc * bb - qb * bc
    low, high = 0.0, 1.0
    for start, end in ((px, qx), (py, qy)):
        if start <= 0 and end <= 0:
            return 0.0
        if start <= 0:
            low = max(low, start / (start - end))
        elif end <= 0:
            high = min(high, start / (start - end))
    if high <= low:
        return 0.0
    other = inner(points, at, p, p) * inner(points, at, q, q) - inner(points, at, p, q) ** 2
    return (pb * qc - pc * qb) / math.sqrt((bb * cc - bc * bc) * other)
