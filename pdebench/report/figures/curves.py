"""Drawing a series: its line, its warnings and its spread over seeds."""

import sys
from collections.abc import Sequence
from typing import cast

from matplotlib.axes import Axes

from pdebench.drawing.layout import DrawnSeries, LineStyle
from pdebench.drawing.method_styles import method_style
from pdebench.measures.measure import StandardMeasure
from pdebench.report.analysis.groups import ComparisonGroup
from pdebench.report.analysis.measures import ERROR_MAX, is_norm, should_vanish
from pdebench.report.analysis.method_series import Series, SeriesPoint, Tuning
from pdebench.report.analysis.orders import accuracy, scale_of
from pdebench.report.analysis.timing import TIME_MARKS, marks_of
from pdebench.report.html.inline_svg import method_gid

_FILLS: dict[Tuning, LineStyle] = {
    Tuning.DEFAULT: {},
    Tuning.FIXED: {"fillstyle": "left", "markerfacecoloralt": "white", "markersize": 6.5},
    Tuning.TUNED: {"markerfacecolor": "white", "markersize": 6.5, "linewidth": 0.7},
}
WARNING_RING: LineStyle = {"marker": "o", "markersize": 11, "linestyle": "none", "color": "#c00000"}
WARNING_RING |= {"markerfacecolor": "none", "markeredgewidth": 0.6}
#: Larger errors are clipped, because the margins of a log axis would overflow.
_LARGEST_DRAWN = 1e290


def series_style(series: Series) -> LineStyle:
    """Return the method's style.

    Markers are full for default parameters, half full for fixed ones and hollow for tuned ones.
    """
    style = cast(LineStyle, method_style(series.method))
    return style | _FILLS[series.tuning] | {"gid": method_gid(series.method)}


def drawn_series(group: ComparisonGroup, series: Series) -> DrawnSeries:
    """Return a series that has results in the form in which a kind draws it."""
    seeds = [point.successes for point in series.points]
    style, is_ranked = series_style(series), series in group.ranked
    return DrawnSeries(series.method, series.label, style, seeds, is_ranked)


def plotted_error(
    point: SeriesPoint, error: float | None, measure: StandardMeasure = ERROR_MAX
) -> float:
    """Return the height at which an error is drawn.

    A log axis has no zero, so the error is raised to machine precision or the reference's
    accuracy. A measure that is no error is drawn as it is.
    """
    if not should_vanish(measure) or (error or 0.0) < 0:
        return max(min(error or 0.0, _LARGEST_DRAWN), -_LARGEST_DRAWN)
    first = point.successes[0]
    least = max(sys.float_info.epsilon * scale_of(first), accuracy(first) * is_norm(measure))
    if measure.is_relative:
        least /= scale_of(first)
    return min(max(error or 0.0, least), _LARGEST_DRAWN)


def draw_errors(
    axes: Axes,
    xs: Sequence[float],
    points: Sequence[SeriesPoint],
    style: LineStyle,
    measure: StandardMeasure = ERROR_MAX,
) -> list[float]:
    """Draw the median errors, with bars from the best seed to the worst.

    Returns the medians' heights, followed by the ends of the bars.
    """
    heights = [plotted_error(point, point.median(measure.name), measure) for point in points]
    axes.plot(xs, heights, **style)
    if warned := [(x, y) for x, y, p in zip(xs, heights, points, strict=True) if p.warned]:
        axes.plot(*zip(*warned, strict=True), **(WARNING_RING | {"gid": style["gid"]}))
    bar_x: list[float] = []
    bar_y: list[float] = []
    for x, point in zip(xs, points, strict=True):
        if len(errors := point.spread(measure.name)) > 1:
            ends = [plotted_error(point, end, measure) for end in (min(errors), max(errors))]
            bar_x += [x, x, float("nan")]
            bar_y += [*ends, float("nan")]
            heights = [*heights, *ends]
    if bar_x:
        color, gid = style["color"], style["gid"]
        axes.plot(bar_x, bar_y, color=color, gid=gid, marker="_", markersize=4, lw=0.6, zorder=1.8)
    return heights


def timed_style(series: Series) -> LineStyle:
    """Return the style for a plot against time, which is faint if the times are not comparable."""
    return series_style(series) | {"alpha": 0.35} if time_note(series) else series_style(series)


def time_note(series: Series) -> str:
    """Say why the series' times are not comparable; empty if they are."""
    return ", ".join(f"time {TIME_MARKS[mark]}" for mark in marks_of(series.records))
