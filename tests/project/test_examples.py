"""Every example runs, and shows what it says it does."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import pdebench
from pdebench.geometry.meshes import mesh_components

EXAMPLES = Path(__file__).parents[2] / "examples"


def compare_methods_in_a_dataframe(table, **_):
    assert table.shape == (4, 3)
    assert (table["gmls"] < table["fem"] / 3).all()


def plot_on_your_own_axes(orders, axes, **_):
    assert orders == pytest.approx({"calibrated-kernel": 2, "gmls": 4}, abs=0.6)
    assert len(axes.lines) == 2 and Path("orders.png").is_file()


def write_a_method(conformance, records, **_):
    assert conformance.passed
    errors = [record["error_max"] for record in records if record["method"] == "chords"]
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.1)


def add_a_kind(records, axes, **_):
    """The wave converges at each method's order, and is in the report and the plot."""
    orders = [
        pdebench.observed_order(r for r in records if r["method"] == m) for m in ("fem", "gmls")
    ]
    assert orders == pytest.approx([2, 4.4], abs=0.6)
    assert all(0 <= record["integral_drift"] < 1e-3 for record in records)
    page = Path("pdebench-out/wave/report.html").read_text("utf-8")
    assert "∂²u/∂t² = Δu" in page and "integral_drift" in page and "The solution: from" in page
    assert len(axes.lines) >= 2 and Path("wave.png").is_file()


def diffuse_on_a_moving_surface(records, **_):
    fem, gmls = records
    assert fem["mass_drift"] < 1e-10 < gmls["mass_drift"]
    assert gmls["stepping_error"] < gmls["error_max"] < fem["error_max"] / 3
    assert Path("bending.png").is_file()


def solve_on_a_cloud(result, points, **_):
    """On the flat disc the answer is x y, and the saddle is not far from flat."""
    gap = np.abs(result.values - points[:, 0] * points[:, 1])
    assert gap[-200:].max() < 1e-8 and 1e-3 < gap.max() < 0.05
    assert Path("saddle.png").is_file()


def measure_geodesic_distance(cases, distances, error, **_):
    """Every distance is right to 2% of the largest, by the exact algorithm of Mitchell et al."""
    assert error < 0.02 * np.pi and Path("distance.png").is_file()
    igl = pytest.importorskip("igl")
    for name, case in cases.items():
        points, cells = np.array(case.points), np.array(case.mesh.cells, dtype=np.int64)
        rows = np.arange(len(points), dtype=np.int64)
        exact = igl.exact_geodesic(points, cells, rows[:1], rows[:0], rows, rows[:0])
        assert np.abs(distances[name] - exact).max() < 0.02 * exact.max()


def draw_eigenfunctions(result, **_):
    assert abs(result.eigenvalues[0]) < 1e-9 < result.eigenvalues[1]
    assert result.values.shape == (3000, 12) and Path("modes.png").is_file()


def draw_vector_fields(records, u, **_):
    orders = [
        pdebench.observed_order(r for r in records if r["method"] == m) for m in ("fem", "gmls")
    ]
    assert 1.4 < orders[0] < 3 < orders[1]
    assert u.shape == (3000, 3) and Path("eddies.png").is_file()


def grow_turing_spots(result, case, **_):
    """Many separate peaks, far above the noise that they grew from."""
    cells = case.mesh.cells[(result.values["u"] > 5)[case.mesh.cells].all(axis=1)]
    assert 15 < len(np.unique(mesh_components(len(case), cells)[cells])) < 100
    assert Path("spots.png").is_file()


@pytest.mark.long
@pytest.mark.usefixtures("shared_worker")
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    globals()[path.stem](**runpy.run_path(str(path), run_name="__main__"))
