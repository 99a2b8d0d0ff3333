"""Derivatives and curvature from local polynomial fits, for a moderate number of rows."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from pdebench.geometry.frames import local_frames
from pdebench.geometry.search import neighbors
from pdebench.method.case import Jet


@dataclass(frozen=True, eq=False)
class LocalFit:
    """The manifold as a polynomial graph over each of R nodes' principal planes."""

    neighbors: np.ndarray  # (R, k)
    gradient: np.ndarray  # (R, n, k): applied to u[neighbors], the tangential gradient
    jet: Jet
    misfit: np.ndarray  # (R,): root-mean-square distance from the graph, over the radius


def local_fit(
    points: np.ndarray,
    dim: int,
    rows: np.ndarray | None = None,
    degree: int = 2,
    k: int | None = None,
) -> LocalFit:
    """Least squares through each of `rows` (default all), on k nearest neighbours.

    By default k is two and a half times the number of monomials.
    """
    if degree < 2:
        raise ValueError(f"curvature needs a degree of at least 2, not {degree}")
    k = k or math.ceil(2.5 * math.comb(degree + dim, dim))
    return fit_on(points, neighbors(points, k, rows), dim, degree)


def fit_on(points: np.ndarray, near: np.ndarray, dim: int, degree: int) -> LocalFit:
    terms = [
        term
        for order in range(1, degree + 1)
        for term in itertools.combinations_with_replacement(range(dim), order)
    ]
    blocks = [
        _fit(points, block, dim, terms) for block in np.array_split(near, len(near) // 20_000 + 1)
    ]
    gradient, jacobian, hessian, misfit = map(np.concatenate, zip(*blocks, strict=True))
    return LocalFit(near, gradient, Jet(jacobian, hessian), misfit)


def _fit(
    points: np.ndarray, near: np.ndarray, dim: int, terms: list[tuple[int, ...]]
) -> tuple[np.ndarray, ...]:
    offsets = points[near] - points[near[:, :1]]
    radius = np.linalg.norm(offsets[:, -1], axis=1)[:, None, None]
    frames = local_frames(points, near, dim)
    local = offsets @ frames / radius
    monomials = np.stack([local[:, :, list(term)].prod(axis=2) for term in terms], axis=2)
    weights = np.linalg.pinv(monomials, rtol=1e-9)  # values less the centre's -> coefficients
    heights = offsets - local @ frames.swapaxes(1, 2) * radius
    coefficients = weights @ heights
    misfit = np.sqrt(
        (((monomials @ coefficients - heights) / radius) ** 2).sum(axis=2).mean(axis=1)
    )

    jacobian = frames + coefficients[:, :dim].swapaxes(1, 2) / radius
    hessian = np.empty((*frames.shape, dim))
    for i, j in itertools.product(range(dim), repeat=2):
        term = terms.index((min(i, j), max(i, j)))
        hessian[:, :, i, j] = (1 + (i == j)) * coefficients[:, term] / radius[:, 0] ** 2
    gradient = Jet(jacobian, hessian).inverse.swapaxes(1, 2) @ weights[:, :dim] / radius
    gradient[:, :, 0] -= gradient.sum(axis=2)
    return gradient, jacobian, hessian, misfit
