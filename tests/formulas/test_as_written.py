"""Formulas keep their range and their digits, and so do their derivatives."""

import mpmath
import numpy as np
import pytest
import sympy

import pdebench
from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.parsing import coordinate_names, parse

NAMES = coordinate_names(2)
X, Y = NAMES["x"], NAMES["y"]


def values(formula, x, y=0.0, derivative=0):
    x, y = np.broadcast_arrays(np.array(x, dtype=float), y)
    expression = parse(formula, NAMES, "rhs").diff(X, derivative)
    evaluate = Evaluator({X: x, Y: y}, len(x))
    as_function = Evaluator({Y: y}, len(x)).function(expression, [X])(x)
    np.testing.assert_array_equal(evaluate(expression), as_function)
    return as_function


@pytest.mark.parametrize(
    "formula",
    ["(x-1e9)/3", "0.1*(x-1e9)+y", "x-1e9+1e-3", "y+(x-1e9)", "exp(-(x-1e9)/0.7)", "(x-1e9)*(1+y)"],
)
def test_an_offset_costs_no_digits(formula):
    x, y = 1e9 + np.array([0.25, 1.7]), 1e-5
    written = eval(formula, {"x": x, "y": y, "exp": np.exp})
    np.testing.assert_allclose(values(formula, x, y), written, rtol=1e-15)


@pytest.mark.parametrize("derivative", [0, 1, 2])
@pytest.mark.parametrize(
    "formula",
    [
        "1/(1+exp(-(x-720)))",
        "exp(x-720)/(1+exp(x-720))",
        "log(1+exp(x-720))",
        "1/cosh(x-720)**2",
        "sinh(x-720)/cosh(x-720)",
        "sqrt(1+exp(x-720))/(1+exp((x-720)/2))",
        "exp(-exp(x-720))",
        "1/(1+2**(720-x))",
    ],
)
def test_steep_functions_and_their_derivatives_do_not_overflow(formula, derivative):
    x = 720 + np.array([-1e5, -720, -400, -300, -2, 0, 0.5, 300, 400, 720, 1e4])
    plain = sympy.Symbol("x")
    exact = sympy.lambdify(plain, sympy.sympify(formula).diff(plain, derivative), "mpmath")
    with mpmath.workdps(40):
        gompertz_is_zero = (x > 1000) & formula.startswith("exp(-exp")
        expected = [
            0 if zero else float(exact(mpmath.mpf(v)))
            for v, zero in zip(x, gompertz_is_zero, strict=True)
        ]
    np.testing.assert_allclose(values(formula, x, 0, derivative), expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        ("(1e-200*x)^2", 3e200, 9),
        ("(x*y)^2", 3e200, 9),
        ("1e200*x*1e200", 1e-300, 1e100),
        ("(x>5)*exp(-(x-5)/1e-3)", 0, 0),
        (1 / (1 + sympy.exp(720.0 - sympy.Symbol("x"))), 720, 0.5),
        ("exp(x)", 720, np.inf),
        ("sqrt(-exp(x))", 720, np.nan),
        ("x-floor(x)", -1.25, 0.75),
    ],
)
def test_only_the_final_value_must_be_a_float(formula, x, expected):
    np.testing.assert_allclose(values(formula, [x], 1e-200), expected, rtol=1e-13)


def test_a_logistic_condition_far_from_the_origin():
    x = np.linspace(710, 730, 21)
    segments = np.c_[np.arange(20), np.arange(1, 21)]
    result = pdebench.solve(x[:, None], 0, cells=segments, dirichlet="1/(1+exp(-(x-720)))")
    np.testing.assert_allclose(result.values, np.linspace(0, 1, 21), atol=1e-4)


def test_a_special_function_of_a_parsed_sum():
    shifted = {"x": parse("x - 1", NAMES, "the embedding")}
    expression = parse(sympy.besselj(0, sympy.Symbol("x")), shifted, "rhs")
    assert Evaluator({X: np.ones(1)}, 1)(expression) == pytest.approx(1)
    assert "besselj" in str(expression)


def test_a_method_gets_a_level_set_that_sympy_can_expand():
    shifted = pdebench.LevelSet("(x-1)^2 + y^2 = 1", [(-1, 3), (-2, 2)])
    assert sympy.Poly(shifted.equation, X, Y).coeffs() == pytest.approx([1, -2, 1])
