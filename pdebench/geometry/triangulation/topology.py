"""A triangle mesh that compiled code can grow and edit, and that is a manifold at every edge.

A given boundary is represented by *exterior* triangles: each joins one boundary edge to the one
exterior vertex, number N. The fan of a boundary point then closes like that of any other point.

No loop over the mesh can run forever. A walk about a point is bounded by the number of corners. A
list of corners ends, since only `add_triangle` and `remove_triangle` change it, and they refuse
what would link a corner twice.
"""

from typing import NamedTuple

import numpy as np

from pdebench.geometry.triangulation.compiled import kernel, subroutine, variable
from pdebench.support.errors import InputError


class EditableMesh(NamedTuple):
    """Triangles on N points, with a linked list of the corners at each point.

    Corner 3 t + i is the i-th of triangle t. The first triangles are the exterior ones.

    Attributes
    ----------
    vertex : (3 capacity,) the point at each corner; -1 in a slot that holds no triangle.
    next_corner : (3 capacity,) the next corner at the same point, or -1.
    first_corner : (N + 1,) the first corner at each point, or -1 if the point is in no triangle.
    open_edges : (N + 1,) how many edges at each point belong to one triangle only.
    slots : (2,) how many slots have ever been used, and the first slot that is free again, or -1.
    """

    vertex: np.ndarray
    next_corner: np.ndarray
    first_corner: np.ndarray
    open_edges: np.ndarray
    slots: np.ndarray


def empty_mesh(count: int, exterior: int) -> EditableMesh:
    """Room for a surface of any plausible genus on `count` points, and its exterior triangles."""
    corners = 3 * (3 * count + exterior + 16)
    return EditableMesh(
        np.full(corners, -1),
        np.full(corners, -1),
        np.full(count + 1, -1),
        np.zeros(count + 1, dtype=np.int64),
        np.array([0, -1]),
    )


def copy_mesh(mesh: EditableMesh) -> EditableMesh:
    """A mesh that can be edited without changing `mesh`."""
    return EditableMesh(*(array.copy() for array in mesh))


def interior_triangles(mesh: EditableMesh) -> tuple[np.ndarray, np.ndarray]:
    """The slots (T,) and the points (T, 3) of the triangles that are not exterior."""
    triangles = mesh.vertex[: 3 * mesh.slots[0]].reshape(-1, 3)
    slots = np.flatnonzero((triangles[:, 0] >= 0) & (triangles[:, 2] < len(mesh.first_corner) - 1))
    return slots, triangles[slots]


def open_edges(mesh: EditableMesh) -> np.ndarray:
    """(E, 2) the edges between points that belong to one triangle only, exterior ones counted."""
    count, triangles = len(mesh.first_corner) - 1, mesh.vertex[: 3 * mesh.slots[0]].reshape(-1, 3)
    is_open = np.r_[mesh.open_edges[:count] > 0, False]  # the last entry serves N and -1 alike
    pairs = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2)
    pairs = np.sort(pairs[is_open[pairs].all(axis=2)], axis=1)
    edges, counts = np.unique(pairs, axis=0, return_counts=True)
    return edges[counts == 1]


@subroutine
def following(corner: int) -> int:
    """The next corner of the same triangle."""
    return corner - 2 if corner % 3 == 2 else corner + 1


@subroutine
def preceding(corner: int) -> int:
    """The previous corner of the same triangle."""
    return corner + 2 if corner % 3 == 0 else corner - 1


@subroutine
def opposite_corners(mesh: EditableMesh, a: int, b: int) -> tuple[int, int]:
    """The corners opposite the edge ab in its two triangles, with -1 for each that it lacks."""
    if a == len(mesh.first_corner) - 1:
        a, b = b, a
    found, corner = -1, mesh.first_corner[a]
    while corner >= 0:
        after, before = following(corner), preceding(corner)
        if mesh.vertex[after] == b or mesh.vertex[before] == b:
            opposite = before if mesh.vertex[after] == b else after
            if found >= 0:
                return found, opposite
            found = opposite
        corner = mesh.next_corner[corner]
    return found, -1


@subroutine
def across(mesh: EditableMesh, corner: int) -> int:
    """The other corner opposite the edge that lies opposite `corner`; -1 if that edge is open."""
    a, b = mesh.vertex[following(corner)], mesh.vertex[preceding(corner)]
    first, second = opposite_corners(mesh, a, b)
    return second if first == corner else first


@subroutine
def position_row(mesh: EditableMesh, corner: int) -> int:
    """The row of a corner's position. Exterior triangle t has its third corner in row N + t."""
    point = mesh.vertex[corner]
    return point + corner // 3 if point == len(mesh.first_corner) - 1 else point


@subroutine
def is_surrounded(mesh: EditableMesh, point: int) -> bool:
    """Whether the triangles at a point form a closed fan."""
    return mesh.first_corner[point] >= 0 and mesh.open_edges[point] == 0


@subroutine
def fan_end(mesh: EditableMesh, point: int, corner: int) -> int:
    """Turn about `point` from the open edge opposite `corner`, to the fan's other open edge.

    Returns the corner opposite that edge.
    """
    for _ in range(len(mesh.vertex)):
        after = following(corner)
        corner = preceding(corner) if mesh.vertex[after] == point else after
        beyond = across(mesh, corner)
        if beyond < 0:
            return corner
        corner = beyond
    raise InputError("the points span no surface: the triangles about a point form no fan")


@subroutine
def _count_open_edges(mesh: EditableMesh, triangle: int, sign: int) -> None:
    for corner in range(3 * triangle, 3 * triangle + 3):
        change = sign if across(mesh, corner) < 0 else -sign
        mesh.open_edges[mesh.vertex[following(corner)]] += change
        mesh.open_edges[mesh.vertex[preceding(corner)]] += change


@kernel
def add_triangle(mesh: EditableMesh, a: int, b: int, c: int) -> int:
    """Add the triangle abc, none of whose edges may have two triangles yet. Returns its slot."""
    if a == b or b == c or c == a:
        raise InputError("the points span no surface: some are too close to be told apart")
    triangle = mesh.slots[1]
    if triangle >= 0:
        mesh.slots[1] = mesh.next_corner[3 * triangle]
    else:
        triangle = mesh.slots[0]
        if 3 * triangle >= len(mesh.vertex):
            raise InputError("the points span no surface: they form too many triangles")
        mesh.slots[0] += 1
    for i in range(3):
        corner, point = 3 * triangle + i, a if i == 0 else b if i == 1 else c
        mesh.vertex[corner] = point
        if point < len(mesh.first_corner) - 1:
            mesh.next_corner[corner] = mesh.first_corner[point]
            mesh.first_corner[point] = corner
    _count_open_edges(mesh, triangle, variable(1))
    return triangle


@kernel
def remove_triangle(mesh: EditableMesh, triangle: int) -> None:
    """Remove a triangle that is not exterior. The next one to be added takes its slot."""
    if mesh.vertex[3 * triangle] < 0:
        raise ValueError("the slot holds no triangle")
    _count_open_edges(mesh, triangle, variable(-1))
    for corner in range(3 * triangle, 3 * triangle + 3):
        point = mesh.vertex[corner]
        before = mesh.first_corner[point]
        if before == corner:
            mesh.first_corner[point] = mesh.next_corner[corner]
        else:
            while mesh.next_corner[before] != corner:
                before = mesh.next_corner[before]
            mesh.next_corner[before] = mesh.next_corner[corner]
        mesh.vertex[corner] = -1
    mesh.next_corner[3 * triangle] = mesh.slots[1]
    mesh.slots[1] = triangle


@subroutine
def can_add(mesh: EditableMesh, a: int, b: int, c: int) -> bool:
    """Whether the mesh can still become a manifold once it has the triangle abc.

    No edge may get a third triangle, and no point may have a closed fan beside another fan.
    """
    for _ in range(3):
        to_b, second = opposite_corners(mesh, a, b)
        if second >= 0 or is_surrounded(mesh, a) or (to_b >= 0 and mesh.vertex[to_b] == c):
            return False
        if to_b >= 0 and mesh.open_edges[a] > 2:
            end = fan_end(mesh, a, to_b)
            if mesh.vertex[following(end)] == c or mesh.vertex[preceding(end)] == c:
                return False
        a, b, c = b, c, a
    return True
