"""Solving on a part of a geometry, and keeping a crack open."""

import warnings

import meshio
import numpy as np
import pytest

import pdebench
from pdebench import InputError
from pdebench.geometry.repair.shape import build_geometry

GRID = np.arange(121).reshape(11, 11)
POINTS = np.c_[GRID.ravel() // 11, GRID.ravel() % 11, np.zeros(121)] / 10
QUADS = np.stack([GRID[:-1, :-1], GRID[1:, :-1], GRID[1:, 1:], GRID[:-1, 1:]], -1).reshape(-1, 4)
X, CENTERS = POINTS[:, 0], POINTS[QUADS, 0].mean(axis=1)
ENDS = [(0, "x==0"), (1, "x==1")]


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    "keep", ["x < 0.55", X < 0.55, CENTERS < 0.5, "inside", lambda p: p[:, 0] < 0.55]
)
def test_a_part_of_a_mesh_is_solved_as_if_it_were_the_whole(keep):
    fields = {"inside": np.where(X < 0.55, 2, np.nan)}
    given = {"a": -1, "dirichlet": 0, "estimate": False}
    u = pdebench.solve(POINTS, "inside", cells=QUADS, fields=fields, keep=keep, **given).values
    np.testing.assert_allclose(
        u[:66], pdebench.solve(POINTS[:66], 2, cells=QUADS[:50], **given).values
    )
    assert np.isnan(u[66:]).all()


def test_a_cell_field_removes_a_layer_that_is_one_cell_thick():
    fields = {"label": np.where(np.abs(CENTERS - 0.55) < 0.01, 2, 1)}
    result = pdebench.solve(POINTS, 0, cells=QUADS, fields=fields, keep="label==1", dirichlet=ENDS)
    np.testing.assert_allclose(result.values, X > 0.55, atol=1e-10)


def test_a_point_in_no_whole_cell_is_left_out():
    result = pdebench.solve(POINTS, 1, a=-1, cells=QUADS, keep="x < 0.55 or index == 120")
    assert np.isnan(result.values[120])
    assert any("set aside 1 more point" in line for line in result.summary)


def test_the_cut_of_a_cloud_takes_a_boundary_condition():
    z = 1 - (np.arange(1200) + 0.5) / 600
    angles, radii = np.arange(1200) * np.pi * (3 - 5**0.5), np.sqrt(1 - z**2)
    sphere = np.c_[radii * np.cos(angles), radii * np.sin(angles), z]
    given = {"keep": "z > 0", "dirichlet": "z", "method": "local-mesh", "estimate": False}
    u = pdebench.solve(sphere, "-2*z", **given).values
    np.testing.assert_allclose(u, np.where(z > 0, z, np.nan), atol=0.01)


@pytest.mark.parametrize(
    ("keep", "cause"),
    [
        ("x > 2", "holds at no point"),
        ("x == 0", "11 points, but on no whole cell"),
        ("cortex", "formula for keep"),
        (np.arange(121), "mask of True and False"),
        (X[:9] < 1, "121 points and 100 cells"),
    ],
)
def test_a_part_that_makes_no_sense_is_refused(keep, cause):
    with pytest.raises(InputError, match=cause):
        pdebench.eigen(POINTS, 2, cells=QUADS, keep=keep)


def cracked(length=11, gap=0.0):
    """The square, in which the cells right of x = 0.5 have their own copies of `length` points."""
    copied = GRID[5, :length]
    own = np.arange(121)
    own[copied] = 121 + np.arange(length)
    points = np.r_[POINTS, POINTS[copied] + [gap, 0, 0]]
    return points, np.where(CENTERS[:, None] > 0.5, own[QUADS], QUADS)


@pytest.mark.parametrize(("length", "gap"), [(11, 0), (9, 0), (9, 1e-9)])
def test_a_welded_crack_is_reported_and_can_stay_open(length, gap):
    points, cells = cracked(length, gap)
    given = {"cells": cells, "dirichlet": ENDS, "estimate": False}
    with pytest.warns(UserWarning, match=f"welded {length} vertices.*--no-weld"):
        np.testing.assert_allclose(
            pdebench.solve(points, 0, **given).values, points[:, 0], atol=1e-8
        )
    with warnings.catch_warnings(action="error"):
        u = pdebench.solve(points, 0, weld=False, **given).values
    assert u[55] < 0.1
    assert u[121] == pytest.approx(1 - u[55])


def test_seams_unused_copies_and_collapsed_edges_weld_without_a_warning():
    points, cells = cracked()
    texture = {"s": np.arange(len(points)), "t": points[:, 1]}
    assert not build_geometry(points, cells, texture).doubts
    assert build_geometry(points, cells, {"u": texture["s"], "nz": 1 + points[:, 2]}).doubts
    assert not build_geometry(points, QUADS).doubts
    fan = POINTS * np.c_[np.ones(121), X, X]
    assert not build_geometry(fan, QUADS).doubts
    assert len(build_geometry(fan, QUADS, weld=False).points) == 111


def test_an_stl_file_welds_without_a_warning_and_cannot_stay_apart(tmp_path):
    triangles = QUADS[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    meshio.Mesh(POINTS, [("triangle", triangles)]).write(tmp_path / "a.stl")
    with warnings.catch_warnings(action="error"):
        pdebench.solve(tmp_path / "a.stl", 1, a=-1, estimate=False)
    with pytest.raises(InputError, match="fall apart"):
        pdebench.solve(tmp_path / "a.stl", 1, a=-1, weld=False)


@pytest.mark.parametrize("texture", ["", "vt 0 0\n"])
def test_an_obj_file_with_a_texture_welds_without_a_warning(tmp_path, texture):
    points, cells = cracked()
    rows = [*(["v", *point] for point in points), *(["f", *cell] for cell in cells + 1)]
    (tmp_path / "a.obj").write_text(texture + "".join(f"{' '.join(map(str, r))}\n" for r in rows))
    with warnings.catch_warnings(record=True, action="always") as caught:
        pdebench.solve(tmp_path / "a.obj", 1, a=-1, estimate=False)
    assert any("--no-weld" in str(warning.message) for warning in caught) == (not texture)
