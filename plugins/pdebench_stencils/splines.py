"""RBF-FD weights from the polyharmonic spline r^m, for an odd m from 5 to 11, and polynomials."""

import numpy as np

from pdebench_stencils.algebra import compiled, eliminate, substitute


@compiled
def _odd_power(square: float, m: int) -> float:
    """Return r^m for an odd m, given r^2."""
    power = np.sqrt(square)
    for _ in range(m // 2):
        power *= square
    return power


@compiled
def _apply_operator(
    y: np.ndarray, v: np.ndarray, p: np.ndarray, c: np.ndarray, m: int, slope: bool
) -> float:
    """Apply p . grad + (c / 2) : Hessian, at x = 0, to |x - y|^m.

    With `slope`, apply it to the derivative of that spline as y moves along v.
    """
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
def _fill_splines(y: np.ndarray, power: int, smoothing: np.ndarray, system: np.ndarray) -> None:
    """Write |y_i - y_j|^power, smoothed, to the leading k by k zeros of `system`; y is (d, k)."""
    d, k = y.shape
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
        line[i] = smoothing[i] if power % 4 == 3 else -smoothing[i]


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
    """Solve the saddle-point system of RBF-FD for `w`. Returns False if it is singular.

    The data are the values at the k neighbours and the conormal derivatives at the neighbours
    `sources` (Hermite interpolation). `basis` (m, k) and `fluxes` hold the same data of the
    monomials, and `target` holds L applied to them. `smoothing` goes on the diagonal, with the sign
    of the spline's conditional definiteness. See `RBFFD` for the source.
    """
    (m, k), d, size = basis.shape, len(c), basis.shape[1] + len(fluxes)
    system = np.zeros((size + m, size + m + 1))
    y, drift = basis[1 : 1 + d], target[1 : 1 + d]
    sites, directions = np.empty((size, d)), np.zeros((size, d))
    for i in range(size):
        for e in range(d):
            sites[i, e] = y[e, i if i < k else sources[i - k]]
            directions[i, e] = 0.0 if i < k else fluxes[i - k, 1 + e]
        for t in range(m):
            system[i, size + t] = system[size + t, i] = basis[t, i] if i < k else fluxes[i - k, t]
        system[i, -1] = _apply_operator(sites[i], directions[i], drift, c, power, i >= k)
    for t in range(m):
        system[size + t, -1] = target[t]

    _fill_splines(y, power, smoothing, system)
    for i in range(k, size):
        for j in range(size):
            square = along_i = along_j = cosine = 0.0
            for e in range(d):
                gap = sites[i, e] - sites[j, e]
                square += gap**2
                along_i += directions[i, e] * gap
                along_j += directions[j, e] * gap
                cosine += directions[j, e] * directions[i, e]
            mixed = square * cosine + (power - 2) * along_i * along_j
            entry = square * along_i if j < k else -mixed
            system[i, j] = system[j, i] = power * _odd_power(square, power - 4) * entry
    if not eliminate(system):
        return False
    substitute(system, size + m, w)
    return True


@compiled
def spline_slopes(basis: np.ndarray, power: int, smoothing: np.ndarray, slopes: np.ndarray) -> bool:
    """Write the weights (d, k) of the spline's first derivatives at the centre to `slopes`.

    The spline is that of `spline_weights`, of values alone. Returns False if it is singular.
    """
    (m, k), d = basis.shape, len(slopes)
    system, w, y = np.zeros((k + m, k + m + d)), np.empty(k + m), basis[1 : 1 + d]
    _fill_splines(y, power, smoothing, system)
    for j in range(k):
        for t in range(m):
            system[j, k + t] = system[k + t, j] = basis[t, j]
        square = 0.0
        for e in range(d):
            square += y[e, j] ** 2
        for e in range(d):
            system[j, k + m + e] = -power * _odd_power(square, power - 2) * y[e, j]
    for e in range(d):
        system[k + 1 + e, k + m + e] = 1.0
    if not eliminate(system):
        return False
    for e in range(d):
        substitute(system, k + m + e, w)
        for j in range(k):
            slopes[e, j] = w[j]
    return True
