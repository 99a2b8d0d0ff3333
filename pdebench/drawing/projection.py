"""Preparing a geometry to be drawn: projection, subdivision and shading."""

import numpy as np

#: Elevation and azimuth, in degrees.
VIEW = (25.0, -60.0)
#: Cells are halved down to this share of the diameter, or up to this count: finer draws slower.
_PIECE_SIZE, _MOST_PIECES = 1 / 60, 80_000
#: A coordinate whose extent is below this share of the largest is constant but for round-off.
_FLAT_EXTENT = 1e-9


def projected(points: np.ndarray, keep_flat: bool) -> tuple[np.ndarray, list[str]]:
    """Reduce (N, n) points to at most three coordinates, and return these with their names.

    For n >= 3, constant coordinates are dropped, unless n = 3 and `keep_flat` is set. If more
    than three remain, the points are projected on their first three principal axes.
    """
    dimension = points.shape[1]
    names = list("xyz"[:dimension]) if dimension <= 3 else [f"x{i + 1}" for i in range(dimension)]
    extent = np.ptp(points, axis=0)
    varying = np.flatnonzero(extent > _FLAT_EXTENT * extent.max())
    if dimension < 3 or (dimension == 3 and (keep_flat or len(varying) == 0)):
        return points, names
    if 0 < len(varying) <= 3:
        return points[:, varying], [names[i] for i in varying]
    centered = points - points.mean(axis=0)
    directions = np.linalg.svd(centered[:: len(points) // 5000 + 1], full_matrices=False)[2][:3]
    return centered @ directions.T, [f"principal axis {i + 1}" for i in range(len(directions))]


def seen_from(points: np.ndarray, view: tuple[float, float]) -> np.ndarray:
    """Rotate (..., 3) points into the coordinates right, up and toward the viewer."""
    elevation, azimuth = np.radians(view)
    level = np.array([np.cos(azimuth), np.sin(azimuth)])
    toward = np.array([*(np.cos(elevation) * level), np.sin(elevation)])
    right = np.array([-level[1], level[0], 0])
    return points @ np.column_stack([right, np.cross(toward, right), toward])


def subdivide_cells(
    points: np.ndarray, cells: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Subdivide the cells, and return each piece's corners (P, k, n) and mean value (P,).

    Cells are bisected along their longest side until they are small. This shows the variation
    within a cell, and makes sorting by depth hide the right pieces.
    """
    pieces = np.column_stack([points, values])[cells]
    small = _PIECE_SIZE * np.linalg.norm(np.ptp(points, axis=0))
    while len(pieces) < _MOST_PIECES:
        sides = np.linalg.norm((np.roll(pieces, -1, axis=1) - pieces)[..., :-1], axis=2)
        long = sides.max(axis=1) > small
        if not long.any():
            break
        rows, start = np.arange(long.sum()), sides[long].argmax(axis=1)
        end = (start + 1) % cells.shape[1]
        left, right = pieces[long], pieces[long]
        left[rows, end] = right[rows, start] = (left[rows, start] + left[rows, end]) / 2
        pieces = np.concatenate([pieces[~long], left, right])
    return pieces[..., :-1], pieces[..., -1].mean(axis=1)


def brightness(triangles: np.ndarray, view: tuple[float, float]) -> np.ndarray:
    """Return a factor in [0.65, 1] for each of the (T, 3, 3) triangles.

    This is Lambertian shading, equal on both sides, with the light above and left of the viewer.
    """
    up, around = np.radians([view[0] + 20, view[1] - 25])
    light = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    return 0.65 + 0.35 * np.abs(normals @ light) / lengths
