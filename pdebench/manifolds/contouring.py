"""A fine triangulation of the surface where a function on R^3 changes sign.

Each cube of a grid is split into six `_TETRAHEDRA` about its diagonal, each given by the offsets of
its four corners. With the inside corners ordered first, `_CUTS` maps their number to the surface's
triangles in a tetrahedron, each given by the three edges that it cuts.
"""

import itertools
from collections.abc import Callable

import numpy as np

from pdebench.geometry.lagrange_cells import quarter_triangles
from pdebench.geometry.meshes import edges_of

PointMap = Callable[[np.ndarray], np.ndarray]
_TETRAHEDRA = np.cumsum(
    [[np.zeros(3, int), *steps] for steps in itertools.permutations(np.eye(3, dtype=int))], axis=1
)
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


def contour(
    function: PointMap, box: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Triangulate the zero set of `function` by marching tetrahedra.

    The grid has `counts` (3,) points along the axes of the (3, 2) `box`. Returns the (V, 3)
    vertices, interpolated linearly along the grid's edges, and the (T, 3) triangles, whose normals
    point to where the function is positive.

    References
    ----------
    A. Doi and A. Koide, "An efficient method of triangulating equi-valued surfaces by using
    tetrahedral cells", IEICE Transactions E74 (1991).
    """
    axes = [np.linspace(low, high, count) for (low, high), count in zip(box, counts, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    batches = np.array_split(grid, len(grid) // 200_000 + 1)
    values = np.concatenate([function(batch) for batch in batches])
    inside = (values < 0).reshape(counts)
    windows = np.lib.stride_tricks.sliding_window_view(inside, (2, 2, 2))
    corners = [windows[..., i, j, k] for i, j, k in itertools.product((0, 1), repeat=3)]
    cubes = np.argwhere(np.any(corners, axis=0) & ~np.all(corners, axis=0))
    strides = np.array([counts[1] * counts[2], counts[2], 1])
    tetrahedra = ((cubes @ strides)[:, None, None] + _TETRAHEDRA @ strides).reshape(-1, 4)
    within = inside.ravel()[tetrahedra]
    tetrahedra = np.take_along_axis(tetrahedra, np.argsort(~within, axis=1, kind="stable"), axis=1)
    by_count = [tetrahedra[within.sum(axis=1) == k][:, cuts] for k, cuts in _CUTS.items()]
    cut = np.concatenate([edges.reshape(-1, 3, 2) for edges in by_count])
    middles = grid[cut].mean(axis=2)
    normals = np.cross(middles[:, 1] - middles[:, 0], middles[:, 2] - middles[:, 0])
    downhill = np.einsum("ta,ta->t", normals, grid[cut[:, 0, 1]] - grid[cut[:, 0, 0]]) < 0
    cut[downhill] = cut[downhill, ::-1]
    keys, triangles = np.unique(cut @ [len(grid), 1], return_inverse=True)
    low, high = np.divmod(keys, len(grid))
    fraction = np.nan_to_num(values[low] / (values[low] - values[high]), nan=0.5)
    return grid[low] + fraction[:, None] * (grid[high] - grid[low]), triangles.reshape(-1, 3)


def subdivided(
    points: np.ndarray, triangles: np.ndarray, project: PointMap
) -> tuple[np.ndarray, np.ndarray]:
    """Split each triangle into four, and return the new points and triangles.

    An edge's midpoint is projected onto the surface, unless that moves it by half the edge or more.
    """
    edges, index = edges_of(triangles)
    middles = points[edges].mean(axis=1)
    moved = project(middles)
    half_lengths = np.linalg.norm(points[edges[:, 0]] - middles, axis=1)
    near = np.linalg.norm(moved - middles, axis=1) < half_lengths
    quarters = quarter_triangles(np.hstack([triangles, len(points) + index]))
    return np.vstack([points, np.where(near[:, None], moved, middles)]), quarters
