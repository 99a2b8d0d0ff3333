"""Denoising and triangulating the cloud of a surface, with the help of its marks."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from pdebench.geometry import clouds, scan_lines
from pdebench.geometry.discrete_surface import DiscreteSurface, SurfaceBoundary
from pdebench.geometry.meshes import facet_conormals, vertices_of
from pdebench.geometry.surfaces.cutting import cut_open
from pdebench.geometry.triangulation.scans import Reconstruction

#: Marks are not treated as an edge if doing so opens this many more points for each of them. They
#: then lie inside the surface, where an edge would cut it.
_CUT_BY_MARKS = 0.3
#: Marks are several points deep if this share of them are enclosed by others. The corners of a
#: ragged line of marks stay below it, and one deep side of a square has 0.25.
_DEEP_SHARE = 0.15
#: Scan lines are triangulated as they are up to this many steps apart, and are otherwise thinned
#: until they are. With less, the triangles cut across the lines; with more, they fail to join them.
_DIRECT_RATIO = 3


def triangulated(
    cloud: DiscreteSurface, marks: np.ndarray, find_boundary: bool, line_ratio: float
) -> DiscreteSurface:
    """Denoise and triangulate a cloud whose `marks` are on its boundary, or on curves inside it.

    The marks are joined into the edge, unless they lie inside or are several points deep.
    `line_ratio` is that of `clouds.scan_line_ratio`. The result keeps the cloud's own boundary;
    `with_open_edges` adds that of the triangles.
    """
    even = scan_lines.even_rows(cloud.points, max(line_ratio / _DIRECT_RATIO, 1))
    trimmed = _triangulations(cloud, marks, find_boundary, even)
    first = trimmed(0.0)
    if not len(marks) or not (_faults(first, marks) or _may_be_deep(cloud, marks)):
        return replace(first, trimmed=trimmed)
    plain = _triangulations(cloud, marks[:0], find_boundary, even)
    is_better = _faults(plain(0.0), marks) + _CUT_BY_MARKS * len(marks) < _faults(first, marks)
    if is_better or _is_deep(plain(0.0), marks):

        def ignoring_marks(looseness: float) -> DiscreteSurface:
            return plain(looseness).not_moved_out(marks)

        return replace(ignoring_marks(0.0), trimmed=ignoring_marks)
    return replace(first, trimmed=trimmed)


def _faults(surface: DiscreteSurface, marks: np.ndarray) -> int:
    """Count the points that are on an open edge and not marked, or that are in no triangle."""
    assert surface.cells is not None
    unused = len(surface) - len(vertices_of(surface.cells))
    return len(np.setdiff1d(surface.facets[0], marks)) + unused


def _may_be_deep(cloud: DiscreteSurface, marks: np.ndarray) -> bool:
    """Return whether many marks have only marks as their three nearest points."""
    return bool(np.isin(cloud.search.nearest(4, marks), marks).all(axis=1).mean() > _DEEP_SHARE)


def _is_deep(plain: DiscreteSurface, marks: np.ndarray) -> bool:
    """Return whether the marks are several points deep, given a triangulation that ignores them.

    Many points of its edge then have only marked neighbors, some of them inner.
    """
    assert plain.cells is not None
    edge = np.intersect1d(plain.facets[0], marks)
    is_marked = np.isin(plain.cells, marks).all(axis=1)
    inward = plain.cells[is_marked & ~np.isin(plain.cells, edge).all(axis=1)]
    enclosed = np.setdiff1d(np.intersect1d(edge, inward), plain.cells[~is_marked])
    return len(enclosed) > _DEEP_SHARE * len(edge)


def _triangulations(
    cloud: DiscreteSurface, marks: np.ndarray, find_boundary: bool, even: np.ndarray
) -> Callable[[float], DiscreteSurface]:
    """Triangulate the `even` rows, and insert the others, which lie on scan lines between them.

    Returns the surface as a function of the looseness of its edge.
    """
    if len(even) == len(cloud):
        whole = Reconstruction(cloud, marks, None, find_boundary)
        return cache(lambda looseness: replace(whole.surface(looseness), denoised=whole.denoised))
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


def with_open_edges(uncut: DiscreteSurface, boundary: SurfaceBoundary) -> DiscreteSurface:
    """Return the cloud cut open, with the marks of `boundary` and its other open points."""
    surface = cut_open(uncut)
    rows, conormals = open_points(surface, boundary.rows[boundary.is_marked])
    boundary = boundary.with_found(rows, conormals, ~np.isin(rows, uncut.facets[0]))
    return replace(surface, cloud_boundary=boundary)


def open_points(surface: DiscreteSurface, marks: np.ndarray) -> clouds.BoundaryRows:
    """Return the rows on the triangles' boundary that are not in `marks`, and their conormals."""
    facets, opposite = surface.facets
    sums = np.zeros(surface.points.shape)
    np.add.at(sums, facets, facet_conormals(surface.points, facets, opposite)[:, None])
    rows = np.setdiff1d(facets, np.union1d(marks, surface.defects))
    return rows, unit_conormals(surface, rows, clouds.normalized(sums[rows]))


def unit_conormals(cloud: DiscreteSurface, rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Replace each of the unit `vectors` that is 0 or NaN by the direction from the nearest point.

    Opposite conormals cancel at the tip of a slit, and a triangle of zero area has none.
    """
    is_lost = ~(np.linalg.norm(vectors, axis=1) > 0)
    if is_lost.any():
        here, nearest = cloud.measured[cloud.search.nearest(2, rows[is_lost]).T]
        vectors[is_lost] = clouds.normalized(here - nearest)
    return vectors
