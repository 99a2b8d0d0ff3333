"""The quadrature of a reaction that jumps within a step, at the nodes that cross a threshold.

With s in [0, 1] the time within a step, collocation integrates the reaction r(s) by the Radau rule.
Across a jump that has an error of first order, so a front that switches each node in turn would
force very short steps. Radau IIA is also the discontinuous Galerkin method of degree 2 with that
rule, and so the rule can be replaced. At a node that crosses a threshold, r at stage i becomes ::

    (1 / b_i) integral of l_i(s) r(s) ds,

where l_i is the stage's Lagrange polynomial and b_i its weight. The integral is split at the
crossings, which are located on the collocation polynomial. On each piece r is a smooth *branch*,
which is interpolated from the stages. Nodes that cross nothing keep their plain values.

References
----------
P. Lesaint and P. A. Raviart, "On a finite element method for solving the neutron transport
equation", in Mathematical Aspects of Finite Elements in Partial Differential Equations, Academic
Press (1974), for the Galerkin form of the method.
"""

from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from pdebench.kinds.evolution.radau import NODES
from pdebench.sampling.reactions import Gates

_TIMES = np.r_[0, NODES]
_TO_CUBIC = np.linalg.inv(polynomial.polyvander(_TIMES, 3))
_LAGRANGE = np.linalg.inv(polynomial.polyvander(NODES, 2)).T  # row i has the coefficients of l_i
_AT_START, _WEIGHTS = _LAGRANGE[:, 0], _LAGRANGE @ (1 / np.arange(1, 4))
#: (6, 3, 3): the coefficients of the integral of l_i l_j / b_i from 0 to s.
_OVERLAPS = polynomial.polyint(
    np.transpose([[np.convolve(a, b) for a in _LAGRANGE / _WEIGHTS[:, None]] for b in _LAGRANGE])
)
#: A crossing is bracketed among this many samples of the cubic, and then interpolated linearly.
#: That locates it to about 1e-6 of the step; more would only cost time.
_SAMPLES = np.linspace(0, 1, 513)
_TO_SAMPLES = polynomial.polyvander(_SAMPLES, 3) @ _TO_CUBIC


def crossing_corrections(
    reaction: Gates, times: np.ndarray, values: np.ndarray
) -> np.ndarray | None:
    """Return what to add to the reaction at a step's start and stages, or None if nothing crosses.

    The `values` and the result are (4, S, N). The correction at the start makes the error estimate
    measure the branches, and not the jump between them.
    """
    levels = np.array(list(map(reaction.levels, times, values)))
    sides = levels > 0
    nodes = np.flatnonzero((sides != sides[0]).any(axis=(0, 1)))
    if not len(nodes):
        return None

    def rates(held: np.ndarray) -> np.ndarray:
        """Return the (4, S, M) rates at the crossing nodes, on the sides (4, J, N) `held`."""
        return np.array(list(map(reaction.rates, times, values, held)))[..., nodes]

    plain, own = rates(sides), levels[..., nodes]
    total = np.zeros(plain.shape)
    for start, end in pairwise(_piece_ends(own)):
        at_middle = polynomial.polyvander((start + end) / 2, 3) @ _TO_CUBIC
        sides[..., nodes] = np.einsum("mk,kjm->jm", at_middle, own) > 0
        branch = rates(sides)
        overlaps = polynomial.polyval(end, _OVERLAPS) - polynomial.polyval(start, _OVERLAPS)
        total[1:] += np.einsum("ijm,jsm->ism", overlaps, branch[1:])
        total[0] += (end - start) * (branch[0] - np.tensordot(_AT_START, branch[1:], 1))
    total[0] += np.tensordot(_AT_START, total[1:], 1)
    is_finite = np.isfinite(total).all(axis=(0, 1))  # a branch may end at its threshold
    corrections = np.zeros(values.shape)
    corrections[..., nodes] = np.where(is_finite, total - plain, 0)
    return corrections


def _piece_ends(levels: np.ndarray) -> np.ndarray:
    """Return (P + 1, M): 0, the sorted roots of each node's cubics through (4, J, M), and 1.

    A node with fewer roots than others ends with pieces of no length.
    """
    samples = np.tensordot(_TO_SAMPLES, levels, 1)
    samples[[0, -1]] = levels[[0, -1]]  # without round-off, for a value that is on its threshold
    index, threshold, node = np.nonzero(np.diff(samples > 0, axis=0))
    before, after = samples[index, threshold, node], samples[index + 1, threshold, node]
    roots = _SAMPLES[index] + _SAMPLES[1] * before / (before - after)
    order = np.lexsort((roots, node))
    roots, node = roots[order], node[order]
    rank = np.arange(len(node)) - np.searchsorted(node, node)
    ends = np.ones((rank.max(initial=0) + 3, levels.shape[2]))
    ends[0], ends[rank + 1, node] = 0, roots
    return ends
