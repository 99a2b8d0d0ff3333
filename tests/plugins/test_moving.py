"""The kind `moving`: its time stepping, its geometry, each method's order, and its measures."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest

import pdebench
from numerics_helpers import found, method, run_on, sample_of
from pdebench import Disc, InputError, LevelSet, Parametric, Sampled, SolverError, Sphere, Trial
from pdebench.kinds.base import reference_of
from pdebench.measures.result import Result
from pdebench_moving import MovingProblem
from pdebench_moving.stepping import integrate

CIRCLE = Parametric(["cos(s)", "sin(s)"], {"s": (0, "2*pi")}, periodic=["s"])
SHORT = {"until": 0.2, "steps": 8, "order": 4}
RING = MovingProblem(
    "ring", CIRCLE, motion=["(1 + t)*x + t*y^2/2", "y"], exact="exp(-t)*sin(2*x + y)", **SHORT
)
BALL = MovingProblem(
    "ball",
    Sphere(),
    motion=["(1 + t)*x", "y + t*z^2/2", "z"],
    exact="exp(-t)*sin(2*x + y)*cos(z)",
    **SHORT,
)


def measures(solver, problem, n):
    """Solve, and return a function from a measure's name to its value."""
    sample = sample_of(problem, n)
    solver = method(solver) if isinstance(solver, str) else solver
    inputs = sample.method_input(solver)
    result = Result(sample, inputs, run_on(solver, sample), reference_of(sample))
    by_name = {measure.name: measure for measure in problem.measures}
    return lambda name="error_max": by_name[name].function(result)


def error(solver, problem, n):
    return measures(solver, problem, n)()


def scalar_error(rate, steps, order):
    """Of y' = -rate (y - cos 3t) - 3 sin 3t from y = 1, whose solution is cos 3t."""

    def solve(step, gamma, known, guess):
        t = step / steps
        y = (known + gamma * (rate * np.cos(3 * t) - 3 * np.sin(3 * t))) / (1 + gamma * rate)
        return y, y

    values = [y[0] for y, _ in integrate(solve, np.ones(1), np.ones(1), 1 / steps, steps, order)]
    return np.abs(values - np.cos(3 * np.arange(1, steps + 1) / steps)).max()


@pytest.mark.parametrize("rate", [2, 1e6])
@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_the_steps_have_their_order_from_the_initial_value_alone(order, rate):
    coarse, fine = (scalar_error(rate, steps, order) for steps in (30, 60))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


def test_the_start_is_accurate_on_modes_that_decay_within_a_few_steps():
    assert max(scalar_error(rate, 60, 5) for rate in (10, 30, 60, 200, 600)) < 2e-8


def test_a_start_that_diverges_says_so():
    errors = iter(1e-4 * (-2.0) ** np.arange(60))

    def solve(step, gamma, known, guess):
        return np.ones(1) + next(errors), known

    with pytest.warns(UserWarning, match="did not settle"):
        (first, _), _ = integrate(solve, np.ones(1), np.ones(1), 1, 2, 2)
    assert abs(first - 1) < 1e-3


def test_the_derived_forcing_is_the_published_one():
    problem = found().problems["shrinking-sphere"]
    trial = Trial(sample_of(problem, 30), pdebench.Method())
    variables = problem.variables(trial, trial.case)
    t = variables["times"]
    published = (12 * np.exp(2 * t) - 1.5 * np.exp(t)) * variables["positions"].prod(axis=1)
    assert np.allclose(variables["forcing"], published, atol=1e-11)
    assert np.allclose(variables["area_ratios"], np.exp(-t))


@pytest.mark.parametrize("need", ["tangents", "estimated-tangents", "curvature"])
def test_the_geometry_that_a_method_needs_moves_too(need):
    solver = type("Needy", (pdebench.Method,), {"name": "needy", "needs": (need,)})()
    problem = replace(BALL, motion=["(1 + 5*t)*x", "(1 + 5*t)*y", "z/(1 + 5*t) + t*(x^2 + y^2)"])
    *_, last = problem.cases(Trial(sample_of(problem, 100), solver))
    x, y, z = last.points.T
    height = 2 * (z - (x**2 + y**2) / 20)  # the first z, so that the level set is known
    normals = np.c_[x / 2 - 0.4 * height * x, y / 2 - 0.4 * height * y, 4 * height]
    tangents = last.curvature.jacobian if need == "curvature" else last.tangents
    misses = np.abs(np.einsum("na,nad->nd", normals, tangents))
    if need == "estimated-tangents":
        assert misses.max() > 1e-6
        assert np.array_equal(tangents, pdebench.estimated_frames(last)[0])
    else:
        assert misses.max() < 1e-12


#: The least order on the sphere. `random-features` is soon down at the error of the steps.
ORDERS = {"curved-fem": 4.5, "reconstructed-fem": 4.5, "kansa": 6, "global-rbf": 6}
ORDERS |= {"gmls": 3.5, "rbf-fd": 2.8, "tangent-rbf-fd": 3.3, "random-features": 1.6}
ORDERS |= dict.fromkeys(["fem", "local-mesh", "calibrated-kernel", "closest-point"], 1.6)
ORDERS |= dict.fromkeys(["local-kernel", "variable-bandwidth", "point-integral"], 1.6)


@pytest.mark.parametrize(
    "name",
    [n if n == "fem" else pytest.param(n, marks=pytest.mark.long) for n in ORDERS],
)
def test_each_method_has_its_order(name):
    sizes = (100, 300) if ORDERS[name] > 4 else (300, 900)
    coarse, fine = (error(name, BALL, n) for n in sizes)
    assert np.log(coarse / fine) / np.log(3**0.5) > ORDERS[name]


@pytest.mark.long
def test_more_steps_do_not_add_up_a_grids_interpolation_errors():
    few, many = (error("closest-point", replace(RING, steps=steps), 30) for steps in (8, 64))
    assert many < 1.5 * few


@dataclass(frozen=True)
class OnlySolve(pdebench.Method):
    name = "only-solve"
    needs = ("mesh",)

    def solve(self, case):
        return method("fem").solve(case)


def test_a_method_that_only_solves_gets_the_result_of_its_operator():
    problem = replace(RING, conservative=False)
    by_solve, by_operator = (error(solver, problem, 40) for solver in (OnlySolve(), "fem"))
    assert by_solve == pytest.approx(by_operator, rel=1e-6) and by_solve < 0.05


def test_elements_keep_their_mass_only_in_the_conservative_form():
    flow = replace(RING, exact=None, initial="2 + sin(2*x + y)")
    assert measures("fem", flow, 30)("mass_drift") < 1e-13
    assert measures(method("fem", order=3), flow, 30)("mass_drift") < 1e-13
    assert 1e-7 < measures("fem", replace(flow, conservative=False), 30)("mass_drift") < 1e-2
    assert measures("fem", RING, 30)("mass_drift") is None
    assert measures("fem", replace(flow, a=1), 30)("mass_drift") is None


def test_a_flow_that_only_dilutes_has_no_forcing():
    growing = replace(RING, motion=["(1 + t)*x", "(1 + t)*y"], exact="1/(1 + t)")
    assert measures("fem", growing, 30)("mass_drift") < 1e-13


@pytest.mark.long
def test_species_with_reactions_and_coefficients_of_their_own():
    pair = replace(
        RING,
        exact={"u": RING.exact, "v": "cos(x - t) + y"},
        reaction={"u": "3*u*v", "v": "t*x - u^2"},
        kappa={"v": "2 + x*y"},
        a={"u": "-x^2"},
        steps=16,
    )
    coarse, fine = (error(method("fem", order=2), pair, n) for n in (30, 60))
    assert fine < 2e-4 and np.log2(coarse / fine) > 2.7


def test_a_reaction_that_is_too_fast_fails():
    with pytest.raises(SolverError, match="raise `steps`"):
        error("fem", replace(RING, reaction="-200*u"), 20)


@pytest.mark.long
def test_the_error_is_the_largest_over_time_and_that_of_the_steps_is_estimated():
    decay = replace(RING, exact="exp(-6*t)*x", until=2, steps=80, order=2)
    value = measures(method("fem", order=4), decay, 30)
    assert value() > 50 * np.exp(-12)  # far above the whole solution at the end
    assert value("stepping_error") == pytest.approx(value(), rel=0.4)


def test_the_l2_error_is_taken_on_the_moved_shape():
    """A forcing that is too large by 1 on a circle of radius r = 1 + t adds (t + t^2/2) / r."""
    terms = {"motion": ["(1 + t)*x", "(1 + t)*y"], "exact": 1, "forcing": "1/(1 + t) + 1"}
    value = measures("fem", replace(RING, until=1, **terms), 40)
    assert value() == pytest.approx(0.75) and value("error_l2") == pytest.approx(0.75)


def test_a_warning_of_every_step_is_kept_once():
    class Worried(pdebench.Method):
        name = "worried"

        def discretize(self, case):
            place = tuple(case.points[1].tolist())
            warnings.warn(f"{case.points.max() - 1:.3e} too wide at {place}", stacklevel=1)
            warnings.warn("something else", stacklevel=1)
            return method("gmls").discretize(case)

    wide, other = run_on(
        Worried(), sample_of(replace(RING, motion=["(1 + t)*x", "y"]), 40)
    ).warnings
    assert wide.startswith("2.000e-01 too wide") and other == "something else"


def test_a_mesh_moves_as_its_smooth_surface_does():
    case = BALL.case(400, method="fem")
    flow = replace(BALL, exact=None, initial="x*y + z", conservative=False)
    mesh = Sampled(lambda n: (case.points, case.mesh.cells))
    meshed = replace(flow, manifold=mesh, boundary=[pdebench.Neumann(0)])  # as from a study file
    smooth, fitted = (run_on(method("fem"), sample_of(p, 400)).values for p in (flow, meshed))
    assert np.abs(smooth - fitted).max() < 1e-3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"motion": ["2*x", "y"]}, "at time 0 the motion must leave each point"),
        ({"motion": ["x"]}, "needs 2 components"),
        ({"motion": "x"}, "is a list"),
        ({"motion": ["(1 - 9*t)*x", "(1 - 9*t)*y"]}, "by time 0.125 the motion collapses"),
        ({"motion": ["x + q*t", "y"]}, "the motion: .*'q'"),
        ({"manifold": Parametric(["cos(s)", "sin(s)"], {"s": (0, 3)})}, "must be closed"),
        ({"manifold": Disc((0, 0), 1)}, "must be closed"),
        ({"manifold": Parametric(["cos(t)", "sin(t)"], {"t": (0, "2*pi")}, ["t"])}, "'t'"),
        ({"boundary": pdebench.Dirichlet(0)}, "takes no boundary condition"),
        ({"fiber": [1, 0], "kappa_along": 2}, "has no fiber"),
        ({"steps": 9}, "steps must be even and at least 8"),
        ({"order": 6}, "order must be from 1 to 5"),
        ({"until": 0}, "positive time"),
        ({"rhs": "x"}, "give a forcing"),
        ({"exact": None}, "exact solution or initial values"),
        ({"exact": "abs(x)"}, "only from a smooth `exact`"),
        ({"kappa": "1 + (x > 0)"}, "must not jump"),
        ({"kappa": {"w": 1}}, "kappa names 'w'"),
        ({"initial": {"u": 1, "v": 1}}, "for each of u, v"),
        ({"exact": {"x": 1}}, "cannot be called 'x'"),
    ],
)
def test_a_wrong_problem_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(RING, **change).case(20)


def test_a_method_that_prefers_the_level_set_is_not_given_the_first_one():
    ellipse = LevelSet("x^2/4 + y^2 = 1", [(-2, 2), (-1, 1)])
    assert replace(RING, manifold=ellipse).case(40, method="closest-point").surface is None
