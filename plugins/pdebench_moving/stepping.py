"""Backward differentiation formulas with equal steps, started from the initial values alone.

The equation is dy/dt = G(t, u), where y = W(t) u is a weighted solution. Each stage asks for one
implicit solve, y - gamma G(t, u) = known, and only ever at the times of the steps.

The formula of order k needs k values after the initial one. They are those of the polynomial of
degree k that meets the equation at the first k times. It is found by deferred corrections with the
triangular approximation of M. Weiser, "Faster SDC convergence on non-equidistant grids by DIRK
sweeps", BIT 55 (2015), which converge on stiff modes too.
"""

import warnings
from collections import deque
from collections.abc import Callable, Iterator
from math import comb

import numpy as np

#: The corrections end once they change each species by this share of its k-th difference, which
#: is about the polynomial's own error. A fixed number would leave an error of order 2 in the modes
#: that decay within a few steps, on which a correction only halves the error.
_SETTLED = 0.02
_MOST_SWEEPS, _ROUND_OFF = 20, 1e-12  # by then only the errors of the solves are left
#: A least-squares method's solves can make the corrections grow. They end at this factor above the
#: smallest, whose result is kept; with a warning, unless it is this small beside u.
_DIVERGED, _SOLVES_ERROR = 10, 1e-7

#: ``solve(step, gamma, known, guess)`` returns u and y at that step, given a guess at u.
ImplicitSolve = Callable[[int, float, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def integrate(
    solve: ImplicitSolve, u: np.ndarray, y: np.ndarray, tau: float, steps: int, order: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield u and y after each of `steps` steps of length `tau`, from their initial values."""
    start = _start(solve, u, y, tau, order)
    yield from start
    history = deque([(u, y), *start], maxlen=order + 1)
    # The formula is sum_m (1/m) nabla^m y = tau G, and the guess makes nabla^(order + 1) u vanish.
    own, *earlier = (
        (-1) ** j * sum(comb(m, j) / m for m in range(max(j, 1), order + 1))
        for j in range(order + 1)
    )
    extrapolation = [(-1) ** j * comb(order + 1, j + 1) for j in range(order + 1)]
    for step in range(order + 1, steps + 1):
        us, ys = zip(*reversed(history), strict=True)
        known = -np.tensordot(earlier, ys[:order], 1) / own
        history.append(solve(step, tau / own, known, np.tensordot(extrapolation, us, 1)))
        yield history[-1]


def _start(
    solve: ImplicitSolve, u: np.ndarray, y: np.ndarray, tau: float, order: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return u and y at the first `order` steps: by implicit Euler, and then by corrections."""
    exact, lower = _integration_matrix(order), np.tri(order)
    states, rates = [(u, y)] * order, np.zeros((order, *y.shape))
    best, least = states, np.inf
    for sweep in range(_MOST_SWEEPS):
        lagging, before = np.tensordot(exact - lower, rates, 1), [u, *(own for own, _ in states)]
        for j in range(order):
            known = y + tau * (lagging[j] + np.tensordot(lower[j, :j], rates[:j], 1))
            guess = states[j if sweep else j - 1][0]
            states[j] = solve(j + 1, tau * lower[j, j], known, guess)
            rates[j] = (states[j][1] - known) / (tau * lower[j, j])
        now, lower = np.array([u, *(own for own, _ in states)]), _triangular(exact)
        allowed = _SETTLED * np.abs(np.diff(now, order, axis=0)[0]) + _ROUND_OFF * np.abs(now[-1])
        changes = np.abs(now - before).max(axis=(0, -1))
        # On the stiffest modes the corrections are small, and exact only after `order` of them.
        if order == 1 or (sweep >= order and (changes <= allowed.max(axis=-1)).all()):
            return states
        if changes.max() > _DIVERGED * least:
            break
        if changes.max() < least:
            best, least = states.copy(), changes.max()
    if least > _SOLVES_ERROR * np.abs(best[-1][0]).max():
        message = f"the first steps did not settle, and may be off by {least:.0e}"
        warnings.warn(message, stacklevel=1)
    return best


def _integration_matrix(count: int) -> np.ndarray:
    """Return Q: from a polynomial's values at 1, ..., `count` to its integrals from 0 to there."""
    times, powers = np.arange(1.0, count + 1)[:, None], np.arange(count)
    return times ** (powers + 1) / (powers + 1) @ np.linalg.inv(times**powers)


def _triangular(matrix: np.ndarray) -> np.ndarray:
    """Return L in matrix = L U, where U is upper triangular with a unit diagonal."""
    lower = matrix.copy()
    for j in range(len(lower)):
        lower[:, j + 1 :] -= np.outer(lower[:, j], lower[j, j + 1 :] / lower[j, j])
    return lower
