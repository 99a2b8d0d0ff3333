"""Whether a formula has a pole between two values of one of its variables."""

import numpy as np
import sympy

from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.intervals import Enclosure

#: An interval without bounds is halved this often, and then as often again. Between the two, the
#: values at its ends grow about 4000-fold at a simple pole, and not at a removable singularity.
#: More halvings would reach the round-off of a quotient like u / (exp(u) - 1).
_HALVINGS, _POLE_GROWTH = 12, 4


def has_pole_between(
    formula: sympy.Expr,
    variable: sympy.Symbol,
    evaluator: Evaluator,
    start: np.ndarray,
    end: np.ndarray,
) -> bool:
    """Return whether the formula is unbounded, at some node, between the values `start` and `end`.

    Interval arithmetic finds the nodes at which it may be, and bisection the place.
    """

    def is_unbounded(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        bounds = Enclosure({variable: (low, high)}, evaluator)(formula)
        return np.isinf(bounds[0]) | np.isinf(bounds[1])

    low, high = np.minimum(start, end), np.maximum(start, end)
    suspects, sizes = is_unbounded(low, high), []
    for _ in range(2):
        for _ in range(_HALVINGS):
            if not suspects.any():
                return False
            middle = (low + high) / 2
            is_below = is_unbounded(low, middle)
            low, high = np.where(is_below, low, middle), np.where(is_below, middle, high)
            suspects &= is_unbounded(low, high)
        # The ends are moved apart, since one of them may be the singular point itself.
        values = evaluator.function(formula, [variable])
        sizes.append(np.abs([values(2 * low - high), values(2 * high - low)]).max(axis=0))
    return bool((suspects & ((sizes[1] > _POLE_GROWTH * sizes[0]) | np.isinf(sizes[1]))).any())
