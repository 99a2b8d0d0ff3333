"""The surface of a cloud as a scanner gives it: denoised, triangulated, and with its edge found."""

from dataclasses import replace

import numpy as np

from pdebench.geometry.denoising import (
    NOISE_GROWTH,
    denoise,
    has_flat_faces,
    is_rough,
    is_unresolved,
    project_on_fits,
)
from pdebench.geometry.discrete_surface import RAGGED, DiscreteSurface
from pdebench.geometry.meshes import boundary_facets, cell_volumes, facet_conormals, lumped_volumes
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.geometry.search import neighbors
from pdebench.geometry.triangulation.checks import doubts, handle_count, part_count
from pdebench.geometry.triangulation.surface import Triangulator

#: Quartic fits of at least this many points leave little noise; smaller ones are not used.
WIDE_FIT = 120
#: The (neighbors, degree) of the fits that denoise a shape with small features, and of those that
#: smooth it further before it is joined. Wider ones merge thin parts; narrower ones leave handles.
DENOISING_FIT, JOINING_FIT = (20, 2), (12, 1)
#: The same for the one pass before a second attempt. Wider fits merge the sides of thin parts.
SECOND_ATTEMPT_FIT = 8, 1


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
        self._triangulator = self._joined(smoothed, conormals, find_boundary, may_denoise)

    def _joined(
        self,
        points: np.ndarray,
        conormals: np.ndarray | None,
        find_boundary: bool,
        may_smooth: bool,
    ) -> Triangulator:
        """Triangulate the points, or a smoothed copy if that corrects their handles.

        Where the surface is rough, the front may jump between sheets and so make a handle. Its
        triangles then zigzag, so of two triangulations that disagree the smaller is the better.
        """
        first = Triangulator(points, self._marked, conormals, find_boundary)
        handles = handle_count(first.untrimmed) if may_smooth else 0
        if not handles or not is_rough(points, anywhere=True):
            return first
        smoothed = project_on_fits(Neighborhoods(points), 2, *SECOND_ATTEMPT_FIT)
        second = Triangulator(smoothed, self._marked, conormals, find_boundary)
        old, new = first.untrimmed, second.untrimmed
        is_smaller = cell_volumes(self.denoised, new).sum() < cell_volumes(self.denoised, old).sum()
        differs = handle_count(new) != handles and part_count(new) == part_count(old)
        return second if differs and is_smaller else first

    def surface(self, looseness: float = 0.0) -> DiscreteSurface:
        """The surface, with gaps trimmed by limits that are exp(`looseness`) times the usual."""
        result = self._triangulator.result(looseness)
        points = self.denoised
        if result.disorder > RAGGED:
            margin = _margin(points, result.triangles)
            margin[self._marked] = margin[result.defects] = 0
            points = points + margin
        failures = doubts(self.denoised, result.triangles, self._triangulator.untrimmed)
        return replace(
            self._cloud,
            points=points,
            cells=result.triangles,
            dim=2,
            is_triangulated=True,
            defects=result.defects,
            noise=self._noise,
            disorder=result.disorder,
            doubts=[*self._cloud.doubts, *failures],
        )


def _without_noise(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best estimate of the points, and a smoother one on which to decide their connections."""
    search = Neighborhoods(points)
    if len(points) < 100 or has_flat_faces(search, 2) or is_unresolved(points):
        return points, points
    wide, fit_size = denoise(search, 2)
    if not is_rough(points):
        return wide, wide
    narrow = _fitted_twice(points, *DENOISING_FIT)
    if fit_size < WIDE_FIT:
        return narrow, _fitted_twice(narrow, *JOINING_FIT)
    # Wide fits flatten small features. There the narrow ones differ by clearly more than their own
    # noise, which the median measures, and Wiener's rule says how much of the difference to keep.
    detail = narrow - wide
    power = (detail**2).sum(axis=1)[search.nearest(DENOISING_FIT[0])].mean(axis=1)
    noise = NOISE_GROWTH**2 * np.median(power)
    shares = np.divide(power - noise, power, out=np.zeros(len(power)), where=power > noise)
    return wide + shares[:, None] * detail, wide


def _fitted_twice(points: np.ndarray, k: int, degree: int) -> np.ndarray:
    """The points after two moves onto the fits of their k nearest."""
    for _ in range(2):
        points = project_on_fits(Neighborhoods(points), 2, k, degree)
    return points


def _margin(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(N, n): the expected step from each boundary point of a random cloud to the true edge.

    The convex hull of random points is expected to miss one point's mean area for each of its
    corners (Efron's identity). The steps add that area, as a strip along the boundary.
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
    steps[rows] *= (area / (length * own_length[rows]))[:, None]
    return steps
