"""Removing the triangles that span gaps: the boundary of a cloud that has none marked.

A triangle's *excess* is the logarithm of its radius over that of the triangles nearby. How much
excess chance explains depends on the cloud's *disorder*, which is 0 on a grid and 1 on independent
random points. There a squared radius over its median exceeds x with a probability of about
exp(-1.68 x). The disorder exceeds 1 where points crowd along curves, as the vertices of a CAD mesh
do, and large triangles are then still less likely to span a gap.

A hole is opened where chance cannot explain the excess. A lower limit then trims inward from every
edge, as any triangle may be the last one before a gap, and `notches` follows the edge's corners.
A narrow channel holds no triangle above that limit, and shows as a long patch of fairly large ones.

Chance says nothing of points that were placed by design, as a mesh's vertices are: their spacing
may jump. There a hole must also be wide beside the edges about it, or it is a coarse face.
"""

import math

import numpy as np

from pdebench.geometry.discrete_surface import RAGGED
from pdebench.geometry.meshes import cell_volumes, edges_of
from pdebench.geometry.search import NeighborSearch, graph_components
from pdebench.geometry.triangulation.cloud import Cloud
from pdebench.geometry.triangulation.compiled import kernel
from pdebench.geometry.triangulation.measures import angle, enclosing_radius
from pdebench.geometry.triangulation.notches import cut_notches
from pdebench.geometry.triangulation.topology import (
    EditableMesh,
    across,
    add_triangle,
    copy_mesh,
    following,
    interior_triangles,
    open_edges,
    preceding,
    remove_triangle,
)

#: The median of the excess less its 15% quantile, on random points.
RANDOM_SPREAD = 0.43
#: The median squared radius on random points, in units of a point's mean area over pi.
MEDIAN_SQUARED_RADIUS = 1.68
#: The limit of the excess at an edge is this plus the disorder. On a grid it opens a gap of one
#: missing grid line. Lower limits follow narrow channels better, and fray all edges.
TRIM_ON_GRID = 0.3
#: The least excess that opens a hole on any cloud. Less opens the coarse parts of graded meshes.
LEAST_OPENING = 1.0
#: The probability with which chance opens a hole in a closed random cloud.
FALSE_HOLE_PROBABILITY = math.exp(-8)
#: A hole among designed points has a radius of this many times the longest edge about it. The
#: coarse faces of graded meshes mostly stay below 0.9, and the smallest holes in them have 1.2.
HOLE_RADIUS = 1.1
#: A neighborhood is one sheet if less than this share of its variance lies off its plane.
SHEET_VARIANCE = 0.05
#: An empty area that should hold this many points pays for one radian of concavity. Less follows
#: smaller notches, and also those that chance leaves in the edge of random points.
POINTS_PER_RADIAN = 14
#: Among designed points, a triangle pays for this much concavity if its angle opposite the edge is
#: wide. That uncovers the points of a concave edge. More, or narrower angles, fray a mesh's edge.
FREE_CONCAVITY, WIDE_ANGLE = math.radians(30), math.radians(80)


def trim(cloud: Cloud, mesh: EditableMesh, looseness: float) -> float:
    """Remove the triangles that span gaps, and return the cloud's disorder.

    `looseness` is added to the limits of the excess.
    """
    slots, triangles = interior_triangles(mesh)
    radii, was_open = _measures(cloud.points, triangles)[0], open_edges(mesh)
    sizes = _local_sizes(cloud, triangles, np.log(radii))
    low, middle = np.quantile(np.log(radii) - sizes[triangles].mean(axis=1), [0.15, 0.5])
    disorder = float(middle - low) / RANDOM_SPREAD
    sizes += looseness
    chance = math.log(math.log(len(slots) / FALSE_HOLE_PROBABILITY) / MEDIAN_SQUARED_RADIUS) / 2
    least_gap = np.exp(sizes[triangles].max(axis=1) + max(LEAST_OPENING, disorder * chance))
    large = np.flatnonzero(radii > least_gap)
    for slot in slots[large[_spans_gap(cloud, triangles[large], least_gap[large])]]:
        remove_triangle(mesh, slot)
    _trim_edges(cloud.points, mesh, np.exp(sizes + TRIM_ON_GRID + disorder))
    is_designed = disorder <= RAGGED
    if is_designed:
        is_cut = mesh.vertex[3 * slots] < 0
        reach = radii[is_cut] / (HOLE_RADIUS * math.exp(looseness))
        for corners in _coarse_faces(cloud.points, triangles[is_cut], reach, was_open):
            add_triangle(mesh, *corners)
    if mesh.open_edges.any():
        if not is_designed:
            _open_channels(cloud, mesh, sizes, TRIM_ON_GRID + RANDOM_SPREAD * disorder)
        _follow_edge(cloud, mesh, sizes, is_designed)
    return disorder


def _open_channels(cloud: Cloud, mesh: EditableMesh, sizes: np.ndarray, limit: float) -> None:
    """Remove patches at the edge whose excess is over `limit`, unless chance explains them.

    It does not if a patch should hold `POINTS_PER_RADIAN` points, or if it lies between two open
    edges, as a bridge across a channel does.
    """
    slots, triangles = interior_triangles(mesh)
    tight = copy_mesh(mesh)
    _trim_edges(cloud.points, tight, np.exp(sizes + limit))
    is_large = tight.vertex[3 * slots] < 0
    if not is_large.any():
        return
    edges, sides, patches = _patches(triangles[is_large])
    own = patches[sides[:, 0]]
    expected = np.bincount(own, _expected_points(cloud, triangles[is_large], sizes))
    openings = np.bincount(patches, _is_among(edges, open_edges(mesh), len(cloud.points)))
    for slot in slots[is_large][((expected > POINTS_PER_RADIAN) | (openings > 1))[own]]:
        remove_triangle(mesh, slot)


def _expected_points(cloud: Cloud, triangles: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(T,) how many random points each triangle's area would hold, at the density about it."""
    point_areas = math.pi * np.exp(2 * sizes[triangles].mean(axis=1)) / MEDIAN_SQUARED_RADIUS
    return cell_volumes(cloud.points, triangles) / point_areas


def _patches(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges (E, 2), each triangle's edges (T, 3), and each edge's connected patch (E,)."""
    edges, sides = edges_of(triangles)
    return edges, sides, graph_components(len(edges), sides[:, :2].ravel(), sides[:, 1:].ravel())


def _is_among(edges: np.ndarray, others: np.ndarray, count: int) -> np.ndarray:
    """(E,) whether each edge is one of the `others`. All are ascending pairs below `count`."""
    return np.isin(edges @ [count, 1], others @ [count, 1])


def _follow_edge(cloud: Cloud, mesh: EditableMesh, sizes: np.ndarray, is_designed: bool) -> None:
    """Cut the notches that are too empty for chance, and the corners of a designed edge."""
    slots, triangles = interior_triangles(mesh)
    is_marked, gains = np.r_[cloud.links[:, 0] >= 0, True], np.zeros((mesh.slots[0], 3))
    # Deepening a notch adds no concavity. Designed points leave no gap by chance, so there only
    # the area beyond one point's counts, and a notch does not grow through ordinary triangles.
    missing = _expected_points(cloud, triangles, sizes) - (1 if is_designed else 0)
    gains[slots] = missing[:, None] / POINTS_PER_RADIAN
    # Two triangles have one point's area, so a patch this deep can pay for a radian.
    cut_notches(cloud.points, mesh, is_marked, gains.ravel(), 2 * POINTS_PER_RADIAN)
    if is_designed:
        is_wide = _measures(cloud.points, triangles)[1] > WIDE_ANGLE
        gains[slots] = np.where(is_wide, FREE_CONCAVITY, -np.inf)
        cut_notches(cloud.points, mesh, is_marked, gains.ravel(), 1)


def _coarse_faces(
    points: np.ndarray, triangles: np.ndarray, reach: np.ndarray, was_open: np.ndarray
) -> np.ndarray:
    """The removed `triangles` whose patch has an edge about it that is longer than any `reach`.

    A patch that lies at one of the edges `was_open` (E, 2) is no hole, and is not returned.
    """
    if not len(triangles):
        return triangles
    edges, sides, patches = _patches(triangles)
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    longest, widest = np.zeros((2, patches.max() + 1))
    np.maximum.at(longest, patches, lengths * (np.bincount(sides.ravel()) == 1))
    np.maximum.at(widest, patches[sides[:, 0]], reach)
    widest[patches[_is_among(edges, was_open, len(points))]] = np.inf
    return triangles[(longest > widest)[patches[sides[:, 0]]]]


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


def _measures(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's enclosing radius (T,) and its angles (T, 3)."""
    radii, angles = np.empty(len(triangles)), np.empty(triangles.shape)
    _fill_measures(points, triangles, radii, angles)
    return radii, angles


@kernel
def _fill_measures(
    points: np.ndarray, triangles: np.ndarray, radii: np.ndarray, angles: np.ndarray
) -> None:
    for t in range(len(triangles)):
        a, b, c = triangles[t]
        radii[t] = enclosing_radius(points, a, b, c)
        for i in range(3):
            angles[t, i] = angle(points, a, b, c)
            a, b, c = b, c, a


@kernel
def _trim_edges(points: np.ndarray, mesh: EditableMesh, limits: np.ndarray) -> None:
    """Remove triangles at open edges while their radius exceeds the `limits` at their points."""
    exterior, pending = len(limits), np.zeros(len(mesh.vertex) + 2, np.int64)
    for start in range(3 * mesh.slots[0]):
        pending[0], count = start, 1
        while count:  # it grows only as triangles are removed
            count -= 1
            corner = pending[count]
            a, b = mesh.vertex[following(corner)], mesh.vertex[preceding(corner)]
            c = mesh.vertex[corner]
            if c < 0 or max(a, max(b, c)) == exterior or not mesh.open_edges[a]:
                continue
            limit = max(limits[a], max(limits[b], limits[c]))
            if across(mesh, corner) >= 0:
                continue
            if enclosing_radius(points, a, b, c) > limit:
                for side in (following(corner), preceding(corner)):
                    pending[count] = across(mesh, side)
                    count += pending[count] >= 0
                remove_triangle(mesh, corner // 3)
