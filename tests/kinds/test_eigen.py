"""Eigenvalue problems through the methods' operators."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import optimize, sparse

from numerics_helpers import error, found, method, order, run_on, sample_of, scores
from pdebench import EigenProblem, InputError, Method, Operator, Parametric, Robin, Sphere
from pdebench.kinds.base import reference_of
from pdebench.kinds.eigen.driver import given_spectrum
from pdebench.kinds.eigen.scoring import describe_spectrum, eigenspace_error

ROD = Parametric(["s"], {"s": (0, 1)})


def spectrum(solver, problem, n, sampling=None):
    return run_on(solver, sample_of(problem, n, sampling)).details["spectrum"]


@pytest.mark.long
@pytest.mark.parametrize(("degree", "bound"), [(4, 1e-3), (6, 1e-5)])
def test_gmls_on_the_random_sphere(degree, bound):
    """The sorted eigenvalues are compared one by one, which also checks the multiplicities."""
    result = scores(method("gmls", degree=degree), "sphere-eigen", 4000, "random")
    assert len(result["eigenvalue_errors"]) == 49
    assert result["error_max"] < bound and result["eigenspace_error"] < 30 * bound


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "sizes"),
    [
        ("sphere-eigen", [1200, 2700]),
        ("hemisphere-eigen", [700, 1600]),
        ("torus-eigen", [1600, 3600]),
    ],
)
@pytest.mark.parametrize(
    ("name", "least"), [("fem", 1.8), ("calibrated-kernel", 1.8), ("gmls", 3.6)]
)
def test_the_order_is_that_of_the_steady_problem(name, least, problem, sizes):
    assert order(method(name), problem, sizes) > least


@pytest.mark.long
@pytest.mark.parametrize("problem", ["sphere-eigen", "hemisphere-eigen", "torus-eigen"])
def test_a_spectral_method_confirms_the_reference(problem):
    result = scores(method("kansa"), problem, 900)
    bound = 1e-5 if "hemi" in problem else 1e-9
    assert result["error_max"] < bound and result["eigenspace_error"] < 10 * bound


def test_the_reference_eigenvalues_of_the_torus():
    values = found().problems["torus-eigen"].eigenvalues()
    np.testing.assert_allclose(
        values[:6], [0, *[0.2493680569] * 2, *[0.7945678016] * 2, 0.9767313135]
    )


@pytest.mark.parametrize("count", [3, 6])
def test_a_list_may_end_inside_a_multiple_eigenvalue(count):
    functions, values = [1, "x", "y", "z", "x*y", "y*z"][:count], [0, 2, 2, 2, 6, 6][:count]
    problem = EigenProblem("cut", Sphere(), eigenvalues=values, eigenfunctions=functions)
    assert scores(method("gmls"), problem, 900, "random")["eigenspace_error"] < 1e-3
    wrong = replace(problem, eigenfunctions=[1, "x", "y*z", "z", "x*y", "y"][:count])
    assert scores(method("gmls"), wrong, 900, "random")["eigenspace_error"] > 0.9


@pytest.mark.parametrize("name", ["fem", "gmls", "kansa"])
def test_values_far_below_zero_are_not_missed(name):
    """u' = 10 u outwards at both ends binds a mode to each, near -100."""
    even = optimize.brentq(lambda k: k * np.tanh(k / 2) - 10, 1, 20)
    problem = EigenProblem("rod", ROD, boundary=Robin(-10), a=7, modes=3)
    lowest = spectrum(method(name), problem, 300).eigenvalues[0].real
    assert lowest == pytest.approx(-(even**2) - 7, rel=1e-3)


def test_the_error_is_relative_to_the_first_value_that_is_not_zero():
    shifted = EigenProblem("ball", Sphere(), a=-0.1, eigenvalues=[0, 2, 2, 2, *[6] * 5])
    sample, kansa = sample_of(shifted, 300), method("kansa")
    run, given = run_on(kansa, sample), sample.method_input(kansa)
    errors = shifted._result(sample, given, run, reference_of(sample))._entries()[
        "eigenvalue_errors"
    ]
    np.testing.assert_allclose(errors, [0.05] * 4 + [0.1 / 6] * 5, rtol=1e-3)
    assert error(method("kansa"), replace(shifted, a=0, modes=2), 300) < 1e-9


@dataclass(frozen=True)
class WithGrowingModes(Method):
    name = "growing"

    def discretize(self, case):
        spike = sparse.diags_array(1e5 * (np.arange(len(case)) < 2))
        return Operator(method("gmls").discretize(case).matrix + spike)


def test_growing_modes_are_counted_wherever_they_lie():
    spectra = [spectrum(m, "sphere-eigen", 300) for m in (method("gmls"), WithGrowingModes())]
    assert [describe_spectrum(s, 9)["wrong_signed"] for s in spectra] == [0, 2]


def with_planted(base, value):
    """The spectrum, with `value` and its conjugate added to its pencil in a block with mass 3."""
    stiffness, mass, shift = base.pencil
    block = 3 * np.array([[value.real, value.imag], [-value.imag, value.real]])
    parts = [stiffness, block], [mass, 3 * np.eye(2)]
    return replace(base, pencil=(*(sparse.block_diag(p, format="csr") for p in parts), shift))


@pytest.mark.parametrize("name", ["fem", "gmls"])
def test_growing_modes_are_sought_in_a_large_operator(name):
    base = spectrum(method(name), replace(found().problems["sphere-eigen"], modes=4), 900)
    clean = describe_spectrum(base, 4)
    assert (clean["wrong_signed"], clean["growth_search"]) == (0, "partial")
    for value in (-40, -1e3, -1e5, -300 + 300j):
        described = describe_spectrum(with_planted(base, value), 4)
        assert described["wrong_signed"] >= 1
        assert described["spectrum"][0] == pytest.approx([value.real, value.imag], rel=0.02, abs=1)
    if name == "gmls":  # its mass is diagonal, so that a very fast mode is found too
        assert describe_spectrum(with_planted(base, -1e9 + 0j), 4)["wrong_signed"] >= 1


def test_a_diagonally_dominant_operator_needs_no_search():
    described = describe_spectrum(spectrum(method("calibrated-kernel"), "sphere-eigen", 800), 9)
    assert (described["wrong_signed"], described["growth_search"]) == (0, "complete")


def test_near_modes_may_mix_and_further_modes_gain_nothing():
    sample, exact = sample_of("sphere-eigen", 300), np.array([0, 2, 2.01, 2.1, 6, 6.2])
    true = reference_of(sample).fields

    def angle(columns):
        values = np.r_[exact, np.full(len(columns) - 6, 6.2)]
        given = given_spectrum(values, true[:, columns], sample.base_case)
        return eigenspace_error(sample, given, 6, exact, true, spares=False)

    assert angle([0, 3, 1, 2, 7, 8]) < 1e-12  # the last two may be near to modes that are unlisted
    assert angle([0, 1, 1, 2, 4, 5]) > 0.99
    assert angle([0, 1, 2, 4, 3, 5]) > 0.99
    assert angle([0, *range(9, 20), *range(1, 9)]) > 0.99


def test_more_modes_than_nodes():
    with pytest.raises(InputError, match=r"21 modes .* 20 nodes, of which the boundary fixes 11"):
        spectrum(method("fem"), "hemisphere-eigen", 20)
