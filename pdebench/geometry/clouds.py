"""Estimates from a cloud without cells: dimension, boundary, conormals, outliers, scan lines.

Shapes: N points in R^n on a manifold of dimension d, of which M lie on the boundary.
"""

import numpy as np

from pdebench.geometry.fitting import LocalFit, local_fit
from pdebench.geometry.frames import local_frames
from pdebench.geometry.search import NeighborSearch, graph_components, neighbors, probe_rows
from pdebench.geometry.spacing import neighborhood_radii

FEWEST_POINTS = 10  # fewer do not determine a dimension and a tangent plane
_VARIANCE_SHARE = 0.12  # lower takes curvature for a dimension; higher misses uneven sampling
_NEAR_SHARE = 0.17  # the same among 10 points, where a solid gives 0.23 and a rough sheet 0.13
_EMPTY_CONE = 0.5  # cosine of the half angle; a narrower cone also fits the gaps of random points
_PARALLEL = 0.8  # cosine; lower tolerates more noise, but also averages around corners
_OUTLIER_DISTANCE = 6  # in neighbourhood radii; lower also removes the sparse part of graded clouds
#: A point floats if its neighbourhood is `_SPARSER` times as wide as a sheet's, and its height over
#: that exceeds the sheet's standard deviation along itself, which is about 1.5 spacings, and this
#: multiple of the one across. Lower figures also remove the tips of a coarse shape.
_SPARSER, _FLOATING_NOISE = 1.15, 6.0
#: It must also lie off the plane of its own nearest points, by this multiple of their standard
#: deviation along it. That keeps the vertices of a curved, graded mesh, which reach 0.6.
_OFF_OWN_PLANE = 0.7
_OUTLIER_PASSES = 3
_SURROUNDED = 0.5  # the length of the mean direction to the neighbours: 0.64 at a straight edge
_FEWEST_FOR_SHEETS = 200  # in a smaller cloud, 32 points are no small patch
_SLIT_SHARE = 0.15  # lower finds wider slits, but takes a concave boundary for one
_MAX_LINE_RATIO = 25  # scan lines that are more steps apart are taken for separate curves
_LINED_SHARE = 0.45  # of the probes; lower accepts patchier scans, but also coiled curves
_ACROSS_LINE = 0.3  # cosine to a scan line; higher finds the next line sooner, but more obliquely
_ALIGNED = 0.9  # cosine; lower accepts more curved lines and slits, but also unrelated directions
_LOOP_GAP = 2.5  # in boundary spacings; higher bridges gaps, but joins loops that lie close
#: The rows (M,) of the boundary points, and their outward unit conormals (M, n).
BoundaryRows = tuple[np.ndarray, np.ndarray]


def estimate_dimension(points: np.ndarray) -> int:
    """Estimate the manifold's dimension by local principal component analysis.

    The estimate is the median, over probe points, of the number of principal variances of 32
    neighbours that exceed `_VARIANCE_SHARE` times the largest. A coarse surface, or two close
    sheets, gives 3 at that scale, so 3 becomes 2 if 10 or 256 neighbours give less than 3.
    A strip that is a few points wide gives 1, so 1 becomes 2 if 10 neighbours give 2.
    """
    near = neighbors(points, 256, probe_rows(points, 400))

    def local_dimension(k: int, share: float = _VARIANCE_SHARE) -> int:
        patch = points[near[:, : max(min(k, len(points) // 4), 4)]]
        variances = np.linalg.svd(patch - patch.mean(axis=1, keepdims=True), compute_uv=False) ** 2
        return int(np.median((variances > share * variances[:, :1]).sum(axis=1)))

    dim = local_dimension(32)
    nearest = local_dimension(10, _NEAR_SHARE)
    if (dim == 3 and nearest < 3) or (dim == 1 and nearest == 2):
        return 2
    if dim == 3 and len(points) >= 1024 and local_dimension(256) < 3:
        return 2
    return max(dim, 1)


def detect_boundary(points: np.ndarray, dim: int) -> BoundaryRows:
    """Detect the boundary points of a curve or a solid, and estimate their conormals.

    A point is on the boundary if a cone of 120 degrees in its tangent plane holds none of its
    neighbours. The cone's axis is noisy, so the conormal is its mean over those nearby boundary
    points whose axes are nearly parallel, which keeps corners sharp.
    """
    found = []
    for rows in np.array_split(np.arange(len(points)), len(points) // 50_000 + 1):
        near = neighbors(points, min(16 + 16 * dim, max(len(points) // 4, 4)), rows)
        frames = local_frames(points, near[:, : max(near.shape[1] // 2, 2 * dim + 1)], dim)
        local = (points[near[:, 1:]] - points[near[:, :1]]) @ frames
        rays = normalized(local)
        outward = _emptiest_direction(rays)
        cosines = np.einsum("nkd,nd->nk", rays, outward)
        empty = (cosines.max(axis=1) < _EMPTY_CONE) & outward.any(axis=1)
        found.append((rows[empty], np.einsum("nad,nd->na", frames[empty], outward[empty])))
    rows, conormals = map(np.concatenate, zip(*found, strict=True))
    if dim == 1:
        return rows, conormals
    if len(rows) < FEWEST_POINTS:  # they are the sharp tips of a closed manifold
        return rows[:0], conormals[:0]
    adjacent = conormals[neighbors(points[rows], 9)]
    alike = np.einsum("mka,ma->mk", adjacent, conormals) > _PARALLEL
    return rows, normalized(np.einsum("mk,mka->ma", alike, adjacent))


def _emptiest_direction(rays: np.ndarray) -> np.ndarray:
    """Return unit vectors (R, d) that make a large angle with all the unit `rays` (R, k, d).

    Each starts opposite the mean ray. Unless a ray is already within 32 degrees of it, it takes 25
    steps of decreasing length away from whichever ray is nearest.
    """
    axis = normalized(-rays.sum(axis=1))
    rows = np.flatnonzero(np.einsum("nkd,nd->nk", rays, axis).max(axis=1) < 0.85)
    for step in 0.2 * 0.85 ** np.arange(25):
        nearest = np.einsum("nkd,nd->nk", rays[rows], axis[rows]).argmax(axis=1)
        axis[rows] = normalized(axis[rows] - step * rays[rows, nearest])
    return axis


def outlier_mask(points: np.ndarray) -> np.ndarray:
    """Return the (N,) mask of outliers: points, alone or in twos or threes, far from the rest.

    The distance to the third neighbour is compared with the radius of that neighbour's own 16
    neighbours. In R^3, a point that floats above a sheet of others is an outlier too.
    """
    is_outlier = np.zeros(len(points), dtype=bool)
    for _ in range(_OUTLIER_PASSES):  # an outlier can hide another beside it
        rows = np.flatnonzero(~is_outlier)
        is_outlier[rows] = _outliers_once(points[rows])
        if not is_outlier[rows].any():
            break
    return is_outlier


def _outliers_once(points: np.ndarray) -> np.ndarray:
    near = neighbors(points, 16)
    third, radius = near[:, :4][:, -1], neighborhood_radii(points, near)
    is_far = neighborhood_radii(points, near[:, :4]) > _OUTLIER_DISTANCE * radius[third]
    if points.shape[1] == 3 and len(points) > _FEWEST_FOR_SHEETS:
        is_far[_floating_rows(points, near, radius)] = True
    return is_far


def _floating_rows(points: np.ndarray, near: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Return the rows that lie over a sheet, farther from it than its spacing and noise explain.

    The sheet is the neighbourhood of the neighbour that has the densest one. A point beside the
    sheet rather than over it may belong to a sparser face that meets it at a crease, and stays.
    """
    anchors = near[np.arange(len(near)), radius[near].argmin(axis=1)]
    rows = np.flatnonzero((near[anchors] != near[:, :1]).all(axis=1))
    rows = rows[radius[rows] > _SPARSER * radius[anchors[rows]]]
    patches = points[neighbors(points, 32, anchors[rows])]
    centers, spreads, axes = _planes(patches)
    normals = axes[:, 2]
    heights = np.einsum("rka,ra->rk", points[near[rows]] - centers[:, None], normals)
    own = np.abs(heights[:, 0])
    across = np.abs(np.einsum("rka,ra->rk", patches - centers[:, None], normals))
    noise = np.median(across, axis=1) / 0.67  # a standard deviation that outliers do not raise
    is_high = own > np.maximum(spreads[:, 1], _FLOATING_NOISE * noise)
    is_low = heights * np.sign(heights[:, :1]) < own[:, None] / 2
    is_alone = is_low.sum(axis=1) > (~is_low).sum(axis=1)  # a majority would be a second surface
    feet = points[rows] - heights[:, :1] * normals
    rays = points[near[rows, 1:]] - feet[:, None]
    rays = normalized(np.einsum("rka,rda->rkd", rays, axes[:, :2]))
    is_over = np.linalg.norm((rays * is_low[:, 1:, None]).mean(axis=1), axis=1) < _SURROUNDED
    rows = rows[is_high & is_alone & is_over & (spreads[:, 1] > spreads[:, 0] / 2)]
    centers, spreads, axes = _planes(points[near[rows, 1:13]])
    offsets = np.abs(((points[rows] - centers) * axes[:, 2]).sum(axis=1))
    return rows[offsets > _OFF_OWN_PLANE * spreads[:, 0]]


def _planes(patches: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the centers (R, 3), standard deviations (R, 3) and axes (R, 3, 3) of R patches."""
    centers = patches.mean(axis=1)
    _, spreads, axes = np.linalg.svd(patches - centers[:, None], full_matrices=False)
    return centers, spreads / np.sqrt(patches.shape[1]), axes


def estimate_conormals(points: np.ndarray, dim: int, rows: np.ndarray) -> np.ndarray:
    """Estimate the outward unit conormals (M, n) at the boundary points `rows`.

    The sum of the offsets from a point's neighbours is projected onto the manifold's tangent plane,
    and its component along the boundary is removed.
    """
    fit = local_fit(points, dim, rows, degree=3)
    tangent = fit.jet.jacobian @ fit.jet.inverse
    from_neighbors = (points[rows, None] - points[fit.neighbors]).sum(axis=1)
    away = np.einsum("nab,nb->na", tangent, from_neighbors)
    if dim > 1 and len(rows) > 2 * dim:
        along = tangent @ local_fit(points[rows], dim - 1, k=3 if dim == 2 else None).jet.jacobian
        away -= np.einsum("nad,ndb,nb->na", along, np.linalg.pinv(along), away)
    conormals = normalized(away)
    if dim == 2:
        _correct_slit_conormals(points, rows, fit, conormals)
    return conormals


def _correct_slit_conormals(
    points: np.ndarray, rows: np.ndarray, fit: LocalFit, conormals: np.ndarray
) -> None:
    """Correct, in place, the conormals of boundary points that have neighbours on all sides.

    Such points lie on a slit. The points across the slit are boundary points, and those on the near
    side are interior, so the conormal points towards the former and away from the latter, with
    weights distance^-4. Its component along the slit is then removed. Where the slit meets the
    outer boundary, the corner gets the mean of the two conormals.
    """
    near = fit.neighbors
    offsets = points[near[:, 1:]] - points[rows, None]
    lengths = np.linalg.norm(offsets, axis=2, keepdims=True)
    rays = offsets @ (fit.jet.jacobian @ fit.jet.inverse)
    ahead = np.einsum("mka,ma->mk", normalized(rays), conormals) > _EMPTY_CONE
    on_slit = ahead.mean(axis=1) > _SLIT_SHARE
    on_slit |= np.linalg.norm(rays.mean(axis=1), axis=1) < _SLIT_SHARE * lengths.mean(axis=(1, 2))
    if on_slit.sum() < 4:
        return
    signs = np.where(np.isin(near[:, 1:], rows), 1, -1)[:, :, None]
    rough = normalized((signs * normalized(rays) * (lengths[:, :1] / lengths) ** 4).sum(axis=1))
    conormals[on_slit] = rough[on_slit]
    adjacent = neighbors(points[rows], 9)
    steps = points[rows[adjacent]] - points[rows, None]
    same_side = on_slit[adjacent] & (np.einsum("mka,ma->mk", rough[adjacent], rough) > 0)
    along = np.linalg.svd(steps * same_side[:, :, None], full_matrices=False)[2][:, 0]
    straight = on_slit & (same_side.sum(axis=1) > 1)
    across = normalized(rough - along * (along * rough).sum(axis=1, keepdims=True))
    conormals[straight] = across[straight]
    behind = on_slit[adjacent] & (np.einsum("mka,ma->mk", normalized(steps), conormals) < -_ALIGNED)
    corners = np.flatnonzero(~on_slit & behind.any(axis=1))
    slit_point = adjacent[corners, behind[corners].argmax(axis=1)]
    conormals[corners] = normalized(conormals[corners] + conormals[slit_point])


def beyond_marks(
    points: np.ndarray, dim: int, marked: BoundaryRows, found: BoundaryRows
) -> BoundaryRows:
    """Return the detected boundary points that lie elsewhere than those which the user `marked`.

    A point of `found` is dropped if it has marked points on both sides and nearly their conormal:
    it is an interior point next to a gap between them. Fewer than three remaining points are
    dropped as noise.
    """
    rest = ~np.isin(found[0], marked[0])
    if dim > 1 and len(marked[0]) > 1 and rest.any():
        near = NeighborSearch(points[marked[0]]).query(points[found[0]], 4)[1]
        offsets = points[marked[0][near]] - points[found[0], None]
        flanked = (np.einsum("mka,ma->mk", offsets, offsets[:, 0]) < 0).any(axis=1)
        rest &= ~(flanked & ((marked[1][near[:, 0]] * found[1]).sum(axis=1) > _PARALLEL))
        rest &= rest.sum() >= 3
    return found[0][rest], found[1][rest]


def scan_line_ratio(points: np.ndarray) -> float:
    """Return the distance between scan lines over the spacing along them, or 1 without lines.

    A cloud counts as a surface scanned in lines if its points' four nearest neighbours are nearly
    collinear, and enough of the points have a parallel line on both sides. A curve meets the first
    condition only.
    """
    near = neighbors(points, 160, probe_rows(points, 200))
    if points.shape[1] < 2 or near.shape[1] < 40:
        return 1.0
    offsets = points[near[:, 1:]] - points[near[:, :1]]
    lengths, rays = np.linalg.norm(offsets, axis=2), normalized(offsets)
    along = local_frames(points, near[:, :5], 1)[:, :, 0]
    cosines = np.abs(np.einsum("rka,ra->rk", rays, along))
    if np.median(cosines[:, :4].min(axis=1)) < _PARALLEL:
        return 1.0
    probes, steps = np.arange(len(near)), lengths[:, 3] / 2
    across = cosines < _ACROSS_LINE
    first = across.argmax(axis=1)
    opposite = across & (np.einsum("rka,ra->rk", rays, rays[probes, first]) < -0.5)
    on_next_line = neighbors(points, 5, near[probes, first + 1])
    along_next_line = local_frames(points, on_next_line, 1)[:, :, 0]
    ratios = lengths[probes, first] / steps
    parallel = np.abs((along_next_line * along).sum(axis=1)) > _ALIGNED
    lined = opposite.any(axis=1) & parallel & (ratios < _MAX_LINE_RATIO)
    return float(np.median(ratios[lined])) if lined.mean() > _LINED_SHARE else 1.0


def boundary_components(points: np.ndarray, rows: np.ndarray, dim: int) -> np.ndarray:
    """Return (M,) labels of the connected components of the boundary points `rows`."""
    if dim == 1 or len(rows) < 3:
        return np.arange(len(rows))
    near = neighbors(points[rows], 8)
    lengths = np.linalg.norm(points[rows[near]] - points[rows, None], axis=2)
    joined = lengths <= _LOOP_GAP * np.median(lengths[:, 2][near], axis=1)[:, None]
    return graph_components(len(rows), np.nonzero(joined)[0], near[joined])


def normalized(vectors: np.ndarray) -> np.ndarray:
    """Scale vectors (..., n) to unit length. A zero vector stays zero."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(length > 0, length, 1)
