"""A built-in method warns on a shape that it gets wrong, and not on one that it gets right."""

import numpy as np
import pytest

import pdebench
from numerics_helpers import case_for, method, sphere_points
from pdebench.drivers.method_run import run_method


def warnings_of(name, problem, n):
    solver = method(name)
    return " ".join(run_method(solver, case_for(solver, problem, n)).warnings)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "problem", "n", "cause"),
    [
        ("kansa", "noisy-peanut", 500, "noise"),
        ("global-rbf", "slit-ring", 500, "slit"),
        ("global-rbf", "corner", 500, "nodes are left out"),
        ("local-kernel", "slit-ring", 500, "slit"),
        ("point-integral", "slit-ring", 500, "slit"),
        ("variable-bandwidth", "thin-sheets", 1000, "another sheet"),
        ("tangent-rbf-fd", "can", 500, "no graph"),
        ("gmls", "can", 1000, "at creases"),
        ("calibrated-kernel", "can", 1000, "at creases"),
    ],
)
def test_it_warns_where_it_is_wrong_and_not_on_the_sphere(name, problem, n, cause):
    assert cause in warnings_of(name, problem, n)
    assert warnings_of(name, "sphere", 1000) == ""


@pytest.mark.parametrize("problem", ["ellipse", "half-ellipse", "interval"])
@pytest.mark.parametrize("name", ["global-rbf", "kansa"])
def test_collocation_on_a_curve_raises_no_false_alarm(name, problem):
    """The errors are below 1e-5. The check must bridge its own gaps, and keep the curve's ends."""
    assert warnings_of(name, problem, 1000) == ""


@pytest.mark.parametrize("name", ["global-rbf", "kansa"])
def test_collocation_on_a_curve_warns_of_a_basis_that_is_too_narrow(name):
    solver = method(name, shape=100)
    (warning,) = run_method(solver, case_for(solver, "ellipse", 200)).warnings
    assert "nodes are left out" in warning


def cloud_case(points):
    return pdebench.Problem("cloud", pdebench.Sampled(points, dim=2), rhs=0, a=-1).case()


@pytest.mark.long
@pytest.mark.filterwarnings("error")
def test_each_feature_is_found_only_where_it_is():
    sphere = sphere_points(1500)
    noise = 1 + 0.03 * np.random.default_rng(0).standard_normal((len(sphere), 1))
    clouds = {
        "sheets": (np.vstack([sphere, sphere + np.array([2.1, 0, 0])]), 40, "another sheet"),
        "noise": (sphere * noise, 20, "noisy"),
        "bends": (sphere[::10], 75, "radius of curvature"),
        "creases": (sphere / np.abs(sphere).max(axis=1, keepdims=True), 20, "crease"),
    }
    pdebench.warn_of_geometry(cloud_case(sphere), 40, ["slits", *clouds])
    for feature, (points, k, cause) in clouds.items():
        with pytest.warns(UserWarning, match=cause):
            pdebench.warn_of_geometry(cloud_case(points), k, [feature])
    with pytest.raises(pdebench.InputError, match="did you mean 'slits'"):
        pdebench.warn_of_geometry(cloud_case(sphere), 40, ["slit"])
