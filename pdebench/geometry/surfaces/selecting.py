"""Parts of a mesh or a cloud: where a condition holds, and without stray points."""

import numpy as np

from pdebench.geometry.clouds import outlier_mask
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.support.errors import InputError
from pdebench.support.words import counted

#: A detected edge point with a removed point among this many neighbors is on the cut. More would
#: take in the cloud's own edge, where the cut meets that.
_NEAR_CUT = 16


def without_strays(cloud: DiscreteSurface) -> DiscreteSurface:
    """Leave out the outliers, which lie on no manifold and could spoil the whole solution."""
    is_stray = outlier_mask(cloud.points)
    if not is_stray.any():
        return cloud
    count, first = is_stray.sum(), cloud.input_rows[is_stray].min() + 1
    note = f"Left out {count} stray point(s) far from all others; the first is number {first}."
    return cloud.cloud_at(np.flatnonzero(~is_stray)).noted(note)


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


def cut_rows(whole: DiscreteSurface, part: DiscreteSurface, detected: np.ndarray) -> np.ndarray:
    """Return the rows of a cloud's `part` that lie on the cut which separates it from the rest.

    They are the `detected` edge points that have a removed neighbor, and each point that is the
    nearest kept one among a removed point's 2 dim neighbors, which also finds a very small hole.
    """
    row = part.index[whole.input_rows]
    near = row[whole.search.nearest(_NEAR_CUT)]
    beside = row[(near < 0).any(axis=1)]
    around = near[row < 0, : 2 * part.dim + 1]
    nearest = around[np.arange(len(around)), (around >= 0).argmax(axis=1)]
    return np.union1d(np.intersect1d(detected, beside), nearest[nearest >= 0])
