"""LU factors: their ordering without METIS, and what their failures are called."""

import sys

import numpy as np
import pytest
from scipy import sparse

from pdebench import SolverError, solve_linear
from pdebench.linalg import factors
from pdebench.linalg.factors import BLOCK, Factors


def shuffled_grid(side):
    """The five-point Laplacian on a square, numbered at random."""
    line = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    order = np.random.default_rng(0).permutation(side**2)
    return sparse.csr_array(sparse.kronsum(line, line))[order][:, order]


def test_without_pymetis_the_factors_are_right_and_sparse(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    matrix, exact = shuffled_grid(80), np.random.default_rng(1).normal(size=(6400, BLOCK))
    lu = Factors(matrix)
    np.testing.assert_allclose(lu.solve(matrix @ exact), exact, atol=1e-9)
    np.testing.assert_allclose(lu.symmetric_solver()(matrix @ exact), exact, atol=1e-9)
    assert lu._lu.nnz < 50 * 6400  # a band would have over 100 entries in each row


@pytest.mark.parametrize(
    "failure",
    [
        RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173 in file memory.c"),
        SystemError("gstrf was called with invalid arguments"),
        MemoryError(),
    ],
)
def test_a_failed_allocation_is_not_called_singular(monkeypatch, failure):
    def splu(*_, **__):
        raise failure

    monkeypatch.setattr(factors, "splu", splu)
    with pytest.raises(MemoryError, match=r"out of memory for the LU factors .* 25 rows"):
        solve_linear(shuffled_grid(5), np.ones(25))


def test_a_singular_matrix_is_called_singular():
    with pytest.raises(SolverError, match="singular"):
        Factors(sparse.csr_array([[1.0, 2], [2, 4]]))
