"""How a series is drawn: its line and its spread over seeds."""

import sys
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from pdebench.report.orders import accuracy, measured
from pdebench.report.series import Kind, Point, Series
from pdebench.report.style import method_style

_FILLS: dict[Kind, dict[str, Any]] = {
    Kind.DEFAULT: {},
    Kind.FIXED: {"fillstyle": "left", "markerfacecoloralt": "white", "markersize": 6.5},
    Kind.TUNED: {"markerfacecolor": "white", "markersize": 6.5, "linewidth": 0.7},
}
WARNED: dict[str, Any] = {"marker": "o", "markersize": 11, "linestyle": "none", "color": "#c00000"}
WARNED |= {"markerfacecolor": "none", "markeredgewidth": 0.6}


def series_style(series: Series) -> dict[str, Any]:
    """The method's style: markers full for defaults, half for fixed and hollow for tuned."""
    return {**method_style(series.method), **_FILLS[series.kind]}


def drawable(point: Point, error: float | None) -> float:
    """A log axis has no zero, so an exact result is drawn at the reference's own precision."""
    first = point.successes[0]
    least = max(sys.float_info.epsilon * (measured(first, "scale") or 1.0), accuracy(first))
    return min(max(error or 0.0, least), 1e290)


def draw_errors(
    axes: Axes, xs: Sequence[float], points: Sequence[Point], style: dict[str, Any]
) -> list[float]:
    """Draw the medians, with bars from the best seed to the worst. Returns the heights used."""
    heights = [drawable(point, point.error) for point in points]
    axes.plot(xs, heights, **style)
    if warned := [(x, y) for x, y, p in zip(xs, heights, points, strict=True) if p.warned]:
        axes.plot(*zip(*warned, strict=True), **WARNED)
    bar_x: list[float] = []
    bar_y: list[float] = []
    for x, point in zip(xs, points, strict=True):
        if len(errors := point.values("error_max")) > 1:
            ends = [drawable(point, min(errors)), drawable(point, max(errors))]
            bar_x += [x, x, float("nan")]
            bar_y += [*ends, float("nan")]
            heights = [*heights, *ends]
    if bar_x:
        axes.plot(bar_x, bar_y, color=style["color"], marker="_", markersize=4, lw=0.6, zorder=1.8)
    return heights
