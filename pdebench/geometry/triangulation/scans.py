"""The surface of a cloud as a scanner gives it: denoised, triangulated, and with its edge found."""

from dataclasses import replace

import numpy as np

from pdebench.geometry.denoising import (
    denoise,
    has_flat_faces,
    is_rough,
    is_unresolved,
    project_on_fits,
)
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.meshes import boundary_facets, facet_conormals, lumped_volumes
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.geometry.search import neighbors
from pdebench.geometry.triangulation.surface import Triangulator

#: Quartic fits of at least this many points leave little noise; smaller ones are not used.
WIDE_FIT = 120
#: The (neighbors, degree) of each pass that denoises a shape with small features, and of the
#: further passes before its points are joined. Wider ones merge thin parts; fewer leave handles.
DENOISING_PASSES, JOINING_PASSES = [(20, 2)] * 2, [(12, 1)] * 2
#: The area beyond the last of some random points, for each of them, over a point's mean area. It
#: would be 1/2 if the trimmed triangles were of average size.
MISSING_SHARE = 0.7


class Reconstruction:
    """Denoises and triangulates a cloud; see `Triangulator` for the arguments.

    `denoised` (N, n) are the points without their noise.
    """

    def __init__(
        self,
        cloud: DiscreteSurface,
        marked: np.ndarray,
        conormals: np.ndarray | None,
        find_boundary: bool,
        may_denoise: bool = True,
    ) -> None:
        self._cloud, points = cloud, cloud.points
        self.denoised, smoothed = _without_noise(points) if may_denoise else (points, points)
        self._noise = float(np.sqrt(((self.denoised - points) ** 2).sum(axis=1).mean()))
        self._marked = marked
        self._triangulator = Triangulator(smoothed, marked, conormals, find_boundary)

    def surface(self, looseness: float = 0.0) -> DiscreteSurface:
        """The surface, with gaps trimmed by limits that are exp(`looseness`) times the usual."""
        result = self._triangulator.result(looseness)
        margin = _margin(self.denoised, result.triangles)
        margin[self._marked] = margin[result.defects] = 0
        return replace(
            self._cloud,
            points=self.denoised + min(result.disorder, 1) ** 2 * margin,
            cells=result.triangles,
            dim=2,
            is_triangulated=True,
            defects=result.defects,
            noise=self._noise,
            disorder=result.disorder,
        )


def _without_noise(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best estimate of the points, and a smoother one on which to decide their connections."""
    search = Neighborhoods(points)
    if len(points) < 100 or has_flat_faces(search, 2) or is_unresolved(points):
        return points, points
    denoised, fit_size = denoise(search, 2)
    if fit_size >= WIDE_FIT or not is_rough(points):
        return denoised, denoised
    results = []
    for passes in (DENOISING_PASSES, JOINING_PASSES):
        for k, degree in passes:
            points = project_on_fits(Neighborhoods(points), 2, k, degree)
        results.append(points)
    return results[0], results[1]


def _margin(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(N, n): the expected step from each boundary point of a random cloud to the true edge.

    N points with B on the boundary have about 2 N - B triangles, and so cover the area of only
    N - B / 2 points. The steps add the rest, as a strip along the boundary.
    """
    facets, opposite = boundary_facets(triangles, 2)
    steps = np.zeros(points.shape)
    if not len(facets):
        return steps
    lengths = np.linalg.norm(points[facets[:, 0]] - points[facets[:, 1]], axis=1)
    outward = np.nan_to_num(facet_conormals(points, facets, opposite)) * lengths[:, None]
    np.add.at(steps, facets, outward[:, None] / 2)
    own_length = np.bincount(facets.ravel(), np.repeat(lengths / 2, 2), len(points))
    rows = np.flatnonzero(own_length)
    near = neighbors(points, 17, rows)
    is_inner = own_length[near] == 0
    area = (lumped_volumes(points, triangles)[near] * is_inner).sum(axis=1)
    area /= np.maximum(is_inner.sum(axis=1), 1)
    length = own_length[near].sum(axis=1) / (~is_inner).sum(axis=1)
    steps[rows] *= (MISSING_SHARE * area / (length * own_length[rows]))[:, None]
    return steps
