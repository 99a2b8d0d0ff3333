import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import pdebench
from pdebench.geometry.search import NeighborSearch
from pdebench.geometry.spacing import local_spacing


@pytest.mark.parametrize("n", [200, 400, 800])
def test_probe_rows_take_both_halves_of_a_symmetric_cloud(n):
    """A bandwidth is tuned on these rows, and the coefficients need not share the symmetry."""
    half = np.linspace(1, 2, n // 2)
    rows = pdebench.probe_rows(np.concatenate([half, -half * (1 + 1e-9)])[:, None], 100)
    assert len(set(rows)) == 100
    for part in np.split(rows, 2):
        assert 0.4 <= np.mean(part < n // 2) <= 0.6


@pytest.fixture
def cloud():
    """Points, other positions, and the distances from each position to each point."""
    points, queries = np.split(np.random.default_rng(0).random((70, 3)), [60])
    return points, queries, cdist(queries, points)


@pytest.mark.parametrize("k", [1, 5, 100])
def test_neighbors_of_other_positions_come_with_their_distances(cloud, k):
    points, queries, exact = cloud
    near, distances = pdebench.neighbors(points, k, queries=queries, return_distances=True)
    np.testing.assert_array_equal(near, exact.argsort()[:, :k])
    np.testing.assert_allclose(distances, np.sort(exact)[:, :k])


def test_neighbors_of_own_rows_come_with_their_distances(cloud):
    points, rows = cloud[0], np.array([7, 3])
    distances = pdebench.neighbors(points, 4, rows, return_distances=True)[1]
    np.testing.assert_allclose(distances, np.sort(cdist(points[rows], points))[:, :4])
    with pytest.raises(ValueError, match="not as both"):
        pdebench.neighbors(points, 4, rows, queries=points)


def test_searches_by_radius_agree_with_all_distances(cloud):
    points, queries, exact = cloud
    search, radii = NeighborSearch(points), np.linspace(0, 0.5, len(queries))
    found = sorted(zip(*search.in_balls(queries, radii), strict=True))
    np.testing.assert_array_equal(found, np.argwhere(exact <= radii[:, None]))
    close = np.argwhere(np.triu(cdist(points, points) <= 0.2, 1))
    assert sorted(search.pairs(0.2).tolist()) == close.tolist()
    limit = np.median(exact.min(axis=1))
    expected = np.where(exact.min(axis=1) < limit, exact.argmin(axis=1), len(points))
    np.testing.assert_array_equal(search.closest(queries, within=limit)[1], expected)


def test_a_search_that_has_built_its_tree_can_be_pickled(cloud):
    search = NeighborSearch(cloud[0])
    near = search.nearest(3)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(search)).nearest(3), near)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_local_spacing_of_a_grid_is_its_step(dim):
    points = 0.1 * (np.indices((15,) * dim).reshape(dim, -1).T - 7)
    near = pdebench.neighbors(points, 13 * dim**2, np.array([len(points) // 2]))
    assert local_spacing(points, near, dim) == pytest.approx(0.1, rel=0.1)
