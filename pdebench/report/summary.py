"""The tables as Markdown and as LaTeX."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pdebench.report.notices import across_methods, notices, tally
from pdebench.report.provenance import provenance_table, timing_caveat
from pdebench.report.series import Contest
from pdebench.report.tables import (
    DIVERGES,
    FAILED,
    WORSENED,
    Cell,
    Column,
    Row,
    Table,
    notice_table,
    overviews,
    standings,
)

_METHODS_ACROSS_A_PAGE = 4
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]|~$#]|(?<=\w):(?=//)|(?<=www)\.|@")
_MARKDOWN_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX_SPECIAL = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # After a row's end, a bracket or a star would be read as an argument.
        **{character: f"{{{character}}}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        DIVERGES: r"$\uparrow$",
        FAILED: r"\dag{}",
        WORSENED: r"\ddag{}",
    }
)


def markdown(contests: Sequence[Contest]) -> str:
    """`summary.md`, which begins with the problem-by-method table of default parameters."""
    blocks = [_markdown_table(table) for table in _tables(contests)]
    return "\n\n".join([*blocks, _markdown_text(_closing(contests))]) + "\n"


def latex(contests: Sequence[Contest]) -> str:
    """`summary.tex`, a fragment to input."""
    head = r"% Needs \usepackage{booktabs,longtable}. Tables are sized for a landscape page."
    blocks = [_latex_table(part) for table in _tables(contests) for part in _page_wide(table)]
    return "\n\n".join([head, *blocks, _latex_text(_closing(contests))]) + "\n"


def _tables(contests: Sequence[Contest]) -> list[Table]:
    records = [record for contest in contests for record in contest.records]
    tables = overviews(contests)
    for contest in contests:
        for table in standings(contest):
            tables.append(replace(table, title=f"{contest.title} ({table.title.lower()})"))
    tables += [notice_table(across_methods(notices(contests))), provenance_table(records)]
    return [table for table in tables if table.rows]


def _closing(contests: Sequence[Contest]) -> str:
    records = [record for contest in contests for record in contest.records]
    return f"{tally(records)} {timing_caveat(records)}".strip()


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", text).translate(_MARKDOWN_ENTITIES)


def _markdown_table(table: Table) -> str:
    def cell_text(cell: Cell) -> str:
        return f"**{_markdown_text(cell.text)}**" if cell.bold else _markdown_text(cell.text)

    grid = [
        [_markdown_text(column.title) for column in table.columns],
        ["--:" if column.numeric else ":--" for column in table.columns],
        *([cell_text(cell) for cell in row.cells] for row in table.rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in grid)
    return f"## {_markdown_text(table.title)}\n\n{body}\n\n{_markdown_text(table.note)}".strip()


def _page_wide(table: Table) -> Iterator[Table]:
    """An overview in parts of a few methods each; any other table as it is."""
    if table.columns[-1].method is None:
        yield table
        return
    for start in range(1, len(table.columns), _METHODS_ACROSS_A_PAGE):
        part = slice(start, start + _METHODS_ACROSS_A_PAGE)
        rows = [Row([row.cells[0], *row.cells[part]]) for row in table.rows]
        title = table.title if start == 1 else f"{table.title}, continued"
        yield Table(title, [table.columns[0], *table.columns[part]], rows, table.note)


def _latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", text.translate(_LATEX_SPECIAL))


def _latex_table(table: Table) -> str:
    def cell_text(cell: Cell) -> str:
        if cell.wraps and len(cell.text) > 24:
            return rf"\parbox[t]{{0.17\linewidth}}{{\raggedright {_latex_text(cell.text)}\strut}}"
        return rf"\textbf{{{_latex_text(cell.text)}}}" if cell.bold else _latex_text(cell.text)

    caption = _latex_text(f"{table.title}. {table.note}".strip())
    lines = [
        r"\begingroup\footnotesize",
        rf"\begin{{longtable}}{{{_latex_columns(table.columns)}}}",
        rf"\caption[]{{{caption}}} \\",
        r"\toprule",
        " & ".join(_latex_text(column.title) for column in table.columns) + r" \\",
        r"\midrule\endhead",
        *(" & ".join(map(cell_text, row.cells)) + r" \\" for row in table.rows),
        r"\bottomrule",
        r"\end{longtable}",
        r"\endgroup",
    ]
    return "\n".join(lines)


def _latex_columns(columns: Sequence[Column]) -> str:
    """Columns of prose share the width that the others leave."""
    prose = sum(column.prose for column in columns)
    width = max(0.12, (0.9 - 0.1 * (len(columns) - prose)) / max(prose, 1) - 0.05)
    paragraph = rf"p{{{width:.2f}\linewidth}}"
    return "".join(paragraph if c.prose else "r" if c.numeric else "l" for c in columns)
