"""E1 D - gamma (I - E3): every row lies on the 4^n nodes about one closest point."""

import numpy as np
from scipy import sparse

from pdebench import Case, ClosestPointBand, Operator
from pdebench_closest_point.gradient import InterpolantGradient

#: From the values at -1, 0, 1 and 2: the value and the first two central differences, at 0 and 1.
_DIFFERENCES = np.array(
    [
        [[0, 1, 0, 0], [0, 0, 1, 0]],
        [[-0.5, 0, 0.5, 0], [0, -0.5, 0, 0.5]],
        [[1, -2, 1, 0], [0, 1, -2, 1]],
    ]
)


def _difference(fractions: np.ndarray, orders: np.ndarray, factor: np.ndarray) -> list[np.ndarray]:
    """A difference of these orders along the axes, interpolated linearly, times `factor`.

    It is the tensor product of the returned (R, 4) weights, of which each axis has one array.
    """
    factors = [np.c_[1 - t, t] @ _DIFFERENCES[o] for t, o in zip(fractions.T, orders, strict=True)]
    return [factor[:, None] * factors[0], *factors[1:]]


def assemble(case: Case, band: ClosestPointBand) -> Operator:
    """Return the operator on the band's grid nodes.

    The extension of u is constant along the normals, so those may have any diffusion; they get the
    mean of the tangential ones.

    At a node a distance s outside the boundary, with u' the value at its mirror image, the
    condition is alpha (u + u') / 2 + beta (u - u') / (2 s) = g. That node's row is the row of u'
    times the ratio u / u' that this gives for g = 0.
    """
    closest, h, n = band.closest, band.step, case.points.shape[1]
    load, fractions = band.extension, band.fractions(closest.points)
    axes, at_closest = np.eye(n, dtype=int), band.at_closest

    along = closest.planes @ at_closest(case.diffusion) @ closest.planes / (2 * h**2)
    mean = np.einsum("raa->r", along) / case.dim
    second, gamma = along + mean[:, None, None] * (axes - closest.planes), 2 * n * mean
    first = np.einsum("rab,rb->ra", closest.planes, at_closest(case.drift)) @ band.axes / h
    second = band.axes.T @ second @ band.axes
    diagonal = at_closest(case.a) - gamma
    terms = [(axes[a], first[:, a]) for a in range(n)]
    for a in range(n):
        terms += [(axes[a] + axes[b], second[:, a, b] * (1 + (b < a))) for b in range(a + 1)]
    terms = [term for term in terms if np.abs(term[1]).max() > 1e-12 * mean.max()]
    matrix = band.matrix(closest.points, (_difference(fractions, *term) for term in terms))
    penalty = band.interpolation(closest.points)  # it has the same pattern, 4^n entries a row
    weights = matrix.data.reshape(len(gamma), -1)
    weights += gamma[:, None] * penalty.data.reshape(weights.shape)

    boundary = None
    if border := band.on_boundary:
        outside, edge, ratios = np.flatnonzero(border.beyond), case.boundary, np.ones(len(gamma))
        entries, shares = border.entries[outside], border.shares[outside]
        s = ((border.points - closest.points) * border.conormals).sum(axis=1)[outside]
        s = np.where(edge.dirichlet[entries[:, 0]], 1, s)  # without beta it has no effect
        half, slope = s * (edge.alpha[entries] * shares).sum(axis=1), edge.beta[entries[:, 0]]
        ratios[outside] = (slope - half) / (slope + half)
        weights *= ratios[:, None]
        load = sparse.diags_array(ratios) @ load
        data = (-2 * s * diagonal[outside] / (slope + half))[:, None] * shares
        places = np.repeat(outside, 2), entries.ravel()
        boundary = sparse.csr_array((data.ravel(), places), (len(gamma), len(edge)))
    matrix, to_nodes = matrix + sparse.diags_array(diagonal), band.interpolation(case.points)
    capacity = case.capacity
    if capacity is not None:  # the extension may overshoot a jump
        capacity = at_closest(capacity).clip(capacity.min(), capacity.max())
    return Operator(
        matrix,
        boundary=boundary,
        to_nodes=to_nodes,
        load=load,
        capacity=capacity,
        gradient=InterpolantGradient(to_nodes, band.fractions(case.points), band.axes / h),
        chosen={"step": h},
    )
