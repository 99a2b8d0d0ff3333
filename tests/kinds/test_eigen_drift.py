"""Under a drift, the lowest eigenvalues by real part are not those nearest to the shift."""

import warnings

import numpy as np
import pytest
from scipy import linalg

import pdebench
from files_helpers import sphere
from pdebench.kinds.eigen import driver as eigen

POINTS, FACES = sphere(400)


def lowest(*arguments, **options):
    """Return the result, and whether it warned that eigenvalues may be missing."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = pdebench.eigen(*arguments, estimate=False, **options)
    return result, any("may be missing" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("method", ["gmls", "fem"])
def test_a_fast_rotation_keeps_the_real_parts_of_the_sphere(method):
    """The rotation adds i m omega to l (l + 1)."""
    result, warned = lowest(POINTS, 4, cells=FACES, drift="-40*y,40*x,0", method=method)
    np.testing.assert_allclose(result.eigenvalues, [0, 2, 2, 2], atol=0.05)
    np.testing.assert_allclose(np.sort(result.imaginary), [-40, 0, 0, 40], atol=0.5)
    assert not warned


@pytest.mark.parametrize("drift", ["-9*y + 3,9*x,2*z", "-20*y*z,20*x*z,0"])
def test_the_result_is_the_start_of_the_whole_spectrum(drift):
    operator = pdebench.discretize(POINTS, cells=FACES, drift=drift)
    whole = linalg.eigvals(-linalg.solve(operator.mass.toarray(), operator.matrix.toarray()))
    result, warned = lowest(POINTS, 6, cells=FACES, drift=drift)
    np.testing.assert_allclose(result.eigenvalues, np.sort(whole.real)[:6], atol=1e-7)
    assert not warned


def test_a_search_that_would_cost_too_much_warns(monkeypatch):
    monkeypatch.setattr("pdebench.linalg.spectra._MOST_WIDENED", 8)
    assert lowest(POINTS, 4, cells=FACES, drift="-100*y,100*x,0")[1]


def test_a_mesh_of_few_points_takes_a_drift():
    points, cells = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]]), [[0, 1, 2], [0, 2, 3]]
    result, warned = lowest(points, 2, cells=cells, drift="1,0")
    assert abs(result.eigenvalues[0]) < 1e-9 and not warned


def test_a_varying_diffusion_is_no_drift(monkeypatch):
    monkeypatch.delattr(eigen, "lowest_pairs")
    result, _ = lowest(POINTS, 4, kappa="2 + x", method="gmls")
    assert abs(result.eigenvalues[0]) < 1e-6
