"""Deciding which columns of a table are the coordinates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pdebench.files.formats.tables.globe import flat_doubts, lonlat_columns, mention_lonlat
from pdebench.files.formats.tables.headerless import ambiguous, guess_coordinates, looks_like_label
from pdebench.files.text import quote
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError, unknown
from pdebench.support.words import counted

_UNIT = re.compile(r"\s*(?:[\[(]\s*([^\])]*?)\s*[\])]|[_/ ]\s*([kcmun\u00b5]?m|in|ft))$")
_PREFIX = r"(?:points?|pos|position|coords?|coordinates?|vertex)"
_LETTER = re.compile(rf"(?:{_PREFIX}[ _.:-]?)?([xyz])(?:[ _.-]?{_PREFIX})?")
_NUMBERED = re.compile(rf"(?:x|{_PREFIX})[ _.:]?(\d{{1,6}})")
_ANGLES = {"lat", "latitude", "lon", "long", "lng", "longitude", "theta", "phi"}


@dataclass
class NumericTable:
    """A table's columns as numbers, with what is needed to report its faults by line.

    Attributes
    ----------
    columns : list of (N,) ndarray
        NaN stands for a cell that is not a number.
    names : list of str
        The header's name for each column, or ''.
    bad_cells : dict
        By column, the line and text of its first cell that is neither empty nor a number.
    lines : (N,) ndarray of int
        The line number of each row. Empty if the table did not come from text.
    non_numeric : set of int
        The columns that are empty or hold text, as opposed to numbers written wrongly.
    xyz_first : bool
        Whether the format puts x, y and z in the first three columns.
    notes : list of str
        What was assumed in reading the table.
    blanks : dict
        By column, the line of its first empty cell.
    grouped : dict
        By column, the line and text of its first number with thousands separators.
    """

    columns: list[np.ndarray]
    names: list[str]
    bad_cells: dict[int, tuple[int, str]] = field(default_factory=dict)
    lines: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    non_numeric: set[int] = field(default_factory=set)
    xyz_first: bool = False
    notes: list[str] = field(default_factory=list)
    blanks: dict[int, int] = field(default_factory=dict)
    grouped: dict[int, tuple[int, str]] = field(default_factory=dict)

    def label(self, column: int) -> str:
        """Return a column's name, or c1, c2, ... if it has none."""
        return self.names[column] or f"c{column + 1}"


def axis_of(name: str) -> str | int | None:
    """'x', 'y' or 'z', or the number in a name like x4 or Points:0; None for any other name."""
    bare = _UNIT.sub("", name.strip().lower())
    if letter := _LETTER.fullmatch(bare):
        return letter[1]
    numbered = _NUMBERED.fullmatch(bare)
    return int(numbered[1]) if numbered else None


def to_contents(table: NumericTable, coordinates: Sequence[str] | None) -> FileContents:
    """The cloud in a table. Columns of numbers that are not coordinates become fields."""
    numeric = [i for i in range(len(table.columns)) if i not in table.non_numeric]
    if not numeric:
        raise InputError("there are no rows of numbers")
    angles: list[int] = []
    if coordinates:
        axes = _requested_columns(table, coordinates)
    else:
        if sum(axis_of(name) is not None for name in table.names) < 2:
            angles = lonlat_columns(table.names)
        axes = angles or _named_columns(table, numeric) or _guessed_columns(table, numeric)
    _check_coordinates(table, axes)
    contents = FileContents(np.column_stack([table.columns[i] for i in axes]), notes=table.notes)
    contents.is_lonlat = bool(angles)
    contents.doubts += [] if angles else flat_doubts([table.names[i] for i in axes])
    for i in sorted(set(range(len(table.columns))) - set(axes)):
        line, text = table.bad_cells.get(i, (0, ""))
        if i in numeric:
            contents.add_field(table.label(i), table.columns[i])
        if i in table.grouped:
            first, example = table.grouped[i]
            table.notes.append(
                f"Took the field {table.label(i)} to have thousands separators, "
                f"as in {quote(example)} on line {first}."
            )
        if text and i in numeric:
            table.notes.append(
                f"The field {table.label(i)} is NaN where it has no number, "
                f"first on line {line} ({quote(text)})."
            )
        elif text:
            table.notes.append(f"Ignored the column {table.label(i)}, which holds no numbers.")
    return contents


def _requested_columns(table: NumericTable, coordinates: Sequence[str]) -> list[int]:
    """Return the columns that the user chose as coordinates."""
    words = coordinates.split(",") if isinstance(coordinates, str) else coordinates
    axes = [_find_column(table, str(word).strip()) for word in words]
    if len(set(axes)) < len(axes):
        raise InputError("--coordinates names a column twice")
    return axes


def _find_column(table: NumericTable, word: str) -> int:
    """Find a column by number from 1, or by name: exactly, else in any case, else without units."""
    width = len(table.columns)
    if word.isdecimal():
        if not 1 <= int(word) <= width:
            raise InputError(f"--coordinates: there is no column {word}; they are 1 to {width}")
        return int(word) - 1
    labels = [table.label(i) for i in range(width)]
    for normalize in (str, str.lower, lambda name: _UNIT.sub("", name.lower())):
        matches = [i for i, label in enumerate(labels) if normalize(label) == normalize(word)]
        if len(matches) > 1:
            raise InputError(f"--coordinates: several columns are called {word!r}; give numbers")
        if matches:
            return matches[0]
    raise unknown("--coordinates column", word, labels)


def _named_columns(table: NumericTable, numeric: list[int]) -> list[int]:
    """The columns called x, y, z or x1, x2, ..., or none if no name is of that kind."""
    found = [(axis, i) for i, name in enumerate(table.names) if (axis := axis_of(name)) is not None]
    letters = sorted((axis, i) for axis, i in found if isinstance(axis, str))
    numbers = sorted((axis, i) for axis, i in found if isinstance(axis, int))
    if not found:
        return []
    if len(letters) > 1 or not numbers:
        complete = "".join(axis for axis, _ in letters) in ("x", "xy", "xyz")
        axes = [i for _, i in letters]
    else:
        start = min(numbers[0][0], 1)
        complete = [axis for axis, _ in numbers] == list(range(start, start + len(numbers)))
        axes = [i for _, i in numbers]
    listed, others = ", ".join(table.names[i] for i in axes), set(numeric) - set(axes)
    if not complete or (len(axes) == 1 and others):
        raise ambiguous(f"the coordinate names ({listed}) are incomplete or repeated")
    units = {unit[1] or unit[2] for i in axes if (unit := _UNIT.search(table.names[i].lower()))}
    if len(units) > 1:
        raise InputError(f"the coordinates ({listed}) have different units; convert them to one")
    if others and (len(axes) == 2 or numbers or "w" in table.names):
        table.notes.append(
            f"Took {listed} as the coordinates and {counted(len(others), 'other column')} "
            "as data; --coordinates chooses otherwise."
        )
    return axes


def _guessed_columns(table: NumericTable, numeric: list[int]) -> list[int]:
    """Return the coordinate columns when no name identifies them, or raise if that is ambiguous."""
    if not any(table.names):
        columns = {i: table.columns[i] for i in numeric}
        return guess_coordinates(columns, table.xyz_first, table.notes)
    names = [table.label(i) for i in numeric]
    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    if mention_lonlat(names):
        raise InputError(
            f"the columns ({listed}) seem to include a longitude and a latitude; name those with "
            "--lonlat LON,LAT, or choose Cartesian coordinates with --coordinates"
        )
    labels = any(looks_like_label(table.columns[i]) for i in numeric)
    if len(names) > 3 or labels or _ANGLES & {_UNIT.sub("", name.lower()) for name in names}:
        raise ambiguous(f"none of the columns ({listed}) is called x, y, z or x1, x2, ...")
    table.notes.append(f"Took {listed} as the coordinates; --coordinates chooses otherwise.")
    return numeric


def _check_coordinates(table: NumericTable, axes: list[int]) -> None:
    """Report the first cell of a coordinate column that is empty, infinite or not a number."""
    for i in axes:
        bad_line, text = table.grouped.get(i) or table.bad_cells.get(i, (0, ""))
        infinite = table.lines[np.isinf(table.columns[i])] if len(table.lines) else ()
        line = min(filter(None, [bad_line, table.blanks.get(i), *infinite[:1]]), default=0)
        if not line:
            continue
        problem = "missing or infinite"
        if bad_line == line:
            problem = f"{quote(text)}, which is not a plain number"
            if i in table.grouped:
                problem += "; save it with the table's decimal mark and no thousands separator"
        column = table.names[i] or i + 1
        raise InputError(f"line {line}: the coordinate in column {column} is {problem}")
