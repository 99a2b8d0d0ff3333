"""Formulas are parsed against a whitelist."""

import numpy as np
import pytest

from pdebench import InputError
from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.parsing import coordinate_names, parse

NAMES = coordinate_names(4)
X = np.array([0.5, 2.0])


def value(text, **options):
    values = {NAMES[f"x{i + 1}"]: X + i for i in range(4)}
    return Evaluator(values, 2)(parse(text, NAMES, "rhs", **options))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("1 + 2*x^2", 1 + 2 * X**2),
        ("x**-1.5 + 1/3", X**-1.5 + 1 / 3),
        ("(-x)^3", -(X**3)),
        ("x4 - z + y - x1", 2),
        ("max(x, 1)*abs(-y) + sqrt(x)", np.maximum(X, 1) * (X + 1) + np.sqrt(X)),
        ("atan2(y, x) + ln(e) + sin(pi/2)", np.arctan2(X + 1, X) + 2),
        (" 1e-3 ", 1e-3),
    ],
)
def test_formulas_evaluate_as_in_numpy(text, expected):
    np.testing.assert_allclose(value(text), expected, rtol=1e-14)


def test_a_condition_is_an_indicator_and_needs_a_comparison():
    assert value("0 < x < 1 or z > 9", condition=True).tolist() == [1, 0]
    with pytest.raises(InputError, match="inequality"):
        value("x", condition=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "not allowed"),
        ("open('f')", "unknown function"),
        ("x.real", "not allowed"),
        ("[x][0]", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("'x'", "not allowed"),
        ("1j", "not allowed"),
        ("x in y", "expected an inequality"),
        ("2x", "cannot read"),
        ("", "cannot read"),
        ("sine(x)", "did you mean 'sin'"),
        ("sin(x, y)", "takes 1 argument"),
        ("w", "unknown name"),
        ("9^9^9^9", "finite"),
        ("exp(exp(exp(100 + 0*x)))", "finite"),
        ("1/0", "finite"),
        ("9" * 400, "finite"),
        ("x+" * 2000 + "x", "longer than"),
        ("-" * 500 + "x", "deep"),
    ],
)
def test_unlisted_syntax_and_overflow_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


@pytest.mark.parametrize("text", ["(2*x)^1e9", "((((3*x)^64)^64)^64)^64", "x/0", "sqrt(-x^2)"])
def test_what_overflows_or_is_complex_comes_out_not_finite(text):
    assert not np.isfinite(value(text)).all()
