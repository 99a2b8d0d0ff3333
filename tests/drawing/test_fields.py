"""`draw_field`: where each value is drawn, and in which colour."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from pdebench import draw_field
from pdebench.drawing.fields import color_scale, draw_panel
from pdebench.drawing.projection import VIEW

SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])


def drawn(points, cells, values, **options):
    return draw_field(Figure(figsize=(2, 2), dpi=60), (1, 1, 1), points, cells, values, **options)


def test_triangles_are_coloured_by_the_field_within_the_limits():
    axes = drawn(SQUARE, TRIANGLES, SQUARE[:, 0], cmap="gray", limits=(0, 2))
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, 0] / 255
    columns, rows = axes.transData.transform([(0.2, 0.5), (0.8, 0.5)]).astype(int).T
    assert pixels[rows, columns] == pytest.approx([0.1, 0.4], abs=0.02)


def test_nan_is_grey_and_does_not_affect_the_colour_bar():
    axes = drawn(SQUARE, None, [2, np.nan, 5, 3], title="u")
    (dots,) = axes.collections
    colors = dict(zip(map(tuple, dots.get_offsets().tolist()), dots.get_facecolors(), strict=True))
    assert colors[1, 0] == pytest.approx([0.6, 0.6, 0.6, 1])
    assert (axes.get_title(), axes.figure.axes[1].get_ylim()) == ("u", (2, 5))


def test_a_constant_field_gets_a_colour_bar_around_its_value():
    axes = drawn(SQUARE, None, 2 + 1e-15 * SQUARE[:, 0])
    assert axes.figure.axes[1].get_ylim() == pytest.approx((1.9, 2.1))


def test_points_on_a_line_are_drawn_as_a_graph():
    (dots,) = drawn(np.array([[0.0], [1], [2]]), None, [0, 1, 4]).collections
    assert sorted(dots.get_offsets().tolist()) == [[0, 0], [1, 1], [2, 4]]


def test_a_flat_surface_is_drawn_in_3d_only_if_a_view_is_given():
    points = np.column_stack([SQUARE, np.ones(4)])
    assert drawn(points, None, SQUARE[:, 0]).name == "rectilinear"
    axes = drawn(points, None, SQUARE[:, 0], view=(10, 70))
    assert (axes.name, axes.elev, axes.azim) == ("3d", 10, 70)


def bare_pixels(points, cells, values, view):
    """The gray levels of a bare panel that is the middle third of its figure, from 0 to 1."""
    figure = Figure(figsize=(3, 3), dpi=60)
    grid = figure.add_gridspec(3, 3, left=0, right=1, bottom=0, top=1, wspace=0, hspace=0)
    draw_panel(figure, grid[1, 1], points, cells, values, color_scale((0, 2), "gray"), view, True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., 0] / 255


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("view", [VIEW, (80, 45), (-10, 170)])
@pytest.mark.parametrize("extent", [(1, 1, 1), (6, 3, 1), (1, 9, 0.1), (1, 1, 7)])
def test_a_bare_panel_is_filled_by_the_whole_shape(extent, view):
    corners = np.array([(x, y, z) for x in (0, 1) for y in (0, 1) for z in (0, 1)]) * extent
    pixels = bare_pixels(corners, ConvexHull(corners).simplices, np.zeros(8), view)
    inked = np.argwhere(pixels < 0.5)
    assert inked.min() > 60 and inked.max() < 119 and np.ptp(inked, axis=0).max() > 50


@pytest.mark.long
@pytest.mark.parametrize("cells", [np.vstack([TRIANGLES, TRIANGLES + 4]), None])
def test_the_nearer_sheet_of_a_bare_panel_hides_the_farther(cells):
    sheets = np.vstack([np.column_stack([SQUARE, np.full(4, height)]) for height in (0, 1)])
    darkest = [bare_pixels(sheets, cells, sheets[:, 2], (up, 0)).min() for up in (90, -90)]
    assert darkest[0] > 0.2 and darkest[1] < 0.05


def _arrows(axes):
    (quiver,) = [item for item in axes.collections if hasattr(item, "U")]
    return np.c_[quiver.X, quiver.Y], np.c_[quiver.U, quiver.V]


@pytest.mark.parametrize("has_cells", [True, False])
def test_arrows_are_those_of_the_near_side(has_cells):
    points = np.random.default_rng(0).standard_normal((3000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    cells = ConvexHull(points).simplices if has_cells else None
    spin = np.cross([0, 0, 1], points)  # seen from +x, the near side moves right, by x
    places, vectors = _arrows(drawn(points, cells, points[:, 0], arrows=spin, view=(0, 0)))
    inner = np.linalg.norm(places, axis=1) < 0.8
    assert inner.sum() > 50
    depth = np.sqrt(1 - (places[inner] ** 2).sum(axis=1))
    assert np.allclose(vectors[inner], np.c_[depth, 0 * depth], atol=0.02)


def test_arrows_of_a_flat_shape_in_space_and_a_bare_panel():
    points = np.insert(SQUARE, 1, 5.0, axis=1)
    axes = drawn(points, TRIANGLES, SQUARE[:, 0], arrows=np.tile([1.0, 0, 2], (4, 1)), bare=True)
    assert np.allclose(_arrows(axes)[1], [1, 2])
    assert axes.figure.axes == [axes]
