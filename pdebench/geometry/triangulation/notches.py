"""Following a found edge into its concave corners and notches, which hold no large triangle.

The *concavity* of an edge is the sum over its points of max(theta - pi, 0), where theta is the sum
of the triangles' angles at the point. A chord across a concave corner has the same concavity as the
corner itself, while a notch in a straight edge adds to it. Removing triangles therefore *costs* the
rise in concavity, in radians, and each triangle has a *gain* that may pay for it.
"""

import math

import numpy as np

from pdebench.geometry.triangulation.compiled import kernel, subroutine, variable
from pdebench.geometry.triangulation.measures import angle
from pdebench.geometry.triangulation.topology import (
    EditableMesh,
    across,
    add_triangle,
    following,
    preceding,
    remove_triangle,
)


@subroutine
def _concavity(points: np.ndarray, mesh: EditableMesh, point: int) -> float:
    """max(theta - pi, 0) at a point of the edge."""
    total, corner = 0.0, mesh.first_corner[point]
    while corner >= 0:
        total += angle(
            points, point, mesh.vertex[following(corner)], mesh.vertex[preceding(corner)]
        )
        corner = mesh.next_corner[corner]
    return max(total - math.pi, 0.0)


@subroutine
def _cost(points: np.ndarray, mesh: EditableMesh, is_marked: np.ndarray, corner: int) -> float:
    """The cost of removing the triangle behind the open edge opposite `corner`.

    It is infinite if the point at `corner` is on an edge already, as it would then be pinched.
    """
    a, b, c = mesh.vertex[following(corner)], mesh.vertex[preceding(corner)], mesh.vertex[corner]
    if c < 0 or mesh.open_edges[c] or is_marked[a] or is_marked[b] or is_marked[c]:
        return math.inf
    cost = math.pi - angle(points, c, a, b)
    for _ in range(2):
        cost -= min(_concavity(points, mesh, a), angle(points, a, b, c))
        a, b = b, a
    return cost


@kernel
def cut_notches(
    points: np.ndarray, mesh: EditableMesh, is_marked: np.ndarray, gains: np.ndarray, depth: int
) -> None:
    """Remove patches of up to `depth` triangles at open edges, where they gain more than they cost.

    `gains` has an entry for each corner, which counts if the edge opposite it is open. No triangle
    is removed at the points `is_marked` (N + 1,), which include the exterior vertex.
    """
    front, removed = np.empty(2 * depth + 1, np.int64), np.empty((depth, 3), np.int64)
    for _ in range(len(mesh.vertex)):  # each sweep but the last removes a triangle
        count = 0
        for corner in range(3 * mesh.slots[0]):
            a = mesh.vertex[following(corner)]
            if a >= 0 and mesh.open_edges[a] and across(mesh, corner) < 0:
                front[0] = corner
                count += _cut_notch(points, mesh, is_marked, gains, front, removed)
        if not count:
            return


@subroutine
def _cut_notch(
    points: np.ndarray,
    mesh: EditableMesh,
    is_marked: np.ndarray,
    gains: np.ndarray,
    front: np.ndarray,
    removed: np.ndarray,
) -> int:
    """Remove triangles from the edge opposite `front[0]` inward, the cheapest first.

    Those after the lowest total are put back, and the number of the others is returned. The search
    ends once the total has risen by pi, which is the concavity of a whole slit.
    """
    width, steps, best_steps, total, lowest = 1, 0, variable(0), 0.0, 0.0
    for _ in range(len(removed)):
        best, least = -1, math.inf
        for corner in front[:width]:
            cost = _cost(points, mesh, is_marked, corner) - gains[corner]
            if cost < least:
                best, least = corner, cost
        total += least
        if total > lowest + math.pi:
            break
        for side in (following(best), preceding(best)):
            front[width] = across(mesh, side)
            width += 1
        for i in range(3):
            removed[steps, i] = mesh.vertex[best - best % 3 + i]
        remove_triangle(mesh, best // 3)
        steps += 1
        if total < lowest:
            lowest, best_steps = total, steps
    for step in range(steps - 1, best_steps - 1, -1):  # in this order each gets its old slot
        add_triangle(mesh, removed[step, 0], removed[step, 1], removed[step, 2])
    return best_steps
