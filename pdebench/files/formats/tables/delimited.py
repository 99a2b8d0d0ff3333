"""Clouds as text tables: CSV, TSV, TXT and XYZ."""

import re
from statistics import mode

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import ending_notes
from pdebench.files.formats.meshes.cortical import read_freesurfer_text
from pdebench.files.formats.tables.columns import NumericTable, to_contents
from pdebench.files.formats.tables.dialect import (
    Dialect,
    check_commas,
    detect_dialect,
    one_column_dialect,
    trimmed,
)
from pdebench.files.formats.tables.preamble import COMMENT, FILLER, Preamble
from pdebench.files.formats.tables.totals import ends_in_sums, labeled_summaries
from pdebench.files.text import is_legacy, quote
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count
from pdebench.support.words import counted

# A spreadsheet that holds each row in one cell saves it in quotes.
_QUOTED_LINE = re.compile(r'^"([^"\n]*)"$', re.MULTILINE)
_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;\t|]))"(?:[^"]|""){0,10000}"(?=[,;\t|]|$)', re.MULTILINE)
_HASHED_ID = re.compile(r"#\w*\d\w*[,;\t|]\s*[-+]?\.?\d")
_FIRST_NUMBER = re.compile(r"\s*([-+]?\.?\d[\d.eE+-]*)(?:[,;\t| ]|$)")
# Begins like a number, and is neither a date nor a time.
_NUMBER_LIKE = re.compile(r"(?!\d+[-/:]\d)[-+(\[]*\.?\d")
_RASTER = re.compile(r"(?i)\s*ncols\s+\d+\s+nrows\s+\d+\s")
_TOP_LINES = 20  # lines whose header may settle the delimiter; more allow longer titles


def read(file: InputFile) -> FileContents:
    """Detect the table's dialect and header, parse its rows, and choose the coordinate columns."""
    text = file.text().replace("\u2212", "-")
    if text.startswith("#!ascii"):
        return read_freesurfer_text(text)
    if _RASTER.match(text):
        raise InputError("this is an Esri ASCII raster, which is not read; export it as x y z")
    unquoted = _QUOTED_LINE.sub(r"\1", _join_multiline_cells(text)) if '"' in text else text
    lines = unquoted.split("\n")
    nonblank = [i for i, line in enumerate(lines) if line.strip(FILLER)]
    rows = [i for i in nonblank if not COMMENT.match(lines[i])]
    rows = sorted(rows + _rows_with_hashed_ids(lines, nonblank, rows)) if "#" in text else rows
    if not rows:
        raise InputError("there are no rows of numbers")
    # About 50 rows from the second half, where a title or header is least likely.
    sample = [_uncommented(lines[i]) for i in rows[len(rows) // 2 :: len(rows) // 100 + 1]]
    quoted = text.split("\n") if '"' in text else lines
    top = [lines[i] for i in nonblank[:_TOP_LINES]]
    dialect = one_column_dialect([quoted[i] for i in rows]) or detect_dialect(sample, top)
    notes = ["Took the commas in numbers as decimal marks."] if dialect.decimal_comma else []

    names, start = Preamble(lines, rows, sample, dialect).split(notes)
    skipped, rows = [lines[i] for i in rows if i < start], [i for i in rows if i >= start]
    if not rows:
        raise InputError("there are no rows of numbers below the header")
    checked_count(len(rows), "rows")
    body = [_uncommented(lines[i]) for i in rows] if "#" in text else [lines[i] for i in rows]
    table = _parse_without_summaries(body, np.array(rows) + 1, dialect, notes)
    _check_declared_count(skipped, len(table.lines))
    _name_columns(table, names)
    if not all(map(str.isascii, names)) and is_legacy(file.data):
        notes.append("Took the names as Latin-1; if they are garbled, save the file as UTF-8.")
    table.xyz_first = file.suffix in (".xyz", ".pts")
    table.notes = notes + ending_notes(text)
    return to_contents(table, file.coordinates)


def _join_multiline_cells(text: str) -> str:
    """Move line breaks in quoted cells to the end of their row, which keeps the line numbers."""
    lines = []
    for line in _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n"):
        moved = line.count("\0")
        lines.append(line.replace("\0", " ") + "\n" * moved)
    return "\n".join(lines)


def _rows_with_hashed_ids(lines: list[str], nonblank: list[int], rows: list[int]) -> list[int]:
    """Return the lines such as `#3,0.1,0.2` that are data with an id, and not comments.

    A row of coordinates that is commented out looks the same, so these lines count only if the
    first column of the other rows holds distinct whole numbers.
    """
    hashed = [i for i in nonblank if _HASHED_ID.match(lines[i])]
    numbers = (_FIRST_NUMBER.match(lines[i]) for i in rows)
    firsts = [match[1] for match in numbers if match]
    ids = all(first.isdigit() for first in firsts) and len(set(firsts)) == len(firsts)
    return sorted(set(hashed) - set(rows)) if ids else []


def _uncommented(line: str) -> str:
    """A row without a remark at its end: a hash with white space on both sides."""
    return re.split(r"\s#\s", line)[0] if "#" in line and '"' not in line else line


def _check_declared_count(skipped: list[str], count: int) -> None:
    """Check the number of points with which a PTS or XYZ file may begin."""
    if skipped and re.fullmatch(r"[0-9]+", first := skipped[0].strip(FILLER)):
        declared = checked_count(first, "points")
        if declared != count:
            counts = f"the first line declares {declared} points, but there are {count}"
            raise InputError(f"{counts}; is the file truncated?")


def _parse_without_summaries(
    body: list[str], lines: np.ndarray, dialect: Dialect, notes: list[str]
) -> NumericTable:
    """Parse the rows, apart from those that sum up the others."""
    summaries = labeled_summaries(body, dialect)
    left_out = set(summaries)
    kept = [row for i, row in enumerate(body) if i not in left_out] if summaries else body
    table = _parse(kept, np.delete(lines, summaries), dialect)
    if not summaries and ends_in_sums(table.columns):
        summaries, table = [len(body) - 1], _parse(body[:-1], lines[:-1], dialect)
    if summaries:
        notes.append(
            f"Left out {counted(len(summaries), 'row')} of totals or other summaries, first on "
            f"line {lines[summaries[0]]} ({quote(body[summaries[0]])})."
        )
    return table


def _parse(body: list[str], lines: np.ndarray, dialect: Dialect) -> NumericTable:
    """Parse the rows with NumPy's fast parser if they are plain numbers, else cell by cell."""
    plain: list[str] | None = body
    if dialect.decimal_comma:
        mixed = dialect.delimiter == "," or any("." in line for line in body)
        _check_decimal_commas(body, dialect)
        plain = None if mixed else [line.replace(",", ".") for line in body]
    if plain:
        try:
            values = np.loadtxt(plain, delimiter=dialect.delimiter, comments=None, ndmin=2)
        except ValueError:
            pass
        else:
            if len(values) == len(body):
                return NumericTable(list(values.T), [""] * values.shape[1], lines=lines)
    return _parse_cells(body, lines, dialect)


def _check_decimal_commas(body: list[str], dialect: Dialect) -> None:
    """Refuse commas that look like thousands separators: 1,194 in a column that also has 994."""
    if not re.search(r",(?!\d{3}\b)\d|\b0,\d", "\n".join(body)) or dialect.delimiter == ",":
        columns = list(zip(*dialect.rows(body), strict=False))
        if any(
            any("," in cell for cell in column) and any(c.strip("-+ ").isdigit() for c in column)
            for column in columns
        ):
            check_commas([c for column in columns for c in column if re.search(r"\d,\d", c)])


def _ungrouped(
    column: list[str], values: list[float | None], dialect: Dialect
) -> list[float | None] | None:
    """Return the values with those that have thousands separators, if the column has any.

    A cell such as 0,512 shows that the mark is no such separator, and then there are none.
    """
    filled = [
        dialect.grouped_number(cell) if value is None else value
        for cell, value in zip(column, values, strict=True)
    ]
    unread = (cell.strip() for cell, value in zip(column, filled, strict=True) if value is None)
    return None if filled == values or any(map(_NUMBER_LIKE.match, unread)) else filled


def _parse_cells(body: list[str], lines: np.ndarray, dialect: Dialect) -> NumericTable:
    """Parse the rows cell by cell, recording where cells are empty or not numbers."""
    width = mode(map(len, dialect.rows(body[:: len(body) // 1000 + 1])))
    cells: list[str] = []
    for line, row in zip(lines, dialect.rows(body), strict=True):
        if len(row) < width or (len(row) > width and len(trimmed(row)) > width):
            hint = "; is the file truncated?" if line == lines[-1] else ""
            raise InputError(
                f"line {line} has {counted(len(row), 'column')} where most have {width}{hint}"
            )
        cells += row[:width]
    table = NumericTable([], [""] * width, lines=lines)
    for i in range(width):
        column = cells[i::width]
        values = [dialect.number(cell) if cell else None for cell in column]
        if None in values and (filled := _ungrouped(column, values, dialect)):
            first = next(j for j, value in enumerate(values) if value is not filled[j])
            table.grouped[i], values = (int(lines[first]), column[first].strip()), filled
        table.columns.append(np.array(values, dtype=np.float64))
        bad_cells = (j for j, value in enumerate(values) if value is None and column[j].strip())
        if (fault := next(bad_cells, None)) is not None:
            table.bad_cells[i] = int(lines[fault]), column[fault].strip()
        blank = next((j for j, cell in enumerate(column) if not cell.strip()), None)
        if blank is not None:
            table.blanks[i] = int(lines[blank])
        meant_as_number = _NUMBER_LIKE.match(table.bad_cells.get(i, (0, ""))[1])
        if values.count(None) == len(values) and not meant_as_number:
            table.non_numeric.add(i)
    return table


def _name_columns(table: NumericTable, names: list[str]) -> None:
    """Give the columns the header's names. Only trailing columns without numbers may lack one."""
    width = len(table.columns)
    if not names:
        return
    unnamed = range(len(names), width)
    if len(names) > width or not table.non_numeric.issuperset(unnamed):
        raise InputError(
            f"the header names {counted(len(names), 'column')}, but the rows have {width}; "
            "check the separator and the decimal mark"
        )
    table.names[: len(names)] = names
