"""Quadrature weights from the points alone: Voronoi cells in each point's tangent plane."""

import itertools

import numpy as np

from pdebench.geometry.frames import local_frames
from pdebench.geometry.search import NeighborSearch, neighbors
from pdebench.geometry.spacing import neighborhood_radii, unit_ball_volume
from pdebench.method.case_parts import Boundary
from pdebench.support.compiling import jit
from pdebench.support.threads import for_rows

_CELL_RADIUS = 0.75  # in neighbourhood radii; smaller clips true cells, larger inflates open ones
_RAYS_PER_SIDE = {2: 1, 3: 6, 4: 3}  # by dimension, else 2; more are more accurate and slower


def volume_weights(points: np.ndarray, dim: int, boundary: Boundary | None = None) -> np.ndarray:
    """Compute quadrature weights for a cloud, as the volumes of approximate Voronoi cells.

    The weights w approximate integrals over the manifold::

        integral of f  ~  sum_i w_i f(x_i).

    The cell of x_i is the part of its tangent plane that is closer to x_i than to its 16 + 8 `dim`
    nearest neighbours, within 0.75 times the distance to the farthest of them. On a surface the
    cell is a polygon, whose area is exact. In other dimensions its volume is integrated along rays,
    which is exact on curves and accurate to about 1% otherwise.

    Parameters
    ----------
    points : (N, n) ndarray
        Distinct points.
    dim : int
        The dimension of the manifold. For 0, every weight is 1.
    boundary : Boundary, optional
        Boundary points with outward conormals, at which the cells are cut off. Without it, the
        weights next to the boundary of a surface are too large.

    Returns
    -------
    (N,) ndarray
        The length, area or volume that each point stands for.

    References
    ----------
    C. Luo, J. Sun and Y. Wang, "Integral estimation from point cloud in d-dimensional space: a
    geometric view", Symposium on Computational Geometry, 2009.

    Examples
    --------
    >>> import numpy as np
    >>> import pdebench
    >>> angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    >>> circle = np.column_stack([np.cos(angles), np.sin(angles)])
    >>> print(f"{pdebench.volume_weights(circle, 1).sum():.2f}")
    6.28
    """
    if dim == 0 or len(points) == 1:
        return np.ones(len(points))
    near = neighbors(points, 16 + 8 * dim)
    frames = local_frames(points, near[:, : 2 + 4 * dim**2], dim)
    boundary_planes = _boundary_planes(points, frames, near, boundary)
    volumes = np.empty(len(points))
    inputs = (np.asarray(points, dtype=float), near, frames, boundary_planes, *_rays(dim))
    for_rows(_cell_volumes, len(points), inputs, (volumes,))
    return volumes


def _boundary_planes(
    points: np.ndarray, frames: np.ndarray, near: np.ndarray, boundary: Boundary | None
) -> np.ndarray:
    """Return rows (normal, offset), (N, dim + 1), of the half spaces that the boundary sets.

    In a point's tangent coordinates y, its cell lies in normal . y <= offset. A point far from the
    boundary gets 0 <= 1, which always holds.
    """
    planes = np.zeros((len(points), frames.shape[2] + 1))
    planes[:, -1] = 1.0
    if boundary is None or not len(boundary):
        return planes
    distance, nearest = NeighborSearch(boundary.points).closest(points)
    rows = np.flatnonzero(distance <= neighborhood_radii(points, near))
    conormals = boundary.conormals[nearest[rows]]
    depth = ((boundary.points[nearest[rows]] - points[rows]) * conormals).sum(axis=1)
    rows, conormals, depth = rows[depth >= 0], conormals[depth >= 0], depth[depth >= 0]
    planes[rows] = np.column_stack([np.einsum("na,nad->nd", conormals, frames[rows]), depth])
    return planes


def _rays(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Return unit directions through a grid on a cube, and their shares of the unit ball."""
    side = _RAYS_PER_SIDE.get(dim, 2)
    ticks = (2 * np.arange(side) + 1) / side - 1
    face = np.array(list(itertools.product([-1.0, 1.0], *[ticks] * (dim - 1))))
    rays = np.concatenate([np.roll(face, axis, axis=1) for axis in range(dim)])
    length = np.linalg.norm(rays, axis=1)
    return rays / length[:, None], unit_ball_volume(dim) * length**-dim / (length**-dim).sum()


@jit(error_model="numpy")
def _polygon_area(planes: np.ndarray, radius: float, polygon: np.ndarray, cut: np.ndarray) -> float:
    """Return the area of a regular 12-gon after clipping by half planes (Sutherland-Hodgman).

    `polygon` and `cut` are work arrays for the corners before and after each clip.
    """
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
    """Return a cell's volume as the sum over the rays of share * length^dim.

    A ray ends at the first plane that it meets, or at `radius`. A ray that meets no plane points
    out of the cloud, and adds nothing.
    """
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
    boundary_planes: np.ndarray,
    rays: np.ndarray,
    shares: np.ndarray,
    volumes: np.ndarray,
) -> None:
    """Fill `volumes[start:stop]`.

    Plane 0 is the boundary's. Plane j is where the bisector in R^n between the point and its
    neighbour j meets the tangent plane.
    """
    k, n, dim = near.shape[1], points.shape[1], frames.shape[2]
    planes = np.empty((k, dim + 1))
    polygon, cut = np.empty((2 * k + 16, 2)), np.empty((2 * k + 16, 2))
    for i in range(start, stop):
        squared_distance = 0.0
        for e in range(dim + 1):
            planes[0, e] = boundary_planes[i, e]
        for j in range(1, k):
            planes[j] = 0.0
            squared_distance = 0.0
            for a in range(n):
                offset = points[near[i, j], a] - points[i, a]
                squared_distance += offset**2
                for e in range(dim):
                    planes[j, e] += offset * frames[i, a, e]
            planes[j, dim] = squared_distance / 2
        radius = _CELL_RADIUS * np.sqrt(squared_distance)
        if dim == 2:
            volumes[i] = _polygon_area(planes, radius, polygon, cut)
        else:
            volumes[i] = _ray_volume(planes, radius, rays, shares)
