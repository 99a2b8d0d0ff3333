"""The shared solver, against dense linear algebra."""

import numpy as np
import pytest
from scipy import sparse

import pdebench
from numerics_helpers import sphere_points
from pdebench import SolverError, solve_linear
from pdebench.linalg import solver
from pdebench.linalg.controls import SolverLimits


def generator(n, seed):
    """A non-symmetric matrix on a sphere's neighbour graph, whose rows sum to zero."""
    near = pdebench.neighbors(sphere_points(n), 9)
    weights = np.random.default_rng(seed).uniform(0.5, 1.5, near.shape)
    weights[:, 0] = -weights[:, 1:].sum(axis=1)
    return pdebench.stencil_matrix(near, weights)


@pytest.fixture(params=["direct", "multigrid"])
def solve(request, monkeypatch):
    """`solve_linear`, made to use one of its solvers."""
    monkeypatch.setattr(solver, "DIRECT_UNKNOWNS", 10**9 if request.param == "direct" else 0)

    def checked(*arguments, **options):
        values, statistics = solve_linear(*arguments, return_statistics=True, **options)
        assert statistics.solver == request.param
        return values

    return checked


@pytest.fixture(scope="module")
def blocks():
    regular = generator(300, 2) - 0.1 * sparse.eye_array(300)
    matrix = sparse.block_diag([generator(400, 0), regular, 1e6 * generator(350, 1)], format="csr")
    return matrix, np.random.default_rng(3).normal(1, 1, 1050)


def test_least_squares_is_the_pseudo_inverse(solve, blocks):
    matrix, rhs = blocks
    values = solve(matrix, rhs, least_squares=True)
    for rows in (slice(0, 400), slice(400, 700), slice(700, None)):
        expected = np.linalg.pinv(matrix[rows, rows].toarray(), rtol=1e-11) @ rhs[rows]
        np.testing.assert_allclose(values[rows], expected, atol=1e-4 * np.abs(expected).max())


def test_each_singular_component_gets_its_own_shift(solve, blocks):
    matrix, rhs = blocks
    mass = np.linspace(1, 2, len(rhs))
    values = solve(matrix, rhs, mass=mass)
    taken = (rhs - matrix @ values) / mass
    np.testing.assert_allclose(taken[400:700], 0, atol=1e-7)
    for rows in (slice(0, 400), slice(700, None)):
        assert np.ptp(taken[rows]) < 1e-2 * abs(taken[rows].mean())
        assert abs(values[rows].mean()) < 1e-12


def test_a_null_vector_that_spans_many_decades():
    n = 400
    matrix = sparse.diags_array([np.full(n - 1, 1.0), np.full(n - 1, 2.0)], offsets=[-1, 1])
    matrix = matrix - sparse.diags_array(matrix.sum(axis=1))
    exact = np.cos(np.linspace(0, 3, n))
    np.testing.assert_allclose(
        solve_linear(matrix, matrix @ exact), exact - exact.mean(), atol=1e-9
    )


def indefinite():
    return generator(3000, 0) + 6 * sparse.eye_array(3000), np.cos(np.arange(3000.0))


def test_a_stalled_iteration_falls_back():
    matrix, rhs = indefinite()
    values, statistics = solve_linear(matrix, rhs, return_statistics=True)
    np.testing.assert_allclose(matrix @ values, rhs, atol=1e-8)
    assert statistics.solver == "direct"


def test_limits_end_the_iteration_and_forbid_the_fallback():
    with pytest.raises(SolverError, match=r"stalled .* after 3 steps$"):
        solve_linear(*indefinite(), limits=SolverLimits(runs=1, steps=3, fallback=False))


def test_a_given_null_space_needs_no_exact_row_sums(solve):
    matrix, exact = generator(400, 0), np.cos(np.arange(400.0))
    blurred = matrix + 1e-12 * sparse.eye_array(400)  # 300 eps of a row's norm
    values = solve(blurred, matrix @ exact + 1, null_space=np.ones(400, bool))
    np.testing.assert_allclose(values, exact - exact.mean(), atol=1e-6)


def test_a_null_space_that_the_matrix_has_lost_is_not_used(solve):
    matrix = generator(400, 0) - 1e-4 * sparse.eye_array(400)
    np.testing.assert_allclose(solve(matrix, np.ones(400), null_space=np.ones(400, bool)), -1e4)


def test_a_matrix_that_is_singular_beyond_its_given_null_space_is_refused():
    with pytest.raises(SolverError, match="singular to working precision"):
        solve_linear(generator(50, 0), np.ones(50), null_space=np.zeros(50, bool))


def test_a_guessed_null_space_that_decides_the_solution_gets_a_warning(blocks):
    with pytest.warns(UserWarning, match="2 unconnected parts"):
        solve_linear(*blocks)
    with pytest.warns(UserWarning, match="a constant of 3 was subtracted"):
        solve_linear(generator(50, 0), np.full(50, 3.0))


def test_a_stalled_iteration_fails_where_lu_would_not_fit(monkeypatch):
    monkeypatch.setattr(solver, "FALLBACK_ENTRIES", 0)
    with pytest.raises(SolverError, match="stalled"):
        solve_linear(*indefinite())


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 2], [2, 4]], "singular|residual"),
        ([[1, 0], [0, 0]], "zero"),
        ([[1, 0], [0, np.nan]], "not finite"),
        ([[1, 0], [0, 1e-300]], "vanish"),
    ],
)
def test_unsolvable_systems_raise(matrix, message):
    with pytest.raises(SolverError, match=message):
        solve_linear(np.array(matrix), np.ones(2))


def test_stencil_matrix_copies_its_arguments():
    near = np.array([[0, 2, 1], [1, 2, 0], [2, 1, 0]], dtype=np.int32)
    weights = np.array([[-4.0, 1, 2]] * 3)
    matrix = pdebench.stencil_matrix(near, weights)
    matrix.sort_indices()
    assert matrix[0, 2] == 1 and near[0, 1] == 2 and weights[0, 1] == 1
