"""The panels of `plot`: a measure against a size, a cost or a swept number, or a kind's own."""

import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from pdebench.drawing.layout import DrawnSeries, log_axis
from pdebench.measures.measure import StandardMeasure
from pdebench.report.analysis.measures import measure_label, should_vanish
from pdebench.report.analysis.method_series import TRACK_MARKS, Series, SeriesPoint
from pdebench.report.analysis.problem_sweeps import problem_sweeps
from pdebench.report.figures import curves, sweeps
from pdebench.report.figures.profiles import profile_panels
from pdebench.report.figures.reference_slopes import SLOPE_SYMBOLS, draw_slopes
from pdebench.report.paper.selection import Selection
from pdebench.report.text import listed
from pdebench.support.errors import InputError, unknown

Panel = Callable[[Axes], None]
#: Draws a measure's curves and the x axis, and returns the heights drawn.
_Curves = Callable[[Axes, StandardMeasure], list[float]]

ERROR_MAP = "error-map"
_ABSCISSAS = {
    "n": "$N$",
    "h": "$h = N^{-1/%d}$",
    "dofs": "unknowns $K$",
    "nonzeros": "nonzero entries, nnz",
    "seconds": "time (s)",
}
#: A longer label of the y axis would be taller than a panel.
_LABEL_LENGTH = 30


def measure_panels(selection: Selection, xs: Sequence[str], ys: Sequence[str]) -> list[Panel]:
    """Return a panel for each measure in `ys` against each abscissa in `xs`."""
    if not (xs and ys):
        raise InputError("a plot needs at least one x and one y")
    measures = selection.measures(ys)
    remark = partial(_remark, measures=measures, is_timed="seconds" in (*xs, *ys))
    against = [_curves_against(selection, x, measures, remark) for x in xs]
    return [partial(_draw, draw, measure, word) for measure in measures for draw, word in against]


def kind_panels(selection: Selection, name: str, apart: bool) -> list[Panel]:
    """Return the panels of a kind's own figure. Only with `apart` may each method have its own."""
    group = selection.group()
    drawn = {series: curves.drawn_series(group, series) for series in group.series if series.points}
    panels = {**profile_panels([*drawn.values()]), **group.kind._panels()}
    if (panel := panels.get(name)) is None:
        raise unknown(f"figure of {group.problem}", name, {ERROR_MAP, *panels})
    usable = [series for series, own in drawn.items() if panel.has_data(own)]
    shown = [drawn[series] for series in selection.among([group], usable, name)]
    if not shown:
        raise InputError(f"no method has any {name} to show on {group.problem}")
    for caveat in dict.fromkeys(filter(None, map(panel.caveat, shown))):
        names = listed(series.label for series in shown if panel.caveat(series) == caveat)
        warnings.warn(f"{names}: {caveat}", stacklevel=1)

    def draw(part: Sequence[DrawnSeries], axes: Axes) -> None:
        panel.draw(axes, part, group.word)

    parts = [[series] for series in shown] if apart and panel.is_per_method else [shown]
    return [partial(draw, part) for part in parts]


def _remark(series: Series, measures: Sequence[StandardMeasure], is_timed: bool) -> str:
    """Return what follows a series' name in the legend, which all panels share."""
    notes = [curves.time_note(series) if is_timed else ""]
    notes.append("recovered gradient" if any(map(series.is_recovered, measures)) else "")
    return f" ({listed(filter(None, notes))})" if any(notes) else ""


def _curves_against(
    selection: Selection, x: str, measures: Sequence[StandardMeasure], remark: sweeps.Remark
) -> tuple[_Curves, str]:
    """Return what draws the curves against `x`, and the word for an error."""
    if x not in _ABSCISSAS and (sweep := selection.sweep(x)):
        chosen = selection.series(sweep.groups, measures)
        found = list(sweep.curves(chosen, every_size=bool(selection.sizes)))
        word = sweep.groups[0].word
        return lambda axes, m: sweeps.draw_problem_sweep(axes, sweep, found, m, remark), word
    name = x.rpartition(".")[2]
    parameters = {k for g in selection.groups for s in g.series for k in sweeps.swept_names(s)}
    fields = {sweep.field for sweep in problem_sweeps(selection.groups)}
    if x not in _ABSCISSAS and name not in parameters:
        raise unknown("abscissa", x, {*_ABSCISSAS, *parameters, *fields})
    group = selection.group()
    chosen = selection.series([group], measures)
    if x in _ABSCISSAS:
        return partial(_draw_sizes, chosen=chosen, x=x, remark=remark), group.word
    if not (swept := [series for series in chosen if name in sweeps.swept_names(series)]):
        raise InputError(f"{name} was not swept for {listed(s.method for s in chosen)} here")
    return lambda axes, m: sweeps.draw_sweeps(axes, swept, name, m, remark), group.word


def _draw(draw_curves: _Curves, measure: StandardMeasure, word: str, axes: Axes) -> None:
    """Draw the curves and the y axis, which is logarithmic if every value is positive."""
    if not (heights := draw_curves(axes, measure)):
        raise InputError(f"these records have no {measure.name} against that abscissa")
    if min(heights) > 0:
        log_axis(axes, "y", heights + _positive_coordinates(axes, 1), "", mathtext=True)
    label = textwrap.fill(measure_label(measure, word), _LABEL_LENGTH)
    if "$" in label:
        axes.set_ylabel(label, parse_math=False)
    else:
        axes.set_ylabel(re.sub(r"\b(L(?=2\b)|H(?=1\b))(.)", r"$\1^\2$", label))


def _positive_coordinates(axes: Axes, column: int) -> list[float]:
    """Return the positive x (column 0) or y (column 1) values of all lines on the axes."""
    values = np.concatenate([np.asarray(line.get_xydata())[:, column] for line in axes.lines])
    return values[np.isfinite(values) & (values > 0)].tolist()


def _abscissa(point: SeriesPoint, x: str) -> float | None:
    dim = point.successes[0]["dim"] or 1
    sizes = {"n": point.n, "h": point.n and point.n ** (-1 / dim), "dofs": point.unknowns}
    return sizes[x] if x in sizes else point.median(x)


def _draw_sizes(
    axes: Axes, measure: StandardMeasure, chosen: Sequence[Series], x: str, remark: sweeps.Remark
) -> list[float]:
    """Draw each series over its sizes, against one of `_ABSCISSAS`. Returns the heights drawn."""
    drawn: list[tuple[list[float], list[float]]] = []
    heights: list[float] = []
    for series in chosen:
        measured = [point for point in series.points if point.values(measure.name)]
        points = [point for point in measured if _abscissa(point, x)]
        if xs := [_abscissa(point, x) or 0.0 for point in points]:
            is_timed = "seconds" in (x, measure.name)
            style = (curves.timed_style if is_timed else curves.series_style)(series)
            style |= {"label": series.label + TRACK_MARKS[series.track] + remark(series)}
            own = curves.draw_errors(axes, xs, points, style, measure)
            heights += own
            drawn.append((xs, own[: len(xs)]))
        else:
            lacking = x if measured else measure.name
            warnings.warn(
                f"{series.label} is left out where {lacking} is drawn: it has none", stacklevel=1
            )
    if not drawn:
        raise InputError(f"these records have no {'times' if x == 'seconds' else x}")
    dim = chosen[0].points[0].successes[0]["dim"] or 1
    abscissas = _positive_coordinates(axes, 0)
    if x in SLOPE_SYMBOLS and should_vanish(measure) and min(heights) > 0:
        across, up = draw_slopes(axes, drawn, x, dim).T.tolist()
        abscissas, heights = abscissas + across, heights + up
    label = _ABSCISSAS[x].replace("%d", str(dim)).replace("/1}", "}")
    log_axis(axes, "x", abscissas, label, mathtext=True)
    return heights
