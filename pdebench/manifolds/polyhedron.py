"""The fine polyhedron that subdividing a control mesh gives, and functions on it.

Whatever decides a node's position is computed with integers, or with single additions,
multiplications, divisions and square roots, which IEEE 754 rounds alike on every machine. So there
is no matrix product here, and no sum of floats whose order a library may choose.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from pdebench.geometry.meshes import mesh_components
from pdebench.geometry.search import NeighborSearch
from pdebench.manifolds.loop import LoopLevel, boundary_sides, edge_keys
from pdebench.support.errors import InputError

LEVELS = 3  # each triangle becomes 64; one more would make the facets finer, at four times the cost
STEP_PARTS = 256  # a stored function is subdivided in units of its step over this
_UNITS = 2**36  # per unit of length, in which the vertices are subdivided
_LARGEST = 100_000  # coordinate whose weighted sums, in those units, fit in 64 bits
_CANDIDATES = (4, 32, 256)  # triangles that are tried for a point, until one holds it
#: Distances to a triangle over its size: round-off, what a scan's rounding leaves, and the most.
_ON_SURFACE, _CLOSE, _NEAR_SURFACE = 1e-9, 0.01, 0.25


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the scalar products along a last axis of length 3, added in a fixed order."""
    x, y, z = (first[..., k] * second[..., k] for k in range(3))
    return x + y + z


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(dot(vectors, vectors))[..., None]


class Polyhedron:
    """A control mesh, subdivided `LEVELS` times.

    Parameters
    ----------
    points : (V, 3) ndarray
    triangles : (T, 3) ndarray of int
        The control mesh, consistently oriented; outward if it is closed.
    creases : (S, 2) ndarray of int
        Its edges that stay sharp, besides those of the boundary.

    Attributes
    ----------
    levels : list of LoopLevel
        The connectivity of the control mesh and of each subdivision.
    points, triangles : ndarray
        The finest mesh.
    """

    def __init__(self, points: np.ndarray, triangles: np.ndarray, creases: np.ndarray) -> None:
        triangles = triangles.astype(np.int64)
        _check_control_mesh(points, triangles, creases)
        sides = boundary_sides(triangles)
        edges = np.column_stack([triangles.flat[sides], np.roll(triangles, -1, axis=1).flat[sides]])
        self.is_closed = not len(edges)
        self.levels = [LoopLevel(len(points), triangles, np.vstack([creases, edges]))]
        fixed = np.rint(points.astype(float) * _UNITS).astype(np.int64)
        for _ in range(LEVELS):
            self.levels.append(self.levels[-1].finer())
            fixed = self.levels[-1].refine(fixed)
        self.points, self.triangles = fixed / _UNITS, self.levels[-1].triangles

    @cached_property
    def area_vectors(self) -> np.ndarray:
        """Each triangle's normal (T, 3), with its area as the length."""
        a, b, c = (self.points[corner] for corner in self.triangles.T)
        return np.cross(b - a, c - a) / 2

    @cached_property
    def areas(self) -> np.ndarray:
        return np.sqrt(dot(self.area_vectors, self.area_vectors))

    @cached_property
    def parts(self) -> np.ndarray:
        """The number (T,) of each triangle's connected component."""
        control = self.levels[0]
        labels = mesh_components(control.count, control.triangles)
        return np.repeat(labels[control.triangles[:, 0]], 4**LEVELS)

    @cached_property
    def boundary(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The boundary's edges (B, 2), their triangles (B,) and their outward conormals (B, 3)."""
        sides = np.empty(0, dtype=int) if self.is_closed else boundary_sides(self.triangles)
        faces, corners = np.divmod(sides, 3)
        starts, ends = (self.triangles[faces, (corners + k) % 3] for k in (0, 1))
        outward = np.cross(self.points[ends] - self.points[starts], self.area_vectors[faces])
        return np.column_stack([starts, ends]), faces, unit(outward)

    def at(self, values: np.ndarray, faces: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Interpolate vertex values (V, k) at the barycentric `shares` (N, 3) of these faces."""
        return dot(values[self.triangles[faces]].swapaxes(1, 2), shares[:, None])

    def vertex_values(self, stored: Mapping[str, np.ndarray]) -> np.ndarray:
        """Decode stored functions into their values (V, k) at the finest vertices.

        ``level0`` holds their control values, in integer multiples of ``step`` (k,). ``level1`` and
        so on are added after each subdivision. They are mostly 0, so they compress well.
        """
        values = STEP_PARTS * stored["level0"].astype(np.int64)
        for number, level in enumerate(self.levels[1:], 1):
            values = level.refine(values) + STEP_PARTS * stored[f"level{number}"].astype(np.int64)
        return values * (stored["step"] / STEP_PARTS)

    @cached_property
    def _centers(self) -> NeighborSearch:
        a, b, c = (self.points[corner] for corner in self.triangles.T)
        return NeighborSearch((a + b + c) / 3, balanced=False)

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the triangles (N,) that hold these points, and their barycentric shares (N, 3)."""
        faces, shares = np.zeros(len(points), dtype=int), np.zeros((len(points), 3))
        misses = np.full(len(points), np.inf)
        for count in _CANDIDATES:
            rows = np.flatnonzero(misses > (_ON_SURFACE if count < _CANDIDATES[-1] else _CLOSE))
            near = self._centers.query(points[rows], count)[1]
            offsets = self.points[self.triangles[near]] - points[rows, None, None]
            normals, areas = unit(self.area_vectors[near]), self.areas[near]
            opposite = np.cross(np.roll(offsets, -1, axis=2), np.roll(offsets, -2, axis=2))
            found = dot(opposite, normals[:, :, None]) / (2 * areas[..., None])
            height = np.abs(dot(offsets[:, :, 0], normals)) / np.sqrt(areas)
            miss = height + np.maximum(-found.min(axis=2), 0)
            best = np.arange(len(rows)), miss.argmin(axis=1)
            faces[rows], shares[rows], misses[rows] = near[best], found[best], miss[best]
        if off := np.count_nonzero(misses > _NEAR_SURFACE):
            raise InputError(f"{off} of the {len(points)} points are not on the surface")
        return faces, shares


def _check_control_mesh(points: np.ndarray, triangles: np.ndarray, creases: np.ndarray) -> None:
    if (points.shape[1:], triangles.shape[1:], creases.shape[1:]) != ((3,), (3,), (2,)):
        raise InputError("a control mesh has points (V, 3), triangles (T, 3) and creases (S, 2)")
    if not np.abs(points).max(initial=0) < _LARGEST:
        raise InputError(f"a control mesh's coordinates must lie within {_LARGEST:,} of 0")
    if not np.array_equal(np.unique(triangles), np.arange(len(points))):
        raise InputError("a control mesh's triangles must use all of its points, counted from 0")
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    if len(np.unique(starts << 32 | ends)) < len(starts):
        raise InputError(
            "a control mesh's triangles must be oriented alike, and two at most at an edge"
        )
    if not np.isin(edge_keys(*creases.T), edge_keys(starts, ends)).all():
        raise InputError("a control mesh's creases must be among its edges")
