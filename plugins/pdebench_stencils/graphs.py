"""The manifold near a node as a polynomial graph, and the operator in the graph's coordinates."""

import itertools

import numpy as np

import pdebench
from pdebench_stencils.algebra import (
    backward_solve,
    cholesky,
    cholesky_solve,
    compiled,
    forward_solve,
    gram,
    rescale,
)
from pdebench_stencils.arrays import Patches

FALLOFF = 0.8  # of `taper`: nearer 1 is more local, but the outer points determine less


def monomial_table(degree: int, dim: int) -> np.ndarray:
    """Return (m, 2) pairs (s, e): monomial t is monomial s times coordinate e. Monomial 0 is 1."""
    terms = [
        term
        for order in range(degree + 1)
        for term in itertools.combinations_with_replacement(range(dim), order)
    ]
    return np.array([(0, 0)] + [(terms.index(term[:-1]), term[-1]) for term in terms[1:]])


def make_patches(
    points: np.ndarray, near: np.ndarray, dim: int, degree: int, unfolded: bool = False
) -> Patches:
    """Return the neighbourhoods `near` (R, k), each with its own principal frame."""
    frames = pdebench.local_frames(points, near, dim)
    return Patches(points, near, frames, monomial_table(degree, dim), unfolded)


@compiled
def taper(square: float, squared_radius: float, falloff: float, power: int) -> float:
    """Return (1 - falloff r^2 / R^2)^power, the least-squares weight at r^2 = `square`."""
    return (1 - falloff * square / squared_radius) ** power


@compiled
def to_unit_ball(local: np.ndarray, squares: np.ndarray) -> float:
    """Scale `local` (d, k) so that its longest column has length 1.

    The columns' squared lengths before scaling go to `squares`, and the largest is returned.
    """
    farthest = 0.0
    for j in range(len(squares)):
        squares[j] = 0.0
        for e in range(len(local)):
            squares[j] += local[e, j] ** 2
        farthest = max(farthest, squares[j])
    for e in range(len(local)):
        rescale(local[e], 1 / np.sqrt(farthest))
    return farthest


@compiled
def project(patches: Patches, row: int, offsets: np.ndarray, local: np.ndarray) -> None:
    """Fill in the neighbours' `offsets` from the centre (n, k) and `local` coordinates (d, k)."""
    points, near, frame = patches.points, patches.near[row], patches.frames[row]
    local[:] = 0.0
    for a in range(points.shape[1]):
        for j in range(len(near)):
            offsets[a, j] = points[near[j], a] - points[near[0], a]
        for e in range(frame.shape[1]):
            for j in range(len(near)):
                local[e, j] += frame[a, e] * offsets[a, j]
    for j in range(1, len(near) if patches.unfolded else 0):
        whole = flat = 0.0
        for a in range(len(offsets)):
            whole += offsets[a, j] ** 2
            offsets[a, j] = 0.0
        for e in range(len(local)):
            flat += local[e, j] ** 2
        for e in range(len(local)):
            local[e, j] *= np.sqrt(whole / max(flat, 1e-12 * whole))
            for a in range(len(offsets)):
                offsets[a, j] += frame[a, e] * local[e, j]


@compiled
def whiten(factor: np.ndarray, local: np.ndarray, squares: np.ndarray) -> float:
    """Overwrite `local` by L^-1 local for the Cholesky factor L, and return the largest length.

    The squared lengths of the new columns go to `squares`.
    """
    squares[:] = 0.0
    for e in range(len(local)):
        for f in range(e):
            for j in range(len(squares)):
                local[e, j] -= factor[e, f] * local[f, j]
        for j in range(len(squares)):
            local[e, j] *= factor[e, e]
            squares[j] += local[e, j] ** 2
    farthest = 0.0
    for j in range(len(squares)):
        farthest = max(farthest, squares[j])
    return np.sqrt(farthest)


@compiled
def normal_equations(
    monomials: np.ndarray,
    local: np.ndarray,
    ls_weights: np.ndarray,
    basis: np.ndarray,
    weighted: np.ndarray,
    matrix: np.ndarray,
) -> None:
    """Fill in the monomials P (m, k) at `local`, P W, and the lower triangle of P W P^T.

    They go to `basis`, `weighted` and `matrix`. W is the diagonal matrix of `ls_weights`.
    """
    k = len(ls_weights)
    for j in range(k):
        basis[0, j], weighted[0, j] = 1.0, ls_weights[j]
    for t in range(1, len(monomials)):
        parent, axis = basis[monomials[t, 0]], local[monomials[t, 1]]
        row, scaled = basis[t], weighted[t]
        for j in range(k):
            row[j] = parent[j] * axis[j]
        for j in range(k):
            scaled[j] = row[j] * ls_weights[j]
    gram(weighted, basis, matrix)


@compiled
def fit_graph(
    factor: np.ndarray,
    weighted: np.ndarray,
    offsets: np.ndarray,
    graph: np.ndarray,
    metric: np.ndarray,
    dual: np.ndarray,
) -> float:
    """Fit each ambient coordinate by a polynomial in the local ones, by least squares.

    `factor` is the Cholesky factor of P W P^T. The polynomials go to `graph` (n, m). With J their
    Jacobian at the centre, the factor of g = J^T J goes to `metric` and J g^-1 to `dual` (n, d).
    Returns the misfit, which is the weighted norm of the residual over that of the offsets, or
    infinity if g is singular.
    """
    whole = fitted = 0.0
    for a in range(len(dual)):
        for j in range(offsets.shape[1]):
            whole += weighted[0, j] * offsets[a, j] ** 2
        for t in range(len(factor)):
            total = 0.0
            for j in range(offsets.shape[1]):
                total += weighted[t, j] * offsets[a, j]
            graph[a, t] = total
        forward_solve(factor, graph[a])
        for t in range(len(factor)):
            fitted += graph[a, t] ** 2
        backward_solve(factor, graph[a])
    if not _dual_basis(graph, metric, dual):
        return np.inf
    return np.sqrt(max(1 - fitted / whole, 0.0))


@compiled
def _dual_basis(graph: np.ndarray, metric: np.ndarray, dual: np.ndarray) -> bool:
    """Fill in `metric` and `dual` from the graph's linear terms. Returns False if g is singular."""
    n, d = dual.shape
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
def fit_slopes(
    factor: np.ndarray,
    weighted: np.ndarray,
    offsets: np.ndarray,
    graph: np.ndarray,
    metric: np.ndarray,
    dual: np.ndarray,
    slopes: np.ndarray,
) -> bool:
    """Write the weights (d, k) of the least-squares polynomial's first derivatives to `slopes`.

    The rest is as for `fit_graph`, but only the graph's linear terms are found. Returns False if g
    is singular.
    """
    multipliers = np.empty(len(factor))
    slopes[:] = 0.0
    for e in range(len(slopes)):
        multipliers[:] = 0.0
        multipliers[1 + e] = 1.0
        cholesky_solve(factor, multipliers)
        for t in range(len(factor)):
            multiplier = multipliers[t]
            for j in range(slopes.shape[1]):
                slopes[e, j] += multiplier * weighted[t, j]
        for a in range(len(offsets)):
            total = 0.0
            for j in range(slopes.shape[1]):
                total += slopes[e, j] * offsets[a, j]
            graph[a, 1 + e] = total
    return _dual_basis(graph, metric, dual)


@compiled
def push_forward(dual: np.ndarray, slopes: np.ndarray, result: np.ndarray) -> None:
    """result (n, k) <- dual slopes, with the centre's weight such that each row sums to 0."""
    for a in range(len(dual)):
        result[a] = 0.0
        for e in range(len(slopes)):
            for j in range(slopes.shape[1]):
                result[a, j] += dual[a, e] * slopes[e, j]
        total = 0.0
        for j in range(1, slopes.shape[1]):
            total += result[a, j]
        result[a, 0] = -total


@compiled
def pull_back(dual: np.ndarray, tensor: np.ndarray, result: np.ndarray) -> None:
    """result (d, d) <- dual^T tensor dual, with dual (n, d)."""
    result[:] = 0.0
    for a in range(len(dual)):
        for b in range(len(dual)):
            if tensor[a, b] != 0:
                for e in range(len(result)):
                    for f in range(len(result)):
                        result[e, f] += dual[a, e] * tensor[a, b] * dual[b, f]


@compiled
def apply_to_monomials(
    graph: np.ndarray,
    dual: np.ndarray,
    drift: np.ndarray,
    diffusion: np.ndarray,
    monomials: np.ndarray,
    c: np.ndarray,
    target: np.ndarray,
) -> None:
    """Write (L p)(0) for each monomial p to `target`, and the local diffusion (d, d) to `c`."""
    n, d = dual.shape
    pull_back(dual, diffusion, c)
    target[:] = 0.0
    for t in range(1 + d, 1 + d + d * (d + 1) // 2):
        target[t] = c[monomials[t, 0] - 1, monomials[t, 1]]
    for a in range(n):
        rest = drift[a]
        for t in range(1 + d, 1 + d + d * (d + 1) // 2):  # the Christoffel term
            rest -= target[t] * graph[a, t]
        for e in range(d):
            target[1 + e] += dual[a, e] * rest


@compiled
def monomial_slopes(
    monomials: np.ndarray, basis: np.ndarray, j: int, direction: np.ndarray, result: np.ndarray
) -> None:
    """Write each monomial's derivative along `direction` at neighbour j to `result`."""
    result[0] = 0.0
    for t in range(1, len(monomials)):
        parent, axis = monomials[t, 0], monomials[t, 1]
        result[t] = result[parent] * basis[1 + axis, j] + basis[parent, j] * direction[axis]


@compiled
def flux_nodes(
    near: np.ndarray,
    slots: np.ndarray,
    conormals: np.ndarray,
    frame: np.ndarray,
    sources: np.ndarray,
    directions: np.ndarray,
) -> int:
    """Find the first Neumann or Robin nodes in `near`, and return how many were found.

    Their places in `near` go to `sources`, until it is full, and their conormals in the frame to
    `directions`.
    """
    used = 0
    for j in range(len(near) if len(conormals) else 0):
        if slots[near[j]] >= 0 and used < len(sources):
            sources[used] = j
            for e in range(frame.shape[1]):
                directions[used, e] = 0.0
                for a in range(len(frame)):
                    directions[used, e] += frame[a, e] * conormals[slots[near[j]], a]
            used += 1
    return used
