"""Parts of a mesh or a cloud: where a condition holds, and without stray points."""

from dataclasses import replace

import numpy as np

from pdebench.geometry.clouds import outlier_mask
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.meshes import vertices_of
from pdebench.support.errors import InputError
from pdebench.support.words import counted


def without_strays(cloud: DiscreteSurface) -> DiscreteSurface:
    """Leave out the outliers, which lie on no manifold and could spoil the whole solution."""
    is_stray = outlier_mask(cloud.points)
    is_stray[is_stray] = [not _is_pole(cloud, int(row)) for row in np.flatnonzero(is_stray)]
    if not is_stray.any():
        return cloud
    count, first = is_stray.sum(), cloud.input_rows[is_stray].min() + 1
    note = f"Left out {count} stray point(s) far from all others; the first is number {first}."
    return cloud.cloud_at(np.flatnonzero(~is_stray)).noted(note)


def _is_pole(cloud: DiscreteSurface, row: int) -> bool:
    """Return whether a point is the center of rings of points, as in a latitude-longitude grid.

    It is far from the others only by the spacing along the rings. With d the distance to the
    nearest, a flat ring surrounds it, and a gap of over d / 4 parts that from points within 4 d.
    """
    points, search = cloud.points, cloud.search
    center, nearest = points[row], points[search.nearest(2, np.array([row]))[0, 1]]
    distance = float(np.linalg.norm(nearest - center))
    if search.closest(2 * center - nearest)[0] > distance / 2:
        return False
    offsets = points[search.in_balls(center[None], 4 * distance)[1]] - center
    radii = np.linalg.norm(offsets, axis=1)
    ascending = np.sort(radii)[1:]
    gaps = np.flatnonzero(np.diff(ascending) > distance / 4)
    if not len(gaps) or ascending[gaps[0]] > 2 * distance:
        return False
    spreads = np.linalg.svdvals(offsets[radii <= ascending[gaps[0]]])
    return int((spreads > spreads[0] / 2).sum()) == 2


def kept_part(
    surface: DiscreteSurface, is_kept: np.ndarray, at_corners: np.ndarray | None = None
) -> DiscreteSurface:
    """Return the points in the mask (N,), and the cells all of whose corners are kept.

    `at_corners` (T, k) replaces the mask for the cells, if the condition depends on the cell.
    """
    cells, count = surface.cells, len(surface)
    if not is_kept.any():
        raise InputError("--keep holds at no point")
    if cells is None:
        rows = np.flatnonzero(is_kept)
        return surface.cloud_at(rows).noted(f"Kept {len(rows)} of {count} points.")
    whole = np.flatnonzero((is_kept[cells] if at_corners is None else at_corners).all(axis=1))
    if not len(whole):
        points = counted(int(is_kept.sum()), "point")
        raise InputError(f"--keep holds at {points}, but on no whole cell")
    is_used = np.bincount(cells[whole].ravel(), minlength=count) > 0
    note = f"Kept {is_used.sum()} of {count} points, and {len(whole)} of {len(cells)} cells"
    if alone := int((is_kept & ~is_used).sum()):
        note += f"; set aside {counted(alone, 'more point')} in no whole cell"
    rows = np.flatnonzero(is_used)
    part = surface.mesh_at(rows, surface.renumbering(rows)[cells[whole]], whole)
    return part.with_cell_means().noted(f"{note}.")


def covered_part(cloud: DiscreteSurface, is_usable: np.ndarray | None = None) -> DiscreteSurface:
    """Return a triangulated cloud without the points that are in no triangle.

    The triangles at a point outside the mask `is_usable` (N,) are removed first.
    """
    assert cloud.cells is not None
    cells = cloud.cells if is_usable is None else cloud.cells[is_usable[cloud.cells].all(axis=1)]
    rows = vertices_of(cells)
    if len(rows) == len(cloud):
        return cloud
    positions = cloud.renumbering(rows)
    defects = positions[cloud.defects]
    return replace(
        cloud.cloud_at(rows),
        points=cloud.points[rows],
        cells=positions[cells],
        cloud_boundary=cloud.boundary.renumbered(positions),
        is_triangulated=True,
        denoised=None if cloud.denoised is None else cloud.denoised[rows],
        defects=defects[(defects >= 0).all(axis=1)],
        noise=cloud.noise,
        disorder=cloud.disorder,
    )
