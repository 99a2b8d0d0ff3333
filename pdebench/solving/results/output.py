"""Values on a user's geometry, written as a table, a picture or a mesh."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pdebench.files.fields import read_structure
from pdebench.files.writing import (
    MESH_FORMATS,
    check_mesh_format,
    check_target,
    output_file,
    write_csv,
    write_mesh,
)
from pdebench.geometry.repair.shape import Geometry

_RESERVED = ("x", "y", "z", "points", "faces")


def check_output(path: str | Path, geometry: Geometry, further: Sequence[str] = ()) -> None:
    """Raise an `InputError` if values on `geometry` could not be written to `path`.

    `further` are extensions that the caller writes itself.
    """
    path = Path(path)
    check_target(path, (".csv", ".png", *further, *MESH_FORMATS))
    if path.suffix.lower() in MESH_FORMATS:
        check_mesh_format(path, geometry.points, geometry.cells)


def write_solution(
    path: str | Path,
    geometry: Geometry,
    solutions: dict[str, np.ndarray],
    *further: dict[str, np.ndarray],
    source: object = None,
) -> None:
    """Write named values (N,) at `geometry.points`. An existing file stays until this succeeds.

    A table or a mesh has one row for each input point, in order, with NaN where the point was left
    out. A mesh's cells are the repaired ones, and refer to those rows. `further` columns follow in
    all but a picture, with an underscore after a name that is taken. If the geometry's `source` is
    a file, a GIFTI result takes its anatomical structure.
    """
    path, suffix = Path(path), Path(path).suffix.lower()
    check_output(path, geometry)
    values = {name: np.asarray(column, dtype=np.float64) for name, column in solutions.items()}
    if not values or any(column.shape != (len(geometry.points),) for column in values.values()):
        raise ValueError(f"expected solutions of shape ({len(geometry.points)},)")
    for more in further if suffix != ".png" else ():
        for name, column in more.items():
            while name in values or name in _RESERVED or re.fullmatch(r"x\d+", name):
                name += "_"
            values[name] = column
    columns = {name: geometry.at_input(column) for name, column in values.items()}
    if suffix in MESH_FORMATS:
        structure = None
        if suffix == ".gii" and isinstance(source, str | Path):
            structure = read_structure(Path(source))
        write_mesh(path, geometry.input_points, _input_cells(geometry), columns, structure)
        return
    with output_file(path) as scratch:
        if suffix == ".csv":
            write_csv(scratch, geometry.input_points, columns)
        else:
            _write_png(scratch, geometry, values)


def _input_cells(geometry: Geometry) -> np.ndarray | None:
    """Return the cells with input rows as their corners, or None for a cloud.

    Of the input points that were merged into one, the first that lies exactly there is used.
    """
    if geometry.cells is None:
        return None
    rows = np.flatnonzero(geometry.index >= 0)
    moved = (geometry.input_points[rows] != geometry.points[geometry.index[rows]]).any(axis=1)
    rows = np.concatenate([rows[~moved], rows[moved]])
    first = np.unique(geometry.index[rows], return_index=True)[1]
    return rows[first][geometry.cells]


def _write_png(path: Path, geometry: Geometry, values: dict[str, np.ndarray]) -> None:
    """Draw a panel for each solution, three to a row, with one color scale."""
    from matplotlib.figure import Figure

    from pdebench.drawing.fields import color_limits, draw_field

    across = min(len(values), 3)
    down = math.ceil(len(values) / across)
    figure = Figure(figsize=(6 * across, 5 * down), layout="constrained")
    limits = color_limits(np.concatenate(list(values.values())))
    points, cells = geometry.points, geometry.cells
    for panel, (name, column) in enumerate(values.items(), 1):
        draw_field(figure, (down, across, panel), points, cells, column, title=name, limits=limits)
    figure.savefig(path, format="png", dpi=150)
