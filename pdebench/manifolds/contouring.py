"""A fine triangulation of the surface where a function on R^3 changes sign."""

import itertools
from collections.abc import Callable

import numpy as np

from pdebench.geometry.meshes import edges_of

Field = Callable[[np.ndarray], np.ndarray]
#: A cube's six tetrahedra about its diagonal, each as four steps along the axes.
_TETRAHEDRA = np.array(
    [
        np.cumsum([np.zeros(3, int), *np.eye(3, dtype=int)[[*p]]], axis=0)
        for p in itertools.permutations(range(3))
    ]
)
#: With 1, 2 or 3 corners inside, which come first: the triangles, by the edges that they cut.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


def contour(function: Field, box: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Marching tetrahedra on a grid of `counts` points: vertices, and triangles facing uphill."""
    axes = [np.linspace(low, high, count) for (low, high), count in zip(box, counts, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    values = np.concatenate(
        [function(part) for part in np.array_split(grid, len(grid) // 200_000 + 1)]
    )
    inside = (values < 0).reshape(counts)
    windows = np.lib.stride_tricks.sliding_window_view(inside, (2, 2, 2))
    corners = [windows[..., i, j, k] for i, j, k in itertools.product((0, 1), repeat=3)]
    cubes = np.argwhere(np.any(corners, axis=0) & ~np.all(corners, axis=0))
    strides = np.array([counts[1] * counts[2], counts[2], 1])
    tetrahedra = ((cubes @ strides)[:, None, None] + _TETRAHEDRA @ strides).reshape(-1, 4)
    within = inside.ravel()[tetrahedra]
    tetrahedra = np.take_along_axis(tetrahedra, np.argsort(~within, axis=1, kind="stable"), axis=1)
    cut = np.concatenate(
        [
            tetrahedra[within.sum(axis=1) == count][:, cuts].reshape(-1, 3, 2)
            for count, cuts in _CUTS.items()
        ]
    )
    middles = grid[cut].mean(axis=2)
    normals = np.cross(middles[:, 1] - middles[:, 0], middles[:, 2] - middles[:, 0])
    downhill = np.einsum("ta,ta->t", normals, grid[cut[:, 0, 1]] - grid[cut[:, 0, 0]]) < 0
    cut[downhill] = cut[downhill, ::-1]
    keys, triangles = np.unique(cut @ [len(grid), 1], return_inverse=True)
    low, high = np.divmod(keys, len(grid))
    share = np.nan_to_num(values[low] / (values[low] - values[high]), nan=0.5)
    return grid[low] + share[:, None] * (grid[high] - grid[low]), triangles.reshape(-1, 3)


def subdivided(
    points: np.ndarray, triangles: np.ndarray, project: Field
) -> tuple[np.ndarray, np.ndarray]:
    """Four triangles for each, with the new vertices moved to the surface where that is near."""
    edges, index = edges_of(triangles)
    middles = points[edges].mean(axis=1)
    moved = project(middles)
    near = np.linalg.norm(moved - middles, axis=1) < np.linalg.norm(
        points[edges[:, 0]] - middles, axis=1
    )
    six = np.hstack([triangles, len(points) + index])
    quarters = six[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3)
    return np.vstack([points, np.where(near[:, None], moved, middles)]), quarters
