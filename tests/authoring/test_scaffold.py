"""The generated package works, and so does the code in the manual."""

import re
import runpy
import shutil
import sys
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import pdebench
from pdebench.api.study_file import load_study
from pdebench.cli import main
from pdebench.runner.planning.cells import check_problems, plan

DOCS = Path(__file__).parents[2] / "docs"
HELPERS = "neighbors local_frames volume_weights GaussianKernel stencil_matrix Operator"


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, shared_worker, no_thumbnails):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.long
def test_a_new_plugin_builds_and_passes_its_own_test(tmp_path, monkeypatch):
    """A wheel unpacked on the search path is as good as installed, entry point included."""
    assert main(["new-plugin", "fresh-idea"]) == 0
    monkeypatch.chdir("fresh-idea")
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    assert "pdebench-manifolds" in project["dependencies"]
    wheel = tmp_path / pytest.importorskip("hatchling.build").build_wheel(str(tmp_path))
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    monkeypatch.syspath_prepend(tmp_path / "site")
    defined = runpy.run_path("tests/test_pdebench_fresh_idea.py")
    (test,) = [value for name, value in defined.items() if name.startswith("test_")]
    test()
    assert "fresh-idea" in pdebench.catalog().methods


@pytest.mark.long
def test_the_tutorial_method_is_short_and_conforms():
    source = blocks("guides/plugins.md", "python")[0]
    assert len(source.splitlines()) <= 25
    assert [name for name in HELPERS.split() if f"pb.{name}(" not in source] == []
    Path("heat.py").write_text(source)
    conformance = pdebench.check("heat", plugins=["heat.py"])
    assert conformance.named("passed") == list(conformance.results), str(conformance)


@pytest.mark.long
def test_the_tutorial_method_problem_and_study_reach_the_report():
    heat, cone = blocks("guides/plugins.md", "python")
    Path("heat.py").write_text(heat)
    Path("cone.py").write_text(cone)
    study = pdebench.catalog(["cone.py"]).studies["cone-orders"]
    parts = [study, pdebench.Study(methods=["heat"], problems=["ellipse"], sizes=[250, 1000])]
    records = pdebench.run(pdebench.Study(parts=parts), plugins=["heat.py", "cone.py"])
    for overrides, gain in [({"order": 1}, 3.5), ({"order": 2}, 7), ({}, 3.5)]:
        coarse, fine = (r["error_l2"] for r in records if r["overrides"] == overrides)
        assert fine < coarse / gain
    page = Path("pdebench-out/report.html").read_text()
    assert "heat" in page
    assert "cone" in page


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_manuals_study_file_is_the_union_of_its_parts(encoding):
    Path("study.toml").write_text(
        blocks("reference/study-files.md", "toml")[0], encoding, newline="\r\n"
    )
    study, found = load_study(Path("study.toml")), pdebench.catalog()
    cells = plan(study, pdebench.Study(), found)
    check_problems(cells)
    assert Counter((c.problem.name, c.sampling, c.method.name) for c in cells) == {
        ("ellipse", "grid", "fem"): 2,
        ("ellipse", "grid", "local-kernel"): 4,
        ("strip", "random", "fem"): 4,
    }
    narrowed = plan(study, pdebench.Study(methods=["local-kernel"], sizes=[99]), found)
    assert [(c.size, c.method.epsilon) for c in narrowed] == [(99, 1e-3), (99, 3e-3)]


def test_the_manual_names_only_public_helpers():
    table = (
        (DOCS / "reference" / "plugin-api.md").read_text().split("### Helpers")[1].split("\n## ")[0]
    )
    names = re.findall(r"^\| `(\w+)\(", table, re.MULTILINE)
    assert len(names) > 10
    assert all(callable(getattr(pdebench, name)) for name in names)
