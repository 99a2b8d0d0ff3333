"""`pdebench solve` and `pdebench.solve`."""

import csv
import os
import re
from functools import cache, partial
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import pdebench
from numerics_helpers import needs_data, sphere_points
from pdebench import InputError, SolverError
from pdebench.cli import main

POINTS = sphere_points(800)
CELLS = ConvexHull(POINTS).simplices
XZ = POINTS[:, 0] * POINTS[:, 2]
quiet = pytest.mark.filterwarnings("error")
solve_once = partial(pdebench.solve, estimate=False)


def save(path, points, header="x,y,z"):
    np.savetxt(path, points, delimiter=",", header=header, comments="", fmt="%.17g")
    return str(path)


def read_u(path):
    return np.genfromtxt(path, delimiter=",", names=True)["u"]


def test_a_cloud_from_the_command_line(tmp_path, capsys):
    source = save(tmp_path / "s.csv", np.vstack([POINTS, POINTS[:5]]))
    out = tmp_path / "u.csv"
    assert main(["solve", source, "--rhs", "-6*x*z", "--exact", "x*z", "--out", str(out)]) == 0
    printed = capsys.readouterr()
    for line in (
        "points: 800 (of 805 read)",
        "dimension: 2",
        "components: 1",
        "boundary: none",
        "residual",
    ):
        assert line in printed.out
    assert "method: reconstructed-fem, chosen" in printed.out
    assert float(re.search(r"max error (\S+),", printed.out)[1]) < 0.01
    assert printed.err == ""
    np.testing.assert_allclose(read_u(out), np.r_[XZ, XZ[:5]], atol=0.01)


def test_one_sphere_in_each_format_gives_one_answer(tmp_path):
    answers = []
    for name in ("s.obj", "s.ply", "s.off", "s.vtk", "s.vtu", "s.msh", "s.stl"):
        mesh = meshio.Mesh(POINTS, [("triangle", CELLS)])
        mesh.write(tmp_path / name, "gmsh" if name == "s.msh" else None)
        result = solve_once(tmp_path / name, "-6*x*z", out=tmp_path / "u.vtu")
        assert result.method == "fem"
        written = meshio.read(tmp_path / "u.vtu")
        assert len(written.points) == (CELLS.size if name == "s.stl" else len(POINTS))
        _, distinct = np.unique(written.points[:, 2], return_index=True)
        answers.append(written.point_data["u"][distinct])
    np.testing.assert_allclose(answers, [answers[0]] * 7, atol=1e-6)
    np.testing.assert_allclose(answers[0], XZ[::-1], atol=0.01)


def test_several_methods_are_compared_and_a_skip_is_named():
    methods = ["gmls", "fem", "calibrated-kernel"]
    result = solve_once(POINTS, -6 * XZ, exact=XZ, methods=methods)
    assert (
        result.errors["gmls"]["error_max"] < result.errors["calibrated-kernel"]["error_max"] < 0.01
    )
    assert "no mesh" in str(result.failures["fem"])
    assert any("calibrated-kernel against gmls: max difference" in line for line in result.summary)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("cells", [CELLS, None], ids=["mesh", "cloud"])
@pytest.mark.parametrize("as_array", [False, True])
def test_the_full_operator(cells, as_array):
    """u = z: div((2 + z) grad z) = 1 - 4 z - 3 z^2, and e_z . grad z = 1 - z^2."""
    kappa, drift = (
        (lambda p: 2 + p[:, 2], np.tile([0, 0, 1], (800, 1))) if as_array else ("2+z", "0,0,1")
    )
    result = solve_once(POINTS, "2 - 5*z - 4*z^2", cells=cells, a=-1, diffusion=kappa, drift=drift)
    np.testing.assert_allclose(result.values, POINTS[:, 2], atol=0.02)


@cache
def on_the_unit_sphere(name):
    return solve_once(POINTS, XZ, cells=CELLS, method=name).values


@pytest.mark.sweep(every=4)
@quiet
@pytest.mark.parametrize("name", ["fem", "calibrated-kernel", "gmls", "local-kernel"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e3, 0), (1, 1e6)])
def test_units_and_position_do_not_matter(name, scale, shift):
    moved = pdebench.solve(POINTS * scale + shift, XZ / scale**2, cells=CELLS, methods=[name])
    np.testing.assert_allclose(moved.values, on_the_unit_sphere(name), atol=1e-6)


def test_winding_does_not_matter():
    flipped = np.where(np.arange(len(CELLS))[:, None] % 2, CELLS, CELLS[:, ::-1])
    first, second = (solve_once(POINTS, XZ, cells=cells).values for cells in (CELLS, flipped))
    np.testing.assert_allclose(first, second, atol=1e-12)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", ["fem", "calibrated-kernel", "local-kernel", "point-integral"])
def test_each_component_gets_its_own_constant_and_projection(name):
    points, cells = np.vstack([POINTS, POINTS + 4]), np.vstack([CELLS, CELLS + 800])
    with pytest.warns(UserWarning, match=r"not compatible.*up to -2\b"):
        result = solve_once(points, np.r_[1 - 6 * XZ, -2 - 6 * XZ], cells=cells, methods=[name])
    assert "components: 2" in result.summary
    np.testing.assert_allclose(result.values, np.r_[XZ, XZ], atol=0.02)


@pytest.mark.long
@pytest.mark.parametrize("name", ["calibrated-kernel", "gmls", "point-integral"])
@pytest.mark.parametrize(
    "flags",
    [
        ["--dirichlet", "x + z"],
        ["--neumann", "-1"],
        ["--robin", "2,2*x - 1"],
        ["--dirichlet", "x", "--where", "y > 0", "--neumann", "-1"],
    ],
)
def test_a_marked_cloud_takes_every_condition(tmp_path, name, flags):
    points = sphere_points(1200, "random", half=True)
    source = save(tmp_path / "h.csv", np.c_[points, points[:, 2] == 0], "x,y,z,rim")
    flags = [*flags, "--boundary", "rim", "--a", "-1", "-m", name, "--out", str(tmp_path / "u.csv")]
    assert main(["solve", source, "--no-estimate", "--rhs", "-3*(x + z)", *flags]) == 0
    bound = {"calibrated-kernel": 1e-2, "gmls": 5e-4, "point-integral": 0.1}[name]
    np.testing.assert_allclose(read_u(tmp_path / "u.csv"), points[:, 0] + points[:, 2], atol=bound)


@pytest.mark.parametrize("name", ["fem", "gmls"])
@pytest.mark.parametrize("condition", [{"dirichlet": "x + z"}, {"neumann": -1}])
def test_a_meshs_boundary_is_found_from_its_edges(name, condition):
    points = sphere_points(1200, half=True)
    cells = ConvexHull(points).simplices
    cells = cells[points[cells, 2].any(axis=1)]
    result = solve_once(points, "-3*(x + z)", cells=cells, a=-1, methods=[name], **condition)
    np.testing.assert_allclose(result.values, points[:, 0] + points[:, 2], atol=5e-3)


@pytest.mark.long
@pytest.mark.parametrize("dim", [1, 2])
def test_an_open_flat_cloud_is_warned_of_and_solved_in_any_position(dim):
    flat = np.random.default_rng(0).random((400 * dim**3, dim))
    placed = flat @ np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0][:dim]
    exact = np.cos(np.pi * flat[:, 0])
    with pytest.warns(UserWarning, match="looks open"):
        first, second = (solve_once(p, -(np.pi**2 + 50) * exact, a=-50) for p in (flat, placed))
    np.testing.assert_allclose(first.values, exact, atol=0.04)
    np.testing.assert_allclose(second.values, first.values, atol=1e-6)


def test_a_stray_point_is_left_out():
    result = solve_once(np.vstack([[9, 9, 9], POINTS]), "-6*x*z")
    np.testing.assert_allclose(result.values, np.r_[np.nan, XZ], atol=0.01)
    assert any("1 stray point" in line for line in result.summary)


def test_the_whole_edge_of_an_unmarked_grid_is_found():
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 31)] * 2), axis=-1).reshape(-1, 2)
    with pytest.warns(UserWarning, match="at 120 points"):
        result = pdebench.solve(grid, "-pi^2*cos(pi*x)", exact="cos(pi*x)")
    assert result.errors[result.method]["error_max"] < 0.01


def test_boundary_data_are_not_pinned_to_a_guessed_edge():
    with pytest.raises(InputError, match="no point of the cloud is marked"):
        pdebench.solve(sphere_points(500, half=True), "x", dirichlet=0)


def test_a_negligible_a_is_not_taken_for_zero():
    with pytest.raises(SolverError, match="negligible"):
        pdebench.solve(POINTS, "1", a=-1e-18)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--rhs", "1/(x - x)"], "finite"),
        (["--rhs", "temperature"], "unknown name"),
        (["--rhs", "x", "--diffusion", "-1"], "not positive"),
        (["--rhs", "x", "--drift", "1,0"], "needs 3 components"),
        (["--rhs", "x", "--dirichlet", "0"], "--boundary"),
        (["--rhs", "x", "--dirichlet", "0", "--neumann", "0"], "--where"),
        (["--rhs", "x", "--boundary", "rim"], "unknown boundary column"),
        (["--rhs", "x", "-m", "fem"], "no mesh"),
        (["--rhs", "x", "-m", "gmsl"], "did you mean 'gmls'"),
        (["--rhs", "x", "--set", "kansa.shape=3"], "not among the methods"),
        (["--rhs", "x", "-m", "gmls", "--set", "gmls.degree=3,4"], "one value"),
    ],
)
def test_bad_input_is_one_line_and_leaves_the_output_alone(tmp_path, capsys, flags, message):
    out = tmp_path / "u.csv"
    out.write_text("earlier")
    assert main(["solve", save(tmp_path / "s.csv", POINTS), *flags, "--out", str(out)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert out.read_text() == "earlier"


def test_too_few_points():
    with pytest.raises(InputError, match="too few points"):
        pdebench.solve(POINTS[:7], "x")


@pytest.mark.long
@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(["ply", "obj", "csv"]), st.floats(0, 1), st.binary(max_size=3), st.booleans()
)
def test_a_damaged_file_ends_in_a_result_or_a_clean_error(tmp_path, capsys, kind, where, junk, cut):
    points, path = sphere_points(60), tmp_path / f"s.{kind}"
    if kind == "csv":
        save(path, points)
    else:
        meshio.Mesh(points, [("triangle", ConvexHull(points).simplices)]).write(path)
    content = path.read_bytes()
    at = int(where * len(content))
    path.write_bytes(content[:at] + junk + (b"" if cut else content[at + len(junk) :]))
    status = main(
        ["solve", str(path), "--no-estimate", "--rhs", "x", "--out", str(tmp_path / "u.csv")]
    )
    errors = capsys.readouterr().err
    if status == 0:
        assert np.isfinite(read_u(tmp_path / "u.csv")).any()
    else:
        assert errors.splitlines()[-1].startswith("pdebench: error:")


@needs_data
def test_every_real_mesh_solves_with_fem():
    folder = Path(os.environ["PDEBENCH_DATA"])
    rows = list(csv.DictReader((folder / "SOURCES.tsv").read_text().splitlines(), delimiter="\t"))
    rows = [row for row in rows if row["faces"] not in ("", "0")]
    assert rows
    for row in rows:
        result = solve_once(folder / row["file"], "1", a=-1, diffusion=0.01, methods=["fem"])
        assert result.summary[0].split()[1] == row["vertices"].split()[0]
        assert f"components: {row['components']}" in result.summary
        assert ("boundary: none" in result.summary) == (row["closed"] == "yes")
        assert np.nanmax(np.abs(result.values + 1)) < 1e-6
