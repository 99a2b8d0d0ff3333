"""Quadrature weights from the points alone: Voronoi cells in each point's tangent plane."""

import itertools
import math

import numpy as np

from pdebench.geometry.frames import local_frames
from pdebench.geometry.search import neighbors
from pdebench.method.case import Boundary
from pdebench.support.compiling import jit
from pdebench.support.threads import for_rows


def volume_weights(points: np.ndarray, dim: int, boundary: Boundary | None = None) -> np.ndarray:
    """(N,): the volume of each point's cell, cut off at the boundary if that is given.

    Cells of surfaces are exact polygons. In other dimensions they are integrated along rays,
    which is exact on curves and good to about 1% above. Points of dimension 0 weigh 1 each.
    """
    if dim == 0 or len(points) == 1:
        return np.ones(len(points))
    near = neighbors(points, 16 + 8 * dim)
    frames = local_frames(points, near[:, : 2 + 4 * dim**2], dim)
    walls = _walls(points, frames, near, boundary)
    volumes = np.empty(len(points))
    inputs = (np.asarray(points, dtype=float), near, frames, walls, *_rays(dim))
    for_rows(_cell_volumes, len(points), inputs, (volumes,))
    return volumes


def _walls(
    points: np.ndarray, frames: np.ndarray, near: np.ndarray, boundary: Boundary | None
) -> np.ndarray:
    """(N, dim + 1): the half space normal . y <= offset that the nearest boundary point sets."""
    walls = np.zeros((len(points), frames.shape[2] + 1))
    walls[:, -1] = 1.0
    if boundary is None or not len(boundary):
        return walls
    from scipy.spatial import cKDTree

    distance, nearest = cKDTree(boundary.points).query(points)
    rows = np.flatnonzero(distance <= np.linalg.norm(points[near[:, -1]] - points, axis=1))
    conormals = boundary.conormals[nearest[rows]]
    depth = ((boundary.points[nearest[rows]] - points[rows]) * conormals).sum(axis=1)
    rows, conormals, depth = rows[depth >= 0], conormals[depth >= 0], depth[depth >= 0]
    walls[rows] = np.column_stack([np.einsum("na,nad->nd", conormals, frames[rows]), depth])
    return walls


def _rays(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Directions through a grid on the faces of a cube, and their share of the ball's volume."""
    side = {2: 1, 3: 6, 4: 3}.get(dim, 2)
    ticks = (2 * np.arange(side) + 1) / side - 1
    face = np.array(list(itertools.product([-1.0, 1.0], *[ticks] * (dim - 1))))
    rays = np.concatenate([np.roll(face, axis, axis=1) for axis in range(dim)])
    length = np.linalg.norm(rays, axis=1)
    ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    return rays / length[:, None], ball * length**-dim / (length**-dim).sum()


@jit(error_model="numpy")
def _polygon_area(planes: np.ndarray, radius: float, polygon: np.ndarray, cut: np.ndarray) -> float:
    """Clip a 12-gon by each half plane in turn."""
    count = 12
    for v in range(count):
        polygon[v, 0] = radius * np.cos(np.pi * v / 6)
        polygon[v, 1] = radius * np.sin(np.pi * v / 6)
    for p in range(len(planes)):
        kept = 0
        for v in range(count):
            w = v + 1 if v + 1 < count else 0
            here = planes[p, 0] * polygon[v, 0] + planes[p, 1] * polygon[v, 1] - planes[p, 2]
            there = planes[p, 0] * polygon[w, 0] + planes[p, 1] * polygon[w, 1] - planes[p, 2]
            if here <= 0 and kept < len(cut):
                cut[kept, 0], cut[kept, 1] = polygon[v, 0], polygon[v, 1]
                kept += 1
            if (here <= 0) != (there <= 0) and kept < len(cut):
                for a in range(2):
                    share = here / (here - there)
                    cut[kept, a] = polygon[v, a] + share * (polygon[w, a] - polygon[v, a])
                kept += 1
        polygon, cut, count = cut, polygon, kept
    area = 0.0
    for v in range(count):
        w = (v + 1) % count
        area += (polygon[v, 0] * polygon[w, 1] - polygon[w, 0] * polygon[v, 1]) / 2
    return area


@jit(error_model="numpy")
def _ray_volume(planes: np.ndarray, radius: float, rays: np.ndarray, shares: np.ndarray) -> float:
    """Each ray ends at the first plane that it meets. One that meets none is outside the cloud."""
    dim, volume = rays.shape[1], 0.0
    for r in range(len(rays)):
        reach = np.inf
        for p in range(len(planes)):
            slope = 0.0
            for e in range(dim):
                slope += planes[p, e] * rays[r, e]
            if slope > 0:
                reach = min(reach, planes[p, dim] / slope)
        if reach < np.inf:
            volume += shares[r] * min(reach, radius) ** dim
    return volume


@jit(error_model="numpy")
def _cell_volumes(
    start: int,
    stop: int,
    points: np.ndarray,
    near: np.ndarray,
    frames: np.ndarray,
    walls: np.ndarray,
    rays: np.ndarray,
    shares: np.ndarray,
    volumes: np.ndarray,
) -> None:
    k, n, dim = near.shape[1], points.shape[1], frames.shape[2]
    planes = np.empty((k, dim + 1))
    polygon, cut = np.empty((2 * k + 16, 2)), np.empty((2 * k + 16, 2))
    for i in range(start, stop):
        chord = 0.0
        for e in range(dim + 1):
            planes[0, e] = walls[i, e]
        for j in range(1, k):  # the bisector in space, met with the tangent plane
            planes[j] = 0.0
            chord = 0.0
            for a in range(n):
                offset = points[near[i, j], a] - points[i, a]
                chord += offset**2
                for e in range(dim):
                    planes[j, e] += offset * frames[i, a, e]
            planes[j, dim] = chord / 2
        radius = 0.75 * np.sqrt(chord)
        if dim == 2:
            volumes[i] = _polygon_area(planes, radius, polygon, cut)
        else:
            volumes[i] = _ray_volume(planes, radius, rays, shares)
