"""The results as printed at the end of a run."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from pdebench.measures.measure import StandardMeasure
from pdebench.records.store import FAILURES, Record
from pdebench.report.analysis.groups import ComparisonGroup, comparison_groups
from pdebench.report.analysis.measures import added_labels
from pdebench.report.analysis.method_series import TRACK_INPUTS, TRACKS, Series, SeriesPoint, Tuning
from pdebench.report.analysis.notices import (
    UNMEASURED,
    Notice,
    across_methods,
    notices,
    status_summary,
)
from pdebench.report.analysis.timing import timing_caveat
from pdebench.report.tables.content import own_solver_note
from pdebench.report.tables.method_notices import method_notices
from pdebench.report.tables.model import Table
from pdebench.report.tables.value_lists import value_table
from pdebench.report.text import error_text, listed, plain, settings_text
from pdebench.support.words import counted

#: A run with more results than this shows only each series' largest size. If it also has more
#: tables than this, they would fill several screens, and it is summarised.
_MOST_ROWS, _MOST_TABLES = 60, 3
_NAME_WIDTH, _ORDER_WIDTH = 22, 12


def is_large(groups: Sequence[ComparisonGroup]) -> bool:
    """Whether a run has too many results for its tables to be read in a terminal."""
    return len(groups) > _MOST_TABLES and _row_count(groups) > _MOST_ROWS


def _row_count(groups: Sequence[ComparisonGroup]) -> int:
    return sum(len(series.points) or 1 for group in groups for series in group.series)


def print_summary(groups: Sequence[ComparisonGroup], console: Console) -> None:
    """Print one line for each method that failed or warned, and then the counts."""
    found = list(method_notices(groups))
    name_width = max((cell_len(name) for name, _, _ in found), default=0)
    lines = [Text()]
    for name, text, failed in found:
        lines.append(Text(f"  {name:{name_width}}  {text}", style="red" if failed else "yellow"))
        lines[-1].truncate(console.width, overflow="ellipsis")
    cells = [record for group in groups for record in group.records]
    lines.append(Text(status_summary(cells), style="bold"))
    lines.append(Text("--verbose prints every table, skip and warning.", style="dim"))
    console.print(Text("\n").join(lines), soft_wrap=True)


def print_results(records: Iterable[Record], console: Console, every_size: bool = False) -> None:
    """Print a table for each problem and sampling, then every failure, skip and warning.

    Long lines are left for the terminal to wrap, so that nothing is cropped.
    """
    groups = comparison_groups(records)
    cells = [record for group in groups for record in group.records]
    every_size = every_size or _row_count(groups) <= _MOST_ROWS
    lines = [line for group in groups for line in _group_lines(group, every_size, console.width)]
    for notice in across_methods(notices(groups)):
        lines += _notice_lines(notice, console.width)
    if not every_size:
        lines.append(
            Text("Each row is the largest size that ran; --verbose prints all.", style="dim")
        )
    if caveat := timing_caveat(cells):
        lines.append(Text(_wrap(caveat, console.width, ""), style="dim"))
    lines.append(Text(status_summary(cells), style="bold"))
    console.print(Text("\n").join(lines), soft_wrap=True)


def print_table(table: Table, console: Console) -> None:
    """Print a table with short cells, such as a leaderboard."""
    lines = [Text(), Text(table.title, style="bold"), *_table_lines(table, console.width)]
    lines.append(Text(_wrap(table.note, console.width, ""), style="dim"))
    console.print(Text("\n").join(lines), soft_wrap=True)


def _table_lines(table: Table, width: int) -> list[Text]:
    """Return the header and the rows of a table, aligned for a terminal of this width."""
    grid = [[column.title for column in table.columns]]
    grid += [[cell.text for cell in row.cells] for row in table.rows if not row.heading]
    widths = [max(map(cell_len, texts)) for texts in zip(*grid, strict=True)]
    gap = "  " if sum(widths) + 2 * len(widths) <= width else " "

    def line(texts: Iterable[str], style: str = "") -> Text:
        pairs = zip(texts, widths, table.columns, strict=True)
        cells = (text.rjust(width) if c.numeric else text.ljust(width) for text, width, c in pairs)
        return Text("  " + gap.join(cells).rstrip(), style=style)

    lines = [line(grid[0], "dim")]
    for row in table.rows:
        texts = [cell.text for cell in row.cells]
        if row.heading:
            lines.append(Text(f"  {texts[0]}:", style="dim"))
        else:
            lines.append(line(texts, "dim" if row.faint else ""))
    return lines


def _value_lines(table: Table, width: int) -> Iterator[Text]:
    """Yield a table of values, in parts that fit the width."""
    texts = [column.title for column in table.columns]
    texts += [cell.text for row in table.rows for cell in row.cells]
    yield Text(_wrap(table.note, width, "  "), style="dim")
    for part in table.in_parts(max((width - 8) // (max(map(cell_len, texts)) + 2), 1)):
        yield from _table_lines(part, width)


def _group_lines(group: ComparisonGroup, every_size: bool, width: int) -> Iterator[Text]:
    """Yield the lines of one problem's table, by tuning and then by track."""
    if not any(series.points for series in group.series):
        yield Text.assemble((group.title, "bold"), ": no successful cell\n")
        return
    yield Text(group.title, style="bold")
    word = "error" if group.word == "error" else "diff."
    titles = ("N", f"max {word}", f"L2 {word}", "seconds", "rate", "order")
    added = [group.measures[name] for name in added_labels(group.records) if name in group.measures]
    for tuning in Tuning:
        members = [series for series in group.series if series.tuning is tuning]
        if members:
            yield _row(tuning.value, titles, "dim")
        tracks = [track for track in TRACKS if any(s.points and s.track == track for s in members)]
        for track in tracks:
            if tracks != ["points"]:
                yield Text(f"  given {TRACK_INPUTS[track]}:", style="dim")
            for series in (s for s in members if s.points and s.track == track):
                yield from _series_lines(series, every_size, added)
        for series in (series for series in members if not series.points):
            yield from _series_lines(series, every_size, added)
    if note := own_solver_note(group.series):
        yield Text(_wrap(note, width, "  "), style="dim")
    if values := value_table(group):
        yield from _value_lines(values, width)
    yield Text()


def _series_lines(
    series: Series, every_size: bool, added: Sequence[StandardMeasure]
) -> Iterator[Text]:
    """Yield a row for each size, or for the largest alone, with the remarks below it.

    The `added` measures are among the remarks, each with its values in the order of the rows.
    """
    name = plain(series.method)
    if series.finest is None:
        yield _row(name, ("", series.status, "", "", "", ""), "red" if series.failed else "dim")
        if series.tuning is Tuning.FIXED:
            yield _remark(settings_text(series.attempts[0].overrides))
        return
    points = series.points if every_size else [series.finest]
    order_fits = len(series.order_text) <= _ORDER_WIDTH
    for point in points:
        order = series.order_text if point is points[-1] and order_fits else ""
        errors = [point.text(), point.text("error_l2")]
        if series.is_reference:
            errors = ["reference", ""]
        cells = (str(point.n), *errors, point.time_text, series.rates.get(point, ""), order)
        yield _row(name if point is points[0] else "", cells, "red" if series.diverges else "")
        yield from map(_remark, _remarks(series, point, point is points[-1]))
    for measure in added:
        if measure.has_column and any(point.values(measure.name) for point in points):
            label = measure.label + (" (recovered gradient)" * series.is_recovered(measure))
            yield _remark(f"{label}: {', '.join(p.measure_text(measure) for p in points)}")
    if any(point.unknowns != point.n for point in points):
        yield _remark(f"unknowns: {', '.join(str(point.unknowns) for point in points)}")
    if growing := [point.n for point in series.points if point.has_growing_modes]:
        yield _remark(f"growing modes at N = {listed(growing)}")
    if not order_fits:
        yield _remark(f"order: {series.order_text}")
    if better := series.better_coarse:
        yield _remark(f"better at N = {better.n}: {better.text()}")
    if series.failed:
        yield _remark("some cells failed")


def _remarks(series: Series, point: SeriesPoint, last: bool) -> Iterator[str]:
    if series.tuning is Tuning.TUNED or (series.tuning is Tuning.FIXED and last):
        yield settings_text(point.overrides)
    if len(errors := point.spread("error_max")) > 1:
        span = f"{error_text(min(errors))} to {error_text(max(errors))}"
        yield f"median of {len(errors)} seeds, {span}"


def _remark(text: str) -> Text:
    return Text(f"      {text}", style="dim")


def _row(name: str, cells: tuple[str, ...], style: str) -> Text:
    """Align one row. A name that is too long for its column gets a line of its own."""
    padding = _NAME_WIDTH - cell_len(name)
    start = name + (" " * padding if padding >= 0 else "\n" + " " * (_NAME_WIDTH + 2))
    n, error, l2, seconds, rate, order = cells
    line = f"  {start} {n:>7} {error:>9} {l2:>9} {seconds:>7} {rate:>5}  {order}"
    return Text(line.rstrip(), style=style)


def _notice_lines(notice: Notice, width: int) -> list[Text]:
    cells = counted(len(notice.records), "cell")
    head = f"{plain(notice.status)} ({cells}): {notice.methods} on {notice.places}"
    style = "red" if notice.is_failure else "yellow"
    lines = [Text(_wrap(head, width, ""), style=style), Text(_wrap(notice.reason, width, "    "))]
    if notice.status in (*FAILURES, UNMEASURED) and (log := notice.records[0].get("log")):
        lines.append(Text(f"    its output and traceback are in {plain(log)}", style="dim"))
    return lines


def _wrap(text: str, width: int, indent: str) -> str:
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    wrapper.initial_indent, wrapper.subsequent_indent = indent, indent or "  "
    return wrapper.fill(text)
