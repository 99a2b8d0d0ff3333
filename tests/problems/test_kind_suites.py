"""vector-1 and moving-1 are frozen, and the records that come with them are true."""

import csv
import hashlib
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import pdebench
from guess_helpers import DiagonalGuess, ZeroGuess
from numerics_helpers import first_draw, found, method, run_on, shipped_methods
from pdebench.kinds.base import reference_of
from pdebench.problem.suite import Suite
from pdebench.runner.evaluation.frozen import in_order_for, sample_of
from pdebench.runner.planning.cells import plan
from report_helpers import save, write_tables

RESULTS = Path(__file__).parents[2] / "results"
#: Never edit these hashes. The list that each is of holds the hash of each file of nodes.
HASHES = {
    "vector-1": "a116088b4d66b3bfb88f8d95ce692347b9fa9ea74b772f2f76b5a274fc7d2437",
    "moving-1": "49d736aa7ce61b44d864631244c2878c7794f723c24d0a17c24688538ab2fab5",
}
SUITES = {name: Suite.load(found().studies[name].frozen) for name in HASHES}
#: Each problem's suite, and its smallest case.
SMALLEST = {key[0]: (name, key) for name, suite in SUITES.items() for key in reversed(suite.cases)}
each_suite = pytest.mark.parametrize("name", SUITES)


@cache
def shipped(name):
    records = pdebench.load_records(SUITES[name].folder / "results" / "baselines.jsonl.gz")
    return {(r["method"], r["problem"], r["sampling"], r["size"], r["seed"]): r for r in records}


@cache
def frozen(problem):
    """The problem's smallest case. Sampling raises an error if it does not match its signature."""
    name, key = SMALLEST[problem]
    _, sampling, size, seed = key
    return sample_of(found().problems[problem], size, sampling, seed, SUITES[name].case(key))


def scores(folder):
    rows = csv.DictReader((folder / "leaderboard.csv").read_text().splitlines())
    return {(row["method"], row["kind"]): float(row["digits"]) for row in rows}


@each_suite
def test_a_change_to_the_cases_makes_a_new_suite(name):
    suite = SUITES[name]
    listed = (suite.folder / "cases.json").read_text().encode()
    assert hashlib.sha256(listed).hexdigest() == HASHES[name]
    unfrozen = replace(found().studies[name], frozen=None)
    cells = plan(unfrozen, pdebench.Study(methods=["fem"]), found())
    assert [(c.problem.name, c.sampling, c.size, c.seed) for c in cells] == list(suite.cases)
    files = {case["nodes"] for case in suite.cases.values()} - {None}
    assert files == {path.name for path in (suite.folder / "nodes").iterdir()}
    assert suite.shuffled


def test_the_suites_add_at_most_3_mb():
    folders = [suite.folder for suite in SUITES.values()]
    folders.append(SUITES["moving-1"].folder.with_name("series"))
    assert sum(path.stat().st_size for folder in folders for path in folder.rglob("*")) < 3e6


@pytest.mark.long
@pytest.mark.parametrize("problem", SMALLEST)
def test_each_problem_matches_its_signature(problem):
    name, key = SMALLEST[problem]
    assert frozen(problem).n == shipped(name)["gmls", *key]["n"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "change", "where"),
    [
        ("moving-flower", {"motion": ["(1 + t)*x", "y"]}, "positions"),
        ("moving-flower", {"kappa": 0.11}, "kappa"),
        ("torus-vector", {"laplacian": "hodge"}, "laplacian"),
    ],
)
def test_a_changed_problem_is_refused(problem, change, where):
    name, key = SMALLEST[problem]
    changed = replace(found().problems[problem], **change)
    with pytest.raises(pdebench.InputError, match=f"not the case of {name} .*{where}"):
        sample_of(changed, key[2], key[1], key[3], SUITES[name].case(key))


@each_suite
def test_the_shipped_records_cover_the_suite(name):
    suite, records = SUITES[name], shipped(name)
    assert records.keys() == {(row, *case) for row in shipped_methods() for case in suite.cases}
    assert all(r["provenance"]["problem"] == suite.version(r["problem"]) for r in records.values())


@pytest.mark.long
@pytest.mark.parametrize("problem", ["pebble-vector", "moving-bud"])
@pytest.mark.parametrize("row", shipped_methods())
def test_the_shipped_error_is_what_the_method_gives(row, problem):
    """On nodes with no equally near neighbors, between which round-off would decide."""
    name, key = SMALLEST[problem]
    record, solver = shipped(name)[row, *key], method(row)
    sample = in_order_for(solver, frozen(problem), SUITES[name].case(key))
    if record["status"] == "skipped":
        with pytest.raises(pdebench.Unsupported):
            run_on(solver, sample)
    else:
        error = abs(run_on(solver, sample).values - reference_of(sample).values).max()
        assert error == pytest.approx(first_draw(record)["error_max"], rel=0.1, abs=1e-6)


@pytest.mark.long
@pytest.mark.usefixtures("shared_worker")
@pytest.mark.parametrize(("name", "sizes"), [("vector-1", [1000]), ("moving-1", [100, 500])])
def test_a_guess_earns_no_digit_on_the_board(name, sizes, tmp_path):
    pdebench.run(name, tmp_path, methods=[ZeroGuess, DiagonalGuess], sizes=sizes, report=False)
    answered = {r["problem"] for r in pdebench.load_records(tmp_path) if r["status"] == "ok"}
    assert len(answered) >= 4
    earned = scores(write_tables(tmp_path))
    assert max(earned["zero", "all"], earned["diagonal", "all"]) < 0.05 < earned["gmls", "all"]


@pytest.mark.long
@each_suite
def test_the_public_board_is_current(name, tmp_path):
    shutil.copytree(SUITES[name].folder / "results", tmp_path, dirs_exist_ok=True)
    assert scores(write_tables(save(tmp_path, []))).items() <= scores(RESULTS / name).items()
