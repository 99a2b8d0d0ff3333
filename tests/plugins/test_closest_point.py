"""The closest point method."""

from dataclasses import replace

import numpy as np
import pytest

from numerics_helpers import case_for, error, method, order
from pdebench import Unsupported
from pdebench.geometry.closest_points.projection import Projection


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("problem", ["sphere", "torus", "hemisphere-mixed", "half-ellipse"])
def test_closest_point_is_second_order(problem):
    assert order(method("closest-point"), problem, (800, 2400), norm="error_l2") > 1.75


def test_closest_point_uses_the_exact_surface_where_it_is_given():
    case = case_for(method("closest-point"), "sphere", 300, "random")
    queries = 1.3 * case_for(method("gmls"), "sphere", 100, "grid").points
    gaps = [
        np.abs(Projection(given).closest(queries).points - queries / 1.3).max()
        for given in (case, replace(case, surface=None))
    ]
    assert gaps[0] < 1e-12 and 1e-7 < gaps[1] < 2e-3


@pytest.mark.long
@pytest.mark.parametrize("problem", ["thin-sheets", "slit-ring"])
def test_closest_point_declines_beyond_the_reach(problem):
    with pytest.raises(Unsupported, match="reach"):
        error(method("closest-point"), problem, 1000)
