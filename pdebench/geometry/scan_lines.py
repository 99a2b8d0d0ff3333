"""Surfaces that are scanned in lines, along which the points are much closer than across."""

import numpy as np

from pdebench.geometry import clouds
from pdebench.geometry.meshes import edges_of
from pdebench.geometry.search import NeighborSearch, components, neighbors
from pdebench.geometry.thinning import thin_cloud
from pdebench.geometry.triangulation.cloud import NEIGHBORS

_THINNING_SLACK = 1.4  # a pass halves the points, so this stops at the count nearest the target
_END_NEIGHBORS = 5  # at a line's end these are all on one side; fewer are so by chance
_STEEP = 0.7  # cosine; a shallower angle to the next line is that of a rounded end


def even_rows(points: np.ndarray, ratio: float) -> np.ndarray:
    """Return the rows of an evenly spaced subset of scan lines that are `ratio` steps apart.

    The lines keep their ends. With a ratio of 1, all rows are returned.
    """
    rows = np.arange(len(points))
    if ratio == 1:
        return rows
    offsets = points[neighbors(points, _END_NEIGHBORS)[:, 1:]] - points[:, None]
    cosines = np.einsum("nka,na->nk", *map(clouds.normalized, (offsets, offsets[:, 0])))
    is_end = cosines.min(axis=1) > -0.5
    while (len(rows) - is_end.sum() / 2) > _THINNING_SLACK * len(points) / ratio:
        fewer = rows[thin_cloud(points[rows], is_end[rows], k=3)]
        if len(fewer) == len(rows):
            break
        rows = fewer
    return rows


def split_edges(points: np.ndarray, triangles: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the triangles after each of the points `rows` is inserted into its nearest edge."""
    edges = edges_of(triangles)[0]
    near = neighbors(points[edges].mean(axis=1), NEIGHBORS, queries=points[rows])
    starts = points[edges[near, 0]]
    sides, offsets = points[edges[near, 1]] - starts, points[rows, None] - starts
    shares = (offsets * sides).sum(axis=2) / (sides**2).sum(axis=2)
    gaps = np.linalg.norm(offsets - shares.clip(0, 1)[:, :, None] * sides, axis=2)
    best = np.arange(len(rows)), gaps.argmin(axis=1)
    order = np.argsort(shares[best])
    between: dict[tuple[int, int], list[int]] = {}
    for (a, b), row in zip(edges[near[best][order]].tolist(), rows[order].tolist(), strict=True):
        between.setdefault((a, b), []).append(row)
    between |= {(b, a): inner[::-1] for (a, b), inner in between.items()}
    pending, done = triangles.tolist(), []
    while pending:
        corners = pending.pop()
        for a, b, c in (corners[k:] + corners[:k] for k in range(3)):
            if inner := between.get((a, b)):
                pending += [[p, q, c] for p, q in zip([a, *inner], [*inner, b], strict=True)]
                break
        else:
            done.append(corners)
    return np.array(done)


def without_end_caps(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return the triangles without those that span one line at a steep angle to the next line.

    They close the end of a tube, though no line was scanned there. Triangles with points of
    their own are a scanned face, and stay.
    """
    lines = components(points, 3)[triangles]
    is_cap = np.ptp(lines, axis=1) == 0
    for line in np.unique(lines[is_cap, 0]):
        own = is_cap & (lines[:, 0] == line)
        beside = ~own & ((lines == line).sum(axis=1) == 2)
        corners = points[triangles[own]].reshape(-1, points.shape[1])
        plane = np.linalg.svd(corners - corners.mean(axis=0), full_matrices=False)[2][:2]
        weights = np.where(lines[beside] == line, -0.5, 1.0)
        rays = clouds.normalized(np.einsum("tk,tka->ta", weights, points[triangles[beside]]))
        is_empty = beside.any() and np.isin(triangles[own], triangles[~own]).all()
        is_cap[own] = is_empty and np.linalg.norm(rays @ plane.T, axis=1).mean() < _STEEP
    return triangles[~is_cap]


def marked_conormals(
    points: np.ndarray, dim: int, rows: np.ndarray, even: np.ndarray
) -> np.ndarray:
    """Return the conormals (M, n) at the boundary points `rows`, estimated on the `even` rows."""
    if not len(rows):
        return points[:0]
    nearest = NeighborSearch(points[even]).closest(points[rows])[1]
    own, back = np.unique(nearest, return_inverse=True)
    return clouds.estimate_conormals(points[even], dim, own)[back]
