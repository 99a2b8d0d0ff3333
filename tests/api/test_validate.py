"""A small suite from start to end: frozen, shipped, entered by both routes, and validated."""

import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import pdebench
from pdebench.api.repeating import case_key, disagreements, scored_cases
from pdebench.cli import main
from pdebench.records.checksum import checksum
from pdebench.records.metadata import load_with_baselines
from pdebench.records.store import with_defaults
from report_helpers import save
from runner_helpers import write_method

TOOLS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "suite.py"))
STUDY = """
from pathlib import Path
from pdebench import Study
@hookimpl
def pdebench_studies():
    cases = {"problems": ["interval"], "sampling": "random", "sizes": [30, 60]}
    return [Study("tiny-1", **cases, frozen=Path(__file__).with_name("frozen"))]
"""


@pytest.fixture(scope="module")
def plugin(tmp_path_factory, shared_worker):
    folder = tmp_path_factory.mktemp("tiny")
    plugin = write_method(folder / "mine.py", "mine")
    plugin.write_text(plugin.read_text() + STUDY)
    study = pdebench.catalog([plugin]).studies["tiny-1"]
    TOOLS["freeze"](study)
    pdebench.run(study, folder / "all", methods=["fem", "gmls"], report=False)
    TOOLS["ship"](study, folder / "all")
    return plugin


@pytest.fixture
def run(plugin, tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(tmp_path)
    return lambda **flags: pdebench.run("tiny-1", "out", plugins=[plugin], report=False, **flags)


@pytest.mark.long
def test_shipped_methods_run_only_when_they_are_named(run):
    assert {record["method"] for record in run()} & {"fem", "gmls", "mine"} == {"mine"}
    run(methods=["fem"], sizes=[30])
    run(methods=["gmls"], settings={"gmls.degree": 2})
    records = [r for r in load_with_baselines("out") if r["method"] in ("fem", "gmls")]
    assert sorted(
        (r["method"], r["size"], bool(r["overrides"]), "shipped" in r) for r in records
    ) == [
        ("fem", 30, False, False),
        *(("gmls", size, own, not own) for size in (30, 60) for own in (False, True)),
    ]


def validate(plugin, capsys, *arguments):
    """The exit status and the output of `pdebench validate`."""
    capsys.readouterr()
    return main(["validate", *arguments, "--plugin", str(plugin)]), capsys.readouterr().out


def forged(record, **changes):
    """The record as a careful forger would change it: with consistent errors and a new checksum."""
    record = record | changes
    record["error_max_raw"] = record["error_max"]
    return record | {"checksum": checksum(record)}


def answer_through_files(plugin, solution, out):
    export = ["export", "tiny-1", "--plugin", str(plugin), "--out", "cases", "--format", "npz"]
    assert main(export) == 0
    for case in Path("cases").glob("*/case.npz"):
        np.savez(case.with_name("answer.npz"), u=solution(np.load(case)["points"]))
    assert main(["score", "cases", "--name", "far", "--out", out]) == 0
    return pdebench.load_records(out)


@pytest.mark.long
def test_an_entry_through_files_is_verified_only_with_its_answers(run, plugin, capsys):
    answer_through_files(plugin, lambda x: np.cos(2 * np.pi * x) + 1e-9, "out")
    status, text = validate(plugin, capsys, "out")
    assert (status, "is a verified entry" in text) == (0, True)
    assert ["far", "9.00"] in [line.split()[:2] for line in text.splitlines()]
    shutil.move("cases", "moved")
    status, text = validate(plugin, capsys, "out")
    assert (status, "NOT verified" in text, "9.00" in text) == (0, True, False)
    assert validate(plugin, capsys, "out", "--rerun")[0] == 1
    assert "is a verified entry" in validate(plugin, capsys, "out", "--answers", "moved")[1]


def test_a_zero_answer_with_forged_records_is_refused(run, plugin, capsys):
    records = answer_through_files(plugin, np.zeros_like, "out")
    save(Path("out"), [forged(record, error_max=1e-9) for record in records])
    status, text = validate(plugin, capsys, "out")
    assert (status, "size 60: the entry has 1.00e-09, and here it is" in text) == (1, True)


@pytest.mark.long
def test_the_public_board_takes_only_verified_entries(run, plugin):
    study, entry = pdebench.catalog([plugin]).studies["tiny-1"], Path("results/entries/mine")
    small, large = run(methods=["mine"])
    entry.mkdir(parents=True)
    shutil.copy(plugin, entry / "method.py")
    shutil.copytree(study.frozen, entry / "frozen")
    save(entry, [small, forged(large, error_max=0.9 * large["error_max"])])
    ((_, verified),) = TOOLS["verified_entries"](study, "results")
    assert verified.records[1]["error_max"] == pytest.approx(large["error_max"])
    save(entry, [small, forged(large, error_max=1e-9)])
    with pytest.raises(SystemExit, match="the entry has 1"):
        TOOLS["board"](study, "results")


def test_every_seed_is_repeated_from_the_largest_size_that_ran_upwards():
    def records(problem, *cases):
        names = ("size", "seed", "status")
        return [
            {"problem": problem, "sampling": "random", **dict(zip(names, c, strict=True))}
            for c in cases
        ]

    whole = records("p", (1, 0, "ok"), (2, 0, "ok"), (2, 1, "ok"), (2, 2, "ok"))
    declined = records("q", (1, 0, "ok"), (2, 0, "ok"), (3, 0, "skipped"), (3, 1, "ok"))
    none = records("r", (1, 0, "failed"), (2, 0, "skipped"))
    expected = [*whole[1:], *declined[1:], *none]
    assert scored_cases([*whole, *declined, *none]) == list(map(case_key, expected))


@pytest.mark.parametrize(
    "change",
    [
        {"eigenspace_error": 0.1},
        {"eigenspace_error": None},
        {"scale": 10.0},
        {"accuracy": 0.1},
        {"warnings": ["it may be wrong"]},
        {"given": ["points"]},
        {"wrong_signed": 0},
    ],
    ids=str,
)
def test_all_that_a_score_reads_is_compared(change):
    found = {"status": "ok", "n": 100, "dim": 2, "error_max": 1e-3, "eigenspace_error": 0.9}
    found = with_defaults(found | {"scale": 1.0, "given": ["points", "mesh"], "wrong_signed": 2})
    assert list(disagreements(found | {"error_max": 1.1e-3}, found, 1.25)) == []
    (phrase,) = disagreements(found | change, found, 1.25)
    assert f"`{next(iter(change))}`" in phrase


def changed(**changes):
    return lambda records: [records[0] | changes, *records[1:]]


FAULTS = {
    "no record for 1 of the 2 cases": lambda records: records[1:],
    "one method, not mine, other": changed(method="other"),
    "one setting": changed(params={"shift": 1}),
    "several versions of the code": changed(provenance={"source": "x"}),
    "another version of the problem": changed(provenance={"problem": "x"}),
    "no case of tiny-1": changed(size=31),
    "no error that is a number": changed(error_max=None),
    "`scale` is not the suite's": changed(scale=1e6),
    "`n` is not the suite's": changed(n=5),
    "unknown items": changed(given=["the answer"]),
    "a built-in method's": lambda records: [r | {"method": "gmls"} for r in records],
    "contradict each other": changed(error_max=1e-9),
    "edited since it was written": changed(error_max=1e-9, error_max_raw=1e-9),
    "size 60: the entry has 1.00e-09, and here it is": lambda r: [
        r[0],
        forged(r[1], error_max=1e-9),
    ],
    "size 60: the entry has skipped": lambda r: [r[0], forged(r[1], status="skipped")],
    "cannot be run again here": lambda records: [r | {"method": "absent"} for r in records],
}


@pytest.mark.long
def test_each_fault_of_an_entry_is_named(run, plugin, capsys):
    records, command = (
        run(methods=["mine"]),
        ["validate", "entry", "--rerun", "--plugin", str(plugin)],
    )
    for cause, spoil in FAULTS.items():
        save(Path("entry"), spoil(records))
        assert main(command) == 1
        assert cause in capsys.readouterr().out
    save(Path("entry"), records)
    assert main(command) == 0
    assert "is a verified entry" in capsys.readouterr().out
    save(Path("entry"), [{k: v for k, v in r.items() if k != "checksum"} for r in records])
    status, text = validate(plugin, capsys, "entry")  # as the first release stored them
    assert (status, "NOT verified" in text, "valid" in text) == (0, True, False)
    save(Path("entry"), [record | {"suite": None} for record in records])
    assert main(command) == 2


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_record_has_each_plugins_version_and_commit(run, tmp_path):
    def git(*arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    def origins(name):
        options = {"methods": [name], "problems": ["interval"], "sizes": [30], "report": False}
        return pdebench.run(plugins=[f"{name}.py"], **options)[0]["provenance"]["plugins"]

    tracked, _ = (write_method(tmp_path / f"{name}.py", name) for name in ("kept", "loose"))
    git("init"), git("add", "kept.py"), git("commit", "-m", "start")
    assert origins("kept")["kept.py"] == {
        "version": None,
        "commit": git("rev-parse", "HEAD"),
        "modified": False,
    }
    tracked.write_text(tracked.read_text() + "\n")
    assert origins("kept")["kept.py"]["modified"]
    loose = origins("loose")
    assert (loose["loose.py"]["commit"], loose["paper"]["version"]) == (None, pdebench.__version__)
