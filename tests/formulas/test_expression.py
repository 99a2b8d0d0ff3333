"""`Expression`: formulas at any points, in further variables, with their derivatives."""

import numpy as np
import pytest

from pdebench import Expression, InputError

POINTS = np.array([[1.0, 2.0], [3.0, -1.0]])


def test_values_and_derivatives_keep_the_formulas_shape():
    pair = Expression(["u*x^2*t", "time + y"], 2, [("time", "t"), "u"])
    u = np.array([5.0, 7.0])
    assert pair(POINTS, 2, u).tolist() == [[10, 4], [126, 1]]
    assert pair.derivative("t")(POINTS, 2, u).tolist() == [[5, 1], [63, 1]]
    assert pair.gradient()(POINTS, 2, u)[1].tolist() == [[84, 0], [0, 1]]
    assert pair.gradient().gradient()(POINTS[:1], 2, 5)[0, 0].tolist() == [[20, 0], [0, 0]]
    assert pair.uses("u") and not pair.derivative("u").uses("u")


def test_an_error_names_the_formula():
    with pytest.raises(InputError, match=r"formula for the flow: .*'z'"):
        Expression("z", 2, label="the flow")
    with pytest.raises(InputError, match=r"the flow is not finite at \(3"):
        Expression("sqrt(y)", 2, label="the flow")(POINTS)
