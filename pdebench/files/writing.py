"""Writing a solution: as a table, a picture, or a mesh with point values."""

import csv
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import numpy as np

from pdebench.atomic import replacing
from pdebench.errors import InputError
from pdebench.files.geometry import Geometry

# The formats in which meshio stores point values, with the options that make each one file.
_MESH_FORMATS: dict[str, dict[str, Any]] = {
    ".vtu": {"file_format": "vtu"},
    ".vtk": {"file_format": "vtk42"},
    ".ply": {"file_format": "ply"},
    ".msh": {"file_format": "gmsh"},
    ".avs": {"file_format": "avsucd"},
    ".mdpa": {"file_format": "mdpa"},
    ".med": {"file_format": "med"},
    ".h5m": {"file_format": "h5m"},
    ".hmf": {"file_format": "hmf"},
    **{suffix: {"file_format": "xdmf", "data_format": "XML"} for suffix in (".xdmf", ".xmf")},
    **{suffix: {"file_format": "tecplot"} for suffix in (".dat", ".tec")},
    **{suffix: {"file_format": "exodus"} for suffix in (".e", ".exo", ".ex2")},
}
_CELL_TYPES = {1: "vertex", 2: "line", 3: "triangle"}


def check_output(path: str | Path, geometry: Geometry) -> None:
    """Raise an `InputError` if a solution on `geometry` could not be written to `path`."""
    path = Path(path)
    suffix, dimension = path.suffix.lower(), geometry.points.shape[1]
    if suffix not in (".csv", ".png", *_MESH_FORMATS):
        raise _unwritable(path)
    with _reporting(path):
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is a folder or a device, not a file")
        TemporaryFile(dir=path.parent).close()
    if suffix in _MESH_FORMATS:
        if dimension > 3:
            raise InputError(f"{path}: {suffix} cannot hold points in R^{dimension}; use .csv")
        _rehearse(path, 1 if geometry.cells is None else geometry.cells.shape[1])


def write_solution(path: str | Path, geometry: Geometry, solutions: dict[str, np.ndarray]) -> None:
    """Write named values (N,) at `geometry.points`. An existing file stays until this succeeds.

    A CSV has one row for each input point. A mesh format gets the repaired geometry.
    """
    path = Path(path)
    check_output(path, geometry)
    values = {name: np.asarray(column, dtype=np.float64) for name, column in solutions.items()}
    if not values or any(column.shape != (len(geometry.points),) for column in values.values()):
        raise ValueError(f"expected solutions of shape ({len(geometry.points)},)")
    with _reporting(path), replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            _write_csv(scratch, geometry, values)
        elif path.suffix.lower() == ".png":
            _write_png(scratch, geometry, values)
        else:
            _write_mesh(scratch, geometry.points, geometry.cells, values)


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror or error}") from None


def _unwritable(path: Path) -> InputError:
    import meshio

    suffix = path.suffix.lower()
    if suffix in meshio.extension_to_filetypes:
        return InputError(f"{path}: {suffix} cannot hold the solution; use .vtu, .ply or .csv")
    valid = ", ".join([".csv", ".png", *_MESH_FORMATS])
    return InputError(f"{path}: cannot write the extension {suffix!r} (valid: {valid})")


def _rehearse(path: Path, corners: int) -> None:
    """Write a tiny mesh of the same kind, to learn of a missing package or cell type in time."""
    points = np.vstack([np.zeros(3), np.eye(3)])
    cells = None if corners == 1 else np.arange(corners) + np.array([[0], [1]])
    with TemporaryDirectory() as folder:
        try:
            _write_mesh(Path(folder, f"trial{path.suffix}"), points, cells, {"u": np.arange(4.0)})
        except ImportError as error:
            raise InputError(f"{path}: this format needs `pip install {error.name}`") from None
        except Exception:  # meshio's writers refuse a cell type with all kinds of exceptions
            kind = {1: "a cloud", 2: "a curve", 3: "a surface"}[corners]
            raise InputError(f"{path}: this format cannot hold {kind}; use .vtu or .csv") from None


def _write_mesh(
    path: Path, points: np.ndarray, cells: np.ndarray | None, values: dict[str, np.ndarray]
) -> None:
    import meshio

    suffix = path.suffix.lower()
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    indices = np.arange(len(points))[:, None] if cells is None else cells
    blocks = [(_CELL_TYPES[indices.shape[1]], indices.astype(np.int32))]
    mesh = meshio.Mesh(points, [] if cells is None and suffix == ".ply" else blocks, dict(values))
    # Some of meshio's writers print a scalar's repr, which NumPy 2 turns into 'np.float64(1.0)'.
    with redirect_stderr(io.StringIO()), np.printoptions(legacy="1.25"):
        meshio.write(path, mesh, **_MESH_FORMATS[suffix])


def _write_csv(path: Path, geometry: Geometry, values: dict[str, np.ndarray]) -> None:
    dimension = geometry.points.shape[1]
    axes = list("xyz"[:dimension]) if dimension <= 3 else [f"x{i + 1}" for i in range(dimension)]
    columns = [np.where(geometry.index < 0, np.nan, v[geometry.index]) for v in values.values()]
    table = np.column_stack([geometry.input_points, *columns])
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow([*axes, *values])
        for block in np.array_split(table, table.size // 300_000 + 1):
            text = "".join(",".join(map(repr, row)) + "\n" for row in block.tolist())
            stream.write(text.replace("nan", "NaN"))


def _write_png(path: Path, geometry: Geometry, values: dict[str, np.ndarray]) -> None:
    from matplotlib.figure import Figure

    from pdebench.files.picture import color_limits, draw_field

    across = min(len(values), 3)
    down = math.ceil(len(values) / across)
    figure = Figure(figsize=(6 * across, 5 * down), layout="constrained")
    limits = color_limits(np.concatenate(list(values.values())))
    for panel, (name, column) in enumerate(values.items(), 1):
        position = (down, across, panel)
        points, cells = geometry.points, geometry.cells
        draw_field(figure, position, points, cells, column, title=name, limits=limits)
    figure.savefig(path, format="png", dpi=150)
