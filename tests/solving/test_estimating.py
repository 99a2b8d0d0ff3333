"""The error estimate, its warning, and the choice of a method."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import pdebench
from numerics_helpers import sample_of, sphere_points
from pdebench.cli import main
from pdebench.geometry.meshes import boundary_facets, cell_volumes
from pdebench.geometry.thinning import collapse_edges, thin_cloud

TERMS = {"rhs": "-3*z - 7*x*y", "a": -1, "exact": "z + x*y"}
CUBE = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], dtype=float)
SIDES = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]


@dataclass(frozen=True)
class Biased(pdebench.Method):
    """Only `solve`, with an error that is known: 30 x / N."""

    name = "biased"

    def solve(self, case):
        x, y, z = case.points.T
        return z + x * y + 30 * x / len(case)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", ["calibrated-kernel", "gmls", "local-mesh", "fem", Biased])
def test_the_estimate_is_within_a_factor_of_three(name):
    sample = sample_of("sphere", 2000, "random")
    cells = sample.cells if name == "fem" else None
    with warnings.catch_warnings(action="ignore"):
        result = pdebench.solve(sample.base_case.points, cells=cells, methods=[name], **TERMS)
    assert 1 / 3 < result.estimates[result.method] / result.errors[result.method]["error_max"] < 3
    assert any("estimated error" in line for line in result.summary)


@dataclass(frozen=True)
class CountBiased(pdebench.Method):
    """For a negligible diffusion, with errors set by the numbers of points and of boundary rows."""

    name = "count-biased"
    per_point: float = 5.0
    per_boundary_row: float = 0.0

    def solve(self, case):
        bias = self.per_point / len(case) + self.per_boundary_row * len(case.boundary)
        return -case.rhs * (1 + bias)


def biased_estimate(points, **biases):
    with warnings.catch_warnings(action="ignore"):
        result = pdebench.solve(points, "x", a=-1, kappa=1e-8, method=CountBiased(**biases))
    return result.estimates["count-biased"]


@pytest.mark.long
def test_the_same_difference_means_a_larger_error_on_a_noisy_cloud():
    clean = sphere_points(800, "random")
    noisy = clean * np.random.default_rng(0).normal(1, 0.01, (800, 1))
    assert biased_estimate(noisy) / biased_estimate(clean) == pytest.approx(1.5, rel=0.1)


def test_the_doubt_about_a_found_edge_adds_to_the_discretizations_error():
    points = np.random.default_rng(0).uniform(-1, 1, (600, 2))
    biases = {"per_point": 1.0, "per_boundary_row": -2e-4}
    both = biased_estimate(points, **biases)
    parts = [biased_estimate(points, **biases | {name: 0.0}) for name in biases]
    assert both > 1.2 * max(parts)
    assert both == pytest.approx(sum(parts), rel=0.1)


def test_a_large_error_gets_a_warning_with_a_place_and_a_remedy():
    with pytest.warns(UserWarning, match=r"local-kernel: the estimated error .* near \(.*-m fem"):
        pdebench.solve(CUBE, "x", cells=SIDES, a=-1, methods=["local-kernel"])


@pytest.mark.long
def test_sheets_that_are_too_close_get_a_warning():
    case = sample_of("thin-sheets", 1000).base_case
    with pytest.warns(UserWarning, match="the estimated error"):
        pdebench.solve(case.points, case.rhs, a=-1, methods=["gmls"])


def test_a_coarse_sphere_is_within_three_times_its_estimate():
    result = pdebench.solve(sphere_points(60), "-2*z", exact="z", methods=["gmls"])
    assert result.errors["gmls"]["error_max"] < 3 * result.estimates["gmls"]


@pytest.mark.long
@pytest.mark.filterwarnings("error")
def test_two_close_spheres_that_are_solved_well_get_no_warning():
    points = np.r_[sphere_points(300), sphere_points(300) + np.array([2.7, 0, 0])]
    result = pdebench.solve(points, "-2*z", exact="z")
    assert result.errors[result.method]["error_max"] < 0.02
    assert pdebench.solve(points, -1, a=-1).estimates.popitem()[1] < 1e-8


@pytest.mark.long
def test_the_method_with_the_least_estimate_is_chosen():
    points = sphere_points(1500, "random")
    result = pdebench.solve(points, **TERMS)
    assert result.errors["reconstructed-fem"]["error_max"] < 2e-5
    shown = result.summary[-2].split("(")[1].split()[0]
    assert any(f"error (reconstructed-fem {shown}" in line for line in result.summary)
    assert (
        pdebench.solve(points, settings={"calibrated-kernel.width": 1.1}, **TERMS).method
        == "calibrated-kernel"
    )
    plain = pdebench.solve(points, estimate=False, **TERMS)
    assert (plain.method, plain.estimates) == ("reconstructed-fem", {})


@pytest.mark.long
def test_on_a_large_cloud_the_choice_is_made_on_a_thinned_one(monkeypatch):
    monkeypatch.setattr("pdebench.solving.choice.choosing.CHOICE_POINTS", 1000)
    monkeypatch.setattr("pdebench.solving.commands.steady.LINEAR_UNKNOWNS", 3000)
    result = pdebench.solve(sphere_points(3000, "random"), **TERMS)
    assert result.errors["gmls"]["error_max"] < 1e-4
    assert any("of the points (reconstructed-fem" in line for line in result.summary)


def test_a_method_that_fails_on_fewer_points_says_that_it_has_no_estimate():
    class Picky(Biased):
        def solve(self, case):
            assert len(case) == 200, "too few"
            return super().solve(case)

    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring = np.c_[np.cos(angles), np.sin(angles), 0 * angles]  # a closed curve has no cross-check
    with pytest.warns(UserWarning, match="cannot be estimated.*too few"):
        result = pdebench.solve(ring, methods=[Picky], **TERMS)
    assert result.estimates == {"biased": np.inf}


RIVAL = """
from dataclasses import dataclass
from pdebench import Method, hookimpl

@dataclass(frozen=True)
class Rival(Method):
    name = "rival"

    def suitability(self, has_mesh):
        return {rating}

    def solve(self, case):
        return case.points[:, 0] + 9

@hookimpl
def pdebench_methods():
    return [Rival]
"""


@pytest.mark.long
@pytest.mark.parametrize("rating", [0.76, 0.85, 5])
def test_a_plugins_suitability_does_not_make_it_the_cross_check(tmp_path, rating):
    """The rival is equally wrong at both resolutions, so only the cross-check can expose it."""
    (plugin := tmp_path / "rival.py").write_text(RIVAL.format(rating=rating))
    cap = sphere_points(200, half=True)
    options = {"boundary": cap[:, 2] == 0, "dirichlet": "z", "plugins": [plugin]}
    with pytest.warns(UserWarning, match="rival: .* differs that much from local-mesh"):
        pdebench.solve(cap, "-2*z", method="rival", **options)
    default = pdebench.solve(cap, "-2*z", estimate=False, **options).method
    assert default == ("rival" if rating > 1 else "reconstructed-fem")


@pytest.mark.long
def test_each_eigenvalue_has_an_estimate():
    result = pdebench.eigen(sphere_points(1500, "random"), 9, methods=["calibrated-kernel"])
    errors = np.abs(result.eigenvalues - np.repeat([0, 2, 6], [1, 3, 5]))
    ratios = result.estimates["calibrated-kernel"][1:] / errors[1:]
    assert ((ratios > 1 / 3) & (ratios < 4)).all()
    with pytest.warns(UserWarning, match="estimated error of .* eigenvalues"):
        pdebench.eigen(sphere_points(100), 30, methods=["calibrated-kernel"])


def test_no_estimate_skips_it(tmp_path, capsys):
    np.save(tmp_path / "ball.npy", sphere_points(200))
    assert main(["solve", str(tmp_path / "ball.npy"), "--rhs", "z", "--no-estimate"]) == 0
    assert "estimate" not in capsys.readouterr().out


def test_thinning_keeps_the_shape_and_what_must_stay():
    sample = sample_of("hemisphere-dirichlet", 2000)
    points, cells = sample.base_case.points, sample.cells
    staying = np.arange(len(points)) % 50 == 0
    rows, coarse, _ = collapse_edges(points, cells, staying)
    assert len(rows) < 0.7 * len(points) and np.isin(np.flatnonzero(staying), rows).all()
    assert cell_volumes(points[rows], coarse).sum() == pytest.approx(2 * np.pi, rel=0.01)
    assert np.abs(points[rows][boundary_facets(coarse, 2)[0], 2]).max() < 1e-12
    rows = thin_cloud(points, staying)
    assert len(rows) < 0.6 * len(points) and np.isin(np.flatnonzero(staying), rows).all()


CRASHING = """
from dataclasses import dataclass
from pdebench import Method, SolverError, hookimpl

@dataclass(frozen=True)
class Crashing(Method):
    name = "crashing"

    def suitability(self, has_mesh):
        return 1.01

    def solve(self, case):
        raise {error}("no such entry")

@hookimpl
def pdebench_methods():
    return [Crashing]
"""


@pytest.mark.long
@pytest.mark.parametrize("error", ["KeyError", "SystemExit", "SolverError"])
def test_a_candidates_crash_gets_one_warning_and_its_failure_none(tmp_path, error):
    (plugin := tmp_path / "crashing.py").write_text(CRASHING.format(error=error))
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = pdebench.solve(sphere_points(300), plugins=[plugin], **TERMS)
    is_crash = error != "SolverError"
    expected = f"the method crashing crashed, so it is left out of the choice: {error}"
    assert [str(warning.message).startswith(expected) for warning in caught] == [True] * is_crash
    assert f"crashing {'crashes' if is_crash else 'fails'}" in "".join(result.summary)
    assert result.errors[result.method]["error_max"] < 0.01


def test_a_crash_of_the_cross_check_is_reported(monkeypatch):
    def crash(self, case):
        raise IndexError("out of bounds")

    monkeypatch.setattr(pdebench.catalog().methods["local-mesh"], "discretize", crash)
    message = "cross-check local-mesh crashed, so the estimate may be too low: IndexError"
    with pytest.warns(UserWarning, match=message):
        pdebench.solve(sphere_points(300), method=Biased, **TERMS)


def test_a_crash_on_another_edge_of_the_cloud_is_reported():
    points, counts = np.random.default_rng(0).uniform(-1, 1, (600, 2)), []

    class OnlyOneEdge(CountBiased):
        def solve(self, case):
            counts.append(len(case.boundary))
            if len(case) == len(points) and counts[-1] != counts[0]:
                raise ZeroDivisionError
            return super().solve(case)

    with warnings.catch_warnings(record=True, action="always") as caught:
        pdebench.solve(points, "x", a=-1, kappa=1e-8, method=OnlyOneEdge)
    assert any("with another edge of the cloud crashed" in str(w.message) for w in caught)


@pytest.mark.parametrize("terms", [{}, {"reaction": "-u^3"}])
def test_a_method_that_rejects_its_case_is_blamed_and_the_input_is_not(terms):
    class Rejecting(pdebench.Method):
        name = "rejecting"

        def discretize(self, case):
            raise pdebench.InputError("too wide a stencil")

    methods, options = [dataclass(frozen=True)(Rejecting), "fem"], {"a": -1, "estimate": False}
    result = pdebench.solve(CUBE, "x", cells=SIDES, methods=methods, **options, **terms)
    assert result.method == "fem"
    assert isinstance(result.failures["rejecting"], pdebench.SolverError)
