"""The calibrated kernel's rows: a small convex problem each, solved by damped Newton."""

import math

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
from pdebench_stencils.arrays import Patches, Terms, Weights
from pdebench_stencils.graphs import (
    fit_graph,
    flux_sources,
    normal_equations,
    operator,
    project,
    pull_back,
    slopes,
    whiten,
)


@compiled
def _match(
    features: np.ndarray, target: np.ndarray, slack: np.ndarray, w: np.ndarray, work: np.ndarray
) -> bool:
    """Tilt w by exp(lambda . features) until features w + slack lambda = target.

    This minimises the convex sum(w) - lambda . target + slack lambda^2 / 2.
    """
    m, k = features.shape
    weighted, change, trial = work[:m], work[m], work[m + 1]
    hessian, vectors = np.empty((m, m)), np.zeros((3, m))
    tilt, defect, step = vectors[0], vectors[1], vectors[2]
    for _ in range(200 if slack[-1] > 0 else 30):
        worst = 0.0
        for a in range(m):
            total = target[a] - slack[a] * tilt[a]
            for j in range(k):
                weighted[a, j] = features[a, j] * w[j]
                total -= weighted[a, j]
            defect[a] = step[a] = total
            worst += abs(total)
        if worst < 1e-9:
            return True
        gram(weighted, features, hessian)
        for a in range(m):
            hessian[a, a] += slack[a] + 1e-13
        if cholesky(hessian) == 0:
            return False
        cholesky_solve(hessian, step)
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
            gain = length * linear + length**2 * curved
            for j in range(k):
                trial[j] = w[j] * np.exp(length * change[j]) if w[j] > 0 else 0.0
                gain += trial[j] - w[j]
            if gain <= 1e-12 - 0.1 * length * descent:
                break
            length /= 2
            if length < 1e-8:
                return False
        for j in range(k):
            w[j] = trial[j]
        for a in range(m):
            tilt[a] += length * step[a]
    return False


@kernel
def calibrate(
    start: int,
    stop: int,
    patches: Patches,
    terms: Terms,
    width: float,
    penalty: float,
    conditions: int,
    found: Weights,
) -> None:
    """Works in coordinates z = c^(-1/2) y / sigma, in which the starting Gaussian is standard.

    The moments to match are L's values on the monomials of degree 1 and 2. A quadratic fit of
    the surface supplies them: the principal plane alone is tilted by O(h), which costs an order.

    Beside its neighbours a row may draw on the conditions of the nearest Neumann or Robin nodes
    b: alpha (u_b - u_i) + du/dnu(b) is known to be g - alpha u_i, and has moments like any
    difference. That frees the first moment along the conormal, and keeps the signs.
    """
    points, near, frames, monomials, _ = patches
    drift, diffusion, slots, conormals, alpha = terms
    weights, known, quality, misfit, mended = found
    k, n, d, m = near.shape[1], points.shape[1], frames.shape[2], len(monomials)
    offsets, z, squares = np.empty((n, k)), np.empty((d, k)), np.empty(k)
    basis, weighted, factor = np.empty((m, k)), np.empty((m, k)), np.empty((m, m))
    graph, dual, c = np.empty((n, m)), np.empty((n, d)), np.empty((d, d))
    features, work = np.zeros((m - 1, k + conditions)), np.empty((m + 1, k + conditions))
    w, emphasis, steps = np.empty(k + conditions), np.empty(k), np.empty(conditions)
    sources, directions = np.empty(conditions, dtype=np.int64), np.empty((conditions, d))
    target, column, slack = np.empty(m), np.empty(m), np.full(m - 1, penalty)
    rescale(slack[:d], 1e-3)
    ball = np.pi ** (d / 2) / math.gamma(d / 2 + 1)
    for row in range(start, stop):
        i = near[row, 0]
        project(patches, row, offsets, z)
        pull_back(frames[row], diffusion[i % len(diffusion)], c)
        if cholesky(c) == 0:
            continue
        whiten(c, z, squares)
        # The spacing that k points with this mean square would have, spread evenly in a ball.
        spacing = np.sqrt(squares.sum() / k * (d + 2) / d) * (ball / k) ** (1 / d)
        sigma = 0.7 * width * spacing
        used = flux_sources(
            near[row, : k if conditions > 1 else 1],
            slots,
            conormals,
            frames[row],
            sources,
            directions,
        )
        for b in range(used):
            forward(c, directions[b])
            steps[b] = sigma / np.sqrt(rescale(directions[b], 1.0))  # sigma along the conormal
        for e in range(d):
            rescale(z[e], 1 / sigma)
        spread = 0.0
        for j in range(k):
            squares[j] /= sigma**2
            w[j], emphasis[j] = np.exp(-squares[j] / 2), 1 / (1 + squares[j] / 2) ** 2
            spread += w[j] * squares[j]

        normal_equations(monomials, z, emphasis, basis, weighted, factor)
        if cholesky(factor) == 0:
            continue
        misfit[row] = fit_graph(factor, weighted, offsets, graph, c, dual)
        if misfit[row] == np.inf:
            continue
        operator(
            graph, dual, drift[i % len(drift)], diffusion[i % len(diffusion)], monomials, c, target
        )
        rescale(target, sigma**2)

        w[k:] = 0.0
        for b in range(used):
            j = sources[b]
            slopes(monomials, basis, j, directions[b], column)
            for t in range(1, m):
                moment = column[t] / sigma + alpha[slots[near[row, j]]] * basis[t, j]
                features[t - 1, k + b] = steps[b] * moment
            w[k + b] = w[j]
        for j in range(k):
            w[j] *= d / spread * (j > 0)
        for t in range(1, m):
            for j in range(k):
                features[t - 1, j] = basis[t, j]
        if not _match(features, target[1:], slack, w, work):
            continue
        spread = 0.0
        for j in range(k):
            spread += w[j] * squares[j]
        if spread < 0.1:  # the moments have given way so far that no diffusion is left
            continue

        quality[row], mended[row] = 1.0, penalty > 0
        for j in range(1, k):
            weights[row, j] = w[j] / sigma**2
            weights[row, 0] -= weights[row, j]
        for b in range(used):
            slot = slots[near[row, sources[b]]]
            weights[row, 0] -= w[k + b] * steps[b] / sigma**2 * alpha[slot]
            known[row, sources[b]] = w[k + b] * steps[b] / sigma**2
