"""The operator contract: what each field means, and what is said when one is wrong."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

from numerics_helpers import BARE, error, found, method, sample_of
from pdebench import Method, Operator, SolverError, Unsupported

KINDS = ["sphere", "semilinear", "sphere-eigen", "sphere-heat"]


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("problem", [*KINDS, "hemisphere-dirichlet", "hemisphere-eigen"])
def test_a_bare_matrix_takes_every_kind_of_problem(problem):
    coarse, fine = (error(BARE, problem, n, "grid") for n in (300, 1200))
    assert fine < min(coarse / 2, 0.05)


@pytest.mark.parametrize("problem", ["hemisphere-robin", "hemisphere-mixed", "hemisphere-heat"])
def test_a_bare_matrix_skips_conditions_that_it_cannot_hold(problem):
    with pytest.raises(Unsupported, match="no `boundary`"):
        error(BARE, problem, 200)


@dataclass(frozen=True)
class Recast(Method):
    """The same operator in other unknowns and other rows."""

    name = "recast"
    needs = ("mesh",)
    form: str = "own"

    def discretize(self, case):
        fem, count = method("fem").discretize(case), len(case)
        if self.form == "dense":
            return Operator(fem.matrix.toarray(), fem.mass.toarray())
        basis = sparse.eye_array(count) + sparse.eye_array(count, k=1) / 3
        if self.form == "own":
            return Operator(fem.matrix @ basis, fem.mass @ basis, to_nodes=basis, load=fem.mass)
        # A second copy of u, which a constraint holds equal to the first.
        one, none = sparse.eye_array(count), sparse.csr_array((count, count))
        return Operator(
            sparse.block_array([[None, fem.matrix], [one, -one]]),
            sparse.block_diag([fem.mass, one]),
            constraints=np.arange(count, 2 * count),
            to_nodes=sparse.hstack([none, one]),
            load=sparse.vstack([fem.mass, none]),
        )


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("form", ["dense", "own", "constrained"])
@pytest.mark.parametrize("problem", KINDS)
def test_the_form_of_an_operator_changes_no_result(form, problem):
    assert error(Recast(form), problem, 150) == pytest.approx(
        error(method("fem"), problem, 150), 1e-5
    )


def test_a_method_with_only_solve_is_skipped_on_the_rest():
    @dataclass(frozen=True)
    class Doubled(found().methods["gmls"]):
        def solve(self, case):
            return 2 * super().solve(case).values

    assert error(Doubled(), "sphere", 300) > 1
    for problem in KINDS[1:]:
        with pytest.raises(Unsupported, match="only linear steady"):
            error(Doubled(), problem, 300)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (np.eye(20), "returned ndarray, not pdebench.Operator"),
        (Operator(np.eye(19)), r"matrix has shape \(19, 19\), not \(20, 20\)"),
        (Operator(np.eye(20), np.ones(3)), r"mass has shape \(3,\)"),
        (Operator(1j * np.eye(20)), "holds complex128"),
        (Operator(np.full((20, 20), np.nan)), "NaN or infinite"),
        (Operator(lambda u: u), "is a function, not a sparse matrix"),
        (Operator(np.eye(20), constraints=[20]), "constraints are not"),
        (Operator(np.ones((20, 20)), fixed=[0]), "one entry, on the diagonal"),
        (Operator(np.eye(5), to_nodes=np.ones((20, 5))), "needs `load`"),
        (Operator(np.eye(20), boundary=np.ones((20, 1))), r"boundary has shape .* not \(20, 0\)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_operator_names_its_fault(result, message):
    class Wrong(Method):
        def discretize(self, case):
            return result

    with pytest.raises(SolverError, match=message):
        Wrong().solve(sample_of("ellipse", 20).base_case)
