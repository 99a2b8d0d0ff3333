"""The tables of errors: the overview, each problem's ranking, and every size and setting."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from pdebench.measures.measure import StandardMeasure
from pdebench.report.analysis.groups import ComparisonGroup
from pdebench.report.analysis.measures import should_vanish
from pdebench.report.analysis.method_series import (
    BETTER_FACTOR,
    TRACK_MARKS,
    TRACKS,
    Series,
    SeriesPoint,
    Tuning,
)
from pdebench.report.analysis.notices import Notice
from pdebench.report.analysis.timing import timing_caveat
from pdebench.report.tables.model import Column, Row, Table, TableCell
from pdebench.report.text import MISSING, count_text, error_text, listed, plain, settings_text

DIVERGES, FAILED, WORSENED, WARNED = "↑", "†", "‡", "!"
_RECOVERED = " [R]"

_ORDER = "order"
#: The text of a ranking table's cell, from the series and its largest size.
_CellText = Callable[[Series, SeriesPoint], str]
#: Unknowns within this factor of N, as with a few ghost nodes, are left to the detailed tables.
_NOTABLE_UNKNOWNS = 1.1
_CAVEATS = {
    Tuning.DEFAULT: "",
    Tuning.FIXED: " The study set these parameters.",
    Tuning.TUNED: " Each is the best of a sweep, picked with the answer in hand, so it is not"
    " comparable with a default. Times leave out the search.",
}


def unknowns_text(per_node: float) -> str:
    """Return the number of unknowns as a multiple of N; empty if it is about N."""
    about_one = 1 / _NOTABLE_UNKNOWNS <= per_node <= _NOTABLE_UNKNOWNS
    return "" if about_one else f"{per_node:#.2g} N" if per_node < 9.9 else f"{per_node:.0f} N"


def overviews(groups: Sequence[ComparisonGroup]) -> list[Table]:
    """A problem-by-method table for each way of setting parameters that occurs, defaults first."""
    tables = (_overview(groups, tuning) for tuning in Tuning)
    return [table for table in tables if table.rows]


def _overview(groups: Sequence[ComparisonGroup], tuning: Tuning) -> Table:
    members = [(g, [s for s in g.series if s.tuning is tuning]) for g in groups]
    every = [series for _, found in members for series in found]
    methods = sorted({series.method for series in every})
    rows = []
    for group, found in members:
        if found:
            leaders = _most_accurate([series for series in found if series in group.ranked])
            cells = [_overview_cell([s for s in found if s.method == m], leaders) for m in methods]
            name = TableCell(_row_name(group), wraps=True)
            rows.append(Row([name, *cells], problem=group.problem))
    if rows:
        rows.append(_given_row(every, methods))
    columns = [Column("problem"), *(Column(plain(m), numeric=True, method=m) for m in methods)]
    note = _overview_note([series for series in every if series.points]) + _CAVEATS[tuning]
    return Table(tuning.value.capitalize(), columns, rows, note, tuning)


def _overview_note(shown: Sequence[Series]) -> str:
    """Explain an overview, and those of its marks that occur."""
    note = "Maximum error at the largest size that ran, with its N in brackets; the median where"
    note += " there are several seeds. Bold is the smallest in its row among methods given as much:"
    note += " points, or [T] tangents, [M] a mesh, [G] the exact geometry."
    if any(unknowns_text(series.points[-1].unknowns_per_node) for series in shown):
        note += " A second number in the brackets counts the unknowns."
    if any(series.diverges for series in shown):
        note += f" {DIVERGES} The error grows with N."
    if any(series.better_coarse for series in shown):
        note += f" {WORSENED} A smaller size did over {BETTER_FACTOR:g} times better."
    if any(series.points[-1].warned for series in shown):
        note += f" {WARNED} The method warned."
    if any(series.points[-1].text().startswith("<") for series in shown):
        note += " < The error is below the reference's accuracy."
    if variants := {plain(s.method): s.variant_text for s in shown if s.variant_text}:
        note += f" Variants: {'; '.join(f'{name} is {text}' for name, text in variants.items())}."
    if any(series.failed for series in shown):
        note += f" {FAILED} Some cells failed."
    return note


def _given_row(series: Sequence[Series], methods: Sequence[str]) -> Row:
    """Return the row that lists each method's inputs."""
    own = ([item for s in series if s.method == method for item in s.given] for method in methods)
    cells = [TableCell(listed(items) or MISSING, wraps=True) for items in own]
    return Row([TableCell("given, on any problem"), *cells])


def _row_name(group: ComparisonGroup) -> str:
    parts = [plain(part) for part in (group.sampling, group.qualifier) if part]
    if group.reference is None:
        parts.append("no reference")
    elif group.reference != "exact":
        parts.append(f"difference from {plain(group.reference)}")
    return f"{plain(group.problem)} ({', '.join(parts)})"


def _most_accurate(ranked: Sequence[Series]) -> list[Series]:
    """Return the series with the least error in each track that has at least two.

    Errors that print alike, or are at the floor, tie.
    """
    leaders = []
    for track in TRACKS:
        ends = {series: series.points[-1] for series in ranked if series.track == track}
        if len(ends) > 1:
            least = error_text(min(end.error or 0.0 for end in ends.values()))
            leaders += [s for s, p in ends.items() if p.at_floor or error_text(p.error) == least]
    return leaders


def _overview_cell(found: Sequence[Series], leaders: Sequence[Series]) -> TableCell:
    """Return a method's cell in an overview. Only a sweep without errors has several series."""
    if len(found) != 1:
        return TableCell("; ".join(map(_finest_text, found)) or MISSING)
    series, details = found[0], []
    if series.finest is not None:
        if series.order is not None:
            details.append(f"order {series.order_text}")
        elif series.order_text != MISSING:
            details.append(series.order_text)
        if series.finest.error is not None or series.is_reference:
            details.append(f"{series.finest.time_text} s")
    alarming = series.diverges or series.failed
    return TableCell(_finest_text(series), "\n".join(details), series in leaders, alarming)


def _finest_text(series: Series) -> str:
    """Format the result at the largest size, with its N and its marks."""
    finest = series.finest
    if finest is None:
        text = series.status
    elif series.is_reference:
        text = "reference"
    else:
        value = f"{finest.time_text} s" if finest.error is None else finest.text()
        flags = {
            DIVERGES: series.diverges,
            FAILED: series.failed,
            WORSENED: series.better_coarse,
            WARNED: finest.warned,
        }
        marks = "".join(mark for mark, applies in flags.items() if applies)
        unknowns = f"; {finest.unknowns}" if unknowns_text(finest.unknowns_per_node) else ""
        text = f"{value} ({finest.n}{unknowns}){TRACK_MARKS[series.track]} {marks}".rstrip()
    if series.tuning is Tuning.FIXED:
        return f"{text} with {settings_text(series.attempts[0].overrides)}"
    return text


def ranking_tables(group: ComparisonGroup) -> list[Table]:
    """Rank the series by their error at the largest size, within each track.

    Default, fixed and tuned parameters each get a table.
    """
    tables = []
    for tuning in Tuning:
        members = [series for series in group.series if series.tuning is tuning]
        members.sort(key=lambda series: _ranking_key(group, series))
        numeric = list(_ranking_columns(group))
        columns = [Column("method"), Column("track"), Column("given", prose=True)]
        columns += [Column(title, numeric=True) for title, _ in numeric]
        columns.append(Column("parameters", prose=True))
        leaders = _most_accurate([series for series in members if series in group.ranked])
        rows = [Row(_ranking_row(s, numeric, s in leaders), s.method) for s in members]
        if any(series.points for series in members):
            caveat = timing_caveat(record for series in members for record in series.records)
            note = " ".join(filter(None, [caveat, own_solver_note(members)]))
            tables.append(Table(tuning.value.capitalize(), columns, rows, note, tuning))
    return [_without_blanks(table) for table in tables]


def _ranking_key(group: ComparisonGroup, series: Series) -> tuple[int, int, float]:
    """Sort by track and error, with unranked series next to last and those without results last."""
    if series.finest is None:
        return 2, 0, 0.0
    track = list(TRACKS).index(series.track)
    return series not in group.ranked, track, series.finest.error or 0.0


def _ranking_columns(group: ComparisonGroup) -> Iterator[tuple[str, _CellText]]:
    """Yield the title of each numeric column, and the function that gives a series' text there."""
    has_errors = group.reference is not None
    if has_errors:
        yield f"max {group.word}", lambda s, last: "reference" if s.is_reference else last.text()
    yield "N", lambda _, last: str(last.n)
    yield "unknowns", lambda _, last: MISSING if last.unknowns == last.n else str(last.unknowns)
    if has_errors:
        yield "range over seeds", lambda _, last: _seed_range(last)
        yield "relative L2", lambda _, last: last.text("error_l2")
        yield "better at a smaller N", lambda s, _: _better_text(s)
        yield "rates", lambda s, _: ", ".join(s.rates.values()) or MISSING
        yield _ORDER, lambda s, _: s.order_text
    yield "seconds", lambda _, last: last.time_text


def _better_text(series: Series) -> str:
    better = series.better_coarse
    return f"{better.text()} ({better.n})" if better else MISSING


def _ranking_row(
    series: Series, columns: Sequence[tuple[str, _CellText]], leads: bool
) -> list[TableCell]:
    """Return the method's name, track and inputs, the cells of `columns`, and its parameters."""
    finest = series.finest
    name = TableCell(plain(series.method))
    if finest is None:
        blank, status = TableCell(MISSING), TableCell(series.status, alarming=series.failed)
        fixed = settings_text(series.attempts[0].overrides) if series.tuning is Tuning.FIXED else ""
        blanks = [blank] * (len(columns) - 1)
        return [name, blank, blank, status, *blanks, TableCell(fixed or MISSING)]
    if series.failed:
        name = TableCell(f"{name.text} (some cells failed)", alarming=True)
    cells = [
        TableCell(text(series, finest), alarming=title == _ORDER and series.diverges)
        for title, text in columns
    ]
    cells[0] = replace(cells[0], bold=leads)
    parameters = TableCell(settings_text(finest.overrides) or MISSING)
    return [name, TableCell(series.track), TableCell(listed(series.given)), *cells, parameters]


def own_solver_note(shown: Iterable[Series]) -> str:
    """Return a sentence that names the methods which did not use the shared solver, if any."""
    own = listed(s.label for s in shown if any(r.get("solver") == "own" for r in s.records))
    return own and f"With their own eigensolver or time stepping: {own}."


def measure_table(group: ComparisonGroup) -> Table:
    """Tabulate the measures beside the two norms at the largest size, with their orders."""
    measures = group.column_measures
    columns = [Column("method"), Column("N", numeric=True)]
    columns += [Column(measure.label, numeric=True) for measure in measures]
    rows = []
    for series in sorted(group.series, key=lambda series: _ranking_key(group, series)):
        if (last := series.finest) and any(map(series.has, measures)):
            cells = [TableCell(series.label + TRACK_MARKS[series.track]), TableCell(str(last.n))]
            cells += [TableCell(_measure_text(last, m), _order_detail(series, m)) for m in measures]
            rows.append(Row(cells, series.method))
    note = "At the largest size that ran."
    if any(cell.text.endswith(_RECOVERED) for row in rows for cell in row.cells[2:]):
        note += f"{_RECOVERED} The method has no gradient, so a shared fit recovered it."
    return Table("Other measures", columns, rows, note)


def _measure_text(point: SeriesPoint, measure: StandardMeasure) -> str:
    return point.measure_text(measure) + (_RECOVERED if point.is_recovered(measure) else "")


def _order_detail(series: Series, measure: StandardMeasure) -> str:
    """Return an error's order, in words that fit below its value."""
    text = series.order_text_of(measure).partition(" (")[0] if should_vanish(measure) else ""
    return textwrap.fill(f"order {text}" if text[:1] in tuple("-0123456789") else text, 12)


def _seed_range(point: SeriesPoint) -> str:
    errors = point.spread("error_max")
    seeds = sum(len(record.get("draws") or [record]) for record in point.records)
    if seeds < 2 or not errors:
        return MISSING
    count = str(seeds) if len(errors) == seeds else f"{len(errors)} of {seeds}"
    return f"{error_text(min(errors))} to {error_text(max(errors))} ({count} seeds)"


def all_points_table(group: ComparisonGroup) -> Table:
    """Tabulate each setting at each size, with the parameters that the method chose itself."""
    titles = ["N", "unknowns", f"max {group.word}", "range over seeds", "relative L2"]
    titles += [measure.label for measure in group.column_measures]
    titles += ["rate", "order", "seconds", "MB", "Pareto front"]
    columns = [Column("method"), Column("parameters", prose=True)]
    columns += [Column(title, numeric=True) for title in titles]
    columns.append(Column("chosen by the method (first seed)", prose=True))
    rows = [
        Row([*map(TableCell, _point_texts(group, series, setting, point))], series.method)
        for series in group.series
        for setting in series.swept or [series]
        for point in setting.points
    ]
    return _without_blanks(Table("Every size and setting", columns, rows))


def _point_texts(
    group: ComparisonGroup, series: Series, setting: Series, point: SeriesPoint
) -> Iterator[str]:
    """Yield the texts of one row of `all_points_table`."""
    tuned = f" ({Tuning.TUNED.value})" if series.swept and point in series.points else ""
    yield from (plain(series.method), (settings_text(point.overrides) or "default") + tuned)
    yield from (str(point.n), count_text(point.median("dofs")))
    error = f"{point.text()} {WARNED}" if point.warned else point.text()
    yield "reference" if series.is_reference else error
    yield _seed_range(point)
    yield point.text("error_l2")
    yield from (_measure_text(point, measure) for measure in group.column_measures)
    yield setting.rates.get(point, MISSING)
    yield setting.order_text if point is setting.points[-1] else MISSING
    yield from (point.time_text, count_text(point.median("peak_mb")))
    yield "yes" if point in group.pareto_front else MISSING
    yield settings_text(point.successes[0]["chosen"] or {}, digits=3) or MISSING


def notice_table(notices: Iterable[Notice]) -> Table:
    """Failures, skips and warnings with their reasons."""
    columns = [Column("status"), Column("method", prose=True), Column("where", prose=True)]
    columns += [Column("cells", numeric=True), Column("reason", prose=True)]
    rows = []
    for notice in notices:
        texts = (notice.methods, notice.places, str(len(notice.records)), notice.reason)
        status = TableCell(plain(notice.status), alarming=notice.is_failure)
        rows.append(Row([status, *map(TableCell, texts)], notice.records[0]["method"]))
    return Table("Failures, skips and warnings", columns, rows)


def _without_blanks(table: Table) -> Table:
    """Remove the columns in which every cell is missing."""
    indices = range(len(table.columns))
    kept = [i for i in indices if any(row.cells[i].text != MISSING for row in table.rows)]
    return table.with_columns(kept)
