"""A start for Newton's method, where u = 0 is a singular one.

On a component with a = 0 and no Dirichlet data, Robin condition or pin, only the reaction fixes the
level of u. If its derivative vanishes at 0, as that of u^4 does, the first Jacobian is singular.
The start there is the constant c at which the reaction balances f and the boundary's flux ::

    mean of reaction(c) = s,    where L u = f - s is solvable.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from pdebench.method.case import Case
from pdebench.method.discrete import DiscreteSystem, boundary_data
from pdebench.sampling.reactions import Reaction
from pdebench.support.errors import SolverError

_MAGNITUDES = 2.0 ** np.arange(-100, 101)  # of c, between which a balance is sought; for any units
_ROOT_TOLERANCE = 1e-6  # relative; a start needs no more digits
#: A smaller s, relative to the largest f, is an error of quadrature. The balance would then be as
#: singular a start as 0.
_NEGLIGIBLE = 1e-8


@np.errstate(all="ignore")
def balanced_start(
    discrete: DiscreteSystem,
    case: Case,
    reaction: Reaction,
    guess: np.ndarray,
    components: np.ndarray | None,
) -> np.ndarray:
    """Return the (N,) `guess`, with a balance on each component where it is 0 and singular."""
    labels = np.zeros(len(case), dtype=int) if components is None else components
    slopes = reaction.slopes(0.0, guess[None])[0, 0]
    is_regular = (guess != 0) | (case.a != 0) | (np.isfinite(slopes) & (slopes != 0))
    is_regular[case.pin_nodes] = True
    if len(case.boundary.nodes):
        is_regular[case.boundary.nodes[case.boundary.alpha != 0]] = True
    elif case.boundary.alpha.any():
        return guess
    singular = np.setdiff1d(labels, labels[is_regular])
    if not len(singular):
        return guess
    start, weights = guess.copy(), np.abs(discrete.load.sum(axis=0))
    with suppress(SolverError):  # Newton's method may still succeed from the guess
        rhs = discrete.loaded(case) - discrete.known(boundary_data(case))
        statistics = discrete.solve(rhs, limits=case.solver_limits)[1]
        shifts = np.zeros(len(rhs))
        shifts[~discrete.fixed] = statistics.shift if statistics else 0
        shifts = discrete.to_nodes @ shifts
        for label in singular:
            is_own = labels == label
            shares = is_own * weights / weights[is_own].sum()
            start[is_own] = _balance(
                reaction, shares, shares @ shifts, np.abs(case.rhs[is_own]).max()
            )
    return start


def _balance(reaction: Reaction, shares: np.ndarray, target: float, scale: float) -> float:
    """Return the c nearest to 0 at which the reaction's mean, with these `shares`, is `target`.

    The side toward which du/dt = reaction - f moves is searched first, since its root is stable.
    Returns 0 if there is no root, or if 0 is one.
    """
    rows = np.flatnonzero(shares)

    def excess(level: float) -> float:
        rates = reaction.rates(0.0, np.full((1, len(shares)), level))[0]
        return float(shares[rows] @ rates[rows] - target)

    if abs(at_zero := excess(0.0)) <= _NEGLIGIBLE * scale:
        return 0.0
    for sign in (-1, 1) if at_zero < 0 and np.isfinite(at_zero) else (1, -1):
        if root := _first_root(excess, sign * _MAGNITUDES):
            return root
    return 0.0


def _first_root(function: Callable[[float], float], places: np.ndarray) -> float | None:
    """Return the root at the first change of sign along `places`, unless that is a pole."""
    for (a, at_a), (b, at_b) in pairwise((place, function(place)) for place in places):
        if np.isfinite([at_a, at_b]).all() and np.sign(at_a) != np.sign(at_b):
            root = brentq(function, a, b, xtol=_ROOT_TOLERANCE * abs(a), disp=False)
            return root if abs(function(root)) <= max(abs(at_a), abs(at_b)) else None
    return None
