"""Repairs correct what is broken, at any scale, and leave the rest unchanged."""

import numpy as np
import pytest

from files_helpers import areas, as_set, components, edge_uses, noted, sheet, sphere
from pdebench.geometry.repair.merging import may_repeat
from pdebench.geometry.repair.shape import build_geometry
from pdebench.geometry.repair.slivers import is_flat, remove_slivers
from pdebench.support.errors import InputError

POINTS, FACES = sphere()
PLACEMENTS = [(1, 0), (1e-6, 0), (1e6, 0), (1, 1e6)]


def jittered(points, random):
    """Each coordinate moved by at most one unit in its last place."""
    away = random.choice([-np.inf, np.inf], points.shape).astype(points.dtype)
    return np.where(random.random(points.shape) < 0.5, np.nextafter(points, away), points)


@pytest.mark.parametrize(
    ("scale", "shift", "dtype"),
    [(*place, "f8") for place in PLACEMENTS] + [(1e-6, 0, "f4"), (1, 0, "f4"), (100, 1e6, "f4")],
)
def test_a_triangle_soup_is_welded(scale, shift, dtype):
    corners = (POINTS[FACES].reshape(-1, 3) * scale + shift).astype(dtype)
    soup = jittered(corners, np.random.default_rng(0))
    geometry = build_geometry(soup, np.arange(len(soup)).reshape(-1, 3))
    assert (len(geometry.points), len(geometry.cells)) == (len(POINTS), len(FACES))
    assert (edge_uses(geometry.cells) == 2).all()
    np.testing.assert_allclose(geometry.points[geometry.index], soup, atol=0.01 * scale)


@pytest.mark.parametrize(("scale", "shift"), PLACEMENTS)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_copies_in_a_cloud_are_merged(scale, shift, dtype):
    points = (POINTS * scale * (1e3 if shift and dtype == "f4" else 1) + shift).astype(dtype)
    cloud = np.vstack([points, points[:5], jittered(points[5:20], np.random.default_rng(0))])
    geometry = build_geometry(cloud, fields={"row": np.arange(80)})
    np.testing.assert_array_equal(geometry.points, points)
    assert geometry.index.tolist() == [*range(60), *range(20)]
    assert geometry.fields["row"].tolist() == list(range(60))
    assert noted(geometry, "Merged 20 duplicate points") and noted(geometry, "differ in row")


@pytest.mark.parametrize(("dimension", "dtype"), [(2, "f8"), (3, "f4")])
def test_close_points_of_a_large_random_cloud_stay_apart(dimension, dtype):
    points = np.random.default_rng(1).normal(size=(50_000, dimension))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    assert len(build_geometry(points.astype(dtype)).points) == len(points)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_poles_and_seam_of_a_grid_are_merged(dtype):
    grid, quads = sheet(50)
    polar, around = (grid[:, :2] * [np.pi / 49, 2 * np.pi / 49]).astype(dtype).T
    radius = np.sin(polar)
    points = np.column_stack([radius * np.cos(around), radius * np.sin(around), np.cos(polar)])
    mesh = build_geometry(points, quads)
    assert len(build_geometry(points).points) == len(mesh.points) == 48 * 49 + 2
    assert (edge_uses(mesh.cells) == 2).all()


def test_closed_surfaces_stay_apart_however_near():
    mirrored = 2 * POINTS[0] * (1 + 1e-12) - POINTS
    geometry = build_geometry(np.vstack([POINTS, mirrored]), np.vstack([FACES, FACES + 60]))
    assert (len(geometry.points), components(geometry), geometry.notes) == (120, 2, [])


def test_open_sheets_with_short_decimals_stay_apart():
    points, quads = sheet(12)
    points = np.vstack([points / 10, points / 10 + [0, 0, 0.0001]]).round(4)
    geometry = build_geometry(points, np.vstack([quads, quads + 144]))
    assert (len(geometry.points), components(geometry)) == (288, 2)
    assert noted(geometry, "Left 88 boundary vertices apart")


def test_a_strongly_graded_mesh_is_left_alone():
    points, quads = sheet(30)
    radius, angle = 0.5 ** points[:, 0], points[:, 1] / 10
    geometry = build_geometry(
        np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]), quads
    )
    assert (len(geometry.points), len(geometry.cells)) == (900, 2 * len(quads))


@pytest.mark.parametrize(
    ("store", "expected"),
    [
        (lambda p: p, 2.0**-54),
        (lambda p: p.astype("f4"), 2.0**-25),
        (lambda p: p.astype("f4").astype("f8"), 2.0**-25),
        (lambda p: p.astype("f4").astype(str).astype("f8"), 2.0**-25),
        (lambda p: p.round(4), 5e-5),
        (lambda p: np.char.mod("%.6g", 500 * p).astype("f8"), 5e-4),
        (lambda p: sheet(12)[0] / 10, 2.0**-53),
        (lambda p: sheet(12)[0] + 1e6, 2.0**-34),
    ],
)
def test_resolution_is_the_rounding_of_the_stored_numbers(store, expected):
    assert build_geometry(store(POINTS)).resolution == pytest.approx(expected, rel=1e-6, abs=0)


def test_coarse_rounding_is_noted():
    assert noted(build_geometry((POINTS + 1e6).astype("f4"), FACES), "limits the accuracy")


def test_unused_vertices_and_needless_triangles_are_set_aside():
    points = np.vstack([[9, 9, 9], POINTS])
    faces = np.vstack([FACES + 1, FACES[:2, ::-1] + 1, [[0, 0, 1]]])
    geometry = build_geometry(points, faces, {"x coordinate": points[:, 0], "lambda": points})
    assert as_set(geometry.cells) == as_set(FACES) and len(geometry.cells) == len(FACES)
    assert geometry.index.tolist() == list(range(-1, 60))
    np.testing.assert_array_equal(geometry.fields["x_coordinate"], POINTS[:, 0])
    np.testing.assert_array_equal(geometry.fields["lambda_2"], POINTS[:, 2])
    for words in ["1 unused vertex", "1 zero-area triangle", "2 repeated triangles"]:
        assert noted(geometry, words)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("along", [[0.4], [0.2, 0.5, 0.7], [0.0], [1e-13]])
def test_setting_slivers_aside_opens_no_boundary(along, dtype):
    (a, b, c), new = FACES[0], list(range(60, 60 + len(along)))
    points = np.vstack([POINTS, POINTS[a] + np.outer(along, POINTS[b] - POINTS[a])])
    steps = list(zip([a, *new], [*new, b], strict=True))
    faces = [*FACES[1:], *[[p, q, c] for p, q in steps], *[[a, q, p] for p, q in steps[1:]]]
    geometry = build_geometry(points.astype(dtype), faces)
    assert (edge_uses(geometry.cells) == 2).all()
    assert areas(geometry).min() > 1e-3
    assert areas(geometry).sum() == pytest.approx(areas(build_geometry(POINTS, FACES)).sum())
    assert noted(geometry, "zero-area")


def test_a_dangling_sliver_leaves_the_mesh_as_it_was():
    a, b, _ = FACES[0]
    geometry = build_geometry([*POINTS, (POINTS[a] + POINTS[b]) / 2], [*FACES, [a, 60, b]])
    assert as_set(geometry.cells) == as_set(FACES) and geometry.index[60] == -1


def test_non_manifold_edges_are_counted_and_named():
    points = [[0, 0, 0], [2, 0, 0], [0, 1, 0], [0, 0, 1], [0, -1, 0]]
    geometry = build_geometry(points, [[0, 1, 2], [0, 1, 3], [1, 0, 4]])
    assert noted(geometry, "1 non-manifold edge") and noted(geometry, "1-2 at (1, 0, 0)")


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("corners", [4, 5, 8, 40])
def test_non_convex_polygons_keep_their_area_however_they_are_listed(corners):
    random = np.random.default_rng(corners)
    rotation = np.linalg.qr(random.normal(size=(3, 3)))[0]
    for _ in range(10):
        angle = 2 * np.pi * (np.arange(corners) + 0.9 * random.random(corners)) / corners
        ring = random.uniform(0.1, 1, corners) * np.exp(1j * angle)
        points = np.column_stack([ring.real, ring.imag, 0 * angle]) @ rotation
        geometry = build_geometry(points, [range(corners)])
        assert areas(geometry).sum() == pytest.approx(
            (ring.conj() * np.roll(ring, -1)).imag.sum() / 2
        )
        backwards = build_geometry(points, [np.roll(np.arange(corners), 2)[::-1]])
        assert as_set(backwards.cells) == as_set(geometry.cells)


def test_square_quads_are_cut_alike_at_any_scale_and_winding():
    points, quads = sheet()
    expected = as_set(build_geometry(points, quads).cells)
    assert as_set(build_geometry(points * 1e-3 + 1e6, quads[:, ::-1]).cells) == expected


def test_a_polyline_is_closed_and_its_branches_named():
    points = [[0, 0], [1, 0], [1, 1], [1e-13, 0], [2, 2]]
    geometry = build_geometry(points, [[0, 1], [1, 2], [2, 3], [2, 1], [4, 4], [2, 4]])
    assert geometry.cells.tolist() == [[0, 1], [1, 2], [2, 0], [2, 3]]
    assert noted(geometry, "1 branch point") and noted(geometry, "1 zero-length segment")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((POINTS[:, 0],), "shape"),
        ((POINTS.T,), "each row is one point"),
        (([[0, 1], [2]],), "same number"),
        ((POINTS * 1j,), "real numbers"),
        ((POINTS * 1e200,), "limit"),
        ((np.ones((9, 3)),), "too few points"),
        ((POINTS, FACES + 1), "index 60 is out of range"),
        ((POINTS, FACES + 0.5), "not a valid index|whole"),
        ((POINTS, [0, 1, 2]), "rows"),
        ((POINTS, [[0, 0, 1]]), "every triangle has zero area"),
        (([[0, 0], [1, 1], [2, 2]], [[0, 1, 2]]), "every triangle has zero area"),
        ((POINTS, [np.arange(6000) % 60]), "limit of 5,000"),
        ((POINTS, None, {"f": [1, 2]}), "field 'f'"),
    ],
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        build_geometry(*arguments)


@pytest.mark.parametrize("scale", [1e-40, 1, 1e40])
def test_the_quick_bound_misses_no_flat_triangle(scale):
    random = np.random.default_rng(0)
    ends = random.normal(size=(2, 2000, 3))
    offsets = random.normal(size=(2000, 3)) * 10 ** random.uniform(-5, -3, (2000, 1))
    middles = ends[0] + random.random((2000, 1)) * (ends[1] - ends[0]) + offsets
    points = scale * np.vstack([*ends, middles])
    triangles = random.permuted(np.arange(6000).reshape(3, -1).T, axis=1)
    flat = is_flat(points, triangles, resolution=scale)
    assert 500 < flat.sum() < 1900
    np.testing.assert_array_equal(
        remove_slivers(points, triangles, scale)[1], np.flatnonzero(~flat)
    )


def test_the_hash_tells_mirror_images_from_repeats():
    grid = np.indices((9, 9, 9)).reshape(3, -1) - 4.0
    assert not may_repeat(grid)
    assert may_repeat(np.c_[grid, grid[:, 100]])
