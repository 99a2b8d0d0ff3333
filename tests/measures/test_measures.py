"""A plugin's measure, from the hook to the record, the tables, `plot` and `compare`."""

import csv

import numpy as np
import pytest
from matplotlib.figure import Figure

import pdebench
from numerics_helpers import found
from pdebench import InputError, Measure, Problem, Sphere
from pdebench.cli import main
from pdebench.runner.planning.measures import chosen_measures
from report_helpers import save
from runner_helpers import lines

pytestmark = pytest.mark.usefixtures("shared_worker", "no_thumbnails")

PLUGIN = """
import pdebench

@pdebench.hookimpl
def pdebench_measures():
    return [
        pdebench.Measure("bias", lambda r: (r.values - r.reference).mean() - SHIFT, "mean error"),
        pdebench.Measure("entries", lambda r: r.operator.matrix.nnz, costly=True),
        pdebench.Measure("never", lambda r: None),
    ]
"""


def plugin(folder, shift=1):
    (folder / "mine.py").write_text(PLUGIN.replace("SHIFT", str(shift)))
    return folder / "mine.py"


def run(out, problem="ellipse", methods=("fem",), sizes=(40,), report=False, **options):
    return pdebench.run(
        None, out, methods=methods, problems=[problem], sizes=sizes, report=report, **options
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory, shared_worker, no_thumbnails):
    """A run whose plugin is gone."""
    folder = tmp_path_factory.mktemp("measures")
    options = {"plugins": [plugin(folder)], "measures": ["all"], "keep_fields": True}
    run(folder, sizes=(40, 80), **options)
    (folder / "mine.py").unlink()
    return folder


def test_the_record_has_the_value(folder):
    for record in pdebench.load_records(folder):
        fields = np.load(folder / record["fields"])
        assert record["bias"] == pytest.approx((fields["values"] - fields["reference"]).mean() - 1)
        assert (record["entries"], record["never"]) == (3 * record["n"], None)
        assert record["format"] == 1 and "measure_failures" not in record


@pytest.mark.long
def test_a_report_shows_it_without_the_plugin(folder):
    page = pdebench.write_report(folder).read_text("utf-8")
    assert ">mean error<" in page and ">-1.00e+00<" in page and ">240<" in page
    assert ">never<" not in page
    assert "mean error" in (folder / "summary.md").read_text("utf-8")
    with (folder / "records.csv").open() as file:
        assert [row["entries"] for row in csv.DictReader(file)] == ["120", "240"]


def test_plot_draws_it_on_an_axis_that_suits_its_sign(folder):
    for name, label, scale in [("entries", "entries", "log"), ("bias", "mean error", "linear")]:
        axes = pdebench.plot(folder, "ellipse", y=name, ax=Figure().add_subplot())
        assert (axes.get_ylabel(), axes.get_yscale()) == (label, scale)
        expected = [record[name] for record in pdebench.load_records(folder)]
        assert list(axes.lines[0].get_ydata()) == expected
    with pytest.raises(InputError, match="did you mean 'bias'"):
        pdebench.plot(folder, "ellipse", y="bais", ax=Figure().add_subplot())
    with pytest.raises(InputError, match="no method has any never"):
        pdebench.plot(folder, "ellipse", y="never", ax=Figure().add_subplot())


def test_compare_names_a_change_and_does_not_call_it_a_loss(folder, tmp_path):
    first, second = pdebench.load_records(folder)
    save(tmp_path / "new", [first | {"bias": -first["bias"]}, second | {"entries": 241}])
    comparison = pdebench.compare(folder, tmp_path / "new")
    assert [(c.move.value, c.detail) for c in comparison.changes] == [
        ("changed", "bias -1.00e+00 -> 1.00e+00")
    ]
    assert not comparison.lost_accuracy


@pytest.mark.long
def test_a_cell_runs_again_only_for_a_measure_that_it_lacks(tmp_path):
    def attempts(shift=1, **options):
        (record,) = run(tmp_path, plugins=[plugin(tmp_path, shift)], **options)
        return len(lines(tmp_path)), "entries" in record, round(record["bias"])

    assert attempts() == attempts() == (1, False, -1)
    assert attempts(measures=["entries"]) == attempts() == (2, True, -1)
    assert attempts(shift=2) == (3, False, -2)


def test_the_flag_and_the_study_file_ask_for_a_costly_measure(tmp_path, capsys, no_report):
    study = 'methods = "fem"\nproblems = "ellipse"\nsizes = 40\nplugins = "mine.py"\n'
    plugin(tmp_path)
    for name, key, flags in [
        ("a", 'measures = "entries"', []),
        ("b", "", ["--measure", "entries"]),
    ]:
        (tmp_path / "study.toml").write_text(study + key)
        assert (
            main(["run", str(tmp_path / "study.toml"), "--out", str(tmp_path / name), *flags]) == 0
        )
        assert "entries: 120" in capsys.readouterr().out
    assert main(["run", str(tmp_path / "study.toml"), "--measure", "entrys"]) == 2
    assert "did you mean 'entries'" in capsys.readouterr().err


@pytest.mark.long
def test_a_failure_costs_only_that_value(tmp_path):
    def overwrite(result):
        result.values[:] = result.reference

    measures = [
        Measure("raises", lambda r: 1 / 0),
        Measure("array", lambda r: r.values),
        Measure("nan", lambda r: np.nan),
        Measure("writes", overwrite),
        Measure("largest", lambda r: abs(r.values - r.reference).max()),
    ]
    (record,) = run(tmp_path, measures=measures)
    assert (record["status"], record["warnings"]) == ("ok", [])
    assert record["largest"] == pytest.approx(record["error_max"])
    causes = {"raises": "division", "array": "shape (40,)", "nan": "nan", "writes": "read-only"}
    assert record["measure_failures"].keys() == causes.keys()
    for name, cause in causes.items():
        assert record[name] is None and cause in record["measure_failures"][name]
    assert "raises failed: ZeroDivisionError" in pdebench.write_report(tmp_path).read_text("utf-8")


@pytest.mark.long
def test_a_crash_costs_only_that_value(tmp_path):
    crash = Measure("crash", lambda r: __import__("os").abort())
    (record,) = run(tmp_path, measures=[crash, Measure("one", lambda r: 1)])
    assert (record["status"], record["one"], record.get("crash")) == ("ok", 1, None)
    assert record["error_max"] < 0.1 and "SIGABRT" in record["measure_failures"]["crash"]


def test_a_measure_is_not_in_the_methods_time(tmp_path):
    """The clock of the method is stopped before any measure starts."""
    seconds = Measure("clock", lambda r: r._run.seconds)
    (record,) = run(tmp_path, measures=[seconds])
    assert record["clock"] == record["seconds"] > 0


def test_a_free_constant_is_no_error_to_a_measure(tmp_path):
    problem = Problem("free", Sphere(), exact="z + 100")
    largest = Measure("largest", lambda r: abs(r.values - r.reference).max())
    (record,) = run(tmp_path, problem, sizes=[200], measures=[largest])
    assert record["largest"] == pytest.approx(record["error_max"]) and record["error_max_raw"] > 99


def test_the_arrays_match_the_case_when_the_method_has_further_nodes(tmp_path):
    problem = Problem("cap", Sphere(half=True), exact="z", a=-1, sampling="midpoint")
    measures = [
        Measure("gap", lambda r: abs(r.case.points[:, 2] - r.reference).max()),
        Measure("area", lambda r: r.weights @ np.ones(len(r.case))),
        Measure("further", lambda r: len(r.trial.case) - len(r.case)),
    ]
    (record,) = run(tmp_path, problem, sizes=[300], measures=measures)
    assert record["gap"] < 1e-14 and record["further"] > 0
    assert record["area"] == pytest.approx(2 * np.pi, rel=0.02)


def test_an_eigenvalue_problem_gives_its_eigenvalues(tmp_path):
    problem = pdebench.EigenProblem("modes", Sphere(), eigenvalues=[2, 2, 2, 0])
    measures = [
        Measure("mean", lambda r: r.weights @ r.reference),
        Measure("last", lambda r: r.values[-1]),
        Measure("modes", lambda r: r.details["modes"].shape[1]),
    ]
    (record,) = run(tmp_path, problem, sizes=[200], measures=measures)
    assert (record["mean"], record["last"], record["modes"]) == (1.5, record["eigenvalues"][-1], 4)


@pytest.mark.parametrize("name", ["seconds", "error_max", "wrong_signed", "status", "all", "max"])
def test_a_name_that_records_use_is_refused(name, tmp_path):
    with pytest.raises(InputError, match=f"cannot be called '{name}'"):
        run(tmp_path, measures=[Measure(name, lambda r: 0)])


@pytest.mark.long
@pytest.mark.parametrize("problem", ["ellipse", "sphere-eigen", "sphere-heat"])
def test_no_measure_can_overwrite_a_key_of_a_record(problem, tmp_path):
    (record,) = run(tmp_path, problem, sizes=[100], keep_fields=True)
    for name in record:
        with pytest.raises(InputError, match="cannot be called"):
            chosen_measures(found().problems[problem], [Measure(name, len)], found())


def test_a_name_must_be_an_identifier():
    with pytest.raises(InputError, match="letters, digits and _"):
        Measure("mean error", len)
