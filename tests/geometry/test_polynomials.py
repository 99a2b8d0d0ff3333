import numpy as np
import pytest

import pdebench
from pdebench.geometry.polynomials import Monomials, PolynomialFit


def test_the_stencil_gives_the_value_of_the_weighted_fit():
    sites, values, weights = np.random.default_rng(0).random((3, 9))
    stencils, defects = pdebench.least_squares_weights(
        sites[None, :, None], 3, weights[None], at=np.array([[0.3]])
    )
    expected = np.polyval(np.polyfit(sites, values, 3, w=np.sqrt(weights)), 0.3)
    assert stencils[0] @ values == pytest.approx(expected)
    assert defects[0] < 1e-12


def test_a_fit_through_the_origin_keeps_the_value_there():
    """The line through (0, 5) that is closest to (1, 6) and (2, 9) has the slope 9 / 5."""
    sites = np.arange(3.0).reshape(1, 3, 1)
    stencils, _ = pdebench.least_squares_weights(sites, 1, at=np.ones((1, 1)), through_origin=True)
    assert stencils[0] @ [5, 6, 9] == pytest.approx(6.8)


def test_sites_on_a_line_determine_values_on_it_alone():
    sites = np.tile(np.outer(np.arange(5.0), [1, 0]), (2, 1, 1))
    defects = pdebench.least_squares_weights(sites, 1, at=np.eye(2))[1]
    np.testing.assert_allclose(defects, [0, 1], atol=1e-12)


def test_the_normal_equations_agree_with_the_pseudoinverse():
    rng = np.random.default_rng(0)
    fit = PolynomialFit(Monomials(3, 2), rng.normal(size=(4, 20, 3)), rng.random((4, 20)))
    solved = np.linalg.solve(*fit.normal_equations())
    np.testing.assert_allclose(solved, fit.pseudoinverse(), atol=1e-10)


def test_the_derivative_of_a_monomial():
    monomials = Monomials(2, 3)
    slopes = monomials.derivative(0) @ monomials.at(np.array([[[2.0, 5.0]]]))[0, :, 0]
    assert slopes[monomials.terms.index((0, 0, 1))] == 2 * 2 * 5
