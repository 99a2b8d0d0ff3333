"""Moving noisy points onto local least-squares fits of the manifold."""

import math

import numpy as np

from pdebench.geometry.frames import local_frames
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.geometry.polynomials import Monomials, PolynomialFit
from pdebench.geometry.search import NeighborSearch, probe_rows
from pdebench.geometry.spacing import local_spacing, neighborhood_radii

DEGREE = 4  # of the fits: higher has less bias, but needs more points to average the noise
FALLOFF = 0.9  # of the fits' weights: nearer 1 has less bias, and averages less
PLATEAU = 1.02  # the widest fit is taken whose error is within this factor of the least
NEGLIGIBLE = 3e-4  # noise below this share of a neighbourhood's radius is left alone
WIDESPREAD = 0.3  # least median error over RMS error of noise; a crease is in few places
#: A cloud is clean if this share of its points lie exactly on the plane of their neighbours. On a
#: coarse polyhedron most wider fits cross a crease, and their errors would look like noise. The
#: terraces of a voxelized ball hold up to a third of its points.
FLAT_SHARE = 0.35
#: A surface is rough if a quadratic through its neighbours misses a point by this many spacings.
#: Below it the triangulation needs no help.
ROUGH = 0.05
#: Roughness is noise if four times the neighbours raise it by less than this factor. The roughness
#: of features that are merely unresolved grows two to six times. The same factor over the median
#: tells a feature from noise at a single point.
NOISE_GROWTH = 1.65
_QUADRATIC_FIT = 14  # points: twice as many as a quadratic needs with its centre left out
MIN_PIVOT = 1e-5  # a worse conditioned fit would add more noise than it removes
_BLOCK_ENTRIES = 40_000  # neighbours in one block of fits, which then stays in the cache


def denoise(
    search: Neighborhoods, dim: int, neighbors: bool | int | None = None
) -> tuple[np.ndarray, int]:
    """Move each point of a noisy cloud onto a weighted least-squares fit of its neighbours.

    The fit is a polynomial graph of degree 4 over the neighbours' principal plane, and the move is
    one step of the projection in [1]_. The error of predicting a point from its k neighbours grows
    with k on a clean cloud, where it is the fit's bias. On a noisy cloud it is the noise, and stays
    level until the bias overtakes it. That tells the two apart, and gives k.

    Parameters
    ----------
    search : Neighborhoods
        The cloud, with its boundary if that is known.
    dim : int
        The dimension of the manifold.
    neighbors : bool or int, optional
        The number of points in each fit. True chooses the number, and False leaves the points as
        they are. By default the number is chosen, and a cloud that looks clean is left as it is.

    Returns
    -------
    points : (N, n) ndarray
        The moved points. One whose neighbours determine no fit stays in its place.
    neighbors : int
        The number of points in each fit, or 0 if no point was moved.

    References
    ----------
    .. [1] M. Alexa, J. Behr, D. Cohen-Or, S. Fleishman, D. Levin and C. T. Silva, "Computing and
       rendering point set surfaces", IEEE Trans. Vis. Comput. Graph. 9 (2003).
    """
    points = search.points
    if dim == points.shape[1]:
        return points, 0
    if neighbors is None or neighbors is True:
        neighbors = _choose_fit_size(search, dim, force=bool(neighbors))
    if not neighbors:
        return points, 0
    return project_on_fits(search, dim, neighbors, DEGREE), neighbors


def project_on_fits(search: Neighborhoods, dim: int, k: int, degree: int) -> np.ndarray:
    """Return the (N, n) points, each moved onto the fit of its k nearest, if they determine one."""
    points = search.points
    blocks = np.array_split(np.arange(len(points)), len(points) * k // 4_000_000 + 1)
    shifts = [fit_offsets(points, search.nearest(k, rows), dim, degree, True) for rows in blocks]
    return points + np.concatenate(shifts)


def _choose_fit_size(search: Neighborhoods, dim: int, force: bool) -> int:
    """Return how many neighbours each fit should have, or 0 if the cloud looks clean.

    A sample of points is predicted by leave-one-out fits of doubling size, until the error rises.
    With `force`, the cloud is taken to be noisy.
    """
    terms, points = math.comb(DEGREE + dim, dim), search.points
    rows, errors = probe_rows(points, 400), dict[int, float]()
    if not force and has_flat_faces(search, dim):
        return 0
    for k in (2 * terms * 2**step for step in range(5)):
        if k > len(points) / 3:
            break
        near = search.nearest(k, rows)
        gaps = np.linalg.norm(fit_offsets(points, near, dim, DEGREE, use_center=False), axis=1)
        radii = neighborhood_radii(points, near)
        if not errors and not force and np.median(gaps / radii) < NEGLIGIBLE:
            return 0
        errors[k] = np.sqrt(np.mean(gaps**2))
        localized = not force and np.median(gaps) < WIDESPREAD * errors[k]
        if localized or errors[k] > PLATEAU * min(errors.values()):
            del errors[k]
            break
    is_noisy = force or (len(errors) > 1 and not (dim == 2 and is_unresolved(points)))
    return max(errors, default=0) if is_noisy else 0


def is_rough(points: np.ndarray, anywhere: bool = False) -> bool:
    """Return whether small quadratic fits miss most points of a surface, or any, for any reason."""
    misses = roughness(points, _QUADRATIC_FIT, 2)
    return bool((misses.max() if anywhere else np.median(misses)) > ROUGH)


def is_unresolved(points: np.ndarray) -> bool:
    """Return whether a surface is rough because its features are too small for its points.

    Wide fits then span whole folds, so that their error is level, as that of noise is. Moving the
    points onto those fits would flatten the folds.
    """
    quartiles = [0.25, 0.5, 0.75]  # on a lattice, any one of them jumps between a few values
    narrow, wide = (
        np.quantile(roughness(points, k * _QUADRATIC_FIT, 2), quartiles) for k in (1, 4)
    )
    return bool(narrow[1] > ROUGH and wide.sum() > NOISE_GROWTH * narrow.sum())


def has_flat_faces(search: Neighborhoods, dim: int) -> bool:
    """Return whether many points lie in the plane of their nearest ones, to single precision."""
    rows = probe_rows(search.points, 400)
    near = search.nearest(min(4 * dim + 1, len(search.points)), rows)
    spreads = np.linalg.svdvals(search.points[near] - search.points[near[:, :1]])
    if spreads.shape[1] <= dim:
        return True
    is_spread = spreads[:, dim - 1] > 0.1 * spreads[:, 0]  # a single scan line is flat too
    return bool(np.mean(is_spread & (spreads[:, dim] < 1e-5 * spreads[:, 0])) > FLAT_SHARE)


def roughness(points: np.ndarray, k: int, degree: int) -> np.ndarray:
    """Return how far some points of a surface lie from the fit of k - 1 others, in spacings."""
    rows = probe_rows(points, 600)
    near = NeighborSearch(points).nearest(k, rows)
    gaps = np.linalg.norm(fit_offsets(points, near, 2, degree, use_center=False), axis=1)
    return gaps / local_spacing(points, near, 2)


def fit_offsets(
    points: np.ndarray, near: np.ndarray, dim: int, degree: int, use_center: bool
) -> np.ndarray:
    """Return (R, n) vectors from each centre to its neighbours' fit; 0 where there is none."""
    monomials, shifts = Monomials(dim, degree), []
    for block in np.array_split(near, near.size // _BLOCK_ENTRIES + 1):
        offsets = points[block] - points[block[:, :1]]
        local = offsets @ local_frames(points, block, dim)
        squares = np.einsum("rkd,rkd->rk", local, local)
        farthest = squares.max(axis=1, keepdims=True)
        weights = (1 - FALLOFF * squares / farthest) ** 2
        weights[:, 0] *= use_center
        sites = local / np.sqrt(farthest)[:, :, None]
        gram, weighted = PolynomialFit(monomials, sites, weights).normal_equations()
        diagonal = np.einsum("rii->ri", gram)
        sizes = diagonal.copy()
        diagonal += 1e-13 * sizes + 1e-30  # so that a singular fit has factors, and a small pivot
        pivots = np.einsum("rii->ri", np.linalg.cholesky(gram)) ** 2
        is_sound = (pivots > MIN_PIVOT * diagonal).all(axis=1) & sizes.all(axis=1)
        shifts.append(np.linalg.solve(gram, weighted @ offsets)[:, 0] * is_sound[:, None])
    return np.concatenate(shifts)
