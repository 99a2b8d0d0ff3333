"""The calibrated kernel's rows: a small convex problem each, solved by damped Newton."""

import math

import numpy as np

from pdebench_stencils.algebra import (
    cholesky,
    cholesky_solve,
    compiled,
    forward,
    gram,
    project,
    pull_back,
)


@compiled
def _add_moments(u: np.ndarray, v: np.ndarray, share: float, column: np.ndarray) -> None:
    """Add share (u v^T + v u^T) / 2 to the second moments in a column of features."""
    t = len(u)
    for e in range(len(u)):
        for f in range(e + 1):
            column[t] += share * (u[e] * v[f] + v[e] * u[f]) / 2
            t += 1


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


@compiled
def calibrate(
    start: int,
    stop: int,
    points: np.ndarray,
    near: np.ndarray,
    frames: np.ndarray,
    drift: np.ndarray,
    diffusion: np.ndarray,
    slots: np.ndarray,
    conormals: np.ndarray,
    alpha: np.ndarray,
    data: np.ndarray,
    width: float,
    penalty: float,
    conditions: int,
    weights: np.ndarray,
    known: np.ndarray,
    quality: np.ndarray,
) -> None:
    """Works in coordinates z = c^(-1/2) y / sigma, in which the starting Gaussian is standard.

    Beside its neighbours a row may draw on the conditions of the nearest Neumann or Robin nodes
    b: alpha (u_b - u_i) + du/dnu(b) is known to be g - alpha u_i, and has moments like any
    difference. That frees the first moment along the conormal, and keeps the signs.
    """
    k, n, d = near.shape[1], points.shape[1], frames.shape[2]
    m, columns = d + d * (d + 1) // 2, k + conditions
    offsets, z, c = np.empty((n, k)), np.empty((d, k)), np.empty((d, d))
    features, work = np.zeros((m, columns)), np.empty((m + 2, columns))
    w, squares, sources = np.empty(columns), np.empty(k), np.empty(conditions, dtype=np.int64)
    target, slack, column = np.zeros(m), np.full(m, penalty), np.empty(m)
    vector, place = np.ones(d), np.empty(d)
    slack[:d] *= 1e-3
    for e in range(d):
        target[d + e * (e + 3) // 2] = 1.0
    ball = np.pi ** (d / 2) / math.gamma(d / 2 + 1)
    for row in range(start, stop):
        i = near[row, 0]
        frame = frames[i]
        project(points, near[row], frame, offsets, z)
        pull_back(frame, diffusion[i % len(diffusion)], c)
        if cholesky(c) == 0:
            continue
        squares[:] = 0.0
        for e in range(d):
            for j in range(k):
                for f in range(e):
                    z[e, j] -= c[e, f] * z[f, j]
                z[e, j] *= c[e, e]
                squares[j] += z[e, j] ** 2
        # The spacing that k points with this mean square would have, spread evenly in a ball.
        spacing = np.sqrt(squares.sum() / k * (d + 2) / d) * (ball / k) ** (1 / d)
        sigma = 0.7 * width * spacing
        spread, t = 0.0, d
        for j in range(k):
            w[j] = np.exp(-squares[j] / (2 * sigma**2)) + FLOOR
            spread += w[j] * squares[j] / sigma**2
        for e in range(d):
            for j in range(k):
                features[e, j] = z[e, j] / sigma
            for f in range(e + 1):
                for j in range(k):
                    features[t, j] = features[e, j] * features[f, j]
                t += 1
        w[k:] = 0.0
        for j in range(k):
            w[j] *= d / spread * (j > 0)

        used = 0
        for j in range(k if conditions > 1 else 1):
            slot = slots[near[row, j]]
            if slot < 0 or used == conditions:
                continue
            for e in range(d):
                vector[e], place[e] = 0.0, features[e, j]
                for a in range(n):
                    vector[e] += frame[a, e] * conormals[slot, a]
            forward(c, vector)
            vector /= sigma
            column[:] = 0.0
            for e in range(d):
                column[e] = vector[e] + alpha[slot] * place[e]
            _add_moments(vector, place, 2.0, column)
            _add_moments(place, place, alpha[slot], column)
            for a in range(m):
                features[a, k + used] = column[a]
            w[k + used] = np.exp(-squares[j] / (2 * sigma**2)) / np.sqrt((vector**2).sum())
            sources[used] = slot
            used += 1

        for e in range(d):
            vector[e] = 0.0
            for a in range(n):
                vector[e] += frame[a, e] * drift[i % len(drift), a] * sigma
        forward(c, vector)
        for e in range(d):
            target[e] = vector[e]
        if not _match(features, target, slack, w, work):
            continue
        quality[row] = 1.0
        for j in range(1, k):
            weights[row, j] = w[j] / sigma**2
            weights[row, 0] -= weights[row, j]
        for extra in range(used):
            weights[row, 0] -= w[k + extra] / sigma**2 * alpha[sources[extra]]
            known[row] += w[k + extra] / sigma**2 * data[sources[extra]]


FLOOR = 0.0
