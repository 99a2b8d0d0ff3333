"""The rows of GMLS and RBF-FD, in coordinates in which each stencil is a unit ball.

The conditions at the nearest Neumann or Robin nodes are data of the fit, beside the values:
du/dnu there is known to be g - alpha u. So the equation itself is imposed at such a node, which
is stable where a one-sided difference for du/dnu is not.
"""

import numpy as np

from pdebench_stencils.algebra import (
    cholesky,
    cholesky_solve,
    compiled,
    forward,
    gram,
    kernel,
    rescale,
)
from pdebench_stencils.arrays import INNER, Patches, Terms, Weights
from pdebench_stencils.graphs import (
    fit_graph,
    flux_sources,
    normal_equations,
    operator,
    project,
    slopes,
    whiten,
)
from pdebench_stencils.splines import spline_weights

#: A neighbour at the share rho of the stencil's radius counts (1 - TAPER rho^2)^4 / k; the
#: centre counts 1.
TAPER = 0.8
#: The spline's smoothing, in units of about the spacing^power, over a neighbour's taper. Two points
#: that all but coincide would otherwise get large weights of opposite sign, and then a repair.
SMOOTHING = 10.0
#: The diagonal is made at least this share of the other weights' magnitudes.
DIAGONAL = 0.5
#: How many boundary conditions a stencil draws on at most.
CONDITIONS = 6


@compiled
def _least_squares_weights(
    normal: np.ndarray,
    weighted: np.ndarray,
    fluxes: np.ndarray,
    emphasis: np.ndarray,
    target: np.ndarray,
    w: np.ndarray,
) -> None:
    """w = W P^T (P W P^T)^-1 target, given the Cholesky factor of the middle."""
    m, k = weighted.shape
    cholesky_solve(normal, target)
    w[:] = 0.0
    for t in range(m):
        for j in range(k):
            w[j] += target[t] * weighted[t, j]
        for b in range(len(fluxes)):
            w[k + b] += target[t] * emphasis[b] * fluxes[b, t]


@compiled
def _surrounds(local: np.ndarray) -> bool:
    """Whether some neighbour lies on the far side of the centre from their mean."""
    mean = np.zeros(len(local))
    for e in range(len(local)):
        for j in range(local.shape[1]):
            mean[e] += local[e, j]
    for j in range(1, local.shape[1]):
        along = 0.0
        for e in range(len(mean)):
            along += mean[e] * local[e, j]
        if along <= 0:
            return True
    return False


@compiled
def soundness(
    pivot: float, degree: int, near: np.ndarray, slots: np.ndarray, local: np.ndarray
) -> float:
    """Below 1 if the points barely determine a polynomial, or lie to one side for no reason.

    On evenly spread points the least pivot is 0.8 at degree 2 and falls 0.42-fold with each
    degree; hardly any stencil on random points has less than 6% of that. At a boundary
    it falls five times faster.
    """
    expected = 0.06 * 0.8 * 0.42 ** (degree - 2)
    for j in range(len(near)):
        if slots[near[j]] != INNER:
            return min(pivot / (expected * 0.2**degree), 1.0)
    return min(pivot / expected, 1.0) * (1.0 if _surrounds(local) else 0.1)


@kernel
def fit(
    start: int, stop: int, patches: Patches, terms: Terms, degree: int, power: int, found: Weights
) -> None:
    """Each row's stencil of L: by the spline r^power, or with a power of 0 by least squares.

    A weak diagonal is mended by adding a multiple of (the neighbours' fit at the centre) - u_i.
    That vanishes on polynomials, so the order stays.
    """
    points, near, frames, monomials, _ = patches
    drift, diffusion, slots, conormals, alpha = terms
    weights, known, quality, misfit, mended = found
    k, n, d, m = near.shape[1], points.shape[1], frames.shape[2], len(monomials)
    offsets, local, emphasis = np.empty((n, k)), np.empty((d, k)), np.empty(k)
    basis, weighted, normal = np.empty((m, k)), np.empty((m, k)), np.zeros((m, m))
    graph, dual, c, shape = np.empty((n, m)), np.empty((n, d)), np.empty((d, d)), np.empty((d, d))
    sources, directions = np.empty(CONDITIONS, dtype=np.int64), np.empty((CONDITIONS, d))
    fluxes, trust, lengths = np.empty((CONDITIONS, m)), np.empty(CONDITIONS), np.empty(CONDITIONS)
    target, w, fill = np.empty(m), np.empty(k + CONDITIONS + m), np.empty(k + CONDITIONS)
    for row in range(start, stop):
        i = near[row, 0]
        project(patches, row, offsets, local)
        gram(local, local, shape)
        if cholesky(shape) == 0:
            continue
        radius = whiten(shape, local, emphasis)
        for e in range(d):
            rescale(local[e], 1 / radius)
        for j in range(k):
            emphasis[j] = (1 - TAPER * emphasis[j] / radius**2) ** 4 / k
        emphasis[0] = 1.0
        normal_equations(monomials, local, emphasis, basis, weighted, normal)
        pivot = cholesky(normal)
        if pivot == 0:
            continue
        misfit[row] = fit_graph(normal, weighted, offsets, graph, c, dual)
        if misfit[row] == np.inf:
            continue
        operator(
            graph, dual, drift[i % len(drift)], diffusion[i % len(diffusion)], monomials, c, target
        )

        used = flux_sources(near[row], slots, conormals, frames[row], sources, directions)
        if used:
            gram(weighted, basis, normal)
        for b in range(used):
            forward(shape, directions[b])
            lengths[b] = np.sqrt(rescale(directions[b], 1 / radius))
            rescale(directions[b], 1 / lengths[b])
            slopes(monomials, basis, sources[b], directions[b], fluxes[b])
            trust[b] = emphasis[sources[b]] * k ** (-2 / d)
            for t in range(m):
                for s in range(t + 1):
                    normal[t, s] += trust[b] * fluxes[b, t] * fluxes[b, s]
        if used and cholesky(normal) == 0:
            continue
        if power:
            for j in range(k):
                fill[j] = SMOOTHING * k ** (-power / d - 1) / emphasis[j] * (j > 0)
            if not spline_weights(basis, fluxes[:used], sources, target, c, power, fill, w):
                continue
        else:
            _least_squares_weights(normal, weighted, fluxes[:used], trust, target, w)

        lack = 0.0
        for j in range(1, k):
            lack += DIAGONAL * abs(w[j]) - w[j]
        if lack > 0:
            mended[row] = True
            target[:] = 0.0
            target[0] = 1.0
            _least_squares_weights(normal, weighted, fluxes[:used], trust, target, fill)
            for j in range(1, k + used):
                w[j] += lack * fill[j] / (1 - fill[0])

        largest = total = 0.0
        for j in range(1, k):
            weights[row, j] = w[j]
            largest, total = max(largest, abs(w[j])), total + w[j]
        weights[row, 0] = -total
        for b in range(used):
            slot = slots[near[row, sources[b]]]
            weights[row, sources[b]] -= w[k + b] / lengths[b] * alpha[slot]
            known[row, sources[b]] = w[k + b] / lengths[b]
        dominance = min(total / largest / (0.7 if power else 1.0), 1.0)
        quality[row] = soundness(pivot, degree, near[row], slots, local) * dominance
