"""Figures of error against each swept parameter of a method, or number of a problem."""

import json
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence

from matplotlib.axes import Axes

from pdebench.drawing import layout
from pdebench.drawing.method_styles import LINESTYLES
from pdebench.measures.measure import StandardMeasure
from pdebench.report.analysis.groups import ComparisonGroup, best_setting, grouped
from pdebench.report.analysis.measures import ERROR_MAX
from pdebench.report.analysis.method_series import TRACK_MARKS, Series, SeriesPoint, Tuning
from pdebench.report.analysis.problem_sweeps import ProblemSweep, SweepCurve
from pdebench.report.figures import curves
from pdebench.report.text import listed, plain, settings_text, slug, value_text

_NO_RESULT: layout.LineStyle = {"color": "#555555", "marker": "x", "linestyle": "none"}
_DEFAULT: layout.LineStyle = {"color": "#bbbbbb", "linewidth": 2.5, "zorder": 1.6}
_DASHES = LINESTYLES[:4]

#: Returns what a legend says of a series after its name.
Remark = Callable[[Series], str]


def sweep_figures(group: ComparisonGroup) -> Iterator[layout.RenderedFigure]:
    """A figure for each parameter that takes several values in a method's sweep."""
    for series in group.ranked:
        for name in swept_names(series):
            yield _sweep_figure(group, series, name)


def swept_names(series: Series) -> list[str]:
    """Return the parameters that take more than one value in the series' sweep."""
    points = series.sweep_points
    names = sorted({name for point in points for name in point.overrides})
    return [name for name in names if len({_value_key(point, name) for point in points}) > 1]


def _value_key(point: SeriesPoint, name: str) -> str:
    """Return the parameter's value as JSON, in which true and 1 differ."""
    return json.dumps(point.overrides.get(name, point.records[0]["params"].get(name)))


def _sweep_figure(group: ComparisonGroup, series: Series, name: str) -> layout.RenderedFigure:
    """Draw error against one parameter, with a curve for each size.

    If other parameters are swept too, each point is the best over them.
    """
    points = series.sweep_points
    positions, labels = _axis_positions(points, name)
    profiles = [_best_by_value(series, size, name, positions) for size in series.points]
    styles = [_size_style(series, rank, len(profiles)) for rank in range(len(profiles))]
    legend = [(f"N = {size.n}", style) for size, style in zip(series.points, styles, strict=True)]
    incomplete = {_value_key(p, name) for p in points if p.failed or not p.successes}
    if incomplete:
        legend.append(("some cells failed or skipped", _NO_RESULT))
    if any(point.warned for curve in profiles for point in curve.values()):
        legend.append(("the method warned", curves.WARNING_RING))
    if default := _default_point(group, series):
        legend.append((f"default parameters, N = {default.n}", _DEFAULT))
    slant = _slanted_height(labels)
    subject = _sweep_title(series, name)
    (axes,) = layout.panels_with_legend(f"{group.title}\n{subject}", 1, legend, below=0.5 + slant)
    heights: list[float] = []
    for curve, style in zip(profiles, styles, strict=True):
        heights += curves.draw_errors(
            axes, [positions[key] for key in curve], [*curve.values()], style
        )
    if default:
        heights.append(curves.plotted_error(default, default.error))
        axes.axhline(heights[-1], **_DEFAULT)
    xs, top = [positions[key] for key in positions if key in incomplete], axes.get_xaxis_transform()
    axes.plot(xs, [1] * len(xs), transform=top, clip_on=False, **_NO_RESULT)
    _parameter_axis(axes, plain(name), list(positions.values()), labels)
    layout.log_axis(axes, "y", heights, f"maximum {group.word}")
    caption = f"{subject}. The lowest point of each size is {Tuning.TUNED.value}."
    file_name = f"{group.file_stem}--{slug(series.method)}--{slug(name)}"
    return layout.render(axes, file_name, caption, [series.method])


def _axis_positions(points: Iterable[SeriesPoint], name: str) -> tuple[dict[str, float], list[str]]:
    """Return the abscissa of each value's key, in order, and tick labels unless all are numbers."""
    keys = sorted({_value_key(point, name) for point in points}, key=_natural_order)
    values = [json.loads(key) for key in keys]
    if all(map(_is_number, values)):
        return dict(zip(keys, values, strict=True)), []
    labels = [textwrap.fill(value_text(value), 24) for value in values]
    return {key: place for place, key in enumerate(keys)}, labels


def draw_sweeps(
    axes: Axes, swept: Sequence[Series], name: str, measure: StandardMeasure, remark: Remark
) -> list[float]:
    """Draw a labelled curve for each size of each sweep, and return the heights drawn."""
    positions, labels = _axis_positions((p for s in swept for p in s.sweep_points), name)
    heights: list[float] = []
    for series in swept:
        others = [other for other in swept_names(series) if other != name]
        suffix = f", best {listed(others)}" if others else ""
        for rank, size in enumerate(series.points):
            best = _best_by_value(series, size, name, positions)
            curve = {value: point for value, point in best.items() if point.values(measure.name)}
            label = f"{plain(series.method)}, N = {size.n}{suffix}{remark(series)}"
            style = _size_style(series, rank, len(series.points)) | {"label": label}
            xs = [positions[value] for value in curve]
            heights += curves.draw_errors(axes, xs, [*curve.values()], style, measure)
    _parameter_axis(axes, plain(name), list(positions.values()), labels)
    return heights


def problem_sweep_figure(sweep: ProblemSweep) -> layout.RenderedFigure | None:
    """Draw each method's error against a problem's number. Returns None if there are no errors."""
    found = list(sweep.curves([series for group in sweep.groups for series in group.ranked]))
    if not found:
        return None
    styles = _curve_styles(found, lambda _: "")
    legend = [(style["label"], style) for style in styles.values()]
    if any(point.warned for curve in found for point in curve.points.values()):
        legend.append(("the method warned", curves.WARNING_RING))
    (axes,) = layout.panels_with_legend(sweep.title, 1, legend)
    heights = draw_problem_sweep(axes, sweep, found, ERROR_MAX, lambda _: "")
    measure = f"maximum {sweep.groups[0].word}"
    layout.log_axis(axes, "y", heights, measure)
    caption = f"{measure.capitalize()} against {plain(sweep.field)}, at each method's largest size."
    return layout.render(axes, sweep.file_stem, caption, [c.series[0].method for c in found])


def draw_problem_sweep(
    axes: Axes,
    sweep: ProblemSweep,
    found: Sequence[SweepCurve],
    measure: StandardMeasure,
    remark: Remark,
) -> list[float]:
    """Draw labelled curves against the swept number, and return the heights drawn."""
    heights: list[float] = []
    for curve, style in _curve_styles(found, remark).items():
        if points := {x: p for x, p in curve.points.items() if p.values(measure.name)}:
            heights += curves.draw_errors(axes, [*points], [*points.values()], style, measure)
    _parameter_axis(axes, plain(sweep.field), sweep.values, [])
    return heights


def _curve_styles(
    found: Sequence[SweepCurve], remark: Remark
) -> dict[SweepCurve, layout.LineStyle]:
    """Return each curve's style with its label. The curves of one method differ as sizes do."""
    styles = {}
    for alike in grouped(found, lambda curve: curve.series[0].label):
        for rank, curve in enumerate(alike):
            first, point = curve.series[0], next(iter(curve.points.values()))
            parts = [first.label + TRACK_MARKS[first.track], f"N = {point.n}"]
            parts += [settings_text(curve.held)] if curve.held else []
            parts += ["some cells failed"] if curve.failed else []
            label = ", ".join(parts) + max(map(remark, curve.series))
            style = (
                _size_style(first, rank, len(alike)) if alike[1:] else curves.series_style(first)
            )
            styles[curve] = style | {"label": label}
    return styles


def _sweep_title(series: Series, name: str) -> str:
    swept = swept_names(series)
    others = [other for other in swept if other != name]
    held = {k: v for k, v in series.sweep_points[0].overrides.items() if k not in swept}
    subject = f"Sweep of {plain(series.method)} over {plain(name)}"
    subject += f", with {settings_text(held)}" if held else ""
    return subject + (f", best over {listed(others)}" if others else "")


def _best_by_value(
    series: Series, size: SeriesPoint, name: str, keys: Iterable[str]
) -> dict[str, SeriesPoint]:
    """Return the best setting at one size for each value of the parameter."""
    alike = [point for point in series.sweep_points if point.size == size.size]
    bests = {key: best_setting(p for p in alike if _value_key(p, name) == key) for key in keys}
    return {key: best for key, best in bests.items() if best is not None}


def _default_point(group: ComparisonGroup, tuned: Series) -> SeriesPoint | None:
    """The method's default result at the largest size that the sweep shares."""
    sizes = {point.size for point in tuned.points}
    own = [s for s in group.ranked if s.method == tuned.method and s.tuning is Tuning.DEFAULT]
    shared = [p for s in own for p in s.points if p.size in sizes]
    return shared[-1] if shared else None


def _size_style(series: Series, rank: int, count: int) -> layout.LineStyle:
    """Return the method's style for one size.

    Markers grow with the size, and the largest size has a solid line.
    """
    weight = (rank + 1) / count
    return curves.series_style(series) | {
        "linestyle": _DASHES[(count - 1 - rank) % len(_DASHES)],
        "linewidth": 0.6 + 0.6 * weight,
        "markersize": 1.5 + 5 * weight,
        "zorder": 3 - weight,
    }


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _natural_order(key: str) -> tuple[bool, float, str]:
    """Sort numbers by value, and before all other values."""
    value = json.loads(key)
    return (False, value, "") if _is_number(value) else (True, 0.0, key)


def _slanted_height(labels: Sequence[str]) -> float:
    """Return the inches that slanted tick labels need, or zero if they fit side by side."""
    lines = [line for label in labels for line in label.split("\n")]
    longest = max(map(len, lines), default=0)
    return 0.0 if (longest + 1) * len(lines) <= 60 and lines == labels else 0.04 * longest + 0.05


def _parameter_axis(axes: Axes, name: str, values: Sequence[float], labels: Sequence[str]) -> None:
    """Set up the x axis.

    It has categories if there are `labels`, is logarithmic if the values other than 0 span a
    decade, and is otherwise linear.
    """
    axes.set_xlabel(name, parse_math=False)
    positive = [value for value in values if value > 0]
    if labels:
        axes.set_xticks(range(len(labels)), labels)
        if _slanted_height(labels):
            axes.set_xticklabels(labels, rotation=40, ha="right", rotation_mode="anchor")
        axes.set_xlim(-0.5, len(labels) - 0.5)
    elif positive and min(values) >= 0 and max(values) >= 10 * min(positive):
        layout.log_axis(axes, "x", values, name)
    elif len(values) <= 8 and all(isinstance(value, int) for value in values):
        axes.set_xticks(values)
