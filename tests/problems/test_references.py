"""Something independent agrees with each problem's reference, so no reference limits the errors."""

from dataclasses import replace

import numpy as np
import pytest

from numerics_helpers import (
    error,
    found,
    method,
    needs_data,
    order,
    run_on,
    sample_of,
    scores,
)
from pdebench.drivers.method_run import run_method
from pdebench.problem.suite import Suite
from pdebench.runner.evaluation import frozen
from pdebench.sampling.error_norms import score

SUITE = Suite.load(found().studies["standard-1"].frozen)
#: Those with the tag "opt-in" need more nodes, and are checked with their suite.
STEADY = [n for n, p in found().problems.items() if p.kind == "steady" and "opt-in" not in p.tags]
#: Each of these is the other problem with noise on its points, and has the same reference.
NOISY = {"noisy-peanut": "peanut", "noisy-sphere": "sphere"}
#: Those that finite elements cannot take, or that have no exact reference.
CHECKED_ELSEWHERE = {"scan", "spot", "blob", "three-sphere", "flat-three-torus", *NOISY}
#: Placing nodes on these level sets takes seconds, so those that standard-1 stores are used.
STORED = {
    "dziuk",
    "dziuk-elliott",
    "tooth",
    "bretzel",
    "blood-cell",
    "wavy",
    "thin-sheets",
    "semilinear",
}
#: Sharp ridges and rims leave a larger error than elsewhere.
LOOSER_BOUNDS = {"bretzel": 0.02, "dziuk-elliott": 0.005}


def stored_sample(name, size):
    return frozen.sample_of(
        found().problems[name], size, "grid", 0, SUITE.case((name, "grid", size, 0))
    )


@pytest.mark.sweep(every=18)
@pytest.mark.parametrize("name", [name for name in STEADY if name not in CHECKED_ELSEWHERE])
def test_curved_elements_converge_to_the_reference(name):
    """They use the weak form, and none of the derivatives that f was derived with."""
    elements = method("fem", order=2)

    def l2_error(sample):
        values = run_on(elements, sample).values
        return score(sample, values, sample.exact)["error_l2"]

    if name in STORED:
        coarse, fine = (l2_error(stored_sample(name, size)) for size in (1000, 4000))
        assert fine < LOOSER_BOUNDS.get(name, 6e-4)
    else:
        coarse, fine = (l2_error(sample_of(name, size)) for size in (500, 3000))
        assert fine < 1e-3
    assert fine < max(coarse / 2, 1e-7)


@pytest.mark.parametrize(("noisy", "clean"), NOISY.items())
def test_a_noisy_problem_is_a_checked_one_but_for_its_noise(noisy, clean):
    noisy, clean = found().problems[noisy], found().problems[clean]
    labels = {key: getattr(clean, key) for key in ("name", "tags", "description", "sizes")}
    assert noisy.noise > 0
    assert vars(replace(noisy, noise=0, **labels)) == vars(replace(clean))


def test_the_three_dimensional_problems_by_their_formulas():
    sample = sample_of("flat-three-torus", 500)
    np.testing.assert_allclose(sample.base_case.rhs, -4 * sample.exact, atol=1e-13)
    case = sample_of("three-sphere", 500).base_case
    product, w = case.points[:, :3].prod(axis=1), case.points[:, 3]
    expected = -16 * product - (2 - w**2) * np.sin(w) - 3 * w * np.cos(w)
    np.testing.assert_allclose(case.rhs, expected, atol=1e-13)


def test_the_fat_toruss_published_right_hand_side():
    sample = sample_of("olshanskii-torus", 400)
    theta, phi = sample.nodes.coordinates.T
    ring, along, across = 1 + 0.6 * np.cos(theta), np.cos(3 * theta + phi), np.sin(3 * theta + phi)
    f = 9 * np.sin(3 * phi) * along / 0.36
    f += (10 * np.sin(3 * phi) * along + 6 * np.cos(3 * phi) * across) / ring**2
    f -= 3 * np.sin(theta) * np.sin(3 * phi) * across / (0.6 * ring)
    np.testing.assert_allclose(sample.base_case.rhs, -f, atol=1e-11)


@pytest.mark.long
def test_the_stored_series_is_what_its_script_makes_and_what_collocation_finds():
    from pdebench_gallery import make_wavy, wavy

    points = stored_sample("wavy", 1000).nodes.points
    remade = wavy.expansion(make_wavy.galerkin(60), points)
    np.testing.assert_allclose(wavy.reference(points), remade, atol=1e-11, rtol=0)
    assert error(method("kansa", shape=3.8), "wavy", 3000) < found().problems["wavy"].accuracy


@pytest.mark.long
def test_the_corner_lowers_the_order_of_finite_elements():
    assert order(method("fem"), "corner", [500, 2000, 8000]) == pytest.approx(2 / 3, abs=0.05)
    first = [scores(method("fem", order=2), "l-shape-eigen", n) for n in (750, 3000)]
    coarse, fine = (result["eigenvalue_errors"] for result in first)
    assert np.log2(coarse[0] / fine[0]) == pytest.approx(4 / 3, abs=0.1)
    assert max(fine) < 5e-4 and max(fine[i] for i in (1, 2, 3, 6, 7, 8)) < 1e-5


@pytest.mark.long
def test_curved_elements_confirm_the_cubes_eigenvalues():
    assert (
        error(method("fem", order=2), "cube-eigen", 4000) < found().problems["cube-eigen"].accuracy
    )


@needs_data
@pytest.mark.long
def test_the_scans_reference_against_a_finer_one_and_spots_own_mesh():
    from pdebench_paper.scan import reference

    problem, points = found().problems["scan"], sample_of("scan", 1000, seed=1).nodes.points
    assert np.abs(reference(points) - reference(points, 9)).max() < problem.accuracy / 3
    spot = replace(found().problems["spot"], a=problem.a, rhs=problem.rhs)
    case = spot.case(method="fem")
    coarse = run_method(method("fem"), case).values
    np.testing.assert_allclose(reference(np.array(case.points)), coarse, atol=4e-3)


@pytest.mark.long
@pytest.mark.parametrize("name", [n for n, p in found().problems.items() if p.kind == "evolution"])
def test_the_error_in_time_is_within_the_stated_accuracy(name):
    def final(problem):
        return run_on(method("gmls"), sample_of(problem, 400)).values

    problem = found().problems[name]
    assert np.abs(final(problem) - final(replace(problem, tolerance=1e-8))).max() < problem.accuracy


def test_every_problem_says_where_it_is_from(pytestconfig):
    pages = (pytestconfig.rootpath / "docs" / "reference").glob("*problems.md")
    page = "".join(path.read_text() for path in pages)
    for name, problem in found().problems.items():
        assert bool(problem.source) == (problem.origin != "ours"), name
        assert f"| `{name}` |" in page
