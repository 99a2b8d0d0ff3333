"""A capacity C in C du/dt and in lambda C u, on a user's geometry and in problems."""

from dataclasses import dataclass, replace

import meshio
import numpy as np
import pytest
from scipy import io, optimize

import pdebench
from exchange_helpers import export, score
from job_helpers import plate
from numerics_helpers import BARE, method, sample_of, scores
from pdebench import Dirichlet, EigenProblem, Evolution, InputError, Unsupported
from pdebench.cli import main

POINTS, CELLS = plate(40, 3)
THICK = np.where(POINTS[CELLS, 0].mean(axis=1) < 0.5, 1.0, 4.0)
LINE = pdebench.Parametric(["s"], {"s": (1, 2)})
#: -u'' = lambda u / x^2 on [1, 2] has the modes sqrt(x) sin(k pi log x / log 2).
EULER = [0.25 + float(k * np.pi / np.log(2)) ** 2 for k in (1, 2)]
STRING = EigenProblem("string", LINE, capacity="1/x^2", eigenvalues=EULER, boundary=Dirichlet())
WARMING = Evolution("warming", pdebench.Sphere(1), exact="x*exp(-t)", capacity="2 + y", until=0.5)


@pytest.mark.long
def test_a_stepped_shell_levels_at_the_mean_that_its_thickness_weights(tmp_path):
    source, out = tmp_path / "stepped.vtu", tmp_path / "u.csv"
    meshio.write_points_cells(source, POINTS, [("triangle", CELLS)], cell_data={"thick": [THICK]})
    flags = ["--kappa", "thick", "--capacity", "thick", "--initial", "thick==1", "--until", "2"]
    assert main(["evolve", str(source), *flags, "--frames", "1", "--out", str(out)]) == 0
    np.testing.assert_allclose(np.loadtxt(out, delimiter=",", skiprows=1)[:, 3], 0.2, atol=1e-6)


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize(
    ("solver", "tolerance"),
    [(method("fem"), 1e-3), (method("curved-fem"), 1e-7), (method("fem", mass="lumped"), 1e-3)],
)
def test_the_modes_of_a_string_of_two_densities(solver, tolerance):
    root = optimize.brentq(lambda k: 2 * np.tan(k / 2) + np.tan(k), 1.6, 3)
    given = {"cells": CELLS, "capacity": THICK, "fix": [(0, "x==0 or x==1")], "method": solver}
    result = pdebench.eigen(POINTS, 1, estimate=False, **given)
    assert result.eigenvalues[0] == pytest.approx(root**2, rel=tolerance)


@pytest.mark.parametrize("name", ["fem", "gmls"])
def test_modes_are_orthonormal_with_the_capacity_as_the_weight(name):
    x = np.linspace(1, 2, 101)
    given = {"cells": [[i, i + 1] for i in range(100)], "dirichlet": 0, "method": name}
    result = pdebench.eigen(x[:, None], 2, capacity="1/x^2", **given)
    modes = np.sqrt(2 * x / np.log(2))[:, None] * np.sin(np.outer(np.log2(x), [np.pi, 2 * np.pi]))
    np.testing.assert_allclose(np.abs(result.values), np.abs(modes), atol=5e-3)
    assert (np.abs(result.eigenvalues - EULER) < 3 * result.estimates[name]).all()


@pytest.mark.long
@pytest.mark.parametrize("capacity", [4e9, 1e-9])
def test_a_constant_capacity_only_changes_the_unit_of_time(capacity):
    given = {"cells": CELLS, "estimate": False, "a": 30, "forcing": "x", "frames": 1}
    plain = pdebench.evolve(POINTS, "cos(pi*x)", 0.1, **given)
    scaled = pdebench.evolve(POINTS, "cos(pi*x)", 0.1 * capacity, capacity=capacity, **given)
    np.testing.assert_allclose(scaled.values, plain.values, rtol=1e-9)
    given = {"cells": CELLS, "estimate": False, "a": 30}
    found = pdebench.eigen(POINTS, 3, capacity=capacity, **given).eigenvalues
    np.testing.assert_allclose(found * capacity, pdebench.eigen(POINTS, 3, **given).eigenvalues)


def test_each_species_has_its_own_capacity():
    given = {"cells": CELLS, "capacity": {"v": 2}, "a": -1, "frames": 1, "estimate": False}
    values = pdebench.evolve(POINTS, {"u": 1, "v": 1}, 1, **given).values
    np.testing.assert_allclose([values["u"][0], values["v"][0]], np.exp([-1, -0.5]), rtol=1e-5)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("problem", [STRING, WARMING], ids=lambda problem: problem.name)
@pytest.mark.parametrize(
    ("name", "settings", "error"),
    [
        ("fem", {"order": 3}, 1e-7),
        ("reconstructed-fem", {}, 1e-7),
        ("gmls", {}, 1e-4),
        ("local-mesh", {}, 1e-3),
        ("closest-point", {}, 1e-2),
        ("point-integral", {}, 0.1),
        ("random-features", {}, 1e-5),
    ],
)
def test_each_kind_of_method_takes_a_problems_capacity(name, settings, error, problem):
    assert scores(method(name, **settings), problem, 150)["error_max"] < error


def test_the_integral_that_is_conserved_is_that_of_c_u():
    problem = replace(WARMING, exact=None, initial="y", reference="fem")
    assert scores(method("fem"), problem, 60)["mass_drift"] < 1e-12


def test_an_own_solver_gets_a_capacity_only_if_it_says_that_it_takes_one():
    @dataclass(frozen=True)
    class Own(pdebench.Method):
        name = "own"

        def solve_eigen(self, case, count):
            raise AssertionError

        solve_evolution = solve_eigen

    class WithOperator(Own):
        needs = ("mesh",)

        def discretize(self, case):
            return BARE.discretize(case)

    for problem in (STRING, WARMING):
        with pytest.raises(Unsupported, match="takes no capacity"):
            scores(Own(), problem, 40)
        assert scores(WithOperator(), problem, 80)["error_max"] < 2e-3


def test_unknowns_that_cannot_be_weighted_take_only_a_constant_capacity():
    class Unweighted(pdebench.Method):
        name = "unweighted"

        def discretize(self, case):
            return replace(method("reconstructed-fem", order=2).discretize(case), capacity=None)

    with pytest.raises(Unsupported, match="only a constant one"):
        scores(Unweighted(), WARMING, 40)
    assert scores(Unweighted(), replace(WARMING, capacity=3), 40)["error_max"] < 1e-3


@pytest.mark.long
def test_a_programs_own_eigenvalues_do_not_count_under_a_capacity(tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(tmp_path)
    keys = f'embedding = ["s"]\nranges.s = [1, 2]\ndirichlet = 0\neigenvalues = {EULER}'
    (tmp_path / "s.toml").write_text(f'[[problem]]\nname = "string"\n{keys}\ncapacity = "1/x^2"')
    (folder,) = export("s.toml", n=100)
    case = io.loadmat(folder / "case.mat", squeeze_me=True)
    np.testing.assert_allclose(case["capacity"], case["points"] ** -2)
    unweighted = {"eigenvalues": np.pi**2 * np.array([1.0, 4])}
    io.savemat(folder / "answer.mat", unweighted)
    (record,) = score()
    assert record["status"] == "skipped"
    matrix = BARE.discretize(sample_of(STRING, 100).method_input(BARE).case).matrix
    io.savemat(folder / "answer.mat", {"A": matrix, **unweighted})
    assert score()[0]["error_max"] < 1e-3


@pytest.mark.parametrize(
    ("capacity", "message"),
    [
        ("x - 0.5", r"capacity is not positive at 84 of 164 nodes, such as \(0, 0, 0\)"),
        (np.arange(len(CELLS)), "capacity is not positive in 1 of 240 cells, such as that at"),
        ("1 + t", "capacity cannot change in time"),
        ("1 + u", "capacity cannot depend on u"),
    ],
)
def test_a_bad_capacity_is_refused(capacity, message):
    with pytest.raises(InputError, match=message):
        pdebench.evolve(POINTS, 1, 1, cells=CELLS, capacity=capacity)
