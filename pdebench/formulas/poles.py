"""Whether a formula has a pole between two values of one of its variables."""

import numpy as np
import sympy

from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.intervals import Enclosure

#: An interval without bounds is halved this often. More halvings would reach the round-off of a
#: quotient like u / (exp(u) - 1).
_HALVINGS = 24
#: At a pole, the formula is `_GROWTH` times as large beside such an interval as it is `_FARTHER`
#: times as far away. At a removable singularity it is not.
_FARTHER, _GROWTH = 4096, 4
_MOST_PER_NODE = 32  # intervals that are kept, on average; more arise only from very loose bounds


def has_pole_between(
    formula: sympy.Expr,
    variable: sympy.Symbol,
    evaluator: Evaluator,
    start: np.ndarray,
    end: np.ndarray,
) -> bool:
    """Return whether the formula is unbounded, at some node, between the values `start` and `end`.

    Interval arithmetic finds the nodes at which it may be, and bisection the places.
    """

    def size(rows: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Bound abs(formula) over intervals at these nodes."""
        bounds = Enclosure({variable: (low, high)}, lambda part: evaluator(part)[rows])(formula)
        return np.fmax(np.abs(bounds[0]), np.abs(bounds[1]))

    rows, low, high = np.arange(len(start)), np.minimum(start, end), np.maximum(start, end)
    for _ in range(_HALVINGS):
        kept = np.flatnonzero(np.isinf(size(rows, low, high)))[: _MOST_PER_NODE * len(start)]
        if not len(kept):
            return False
        rows, middle = np.tile(rows[kept], 2), (low[kept] + high[kept]) / 2
        low, high = np.r_[low[kept], middle], np.r_[middle, high[kept]]
    width = np.maximum(high - low, np.spacing(np.abs(high)))

    def beside(distance: np.ndarray) -> np.ndarray:
        """Return the larger magnitude at this distance on either side of each interval."""
        left, right = low - distance, high + distance
        return np.fmax(size(rows, left, left), size(rows, right, right))

    return bool((beside(2 * width) > _GROWTH * beside(2 * _FARTHER * width)).any())
