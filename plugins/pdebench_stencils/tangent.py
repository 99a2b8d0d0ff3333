"""RBF-FD in the tangent plane as it is published: no smoothing, repair or denoising."""

import warnings

import numpy as np

import pdebench
from pdebench import Case, Neighborhoods, Operator
from pdebench_stencils import graphs
from pdebench_stencils.algebra import cholesky, forward_solve, kernel, rescale
from pdebench_stencils.arrays import OperatorCoefficients, Patches, StencilWeights
from pdebench_stencils.assembly import BENT, StencilBuilder
from pdebench_stencils.fits import stencil_quality
from pdebench_stencils.splines import spline_slopes, spline_weights

MAX_WEAK_SHARE = 0.05  # a random cloud's few weak rows do no harm; a stretched grid has more


def tangent_operator(case: Case, degree: int, power: int, k: int) -> Operator:
    """Return a + L from stencils of the k nearest points, with a warning if those are poor.

    A row for which the formula is singular gets a plain average, so that there is an answer.
    """
    builder = StencilBuilder(case, Neighborhoods(case.points))
    builder.add(builder.compute(_tangent_weights, builder.search.nearest(k), degree, degree, power))
    weak = builder.unsound
    if len(weak) > MAX_WEAK_SHARE * len(case):
        warnings.warn(
            f"the result may be far off: {len(weak)} of {len(case)} stencils lie on too few lines "
            f"for the degree (more neighbors may do), {builder.positions(weak)}",
            stacklevel=1,
        )
    if len(folded := np.flatnonzero(builder.misfit > BENT)):
        warnings.warn(
            f"the result may be far off: {len(folded)} of {len(case)} stencils are no graph over "
            f"their plane, {builder.positions(folded)}",
            stacklevel=1,
        )
    builder.add_averages(np.flatnonzero(builder.quality <= 0), "determine no polynomial")
    pdebench.warn_of_geometry(case, k, ("slits",))
    return builder.operator({"neighbors": k, "power": power, "weak_rows": len(weak)})


@kernel
def _tangent_weights(
    start: int,
    stop: int,
    patches: Patches,
    coefficients: OperatorCoefficients,
    degree: int,
    power: int,
    result: StencilWeights,
) -> None:
    """Compute each row's stencil in the tangent plane of a least-squares graph of its degree."""
    near, monomials, slots = patches.near, patches.monomials, coefficients.slots
    k, (n, d), m = near.shape[1], patches.frames.shape[1:], len(monomials)
    offsets, local, ls_weights = np.empty((n, k)), np.empty((d, k)), np.empty(k)
    basis, weighted, normal = np.empty((m, k)), np.empty((m, k)), np.zeros((m, m))
    graph, plane, metric, c = np.empty((n, m)), np.empty((n, d)), np.empty((d, d)), np.empty((d, d))
    target, w, unsmoothed = np.empty(m), np.empty(k + m), np.zeros(k)
    no_fluxes, no_sources = np.empty((0, m)), np.empty(0, dtype=np.int64)
    slopes = np.empty((d, k))
    for row in range(start, stop):
        i = near[row, 0]
        graphs.project(patches, row, offsets, local)
        rescale(ls_weights, 1 / graphs.to_unit_ball(local, ls_weights))
        for j in range(k):
            ls_weights[j] = graphs.taper(ls_weights[j], 1.0, graphs.FALLOFF, 4) / k if j else 1.0
        graphs.normal_equations(monomials, local, ls_weights, basis, weighted, normal)
        pivot = cholesky(normal)
        if pivot == 0:
            continue
        result.misfit[row] = graphs.fit_graph(normal, weighted, offsets, graph, metric, plane)
        if result.misfit[row] == np.inf:
            continue
        local[:], target[:] = 0.0, 0.0
        for a in range(n):
            for e in range(d):
                plane[a, e] = graph[a, 1 + e]
            forward_solve(metric, plane[a])  # orthonormal columns
            for e in range(d):
                target[1 + e] += plane[a, e] * coefficients.drift[i % len(coefficients.drift), a]
                for j in range(k):
                    local[e, j] += plane[a, e] * offsets[a, j]
        width = np.sqrt(graphs.to_unit_ball(local, ls_weights))
        graphs.normal_equations(monomials, local, ls_weights, basis, weighted, normal)
        if len(result.gradients):
            if spline_slopes(basis, power, unsmoothed, slopes):
                for e in range(d):
                    rescale(slopes[e], 1 / width)
                graphs.push_forward(plane, slopes, result.gradients[row])
                result.quality[row] = 1.0
            continue
        rescale(target, width)
        graphs.pull_back(plane, coefficients.diffusion[i % len(coefficients.diffusion)], c)
        for t in range(1 + d, 1 + d + d * (d + 1) // 2):
            target[t] = c[monomials[t, 0] - 1, monomials[t, 1]]
        if spline_weights(basis, no_fluxes, no_sources, target, c, power, unsmoothed, w):
            for j in range(1, k):
                result.values[row, j] = w[j] / width**2
                result.values[row, 0] -= w[j] / width**2
            result.quality[row] = stencil_quality(pivot, degree, near[row], slots, local)
