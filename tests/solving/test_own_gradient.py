"""`solve` and `discretize` give a method's own gradient, and recover one that it lacks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import io, sparse

import pdebench
from numerics_helpers import method, sphere_points

TWO_SPHERES = np.vstack([sphere_points(300), sphere_points(300) + np.array([5, 0, 0])])
SHUFFLED = np.random.default_rng(0).permutation(TWO_SPHERES)


class Without(pdebench.Method):
    name = "without"
    spatial_order = True

    def discretize(self, case):
        return replace(method("gmls").discretize(case), gradient=None)


class Marked(Without):
    """Its "gradient" is u times the position, which shows the order of rows and of components."""

    name = "marked"

    def discretize(self, case):
        rows = sparse.kron(sparse.eye_array(len(case)), np.ones((3, 1)))
        gradient = sparse.diags_array(case.points.ravel()) @ rows
        return replace(super().discretize(case), gradient=lambda: gradient)


@pytest.mark.parametrize("terms", [{}, {"reaction": "-u^3"}], ids=["linear", "newton"])
def test_solve_gives_the_methods_own_gradient(terms):
    options = {"method": Marked, "gradient": True, "estimate": False}
    result = pdebench.solve(SHUFFLED, "-3*z", a=-1, **options, **terms)
    np.testing.assert_allclose(result.gradient, result.values[:, None] * SHUFFLED, atol=1e-12)
    assert "marked: the gradient is its own" in result.summary


def test_discretize_gives_it_as_a_matrix(tmp_path):
    operator = pdebench.discretize(SHUFFLED, method=Marked, out=tmp_path / "L.mat")
    u = np.arange(len(SHUFFLED))
    np.testing.assert_allclose((operator.gradient @ u).reshape(-1, 3), u[:, None] * SHUFFLED)
    assert operator.chosen["gradient"] == "own"
    assert abs(io.loadmat(tmp_path / "L.mat")["gradient"] - operator.gradient).max() == 0


def test_a_missing_gradient_is_recovered():
    operator, z = pdebench.discretize(SHUFFLED, method=Without), SHUFFLED[:, 2]
    normals = SHUFFLED - (SHUFFLED[:, :1] > 2) * [5, 0, 0]
    error = (operator.gradient @ z).reshape(-1, 3) - ([0, 0, 1] - z[:, None] * normals)
    assert np.abs(error).max() < 0.02 and operator.chosen["gradient"] == "recovered"
