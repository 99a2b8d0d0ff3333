"""The stencil methods on slits, close sheets, coarse grids, noise and bad rows."""

from dataclasses import replace

import numpy as np
import pytest

import pdebench
from numerics_helpers import case_for, error, method
from pdebench import Unsupported

pytestmark = pytest.mark.filterwarnings("ignore:.*first order:UserWarning")
STENCILS = ["calibrated-kernel", "gmls", "rbf-fd"]


def discretized(name, problem, n, sampling=None, **settings):
    solver = method(name, **settings)
    case = case_for(solver, problem, n, sampling)
    return case, solver.discretize(case)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", [*STENCILS, "local-mesh"])
@pytest.mark.parametrize("sampling", ["grid", "random"])
def test_no_stencil_crosses_the_slit(name, sampling):
    case, operator = discretized(name, "slit-ring", 2000, sampling)
    (x, y), links = case.points.T, operator.matrix.tocoo()
    crossing = (x[links.row] < 0) & (y[links.row] * y[links.col] < 0) & (links.data != 0)
    assert not crossing.any()


def test_gmls_converges_on_the_slit_ring():
    coarse, fine = (error(method("gmls"), "slit-ring", n) for n in (1000, 4000))
    assert fine < min(coarse / 6, 3e-5)


def test_a_convex_boundary_hides_nothing():
    case = case_for(method("gmls"), "hemisphere-robin", 1000)
    near = pdebench.Neighborhoods(case.points, case.boundary).nearest(30)
    np.testing.assert_array_equal(near, pdebench.neighbors(case.points, 30))


@pytest.mark.long
@pytest.mark.parametrize("name", STENCILS)
def test_stencils_keep_to_their_own_sheet(name):
    case, operator = discretized(name, "thin-sheets", 3000)
    z, links = case.points[:, 2], operator.matrix.tocoo()
    nearest = pdebench.neighbors(case.points, 31)
    apart = np.abs(z) > 0.05  # the sheets are two spacings apart or more
    assert (z[nearest[apart]] * z[apart, None] < 0).any()
    other = apart[links.row] & (z[links.row] * z[links.col] < 0)
    assert np.abs(links.data[other]).sum() < 1e-3 * np.abs(links.data[apart[links.row]]).sum()
    assert error(method(name), "thin-sheets", 3000) < 0.03


@pytest.mark.long
def test_a_poor_fit_lowers_the_degree():
    assert error(method("gmls"), "dziuk-elliott", 12_000) < 1e-2
    assert error(method("gmls"), "half-torus", 450) < 0.1
    assert discretized("gmls", "sphere", 2000, "random")[1].chosen["lowered_rows"] == 0


@pytest.mark.long
def test_denoising_beats_the_raw_cloud():
    assert error(method("gmls"), "noisy-peanut", 4000) < 6e-3
    assert error(method("gmls", denoise=False), "noisy-peanut", 4000) > 1.2e-2


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("problem", "n"),
    [("sphere", 300), ("peanut", 500), ("can", 2000), ("dziuk-elliott", 2000), ("trefoil", 200)],
)
def test_a_clean_cloud_is_left_untouched(problem, n):
    automatic, raw = (discretized("gmls", problem, n, denoise=how)[1] for how in (None, False))
    assert automatic.chosen["denoise"] == 0 and (automatic.matrix != raw.matrix).nnz == 0


@pytest.mark.parametrize("name", STENCILS)
def test_one_bad_row_is_relaxed_and_named(name):
    solver = method(name)
    case = case_for(solver, "sphere", 1000)
    drift = np.array(case.drift)
    drift[5] = 1e9 * np.cross(case.points[5], [0, 0, 1])
    points = np.array(case.points)
    points[5] = [0, 0, 40]
    with pytest.warns(UserWarning, match=r"1 of 1000 rows .* relaxed.*\(0, 0, 40\)"):
        operator = solver.discretize(replace(case, points=points, drift=drift))
    assert np.isfinite(operator.matrix.data).all() and operator.matrix[5, 5] < 0


def test_a_strengthened_diagonal_counts_as_a_repair():
    """On a random cloud that is most of them; even nodes need none."""
    random, even = (discretized("gmls", "sphere", 3000, how)[1] for how in ("random", "grid"))
    widened = (np.diff(random.matrix.indptr) != 31).sum()
    assert random.chosen["repaired_rows"] > 100 + widened and even.chosen["repaired_rows"] == 0


@pytest.mark.filterwarnings("ignore:with repair=false")
@pytest.mark.parametrize("name", ["gmls", "rbf-fd"])
@pytest.mark.parametrize(("problem", "n"), [("slit-ring", 1000), ("noisy-peanut", 4000)])
def test_without_repair_every_row_has_its_nearest_points(name, problem, n):
    case, operator = discretized(name, problem, n, "random", neighbors=40, repair=False)
    columns = operator.matrix.indices.reshape(len(case), 40)
    np.testing.assert_array_equal(np.sort(columns), np.sort(pdebench.neighbors(case.points, 40)))
    assert [operator.chosen[key] for key in ("repaired_rows", "lowered_rows", "denoise")] == [0] * 3


def test_without_repair_denoising_can_still_be_asked_for():
    operator = discretized("gmls", "noisy-sphere", 1000, denoise=60, repair=False)[1]
    assert operator.chosen["denoise"] == 60


@pytest.mark.parametrize("name", ["gmls", "rbf-fd"])
def test_without_repair_stencils_across_two_sheets_cause_a_warning(name):
    with pytest.warns(UserWarning, match=r"with repair=false, \d+ of \d+ rows keep a poor stencil"):
        operator = discretized(name, "thin-sheets", 3000, repair=False)[1]
    assert np.isfinite(operator.matrix.data).all()


@pytest.mark.parametrize("name", STENCILS)
def test_without_repair_neighbors_on_one_line_are_declined(name):
    tube = pdebench.Parametric(
        ["cos(s)", "sin(s)", "40*cos(t)", "40*sin(t)"],
        {"s": (0, "2*pi"), "t": (0, "2*pi")},
        periodic=["s", "t"],
    )
    with pytest.raises(Unsupported, match=r"with repair=false, 1600 rows .*: at \("):
        discretized(name, pdebench.Problem("tube", tube, rhs=0), 1600, "grid", repair=False)
