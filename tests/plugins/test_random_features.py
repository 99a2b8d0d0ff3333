"""The method random-features: its formula, its accuracy on each kind, and its warnings."""

import numpy as np
import pytest
import sympy

import pdebench
from numerics_helpers import case_for, error, method, run_on, sample_of, scores
from pdebench import Dirichlet, EigenProblem, Evolution, Problem, Robin, Unsupported
from pdebench_random_features.collocation import LeastSquares
from pdebench_random_features.network import Network, resolved_wavenumber

SOLVER = method("random-features")
ARC = pdebench.Parametric(["cos(s)", "sin(s)"], {"s": (0, "pi")})
ELL = pdebench.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])


def test_its_rows_are_the_operator_written_out_in_a_chart():
    """On the cone (r cos t, r sin t, r) the metric is diag(2, r^2), and the conormal +-e_r."""
    r, t = sympy.symbols("r t")
    cone = pdebench.Parametric(
        ["r*cos(t)", "r*sin(t)", "r"], {"r": (1, 2), "t": (0, "2*pi")}, periodic=["t"]
    )
    terms = {"rhs": 0, "a": "-r", "kappa": "2 + sin(t)", "b": [1, "r"], "boundary": Robin(3)}
    case = case_for(SOLVER, Problem("cone", cone, **terms), 60).sample(40, 0)
    network = Network.random(case, 4, 1.0, np.random.default_rng(0))
    place = sympy.Matrix([r * sympy.cos(t), r * sympy.sin(t), r]) - sympy.Matrix(network.center)
    u, kappa = sympy.cos(place.dot(network.weights[3]) + network.phases[3]), 2 + sympy.sin(t)
    diffusion = (r * kappa * u.diff(r)).diff(r) / (2 * r) + (kappa * u.diff(t)).diff(t) / r**2
    equation = -r * u + diffusion + u.diff(r) / 2 + u.diff(t) / r
    condition = 3 * u + (2 * r - 3) * u.diff(r) / sympy.sqrt(2)

    def at(formula, points):
        return sympy.lambdify([r, t], formula)(points[:, 2], np.arctan2(points[:, 1], points[:, 0]))

    rows, edge = network.equation_rows(case), network.boundary_rows(case.boundary)
    np.testing.assert_allclose(rows[:, 3], at(equation, case.points), atol=1e-12)
    np.testing.assert_allclose(edge[:, 3], at(condition, case.boundary.points), atol=1e-12)


def test_its_coefficients_are_those_of_least_squares():
    """With constant coefficients and no boundary, all rows have one weight."""
    case = case_for(SOLVER, Problem("ball", pdebench.Sphere(), rhs="exp(x)", a=-1), 60)
    network = Network.random(case, 12, 0.5, np.random.default_rng(0))
    expected = np.linalg.lstsq(network.equation_rows(case), case.rhs)[0]
    np.testing.assert_allclose(LeastSquares(network, case).solve(case.rhs, np.zeros(0)), expected)


def test_its_wavenumber_follows_weyls_law():
    """The unit sphere has about k^2 modes below the wavenumber k."""
    points = case_for(SOLVER, "sphere", 60).sample(2000, 0).points
    assert resolved_wavenumber(points, 2, 400) == pytest.approx(20, rel=0.03)


def test_it_gives_the_solution_and_its_gradient_to_many_digits():
    conditions = [Dirichlet(where="x > 0"), Robin(2)]
    problem = Problem("cap", pdebench.Sphere(half=True), exact="exp(x)", boundary=conditions)
    sample = sample_of(problem, 400)
    run, points = run_on(SOLVER, sample), sample.base_case.points
    gradient = np.exp(points[:, :1]) * ([1, 0, 0] - points[:, :1] * points)
    np.testing.assert_allclose(run.values, sample.exact, atol=1e-6)
    np.testing.assert_allclose(run.gradient(), gradient, atol=1e-5)
    assert run.warnings == []


def test_it_finds_each_eigenvalue_as_often_as_it_occurs():
    modes = ["z", "x*z", "y*z"]
    problem = EigenProblem(
        "cap",
        pdebench.Sphere(half=True),
        a=-1,
        boundary=Dirichlet(0),
        eigenvalues=[3, 7, 7],
        eigenfunctions=modes,
    )
    record = scores(SOLVER, problem, 200)
    assert record["error_max"] < 1e-7
    assert record["eigenspace_error"] < 1e-6


def test_its_time_steps_have_order_four():
    problem = Evolution("ring", pdebench.Sphere(1), exact="sin(3*t)*x + y*exp(-t)", until=1)
    coarse, fine = (
        error(method("random-features", features=40, steps=k), problem, 40) for k in (8, 16)
    )
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.2)


def test_it_follows_boundary_data_that_change():
    problem = Evolution("arc", ARC, exact="sin(2*s + 3*t)", boundary=Dirichlet(), until=0.5)
    assert error(method("random-features", features=40), problem, 40) < 1e-4


def test_it_warns_where_it_cannot_be_trusted():
    unresolved = Problem("wave", pdebench.Sphere(), exact="sin(25*x)", a=-1)
    assert "smaller network differs" in run_on(SOLVER, sample_of(unresolved, 100)).warnings[0]
    corner = EigenProblem("corner", ELL, boundary=Dirichlet(0), modes=9)
    run = run_on(SOLVER, sample_of(corner, 100))
    assert run.chosen["residual"] > 0.2 and "may be far off" in run.warnings[0]


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        ("can", "across a crease"),
        ("allen-cahn", "no reaction"),
        (EigenProblem("drift", ARC, drift=[1, 0]), "under a drift"),
        (EigenProblem("robin", ARC, boundary=Robin(-1, 0)), "negative Robin"),
    ],
)
def test_it_declines_what_it_cannot_solve_soundly(problem, reason):
    with pytest.raises(Unsupported, match=reason):
        run_on(SOLVER, sample_of(problem, 200))


@pytest.mark.parametrize("problem", ["sphere", "sphere-eigen", "sphere-heat"])
def test_its_second_draw_counts_in_its_time(problem):
    assert run_on(SOLVER, sample_of(problem, 100)).untimed_seconds == 0
