"""The code and the commands in the README and the docs run, on small files of the same names."""

import re
import shlex
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest

import pdebench
from files_helpers import sphere
from job_helpers import write_fibrous_tube
from numerics_helpers import found
from pdebench.cli import main
from pdebench.cli.parser import parse

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("results/**/README.md")]
#: These take minutes, the network or a cluster, and have tests of their own. They are only parsed.
HEAVY = re.compile(
    r"^pdebench (reproduce|fetch|report results/|run (shootout|accuracy|speed))|tcp:"
    r"|standard-[12]|vector-1|moving-1|--kind|out/mine|my-code|cases|results/entries|lh\.pial"
)


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if line.startswith(("pdebench ", "make "))]


@pytest.fixture
def folder(tmp_path, monkeypatch, shared_worker):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    points, faces = sphere(300)
    for name in ("part.stl", "sphere.obj"):
        meshio.write_points_cells(name, points, [("triangle", faces)])
    write_fibrous_tube("tube.vtu")
    case = found().problems["hemisphere-robin"].case(300, "grid")
    table = np.column_stack([case.points, case.points[:, 2] == 0])
    np.savetxt("scan.csv", table, delimiter=",", header="x,y,z,edge", comments="")
    Path("study.toml").write_text(blocks(ROOT / "docs" / "reference" / "study-files.md", "toml")[0])
    Path("heat.py").write_text(blocks(ROOT / "docs" / "guides" / "plugins.md", "python")[0])


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python(page, folder):
    for number, block in enumerate(blocks(page, "python")):
        if "dask_jobqueue" in block:
            compile(block, page.name, "exec")
        else:
            Path(f"block_{number}.py").write_text(block)
            faults = pdebench.catalog([f"block_{number}.py"]).faults
            assert [fault for fault in faults if "no function marked @hookimpl" not in fault] == []


@pytest.mark.long
@pytest.mark.parametrize(
    "page", [p for p in PAGES if commands(p) and p.parent.name != "tutorials"], ids=lambda p: p.name
)
def test_commands(page, folder):
    """The tutorials, which make their own files, are followed by a test of their own."""
    for line in commands(page):
        program, *arguments = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
        elif HEAVY.search(line):
            parse(arguments)
        else:
            # In place of installing the new plugin, which its own test does.
            files = Path().glob("my-kernel/src/*/__init__.py") if "my-kernel" in line else ()
            jobs = ["--jobs", "1"] if "--jobs" in arguments else []
            assert main([*arguments, *jobs, *(f"--plugin={file}" for file in files)]) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    prose = re.sub("```.*?```", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
