"""Surfaces given by an equation."""

import numpy as np
import pytest
import sympy

from pdebench import InputError, LevelSet, Problem

X, Y = sympy.symbols("x y")


def points(formula):
    return Problem("curve", LevelSet(formula, [(-3, 3)] * 2), rhs=0).case(50, "random").points


@pytest.mark.parametrize(
    "formula",
    ["x^2 + y^2 - 4", "x^2 + y^2 = 4", "x^2 == 4 - y^2", sympy.Eq(X**2 + Y**2, 4)],
    ids=str,
)
def test_a_level_set_may_be_an_equation(formula):
    np.testing.assert_allclose(np.linalg.norm(points(formula), axis=1), 2)


def test_two_equals_signs_are_refused():
    with pytest.raises(InputError, match="one equals sign"):
        points("x^2 = y^2 = 1")
