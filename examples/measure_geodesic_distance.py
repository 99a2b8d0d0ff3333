r"""Measure geodesic distance by the heat method, on a sphere and on Spot if it has been fetched.

The method of Crane, Weischedel and Wardetzky (2013) lets heat flow from a point for a short time
$t$, and then finds the function $d$ whose gradient is closest to the direction of that flow:

$$(1 - t\,\Delta)\,u = \delta, \quad X = -\nabla u / |\nabla u|, \quad \Delta d = \nabla \cdot X.$$

All its matrices come from `discretize`. The error is of first order in the length of the edges, so
the triangles are first split, which leaves the surface as it is.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.linalg import spsolve

import pdebench


def split(points, cells):
    """Split each triangle into four. The old vertices keep their numbers."""
    sides = np.sort(cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
    edges, numbers = np.unique(sides, axis=0, return_inverse=True)
    nodes = np.hstack([cells, len(points) + numbers.reshape(-1, 3)])
    quarters = nodes[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3)
    return np.vstack([points, points[edges].mean(axis=1)]), quarters


def distance_from(source, points, cells):
    """Return the distance along a mesh from the vertex `source` to every vertex."""
    count = len(points)
    for _ in range(3):
        points, cells = split(points, cells)
    fem = pdebench.discretize(points, cells=cells, method="fem", settings={"fem.mass": "lumped"})
    time = 2 * np.linalg.norm(points[cells[:, 0]] - points[cells[:, 1]], axis=1).mean() ** 2
    is_source = np.arange(len(points)) == source

    # The heat falls by a hundred orders of magnitude, which only a direct solver resolves.
    heat = spsolve(fem.mass - time * fem.matrix, 1.0 * is_source)
    slope = (fem.gradient @ heat).reshape(points.shape)
    direction = -slope / np.linalg.norm(slope, axis=1, keepdims=True)
    direction[source] = 0

    # In weak form, (grad d, grad v) = (X, grad v) for all v, with d = 0 at the source.
    load = fem.gradient.T @ (fem.weights[:, None] * direction).ravel()
    distance, rest = np.zeros(len(points)), np.flatnonzero(~is_source)
    distance[rest] = spsolve(-fem.matrix[rest][:, rest], load[rest])
    return distance[:count]


problems = pdebench.catalog().problems
cases = {"sphere": pdebench.Problem("ball", pdebench.Sphere(), rhs=0).case(600, method="fem")}
try:
    cases["Spot"] = problems["spot"].case(method="fem")
except pdebench.Unsupported:
    cases["blob"] = problems["blob"].case(1000, method="fem")
distances = {name: distance_from(0, case.points, case.mesh.cells) for name, case in cases.items()}

points = cases["sphere"].points
error = np.abs(distances["sphere"] - np.arccos(np.clip(points @ points[0], -1, 1))).max()
print(f"on the sphere, the largest error is {error / np.pi:.1%} of the largest distance")

figure = Figure(figsize=(11, 5), layout="constrained")
for panel, (name, case) in enumerate(cases.items(), 1):
    shape = case.points[:, [2, 0, 1]], case.mesh.cells, distances[name]
    pdebench.draw_field(figure, (1, 2, panel), *shape, title=name, view=(25, 40)).set_axis_off()
figure.savefig("distance.png", dpi=120)
