"""Edge flips that leave the surface and its cell fields as they are."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pdebench.geometry.repair.merging import NEAR_MISS
from pdebench.geometry.repair.seams.editing import Edge, SplitMesh
from pdebench.geometry.repair.seams.measures import (
    depths_inside,
    from_chord,
    height_over,
    norm,
    plane_of,
    turn_cosine,
)

#: For the vertices p, q and r of a plane: 1 or -1 by the side of pq on which r lies, or 0.
Side = Callable[[int, int, int], float]


def is_one_face(mesh: SplitMesh, pair: Sequence[int], fields: Sequence[np.ndarray]) -> bool:
    """Return whether these are two triangles in one plane, with the same values of the `fields`."""
    if len(pair) != 2:
        return False
    first, second = map(mesh.parent, pair)
    if first == second:
        return True
    if not all(np.array_equal(values[first], values[second], equal_nan=True) for values in fields):
        return False
    one, other = plane_of(mesh.points[[mesh.corners(triangle) for triangle in pair]])
    return bool(height_over(other, one).max() <= NEAR_MISS)


def entering_edges(mesh: SplitMesh, starts: Iterable[int]) -> list[Edge]:
    """Return the boundary edges that run from one of `starts` into a triangle of another sheet."""
    rows = [
        (a, b, *_other_corners(mesh, triangle, a))
        for a in starts
        for b in mesh.open_neighbors(a)
        for triangle in mesh.around(a) - mesh.around(b)
    ]
    found = np.array(rows, dtype=np.int64).reshape(-1, 4)
    return sorted({(a, b) for a, b in found[_enters(mesh.points[found]), :2].tolist()})


def _other_corners(mesh: SplitMesh, triangle: int, vertex: int) -> list[int]:
    return [corner for corner in mesh.corners(triangle) if corner != vertex]


def _enters(positions: np.ndarray) -> np.ndarray:
    """Return, for the points (..., 4, n) a, b, p and q, whether ab starts inside triangle apq."""
    a, b, corners = positions[..., 0, :], positions[..., 1, :], positions[..., [0, 2, 3], :]
    is_between = (depths_inside(b, corners)[..., 1:] > 0).all(axis=-1)
    return is_between & (height_over(b - a, plane_of(corners)) <= NEAR_MISS * norm(b - a))


def _crossed_edges(
    mesh: SplitMesh, a: int, b: int, entered: int, side: Side, fields: Sequence[np.ndarray]
) -> deque[Edge] | None:
    """Return the edges that ab crosses; None if the sheet ends, bends or changes its fields."""
    crossed: deque[Edge] = deque()
    (p, q), apex = _other_corners(mesh, entered, a), a
    while apex != b:
        pair = mesh.on_edge(p, q)
        is_past_end = side(p, q, a) == side(p, q, b)
        if is_past_end or (p, q) in crossed or not is_one_face(mesh, pair, fields):
            return None
        crossed.append((p, q))
        entered = sum(pair) - entered
        apex = mesh.apex(entered, p, q)
        p, q = (apex, q) if side(a, b, apex) == side(a, b, p) else (p, apex)
    return crossed


def recover_edge(mesh: SplitMesh, a: int, b: int, fields: Sequence[np.ndarray]) -> bool:
    """Make one of the `entering_edges` an edge of the flat sheet that it crosses, if possible.

    The flips are those of S. W. Sloan, "A fast algorithm for generating constrained Delaunay
    triangulations", Computers & Structures 47 (1993).
    """
    for entered in sorted(mesh.around(a) - mesh.around(b)):
        if _enters(mesh.points[[a, b, *_other_corners(mesh, entered, a)]]):
            break
    else:
        return False
    plane = plane_of(mesh.points[list(mesh.corners(entered))])

    def side(p: int, q: int, r: int) -> float:
        (x, y), (u, v) = (mesh.points[[q, r]] - mesh.points[p]) @ plane.T
        is_straight = abs(x * v - y * u) <= 1e-9 * np.hypot(x, y) * np.hypot(u, v)
        return 0.0 if is_straight else float(np.sign(x * v - y * u))

    own = mesh.apex(mesh.on_edge(a, b)[0], a, b)
    across = from_chord(mesh.points[own], mesh.points[a], mesh.points[b])[1]
    if height_over(across, plane) <= NEAR_MISS * norm(across):
        return False  # the sheets overlap
    if (crossed := _crossed_edges(mesh, a, b, entered, side, fields)) is None:
        return False
    for _ in range(len(crossed) ** 3 + 1):
        if not crossed:
            return True
        p, q = crossed.popleft()
        pair = mesh.on_edge(p, q)
        c, d = (mesh.apex(triangle, p, q) for triangle in pair)
        if side(c, d, p) * side(c, d, q) >= 0:
            crossed.append((p, q))
            continue
        flipped = [tuple(d if k == end else k for k in mesh.corners(pair[0])) for end in (p, q)]
        mesh.replace(pair, flipped)
        if not {a, b} & {c, d} and side(a, b, c) != side(a, b, d):
            crossed.append((c, d))
    return False


def unfold(mesh: SplitMesh, fields: Sequence[np.ndarray]) -> list[int]:
    """Flip away the new triangles that face the wrong way, and return a corner of each that stays.

    They arise where a triangle is thinner than the sag of its side.
    """
    folded = _folded(mesh)
    for _ in range(len(folded)):
        if not [t for t in folded if _flip_folded(mesh, t, fields)]:
            break
        folded = _folded(mesh)
    return [mesh.corners(triangle)[0] for triangle in folded]


def _folded(mesh: SplitMesh) -> list[int]:
    new = mesh.new_triangles()
    if not new:
        return []
    is_folded = mesh.is_folded([mesh.corners(t) for t in new], [mesh.parent(t) for t in new])
    return np.compress(is_folded, new).tolist()


def _flip_folded(mesh: SplitMesh, triangle: int, fields: Sequence[np.ndarray]) -> bool:
    """Flip a side of a folded triangle, if that leaves two that are not folded."""
    for a, b in _sides(mesh, triangle):
        pair = sorted(mesh.on_edge(a, b), key=lambda other: other != triangle)
        if triangle in pair and is_one_face(mesh, pair, fields):
            flipped = mesh.flipped(a, b, pair)
            if flipped and not mesh.is_folded(flipped, [mesh.parent(triangle)] * 2).any():
                mesh.replace(pair, flipped)
                return True
    return False


def make_delaunay(mesh: SplitMesh, on_boundary: np.ndarray, fields: Sequence[np.ndarray]) -> None:
    """Flip the edges between new triangles whose opposite angles add up to more than pi.

    Splitting one side after another leaves angles near pi, which spoil linear elements. An edge of
    a seam, whose ends were `on_boundary` and whose triangles have different parents, stays.
    """
    new = np.array([mesh.corners(triangle) for triangle in mesh.new_triangles()])
    before, after = np.roll(new, 1, axis=1), np.roll(new, -1, axis=1)
    is_obtuse = turn_cosine(*(mesh.points[corners] for corners in (before, new, after))) > 0
    pending = list(zip(before[is_obtuse].tolist(), after[is_obtuse].tolist(), strict=True))
    for _ in range(new.size**2):
        if not pending:
            return
        a, b = pending.pop()
        pair = mesh.on_edge(a, b)
        parents = [mesh.parent(triangle) for triangle in pair]
        if len(pair) != 2 or parents[0] == pair[0] or parents[1] == pair[1]:
            continue
        if parents[0] != parents[1] and on_boundary[a] and on_boundary[b]:
            continue
        c, d = (mesh.apex(triangle, a, b) for triangle in pair)
        if turn_cosine(mesh.points[a], mesh.points[[c, d]], mesh.points[b]).sum() <= 1e-9:
            continue
        flipped = mesh.flipped(a, b, pair)
        if (
            flipped
            and is_one_face(mesh, pair, fields)
            and not mesh.is_folded(flipped, parents[:1] * 2).any()
        ):
            mesh.replace(pair, flipped)
            pending += [(a, c), (c, b), (b, d), (d, a)]


def _sides(mesh: SplitMesh, triangle: int) -> list[Edge]:
    a, b, c = mesh.corners(triangle)
    return [(a, b), (b, c), (c, a)]
