"""What holds for the triangles of any small cloud, with repeated points, grids and marks."""

import warnings
from contextlib import suppress

import numpy as np
import pytest

import pdebench
from pdebench.geometry.meshes import cell_volumes, edge_counts, has_distinct_corners

SEEDS = range(25)


def moved(points, rng):
    """The points in R^3 and in another order, rotated, scaled and shifted."""
    rotation = np.linalg.qr(rng.normal(size=(3, 3)))[0][: points.shape[1]]
    return (rng.permutation(points) @ rotation + rng.normal(size=3)) * 10 ** rng.uniform(-6, 6)


def with_repeats(points, rng):
    """The points, followed by some of them again, exactly or to within round-off."""
    copies = points[rng.integers(len(points), size=rng.integers(1, 2 * len(points)))]
    return np.r_[points, copies * (1 + 2e-16 * rng.integers(-4, 5, copies.shape))]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_grid_with_repeats_is_covered_once(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 9, 2)
    grid = moved(np.argwhere(np.ones((rows, columns))).astype(float), rng)
    step = np.linalg.norm(grid[1:] - grid[0], axis=1).min()
    triangles = pdebench.triangulate(with_repeats(grid, rng))
    assert len(triangles) == 2 * (rows - 1) * (columns - 1)
    np.testing.assert_allclose(cell_volumes(grid, triangles), step**2 / 2, rtol=1e-6)


@pytest.mark.sweep(every=4)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_sphere_with_repeats_is_closed(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(rng.integers(60, 200), 3))
    points = moved(points / np.linalg.norm(points, axis=1, keepdims=True), rng)
    triangles = pdebench.triangulate(with_repeats(points, rng))
    assert np.array_equal(np.unique(triangles), np.arange(len(points)))
    assert len(triangles) == 2 * len(points) - 4
    assert (edge_counts(triangles)[1] == 2).all()


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["lattice", "solid", "close pairs", "random marks"])
def test_any_points_give_a_manifold_or_an_input_error(kind, seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(rng.integers(4, 130), rng.integers(2, 5)))
    marks = rng.random(len(points)) < 0.3 if kind == "random marks" else None
    if kind == "lattice":
        points = points.round()
    if kind == "close pairs":
        points = np.r_[points, points + rng.normal(0, 10 ** rng.uniform(-14, -3), points.shape)]
    with warnings.catch_warnings(), suppress(pdebench.InputError):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        triangles = pdebench.triangulate(points, marks)
        assert has_distinct_corners(triangles).all()
        assert edge_counts(triangles)[1].max() <= 2
        assert len(np.unique(np.sort(triangles), axis=0)) == len(triangles)
