"""Small meshes on which fibers, capacities and fluxes have known values."""

import meshio
import numpy as np


def _triangles(grid):
    """Split each square of a grid of point numbers."""
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def plate(count, across=None):
    """The unit square, with this many cells along x."""
    axes = np.linspace(0, 1, count + 1), np.linspace(0, 1, (across or count) + 1)
    x, y = np.meshgrid(*axes, indexing="ij")
    points = np.c_[x.ravel(), y.ravel(), 0 * x.ravel()]
    return points, _triangles(np.arange(x.size).reshape(x.shape))


def _revolved(around, radii, heights, twist=0.0):
    angles = 2 * np.pi / around * (np.arange(around)[:, None] - twist * np.arange(len(radii)))
    parts = np.broadcast_arrays(radii * np.cos(angles), radii * np.sin(angles), heights)
    grid = np.arange(angles.size).reshape(angles.shape)
    return np.stack(parts, axis=-1).reshape(-1, 3), _triangles(np.r_[grid, grid[:1]])


def tube(around, along):
    """The cylinder of radius 1 from z = 0 to z = 2."""
    return _revolved(around, np.ones(along + 1), np.linspace(0, 2, along + 1))


def write_fibrous_tube(path):
    """Write a tube whose cell field `fiber` winds around it at 45 degrees."""
    points, cells = tube(40, 12)
    x, y, _ = points[cells].mean(axis=1).T
    fibers = {"fiber": [np.c_[-y, x, np.hypot(x, y)]]}
    meshio.write_points_cells(path, points, [("triangle", cells)], cell_data=fibers)


def band(rings):
    """The unit sphere between the latitudes -0.6 and 0.6, and the mask of its edge."""
    latitudes = np.linspace(-0.6, 0.6, rings + 1)
    points, cells = _revolved(5 * rings, np.cos(latitudes), np.sin(latitudes), twist=0.5)
    return points, cells, np.abs(points[:, 2]) > np.sin(0.599)
