"""Tangent spaces of high order from the points alone, for a method that takes them as input."""

import numpy as np

from pdebench.geometry.denoising import denoise
from pdebench.geometry.fitting import MANIFOLD_DEGREE, fit_neighborhoods, fit_size
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.method.case import Case


def estimated_frames(case: Case) -> tuple[np.ndarray, np.ndarray | None]:
    """Estimate the tangents and normals that the need "estimated-tangents" stands for.

    They are those of a least-squares graph of degree p = 4 at each node, with errors O(h^p) on a
    smooth manifold. A noisy cloud is fitted after `denoise`.

    Parameters
    ----------
    case : Case
        Only its points, dimension and boundary are used.

    Returns
    -------
    tangents : (N, n, d) ndarray
        An orthonormal basis of each tangent space.
    normals : (N, n) ndarray or None
        Unit normals of either sign, if n = d + 1.
    """
    d, search = case.dim, Neighborhoods(case.points, case.boundary)
    points = denoise(search, d)[0]
    near = search.nearest(fit_size(d, MANIFOLD_DEGREE))
    jacobian = fit_neighborhoods(points, near, d, MANIFOLD_DEGREE).jet.jacobian
    if points.shape[1] != d + 1:
        return np.linalg.qr(jacobian)[0], None
    frames = np.linalg.qr(jacobian, mode="complete")[0]
    return frames[:, :, :d].copy(), frames[:, :, d].copy()
