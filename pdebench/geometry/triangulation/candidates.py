"""The best triangle on an open edge, among the Delaunay triangles of the surrounding space.

A sphere through the ends a and b of the edge has its center z in the plane that bisects the edge.
With z measured from the edge's midpoint, a point p lies outside that sphere if z . p <= g(p),
where g(p) = (|p|^2 - |a|^2) / 2. The spheres through a third point have their centers on a line,
and the others cut an interval [low, high] of empty spheres from it: the triangle's Voronoi edge.
Beyond R^3 the centers are restricted to the triangle behind the edge and one normal direction.

The cost of a triangle is in radians. It is the sum of

- the dihedral angle with the triangle behind the edge;
- arctan(R / max(|low|, |high|)) for the circumradius R, which is small if a large empty ball
  touches the triangle, as on a surface, and large between two close sheets;
- a share of the angle by which the smallest empty sphere is off center;
- a multiple of the logarithm of R over the size of the triangles nearby;
- terms for the way in which it meets the triangles at its other edges and its points.
"""

import math
from typing import NamedTuple

import numpy as np

from pdebench.geometry.triangulation.cloud import Cloud, crosses_boundary, nearest_within
from pdebench.geometry.triangulation.compiled import subroutine, variable
from pdebench.geometry.triangulation.measures import (
    arccos,
    bend,
    distance,
    enclosing_radius,
    inner,
    overlap,
)
from pdebench.geometry.triangulation.orientation import OrientedPatches, is_twisted, root
from pdebench.geometry.triangulation.topology import (
    EditableMesh,
    can_add,
    following,
    is_surrounded,
    opposite_corners,
    position_row,
    preceding,
)

#: No triangle has a larger dihedral angle with the one behind it. A sharper edge is closed from
#: its two sides.
FOLD = 2.6
#: The weight of the dihedral angles at the triangle's other two edges.
SIDE_WEIGHT = 0.2
#: The cost of a step that changes the topology: touching the front at a point only, or making the
#: surface one-sided, which only a cheaper triangle may do. Higher makes fewer false handles.
TOPOLOGY_COST = 0.5
#: Triangles with a common point overlap if their projections do and their normals have this cosine.
#: Facing the same way they are refused; back to back, as at a knife edge, they cost `FOLD_COST`.
OVERLAP_COSINE, FOLD_COST = 0.3, 1.0
#: The weight of the smallest empty sphere's being off center. More keeps a rough sheet's points
#: together; less keeps two sheets apart that are closer than their points.
OFF_CENTER_WEIGHT = 0.6
#: That center is at most this many circumradii away, which resolves sheets R / 16 apart.
FARTHEST_CENTER = 8.0
#: The weight of the size. More prefers turning a crease to spanning a gap.
SIZE_WEIGHT = 1.5
#: No triangle is more than this many times as large as those nearby.
LARGEST_GROWTH = 6.0
#: Where the best cost among the nearest points is above this, farther points are searched for.
SEARCH_ABOVE = 0.5
#: The most points that are considered for one edge.
CAPACITY = 128

# The columns of `Workspace.values`.
_AHEAD, _ABOVE, _POWER, _HEIGHT = range(4)


class Workspace(NamedTuple):
    """The points about one edge, in the plane that bisects the edge.

    Attributes
    ----------
    rows : (CAPACITY,) their numbers.
    values : (CAPACITY, 4) the coordinates ahead and above, g(p), and the distance from the edge.
    frame : (4, n) the edge's midpoint, and unit vectors along the edge, ahead and above.
    stamps : (N + 1,) equal to the last entry at the points that were already considered.
    """

    rows: np.ndarray
    values: np.ndarray
    frame: np.ndarray
    stamps: np.ndarray


def new_workspace(count: int, ambient: int) -> Workspace:
    rows, stamps = np.zeros(CAPACITY, np.int64), np.zeros(count + 1, np.int64)
    return Workspace(rows, np.zeros((CAPACITY, 4)), np.zeros((4, ambient)), stamps)


@subroutine
def best_triangle(
    cloud: Cloud,
    mesh: EditableMesh,
    patches: OrientedPatches,
    work: Workspace,
    a: int,
    b: int,
    corner: int,
    relaxed: bool,
) -> tuple[int, float]:
    """The third point of the cheapest triangle on the edge ab, or -1, and that triangle's cost.

    `corner` lies opposite the edge in the triangle behind it, or is -1 for a first triangle. With
    `relaxed`, points whose fans are closed may lie inside the spheres.
    """
    points, stamps = cloud.points, work.stamps
    size = max(max(cloud.spacing[a], cloud.spacing[b]), distance(points, a, b) / 2)
    behind = variable(-1)
    if corner >= 0:
        behind = position_row(mesh, corner)
        size = max(size, enclosing_radius(points, a, b, behind))
    stamps[-1] += 1
    stamps[a] = stamps[b] = stamps[-1]
    count = variable(0)
    for j in range(2, 2 * cloud.near.shape[1]):
        point = cloud.near[b if j % 2 else a, j // 2]
        if stamps[point] != stamps[-1]:
            stamps[point] = stamps[-1]
            if not (relaxed and is_surrounded(mesh, point)):
                work.rows[count] = point
                count += 1
    reach = max(distance(points, a, cloud.near[a, -1]), distance(points, b, cloud.near[b, -1]))
    half, growth = distance(points, a, b) / 2, 1.5
    best, cost = variable(-1), math.inf
    for _ in range(CAPACITY - count):
        _place(cloud, work, a, b, behind, count)
        best, cost, ahead, above = _cheapest(
            cloud, mesh, patches, work, a, b, corner, count, size, relaxed
        )
        # A sphere that reaches beyond the nearest points may hold others.
        found = -1
        if best >= 0 and 2 * math.sqrt(half**2 + ahead**2 + above**2) > reach:
            found = _inside_sphere(cloud, mesh, work, half, ahead, above, relaxed)
        while found < 0 and cost > SEARCH_ABOVE and growth <= LARGEST_GROWTH:
            found = _inside_sphere(cloud, mesh, work, half, growth * size, 0.0, relaxed)
            if found < 0 and corner < 0:
                found = _inside_sphere(cloud, mesh, work, half, 0.0, growth * size, relaxed)
            growth *= 2
        if found < 0:
            return best, cost
        work.rows[count] = found
        count += 1
    return variable(-1), math.inf


@subroutine
def _inside_sphere(
    cloud: Cloud,
    mesh: EditableMesh,
    work: Workspace,
    half: float,
    ahead: float,
    above: float,
    relaxed: bool,
) -> int:
    """A point not yet considered in the sphere with that center through the edge's ends, or -1."""
    frame, stamps = work.frame, work.stamps
    for axis in range(frame.shape[1]):
        cloud.points[-1, axis] = frame[0, axis] + ahead * frame[2, axis] + above * frame[3, axis]
    radius = (1 + 1e-5) * math.sqrt(half**2 + ahead**2 + above**2)
    for _ in range(CAPACITY):
        point = nearest_within(cloud, radius, stamps, stamps[-1])
        if point < 0:
            break
        stamps[point] = stamps[-1]
        if not (relaxed and is_surrounded(mesh, point)):
            return point
    return -1


@subroutine
def _set_direction(
    points: np.ndarray, frame: np.ndarray, row: int, point: int, sign: float
) -> None:
    """Make `frame[row]` the unit vector toward `point` that is orthogonal to the rows before it."""
    n = frame.shape[1]
    before = after = 0.0
    for axis in range(n):
        frame[row, axis] = sign * (points[point, axis] - frame[0, axis])
        before += frame[row, axis] ** 2
    for earlier in range(1, row):
        overlap = 0.0
        for axis in range(n):
            overlap += frame[row, axis] * frame[earlier, axis]
        for axis in range(n):
            frame[row, axis] -= overlap * frame[earlier, axis]
    for axis in range(n):
        after += frame[row, axis] ** 2
    scale = 1 / math.sqrt(after) if after > 1e-18 * before else 0.0
    for axis in range(n):
        frame[row, axis] *= scale


@subroutine
def _place(cloud: Cloud, work: Workspace, a: int, b: int, behind: int, count: int) -> None:
    """Fill in the workspace's frame and values. A point beyond the boundary gets g = infinity."""
    points, frame, values, weight = cloud.points, work.frame, work.values, cloud.weight
    n, length = points.shape[1], distance(points, a, b)
    for axis in range(n):
        frame[0, axis] = (points[a, axis] + points[b, axis]) / 2
    _set_direction(points, frame, variable(1), b, 1.0)
    # Each further direction leads to the point that the earlier ones describe worst.
    for row in range(1, 4):
        steepest, slope = a, 0.0
        for j in range(count):
            point, along, square = work.rows[j], 0.0, 0.0
            for axis in range(n):
                offset = points[point, axis] - frame[0, axis]
                along += offset * frame[row, axis]
                square += offset * offset
            if row == 1:
                share = 0.5 + along / length
                lift = weight[point] - (1 - share) * weight[a] - share * weight[b]
                values[j, _POWER] = (square - length**2 / 4 - lift) / 2
                values[j, _HEIGHT] = math.sqrt(max(square - along**2, 0.0))
                rest = values[j, _HEIGHT] ** 2
            else:
                values[j, row - 2] = along
                rest = values[j, _HEIGHT] ** 2 - along**2
            if rest > slope * square:
                steepest, slope = point, rest / square
        if row == 1 and behind >= 0:
            _set_direction(points, frame, row + 1, behind, -1.0)
        elif row < 3:
            _set_direction(points, frame, row + 1, steepest, 1.0)
    for axis in range(n):
        points[-1, axis] = frame[0, axis] + 1e-4 * length * frame[2, axis]
    for i in range(-1, count):
        start = work.rows[i] if i >= 0 else a
        if cloud.links[start, 0] >= 0:
            for j in range(count):
                if crosses_boundary(cloud, work.rows[j], start):
                    values[j, _POWER] = math.inf


@subroutine
def _cheapest(
    cloud: Cloud,
    mesh: EditableMesh,
    patches: OrientedPatches,
    work: Workspace,
    a: int,
    b: int,
    corner: int,
    count: int,
    size: float,
    relaxed: bool,
) -> tuple[int, float, float, float]:
    """The best third point in the workspace, its cost, and its smallest empty sphere's center."""
    values, half_squared = work.values, inner(cloud.points, a, b, b) / 4
    on_boundary = cloud.links[a, 0] == b or cloud.links[a, 1] == b
    best, least, ahead, above = variable(-1), math.inf, 0.0, 0.0
    for j in range(count):
        x, y, point = values[j, _AHEAD], values[j, _ABOVE], work.rows[j]
        height = math.sqrt(x * x + y * y)
        if not height > 1e-7 * size or values[j, _POWER] == math.inf:
            continue
        if mesh.first_corner[point] >= 0 and (corner < 0 or mesh.open_edges[point] == 0):
            continue
        x, y, offset = x / height, y / height, values[j, _POWER] / height
        radius = math.sqrt(half_squared + offset**2)
        low, high, limit = -math.inf, math.inf, FARTHEST_CENTER * radius
        for i in range(count):
            if i != j:
                slack = values[i, _POWER] - offset * (x * values[i, _AHEAD] + y * values[i, _ABOVE])
                rise = x * values[i, _ABOVE] - y * values[i, _AHEAD]
                if rise >= 0:
                    high = min(high, slack / max(rise, 1e-300))
                else:
                    low = max(low, slack / rise)
                if low > high or low > limit or high < -limit:
                    break
        if low > high or low > limit or high < -limit:
            continue
        # A point close to a boundary edge makes a thin triangle, whose circumradius says nothing.
        extent = enclosing_radius(cloud.points, a, b, point) if on_boundary or relaxed else radius
        turn = arccos(values[j, _AHEAD] / values[j, _HEIGHT]) if corner >= 0 else 0.0
        if extent > LARGEST_GROWTH * size or turn > FOLD:
            continue
        center = min(max(0.0, low), high)
        cost = turn + math.atan(extent / max(abs(low), abs(high)))
        cost += OFF_CENTER_WEIGHT * math.atan(abs(center) / radius)
        cost += SIZE_WEIGHT * math.log(max(extent / size, 1.0))
        if cost < least and corner >= 0:
            cost = _with_sides(cloud, mesh, patches, a, b, corner, point, cost)
        if cost < least:
            best, least = point, cost
            ahead, above = offset * x - center * y, offset * y + center * x
    return best, least, ahead, above


@subroutine
def _with_sides(
    cloud: Cloud,
    mesh: EditableMesh,
    patches: OrientedPatches,
    a: int,
    b: int,
    corner: int,
    point: int,
    cost: float,
) -> float:
    """The cost with the triangles about it counted; infinite if the triangle cannot be added."""
    points, exterior = cloud.points, len(cloud.near)
    if mesh.first_corner[point] >= 0 and not can_add(mesh, a, b, point):
        return math.inf
    own_root, own_parity = root(patches, corner // 3)
    twisted, sides, folded = False, 0, False
    for _ in range(2):
        side = opposite_corners(mesh, a, point)[0]
        if side >= 0:
            cost += SIDE_WEIGHT * bend(points, a, point, b, position_row(mesh, side))
            twisted |= is_twisted(mesh, patches, corner, side, a)
            sides += 1
        a, b = b, a
    if sides == 0 and mesh.first_corner[point] >= 0:
        cost += TOPOLOGY_COST
    if twisted:
        if cost > TOPOLOGY_COST:
            return math.inf
        cost += TOPOLOGY_COST
    u, v, w = b, a, point
    for _ in range(3):
        at = mesh.first_corner[u]
        while at >= 0:
            p, q = mesh.vertex[following(at)], mesh.vertex[preceding(at)]
            if p != exterior and q != exterior and at // 3 != corner // 3:
                cosine = overlap(points, u, v, w, p, q)
                if abs(cosine) > OVERLAP_COSINE:
                    other_root, parity = root(patches, at // 3)
                    if other_root == own_root and (cosine > 0) == (parity == own_parity):
                        return math.inf
                    folded = True
            at = mesh.next_corner[at]
        u, v, w = v, w, u
    return cost + FOLD_COST * folded
