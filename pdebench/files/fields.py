"""Reading one value for each point or cell from a file of its own, and a surface's anatomy."""

import os
import re
from pathlib import Path

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.arrays.npy import parse_array
from pdebench.files.formats.fields import brain, text
from pdebench.files.formats.fields.choosing import choose_column
from pdebench.files.formats.meshes.cortical import anatomical_structure
from pdebench.files.reading import checked_not_empty, decompressed, errors_with_path, load_bytes
from pdebench.support.errors import InputError

_NPY_MAGIC = b"\x93NUMPY"


def read_field(path: Path, point_count: int) -> np.ndarray:
    """Read one value for each point or cell, in the order of the file.

    Parameters
    ----------
    path : Path
        A text table, an NPY array, a GIFTI file, or FreeSurfer's curv, label, annot or MGH file,
        any of which may be compressed by gzip. ``FILE:COLUMN`` chooses one of several columns, by
        name or by number from 1. In an atlas, ``FILE:REGION`` is 1 in that region and 0 elsewhere.
    point_count : int
        The number of input points, for the formats that list only some of them.

    Returns
    -------
    (K,) ndarray of float64
        NaN stands for a missing value. The caller checks K against the points or the cells.
    """
    path, column = split_column(path)
    with errors_with_path(path):
        return np.array(_parse(_input_file(path), column, point_count), dtype=np.float64)


def read_structure(path: Path) -> str | None:
    """Return the anatomical structure that a surface's file declares, or else None."""
    with errors_with_path(path):
        return anatomical_structure(_input_file(path))


def split_column(path: Path) -> tuple[Path, str | None]:
    """Split ``FILE:COLUMN``. A path that names a file as it stands has no column."""
    whole = str(path)
    if not os.path.exists(whole):
        for colon in re.finditer(":", whole):
            if os.path.isfile(whole[: colon.start()]):
                return Path(whole[: colon.start()]), whole[colon.end() :].strip() or None
    return path, None


def _input_file(path: Path) -> InputFile:
    """Load and decompress a file. An MGZ file is a compressed MGH file."""
    file = InputFile(load_bytes(path), path)
    if file.suffix not in (".gz", ".mgz"):
        return file
    inner = path.with_suffix("" if file.suffix == ".gz" else ".mgh")
    return InputFile(checked_not_empty(decompressed(file.data)), inner)


def _parse(file: InputFile, column: str | None, point_count: int) -> np.ndarray:
    """Call the reader of the file's format. FreeSurfer's curv files have no fixed extension."""
    if file.suffix == ".npy" or file.data.startswith(_NPY_MAGIC):
        return _from_array(parse_array(file.data), column)
    if file.suffix == ".gii":
        return brain.read_gifti(file, column, point_count)
    if file.suffix == ".annot":
        return brain.read_annotation(file, column)
    if file.suffix == ".mgh":
        return _from_array(brain.read_mgh(file, point_count), column)
    if file.data.startswith(brain.CURV_MAGIC):
        return _from_array(brain.read_curv(file), column)
    try:
        content = file.text()
    except InputError as error:
        formats = "text, CSV, .npy, GIFTI, or FreeSurfer's curv, label, annot and MGH files"
        raise InputError(f"{error}; a field is read from {formats}") from None
    if file.suffix == ".label" or content.startswith("#!ascii label"):
        return _from_array(brain.read_label(content, point_count), column)
    return text.read_column(content, column)


def _from_array(array: np.ndarray, column: str | None) -> np.ndarray:
    """Return the chosen column of a vector, a matrix, or records with named columns."""
    if array.dtype.names:
        array = array[array.dtype.names[choose_column(array.dtype.names, column)]]
        column = None
    if array.dtype.kind not in "biuf":
        raise InputError(f"a field must hold real numbers, not {array.dtype}")
    table = array.squeeze()
    if table.ndim not in (1, 2) or not table.size:
        raise InputError(f"expected a row for each point or cell, not the shape {array.shape}")
    table = table.reshape(len(table), -1)
    return table[:, choose_column([""] * table.shape[1], column)]
