"""standard-2 is frozen, and the records that come with it are true."""

import csv
import hashlib
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import pdebench
from numerics_helpers import first_draw, found, method, shipped_methods
from pdebench.drivers.method_run import run_method
from pdebench.problem.suite import Suite
from pdebench.runner.evaluation.frozen import in_order_for, sample_of
from pdebench.runner.planning.cells import plan
from pdebench.sampling.error_norms import score
from report_helpers import save, write_tables

RESULTS = Path(__file__).parents[2] / "results" / "standard-2"
STUDY = found().studies["standard-2"]
SUITE = Suite.load(STUDY.frozen)
SHIPPED = {
    (r["variant"] or r["method"], r["problem"], r["sampling"], r["size"], r["seed"]): r
    for r in pdebench.load_records(SUITE.folder / "results" / "baselines.jsonl.gz")
}
#: The method and the setting of each row of the leaderboard.
ROWS = {name: (name, {}) for name in shipped_methods()}
ROWS |= STUDY.variants
SMALLEST = {key[0]: key for key in reversed(SUITE.cases)}


@cache
def frozen(key):
    name, sampling, size, seed = key
    return sample_of(found().problems[name], size, sampling, seed, SUITE.case(key))


def test_a_change_to_the_cases_makes_standard_3():
    """Never edit this hash. The list that it is of holds the hash of each file of nodes."""
    listed = (SUITE.folder / "cases.json").read_text().encode()
    assert (
        hashlib.sha256(listed).hexdigest()
        == "7bcd5325acf7cd42b4a7a39eb5d1e902eb1c8efd36606f840b9dd496f8909567"
    )
    cells = plan(replace(STUDY, frozen=None), pdebench.Study(methods=["fem"]), found())
    assert [(c.problem.name, c.sampling, c.size, c.seed) for c in cells] == list(SUITE.cases)
    files = {case["nodes"] for case in SUITE.cases.values()} - {None}
    assert files == {path.name for path in (SUITE.folder / "nodes").iterdir()}


def test_the_suite_adds_at_most_15_mb():
    folders = [SUITE.folder.with_name(name) for name in ("standard-2", "realistic", "spectral")]
    files = [path for folder in folders for path in folder.rglob("*") if path.suffix != ".pyc"]
    assert sum(path.stat().st_size for path in files) < 15e6


@pytest.mark.long
@pytest.mark.parametrize("name", SMALLEST)
def test_each_problem_matches_its_signature(name):
    """Sampling raises an error if it does not."""
    assert frozen(SMALLEST[name]).n == SHIPPED["local-kernel", *SMALLEST[name]]["n"]


def test_the_shipped_records_cover_the_suite():
    assert SHIPPED.keys() == {(row, *case) for row in ROWS for case in SUITE.cases}
    assert all(r["provenance"]["problem"] == SUITE.version(r["problem"]) for r in SHIPPED.values())


@pytest.mark.long
@pytest.mark.parametrize("row", ROWS)
def test_the_shipped_error_is_what_the_method_gives(row):
    """On the smallest case of one problem that the method does not decline.

    Round-off alone, as from another BLAS, moves the error of `kansa` by 15%.
    """
    name, settings = ROWS[row]
    cases = (key for key in SUITE.cases if key[0] == "molecule")
    key = next(key for key in cases if SHIPPED[row, *key]["status"] == "ok")
    solver = method(name, **settings)
    sample = in_order_for(solver, frozen(key), SUITE.case(key))
    values = run_method(solver, sample.method_input(solver).case).values
    shipped = first_draw(SHIPPED[row, *key])["error_max"]
    error = score(sample, values, sample.exact)["error_max"]
    assert error == pytest.approx(shipped, rel=0.25 if row == "kansa" else 0.1)


@pytest.mark.parametrize("group", ["smooth", "hard", "realistic"])
def test_a_group_is_selected_by_its_name(group):
    cells = plan(STUDY, pdebench.Study(methods=["fem"], problems=[group]), found())
    members = {key[0] for key, case in SUITE.cases.items() if case["group"] == group}
    assert {cell.problem.name for cell in cells} == members


def test_a_problem_outside_the_suite_is_refused_with_those_inside():
    with pytest.raises(pdebench.InputError, match="problem of study 'standard-2'") as refusal:
        plan(STUDY, pdebench.Study(problems=["dziuk-elliott"]), found())
    assert "tooth" not in str(refusal.value)


@pytest.mark.long
def test_the_public_board_is_current(tmp_path):
    def scores(folder):
        rows = csv.DictReader((folder / "leaderboard.csv").read_text().splitlines())
        return [(r["method"], r["kind"], r["digits"]) for r in rows if r["method"] in ROWS]

    shutil.copytree(SUITE.folder / "results", tmp_path, dirs_exist_ok=True)
    assert scores(RESULTS) == scores(write_tables(save(tmp_path, [])))
