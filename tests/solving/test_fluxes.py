"""The fluxes through boundary loops and pins, and the integral of u."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import pdebench
from job_helpers import band, plate, write_fibrous_tube
from pdebench.cli import main

POINTS, CELLS = plate(12)
X, Y = POINTS[:, 0], POINTS[:, 1]
EDGE = (X % 1 == 0) | (Y % 1 == 0)
GALERKIN = ["fem", "curved-fem", "reconstructed-fem", "local-mesh"]


def solved(method, rhs, points=POINTS, cells=CELLS, edge=EDGE, **given):
    geometry = {"cells": cells} if method in GALERKIN[:2] else {"boundary": edge}
    return pdebench.solve(points, rhs, method=method, estimate=False, **geometry, **given)


def test_the_job_of_the_guide(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_fibrous_tube("tube.vtu")
    guide = (Path(__file__).parents[2] / "docs" / "guides" / "solve.md").read_text()
    command, shown = re.search(
        r"(solve tube.vtu .*?)\n.*?```text\n(.*?)```", guide, re.DOTALL
    ).groups()
    assert main(shlex.split(command)) == 0
    printed = capsys.readouterr().out.splitlines()
    assert set(shown.splitlines()) - set(printed) == {"..."}
    fluxes = [float(line.split()[-1]) for line in printed if "through loop" in line]
    np.testing.assert_allclose(fluxes, [-2.5 * np.pi, 2.5 * np.pi], rtol=2e-3)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("method", GALERKIN)
def test_the_fluxes_of_elements_balance_the_sources_to_round_off(method):
    conditions = {"fix": [(1, "x==0"), (2, "abs(x-0.5) + abs(y-0.5) < 0.1")], "robin": "2,y"}
    terms = {"fiber": "1,x,0", "kappa_along": 5, "a": -3}
    result = solved(method, 7, **conditions, **terms)
    assert np.abs(result.fluxes).min() > 0.1
    assert result.fluxes.sum() == pytest.approx(7 + 3 * result.integral, abs=1e-9)


@pytest.mark.parametrize("method", ["fem", "gmls"])
def test_a_pin_on_the_boundary_has_its_own_flux_and_not_that_of_the_sides(method):
    """For u = x + y + 1 and kappa = 2, the flux is -2 through x = 0 and 2 through x = 1."""
    fix = [("y + 1", "x==0"), ("y + 2", "x==1")]
    result = solved(method, 0, fix=fix, neumann=[(1, "y==1"), (-1, "y==0")], kappa=2)
    np.testing.assert_allclose(result.fluxes, [0, -2, 2], atol=1e-10 if method == "fem" else 0.01)
    assert result.integral == pytest.approx(2)


@pytest.mark.parametrize("method", ["fem", "gmls"])
def test_the_flux_of_a_side_next_to_a_pin_counts_for_the_loop(method):
    """u = x y has the flux 1/2 through y = 1, which ends at both pins."""
    fix = [("x*y", "x==0 or y==0"), ("y", "x==1")]
    result = solved(method, 0, fix=fix, neumann="x")
    np.testing.assert_allclose(result.fluxes[0], 0.5, atol=1e-10)
    assert result.fluxes.sum() == pytest.approx(0, abs=1e-10)


def test_the_balance_does_not_depend_on_the_tolerance_of_an_iteration():
    result = solved("fem", 7, *plate(100), fix=[(1, "x==0"), (0, "x==1")], a=-1)
    (line,) = (line for line in result.summary if line.startswith("fem: residual"))
    assert float(line.split()[2].rstrip(",")) > 1e-11
    assert result.fluxes.sum() == pytest.approx(7 + result.integral, abs=1e-11)


def test_a_pinned_line_takes_the_flux_from_both_sides():
    result = solved("fem", 0, fix=[(1, "x==0.25"), (0, "x==0"), (0, "x==1")])
    np.testing.assert_allclose(result.fluxes, [0, 16 / 3, -4, -4 / 3], atol=1e-12)
    assert "  through fix 1 (x==0.25): 5.33333" in result.summary


def test_the_sources_include_points_jumps_a_drift_and_a_reaction():
    is_left = POINTS[CELLS, 0].mean(axis=1) < 0.25
    result = solved("fem", 4.0 * is_left, dirichlet=0, point_sources=[(0.5, 0.5, 0, 2)])
    assert result.fluxes == pytest.approx([3], abs=1e-12)
    result = solved("fem", 1, dirichlet="x", drift="5,0,0", reaction="-2*u")
    assert result.fluxes == pytest.approx([1 - 5 + 2 * result.integral], abs=1e-10)


def test_where_a_constant_is_free_the_integral_is_that_of_the_values():
    result = solved("fem", 2, neumann=[(2, "x==1")])
    assert result.fluxes == pytest.approx([2])
    weights = pdebench.discretize(POINTS, cells=CELLS, method="fem").weights
    assert result.integral == pytest.approx(weights @ result.values)


def test_a_closed_surface_has_no_flux_and_a_curve_has_one_at_each_end():
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    ring, segments = np.c_[np.cos(angles), np.sin(angles)], [[i, (i + 1) % 30] for i in range(30)]
    result = pdebench.solve(ring, -1, cells=segments, a=-1)
    assert (result.fluxes.shape, result.integral) == ((0,), pytest.approx(60 * np.sin(np.pi / 30)))
    x = np.linspace(0, 1, 30)[:, None]
    for method in ("fem", "gmls"):
        given = {"dirichlet": [(0, "x==0")], "robin": "1,3"}
        result = solved(method, 2, x, segments[:-1], x[:, 0] % 1 == 0, **given)
        np.testing.assert_allclose(result.fluxes, [0, 2], atol=1e-8)


@pytest.mark.parametrize("method", ["fem", "local-mesh", "gmls"])
def test_each_component_has_its_own_fluxes(method):
    points, cells = np.r_[POINTS, POINTS + 3], np.r_[CELLS, CELLS + len(POINTS)]
    result = solved(method, "1 + 2*(z > 1)", points, cells, np.tile(EDGE, 2), dirichlet=0)
    np.testing.assert_allclose(result.fluxes, [1, 3], rtol=1e-8)


@pytest.mark.sweep(every=7)
@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        ("gmls", 6e-3),
        ("fem", 3e-3),
        ("curved-fem", 1e-5),
        ("reconstructed-fem", 1e-5),
        ("local-mesh", 6e-3),
        ("rbf-fd", 6e-3),
        ("global-rbf", 6e-3),
        ("calibrated-kernel", 0.01),
        ("closest-point", 0.01),
        ("local-kernel", 0.1),
        ("point-integral", 0.1),
    ],
)
def test_each_methods_fluxes_on_a_band_of_the_sphere(method, tolerance):
    """For u = z + z^2 the flux through the circle at z is 2 pi (1 - z^2) (1 + 2 z), upward."""
    z = np.sin([-0.6, 0.6])
    result = solved(method, "2 - 2*z - 6*z^2", *band(16), dirichlet="z + z^2")
    exact = 2 * np.pi * np.sign(z) * (1 - z**2) * (1 + 2 * z)
    np.testing.assert_allclose(result.fluxes, exact, atol=tolerance * exact[1])
    assert result.integral == pytest.approx(4 * np.pi * z[1] ** 3 / 3, rel=5 * tolerance)


def test_a_species_that_does_not_diffuse_has_no_flux():
    given = {"kappa": {"v": 0}, "fix": [({"u": "x", "v": 2}, "x==0 or x==1")], "estimate": False}
    result = pdebench.evolve(POINTS, {"u": "x", "v": 2}, 1, cells=CELLS, a={"v": -1}, **given)
    assert not result.fluxes["v"].any()
    assert result.integral["u"] == pytest.approx(0.5)


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("method", ["fem", "curved-fem", "gmls"])
def test_an_evolution_has_the_fluxes_of_its_final_time(method):
    """u = x^2 + t and v = x solve their equations, with the fluxes (0, 2) and (-1, 1)."""
    geometry = {"boundary": EDGE} if method == "gmls" else {"cells": CELLS}
    fix = [({"u": "x^2 + t", "v": "x"}, where) for where in ("x==0", "x==1")]
    terms = {"capacity": {"u": 3}, "forcing": {"u": 0.5}, "reaction": {"u": "0.5 + v - x"}}
    given = {"fix": fix, "method": method, "frames": 1, "estimate": False}
    result = pdebench.evolve(POINTS, {"u": "x^2", "v": "x"}, 3, **geometry, **terms, **given)
    tolerance = 0.02 if method == "gmls" else 1e-5
    np.testing.assert_allclose(result.fluxes["u"], [0, 0, 2], atol=tolerance)
    np.testing.assert_allclose(result.fluxes["v"], [0, -1, 1], atol=tolerance)
    assert result.integral == pytest.approx({"u": 3 + 1 / 3, "v": 0.5}, rel=1e-3)
