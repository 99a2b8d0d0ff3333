"""Clouds that are cut by `keep`, and clouds with thick or ragged marks."""

import warnings

import numpy as np
import pytest

import pdebench
from numerics_helpers import sphere_points
from pdebench.geometry.meshes import boundary_facets, cell_volumes
from pdebench.manifolds.sampled import UserShape

pytestmark = pytest.mark.filterwarnings("ignore:the cloud looks open")
SQUARE = np.random.default_rng(0).random((800, 2))
SPHERE = sphere_points(1000, "random")
ANGLES = np.linspace(-1, 1, 201)


def surface_of(points, **options):
    return UserShape(points, **options).sample(0, "given", None).surface


def grid(columns, rows):
    return np.mgrid[:columns, :rows].reshape(2, -1).T / (columns - 1)


def depth(points):
    """Each point's distance from the bounding rectangle."""
    return np.minimum(points - points.min(axis=0), points.max(axis=0) - points).min(axis=1)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("points", "keep"),
    [
        (SQUARE - 0.5, "abs(x) > 0.01"),
        (SQUARE - 0.5, np.abs(SQUARE[:, 0] - 0.5) > 0.05),
        (grid(20, 20) - 0.5, "abs(x) > 0.01"),
        (SPHERE, "abs(x) > 0.02"),
        (np.c_[np.sin(ANGLES), np.cos(ANGLES)], "abs(x) > 0.005"),
    ],
    ids=["formula", "mask", "between-grid-lines", "sphere", "curve"],
)
def test_a_narrow_cut_parts_a_cloud(points, keep):
    method = "reconstructed-fem" if len(points) > len(ANGLES) else None
    options = {"method": method, "settings": method and {f"{method}.order": 1}}
    result = pdebench.solve(points, "-sign(x)", a=-1, keep=keep, exact="sign(x)", **options)
    assert "components: 2" in result.summary
    assert result.errors[result.method]["error_max"] < 1e-6
    assert result.estimates[result.method] < 1e-6


def test_values_on_the_cut_of_a_random_cloud_hold_where_they_were_evaluated():
    options = {"keep": "z > 0", "dirichlet": "z", "exact": "z", "estimate": False}
    assert (
        pdebench.solve(SPHERE, "-2*z", method="gmls", **options).errors["gmls"]["error_max"] < 1e-3
    )


@pytest.mark.long
def test_a_slit_that_is_cut_into_a_cloud_stays_open_at_every_resolution():
    keep, mesh = "abs(x - 0.5) > 0.03 or y > 0.7", grid(81, 81)
    reference = pdebench.eigen(mesh, 2, cells=pdebench.triangulate(mesh), keep=keep, estimate=False)
    with warnings.catch_warnings(action="ignore"):
        result = pdebench.eigen(SQUARE, 2, keep=keep, method="reconstructed-fem")
    assert result.eigenvalues[1] == pytest.approx(reference.eigenvalues[1], rel=0.15)
    assert result.estimates[result.method][1] < 0.3 * result.eigenvalues[1]


@pytest.mark.parametrize("keep", ["quality > 0.2", "x^2 + y^2 + z^2 > 0.9999"])
def test_a_filter_that_describes_no_region_cuts_no_hole(keep):
    quality = np.random.default_rng(1).random(len(SPHERE))
    surface = surface_of(SPHERE, keep=keep, fields={"quality": quality})
    assert surface.cell_count == 2 * len(surface) - 4


def rings(count, per_ring):
    polar, azimuth = np.radians(np.mgrid[1 : count + 1, 0 : 360 : 360 / per_ring]).reshape(2, -1)
    return np.c_[np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]


def test_the_pole_of_a_latitude_longitude_grid_is_no_stray():
    points = np.r_[rings(15, 360), [[0, 0, 1]]]
    options = {"keep": "z > 0.967", "dirichlet": "z", "method": "local-mesh", "estimate": False}
    assert pdebench.solve(points, "-3*z", a=-1, **options).values[-1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "cloud", [sphere_points(4000), rings(1, 400) - [0, 0, np.cos(np.pi / 180)]]
)
def test_the_center_of_a_sphere_or_of_one_circle_is_a_stray(cloud):
    assert surface_of(np.r_[cloud, [[0, 0, 0]]]).index[-1] == -1


@pytest.mark.long
@pytest.mark.parametrize(
    ("points", "width"), [(grid(12, 12), 0.1), (grid(25, 25), 0.1), (SQUARE, 0.04), (SQUARE, 0.08)]
)
def test_thick_marks_give_one_sheet_and_all_take_the_dirichlet_data(points, width):
    marks = depth(points) < width
    surface = surface_of(points, boundary=marks)
    assert len(surface) - len(surface.edges) + surface.cell_count == 1
    assert 0.95 < cell_volumes(surface.points, surface.cells).sum() < 1 + 1e-9
    options = {"settings": {"reconstructed-fem.order": 1}, "estimate": False}
    u = pdebench.solve(points, 1, boundary=marks, dirichlet=0, **options).values
    assert np.abs(u[marks]).max() < 1e-10 and (u[~marks] < 0).all()


@pytest.mark.long
@pytest.mark.parametrize("method", ["local-mesh", "reconstructed-fem"])
def test_a_flux_passes_only_once_through_thick_marks(method):
    points = grid(21, 21)
    conditions = {
        "dirichlet": [("x", "x < 0.9 or abs(y - 0.5) == 0.5")],
        "neumann": 1,
        "estimate": False,
    }
    marks = depth(points) < 0.07
    result = pdebench.solve(points, 0, boundary=marks, method=method, **conditions)
    np.testing.assert_allclose(result.values, points[:, 0], atol=0.02)


@pytest.mark.long
def test_linear_data_on_a_ragged_edge_are_reproduced():
    """Some curved cells at such an edge fold over, and are straightened."""
    for seed in range(3):
        points = grid(24, 24) - 0.5 + np.random.default_rng(seed).normal(0, 0.004, (576, 2))
        points = points[np.linalg.norm(points, axis=1) < 0.47]
        marks = np.isin(np.arange(len(points)), boundary_facets(pdebench.triangulate(points), 2)[0])
        options = {"boundary": marks, "method": "reconstructed-fem", "estimate": False}
        u = pdebench.solve(points, 0, dirichlet="x + 2*y", **options).values
        np.testing.assert_allclose(u, points @ [1, 2], atol=1e-7)


@pytest.mark.sweep(every=15)
@pytest.mark.parametrize("seed", range(30))
def test_small_clouds_with_repeats_and_thick_marks_are_solved(seed):
    """With marks u is linear, and without them constant: either is exact on any valid mesh."""
    rng, deep, jitter = np.random.default_rng(seed), seed % 3, 0.2 * (seed % 2)
    shape, repeats = rng.integers(7, 15, size=2), rng.integers(20)
    points, step = grid(*shape), 1 / (shape[0] - 1)
    marks, is_inner = depth(points) < (deep - 0.5) * step, depth(points) > step / 2
    points = points + jitter * step * rng.uniform(-1, 1, points.shape) * is_inner[:, None]
    rows = rng.permutation(np.r_[: len(points), rng.integers(len(points), size=repeats)])
    points, terms = points[rows], {"rhs": -3, "a": -1}
    exact = np.full(len(points), 3.0)
    if deep:
        terms, exact = {"rhs": 0, "boundary": marks[rows], "dirichlet": "x - 2*y"}, points @ [1, -2]
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = pdebench.solve(points, **terms)
    np.testing.assert_allclose(result.values, exact, atol=1e-6)
    assert "components: 1" in result.summary
    assert all("looks open" in str(w.message) for w in caught), [str(w.message) for w in caught]
