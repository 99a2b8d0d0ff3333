"""`pdebench.plot`, and the command that saves its panels at a journal's width."""

import math
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pdebench.drawing.layout import grid_shape, report_style
from pdebench.files.writing import check_target, output_file
from pdebench.report.figures.error_maps import MapOptions, error_map
from pdebench.report.paper.panels import ERROR_MAP, Panel, kind_panels, measure_panels
from pdebench.report.paper.selection import Selection, Source, select, split_names
from pdebench.support.errors import InputError
from pdebench.support.words import counted

#: In inches: the widths of a journal with two columns, and the least and most for any figure.
_WIDTHS = {"column": 3.35, "page": 6.9}
_LEAST_WIDTH, _MOST_WIDTH = 2, 20
#: In inches: a narrower panel has no room for its ticks, and a taller one wastes the page.
_NARROWEST_PANEL, _TALLEST_PANEL = 2.1, 2.5
_FORMATS = (".pdf", ".png", ".svg", ".eps")


def plot(
    source: Source,
    problem: str,
    *,
    methods: str | Sequence[str] = (),
    method: str | Sequence[str] | None = None,
    x: str | Sequence[str] = "n",
    y: str | Sequence[str] = "max",
    sampling: str | None = None,
    sizes: Sequence[int] = (),
    figure: str | None = None,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
) -> Any:
    """Plot measures of the methods on one problem, with a legend and without a title.

    Each point is the median over the seeds, with a bar from the best seed to the worst. Errors
    against a size also get reference slopes. There is a panel for each `y` against each `x`.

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
    x : str or sequence of str, default "n"
        The abscissa: ``"n"`` for the node count N, ``"h"`` for N^(-1/d) on a manifold of
        dimension d, ``"dofs"`` for the unknowns, ``"nonzeros"`` for the matrix's entries,
        ``"seconds"``, or the name of a method's parameter or a problem's number that was swept.
    y : str or sequence of str, default "max"
        The ordinate: ``"max"`` for the maximum error, ``"l2"`` for the relative L2 error,
        ``"seconds"``, ``"dofs"``, or the name of any measure in the records. The axis is
        logarithmic if every value is positive.
    sampling : str, optional
        Which sampling to draw. If the records hold several and none is named, one is chosen
        with a warning.
    sizes : sequence of int, optional
        The sizes to draw, as the study asked for them. By default all, but against a problem's
        number only each method's largest.
    figure : str, optional
        A figure of the problem's kind to draw instead of `x` and `y`: ``"spectrum"`` or
        ``"modes"`` for an eigenvalue problem, or the name of a `Profile`. Spectra share one panel,
        unless `ax` has several.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw, with axes for each panel. By default pyplot's current axes, or a new figure
        for several panels. Lines already there stay in view.

    Returns
    -------
    matplotlib.axes.Axes or list of them
        The axes that were drawn on; a list if there are several.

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
    selection = select(source, problem, method or methods, sampling, sizes)
    given = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
    panels = _panels(selection, split_names(x), split_names(y), figure, apart=len(given) > 1)
    if ax is None:
        from matplotlib import pyplot

        if len(panels) == 1:
            given = [pyplot.gca()]
        else:
            given = _add_grid(pyplot.figure(layout="constrained"), len(panels), _WIDTHS["page"])
    if len(given) != len(panels):
        raise InputError(f"this plot has {counted(len(panels), 'panel')}, but ax has {len(given)}")
    for panel, axes in zip(panels, given, strict=True):
        panel(axes)
    if ax is None and len(given) > 1:
        _legend_below(given[0].figure, given)
    elif labels := _labeled_lines(given):
        _legend(given[0], labels, fontsize="small")
    return given if len(given) > 1 else given[0]


def write_plot(
    folder: Path,
    selection: Selection,
    out: Path,
    *,
    xs: Sequence[str],
    ys: Sequence[str],
    figure: str | None,
    width: str | None,
    maps: MapOptions,
) -> list[Path]:
    """Save `plot`, or the error maps, at the width for a paper, and return the paths written.

    If the run kept its fields, a single panel of a measure comes with the error maps.
    """
    check_target(out, _FORMATS)
    if figure and (xs or ys):
        raise InputError(f"--figure {figure} has its own axes, so give no --x or --y")
    xs, ys = split_names(xs or "n"), split_names(ys or "max")
    with report_style(mathtext=True):
        figures, is_alone = {}, False
        if figure != ERROR_MAP:
            panels = _panels(selection, xs, ys, figure, apart=True)
            figures[out] = _figure(panels, _inches(width or ("page" if panels[1:] else "column")))
            is_alone = len(panels) == 1 and not figure and not selection.sweep(xs[0])
        is_asked = figure == ERROR_MAP or maps != MapOptions()
        if is_alone or is_asked:
            group = selection.group()
            chosen = selection.series([group], selection.measures(ys))
            if where := error_map(folder, chosen, _inches(width or "column"), maps):
                figures[out.with_stem(f"{out.stem}--where") if figures else out] = where
            elif is_asked:
                raise InputError("an error map needs a reference, and a run with --keep-fields")
        for path, drawn in figures.items():
            with output_file(path) as scratch:
                drawn.savefig(scratch, dpi=300, format=path.suffix[1:].lower())
    return list(figures)


def _panels(
    selection: Selection, xs: Sequence[str], ys: Sequence[str], figure: str | None, apart: bool
) -> list[Panel]:
    if figure == ERROR_MAP:
        raise InputError(f"only the command draws the {ERROR_MAP}; in Python, use draw_field")
    return kind_panels(selection, figure, apart) if figure else measure_panels(selection, xs, ys)


def _inches(width: str) -> float:
    """Return a figure's width, given as a name in `_WIDTHS` or as a number."""
    with suppress(ValueError):
        if _LEAST_WIDTH <= (inches := float(_WIDTHS.get(width, width))) <= _MOST_WIDTH:
            return inches
    valid = f"{', '.join(_WIDTHS)}, or {_LEAST_WIDTH} to {_MOST_WIDTH} inches"
    raise InputError(f"the width is {valid}, not {width!r}")


def _add_grid(figure: Figure, count: int, width: float) -> list[Axes]:
    """Size the figure for `count` panels, with as many side by side as fit, and add them."""
    down, across = grid_shape(count, width, _NARROWEST_PANEL)
    figure.set_size_inches(width, down * min(0.85 * width / across, _TALLEST_PANEL))
    return [figure.add_subplot(down, across, place + 1) for place in range(count)]


def _figure(panels: Sequence[Panel], width: float) -> Figure:
    figure = Figure(layout="constrained")
    grid = _add_grid(figure, len(panels), width)
    for panel, axes in zip(panels, grid, strict=True):
        panel(axes)
    _legend_below(figure, grid)
    return figure


def _labeled_lines(panels: Sequence[Axes]) -> dict[Line2D, str]:
    """Return one line for each label in the panels, with that label.

    Matplotlib's own search would miss a method whose name starts with an underscore.
    """
    lines: dict[str, Line2D] = {}
    for line in (line for axes in panels for line in axes.lines):
        lines.setdefault(str(line.get_label()), line)
    return {line: label for label, line in lines.items() if not label.startswith("_child")}


def _legend(parent: Axes | Figure, labels: dict[Line2D, str], **options: Any) -> None:
    """Add a legend whose labels are shown literally, whatever characters they hold."""
    legend = parent.legend([*labels], ["x"] * len(labels), frameon=False, handlelength=3, **options)
    for text, label in zip(legend.get_texts(), labels.values(), strict=True):
        text.set(text=label, parse_math=False)


def _legend_below(figure: Figure, panels: Sequence[Axes]) -> None:
    """Add the legend below the panels, where it covers no curve, and enlarge the figure to fit."""
    # In inches at 7 points: a character, the line before a label, and a row.
    character, handle, row = 0.054, 0.47, 0.13
    width = figure.get_figwidth()
    length = int((width - handle - 0.2) / character)
    labels = {line: textwrap.fill(text, length) for line, text in _labeled_lines(panels).items()}
    if not labels:
        return
    widest = character * max(map(len, labels.values())) + handle
    _, columns = grid_shape(len(labels), width, widest)
    rows = math.ceil(sum(label.count("\n") + 1 for label in labels.values()) / columns)
    place = "outside lower center"
    _legend(figure, labels, loc=place, ncols=columns, columnspacing=1, fontsize=7, labelspacing=0.3)
    figure.set_figheight(figure.get_figheight() + row * rows)
