"""RBF-FD in the tangent plane."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from numerics_helpers import case_for, error, method, order


@pytest.mark.parametrize("power", [5, 7, 9])
def test_tangent_rbf_fd_is_the_interpolant_in_the_plane(power):
    solver = method("tangent-rbf-fd", power=power)
    case = case_for(solver, "sphere", 3000, "random")
    row = solver.discretize(case).matrix[[7]].toarray()[0]
    near = np.argsort(cdist(case.points[[7]], case.points)[0])[:31]
    y = (case.points[near] - case.points[7]) @ np.linalg.svd(case.points[[7]])[2][1:].T
    width = np.linalg.norm(y, axis=1).max()
    y, terms = y / width, [p for p in itertools.product(range(5), repeat=2) if sum(p) <= 4]
    monomials = np.stack([(y**p).prod(axis=1) for p in terms], axis=1)
    system = np.block([[cdist(y, y) ** power, monomials], [monomials.T, np.zeros((15, 15))]])
    laplacians = power**2 * np.linalg.norm(y, axis=1) ** (power - 2)
    weights = np.linalg.solve(system, np.r_[laplacians, [2 * (set(p) == {0, 2}) for p in terms]])
    expected = weights[:31] / width**2 + case.a[7] * (near == 7)
    np.testing.assert_allclose(row[near], expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.long
def test_tangent_rbf_fd_is_fourth_order_on_the_random_sphere():
    assert order(method("tangent-rbf-fd"), "sphere", (1000, 8000), "random") > 3.6


@pytest.mark.long
def test_tangent_rbf_fd_takes_drift_and_anisotropy():
    assert order(method("tangent-rbf-fd"), "torus", (1500, 6000), "random") > 3


@pytest.mark.long
def test_tangent_rbf_fd_warns_of_a_stretched_grid_until_it_has_more_neighbours():
    solver = method("tangent-rbf-fd")
    with pytest.warns(UserWarning, match="too few lines"):
        solver.discretize(case_for(solver, "torus", 1600))
    assert error(method("tangent-rbf-fd", neighbors=70), "torus", 6400) < 0.01
