"""The surface gradient of nodal values on a user's geometry."""

import math

import numpy as np

from pdebench.geometry.clouds import scan_line_ratio
from pdebench.geometry.fitting import fit_neighborhoods
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.method.case import select_nodes
from pdebench.sampling.sample import Sample

_OVERSAMPLING = 2.5  # neighbors for each coefficient: more are steadier, fewer more local


def surface_gradient(sample: Sample, values: np.ndarray) -> np.ndarray:
    """Return the gradient (N, n) of the nodal values.

    On a mesh it is the mean of the adjacent cells' gradients, weighted by their sizes. On a cloud
    it is the gradient of a cubic least-squares fit within the node's component, on the denoised
    points, where u was solved for.
    """
    points, cells = sample.surface.points, sample.surface.mesh_cells
    result = np.zeros(points.shape)
    if cells is None:
        for part in range(sample.components.max() + 1):
            rows = np.flatnonzero(sample.components == part)
            search = Neighborhoods(points[rows], select_nodes(sample.base_case, rows).boundary)
            stretch = scan_line_ratio(points[rows]) if sample.dim == 2 else 1
            near = search.nearest(round(_OVERSAMPLING * math.comb(3 + sample.dim, 3) * stretch))
            weights = fit_neighborhoods(points[rows], near, sample.dim, 3).gradient
            result[rows] = np.einsum("nak,nk->na", weights, values[rows][near])
        return result
    sides = points[cells[:, 1:]] - points[cells[:, :1]]
    metric, rises = sides @ sides.swapaxes(1, 2), values[cells[:, 1:]] - values[cells[:, :1]]
    slopes = (sides.swapaxes(1, 2) @ np.linalg.solve(metric, rises[:, :, None]))[:, :, 0]
    sizes = np.sqrt(np.linalg.det(metric))
    np.add.at(result, cells, (sizes[:, None] * slopes)[:, None])
    return result / np.bincount(cells.ravel(), np.repeat(sizes, cells.shape[1]))[:, None]
