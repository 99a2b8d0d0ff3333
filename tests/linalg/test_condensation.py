"""The iteration for elements of high order, against LU."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from numerics_helpers import case_for, method
from pdebench import solve_linear
from pdebench.linalg import order_multigrid, solver
from pdebench.linalg.condensation import CondensedSolver
from pdebench.linalg.controls import SolverLimits
from pdebench.linalg.matrices import components, sparse_product
from pdebench.linalg.system import LinearSystem


@cache
def elements(order):
    """On a torus with drift: a matrix whose rows sum to zero, the mass matrix, and `coarse`."""
    fem = method("curved-fem", order=order)
    case = case_for(fem, "torus", 200)
    operator = fem.discretize(replace(case, a=0 * case.a))
    return operator.matrix, operator.mass, operator.coarse


def test_the_product_of_some_rows_is_scipys():
    rng = np.random.default_rng(0)
    left, right = (
        sparse.csr_array(rng.normal(size=shape) * (rng.random(shape) < 0.05))
        for shape in [(3000, 40), (40, 50)]
    )
    rows = rng.permutation(3000)[:2500]
    product = sparse_product(left, right, rows)
    np.testing.assert_allclose(product.toarray(), (left[rows] @ right).toarray(), atol=1e-14)
    assert sparse_product(left, sparse.csr_array((40, 7))).nnz == 0


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("least_squares", [False, True])
@pytest.mark.parametrize("order", [2, 3, 4])
def test_singular_and_regular_parts_get_the_solution_of_lu(monkeypatch, order, least_squares):
    free, mass, coarse = elements(order)
    matrix = sparse.block_diag([free, free - mass, 1e3 * free], format="csr")
    rhs = np.random.default_rng(1).normal(1, 1, matrix.shape[0])
    options = {
        "mass": np.tile(mass.sum(axis=1), 3),
        "coarse": sparse.block_diag([coarse] * 3),
        "least_squares": least_squares,
        "return_statistics": True,
    }
    found = {}
    for is_iterative in (False, True):
        monkeypatch.setattr(solver, "_is_for_iteration", lambda _, answer=is_iterative: answer)
        values, statistics = solve_linear(matrix, rhs, **options)
        found[statistics.solver] = values, statistics.shift
    assert statistics.constants == 2 and statistics.iterations <= 20 * (1 + least_squares)
    for actual, expected in zip(found["multigrid"], found["direct"], strict=True):
        np.testing.assert_allclose(actual, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize(("order", "left"), [(2, 4), (3, 7), (4, 10)])
def test_only_the_unknowns_on_vertices_and_edges_are_iterated_on(order, left):
    free, mass, coarse = elements(order)
    condensed = CondensedSolver(LinearSystem(free - mass), 1e-10, SolverLimits(), coarse)
    assert condensed._solver.system.count == left * coarse.shape[1]


def test_unknowns_that_only_look_like_inner_ones_are_kept():
    """A smoothed interpolation has long rows everywhere, though no block of them is small."""
    free, mass, coarse = elements(2)
    smoothed = sparse.csr_array(0.99 * coarse + 0.01 * (abs(mass) > 0) @ coarse / 20)
    rhs = mass @ np.random.default_rng(2).normal(size=free.shape[0])
    condensed = CondensedSolver(LinearSystem(free - mass), 1e-10, SolverLimits(), smoothed)
    values, _ = condensed.solve(rhs, np.ones(len(rhs)))
    assert np.abs((free - mass) @ values - rhs).max() < 1e-8 * np.abs(rhs).max()


def test_components_are_those_of_scipy_without_the_stored_zeros():
    rng = np.random.default_rng(3)
    matrix = sparse.csr_array(
        (rng.integers(3, size=900) * 1.0, rng.integers(1000, size=(2, 900))), (1000, 1000)
    )
    assert not matrix.data.all()
    expected = connected_components(matrix > 0, connection="weak")[1]
    np.testing.assert_array_equal(components(matrix), expected)


def test_joining_the_patches_at_short_edges_saves_iterations(monkeypatch):
    fem = method("reconstructed-fem")
    case = case_for(fem, "sphere", 500, "random")
    joined = fem.solve(case).statistics.iterations
    monkeypatch.setattr(order_multigrid, "_JOIN_ABOVE", np.inf)
    assert 0 < joined < fem.solve(case).statistics.iterations
