"""Writing the cells and the boundary that are assumed for a user's geometry."""

import warnings
from pathlib import Path

import numpy as np

from pdebench.files import writing
from pdebench.geometry.meshes import boundary_facets, mesh_components, oriented_alike
from pdebench.geometry.triangulation.api import triangulate
from pdebench.manifolds.sampled import ShapeNodes, UserShape
from pdebench.support.errors import InputError
from pdebench.support.words import counted


def export_mesh(shape: UserShape, out: Path) -> list[str]:
    """Write the mesh of `shape`, with a row for each input point, and return lines about it."""
    suffix = out.suffix.lower()
    writing.check_target(out, [".csv", ".png", *writing.BARE_FORMATS, *writing.MESH_FORMATS])
    for source in (shape.source, *shape.fields.values()):
        if isinstance(source, str | Path) and out.exists():
            file = Path(source) if Path(source).exists() else Path(str(source).rpartition(":")[0])
            if file.exists() and out.samefile(file):
                raise InputError(f"{out}: this is an input, and would be overwritten")
    nodes = shape.sample(0, "given", np.random.default_rng(0))
    for doubt in nodes.geometry.doubts:
        warnings.warn(doubt, stacklevel=2)
    marks = np.isin(np.arange(len(nodes)), nodes.rim[0])
    points, cells = _mesh(nodes, marks)
    defects = nodes.surface.defects if nodes.surface else np.zeros((0, 2), dtype=int)
    lines = [*nodes.geometry.notes, *_counts(nodes, cells, defects)]
    if suffix == ".png":
        from pdebench.drawing.meshes import draw_mesh

        with writing.output_file(out) as scratch:
            draw_mesh(scratch, points, cells, marks, defects)
    else:
        _write(out, nodes, points, cells, marks)
    if suffix in writing.BARE_FORMATS:
        lines.append(f"{suffix} cannot hold the boundary marks; .vtu, .ply and .csv can")
    return [*lines, f"wrote {out}"]


def _mesh(nodes: ShapeNodes, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the points and cells: a mesh's own, or those found for a cloud."""
    if nodes.geometry.cells is not None:
        return nodes.points, nodes.geometry.cells
    if nodes.surface:
        return nodes.surface.points, oriented_alike(nodes.surface.points, nodes.surface.triangles)
    if nodes.dim > 2:
        raise InputError(f"the cloud has dimension {nodes.dim}; only 1 and 2 can be meshed (--dim)")
    return nodes.points, triangulate(nodes.points, marks, dim=nodes.dim)


def _counts(nodes: ShapeNodes, cells: np.ndarray, defects: np.ndarray) -> list[str]:
    """Return lines on the mesh's size, topology, boundary, denoising and defects."""
    used, is_surface = np.unique(cells), nodes.dim == 2
    facets = boundary_facets(cells, nodes.dim)[0]
    euler = len(used) - len(cells)
    if is_surface:
        edges = np.unique(np.sort(cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
        euler = len(used) - len(edges) + len(cells)
    parts = len(np.unique(mesh_components(len(nodes), cells)[used]))
    loops = len(np.unique(mesh_components(len(nodes), facets)[facets])) if len(facets) else 0
    counts = [
        counted(len(cells), "triangle" if is_surface else "segment"),
        counted(parts, "component"),
        counted(loops, "boundary loop" if is_surface else "end"),
        f"Euler characteristic {euler}",
    ]
    origin = " (found, not marked)" if nodes.guessed_rim else ""
    origin = f" ({nodes.unmarked} found beside the marked ones)" if nodes.unmarked else origin
    lines = [", ".join(counts), counted(len(np.unique(nodes.rim[0])), "boundary point") + origin]
    if nodes.surface:
        noise = nodes.surface.noise
        lines.append(
            f"denoising moved the points by {noise:.2g} (RMS)" if noise else "no denoising"
        )
        place = (
            f", the first at {nodes.format_place(nodes.points[defects[0, 0]])}"
            if len(defects)
            else ""
        )
        lines.append(f"{counted(len(defects), 'open edge')} where none was expected{place}")
    return lines


def _write(
    out: Path, nodes: ShapeNodes, points: np.ndarray, cells: np.ndarray, marks: np.ndarray
) -> None:
    """Write a row for each input point. A table gets the coordinates as they were given."""
    geometry = nodes.geometry
    values = {name: geometry.at_input(column) for name, column in geometry.fields.items()}
    values["boundary"] = np.nan_to_num(geometry.at_input(marks))
    if out.suffix.lower() == ".csv":
        with writing.output_file(out) as scratch:
            writing.write_csv(scratch, geometry.input_points, values)
        return
    kept = np.flatnonzero(geometry.index >= 0)
    first = kept[np.unique(geometry.index[kept], return_index=True)[1]]
    placed = geometry.input_points.astype(float)
    placed[kept] = points[geometry.index[kept]]
    writing.check_mesh_format(out, placed, cells)
    writing.write_mesh(out, placed, first[cells], values)
