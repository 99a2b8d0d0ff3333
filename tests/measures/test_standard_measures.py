"""Each standard measure, against a known value or order."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import sparse

import pdebench
from numerics_helpers import method, run_on, sample_of
from pdebench import Dirichlet, Evolution, Neumann, Operator, Parametric, Problem, Solution, Sphere
from pdebench.kinds.base import reference_of
from pdebench.measures import matrices

CIRCLE = Parametric(["cos(s)", "sin(s)"], {"s": (0, "2*pi")}, periodic=["s"])
ROD = Parametric(["s"], {"s": (0, 1)})
WAVE = Problem("wave", CIRCLE, exact="cos(3*s)", a=-1)
N = 40
STEP = 2 * np.pi / N


@dataclass(frozen=True)
class Central(pdebench.Method):
    """Central differences in the angle on the unit circle, with an optional consistent mass."""

    name = "central"
    has_mass: bool = False
    has_gradient: bool = True

    def discretize(self, case):
        step, one = 2 * np.pi / len(case), np.eye(len(case))
        after, before = np.roll(one, 1, axis=1), np.roll(one, -1, axis=1)
        mass = step * (after + 4 * one + before) / 6 if self.has_mass else one
        second = case.kappa[:, None] * (after - 2 * one + before) / step ** (2 - self.has_mass)
        tangents = case.points[:, ::-1] * [-1, 1]
        gradient = (tangents[:, :, None] * (after - before)[:, None] / (2 * step)).reshape(
            -1, len(case)
        )
        return Operator(
            second + mass * case.a,
            mass if self.has_mass else None,
            gradient=gradient if self.has_gradient else None,
        )


def take(solver, problem, n=N, sampling=None, asked=True):
    """A function from the name of a measure to its value, with the result as its `result`."""
    sample = sample_of(problem, n, sampling)
    run = run_on(solver, sample)
    result = sample.problem._result(sample, sample.method_input(solver), run, reference_of(sample))
    result._is_asked = asked

    def value(name):
        return {m.name: m for m in sample.problem.measures}[name].function(result)

    value.result = result
    return value


def symbol(k, step=STEP):
    """Minus the eigenvalue of the second difference on cos(k s)."""
    return (2 - 2 * np.cos(k * step)) / step**2


def test_the_forward_error_is_that_of_the_symbol():
    value = take(Central(), WAVE, asked=False)
    assert value("operator_error") == pytest.approx(9 - symbol(3))
    assert value("operator_error_l2") == pytest.approx((9 - symbol(3)) / 10)
    assert value("operator_error_interior") is value("operator_error_boundary") is None
    assert value("nonzeros") == 3 * N


def test_with_a_mass_matrix_it_is_that_of_the_quotient():
    exact = symbol(3) / ((2 + np.cos(3 * STEP)) / 3) - 9
    value = take(Central(has_mass=True), WAVE, asked=False)
    assert value("operator_error") == pytest.approx(exact, rel=1e-6)


def test_other_unknowns_get_it_on_request():
    class Doubled(pdebench.Method):
        """The unknowns are the coefficients of another basis."""

        name = "doubled"

        def discretize(self, case):
            basis = np.eye(len(case)) + 0.3 * np.roll(np.eye(len(case)), 1, axis=1)
            matrix = Central().discretize(case).matrix @ basis
            return Operator(matrix, basis, to_nodes=basis, load=np.eye(len(case)))

    assert take(Doubled(), WAVE, asked=False)("operator_error") is None
    assert take(Doubled(), WAVE)("operator_error") == pytest.approx(9 - symbol(3))


def test_the_boundary_has_a_forward_error_of_its_own():
    """At a Neumann end, a ghost node's error is h u_xxx / 3; inside, a cubic has none."""

    class Ghosts(pdebench.Method):
        name = "ghosts"
        needs = ("boundary-nodes",)

        def discretize(self, case):
            count = len(case)
            matrix = sparse.diags_array(
                [1.0, -2, 1], offsets=[-1, 0, 1], shape=(count, count)
            ).toarray()
            matrix[0, 1] = matrix[-1, -2] = 2
            ends = np.eye(count)[:, case.boundary.nodes] * ~case.boundary.dirichlet
            return Operator(
                matrix * (count - 1) ** 2 - np.eye(count), boundary=2 * (count - 1) * ends
            )

    problem = Problem(
        "rod", ROD, exact="s^3", a=-1, boundary=[Dirichlet(where="s < 0.5"), Neumann()]
    )
    value = take(Ghosts(), problem, 21, asked=False)
    assert value("operator_error_boundary") == pytest.approx(6 / 20 / 3)
    assert value("operator_error") == value("operator_error_boundary")
    assert value("operator_error_interior") < 1e-10


def test_the_gradient_error_is_that_of_the_methods_own_gradient():
    computed = 10 / (1 + symbol(3)) * np.sin(3 * STEP) / STEP
    value = take(Central(), WAVE, asked=False)
    assert value("gradient_error") == pytest.approx(abs(computed - 3))
    assert value("gradient_error_l2") == pytest.approx(abs(computed - 3) / 3)
    assert value.result._remarks == {"gradient": "own"}


@pytest.mark.parametrize(
    "problem",
    [
        replace(WAVE, reaction="-u^3"),
        Evolution("pair", CIRCLE, exact={"u": "exp(-t)*cos(3*s)", "v": "t*sin(s)"}, until=1),
    ],
    ids=["newton", "species"],
)
def test_the_other_drivers_give_the_gradient_too(problem):
    coarse, fine = (take(Central(), problem, n) for n in (N, 2 * N))
    assert coarse("gradient_error") / fine("gradient_error") == pytest.approx(4, rel=0.1)
    assert fine.result._remarks == {"gradient": "own"}


class Knowing(pdebench.Method):
    """It has the exact values of z sin(2 x), and no gradient."""

    name = "knowing"
    spatial_order = True

    def solve(self, case):
        return case.points[:, 2] * np.sin(2 * case.points[:, 0])


def test_a_missing_gradient_is_recovered_at_third_order_and_labelled():
    problem = Problem("known", Sphere(), exact="z*sin(2*x)", a=-1)
    coarse, fine = (take(Knowing(), problem, n) for n in (400, 1600))
    assert np.log2(coarse("gradient_error_l2") / fine("gradient_error_l2")) > 2.7
    assert fine.result._remarks == {"gradient": "recovered"} and fine("normal_error") is None


def test_a_gradient_follows_the_nodes_out_of_their_spatial_order():
    class Sloped(Knowing):
        def solve(self, case):
            up = [0, 0, 1] - case.points * case.points[:, 2:]
            return Solution(case.points[:, 2], gradient=lambda: up)

    assert (
        take(Sloped(), Problem("height", Sphere(), exact="z", a=-1), 200)("gradient_error") < 1e-14
    )


def test_nodes_on_a_crease_are_left_out_of_the_gradient_error():
    """On two squares at a right angle, u = x + z rises along x on one and along z on the other."""
    floor, wall = ([(0, 0, 0), (0, 1, 0), (x, 1, z), (x, 0, z)] for x, z in [(-1, 0), (0, 1)])
    corner = pdebench.Piecewise([pdebench.Polygon(floor), pdebench.Polygon(wall)])

    class Sloped(Knowing):
        def solve(self, case):
            return Solution(
                case.points @ [1, 0, 1], gradient=1.0 * (abs(case.points) > 1e-9) * [1, 0, 1]
            )

    assert (
        take(Sloped(), Problem("corner", corner, exact="x + z", a=-1), 100)("gradient_error")
        < 1e-14
    )


@pytest.mark.parametrize("kappa", [1, "2 + x"])
def test_the_normal_and_the_curvature_are_those_of_the_coordinates(kappa):
    value = take(Central(), replace(WAVE, kappa=kappa))
    assert value("normal_error") == pytest.approx(1 - np.sin(STEP) / STEP)
    assert value("curvature_error") == pytest.approx(1 - symbol(1))


def test_the_curvature_error_has_the_methods_order_up_to_a_boundary():
    problem = Problem("cap", Sphere(half=True), exact="x*z", a=-1)
    coarse, fine = (take(method("gmls"), problem, n)("curvature_error") for n in (400, 1600))
    assert fine < coarse / 5 < 0.01


@pytest.mark.parametrize("most_exact", [3000, 10], ids=["exact", "estimated"])
def test_the_stability_norm_and_the_condition_number(most_exact, monkeypatch):
    """-(a + L)^-1 has positive entries whose rows add up to 1 / |a|; on the rod it gives 1 / 8."""
    monkeypatch.setattr(matrices, "_MOST_EXACT", most_exact)
    value = take(Central(), replace(WAVE, a=-4))
    assert value("stability_norm") == pytest.approx(1 / 4)
    assert value("condition_number") == pytest.approx((4 + 4 / STEP**2) / 4)
    rod = take(method("fem"), Problem("rod", ROD, exact="s^3", boundary=Dirichlet()), 41)
    assert rod("stability_norm") == pytest.approx(1 / 8)


def test_a_free_constant_is_taken_out_of_the_inverse():
    problem = replace(WAVE, a=0)
    matrix = Central().discretize(problem.case(N)).matrix
    expected = np.abs(np.linalg.pinv(matrix)).sum(axis=1).max()
    value = take(Central(), problem)
    assert value("stability_norm") == pytest.approx(expected)
    assert value("condition_number") == pytest.approx(expected * 4 / STEP**2)


HEAT = Evolution("heat", CIRCLE, initial="2 + cos(3*s)", until=0.5)


def test_the_mass_drift_is_the_relative_loss():
    class Leaking(Central):
        def discretize(self, case):
            return super().discretize(replace(case, a=case.a - 0.1))

    for has_mass in (False, True):
        assert take(Leaking(has_mass), HEAT)("mass_drift") == pytest.approx(
            1 - np.exp(-0.05), rel=1e-5
        )


def test_elements_keep_their_own_mass_on_uneven_nodes():
    assert take(method("fem"), HEAT, sampling="random")("mass_drift") < 1e-12


def test_the_error_of_the_shared_weights_is_not_the_methods():
    problem = Evolution("heat", Sphere(), exact="1 + exp(-6*t)*x*y", until=0.2)
    value = take(method("gmls"), problem, 500, "random")
    assert value("mass_drift") < value("error_max") < 1e-3


@pytest.mark.parametrize(
    "terms",
    [{"a": -1}, {"forcing": "(t > 0.2)*(t < 0.21)"}, {"reaction": "u^2/100"}, {"drift": [1, 0]}],
)
def test_there_is_no_mass_drift_unless_the_equation_conserves_mass(terms):
    assert take(method("fem"), replace(HEAT, **terms))("mass_drift") is None


def test_a_run_takes_the_costly_ones_only_on_request(tmp_path, shared_worker, no_thumbnails):
    options = {"methods": ["fem"], "problems": [WAVE], "sizes": [N], "report": False}
    (plain,) = pdebench.run(None, tmp_path, **options)
    (asked,) = pdebench.run(None, tmp_path, measures=["stability_norm"], **options)
    (every,) = pdebench.run(None, tmp_path, measures=["all"], **options)
    assert plain["nonzeros"] == 3 * N and plain["gradient"] in ("own", "recovered")
    assert "stability_norm" not in plain and "condition_number" not in asked
    assert asked["stability_norm"] == every["stability_norm"] > 0 and every["condition_number"] > 1
    assert every["operator_error"] == plain["operator_error"] > 0
    assert "measure_failures" not in every


def test_a_large_gradient_waits_for_a_request(monkeypatch):
    monkeypatch.setattr("pdebench.measures.gradients._MOST_UNASKED", N - 1)
    assert take(method("fem"), WAVE, asked=False)("gradient_error") is None
    assert take(method("fem"), WAVE)("gradient_error") > 0


def test_an_eigenvalue_problem_counts_its_entries_unasked():
    ring = pdebench.EigenProblem("ring", WAVE.manifold, modes=3)
    assert take(method("fem"), ring, asked=False)("nonzeros") == 3 * N
