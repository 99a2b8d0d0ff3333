"""The Point Cloud Library's PCD up to version 0.7: text, binary, or compressed by LZF."""

import math
import re
import struct

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import ending_notes, numbers_in_rows, truncated
from pdebench.files.formats.libraries import library_errors
from pdebench.files.text import quote
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError
from pdebench.support.limits import check_unpacked, checked_count

Header = dict[str, list[str]]
Row = tuple[int, list[str]]  # a line's number and its words

_PAGE = 4096  # bytes to which the header of an old binary file is padded
_PADDING = "_"  # the name of a field that only fills a record
_NO_VIEWPOINT = [0, 0, 0, 1, 0, 0, 0]  # a translation and a quaternion


def read(file: InputFile) -> FileContents:
    """Read the cloud. Every column other than x, y, z and padding becomes a field."""
    binary = re.search(rb"^DATA[ \t]+binary\w*[ \t\r]*\n", file.data[:65536], re.MULTILINE)
    text = binary.string[: binary.end()].decode("latin-1") if binary else file.text()
    rows = [(i, words) for i, line in enumerate(text.split("\n"), 1) if (words := line.split())]
    end = next((i + 1 for i, (_, words) in enumerate(rows) if words[0] == "DATA"), 0)
    header = {words[0]: words[1:] for _, words in rows[:end]}
    names, count = _names_and_count(header)
    types = _types(header, len(names))
    if not binary:
        arrays = _text_arrays(rows[end:], types, count)
    elif header["DATA"] == ["binary"]:
        arrays = _binary_arrays(file.data, binary.end(), header, types, count)
    else:
        arrays = _compressed_arrays(file.data[binary.end() :], types, count)
    axes = [names.index(axis) for axis in "xyz"]
    if any(arrays[axis].shape[1] != 1 for axis in axes):
        raise InputError("x, y and z must each have the COUNT 1")
    contents = FileContents(np.hstack([arrays[axis] for axis in axes]))
    for position, (name, array) in enumerate(zip(names, arrays, strict=True)):
        if position not in axes and name != _PADDING:
            for number, column in enumerate(array.T):
                contents.add_field(name if array.shape[1] == 1 else f"{name}__{number:04}", column)
    if [float(word) for word in header.get("VIEWPOINT", [])] not in ([], _NO_VIEWPOINT):
        contents.notes.append("Took the stored coordinates, without moving them by the VIEWPOINT.")
    contents.notes += ending_notes(text)
    return contents


def _names_and_count(header: Header) -> tuple[list[str], int]:
    """Return the names of the fields, and the number of points. Old files say COLUMNS."""
    names = header.get("FIELDS") or header.get("COLUMNS")
    if not names or not header.keys() & {"POINTS", "WIDTH"}:
        raise InputError("this is not a PCD file, or its header is truncated")
    if not {"x", "y", "z"} <= set(names):
        raise InputError(f"the fields {quote(' '.join(names))} do not include x, y and z")
    declared = header.get("POINTS") or [*header["WIDTH"], *header.get("HEIGHT", [])]
    return names, checked_count(math.prod(checked_count(n, "points") for n in declared), "points")


def _types(header: Header, field_count: int) -> list[np.dtype]:
    """Return each field's type, with the shape (COUNT,). Old files may leave these lines out."""
    kinds, sizes, counts = (
        header.get(key, [default] * field_count)
        for key, default in [("TYPE", "F"), ("SIZE", "4"), ("COUNT", "1")]
    )
    if not len(kinds) == len(sizes) == len(counts) == field_count:
        raise InputError(f"TYPE, SIZE and COUNT must each have {field_count} entries")
    types = []
    for kind, size, count in zip(kinds, sizes, counts, strict=True):
        if not re.fullmatch("F[48]|[IU][1248]", kind + size):
            raise InputError(f"the type {quote(kind)} of size {quote(size)} is not valid")
        types.append(np.dtype((f"<{kind.lower()}{size}", (checked_count(count, "components"),))))
    return types


def _text_arrays(rows: list[Row], types: list[np.dtype], count: int) -> list[np.ndarray]:
    """Return an array (count, COUNT) for each field, in double precision whatever its type."""
    if len(rows) != count:
        counts = f"the header declares {count} points, but there are {len(rows)}"
        raise InputError(f"{counts}; is the file truncated?")
    ends = np.cumsum([dtype.shape[0] for dtype in types])
    for line, words in rows:
        if len(words) != ends[-1]:
            raise InputError(f"line {line}: expected {ends[-1]} numbers; is the file truncated?")
    table = numbers_in_rows([words for _, words in rows], [line for line, _ in rows])
    return np.hsplit(table.reshape(count, ends[-1]), ends[:-1])


def _binary_arrays(
    data: bytes, start: int, header: Header, types: list[np.dtype], count: int
) -> list[np.ndarray]:
    """Return the arrays of a body that holds a record for each point."""
    record = np.dtype([(str(position), dtype) for position, dtype in enumerate(types)])
    size, is_old = count * record.itemsize, float(header.get("VERSION", ["0"])[0]) < 0.7
    if is_old and len(data) >= _PAGE + size and not data[start:_PAGE].strip(b"\0 \n"):
        start = max(start, _PAGE)
    if start + size > len(data):
        raise truncated("points")
    records = np.frombuffer(data, record, count, start)
    return [records[str(position)] for position in range(len(types))]


def _compressed_arrays(body: bytes, types: list[np.dtype], count: int) -> list[np.ndarray]:
    """Return the arrays of a body that holds one field after another, each point by point."""
    packed, size = struct.unpack_from("<2I", body)
    if 8 + packed > len(body):
        raise truncated("points")
    check_unpacked(size)
    with library_errors("PCD", "lzf"):
        import lzf

        data = lzf.decompress(body[8 : 8 + packed], size) if size else b""
    starts = np.cumsum([0, *(count * dtype.itemsize for dtype in types)])
    if len(data or b"") != starts[-1]:
        raise InputError("the compressed data are damaged, or do not match the header")
    return [np.frombuffer(data, dtype, count, at) for dtype, at in zip(types, starts, strict=False)]
