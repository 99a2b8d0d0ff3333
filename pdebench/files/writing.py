"""Writing values at points: as a table, or as a mesh with values at its points and cells."""

import csv
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np

from pdebench.files.exodus_writer import write_exodus
from pdebench.files.formats.libraries import INSTALL
from pdebench.files.gifti_writer import gifti_bytes, gifti_kind
from pdebench.files.mesh_writers import (
    OutputMesh,
    Values,
    write_mat_mesh,
    write_npz_mesh,
    write_ply,
    write_vtp,
)
from pdebench.files.meshio_writers import by_meshio, write_h5m, write_hmf, write_med
from pdebench.support.atomic import atomic_write
from pdebench.support.errors import InputError

_WRITERS: dict[str, Callable[[Path, OutputMesh], None]] = {
    ".vtu": by_meshio("vtu"),
    ".vtk": by_meshio("vtk42"),
    ".vtp": write_vtp,
    ".ply": write_ply,
    ".msh": by_meshio("gmsh"),
    ".avs": by_meshio("avsucd"),
    ".mdpa": by_meshio("mdpa"),
    ".med": write_med,
    ".h5m": write_h5m,
    ".hmf": write_hmf,
    **dict.fromkeys([".xdmf", ".xmf"], by_meshio("xdmf", data_format="XML")),
    **dict.fromkeys([".dat", ".tec"], by_meshio("tecplot")),
    **dict.fromkeys([".e", ".exo", ".ex2"], write_exodus),
    ".mat": write_mat_mesh,
    ".npz": write_npz_mesh,
    ".obj": by_meshio("obj"),
    ".stl": by_meshio("stl"),
    ".off": by_meshio("off"),
}
#: The formats that store triangles and no values.
BARE_FORMATS = (".obj", ".stl", ".off")
#: The formats that store values at the points. All but GIFTI also store values on the cells.
MESH_FORMATS = (*(suffix for suffix in _WRITERS if suffix not in BARE_FORMATS), ".gii")
_ANY_DIMENSION_FORMATS = (".mat", ".npz")


def is_bare(path: Path) -> bool:
    """Whether a file of this name is meant to hold a surface and no values."""
    suffix = path.suffix.lower()
    return suffix in BARE_FORMATS or (suffix == ".gii" and gifti_kind(path) == ".surf")


def check_target(path: Path, suffixes: Collection[str]) -> None:
    """Raise an `InputError` unless a file with one of these extensions can be written there."""
    if path.suffix.lower() not in suffixes:
        raise _extension_error(path, suffixes)
    with _os_errors_as_input_errors(path):
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is a folder or a device, not a file")
        TemporaryFile(dir=path.parent).close()


def check_mesh_format(path: Path, points: np.ndarray, cells: np.ndarray | None) -> None:
    """Raise an `InputError` if the mesh format of `path` cannot hold this geometry."""
    dimension, suffix = points.shape[1], path.suffix.lower()
    if dimension > 3 and suffix not in _ANY_DIMENSION_FORMATS:
        raise InputError(f"{path}: {suffix} cannot hold points in R^{dimension}; use .csv")
    if suffix == ".gii" and gifti_kind(path) == ".label":
        raise InputError(f"{path}: a label file holds only whole numbers; use .func.gii")
    if suffix in (".gii", *BARE_FORMATS) and cells is not None and cells.shape[1] == 2:
        raise InputError(f"{path}: this format cannot hold a curve; use .vtu or .csv")
    _trial_write(path, 1 if cells is None else cells.shape[1])


@contextmanager
def output_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces `path` only if the writing succeeds."""
    with _os_errors_as_input_errors(path), atomic_write(path) as scratch:
        yield scratch


@contextmanager
def _os_errors_as_input_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror or error}") from None


def _extension_error(path: Path, suffixes: Collection[str]) -> InputError:
    """Return the error for an extension that is not among `suffixes`."""
    import meshio

    suffix = path.suffix.lower()
    if suffix in meshio.extension_to_filetypes and ".ply" in suffixes:
        return InputError(f"{path}: {suffix} cannot hold the solution; use .vtu, .ply or .csv")
    valid = ", ".join(suffixes)
    return InputError(f"{path}: cannot write the extension {suffix!r} (valid: {valid})")


def _trial_write(path: Path, corners: int) -> None:
    """Write a tiny mesh of the same kind, to find a missing package or cell type before solving."""
    points = np.vstack([np.zeros(3), np.eye(3)])
    cells = None if corners == 1 else np.arange(corners) + np.array([[0], [1]])
    with TemporaryDirectory() as folder:
        try:
            write_mesh(Path(folder, f"trial{path.suffix}"), points, cells, {"u": np.arange(4.0)})
        except ImportError as error:
            module = str(error.name).partition(".")[0]
            raise InputError(f"{path}: this format needs {module}: {INSTALL}") from None
        except InputError as error:  # the temporary folder is full, or cannot be written
            raise InputError(f"{path}: a trial of this format failed: {error}") from None
        except Exception:  # meshio's writers refuse a cell type with all kinds of exceptions
            kind = {1: "a cloud", 2: "a curve", 3: "a surface"}[corners]
            raise InputError(f"{path}: this format cannot hold {kind}; use .vtu or .csv") from None


def write_mesh(
    path: Path,
    points: np.ndarray,
    cells: np.ndarray | None,
    values: Values,
    structure: str | None = None,
    cell_values: Values | None = None,
) -> None:
    """Write a mesh or a cloud with its values, in the format of the extension.

    An existing file stays until this succeeds.

    Parameters
    ----------
    path : Path
    points : (N, n) ndarray
    cells : (T, 3) or (T, 2) ndarray of int, or None for a cloud
    values : dict of str to (N,) ndarray
    structure : str, optional
        The anatomical structure, which only GIFTI stores.
    cell_values : dict of str to (T,) ndarray, optional
        Each replaces the entry of `values` with its name. GIFTI has no values on cells, and keeps
        that entry.
    """
    suffix = path.suffix.lower()
    with output_file(path) as scratch:
        if suffix == ".gii":
            scratch.write_bytes(gifti_bytes(gifti_kind(path), points, cells, values, structure))
            return
        on_cells = {name: np.asarray(v, dtype=float) for name, v in (cell_values or {}).items()}
        at_points = {name: column for name, column in values.items() if name not in on_cells}
        _WRITERS[suffix](scratch, OutputMesh(points, cells, at_points, on_cells))


def write_csv(path: Path, points: np.ndarray, values: Values) -> None:
    """Write a header, and a row for each point: its coordinates, then the values."""
    dimension = points.shape[1]
    axes = list("xyz"[:dimension]) if dimension <= 3 else [f"x{i + 1}" for i in range(dimension)]
    table = np.column_stack([points, *values.values()])
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow([*axes, *values])
        for block in np.array_split(table, table.size // 300_000 + 1):
            text = "".join(",".join(map(repr, row)) + "\n" for row in block.tolist())
            stream.write(text.replace("nan", "NaN"))
