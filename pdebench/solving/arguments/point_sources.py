"""Point sources as nodal values of f."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.sampling.sample import Sample
from pdebench.support.errors import InputError
from pdebench.support.words import format_point

#: In spacings: how far a source may be from the nearest node, and how far its singularity spoils u.
_FARTHEST, _SINGULAR_RADIUS = 3, 4


def parse_sources(given: Sequence[str | ArrayLike], sample: Sample) -> np.ndarray:
    """Return (S, n + 1) each source's nearest node and its strength, from text or numbers."""
    points, sources = sample.nodes.points, []
    n = points.shape[1]
    for item in given:
        try:
            numbers = np.array(item.split(",") if isinstance(item, str) else item, dtype=float)
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if numbers.shape not in ((n,), (n + 1,)) or not np.isfinite(numbers).all():
            expected = f"{n} coordinates and perhaps a strength"
            raise InputError(f"a point source is {expected}, not {item!r}")
        node, spacing = _nearest(sample.surface, numbers[:n])
        if np.linalg.norm(points[node] - numbers[:n]) > _FARTHEST * spacing:
            raise InputError(
                f"the point source {format_point(numbers[:n])} is off the geometry; the nearest "
                f"point is {format_point(points[node])}"
            )
        sources.append(np.r_[points[node], numbers[n] if len(numbers) > n else 1])
    return np.reshape(sources, (len(sources), n + 1))


def _nearest(surface: DiscreteSurface, position: np.ndarray) -> tuple[int, float]:
    """Return the nearest node, and the spacing there."""
    node = int(((surface.measured - position) ** 2).sum(axis=1).argmin())
    return node, float(surface.spacing[node])


def source_density(sources: np.ndarray, sample: Sample, spread: bool) -> np.ndarray:
    """Return the nodal values (N,) whose integral about each source is its strength.

    Each source sits at one node; or with `spread`, which stencils need, is a Gaussian one spacing
    wide on that node's component.
    """
    points, total = sample.nodes.points, np.zeros(sample.n)
    for *position, strength in sources:
        node, spacing = _nearest(sample.surface, np.array(position))
        bump = 1.0 * (np.arange(sample.n) == node)
        if spread:
            exponent = ((points - position) ** 2).sum(axis=1) / (2 * spacing**2)
            bump = np.exp(-np.minimum(exponent, 200))  # the limit avoids underflow
            bump *= sample.components == sample.components[node]
        total += strength * bump / (bump @ sample.weights)
    return total


def away_from_sources(sources: np.ndarray, surface: DiscreteSurface) -> np.ndarray:
    """Return the mask of the points a few spacings from every source; all, if there are none."""
    away = np.ones(len(surface), dtype=bool)
    for source in sources[:, :-1]:
        radius = _SINGULAR_RADIUS * _nearest(surface, source)[1]
        away &= np.linalg.norm(surface.measured - source, axis=1) > radius
    return away | ~away.any()
