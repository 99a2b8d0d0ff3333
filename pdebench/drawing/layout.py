"""Figures laid out by arithmetic, and log axes with plain-text ticks.

Automatic layout, minor ticks and mathtext would take most of a report's time.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, TypedDict

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from PIL import Image

from pdebench.drawing.method_styles import Dashes

DPI = 160

_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,  # journals refuse Type 3
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "",
    "font.size": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.minor.bottom": False,
    "ytick.minor.left": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 5,
    "lines.markeredgewidth": 0.8,
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# Lengths in inches.
_LEFT, _RIGHT, _PANEL_HEIGHT = 0.75, 0.2, 2.6
_LINE_HEIGHT, _CHARACTER_WIDTH, _HANDLE_WIDTH = 0.155, 0.062, 0.65
_TICK_GAP = 0.08


class LineStyle(TypedDict, total=False):
    """The keywords of Matplotlib's `plot` that the figures use."""

    color: str
    alpha: float
    linestyle: Dashes
    linewidth: float
    marker: str
    markersize: float
    markeredgewidth: float
    markerfacecolor: str
    markerfacecoloralt: str
    fillstyle: Literal["left"]
    zorder: float
    gid: str
    label: str


@dataclass(frozen=True)
class RenderedFigure:
    """A figure in each output format.

    `name` is the file name without a suffix. `svg` is for the page, and is empty unless the
    figure has curves that can be hidden one by one.
    """

    name: str
    caption: str
    methods: Sequence[str]
    png: bytes
    pdf: bytes
    svg: str = ""


@dataclass(frozen=True, eq=False)
class DrawnSeries:
    """One method's successful records, as a list of seeds for each size, smallest first."""

    method: str
    label: str
    style: LineStyle
    records: Sequence[Sequence[Mapping[str, Any]]]
    is_ranked: bool


@dataclass(frozen=True)
class FigureInput:
    """What a kind draws its figures of one problem from. `word` is "error" or "difference"."""

    title: str
    file_stem: str
    word: str
    series: Sequence[DrawnSeries]


@dataclass(frozen=True)
class KindPanel:
    """A panel of a kind's own, for `plot`.

    `draw(axes, series, word)` draws and labels the series for which `has_data` holds. A figure
    with `is_per_method` has a panel for each. `caveat` says what a series lacks, if anything.
    """

    draw: Callable[[Axes, Sequence[DrawnSeries], str], None]
    has_data: Callable[[DrawnSeries], bool]
    is_per_method: bool = False
    caveat: Callable[[DrawnSeries], str] = lambda _: ""


def grid_shape(count: int, width: float, narrowest: float) -> tuple[int, int]:
    """Return the rows and columns of an even grid of panels that are at least `narrowest` wide."""
    down = math.ceil(count / max(int(width / narrowest), 1))
    return down, math.ceil(count / down)


@contextmanager
def report_style(mathtext: bool = False) -> Iterator[None]:
    """Set Matplotlib's parameters, ignoring the user's matplotlibrc.

    Labels are parsed as mathematics only with `mathtext`.
    """
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS | {"text.parse_math": mathtext})
        yield


Legend = Sequence[tuple[str, LineStyle]]


def panels_with_legend(title: str, panels: int, legend: Legend, below: float = 0.5) -> list[Axes]:
    """Create a figure with panels side by side, between a title and a legend, and return the axes.

    `legend` holds (label, line style) pairs. `below` is the height in inches for the labels of
    the x axis.
    """
    return panel_rows([(title, legend)], panels, below)[0]


def panel_rows(
    rows: Sequence[tuple[str, Legend]], panels: int, below: float = 0.5
) -> list[list[Axes]]:
    """Create a figure with a row of panels for each title and legend, and return the axes."""
    width = 7.2 if panels > 1 else 5.2
    title_length, label_length = int((width - _LEFT) / 0.082), int((width - 1) / _CHARACTER_WIDTH)
    headings = [
        [line for part in title.split("\n") for line in textwrap.wrap(part, title_length)]
        for title, _ in rows
    ]
    legends = [[(textwrap.fill(text, label_length), s) for text, s in legend] for _, legend in rows]
    shapes = [_legend_shape([label for label, _ in legend], width) for legend in legends]
    heights = [
        legend_height + below + _PANEL_HEIGHT + 0.2 + 0.17 * len(heading)
        for heading, (_, legend_height) in zip(headings, shapes, strict=True)
    ]
    height, step = sum(heights), (width - _RIGHT) / panels
    figure = Figure(figsize=(width, height), dpi=DPI)
    size = ((step - _LEFT) / width, _PANEL_HEIGHT / height)
    found = []
    for row, (columns, legend_height) in enumerate(shapes):
        top, legend_top = sum(heights[row:]), sum(heights[row + 1 :]) + legend_height
        heading = "\n".join(headings[row])
        figure.text(_LEFT / width, (top - 0.08) / height, heading, va="top", size=9.5)
        _add_legend(figure, legends[row], columns, legend_top / height)
        lefts = ((_LEFT + index * step) / width for index in range(panels))
        found.append([figure.add_axes((x, (legend_top + below) / height, *size)) for x in lefts])
    return found


def _add_legend(figure: Figure, legend: Legend, columns: int, top: float) -> None:
    handles = [Line2D([], [], **style) for _, style in legend]
    # Some Matplotlib versions drop a label that starts with an underscore, so the text comes later.
    box = figure.legend(
        handles,
        ["x"] * len(handles),
        loc="upper center",
        bbox_to_anchor=(0.5, top),
        ncols=columns,
        frameon=False,
        fontsize=7.5,
        handlelength=3.6,
        columnspacing=1.5,
        labelspacing=0.4,
        borderaxespad=0,
    )
    for text, handle, (label, style) in zip(box.get_texts(), box.get_lines(), legend, strict=True):
        text.set(text=label, gid=style.get("gid"))
        handle.set_gid(style.get("gid"))


def small_multiples(title: str, count: int) -> list[Axes]:
    """Create a titled grid of small panels, with space for labels and two lines of title."""
    across = min(count, 4)
    down, width = math.ceil(count / across), max(1.9 * across, 4.5)
    height = 1.95 * down + 0.3
    figure = Figure(figsize=(width, height), dpi=DPI)
    figure.text(0.45 / width, 1 - 0.08 / height, title, va="top", size=9.5)
    panels, step = [], (width - 0.1) / across
    for row, column in (divmod(index, across) for index in range(count)):
        corner = (column * step + 0.6) / width, (1.95 * (down - 1 - row) + 0.45) / height
        panels.append(figure.add_axes((*corner, (step - 0.68) / width, 1.1 / height)))
        panels[-1].tick_params(labelsize=6)
        panels[-1].locator_params(nbins=3)
    return panels


def _legend_shape(labels: Sequence[str], width: float) -> tuple[int, float]:
    """Return the most legend columns that fit the width, and the legend's height in inches."""
    for columns in range(min(3, len(labels)), 0, -1):
        rows, extra = divmod(len(labels), columns)
        starts = [index * rows + min(index, extra) for index in range(columns + 1)]
        blocks = ["\n".join(labels[starts[i] : starts[i + 1]]).split("\n") for i in range(columns)]
        if (
            sum(max(map(len, block)) * _CHARACTER_WIDTH + _HANDLE_WIDTH for block in blocks)
            <= width
        ):
            break
    return columns, max(map(len, blocks)) * _LINE_HEIGHT + 0.12


def log_axis(
    axes: Axes, which: str, values: Sequence[float], label: str, mathtext: bool = False
) -> None:
    """Make the `x` or `y` axis logarithmic, covering `values`, with at least two ticks.

    A value of 0 is drawn a step before the others. `mathtext` is for fonts that may have no
    superscripts.
    """
    least = min(value for value in values if value > 0)
    low, high = math.log10(least), math.log10(max(values))
    margin = max(0.06 * (high - low), (0.8 - (high - low)) / 2)
    zero_step = max(0.2 * (high - low), 0.5) if min(values) == 0 else 0.0  # in decades
    low, high = max(low - (1e-9 if zero_step else margin), -300.0), min(high + margin, 300.0)
    if zero_step:
        getattr(axes, f"set_{which}scale")("symlog", linthresh=least, linscale=0.9 * zero_step)
        axes.set(**{f"{which}lim": (-least * margin / zero_step, 10**high)})
    else:
        axes.set(**{f"{which}lim": (10**low, 10**high)})
        axes.set(**{f"{which}scale": "log"})
    axes.set(**{f"{which}label": label})
    decimal = (low > -4 and high < 6) if which == "x" else (low > -1 and high < 2)
    inches = axes.bbox.width / axes.figure.dpi if which == "x" else math.inf
    widest = max(high + 1, 3 - low) if decimal else 6  # the characters of a label
    ticks = _log_ticks(
        low, high, (high - low + zero_step) * (_CHARACTER_WIDTH * int(widest) + _TICK_GAP) / inches
    )
    labels = {
        d * 10.0**p: f"{d * 10.0**p:g}" if decimal else _power_text(d, p, mathtext)
        for d, p in ticks
    }
    labels = {0.0: "0"} | labels if zero_step else labels
    axis: Axis = getattr(axes, f"{which}axis")
    axis.set_minor_locator(NullLocator())
    axis.set_ticks([*labels], [*labels.values()])


def _log_ticks(low: float, high: float, least_gap: float) -> list[tuple[int, int]]:
    """Return the ticks digit * 10^power between 10^low and 10^high, as (digit, power) pairs.

    They are at least `least_gap` decades apart, unless that would leave fewer than two.
    """

    def ticks(digits: Sequence[int], stride: int) -> list[tuple[int, int]]:
        powers = [p for p in range(math.floor(low), math.ceil(high) + 1) if p % stride == 0]
        return [(d, p) for p in powers for d in digits if low <= p + math.log10(d) <= high]

    stride = math.ceil((high - low) / 8)
    choices = [ticks((1, 2, 5), 1), ticks((1, 3), 1)] if high - low < 2.1 else []
    choices += [ticks((1,), stride), ticks((1,), max(stride, math.ceil(least_gap)))]
    choices = [choice for choice in choices if len(choice) > 1] or choices
    for choice in choices:
        places = [power + math.log10(digit) for digit, power in choice]
        if all(right - left >= least_gap for left, right in pairwise(places)):
            break
    return choice


def _power_text(digit: int, power: int, mathtext: bool) -> str:
    if mathtext:
        return f"$10^{{{power}}}$" if digit == 1 else rf"${digit}\cdot10^{{{power}}}$"
    return f"{'' if digit == 1 else f'{digit}·'}10{str(power).translate(_SUPERSCRIPTS)}"


def render(
    axes: Axes, name: str, caption: str, methods: Sequence[str], with_svg: bool = True
) -> RenderedFigure:
    """Render the figure that holds `axes`. Equal input gives equal bytes."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    png, pdf = io.BytesIO(), io.BytesIO()
    size = canvas.get_width_height()
    image = Image.frombytes("RGBA", size, bytes(canvas.buffer_rgba())).convert("RGB")
    _quantized(image).save(png, "PNG", dpi=(DPI, DPI))
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    svg = io.StringIO()
    if with_svg:
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return RenderedFigure(name, caption, methods, png.getvalue(), pdf.getvalue(), svg.getvalue())


def _quantized(image: Image.Image) -> Image.Image:
    """Reduce the image to 256 colours.

    The octree averages the background with similar colours, so pure white is restored.
    """
    small = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette, background = small.getpalette() or [], small.getpixel((0, 0))
    assert isinstance(background, int)
    palette[3 * background : 3 * background + 3] = [255, 255, 255]
    small.putpalette(palette)
    return small
