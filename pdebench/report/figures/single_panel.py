"""`pdebench.plot`: one panel for a paper."""

import math
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pdebench.drawing.layout import log_axis, report_style
from pdebench.files.writing import check_target, output_file
from pdebench.records.metadata import load_with_baselines
from pdebench.records.store import Record
from pdebench.report.analysis.groups import ComparisonGroup, comparison_groups
from pdebench.report.analysis.method_series import TRACK_MARKS, Series, SeriesPoint
from pdebench.report.figures.curves import NORMS, draw_errors, series_style, time_note, timed_style
from pdebench.report.figures.error_maps import error_map
from pdebench.report.figures.reference_slopes import draw_slopes
from pdebench.report.figures.sweeps import draw_sweeps, swept_names
from pdebench.support.errors import InputError, unknown

#: A journal's column, in inches.
_COLUMN_WIDTH = 3.35
_FORMATS = (".pdf", ".png", ".svg", ".eps")
_NORM_LABELS = {"error_max": "maximum {}", "error_l2": "relative $L^2$ {}"}
_ABSCISSAS = {"n": "$N$", "h": "$h = N^{-1/%d}$", "seconds": "time (s)"}

Source = str | Path | Iterable[Record]


def plot(
    source: Source,
    problem: str,
    *,
    methods: str | Sequence[str] = (),
    method: str | Sequence[str] | None = None,
    x: str = "n",
    y: str = "max",
    sampling: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a measure of the methods on one problem, with a legend and without a title.

    Each point is the median over the seeds, with a bar from the best seed to the worst.
    Errors against N or h also get reference slopes.

    Parameters
    ----------
    source : str, Path or iterable of dict
        A results folder, or records as from `run` or `load_records`.
    problem : str
        The problem's name.
    methods : str or sequence of str, optional
        The methods to draw, in this order. By default, all that have an error.
    method : str or sequence of str, optional
        Another spelling of `methods`. Give at most one of the two.
    x : str, default "n"
        The abscissa: ``"n"`` for the node count N, ``"h"`` for N^(-1/d) on a manifold of
        dimension d, ``"seconds"``, or the name of a parameter that was swept.
    y : str, default "max"
        The ordinate: ``"max"`` for the maximum error, ``"l2"`` for the relative L2 error, or the
        name of any measure in the records. The axis is logarithmic if every value is positive.
    sampling : str, optional
        Which sampling to draw. If the records hold several and none is named, one is chosen
        with a warning.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default pyplot's current axes. Lines already there stay in view.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If a name is not among the records, or a requested method has no value to draw.

    Notes
    -----
    To keep Type 3 fonts out of a PDF, set Matplotlib's ``pdf.fonttype`` to 42.

    Examples
    --------
    >>> import pdebench
    >>> from matplotlib.figure import Figure
    >>> cell = {"method": "mine", "problem": "disc", "status": "ok", "dim": 2}
    >>> records = [cell | {"n": n, "error_max": 1 / n} for n in (400, 1600, 6400)]
    >>> axes = pdebench.plot(records, "disc", method="mine", x="h", ax=Figure().add_subplot())
    >>> [text.get_text() for text in axes.texts]
    ['$h^{2}$']
    """
    if method is not None and methods:
        raise InputError("give method= or methods=, not both")
    group, chosen = _select_series(source, problem, method or methods, sampling, y)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    _draw(ax, group, chosen, x, y)
    _legend(ax, _labeled_lines(ax), fontsize="small")
    return ax


def write_plot(
    folder: Path,
    problem: str,
    out: Path,
    *,
    methods: Sequence[str],
    x: str,
    y: str,
    sampling: str | None,
) -> list[Path]:
    """Save `plot` at a journal's column width, and return the paths written.

    If the run kept its fields, a second file shows where on the surface the error lies.
    """
    check_target(out, _FORMATS)
    group, chosen = _select_series(folder, problem, methods, sampling, y)
    with report_style(mathtext=True):
        figure = Figure(figsize=(_COLUMN_WIDTH, 2.5), layout="constrained")
        axes = figure.add_subplot()
        _draw(axes, group, chosen, x, y)
        _legend_below(figure, axes)
        figures = {out: figure}
        if where := error_map(folder, chosen, _COLUMN_WIDTH):
            figures[out.with_stem(f"{out.stem}--where")] = where
        for path, drawn in figures.items():
            with output_file(path) as scratch:
                drawn.savefig(scratch, dpi=300, format=path.suffix[1:].lower())
    return list(figures)


def _select_series(
    source: Source, problem: str, methods: Sequence[str], sampling: str | None, y: str
) -> tuple[ComparisonGroup, list[Series]]:
    """Return the problem's group and the series to draw, or say why a method cannot be drawn."""
    records = load_with_baselines(source) if isinstance(source, str | Path) else source
    asked = [methods] if isinstance(methods, str) else list(methods)
    group = _find_group(comparison_groups(records), problem, sampling, asked)
    key = NORMS.get(y, y)
    if key not in group.measures:
        raise unknown(f"measure on {problem}", y, {*NORMS, *group.measures})
    drawable, what = group.ranked, "error"
    if key not in NORMS.values():
        drawable, what = [s for s in group.series if any(p.values(key) for p in s.points)], key
    for name in asked:
        own = [series for series in group.series if series.method == name]
        if not own:
            raise unknown(f"method on {problem}", name, {s.method for s in group.series})
        if not set(own) & set(drawable):
            reason = own[0].records[0]["reason"] or f"it has no {what} to draw"
            raise InputError(f"{name} has no result on {problem}: {reason}")
    if not drawable:
        raise InputError(f"no method has any {what} to draw on {problem}")
    chosen = [s for name in dict.fromkeys(asked) for s in drawable if s.method == name]
    return group, chosen or drawable


def _find_group(
    groups: Sequence[ComparisonGroup], problem: str, sampling: str | None, methods: Sequence[str]
) -> ComparisonGroup:
    """Return the problem's group that has the most of `methods`, and warn if there was a choice."""
    found = [group for group in groups if group.problem == problem]
    if not found:
        raise unknown("problem among these records", problem, {g.problem for g in groups})
    samplings = {group.sampling for group in found}
    if sampling and sampling not in samplings:
        raise unknown(f"sampling of {problem}", sampling, samplings)
    found = [group for group in found if sampling in (None, group.sampling)]

    def coverage(group: ComparisonGroup) -> int:
        present = {series.method for series in group.ranked}
        return len(present & set(methods)) if methods else bool(present)

    best = max(found, key=coverage)
    if len(found) > 1:
        message = f"{problem} has several sets of nodes here; this is {best.title}"
        warnings.warn(message, stacklevel=4)
    return best


def _draw(axes: Axes, group: ComparisonGroup, chosen: Sequence[Series], x: str, y: str) -> None:
    """Draw the measure `y` against a size, the time or a swept parameter."""
    key = NORMS.get(y, y)
    if x in _ABSCISSAS:
        heights = _draw_curves(axes, chosen, x, key)
    else:
        name = x.rpartition(".")[2]
        if not (swept := [series for series in chosen if name in swept_names(series)]):
            known = {name for series in chosen for name in swept_names(series)}
            raise unknown("abscissa", x, {*_ABSCISSAS, *known})
        heights = draw_sweeps(axes, swept, name, key)
    if min(heights) > 0:
        log_axis(axes, "y", heights + _positive_coordinates(axes, 1), "", mathtext=True)
    if key in _NORM_LABELS:
        axes.set_ylabel(_NORM_LABELS[key].format(group.word))
    else:
        axes.set_ylabel(group.measures[key].label, parse_math=False)


def _positive_coordinates(axes: Axes, column: int) -> list[float]:
    """Return the positive x (column 0) or y (column 1) values of all lines on the axes."""
    values = np.concatenate([np.asarray(line.get_xydata())[:, column] for line in axes.lines])
    return values[np.isfinite(values) & (values > 0)].tolist()


def _abscissa(point: SeriesPoint, x: str) -> float | None:
    dim = point.successes[0]["dim"] or 1
    return point.seconds if x == "seconds" else point.n if x == "n" else point.n ** (-1 / dim)


def _draw_curves(axes: Axes, chosen: Sequence[Series], x: str, key: str) -> list[float]:
    """Draw each series against "n", "h" or "seconds", and return the heights drawn."""
    curves: list[tuple[list[float], list[float]]] = []
    heights: list[float] = []
    for series in chosen:
        points = [p for p in series.points if _abscissa(p, x) and p.median(key) is not None]
        if xs := [_abscissa(point, x) or 0.0 for point in points]:
            note = time_note(series) if x == "seconds" else ""
            label = series.label + TRACK_MARKS[series.track] + (f" ({note})" if note else "")
            style = (timed_style if note else series_style)(series) | {"label": label}
            own = draw_errors(axes, xs, points, style, key)
            heights += own
            curves.append((xs, own[: len(xs)]))
    if not curves:
        raise InputError(f"these records have no {'times' if x == 'seconds' else key}")
    dim = chosen[0].points[0].successes[0]["dim"] or 1
    if x != "seconds" and key in NORMS.values():
        heights += draw_slopes(axes, curves, x, dim)
    label = _ABSCISSAS[x].replace("%d", str(dim)).replace("/1}", "}")
    log_axis(axes, "x", _positive_coordinates(axes, 0), label, mathtext=True)
    return heights


def _labeled_lines(axes: Axes) -> dict[Line2D, str]:
    """Return each labelled line's label.

    Matplotlib's own search would miss a method whose name starts with an underscore.
    """
    labels = {line: str(line.get_label()) for line in axes.lines}
    return {line: label for line, label in labels.items() if not label.startswith("_child")}


def _legend(parent: Axes | Figure, labels: dict[Line2D, str], **options: Any) -> None:
    """Add a legend whose labels are shown literally, whatever characters they hold."""
    legend = parent.legend([*labels], ["x"] * len(labels), frameon=False, handlelength=3, **options)
    for text, label in zip(legend.get_texts(), labels.values(), strict=True):
        text.set(text=label, parse_math=False)


def _legend_below(figure: Figure, axes: Axes) -> None:
    """Add the legend below the axes, where it covers no curve, and enlarge the figure to fit."""
    labels = {line: textwrap.fill(label, 46) for line, label in _labeled_lines(axes).items()}
    columns = 2 if max(map(len, labels.values())) <= 23 else 1
    rows = math.ceil(sum(label.count("\n") + 1 for label in labels.values()) / columns)
    place = "outside lower center"
    _legend(figure, labels, loc=place, ncols=columns, columnspacing=1, fontsize=7, labelspacing=0.3)
    figure.set_figheight(figure.get_figheight() + 0.13 * rows)
