"""Steady problems with a reaction."""

from dataclasses import replace

import numpy as np
import pytest

import pdebench
from numerics_helpers import error, found, method, order, run_on, sample_of
from pdebench import Dirichlet, Parametric, Problem, SolverError, Sphere

ROD = Parametric(["s"], {"s": (0, 1)})


def solved(problem, n=101, name="gmls"):
    return run_on(method(name), sample_of(problem, n))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "least"), [("fem", 1.8), ("calibrated-kernel", 1.7), ("gmls", 3.4)]
)
def test_the_order_is_that_of_the_linear_problem(name, least, monkeypatch):
    """On a surface that these sizes resolve: at Dziuk's bends, stencils lower their degree."""
    problems = found().problems
    problem = replace(problems["semilinear"], manifold=problems["peanut"].manifold)
    monkeypatch.setitem(problems, "semilinear-peanut", problem)  # by name, samples are shared
    assert order(method(name), "semilinear-peanut", [1000, 3000], norm="error_l2") > least


@pytest.mark.parametrize(("guess", "middle"), [(None, 0.140539214), ("16*s*(1 - s)", 4.091467246)])
def test_the_guess_picks_the_branch_of_bratus_problem(guess, middle):
    """u(1/2) = 2 log cosh(c / 4), where c = sqrt(2) cosh(c / 4)."""
    result = solved(
        Problem("bratu", ROD, rhs=0, reaction="exp(u)", boundary=Dirichlet(0), guess=guess)
    )
    assert result.values[50] == pytest.approx(middle, abs=1e-4)
    assert result.solver_stats["iterations"] <= 7


def test_a_reaction_that_is_flat_at_the_guess_fixes_the_constant():
    problem = Problem("flat", Sphere(), exact="2 + x*y", reaction="-u^3")
    assert error(method("gmls"), problem, 900) < 1e-4
    assert not sample_of(problem, 100).free.any()


def test_a_reaction_without_u_is_part_of_the_right_hand_side():
    problem = Problem("linear", Sphere(), exact="z", reaction="x + 1")
    assert solved(problem).solver_stats["solver"] != "newton"
    assert error(method("gmls"), problem, 900) < 1e-3


def test_the_solution_may_be_zero():
    problem = Problem("rest", ROD, rhs=0, a=-1, reaction="-u^3", guess="1 + s")
    assert np.abs(solved(problem).values).max() < 1e-12


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            {"reaction": "4*exp(u)", "boundary": Dirichlet(0)},
            r"not converge: after \d+ steps the rel",
        ),
        ({"reaction": "u^2 + 1"}, "did not converge"),
        ({"reaction": "log(u)", "guess": -1}, "not finite at the guess"),
    ],
)
def test_a_problem_without_a_solution_raises(terms, message):
    with pytest.raises(SolverError, match=message):
        solved(Problem("none", ROD, rhs=0, **terms))


def on_a_rod(reaction, guess, end):
    x = np.linspace(0, 1, 41)
    options = {"cells": np.c_[np.arange(40), np.arange(1, 41)], "estimate": False}
    terms = {"reaction": reaction, "guess": guess, "dirichlet": end, "where": "x==0"}
    return pdebench.solve(x[:, None], 0, **options, **terms).values


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "reaction", ["-20*u/(u+0.01)", "-20*u*(u+2)/(u^2+2.01*u+0.02)", "0.2/(u+0.01)-20"]
)
def test_a_step_does_not_jump_over_a_pole(reaction):
    values = on_a_rod(reaction, 1, 1)
    assert values.min() > -1e-6 and values.max() == 1 and values[-1] < 1e-3


@pytest.mark.filterwarnings("error")
def test_a_step_may_cross_a_removable_singularity():
    values = on_a_rod("-20*u*(u-0.5)/(exp(u-0.5)-1)", 1, 1)
    assert 0 < values[-1] < 0.1


def test_a_solution_beyond_a_pole_is_found_with_a_warning():
    with pytest.warns(UserWarning, match="pole between the guess and this solution"):
        values = on_a_rod("1e-3/(u-1)", 0, 5)
    np.testing.assert_allclose(values, 5, atol=1e-3)
