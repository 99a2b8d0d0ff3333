"""Distances from points to chords, arcs and triangles, in any number of coordinates.

Every argument has its coordinates along the last axis, and the other axes are broadcast.
"""

import numpy as np

#: A boundary that turns by an angle with a smaller cosine has a corner, and otherwise follows a
#: smooth curve. This admits a circle of six segments; lower takes real corners for bends.
CORNER_COSINE = 0.45
#: The greatest distance of a smooth curve from its chord, in chord lengths; a hexagon has 0.134.
MAX_SAG = 0.15


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...a,...a->...", first, second)


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def turn_cosine(before: np.ndarray, at: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the cosine of the angle by which a path through three points turns: 1 if straight."""
    return dot(at - before, after - at) / (norm(at - before) * norm(after - at))


def from_chord(points: np.ndarray, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return t and the offset z, perpendicular to ab, for which a point is a + t (b - a) + z."""
    t = dot(points - a, b - a) / dot(b - a, b - a)
    return t, points - a - t[..., None] * (b - a)


def bulge(third: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the curvature of the circle through three points, as a vector from ab to its arc."""
    return -2 * from_chord(third, a, b)[1] / (norm(third - a) * norm(third - b))[..., None]


def arc_offset(bulges: np.ndarray, length: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Return the offset z of `from_chord` for the circular arc with this `bulge` over a chord.

    With k the curvature and x = (t - 1/2) length, the height is
    k (length^2 / 4 - x^2) / (sqrt(1 - k^2 x^2) + sqrt(1 - k^2 length^2 / 4)).
    """
    squared = dot(bulges, bulges) * length**2
    here, at_end = (np.sqrt(np.maximum(1 - squared * x**2, 1e-12)) for x in (t - 0.5, 0.5))
    return bulges * (length**2 * t * (1 - t) / (here + at_end))[..., None]


def plane_of(corners: np.ndarray) -> np.ndarray:
    """Return orthonormal rows (..., 2, n) that span a triangle with the corners (..., 3, n)."""
    a, b, c = np.moveaxis(corners, -2, 0)
    axes = np.stack([b - a, from_chord(c, a, b)[1]], axis=-2)
    return axes / np.maximum(norm(axes), np.finfo(float).tiny)[..., None]


def height_over(vectors: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """Return the length of the part of each vector that is perpendicular to a `plane_of`."""
    along = dot(vectors[..., None, :], plane)
    return norm(vectors - np.einsum("...d,...da->...a", along, plane))


def depths_inside(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Return (..., 3) how far inside the side opposite each corner a point's projection lies."""
    a, b = np.roll(corners, -1, axis=-2), np.roll(corners, -2, axis=-2)
    inward = from_chord(corners, a, b)[1]
    return dot(points[..., None, :] - a, inward) / np.maximum(norm(inward), np.finfo(float).tiny)
