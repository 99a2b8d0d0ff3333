"""The error of `solve`, and its estimate, on some of the clouds of `benchmarks/estimates.py`."""

import os
import runpy
from pathlib import Path

import pytest

from numerics_helpers import needs_data

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "estimates.py"))

pytestmark = [pytest.mark.long, needs_data]


@pytest.mark.parametrize(
    ("name", "kind", "is_open", "largest_error"),
    [
        ("spot.obj", "vertices", False, 0.006),
        ("fran_cut.vtk", "vertices", True, 0.024),
        ("blub_triangulated.obj", "random", False, 0.0085),
        ("moebius.obj", "random", True, 0.01),
        ("bob_tri.obj", "noisy", False, 0.0065),
        ("flat_left.gii.gz", "noisy", True, 0.019),
    ],
)
def test_error_and_estimate_on_a_real_shape(name, kind, is_open, largest_error, tmp_path):
    """Each bound is about a quarter above the measured error, as a share of the range of u."""
    path = next(Path(os.environ["PDEBENCH_DATA"]).rglob(name), None)
    if path is None:
        pytest.skip(f"PDEBENCH_DATA holds no {name}")
    clouds = BENCHMARK["clouds"](*BENCHMARK["read_shape"](path), tmp_path / "reference.npz")
    outcome = BENCHMARK["solve_cloud"](*clouds[kind])
    assert outcome.kept.all()
    assert outcome.error < largest_error
    assert outcome.error / 2 < outcome.estimate < 4 * outcome.error
    assert outcome.called_open == is_open
    assert not outcome.warned
