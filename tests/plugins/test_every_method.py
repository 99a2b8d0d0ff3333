"""What every registered method must pass. A new method is tested here with no further line."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pdebench
from numerics_helpers import found, method, sample_of, scores
from pdebench import Unsupported
from pdebench.drivers.method_run import run_method
from pdebench.method.parameters import parameters

PAGES = Path(__file__).parents[2] / "docs" / "reference" / "methods"
OURS = [name for name in found().methods if not name.startswith("peer-")]
#: The problems that a few hundred nodes resolve.
_HARD = {"real-shape", "close-sheets", "curvature", "narrow", "crease", "uneven", "opt-in"}
EASY = [
    name
    for name, problem in found().problems.items()
    if not _HARD & set(problem.tags) and name not in ("flat-three-torus", "olshanskii-torus")
]
#: Why a built-in method may decline a built-in problem.
REASONS = {
    "fem": "meshes are of curves and surfaces",
    "curved-fem": "meshes are of curves and surfaces",
    "reconstructed-fem": "it is for curves and surfaces",
    "closest-point": "its band is",
    "global-rbf": "no global fit",
    "local-mesh": "it is for div(kappa grad u) on curves and surfaces",
    "random-features": "no known manifold|a mesh or a cloud|no reaction|only linear steady",
    "tangent-rbf-fd": "Neumann or Robin|may be far off",
    "variable-bandwidth": "it is for a multiple of Laplace-Beltrami",
}
#: As it is published, this method diverges on a stretched grid. It warns there.
KNOWN_FAILURES = {"tangent-rbf-fd": ("convergence", "stability")}


@pytest.fixture(params=found().methods)
def name(request):
    if reason := found().methods[request.param].unavailable():
        pytest.skip(reason)
    return request.param


@pytest.mark.long
@pytest.mark.usefixtures("shared_worker")
@pytest.mark.parametrize(
    ("ours", "settings"),
    [
        *((name, {}) for name in OURS),
        ("fem", {"order": 2}),
        ("gmls", {"degree": 2}),
        ("gmls", {"degree": 6}),
    ],
    ids=str,
)
def test_it_passes_every_check(ours, settings):
    conformance = pdebench.check(ours, settings)
    passing = [check for check in conformance.results if check not in KNOWN_FAILURES.get(ours, ())]
    assert conformance.named("passed") == passing, str(conformance)


@pytest.mark.sweep(every=10)
def test_it_converges_on_the_sphere(name):
    coarse, fine = (scores(method(name), "sphere", n)["error_l2"] for n in (400, 1600))
    assert fine < min(0.03, max(coarse / 1.5, 1e-8))


@pytest.mark.sweep(every=10)
def test_it_is_linear_in_the_data(name):
    def solve(rhs):
        sample = sample_of(pdebench.Problem("ball", pdebench.Sphere(), rhs=rhs, a=-2), 400)
        return run_method(method(name), sample.method_input(method(name)).case).values

    np.testing.assert_allclose(solve("3*x - y*z"), 3 * solve("x") - solve("y*z"), atol=1e-6)
    np.testing.assert_allclose(solve("-2"), 1, atol=1e-6)


def raise_if_stencils_are_poor(solver, problem, n):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".* stencils (lie on too few|are no graph)")
        solver.discretize(sample_of(problem, n).method_input(solver).case)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("problem", EASY)
def test_it_beats_a_zero_vector_or_says_why_it_declines(problem):
    """The relative L2 error of a zero vector is 1."""
    errors, size = {}, 700 if problem in ("advective-torus", "corner") else 400
    for name in OURS:
        n = 3 * size if name == "tangent-rbf-fd" else size  # no stencil may reach round a bend
        try:
            if name in KNOWN_FAILURES:
                raise_if_stencils_are_poor(method(name), problem, n)
            errors[name] = scores(method(name), problem, n)["error_l2"]
        except (Unsupported, UserWarning) as reason:
            assert name in REASONS, f"{name}: {reason}"
            assert any(part in str(reason) for part in REASONS[name].split("|")), name
    if problem == "l-shape-eigen":  # at the corner, round-off decides on Kansa's false modes
        del errors["kansa"]
    assert {name: error for name, error in errors.items() if not error < 0.7} == {}


@pytest.mark.sweep(every=18)
def test_it_solves_or_declines_boundary_data_under_a_varying_diffusion(name):
    problem = replace(found().problems["hemisphere-robin"], kappa="4 + x", sampling="grid")
    if name in OURS and name not in ("tangent-rbf-fd", "variable-bandwidth"):
        assert scores(method(name), problem, 1500)["error_l2"] < 0.05
    else:
        with pytest.raises(Unsupported, match=REASONS.get(name, "Laplace-Beltrami only|surface")):
            scores(method(name), problem, 300)


def another(ours, key, value):
    """A valid value near `value`. A power is odd, and the fitted elements have their highest."""
    if type(value) is not int:
        return 1.2 * value
    return value - 1 if ours.endswith("-fem") else value + 1 + (key == "power")


@pytest.mark.sweep(every=5)
@pytest.mark.parametrize("ours", OURS)
def test_every_number_among_its_parameters_has_an_effect(ours):
    sample = sample_of("sphere", 300, "random")

    def solve(**settings):
        solver = method(ours, **settings)
        return run_method(solver, sample.method_input(solver).case)

    usual = solve()
    for key, value in parameters(method(ours)).items():
        value = usual.chosen.get(key) if value is None else value
        if type(value) in (int, float, np.float64) and value and key != "steps":  # this is steady
            other = solve(**{key: another(ours, key, value)})
            assert np.abs(other.values[:300] - usual.values[:300]).max() > 0, key


def test_its_page_names_every_parameter(name):
    page = PAGES / ("peers.md" if name not in OURS else f"{name}.md")
    assert [key for key in parameters(method(name)) if f"`{key}" not in page.read_text()] == []
