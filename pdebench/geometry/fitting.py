"""Derivatives and curvature from local polynomial fits, for a moderate number of rows."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from pdebench.geometry.frames import local_frames
from pdebench.geometry.polynomials import Monomials, PolynomialFit
from pdebench.geometry.search import neighbors
from pdebench.geometry.spacing import neighborhood_radii
from pdebench.method.case_parts import Jet

#: The degree of the fits that stand in for the manifold itself. It is the order of the usual
#: stencils; higher reaches farther round a bend, and is less well determined.
MANIFOLD_DEGREE = 4
_POINTS_PER_MONOMIAL = 2.5  # more conditions the fit better, but raises its truncation error


@dataclass(frozen=True, eq=False)
class LocalFit:
    """The result of `local_fit`: the manifold as a polynomial graph near each of R points.

    Attributes
    ----------
    neighbors : (R, k) ndarray of int
        The rows of the points in each fit, beginning with its centre.
    gradient : (R, n, k) ndarray
        Differentiation weights. For values ``u`` of shape (N,), the tangential gradient at centre
        ``i`` is ``gradient[i] @ u[neighbors[i]]``.
    jet : Jet
        The first and second derivatives of the fitted embedding at each centre, with respect to the
        coordinates in its principal plane.
    misfit : (R,) ndarray
        The root-mean-square residual of each fit, divided by the radius of its neighbourhood. It is
        large at creases, and where the points are noisy or too sparse.
    """

    neighbors: np.ndarray
    gradient: np.ndarray
    jet: Jet
    misfit: np.ndarray


def local_fit(
    points: np.ndarray,
    dim: int,
    rows: np.ndarray | None = None,
    degree: int = 2,
    k: int | None = None,
) -> LocalFit:
    """Estimate tangents, curvature and gradient weights by local polynomial least squares.

    At a centre x with the frame T of `local_frames`, a neighbour y has the coordinates s = T^T (y -
    x) and the height z = y - x - T s. The polynomial p with p(0) = 0 that minimizes the sum of
    ``|p(s) - z|^2`` gives the local parametrization::

        X(s) = x + T s + p(s).

    The same fit of a function's values gives its tangential gradient. On a smooth manifold with
    spacing h, first derivatives have errors O(h^degree), and second derivatives O(h^(degree - 1)).

    Parameters
    ----------
    points : (N, n) ndarray
        Distinct points.
    dim : int
        The dimension d of the manifold.
    rows : (R,) ndarray of int, optional
        The centres. By default all points.
    degree : int, default 2
        The total degree of p, at least 2.
    k : int, optional
        The number of nearest neighbours in a fit, with the centre. By default 2.5 times the number
        of monomials, ``ceil(2.5 * comb(degree + dim, dim))``.

    Returns
    -------
    LocalFit
        The neighbours, gradient weights, derivatives of X and residuals.

    Raises
    ------
    ValueError
        If `degree` is below 2, or `dim` is not between 1 and n.

    References
    ----------
    J. Liang and H. Zhao, "Solving partial differential equations on point clouds", SIAM J. Sci.
    Comput. 35 (2013).

    Examples
    --------
    On the unit circle, the tangential gradient of u = y at (1, 0) is (0, 1).

    >>> import numpy as np
    >>> import pdebench
    >>> angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    >>> points = np.column_stack([np.cos(angles), np.sin(angles)])
    >>> fit = pdebench.local_fit(points, 1, degree=3)
    >>> np.allclose(fit.gradient[0] @ points[fit.neighbors[0], 1], [0, 1], atol=1e-4)
    True
    """
    if degree < 2:
        raise ValueError(f"curvature needs a degree of at least 2, not {degree}")
    near = neighbors(points, k or fit_size(dim, degree), rows)
    return fit_neighborhoods(points, near, dim, degree)


def fit_size(dim: int, degree: int) -> int:
    """Return the default number of points in a fit."""
    return math.ceil(_POINTS_PER_MONOMIAL * math.comb(degree + dim, dim))


def fit_neighborhoods(points: np.ndarray, near: np.ndarray, dim: int, degree: int) -> LocalFit:
    """Compute `local_fit` on given neighbourhoods `near` (R, k), each sorted by distance."""
    blocks = np.array_split(near, len(near) // 20_000 + 1)
    fits = [_fit_block(points, block, dim, degree) for block in blocks]
    gradient, jacobian, hessian, misfit = map(np.concatenate, zip(*fits, strict=True))
    return LocalFit(near, gradient, Jet(jacobian, hessian), misfit)


def _fit_block(
    points: np.ndarray, near: np.ndarray, dim: int, degree: int
) -> tuple[np.ndarray, ...]:
    """Return the gradient weights, Jacobians, Hessians and misfits of some neighbourhoods.

    `weights` maps the differences from the value at the centre to the monomials' coefficients.
    """
    offsets = points[near] - points[near[:, :1]]
    radius = neighborhood_radii(points, near)[:, None, None]
    frames = local_frames(points, near, dim)
    local = offsets @ frames / radius
    monomials = Monomials(dim, degree, constant=False)
    fit = PolynomialFit(monomials, local)
    weights = fit.pseudoinverse()
    heights = offsets - local @ frames.swapaxes(1, 2) * radius
    coefficients = weights @ heights
    residuals = (fit.basis.swapaxes(1, 2) @ coefficients - heights) / radius
    misfit = np.sqrt((residuals**2).sum(axis=2).mean(axis=1))

    jacobian = frames + coefficients[:, :dim].swapaxes(1, 2) / radius
    hessian = np.empty((*frames.shape, dim))
    for i, j in itertools.product(range(dim), repeat=2):
        term = monomials.terms.index((min(i, j), max(i, j)))
        hessian[:, :, i, j] = (1 + (i == j)) * coefficients[:, term] / radius[:, 0] ** 2
    gradient = Jet(jacobian, hessian).inverse.swapaxes(1, 2) @ weights[:, :dim] / radius
    gradient[:, :, 0] -= gradient.sum(axis=2)
    return gradient, jacobian, hessian, misfit
