"""Joining a path of boundary edges to the one edge, its chord, that connects the path's ends.

The coarse side of a curved seam has such chords, once its vertices belong to the fine side too.
"""

from collections.abc import Iterator

import numpy as np

from pdebench.geometry.repair.seams.editing import SplitMesh
from pdebench.geometry.repair.seams.measures import (
    CORNER_COSINE,
    MAX_SAG,
    arc_offset,
    bulge,
    dot,
    from_chord,
    height_over,
    norm,
    plane_of,
    turn_cosine,
)
from pdebench.geometry.repair.seams.outline import Outline


def close_chords(
    mesh: SplitMesh, outline: Outline, shared: set[int]
) -> tuple[list[list[int]], list[int]]:
    """Split the triangles on each chord whose path is as far from it as curvature explains.

    The `shared` vertices belong to more than one part. Returns the paths that were joined, and a
    vertex of each that was left open although it may be a seam.
    """
    joined, doubtful = [], []
    on_seam = shared | set(outline.vertices.tolist())
    for path in _paths(mesh, shared | set(np.flatnonzero(outline.is_tip).tolist())):
        points = mesh.points[path]
        t, offsets = from_chord(points[1:-1], points[0], points[-1])
        is_smooth = (turn_cosine(points[:-2], points[1:-1], points[2:]) > CORNER_COSINE).all()
        if not is_smooth or (np.diff(t, prepend=0, append=1) <= 0).any():
            continue
        if not (hosts := _triangles_to_split(mesh, path)):
            continue
        sag = norm(offsets).max() / norm(points[-1] - points[0])
        slack = outline.tolerance[path[1:-1]]
        joins_parts = {path[0], path[-1]} <= shared
        is_explained = _continues_seam(mesh, path, on_seam, slack) or (
            norm(offsets).max() <= surface_sag(mesh, hosts[0])
            and (joins_parts or _is_along_normal(mesh, path, hosts[0], offsets))
        )
        if sag <= MAX_SAG and is_explained:
            for triangle in hosts:
                mesh.split_side(triangle, path)
            joined.append(path)
        elif joins_parts and (sag <= 2 * MAX_SAG or is_explained):
            doubtful.append(path[len(path) // 2])
    return joined, doubtful


def _paths(mesh: SplitMesh, stops: set[int]) -> Iterator[list[int]]:
    """Yield the paths of several boundary edges from one of `stops` to the next, with a chord."""
    for start in sorted(stops):
        for second in mesh.open_neighbors(start):
            path = [start, second]
            while path[-1] not in stops:
                ahead = mesh.open_neighbors(path[-1])
                if len(ahead) != 2 or path[-2] not in ahead:
                    break
                path.append(sum(ahead) - path[-2])
            if len(path) > 2 and start < path[-1] and mesh.on_edge(start, path[-1]):
                yield path


def _triangles_to_split(mesh: SplitMesh, path: list[int]) -> list[int]:
    """Return the triangles on the chord, without those of the path's own sheet.

    If that sheet reaches the chord, it goes on in the triangle that is most nearly opposite.
    """
    a, b = path[0], path[-1]
    triangles = mesh.on_edge(a, b)
    if (own := _own_triangle(mesh, path)) is None:
        return triangles
    apexes = [mesh.apex(triangle, a, b) for triangle in triangles]
    across = from_chord(mesh.points[apexes], mesh.points[a], mesh.points[b])[1]
    directions = across / np.maximum(norm(across), np.finfo(float).tiny)[:, None]
    opposite = triangles[dot(directions, directions[triangles.index(own)]).argmin()]
    return [triangle for triangle in triangles if triangle not in (own, opposite)]


def _own_triangle(mesh: SplitMesh, path: list[int]) -> int | None:
    """Return the triangle on the chord that the path's fan reaches in a narrow angle, if any."""
    a, b, spoke = path[0], path[-1], path[1]
    triangle = mesh.on_edge(a, spoke)[0]
    for _ in mesh.around(a):
        spoke = mesh.apex(triangle, a, spoke)
        if spoke == b:
            return triangle
        pair = mesh.on_edge(a, spoke)
        if len(pair) != 2 or turn_cosine(*mesh.points[[spoke, a, b]]) > -CORNER_COSINE:
            break
        triangle = sum(pair) - triangle
    return None


def _continues_seam(mesh: SplitMesh, path: list[int], on_seam: set[int], slack: np.ndarray) -> bool:
    """Return whether the path bends as the seam beyond its ends does, to within the sag itself.

    A notch in a straight seam does not.
    """
    points, bulges = mesh.points, []
    for end, other in ((path[0], path[-1]), (path[-1], path[0])):
        beyond = points[sorted(on_seam.intersection(mesh.neighbors(end)))]
        cosines = turn_cosine(points[other], points[end], beyond)
        if cosines.max() > CORNER_COSINE:
            bulges.append(bulge(beyond[cosines.argmax()], points[end], points[other]))
    a, b = points[path[0]], points[path[-1]]
    t, offsets = from_chord(points[path[1:-1]], a, b)
    arcs = arc_offset(np.array(bulges or [0 * a])[:, None], norm(b - a), t)
    return bool((norm(offsets - arcs.mean(axis=0)) <= norm(arcs).max(axis=0) + slack).all())


def _is_along_normal(mesh: SplitMesh, path: list[int], host: int, offsets: np.ndarray) -> bool:
    """Return whether the path leaves its chord as a curved surface would: along the normal.

    The gap is then no hole in the surface, but a step between its two approximations.
    """
    triangles = [host, *mesh.on_edge(path[0], path[1])]
    planes = plane_of(mesh.points[[mesh.corners(triangle) for triangle in triangles]])
    return bool(
        (2 * height_over(offsets[:, None], planes) ** 2 >= dot(offsets, offsets)[:, None]).all()
    )


def surface_sag(mesh: SplitMesh, triangle: int) -> float:
    """Return a bound on the distance of a smooth surface from one of its triangles.

    It is half the greatest height of the triangles at its corners over its plane, without those
    beyond a crease. On a cylinder or a sphere that is about four times the true distance.
    """
    corners = list(mesh.corners(triangle))
    own = mesh.points[corners]
    others = mesh.points[[mesh.corners(t) for corner in corners for t in mesh.around(corner)]]
    plane = plane_of(own)
    is_smooth = np.abs(np.linalg.det(plane_of(others) @ plane.T)) > CORNER_COSINE
    return float(height_over(others[is_smooth] - own[0], plane).max(initial=0)) / 2
