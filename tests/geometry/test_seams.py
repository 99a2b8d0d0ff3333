"""Parts that meet without sharing vertices are joined, and real gaps are not."""

import numpy as np
import pytest

import pdebench
from pdebench.geometry.meshes import cell_volumes, edge_counts
from pdebench.geometry.repair.polygons import triangulate_polygons
from pdebench.geometry.repair.shape import build_geometry
from seam_helpers import (
    band,
    can,
    circle,
    cube,
    edge_length,
    ellipse,
    ellipsoid,
    is_joined,
    patch,
    rectangle,
    repaired,
    seam_doubts,
    union,
)

X, Y, Z = np.eye(3)
ORIGIN = np.zeros(3)
#: The coincident vertices of separate parts are welded with a warning, which is tested elsewhere.
pytestmark = pytest.mark.filterwarnings("ignore:welded")


def halves(gap=0.0, left=10, right=20):
    """The unit square, meshed with these counts of cells on either side of x = 1/2."""
    return [
        rectangle(ORIGIN, X / 2, Y, left // 2, left),
        rectangle((0.5 + gap) * X, X / 2, Y, right // 2, right),
    ]


def polygon(count, z):
    """A cap without inner vertices, as CAD programs write it."""
    points = np.column_stack([*circle(2 * np.pi * np.arange(count) / count), np.full(count, z)])
    return points, triangulate_polygons(points, np.arange(count)[None])


def test_hanging_nodes_make_no_slit_unless_asked_to():
    points, cells = union(halves())
    exact = np.sin(np.pi * points[:, 0]) * np.sin(np.pi * points[:, 1])
    given = {"rhs": "-2*pi^2*sin(pi*x)*sin(pi*y)", "cells": cells, "dirichlet": 0}
    joined = pdebench.solve(points, estimate=False, **given).values
    assert np.abs(joined - exact).max() < 0.024  # the error if both halves are coarse
    apart = pdebench.solve(points, estimate=False, weld=False, **given).values
    assert np.abs(apart - exact).max() == pytest.approx(1)


def test_the_note_says_where_and_how_to_keep_the_seam():
    note = next(note for note in repaired(halves()).notes if note.startswith("Joined"))
    assert "10 vertices" in note
    assert "(0.5, 0.05, 0)" in note
    assert "--no-weld" in note


def test_a_cube_whose_faces_were_meshed_one_by_one_has_its_spectrum():
    points, cells = union(cube([9, 10, 11, 12, 13, 14]))
    soup = ((points + 1) / 2).astype(np.float32)[cells].reshape(-1, 3)
    result = pdebench.eigen(soup, cells=np.arange(len(soup)).reshape(-1, 3), modes=4)
    np.testing.assert_allclose(result.eigenvalues[1:], 4.17, rtol=0.005)


@pytest.mark.parametrize(
    ("columns", "rows", "fin"), [(8, 4, 7), (8, 7, 4), (9, 4, 7), (21, 13, 1), (1, 1, 12)]
)
def test_a_sheet_that_stands_on_another_conducts_into_it(columns, rows, fin):
    """With an odd count of columns, it stands on no edge of the other."""
    parts = [rectangle(-X, 2 * X, Y, columns, rows), rectangle(ORIGIN, Y, Z, fin, fin)]
    points, cells = union(parts)
    conditions = {"dirichlet": "z", "where": "abs(x)==1 or z==1"}
    u = pdebench.solve(points, 0, cells=cells, estimate=False, **conditions).values
    x, _, z = points.T
    np.testing.assert_allclose(u, (1 - np.abs(x)) / 3 + 2 * z / 3, atol=1e-8)


CLOSED = {
    "box with single cells": cube([1, 15, 1, 2, 7, 1]),
    "can": can(16, 32, 24),
    "can of nearly equal counts": can(32, 33, 32),
    "coarse can": can(7, 50, 6),
    "elliptic can": can(48, 8, 37, ellipse),
    "can with fine polygons": [band((1, 0), (1, 1), 12, 1), polygon(24, 0), polygon(48, 1)],
    "sphere": ellipsoid([3, 4, 5, 6, 7, 11]),
    "ellipsoid": ellipsoid([2, 20, 4, 8, 16, 9], (1, 1.6, 0.7)),
}


@pytest.mark.parametrize("name", CLOSED)
@pytest.mark.parametrize(("scale", "stored"), [(1e-20, np.float64), (30, np.float32)])
def test_a_closed_surface_in_parts_becomes_a_sphere(name, scale, stored):
    points, cells = union(CLOSED[name])
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    surface = build_geometry((scale * (points @ rotation + 2)).astype(stored), cells)
    edges, uses = edge_counts(surface.cells)
    assert set(uses) == {2}
    assert len(surface.points) - len(edges) + len(surface.cells) == 2
    assert not seam_doubts(surface)


def test_a_joined_sphere_has_the_eigenvalues_of_a_sphere():
    points, cells = union(ellipsoid([9, 10, 11, 12, 13, 14]))
    result = pdebench.eigen(points, cells=cells, modes=5)
    np.testing.assert_allclose(result.eigenvalues[1:], [2, 2, 2, 6], rtol=0.015)


def test_hanging_nodes_on_a_curved_surface_are_joined():
    points, cells = union(ellipsoid([6] * 6))
    split = np.arange(len(cells)) % 23 == 0
    middles = points[cells[split, :2]].sum(axis=1)
    middles /= np.linalg.norm(middles, axis=1, keepdims=True)
    a, b, c = cells[split].T
    m = len(points) + np.arange(len(a))
    cells = np.r_[cells[~split], np.c_[a, m, c], np.c_[m, b, c]]
    assert set(edge_counts(build_geometry(np.r_[points, middles], cells).cells)[1]) == {2}


@pytest.mark.parametrize(
    ("parts", "length"),
    [
        ([band((1, -1), (1, 1), 24), band((0, 0), (1, 0), 17)], 2 * np.pi),
        ([rectangle(-2 * (X + Y), 4 * X, 4 * Y, 9, 11), band((1, 0), (1, 1), 40)], 2 * np.pi),
        ([rectangle(-X, 2 * X, Y, 21, 10), rectangle(0.1 * Y, 0.6 * X + 0.8 * Y, Z, 2, 2)], 1),
        ([band((1, -1), (1, 0), 12), band((0, 0), (1, 0), 31), band((1, 0), (1, 1), 23)], 6.28),
    ],
    ids=["bulkhead", "tube on a plate", "oblique fin", "three sheets"],
)
def test_three_sheets_meet_along_the_whole_junction(parts, length):
    surface = repaired(parts)
    assert edge_length(surface, 3) == pytest.approx(length, rel=0.002)
    assert not seam_doubts(surface)


def test_a_seam_may_end_inside_an_edge():
    surface = repaired([rectangle(ORIGIN, X, Y, 2, 2), rectangle(X + 0.1 * Y, X, 0.2 * Y, 3, 3)])
    assert edge_length(surface, 1) == pytest.approx(6)


def test_fields_and_rows_keep_their_meaning():
    parts = [rectangle(-X, 2 * X, Y, 5, 3), rectangle(0.1 * Y, 0.6 * X + 0.8 * Y, Z, 4, 4)]
    parts.append(rectangle(X, X, Y, 7, 7))
    points, cells = union(parts)
    label = np.repeat([1.0, 2.0, 3.0], [len(own) for _, own in parts])
    surface = build_geometry(points, cells, {"label": label, "f": points @ [1, 2, 3]})
    np.testing.assert_allclose(surface.points[surface.index], points, atol=1e-15)
    np.testing.assert_allclose(surface.fields["f"], surface.points @ [1, 2, 3])
    areas = cell_volumes(surface.points, surface.cells)
    by_label = np.bincount(surface.cell_fields["label"].astype(int), areas)
    np.testing.assert_allclose(by_label, [0, 2, 1, 1])
    assert edge_length(surface, 3) == pytest.approx(1)


def test_no_edge_between_different_cell_values_is_flipped():
    points, cells = union([rectangle(-X, 2 * X, Y, 5, 4), rectangle(ORIGIN, Y, Z, 3, 3)])
    surface = build_geometry(points, cells, {"number": np.arange(len(cells))})
    areas = cell_volumes(surface.points, surface.cells)
    by_number = np.bincount(surface.cell_fields["number"].astype(int), areas)
    np.testing.assert_allclose(by_number, cell_volumes(points, cells))
    assert seam_doubts(surface)


def test_overlapping_triangles_leave_no_repeated_piece():
    points = np.array([ORIGIN, 2 * X, Y, X])
    surface = build_geometry(points, [[0, 1, 2], [0, 3, 2]])
    assert cell_volumes(surface.points, surface.cells).sum() == pytest.approx(1)


def test_a_triangle_that_is_split_on_two_sides_gets_no_flat_angle():
    corner = np.array([ORIGIN, X, Y]), np.array([[0, 1, 2]])
    surface = repaired([corner, rectangle(-Y, X, Y, 8, 8), rectangle(-X, X, Y, 8, 8)])
    corners = surface.points[surface.cells]
    sides = np.roll(corners, 1, axis=1) - corners
    sides /= np.linalg.norm(sides, axis=2, keepdims=True)
    assert (sides * np.roll(sides, 1, axis=1)).sum(axis=2).max() < np.cos(np.radians(44))


def rings(gap, curve=circle):
    return [band((0, 0), (1, 0), 24, curve=curve), band((1 + gap, 0), (2, 0), 17, curve=curve)]


def notched():
    """The square with a shallow notch in the right half, whose ends lie on the left half."""
    left, (points, cells) = halves(left=2)
    points[np.flatnonzero(np.isclose(points[:, 1], 0.2) & (points[:, 0] == 0.5)), 0] += 0.005
    return [left, (points, cells)]


def chamfered_plate_beside_a_tab():
    outline = np.array([[0, 0], [0.3, 0.2], [2.7, 0.2], [3, 0], [3, -1], [0, -1]])
    plate = np.c_[outline, np.zeros(6)], triangulate_polygons(outline, np.arange(6)[None])
    return [plate, rectangle(1.2 * X + 0.4 * Y, 0.5 * X, Y, 2, 2)]


@pytest.mark.parametrize(
    ("parts", "is_doubtful"),
    [
        (halves(1e-4), True),
        (halves(1e-2), False),
        (rings(1e-3), True),
        (rings(1e-3, ellipse), True),
        (rings(0.1), False),
        ([band((0, 0), (1, 0), 16), band((1.001, 0), (2, 0), 32)], True),
        ([band((1, 0), (1, 1), 24), band((1.002, 0), (1.002, 1), 17)], True),
        ([rectangle(-X, 2 * X, Y, 5, 4), rectangle(0.02 * Z, Y, Z, 3, 3)], False),
        ([rectangle(ORIGIN, X, Y, 4, 4), rectangle(X + 0.3 * Y, X + Y, X - Y, 3, 3)], False),
        ([patch(lambda s, t: (s + 0.013 * t, 1e-4 * t + 0.2 * s**2, 0), 20, 2)], False),
        (chamfered_plate_beside_a_tab(), False),
        ([band((1, -1), (1, 1), 24, 5), band((0, 0), (1, 0), 17)], True),
    ],
    ids=[
        "narrow slit",
        "slit",
        "ring gap below the sag",
        "elliptic gap below the sag",
        "ring gap",
        "ring gap with nested counts",
        "thin double wall",
        "fin with clearance",
        "contact at a point",
        "thin strip",
        "chamfers",
        "bulkhead between rings of edges",
    ],
)
def test_what_is_no_sure_seam_stays_open(parts, is_doubtful):
    surface = repaired(parts)
    assert not is_joined(surface)
    if len(parts) > 1:
        assert bool(seam_doubts(surface)) == is_doubtful


def test_a_notch_in_a_straight_seam_stays_open_and_the_warning_names_it():
    points, cells = union(notched())
    assert edge_length(build_geometry(points, cells), 1) == pytest.approx(4.2, abs=0.001)
    with pytest.warns(UserWarning, match=r"\(0.505, 0.2, 0\).*seam"):
        pdebench.solve(points, 1, a=-1, cells=cells, estimate=False)


def test_the_holes_of_a_scan_stay_open():
    points, cells = union(ellipsoid([8] * 6))
    rng = np.random.default_rng(0)
    kept = cells[rng.random(len(cells)) > 0.2]
    surface = build_geometry(points, kept)
    assert len(surface.cells) == len(kept)
    assert not seam_doubts(build_geometry(points, np.delete(cells, np.s_[::37], axis=0)))


def test_triangles_that_are_thinner_than_the_gap_are_reported():
    surface = repaired([band((0, 0), (1, 0), 50), band((1, 0), (1.2, 0), 12, 20)])
    assert any("overlap" in doubt for doubt in seam_doubts(surface))


def test_the_end_of_a_curve_joins_the_segment_that_it_lies_on():
    points = np.array(
        [[0, 0], [1, 0], [0.7, 0], [0.7, 1], [0.2, 0], [0.2, -1], [0.5, 0.01], [0, 1]]
    )
    surface = build_geometry(points, [[0, 1], [2, 3], [4, 5], [6, 7]], {"part": np.arange(4)})
    assert surface.cells.tolist() == [[0, 4], [4, 2], [2, 1], [2, 3], [4, 5], [6, 7]]
    assert surface.cell_fields["part"].tolist() == [0, 0, 0, 1, 2, 3]
