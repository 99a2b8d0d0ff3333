"""The parts of an evolution's data that depend on the time, and bounds on them over intervals."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations

import numpy as np
import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.intervals import Bounds, Enclosure, has_rule
from pdebench.formulas.operations import AtMost, Below, Equal, Floor, OrderedSum
from pdebench.sampling.equation import TIME

SUMS = (OrderedSum, sympy.Add)
_BLOCK = 200_000  # intervals times nodes that are bounded at once; more only take memory
#: A function written in Python is sampled at this many times: the most on few nodes, the fewest on
#: many, and between them as many as make `_SAMPLED_VALUES`. That takes about a second. SymPy's
#: special functions need only the fewest, because their arguments are examined too.
_FEWEST_SAMPLES, _MOST_SAMPLES, _SAMPLED_VALUES = 512, 16_384, 20_000_000


class TimeFormula:
    """One additive term of some data, at the nodes of an `evaluator`. Messages call it `label`.

    The `unknowns` of a reaction, whose values are not known in advance, are taken to be 1.
    """

    def __init__(
        self,
        label: str,
        expression: sympy.Expr,
        evaluator: Evaluator,
        unknowns: Sequence[sympy.Symbol],
        until: float,
    ) -> None:
        self.label, self.expression = label, expression
        self._unknowns, self._until = unknowns, until
        self._evaluator = evaluator.unaveraged(expression)
        self._function = cache(lambda part: self._evaluator.function(part, [TIME, *unknowns]))

    def node_count(self, part: sympy.Basic) -> int:
        """Return the number of nodes at which a part has values of its own; 1 if all share one."""
        return self._evaluator.count if part.free_symbols - {TIME, *self._unknowns} else 1

    def sample_spacing(self, part: sympy.Basic) -> float:
        """Return the time between the samples of a part that interval arithmetic cannot bound."""
        count = np.clip(_SAMPLED_VALUES // self.node_count(part), _FEWEST_SAMPLES, _MOST_SAMPLES)
        return self._until / (int(count) if part.has(AppliedUndef) else _FEWEST_SAMPLES)

    def user_functions(self) -> list[sympy.Expr]:
        """Return the calls, with the time in their arguments, of functions written in Python."""
        return [call for call in self.expression.atoms(AppliedUndef) if call.has(TIME)]

    def blocks(self, part: sympy.Basic, count: int) -> Iterator[slice]:
        """Divide `count` intervals into blocks over which a part can be bounded at once."""
        size = max(_BLOCK // self.node_count(part), 1)
        return (slice(start, start + size) for start in range(0, count, size))

    def enclosure(self, starts: np.ndarray, ends: np.ndarray) -> Enclosure:
        """Return the bounds over M intervals of time, which have the shape (M, nodes)."""
        return Enclosure(
            {TIME: (starts[:, None], ends[:, None])},
            lambda part: self._values(part, 0.0),
            lambda part: self._sampled_bounds(part, starts, ends),
        )

    def _values(self, part: sympy.Expr, time: float) -> np.ndarray:
        return self._function(part)(time, *[1.0] * len(self._unknowns))[: self.node_count(part)]

    def _sampled_bounds(self, part: sympy.Expr, starts: np.ndarray, ends: np.ndarray) -> Bounds:
        """Return the extremes of the samples in each interval.

        The samples lie on one grid, so that a pulse that an interval has shown is shown by one of
        its halves too. A function is called for one time at once, as in the time steps.
        """
        spacing, lows, highs = self.sample_spacing(part), [], []
        for start, end in zip(starts, ends, strict=True):
            grid = spacing * np.arange(np.ceil(start / spacing), end / spacing)
            samples = [self._values(part, time) for time in {start, (start + end) / 2, end, *grid}]
            lows.append(np.fmin.reduce(samples))
            highs.append(np.fmax.reduce(samples))
        return np.array(lows), np.array(highs)

    def indicators(self) -> set[sympy.Expr]:
        """Return piecewise constant formulas that jump wherever this one has a jump or a kink."""
        parts = sympy.preorder_traversal(self.expression)
        found = {item for part in parts if part.has(TIME) for item in _indicators(part)}
        return {item for item in found if item.has(TIME)}


def operands_in_time(part: sympy.Basic) -> list[sympy.Expr]:
    """Return the operands of the operation at the root of `part` that depend on the time."""
    is_piecewise = isinstance(part, sympy.Piecewise)
    operands = [piece.expr for piece in part.args] if is_piecewise else part.args
    return [item for item in operands if isinstance(item, sympy.Expr) and item.has(TIME)]


def _indicators(part: sympy.Basic) -> list[sympy.Expr]:
    """Return formulas that jump where the outermost operation of `part` is not smooth or peaks."""
    if isinstance(part, Below | AtMost | Floor):
        return [part]
    if isinstance(part, Equal | Relational | sympy.Min | sympy.Max):
        return [kind(a, b) for a, b in combinations(part.args, 2) for kind in (Below, AtMost)]
    if isinstance(part, sympy.Abs | sympy.sign | sympy.Heaviside | sympy.atan2):
        return [Below(part.args[0], 0), AtMost(part.args[0], 0)]
    if isinstance(part, sympy.floor | sympy.ceiling | sympy.frac):
        return [Floor(part.args[0])]
    if isinstance(part, sympy.Mod):
        return [Floor(part.args[0] / part.args[1])]
    if isinstance(part, sympy.Function) and not has_rule(part):
        # Samples can miss the peak of a special function such as sech or sinc, which is at 0.
        return [Below(operand, 0) for operand in operands_in_time(part)]
    return []


def terms_in_time(expression: sympy.Expr, unknowns: Sequence[sympy.Symbol]) -> Iterator[sympy.Expr]:
    """Yield the additive terms that depend on the time, without their constant factors.

    Each is examined on its own scale, so a large term cannot hide a small one. The factors with
    `unknowns` are examined apart from the others, since their size is not known.
    """
    if not expression.has(TIME):
        return
    if isinstance(expression, SUMS):
        parts = list(expression.args)
    elif isinstance(expression, sympy.Mul):
        factors = [factor for factor in expression.args if factor.has(TIME)]
        parts = [factor for factor in factors if factor.has(*unknowns)]
        known = [factor for factor in factors if factor not in parts]
        if len(known) > 1:
            yield sympy.Mul(*known)
        else:
            parts += known
    else:
        parts = []
        yield expression
    for part in parts:
        yield from terms_in_time(part, unknowns)
