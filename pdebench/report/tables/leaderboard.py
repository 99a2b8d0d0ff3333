"""A leaderboard's tables: the standings, the digits on each problem, and `leaderboard.csv`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from pdebench.kinds.builtin import recorded_kind
from pdebench.report.analysis.leaderboard import ALL, Board, BoardEntry, Standing
from pdebench.report.analysis.method_series import TRACK_INPUTS, TRACK_MARKS
from pdebench.report.analysis.scores import WRONG_DIGITS, BoardProblem
from pdebench.report.analysis.timing import TIME_MARKS, marks_of
from pdebench.report.tables.content import FAILED, WARNED, unknowns_text
from pdebench.report.tables.model import Column, Row, Table, TableCell
from pdebench.report.tables.records_csv import write_csv
from pdebench.report.text import MISSING, listed, plain, slug
from pdebench.support.words import counted

INCOMPLETE, GIVEN_LESS, CALLS_OTHERS = "?", "~", "&"
_IN_TIME, _ALARMS = "in 1 s", "alarms"
_COUNTS = (
    "Solved: two digits or more. Wrong: under one digit, with no warning. Alarms: a warning, with"
    " three digits or more. In 1 s: the digits from the runs that took at most a second."
)
_NO_SUITE = "These problems are no standard suite: the digits compare only within this table."
_COLUMNS = ["suite", "track", "kind", "rank", "method", "digits", "share_taken", "wins"]
_COLUMNS += ["problems", "missing_cases", "solved", "wrong"]
_COLUMNS += ["false_alarms", "digits_in_1s", "calls_methods"]


def title_of(board: Board) -> str:
    return plain(board.suite) if board.suite else f"this run's problems{_numbered(board, ', set ')}"


def _numbered(board: Board, prefix: str) -> str:
    """Return the board's number after a prefix, or nothing for the first board."""
    return f"{prefix}{board.number}" if board.number > 1 else ""


def board_name(board: Board, first: bool) -> str:
    """Return the stem of the leaderboard's file names."""
    name = f"{slug(board.suite or 'others')}{_numbered(board, '-')}"
    return "leaderboard" if first else f"leaderboard--{name}"


def write_leaderboard(boards: Sequence[Board], path: Path) -> None:
    """Write `leaderboard.csv`, with a row for each entry on all problems, each group and kind."""

    def rows() -> Iterator[tuple[object, ...]]:
        for board in boards:
            suite = board.suite or _numbered(board, "set ")
            for track, kind in product(board.tracks, (ALL, *board.subsets)):
                for s in board.standings(track, kind):
                    taken, solved = (round(count / s.problems, 4) for count in (s.taken, s.solved))
                    figures = round(s.digits, 4), taken, s.wins, s.problems, s.entry.missing
                    in_time = None if s.digits_in_time is None else round(s.digits_in_time, 4)
                    later = s.wrong, s.false_alarms, in_time, " ".join(s.entry.called_methods)
                    yield suite, track, kind, s.rank, s.entry.name, *figures, solved, *later

    write_csv(path, _COLUMNS, (dict(zip(_COLUMNS, row, strict=True)) for row in rows()))


def leaderboard(board: Board, kind: str = ALL, compact: bool = False) -> Table:
    """Tabulate the standings, track by track, each beside the entries that were given less.

    The table for all problems also has a column for each group, or else for each of several kinds.
    A `compact` table fits a printed page: it names each entry once, and those columns displace
    the share taken and the wins.
    """
    parts = board.problem_groups or board.kinds
    parts = parts if kind == ALL and parts[1:] else []
    counts = [
        _IN_TIME,
        "solved",
        "wrong",
        _ALARMS,
        *([] if compact and parts else ["taken", "wins"]),
    ]
    columns = [Column("method", prose=True)]
    columns += [Column(plain(title), numeric=True) for title in ("digits", *counts, *parts)]
    rows = []
    for track in board.tracks:
        rows.append(_heading(f"Given {TRACK_INPUTS[track]}", columns))
        standings = board.with_lesser_tracks(track, kind)
        by_part = [board.with_lesser_tracks(track, part) for part in parts]
        for s in board.standings(track, kind) if compact else standings:
            own = s.entry.track == track
            texts = {"solved": f"{s.solved / s.problems:.0%}", "wrong": str(s.wrong)}
            texts |= {
                _IN_TIME: _in_time_text(s),
                _ALARMS: str(s.false_alarms),
                "taken": f"{s.taken / s.problems:.0%}",
                "wins": str(s.wins) if own else MISSING,
            }
            cells = [_name_cell(s.entry, own), _digits_cell(s.entry, standings, own)]
            cells += [TableCell(texts[title]) for title in counts]
            cells += [_digits_cell(s.entry, part, own) for part in by_part]
            rows.append(Row(cells, s.entry.method, faint=not own))
    noun = "problem" if kind == ALL else f"{_subset_name(board, kind)} problem"
    count = counted(len(board.counted_problems(kind)), noun)
    title = (
        f"Leaderboard of {plain(board.suite or 'this run')}{_numbered(board, ', set ')}: {count}"
    )
    rules = _rules(board, kind, any(row.faint for row in rows))
    return Table(title, columns, rows, " ".join([*rules, *_remarks(board)]))


def brief_leaderboard(board: Board) -> Table:
    """Return `leaderboard` with one row for each entry, and only the note that its marks need."""
    table = leaderboard(board)
    note = "Mean correct digits; a problem that is not taken counts 0."
    note += f" {_COUNTS}" + "".join(f" {text}" for text in _cautions(board))
    if any(map(_lesser_inputs, board.entries)):
        note += f" {GIVEN_LESS} Given less on some problems."
    if any(entry.missing for entry in board.entries):
        note += f" {INCOMPLETE} Did not run every case, and so has no standard score."
    if not board.suite:
        note += f" {_NO_SUITE}"
    return replace(table, rows=[row for row in table.rows if not row.faint], note=note)


def _subset_name(board: Board, name: str) -> str:
    """Return the word for a kind or a group of problems."""
    return (recorded_kind(name)._adjective if name in board.kinds else "") or plain(name)


def _rules(board: Board, kind: str, shows_lesser: bool) -> Iterator[str]:
    """Yield the sentences that explain the columns and marks of `leaderboard`."""
    yield "Mean correct digits at the largest size that ran, with one setting for all problems; a"
    yield "problem that is not taken counts 0."
    if board.problem_groups:
        yield f"A guess has no digits, and a problem at most {board.problems[0].most_digits}."
        if kind == ALL:
            yield "The groups have equal weight."
    yield _COUNTS
    if board.wins_ignore_other_tracks:
        yield "Wins are within a track."
    else:
        yield "Wins: problems on which no method given the same input, or less, has more digits."
        yield "A method alone in its track has no wins."
    if shows_lesser:
        yield "A method in brackets was given less, and is ranked in its own track."
    if any(entry.missing for entry in board.entries):
        yield f"{INCOMPLETE} marks one that did not run every case, and so has no standard score."
    if not board.suite:
        yield from _study_rules(board)


def _study_rules(board: Board) -> Iterator[str]:
    """Yield the sentences that say which problems count outside a suite, and how."""
    if board.is_partial:
        names = listed(problem.base for problem in board.problems)
        yield f"Only the problems that all these methods were run on count: {names}."
    if swept := [values[0].base for values in board.counted_problems() if values[1:]]:
        yield f"A swept problem counts once, by the mean over its values: {listed(swept)}."
    for problem in board.problems:
        asked = {max(p.size or 0 for p in e.results[problem].attempts) for e in board.entries}
        if len(asked) > 1:
            yield "The methods were not all run up to the same size."
            break
    yield _NO_SUITE


def _remarks(board: Board) -> Iterator[str]:
    """Yield what the columns hide: lesser inputs, unknowns, variants and growing modes."""
    entries = board.ordered
    yield from _cautions(board)
    for entry in entries:
        if less := _lesser_inputs(entry):
            yield f"{GIVEN_LESS} {entry.name} was given {less} that it took."
    ratios = {entry.name: unknowns_text(entry.unknowns_per_node) for entry in entries}
    if unknowns := [f"{name} {text}" for name, text in ratios.items() if text]:
        yield f"Unknowns on N nodes, in the median: {listed(unknowns)}."
    if variants := [f"{e.name} is {text}" for e in entries if (text := _variant_text(e))]:
        yield f"Variants: {'; '.join(variants)}."
        if any(r["variant"] and r.get("shipped") for entry in entries for r in entry.records):
            yield "Those that come with the suite were chosen with its results in view."
    if growing := [entry.name for entry in entries if _has_growing_modes(entry)]:
        yield f"Growing modes were found in the operators of {listed(growing)}."


def _cautions(board: Board) -> Iterator[str]:
    """Yield what may have gained an entry digits or time, apart from its own method."""
    entries = board.ordered
    if marks := marks_of(record for entry in entries for record in entry.records):
        yield f"Times: {'; '.join(f'{mark} {TIME_MARKS[mark]}' for mark in marks)}."
    for entry in entries:
        if entry.called_methods:
            yield f"{CALLS_OTHERS} {entry.name} calls {listed(map(plain, entry.called_methods))}."
    if any(record.get("shuffled") for entry in entries for record in entry.records):
        ordered = [e.name for e in entries if not any("shuffled" in r for r in e.records)]
        if ordered:
            yield f"The nodes were not shuffled for {listed(ordered)}."


def _in_time_text(standing: Standing) -> str:
    """Return the digits within the time limit, with the marks of the entry's times."""
    if standing.digits_in_time is None:
        return MISSING
    return f"{standing.digits_in_time:.2f}{marks_of(standing.entry.records)}"


def _lesser_inputs(entry: BoardEntry) -> str:
    """Say on how many problems the entry was given less than its track allows, if on any."""
    tracks = Counter(entry.results[problem].track for problem in entry.answered)
    parts = [f"only {TRACK_INPUTS[t]} on {n}" for t, n in tracks.items() if t != entry.track]
    return f"{' and '.join(parts)} of the {counted(tracks.total(), 'problem')}" if parts else ""


def _variant_text(entry: BoardEntry) -> str:
    return next((series.variant_text for series in entry.results.values()), "")


def _has_growing_modes(entry: BoardEntry) -> bool:
    return any(p.has_growing_modes for series in entry.results.values() for p in series.points)


def _heading(text: str, columns: Sequence[Column]) -> Row:
    return Row([TableCell(text), *[TableCell("")] * (len(columns) - 1)], heading=True)


def _name_cell(entry: BoardEntry, in_own_track: bool) -> TableCell:
    name = f"{entry.name} {INCOMPLETE}" if entry.missing else entry.name
    name += f" {CALLS_OTHERS}" * bool(entry.called_methods)
    if not in_own_track:
        return TableCell(f"({name})")
    return TableCell(
        f"{name} {GIVEN_LESS}" if _lesser_inputs(entry) else name, _variant_text(entry)
    )


def _digits_cell(entry: BoardEntry, shown: Sequence[Standing], in_own_track: bool) -> TableCell:
    """Return the entry's digits, in bold if it leads all that are `shown`, which are best first."""
    standing = next(s for s in shown if s.entry is entry)
    has_rival = sum(s.entry.track == entry.track for s in shown) > 1
    leads = standing.digits > 0 and round(standing.digits, 2) == round(shown[0].digits, 2)
    return TableCell(f"{standing.digits:.2f}", bold=in_own_track and has_rival and leads)


def problem_blocks(board: Board) -> dict[str, list[BoardProblem]]:
    """Return the problems under the titles of their groups, or else of their kinds."""
    return {
        _subset_name(board, part).capitalize(): sorted(
            board.problems_of(part), key=lambda problem: board.kinds.index(problem.kind)
        )
        for part in board.problem_groups or board.kinds
    }


def problem_label(board: Board, problem: BoardProblem) -> str:
    """Return the problem's name, with its sampling if the name occurs twice."""
    ambiguous = sum(other.name == problem.name for other in board.problems) > 1
    return plain(problem.name) + (f" ({plain(problem.sampling)})" if ambiguous else "")


def heat_map(board: Board) -> Table:
    """Tabulate each entry's digits on each problem, shaded by their number."""
    entries = board.ordered
    columns = [Column("problem")]
    columns += [
        Column(e.name + TRACK_MARKS[e.track], numeric=True, method=e.method) for e in entries
    ]
    rows = []
    for title, problems in problem_blocks(board).items():
        rows.append(_heading(title, columns))
        for problem in problems:
            link = board.groups[problem].file_stem if problem in board.groups else ""
            name = TableCell(problem_label(board, problem), link=link)
            cells = [_heat_cell(entry, problem) for entry in entries]
            rows.append(Row([name, *cells], problem=problem.name))
    note = (
        f"Correct digits, from 0 to {board.problems[0].most_digits}, at the largest size that ran."
    )
    note += f" {MISSING} Not taken. Red: under one digit, with no warning."
    note += f" {WARNED} Under one digit, with a warning."
    if any(series.failed for entry in entries for series in entry.results.values()):
        note += f" {FAILED} Some cells failed."
    if board.tracks != ["points"]:
        note += " Given [T] tangents, [M] a mesh, [G] the exact geometry; the others, points."
    if any(map(_lesser_inputs, entries)):
        note += f" {GIVEN_LESS} Given less than that on this problem."
    return Table("Digits on each problem", columns, rows, note)


def _heat_cell(entry: BoardEntry, problem: BoardProblem) -> TableCell:
    mark = FAILED if problem in entry.results and entry.results[problem].failed else ""
    if not entry.points(problem):
        return TableCell(mark or MISSING)
    score = entry.score(problem)
    if score.digits < WRONG_DIGITS and entry.points(problem)[-1].warned and not score.wrong:
        mark += WARNED
    if entry.results[problem].track != entry.track:
        mark += GIVEN_LESS
    shade = score.digits / problem.most_digits
    return TableCell(score.text + mark, alarming=score.wrong, shade=shade)
