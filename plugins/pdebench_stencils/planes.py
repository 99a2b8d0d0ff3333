"""The rows of RBF-FD in the tangent plane."""

import numpy as np

from pdebench_stencils.algebra import cholesky, compiled, forward, kernel, rescale
from pdebench_stencils.arrays import Patches, Terms, Weights
from pdebench_stencils.fits import soundness
from pdebench_stencils.graphs import fit_graph, normal_equations, project, pull_back
from pdebench_stencils.splines import spline_weights


@compiled
def _to_unit_ball(local: np.ndarray, squares: np.ndarray) -> float:
    """Scale the columns so that the longest has length 1, and return its length before."""
    farthest = 0.0
    for j in range(len(squares)):
        squares[j] = 0.0
        for e in range(len(local)):
            squares[j] += local[e, j] ** 2
        farthest = max(farthest, squares[j])
    rescale(squares, 1 / farthest)
    for e in range(len(local)):
        rescale(local[e], 1 / np.sqrt(farthest))
    return np.sqrt(farthest)


@kernel
def in_tangent_plane(
    start: int, stop: int, patches: Patches, terms: Terms, degree: int, power: int, found: Weights
) -> None:
    """The plane is that of a least-squares graph of the stencil's own degree."""
    near, monomials = patches.near, patches.monomials
    k, (n, d), m = near.shape[1], patches.frames.shape[1:], len(monomials)
    offsets, local, emphasis = np.empty((n, k)), np.empty((d, k)), np.empty(k)
    basis, weighted, normal = np.empty((m, k)), np.empty((m, k)), np.zeros((m, m))
    graph, plane, metric, c = np.empty((n, m)), np.empty((n, d)), np.empty((d, d)), np.empty((d, d))
    target, w, unsmoothed = np.empty(m), np.empty(k + m), np.zeros(k)
    no_fluxes, no_sources = np.empty((0, m)), np.empty(0, dtype=np.int64)
    for row in range(start, stop):
        i = near[row, 0]
        project(patches, row, offsets, local)
        _to_unit_ball(local, emphasis)
        for j in range(k):
            emphasis[j] = (1 - 0.8 * emphasis[j]) ** 4 / k if j else 1.0
        normal_equations(monomials, local, emphasis, basis, weighted, normal)
        pivot = cholesky(normal)
        if pivot == 0:
            continue
        found.misfit[row] = fit_graph(normal, weighted, offsets, graph, metric, plane)
        if found.misfit[row] == np.inf:
            continue
        local[:], target[:] = 0.0, 0.0
        for a in range(n):
            for e in range(d):
                plane[a, e] = graph[a, 1 + e]
            forward(metric, plane[a])  # orthonormal columns
            for e in range(d):
                target[1 + e] += plane[a, e] * terms.drift[i % len(terms.drift), a]
                for j in range(k):
                    local[e, j] += plane[a, e] * offsets[a, j]
        width = _to_unit_ball(local, emphasis)
        normal_equations(monomials, local, emphasis, basis, weighted, normal)
        rescale(target, width)
        pull_back(plane, terms.diffusion[i % len(terms.diffusion)], c)
        for t in range(1 + d, 1 + d + d * (d + 1) // 2):
            target[t] = c[monomials[t, 0] - 1, monomials[t, 1]]
        if spline_weights(basis, no_fluxes, no_sources, target, c, power, unsmoothed, w):
            for j in range(1, k):
                found.values[row, j] = w[j] / width**2
                found.values[row, 0] -= w[j] / width**2
            found.quality[row] = soundness(pivot, degree, near[row], terms.slots, local)
