"""The integrator, against exact solutions of the discrete equations, and the problems in time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, linalg, sparse

from numerics_helpers import BARE, error, found, method, order, run_on, sample_of, scores
from pdebench import (
    Dirichlet,
    Evolution,
    InputError,
    Neumann,
    Parametric,
    Robin,
    SolverError,
    Sphere,
    Unsupported,
)
from pdebench.drivers.method_run import run_method
from pdebench.kinds.base import driver_of
from pdebench.kinds.evolution import radau

ROD = Parametric(["s"], {"s": (0, 1)})
EVOLUTIONS = [name for name, problem in found().problems.items() if problem.kind == "evolution"]


def final(solver, problem, n):
    sample = sample_of(problem, n)
    return sample.method_input(solver).case, run_on(solver, sample)


def test_the_method_has_order_five_and_is_l_stable():
    def growth(z):
        return np.linalg.solve(
            radau.INVERSE_BUTCHER - z * np.eye(3), radau.INVERSE_BUTCHER.sum(axis=1)
        )[-1]

    coarse, fine = (abs(growth(z) - np.exp(z)) for z in (-0.1, -0.05))
    assert np.log2(coarse / fine) == pytest.approx(6, abs=0.1)
    assert max(abs(growth(1j * y)) for y in np.geomspace(0.01, 1e4, 200)) <= 1 + 1e-12
    assert abs(growth(-1e8)) < 1e-7


@pytest.mark.long
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
def test_the_error_in_time_is_within_the_tolerance(tolerance):
    """From rough data, with a mass matrix, against the matrix exponential."""
    problem = Evolution("step", Sphere(), initial="sign(x - 0.3)", until=0.3, tolerance=tolerance)
    case, result = final(method("fem"), problem, 200)
    operator = method("fem").discretize(case)
    rates = np.linalg.solve(operator.mass.toarray(), operator.matrix.toarray())
    exact = linalg.expm(0.3 * rates) @ np.sign(case.points[:, 0] - 0.3)
    assert np.abs(result.values - exact).max() < tolerance
    assert result.solver_stats["factorizations"] < min(16, result.solver_stats["iterations"] / 2)


@pytest.mark.long
def test_a_stiff_reaction_between_two_species():
    """Constant in space, so that another integrator can check it."""
    reaction = {"p": "q", "q": "100*((1 - p^2)*q - p) + sin(time)"}
    problem = Evolution("relaxing", ROD, initial={"p": 2, "q": 0}, reaction=reaction, until=1.2)
    exact = integrate.solve_ivp(
        lambda t, y: [y[1], 100 * ((1 - y[0] ** 2) * y[1] - y[0]) + np.sin(t)],
        (0, 1.2),
        [2, 0],
        "LSODA",
        rtol=1e-11,
        atol=1e-11,
    ).y[:, -1]
    np.testing.assert_allclose(final(method("fem"), problem, 8)[1].values, [exact] * 8, rtol=1e-5)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("fem", 1e-3),
        ("calibrated-kernel", 1e-3),
        ("gmls", 1e-6),
        ("kansa", 1e-4),
        ("point-integral", 0.03),
    ],
)
@pytest.mark.parametrize("other", [Neumann(), Robin(3)], ids=["neumann", "robin"])
def test_two_species_with_time_dependent_boundary_data(name, bound, other):
    problem = Evolution(
        "pair",
        ROD,
        exact={"u": "sin(5*t)*cos(s - t)", "v": "exp(s*t)"},
        kappa={"u": "1 + s", "v": 0.2},
        reaction={"u": "u*v", "v": "-u^2"},
        boundary=[Dirichlet(where="s < 0.5"), other],
        until=0.7,
    )
    assert error(method(name), replace(problem, tolerance=min(bound, 1e-4)), 200) < bound


def test_t_is_the_time_unless_a_coordinate_has_that_name():
    arc = Parametric(["t"], {"t": (0, "pi")})
    problem = Evolution("arc", arc, exact="exp(-time)*cos(t)", until=1)
    case, result = final(method("gmls"), problem, 100)
    np.testing.assert_allclose(result.values, np.cos(case.points[:, 0]) / np.e, atol=1e-6)


@pytest.mark.long
def test_a_start_from_rest_and_a_late_pulse():
    pulse = Evolution("pulse", ROD, initial=0, forcing="exp(-((t - 7)/0.2)^2)", until=10)
    np.testing.assert_allclose(
        final(method("fem"), pulse, 9)[1].values, 0.2 * np.pi**0.5, rtol=1e-5
    )
    jump = Evolution("jump", ROD, initial=0, boundary=Dirichlet(1), until=0.1)
    k = np.pi * np.arange(1, 20, 2)
    middle = 1 - (4 / k * np.sin(k / 2) * np.exp(-0.1 * k**2)).sum()
    assert final(method("gmls"), jump, 101)[1].values[50] == pytest.approx(middle, abs=1e-4)


def test_data_that_a_method_cannot_take_are_not_dropped():
    """They are zero at the start, which is all that the method sees."""
    problem = Evolution("late", ROD, initial=0, boundary=Neumann("t"), until=1)
    with pytest.raises(Unsupported, match="du/dnu = 0"):
        final(BARE, problem, 50)


@pytest.mark.long
def test_heat_flow_on_the_random_sphere():
    exact = "exp(-2*t)*z + exp(-12*t)*x*y*z"
    problem = Evolution("heat", Sphere(), exact=exact, forcing=0, until=0.5, sampling="random")
    assert error(method("gmls"), problem, 8000) < 1e-5


@pytest.mark.sweep(every=18)
@pytest.mark.parametrize("problem", EVOLUTIONS)
@pytest.mark.parametrize("name", ["fem", "calibrated-kernel", "gmls"])
def test_the_error_in_time_is_negligible_beside_that_in_space(name, problem):
    """A tenfold tighter tolerance changes the solution by under 0.1% of its error."""
    solver, sample = method(name), sample_of(problem, 250)
    given = sample.method_input(solver)
    driver = driver_of(sample, given)
    usual, tighter = (
        run_method(solver, given.case, replace(driver, tolerance=tolerance)).values
        for tolerance in (driver.tolerance, driver.tolerance / 10)
    )
    assert np.abs(usual - tighter).max() < 1e-3 * np.abs(tighter - sample.exact).max()


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "least"), [("fem", 1.7), ("calibrated-kernel", 1.7), ("gmls", 3.5)]
)
def test_the_order_is_that_of_the_steady_problem(name, least):
    assert order(method(name), "hemisphere-heat", [750, 3000], norm="error_l2") > least


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize(("problem", "bound"), [("sphere-heat", 1e-5), ("torus-heat", 1e-3)])
def test_a_spectral_method_confirms_the_derived_forcing(problem, bound):
    assert scores(method("kansa"), problem, 1000)["error_l2"] < bound


@pytest.mark.long
def test_finite_volumes_confirm_the_allen_cahn_reference():
    def solved(n):
        faces = np.linspace(0, np.pi, n + 1)
        centers, across = (faces[1:] + faces[:-1]) / 2, sparse.eye_array(n, format="csr")
        slope = across[1:] - across[:-1]
        laplacian = slope.T @ sparse.diags_array(np.sin(faces[1:-1]) * n / np.pi) @ slope
        laplacian = sparse.diags_array(1 / np.diff(np.cos(faces))) @ laplacian
        start = np.tanh((np.pi / 4 - centers) / (0.1 * 2**0.5))
        options = {"lband": 1, "uband": 1, "rtol": 1e-11, "atol": 1e-11}
        solution = integrate.solve_ivp(
            lambda _, u: laplacian @ u + 100 * (u - u**3), (0, 0.2), start, "LSODA", **options
        )
        return np.cos(centers), solution.y[:, -1]

    (z, coarse), (_, fine) = solved(1000), solved(3000)
    reference = found().problems["allen-cahn"].reference(np.column_stack([z, z, z]))
    np.testing.assert_allclose(reference, (9 * fine[1::3] - coarse) / 8, atol=5e-8)
    assert np.interp(0, reference[::-1], z[::-1]) == pytest.approx(0.86682, abs=2e-5)


@pytest.mark.long
@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"reaction": "u^2"}, r"blows up .* at time 1 of 2: after \d+ steps"),
        ({"a": 100}, r"at time 0\.34\d* of 2.* grown more than"),
        ({"reaction": "log(u - 2)"}, "not finite at the initial values"),
    ],
)
def test_a_blow_up_says_when(terms, message):
    with pytest.raises(SolverError, match=message):
        final(method("fem"), Evolution("bad", ROD, initial=1, until=2, tolerance=1e-4, **terms), 8)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"until": 0}, "until must be a positive time"),
        ({"kappa": "1 + t"}, "diffusion cannot change in time"),
        ({"rhs": 1}, "a forcing in place of rhs"),
        ({"reaction": {"w": 1}}, "unknown species 'w'"),
        ({"initial": {"x": 1}}, "cannot be called 'x'"),
        ({"forcing": "u"}, "cannot depend on u"),
    ],
)
def test_a_wrong_evolution_names_its_fault(terms, message):
    with pytest.raises(InputError, match=message):
        Evolution("bad", ROD, **{"initial": 1, "until": 1, **terms}).case(8)


@pytest.mark.parametrize(
    "term", [{"kappa": "1+v"}, {"forcing": "v"}, {"boundary": Dirichlet("v*t")}]
)
def test_only_the_reaction_may_depend_on_a_species(term):
    with pytest.raises(InputError, match="cannot depend on v; only the reaction can"):
        Evolution("rod", ROD, initial={"v": 1}, until=1, **term).case(20)
