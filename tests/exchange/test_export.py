"""What an export holds, what it refuses, and what happens when its cases change."""

import json
import os
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import io

import pdebench
from exchange_helpers import N, export, score
from numerics_helpers import sample_of
from pdebench.cli import main
from pdebench.method.contract import Method
from pdebench.method.variables import NAMES


def test_the_three_formats_hold_the_same_case_and_no_reference():
    needs = "curved-mesh,tangents,curvature,chart"
    given = type("Given", (Method,), {"needs": tuple(needs.split(","))})()
    inputs = sample_of("half-torus", N).method_input(given)
    (case,) = export("-p", "half-torus", "--needs", needs, "--format", "npz")
    arrays = dict(np.load(case / "case.npz"))
    np.testing.assert_array_equal(arrays["mesh_cells"], inputs.case.mesh.cells)
    np.testing.assert_array_equal(arrays["diffusion"], inputs.case.diffusion)
    assert set(arrays) == NAMES - {"modes", "kappa", "advection", "mesh_originals"}
    export("-p", "half-torus", "--needs", needs)
    matlab = io.loadmat(case / "case.mat")
    export("-p", "half-torus", "--needs", needs, "--format", "csv")
    assert not (case / "case.mat").exists()
    for name, array in arrays.items():
        if array.dtype.kind == "U":
            assert (case / f"{name}.csv").read_text().strip() == matlab[name][0] == array
            continue
        counts = name.endswith(("_nodes", "_cells", "_facets"))
        assert matlab[name].dtype == float
        np.testing.assert_array_equal(matlab[name].reshape(array.shape), array + counts)
        table = np.loadtxt(case / f"{name}.csv", delimiter=",")
        np.testing.assert_array_equal(table.reshape(array.shape), array)
        if array.shape == inputs.exact.shape:
            assert not np.allclose(array, inputs.exact, atol=0.1)
    readme = Path("cases/README.md").read_text()
    assert [name for name in NAMES if f"`{name}`" not in readme] == []


STUDY = """
[[problem]]
name = "ring"
embedding = ["cos(t)", "sin(t)"]
ranges = { t = [0, "2*pi"] }
periodic = ["t"]
exact = "sin(7*t)"
a = -1
"""


@pytest.mark.long
def test_an_answer_goes_stale_with_its_case_and_the_others_are_scored(capsys):
    Path("study.toml").write_text(STUDY)
    first, second = export("study.toml", n="100,200")
    assert not any(b"sin(7" in path.read_bytes() for path in Path("cases").rglob("*.*"))
    io.savemat(first / "answer.mat", {"u": -io.loadmat(first / "case.mat")["rhs"] / 50})
    export("study.toml", n="100,200")
    assert [(r["status"], (r["error_max"] or 0) < 1e-12) for r in score(1)] == [
        ("ok", True),
        ("failed", True),
    ]

    Path("study.toml").write_text(STUDY.replace("7", "3"))
    assert "the problem has changed since, in rhs" in score(1)[0]["reason"]
    export("study.toml", n="100,200")
    os.utime(first / "answer.mat")
    assert "answer.mat is stale" in score(1)[0]["reason"]

    for case in (first, second):
        known = io.loadmat(case / "case.mat")
        io.savemat(case / "answer.mat", {"u": -known["rhs"] / 10, "id": known["id"]})
        os.utime(case / "answer.mat", (1e9, 1e9))
    shutil.move("study.toml", "moved.toml")
    assert main(["score", "cases", "--name", "mine"]) == 2
    assert "--study" in capsys.readouterr().err
    assert max(record["error_max"] for record in score(0, "--study", "moved.toml")) < 1e-12


def test_species_with_their_own_coefficients_have_a_case_each():
    pair = 'exact = { u = "exp(-time)*cos(t)", v = "exp(-4*time)*cos(t)" }'
    pair += "\nkappa = { u = 1, v = 4 }\nuntil = 0.5"
    Path("study.toml").write_text(STUDY.replace('exact = "sin(7*t)"\na = -1', pair))
    shift = np.roll(np.eye(N), 1, axis=0)
    cases = export("study.toml")
    for case in cases:
        kappa = io.loadmat(case / "case.mat")["kappa"]
        second = (shift + shift.T - 2 * np.eye(N)) * (N / 2 / np.pi) ** 2
        io.savemat(case / "answer.mat", {"A": kappa * second})
    assert len(cases) == 2
    assert 1e-5 < score()[0]["error_max"] < 5e-5


@pytest.mark.long
@pytest.mark.parametrize("need", ["tangents", "band"])
def test_a_case_that_lacks_a_need_is_scored_as_skipped(need):
    lacking = "thin-sheets" if need == "band" else "can"
    (case,) = export("-p", "ellipse", "-p", lacking, "--needs", need, "--format", "npz")
    np.savez(case / "answer.npz", u=np.zeros(N))
    records = {record["problem"]: record for record in score()}
    assert {name: r["status"] for name, r in records.items()} == {
        "ellipse": "ok",
        lacking: "skipped",
    }
    assert records[lacking]["reason"]


@pytest.mark.long
def test_a_suites_export_that_lists_no_left_out_cases_still_gets_their_skips():
    cases = {"problems": ["ellipse", "can"], "sizes": [N, 2 * N], "sampling": "grid"}
    study = pdebench.Study("tiny", **cases, frozen=Path("frozen").resolve())
    runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "suite.py"))["freeze"](study)
    Path("tiny.py").write_text(
        "import pdebench\n@pdebench.hookimpl\ndef pdebench_studies():\n"
        f"    return [pdebench.Study('tiny', **{cases}, frozen={str(study.frozen)!r})]"
    )
    (case,) = export("tiny", "--plugin", "tiny.py", "--needs", "tangents", "--format", "npz")
    np.savez(case / "answer.npz", u=np.zeros(N))
    Path("cases/left-out.json").unlink()
    assert sorted((r["problem"], r["size"], r["status"]) for r in score()) == [
        ("can", N, "skipped"),
        ("can", 2 * N, "skipped"),
        ("ellipse", N, "ok"),
    ]


@pytest.mark.long
def test_refusals(capsys):
    export("-p", "sphere", "-p", "can", "--needs", "tangents")
    assert "left out can: a crease has no tangent plane" in capsys.readouterr().err
    Path("mine").mkdir()
    Path("mine/README.md").write_text("my own")
    refusals = {
        "export -p sphere --out mine": "would be lost",
        "export -p sphere --out x --format mad": "did you mean 'mat'",
        "export -p sphere --out x --needs surface": "only a plugin",
        "export -p can --out x --needs tangents": "no case to export",
        "score cases --name gmls": "a name of their own",
        "score mine --name x": "holds no cases",
    }
    for command, cause in refusals.items():
        assert main(command.split()) == 2
        assert cause in capsys.readouterr().err
    (manifest,) = Path("cases").glob("*/case.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 2}))
    assert main(["score", "cases", "--name", "x"]) == 2
    assert "format is not 1" in capsys.readouterr().err


@pytest.mark.parametrize("out", ["my dir; x", "./-x"])
def test_the_next_command_can_be_pasted_into_a_shell(capsys, out):
    assert main(["export", "-p", "interval", "-n", "50", "--out", out]) == 0
    command = capsys.readouterr().out.splitlines()[-1].partition(": ")[2]
    assert shlex.split(command) == ["pdebench", "score", out, "--name", "NAME"]


def test_a_failed_export_in_another_format_keeps_the_old_case(monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    command = ["export", "-p", "interval", "-n", "50", "--out", "cases", "--format"]
    assert main([*command, "mat"]) == 0
    before = {path: path.read_bytes() for path in Path("cases").glob("*/*")}
    monkeypatch.setattr("pdebench.files.cases.write_npz", fill_the_disk)
    assert main([*command, "npz"]) == 2
    assert {path: path.read_bytes() for path in Path("cases").glob("*/*")} == before


def test_a_swept_problem_is_exported_and_scored_for_each_value():
    """With u = x y z on the sphere, f = (a - 12) u."""
    Path("study.toml").write_text(
        'methods = ["gmls"]\n[set]\n"ball.a" = [-1, -2.5]\n"gmls.degree" = [2, 3]\n'
        '[[problem]]\nname = "ball"\nlevel_set = "x^2 + y^2 + z^2 = 1"\n'
        'box = [[-1, 1], [-1, 1], [-1, 1]]\nexact = "x*y*z"\n'
    )
    for folder in export("study.toml", "--format", "npz"):
        case = np.load(folder / "case.npz")
        np.savez(folder / "answer.npz", u=case["rhs"] / (case["a"] - 12))
    errors = {record["problem"]: record["error_max"] for record in score()}
    assert errors == pytest.approx({"ball (a=-1)": 0, "ball (a=-2.5)": 0}, abs=1e-12)
