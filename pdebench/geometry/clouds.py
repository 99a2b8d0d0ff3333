"""What can be told about a bare cloud: dimension, edge, conormals, bridged sheets."""

import numpy as np

from pdebench.geometry.fitting import local_fit
from pdebench.geometry.frames import local_frames
from pdebench.geometry.search import neighbors, probe_rows

FEWEST_POINTS = 10


def estimate_dimension(points: np.ndarray) -> int:
    """The median number of large principal variances in a neighbourhood.

    A coarse surface, or two sheets that lie close, looks solid at the middle scale. It is a
    surface if it looks like one at a finer or at a coarser scale.
    """
    near = neighbors(points, 256, probe_rows(points, 400))

    def at(k: int, share: float) -> int:
        patch = points[near[:, : max(min(k, len(points) // 4), 4)]]
        variances = np.linalg.svd(patch - patch.mean(axis=1, keepdims=True), compute_uv=False) ** 2
        return int(np.median((variances > share * variances[:, :1]).sum(axis=1)))

    dim = at(32, 0.12)
    if dim == 3 and (at(10, 0.12) < 3 or (len(points) >= 1024 and at(256, 0.12) < 3)):
        return 2
    return max(dim, 1)


def open_edge(points: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows with no neighbour in a cone of 120 degrees along the manifold, and its axis.

    A few such rows on a surface are sharp tips rather than an edge, and are not reported.
    """
    found = []
    for rows in np.array_split(np.arange(len(points)), len(points) // 50_000 + 1):
        near = neighbors(points, min(16 + 16 * dim, max(len(points) // 4, 4)), rows)
        frames = local_frames(points, near[:, : max(near.shape[1] // 2, 2 * dim + 1)], dim)
        local = (points[near[:, 1:]] - points[near[:, :1]]) @ frames
        rays = _unit(local)
        outward = _widest_gap(rays)
        empty = (np.einsum("nkd,nd->nk", rays, outward).max(axis=1) < 0.5) & outward.any(axis=1)
        found.append((rows[empty], np.einsum("nad,nd->na", frames[empty], outward[empty])))
    rows, conormals = map(np.concatenate, zip(*found, strict=True))
    if dim == 1:
        return rows, conormals
    if len(rows) < 8:
        return rows[:0], conormals[:0]
    # One neighbourhood's axis is noisy, so it is averaged along the edge, but not round a corner.
    adjacent = conormals[neighbors(points[rows], 9)]
    alike = np.einsum("mka,ma->mk", adjacent, conormals) > 0.8
    return rows, _unit(np.einsum("mk,mka->ma", alike, adjacent))


def _widest_gap(rays: np.ndarray) -> np.ndarray:
    """(R, d): the direction opposite the mean ray, turned away from the rays nearest to it."""
    axis = _unit(-rays.sum(axis=1))
    rows = np.flatnonzero(np.einsum("nkd,nd->nk", rays, axis).max(axis=1) < 0.85)
    for step in 0.2 * 0.85 ** np.arange(25):
        nearest = np.einsum("nkd,nd->nk", rays[rows], axis[rows]).argmax(axis=1)
        axis[rows] = _unit(axis[rows] - step * rays[rows, nearest])
    return axis


def strays(points: np.ndarray) -> np.ndarray:
    """(N,) mask of the points, alone or in twos or threes, that lie far from all others."""
    near = neighbors(points, 16)
    third = near[:, min(3, near.shape[1] - 1)]
    radius = np.linalg.norm(points[near[:, -1]] - points, axis=1)
    return np.linalg.norm(points[third] - points, axis=1) > 6 * radius[third]


def estimate_conormals(points: np.ndarray, dim: int, rows: np.ndarray) -> np.ndarray:
    """(M, n): tangent to the manifold, normal to the marked rows, away from the neighbours."""
    fit = local_fit(points, dim, rows, degree=3)
    tangent = fit.jet.jacobian @ fit.jet.inverse
    away = np.einsum(
        "nab,nb->na", tangent, (points[rows, None] - points[fit.neighbors]).sum(axis=1)
    )
    if dim > 1 and len(rows) > 2 * dim:
        along = tangent @ local_fit(points[rows], dim - 1, k=3 if dim == 2 else None).jet.jacobian
        away -= np.einsum("nad,ndb,nb->na", along, np.linalg.pinv(along), away)
    return _unit(away)


def bridged_share(points: np.ndarray, dim: int) -> float:
    """The share of neighbourhoods that no single smooth sheet fits."""
    if dim == points.shape[1] or len(points) < 100:
        return 0.0
    fit = local_fit(points, dim, probe_rows(points, 2000), degree=3, k=max(16, 8 * dim**2))
    rough = (fit.misfit > 0.015).mean()  # sheets much closer than the spacing, if nearly all are
    return float(rough if rough > 0.75 else (fit.misfit > 0.05).mean())


def _unit(vectors: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(length > 0, length, 1)
