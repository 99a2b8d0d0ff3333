"""A kind of problem that a plugin adds: study files, errors, pictures, export and resuming."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy import sparse

import pdebench
from numerics_helpers import BARE, method, run_on, sample_of
from pdebench import BaseProblem, InputError, Measure, Parametric, SolverError
from pdebench.cli import main
from pdebench.kinds.base import driver_of
from runner_helpers import lines

pytestmark = pytest.mark.usefixtures("shared_worker")

EXAMPLE = Path(__file__).parents[2] / "examples" / "add_a_kind.py"
CIRCLE = Parametric(["cos(s)", "sin(s)"], {"s": (0, "2*pi")}, periodic=["s"])
STRING = """
plugins = "waves.py"
methods = "fem"
sizes = [20, 40, 80]
[[problem]]
kind = "wave"
name = "string"
embedding = ["s"]
ranges = { s = [0, "pi"] }
dirichlet = 0
kappa = 4
initial = "sin(s)"
exact = "cos(2*t)*sin(s)"
until = 1
"""


@pytest.fixture
def study(tmp_path):
    shutil.copy(EXAMPLE, tmp_path / "waves.py")
    (tmp_path / "study.toml").write_text(STRING)
    return tmp_path / "study.toml"


@pytest.mark.long
def test_a_study_file_names_the_kind_and_its_fields(study, tmp_path):
    records = pdebench.run(study, tmp_path, report=False)
    assert {record["kind"] for record in records} == {"wave"}
    assert pdebench.observed_order(records) == pytest.approx(2, abs=0.1)

    pdebench.run(study, tmp_path, report=False)
    assert len(lines(tmp_path)) == 3
    driver = tmp_path / "waves.py"
    driver.write_text(driver.read_text().replace("/ 4 *", "/ 3 *"))
    pdebench.run(study, tmp_path, report=False)
    assert len(lines(tmp_path)) == 6  # an edit of the driver makes the records stale


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"wave"', '"waev"', "did you mean 'wave'"),
        ("until = 1", "untill = 1", "did you mean 'until'"),
        ("until = 1", "", "needs the key until"),
        ("until = 1", "until = -1", "must be positive"),
        ('"cos(2*t)*sin(s)"', '"cos(2*q)"', "problem 'string': .*'q'"),
    ],
)
def test_a_wrong_study_file_is_refused(study, tmp_path, old, new, message):
    study.write_text(STRING.replace(old, new))
    with pytest.raises(InputError, match=message):
        pdebench.run(study, tmp_path, report=False)


def test_a_programs_matrix_scores_as_the_method_does(study, tmp_path, no_report):
    cases, out = tmp_path / "cases", tmp_path / "out"
    assert main(["export", str(study), "-n", "20", "--format", "npz", "--out", str(cases)]) == 0
    (folder,) = cases.glob("string*")
    assert np.load(folder / "case.npz")["kind"] == "wave"
    second = 4 * sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(20, 20))
    np.savez(folder / "answer.npz", A=second.toarray() / (np.pi / 19) ** 2)
    assert main(["score", str(cases), "--name", "mine", "--out", str(out)]) == 0
    (theirs,) = pdebench.load_records(out)
    (ours,) = pdebench.run(study, tmp_path, methods=[BARE], sizes=[20], report=False)
    assert theirs["error_max"] == pytest.approx(ours["error_max"], rel=1e-6)


@dataclass(frozen=True, kw_only=True)
class Squared(BaseProblem):
    """(a + L)^2 u = f, by two steady solves. It takes a method that has no operator."""

    kind = "squared"

    def drive(self, trial):
        once = trial.solve(replace(trial.case, rhs=trial.evaluate(self.rhs)))
        return trial.solve(replace(trial.case, rhs=once))


class OnlySolve(pdebench.Method):
    name = "only-solve"
    needs = ("mesh",)

    def solve(self, case):
        return method("fem").solve(case)


def test_a_kind_can_use_a_method_that_only_solves():
    sample = sample_of(Squared("twice", CIRCLE, a=-1, rhs="4*x", exact="x"), 200)
    values = run_on(OnlySolve(), sample).values
    assert np.abs(values - sample.base_case.points[:, 0]).max() < 1e-3


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned NoneType"),
        (np.zeros(3), r"shape \(3,\)"),
        (np.full(20, np.nan), "20 values"),
    ],
)
def test_what_drive_returns_is_checked(answer, message):
    class Wrong(BaseProblem):
        kind = "wrong"

        def drive(self, trial):
            return answer

    with pytest.raises(SolverError, match=message):
        run_on(method("fem"), sample_of(Wrong("wrong", CIRCLE), 20))


def test_the_default_reference_does_not_take_a_time_for_zero():
    with pytest.raises(InputError, match="no time is given"):
        Squared("twice", CIRCLE, exact="x*t").case(20)


@pytest.mark.long
def test_columns_a_measure_to_rank_by_a_picture_and_variables(tmp_path):
    class Pair(BaseProblem):
        kind = "pair"
        measures = (*BaseProblem.measures, Measure("error_max", lambda r: r.values.shape[1] / 8))

        def drive(self, trial):
            return trial.evaluate(["x", "2*y"])

        def variables(self, trial, case):
            return {"height": trial.evaluate("y")}

        def picture(self, result):
            figure = Figure((2, 1))
            figure.set_label(f"{len(result.values)} arrows")
            return figure

    problem = Pair("pair", CIRCLE, exact=["x", "y"])
    (record,) = pdebench.run(
        None, tmp_path, methods=["fem"], problems=[problem], sizes=[40], report=False
    )
    assert (record["error_max"], record["error_max_raw"]) == (0.25, 1)
    assert record["error_l2"] == pytest.approx(0.5**0.5)
    (picture,) = tmp_path.glob("portraits/*.png")
    assert Image.open(picture).info["Title"] == "40 arrows"

    sample = sample_of(problem, 40)
    inputs = sample.method_input(method("fem"))
    variables = driver_of(sample, inputs).variables(inputs.case)
    assert variables["kind"] == "pair" and np.allclose(
        variables["height"], sample.nodes.points[:, 1]
    )


def test_the_catalog_lists_kinds_and_refuses_a_taken_name(tmp_path):
    text = EXAMPLE.read_text()
    (tmp_path / "taken.py").write_text(text.replace('kind = "wave"', 'kind = "eigen"'))
    assert list(pdebench.catalog([EXAMPLE]).kinds)[:3] == ["steady", "eigen", "evolution"]
    assert "wave" in pdebench.catalog([EXAMPLE]).kinds
    (fault,) = pdebench.catalog([tmp_path / "taken.py"]).faults
    assert "'eigen' is already taken" in fault
