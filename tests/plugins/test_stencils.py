"""The calibrated kernel, GMLS and RBF-FD."""

import numpy as np
import pytest

from numerics_helpers import error, found, method, order
from pdebench import Dirichlet, Neumann, Parametric, Problem, Robin, Unsupported

POLYNOMIAL = ["gmls", "rbf-fd"]
ALL = ["calibrated-kernel", *POLYNOMIAL]
SQUARE = Parametric(["s", "t", "s - t"], {"s": (0, 1), "t": (0, 1)})
MIXED = [Dirichlet(where="s < 0.01"), Robin(2, where="t > 0.99"), Neumann()]
#: The further seeds repeat a test on other random clouds.
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in (1, 2))]


@pytest.mark.parametrize("seed", SEEDS)
def test_calibrated_kernel_on_the_random_sphere(seed):
    calibrated = method("calibrated-kernel")
    coarse, fine = (error(calibrated, "sphere", n, "random", seed) for n in (1000, 16_000))
    assert fine < 1.5e-3
    assert np.log(coarse / fine) / np.log(4) > 1.7


@pytest.mark.long
def test_calibration_beats_the_local_kernel_thirtyfold():
    plain, calibrated = (
        error(method(name), "sphere", 16_000, "random") for name in ("local-kernel", ALL[0])
    )
    assert plain > 30 * calibrated


@pytest.mark.long
def test_calibrated_kernel_on_the_half_torus():
    assert error(method("calibrated-kernel"), "half-torus", 3200) < 0.015
    assert order(method("calibrated-kernel"), "half-torus", [800, 3200, 12_800]) > 1.7


@pytest.mark.parametrize("problem", ["torus", "hemisphere-robin"])
def test_calibrated_weights_are_positive(problem):
    solver = method("calibrated-kernel")
    case = found().problems[problem].case(500, "random", method=solver)
    operator = solver.solve(case).operator
    matrix = np.array([operator(unit) for unit in np.eye(len(case))]) - operator(
        np.zeros(len(case))
    )
    assert (np.diag(matrix) < 0).all()
    assert (matrix - np.diag(np.diag(matrix))).min() > -1e-12


def test_calibrated_kernel_says_when_the_drift_is_unresolved():
    case = found().problems["advective-torus"].case(900)
    with pytest.warns(UserWarning, match="first order"):
        assert method("calibrated-kernel").solve(case).chosen["relaxed_rows"] > 0


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", POLYNOMIAL)
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("degree", "bound"), [(4, 1e-5), (6, 2e-7)])
def test_high_order_on_the_random_sphere(name, degree, bound, seed):
    assert error(method(name, degree=degree), "sphere", 16_000, "random", seed) < bound


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize("name", POLYNOMIAL)
def test_stencils_repair_themselves_on_the_stretched_torus(name):
    assert error(method(name, degree=6), "torus", 6400) < 1e-4


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("name", ALL)
def test_a_grid_stretched_eightfold(name):
    tube = Parametric(
        ["cos(s)", "sin(s)", "8*cos(t)", "8*sin(t)"],
        {"s": (0, "2*pi"), "t": (0, "2*pi")},
        periodic=["s", "t"],
    )
    problem = Problem("tube", tube, exact="sin(s)*cos(t)", a=-1)
    assert error(method(name), problem, 10_000) < (5e-3 if name == ALL[0] else 1e-4)


@pytest.mark.sweep(every=9)
@pytest.mark.parametrize("kind", ["dirichlet", "robin", "mixed"])
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("name", "least"), [("calibrated-kernel", 1.5), ("gmls", 3), ("rbf-fd", 3)]
)
def test_orders_on_the_hemispheres(name, least, kind, seed):
    assert order(method(name), f"hemisphere-{kind}", [600, 4800], "random", seed) > least


@pytest.mark.parametrize("name", POLYNOMIAL)
@pytest.mark.parametrize("degree", [2, 3, 4, 5, 6])
def test_polynomials_are_solved_exactly(name, degree):
    full = {"a": "-1 - s", "b": [1, "t"], "c": [["2 + s", 0.3], [0.3, 1]], "boundary": MIXED}
    problem = Problem("flat", SQUARE, exact=f"(s + 2*t)^{degree}/9 + s*t", **full)
    assert error(method(name, degree=degree), problem, 400, "random") < 1e-7


@pytest.mark.long
@pytest.mark.parametrize("sampling", ["grid", "midpoint", "random"])
def test_calibrated_kernel_on_a_patch_with_corners(sampling):
    problem = Problem("flat", SQUARE, exact="sin(2*s)*exp(t)", a=-1, b=[1, 0], boundary=MIXED)
    assert order(method("calibrated-kernel"), problem, [400, 6400], sampling) > 1.6


@pytest.mark.sweep(every=10)
@pytest.mark.parametrize(
    ("problem", "sizes"),
    [
        ("half-ellipse", [100, 400]),
        ("trefoil", [200, 800]),
        ("surface-r20", [1000, 4000]),
        ("variable-diffusion", [1000, 4000]),
        ("three-sphere", [1000, 8000]),
    ],
)
@pytest.mark.parametrize(
    ("name", "least"), [("calibrated-kernel", 1.5), ("gmls", 3), ("rbf-fd", 3)]
)
def test_any_dimension_in_any_space(name, least, problem, sizes):
    assert order(method(name), problem, sizes) > least


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("seed", range(3))
def test_a_random_curve_has_gaps(name, seed):
    assert error(method(name), "half-ellipse", 2000, "random", seed) < 1e-3


def test_too_few_points_for_the_degree():
    with pytest.raises(Unsupported, match="more than 28"):
        error(method("gmls", degree=6), "sphere", 20)
