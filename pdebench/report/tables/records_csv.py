"""`records.csv`: one row for each record."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pdebench.records.store import Record, with_defaults
from pdebench.report.analysis.measures import measures_of
from pdebench.report.text import plain
from pdebench.support.atomic import atomic_write

_COLUMNS = (
    *("method", "problem", "overrides", "sampling", "size", "seed", "status", "reason"),
    *("n", "dofs", "dim", "reference", "error_max", "error_l2", "error_max_raw"),
    *("operator_error", "scale", "residual", "seconds", "peak_mb", "threads"),
    *("params", "chosen", "given", "warnings", "finished", "fingerprint", "format"),
    *("variant", "kind", "accuracy", "eigenspace_error", "imaginary_max", "wrong_signed"),
    *("eigenvalues", "log"),
    *("suite", "shipped", "timing", "driver_seconds", "growth_search", "untimed_seconds"),
)
_OPTIONAL = ("gradient", "swept", "draws", "shuffled", "calls_methods")


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Write the rows atomically. A key that a row lacks gives an empty cell."""
    with atomic_write(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)


def export_csv(records: Iterable[Record], path: str | Path) -> None:
    """Write the records with full precision. Null is an empty cell; lists and objects are JSON.

    Each further measure that a record has gets a column at the end.
    """
    rows = list(map(with_defaults, records))
    further = [name for name in (*measures_of(rows), *_OPTIONAL) if name not in _COLUMNS]
    added = [name for name in further if any(name in row for row in rows)]
    write_csv(Path(path), [*_COLUMNS, *added], rows)


def _cell(value: object) -> object:
    """Convert a value for CSV.

    Text that a spreadsheet would run as a formula gets an apostrophe.
    """
    value = _cleaned(value)
    if isinstance(value, dict | list):
        return json.dumps(value, sort_keys=True, ensure_ascii=False)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def _cleaned(value: object) -> object:
    """Apply `plain` to every string within a JSON value."""
    if isinstance(value, dict):
        return {plain(key): _cleaned(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_cleaned(item) for item in value]
    return plain(value) if isinstance(value, str) else value
