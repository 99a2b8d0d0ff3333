"""Sampling, meshes, frames, volumes, and the derived right-hand side."""

from dataclasses import dataclass

import numpy as np
import pytest
import sympy

import pdebench
from numerics_helpers import found, method, sample_of, sphere_points
from pdebench import InputError, LevelSet, Method, Parametric, Problem, Sphere
from pdebench.geometry import clouds
from pdebench.geometry.meshes import boundary_facets, edges_of, lumped_volumes
from pdebench.sampling.error_norms import score

TORUS = found().problems["torus"].manifold


@pytest.mark.parametrize(
    ("problem", "n", "counts"), [("torus", 6400, [80, 80]), ("half-torus", 3200, [80, 40])]
)
def test_grids_take_equal_steps(problem, n, counts):
    case = found().problems[problem].case(n, "grid", method=method("kansa"))
    assert [len(np.unique(axis)) for axis in case.chart.coordinates.T] == counts


def test_midpoint_nodes_avoid_the_boundary_unless_asked():
    problem = found().problems["half-ellipse"]
    plain, closed = problem.case(100), problem.case(100, method=method("gmls"))
    assert (len(plain), len(plain.boundary), len(plain.boundary.nodes)) == (100, 2, 0)
    np.testing.assert_array_equal(closed.points[:100], plain.points)
    np.testing.assert_allclose(closed.points[closed.boundary.nodes], [[1, 0], [-1, 0]], atol=1e-15)
    np.testing.assert_allclose(closed.boundary.conormals, [[0, -1], [0, -1]], atol=1e-15)


@pytest.mark.long
def test_random_nodes_are_seeded_and_follow_their_density():
    first, again, other = (found().problems["torus"].case(20_000, "random", s) for s in (1, 1, 2))
    assert np.array_equal(first.points, again.points)
    assert not np.array_equal(first.points, other.points)
    outer = np.mean(np.hypot(*first.points[:, :2].T) > 2)
    assert outer == pytest.approx(0.5 + 1 / (2 * np.pi), abs=0.01)
    z = sample_of("uneven-sphere", 20_000).nodes.points[:, 2]
    assert (z > 0.8).sum() / (z < -0.8).sum() == pytest.approx(10**0.9, rel=0.15)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("sampling", ["grid", "midpoint", "random"])
@pytest.mark.parametrize(
    ("problem", "euler", "area"),
    [
        ("sphere", 2, 4 * np.pi),
        ("hemisphere-robin", 1, 2 * np.pi),
        ("torus", 0, 8 * np.pi**2),
        ("half-torus", 0, 4 * np.pi**2),
        ("moebius", 0, None),
        ("peanut", 2, None),
    ],
)
def test_meshes_and_volumes(problem, euler, area, sampling):
    sample = sample_of(problem, 900, sampling)
    points, cells = sample.nodes.points, sample.cells
    assert len(points) - len(edges_of(cells)[0]) + len(cells) == euler
    assert set(boundary_facets(cells, 2)[0].ravel()) == set(sample.base_case.boundary.nodes)
    meshed = lumped_volumes(points, cells).sum()
    assert meshed == pytest.approx(area or meshed, rel=0.015)
    assert sample.weights.sum() == pytest.approx(meshed, rel=0.03)


@pytest.mark.parametrize(("problem", "volume"), [("three-sphere", 2 * np.pi**2), ("interval", 1)])
def test_volumes_in_other_dimensions(problem, volume):
    assert sample_of(problem, 4000, "random").weights.sum() == pytest.approx(volume, rel=0.04)


def test_the_right_hand_side_matches_the_papers_formula():
    sample = sample_of("torus", 400)
    t, p = sample.nodes.coordinates.T
    u_t, u_p = np.cos(t) * np.sin(2 * p), 2 * np.sin(t) * np.cos(2 * p)
    u, u_tp = np.sin(t) * np.sin(2 * p), 2 * np.cos(t) * np.cos(2 * p)
    expected = (2 + np.sin(t)) * u_t - (3 + np.cos(p)) * u / 2
    expected += 0.1 * (u_tp + np.sin(t) / (2 + np.cos(t)) * u_p)
    expected += -4 * u - np.sin(t) * (2 + np.cos(t)) * u_t
    np.testing.assert_allclose(sample.base_case.rhs, expected, atol=1e-12)


def test_spherical_harmonics_are_eigenfunctions():
    case = found().problems["sphere"].case(200)
    x, y, z = case.points.T
    np.testing.assert_allclose(case.rhs, -13 * x * y * z - 3 * x, atol=1e-13)


def test_a_level_set_and_a_chart_agree():
    terms = {"exact": "sin(x + z)*y", "kappa": "2 + z", "drift": ["y", 1, "x"], "a": "-x^2"}
    charted = Problem("chart", TORUS, **terms).case(100)
    tube = LevelSet("(sqrt(x^2 + y^2) - 2)^2 + z^2 - 1", [(-3.1, 3.1)] * 2 + [(-1.1, 1.1)])

    @dataclass(frozen=True)
    class Mesher(Method):
        needs = ("surface",)

    surface = Problem("level", tube, **terms).case(100, "random", method=Mesher()).surface
    np.testing.assert_allclose(surface.rhs(np.array(charted.points)), charted.rhs, atol=1e-11)


def test_sympy_expressions_serve_as_formulas():
    x, y = sympy.symbols("x y")
    case = Problem("bessel", Sphere(1), rhs=sympy.besselj(0, x) * y).case(12)
    assert case.rhs[3] == pytest.approx(1.0)


def test_a_method_gets_only_what_it_asks_for():
    case = found().problems["sphere"].case(100)
    assert [case.tangents, case.curvature, case.chart, case.mesh, case.surface] == [None] * 5
    np.testing.assert_array_equal(case.diffusion[7], 2 * np.eye(3))  # it betrays no tangents
    for array in (case.points, case.rhs, case.a, case.drift, case.boundary.data):
        assert array.dtype == np.float64 and not array.flags.writeable
    assert sample_of("torus", 400).method_input(method("kansa")).given == ["points", "chart"]
    assert sample_of("sphere", 400).method_input(method("kansa")).given == ["points", "curvature"]
    assert sample_of("noisy-sphere", 400).method_input(method("kansa")).given == ["points"]


@pytest.mark.parametrize("name", ["noisy-sphere", "noisy-peanut"])
def test_noise_is_along_the_normals_so_a_perfect_solver_scores_zero(name):
    """Each point's nearest on the surface is where its reference was taken."""
    sample = sample_of(name, 1000)
    shift = sample.base_case.points - sample.nodes.points
    tangents = sample.problem.manifold.jet(sample.nodes).jacobian
    assert np.abs(np.einsum("na,nad->nd", shift, tangents)).max() < 1e-14
    assert np.sqrt((shift**2).sum(axis=1).mean()) == pytest.approx(sample.problem.noise, rel=0.1)


def test_nodes_can_be_uniform_in_the_chart():
    outer = np.hypot(*sample_of("jiang-torus", 20_000).nodes.points[:, :2].T) > 2
    assert outer.mean() == pytest.approx(0.5, abs=0.01)


def test_only_a_free_constant_is_removed_from_the_error():
    for problem, expected in (("torus", 0), ("sphere", 5)):
        sample = sample_of(problem, 400)
        scores = score(sample, sample.exact + 5, sample.exact)
        assert scores["error_max"] == pytest.approx(expected, abs=1e-12)
        assert scores["error_max_raw"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("manifold", "terms", "message"),
    [
        (TORUS, {"c": [[1, 2], [2, 1]]}, "not positive definite"),
        (TORUS, {"c": [[1, 0.2], [0, 1]]}, "not symmetric"),
        (TORUS, {"b": [1]}, "needs 2 components"),
        (TORUS, {"kappa": "x"}, "not positive"),
        (TORUS, {"a": "log(x)"}, "not finite"),
        (TORUS, {"a": "thetta"}, "did you mean 'theta'"),
        (LevelSet("x^2 + y^2 + 1", [(-1, 1)] * 2), {}, "no points"),
        (Parametric(["t^2", "t^3"], {"t": (0, 1)}), {}, "singular"),
    ],
)
def test_wrong_problems_name_their_fault(manifold, terms, message):
    with pytest.raises(InputError, match=message):
        Problem("wrong", manifold, exact="x", **terms).case(100)


def test_frames_and_fits_find_the_sphere():
    points = sphere_points(3000, "random")
    frames = pdebench.local_frames(points, pdebench.neighbors(points, 20), 2)
    np.testing.assert_allclose(
        frames.swapaxes(1, 2) @ frames, np.tile(np.eye(2), (3000, 1, 1)), atol=1e-12
    )
    assert np.abs(np.einsum("na,nad->nd", points, frames)).max() < 0.15
    fit = pdebench.local_fit(points, 2, degree=4)
    gradient = np.einsum("nak,nk->na", fit.gradient, points[fit.neighbors, 2])
    np.testing.assert_allclose(gradient, [0, 0, 1] - points * points[:, 2:], atol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    "problem", ["trefoil", "half-ellipse", "torus", "moebius", "surface-r20", "three-sphere"]
)
def test_a_cloud_reveals_its_dimension_and_whether_it_is_open(problem):
    case = sample_of(problem, 2000, "random").base_case
    assert clouds.estimate_dimension(case.points) == case.dim
    assert bool(len(clouds.detect_boundary(case.points, case.dim)[0])) == bool(len(case.boundary))
    assert clouds.scan_line_ratio(case.points) == 1
