"""`pdebench.triangulate`."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from pdebench.geometry import clouds, denoising
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.geometry.repair import merging
from pdebench.geometry.repair.precision import stored_resolution
from pdebench.geometry.search import NeighborSearch
from pdebench.geometry.triangulation.chains import link_points, linked_pairs
from pdebench.geometry.triangulation.scans import Reconstruction
from pdebench.method.case_parts import Boundary
from pdebench.support import limits
from pdebench.support.errors import InputError
from pdebench.support.words import counted, format_point


def triangulate(
    points: ArrayLike,
    boundary: Boundary | ArrayLike | None = None,
    *,
    dim: int = 2,
    denoise: bool = True,
) -> np.ndarray:
    """Join the points of a surface into one consistent mesh of triangles.

    Triangles are taken from the Delaunay triangulation of the surrounding space by an advancing
    front, the flattest and smallest first. Holes are then filled, and edges are flipped to be
    Delaunay where the surface is smooth and to follow its creases. No edge gets more than two
    triangles, and every point is a vertex. The cost is linear in N, and no normals are needed, so
    the surface may be one-sided and lie in any R^n.

    Parameters
    ----------
    points : (N, n) array_like
        Points of a surface, with n >= 2. Of points that are equal, or that differ only by
        the rounding of their coordinates, only the first is used.
    boundary : (N,) array_like of bool, or Boundary, optional
        The points on the boundary; a mask that is all False says that the surface is closed. By
        default the boundary is found: gaps that are wider than the sampling can explain stay open.
    dim : {2, 1}, default 2
        With 1, the points of a curve are joined into segments, and `boundary` marks its ends.
    denoise : bool, default True
        Whether the connections of a noisy cloud are decided on a smoothed copy.

    Returns
    -------
    (T, dim + 1) ndarray of int
        The rows of each cell's corners. Triangles are oriented alike where the surface is
        two-sided, and outward on a closed surface in R^3.

    Warns
    -----
    UserWarning
        If open edges, or loose ends of a curve, are left where none were expected, or if the
        triangles have more area, handles or parts than the points explain.

    Raises
    ------
    InputError
        If the points are not finite, are too few, span no surface, or are on a scale whose
        powers would overflow.

    References
    ----------
    D. Cohen-Steiner and F. Da, "A greedy Delaunay-based surface reconstruction algorithm", The
    Visual Computer 20 (2004), whose greedy order this follows.

    Examples
    --------
    A closed surface with no handle has 2 N - 4 triangles:

    >>> import numpy as np
    >>> import pdebench
    >>> points = np.random.default_rng(0).standard_normal((500, 3))
    >>> points /= np.linalg.norm(points, axis=1, keepdims=True)
    >>> pdebench.triangulate(points).shape
    (996, 3)
    """
    given = _checked_points(points, dim)
    kept, row_of = np.unique(_first_copies(given), return_inverse=True)
    distinct = given[kept]
    if len(kept) <= dim:
        raise InputError(f"too few points: {counted(len(kept), 'distinct point')} span no cell")
    marked, conormals = _marked(distinct, row_of, boundary)
    if dim == 1:
        cells, loose = _join_curve(distinct, marked, boundary is None, denoise)
    else:
        cloud = DiscreteSurface.of(distinct)
        surface = Reconstruction(cloud, marked, conormals, boundary is None, denoise).surface()
        assert surface.cells is not None
        cells, loose = surface.cells, surface.defects[:, 0]
        for doubt in surface.doubts:
            warnings.warn(doubt, stacklevel=2)
    if len(loose):
        count = counted(len(loose), "loose end" if dim == 1 else "open edge")
        place = format_point(distinct[loose[0]])
        warnings.warn(f"left {count} where none was expected, the first at {place}", stacklevel=2)
    return kept[cells]


def _checked_points(points: ArrayLike, dim: int) -> np.ndarray:
    if dim not in (1, 2):
        raise InputError(f"dim must be 1 or 2, not {dim}")
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the points must be an (N, n) array of numbers") from None
    if array.ndim != 2 or array.shape[1] < dim:
        raise InputError(f"the points must have shape (N, n) with n >= {dim}, not {array.shape}")
    if (bad := ~np.isfinite(array).all(axis=1)).any():
        raise InputError(f"point number {bad.argmax() + 1} has a coordinate that is not finite")
    if not len(array):
        raise InputError("there are no points")
    if np.abs(array).max() > limits.MAX_COORDINATE:
        raise InputError(f"a coordinate is beyond the limit of {limits.MAX_COORDINATE:g}")
    if 0 < (extent := np.ptp(array, axis=0).max()) < limits.MIN_EXTENT:
        raise InputError(f"the points span {extent:.1g}, below the limit of {limits.MIN_EXTENT:g}")
    return array


def _first_copies(points: np.ndarray) -> np.ndarray:
    """(N,) the first row that equals each point, to within the rounding of the coordinates."""
    distinct, position = np.unique(merging.equal_points(points), return_inverse=True)
    if len(distinct) == 1:
        return position
    search = NeighborSearch(points[distinct], balanced=False)
    resolution = stored_resolution(points, float(np.median(merging.cloud_spacing(search))))
    return distinct[merging.close_cloud_points(search, resolution)][position]


def _marked(
    points: np.ndarray, row_of: np.ndarray, boundary: Boundary | ArrayLike | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The rows of the distinct `points` on the boundary, and their conormals if those are given."""
    if isinstance(boundary, Boundary):
        if len(boundary.nodes) < len(boundary):
            raise InputError('the boundary points are not nodes: set needs = ("boundary-nodes",)')
        rows, first = np.unique(row_of[boundary.nodes], return_index=True)
        return rows, boundary.conormals[first]
    mask = np.zeros(len(row_of)) if boundary is None else np.asarray(boundary)
    if mask.shape != row_of.shape:
        raise InputError(f"the boundary mask needs shape {row_of.shape}, not {mask.shape}")
    rows = np.unique(row_of[mask != 0])
    if len(rows) == len(points):
        raise InputError("every point is marked as boundary; mark inner points with 0")
    return rows, None


def _join_curve(
    points: np.ndarray, ends: np.ndarray, find_ends: bool, denoise: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The segments of a curve, and the points other than its `ends` that lack a neighbor."""
    if denoise:
        points = denoising.denoise(Neighborhoods(points), 1)[0]
    is_end = np.zeros(len(points), dtype=bool)
    is_end[clouds.detect_boundary(points, 1)[0] if find_ends else ends] = True
    links = link_points(points, ends=is_end)
    return linked_pairs(links), np.flatnonzero((links >= 0).sum(axis=1) + is_end < 2)
