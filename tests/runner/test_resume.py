"""What is computed again, and what is not."""

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pdebench
from pdebench import InputError, Problem, Sampled, Sphere, Study
from pdebench.runner import execution
from pdebench.runner.evaluation.cell import CellEvaluator
from pdebench.runner.provenance import fingerprints
from pdebench.runner.workers.tasks import TaskResult
from runner_helpers import FAULTS, FIXTURES, lines, write_method

SPHERE = Problem("ball", Sphere(), exact="x", a=-1, sizes=[30])
PROBLEM_PLUGIN = """
from pdebench import Problem, Sampled, hookimpl
from {shapes} import loop
@hookimpl
def pdebench_problems():
    return [Problem("loop", Sampled(loop), rhs="{rhs}", a=-1, sizes=[30])]
"""
SHAPES = """
import numpy as np
def loop(n):
    t = np.arange(n)
    return {radius} * np.c_[np.cos(t), np.sin(t)], np.c_[t, (t + 1) % n]
"""


@pytest.fixture
def computed(tmp_path, monkeypatch, no_thumbnails):
    """Runs into one folder, in this process, and returns the records that each call added."""

    def execute(tasks, *_):
        evaluate = CellEvaluator(lambda *_: None)
        yield from ((index, evaluate(task)) for index, task in enumerate(tasks))

    def run(**options):
        added = []
        options = {"methods": ["faulty"], "problems": [SPHERE], "plugins": [FAULTS]} | options
        tell = lambda _, __, record: record and added.append(record)  # noqa: E731
        pdebench.run(out=tmp_path / "out", report=False, progress=tell, **options)
        return added

    monkeypatch.setattr(execution, "_execute", execute)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return run


def test_only_new_cells_are_computed(computed):
    assert len(computed(methods=["faulty", "fem"], sizes=[30, 40])) == 4
    assert computed(methods=["fem", "faulty"], sizes=[40, 30], jobs=1, timeout=5) == []
    assert computed(problems=[replace(SPHERE, description="reworded", sizes=[40])]) == []
    assert [r["size"] for r in computed(sizes=[30, 50])] == [50]
    added = computed(methods=["faulty", "fem"], settings={"fem.order": 2})
    assert [r["params"]["order"] for r in added] == [2]


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    "change", [{"a": -2}, {"exact": "y"}, {"noise": 0.01}, {"manifold": Sphere(half=True)}]
)
def test_a_changed_problem_is_recomputed(computed, change):
    computed()
    assert len(computed(problems=[replace(SPHERE, **change)])) == 1


def test_a_changed_method_is_recomputed_alone(computed, tmp_path):
    plugin = write_method(tmp_path / "mine.py", "mine")
    options = {"methods": ["mine", "fem"], "plugins": [plugin]}
    computed(**options)
    write_method(plugin, "mine", "return case.rhs / -3")
    assert [r["method"] for r in computed(**options)] == ["mine"]
    assert len(lines(tmp_path / "out")) == 3
    newest = {r["method"]: r for r in pdebench.load_records(tmp_path / "out")}
    assert newest["mine"]["error_max"] < 1e-12


@pytest.mark.long
def test_a_changed_helper_module_is_recomputed(tmp_path):
    """With real workers: the new number must come from the new code, two imports away."""
    body = "from resume_outer import FACTOR; return FACTOR * case.rhs / -3"
    plugin = write_method(tmp_path / "mine.py", "mine", body)
    (tmp_path / "resume_outer.py").write_text("from resume_inner import FACTOR\n")
    study = Study(methods=["mine"], problems=[SPHERE], plugins=[plugin])
    for factor in (2, 2, 3):
        (tmp_path / "resume_inner.py").write_text(f"FACTOR = {factor}\n")
        (tmp_path / "unrelated.py").write_text(f"# {tmp_path.stat().st_mtime_ns}\n")
        pdebench.run(study, tmp_path / "out", report=False)
    assert [r["error_l2"] for r in lines(tmp_path / "out")] == pytest.approx([1, 2])


def test_a_changed_data_file_is_recomputed(computed, tmp_path):
    angles, cloud = np.linspace(0, 2 * np.pi, 40, endpoint=False), tmp_path / "cloud.npy"
    counts = []
    for radius in (1, 1, 2):
        np.save(cloud, radius * np.c_[np.cos(angles), np.sin(angles)])
        counts.append(len(computed(problems=[Problem("cloud", Sampled(cloud), rhs=1, a=-1)])))
    assert counts == [1, 0, 1]


def test_a_changed_problem_plugin_is_recomputed(computed, tmp_path):
    plugin, counts = tmp_path / "loops.py", []
    for rhs, radius in [("x", 1), ("x", 1), ("y", 1), ("y", 2)]:
        plugin.write_text(PROBLEM_PLUGIN.format(rhs=rhs, shapes="resume_shapes"))
        (tmp_path / "resume_shapes.py").write_text(SHAPES.format(radius=radius))
        added = computed(problems=["loop"], plugins=[FAULTS, plugin])
        counts.append([r["status"] for r in added])
    assert counts == [["ok"], [], ["ok"], ["ok"]]


def test_a_changed_reference_method_is_recomputed(computed, tmp_path):
    problem, counts = replace(SPHERE, exact=None, rhs="x", reference="judge"), []
    for body in ("return case.rhs", "return case.rhs", "return -case.rhs"):
        plugin = write_method(tmp_path / "judge.py", "judge", body)
        counts.append(
            [r["error_l2"] for r in computed(problems=[problem], plugins=[FAULTS, plugin])]
        )
    assert counts == [[pytest.approx(2)], [], [0]]


def test_a_changed_core_is_recomputed(computed, tmp_path, monkeypatch):
    core = Path(pdebench.__file__).parent
    copy = shutil.copytree(core, tmp_path / "core", ignore=shutil.ignore_patterns("__pycache__"))
    folder_hash = fingerprints.folder_hash
    monkeypatch.setattr(fingerprints, "folder_hash", lambda _: folder_hash(copy))
    assert [len(computed()), len(computed())] == [1, 0]
    with (copy / "linalg" / "solver.py").open("a") as file:
        file.write("TOLERANCE = 1\n")
    assert len(computed()) == 1


def test_a_failure_is_retried_and_a_skip_is_not(computed):
    settings = {"faulty.fault": ["nan", "unsupported"]}
    assert len(computed(settings=settings)) == 2
    assert [r["status"] for r in computed(settings=settings)] == ["failed"]


@pytest.mark.parametrize(("status", "limit"), [("timeout", "timeout"), ("out-of-memory", "memory")])
def test_a_cell_over_a_limit_is_retried_once_that_is_raised(computed, monkeypatch, status, limit):
    def execute(tasks, *_):
        yield from ((i, TaskResult({"status": status, "reason": "why"})) for i in range(len(tasks)))

    monkeypatch.setattr(execution, "_execute", execute)
    assert [len(computed(**{limit: value})) for value in (10, 10, 5, 20)] == [1, 0, 0, 1]


def test_fields_are_computed_when_first_asked_for(computed, tmp_path):
    computed()
    (record,) = computed(keep_fields=True)
    with np.load(tmp_path / "out" / record["fields"]) as fields:
        np.testing.assert_allclose(fields["values"], 3 * fields["reference"])
    assert computed(keep_fields=True) == computed() == []


def test_a_newer_format_is_refused_and_left_alone(computed, tmp_path):
    computed()
    path = tmp_path / "out" / "records.jsonl"
    text = json.dumps(lines(path.parent)[0] | {"format": 2}) + "\n"
    path.write_text(text)
    with pytest.raises(InputError, match="record format 2 is newer than format 1"):
        computed()
    assert path.read_text() == text


def test_damage_before_the_last_line_is_refused(computed, tmp_path):
    computed()
    path = tmp_path / "out" / "records.jsonl"
    path.write_text("{torn\n" + path.read_text())
    with pytest.raises(InputError, match="line 1: not valid JSON"):
        computed()


def test_a_stored_format_1_study_gives_its_stored_records(computed):
    """These two files stay as they are: every later release must open them."""
    stored = pdebench.load_records(FIXTURES / "records-format-1.jsonl")
    fresh = computed(study=FIXTURES / "study-format-1.toml", methods=[], problems=[])
    assert len(stored) == 6
    for old, new in zip(stored, fresh, strict=True):
        for key in ("method", "overrides", "problem", "sampling", "size", "seed", "n", "status"):
            assert new[key] == old[key]
        assert new["error_l2"] == pytest.approx(old["error_l2"], rel=0.05)


def test_every_key_of_a_record_is_documented(computed):
    folder = Path(__file__).parents[2] / "docs" / "reference"
    page = (folder / "records.md").read_text() + (folder / "measures.md").read_text()
    (record,) = computed(methods=["fem"], keep_fields=True)
    assert [key for key in (*record, *record["provenance"]) if f"`{key}`" not in page] == []
