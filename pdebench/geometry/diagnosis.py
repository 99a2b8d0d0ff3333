"""Warnings of the features of a cloud that a method's neighborhoods do not resolve."""

import warnings
from collections.abc import Collection

import numpy as np

from pdebench.geometry.fitting import local_fit
from pdebench.geometry.frames import local_frames
from pdebench.geometry.search import NeighborSearch, probe_rows
from pdebench.geometry.spacing import neighborhood_radii
from pdebench.method.case import Case
from pdebench.method.case_parts import Boundary
from pdebench.support.errors import unknown
from pdebench.support.meter import paused
from pdebench.support.words import format_point

_PROBES = 600  # neighborhoods that are examined: more find smaller features, and cost more
_OPPOSED = -0.7  # cosine below which conormals face each other; higher includes corners
#: For each feature: the measure, the value above which a neighborhood has the feature, the share
#: of neighborhoods above which the result is in doubt, and the cause in words. Both measures are
#: root-mean-square heights over the radius: "misfit" from a quadratic, and "bend" from a plane.
#: A right-angled crease has a misfit of up to 0.17, and a cap of 90 degrees a bend of 0.2.
_FEATURES = {
    "sheets": ("misfit", 0.2, 0.004, "reach another sheet, or round a thin part"),
    "noise": ("misfit", 0.08, 0.5, "are noisy on the scale of their width"),
    "bends": ("bend", 0.25, 0.25, "are as wide as the shape's radius of curvature"),
    "creases": ("misfit", 0.03, 0.004, "hold a crease, noise or a tight bend"),
}


def warn_of_geometry(case: Case, neighbors: int, features: Collection[str]) -> None:
    """Warn if a method's neighborhoods hold features of the geometry that spoil its result.

    The check looks only at the points and the boundary, on a sample of neighborhoods. It is left
    out of the method's time. Silence does not show that the result is accurate.

    Parameters
    ----------
    case : Case
        The nodes.
    neighbors : int
        How many nearest points the method couples strongly to a node.
    features : collection of str
        Those to which the method is sensitive:

        - "slits": a neighborhood reaches across a gap in the boundary
        - "sheets": some reach another sheet, or round a thin part
        - "noise": most lie far from any quadratic
        - "bends": a quarter lie far from any plane
        - "creases": some lie off every quadratic, for whatever reason

    Warns
    -----
    UserWarning
        For a slit, and for the first of the other features that is found.
    """
    for name in set(features) - {"slits", *_FEATURES}:
        raise unknown("feature", name, ["slits", *_FEATURES])
    with paused():
        causes = [_slit(case, neighbors)] if "slits" in features else []
        causes.append(_shape(case, neighbors, [name for name in features if name != "slits"]))
    for cause in filter(None, causes):
        warnings.warn(f"the result may be far off: {cause}", stacklevel=2)


def facing_points(boundary: Boundary, distance: float) -> np.ndarray:
    """Return the boundary points that face another across a gap narrower than `distance`."""
    points, conormals = boundary.points, boundary.conormals
    i, j = NeighborSearch(points).pairs(distance).T
    ahead = ((points[j] - points[i]) * conormals[i]).sum(axis=1) > 0
    return points[i[ahead & ((conormals[i] * conormals[j]).sum(axis=1) < _OPPOSED)]]


def _slit(case: Case, k: int) -> str | None:
    """Describe a gap in the boundary that the median neighborhood would span, if there is one."""
    if len(case.boundary) < 2:
        return None
    near = NeighborSearch(case.points).nearest(k, probe_rows(case.points, _PROBES))
    radii = neighborhood_radii(case.points, near)
    if not len(places := facing_points(case.boundary, float(np.median(radii)))):
        return None
    return f"the method couples the two sides of a slit, as at {format_point(places[0])}"


def _shape(case: Case, k: int, features: list[str]) -> str | None:
    """Describe the first of the `features` that enough neighborhoods have, if there is one."""
    points, d = case.points, case.dim
    if not features or d == points.shape[1]:
        return None
    rows = probe_rows(points, _PROBES)
    fit = local_fit(points, d, rows, k=max(k, 4 * d**2))
    offsets = points[fit.neighbors] - points[rows, None]
    squares = (offsets**2).sum(axis=2)
    heights = squares - ((offsets @ local_frames(points, fit.neighbors, d)) ** 2).sum(axis=2)
    measures = {"misfit": fit.misfit, "bend": np.sqrt(abs(heights.mean(axis=1)) / squares[:, -1])}
    for measure, limit, least_share, cause in (_FEATURES[name] for name in features):
        if (share := np.mean(measures[measure] > limit)) > least_share:
            place = format_point(points[rows[measures[measure].argmax()]])
            return f"about {max(share, 0.01):.0%} of the neighborhoods {cause}, as at {place}"
    return None
