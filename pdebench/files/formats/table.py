"""Clouds as text tables: CSV, TSV, TXT and XYZ."""

import re
from collections.abc import Sequence
from statistics import median_high, mode

import numpy as np

from pdebench.errors import InputError
from pdebench.files.contents import Contents
from pdebench.files.formats.columns import Table, axis_of, to_contents
from pdebench.files.formats.dialect import Dialect, detect_dialect
from pdebench.files.formats.scanning import ending_notes
from pdebench.files.limits import checked_count
from pdebench.files.text import counted, decode, quote

_FILLER = ' \t,;|"\u00a0'
# '#N/A' and '#DIV/0!' are a spreadsheet's errors, in a row of data.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
_PREAMBLE = 200


def read(data: bytes, name: str, coordinates: Sequence[str] | None) -> Contents:
    text = decode(data, name).replace("\u2212", "-")
    lines = text.split("\n")
    filled = [i for i, line in enumerate(lines) if line.strip(_FILLER)]
    rows = [i for i in filled if not _COMMENT.match(lines[i])]
    if not rows:
        raise InputError("there are no rows of numbers")
    sample = [_uncommented(lines[i]) for i in _sample(rows)]
    dialect = detect_dialect(sample)
    notes = ["Took the commas in numbers as decimal marks."] * dialect.decimal_comma

    names, start = _find_header(lines, filled, sample, dialect, notes)
    skipped, rows = [lines[i] for i in rows if i < start], [i for i in rows if i >= start]
    if not rows:
        raise InputError("there are no rows of numbers below the header")
    _check_declared_count(skipped, checked_count(len(rows), "rows"))
    body = [_uncommented(lines[i]) for i in rows] if "#" in text else [lines[i] for i in rows]
    table = _parse(body, np.array(rows) + 1, dialect)
    _name_columns(table, names)
    table.xyz = name.lower().endswith((".xyz", ".pts"))
    table.notes = notes + ending_notes(text)
    return to_contents(table, coordinates)


def _sample(rows: list[int]) -> list[int]:
    """Up to about 50 rows from the second half, where a title or header is least likely."""
    return rows[len(rows) // 2 :: len(rows) // 100 + 1]


def _uncommented(line: str) -> str:
    """A row without a remark at its end: a hash with white space on both sides."""
    return re.split(r"\s#\s", line)[0] if "#" in line and '"' not in line else line


def _find_header(
    lines: list[str], filled: list[int], sample: list[str], dialect: Dialect, notes: list[str]
) -> tuple[list[str], int]:
    """The column names, if there are any, and the index of the first line of data."""
    width = mode(len(_trimmed(dialect.cells(line))) for line in sample)
    usual = median_high(dialect.count_numbers(dialect.cells(line)) for line in sample)
    if usual == 0:
        raise InputError(f"there are no rows of numbers; one line is {quote(sample[-1])}")
    top = filled[:_PREAMBLE]
    cells = {i: _header_cells(lines[i], dialect) for i in top}
    numbers = {i: dialect.count_numbers(cells[i]) for i in top}
    plain = [i for i in top if not _COMMENT.match(lines[i])]

    def is_data(i: int) -> bool:
        counts_rows = usual > 1 and _trimmed(cells[i]) == [cells[i][0]] and cells[i][0].isdigit()
        return 2 * numbers[i] >= usual and not counts_rows

    def names_axes(i: int) -> bool:
        axes = sum(axis_of(cell) is not None for cell in cells[i])
        fits = len(_trimmed(cells[i])) == width
        return numbers[i] == 0 and axes >= min(2, width) and (fits or i in plain)

    header = next((i for i in [*plain, *top] if names_axes(i)), None)
    first = next((i for i in plain if is_data(i)), None)
    if header is not None and first is not None and first < header:
        above = [i for i in plain if i < header and numbers[i] >= usual]
        if header not in plain or above:
            header = None
    if header is not None:
        below = [i for i in plain if i > header]
        units = bool(below) and numbers[below[0]] == 0
        start = (below[0] if units else header) + 1
    else:
        later = (i for i in filled[_PREAMBLE:] if not _COMMENT.match(lines[i]))
        start = next(later, len(lines)) if first is None else first
        above = [i for i in plain if i < start and numbers[i] == 0]
        header = next((i for i in above[::-1] if len(_trimmed(cells[i])) == width), None)
        if header is None and _numbers_columns(cells.get(start, []), sample):
            notes.append(f"Took line {start + 1}, {quote(lines[start])}, as column numbers.")
            return [], start + 1
    if ignored := [i for i in plain if i < start and i != header]:
        notes.append(
            f"Skipped {counted(len(ignored), 'line')} above the data, "
            f"first {quote(lines[ignored[0]])}."
        )
    return ([] if header is None else cells[header]), start


def _header_cells(line: str, dialect: Dialect) -> list[str]:
    """The cells of a line that may be a header, even if it is written as a comment."""
    if comment := _COMMENT.match(line):
        line = line[comment.end() :].lstrip("#% ")
        if dialect.delimiter is None or dialect.delimiter not in line:
            line, dialect = line.replace(",", " "), Dialect(None)
    if dialect.delimiter is None:  # 'x [mm]' is one name
        line = re.sub(r"(?<=\w) (?=[\[(])", "", line)
    return dialect.cells(line) or [""]


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _numbers_columns(cells: list[str], sample: list[str]) -> bool:
    """Whether a row is 0,1,2,... above rows of fractions: a data frame's default header."""
    cells = cells[1:] if cells[:1] == [""] else cells
    counts = len(cells) > 1 and cells == [str(i) for i in range(len(cells))]
    return counts and 2 * sum(line.count(".") >= len(cells) for line in sample) > len(sample)


def _check_declared_count(skipped: list[str], count: int) -> None:
    """PTS and XYZ files may begin with their number of points."""
    if skipped and re.fullmatch(r"[0-9]+", first := skipped[0].strip(_FILLER)):
        declared = checked_count(first, "points")
        if declared != count:
            raise InputError(
                f"the first line declares {declared} points, but there are {count}; "
                "is the file truncated?"
            )


def _parse(body: list[str], lines: np.ndarray, dialect: Dialect) -> Table:
    """Plain numbers go through NumPy's parser, and anything else cell by cell."""
    plain: list[str] | None = body
    if dialect.decimal_comma:
        mixed = dialect.delimiter == "," or any("." in line for line in body)
        plain = None if mixed else [line.replace(",", ".") for line in body]
    if plain:
        try:
            values = np.loadtxt(plain, delimiter=dialect.delimiter, comments=None, ndmin=2)
        except ValueError:
            pass
        else:
            if len(values) == len(body):
                return Table(list(values.T), [""] * values.shape[1], lines=lines)
    return _parse_cells(body, lines, dialect)


def _parse_cells(body: list[str], lines: np.ndarray, dialect: Dialect) -> Table:
    width = mode(map(len, dialect.rows(body[:: len(body) // 1000 + 1])))
    cells: list[str] = []
    for line, row in zip(lines, dialect.rows(body), strict=True):
        if len(row) < width or (len(row) > width and len(_trimmed(row)) > width):
            hint = "; is the file truncated?" if line == lines[-1] else ""
            raise InputError(
                f"line {line} has {counted(len(row), 'column')} where most have {width}{hint}"
            )
        cells += row[:width]
    table = Table([], [""] * width, lines=lines)
    for i in range(width):
        column = cells[i::width]
        values = [dialect.number(cell) if cell else None for cell in column]
        table.columns.append(np.array(values, dtype=np.float64))
        faults = (j for j, value in enumerate(values) if value is None and column[j].strip())
        if (fault := next(faults, None)) is not None:
            table.faults[i] = int(lines[fault]), column[fault].strip()
    return table


def _name_columns(table: Table, names: list[str]) -> None:
    names, width = _trimmed(names), len(table.columns)
    if not names:
        return
    unnamed = range(len(names), width)
    if len(names) > width or not all(np.isnan(table.columns[i]).all() for i in unnamed):
        raise InputError(
            f"the header names {counted(len(names), 'column')}, but the rows have {width}; "
            "check the separator and the decimal mark"
        )
    table.names[: len(names)] = names
