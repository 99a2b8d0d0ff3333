"""Reading what a program in another language answers: named arrays, in one file or several.

`answer.mat` and `answer.npz` name their variables, and so may the header of `answer.csv`. A file
with one array is `answer_NAME.csv`, `.mtx`, `.npy`, `.npz` or `.txt`. Without the name, it is
stored under `UNNAMED`.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from pdebench.files.formats.arrays.archives import Variables, read_mat, read_npz
from pdebench.files.formats.arrays.matrix_market import read_matrix_market
from pdebench.files.formats.arrays.npy import parse_array
from pdebench.files.formats.libraries import library_errors
from pdebench.files.formats.tables.dialect import (
    Dialect,
    detect_dialect,
    one_column_dialect,
    trimmed,
)
from pdebench.files.text import decode, quote
from pdebench.support import limits
from pdebench.support.errors import InputError

MATRICES = ("A", "M", "boundary", "to_nodes", "load")
GRADIENT = "gradient"  # the values of the gradient, or its matrix
TEXTS = ("skip", "id")
VARIABLES = ("u", "eigenvalues", "seconds", *MATRICES, GRADIENT, *TEXTS)
UNNAMED = ""

_FILE = re.compile(rf"answer(?:_({'|'.join(VARIABLES)}))?\.(mat|np[zy]|csv|mtx|txt)", re.IGNORECASE)
_SPELLING = {name.lower(): name for name in VARIABLES}
_SPARSE_PARTS = ("data", "indices", "indptr", "row", "col", "offsets", "shape", "format")
#: Not a spreadsheet's error, such as #DIV/0! or #N/A, which stands where a number should.
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]))")


def answer_files(folder: Path) -> list[Path]:
    """Return the files in `folder` whose names mark them as part of an answer."""
    return sorted(p for p in folder.iterdir() if _FILE.fullmatch(p.name) and p.is_file())


def read_answer(folder: Path) -> dict[str, Any]:
    """Return the `VARIABLES` in the folder's answer files. Other variables are not read."""
    found: Variables = {}
    origins: dict[str, str] = {}
    for path in answer_files(folder):
        name = _SPELLING.get(path.stem.lower().partition("_")[2], UNNAMED)
        try:
            variables = _read_file(path, name)
        except InputError as error:
            raise InputError(f"{path.name}: {str(error).removeprefix(f'{path.name}: ')}") from None
        except OSError as error:
            raise InputError(f"cannot read {path.name}: {error.strerror}") from None
        for key in variables:
            if (first := origins.setdefault(key, path.name)) != path.name:
                raise InputError(f"both {first} and {path.name} answer; delete the stale one")
        found |= variables
    if not origins and not answer_files(folder):
        raise InputError("there is no answer.mat, .npz, .csv or .mtx in the case's folder")
    return found


def _read_file(path: Path, name: str) -> Variables:
    """Return the variables in one file. An array that has no name of its own is called `name`."""
    limits.check_unpacked(path.stat().st_size)
    data, suffix = path.read_bytes(), path.suffix.lower()
    if not data:
        raise InputError("the file is empty")
    if suffix in (".csv", ".txt"):
        text = decode(data, path.name).replace("\u2212", "-")
        return {name: text.strip()} if name in TEXTS else _read_table(text, name)
    with library_errors(suffix[1:].upper()):
        if suffix == ".mat":
            found = read_mat(data, VARIABLES)
        elif suffix == ".npz":
            found = _read_npz(data, name)
        elif suffix == ".npy":
            found = {name: parse_array(data)}
        else:
            found = {name: read_matrix_market(decode(data, path.name))}
        for value in found.values():
            if hasattr(value, "check_format"):  # an index out of range would crash SciPy later
                value.check_format(full_check=True)
    return found


def _read_npz(data: bytes, name: str) -> Variables:
    """Read an NPZ file. A sparse matrix has the keys of SciPy's `save_npz`, perhaps after NAME_."""
    matrix_of_prefix = {"": name or "A"} | {
        f"{matrix}_": matrix for matrix in (*MATRICES, GRADIENT)
    }
    wanted = {*VARIABLES, *(prefix + part for prefix in matrix_of_prefix for part in _SPARSE_PARTS)}
    arrays = read_npz(data, wanted)
    found: Variables = {key: value for key, value in arrays.items() if key in VARIABLES}
    for prefix, matrix in matrix_of_prefix.items():
        parts = {part: arrays[prefix + part] for part in _SPARSE_PARTS if prefix + part in arrays}
        if {"data", "shape"} <= parts.keys():
            found[matrix] = _sparse_from_parts(parts)
    return found


def _sparse_from_parts(parts: dict[str, np.ndarray]) -> sparse.sparray:
    """Build a sparse matrix from the arrays that SciPy's `save_npz` stores."""
    shape = tuple(limits.checked_count(size, "rows or columns") for size in parts["shape"])
    if "row" in parts:
        return sparse.coo_array((parts["data"], (parts["row"], parts["col"])), shape)
    if "offsets" in parts:
        return sparse.dia_array((parts["data"], parts["offsets"]), shape)
    kinds = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}
    kind = kinds[parts["format"].astype(str).item() if "format" in parts else "csr"]
    return kind(tuple(parts[part].copy() for part in ("data", "indices", "indptr")), shape)


def _read_table(text: str, name: str) -> Variables:
    """Read a table as one array, or, if it has a header, as one variable for each column.

    Named columns may differ in length.
    """
    lines = [line for line in text.split("\n") if line.strip()]
    if lines and lines[0].lstrip("# ").partition(",")[0].strip() in VARIABLES:  # NumPy's header
        lines[0] = lines[0].lstrip("# ")
    lines = [line for line in lines if not _COMMENT.match(line)]
    if not lines:
        raise InputError("the file holds no numbers")
    # More than two rows of two whole numbers are neither a vector nor a square matrix.
    is_indexed = any(all(x.startswith(f"{i},") for i, x in enumerate(lines, n)) for n in (0, 1))
    dialect = one_column_dialect(lines, is_single=len(lines) > 2 and not is_indexed)
    dialect = dialect or detect_dialect([line[:2000] for line in lines[:50]])
    if "," in lines[0] and dialect.delimiter is None and lines[0].lstrip('"')[:1].isalpha():
        dialect = Dialect(",")  # only the header has all of the columns
    rows = [trimmed([cell.strip() for cell in row]) for row in dialect.rows(lines)]

    def number(cell: str) -> float:
        if (value := dialect.number(cell)) is None:
            raise InputError(f"{quote(cell)} is not a number")
        return value

    if dialect.count_numbers(rows[0]):
        if len(set(map(len, rows))) > 1:
            raise InputError("its lines differ in length, so it is damaged or truncated")
        return {name: np.array([[number(cell) for cell in row] for row in rows])}
    header, *rows = rows
    if max(map(len, rows), default=0) > len(header):
        raise InputError("a line has more cells than the header")
    found: Variables = {}
    for column, title in enumerate(header):
        if key := _SPELLING.get(title.lower()):
            cells = trimmed([row[column] if column < len(row) else "" for row in rows])
            found[key] = "".join(cells[:1]) if key in TEXTS else np.array([*map(number, cells)])
    if not found:
        raise InputError(f"its header, {quote(lines[0])}, names neither u nor eigenvalues")
    return found
