"""A method's own eigensolver and time stepping."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pdebench
from numerics_helpers import run_on, sample_of, scores
from pdebench import Dirichlet, EigenProblem, Evolution, Solution, SolverError, Unsupported

CIRCLE = pdebench.Sphere(1)
MODES = EigenProblem(
    "modes", CIRCLE, eigenvalues=[0, 1, 1, 4, 4], eigenfunctions=[1, "x", "y", "x*y", "x^2 - y^2"]
)
PAIR = Evolution(
    "pair",
    CIRCLE,
    exact={"u": "x*exp(-t)", "v": "y + t"},
    reaction={"u": "u*v", "v": "-u"},
    kappa={"v": 2},
    until=0.3,
)


def laplacian(case):
    """The spectral Laplacian on evenly spaced points of the unit circle, in any order."""
    angles, k = np.arctan2(*case.points.T[::-1]), np.arange(1, 8)
    return -2 / len(case) * np.cos((angles[:, None] - angles)[..., None] * k) @ k**2


@dataclass(frozen=True)
class Fourier(pdebench.Method):
    name = "fourier"
    spatial_order = True

    def solve_eigen(self, case, count):
        angles, k = np.arctan2(*case.points.T[::-1]), np.arange(count, -count - 1, -1)
        modes = np.cos(np.outer(angles, k) + np.pi / 4)
        return k**2 - case.a[0], Solution(1j * modes, dofs=len(k))

    def solve_evolution(self, case, evolution):
        matrix, shape = laplacian(case), evolution.initial.shape
        kappa = np.array([own.kappa for own in evolution.cases])

        def rates(time, flat):
            u = flat.reshape(shape)
            reaction = evolution.reaction(time, u) if evolution.reaction else 0
            return (kappa * (u @ matrix) + reaction + evolution.forcing(time)).ravel()

        span, start = (0, evolution.until), evolution.initial.ravel()
        found = solve_ivp(rates, span, start, t_eval=evolution.times, rtol=1e-9, atol=1e-9)
        return found.y.T.reshape(-1, *shape)


def returning(name, function):
    members = {"name": "given", name: lambda self, case, _: function(case)}
    return type("Given", (pdebench.Method,), members)()


def test_its_own_eigenpairs_are_sorted_scored_and_marked():
    record = scores(Fourier(), MODES, 40)
    assert (record["error_max"], record["solver"]) == (0, "own")
    assert record["eigenspace_error"] < 1e-7
    assert run_on(Fourier(), sample_of(MODES, 40)).dofs == 11


def test_its_own_time_stepping_gets_every_species_terms_in_its_own_order():
    record = scores(Fourier(), PAIR, 40)
    assert record["error_max"] < 1e-7
    assert record["solver"] == "own"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda case: np.arange(5.0), "not the pair"),
        (lambda case: (np.arange(4.0), np.ones((len(case), 4))), r"not \(5,\) or longer"),
        (lambda case: (np.arange(5.0), np.ones((5, len(case)))), r"not \(40, 5\)"),
        (lambda case: (np.full(5, np.nan), np.ones((len(case), 5))), "NaN"),
        (lambda case: (np.arange(5.0), np.zeros((len(case), 5))), "0 at every node"),
    ],
)
def test_eigenpairs_are_checked(function, message):
    with pytest.raises(SolverError, match=message):
        run_on(returning("solve_eigen", function), sample_of(MODES, 40))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda case: None, "NoneType, not real numbers"),
        (lambda case: np.ones(len(case)), r"not \(2, 40\)"),
        (lambda case: np.full((2, len(case)), np.inf), "infinite"),
    ],
)
def test_final_values_are_checked(function, message):
    with pytest.raises(SolverError, match=message):
        run_on(returning("solve_evolution", function), sample_of(PAIR, 40))


def test_the_evolution_is_given_at_other_points_without_its_solution():
    arc = pdebench.Parametric(["cos(s)", "sin(s)"], {"s": (0, 2)})
    problem = Evolution(
        "arc", arc, exact="(1 + t)*x", reaction="u^2", boundary=Dirichlet(), until=1
    )
    seen = []

    class Looking(pdebench.Method):
        name, needs = "looking", ("functions",)

        def solve_evolution(self, case, evolution):
            seen.append(evolution.at(case.sample(9, case.seed).points))
            return evolution.initial

    run_on(Looking(), sample_of(problem, 30))
    (there,) = seen
    x = there.cases[0].points[:, 0]
    np.testing.assert_allclose(there.initial, [x])
    np.testing.assert_allclose(there.forcing(0.5), [2.5 * x - (1.5 * x) ** 2], atol=1e-13)
    np.testing.assert_allclose(there.boundary_data(0.5), [[1.5, 1.5 * np.cos(2)]])
    np.testing.assert_allclose(there.reaction_jacobian(0.5, there.initial), [[2 * x]])
    arrays = {name for name, value in vars(there).items() if isinstance(value, np.ndarray)}
    assert arrays == {"initial", "times"}


def test_the_users_commands_take_them_or_say_why_not():
    points = np.array(sample_of(MODES, 40).base_case.points)
    options = {"method": Fourier, "estimate": False}
    assert pdebench.eigen(points, 3, **options).eigenvalues.tolist() == [0, 1, 1]
    result = pdebench.evolve(points, "x", 1, frames=3, **options)
    expected = np.outer(np.exp([0, -0.5, -1]), points[:, 0])
    np.testing.assert_allclose(result.frames, expected, atol=1e-7)
    assert "in its own steps" in "".join(result.summary)

    final_only = returning("solve_evolution", lambda case: case.points[:, 0])
    assert pdebench.evolve(points, "x", 1, frames=1, method=final_only).frames.shape == (1, 40)
    with pytest.raises(Unsupported, match="only the final values"):
        pdebench.evolve(points, "x", 1, method=final_only)
    with pytest.raises(Unsupported, match="inner points fixed"):
        pdebench.eigen(points, 3, fix=[(0, "x > 0.9")], **options)
    with pytest.raises(Unsupported, match="for steady problems"):
        pdebench.solve(points, "x", **options)
