"""Drawing values on a surface, a curve or a cloud."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from pdebench.drawing.arrows import draw_arrows
from pdebench.drawing.projection import VIEW, brightness, projected, seen_from, subdivide_cells
from pdebench.support.errors import InputError

#: More dots than this take long to draw and hide one another.
_MOST_DOTS = 200_000
#: The margin of a bare panel, as a share of the shape's size: enough for thick lines and dots.
_MARGIN = 0.04


def draw_field(
    figure: Figure,
    position: SubplotSpec | tuple[int, int, int],
    points: np.ndarray,
    cells: np.ndarray | None,
    values: np.ndarray,
    *,
    title: str = "",
    limits: tuple[float, float] | None = None,
    view: tuple[float, float] | None = None,
    cmap: str | Colormap | None = None,
    arrows: np.ndarray | None = None,
    bare: bool = False,
) -> Axes:
    """Add a panel to a figure that shows a field on a surface, a curve or a point cloud.

    The panel has a colour bar. Points on a line are drawn as a graph of the values. Points
    that vary in more than three coordinates are projected on their first three principal axes.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure to draw on.
    position : (int, int, int) or matplotlib.gridspec.SubplotSpec
        The panel's place, as (rows, columns, index) or as a cell of a grid.
    points : (N, n) ndarray
        The coordinates.
    cells : (T, 3) or (E, 2) ndarray of int, or None
        Triangles or segments, as indices into `points`. With None, the points are drawn as dots.
    values : (N,) ndarray
        The field at the points. NaN is drawn grey.
    title : str, default ""
        The panel's title.
    limits : (float, float), optional
        The ends of the colour scale; by default the range of the finite values.
    view : (float, float), optional
        The elevation and azimuth of a 3D panel in degrees; by default (25, -60). Points in 3D
        with a constant coordinate are drawn in the plane unless a view is given.
    cmap : str or matplotlib.colors.Colormap, optional
        The colour map; by default viridis.
    arrows : (N, n) ndarray, optional
        A vector field, which is drawn over the colours as evenly spaced arrows on the visible side.
        The shape is then projected on plane axes, which are hidden.
    bare : bool, default False
        Whether to leave out the colour bar, and to project the shape on hidden plane axes. Panels
        with the same limits of x and y then have the same scale.

    Returns
    -------
    matplotlib.axes.Axes
        The panel's axes.

    Examples
    --------
    >>> import numpy as np, pdebench
    >>> from matplotlib.figure import Figure
    >>> points, triangles = np.eye(3), np.array([[0, 1, 2]])
    >>> pdebench.draw_field(Figure(), (1, 1, 1), points, triangles, points[:, 0]).name
    '3d'
    """
    values = np.asarray(values, dtype=np.float64)
    scale = color_scale(color_limits(values) if limits is None else limits, cmap)
    is_plane = bare or arrows is not None
    axes = draw_panel(figure, position, points, cells, values, scale, view, is_plane)
    if arrows is not None:
        seen, vectors = _as_seen(np.asarray(points, float), np.asarray(arrows, float), view)
        draw_arrows(axes, seen, cells, vectors)
    axes.set_title(title)
    if not bare:
        figure.colorbar(scale, ax=axes, shrink=0.7, pad=0.1 if axes.name == "3d" else 0.04)
    return axes


def _as_seen(
    points: np.ndarray, vectors: np.ndarray, view: tuple[float, float] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points and vectors (N, 3) of a bare panel: right, up and toward the viewer."""
    if vectors.shape != points.shape:
        raise InputError(f"the arrows have shape {vectors.shape}, and the points {points.shape}")
    shown = projected(points, keep_flat=view is not None)[0]
    linear = np.linalg.lstsq(points - points.mean(axis=0), shown - shown.mean(axis=0))[0]
    both = np.array([shown, vectors @ linear if shown.shape != points.shape else vectors])
    if shown.shape[1] == 3:
        return tuple(seen_from(both, view or VIEW))
    return tuple(np.pad(both, ((0, 0), (0, 0), (0, 3 - shown.shape[1]))))


def color_scale(
    limits: tuple[float, float], cmap: str | Colormap | None = None, log: bool = False
) -> ScalarMappable:
    """Map the range `limits` to colours, evenly in the logarithm with `log`, and NaN to grey."""
    palette = colormaps.get_cmap(cmap or "viridis").with_extremes(bad="0.6")
    return ScalarMappable((LogNorm if log else Normalize)(*limits), palette)


def draw_panel(
    figure: Figure,
    position: SubplotSpec | tuple[int, int, int],
    points: np.ndarray,
    cells: np.ndarray | None,
    values: np.ndarray,
    scale: ScalarMappable,
    view: tuple[float, float] | None = None,
    bare: bool = False,
) -> Axes:
    """Add the panel of `draw_field`, without a title or a colour bar.

    A `bare` panel hides its axes, and is filled by the geometry as it is seen from `view`.
    """
    points, labels = projected(np.asarray(points, dtype=np.float64), keep_flat=view is not None)
    place = position if isinstance(position, tuple) else (position,)
    if bare and len(labels) == 3:
        axes = figure.add_subplot(*place)
        _draw_projection(axes, points, cells, values, scale, view or VIEW)
        return axes
    axes = figure.add_subplot(*place, projection="3d" if len(labels) == 3 else None)
    if len(labels) == 3:
        _draw_in_space(axes, points, cells, values, scale, view or VIEW)
    elif len(labels) == 2:
        _draw_in_plane(axes, points, cells, values, scale)
        axes.set_aspect("equal")
    else:
        _draw_in_plane(axes, np.column_stack([points, values]), cells, values, scale)
    axes.set(**dict(zip(("xlabel", "ylabel", "zlabel"), labels, strict=False)))
    if bare and len(labels) > 1:
        axes.set_axis_off()
    return axes


def color_limits(values: np.ndarray) -> tuple[float, float]:
    """The range of the finite values, widened if they are constant up to rounding."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    if high - low > 1e-12 * max(abs(low), abs(high)):
        return low, high
    margin = 0.05 * abs(low) or 1.0
    return low - margin, high + margin


def _draw_in_plane(
    axes: Axes,
    points: np.ndarray,
    cells: np.ndarray | None,
    values: np.ndarray,
    scale: ScalarMappable,
) -> None:
    if cells is None:
        _scatter(axes, points, values, scale)
    elif cells.shape[1] == 3:
        triangulation = Triangulation(points[:, 0], points[:, 1], cells)
        mesh = axes.tripcolor(triangulation, values, shading="gouraud")
        mesh.set(norm=scale.norm, cmap=scale.cmap, rasterized=True)
    else:
        pieces, means = subdivide_cells(points, cells, values)
        colors = scale.to_rgba(means)
        axes.add_collection(LineCollection(list(pieces), colors=colors, lw=3, capstyle="round"))
        axes.autoscale_view()


def _shaded_pieces(
    points: np.ndarray,
    cells: np.ndarray,
    values: np.ndarray,
    scale: ScalarMappable,
    view: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of the subdivided cells in space, and their colours."""
    pieces, means = subdivide_cells(points, cells, values)
    colors = scale.to_rgba(means)
    if cells.shape[1] == 3:
        colors[:, :3] *= brightness(pieces, view)[:, None]
    return pieces, colors


def _draw_projection(
    axes: Axes,
    points: np.ndarray,
    cells: np.ndarray | None,
    values: np.ndarray,
    scale: ScalarMappable,
    view: tuple[float, float],
) -> None:
    """Draw points in space on plane axes, whose limits are those of the projected shape.

    3D axes are sized for the bounding box instead, and cut off a shape that is enlarged.
    """
    seen = seen_from(points, view)
    if cells is None:
        _scatter(axes, seen[:, :2], values, scale, depth=seen[:, 2])
    else:
        pieces, colors = _shaded_pieces(points, cells, values, scale, view)
        pieces = seen_from(pieces, view)
        order = np.argsort(pieces[..., 2].mean(axis=1))
        outlines, colors = pieces[order, :, :2], colors[order]
        shape: Collection
        if cells.shape[1] == 3:
            shape = PolyCollection(list(outlines), facecolors=colors, lw=0, antialiased=False)
            shape.set_rasterized(True)
        else:
            shape = LineCollection(list(outlines), colors=colors, lw=3, capstyle="round")
        axes.add_collection(shape, autolim=False)
    margin = _MARGIN * np.ptp(seen[:, :2], axis=0).max() or 1.0
    low, high = seen.min(axis=0) - margin, seen.max(axis=0) + margin
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()


def _draw_in_space(
    axes: Axes3D,
    points: np.ndarray,
    cells: np.ndarray | None,
    values: np.ndarray,
    scale: ScalarMappable,
    view: tuple[float, float],
) -> None:
    """Draw shaded triangles, segments or dots in orthographic projection, with equal scales."""
    if cells is None:
        _scatter(axes, points, values, scale)
    else:
        pieces, colors = _shaded_pieces(points, cells, values, scale, view)
        if cells.shape[1] == 3:
            shape = Poly3DCollection(pieces, facecolors=colors, lw=0, antialiased=False)
            shape.set_rasterized(True)
        else:
            shape = Line3DCollection(pieces, colors=colors, lw=3, capstyle="round")
        axes.add_collection3d(shape)
    center, extent = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
    extent = 1.04 * np.maximum(extent, 0.1 * extent.max() or 1.0)
    low, high = center - extent / 2, center + extent / 2
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    shares = extent / extent.max()
    axes.set_box_aspect(tuple(shares), zoom=0.9)
    axes.set_proj_type("ortho")
    axes.view_init(*view)
    for axis, share in zip((axes.xaxis, axes.yaxis, axes.zaxis), shares, strict=True):
        axis.set_major_locator(MaxNLocator(max(2, round(4 * share))))


def _scatter(
    axes: Any,
    points: np.ndarray,
    values: np.ndarray,
    scale: ScalarMappable,
    depth: np.ndarray | None = None,
) -> None:
    """Draw the points on 2D or 3D axes, as dots that roughly fill the panel.

    Dots of greater `depth` are nearer to the viewer, and cover the others.
    """
    shown = np.random.default_rng(0).permutation(len(points))[:_MOST_DOTS]
    if depth is not None:
        shown = shown[np.argsort(depth[shown])]
    area = axes.bbox.width * axes.bbox.height * (72 / axes.figure.dpi) ** 2  # in square points
    size = float(np.clip(1.5 * area / len(shown), 1, 60))
    colors = scale.to_rgba(values[shown])
    style = {"depthshade": False} if points.shape[1] == 3 else {}
    axes.scatter(*points[shown].T, c=colors, s=size, linewidths=0, rasterized=True, **style)
