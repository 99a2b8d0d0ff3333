"""Clouds as scanners give them: with narrow gaps, noise, rounding, overlaps and outliers."""

import warnings

import numpy as np
import pytest

import pdebench
from numerics_helpers import sphere_points
from pdebench.geometry.meshes import boundary_facets

pytestmark = pytest.mark.filterwarnings("ignore:the cloud looks open")


def comb():
    """A grid of spacing 1/40 with seven teeth, between which one grid line is missing."""
    i, j = np.mgrid[:41, :41].reshape(2, -1)
    is_kept = (i % 6 < 5) | (j <= 6)
    row = np.where(is_kept, np.cumsum(is_kept) - 1, -1).reshape(41, 41)
    quads = np.stack([row[:-1, :-1], row[1:, :-1], row[1:, 1:], row[:-1, 1:]], -1).reshape(-1, 4)
    return np.c_[i, j, 0 * i][is_kept] / 40, quads[(quads >= 0).all(axis=1)]


def floor(kind):
    """The unit square, whose first two eigenvalues after 0 are pi^2."""
    rng = np.random.default_rng(0)
    points = np.c_[rng.random((5000, 2)), rng.normal(0, 0.005, 5000)]
    if kind == "rounded":
        return points.round(2)
    if kind == "two passes":
        second = np.c_[rng.random((2500, 2)) * [0.5, 1], rng.normal(0.004, 0.005, 2500)]
        return np.r_[points, second]
    if kind == "uneven":
        points[:, 0] = (5 ** points[:, 0] - 1) / 4
    if kind == "outliers":
        points[:25, 2] = rng.uniform(0.06, 0.3, 25)
    return points


@pytest.mark.long
def test_the_gaps_of_a_comb_stay_open():
    points, quads = comb()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*estimated error")
        cloud = pdebench.solve(points, "x", a=-1)
    mesh = pdebench.solve(points, "x", a=-1, cells=quads, estimate=False)
    assert np.abs(cloud.values - mesh.values).max() < 0.02 * np.ptp(mesh.values)
    assert cloud.estimates[cloud.method] < 0.05 * np.ptp(mesh.values)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["noisy", "rounded", "two passes", "uneven", "outliers"])
def test_a_scanned_floor_has_the_spectrum_of_a_flat_one(kind):
    modes = pdebench.eigen(floor(kind), 3, estimate=False)
    np.testing.assert_allclose(modes.eigenvalues[1:], np.pi**2, rtol=0.04)


@pytest.mark.filterwarnings("error")
def test_random_points_on_a_flat_ellipsoid_are_closed():
    points = np.random.default_rng(0).standard_normal((4000, 3))
    points *= [1, 0.6, 0.08] / np.linalg.norm(points, axis=1, keepdims=True)
    assert "boundary: none" in pdebench.solve(points, "x", a=-1, estimate=False).summary


def test_an_open_cloud_that_falls_apart_says_so():
    """The vertices of an extruded part may all lie on its two end faces."""
    plate = np.c_[np.mgrid[:12, :12].reshape(2, -1).T, np.zeros(144)]
    with pytest.warns(UserWarning, match="looks open.*2 separate parts"):
        pdebench.solve(np.r_[plate, plate + np.array([0, 0, 9])], "z", a=-1, estimate=False)


def test_a_hole_stays_open_and_the_warning_says_how_to_see_it():
    points = sphere_points(3000)
    with pytest.warns(UserWarning, match="looks open.*pdebench mesh"):
        result = pdebench.solve(points[points[:, 2] < 0.95], "x", a=-1, estimate=False)
    assert sum("points about" in line for line in result.summary) == 1


@pytest.mark.long
def test_the_cross_check_does_not_win_only_by_differing_from_the_leader():
    """On a cone whose edges have few marks, `local-mesh` converges to another solution."""
    rng = np.random.default_rng(0)
    r, angle = np.sqrt(rng.uniform(0.3**2, 1, 8000)), rng.uniform(0, 2 * np.pi, 8000)
    points = np.c_[r * np.cos(angle), r * np.sin(angle), 1 - r]
    points = (points + rng.normal(0, 0.003, points.shape)).round(4)
    marks = np.isin(np.arange(8000), boundary_facets(pdebench.triangulate(points), 2)[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = pdebench.solve(points, 0, boundary=marks, dirichlet=[(1, "z > 0.35"), (0, None)])
    assert np.abs(result.values - np.log(r) / np.log(0.3)).max() < 0.07


@pytest.mark.long
def test_the_gradient_on_a_noisy_cloud_is_fitted_on_the_denoised_points():
    rng = np.random.default_rng(0)
    clean = sphere_points(3000, "random")
    noisy = clean * rng.normal(1, 0.01, (len(clean), 1))
    result = pdebench.solve(noisy, "-3*z", a=-1, gradient=True, estimate=False)
    exact = np.array([0, 0, 1]) - clean[:, 2:] * clean
    assert np.sqrt(((result.gradient - exact) ** 2).sum(axis=1).mean()) < 0.014
