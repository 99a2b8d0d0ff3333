"""Reference slopes, each beside a curve of that order and clear of all the others."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from pdebench.report.analysis.orders import HIGHEST_ORDER

Curve = tuple[Sequence[float], Sequence[float]]
#: The ends of a slope, and a grid of points that covers its label, in inches.
_Place = tuple[np.ndarray, np.ndarray]

#: More slopes than this clutter the panel.
_MOST_SLOPES = 3
#: In inches: how far from its curve a slope may stand, and the space that it needs around it.
_OFFSETS, _CLEARANCE = (0.09, 0.13, 0.18, 0.25), 0.06
#: In inches: half the width of a label's character, and half a label's height.
_HALF_CHARACTER, _HALF_HEIGHT = 0.025, 0.05
#: The share of a panel that its curves span, once margins and labels have taken their part.
_FILLED = 0.7
#: The abscissas against which slopes are drawn, with their symbols.
SLOPE_SYMBOLS = {"n": "N", "h": "h", "dofs": "K", "nonzeros": r"\mathrm{nnz}"}


def draw_slopes(axes: Axes, curves: Sequence[Curve], x: str, dim: int) -> np.ndarray:
    """Draw reference slopes for the integer orders nearest to the curves' last rates.

    Each curve is a pair of abscissas and errors, and `x` is in `SLOPE_SYMBOLS`. A slope after the
    first is left out if no place is clear of the curves. Returns (k, 2) points that span the slopes
    and their labels.
    """
    power = 1.0 if x == "h" else -1 / dim  # h is x to this power
    logs = [np.log10(np.column_stack(curve)) for curve in curves]
    span = np.maximum(np.ptp(np.vstack(logs), axis=0), 0.8)
    inches = _FILLED * np.array(axes.bbox.size) / axes.figure.dpi / span  # of a decade
    orders: dict[int, list[np.ndarray]] = {}
    for line in (line for line in logs if len(line) > 1 and line[-1, 0] != line[-2, 0]):
        run, rise = line[-1] - line[-2]
        orders.setdefault(round(rise / run / power), []).append(line * inches)
    converging = {order: own for order, own in orders.items() if 1 <= order <= HIGHEST_ORDER}
    wanted = converging or dict(zip([2], orders.values(), strict=False))
    with np.errstate(invalid="ignore", divide="ignore"):  # the user's own lines may be anywhere
        drawn = [np.log10(np.asarray(line.get_xydata())) * inches for line in axes.lines]
        occupied = np.vstack([_points_along(line) for line in drawn])
    occupied = occupied[np.isfinite(occupied).all(axis=1)]
    placed = np.empty((0, 2))

    def clearance(place: _Place) -> float:
        """Return the distance of a slope and its label from everything drawn, up to a cap."""
        gaps = np.vstack([_points_along(place[0]), place[1]])[:, None] - occupied
        return min(float(np.linalg.norm(gaps, axis=2).min()), _CLEARANCE)

    for order in sorted(wanted, key=lambda order: (-len(wanted[order]), order))[:_MOST_SLOPES]:
        label, slope = _slope_label(order, x, dim), order * power * inches[1] / inches[0]
        ends, box = max(_candidate_places(wanted[order], slope, label), key=clearance)
        if clearance((ends, box)) == _CLEARANCE or not placed.size:
            axes.plot(*10 ** (ends / inches).T, color="0.5", linewidth=0.7, zorder=1.7)
            across, up = 10 ** (box.mean(axis=0) / inches)
            text = axes.text(across, up, label, parse_math=True, in_layout=False)
            text.set(ha="center", va="center", size="small", color="0.3")
            occupied = np.vstack([occupied, _points_along(ends), box])
            placed = np.vstack([placed, ends, box])
    return 10 ** (placed / inches)


def _points_along(line: np.ndarray) -> np.ndarray:
    """Sample points along a polyline, for measuring distances from it."""
    return np.vstack([line, *np.linspace(line[:-1], line[1:], 12)])


def _candidate_places(lines: Sequence[np.ndarray], slope: float, label: str) -> Iterator[_Place]:
    """Yield the possible places of a slope beside the last segment of one of the lines.

    Places nearer to a curve come first, and below comes before above.
    """
    normal = np.array([-slope, 1]) / np.hypot(slope, 1)
    characters = len(re.sub(r"\\mathrm|[${}^]", "", label))
    half_size = np.array([_HALF_CHARACTER * characters, _HALF_HEIGHT])
    box = np.array([*product((-1, 0, 1), repeat=2)]) * half_size
    for offset, side, line in product(_OFFSETS, (-1, 1), lines):
        center = line[-2:].mean(axis=0) + side * offset * normal
        half = (line[-1, 0] - line[-2, 0]) / 2
        beside = center + side * normal * (np.abs(normal) @ half_size + _CLEARANCE / 3)
        yield center + np.outer([-half, half], [1, slope]), beside + box


def _slope_label(order: int, x: str, dim: int) -> str:
    if x == "h":
        return "$h$" if order == 1 else f"$h^{{{order}}}$"
    return f"${SLOPE_SYMBOLS[x]}^{{-{Fraction(order, dim)}}}$"
