"""The error of `solve`, and its estimate, on some of the clouds of `benchmarks/estimates.py`."""

import os
import runpy
from pathlib import Path

import pytest

import pdebench
from numerics_helpers import needs_data
from pdebench.geometry.meshes import edge_counts

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "estimates.py"))

pytestmark = [pytest.mark.long, needs_data]


def real_file(name):
    path = next(Path(os.environ["PDEBENCH_DATA"]).rglob(name), None)
    if path is None:
        pytest.skip(f"PDEBENCH_DATA holds no {name}")
    return path


@pytest.mark.parametrize(
    ("name", "kind", "is_open", "largest_error"),
    [
        ("spot.obj", "vertices", False, 0.006),
        ("fran_cut.vtk", "vertices", True, 0.024),
        ("blub_triangulated.obj", "random", False, 0.0085),
        ("moebius.obj", "random", True, 0.013),
        ("bob_tri.obj", "noisy", False, 0.0065),
        ("flat_left.gii.gz", "noisy", True, 0.019),
        ("rocker-arm.obj", "vertices", False, 0.0028),
        ("woody.obj", "random", True, 0.023),
    ],
)
def test_error_and_estimate_on_a_real_shape(name, kind, is_open, largest_error, tmp_path):
    """Each bound is about a quarter above the measured error, as a share of the range of u."""
    shape = BENCHMARK["read_shape"](real_file(name))
    clouds = BENCHMARK["clouds"](*shape, tmp_path / "reference.npz")
    outcome = BENCHMARK["solve_cloud"](*clouds[kind])
    assert outcome.kept.all()
    assert outcome.error < largest_error
    assert outcome.error / 2 < outcome.estimate < 4 * outcome.error
    assert outcome.called_open == is_open
    assert not outcome.warned


@pytest.mark.filterwarnings("error")
def test_the_graded_vertices_of_a_rocker_arm_form_a_closed_surface_with_one_handle():
    points = BENCHMARK["read_shape"](real_file("rocker-arm.obj"))[0]
    triangles = pdebench.triangulate(points)
    assert (edge_counts(triangles)[1] == 2).all()
    assert len(triangles) == 2 * len(points)


def test_a_laser_scan_is_accurate_beside_its_ragged_marked_edge():
    scan = real_file("nist_sphere_105.csv")
    result = pdebench.solve(scan, "f", boundary="edge", dirichlet="g", exact="g")
    error = result.errors[result.method]["error_max"]
    assert error < 1e-3 * (result.values.max() - result.values.min())
    assert result.estimates[result.method] > error / 3
