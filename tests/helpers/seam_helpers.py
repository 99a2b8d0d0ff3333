"""Parts that are meshed one by one, as (points, triangles), and what to measure on their union."""

import numpy as np

from pdebench.geometry.meshes import cell_volumes, edge_counts
from pdebench.geometry.repair.shape import build_geometry


def patch(function, m, n):
    """The image of an m by n grid on the unit square, under a function of (s, t)."""
    s, t = np.indices((m + 1, n + 1)).reshape(2, -1) / [[m], [n]]
    first = np.arange(len(s)).reshape(m + 1, n + 1)[:-1, :-1].reshape(-1, 1, 1)
    triangles = first + np.array([[0, n + 1, n + 2], [0, n + 2, 1]])
    return np.column_stack(np.broadcast_arrays(*function(s, t))), triangles.reshape(-1, 3)


def rectangle(corner, u, v, m, n):
    return patch(lambda s, t: (corner + np.outer(s, u) + np.outer(t, v)).T, m, n)


def circle(angles):
    return np.cos(angles), np.sin(angles)


def ellipse(angles):
    return 1.5 * np.cos(angles), 0.8 * np.sin(angles)


def band(start, end, count, rows=4, phase=0.0, curve=circle):
    """The surface between two copies of a closed curve, each given as (scale, z)."""

    def position(s, t):
        scale, z = np.outer(start, 1 - t) + np.outer(end, t)
        return *(scale * np.array(curve(2 * np.pi * s + phase))), z

    return patch(position, count, rows)


def can(wall, top, bottom, curve=circle):
    """A cylinder and its two caps, with these counts of segments."""
    return [
        band((1, 0), (1, 1), wall, curve=curve),
        band((0, 1), (1, 1), top, curve=curve),
        band((0, 0), (1, 0), bottom, phase=0.1, curve=curve),
    ]


def cube(counts):
    """The six faces of [-1, 1]^3."""
    axes = 2 * np.eye(3)
    return [
        rectangle(k // 3 * axes[k % 3] - 1, axes[(k + 1) % 3], axes[(k + 2) % 3], count, count)
        for k, count in enumerate(counts)
    ]


def ellipsoid(counts, radii=(1, 1, 1)):
    return [(p / np.linalg.norm(p, axis=1, keepdims=True) * radii, t) for p, t in cube(counts)]


def union(parts):
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    triangles = [own + start for (_, own), start in zip(parts, starts, strict=False)]
    return np.concatenate([points for points, _ in parts]), np.concatenate(triangles)


def repaired(parts, **options):
    return build_geometry(*union(parts), **options)


def edge_length(surface, uses):
    """The total length of the edges that have this number of triangles."""
    edges, counts = edge_counts(surface.cells)
    return cell_volumes(surface.points, edges[counts == uses]).sum()


def is_joined(surface):
    return any(note.startswith("Joined") for note in surface.notes)


def seam_doubts(surface):
    return [doubt for doubt in surface.doubts if "seam" in doubt]
