"""Removing the triangles that span gaps: the boundary of a cloud that has none marked.

A triangle's *excess* is the logarithm of its radius over that of the triangles nearby. How much
excess chance explains depends on the cloud's *disorder*, which is 0 on a grid and 1 on independent
random points. There a squared radius over its median exceeds x with a probability of about
exp(-1.68 x). The disorder exceeds 1 where points crowd along curves, as the vertices of a CAD mesh
do, and large triangles are then still less likely to span a gap.

A hole is opened where chance cannot explain the excess. A lower limit then trims inward from every
edge, as any triangle may be the last one before a gap. That also cuts notches into a random cloud's
edge, so a notch is kept filled if chance could leave its area empty.
"""

import math

import numpy as np

from pdebench.geometry.meshes import cell_volumes, edges_of
from pdebench.geometry.search import NeighborSearch, graph_components
from pdebench.geometry.triangulation.cloud import Cloud
from pdebench.geometry.triangulation.compiled import kernel
from pdebench.geometry.triangulation.measures import angle, enclosing_radius
from pdebench.geometry.triangulation.topology import (
    EditableMesh,
    across,
    copy_mesh,
    following,
    interior_triangles,
    preceding,
    remove_triangle,
)

#: The median of the excess less its 15% quantile, on random points.
RANDOM_SPREAD = 0.43
#: The limit of the excess at an edge, on a grid and on random points. The first opens a gap of
#: one missing grid line. Lower limits follow concave edges better, and fray all edges.
TRIM_ON_GRID, TRIM_ON_RANDOM = 0.3, 0.7
#: On random points, a notch stays filled if its excess is at most this much over the limit, and its
#: area is that of fewer than this many points. More would fill real notches and short channels.
NOTCH_EXCESS, NOTCH_POINTS = 0.6, 12.0
#: A point's mean area over the squared median radius, on random points.
AREA_PER_SQUARED_RADIUS = math.pi / 1.68
#: The least excess that opens a hole on any cloud. Less opens the coarse parts of graded meshes.
LEAST_OPENING = 1.0
#: Chance opens a hole in a closed random cloud with a probability of about e to minus this.
OPENING_SURPRISE = 8.0
#: A neighborhood is one sheet if less than this share of its variance lies off its plane.
SHEET_VARIANCE = 0.05
#: A triangle at an edge is a sliver if its angle opposite that edge is above this. Slivers hide the
#: points of a boundary that is slightly concave, and are trimmed like large triangles.
SLIVER_ANGLE = math.radians(150)


def trim(cloud: Cloud, mesh: EditableMesh, looseness: float) -> float:
    """Remove the triangles that span gaps, and return the cloud's disorder.

    `looseness` is added to the limits of the excess.
    """
    slots, triangles = interior_triangles(mesh)
    radii = np.empty(len(slots))
    _enclosing_radii(cloud.points, triangles, radii)
    sizes = _local_sizes(cloud, triangles, np.log(radii))
    low, middle = np.quantile(np.log(radii) - sizes[triangles].mean(axis=1), [0.15, 0.5])
    disorder = float(middle - low) / RANDOM_SPREAD
    chance = math.log((math.log(len(slots)) + OPENING_SURPRISE) / 1.68) / 2
    opening = max(LEAST_OPENING, disorder * chance) + looseness
    least_gap = np.exp(sizes[triangles].max(axis=1) + opening)
    large = np.flatnonzero(radii > least_gap)
    for slot in slots[large[_spans_gap(cloud, triangles[large], least_gap[large])]]:
        remove_triangle(mesh, slot)
    at_edge = TRIM_ON_GRID + disorder * (TRIM_ON_RANDOM - TRIM_ON_GRID) + looseness
    _trim_edges(cloud.points, mesh, np.exp(sizes + at_edge + disorder * NOTCH_EXCESS), math.pi)
    tight = copy_mesh(mesh)
    _trim_edges(cloud.points, tight, np.exp(sizes + at_edge), SLIVER_ANGLE)
    is_cut = (mesh.vertex[3 * slots] >= 0) & (tight.vertex[3 * slots] < 0)
    largest = disorder**2 * NOTCH_POINTS * math.exp(2 * looseness)
    for slot in slots[is_cut][_missing_points(cloud, triangles[is_cut], sizes) > largest]:
        remove_triangle(mesh, slot)
    return disorder


def _missing_points(cloud: Cloud, triangles: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(T,) how many points would be expected in the connected patch that each triangle is in."""
    if not len(triangles):
        return np.zeros(0)
    edges, sides = edges_of(triangles)
    patches = graph_components(len(edges), sides[:, :2].ravel(), sides[:, 1:].ravel())[sides[:, 0]]
    point_areas = AREA_PER_SQUARED_RADIUS * np.exp(2 * sizes[triangles].mean(axis=1))
    return np.bincount(patches, cell_volumes(cloud.points, triangles) / point_areas)[patches]


def _local_sizes(cloud: Cloud, triangles: np.ndarray, log_radii: np.ndarray) -> np.ndarray:
    """(N,) the logarithm of the typical radius at each point, unaffected by gaps beside it.

    It is at least that of the point's smallest triangle. Where the spacing grows quickly, a point's
    nearest neighbors lie on the dense side, and would make all its triangles seem to span a gap.
    """
    corners, values = triangles.ravel(), np.repeat(log_radii, 3)
    counts = np.bincount(corners, minlength=len(cloud.near))
    ascending, first = values[np.lexsort((values, corners))], np.cumsum(counts) - counts
    smallest, median = ascending.take([first, first + (counts - 1) // 2], mode="clip")
    nearby = np.median(median[cloud.near], axis=1)
    return np.max([nearby, nearby[cloud.near].mean(axis=1), smallest], axis=0)


def _spans_gap(cloud: Cloud, triangles: np.ndarray, least_gap: np.ndarray) -> np.ndarray:
    """Whether each large triangle passes far from all points, and has its corners on single sheets.

    One that lies along a thin fin fails the first test, and the lid of a narrow tube the second.
    The centroid or the middle of a side is at least 0.85 radii from the triangle's own corners.
    """
    if not len(triangles):
        return np.zeros(0, dtype=bool)
    points = cloud.points[: len(cloud.near)]
    probes = np.r_[(1 - np.eye(3)) / 2, np.full((1, 3), 1 / 3)] @ points[triangles]
    is_empty = NeighborSearch(points).closest(probes)[0].max(axis=1) > 0.85 * least_gap
    patches = points[cloud.near[triangles]]
    variances = np.linalg.svdvals(patches - patches.mean(axis=2, keepdims=True)) ** 2
    is_sheet = variances[..., 2:].sum(axis=2) < SHEET_VARIANCE * variances[..., :2].sum(axis=2)
    return is_empty & is_sheet.all(axis=1)


@kernel
def _enclosing_radii(points: np.ndarray, triangles: np.ndarray, radii: np.ndarray) -> None:
    for t in range(len(triangles)):
        radii[t] = enclosing_radius(points, triangles[t, 0], triangles[t, 1], triangles[t, 2])


@kernel
def _trim_edges(points: np.ndarray, mesh: EditableMesh, limits: np.ndarray, widest: float) -> None:
    """Remove triangles at open edges while their radius exceeds the `limits` at their points.

    Those whose angle opposite the open edge exceeds `widest` are removed too.
    """
    exterior, pending = len(limits), np.zeros(len(mesh.vertex) + 2, np.int64)
    for start in range(3 * mesh.slots[0]):
        pending[0], count = start, 1
        while count:
            count -= 1
            corner = pending[count]
            a, b = mesh.vertex[following(corner)], mesh.vertex[preceding(corner)]
            c = mesh.vertex[corner]
            if c < 0 or max(a, max(b, c)) == exterior or not mesh.open_edges[a]:
                continue
            limit = max(limits[a], max(limits[b], limits[c]))
            if across(mesh, corner) >= 0:
                continue
            if enclosing_radius(points, a, b, c) > limit or angle(points, c, a, b) > widest:
                for side in (following(corner), preceding(corner)):
                    pending[count] = across(mesh, side)
                    count += pending[count] >= 0
                remove_triangle(mesh, corner // 3)
