"""The calibrated kernel's rows: a small convex problem each, solved by damped Newton."""

import math

import numpy as np

from pdebench_stencils import algebra, graphs
from pdebench_stencils.arrays import OperatorCoefficients, Patches, StencilWeights

GAUSSIAN_WIDTH = 0.7  # in spacings: wider has a solution more often, but a larger truncation error
DRIFT_PENALTY = 1e-3  # the first moments' share of the penalty, so that the second give way first
MIN_SPREAD = 0.1  # of the second moment: below it, inexact moments have left no diffusion
MOMENT_TOLERANCE = 1e-9  # Newton's method stops here, far below the truncation error


@algebra.compiled
def _match_moments(
    features: np.ndarray, target: np.ndarray, slack: np.ndarray, w: np.ndarray, work: np.ndarray
) -> bool:
    """Multiply w by exp(lambda . features) so that features w + slack lambda = target.

    Newton's method with Armijo backtracking minimises the convex function sum(w) - lambda . target
    + slack lambda^2 / 2, which is the dual of a maximum-entropy problem (Boyd and Vandenberghe,
    Convex Optimization, 2004). Returns whether it converged.
    """
    m, k = features.shape
    weighted, change, trial = work[:m], work[m], work[m + 1]
    hessian, vectors = np.empty((m, m)), np.zeros((3, m))
    tilt, defect, step = vectors[0], vectors[1], vectors[2]
    for _ in range(200 if slack[-1] > 0 else 30):
        defect_norm = 0.0
        for a in range(m):
            total = target[a] - slack[a] * tilt[a]
            for j in range(k):
                weighted[a, j] = features[a, j] * w[j]
                total -= weighted[a, j]
            defect[a] = step[a] = total
            defect_norm += abs(total)
        if defect_norm < MOMENT_TOLERANCE:
            return True
        algebra.gram(weighted, features, hessian)
        for a in range(m):
            hessian[a, a] += slack[a] + 1e-13
        if algebra.cholesky(hessian) == 0:
            return False
        algebra.cholesky_solve(hessian, step)
        change[:] = 0.0
        descent = linear = curved = 0.0
        for a in range(m):
            descent += step[a] * defect[a]
            linear += step[a] * (slack[a] * tilt[a] - target[a])
            curved += slack[a] * step[a] ** 2 / 2
            for j in range(k):
                change[j] += step[a] * features[a, j]
        length = 1.0
        while True:
            increase = length * linear + length**2 * curved
            for j in range(k):
                trial[j] = w[j] * np.exp(length * change[j]) if w[j] > 0 else 0.0
                increase += trial[j] - w[j]
            if increase <= 1e-12 - 0.1 * length * descent:
                break
            length /= 2
            if length < 1e-8:
                return False
        for j in range(k):
            w[j] = trial[j]
        for a in range(m):
            tilt[a] += length * step[a]
    return False


@algebra.kernel
def calibrated_weights(
    start: int,
    stop: int,
    patches: Patches,
    coefficients: OperatorCoefficients,
    width: float,
    penalty: float,
    conditions: int,
    result: StencilWeights,
) -> None:
    """Compute each row's positive weights, whose moments match those of L.

    The coordinates are z = c^(-1/2) y / sigma, in which the starting Gaussian is the standard one.
    sigma is proportional to the spacing that k points with the same mean square would have if they
    were spread evenly in a ball.

    The moments to match are L's values on the monomials of degree 1 and 2. A quadratic fit of the
    surface supplies them: the principal plane alone is tilted by O(h), which costs an order. A
    `penalty` above 0 lets the moments be missed, by the penalty times their multipliers. The
    gradient, if `result` asks for it, is that of the same quadratic fit.

    A row may also use up to `conditions` Neumann or Robin nodes b; if that is 1, only its own node.
    There alpha (u_b - u_i) + du/dnu(b) is known to be g - alpha u_i, and has moments like any
    difference. That frees the first moment along the conormal, and keeps the weights positive.
    """
    points, near, frames, monomials, _ = patches
    drift, diffusion, slots, conormals, alpha = coefficients
    weights, flux_weights, quality, misfit, modified, gradients = result
    k, n, d, m = near.shape[1], points.shape[1], frames.shape[2], len(monomials)
    offsets, z, squares = np.empty((n, k)), np.empty((d, k)), np.empty(k)
    basis, weighted, factor = np.empty((m, k)), np.empty((m, k)), np.empty((m, m))
    graph, dual, c = np.empty((n, m)), np.empty((n, d)), np.empty((d, d))
    features, work = np.zeros((m - 1, k + conditions)), np.empty((m + 1, k + conditions))
    w, ls_weights, steps = np.empty(k + conditions), np.empty(k), np.empty(conditions)
    sources, directions = np.empty(conditions, dtype=np.int64), np.empty((conditions, d))
    target, column, slack = np.empty(m), np.empty(m), np.full(m - 1, penalty)
    slopes = np.empty((d, k))
    algebra.rescale(slack[:d], DRIFT_PENALTY)
    ball = np.pi ** (d / 2) / math.gamma(d / 2 + 1)
    for row in range(start, stop):
        i = near[row, 0]
        graphs.project(patches, row, offsets, z)
        graphs.pull_back(frames[row], diffusion[i % len(diffusion)], c)
        if algebra.cholesky(c) == 0:
            continue
        graphs.whiten(c, z, squares)
        spacing = np.sqrt(squares.sum() / k * (d + 2) / d) * (ball / k) ** (1 / d)
        sigma = GAUSSIAN_WIDTH * width * spacing
        candidates = near[row, : k if conditions > 1 else 1]
        used = graphs.flux_nodes(candidates, slots, conormals, frames[row], sources, directions)
        for b in range(used):
            algebra.forward_solve(c, directions[b])
            steps[b] = sigma / np.sqrt(
                algebra.rescale(directions[b], 1.0)
            )  # sigma along the conormal
        for e in range(d):
            algebra.rescale(z[e], 1 / sigma)
        for j in range(k):
            squares[j] /= sigma**2
            ls_weights[j] = 1 / (1 + squares[j] / 2) ** 2

        graphs.normal_equations(monomials, z, ls_weights, basis, weighted, factor)
        if algebra.cholesky(factor) == 0:
            continue
        if len(gradients):
            if graphs.fit_slopes(factor, weighted, offsets, graph, c, dual, slopes):
                graphs.push_forward(dual, slopes, gradients[row])
                quality[row] = 1.0
            continue
        misfit[row] = graphs.fit_graph(factor, weighted, offsets, graph, c, dual)
        if misfit[row] == np.inf:
            continue
        b_i, c_i = drift[i % len(drift)], diffusion[i % len(diffusion)]
        graphs.apply_to_monomials(graph, dual, b_i, c_i, monomials, c, target)
        algebra.rescale(target, sigma**2)

        spread = 0.0
        for j in range(k):
            w[j] = np.exp(-squares[j] / 2)
            spread += w[j] * squares[j]
        w[k:] = 0.0
        for b in range(used):
            j = sources[b]
            graphs.monomial_slopes(monomials, basis, j, directions[b], column)
            for t in range(1, m):
                moment = column[t] / sigma + alpha[slots[near[row, j]]] * basis[t, j]
                features[t - 1, k + b] = steps[b] * moment
            w[k + b] = w[j]
        for j in range(k):
            w[j] *= d / spread * (j > 0)
        for t in range(1, m):
            for j in range(k):
                features[t - 1, j] = basis[t, j]
        if not _match_moments(features, target[1:], slack, w, work):
            continue
        spread = 0.0
        for j in range(k):
            spread += w[j] * squares[j]
        if spread < MIN_SPREAD:
            continue

        quality[row], modified[row] = 1.0, penalty > 0
        for j in range(1, k):
            weights[row, j] = w[j] / sigma**2
            weights[row, 0] -= weights[row, j]
        for b in range(used):
            slot = slots[near[row, sources[b]]]
            weights[row, 0] -= w[k + b] * steps[b] / sigma**2 * alpha[slot]
            flux_weights[row, sources[b]] = w[k + b] * steps[b] / sigma**2
