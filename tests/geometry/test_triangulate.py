"""`pdebench.triangulate` on surfaces whose topology and area are known."""

import numpy as np
import pytest

import pdebench
from pdebench.geometry.meshes import cell_volumes, edge_counts
from pdebench.geometry.triangulation.trimming import _measures

TURN = 2 * np.pi


def grid(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes)).astype(float)


def circle(count):
    return np.arange(count) * TURN / count


def sphere(count=600):
    points = np.random.default_rng(1).standard_normal((count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def embedded(points, n=3):
    rotation = np.linalg.qr(np.random.default_rng(2).standard_normal((n, n)))[0]
    return points @ rotation[: points.shape[1]]


def surfaces():
    """Yield the name, points, Euler characteristic, number of open edges and area (or None)."""
    square = grid(range(15), range(15))
    yield "plane", square, 1, 56, 196
    yield "R20", embedded(square, 20), 1, 56, 196
    yield "sheared", embedded(square @ [[1, 0], [0.6, 1]]), 1, 56, 196
    yield "stretched", embedded(grid(range(60), range(0, 40, 4))), 1, 136, 59 * 36
    yield "sheets", grid(range(15), range(15), [0, 4]), 2, 112, 392
    yield "thin-box", grid(range(15), range(15), [0, 1.5]), 2, 0, 392 + 56 * 1.5
    yield "hole", square[abs(square - 7).max(axis=1) > 2], 0, 80, None
    yield "random", sphere(), 2, 0, None
    yield "far", sphere() + 1e7, 2, 0, None
    yield "tiny", sphere() * 1e-12, 2, 0, None
    yield "rounded", sphere().round(2), 2, 0, None
    yield "noisy", sphere() + np.random.default_rng(3).normal(0, 0.02, (600, 3)), 2, 0, None
    yield "parts", np.r_[sphere(), sphere(200) + 3], 4, 0, None
    u, v = grid(circle(40), np.linspace(0, np.pi, 21)[1:-1]).T
    rings = np.c_[np.cos(u) * np.sin(v), np.sin(u) * np.sin(v), np.cos(v)]
    yield "poles", np.r_[rings, [[0, 0, 1], [0, 0, -1]]], 2, 0, None
    u, v = grid(circle(30), np.linspace(0, 2, 10)).T
    yield "cylinder", np.c_[np.cos(u), np.sin(u), v], 0, 60, 120 * np.sin(np.pi / 30)
    u, v = grid(circle(24), np.linspace(0, 2, 8)).T
    yield "coarse-tube", np.c_[np.cos(u), np.sin(u), v], 0, 48, None
    block = grid(*[range(11)] * 3)
    on_faces = abs(block - 5).max(axis=1) == 5
    yield "cube", embedded(block[on_faces]), 2, 0, 600
    notch = block[:, :2].min(axis=1)
    yield "L-prism", block[(notch == 5) | (on_faces & (notch < 5))], 2, 0, 550
    u, v = grid(circle(60), np.linspace(-0.4, 0.4, 9)).T
    r = 1 + v * np.cos(u / 2)
    yield "Moebius", np.c_[r * np.cos(u), r * np.sin(u), v * np.sin(u / 2)], 0, 120, None
    u, v = grid(circle(48), circle(20)).T
    r, s = 2 + np.cos(v), np.sin(v)
    klein = np.c_[r * np.cos(u), r * np.sin(u), s * np.cos(u / 2), s * np.sin(u / 2)]
    yield "Klein", klein, 0, 0, None


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("surface", list(surfaces()), ids=lambda surface: surface[0])
@pytest.mark.filterwarnings("ignore:.*2 parts")
def test_topology_area_and_orientation(surface):
    name, points, euler, open_edges, area = surface
    triangles = pdebench.triangulate(points)
    sides = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    edges, uses = np.unique(np.sort(sides), axis=0, return_counts=True)
    used = len(np.unique(triangles))
    assert uses.max() == 2
    assert used == len(np.unique(points, axis=0))
    assert used - len(edges) + len(triangles) == euler
    if name == "hole":  # each of the hole's four corners may be cut by a triangle
        assert open_edges - 4 <= (uses == 1).sum() <= open_edges
    else:
        assert (uses == 1).sum() == open_edges
    assert (len(np.unique(sides, axis=0)) == len(sides)) == (name not in ("Moebius", "Klein"))
    if area:
        spans = points[triangles[:, 1:]] - points[triangles[:, :1]]
        assert np.sqrt(abs(np.linalg.det(spans @ spans.mT))).sum() / 2 == pytest.approx(area)


def test_the_mesh_does_not_depend_on_numbering_or_orientation():
    u, v = np.random.default_rng(5).uniform(0, TURN, (2, 450))
    points = np.c_[(2 + np.cos(v)) * np.cos(u), (2 + np.cos(v)) * np.sin(u), np.sin(v)]
    order = np.random.default_rng(6).permutation(len(points))
    meshes = pdebench.triangulate(points), order[pdebench.triangulate(embedded(points[order]))]
    plain, changed = (set(map(frozenset, triangles.tolist())) for triangles in meshes)
    assert plain == changed


def test_marked_reentrant_corner():
    points = grid(range(13), range(13))
    points = points[points.min(axis=1) <= 6]
    marks = (abs(points - 6).max(axis=1) == 6) | (points.min(axis=1) == 6)
    assert len(pdebench.triangulate(points, marks)) == 2 * 108


@pytest.mark.parametrize("shear", [0.6, 1.3, 2.3])
def test_a_sheared_grid_is_filled_up_to_its_marked_boundary(shear):
    """Without marks, its long sides could as well be steps."""
    square = grid(range(15), range(15))
    marks = abs(square - 7).max(axis=1) == 7
    assert len(pdebench.triangulate(embedded(square @ [[1, 0], [shear, 1]]), marks)) == 2 * 196


def test_close_sheets_with_marked_edges_stay_apart():
    points = grid(range(15), range(15), [0, 1.5])
    triangles = pdebench.triangulate(points, abs(points[:, :2] - 7).max(axis=1) == 7)
    assert len(triangles) == 4 * 196
    assert not np.ptp(points[triangles, 2], axis=1).any()


def test_duplicates_are_unused_and_normals_point_outward():
    points = np.r_[sphere(), sphere()[:50]]
    triangles = pdebench.triangulate(points)
    assert triangles.shape == (1196, 3)
    assert (np.linalg.det(points[triangles]) > 0).all()


def test_closed_curve_in_any_order():
    order = np.random.default_rng(4).permutation(50)
    segments = pdebench.triangulate(np.c_[np.cos(circle(50)), np.sin(circle(50))][order], dim=1)
    assert len(segments) == 50
    assert set(abs(np.diff(order[segments])).ravel()) == {1, 49}


@pytest.mark.parametrize("count", [3, 4])
def test_few_points(count):
    assert len(pdebench.triangulate(grid([0, 1], [0, 1])[:count])) == count - 2


@pytest.mark.parametrize(
    "points",
    [np.ones((9, 3)), np.outer(range(30), [1, 2, 3]), np.full((9, 3), np.nan), np.arange(9)],
    ids=["equal", "collinear", "nan", "vector"],
)
def test_bad_points_are_refused(points):
    with pytest.raises(pdebench.InputError):
        pdebench.triangulate(points)


@pytest.mark.parametrize("growth", [1.4, 2])
def test_the_coarse_rim_of_a_graded_disc_is_not_taken_for_a_gap(growth):
    """Rings of points whose spacing is 1 up to the radius 12, and then grows from ring to ring."""
    steps = np.r_[np.ones(12), growth ** np.arange(1, 4)]
    rings = [
        radius * np.exp(1j * circle(round(TURN * radius / step)))
        for radius, step in zip(np.cumsum(steps), steps, strict=True)
    ]
    z = np.concatenate([[0], *rings])
    assert len(pdebench.triangulate(np.c_[z.real, z.imag])) == 2 * len(z) - len(rings[-1]) - 2


@pytest.mark.filterwarnings("error")
def test_points_that_differ_by_round_off_count_once():
    points = sphere(1500)
    triangles = pdebench.triangulate(np.r_[points, points * (1 + 1e-15)])
    assert np.array_equal(triangles, pdebench.triangulate(points))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_a_torus_whose_seams_come_twice_is_closed(precision):
    u, v = grid(np.linspace(0, TURN, 61), np.linspace(0, TURN, 31)).T.astype(precision)
    points = np.c_[(2 + np.cos(v)) * np.cos(u), (2 + np.cos(v)) * np.sin(u), np.sin(v)]
    triangles = pdebench.triangulate(points)
    assert len(triangles) == 2 * 60 * 30
    assert (edge_counts(triangles)[1] == 2).all()


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_a_scale_that_would_overflow_is_refused(scale):
    with pytest.raises(pdebench.InputError, match="limit"):
        pdebench.triangulate(scale * sphere())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e45, 1e-45])
def test_a_scale_near_the_limits_changes_nothing(scale):
    assert len(pdebench.triangulate(scale * sphere())) == 1196


def test_the_coarse_faces_of_a_graded_grid_are_no_holes():
    """A frame of spacing 1 surrounds a grid of spacing 8. With nothing inside, it has a hole."""
    points = grid(range(-20, 21), range(-20, 21))
    on_frame, on_coarse_grid = abs(points).max(axis=1) >= 16, (points % 8 == 0).all(axis=1)
    for cloud, area in (
        (points[on_frame | on_coarse_grid], 40**2),
        (points[on_frame], 40**2 - 32**2),
    ):
        assert cell_volumes(cloud, pdebench.triangulate(cloud)).sum() == pytest.approx(area)


def test_the_concave_corner_of_a_grid_is_not_cut():
    points = grid(range(13), range(13))
    assert len(pdebench.triangulate(points[points.min(axis=1) <= 6])) == 2 * 108


def test_a_solid_is_not_silently_taken_for_a_surface():
    with pytest.warns(UserWarning) as caught:
        pdebench.triangulate(np.random.default_rng(0).random((1500, 3)), denoise=False)
    text = " ".join(str(warning.message) for warning in caught)
    assert "handles" in text
    assert "times the area" in text


def test_parts_that_faces_without_points_might_join_get_a_warning():
    with pytest.warns(UserWarning, match="may be far off.*2 parts"):
        pdebench.triangulate(grid(range(15), range(15), [0, 4]))


def test_a_channel_that_is_four_spacings_wide_is_opened_among_random_points():
    """The channel is 0.7 long, and lies along x = 0.5."""
    depths = []
    for points in np.random.default_rng(0).random((5, 2500, 2)):
        points = points[(abs(points[:, 0] - 0.5) > 0.04) | (points[:, 1] > 0.7)]
        x, y = points[pdebench.triangulate(points)].T
        depths.append(y[:, (x.min(axis=0) < 0.5) & (x.max(axis=0) > 0.5)].mean(axis=0).min())
    assert np.median(depths) > 0.6


@pytest.mark.long
def test_points_of_high_dimension_are_refused_as_a_surface():
    with pytest.raises(pdebench.InputError, match="span no surface"):
        pdebench.triangulate(np.random.default_rng(0).normal(size=(500, 50)))


def test_a_needle_whose_area_rounds_to_zero_has_a_finite_radius():
    """Smoothing can move the two sides of a thin part onto one another, and so make needles."""
    tips = np.random.default_rng(0).normal(size=(200, 3))
    shifts = 3e-9 * np.cross(tips, [0, 0, 1])
    points = np.r_[0 * tips, tips - shifts, tips + shifts]
    radii = _measures(points, np.arange(600).reshape(3, 200).T.copy())[0]
    assert np.isfinite(radii).all()
