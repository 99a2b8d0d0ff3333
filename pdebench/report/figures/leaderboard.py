"""A board's figures: the share of targets reached against N and time, and the heat map."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pdebench.drawing import layout
from pdebench.report.analysis.groups import grouped
from pdebench.report.analysis.leaderboard import Board, BoardEntry
from pdebench.report.analysis.method_series import TRACK_MARKS, SeriesPoint, Tuning
from pdebench.report.analysis.orders import accuracy
from pdebench.report.analysis.scores import BoardProblem, digits_at
from pdebench.report.figures.curves import series_style
from pdebench.report.tables.leaderboard import problem_blocks, problem_label, title_of
from pdebench.report.text import listed

#: A target is a relative error of 10^-k.
TARGETS = range(1, 9)
#: More curves than this cannot be told apart in one panel, and are divided among several rows.
_MOST_CURVES = 12
#: The heat map's gaps, as a share of a cell, and the color of a wrong answer's digits.
_GAP, _WRONG_COLOR = 0.4, "#c00000"

T = TypeVar("T")
Cost = Callable[[SeriesPoint], float | None]


def targets(board: Board, problem: BoardProblem) -> list[int]:
    """Return each k for which the reference is accurate enough to confirm an error of 10^-k."""
    records = board.groups[problem].records if problem in board.groups else ()
    bounds = (accuracy(r) / problem.scale(r) for r in records if r["status"] == "ok")
    bound = max(bounds, default=0.0)
    return [k for k in TARGETS if bound <= 1.000001 * 10.0**-k]


def costs(board: Board, entry: BoardEntry, cost: Cost) -> list[float]:
    """Return the least cost that reached each pair of a problem and a target, or infinity."""
    least = []
    for problem in board.problems:
        sizes = [(digits_at(problem, point), cost(point)) for point in entry.points(problem)]
        for target in targets(board, problem):
            reached = (value for digits, value in sizes if value and digits >= target - 1e-6)
            least.append(min(reached, default=math.inf))
    return least


def _target_weights(board: Board) -> list[float]:
    """Return the weight of each item of `costs`. The values of a swept problem share one weight."""
    shares = {p: 1 / len(counted) for counted in board.counted_problems() for p in counted}
    return [shares[problem] for problem in board.problems for _ in targets(board, problem)]


def _size(point: SeriesPoint) -> float:
    """Return the size that was asked for, which unlike the node count is equal across problems."""
    return point.size or point.n


def board_figures(board: Board, name: str) -> list[layout.RenderedFigure]:
    return [_profile_figure(board, name), _heat_figure(board, f"{name}--problems")]


def _profile_figure(board: Board, name: str) -> layout.RenderedFigure:
    """Draw the share of (problem, target) pairs reached, against N and against time.

    These are data profiles, as in Moré and Wild, "Benchmarking derivative-free optimization
    algorithms", SIAM J. Optim. 20 (2009).
    """
    entries = board.ordered
    every = {entry: [p for one in board.problems for p in entry.points(one)] for entry in entries}
    scored = [entry for entry in entries if every[entry]]
    timed = [e for e in scored if all(p.seconds and not p.time_mark for p in every[e])]
    timed = timed if len(timed) > 1 or timed == entries else []
    styles = _styles(entries)
    untimed = [entry for entry in scored if entry not in timed]
    notes = dict.fromkeys(untimed if timed else (), " (no comparable time)")
    title = f"Share of (problem, target error) pairs reached on {title_of(board)}"
    rows = _rows(entries)
    titled = [
        (
            "\n".join([title, subtitle] if row is rows[0][1] else [subtitle]),
            [(e.name + TRACK_MARKS[e.track] + notes.get(e, ""), styles[e]) for e in row],
        )
        for subtitle, row in rows
    ]
    panels = layout.panel_rows(titled, 1 + bool(timed))
    seconds: Cost = attrgetter("seconds")
    abscissas = [(entries, _size, "nodes N"), (timed, seconds, "time (s)")]
    top, weights = 0.1, _target_weights(board)
    for (_, row), row_panels in zip(rows, panels, strict=True):
        for axes, (eligible, cost, label) in zip(row_panels, abscissas, strict=False):
            all_costs = [value for entry in eligible for value in map(cost, every[entry]) if value]
            shown = [entry for entry in row if entry in eligible]
            for place, entry in enumerate(shown):
                reached, offset = costs(board, entry, cost), place / len(shown)
                share = _draw_steps(axes, reached, weights, all_costs, offset, styles[entry])
                top = max(top, share)
            layout.log_axis(axes, "x", all_costs or [1], label)
    for axes in chain(*panels):
        axes.set(ylim=(0, min(1.08 * top, 1.02)), ylabel="share reached")
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    caption = (
        f"The targets are relative errors from 1e-{TARGETS[0]} to 1e-{TARGETS[-1]}, as far as each "
        "reference is known. A pair is reached once a size within that N, or that time, meets it."
    )
    if board.tracks != ["points"]:
        caption += " [T], [M] and [G] were given tangents, a mesh or the exact geometry."
    if untimed:
        names = listed(entry.name for entry in untimed)
        caption += f" Not against time, for want of comparable times: {names}."
    return layout.render(panels[0][0], name, caption, [entry.method for entry in entries])


def _styles(entries: Sequence[BoardEntry]) -> dict[BoardEntry, layout.LineStyle]:
    """Return each entry's style. A method's only variant looks like it, with half-full markers."""
    bases = Counter(entry.records[0].get("base") for entry in entries)
    styles = {}
    for entry in entries:
        series, base = next(iter(entry.results.values())), entry.records[0].get("base")
        styles[entry] = own = series_style(series)
        if base and bases[base] == 1:
            like_base = series_style(replace(series, method=base, tuning=Tuning.FIXED))
            styles[entry] = like_base | {"gid": own["gid"]}
    return styles


def _rows(entries: Sequence[BoardEntry]) -> list[tuple[str, Sequence[BoardEntry]]]:
    """Divide many entries among titled rows: by what they were given, and if need be by setting."""
    if len(entries) <= _MOST_CURVES:
        return [("", entries)]
    rows: list[tuple[str, Sequence[BoardEntry]]] = []
    for alike in grouped(entries, lambda entry: entry.track == "points"):
        title = "Given points"
        if alike[0].track != "points":
            title = "Given tangents [T], a mesh [M] or the exact geometry [G]"
        defaults = [entry for entry in alike if not entry.records[0]["overrides"]]
        others = [entry for entry in alike if entry not in defaults]
        if len(alike) > _MOST_CURVES and defaults and others:
            rows += [
                (f"{title}: default parameters", defaults),
                (f"{title}: other settings", others),
            ]
        else:
            rows.append((title, alike))
    return rows


def _draw_steps(
    axes: Axes,
    reached: Sequence[float],
    weights: Sequence[float],
    all_costs: Sequence[float],
    offset: float,
    style: layout.LineStyle,
) -> float:
    """Draw the weighted share of `reached` that is at most each cost, and return the final share.

    `offset`, from 0 to 1, shifts the markers so that those of different curves do not coincide.
    """
    low, high = (min(all_costs), 1.3 * max(all_costs)) if all_costs else (1, 2)
    marks = low * (high / low) ** ((np.arange(4) + 0.1 + 0.8 * offset) / 4)
    xs = np.unique([low, *marks, *(x for x in reached if x < math.inf), high])
    shares = (np.array(reached) <= xs[:, None]) @ np.array(weights) / (sum(weights) or 1)
    axes.plot(xs, shares, drawstyle="steps-post", markevery=np.isin(xs, marks).tolist(), **style)
    return float(shares[-1])


def _heat_figure(board: Board, name: str) -> layout.RenderedFigure:
    """Draw each entry's digits on each problem as a grid of shaded numbers.

    Gaps part the tracks, and the groups or kinds of problem. A wrong answer's digits are red.
    """
    entries, blocks = board.ordered, problem_blocks(board)
    problems = _with_gaps(list(blocks.values()))
    rows = _with_gaps(grouped(entries, attrgetter("track")))
    across = [problem_label(board, problem)[:40] if problem else "" for problem in problems]
    down = [entry.name[:40] + TRACK_MARKS[entry.track] if entry else "" for entry in rows]
    values = np.array(
        [[e.digits(p) if e and p and e.points(p) else np.nan for p in problems] for e in rows]
    )
    xs, ys = (np.cumsum([0, *(1 if item else _GAP for item in line)]) for line in (problems, rows))
    x_middles, y_middles = (xs[1:] + xs[:-1]) / 2, (ys[1:] + ys[:-1]) / 2
    left, bottom = 0.15 + 0.062 * max(map(len, down)), 0.15 + 0.058 * max(map(len, across))
    width, height = 0.21 * xs[-1], 0.21 * ys[-1]
    size = max(left + width + 0.3, 4.4), bottom + height + 0.7
    figure = Figure(figsize=size, dpi=layout.DPI)
    axes = figure.add_axes((left / size[0], bottom / size[1], width / size[0], height / size[1]))
    most = board.problems[0].most_digits
    axes.pcolormesh(xs, ys, values, cmap="Blues", vmin=-0.7, vmax=most, edgecolors="white", lw=0.5)
    for (row, column), value in np.ndenumerate(values):
        entry, problem = rows[row], problems[column]
        if entry and problem and not np.isnan(value):
            color = "white" if value > 0.55 * most else "black"
            color = _WRONG_COLOR if entry.score(problem).wrong else color
            place, text = (x_middles[column], y_middles[row] + 0.05), entry.score(problem).text
            axes.text(*place, text.replace("10.0", "10"), ha="center", va="center", size=6, c=color)
    for title, block in blocks.items():
        start = xs[problems.index(block[0])]
        axes.text(start, -0.2, title[: max(3, int(3.6 * len(block)))], va="bottom", size=7)
    axes.set_xticks(x_middles, across, rotation=90, size=7)
    axes.set_yticks(y_middles, down, size=7)
    axes.set(frame_on=False, ylim=(ys[-1], 0))
    axes.grid(False)
    axes.tick_params(length=0)
    figure.text(0.1 / size[0], 1 - 0.08 / size[1], f"Correct digits on {title_of(board)}", va="top")
    key = "Blank: not taken. Red: under one digit, with no warning."
    figure.text(0.1 / size[0], 1 - 0.25 / size[1], key, va="top", size=6.5, color="#555555")
    return layout.render(axes, name, "", [entry.method for entry in entries], with_svg=False)


def _with_gaps(blocks: Sequence[Sequence[T]]) -> list[T | None]:
    """Join the blocks, with None between each two."""
    return [item for block in blocks for item in (None, *block)][1:]
