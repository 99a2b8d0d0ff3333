"""Measures against N, with their rates, orders and spread over seeds, as plain LaTeX."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby, zip_longest

from pdebench.measures.measure import StandardMeasure
from pdebench.report.analysis.groups import ComparisonGroup
from pdebench.report.analysis.measures import ERROR_MAX, is_norm, measure_label, should_vanish
from pdebench.report.analysis.method_series import TRACK_MARKS, TRACKS, Series, SeriesPoint
from pdebench.report.analysis.timing import timing_caveat
from pdebench.report.tables.content import FAILED, WARNED, own_solver_note, unknowns_text
from pdebench.report.tables.latex import (
    PAGE_LINES,
    PAGE_WIDTH,
    box,
    escaped,
    line_count,
    paged,
    tabular,
    text_width,
)
from pdebench.report.text import listed

#: Keeps the exponents of a first row clear of the line above.
_STRUT = r"\rule{0pt}{2.5ex}%"
_GAP, _CENTERED, _RIGHT = "--", r"\centering", r"\raggedleft"


@dataclass(frozen=True)
class _Layout:
    """At most `across` columns side by side, whose titles are `width` points wide.

    `after` is the space after a column and `within` that before its rate; empty for LaTeX's own.
    """

    across: int
    width: float
    after: str = ""
    within: str = ""

    @property
    def alignment(self) -> str:
        return "@{}r" + f"{self.after}r{self.within}r" * self.across + "@{}"

    def line(self, first: str, cells: Iterable[str]) -> str:
        """Return a row, padded to the table's width."""
        texts = list(cells)
        return " & ".join([first, *texts, *[""] * (2 * self.across - len(texts))]) + r" \\"

    def spanning(self, first: str, texts: Iterable[str], align: str) -> str:
        """Return a row in which each text spans a value and its rate."""
        ends = [*[self.after] * (self.across - 1), "@{}"]
        pairs = zip_longest(texts, ends, fillvalue="")
        cells = (rf"\multicolumn{{2}}{{{align}{end}}}{{{text}}}" for text, end in pairs)
        return " & ".join([first, *cells]) + r" \\"

    def heading(self, name: str) -> str:
        """Return a row that names the method of the rows below it."""
        text = rf"\rule{{0pt}}{{2.5ex}}\emph{{{box(name, self.across * self.width)}}}"
        return rf"\multicolumn{{{1 + 2 * self.across}}}{{@{{}}l}}{{{text}}} \\"


#: Three columns fill the text width. Four measures do with narrow gaps, if their numbers are short.
_WIDE = _Layout(3, 88.0)
_NARROW = _Layout(4, 64.0, r"@{\hspace{8pt}}", r"@{\hspace{4pt}}")


@dataclass(frozen=True, eq=False)
class _MeasureColumn:
    """One series' values of one measure, beside their rates."""

    series: Series
    measure: StandardMeasure

    @cached_property
    def _points(self) -> dict[int | None, SeriesPoint]:
        return {point.size: point for point in self.series.attempts}

    @cached_property
    def _rates(self) -> dict[SeriesPoint, str]:
        return {} if self.measure.text else self.series.rates_of(self.measure)

    def value_title(self, word: str) -> str:
        if is_norm(self.measure) and word != "error":
            return "diff."
        return "error" if should_vanish(self.measure) else "value"

    def value_and_rate(self, size: int | None) -> tuple[str, str]:
        point = self._points.get(size)
        if point is None or (value := point.median(self.measure.name)) is None:
            return escaped(FAILED) if point and point.failed else _GAP, ""
        if self.measure.text or point.is_count(self.measure):
            number = box(point.measure_text(self.measure), _WIDE.width / 2)
        elif is_norm(self.measure) and (text := point.text(self.measure.name)).startswith("<"):
            number = f"${{<}}{_scientific(float(text[1:]))}$"
        else:
            number = f"${self._number(value)}$"
        number += escaped(point.time_mark) if self.measure.name == "seconds" else ""
        marks = escaped(FAILED) * point.failed + rf"\,{WARNED}" * point.warned
        rate = self._rates.get(point, "").replace(">", "{>}")
        return number + marks, f"${rate}$" if rate else ""

    def spread(self, size: int | None) -> str:
        """Return the least and the largest value over the seeds; empty if there is one value."""
        values = self._points[size].spread(self.measure.name) if size in self._points else []
        if len(set(values)) < 2:
            return ""
        ends = min(values), max(values)
        if self._points[size].is_count(self.measure):
            return f"$[{ends[0]:.0f},{ends[1]:.0f}]$"
        (low, _, low_power), (high, _, power) = (self._number(e).partition("{") for e in ends)
        if power and power == low_power:
            return f"$[{low},{high}]{{{power}$"
        return f"$[{self._number(ends[0])},{self._number(ends[1])}]$"

    def _number(self, value: float) -> str:
        """Format a value. One that is no error, and is of moderate size, has no exponent."""
        if should_vanish(self.measure) or not 0.01 <= abs(value) < 999.5:
            return _scientific(value)
        return f"{value:#.3g}".rstrip(".")

    @property
    def narrow_width(self) -> float:
        """The width in points that the column takes in the narrow layout."""
        values, rates = zip(*map(self.value_and_rate, self._points), strict=True)
        spreads = (0.8 * _math_width(self.spread(size)) for size in self._points)
        numbers = max(map(_math_width, values)) + 4 + max(map(_math_width, ("rate", *rates)))
        return 8 + max(numbers, _NARROW.width, *spreads)


def _scientific(value: float) -> str:
    mantissa, power = f"{value:.1e}".split("e")
    return rf"{mantissa}{{\cdot}}10^{{{int(power)}}}" if value else "0"


def _math_width(source: str) -> float:
    """Estimate the width of a typeset number, in points."""
    return text_width(re.sub(r"[${}^]", "", re.sub(r"\\[a-z]+", ".", source)).replace("-", "0"))


@dataclass(frozen=True)
class _Block:
    """Some `lines` of a table, below a `head` that consecutive blocks may share."""

    head: str
    body: str
    lines: int


def convergence_tables(
    group: ComparisonGroup, measure: StandardMeasure = ERROR_MAX
) -> Iterator[str]:
    """Yield the pages of one measure's table, with every method that has it, by track."""
    chosen = sorted(group.having(measure), key=lambda series: list(TRACKS).index(series.track))
    return measure_tabulars(group, chosen, [measure]) if chosen else iter(())


def measure_tabulars(
    group: ComparisonGroup, chosen: Sequence[Series], measures: Sequence[StandardMeasure]
) -> Iterator[str]:
    """Yield a `tabular` for each page.

    One measure has the methods side by side. Several are side by side, method by method.
    """
    grid = [[_MeasureColumn(series, measure) for measure in measures] for series in chosen]
    layout = _layout(grid)
    count = len(measures) if measures[1:] else len(chosen)
    across = math.ceil(count / math.ceil(count / layout.across)) if measures[1:] else min(count, 3)
    layout, blocks = replace(layout, across=across), list[_Block]()
    for start in range(0, count, across):
        if measures[1:]:
            for series, row in zip(chosen, grid, strict=True):
                columns = row[start : start + across]
                titles = [measure_label(column.measure, group.word) for column in columns]
                name = _name(series, [column.measure for column in columns])
                blocks += _blocks(columns, titles, name, layout, group.word)
        else:
            columns = [row[0] for row in grid[start : start + across]]
            titles = [_name(column.series, measures) for column in columns]
            blocks += _blocks(columns, titles, "", layout, group.word)
    for page in paged(blocks, [block.lines for block in blocks]):
        parts = (
            "\n".join([head, "\n\\hline\n".join(block.body for block in alike)])
            for head, alike in groupby(page, lambda block: block.head)
        )
        body = "\n\\hline\\hline\n".join(parts)
        yield tabular(layout.alignment, [body], _caption(group, chosen, measures))


def _layout(grid: Sequence[Sequence[_MeasureColumn]]) -> _Layout:
    """Return the narrow layout if it has room for the measures, and there are just as many."""
    if len(grid[0]) != _NARROW.across:
        return _WIDE
    counts = max(text_width(str(point.n)) for row in grid for point in row[0].series.points)
    widths = (max(column.narrow_width for column in same) for same in zip(*grid, strict=True))
    return _NARROW if max(counts, text_width("order")) + sum(widths) <= PAGE_WIDTH else _WIDE


def _name(series: Series, measures: Sequence[StandardMeasure]) -> str:
    """Return the series' label and track, and its unknowns at the largest size unless about N."""
    parts = [series.label[:150] + TRACK_MARKS[series.track]]
    if unknowns := unknowns_text(series.points[-1].unknowns_per_node):
        parts.append(f"{unknowns} unknowns")
    if any(map(series.is_recovered, measures)):
        parts.append("recovered gradient")
    return ", ".join(parts)


def _blocks(
    columns: Sequence[_MeasureColumn], titles: Sequence[str], name: str, layout: _Layout, word: str
) -> Iterator[_Block]:
    """Yield the rows of some columns in parts of at most half a page, each below any `name`."""
    width, line, spanning = layout.width, layout.line, layout.spanning
    head = spanning("", (box(title, width, _CENTERED) for title in titles), "c")
    subtitles = chain(*((column.value_title(word), "rate") for column in columns))
    head += "\n" + line("$N$", subtitles) + r" \hline"
    head_lines = 1 + max(line_count(title, width) for title in titles)
    head_lines += line_count(name, layout.across * width) if name else 0
    opening = layout.heading(name) if name else _STRUT
    counts = {point.size: point.n for column in columns for point in column.series.points}
    rows = []
    for size, n in sorted(counts.items(), key=lambda pair: pair[1]):
        rows.append([line(str(n), chain(*(column.value_and_rate(size) for column in columns)))])
        if any(spreads := [column.spread(size) for column in columns]):
            rows[-1][0] += "[-0.6ex]"
            rows[-1].append(spanning("", (rf"\scriptsize {text}" for text in spreads), "c"))
    orders = [column.series.order_text_of(column.measure) for column in columns]
    orders = [re.sub("^-", "\N{MINUS SIGN}", order) for order in orders]
    step = PAGE_LINES // 2 // max(map(len, rows))
    for first in range(0, len(rows), step):
        lines = list(chain(*rows[first : first + step]))
        height = head_lines + len(lines)
        if any(orders) and first + step >= len(rows):
            lines.append(spanning("order", (box(order, width, _RIGHT) for order in orders), "r"))
            height += max(line_count(order, width) for order in orders)
        yield _Block(head, "\n".join([opening, *lines]), height)


def _caption(
    group: ComparisonGroup, chosen: Sequence[Series], measures: Sequence[StandardMeasure]
) -> str:
    is_timed = any(measure.name == "seconds" for measure in measures)
    times = timing_caveat(r for series in chosen for r in series.records) if is_timed else ""
    shown = listed(measure_label(measure, group.word) for measure in measures)
    return (
        f"{group.title}. {shown[0].upper()}{shown[1:]}, with the rate in h = N^(-1/d) from the "
        "size before, and the order fitted to the finest sizes. With several seeds: the median, and"
        " in brackets the least and the largest. Given [T] tangents, [M] a mesh or [G] the "
        "exact geometry. -- is skipped or not measured, a dagger failed, ! warned, and < below the "
        f"reference's accuracy. {own_solver_note(chosen)} {times}"
    )
