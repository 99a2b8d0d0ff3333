"""The lowest eigenpairs, by subspace iteration on the fitted inverse of the shifted operator."""

import numpy as np
from scipy.linalg import solve_triangular

from pdebench import Case, SolverError, Unsupported
from pdebench_random_features.collocation import Fit, LeastSquares, capacity, slowest_rate
from pdebench_random_features.network import Network

_SPARE_FACTOR, _SPARES = (
    3,
    12,
)  # the subspace has 3 count + 12 vectors; more converge in fewer steps
_MOST_STEPS = 300  # about thirty are the rule
_SETTLED = 1e-11  # the relative residual of an eigenpair at which the iteration stops
_ACCEPTED = 1e-6  # round-off can keep the residual above `_SETTLED`, and up to this it may
_STALLED_STEPS = 3  # without a smaller residual, after which it is taken for round-off


def lowest_pairs(
    network: Network, case: Case, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, Fit]:
    """Return the lowest `count` eigenvalues of -(a + L), and the fit of their modes.

    The shift s lies above the spectrum of a + L. With the capacity C, the map from f to the fit of
    (a + L - s C) u = C f has the eigenvalues -1 / (lambda + s), of which the largest in size are
    wanted. It is formed in the coordinates R c, since the coefficients c are ill-conditioned.
    """
    width = _SPARE_FACTOR * count + _SPARES
    if width > len(network):
        raise Unsupported(f"{count} modes take {width} features, and it has {len(network)}")
    weight, features = capacity(case), network.features(case.points)
    shift = (case.a / weight).max() + slowest_rate(case) / weight.mean()
    system = LeastSquares(network, case, shift)
    projected = system.projected(weight[:, None] * features)
    inverse = solve_triangular(system.triangle, projected.T, trans="T", check_finite=False).T
    values, vectors = _dominant_pairs(inverse, rng.standard_normal((len(network), width)), count)
    coefficients = system.coefficients(vectors)
    modes = features @ coefficients
    residual = system.residual(weight[:, None] * (modes / values).real, 0.0, modes.real)
    return -1 / values - shift, Fit(network, coefficients, residual)


def _dominant_pairs(
    matrix: np.ndarray, start: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the `count` eigenpairs of largest size, iterating on the columns of `start`."""
    image, least, stalled = matrix @ start, np.inf, 0
    for _ in range(_MOST_STEPS):
        basis = np.linalg.qr(image).Q
        image = matrix @ basis
        values, mixtures = np.linalg.eig(basis.T @ image)
        wanted = np.argsort(-np.abs(values), kind="stable")[:count]
        values, mixtures = values[wanted], mixtures[:, wanted]
        vectors = basis @ mixtures
        residual = np.linalg.norm(image @ mixtures / values - vectors, axis=0).max()
        least, stalled = (residual, 0) if residual < least else (least, stalled + 1)
        if residual <= _SETTLED or (residual <= _ACCEPTED and stalled >= _STALLED_STEPS):
            return values, vectors
    raise SolverError(f"the eigenvalues did not settle: their relative residual is {residual:.1e}")
