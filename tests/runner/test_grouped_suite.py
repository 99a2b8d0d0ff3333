"""A small suite with groups, from freezing to its board; and the errors of guesses."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import pdebench
from numerics_helpers import found
from pdebench import EigenProblem, Evolution, Method, Parametric, Problem, Study
from pdebench.cli import main
from pdebench.problem.suite import Suite
from pdebench.runner.evaluation.guesses import guess_error
from pdebench.runner.planning.cells import plan
from pdebench.sampling.sample import Sample
from suite_helpers import SCRIPT

CIRCLE = Parametric(["cos(t)", "sin(t)"], {"t": (0, "2*pi")}, periodic=["t"])
OFFSET = Problem("offset", CIRCLE, exact="1000 + x*y", a=-1)
HEAT = Evolution("heat", CIRCLE, exact="exp(-time)*x", until=0.01)
FUNCTIONS = [1, "x", "y", "x*y", "x^2 - y^2"]
MODES = EigenProblem("modes", CIRCLE, eigenvalues=[0, 1, 1, 4, 4], eigenfunctions=FUNCTIONS)


def study_in(folder, **changes):
    parts = [
        Study("smooth", problems=[OFFSET], sampling="random"),
        Study("smooth", problems=[OFFSET], sampling="random", sizes=[80], seeds=[1, 2]),
        Study("hard", problems=[MODES]),
        Study("realistic", problems=[HEAT]),
    ]
    variants = {"fem-2": ("fem", {"order": 2})}
    study = Study("tiny", sizes=[40, 80], parts=parts, variants=variants, frozen=folder / "tiny")
    return replace(study, **changes)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = study_in(tmp_path_factory.mktemp("suite"))
    SCRIPT["freeze"](study)
    return study


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (OFFSET, 0.5),  # the constant 1000
        (replace(OFFSET, a=-400, exact="x*y"), 0.5 * 4 / 400),  # f / a
        (HEAT, 1 - np.exp(-0.01)),  # the initial value
        (replace(HEAT, exact="exp(-time)*x + sin(100*time)*y", until=0.01), 0.0109),  # the forcing
    ],
)
def test_the_error_of_the_best_guess(problem, expected):
    assert guess_error(Sample(problem, 80, "grid", 0)) == pytest.approx(expected, rel=0.01)


def test_freezing_stores_the_groups_and_each_seeds_nodes(study):
    suite = Suite.load(study.frozen)
    groups = {key[0]: suite.case(key).group for key in suite.cases}
    assert groups == {"offset": "smooth", "modes": "hard", "heat": "realistic"}
    assert len({suite.case(("offset", "random", 80, seed)).nodes for seed in range(3)}) == 3
    with pytest.raises(SystemExit, match="never frozen again"):
        SCRIPT["freeze"](study)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([Study("hard", problems=[HEAT]), Study(problems=[OFFSET])], "every part needs"),
        ([Study("hard", problems=[HEAT]), Study("smooth", problems=[HEAT])], "two groups"),
        ([Study("hard", problems=[replace(MODES, eigenfunctions=None)])], "its eigenfunctions"),
        ([Study("hard", problems=[replace(MODES, modes=2)])], "more modes"),
        ([Study("hard", problems=[replace(OFFSET, exact=1)])], "solved by a constant"),
    ],
)
def test_a_suite_that_cannot_be_scored_is_not_frozen(tmp_path, parts, cause):
    with pytest.raises(SystemExit, match=cause):
        SCRIPT["freeze"](study_in(tmp_path, parts=parts))
    assert not list(tmp_path.iterdir())


def test_a_suites_variants_run_beside_the_installed_methods_and_not_beside_a_named_one(study):
    def names(study, **flags):
        return {c.variant or c.method.name for c in plan(study, Study(**flags), found())}

    assert names(study) >= {"fem", "gmls", "fem-2"}
    assert names(study, methods=["fem-2"]) == {"fem-2"}
    assert names(study, methods=["gmls"]) == {"gmls"}
    assert names(replace(study, methods=["fem"]), methods=["gmls"]) == {"gmls"}


@pytest.mark.long
@pytest.mark.usefixtures("shared_worker")
def test_from_shipping_to_the_board(study, tmp_path):
    class Guess(Method):
        name = "guess"

        def solve(self, case):
            return np.full(len(case), 1000.0)

        def discretize(self, case):
            levels = (np.arange(len(case)) + 1) // 2
            return pdebench.Operator(np.diag(-(levels**2.0) * (case.dim == 1)))

    for name in ("fem", "fem-2"):  # the variant must not displace its method
        pdebench.run(study, tmp_path / name, methods=[name], report=False)
        SCRIPT["ship"](study, tmp_path / name)
    assert pdebench.run(replace(study, methods=["fem"]), tmp_path / "none", report=False) == []
    records = pdebench.run(study, tmp_path / "mine", methods=[Guess])
    assert max(r["error_max"] for r in records if r["problem"] == "modes") < 1e-9
    rows = csv.DictReader((tmp_path / "mine" / "leaderboard.csv").read_text().splitlines())
    digits = {row["method"]: float(row["digits"]) for row in rows if row["kind"] == "all"}
    assert digits["guess"] < 0.01 < 2 < digits["fem"] < digits["fem-2"]
    assert "fem-2 is fem with order=2" in (tmp_path / "mine" / "summary.md").read_text()
    assert SCRIPT["thumbnail_sheet"](Suite.load(study.frozen)).size == (1200, 3 * 230)


@pytest.mark.usefixtures("shared_worker", "no_thumbnails")
@pytest.mark.long
def test_no_report_stores_only_records(tmp_path, capsys):
    assert main(f"run -m fem -p ellipse -n 50 --no-report --out {tmp_path}".split()) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["about.json", "records.jsonl"]
    assert capsys.readouterr().out.endswith("records.jsonl\n")


@pytest.mark.usefixtures("shared_worker", "no_thumbnails")
@pytest.mark.long
def test_a_reproduction_without_a_report_keeps_only_its_records(tmp_path):
    plugin = tmp_path / "plugin.py"
    plugin.write_text(
        "from pdebench import Reproduction, Study, hookimpl\n"
        "def make(out, quick, run):\n"
        "    study = Study(methods=['fem'], problems=['ellipse'], sizes=[50], keep_fields=True)\n"
        "    (out / 'figure').write_bytes((out / run(study)[0]['fields']).read_bytes())\n"
        "@hookimpl\n"
        "def pdebench_reproductions():\n"
        "    return [Reproduction('mine', make)]\n"
    )
    out = tmp_path / "out"
    assert main(f"reproduce mine --plugin {plugin} --no-report --out {out}".split()) == 0
    assert sorted(path.name for path in out.iterdir()) == ["about.json", "fields", "records.jsonl"]


@pytest.mark.usefixtures("shared_worker", "no_thumbnails")
@pytest.mark.long
def test_eigenvalues_without_modes_earn_nothing_and_say_why(study, tmp_path):
    from pdebench.exchange import exporting, scoring

    cases = tmp_path / "cases"
    (tmp_path / "plugin.py").write_text(
        "from pdebench import hookimpl\n"
        "import pathlib, runpy\n"
        f"study_in = runpy.run_path({__file__!r})['study_in']\n"
        "@hookimpl\n"
        "def pdebench_studies():\n"
        f"    return [study_in(pathlib.Path({str(study.frozen.parent)!r}))]\n"
    )
    flags, plugins = Study(problems=["modes"], sizes=[40]), [str(tmp_path / "plugin.py")]
    (case,), _ = exporting.export("tiny", cases, flags, "npz", [], plugins)
    np.savez(case / "answer.npz", eigenvalues=[0, 1, 1, 4, 4])
    (record,) = scoring.score(cases, "listed", tmp_path / "out", Study(), report=False)
    assert record["status"] == "skipped" and "has no modes" in record["reason"]
    assert not (tmp_path / "out" / "report.html").exists()
