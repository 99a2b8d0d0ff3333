"""The boundary and the components of a surface's cloud, from its triangulation."""

from collections.abc import Callable
from functools import cache

import numpy as np

from pdebench.geometry.clouds import BoundaryRows, boundary_components, normalized
from pdebench.geometry.meshes import boundary_facets, facet_conormals, mesh_components
from pdebench.geometry.scan_lines import even_rows, split_edges, without_end_caps
from pdebench.geometry.triangulation.scans import CloudSurface, Reconstruction

#: Marks are not treated as an edge if doing so opens this many more points for each of them. They
#: then lie inside the surface, where an edge would cut it.
_CUT_BY_MARKS = 0.3
#: Scan lines are triangulated as they are up to this many steps apart, and are otherwise thinned
#: until they are. With less, the triangles cut across the lines; with more, they fail to join them.
_DIRECT_RATIO = 3
#: Gives a cloud's surface for each looseness of its boundary; see `Reconstruction.surface`.
Surfaces = Callable[[float], CloudSurface]


def reconstruct(
    points: np.ndarray, rows: np.ndarray, find_boundary: bool, line_ratio: float
) -> Surfaces:
    """Triangulate a cloud whose `rows` are marked as on its boundary, or on curves inside it.

    `line_ratio` is that of `clouds.scan_line_ratio`.
    """
    even = even_rows(points, max(line_ratio / _DIRECT_RATIO, 1))
    chosen = _surfaces(points, rows, find_boundary, even)
    if len(rows) and (unmarked := len(found_boundary(chosen(0.0), rows)[0])):
        plain = _surfaces(points, rows[:0], find_boundary, even)
        if len(found_boundary(plain(0.0), rows)[0]) + _CUT_BY_MARKS * len(rows) < unmarked:
            return plain
    return chosen


def _surfaces(
    points: np.ndarray, marked: np.ndarray, find_boundary: bool, even: np.ndarray
) -> Surfaces:
    """Triangulate the `even` rows, and insert the others, which lie on scan lines between them."""
    if len(even) == len(points):
        return cache(Reconstruction(points, marked, None, find_boundary).surface)
    own_marks = np.flatnonzero(np.isin(even, marked))
    others = np.setdiff1d(np.arange(len(points)), even)
    coarse = Reconstruction(points[even], own_marks, None, find_boundary, may_denoise=False)

    @cache
    def surface(looseness: float) -> CloudSurface:
        part = coarse.surface(looseness)
        triangles = split_edges(points, without_end_caps(points, even[part.triangles]), others)
        return CloudSurface(points, triangles, even[part.defects], 0.0)

    return surface


def found_boundary(surface: CloudSurface, marked: np.ndarray) -> BoundaryRows:
    """The rows (M,) on the surface's boundary that are not `marked`, and their conormals (M, n)."""
    facets, opposite = boundary_facets(surface.triangles, 2)
    sums = np.zeros(surface.points.shape)
    np.add.at(sums, facets, facet_conormals(surface.points, facets, opposite)[:, None])
    rows = np.setdiff1d(facets, np.union1d(marked, surface.defects))
    return rows, normalized(sums[rows])


def whole_boundary(surface: CloudSurface, marked: BoundaryRows) -> BoundaryRows:
    """The `marked` rows and conormals, followed by the rest of the surface's boundary."""
    rows, conormals = found_boundary(surface, marked[0])
    return np.r_[marked[0], rows], np.r_[marked[1], conormals]


def loop_labels(surface: CloudSurface, rows: np.ndarray) -> np.ndarray:
    """(M,) labels of the boundary's loops. If some `rows` lie inside, distance decides instead."""
    facets = boundary_facets(surface.triangles, 2)[0]
    if not np.isin(rows, facets).all():
        return boundary_components(surface.points, rows, 2)
    return mesh_components(len(surface.points), facets)[rows]
