"""The gradient of nodal values, for a method that gives none of its own."""

import math
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from pdebench.geometry.clouds import scan_line_ratio
from pdebench.geometry.fitting import fit_neighborhoods, fit_size
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.manifolds.sampled import ShapeNodes
from pdebench.method.case import select_nodes
from pdebench.method.contract import Method
from pdebench.sampling.sample import Sample

_DEGREE = 3  # a higher one limits fewer accurate methods, but amplifies the errors of the others
#: The matrix of each sample that is in use, which every method on it shares.
_MATRICES: WeakKeyDictionary[Sample, sparse.csr_array] = WeakKeyDictionary()


def recovered_gradient(sample: Sample, values: np.ndarray) -> np.ndarray:
    """Return the gradient (n, ambient) of the values at the n scored nodes."""
    return (recovery_matrix(sample) @ values).reshape(sample.n, -1)


def recovery_matrix(sample: Sample) -> sparse.csr_array:
    """Return the matrix that takes values at the scored nodes to their gradient, point by point.

    On a given mesh it is the mean of the adjacent cells' gradients, weighted by their sizes.
    Otherwise it is the gradient of a cubic least-squares fit within the node's component, on the
    points that methods are given. For a user's cloud those are the denoised points.
    """
    if sample not in _MATRICES:
        cells = sample.surface.mesh_cells if isinstance(sample.nodes, ShapeNodes) else None
        points = sample.base_case.points[: sample.n]
        _MATRICES[sample] = _from_fits(sample) if cells is None else _from_cells(points, cells)
    return _MATRICES[sample]


def _matrix(
    nodes: np.ndarray, near: np.ndarray, weights: np.ndarray, count: int
) -> sparse.csr_array:
    """Add up the `weights` (R, n, k) of the values at `near` (R, k) in the gradients at `nodes`."""
    n = weights.shape[1]
    rows = n * nodes[:, None, None] + np.arange(n)[:, None]
    indices = [part.ravel() for part in np.broadcast_arrays(rows, near[:, None, :])]
    return sparse.csr_array((weights.ravel(), indices), (count * n, count))


def _from_fits(sample: Sample) -> sparse.csr_array:
    case = (
        sample.base_case
        if len(sample.base_case) == sample.n
        else sample.method_input(Method()).case
    )
    labels, parts = sample.components[: sample.n], []
    for rows in (np.flatnonzero(labels == label) for label in np.unique(labels)):
        points = case.points[rows]
        search = Neighborhoods(points, select_nodes(case, rows).boundary)
        stretch = scan_line_ratio(points) if sample.dim == 2 else 1
        near = search.nearest(math.ceil(fit_size(sample.dim, _DEGREE) * stretch))
        weights = fit_neighborhoods(points, near, sample.dim, _DEGREE).gradient
        parts.append(_matrix(rows, rows[near], weights, sample.n))
    return sum(parts[1:], parts[0])


def _from_cells(points: np.ndarray, cells: np.ndarray) -> sparse.csr_array:
    sides = points[cells[:, 1:]] - points[cells[:, :1]]
    metric = sides @ sides.swapaxes(1, 2)
    slopes = np.linalg.solve(metric, sides).swapaxes(1, 2)
    slopes = np.concatenate([-slopes.sum(axis=2, keepdims=True), slopes], axis=2)
    sizes = np.sqrt(np.linalg.det(metric))
    totals = np.bincount(cells.ravel(), np.repeat(sizes, cells.shape[1]))
    parts = [
        _matrix(corner, cells, (sizes / totals[corner])[:, None, None] * slopes, len(points))
        for corner in cells.T
    ]
    return sum(parts[1:], parts[0])
