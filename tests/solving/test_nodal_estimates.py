"""The estimates of `solve` and `evolve`: under an offset, with pins, and in time."""

import re

import numpy as np
import pytest
from scipy.spatial import Delaunay

import pdebench
from files_helpers import sphere

POINTS, FACES = sphere(200)


def square(n, jitter=0.0):
    """Return (n + 1)^2 points, their triangles and their boundary. Those on x = 1/2 stay there."""
    steps = np.indices((n + 1, n + 1)).reshape(2, -1).T
    edge = (steps % n == 0).any(axis=1)
    moves = ~edge & (2 * steps != n).all(axis=1)
    shifts = np.random.default_rng(0).uniform(-jitter, jitter, steps.shape)
    points = (steps + shifts * moves[:, None]) / n
    return points, Delaunay(points).simplices, edge


def share(result):
    return re.search(r"\((\S+)% of the range", result.summary[-1])[1]


@pytest.mark.long
@pytest.mark.parametrize("offset", [1e4, -1e6])
def test_an_offset_changes_neither_the_share_nor_the_warning(offset):
    def shares(c):
        with pytest.warns(UserWarning, match="the estimated error"):
            steady = pdebench.solve(POINTS, f"sin(14*x) + {c}", cells=FACES, a=-1)
        with pytest.warns(UserWarning, match="the estimated error"):
            end = pdebench.evolve(POINTS, f"sin(14*x) + {c}", 0.002, cells=FACES, frames=1)
        return share(steady), share(end)

    assert shares(offset) == shares(0)


@pytest.mark.long
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cells", [FACES, None], ids=["mesh", "cloud"])
def test_a_constant_solution_gets_no_warning(cells):
    options = {"cells": cells, "method": "gmls" if cells is None else "fem"}
    assert share(pdebench.solve(POINTS, 300, a=-1, **options)) == "0"
    assert share(pdebench.evolve(POINTS, 0.1, 1, reaction="u*(1 - u)", **options)) == "0"
    levelled = pdebench.evolve(POINTS, "exp(x)", 20, tolerance=1e-3, **options)
    assert np.ptp(levelled.values) < 1e-6 and float(share(levelled)) < 5


@pytest.mark.filterwarnings("error")
def test_a_solvers_error_in_a_constant_is_no_range():
    class Inexact(pdebench.Method):
        name = "inexact"

        def solve(self, case):
            return 300 + 1e-5 * np.random.default_rng(len(case)).random(len(case))

    assert share(pdebench.solve(POINTS, "-300*(2 + x)", a="-2 - x", method=Inexact)) == "0"


@pytest.mark.long
def test_evolve_estimates_the_final_error_of_the_worst_species():
    initial, exact = {"p": 7, "q": "x*y"}, {"p": 7, "q": "x*y*exp(-6*t)"}
    result = pdebench.evolve(POINTS, initial, 0.1, cells=FACES, exact=exact)
    assert 1 / 3 < result.estimates["fem"] / result.errors["fem"]["error_max"] < 3
    assert any("of the range of q" in line for line in result.summary)
    assert pdebench.evolve(POINTS, "z", 0.1, cells=FACES, estimate=False).estimates == {}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_evolve_and_discretize_choose_the_method_that_resolves_a_thin_ring(tmp_path):
    """On a short open cylinder of radius 1, u = x decays as exp(-t)."""
    angles, heights = np.meshgrid(np.linspace(0, 2 * np.pi, 60, endpoint=False), [0, 0.1, 0.2, 0.3])
    ring = np.c_[np.cos(angles.ravel()), np.sin(angles.ravel()), heights.ravel()]
    out = tmp_path / "u.csv"
    result = pdebench.evolve(ring, "x", 1, frames=3, tolerance=1e-3, out=out)
    assert any("chosen by the estimated error" in line for line in result.summary)
    expected = np.outer(np.exp(-result.times), ring[:, 0])
    np.testing.assert_allclose(result.frames, expected, atol=0.01)
    np.testing.assert_allclose(np.loadtxt(out, delimiter=",", skiprows=1)[:, 3:].T, result.frames)
    for estimate in (True, False):
        operator = pdebench.discretize(ring, estimate=estimate)
        x = ring[:, 0]
        assert x @ operator.matrix @ x / (x @ operator.mass @ x) == pytest.approx(-1, abs=0.01)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "where",
    [
        "x == 0.5 and y == 0.5",
        "x == 0.5 and abs(y - 0.5) < 0.250001",
        "(x - 0.45)^2 + (y - 0.5)^2 < 0.03",
    ],
    ids=["point", "line", "region"],
)
def test_with_pins_the_estimate_is_near_the_change_under_refinement(where):
    terms, (points, cells, edge) = {"dirichlet": 0, "fix": [(1, where)]}, square(24)
    fine, fine_cells, _ = square(96)
    refined = pdebench.solve(fine, 0, cells=fine_cells, estimate=False, **terms).values
    for geometry in ({"cells": cells}, {"boundary": edge, "method": "local-mesh"}):
        result = pdebench.solve(points, 0, **geometry, **terms)
        error = np.abs(result.values - refined.reshape(97, 97)[::4, ::4].ravel()).max()
        assert 0.7 < result.estimates[result.method] / error < 4


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_edge_of_a_pinned_region_counts_in_every_command():
    """The pins leave the strip 0.24 < x < 0.76 free, in which the solutions are known."""
    points, cells, _ = square(24, jitter=0.2)
    x, options = points[:, 0], {"cells": cells, "fix": [(0, "abs(x - 0.5) > 0.26")]}
    mode, rate = np.cos(np.pi * np.clip((x - 0.5) / 0.52, -0.5, 0.5)), (np.pi / 0.52) ** 2
    result = pdebench.eigen(points, 1, **options)
    assert 0.5 < result.estimates["fem"][0] / abs(result.eigenvalues[0] - rate) < 3
    result = pdebench.evolve(points, mode, 0.02, tolerance=1e-3, frames=1, **options)
    error = np.abs(result.values - mode * np.exp(-0.02 * rate)).max()
    assert 0.5 < result.estimates["fem"] / error < 3


def test_a_lone_pin_is_doubted_only_if_it_carries_a_flux():
    points, cells, _ = square(24)
    options = {"cells": cells, "fix": [(1, "x == 0.5 and y == 0.5")]}
    assert float(share(pdebench.solve(points, "cos(pi*x)", **options))) < 0.5
    with pytest.warns(UserWarning, match=r"near \(0.5, 0.5\).*a single fixed point"):
        pdebench.solve(points, 0, dirichlet=0, **options)


@pytest.mark.parametrize("where", ["index < 18", "x <= 0.125", "held"])
def test_pins_that_the_mesh_resolves_add_no_error(where):
    points, cells, _ = square(8)
    fields, fix = {"held": 1.0 * (points[:, 0] < 0.2)}, [(0, where), (1, "x == 1")]
    assert pdebench.solve(points, 0, cells=cells, fields=fields, fix=fix).estimates["fem"] < 1e-10


def test_a_pinned_value_from_a_field_is_not_read_at_free_points():
    points, cells, _ = square(24, jitter=0.2)
    inside, options = points[:, 0] < 0.3, {"cells": cells, "dirichlet": 5}
    result = pdebench.solve(points, 0, fix=[(5.0 * inside, "x < 0.3")], **options)
    assert result.estimates["fem"] < 1e-10


def test_a_region_of_cells_ends_at_its_pins():
    points, cells, _ = square(8)
    fields = {"metal": 1.0 * (points[cells, 0].mean(axis=1) < 0.25)}
    result = pdebench.solve(points, 0, cells=cells, fields=fields, fix=[(0, "metal"), (1, "x==1")])
    assert result.estimates["fem"] < 1e-10
