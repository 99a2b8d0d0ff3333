"""What a cloud does not state: its dimension, its boundary, and a surface's triangles."""

from dataclasses import replace

import numpy as np

from pdebench.geometry import clouds, scan_lines
from pdebench.geometry.discrete_surface import DiscreteSurface, SurfaceBoundary
from pdebench.geometry.surfaces.cutting import cut_open, cut_rows
from pdebench.geometry.surfaces.selecting import covered_part
from pdebench.geometry.surfaces.triangulating import (
    open_points,
    triangulated,
    unit_conormals,
    with_open_edges,
)
from pdebench.support.errors import InputError
from pdebench.support.words import counted


def reconstructed(
    cloud: DiscreteSurface, dim: int | None, marks: np.ndarray | None, whole: DiscreteSurface
) -> DiscreteSurface:
    """Return the cloud with its dimension and its boundary, and triangulated if it is a surface.

    `dim` is estimated if it is None. `marks` are the rows that the user marked as boundary, and
    none at all say that the cloud is closed. Where the cloud was cut from the `whole`, its edge
    counts as marked.
    """
    cloud, line_ratio = _with_dimension(cloud, dim)
    given = np.zeros(0, dtype=int) if marks is None else marks
    is_part, is_open = len(cloud) < len(whole), marks is None or len(marks) > 0
    if cloud.dim == 2:
        cloud = triangulated(cloud, given, is_open or is_part, line_ratio)
    uncut, cloud = cloud, cut_open(cloud)
    found = _edge_points(cloud) if is_open or is_part else (given, cloud.points[:0])
    opened = given[:0] if cloud is uncut else np.setdiff1d(found[0], _edge_points(uncut)[0])
    rows = np.union1d(given, opened)
    # A cut through every point, as of one ring from a tube, leaves a manifold of its own.
    if is_part and len(cut := cut_rows(whole, cloud, found[0])) < len(cloud):
        rows = np.union1d(rows, cut)
    conormals = _marked_conormals(cloud, rows, line_ratio)
    boundary = SurfaceBoundary.marked_at(rows, conormals)
    if len(opened):  # a fit would reach across so narrow a cut
        _, own, theirs = np.intersect1d(rows, found[0], return_indices=True)
        conormals[own] = found[1][theirs]
        boundary = replace(boundary, conormals=conormals, is_cut=~np.isin(rows, given))
    if cloud.dim == 2:
        boundary = boundary.with_found(*open_points(cloud, rows))
    elif is_open:
        rest = clouds.beyond_marks(cloud.points, cloud.dim, (rows, conormals), found)
        boundary = boundary.with_found(*rest)
    boundary = replace(boundary, is_guessed=marks is None and bool(boundary.is_found.any()))
    cloud = replace(cloud, cloud_boundary=boundary)
    return _with_variations(cloud) if cloud.is_triangulated else cloud


def _with_variations(surface: DiscreteSurface) -> DiscreteSurface:
    """Leave out the points that the cut left in no triangle, and make `trimmed` take all steps."""
    trimmed, boundary = surface.trimmed, surface.boundary
    assert trimmed is not None
    part = covered_part(surface) if surface.crosses_cut else surface
    if alone := len(surface) - len(part):
        part = part.noted(f"Set aside {counted(alone, 'more point')} in no whole triangle.")
    is_usable = part.rows_of(surface) >= 0

    def varied(looseness: float) -> DiscreteSurface:
        return covered_part(with_open_edges(trimmed(looseness), boundary), is_usable)

    return replace(part, trimmed=varied)


def _edge_points(cloud: DiscreteSurface) -> clouds.BoundaryRows:
    """Return the open points of a surface's triangles, or detect the edge of a curve or a solid.

    The components that a cut has parted are searched one by one.
    """
    if cloud.is_triangulated:
        return open_points(cloud, cloud.index[:0])
    if cloud.cloud_components is None:
        return clouds.detect_boundary(cloud.points, cloud.dim)
    rows, conormals = [cloud.index[:0]], [cloud.points[:0]]
    for label in np.flatnonzero(np.bincount(cloud.components) >= clouds.FEWEST_POINTS):
        own = np.flatnonzero(cloud.components == label)
        found = clouds.detect_boundary(cloud.points[own], cloud.dim)
        rows.append(own[found[0]])
        conormals.append(found[1])
    return np.concatenate(rows), np.concatenate(conormals)


def _marked_conormals(cloud: DiscreteSurface, marks: np.ndarray, line_ratio: float) -> np.ndarray:
    """Return the conormals at the `marks`. Those on the triangles' edge ignore the other marks."""
    points, even = cloud.measured, scan_lines.even_rows(cloud.measured, line_ratio)
    conormals = scan_lines.marked_conormals(points, cloud.dim, marks, even)
    if cloud.is_triangulated and not (on_edge := np.isin(marks, cloud.facets[0])).all():
        conormals[on_edge] = scan_lines.marked_conormals(points, 2, marks[on_edge], even)
    return unit_conormals(cloud, marks, conormals)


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
