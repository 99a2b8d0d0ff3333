"""A method that is defined in a script is sent by value, with whatever it reads."""

import os
import subprocess
import sys

import pytest

import pdebench
from pdebench.runner.planning.cells import Cell
from pdebench.runner.provenance.fingerprints import Fingerprints
from runner_helpers import write_method

SCRIPT = """
import sys
from dataclasses import dataclass
import numpy as np
import pdebench
from pdebench.runner.provenance.fingerprints import Fingerprints
from pdebench.runner.planning.cells import Cell

BIAS, TABLE, NAMES, UNUSED = 1.0, np.zeros(5000), {"a", "b", "c"}, 0

class Options:
    scale = 1
OPTIONS = Options()

def helper(x):
    return [x + TABLE[2500] * OPTIONS.scale for name in NAMES if name in {"a", "q"}][0]

def outer(factor):
    @dataclass(frozen=True)
    class Mine(pdebench.Method):
        name = "mine"
        def solve(self, case):
            return helper(case.rhs) * factor + BIAS
    return Mine

def loop(n):
    return np.c_[np.cos(np.arange(n)), np.sin(np.arange(n))] * RADIUS, None

def show(factor=1):
    problem = pdebench.Problem("loop", pdebench.Sampled(loop), rhs=1)
    print(Fingerprints().of(Cell(outer(factor)(), {}, problem, None, "grid", 50, 0)))

RADIUS = 1
show(); UNUSED = 1; show()
BIAS = 2.0; show()
TABLE[2500] = 1; show()
OPTIONS.scale = 3; show()
RADIUS = 2; show()
show(2)
"""


@pytest.mark.long
def test_the_fingerprint_of_a_method_in_a_script_follows_what_it_reads_and_nothing_else(tmp_path):
    runs = []
    for seed, tail in (("1", ""), ("2", "# an edit elsewhere\n")):
        (tmp_path / "script.py").write_text(SCRIPT + tail)
        env = os.environ | {"PYTHONHASHSEED": seed}
        runs.append(
            subprocess.check_output([sys.executable, tmp_path / "script.py"], env=env).split()
        )
    assert runs[0] == runs[1]
    assert runs[0][0] == runs[0][1] and len(set(runs[0])) == 6


def test_a_problem_keeps_the_version_that_stored_records_have():
    problem = pdebench.Problem("ball", pdebench.Sphere(), exact="x", a=-1)
    cell = Cell(pdebench.Method(), {}, problem, None, "grid", 50, 0)
    assert Fingerprints().problem_version(cell) == "53b16a11830a4b3d"


@pytest.mark.long
def test_a_report_does_not_join_two_versions_of_a_plugin(tmp_path, shared_worker, no_thumbnails):
    """With its bias lowered at the largest size alone, it would seem to converge."""
    problem = pdebench.Problem("ball", pdebench.Sphere(), exact="x", a=-1)
    for bias, sizes, out in [(0.1, [100, 200, 400], "old"), (0.01, [400], "new")]:
        plugin = write_method(tmp_path / "mine.py", "mine", f"return case.rhs / -3 + {bias}")
        options = {"methods": ["mine"], "problems": [problem], "sizes": sizes, "report": False}
        pdebench.run(out=tmp_path / out, plugins=[plugin], **options)
    pdebench.write_report(tmp_path / "new", tmp_path / "old", out=tmp_path)
    summary = (tmp_path / "summary.md").read_text()
    assert "too few sizes" in summary
    assert "| left out | mine | ball (grid, N = 100, 200) | 2 |" in summary
    assert (tmp_path / "records.csv").read_text().count("\nmine,") == 3
