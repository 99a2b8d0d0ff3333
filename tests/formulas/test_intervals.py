"""Interval arithmetic, against dense samples."""

import numpy as np
import pytest

from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.intervals import Enclosure
from pdebench.formulas.parsing import coordinate_names, parse

NAMES = coordinate_names(1)
X = NAMES["x"]
SINGLE_USE = """sin(3*x) cos(x-1) tan(x) asin(x/9) acos(x/9) atan(x) sinh(x) cosh(x) tanh(x)
asinh(x) acosh(x+9) atanh(x/9) exp(-x) log(x+9) sqrt(abs(x)) sign(x) floor(x) x^2 x^3 1/x x^-2
2^x (x+9)^-0.5 min(x,1) max(x,1) atan2(x,-1) atan2(1,x) x<1 x>=1 1-2*x"""


@pytest.mark.parametrize("formula", [*SINGLE_USE.split(), "x*sin(x)", "(x+9)^x", "floor(x)==1"])
def test_the_bounds_hold_and_are_tight_where_the_variable_occurs_once(formula):
    expression = parse(formula, NAMES, "rhs")
    ends = np.sort(np.random.default_rng(0).uniform(-4, 4, (2, 60)), axis=0)
    low, high = Enclosure({X: tuple(ends)}, Evaluator({}, 1))(expression)
    x = np.linspace(*ends, 2001)
    samples = Evaluator({X: x.ravel()}, x.size)(expression).reshape(x.shape)
    assert (low - 1e-9 <= samples).all() and (samples <= high + 1e-9).all()
    if formula in SINGLE_USE.split():
        for bound, reached in ((low, samples.min(axis=0)), (high, samples.max(axis=0))):
            is_finite = np.isfinite(bound)
            np.testing.assert_allclose(bound[is_finite], reached[is_finite], atol=0.05)
            assert (np.abs(reached[~is_finite]) > 100).all()
