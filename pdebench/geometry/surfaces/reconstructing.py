"""What a cloud does not state: its dimension, its boundary, and a surface's triangles."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from pdebench.geometry import clouds, scan_lines
from pdebench.geometry.discrete_surface import DiscreteSurface, SurfaceBoundary
from pdebench.geometry.meshes import facet_conormals
from pdebench.geometry.surfaces.selecting import cut_rows
from pdebench.geometry.triangulation.scans import Reconstruction
from pdebench.support.errors import InputError

#: Marks are not treated as an edge if doing so opens this many more points for each of them. They
#: then lie inside the surface, where an edge would cut it.
_CUT_BY_MARKS = 0.3
#: Scan lines are triangulated as they are up to this many steps apart, and are otherwise thinned
#: until they are. With less, the triangles cut across the lines; with more, they fail to join them.
_DIRECT_RATIO = 3


def reconstructed(
    cloud: DiscreteSurface, dim: int | None, marks: np.ndarray | None, whole: DiscreteSurface
) -> DiscreteSurface:
    """Return the cloud with its dimension and its boundary, and triangulated if it is a surface.

    `dim` is estimated if it is None. `marks` are the rows that the user marked as boundary, and
    none at all say that the cloud is closed. Where the cloud was cut from the `whole`, its edge
    counts as marked.
    """
    cloud, line_ratio = _with_dimension(cloud, dim)
    points, dim = cloud.points, cloud.dim
    even = scan_lines.even_rows(points, line_ratio)
    rows = np.zeros(0, dtype=int) if marks is None else marks
    is_cut, is_open = len(cloud) < len(whole), marks is None or len(marks) > 0
    if dim == 2:
        cloud = triangulated(cloud, rows, is_open or is_cut, line_ratio)
        found = _open_points(cloud, rows)
    else:
        found = clouds.detect_boundary(points, dim) if is_open or is_cut else (rows, points[:0])
    # A cut through every point, as of one ring from a tube, leaves a manifold of its own.
    if is_cut and len(cut := cut_rows(whole, cloud, found[0])) < len(cloud):
        rows = np.union1d(rows, cut)
    conormals = scan_lines.marked_conormals(points, dim, rows, even)
    boundary = SurfaceBoundary.marked_at(rows, conormals)
    if dim == 2:
        boundary = boundary.with_found(*_open_points(cloud, rows))
    elif is_open:
        boundary = boundary.with_found(*clouds.beyond_marks(points, dim, (rows, conormals), found))
    is_guessed = marks is None and bool(boundary.is_found.any())
    return replace(cloud, cloud_boundary=replace(boundary, is_guessed=is_guessed))


def _with_dimension(cloud: DiscreteSurface, dim: int | None) -> tuple[DiscreteSurface, float]:
    """Return the cloud with the given or the estimated dimension, and its `scan_line_ratio`."""
    count, ambient = cloud.points.shape
    if count < clouds.FEWEST_POINTS:
        raise InputError(
            f"too few points: a cloud needs at least {clouds.FEWEST_POINTS}, not {count}"
        )
    line_ratio = clouds.scan_line_ratio(cloud.points) if dim in (None, 2) else 1
    if line_ratio > 1:
        dim, lines = 2, f"scan lines {line_ratio:.0f} steps apart"
        cloud = cloud.noted(f"Took {lines} as one surface; --dim 1 makes them curves.")
    elif dim is None:
        dim = clouds.estimate_dimension(cloud.points)
    if not 1 <= dim <= ambient:
        raise InputError(f"a cloud in R^{ambient} cannot have dimension {dim}")
    return replace(cloud, dim=dim), line_ratio


def triangulated(
    cloud: DiscreteSurface, marks: np.ndarray, find_boundary: bool, line_ratio: float
) -> DiscreteSurface:
    """Denoise and triangulate a cloud whose `marks` are on its boundary, or on curves inside it.

    `line_ratio` is that of `clouds.scan_line_ratio`. The result keeps the cloud's own boundary;
    `with_open_edges` adds that of the triangles.
    """
    even = scan_lines.even_rows(cloud.points, max(line_ratio / _DIRECT_RATIO, 1))
    trimmed = _triangulations(cloud, marks, find_boundary, even)
    if len(marks) and (unmarked := len(_open_points(trimmed(0.0), marks)[0])):
        plain = _triangulations(cloud, marks[:0], find_boundary, even)
        if len(_open_points(plain(0.0), marks)[0]) + _CUT_BY_MARKS * len(marks) < unmarked:
            trimmed = plain
    return replace(trimmed(0.0), trimmed=trimmed)


def _triangulations(
    cloud: DiscreteSurface, marks: np.ndarray, find_boundary: bool, even: np.ndarray
) -> Callable[[float], DiscreteSurface]:
    """Triangulate the `even` rows, and insert the others, which lie on scan lines between them.

    Returns the surface as a function of the looseness of its edge.
    """
    if len(even) == len(cloud):
        return cache(Reconstruction(cloud, marks, None, find_boundary).surface)
    own_marks = np.flatnonzero(np.isin(even, marks))
    others = np.setdiff1d(np.arange(len(cloud)), even)
    coarse = Reconstruction(cloud.cloud_at(even), own_marks, None, find_boundary, may_denoise=False)

    @cache
    def surface(looseness: float) -> DiscreteSurface:
        part = coarse.surface(looseness)
        triangles = scan_lines.without_end_caps(cloud.points, even[part.cells])
        return replace(
            cloud,
            cells=scan_lines.split_edges(cloud.points, triangles, others),
            is_triangulated=True,
            defects=even[part.defects],
            doubts=part.doubts,
        )

    return surface


def with_open_edges(surface: DiscreteSurface, boundary: SurfaceBoundary) -> DiscreteSurface:
    """Return the triangulated cloud with the marks of `boundary`, and its other open points."""
    found = _open_points(surface, boundary.rows[boundary.is_marked])
    return replace(surface, cloud_boundary=boundary.with_found(*found))


def _open_points(surface: DiscreteSurface, marks: np.ndarray) -> clouds.BoundaryRows:
    """Return the rows on the triangles' boundary that are not in `marks`, and their conormals."""
    facets, opposite = surface.facets
    sums = np.zeros(surface.points.shape)
    np.add.at(sums, facets, facet_conormals(surface.points, facets, opposite)[:, None])
    rows = np.setdiff1d(facets, np.union1d(marks, surface.defects))
    return rows, clouds.normalized(sums[rows])
