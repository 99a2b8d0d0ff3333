"""Clouds that people make by hand or by rounding: voxels, graded and tiny grids, and a strip."""

import numpy as np
import pytest
from scipy.ndimage import binary_erosion

import pdebench
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.meshes import cell_volumes, edge_counts
from pdebench.geometry.surfaces.reconstructing import triangulated

pytestmark = pytest.mark.filterwarnings("ignore:the cloud looks open")


def surface_of(points):
    return triangulated(DiscreteSurface.of(points), np.zeros(0, dtype=int), True, 1)


@pytest.mark.sweep(every=15)
@pytest.mark.parametrize("radius", range(6, 20))
def test_the_outer_voxels_of_a_ball_form_a_sphere(radius):
    lattice = np.mgrid[3 * (slice(-radius - 1, radius + 2),)]
    ball = (lattice**2).sum(axis=0) <= radius**2
    surface = surface_of(lattice[:, ball & ~binary_erosion(ball)].T.astype(float))
    assert (edge_counts(surface.cells)[1] == 2).all()
    assert len(surface.cells) == 2 * len(surface) - 4
    area = cell_volumes(surface.points, surface.cells).sum()
    assert area == pytest.approx(4 * np.pi * (radius - 0.5) ** 2, rel=0.05)
    assert not surface.doubts


def test_the_exact_edge_of_a_graded_grid_is_not_moved():
    x = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
    points = np.stack(np.meshgrid(x, x), -1).reshape(-1, 2)
    modes = pdebench.eigen(points, 3, estimate=False)
    np.testing.assert_allclose(modes.eigenvalues[1:], np.pi**2, rtol=1e-6)


def test_the_edge_of_random_points_is_moved_out_to_the_true_area():
    squares = map(surface_of, np.random.default_rng(0).random((20, 400, 2)))
    areas = [cell_volumes(square.points, square.cells).sum() for square in squares]
    assert np.mean(areas) == pytest.approx(1, abs=0.01)


def test_a_strip_that_is_three_spacings_wide_has_the_modes_of_a_rectangle():
    points = np.random.default_rng(0).random((1000, 2)) * [100, 1]
    modes = pdebench.eigen(points, 4, estimate=False)
    np.testing.assert_allclose(modes.eigenvalues, (np.arange(4) * np.pi / 100) ** 2, 0.03, 1e-9)


@pytest.mark.parametrize("shape", [(4, 4), (4, 5)])
def test_a_tiny_grid_is_solved_on(shape):
    """u'' - u = x on [0, 3], with u' = 0 at both ends."""
    points = np.argwhere(np.ones(shape)).astype(float)
    x = points[:, 0]
    values = pdebench.solve(points, "x", a=-1).values
    np.testing.assert_allclose(values, np.sinh(x - 1.5) / np.cosh(1.5) - x, atol=0.02)
