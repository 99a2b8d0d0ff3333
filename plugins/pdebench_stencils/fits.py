"""The rows of GMLS and RBF-FD, in coordinates scaled to the stencil's radius."""

import numpy as np

from pdebench_stencils.algebra import (
    cholesky,
    cholesky_solve,
    compiled,
    eliminate,
    gram,
    project,
    pull_back,
)


@compiled
def _fit_graph(
    factor: np.ndarray,
    weighted: np.ndarray,
    offsets: np.ndarray,
    graph: np.ndarray,
    metric: np.ndarray,
    dual: np.ndarray,
) -> bool:
    """Each ambient coordinate's polynomial `graph` (n, m), and `dual` = J g^-1 (n, d)."""
    n, d = dual.shape
    for a in range(n):
        for t in range(len(factor)):
            total = 0.0
            for j in range(offsets.shape[1]):
                total += weighted[t, j] * offsets[a, j]
            graph[a, t] = total
        cholesky_solve(factor, graph[a])
    metric[:] = 0.0
    for a in range(n):
        for e in range(d):
            dual[a, e] = graph[a, 1 + e]
            for f in range(d):
                metric[e, f] += graph[a, 1 + e] * graph[a, 1 + f]
    if cholesky(metric) == 0:
        return False
    for a in range(n):
        cholesky_solve(metric, dual[a])
    return True


@compiled
def _operator(
    graph: np.ndarray,
    dual: np.ndarray,
    vector: np.ndarray,
    c: np.ndarray,
    monomials: np.ndarray,
    target: np.ndarray,
) -> None:
    """vector . grad + (1/2) c : Hess, applied to each monomial at the centre."""
    n, d = dual.shape
    quadratic = range(1 + d, 1 + d + d * (d + 1) // 2)
    target[:] = 0.0
    for t in quadratic:
        target[t] = c[monomials[t, 0] - 1, monomials[t, 1]]
    for a in range(n):
        rest = vector[a]
        for t in quadratic:  # the Christoffel term
            rest -= target[t] * graph[a, t]
        for e in range(d):
            target[1 + e] += dual[a, e] * rest


@compiled
def _spline_weights(
    basis: np.ndarray,
    target: np.ndarray,
    c: np.ndarray,
    system: np.ndarray,
    weights: np.ndarray,
    power: int,
) -> bool:
    """Weights that are exact on r^power about each neighbour, and on the polynomials."""
    m, k = basis.shape
    d = len(c)
    system[:] = 0.0
    for i in range(k):
        for e in range(d):
            for j in range(k):
                system[i, j] += (basis[1 + e, i] - basis[1 + e, j]) ** 2
        r = np.sqrt(system[i, 0])
        for j in range(k):
            system[i, j] = np.sqrt(system[i, j]) * (
                system[i, j] if power == 3 else system[i, j] ** 2
            )
        for t in range(m):
            system[i, k + t] = system[k + t, i] = basis[t, i]
        linear = quadratic = 0.0
        for e in range(d):
            linear += c[e, e] / 2 - target[1 + e] * basis[1 + e, i]
            for f in range(d):
                quadratic += c[e, f] / 2 * basis[1 + e, i] * basis[1 + f, i]
        if r > 0:
            system[i, k + m] = power * r ** (power - 2) * (linear + (power - 2) * quadratic / r**2)
    for t in range(m):
        system[k + t, k + m] = target[t]
    return eliminate(system, weights)


@compiled
def fit(
    start: int,
    stop: int,
    points: np.ndarray,
    near: np.ndarray,
    frames: np.ndarray,
    drift: np.ndarray,
    diffusion: np.ndarray,
    slots: np.ndarray,
    conormals: np.ndarray,
    monomials: np.ndarray,
    splines: bool,
    tune: np.ndarray,
    weights: np.ndarray,
    quality: np.ndarray,
) -> None:
    """The stencil of L, or of -du/dnu at a Neumann or Robin node, and how sound it is."""
    k, n, d, m = near.shape[1], points.shape[1], frames.shape[2], len(monomials)
    offsets, local, emphasis = np.empty((n, k)), np.empty((d, k)), np.empty(k)
    basis, weighted, factor = np.ones((m, k)), np.empty((m, k)), np.empty((m, m))
    graph, dual, c = np.empty((n, m)), np.empty((n, d)), np.empty((d, d))
    vector, target, w = np.empty(n), np.empty(m), np.empty(k + m)
    system = np.empty((k + m, k + m + 1) if splines else (0, 0))
    for row in range(start, stop):
        i = near[row, 0]
        project(points, near[row], frames[row], offsets, local)
        emphasis[:] = 0.0
        for a in range(n):
            for j in range(k):
                emphasis[j] += offsets[a, j] ** 2
        radius = np.sqrt(emphasis[k - 1])
        for j in range(k):
            emphasis[j] = (1 - tune[2] * emphasis[j] / radius**2) ** 4 / k
        emphasis[0] = tune[3]
        for a in range(n):
            for j in range(k):
                offsets[a, j] /= radius
        for t in range(m):
            parent, axis = monomials[t, 0], monomials[t, 1]
            for j in range(k if t else 0):
                basis[t, j] = basis[parent, j] * local[axis, j] / radius
            for j in range(k):
                weighted[t, j] = basis[t, j] * emphasis[j]
        gram(weighted, basis, factor)
        pivot = cholesky(factor)
        if pivot == 0 or not _fit_graph(factor, weighted, offsets, graph, c, dual):
            continue

        flux = slots[i] >= 0
        pull_back(dual, diffusion[i % len(diffusion)], c)
        c *= 0.0 if flux else 1 / radius**2
        for a in range(n):
            vector[a] = (-conormals[slots[i], a] if flux else drift[i % len(drift), a]) / radius
        _operator(graph, dual, vector, c, monomials, target)
        if splines:
            if not _spline_weights(basis, target, c, system, w, int(tune[4])):
                continue
        else:
            cholesky_solve(factor, target)
            w[:] = 0.0
            for t in range(m):
                for j in range(k):
                    w[j] += target[t] * weighted[t, j]

        largest = total = 0.0
        for j in range(1, k):
            weights[row, j] = w[j]
            largest, total = max(largest, abs(w[j])), total + w[j]
        weights[row, 0] = -total
        dominance = total / largest / tune[1]
        dominance = dominance if dominance >= 0.5 else 0.5 / (1.5 - dominance)
        quality[row] = min(pivot / tune[0], 1.0) * min(dominance, 1.0)
