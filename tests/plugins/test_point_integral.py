"""The point integral method's orders of convergence."""

import pytest

from numerics_helpers import method, order
from pdebench import Parametric, Problem


@pytest.mark.sweep(every=8)
@pytest.mark.parametrize(
    ("problem", "sampling", "sizes", "least"),
    [
        ("sphere", "grid", [500, 1500, 4000], 1.7),
        ("sphere", "random", [500, 1500, 4000], 1.0),
        ("ellipse", "grid", [250, 1000, 4000], 1.5),
        ("variable-diffusion", "grid", [500, 2500], 1.5),
        ("half-torus", "midpoint", [800, 3200], 0.8),
        ("hemisphere-dirichlet", "grid", [500, 4000], 0.7),
        ("hemisphere-mixed", "grid", [500, 2500], 0.7),
        ("hemisphere-robin", "grid", [500, 2500], 0.8),
    ],
)
def test_point_integral_converges(problem, sampling, sizes, least):
    assert order(method("point-integral"), problem, sizes, sampling) > least


@pytest.mark.long
def test_point_integral_converges_on_a_stretched_grid():
    """The cells are up to five times as long as wide, so the nearest nodes lie on one line."""
    chart = ["(4 + cos(a))*cos(b)", "(4 + cos(a))*sin(b)", "sin(a)"]
    torus = Parametric(chart, {"a": (0, "2*pi"), "b": (0, "2*pi")}, periodic=["a", "b"])
    problem = Problem("thin", torus, exact="sin(x/4)*z + y/4", a=-1 / 16)
    assert order(method("point-integral"), problem, (900, 3600), "grid") > 1.5
