"""The record store: `records.jsonl`, one JSON object per cell, appended as each cell ends."""

import gzip
import json
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pdebench.support.atomic import naming_file
from pdebench.support.errors import InputError

FORMAT = 1
RECORDS = "records.jsonl"
FAILURES = ("failed", "timeout", "out-of-memory")

Record = dict[str, Any]

_REQUIRED = ("format", "method", "problem", "status")
_DEFAULTS: Record = {
    "kind": "steady",
    "variant": None,
    "suite": None,
    "accuracy": 0.0,
    "params": {},
    "chosen": {},
    "sampling": "grid",
    "seed": 0,
    "n": None,
    "dofs": None,
    "dim": None,
    "given": ["points"],
    "reference": "exact",
    "reason": None,
    "warnings": [],
    "error_max": None,
    "error_l2": None,
    "error_max_raw": None,
    "operator_error": None,
    "scale": None,
    "residual": None,
    "seconds": None,
    "peak_mb": None,
    "threads": None,
    "finished": "",
    "provenance": {},
}
#: Every key that format 1 gives a meaning, and that a plugin's measure therefore cannot have.
KEYS = frozenset(
    [
        *_REQUIRED,
        *_DEFAULTS,
        *("overrides", "size", "fingerprint", "checksum", "limits", "fields", "log"),
        *("solver", "iterations", "factorizations", "timing", "driver_seconds", "draws"),
        *("untimed_seconds", "calls_methods", "shuffled"),
        *(
            "measures",
            "measure_failures",
            "measuring",
            "profiles",
            "swept",
            "gradient",
            "shipped",
            "base",
            "time_mark",
        ),
        *("eigenvalues", "eigenvalue_errors", "spectrum", "whole_spectrum", "growth_search"),
    ]
)


def with_defaults(record: Record) -> Record:
    """Return the record with a default for each key that it lacks."""
    full = {**record, **{key: value for key, value in _DEFAULTS.items() if key not in record}}
    full.setdefault("overrides", full["params"])
    full.setdefault("size", full["n"])
    return full


def cell_key(record: Record) -> str:
    """Return a key for the requested cell.

    Records with equal keys are attempts at the same cell.
    """
    names = ("method", "overrides", "problem", "sampling", "size", "seed")
    values = [record.get("variant"), record.get("suite"), *(record[name] for name in names)]
    return json.dumps(values, sort_keys=True)


def newest(records: Iterable[Record]) -> list[Record]:
    """Keep the last record of each cell."""
    return list({cell_key(record): record for record in records}.values())


def load_records(*folders: str | Path) -> list[Record]:
    """Load the newest record of each cell from one or more runs.

    A cell is one setting of a method on one problem, sampling, size and seed.

    Parameters
    ----------
    *folders : str or Path
        Results folders, or ``.jsonl`` or ``.jsonl.gz`` files of records. If several hold the
        same cell, the record that finished last is used.

    Returns
    -------
    list of dict
        The records, with keys such as ``method``, ``problem``, ``status``, ``n``,
        ``error_max`` and ``seconds``. Those that an older record lacks get their defaults.

    Raises
    ------
    InputError
        If a folder has no records, or a file is damaged or in a newer format. An incomplete
        last line, as an interrupted run leaves, is skipped without an error.

    Examples
    --------
    >>> import json, pathlib, pdebench
    >>> cell = {"format": 1, "method": "mine", "problem": "disc", "status": "ok", "n": 400}
    >>> _ = pathlib.Path("mine.jsonl").write_text(json.dumps(cell))
    >>> [(record["method"], record["n"]) for record in pdebench.load_records("mine.jsonl")]
    [('mine', 400)]
    """
    found: dict[str, Record] = {}
    for folder in map(Path, folders):
        path = folder if folder.is_file() else folder / RECORDS
        if not path.is_file():
            raise InputError(f"{folder} holds no {RECORDS}")
        for record in newest(_parse(path)):
            key = cell_key(record)
            if key not in found or record["finished"] >= found[key]["finished"]:
                found[key] = record
    return list(found.values())


def compressed_records(records: Iterable[Record]) -> bytes:
    """Return the content of a `.jsonl.gz` file. Equal records give equal bytes."""
    return gzip.compress("".join(json.dumps(record) + "\n" for record in records).encode(), mtime=0)


def _parse(path: Path) -> Iterator[Record]:
    """Yield every record in the file.

    An incomplete last line, left by an interrupted run, is skipped.
    """
    try:
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is damaged") from None
    lines = content.rstrip().split(b"\n")
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
        except ValueError:
            if number == len(lines):
                return
            raise InputError(f"{path}, line {number}: not valid JSON") from None
        version = record.get("format") if isinstance(record, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise InputError(
                f"{path}, line {number}: record format {version} is newer than "
                f"format {FORMAT}, which this pdebench reads; upgrade pdebench"
            )
        if version != FORMAT or any(key not in record for key in _REQUIRED):
            raise InputError(f"{path}, line {number}: not a pdebench record")
        yield with_defaults(record)


class Store:
    """An open `records.jsonl` that this process alone may append to."""

    def __init__(self, path: Path, descriptor: int) -> None:
        self._path, self._descriptor = path, descriptor
        self.latest = {cell_key(record): record for record in _parse(path)}
        with naming_file(path):
            self._repair_last_line(path.read_bytes())

    def _repair_last_line(self, content: bytes) -> None:
        """Remove an incomplete last line, or add the newline if only that is missing."""
        body = content.rstrip()
        start = body.rfind(b"\n") + 1
        try:
            json.loads(body[start:])
        except ValueError:
            os.ftruncate(self._descriptor, start)
        else:
            if not content.endswith(b"\n"):
                os.write(self._descriptor, b"\n")

    def append(self, record: Record) -> None:
        line = (json.dumps(record, allow_nan=False) + "\n").encode()
        with naming_file(self._path):
            while line:
                line = line[os.write(self._descriptor, line) :]
        self.latest[cell_key(record)] = record


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open and lock the folder's records.

    The operating system releases the lock however the process ends.
    """
    flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / RECORDS, flags, 0o666)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        try:
            with suppress(ImportError):  # outside Unix, only `score` writes, and without a lock
                import fcntl

                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder} is in use by another pdebench run") from None
        yield Store(folder / RECORDS, descriptor)
    finally:
        os.close(descriptor)
