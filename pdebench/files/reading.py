"""Reading a geometry from a file of any supported format."""

import gzip
import io
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.meshes.cortical import FREESURFER
from pdebench.files.formats.tables.globe import on_sphere
from pdebench.files.text import error_detail
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError
from pdebench.support.limits import MAX_BYTES, check_unpacked

# The module of `pdebench.files.formats` that reads each extension.
MESH_FORMATS = {
    ".obj": "meshes.obj",
    ".ply": "meshes.ply",
    ".stl": "meshes.stl",
    ".off": "meshes.off",
    ".vtk": "meshes.vtk_legacy",
    **dict.fromkeys([".vtu", ".vtp"], "meshes.vtk_xml"),
    ".msh": "meshes.gmsh",
    ".mesh": "meshes.medit",
    **dict.fromkeys([".xdmf", ".xmf"], "meshes.xdmf"),
    ".gii": "meshes.cortical",
    **dict.fromkeys([".las", ".laz"], "las"),
    ".pcd": "pcd",
    **dict.fromkeys([".glb", ".gltf"], "meshes.gltf"),
}
TABLE_FORMATS = {
    ".npy": "arrays.npy",
    ".npz": "arrays.named",
    ".mat": "arrays.named",
} | dict.fromkeys([".csv", ".tsv", ".txt", ".dat", ".xyz", ".pts", ".asc"], "tables.delimited")


def read_contents(
    path: Path,
    coordinates: Sequence[str] | None = None,
    lonlat: Sequence[str] | None = None,
    radius: float | None = None,
) -> FileContents:
    """Read the mesh, curve or cloud in a file, as it is stored.

    `coordinates` says which columns of a table are the coordinates, by name or by number from 1.
    `lonlat` says instead which are the longitude and the latitude, on a sphere of that `radius`.
    Errors do not include the path; the context manager below adds it.
    """
    data = load_bytes(path)
    if path.suffix.lower() == ".gz":
        data, path = checked_not_empty(decompressed(data)), path.with_suffix("")
    if lonlat is not None and path.suffix.lower() not in TABLE_FORMATS:
        raise InputError(f"--lonlat chooses columns of a table, not of a {path.suffix} file")
    return with_columns(lambda own: _parse(InputFile(data, path, own)), coordinates, lonlat, radius)


def with_columns(
    read: Callable[[Sequence[str] | None], FileContents],
    coordinates: Sequence[str] | None,
    lonlat: Sequence[str] | None,
    radius: float | None,
) -> FileContents:
    """Call `read` with the chosen columns, and put longitudes and latitudes on their sphere."""
    if lonlat is None:
        contents = read(coordinates)
    else:
        columns = lonlat.split(",") if isinstance(lonlat, str) else list(map(str, lonlat))
        if coordinates:
            raise InputError("give --coordinates or --lonlat, not both")
        if len(columns) != 2:
            raise InputError("--lonlat takes two columns, LON,LAT, by name or by number from 1")
        try:
            contents = replace(read(columns), is_lonlat=True, doubts=[])
        except InputError as error:
            raise InputError(str(error).replace("--coordinates", "--lonlat")) from None
    if contents.is_lonlat:
        return on_sphere(contents, radius)
    if radius is not None:
        raise InputError("--radius is for longitudes and latitudes; name them with --lonlat")
    return contents


@contextmanager
def errors_with_path(path: Path) -> Iterator[None]:
    """Put `path` in front of any `InputError` raised in this context, and report lack of memory."""
    try:
        with np.errstate(invalid="ignore"):  # damaged bytes may be signaling NaNs
            yield
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read the file") from None
    except InputError as error:
        cause = str(error).removeprefix(f"{path.name}: ")
        raise InputError(f"{path}: {cause}") from None


def load_bytes(path: Path) -> bytes:
    """Return the bytes of a regular file that is within the size limit."""
    try:
        if not path.is_file():
            raise InputError("not a regular file" if path.exists() else "no such file")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"the file is beyond the limit of {MAX_BYTES / 1024**3:g} GiB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    return checked_not_empty(data)


def decompressed(data: bytes) -> bytes:
    """Decompress gzip data in pieces, stopping as soon as the size limit is exceeded."""
    pieces, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while size <= MAX_BYTES and (piece := stream.read(2**24)):
                pieces.append(piece)
                size += len(piece)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or truncated ({error_detail(error)})") from None
    check_unpacked(size)
    return b"".join(pieces)


def checked_not_empty(data: bytes) -> bytes:
    """Return `data`, unless it is blank or only a Git LFS pointer."""
    if not data.strip(b" \t\r\n\0\xef\xbb\xbf\xfe\xff"):
        raise InputError("the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not the data; run `git lfs pull`")
    return data


def _parse(file: InputFile) -> FileContents:
    """Call the reader of the file's format, and turn its parsing failures into an `InputError`."""
    suffix, formats = file.suffix, MESH_FORMATS | TABLE_FORMATS
    if suffix not in formats and file.data.startswith(FREESURFER):
        formats[suffix] = "meshes.cortical"
    if suffix not in formats:
        raise InputError(f"cannot read the extension {suffix!r} (valid: {', '.join(formats)})")
    if file.coordinates and suffix not in TABLE_FORMATS:
        raise InputError(f"--coordinates chooses columns of a table, not of a {suffix} file")
    reader = import_module(f"pdebench.files.formats.{formats[suffix]}")
    try:
        contents = reader.read(file)
    except InputError:
        raise
    except IndexError:
        cause = "a line is too short"
        raise InputError(f"the {suffix} file is truncated or damaged: {cause}") from None
    except (ValueError, KeyError, OverflowError, struct.error) as error:
        raise InputError(f"the {suffix} file is damaged ({error_detail(error)})") from None
    if suffix not in TABLE_FORMATS and not any(map(len, contents.faces + contents.segments)):
        contents.notes.append("The file has no faces, so its points are taken as a cloud.")
    return contents
