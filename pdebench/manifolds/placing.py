"""Random points and simulated scans on a polyhedron, with the same bits on every machine.

Frozen suites keep only the key of these nodes, so no rule or constant here may change. The
arithmetic is restricted as in `polyhedron.py`.
"""

import math

import numpy as np

from pdebench.manifolds.polyhedron import Polyhedron, dot, unit
from pdebench.support.errors import Unsupported

#: Points as their triangles (N,) and their barycentric shares (N, 3).
Places = tuple[np.ndarray, np.ndarray]

_CORNERS = np.array([(x, y, z) for x in (-1.0, 1.0) for y in (-1.0, 1.0) for z in (-1.0, 1.0)])
_WOBBLE = 0.3  # the width of the random change in each coordinate of a viewpoint
_GRAZING = 0.3  # the least cosine between a ray and the normal at which a scanner gets a return
_VISIBLE = 0.18  # a first guess at a view's visible projected area, over the whole area
_SURPLUS = 1.02  # of returns to aim for after too few; the surplus is dropped at random
_MAX_PASSES = 20  # two are the rule; this only bounds the time


class SplitMix:
    """Uniform numbers in [0, 1), of which the k-th is a hash of the key and k.

    The hash is SplitMix64, from G. L. Steele, D. Lea and C. H. Flood, "Fast splittable pseudorandom
    number generators", OOPSLA (2014), with the constants of its form in Java's SplittableRandom.
    """

    def __init__(self, key: int) -> None:
        self._key, self._drawn = np.uint64(key), 0

    def uniform(self, *shape: int) -> np.ndarray:
        first, self._drawn = self._drawn + 1, self._drawn + math.prod(shape)
        counter = np.arange(first, self._drawn + 1, dtype=np.uint64)
        bits = self._key + counter * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
        return (bits >> np.uint64(11)).reshape(shape) / 2.0**53

    def normal(self, count: int) -> np.ndarray:
        """Return nearly Gaussian numbers of variance 1: each is twelve uniform ones, less 6."""
        return sum(self.uniform(12, count), np.full(count, -6.0))


def random_places(surface: Polyhedron, count: int, random: SplitMix) -> Places:
    """Return independent points that are uniform by area."""
    faces = _by_measure(surface.areas, random.uniform(count))[0]
    low, high = np.sort(random.uniform(2, count), axis=0)
    return faces, np.column_stack([low, high - low, 1 - high])


def boundary_places(surface: Polyhedron, count: int) -> tuple[Places, np.ndarray]:
    """Return evenly spaced points of the boundary, and their conormals.

    Their spacing is that of a square grid of `count` nodes on the surface.
    """
    edges, faces, conormals = surface.boundary
    following, order = {start: k for k, start in enumerate(edges[:, 0].tolist())}, []
    while following:
        vertex = next(iter(following))
        while vertex in following:
            order.append(following.pop(vertex))
            vertex = int(edges[order[-1], 1])
    steps = surface.points[edges[order, 1]] - surface.points[edges[order, 0]]
    lengths = np.sqrt(dot(steps, steps))
    number = math.ceil(math.fsum(lengths) * math.sqrt(count / math.fsum(surface.areas)))
    chosen, along = _by_measure(lengths, (np.arange(number) + 0.5) / number)
    chosen, along = np.array(order)[chosen], along[:, None]
    corners = surface.triangles[faces[chosen]]
    shares = (1 - along) * (corners == edges[chosen, :1]) + along * (corners == edges[chosen, 1:])
    return (faces[chosen], shares), conormals[chosen]


def _by_measure(measures: np.ndarray, fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the item at each fraction of the total measure, and the fraction of that item."""
    whole = (measures / measures.max() * 2.0**30).astype(np.int64)
    ends = np.cumsum(whole)
    targets = np.minimum((fractions * ends[-1]).astype(np.int64), ends[-1] - 1)
    items = np.searchsorted(ends, targets, side="right")
    return items, 1 - (ends[items] - targets) / whole[items]


def scanned_places(surface: Polyhedron, count: int, random: SplitMix) -> Places:
    """Return `count` points at which parallel rays from eight directions first meet the surface.

    The directions are near a cube's diagonals. Each view's rays form a square grid, which is
    turned and shifted at random. The points are in the order of their views and rows.
    """
    toward = unit(_CORNERS + _WOBBLE * (random.uniform(*_CORNERS.shape) - 0.5))
    across = unit(np.cross(toward, random.uniform(*_CORNERS.shape) - 0.5))
    frames = np.stack([across, np.cross(toward, across), toward], axis=1)
    shifts = random.uniform(len(frames), 2)
    pitch = math.sqrt(_VISIBLE * len(frames) * math.fsum(surface.areas) / count)
    for _ in range(_MAX_PASSES):
        views = [_first_hits(surface, *view, pitch) for view in zip(frames, shifts, strict=True)]
        faces, shares = map(np.concatenate, zip(*views, strict=True))
        if count <= len(faces) <= _SURPLUS * _SURPLUS * count + 50:
            kept = np.sort(np.argsort(random.uniform(len(faces)), kind="stable")[:count])
            return faces[kept], shares[kept]
        pitch *= math.sqrt(max(len(faces), 1) / (_SURPLUS * count + 25))
    raise Unsupported(f"found no scan of this surface with {count} points")


def _first_hits(surface: Polyhedron, frame: np.ndarray, shift: np.ndarray, pitch: float) -> Places:
    """Return one view's points. The rows of `frame` are its grid's axes and the way to the eye."""
    facing = dot(surface.area_vectors, frame[2]) / surface.areas
    front = np.flatnonzero(facing > 0)
    corners = surface.triangles[front].T
    x, y = ((dot(surface.points, frame[k]) / pitch + shift[k])[corners] for k in (0, 1))
    left, bottom = (np.ceil(a.min(axis=0)).astype(np.int64) for a in (x, y))
    width = np.floor(x.max(axis=0)).astype(np.int64) - left + 1
    rays = width * (np.floor(y.max(axis=0)).astype(np.int64) - bottom + 1)
    owner = np.repeat(np.arange(len(front)), rays)
    row, column = np.divmod(np.arange(len(owner)) - (np.cumsum(rays) - rays)[owner], width[owner])
    row, column = row + bottom[owner], column + left[owner]
    shares = np.cross(x.T[owner] - column[:, None], y.T[owner] - row[:, None])
    inside = (shares > 0).all(axis=1)
    faces, row, column = front[owner[inside]], row[inside], column[inside]
    shares = shares[inside] / dot(shares[inside], np.ones(3))[:, None]
    order = np.lexsort((-dot(surface.at(surface.points, faces, shares), frame[2]), column, row))
    is_first = np.ones(len(order), dtype=bool)
    is_first[1:] = (np.diff(row[order]) != 0) | (np.diff(column[order]) != 0)
    returns = order[is_first & (facing[faces[order]] > _GRAZING)]
    return faces[returns], shares[returns]
