"""Tangent spaces of high order from the points alone, for a method that takes them as input."""

import numpy as np

from pdebench.geometry.denoising import denoise
from pdebench.geometry.fitting import MANIFOLD_DEGREE, fit_neighborhoods, fit_size
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.method.case import Case


def estimated_frames(case: Case) -> tuple[np.ndarray, np.ndarray | None]:
    """Return orthonormal tangents (N, n, d), and unit normals (N, n) of either sign if n = d + 1.

    They are those of a least-squares graph of degree p = `MANIFOLD_DEGREE` at each node, with
    errors O(h^p) on a smooth manifold. A noisy cloud is fitted after `denoise`.
    """
    d, search = case.dim, Neighborhoods(case.points, case.boundary)
    points = denoise(search, d)[0]
    near = search.nearest(fit_size(d, MANIFOLD_DEGREE))
    jacobian = fit_neighborhoods(points, near, d, MANIFOLD_DEGREE).jet.jacobian
    if points.shape[1] != d + 1:
        return np.linalg.qr(jacobian)[0], None
    frames = np.linalg.qr(jacobian, mode="complete")[0]
    return frames[:, :, :d].copy(), frames[:, :, d].copy()
