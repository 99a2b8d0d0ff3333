"""The curves that a kind's `Profile` left in the records, for all methods in one panel."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from pdebench.drawing import layout
from pdebench.drawing.layout import DrawnSeries, FigureInput, KindPanel
from pdebench.report.text import plain, slug

_MARKERS = 8  # on each curve: enough to tell the methods apart, and too few to hide the line


def _curves(series: DrawnSeries) -> Mapping[str, Any]:
    """Return the curves of the largest size and the first seed, by name."""
    return series.records[-1][0].get("profiles") or {}


def _has_curve(name: str, series: DrawnSeries) -> bool:
    return series.is_ranked and name in _curves(series)


def _label(series: DrawnSeries) -> str:
    return f"{series.label}, N = {series.records[-1][0]['n']}"


def _draw(name: str, axes: Axes, shown: Sequence[DrawnSeries], word: str) -> None:
    """Draw the curves. A logarithmic axis leaves out their zeros."""
    curves = [_curves(series)[name] for series in shown]
    heights = [y for curve in curves for y in curve["y"] if y]
    is_log = bool(heights) and min(heights) > 0
    for series, curve in zip(shown, curves, strict=True):
        ys = [y or float("nan") for y in curve["y"]] if is_log else curve["y"]
        style = series.style | {"markersize": 4, "label": _label(series)}
        axes.plot(curve["x"], ys, markevery=len(ys) // _MARKERS or 1, **style)
    if is_log:
        layout.log_axis(axes, "y", heights, "")
    axes.set_xlabel(plain(curves[0]["x_label"]), parse_math=False)
    axes.set_ylabel(plain(curves[0]["y_label"]), parse_math=False)


def profile_panels(series: Sequence[DrawnSeries]) -> dict[str, KindPanel]:
    """Return a panel for each profile that some series has, by its name."""
    names = dict.fromkeys(name for own in series if own.is_ranked for name in _curves(own))
    return {name: KindPanel(partial(_draw, name), partial(_has_curve, name)) for name in names}


def profile_figures(group: FigureInput) -> Iterator[layout.RenderedFigure]:
    """Yield a figure for each profile."""
    for name, panel in profile_panels(group.series).items():
        shown = list(filter(panel.has_data, group.series))
        (axes,) = layout.panels_with_legend(group.title, 1, [(_label(s), s.style) for s in shown])
        panel.draw(axes, shown, group.word)
        subject = f"The {axes.get_ylabel()} against the {axes.get_xlabel()}"
        caption = f"{subject}, at the largest size and the first seed."
        stem = f"{group.file_stem}--{slug(name)}"
        yield layout.render(axes, stem, caption, [series.method for series in shown])
