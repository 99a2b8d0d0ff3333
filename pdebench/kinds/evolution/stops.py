"""The times at which steps must end, so that no step passes over a switch or a pulse in the data.

A step sees the data at four times, so its error estimate is blind to what happens between them.
Interval arithmetic is not. Bisection with it first finds the *switches*, at which a formula jumps
or has a kink. Between those, intervals are halved until every part of every formula is resolved.

Times are given as *positions*, in units of the interval between two frames.
"""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdebench.formulas.intervals import Enclosure
from pdebench.formulas.operations import PiecewiseConstant
from pdebench.kinds.evolution.time_formulas import SUMS, TimeFormula, operands_in_time

#: The data on either side of a switch are taken this share of the whole time away from it. That is
#: beyond round-off, and beyond the tolerance of ``==``.
MARGIN = 4e-12
_LOCATED = 2.0**-50  # a switch is located to this share of the whole time, which is round-off
#: A part is resolved if it varies in an interval by at most this share of its largest magnitude.
#: That asks for 13 steps in a sine's period, which is fewer than the default tolerance does.
_RESOLVED = 0.5
_NEGLIGIBLE = 1e-9  # within a part that varies by a smaller share, nothing needs to be resolved
#: The most intervals that are halved at once, for a formula of the time alone and for one that
#: differs from node to node. More would take as long as the steps themselves.
_MOST_INTERVALS, _MOST_NODAL_INTERVALS = 100_000, 4096
#: A front that reaches the nodes at more times than this is left to the error estimate, which sees
#: a single jump. Each switch costs two factorizations.
_MOST_NODAL_SWITCHES = 256
#: Each place that stays unresolved, such as a pole, has about 60 stops about it. Beyond this many
#: places they cost more than they can help.
_MOST_UNRESOLVED = 64
_JUMPING = (PiecewiseConstant, sympy.sign, sympy.Heaviside, sympy.floor, sympy.ceiling, sympy.atan2)


@dataclass(frozen=True, eq=False)
class Stops:
    """The sorted `positions` at which steps must end, and the `switches` among them."""

    positions: np.ndarray
    switches: np.ndarray


def find_stops(formulas: Sequence[TimeFormula], edges: np.ndarray, unit: float) -> Stops:
    """Return the stops for steps that end at the positions `edges` in any case.

    `unit` is the time at position 1. Warns of whatever could not be found or resolved.
    """
    found = [
        _jumps(formula, indicator, edges, unit)
        for formula in formulas
        for indicator in formula.indicators()
    ]
    switches = _distinct(np.concatenate([np.zeros(0), *found]), edges[-1], unit)
    pieces = np.union1d(edges, switches)
    inner = [_Resolution(formula, pieces, unit).stops() for formula in formulas]
    for formula in formulas:
        for call in formula.user_functions():
            _warn(
                f"{formula.label} calls {call.func}, which is only sampled: a pulse in it that is "
                f"shorter than {formula.sample_spacing(call):.2g} would be missed"
            )
    return Stops(np.unique(np.concatenate([switches, *inner])), switches)


def _warn(text: str) -> None:
    warnings.warn(f"the result may be far off: {text}", stacklevel=2)


def _halved(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each interval near its middle, at a multiple of a power of two, as steps are."""
    grain = 2.0 ** np.floor(np.log2((ends - starts) / 2))
    middles = np.rint((starts + ends) / 2 / grain) * grain
    return np.r_[starts, middles], np.r_[middles, ends]


def _jumps(
    formula: TimeFormula, indicator: sympy.Expr, edges: np.ndarray, unit: float
) -> np.ndarray:
    """Return the positions at which a piecewise constant formula jumps, unless they are many."""
    is_nodal = formula.node_count(indicator) > 1
    starts, ends = edges[:-1], edges[1:]
    while True:
        varies = np.zeros(len(starts), dtype=bool)
        for block in formula.blocks(indicator, len(starts)):
            low, high = formula.enclosure(unit * starts[block], unit * ends[block])(indicator)
            varies[block] = np.any(low < high, axis=1)
        starts, ends = starts[varies], ends[varies]
        if len(starts) > (_MOST_NODAL_SWITCHES if is_nodal else _MOST_INTERVALS):
            if not is_nodal:
                _warn(f"{formula.label} switches too often for steps to end at every switch")
            return np.zeros(0)
        if (ends - starts <= _LOCATED * edges[-1]).all():
            return starts
        starts, ends = _halved(starts, ends)


def _distinct(switches: np.ndarray, last: float, unit: float) -> np.ndarray:
    """Merge the switches that their margins cannot separate, and round those on the steps' grid."""
    margin, switches = MARGIN * last, np.sort(switches)
    gaps = np.diff(switches, prepend=-np.inf)
    if (is_lost := (margin / 16 < gaps) & (gaps < 4 * margin)).any():
        time = unit * switches[is_lost][0]
        _warn(f"the data switch twice at time {time:.6g}, too quickly for a step between the two")
    switches = switches[gaps >= 4 * margin]
    rounded = np.rint(switches * 2**20) / 2**20
    return np.where(np.abs(rounded - switches) < margin / 16, rounded, switches)


class _Resolution:
    """Halves the intervals between the positions `edges` until one formula is resolved in each.

    `_scales` holds the largest magnitude that each part of the formula has shown so far.
    """

    def __init__(self, formula: TimeFormula, edges: np.ndarray, unit: float) -> None:
        self._formula, self._edges, self._unit = formula, edges, unit
        self._margin = MARGIN * edges[-1]
        self._scales: dict[sympy.Basic, float] = defaultdict(float)

    def stops(self) -> np.ndarray:
        """Return the positions at which intervals were halved.

        A pulse's height is known only once it is found, so the first search halves more than it
        must. The second starts with the right scales.
        """
        stops, unresolved = self._search()
        if len(stops) and not len(unresolved):
            stops, unresolved = self._search()
        if len(unresolved) and not self._formula.user_functions():
            _warn(
                f"{self._formula.label} changes too quickly to be resolved near time "
                f"{self._unit * unresolved.min():.6g}, and steps may pass over a pulse in it"
            )
        return stops if len(unresolved) <= _MOST_UNRESOLVED else np.zeros(0)

    def _search(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the stops, and the starts of the intervals that stay unresolved."""
        formula, (starts, ends) = self._formula, (self._edges[:-1], self._edges[1:])
        is_nodal = formula.node_count(formula.expression) > 1
        stops, unresolved = [np.zeros(0)], [np.zeros(0)]
        while len(starts):
            is_coarse = np.zeros(len(starts), dtype=bool)
            for block in formula.blocks(formula.expression, len(starts)):
                is_coarse[block] = self._is_coarse(starts[block], ends[block])
            if is_coarse.sum() > (_MOST_NODAL_INTERVALS if is_nodal else _MOST_INTERVALS):
                return np.zeros(0), starts[is_coarse]
            is_shortest = ends - starts < 16 * self._margin
            unresolved.append(starts[is_coarse & is_shortest])
            is_halved = is_coarse & ~is_shortest
            starts, ends = _halved(starts[is_halved], ends[is_halved])
            stops.append(ends[: is_halved.sum()])
        return np.concatenate(stops), np.concatenate(unresolved)

    @np.errstate(all="ignore")
    def _is_coarse(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return which of these intervals do not resolve the formula."""
        margin = np.minimum(self._margin, (ends - starts) / 2)
        first, last = self._unit * (starts + margin), self._unit * (ends - margin)
        spans = (first, last), (first, first), (last, last)
        enclosures = [self._formula.enclosure(*span) for span in spans]
        return self._examine(self._formula.expression, *enclosures)[0]

    def _examine(
        self, part: sympy.Expr, within: Enclosure, at_start: Enclosure, at_end: Enclosure
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return masks of the intervals that do not resolve `part`, and of those where it jumps.

        A jump remains where a front passes the nodes one by one. No halving resolves that, but the
        error estimate sees it if the values at an interval's ends differ. It is then enough that
        most of the nodes at which the part varies show this at the ends.
        """
        (low, high), first, last = within(part), at_start(part)[0], at_end(part)[0]
        sizes = np.abs(np.array([first, last]))
        scale = max(self._scales[part], sizes[np.isfinite(sizes)].max(initial=0))
        self._scales[part], widths = scale, np.fmax(np.subtract(high, low), 0)
        is_coarse = np.zeros(len(widths), dtype=bool)
        jumps = np.logical_and((widths > 0).any(axis=1), isinstance(part, _JUMPING))
        for operand in operands_in_time(part):
            inner = self._examine(operand, within, at_start, at_end)
            is_coarse, jumps = is_coarse | inner[0], jumps | inner[1]
        if isinstance(part, _JUMPING):
            is_coarse[:] = False  # the values of its operands do not reach the data
        is_wide = widths > _RESOLVED * scale
        is_hidden = is_wide & (np.abs(last - first) < _RESOLVED * widths)
        is_mostly_hidden = 2 * is_hidden.sum(axis=1) > is_wide.sum(axis=1)
        # A sum has no narrower features than its terms, and its bounds suffer from cancellation.
        is_steep = is_wide.any(axis=1) & (not isinstance(part, SUMS))
        is_coarse |= np.where(jumps, is_mostly_hidden, is_steep)
        return is_coarse & (widths.max(axis=1) > _NEGLIGIBLE * scale), jumps
