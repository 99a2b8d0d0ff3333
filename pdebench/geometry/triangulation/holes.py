"""Repairs after the front has stopped: pinched points, holes, and points in no triangle."""

import math

import numpy as np

from pdebench.geometry.triangulation.cloud import Cloud, nearest_within
from pdebench.geometry.triangulation.compiled import kernel, subroutine, variable
from pdebench.geometry.triangulation.measures import angle, bend, inner
from pdebench.geometry.triangulation.topology import (
    EditableMesh,
    across,
    add_triangle,
    fan_end,
    following,
    opposite_corners,
    position_row,
    preceding,
    remove_triangle,
)

#: The longest loop that is filled. The work on a loop grows as the square of its length.
LONGEST_LOOP = 4000
#: The weight of an ear's dihedral angles against its own angle, in choosing the next ear.
EAR_BEND_WEIGHT = 0.75


@subroutine
def _other_end(mesh: EditableMesh, corner: int, point: int) -> int:
    """The end of the edge opposite `corner` that is not `point`."""
    return mesh.vertex[following(corner)] + mesh.vertex[preceding(corner)] - point


@subroutine
def _is_exterior(mesh: EditableMesh, corner: int) -> bool:
    return mesh.vertex[corner - corner % 3 + 2] == len(mesh.first_corner) - 1


@subroutine
def _open_edge_at(mesh: EditableMesh, corner: int) -> int:
    """The corner opposite an open edge that ends at `corner`, or -1."""
    for opposite in (following(corner), preceding(corner)):
        if across(mesh, opposite) < 0:
            return opposite
    return -1


@subroutine
def _fan_size(mesh: EditableMesh, point: int, corner: int) -> float:
    """The number of triangles about `point` from the open edge opposite `corner` to the next.

    It is infinite if one of them is exterior.
    """
    for size in range(1, len(mesh.vertex)):
        if _is_exterior(mesh, corner):
            break
        after = following(corner)
        corner = across(mesh, preceding(corner) if mesh.vertex[after] == point else after)
        if corner < 0:
            return size
    return math.inf


@subroutine
def _smallest_fan(mesh: EditableMesh, point: int) -> int:
    """A triangle at one end of the smallest open fan about `point` with no exterior one, or -1."""
    smallest, least, corner = -1, math.inf, mesh.first_corner[point]
    while corner >= 0:
        edge = _open_edge_at(mesh, corner)
        size = _fan_size(mesh, point, edge) if edge >= 0 else math.inf
        if size < least:
            smallest, least = edge // 3, size
        corner = mesh.next_corner[corner]
    return smallest


@kernel
def remove_pinches(mesh: EditableMesh) -> None:
    """Leave each point only its largest fan. A fan that holds an exterior triangle stays."""
    for _ in range(len(mesh.vertex)):  # each sweep but the last removes a triangle
        removed = 0
        for point in range(len(mesh.first_corner) - 1):
            for _ in range(len(mesh.vertex)):
                triangle = _smallest_fan(mesh, point) if mesh.open_edges[point] > 2 else -1
                if triangle < 0:
                    break
                remove_triangle(mesh, triangle)
                removed += 1
        if not removed:
            return


@kernel
def fill_holes(points: np.ndarray, mesh: EditableMesh, most_area: np.ndarray) -> None:
    """Close each loop of open edges by cutting off ears, the sharpest and flattest first.

    A loop stays as it was if it needs more area than `most_area` (N,) at its first point.
    """
    count = len(mesh.first_corner) - 1
    seen, costs = np.zeros(count, np.int64), np.empty(LONGEST_LOOP)
    loop, behind = np.zeros(LONGEST_LOOP, np.int64), np.zeros(LONGEST_LOOP, np.int64)
    added = np.zeros(LONGEST_LOOP, np.int64)
    for start in range(3 * mesh.slots[0]):
        point = mesh.vertex[following(start)]
        if point < 0 or point == count or seen[point] or mesh.open_edges[point] != 2:
            continue
        if across(mesh, start) >= 0:
            continue
        # The edge from loop[i] to loop[i + 1] has the point at row behind[i] opposite it.
        length, corner, first = variable(0), start, point
        while point < count and not seen[point] and mesh.open_edges[point] == 2:
            seen[point] = 1
            if length < LONGEST_LOOP:
                loop[length], behind[length] = point, position_row(mesh, corner)
                costs[length] = -1.0
            length += 1
            point = _other_end(mesh, corner, point)
            if point < count:
                corner = fan_end(mesh, point, corner)
        if point != first or length > LONGEST_LOOP or (length == 3 and behind[0] == loop[2]):
            continue
        ears, area = 0, 0.0
        while length > 2:
            best = _best_ear(points, mesh, loop, behind, costs, length)
            previous, after = (best + length - 1) % length, (best + 1) % length
            a, tip, b = loop[previous], loop[best], loop[after]
            sides = inner(points, tip, a, a) * inner(points, tip, b, b)
            area += math.sqrt(max(sides - inner(points, tip, a, b) ** 2, 0.0)) / 2
            if costs[best] == math.inf or area > most_area[first]:
                for ear in range(ears):
                    remove_triangle(mesh, added[ear])
                break
            added[ears] = add_triangle(mesh, b, tip, a)
            behind[previous], costs[previous], costs[after] = tip, -1.0, -1.0
            ears, length = ears + 1, length - 1
            for i in range(best, length):
                loop[i], behind[i], costs[i] = loop[i + 1], behind[i + 1], costs[i + 1]


@subroutine
def _best_ear(
    points: np.ndarray,
    mesh: EditableMesh,
    loop: np.ndarray,
    behind: np.ndarray,
    costs: np.ndarray,
    length: int,
) -> int:
    """The place in the loop of the cheapest ear's tip. Negative `costs` are computed first."""
    best = 0
    for i in range(length):
        if costs[i] < 0 or length == 3:
            previous = (i + length - 1) % length
            a, tip, b = loop[previous], loop[i], loop[(i + 1) % length]
            bends = bend(points, a, tip, b, behind[previous]) + bend(points, tip, b, a, behind[i])
            costs[i] = angle(points, tip, a, b) + EAR_BEND_WEIGHT * bends
            if length > 3 and opposite_corners(mesh, a, b)[0] >= 0:
                costs[i] = math.inf
        if costs[i] < costs[best]:
            best = i
    return best


@subroutine
def _distance_to_triangle(
    points: np.ndarray, point: int, a: int, b: int, c: int
) -> tuple[float, int]:
    """The squared distance, and the corner (0 to 2) opposite the edge beyond which the point lies.

    That corner is -1 if the point projects into the triangle.
    """
    least, beyond, nearest_edge = math.inf, -1, math.inf
    for i in range(3):
        bb, bp = inner(points, b, c, c), inner(points, b, c, point)
        ba, pp = inner(points, b, c, a), inner(points, b, point, point)
        height = inner(points, b, a, a) - ba * ba / bb
        toward = inner(points, b, a, point) - ba * bp / bb
        along = min(max(bp / bb, 0.0), 1.0)
        to_edge = pp - 2 * along * bp + along * along * bb
        if toward <= 0 and to_edge < nearest_edge:
            beyond, nearest_edge = i, to_edge
        least = min(least, pp - bp * bp / bb - toward * toward / height)
        a, b, c = b, c, a
    return (least, beyond) if beyond < 0 else (nearest_edge, beyond)


@kernel
def insert_unused(cloud: Cloud, mesh: EditableMesh) -> None:
    """Put each point that is in no triangle into the nearest triangle, or onto its nearest edge."""
    points, count = cloud.points, len(cloud.near)
    unused = np.zeros(count, np.int64)
    for point in range(count):
        unused[point] = mesh.first_corner[point] < 0
    for point in range(count):
        if not unused[point]:
            continue
        best, least, edge = -1, math.inf, -1
        for j in range(1, cloud.near.shape[1] + 1):
            if j < cloud.near.shape[1]:
                neighbor = cloud.near[point, j]
            elif best < 0:
                for axis in range(points.shape[1]):
                    points[-1, axis] = points[point, axis]
                neighbor = nearest_within(cloud, math.inf, unused, variable(1))
            corner = mesh.first_corner[neighbor]
            while corner >= 0:
                first = corner - corner % 3
                a, b, c = mesh.vertex[first], mesh.vertex[first + 1], mesh.vertex[first + 2]
                if c < count:
                    square, beyond = _distance_to_triangle(points, point, a, b, c)
                    if square < least:
                        best, least, edge = first, square, beyond
                corner = mesh.next_corner[corner]
        if best < 0:
            continue
        unused[point] = 0
        corner = best + max(edge, 0)
        a, b, c = (
            mesh.vertex[following(corner)],
            mesh.vertex[preceding(corner)],
            mesh.vertex[corner],
        )
        other = across(mesh, corner)
        if edge >= 0 and other < 0:
            add_triangle(mesh, b, a, point)
            continue
        remove_triangle(mesh, corner // 3)
        if edge >= 0 and not _is_exterior(mesh, other):
            d = mesh.vertex[other]
            remove_triangle(mesh, other // 3)
            add_triangle(mesh, a, d, point)
            add_triangle(mesh, d, b, point)
        else:
            add_triangle(mesh, a, b, point)
        add_triangle(mesh, b, c, point)
        add_triangle(mesh, c, a, point)
