"""Reading a geometry from a file of any supported format."""

import struct
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from pdebench.errors import InputError
from pdebench.files.contents import Contents
from pdebench.files.geometry import Geometry, repair
from pdebench.files.limits import MAX_BYTES

# The module of `pdebench.files.formats` that reads each extension.
MESH_FORMATS = {
    ".obj": "obj",
    ".ply": "ply",
    ".stl": "stl",
    ".off": "off",
    ".vtk": "vtk",
    ".vtu": "vtu",
    ".msh": "gmsh",
}
TABLE_FORMATS = {".npy": "npy"} | dict.fromkeys(
    [".csv", ".tsv", ".txt", ".dat", ".xyz", ".pts", ".asc"], "table"
)


def read_geometry(path: str | Path, coordinates: Sequence[str] | None = None) -> Geometry:
    """Read, check and repair the mesh, curve or cloud in a file.

    `coordinates` says which columns of a table are the coordinates, by name or by number from 1.
    Whatever is wrong with the file raises an `InputError` that names it.
    """
    path = Path(path)
    try:
        with np.errstate(invalid="ignore"):  # damaged bytes may be signaling NaNs
            return repair(_parse(_load(path), path, coordinates))
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read the file") from None
    except InputError as error:
        cause = str(error).removeprefix(f"{path.name}: ")
        raise InputError(f"{path}: {cause}") from None


def _load(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("not a regular file" if path.exists() else "no such file")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"the file is beyond the limit of {MAX_BYTES / 1024**3:g} GiB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if not data.strip(b" \t\r\n\0\xef\xbb\xbf\xfe\xff"):
        raise InputError("the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not the data; run `git lfs pull`")
    return data


def _parse(data: bytes, path: Path, coordinates: Sequence[str] | None) -> Contents:
    suffix, formats = path.suffix.lower(), MESH_FORMATS | TABLE_FORMATS
    if suffix not in formats:
        raise InputError(f"cannot read the extension {suffix!r} (valid: {', '.join(formats)})")
    if coordinates and suffix in MESH_FORMATS:
        raise InputError(f"--coordinates chooses columns of a table, not of a {suffix} file")
    reader = import_module(f"pdebench.files.formats.{formats[suffix]}")
    try:
        if suffix in TABLE_FORMATS:
            return reader.read(data, path.name, coordinates)
        contents = reader.read(data, path.name)
    except InputError:
        raise
    except IndexError:
        raise InputError(
            f"the {suffix} file is truncated or damaged: a line is too short"
        ) from None
    except (ValueError, KeyError, OverflowError, struct.error) as error:
        detail = ascii(str(error))[1:-1][:80]
        raise InputError(f"the {suffix} file is damaged ({detail})") from None
    if not any(len(block) for block in contents.faces + contents.segments):
        contents.notes.append("The file has no faces, so its points are taken as a cloud.")
    return contents
