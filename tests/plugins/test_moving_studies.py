"""The kind `moving` in study files, reports and exports, for programs, and in its suite."""

import csv
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.interpolate import make_interp_spline

import pdebench
from numerics_helpers import found, method, run_on, sample_of
from pdebench import InputError, Study
from pdebench.cli import main
from pdebench.kinds.base import reference_of
from pdebench.runner.evaluation.guesses import guess_error
from pdebench_moving import flows, published
from pdebench_moving.stepping import integrate
from suite_helpers import frozen_board

pytestmark = pytest.mark.usefixtures("shared_worker")

FLOWS = [*flows.SMOOTH, *flows.HARD]
STUDY = """
methods = "fem"
sizes = [40]
[[problem]]
kind = "moving"
name = "ring"
embedding = ["cos(s)", "sin(s)"]
ranges = { s = [0, "2*pi"] }
periodic = "s"
motion = ["(1 + t)*x", "(1 + t)*y"]
exact = { u = "exp(-t)*x*y", v = "t + x" }
reaction = { v = "u*v" }
kappa = { v = 2 }
until = 0.2
steps = 4
order = 2
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def error_of(solver, problem, n, sampling=None):
    sample = sample_of(problem, n, sampling)
    return np.abs(run_on(solver, sample).values[: sample.n] - reference_of(sample).values).max()


@pytest.mark.long
def test_a_study_file_gives_a_report_with_the_times_and_the_history(study, tmp_path):
    (record,) = pdebench.run(study, tmp_path)
    assert record["stepping_error"] < record["error_max"] < 0.01
    assert record["profiles"]["history"]["x"] == [0.05, 0.1, 0.15, 0.2]
    (picture,) = tmp_path.glob("portraits/*.png")
    assert "at four times" in Image.open(picture).info["Title"]
    assert (tmp_path / "figures" / "ring--grid--history.png").is_file()
    assert "Du/Dt + u div v" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steps = 4", "steps = 4.5", "steps takes a whole number"),
        ("motion =", "# ", "needs the key motion"),
        ("u*v", "u*w", "problem 'ring': formula for the reaction"),
        ('exact = { u = "exp(-t)*x*y"', 'initial = { u = "x*q"', "problem 'ring': .*'q'"),
    ],
)
def test_a_wrong_study_file_is_refused_before_the_run(study, tmp_path, old, new, message):
    study.write_text(STUDY.replace(old, new))
    with pytest.raises(InputError, match=message):
        pdebench.run(study, tmp_path, report=False)


def scored(cases, out):
    assert main(["score", str(cases), "--name", "mine", "--out", str(out)]) == 0
    (record,) = pdebench.load_records(out)
    return record


@pytest.mark.long
def test_a_programs_matrices_at_each_time_are_stepped(study, tmp_path, no_report):
    cases = tmp_path / "cases"
    assert main(["export", str(study), "--format", "npz", "--out", str(cases)]) == 0
    folders = list(cases.glob("ring*"))
    assert len(folders) == 1 + 4 * 2
    for folder in folders:
        case, one = np.load(folder / "case.npz"), np.eye(40)
        second = np.roll(one, 1, axis=1) - 2 * one + np.roll(one, -1, axis=1)
        h = np.linalg.norm(case["points"][1] - case["points"][0])
        np.savez(folder / "answer.npz", A=case["kappa"][0] * second / h**2)
    (ours,) = pdebench.run(study, tmp_path, settings={"fem.mass": "lumped"}, report=False)
    theirs = scored(cases, tmp_path / "out")
    for key in ("error_max", "stepping_error"):
        assert theirs[key] == pytest.approx(ours[key], rel=1e-6)


def test_a_programs_own_time_stepping_is_scored(study, tmp_path, no_report):
    cases = tmp_path / "cases"
    assert main(["export", str(study), "--format", "npz", "--out", str(cases)]) == 0
    case = np.load(cases / "ring--grid--40" / "case.npz")
    t, (x, y) = case["times"][1:], case["positions"][..., 1:].swapaxes(0, 1)
    u = np.stack([np.exp(-t) * x * y, t + x + 0.01 * (t == t[1])], axis=2).reshape(40, -1)
    np.savez(cases / "ring--grid--40" / "answer.npz", u=u)
    assert scored(cases, tmp_path / "out")["error_max"] == pytest.approx(0.01)


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_the_matlab_template_enters_unchanged(study, tmp_path, no_report):
    """By an export, which lets one start of Octave answer all the times."""
    pdebench.new_plugin("mine", tmp_path, language="matlab")
    (script,) = tmp_path.rglob("mine.m")
    assert main(["export", str(study), "--out", str(tmp_path / "cases")]) == 0
    loop = "for f = dir('ring*')'; cd(f.name); mine; cd('..'); end"
    command = ["octave", "--no-window-system", "--norc", "--path", script.parent, "--eval", loop]
    subprocess.run(command, cwd=tmp_path / "cases", check=True, capture_output=True)
    assert scored(tmp_path / "cases", tmp_path / "out")["error_max"] < 0.02


@pytest.mark.long
def test_check_passes_a_method_and_fails_one_that_ignores_the_motion(tmp_path):
    class Unmoved(pdebench.Method):
        name = "unmoved"
        needs = ("mesh",)

        def discretize(self, case):
            first = case.points / np.ptp(case.points, axis=0) * 2
            return pdebench.catalog().methods["fem"]().discretize(replace(case, points=first))

    assert pdebench.check("fem", kinds=["moving"]).passed
    assert not pdebench.check(Unmoved, kinds=["moving"]).passed


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "n", "bound"),
    [("fem", 4000, 2.15e-3), ("gmls", 4000, 2.2e-5), ("reconstructed-fem", 1000, 3e-6)],
)
def test_the_errors_on_the_ellipsoid(name, n, bound):
    assert error_of(method(name), published.ELLIPSOID, n) < bound


@pytest.mark.long
@pytest.mark.parametrize("problem", FLOWS, ids=lambda problem: problem.name)
def test_curved_elements_confirm_each_reference(problem):
    """They share neither the discretization in space nor that in time with the references."""
    assert error_of(method("fem", order=4), replace(problem, steps=36), 500, "grid") < 5e-5


def stepping_bound(problem):
    """The error of the steps on the true solution times the area ratio, without any damping."""
    fine = replace(problem, steps=8 * problem.steps)
    sample = sample_of(fine, 60, "random")
    trial = pdebench.Trial(sample, pdebench.Method())
    motion, later = fine._on_nodes(trial), reference_of(sample).values.T
    areas = motion.motion.area_ratios[:, None]
    u = np.concatenate([motion.initial[None], later.reshape(fine.steps, -1, sample.n)])
    rates = make_interp_spline(fine.times, areas * u, k=7).derivative()(problem.times)

    def solve(step, gamma, known, guess):
        return (known + gamma * rates[step],) * 2

    stepped = integrate(solve, u[0], u[0], problem.times[1], problem.steps, problem.order)
    return np.abs(np.array([y for _, y in stepped]) / areas[8::8] - u[8::8]).max()


@pytest.mark.long
@pytest.mark.parametrize("problem", FLOWS, ids=lambda problem: problem.name)
def test_the_steps_err_by_less_than_the_stated_accuracy(problem):
    assert stepping_bound(problem) < problem.accuracy


@pytest.mark.long
@pytest.mark.parametrize("problem", published.PROBLEMS, ids=lambda problem: problem.name)
def test_a_spectral_method_reaches_the_stated_accuracy(problem):
    if problem.until > 1:  # the solution has decayed by a tenth of that time
        problem = replace(problem, until=problem.until / 10, steps=problem.steps // 10)
    n = 400 if problem is published.ELLIPSOID else 250
    assert error_of(method("kansa"), problem, n) < problem.accuracy


@pytest.mark.long
@pytest.mark.parametrize("problem", FLOWS, ids=lambda problem: problem.name)
def test_no_guess_has_a_digit(problem):
    sample = sample_of(replace(problem, steps=10), 200)
    assert guess_error(sample) > 0.1 * np.abs(reference_of(sample).values).max()


def test_the_suite_has_random_nodes_and_a_handle_and_stays_out_of_the_shootout():
    named = {name for part in found().studies["moving-1"].parts for name in part.problems}
    assert named == {problem.name for problem in FLOWS} and len(named) == 8
    assert {(p.sampling, "p" in getattr(p.manifold, "ranges", ())) for p in FLOWS} >= {
        ("random", True),
        ("random", False),
    }
    assert all("opt-in" in p.tags for p in found().problems.values() if p.kind == "moving")


@pytest.mark.long
def test_the_suite_can_be_frozen_and_ranked(tmp_path):
    parts = [
        Study("smooth", problems=["moving-flower"], sizes=[100]),
        Study("hard", problems=["moving-twist"], sizes=[300]),
    ]
    _, rows = frozen_board(replace(flows.MOVING_1, parts=parts), tmp_path, ["fem"])
    digits = {row["kind"]: float(row["digits"]) for row in rows}
    assert 1.5 < digits["smooth"] < 3.5 and digits["hard"] < digits["smooth"]


@pytest.mark.long
def test_the_published_tests_are_reproduced(tmp_path):
    pdebench.reproduce("moving-surfaces", tmp_path, quick=True)
    rows = list(csv.DictReader(Path(tmp_path, "moving-surfaces.csv").read_text().splitlines()))
    assert len({row["problem"] for row in rows}) == 3
    assert all(0 < float(row["measured"]) < 0.2 for row in rows)
    assert [row["published"] for row in rows if row["published"]] == ["1.7600e-01"]
