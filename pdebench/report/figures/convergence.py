"""A problem's main figure: error against N beside error against time."""

from matplotlib.axes import Axes

from pdebench.drawing import layout
from pdebench.report.analysis.groups import ComparisonGroup
from pdebench.report.analysis.method_series import TRACKS, Series, SeriesPoint
from pdebench.report.figures import curves
from pdebench.report.text import MISSING

_FRONT_COLORS = dict(zip(TRACKS, ["#d0d0d0", "#cfe8cf", "#cfe0f5", "#f5e0c0"], strict=True))
_SECONDS = "time (s)"
_NODES = "nodes N"


def _front_style(track: str) -> layout.LineStyle:
    return {"color": _FRONT_COLORS[track], "linewidth": 4, "zorder": 1.6}


def convergence_figure(group: ComparisonGroup) -> layout.RenderedFigure | None:
    """Draw the errors, or the times if there are no errors. Returns None if there are neither."""
    scored = {s: [p for p in s.points if p.error is not None and p.n] for s in group.ranked}
    if drawn := {series: points for series, points in scored.items() if points}:
        return _error_figure(group, drawn)
    timed = {s: [p for p in s.points if p.seconds and p.n] for s in group.series}
    drawn = {series: points for series, points in timed.items() if points}
    return _time_figure(group, drawn) if drawn else None


def _error_figure(
    group: ComparisonGroup, drawn: dict[Series, list[SeriesPoint]]
) -> layout.RenderedFigure:
    """Draw error against N and against time. With a single size, only the latter is drawn."""
    points = [point for found in drawn.values() for point in found]
    sizes = {point.n for point in points}
    against_time = any(point.seconds for point in points)
    against_size = len(sizes) > 1 or not against_time
    legend = [(_label(series), curves.series_style(series)) for series in drawn]
    fronts = {track: front for track, front in group.fronts.items() if len(front) > 1}
    legend += [(f"Pareto front, {track}", _front_style(track)) for track in fronts]
    if any(point.warned for point in points):
        legend.append(("the method warned", curves.WARNING_RING))
    title = group.title if against_size else f"{group.title} (N = {min(sizes)})"
    panels = layout.panels_with_legend(title, against_size + against_time, legend)
    heights: list[float] = []
    if against_size:
        for series, found in drawn.items():
            heights += curves.draw_errors(
                panels[0], [p.n for p in found], found, curves.series_style(series)
            )
        layout.log_axis(panels[0], "x", sorted(sizes), _NODES)
    if against_time:
        heights += _draw_against_time(panels[-1], drawn, fronts)
    for axes in panels:
        layout.log_axis(axes, "y", heights, f"maximum {group.word}")
    against = "N and time" if len(panels) == 2 else "N" if against_size else "time"
    caption = f"Maximum {group.word} against {against}."
    if against_time and any(map(curves.time_note, drawn)):
        caption += " A faint curve's times are not comparable with the others'."
    if any(len(point.spread("error_max")) > 1 for point in points):
        caption += " Medians, with bars from the best seed to the worst."
    return layout.render(panels[0], group.file_stem, caption, [series.method for series in drawn])


def _draw_against_time(
    axes: Axes, drawn: dict[Series, list[SeriesPoint]], fronts: dict[str, list[SeriesPoint]]
) -> list[float]:
    """Draw error against time with the Pareto fronts, and return the heights drawn."""
    heights: list[float] = []
    times: list[float] = []
    for series, points in drawn.items():
        timed = [point for point in points if point.seconds]
        seconds = [point.seconds or 0.0 for point in timed]
        heights += curves.draw_errors(axes, seconds, timed, curves.timed_style(series))
        times += seconds
    for track, front in fronts.items():
        errors = [curves.plotted_error(point, point.error) for point in front]
        seconds = [point.seconds or 0.0 for point in front]
        axes.plot(seconds, errors, drawstyle="steps-post", **_front_style(track))
    layout.log_axis(axes, "x", times, _SECONDS)
    return heights


def _time_figure(
    group: ComparisonGroup, drawn: dict[Series, list[SeriesPoint]]
) -> layout.RenderedFigure:
    legend = [(_label(series), curves.series_style(series)) for series in drawn]
    (axes,) = layout.panels_with_legend(group.title, 1, legend)
    for series, found in drawn.items():
        axes.plot(
            [p.n for p in found], [p.seconds or 0.0 for p in found], **curves.timed_style(series)
        )
    points = [point for found in drawn.values() for point in found]
    layout.log_axis(axes, "x", [point.n for point in points], _NODES)
    layout.log_axis(axes, "y", [point.seconds or 0.0 for point in points], _SECONDS)
    return layout.render(axes, group.file_stem, "Time against N.", [s.method for s in drawn])


def _label(series: Series) -> str:
    """Return a legend entry: the series' name, its track, its order and any caveats."""
    notes = []
    if series.order is not None:
        notes.append(f"order {series.order_text.partition(' (')[0].replace(' ', ', ')}")
    elif series.order_text != MISSING and len(series.points) > 1:
        notes.append(series.order_text)
    if series.is_reference:
        notes.append("reference")
    if note := curves.time_note(series):
        notes.append(note)
    if series.failed:
        notes.append("some cells failed")
    label = series.label if series.track == "points" else f"{series.label} [{series.track}]"
    return f"{label}: {', '.join(notes)}" if notes else label
