"""What the triangulation knows of its points: neighbors, spacing, a search tree, the boundary."""

from typing import NamedTuple

import numpy as np

from pdebench.geometry.search import neighbors
from pdebench.geometry.spacing import neighborhood_radii
from pdebench.geometry.triangulation.compiled import subroutine
from pdebench.geometry.triangulation.measures import inner

#: Neighbors kept for each point, and points in a leaf of the tree. With fewer, more triangles need
#: a search of the tree.
NEIGHBORS = 16
#: A typical circumradius over the distance to the eighth neighbor, on grids and random points.
RADIUS_PER_EIGHTH_DISTANCE = 0.55
#: The size of the weights that break ties, over the squared distance to the nearest point. It lies
#: far above round-off, and far below any difference that matters to the mesh.
TIE_BREAK = 1e-6
#: A segment crosses a boundary edge if it passes within this share of the longer one's length.
#: More allows for a stronger curvature; less keeps apart the boundaries of close sheets.
CROSSING_DISTANCE = 0.2


class Cloud(NamedTuple):
    """N points in spatial order, and the E edges of their boundary if that is given.

    Attributes
    ----------
    points : (N + E + 1, n) the points; one just outside each boundary edge; a row of scratch.
    near : (N, k) each point's nearest neighbors, itself first.
    spacing : (N,) the circumradius that a triangle at each point is expected to have.
    weight : (N,) tiny weights, which make the weighted Delaunay triangulation unique.
    boxes : (2 leaves, 2, n) the bounding boxes of a binary tree: node i has children 2 i, 2 i + 1.
    links : (N, 2) a boundary point's neighbors along the boundary, and otherwise -1.
    """

    points: np.ndarray
    near: np.ndarray
    spacing: np.ndarray
    weight: np.ndarray
    boxes: np.ndarray
    links: np.ndarray


def prepare_cloud(points: np.ndarray, links: np.ndarray, outside: np.ndarray) -> Cloud:
    """`outside` (E, n) has a point just beyond the middle of each boundary edge."""
    near = neighbors(points, NEIGHBORS + 1).astype(np.int64)
    nearest, eighth = (neighborhood_radii(points, near[:, : rank + 1]) for rank in (1, 8))
    weight = TIE_BREAK * nearest**2 * np.random.RandomState(0).random_sample(len(points))
    rows = np.vstack([points, outside, points[:1]])
    return Cloud(rows, near, RADIUS_PER_EIGHTH_DISTANCE * eighth, weight, _boxes(points), links)


def _boxes(points: np.ndarray) -> np.ndarray:
    starts = np.arange(0, len(points), NEIGHBORS)
    leaves = 1 << (len(starts) - 1).bit_length()
    boxes = np.empty((2 * leaves, 2, points.shape[1]))
    for side, (extreme, empty) in enumerate([(np.minimum, np.inf), (np.maximum, -np.inf)]):
        bounds, level = boxes[:, side], leaves
        bounds[:] = empty
        bounds[leaves : leaves + len(starts)] = extreme.reduceat(points, starts)
        while level := level // 2:
            children = bounds[2 * level : 4 * level]
            bounds[level : 2 * level] = extreme(children[::2], children[1::2])
    return boxes


@subroutine
def nearest_within(cloud: Cloud, radius: float, stamps: np.ndarray, stamp: int) -> int:
    """The point nearest to the scratch row and within `radius` of it, or -1.

    Points with `stamps[point] == stamp` are passed over.
    """
    points, boxes = cloud.points, cloud.boxes
    center, leaves = len(points) - 1, len(boxes) // 2
    best, least, node = -1, radius * radius, 1
    while node:
        gap = 0.0
        for axis in range(points.shape[1]):
            x = points[center, axis]
            gap += max(0.0, max(boxes[node, 0, axis] - x, x - boxes[node, 1, axis])) ** 2
        if gap < least and node < leaves:
            node *= 2
            continue
        if gap < least:
            first = (node - leaves) * NEIGHBORS
            for point in range(first, min(first + NEIGHBORS, len(cloud.near))):
                square = inner(points, center, point, point)
                if square < least and stamps[point] != stamp:
                    best, least = point, square
        while node % 2:
            node //= 2
        node += node > 0
    return best


@subroutine
def crosses_boundary(cloud: Cloud, target: int, start: int) -> bool:
    """Whether the way from the scratch row to `target` crosses a boundary edge at `start`."""
    points, origin = cloud.points, len(cloud.points) - 1
    for side in range(2):
        end = cloud.links[start, side]
        if end < 0 or target in (start, end):
            continue
        # The lines come closest at origin + s (target - origin) and start + t (end - start).
        uu, vv = inner(points, origin, target, target), inner(points, start, end, end)
        uw, vw = inner(points, origin, target, start), inner(points, start, end, origin)
        uv = inner(points, origin, target, end) - uw
        determinant = uu * vv - uv * uv
        if determinant > 1e-10 * uu * vv:
            s, t = (uw * vv + uv * vw) / determinant, (uu * vw + uv * uw) / determinant
            gap = inner(points, origin, start, start) - s * uw - t * vw
            if 0 < s < 1 and -1e-6 < t < 1 + 1e-6 and gap < CROSSING_DISTANCE**2 * max(uu, vv):
                return True
    return False
