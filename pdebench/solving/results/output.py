"""Values on a user's geometry, written as a table, a picture or a mesh."""

import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from pdebench.files.fields import read_structure, split_column
from pdebench.files.writing import (
    MESH_FORMATS,
    check_mesh_format,
    check_target,
    output_file,
    write_csv,
    write_mesh,
)
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.manifolds.sampled import Sampled
from pdebench.support.errors import InputError

_RESERVED = ("x", "y", "z", "points", "faces")


def refuse_overwrite(out: str | Path, shape: Sampled) -> None:
    """Raise `InputError` if `out` is the file of the shape, or of one of its fields."""
    for given in (shape.source, *shape.fields.values()) if Path(out).exists() else ():
        file = split_column(Path(given))[0] if isinstance(given, str | Path) else None
        if file and file.exists() and file.samefile(out):
            raise InputError(f"{out} is the input file, and would be overwritten; write to another")


def check_output(path: str | Path, surface: DiscreteSurface, further: Sequence[str] = ()) -> None:
    """Raise an `InputError` if values on `surface` could not be written to `path`.

    `further` are extensions that the caller writes itself.
    """
    path = Path(path)
    check_target(path, (".csv", ".png", *further, *MESH_FORMATS))
    if path.suffix.lower() in MESH_FORMATS:
        check_mesh_format(path, surface.measured, surface.mesh_cells)


def write_solution(
    path: str | Path,
    surface: DiscreteSurface,
    solutions: dict[str, np.ndarray],
    *further: dict[str, np.ndarray],
    source: object = None,
    fields: Collection[str] = (),
) -> None:
    """Write named values (N,) at the surface's points. An existing file stays until this succeeds.

    A table or a mesh has one row for each input point, in order, with NaN where the point was left
    out. A mesh's cells are the repaired ones, and refer to those rows. `further` columns and the
    surface's own `fields` follow in all but a picture, with an underscore after a name that is
    taken. A cell field stays on the cells, if the format has values there. If the geometry's
    `source` is a file, a GIFTI result takes its anatomical structure.
    """
    path, suffix = Path(path), Path(path).suffix.lower()
    check_output(path, surface)
    values = {name: np.asarray(column, dtype=np.float64) for name, column in solutions.items()}
    if not values or any(column.shape != (len(surface),) for column in values.values()):
        raise ValueError(f"expected solutions of shape ({len(surface)},)")
    on_cells: dict[str, np.ndarray] = {}
    own = {name: surface.fields[name] for name in fields}
    for more in (*further, own) if suffix != ".png" else ():
        for name, column in more.items():
            label = name
            while label in values or label in _RESERVED or re.fullmatch(r"x\d+", label):
                label += "_"
            values[label] = column
            if more is own and name in surface.cell_fields:
                on_cells[label] = surface.cell_fields[name]
    columns = {name: surface.at_input(column) for name, column in values.items()}
    columns |= {
        name: angle for name, angle in surface.input_angles.items() if name not in solutions
    }
    if suffix in MESH_FORMATS:
        cells, structure = _input_cells(surface), structure_for(path, source)
        write_mesh(path, surface.input_points, cells, columns, structure, on_cells)
        return
    with output_file(path) as scratch:
        if suffix == ".csv":
            write_csv(scratch, surface.input_points, columns)
        else:
            _write_png(scratch, surface, values)


def structure_for(out: Path, source: object) -> str | None:
    """Return the anatomical structure that a GIFTI file `out` inherits from a `source` file."""
    if out.suffix.lower() == ".gii" and isinstance(source, str | Path):
        return read_structure(Path(source))
    return None


def _input_cells(surface: DiscreteSurface) -> np.ndarray | None:
    """Return the cells with input rows as their corners, or None for a cloud.

    Of the input points that were merged into one, the first that lies exactly there is used.
    """
    if surface.mesh_cells is None:
        return None
    rows = np.flatnonzero(surface.index >= 0)
    moved = (surface.input_points[rows] != surface.measured[surface.index[rows]]).any(axis=1)
    rows = np.concatenate([rows[~moved], rows[moved]])
    first = np.unique(surface.index[rows], return_index=True)[1]
    return rows[first][surface.mesh_cells]


def _write_png(path: Path, surface: DiscreteSurface, values: dict[str, np.ndarray]) -> None:
    """Draw a panel for each solution, three to a row, with one color scale."""
    from matplotlib.figure import Figure

    from pdebench.drawing.fields import color_limits, draw_field

    across = min(len(values), 3)
    down = math.ceil(len(values) / across)
    figure = Figure(figsize=(6 * across, 5 * down), layout="constrained")
    limits = color_limits(np.concatenate(list(values.values())))
    points, cells = surface.measured, surface.mesh_cells
    for panel, (name, column) in enumerate(values.items(), 1):
        draw_field(figure, (down, across, panel), points, cells, column, title=name, limits=limits)
    figure.savefig(path, format="png", dpi=150)
