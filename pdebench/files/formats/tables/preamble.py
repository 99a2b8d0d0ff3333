"""Telling the titles, header and units at the top of a text table from its data."""

import re
from itertools import islice
from statistics import median_high, mode

from pdebench.files.formats.tables.columns import axis_of
from pdebench.files.formats.tables.dialect import Dialect, trimmed
from pdebench.files.formats.tables.globe import mention_lonlat
from pdebench.files.text import quote
from pdebench.support.errors import InputError
from pdebench.support.words import counted

# '#N/A' and '#DIV/0!' are a spreadsheet's errors, in a row of data.
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
FILLER = ' \t,;|"\u00a0'  # a line of only these characters is blank
_MISSING = re.compile(r"^(?:#?n/?a|null|none|#[A-Z/0]+[!?])$", re.IGNORECASE)
_MAX_LINES = 200  # lines searched for a header; more allow longer titles, and take longer


class Preamble:
    """The first lines of a table, compared with a `sample` of its rows of data.

    `rows` indexes the lines that are neither blank nor comments. In the sample, `width` is the
    typical number of cells, and `typical` that of numeric cells. For each of the first nonblank
    lines, `cells` holds its cells and `numeric` counts the numbers among them.
    """

    def __init__(self, lines: list[str], rows: list[int], sample: list[str], dialect: Dialect):
        self.lines, self.sample, self.rows = lines, sample, rows[:_MAX_LINES]
        self._is_delimited = dialect.delimiter is not None
        sampled = [dialect.cells(line) for line in sample]
        self.width = mode(len(trimmed(cells)) for cells in sampled)
        self.typical = median_high(_count_numbers(cells, dialect) for cells in sampled)
        if self.typical == 0:
            raise InputError(f"there are no rows of numbers; one line is {quote(sample[-1])}")
        nonblank = (i for i, line in enumerate(lines) if line.strip(FILLER))
        top = sorted({*islice(nonblank, _MAX_LINES), *self.rows})
        self.cells = {i: trimmed(_cells(lines[i], dialect)) for i in top}
        self.numeric = {
            i: _count_numbers([_MISSING.sub("nan", cell) for cell in cells], dialect)
            for i, cells in self.cells.items()
        }

    def split(self, notes: list[str]) -> tuple[list[str], int]:
        """Return the column names, if there are any, and the index of the first line of data."""
        header = self._line_naming_axes()
        if header is not None:
            below = next((i for i in self.rows if i > header), None)
            start = 1 + (below if below is not None and self.numeric[below] == 0 else header)
        else:
            start = next(filter(self._is_data, self.rows), self.rows[-1] + 1)
            above = [i for i in self.rows if i < start and self.numeric[i] == 0]
            header = next(filter(self._is_full, reversed(above)), None)
            if header is None and self._is_default_header(start):
                start += 1
        if skipped := [i for i in self.rows if i < start and i != header]:
            first = quote(self.lines[skipped[0]])
            notes.append(f"Skipped {counted(len(skipped), 'line')} above the data, first {first}.")
        return ([] if header is None else self.cells[header]), start

    def _is_full(self, i: int) -> bool:
        return len(self.cells[i]) == self.width

    def _is_data(self, i: int) -> bool:
        """Whether line i has half the typical count of numbers, so a damaged row is no title."""
        is_row_count = self.typical > 1 and len(self.cells[i]) == 1 and self.cells[i][0].isdigit()
        return 2 * self.numeric[i] >= self.typical and not is_row_count

    def _line_naming_axes(self) -> int | None:
        """Return the best line with names like x, y or lon, lat above the first row of numbers."""
        end = next((i for i in self.rows if self.numeric[i] >= self.typical), len(self.lines))
        candidates = [
            i
            for i, cells in self.cells.items()
            if i < end
            and self.numeric[i] == 0
            and (self._names_axes(cells) or self._names_angles(cells))
            and (self._is_full(i) or i in self.rows)
        ]
        return max(candidates, key=lambda i: (self._is_full(i), i in self.rows, i), default=None)

    def _names_axes(self, cells: list[str]) -> bool:
        return sum(axis_of(cell) is not None for cell in cells) >= min(2, self.width)

    def _names_angles(self, cells: list[str]) -> bool:
        """Whether the cells name a longitude and a latitude, and are not the words of a title."""
        has_empty_columns = len(cells) > self.width and self._is_delimited
        return (len(cells) == self.width or has_empty_columns) and mention_lonlat(cells)

    def _is_default_header(self, i: int) -> bool:
        """Whether a row is 0,1,2,... above rows of fractions: a data frame's default header."""
        cells = [cell for cell in self.cells.get(i, []) if cell]
        fractions = sum(line.count(".") >= len(cells) for line in self.sample)
        counts = len(cells) > 1 and cells == [str(n) for n in range(len(cells))]
        return counts and 2 * fractions > len(self.sample)


def _count_numbers(cells: list[str], dialect: Dialect) -> int:
    """Count the numbers, with or without thousands separators."""
    return dialect.count_numbers(cells) + sum(bool(dialect.grouped_number(c)) for c in cells)


def _cells(line: str, dialect: Dialect) -> list[str]:
    """The cells of a line that may be a header, even if it is written as a comment."""
    if comment := COMMENT.match(line):
        line = line[comment.end() :].lstrip("#% ")
        if dialect.delimiter is None or dialect.delimiter not in line:
            line, dialect = line.replace(",", " "), Dialect(None)
    if dialect.delimiter is None:  # 'x [mm]' is one name
        line = re.sub(r"(?<=\w) (?=[\[(])", "", line)
    return dialect.cells(line)
