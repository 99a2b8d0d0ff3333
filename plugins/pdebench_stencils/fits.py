"""The rows of GMLS and RBF-FD, in coordinates in which each stencil is a unit ball.

The conditions at the nearest Neumann or Robin nodes are data of the fit, beside the values:
du/dnu there is known to be g - alpha u. So the equation itself is imposed at such a node, which
is stable where a one-sided difference for du/dnu is not.
"""

import numpy as np

from pdebench_stencils import algebra, graphs
from pdebench_stencils.arrays import INTERIOR, OperatorCoefficients, Patches, StencilWeights
from pdebench_stencils.splines import spline_slopes, spline_weights

SMOOTHING = 10.0  # in spacings^power: more damps the weights of close pairs, but costs accuracy
DIAGONAL_SHARE = 0.5  # least |w_0| / sum |w_j|: more is more stable, but modifies more rows
MAX_FLUXES = 6  # boundary conditions in one stencil: more enlarge the system for little gain
SPLINE_DOMINANCE = 0.7  # least |w_0| / max |w_j| of a sound spline row; least squares needs 1
EVEN_PIVOT, PIVOT_DECAY = 0.8, 0.42  # least pivot on even points at degree 2; factor per degree
RANDOM_SHARE = 0.06  # hardly any stencil on random points has less than this share of that pivot
BOUNDARY_DECAY = 0.2  # the further factor per degree for the one-sided stencils at a boundary


@algebra.compiled
def _least_squares_weights(
    normal: np.ndarray,
    weighted: np.ndarray,
    fluxes: np.ndarray,
    ls_weights: np.ndarray,
    target: np.ndarray,
    w: np.ndarray,
) -> None:
    """Set w = W P^T (P W P^T)^-1 target, given the Cholesky factor `normal` of P W P^T.

    P has a column for each neighbour and then one for each row of `fluxes`, whose entries of W are
    `ls_weights`. `target` is overwritten.
    """
    m, k = weighted.shape
    algebra.cholesky_solve(normal, target)
    w[:] = 0.0
    for t in range(m):
        for j in range(k):
            w[j] += target[t] * weighted[t, j]
        for b in range(len(fluxes)):
            w[k + b] += target[t] * ls_weights[b] * fluxes[b, t]


@algebra.compiled
def _is_surrounded(local: np.ndarray) -> bool:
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


@algebra.compiled
def stencil_quality(
    pivot: float, degree: int, near: np.ndarray, slots: np.ndarray, local: np.ndarray
) -> float:
    """Return 1 for a sound stencil, and less for an ill-conditioned or one-sided one.

    The least relative `pivot` of the normal equations is compared with the least that is usual on
    random points. A stencil near a boundary is expected to be one-sided.
    """
    expected = RANDOM_SHARE * EVEN_PIVOT * PIVOT_DECAY ** (degree - 2)
    for j in range(len(near)):
        if slots[near[j]] != INTERIOR:
            return min(pivot / (expected * BOUNDARY_DECAY**degree), 1.0)
    return min(pivot / expected, 1.0) * (1.0 if _is_surrounded(local) else 0.1)


@algebra.kernel
def polynomial_weights(
    start: int,
    stop: int,
    patches: Patches,
    coefficients: OperatorCoefficients,
    degree: int,
    power: int,
    repair: bool,
    result: StencilWeights,
) -> None:
    """Compute each row's stencil by the spline r^power, or by least squares if `power` is 0.

    The least-squares weight is 1 at the centre, and `taper` / k at a neighbour. With `repair`, two
    things are added, and neither affects exactness on polynomials:

    The spline is smoothed. Two points that almost coincide would otherwise get large weights of
    opposite sign.

    If -w_0 < DIAGONAL_SHARE sum_j |w_j|, the deficit times (the neighbours' fit at the centre) -
    u_i is added to the row.

    See `GMLS` and `RBFFD` for the formulas and their sources.
    """
    points, near, frames, monomials, _ = patches
    drift, diffusion, slots, conormals, alpha = coefficients
    weights, flux_weights, quality, misfit, modified, gradients = result
    k, n, d, m = near.shape[1], points.shape[1], frames.shape[2], len(monomials)
    offsets, local, ls_weights = np.empty((n, k)), np.empty((d, k)), np.empty(k)
    basis, weighted, normal = np.empty((m, k)), np.empty((m, k)), np.zeros((m, m))
    graph, dual = np.empty((n, m)), np.empty((n, d))
    c, covariance = np.empty((d, d)), np.empty((d, d))
    sources, directions = np.empty(MAX_FLUXES, np.int64), np.empty((MAX_FLUXES, d))
    fluxes, flux_ls = np.empty((MAX_FLUXES, m)), np.empty(MAX_FLUXES)
    lengths, slopes = np.empty(MAX_FLUXES), np.empty((d, k))
    target, w, work = np.empty(m), np.empty(k + MAX_FLUXES + m), np.empty(k + MAX_FLUXES)
    for row in range(start, stop):
        i = near[row, 0]
        graphs.project(patches, row, offsets, local)
        algebra.gram(local, local, covariance)
        if algebra.cholesky(covariance) == 0:
            continue
        radius = graphs.whiten(covariance, local, ls_weights)
        for e in range(d):
            algebra.rescale(local[e], 1 / radius)
        for j in range(k):
            ls_weights[j] = graphs.taper(ls_weights[j], radius**2, graphs.FALLOFF, 4) / k
        ls_weights[0] = 1.0
        graphs.normal_equations(monomials, local, ls_weights, basis, weighted, normal)
        pivot = algebra.cholesky(normal)
        if pivot == 0:
            continue
        for j in range(k if power else 0):
            work[j] = SMOOTHING * k ** (-power / d - 1) / ls_weights[j] * (j > 0 and repair)
        if len(gradients):
            is_fitted = graphs.fit_slopes(normal, weighted, offsets, graph, c, dual, slopes)
            if is_fitted and (not power or spline_slopes(basis, power, work, slopes)):
                graphs.push_forward(dual, slopes, gradients[row])
                quality[row] = 1.0
            continue
        misfit[row] = graphs.fit_graph(normal, weighted, offsets, graph, c, dual)
        if misfit[row] == np.inf:
            continue
        b_i, c_i = drift[i % len(drift)], diffusion[i % len(diffusion)]
        graphs.apply_to_monomials(graph, dual, b_i, c_i, monomials, c, target)

        used = graphs.flux_nodes(near[row], slots, conormals, frames[row], sources, directions)
        used_fluxes = fluxes[:used]
        if used:
            algebra.gram(weighted, basis, normal)
        for b in range(used):
            algebra.forward_solve(covariance, directions[b])
            lengths[b] = np.sqrt(algebra.rescale(directions[b], 1 / radius))
            algebra.rescale(directions[b], 1 / lengths[b])
            graphs.monomial_slopes(monomials, basis, sources[b], directions[b], fluxes[b])
            flux_ls[b] = ls_weights[sources[b]] * k ** (-2 / d)
            for t in range(m):
                for s in range(t + 1):
                    normal[t, s] += flux_ls[b] * fluxes[b, t] * fluxes[b, s]
        if used and algebra.cholesky(normal) == 0:
            continue
        if power:
            if not spline_weights(basis, used_fluxes, sources, target, c, power, work, w):
                continue
        else:
            _least_squares_weights(normal, weighted, used_fluxes, flux_ls, target, w)

        diagonal_deficit = 0.0
        for j in range(1, k):
            diagonal_deficit += DIAGONAL_SHARE * abs(w[j]) - w[j]
        if repair and diagonal_deficit > 0:
            modified[row] = True
            target[:] = 0.0
            target[0] = 1.0
            _least_squares_weights(normal, weighted, used_fluxes, flux_ls, target, work)
            for j in range(1, k + used):
                w[j] += diagonal_deficit * work[j] / (1 - work[0])

        largest = total = 0.0
        for j in range(1, k):
            weights[row, j] = w[j]
            largest, total = max(largest, abs(w[j])), total + w[j]
        weights[row, 0] = -total
        for b in range(used):
            slot = slots[near[row, sources[b]]]
            weights[row, sources[b]] -= w[k + b] / lengths[b] * alpha[slot]
            flux_weights[row, sources[b]] = w[k + b] / lengths[b]
        dominance = min(total / largest / (SPLINE_DOMINANCE if power else 1.0), 1.0)
        quality[row] = stencil_quality(pivot, degree, near[row], slots, local) * dominance
