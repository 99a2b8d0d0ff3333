"""Writing the cells and the boundary that are assumed for a user's geometry."""

import warnings
from pathlib import Path

import numpy as np

from pdebench.files import writing
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.meshes import boundary_facets, mesh_components, oriented_alike
from pdebench.geometry.triangulation.api import triangulate
from pdebench.manifolds.sampled import UserShape
from pdebench.solving.results.output import refuse_overwrite, structure_for
from pdebench.support.errors import InputError
from pdebench.support.words import counted


def export_mesh(shape: UserShape, out: Path) -> list[str]:
    """Write the mesh of `shape`, with a row for each input point, and return lines about it."""
    suffix = out.suffix.lower()
    writing.check_target(out, [".csv", ".png", *writing.BARE_FORMATS, *writing.MESH_FORMATS])
    refuse_overwrite(out, shape)
    surface = shape.sample(0, "given", np.random.default_rng(0)).surface
    for doubt in surface.doubts:
        warnings.warn(doubt, stacklevel=2)
    marks = np.isin(np.arange(len(surface)), surface.boundary.rows)
    cells = _cells(surface, marks)
    lines = [*surface.notes, *_counts(surface, cells)]
    if suffix == ".png":
        from pdebench.drawing.meshes import draw_mesh

        with writing.output_file(out) as scratch:
            draw_mesh(scratch, surface.points, cells, marks, surface.defects)
    else:
        _write(out, surface, cells, marks, structure_for(out, shape.source))
    if writing.is_bare(out):
        name = ".surf.gii" if suffix == ".gii" else suffix
        lines.append(f"{name} cannot hold the boundary marks; .vtu, .ply and .csv can")
    return [*lines, f"wrote {out}"]


def _cells(surface: DiscreteSurface, marks: np.ndarray) -> np.ndarray:
    """Return a mesh's own cells, or those found for a cloud."""
    if surface.cells is not None:
        return surface.cells if surface.is_mesh else oriented_alike(surface.points, surface.cells)
    if (dim := surface.dim) > 2:
        raise InputError(f"the cloud has dimension {dim}; only 1 and 2 can be meshed (--dim)")
    return triangulate(surface.points, marks, dim=dim)


def _counts(surface: DiscreteSurface, cells: np.ndarray) -> list[str]:
    """Return lines on the mesh's size, topology, boundary, denoising and defects."""
    used, is_surface = np.unique(cells), surface.dim == 2
    facets = boundary_facets(cells, surface.dim)[0]
    euler = len(used) - len(surface.edges) + len(cells) if is_surface else len(used) - len(cells)
    parts = len(np.unique(mesh_components(len(surface), cells)[used]))
    loops = len(np.unique(mesh_components(len(surface), facets)[facets])) if len(facets) else 0
    counts = [
        counted(len(cells), "triangle" if is_surface else "segment"),
        counted(parts, "component"),
        counted(loops, "boundary loop" if is_surface else "end"),
        f"Euler characteristic {euler}",
    ]
    boundary, defects, noise = surface.boundary, surface.defects, surface.noise
    origin = " (found, not marked)" if boundary.is_guessed else ""
    if unmarked := boundary.is_beyond_marks.sum():
        origin = f" ({unmarked} found beside the marked ones)"
    lines = [", ".join(counts), counted(len(np.unique(boundary.rows)), "boundary point") + origin]
    if surface.is_triangulated:
        lines.append(
            f"denoising moved the points by {noise:.2g} (RMS)" if noise else "no denoising"
        )
        lines.append(f"{counted(len(defects), 'open edge')} where none was expected")
    if len(defects):
        lines[-1] += f", the first at {surface.format_place(surface.measured[defects[0, 0]])}"
    return lines


def _write(
    out: Path, surface: DiscreteSurface, cells: np.ndarray, marks: np.ndarray, structure: str | None
) -> None:
    """Write a row for each input point. A table gets the coordinates as they were given."""
    values = {name: surface.at_input(column) for name, column in surface.fields.items()}
    values |= surface.input_angles
    values["boundary"] = np.nan_to_num(surface.at_input(marks))
    if out.suffix.lower() == ".csv":
        with writing.output_file(out) as scratch:
            writing.write_csv(scratch, surface.input_points, values)
        return
    is_kept = surface.index[:, None] >= 0
    placed = np.where(is_kept, surface.points[surface.index], surface.input_points)
    writing.check_mesh_format(out, placed, cells)
    on_cells = {name: v for name, v in surface.cell_fields.items() if name != "boundary"}
    if writing.is_bare(out):
        values = on_cells = {}
    writing.write_mesh(out, placed, surface.input_rows[cells], values, structure, on_cells)
