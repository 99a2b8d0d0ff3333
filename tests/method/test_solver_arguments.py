"""Fixed rows, the null space, pins and limits reach the solver, and its statistics come back."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import sparse

import pdebench
from numerics_helpers import method
from pdebench import Method, Operator, Solution, SolverError
from pdebench.linalg.controls import SolverLimits
from pdebench.method import discrete

COUNT = 41
LINE = np.linspace(0, 1, COUNT)[:, None]
SEGMENTS = np.c_[np.arange(COUNT - 1), np.arange(1, COUNT)]


@dataclass(frozen=True)
class OwnRows(Method):
    """Linear elements whose unknowns are 2 u, and which state their Dirichlet rows themselves."""

    name = "own-rows"
    needs = ("mesh",)
    listed_as: str = "constraints"
    diagonal: float = -1.0

    def discretize(self, case):
        fem, rows = method("fem").discretize(case), case.boundary.nodes
        half = sparse.eye_array(len(case)) / 2
        matrix = (fem.matrix @ half).tolil()
        matrix[rows] = self.diagonal * np.eye(len(case))[rows]
        data = -2 * self.diagonal * np.eye(len(case))[:, rows]
        parts = {"boundary": data, "to_nodes": half, "load": fem.mass, self.listed_as: rows}
        return Operator(matrix.tocsr(), fem.mass @ half, **parts)


@pytest.mark.long
@pytest.mark.parametrize("form", [("constraints", -1), ("fixed", -1), ("fixed", 3)])
def test_dirichlet_rows_may_be_written_as_constraints_or_listed_as_fixed(form):
    def both(command, **terms):
        options = {"cells": SEGMENTS, "estimate": False, **terms}
        return (command(LINE, method=m, **options) for m in (OwnRows(*form), "fem"))

    own, fem = both(pdebench.solve, rhs=2, dirichlet="1+x")
    np.testing.assert_allclose(own.values, fem.values, rtol=1e-10)
    own, fem = both(pdebench.eigen, modes=3, dirichlet=0)
    np.testing.assert_allclose(own.eigenvalues, fem.eigenvalues, rtol=1e-8)
    own, fem = both(pdebench.evolve, initial="sin(pi*x)", until=0.1, dirichlet=0)
    np.testing.assert_allclose(own.values, fem.values, atol=1e-6)


@pytest.fixture
def solves(monkeypatch):
    """The options of each linear solve."""
    calls = []

    def solve_linear(matrix, rhs, **options):
        calls.append(options)
        return pdebench.solve_linear(matrix, rhs, **options)

    monkeypatch.setattr(discrete, "solve_linear", solve_linear)
    return calls


def test_a_method_keeps_its_solver_tolerance_with_fixed_points(solves):
    result = pdebench.solve(LINE, 0, cells=SEGMENTS, fix=[(3, "x==0.5")], estimate=False)
    np.testing.assert_allclose(result.values, 3)
    assert [options["tolerance"] for options in solves] == [method("fem").solver_tolerance]


@pytest.mark.parametrize(
    ("terms", "is_free"),
    [
        ({}, True),
        ({"a": "-(x>0.9)"}, False),
        ({"robin": (1, 0)}, False),
        ({"dirichlet": 0}, False),
        ({"fix": [(0, "x==0.5")]}, False),
    ],
)
def test_finite_elements_state_their_null_space(solves, terms, is_free):
    pdebench.solve(LINE, "x-0.5", cells=SEGMENTS, estimate=False, **terms)
    assert solves[0]["null_space"].all() == is_free


def test_a_negligible_a_is_refused():
    with pytest.raises(SolverError, match="a is negligible"):
        pdebench.solve(LINE, "x", cells=SEGMENTS, a=-1e-16, estimate=False)


def test_the_limits_of_a_case_bound_its_solve():
    fem = method("fem")
    case = pdebench.Problem("ball", pdebench.Sphere(), exact="z", a=-1).case(3000, method=fem)
    statistics = fem.solve(case).statistics
    assert statistics.solver == "multigrid" and statistics.iterations > 1
    with pytest.raises(SolverError, match="stalled"):
        fem.solve(replace(case, solver_limits=SolverLimits(runs=1, steps=1, fallback=False)))


@dataclass(frozen=True)
class BareValues(Method):
    """Returns what `solve_linear` does, with or without its statistics."""

    name = "bare-values"
    needs = ("mesh",)
    reports: bool = False

    def solve(self, case):
        fem = method("fem").discretize(case)
        rhs = fem.mass @ case.rhs - fem.boundary @ discrete.boundary_data(case)
        options = {"mass": fem.mass.sum(axis=1), "null_space": np.ones(len(case), bool)}
        values, statistics = pdebench.solve_linear(
            fem.matrix, rhs, return_statistics=True, **options
        )
        return Solution(values, statistics=statistics) if self.reports else values


@pytest.mark.parametrize(
    ("reports", "message"), [(True, "a constant of -2 was projected"), (False, "was not checked")]
)
def test_an_incompatible_flux_is_never_silent(reports, message):
    options = {"cells": SEGMENTS, "neumann": 1, "estimate": False}
    with pytest.warns(UserWarning, match=message):
        result = pdebench.solve(LINE, 0, method=BareValues(reports), **options)
    parabola = (LINE[:, 0] - 0.5) ** 2
    np.testing.assert_allclose(result.values - result.values[0], parabola - 0.25, atol=1e-10)
