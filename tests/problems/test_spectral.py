"""The problems that were made for the groups smooth and hard of standard-2, and their series."""

from functools import partial

import numpy as np
import pytest

from guess_helpers import STUDY, digits, smallest_sample
from numerics_helpers import case_for, found, method
from pdebench.kinds.base import reference_of
from pdebench_gallery import hard_group, placement, smooth_group
from pdebench_gallery.spectral import (
    fourier,
    harmonics,
    l_shape,
    make_fourier,
    make_harmonics,
    make_l_shape,
    make_revolution,
    revolution,
)
from pdebench_gallery.spectral.common import values_of

OURS = [*smooth_group.PROBLEMS, *hard_group.PROBLEMS]
#: The digits of `fem` of order 4 on the smallest case, rounded down. A wrong reference lowers them.
DIGITS_OF_ELEMENTS = {
    **{"molecule": 4.7, "pod": 2.8, "stellarator": 4.1, "knot": 6.2, "horn": 4.5},
    **{"molecule-eigen": 6.5, "cyclide-heat": 4.8, "creased-ring": 4.9, "lentil": 2.7},
    **{"contrast": 1.4, "swirl": 2.4, "torus-r20": 2.0, "l-shape-modes": 3.6},
    **{"tetrahedron-eigen": 7.8, "can-heat": 6.1},
}


@pytest.mark.parametrize("group", ["smooth", "hard"])
def test_a_group_has_every_kind_and_mostly_a_given_f(group):
    names = {name for part in STUDY.parts if part.name == group for name in part.problems}
    problems = [found().problems[name] for name in names]
    assert {problem.kind for problem in problems} == {"steady", "eigen", "evolution"}
    assert np.mean([p.exact is None for p in problems if p.kind == "steady"]) >= 0.6


def test_the_placement_is_rigid_and_its_formulas_agree_with_its_arrays():
    own = np.random.default_rng(0).standard_normal((5, 3))
    points, close = placement.to_ambient(own), partial(np.testing.assert_allclose, atol=1e-14)
    close(placement.to_own(points), own, rtol=0)
    close([values_of(x, "uvw", own) for x in placement.placed("uvw")], points.T, rtol=0)
    close([values_of(placement.ambient(x), "xyz", points) for x in "XYZ"], own.T, rtol=0)


@pytest.mark.long
@pytest.mark.parametrize("problem", [p for p in OURS if p.kind == "eigen"], ids=lambda p: p.name)
def test_the_scored_modes_end_at_a_gap(problem):
    last, following = reference_of(smallest_sample(problem.name)).values[problem.modes - 1 :]
    assert following > 1.14 * last


@pytest.mark.long
@pytest.mark.parametrize("name", [p.name for p in OURS if p.name != "warped-three-torus"])
def test_elements_of_order_four_agree_with_the_reference(name):
    assert digits(method("fem", order=4), smallest_sample(name)) > DIGITS_OF_ELEMENTS[name]


@pytest.mark.long
def test_the_series_on_the_three_torus_satisfies_the_equation():
    """With a = -1, the maximum principle bounds the error by the residual."""
    problem = found().problems["warped-three-torus"]
    case = case_for(method("kansa"), problem, 300, "random")
    p, q = case.chart.jet.coefficients(case.drift, case.diffusion)
    series = fourier.stored(problem.name)
    numbers = [np.fft.fftfreq(n, 1 / n) for n in series.shape[:2]] + [np.arange(series.shape[2])]
    d = 1j * np.array(np.meshgrid(*numbers, indexing="ij"))
    at = partial(fourier.expansion, chart=case.chart.coordinates)
    residual = case.a * problem.reference(np.array(case.points)) - case.rhs
    for i in range(3):
        residual += p[:, i] * at(d[i] * series)
        residual += sum(q[:, i, j] * at(d[i] * d[j] * series) for j in range(3))
    assert np.abs(residual).max() < problem.accuracy


@pytest.mark.long
def test_each_script_makes_what_is_stored():
    """One problem of each family, at a lower resolution."""

    def check(name, remade, tolerance):
        sample = smallest_sample(name)
        np.testing.assert_allclose(
            remade(sample.nodes), reference_of(sample).fields, rtol=0, atol=tolerance
        )

    knot = make_fourier.galerkin(smooth_group.KNOT, (945,))
    check("knot", lambda nodes: fourier.expansion(knot, nodes.coordinates), 1e-10)
    meridian = smooth_group.HORN_MERIDIAN
    horn = make_revolution.galerkin(smooth_group.HORN, meridian, 22, 30)
    check("horn", lambda nodes: revolution.expansion(horn, meridian, nodes.points), 1e-10)
    pod = make_harmonics.galerkin(smooth_group.POD, smooth_group.pod_point, 50)["series"]
    check("pod", lambda at: harmonics.expansion(pod, smooth_group.pod_direction(at.points)), 1e-3)

    sample = smallest_sample("l-shape-modes")
    modes = l_shape.expansion(**make_l_shape.particular_solutions(40), points=sample.nodes.points)
    assert np.linalg.lstsq(modes, reference_of(sample).fields)[1].max() < 1e-12


def test_the_l_shapes_modes_vanish_on_its_edge():
    sample = smallest_sample("l-shape-modes")
    assert np.abs(reference_of(sample).fields[sample.base_case.boundary.nodes]).max() < 1e-9
