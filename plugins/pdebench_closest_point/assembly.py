"""E1 D - gamma (I - E3): every row lies on the 4^n nodes about one closest point."""

from functools import reduce

import numpy as np
from scipy import sparse

from pdebench import Case, Operator
from pdebench_closest_point.band import Band

#: From the values at -1, 0, 1 and 2: the value and the first two central differences, at 0 and 1.
_DIFFERENCES = np.array(
    [
        [[0, 1, 0, 0], [0, 0, 1, 0]],
        [[-0.5, 0, 0.5, 0], [0, -0.5, 0, 0.5]],
        [[1, -2, 1, 0], [0, 1, -2, 1]],
    ]
)
_CUBICS = np.linalg.inv(np.vander(np.arange(-1.0, 3), increasing=True))


def _product(factors: list[np.ndarray]) -> np.ndarray:
    return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), factors)


def _cubic(fractions: np.ndarray) -> np.ndarray:
    return _product([np.vander(t, 4, True) @ _CUBICS for t in fractions.T])


def _difference(fractions: np.ndarray, orders: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """A difference of these orders along the axes, interpolated linearly, times `factor`."""
    factors = [np.c_[1 - t, t] @ _DIFFERENCES[o] for t, o in zip(fractions.T, orders, strict=True)]
    return _product([factor[:, None] * factors[0], *factors[1:]])


def assemble(case: Case, band: Band) -> Operator:
    feet, h, n = band.feet, band.step, case.points.shape[1]
    load, fractions, axes = (
        band.projection.interpolation(feet),
        band.fractions(feet.points),
        np.eye(n, dtype=int),
    )

    def at_feet(values: np.ndarray) -> np.ndarray:
        flat = values.reshape(len(case), -1)
        carried = flat[feet.nodes] if (flat == flat[0]).all() else load @ flat
        return carried.reshape(-1, *values.shape[1:])

    # The extension is constant along the normals, so they may have any diffusion: the mean.
    along = feet.planes @ at_feet(case.diffusion) @ feet.planes / (2 * h**2)
    mean = np.einsum("raa->r", along) / case.dim
    second, gamma = along + mean[:, None, None] * (axes - feet.planes), 2 * n * mean
    first = np.einsum("rab,rb->ra", feet.planes, at_feet(case.drift)) @ band.axes / h
    second = band.axes.T @ second @ band.axes
    weights, diagonal = gamma[:, None] * _cubic(fractions), at_feet(case.a) - gamma
    terms = [(axes[a], first[:, a]) for a in range(n)]
    terms += [
        (axes[a] + axes[b], second[:, a, b] * (1 + (b < a))) for a in range(n) for b in range(a + 1)
    ]
    for orders, factor in terms:
        if np.abs(factor).max() > 1e-12 * mean.max():
            weights += _difference(fractions, orders, factor)

    boundary = None
    if rim := band.rim:
        # A distance s outside, alpha (u + u') / 2 + beta (u - u') / 2s = g ties u to the value u'
        # at the mirror image, and the row is that of u' times their ratio.
        outside, edge, ratios = np.flatnonzero(rim.beyond), case.boundary, np.ones(len(gamma))
        entries, shares = rim.entries[outside], rim.shares[outside]
        s = ((rim.points - feet.points) * rim.conormals).sum(axis=1)[outside]
        s = np.where(edge.dirichlet[entries[:, 0]], 1, s)  # without beta it has no effect
        half, slope = s * (edge.alpha[entries] * shares).sum(axis=1), edge.beta[entries[:, 0]]
        ratios[outside] = (slope - half) / (slope + half)
        weights, load = ratios[:, None] * weights, sparse.diags_array(ratios) @ load
        data = (-2 * s * diagonal[outside] / (slope + half))[:, None] * shares
        places = np.repeat(outside, 2), entries.ravel()
        boundary = sparse.csr_array((data.ravel(), places), (len(gamma), len(edge)))
    return Operator(
        band.matrix(feet.points, weights) + sparse.diags_array(diagonal),
        boundary=boundary,
        to_nodes=band.matrix(case.points, _cubic(band.fractions(case.points))),
        load=load,
        chosen={"step": h},
    )
