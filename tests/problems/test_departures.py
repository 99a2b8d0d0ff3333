"""Where the paper's text and its numbers disagree (docs/reference/paper.md), and the tuner."""

import numpy as np
import pytest

from pdebench import Study
from pdebench_local_kernel import LocalKernel
from pdebench_paper.departures import CONORMAL
from pdebench_paper.problems import ELLIPSE, HALF_ELLIPSE, INTERVAL
from pdebench_paper.results import NoResult, best
from pdebench_paper.tuning import ParameterSearch, tune


def test_the_printed_right_hand_side_is_that_of_a_negative_a():
    case = INTERVAL.case(101)
    angle = 2 * np.pi * case.points[:, 0]
    printed = -4 * np.pi * np.sin(angle) - (2 * np.pi**2 + 2) * np.cos(angle)
    assert (case.a == -2).all()
    assert case.rhs == pytest.approx(printed, abs=1e-12)


def test_debiasing_spoils_the_interval():
    case = INTERVAL.case(1001)
    values = LocalKernel(2e-6, 2e-6, 100, normal_decay=False).solve(case).values
    error = np.abs(values - np.cos(2 * np.pi * case.points[:, 0])).max()
    assert error == pytest.approx(0.0565, rel=0.01)


@pytest.mark.parametrize(("decay", "low", "high"), [(False, 1, 2), (True, 0, 0.01)])
def test_only_decay_along_the_normal_keeps_a_wide_stencil_local(decay, low, high):
    case = HALF_ELLIPSE.case(500)
    values = LocalKernel(1e-4, 1e-4, 200, normal_decay=decay).solve(case).values
    assert low < np.abs(values - case.points[:, 0]).max() < high


@pytest.mark.long
def test_the_sparse_solve_is_the_pseudo_inverse():
    case = ELLIPSE.case(1000)
    solution = LocalKernel(1e-4, 1e-4, 200, normal_decay=False).solve(case)
    dense = np.linalg.pinv(solution.operator.toarray(), rtol=1e-12) @ case.rhs
    assert solution.values == pytest.approx(dense, abs=1e-9)


def test_the_conormal_solution_has_no_flux_through_the_boundary():
    import sympy

    theta, phi = sympy.symbols("theta phi")
    u = sympy.sympify(CONORMAL.exact)
    flux = CONORMAL.c[1][0] * u.diff(theta) + CONORMAL.c[1][1] * u.diff(phi)
    for edge in (0, sympy.pi):
        assert float(flux.subs({phi: edge, theta: 1})) == pytest.approx(0, abs=1e-15)
        assert abs(u.diff(phi).subs({phi: edge, theta: 1})) > 0.01


def runner_with_minimum_at(place):
    """Stands in for the runner, with the error |log(x / place)|."""
    cell = {"method": "m", "problem": "p", "size": 8, "status": "ok"}
    return lambda study: [
        cell | {"params": {"x": x}, "error_max": abs(np.log(x / place))}
        for part in study.parts
        for x in part.settings["m.x"]
    ]


@pytest.mark.parametrize(("place", "found"), [(1.2345, 1.2345), (3.99, 3.99), (7, 4), (0.5, 1)])
def test_tuning_finds_the_minimum_or_says_that_its_range_ended(place, found):
    search = ParameterSearch(Study(methods=["m"], problems=["p"], sizes=[8]), {"x": (1, 4)})
    chosen = best(tune(runner_with_minimum_at(place), [search], points=11, rounds=7))
    assert chosen["params"]["x"] == pytest.approx(found, rel=1e-5)
    assert search.is_at_limit(chosen) == (place != found)


def test_a_sweep_with_no_result_gives_its_reason():
    cell = {"method": "m", "problem": "p", "params": {}, "status": "timeout", "reason": "too slow"}
    with pytest.raises(NoResult, match="m on p, timeout: too slow"):
        best([cell])
