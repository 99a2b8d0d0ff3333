"""Arrows of a vector field, evenly spaced over the visible side of a shape."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

_ACROSS = 20  # arrows along the longer side of the picture; more would be too short to read
_POINTS_PER_ARROW = 16  # of a cloud; with fewer, arrows of the far side would show through gaps
_LENGTH = 1.3  # of the longest arrow, in spacings; most are shorter, and so do not overlap
_STYLE: dict[str, Any] = {
    **dict.fromkeys(["units", "scale_units", "angles"], "xy"),
    **{"facecolor": "white", "edgecolor": "black", "linewidth": 0.4, "zorder": 3},
    **{"pivot": "middle", "minlength": 0, "headwidth": 3.5, "headlength": 3.5, "headaxislength": 3},
}


def draw_arrows(
    axes: Axes, seen: np.ndarray, cells: np.ndarray | None, vectors: np.ndarray
) -> None:
    """Draw (N, 3) vectors at (N, 3) points, both in the coordinates right, up and toward us."""
    has_triangles = cells is not None and cells.shape[1] == 3
    across = _ACROSS
    if cells is None:
        across = int(np.clip((len(seen) / _POINTS_PER_ARROW) ** 0.5, 6, _ACROSS))
    spacing = np.ptp(seen[:, :2], axis=0).max() / across or 1.0
    rows = np.hstack([seen, vectors])
    shown = _on_triangles(rows[cells], spacing) if has_triangles else _in_squares(rows, spacing)
    scale = (np.linalg.norm(vectors, axis=1).max() or 1.0) / (_LENGTH * spacing)
    axes.quiver(*shown[:, [0, 1, 3, 4]].T, scale=scale, width=0.11 * spacing, **_STYLE)


def _in_squares(rows: np.ndarray, spacing: float) -> np.ndarray:
    """Return the row of the nearest point in each square of a grid over the picture."""
    rows = rows[np.argsort(-rows[:, 2], kind="stable")]
    return rows[np.unique(rows[:, :2] // spacing, axis=0, return_index=True)[1]]


def _on_triangles(corners: np.ndarray, spacing: float) -> np.ndarray:
    """Interpolate (T, 3, 6) rows at a grid over the picture, each in the nearest triangle there."""
    sides = corners[:, 1:] - corners[:, :1]
    is_seen = np.abs(np.linalg.det(sides[..., :2])) > 1e-12 * spacing**2
    corners, sides = corners[is_seen], sides[is_seen]
    found = [np.empty((0, 6))]
    if not len(corners):
        return found[0]
    inverse, heights = np.linalg.inv(sides[..., :2]), corners[..., 1]
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    for number, y in enumerate(np.arange(low[1] + spacing / 2, high[1], spacing)):
        cut = np.flatnonzero((heights.min(axis=1) <= y) & (y <= heights.max(axis=1)))
        for x in np.arange(low[0] + spacing * (0.25 + number % 2 / 2), high[0], spacing):
            weights = np.einsum("ta,tab->tb", [x, y] - corners[cut, 0, :2], inverse[cut])
            inside = (weights.min(axis=1) >= 0) & (weights.sum(axis=1) <= 1)
            hit = cut[inside]
            rows = corners[hit, 0] + np.einsum("tb,tbk->tk", weights[inside], sides[hit])
            found.append(rows[np.argsort(rows[:, 2])[-1:]])
    return np.concatenate(found)
