"""A random method is scored by the median of three draws."""

from dataclasses import dataclass

import numpy as np
import pytest

import pdebench
from pdebench.method.seeds import method_seed
from pdebench.records.seeds import with_seeds_pooled
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.analysis.method_series import Tuning
from report_helpers import record as synthetic

pytestmark = pytest.mark.usefixtures("shared_worker")
SEEDS = [method_seed(0, draw) for draw in range(3)]
CIRCLE = pdebench.Problem("circle", pdebench.Sphere(1), exact="x", a=-1, sizes=[30])


def record_of(errors, folder, is_random=True):
    """Run a method that has these errors with the three seeds, and fails where one is None."""
    by_seed = dict(zip(SEEDS, errors, strict=True))

    def solve(self, case):
        if by_seed[case.seed] is None:
            raise pdebench.SolverError("it diverged")
        return case.points[:, 0] + by_seed[case.seed]

    members = {"name": "lucky", "is_random": is_random, "solve": solve}
    method = type("Lucky", (pdebench.Method,), members)
    (record,) = pdebench.run(methods=[method], problems=[CIRCLE], out=folder, report=False)
    return record


def test_the_record_is_that_of_the_median_draw(tmp_path):
    record = record_of([1e-9, 0.5, 0.25], tmp_path)
    assert record["error_max"] == pytest.approx(0.25)
    assert [draw["seed"] for draw in record["draws"]] == SEEDS
    assert [draw["error_max"] for draw in record["draws"]] == pytest.approx([1e-9, 0.5, 0.25])
    assert record["seconds"] == record["draws"][2]["seconds"]


def test_a_draw_that_fails_counts_as_the_worst(tmp_path):
    record = record_of([None, 0.5, 0.25], tmp_path / "one")
    assert record["error_max"] == pytest.approx(0.5)
    assert record["warnings"] == [f"the draw with seed {SEEDS[0]} failed: it diverged"]
    assert record_of([0.25, None, None], tmp_path / "two")["status"] == "failed"


def test_any_other_method_runs_once(tmp_path):
    record = record_of([0.5, None, None], tmp_path, is_random=False)
    assert (record["error_max"], "draws" in record) == (pytest.approx(0.5), False)


def test_a_sweep_over_a_seed_is_reported_by_its_median():
    records = [synthetic(error=e, overrides={"seed": k}) for k, e in enumerate([1e-9, 0.5, 0.25])]
    ((series,),) = (group.series for group in comparison_groups(records))
    assert (series.tuning, series.finest.error) == (Tuning.DEFAULT, 0.25)


def test_only_a_swept_seed_is_pooled():
    records = [{"overrides": {"seed": k, "net_seed": 7, "seeds_per_cell": k}} for k in (1, 2)]
    kept = [one["overrides"] for one in with_seeds_pooled(records)]
    assert kept == [{"net_seed": 7, "seeds_per_cell": k} for k in (1, 2)]


@dataclass(frozen=True)
class Noisy(pdebench.Method):
    """Linear elements with random errors of the size of their own."""

    name, needs, is_random = "noisy", ("mesh",), True
    is_seeded: bool = True

    def solve(self, case):
        if case.dim > 1:
            raise pdebench.Unsupported("it is for curves")
        values = pdebench.catalog().methods["fem"]().solve(case).values
        rng = np.random.default_rng(case.seed if self.is_seeded else None)
        return values + np.ptp(values) * rng.standard_normal(len(case)) / len(case)


@pytest.mark.long
def test_check_accepts_a_seeded_method_and_no_other():
    pdebench.assert_conforms(Noisy)
    assert "determinism" in pdebench.check(Noisy(is_seeded=False)).named("failed")
