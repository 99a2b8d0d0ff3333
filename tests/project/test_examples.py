"""Every example runs, and shows what it says it does."""

import runpy
from pathlib import Path

import numpy as np
import pytest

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


def solve_on_a_cloud(result, points, **_):
    """On the flat disc the answer is x y, and the saddle is not far from flat."""
    gap = np.abs(result.values - points[:, 0] * points[:, 1])
    assert gap[-200:].max() < 1e-8 and 1e-3 < gap.max() < 0.05
    assert Path("saddle.png").is_file()


@pytest.mark.usefixtures("shared_worker")
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    globals()[path.stem](**runpy.run_path(str(path), run_name="__main__"))
