"""RBF-FD weights from the polyharmonic spline r^m, for an odd m from 5 to 11, and polynomials."""

import numpy as np

from pdebench_stencils.algebra import compiled, eliminate


@compiled
def _odd_power(square: float, m: int) -> float:
    power = np.sqrt(square)
    for _ in range(m // 2):
        power *= square
    return power


@compiled
def _applied(
    y: np.ndarray, v: np.ndarray, p: np.ndarray, c: np.ndarray, m: int, slope: bool
) -> float:
    """p . d + (c / 2) : dd at the origin, of |x - y|^m or of its slope as y moves along v."""
    square = first = second = trace = along = drift = mixed = 0.0
    for e in range(len(c)):
        square, first, trace = square + y[e] ** 2, first + p[e] * y[e], trace + c[e, e] / 2
        along, drift = along + v[e] * y[e], drift + v[e] * p[e]
        for f in range(len(c)):
            second += c[e, f] / 2 * y[e] * y[f]
            mixed += c[e, f] / 2 * v[e] * y[f]
    if square == 0:
        return 0.0
    if slope:
        rest = (m - 2) * (along * (trace - first + (m - 4) * second / square) + 2 * mixed)
        rest -= square * drift
    else:
        rest = square * (trace - first) + (m - 2) * second
    return m * _odd_power(square, m - 4) * rest


@compiled
def spline_weights(
    basis: np.ndarray,
    fluxes: np.ndarray,
    sources: np.ndarray,
    target: np.ndarray,
    c: np.ndarray,
    power: int,
    smoothing: np.ndarray,
    w: np.ndarray,
) -> bool:
    """Solve the symmetric saddle-point system of the values, the fluxes and the polynomials."""
    (m, k), d, size = basis.shape, len(c), basis.shape[1] + len(fluxes)
    system = np.zeros((size + m, size + m + 1))
    y = basis[1 : 1 + d]
    places, towards = np.empty((size, d)), np.zeros((size, d))
    for i in range(size):
        for e in range(d):
            places[i, e] = y[e, i if i < k else sources[i - k]]
            towards[i, e] = 0.0 if i < k else fluxes[i - k, 1 + e]
        for t in range(m):
            system[i, size + t] = system[size + t, i] = basis[t, i] if i < k else fluxes[i - k, t]
        system[i, -1] = _applied(places[i], towards[i], target[1 : 1 + d], c, power, i >= k)
    for t in range(m):
        system[size + t, -1] = target[t]

    for i in range(k):
        line = system[i]
        for e in range(d):
            for j in range(k):
                line[j] += (y[e, i] - y[e, j]) ** 2
        for j in range(k):
            square = line[j]
            line[j] = np.sqrt(square) * square**2
            line[j] *= (square if power > 5 else 1.0) * (square if power > 7 else 1.0)
            line[j] *= square if power > 9 else 1.0
        line[i] = smoothing[i] if power % 4 == 3 else -smoothing[i]  # the spline's own definiteness
    for i in range(k, size):
        for j in range(size):
            square = ours = theirs = both = 0.0
            for e in range(d):
                gap = places[i, e] - places[j, e]
                square, ours = square + gap**2, ours + towards[i, e] * gap
                theirs, both = theirs + towards[j, e] * gap, both + towards[j, e] * towards[i, e]
            entry = square * ours if j < k else -(square * both + (power - 2) * ours * theirs)
            system[i, j] = system[j, i] = power * _odd_power(square, power - 4) * entry
    return eliminate(system, w)
