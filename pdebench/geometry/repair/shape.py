"""A user's mesh, curve or cloud, checked and repaired."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.meshes import vertices_of
from pdebench.geometry.repair import merging, welding
from pdebench.geometry.repair.cells import (
    Topology,
    add_given_cells,
    checked_cells,
    clean_cells,
    first_copies,
    junction_notes,
    simplices,
)
from pdebench.geometry.repair.fields import Columns, scalar_fields
from pdebench.geometry.repair.precision import stored_resolution
from pdebench.geometry.repair.seams.joining import join_seams
from pdebench.geometry.search import NeighborSearch
from pdebench.support import limits
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError
from pdebench.support.words import counted, format_point


def given_contents(
    points: ArrayLike, cells: ArrayLike | Sequence[Sequence[int]] | None = None
) -> FileContents:
    """Return points (M, n) and optional cells in the form that a file's reader gives.

    A cell is a row of zero-based indices: two for a segment, three or more for a polygon.
    """
    try:
        contents = FileContents(np.asarray(points))
    except ValueError:
        raise InputError("the points must all have the same number of coordinates") from None
    if cells is not None:
        add_given_cells(contents, cells)
    return contents


def build_geometry(
    points: ArrayLike,
    cells: ArrayLike | Sequence[Sequence[int]] | None = None,
    fields: Mapping[str, ArrayLike] | None = None,
    weld: bool = True,
) -> DiscreteSurface:
    """Check and repair points (M, n) with optional cells, and fields of the points or the cells."""
    return repair(given_contents(points, cells), fields, weld)


def repair(
    contents: FileContents, fields: Mapping[str, ArrayLike] | None = None, weld: bool = True
) -> DiscreteSurface:
    """Check and repair what a reader found, with `fields` in addition to its own.

    Polygons are cut into triangles, duplicate points are merged and seams are joined; without
    `weld`, a mesh merges only the ends of edges of zero length. Cells that are repeated or have no
    area are removed, as are vertices that no cell uses. Each change is recorded in the notes.
    """
    stored = contents.points
    if stored.dtype.kind == "f" and stored.ndim == 2 and np.isnan(stored).any():
        return _repair_without_nan(contents, fields, weld)
    points, notes, doubts = _checked_points(stored), list(contents.notes), list(contents.doubts)
    columns, on_cells = scalar_fields(contents, fields or {}, notes)
    first, cells = merging.equal_points(points), None
    if contents.has_cells:
        cells, numbers = simplices(points, contents, notes)
        first, topology, resolution = _merge_mesh(points, stored, first, cells, notes)
        if weld:
            doubts += welding.weld_warnings(contents, columns, first, cells)
        else:
            first = welding.unwelded(contents, first, cells)
        on_cells = {name: column[numbers] for name, column in on_cells.items()}
        topology = topology.updated(first[cells])
        notes += _repeated_cell_notes(topology.cells, on_cells)
        cells, rows = clean_cells(points, topology, resolution, notes)
        on_cells = {name: column[rows] for name, column in on_cells.items()}
        topology = topology.updated(cells)
        if weld:
            joined = join_seams(points, topology, resolution, list(on_cells.values()))
            topology, cells = joined.topology, joined.topology.cells
            on_cells = {name: column[joined.parents] for name, column in on_cells.items()}
            notes += joined.notes(points)
            doubts += joined.warnings(points)
        kept = vertices_of(cells)
        notes += junction_notes(points, topology)
    else:
        first, resolution = _merge_cloud(points, stored, first, notes)
        kept = vertices_of(first)
        if not weld and len(kept) < len(points):
            doubts.append(
                "--no-weld (weld=False) is for a mesh; a cloud's duplicate points are merged"
            )

    row = np.full(len(points), -1, dtype=np.int64)
    row[kept] = np.arange(len(kept))
    index = row[first]
    at_points = {name: column[kept] for name, column in columns.items()}
    angles = _angles(contents)
    notes += _point_notes(index, {k: v for k, v in columns.items() if k not in angles}, at_points)
    cells = None if cells is None else row[cells]
    distinct = points[kept]
    surface = DiscreteSurface(
        distinct,
        distinct,
        points,
        index,
        cells=cells,
        dim=0 if cells is None else cells.shape[1] - 1,
        fields=at_points,
        cell_fields=on_cells,
        input_angles=angles,
        notes=notes,
        doubts=doubts,
        resolution=resolution,
    )
    return surface.with_cell_means()


def _angles(contents: FileContents) -> Columns:
    return {name: contents.fields[name] for name in ("lon", "lat") if contents.is_lonlat}


def _repair_without_nan(
    contents: FileContents, fields: Mapping[str, ArrayLike] | None, weld: bool
) -> DiscreteSurface:
    """Repair after dropping the points with NaN, which scanners write, and their cells."""
    missing = np.isnan(contents.points).any(axis=1)
    if missing.all():
        raise InputError("every point has a coordinate that is NaN")
    notes, rows = list(contents.notes), np.cumsum(~missing) - 1
    columns, on_cells = scalar_fields(contents, fields or {}, notes)
    face_numbers, segment_numbers, count = contents.numbering()
    rest = FileContents(
        contents.points[~missing],
        fields={name: column[~missing] for name, column in columns.items()},
        notes=notes,
        cell_fields=on_cells,
        cell_count=count,
        textured=contents.textured,
        doubts=contents.doubts,
        is_lonlat=contents.is_lonlat,
    )
    for add, blocks, numbers in (
        (rest.add_faces, contents.faces, face_numbers),
        (rest.add_polylines, contents.segments, segment_numbers),
    ):
        for block, own in zip(blocks, numbers, strict=True):
            cells = checked_cells(block, len(missing))
            whole = ~missing[cells].any(axis=1)
            add(rows[cells[whole]], own[whole])
    kept = sum(map(len, rest.faces + rest.segments))
    lost, first = sum(map(len, contents.faces + contents.segments)) - kept, missing.argmax() + 1
    if lost and not kept:
        raise InputError(f"every cell uses a point with NaN in it, such as point {first}")
    dropped = f"{counted(int(missing.sum()), 'point')} with NaN coordinates"
    if lost:
        dropped += f", and {counted(lost, 'cell')} with them"
    notes.append(f"Left out {dropped}; the first is number {first}.")
    surface = repair(rest, weld=weld)
    index = np.where(missing, -1, surface.index[rows])
    given = np.array(contents.points, dtype=np.float64)
    return replace(surface, index=index, input_points=given, input_angles=_angles(contents))


def _checked_points(stored: np.ndarray) -> np.ndarray:
    """Return the points as float64 (M, n), or raise an `InputError` that says what is wrong."""
    if stored.size == 0:
        raise InputError("there are no points")
    if stored.dtype.kind not in "iuf":
        raise InputError(f"coordinates must be real numbers, not {stored.dtype}")
    if stored.ndim != 2:
        raise InputError(f"the points must have shape (points, coordinates), not {stored.shape}")
    limits.checked_count(len(stored), "points")
    with np.errstate(invalid="ignore", over="ignore"):
        points = np.array(stored, dtype=np.float64, order="C")
    if not np.isfinite(points).all():
        wrong = np.flatnonzero(~np.isfinite(points).all(axis=1))
        raise InputError(
            f"infinite coordinates in {counted(len(wrong), 'point')}, "
            f"first in point {wrong[0] + 1} of {len(points)}"
        )
    if np.abs(points).max() > limits.MAX_COORDINATE:
        raise InputError(f"a coordinate is beyond the limit of {limits.MAX_COORDINATE:g}")
    if max(map(np.ptp, points.T)) < limits.MIN_EXTENT:
        raise InputError("too few points: there is only 1 distinct point")
    return points


def _merge_cloud(
    points: np.ndarray, stored: np.ndarray, first: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, float]:
    """Extend `first` (see `merging`) to a cloud's near duplicates, and return the resolution."""
    distinct, position = np.unique(first, return_inverse=True)
    _check_cloud_size(len(distinct), points.shape[1])
    search = NeighborSearch(points[distinct], balanced=False)
    resolution = _resolution(stored, float(np.median(merging.cloud_spacing(search))), notes)
    merged = merging.close_cloud_points(search, resolution)
    _check_cloud_size(len(vertices_of(merged)), points.shape[1])
    return distinct[merged][position], resolution


def _check_cloud_size(count: int, dimension: int) -> None:
    if count < limits.MIN_CLOUD_POINTS:
        message = f"too few points: {count} distinct, and a cloud needs {limits.MIN_CLOUD_POINTS}"
        if dimension > 3:
            message += f"; each row is one point, here with {dimension} coordinates"
        raise InputError(message)


def _merge_mesh(
    points: np.ndarray, stored: np.ndarray, first: np.ndarray, cells: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, Topology, float]:
    """Extend `first` (see `merging`) to a mesh's near duplicates.

    Also returns the topology with only the equal points merged, and the resolution.
    """
    used = vertices_of(cells)
    first = _prefer_used(first, used)
    topology = Topology(first[cells])
    cells = topology.distinct
    if len(cells) == 0:
        return first, topology, 0.0
    sample = cells[:: len(cells) // 10_000 + 1]
    sides = np.linalg.norm(points[sample] - points[np.roll(sample, 1, axis=1)], axis=2)
    resolution = _resolution(stored[used], float(np.median(sides)), notes)
    merged, near = merging.close_mesh_points(points, cells, *topology.edges, resolution)
    if len(near):
        notes.append(
            f"Left {len(near)} boundary vertices apart that lie within 1% of an edge length of one "
            f"another, the first at {format_point(points[near[0]])}; if they are the sides of a "
            "crack, it counts as boundary."
        )
    return merged[first], topology, resolution


def _prefer_used(first: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Represent each group of duplicates by a vertex in `used`, whose field values are kept."""
    groups, position = np.unique(first[used], return_index=True)
    chosen = np.arange(len(first))
    chosen[groups] = used[position]
    return chosen[first]


def _resolution(stored: np.ndarray, spacing: float, notes: list[str]) -> float:
    """Return the rounding error of the coordinates, with a note if it exceeds 1% of `spacing`."""
    resolution = stored_resolution(stored, spacing)
    if resolution > 0.01 * spacing:
        notes.append(
            f"The coordinates appear rounded by up to {resolution:.1g}, against a point spacing "
            f"of {spacing:.2g}, which limits the accuracy of any solution."
        )
    return resolution


def _repeated_cell_notes(cells: np.ndarray, columns: Columns) -> list[str]:
    """Return a note on the cell fields in which the copies of a cell differ, if there are any."""
    if not columns:
        return []
    first = first_copies(cells)
    names = [k for k, v in columns.items() if not np.array_equal(v, v[first], equal_nan=True)]
    return [f"Repeated cells differ in {', '.join(names)}; each keeps its first."] if names else []


def _point_notes(
    index: np.ndarray, before: dict[str, np.ndarray], after: dict[str, np.ndarray]
) -> list[str]:
    """Return notes on merged and unused points, given the fields before and after merging."""
    notes, present = [], index >= 0
    if merged := int(present.sum() - index.max() - 1):
        notes.append(f"Merged {counted(merged, 'duplicate point')}.")
        same = partial(np.allclose, rtol=1e-6, atol=0, equal_nan=True)
        differing = [k for k in before if not same(before[k][present], after[k][index[present]])]
        if differing:
            notes.append(f"Merged points differ in {', '.join(differing)}; each keeps its first.")
    if unused := int((~present).sum()):
        notes.append(f"Set aside {counted(unused, 'unused vertex', 'unused vertices')}.")
    return notes
