"""The tables as Markdown and as LaTeX."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pdebench.report.analysis.groups import ComparisonGroup
from pdebench.report.analysis.leaderboard import Board
from pdebench.report.analysis.notices import across_methods, notices, status_summary
from pdebench.report.analysis.timing import timing_caveat
from pdebench.report.tables.content import measure_table, notice_table, overviews, ranking_tables
from pdebench.report.tables.latex import escaped, longtables
from pdebench.report.tables.leaderboard import leaderboard
from pdebench.report.tables.model import Row, Table, TableCell
from pdebench.report.tables.provenance import provenance_table
from pdebench.report.tables.value_lists import value_table
from pdebench.report.text import plain

_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]|~$#]|(?<=\w):(?=//)|(?<=www)\.|@")
_MARKDOWN_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def markdown(groups: Sequence[ComparisonGroup], boards: Sequence[Board] = ()) -> str:
    """Return `summary.md`: leaderboards of suites, errors, notices and provenance."""
    records = [record for group in groups for record in group.records]
    remarks = notice_table(across_methods(notices(groups)))
    tables = [*_tables(groups, boards), remarks, provenance_table(records)]
    blocks = [_markdown_table(table) for table in tables if table.rows]
    return "\n\n".join([*blocks, _markdown_text(_closing(groups))]) + "\n"


def latex(groups: Sequence[ComparisonGroup], boards: Sequence[Board] = ()) -> str:
    """Return `summary.tex`, a LaTeX fragment with the content of `summary.md`."""
    records = [record for group in groups for record in group.records]
    tables = [*_tables(groups, boards), provenance_table(records)]
    blocks = [part for table in tables if table.rows for part in longtables(table)]
    remarks = [
        f"{notice.status}: {notice.methods} on {notice.places}: {notice.reason}"
        for notice in across_methods(notices(groups))
    ]
    prose = [rf"\noindent {escaped(plain(text))}\par" for text in (*remarks, _closing(groups))]
    closing = "\n".join([r"\begingroup\footnotesize\raggedright", *prose, r"\endgroup"])
    return "\n\n".join([r"% Needs \usepackage{longtable}.", *blocks, closing]) + "\n"


def _tables(groups: Sequence[ComparisonGroup], boards: Sequence[Board]) -> list[Table]:
    tables = [leaderboard(board) for board in boards if board.suite] + overviews(groups)
    for group in groups:
        for table in filter(
            None, [*ranking_tables(group), measure_table(group), value_table(group)]
        ):
            tables.append(replace(table, title=f"{group.title} ({table.title.lower()})"))
    return tables


def _closing(groups: Sequence[ComparisonGroup]) -> str:
    """Return the last paragraph, which counts the cells and explains any marks on times."""
    records = [record for group in groups for record in group.records]
    return " ".join([status_summary(records), timing_caveat(records)]).strip()


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", text).translate(_MARKDOWN_ENTITIES)


def _markdown_table(table: Table) -> str:
    def cell_text(cell: TableCell) -> str:
        return f"**{_markdown_text(cell.text)}**" if cell.bold else _markdown_text(cell.text)

    def row_texts(row: Row) -> list[str]:
        first, *rest = map(cell_text, row.cells)
        return [f"*{first}*" if row.heading else first, *rest]

    grid = [
        [_markdown_text(column.title) for column in table.columns],
        ["--:" if column.numeric else ":--" for column in table.columns],
        *(row_texts(row) for row in table.rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in grid)
    return f"## {_markdown_text(table.title)}\n\n{body}\n\n{_markdown_text(table.note)}".strip()
