"""A table's content, independent of whether it is written as Markdown, LaTeX or HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pdebench.report.analysis.method_series import Tuning


@dataclass(frozen=True)
class TableCell:
    """A cell of plain text.

    Only the HTML page shows `detail` (further lines), `shade` (a background from 0 to 1), `link`
    (a section's identifier) and `alarming` (red text).
    """

    text: str
    detail: str = ""
    bold: bool = False
    alarming: bool = False
    wraps: bool = False
    shade: float | None = None
    link: str = ""


@dataclass(frozen=True)
class Column:
    """A column: `numeric` aligns right, `prose` may wrap, and `method` is for the page's filter."""

    title: str
    numeric: bool = False
    prose: bool = False
    method: str | None = None


@dataclass(frozen=True)
class Row:
    """A row, with its method and problem for the page's filters.

    The first cell of a `heading` row is a title for the rows below. A `faint` row is there only for
    comparison.
    """

    cells: Sequence[TableCell]
    method: str | None = None
    problem: str | None = None
    heading: bool = False
    faint: bool = False


@dataclass(frozen=True)
class Table:
    """A table with a note below it. `tuning` is set if all its results are of one such kind."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    tuning: Tuning | None = None

    def with_columns(self, kept: Sequence[int]) -> "Table":
        """Return the table with only the columns of these indices."""
        rows = [replace(row, cells=[row.cells[i] for i in kept]) for row in self.rows]
        return replace(self, columns=[self.columns[i] for i in kept], rows=rows)

    def in_parts(self, across: int) -> list["Table"]:
        """Split the table into parts with the first column and at most `across` others."""
        others = range(1, len(self.columns))
        return [
            self.with_columns([0, *others[i : i + across]]) for i in range(0, len(others), across)
        ]
