"""What can be told about a bare cloud: dimension, edge, conormals, scan lines."""

import numpy as np
from scipy.spatial import cKDTree

from pdebench.geometry.fitting import local_fit
from pdebench.geometry.frames import local_frames
from pdebench.geometry.search import graph_components, neighbors, probe_rows

FEWEST_POINTS = 10
#: Rows, and their outward conormals.
Edge = tuple[np.ndarray, np.ndarray]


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
        rays = unit(local)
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
    return rows, unit(np.einsum("mk,mka->ma", alike, adjacent))


def _widest_gap(rays: np.ndarray) -> np.ndarray:
    """(R, d): the direction opposite the mean ray, turned away from the rays nearest to it."""
    axis = unit(-rays.sum(axis=1))
    rows = np.flatnonzero(np.einsum("nkd,nd->nk", rays, axis).max(axis=1) < 0.85)
    for step in 0.2 * 0.85 ** np.arange(25):
        nearest = np.einsum("nkd,nd->nk", rays[rows], axis[rows]).argmax(axis=1)
        axis[rows] = unit(axis[rows] - step * rays[rows, nearest])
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
    conormals = unit(away)
    if dim == 2:
        _across_slits(points, rows, fit.neighbors, tangent, conormals)
    return conormals


def _across_slits(
    points: np.ndarray,
    rows: np.ndarray,
    near: np.ndarray,
    tangent: np.ndarray,
    conormals: np.ndarray,
) -> None:
    """Mend the conormals of marked points that have neighbours all round: they face a slit.

    The other bank is marked, and the point's own inner neighbours are the nearest unmarked ones.
    """
    offsets = points[near[:, 1:]] - points[rows, None]
    lengths = np.linalg.norm(offsets, axis=2, keepdims=True)
    rays = offsets @ tangent
    banks = (np.einsum("mka,ma->mk", unit(rays), conormals) > 0.5).mean(axis=1) > 0.15
    banks |= np.linalg.norm(rays.mean(axis=1), axis=1) < 0.15 * lengths.mean(axis=(1, 2))
    if banks.sum() < 4:
        return
    signs = np.where(np.isin(near[:, 1:], rows), 1, -1)[:, :, None]
    rough = unit((signs * unit(rays) * (lengths[:, :1] / lengths) ** 4).sum(axis=1))
    conormals[banks] = rough[banks]
    beside = neighbors(points[rows], 9)
    steps = points[rows[beside]] - points[rows, None]
    own = banks[beside] & (np.einsum("mka,ma->mk", rough[beside], rough) > 0)
    along = np.linalg.svd(steps * own[:, :, None], full_matrices=False)[2][:, 0]
    straight = banks & (own.sum(axis=1) > 1)
    conormals[straight] = unit(rough - along * (along * rough).sum(axis=1, keepdims=True))[straight]
    # Where a bank meets the rest of the edge, the corner faces both ways.
    behind = banks[beside] & (np.einsum("mka,ma->mk", unit(steps), conormals) < -0.9)
    corners = np.flatnonzero(~banks & behind.any(axis=1))
    bank = beside[corners, behind[corners].argmax(axis=1)]
    conormals[corners] = unit(conormals[corners] + conormals[bank])


def completed(points: np.ndarray, dim: int, marked: Edge, found: Edge) -> Edge:
    """The marked rows and conormals, and then those of the found edge that lies elsewhere.

    An inner point may see past the marked ones, but has them on either side, facing its way.
    """
    rest = ~np.isin(found[0], marked[0])
    if dim > 1 and len(marked[0]) > 1 and rest.any():
        near = cKDTree(points[marked[0]]).query(points[found[0]], min(4, len(marked[0])))[1]
        offsets = points[marked[0][near]] - points[found[0], None]
        flanked = (np.einsum("mka,ma->mk", offsets, offsets[:, 0]) < 0).any(axis=1)
        rest &= ~(flanked & ((marked[1][near[:, 0]] * found[1]).sum(axis=1) > 0.7))
        rest &= rest.sum() >= 3
    return np.r_[marked[0], found[0][rest]], np.r_[marked[1], found[1][rest]]


def line_ratio(points: np.ndarray) -> float:
    """For a surface that is scanned in lines, their distance over that of their points; else 1.

    Most points of such a cloud have a parallel line on either side, as those of a curve have not.
    """
    near = neighbors(points, 160, probe_rows(points, 200))
    if points.shape[1] < 2 or near.shape[1] < 40:
        return 1.0
    offsets = points[near[:, 1:]] - points[near[:, :1]]
    lengths, rays = np.linalg.norm(offsets, axis=2), unit(offsets)
    along = local_frames(points, near[:, :5], 1)[:, :, 0]
    cosines = np.abs(np.einsum("rka,ra->rk", rays, along))
    if np.median(cosines[:, :4].min(axis=1)) < 0.8:
        return 1.0
    each, steps = np.arange(len(near)), lengths[:, 3] / 2
    first = (cosines < 0.3).argmax(axis=1)
    opposite = (cosines < 0.3) & (np.einsum("rka,ra->rk", rays, rays[each, first]) < -0.5)
    theirs = local_frames(points, neighbors(points, 5, near[each, first + 1]), 1)[:, :, 0]
    ratios = lengths[each, first] / steps
    lined = opposite.any(axis=1) & (np.abs((theirs * along).sum(axis=1)) > 0.9) & (ratios < 25)
    return float(np.median(ratios[lined])) if lined.mean() > 0.45 else 1.0


def edge_loops(points: np.ndarray, rows: np.ndarray, dim: int) -> np.ndarray:
    """(M,) labels: points of the edge are joined if they lie within a few steps along it."""
    if dim == 1 or len(rows) < 3:
        return np.arange(len(rows))
    near = neighbors(points[rows], 8)
    lengths = np.linalg.norm(points[rows[near]] - points[rows, None], axis=2)
    joined = lengths <= 2.5 * np.median(lengths[:, 2][near], axis=1)[:, None]
    return graph_components(len(rows), np.nonzero(joined)[0], near[joined])


def unit(vectors: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(length > 0, length, 1)
