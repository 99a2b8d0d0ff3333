"""standard-1 is frozen, and the records that come with it are true."""

import csv
import hashlib
import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import scipy.spatial

import pdebench
from numerics_helpers import first_draw, found, method, shipped_methods
from pdebench.api.entries import validate
from pdebench.cli import main
from pdebench.drivers.method_run import run_method
from pdebench.geometry.meshes import lumped_volumes
from pdebench.problem.suite import Suite
from pdebench.runner.evaluation.frozen import sample_of
from pdebench.runner.planning.cells import plan
from pdebench.sampling.error_norms import score
from report_helpers import opened, save
from runner_helpers import write_method

RESULTS = Path(__file__).parents[2] / "results"
STUDY = found().studies["standard-1"]
SUITE = Suite.load(STUDY.frozen)
SHIPPED = pdebench.load_records(SUITE.folder / "results" / "baselines.jsonl.gz")
BUILT_IN = shipped_methods()
SMALLEST = {key[0]: key for key in reversed(SUITE.cases)}

STENCIL_METHODS = ["calibrated-kernel", "gmls", "rbf-fd"]
#: Problems whose smallest case needs special treatment: the relative tolerance on the error, and
#: the methods to check. Round-off breaks ties between equally near neighbors, which moves an error
#: by up to 10% on the stretched grid, 2% on the slit ring, and 1% on the can and the semi-torus.
HARD_CASES = {
    "can": (0.03, [*STENCIL_METHODS, "local-mesh"]),  # creases
    "thin-sheets": (1e-3, [*STENCIL_METHODS, "local-mesh"]),  # close sheets
    "noisy-peanut": (1e-3, STENCIL_METHODS),  # noise
    "half-torus": (0.25, STENCIL_METHODS),  # a stretched grid
    "slit-ring": (0.1, [*STENCIL_METHODS, "local-mesh", "local-kernel"]),  # a narrow gap
    "semi-torus-robin": (0.03, [*STENCIL_METHODS, "local-mesh", "fem"]),  # a boundary
}


def frozen(name, problem=None):
    _, sampling, size, seed = key = SMALLEST[name]
    return sample_of(problem or found().problems[name], size, sampling, seed, SUITE.case(key))


def test_a_change_to_the_cases_makes_standard_2():
    """Never edit this hash. The list that it is of holds the hash of each file of nodes."""
    listed = (SUITE.folder / "cases.json").read_text().encode()
    assert (
        hashlib.sha256(listed).hexdigest()
        == "24d550a342edf66504119d95832d9821da08e629a328ce73db7121a16f185db5"
    )
    cells = plan(replace(STUDY, frozen=None), pdebench.Study(methods=["fem"]), found())
    assert [(c.problem.name, c.sampling, c.size, c.seed) for c in cells] == list(SUITE.cases)
    files = {case["nodes"] for key, case in SUITE.cases.items() if SUITE.case(key).nodes}
    assert files == {path.name for path in (SUITE.folder / "nodes").iterdir()}
    assert sum(path.stat().st_size for path in SUITE.folder.rglob("*")) < 10e6


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", SMALLEST)
def test_a_case_needs_no_generator_and_no_triangulator(name, monkeypatch):
    """Sampling checks the case against its signature. The mesh must cover the surface once."""
    other = np.random.default_rng(12345)
    with monkeypatch.context() as patch:
        patch.setattr(np.random, "default_rng", lambda *_: other)
        for triangulator in ("Delaunay", "ConvexHull"):
            patch.delattr(scipy.spatial, triangulator)
        sample = frozen(name)
        cells = sample.cells if sample.dim == 2 else None
    if cells is not None:
        if not isinstance(sample.problem.manifold, pdebench.LevelSet):
            made = sample.problem.manifold.sample(1000, SMALLEST[name][1], np.random.default_rng(0))
            area = lumped_volumes(made.points, sample.problem.manifold.mesh(made)).sum()
            assert lumped_volumes(sample.nodes.points, cells).sum() == pytest.approx(area, rel=0.01)
        edges = np.sort(np.stack([cells, np.roll(cells, 1, axis=1)], axis=2).reshape(-1, 2))
        counts = np.bincount(np.unique(edges, axis=0, return_counts=True)[1], minlength=3)
        assert (len(counts), counts[1]) == (3, len(sample.base_case.boundary))


@pytest.mark.parametrize(
    ("name", "change", "where"),
    [
        ("dziuk", {"exact": "x*y + 1e-6*z"}, "rhs, reference"),
        ("semi-torus-robin", {"boundary": pdebench.Robin(1.001)}, "boundary_alpha"),
        ("semilinear", {"guess": 0.1}, "guess"),
        ("noisy-peanut", {"noise": 0.0101}, "points"),
        ("hemisphere-heat", {"until": 0.06}, "until"),
        ("cube-eigen", {"modes": 4}, "modes"),
    ],
)
def test_a_changed_problem_is_refused(name, change, where):
    with pytest.raises(pdebench.InputError, match=f"not the case of standard-1 .*{where}"):
        frozen(name, replace(found().problems[name], **change))


def test_damaged_nodes_are_refused(tmp_path):
    shutil.copy(SUITE.folder / "cases.json", tmp_path)
    (tmp_path / "nodes").mkdir()
    shutil.copy(SUITE.folder / "nodes" / "dziuk--1000.npz", tmp_path / "nodes" / "tooth--1000.npz")
    with pytest.raises(pdebench.InputError, match=r"tooth--1000\.npz is missing or damaged"):
        Suite.load(tmp_path).case(SMALLEST["tooth"])


@pytest.mark.parametrize(
    "flags", ["-n 1234", "-n 1000,500 -p dziuk", "--seeds 1", "--sampling random -p peak"]
)
def test_flags_cannot_leave_the_suite(flags, capsys, tmp_path):
    assert main(["run", "standard-1", "-m", "fem", "--out", str(tmp_path), *flags.split()]) == 2
    assert "standard-1 is frozen" in capsys.readouterr().err


def shipped_records(name):
    """A method's shipped records, by their case."""
    records = (record for record in SHIPPED if record["method"] == name)
    return {(r["problem"], r["sampling"], r["size"], r["seed"]): r for r in records}


@cache
def shared_sample(problem):
    return frozen(problem)


def recomputed_error(solver, problem):
    sample = shared_sample(problem)
    values = run_method(solver, sample.method_input(solver).case).values
    return score(sample, values, sample.exact)["error_max"]


def shipped_error(name, problem):
    return first_draw(shipped_records(name)[SMALLEST[problem]])["error_max"]


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_shipped_records_cover_the_suite(name):
    own = shipped_records(name)
    assert own.keys() == SUITE.cases.keys()
    assert all(r["provenance"]["problem"] == SUITE.version(r["problem"]) for r in own.values())


@pytest.mark.sweep(every=8)
@pytest.mark.parametrize("problem", ["peak", "jiang-torus"])
@pytest.mark.parametrize("name", BUILT_IN)
def test_the_shipped_error_is_what_the_method_gives_on_a_smooth_case(name, problem):
    expected = pytest.approx(shipped_error(name, problem), rel=0.1, abs=1e-9)
    assert recomputed_error(method(name), problem) == expected


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("name", "problem", "tolerance"),
    [(name, problem, rel) for problem, (rel, names) in HARD_CASES.items() for name in names],
)
def test_the_shipped_error_is_what_the_method_gives_on_a_hard_case(name, problem, tolerance):
    """If a change to a repair fails this, ship the method's records again."""
    expected = pytest.approx(shipped_error(name, problem), rel=tolerance)
    assert recomputed_error(method(name), problem) == expected


@pytest.mark.parametrize("name", STENCIL_METHODS)
def test_a_hard_case_notices_a_repair_that_is_turned_off(name):
    tolerance, _ = HARD_CASES["noisy-peanut"]
    shipped = pytest.approx(shipped_error(name, "noisy-peanut"), rel=tolerance)
    assert recomputed_error(method(name, denoise=False), "noisy-peanut") != shipped


@pytest.mark.long
def test_every_outside_entry_is_valid(tmp_path):
    """Two entries made here join them, so that the check is shown to pass one and refuse one."""
    records = [record | {"method": "copy"} for record in shipped_records("fem").values()]
    entries = [path for path in (RESULTS / "entries").iterdir() if path.is_dir()]
    base_case, partial = save(tmp_path / "whole", records), save(tmp_path / "partial", records[1:])
    faults = {entry: validate(entry)[1] for entry in [*entries, base_case, partial]}
    (fault,) = faults.pop(partial)
    assert fault.startswith(f"no record for 1 of the {len(SUITE.cases)} cases")
    assert faults == {entry: [] for entry in [*entries, base_case]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("standard")
    plugin = write_method(
        folder / "mine.py", "mine", "return 1 / (50 * (1.02 - case.points[:, 2])) + 1e-3"
    )
    records = pdebench.run(
        "standard-1", folder, plugins=[plugin], methods=["mine"], problems=["peak"], sizes=[1000]
    )
    assert records == pdebench.load_records(folder) and len(records) == 1
    return folder


def board(folder):
    return list(csv.DictReader((folder / "leaderboard.csv").read_text().splitlines()))


@pytest.mark.long
def test_one_method_runs_and_is_reported_among_the_others(folder):
    rows = {row["method"]: row for row in board(folder) if row["kind"] == "all"}
    assert rows.keys() == {"mine", *BUILT_IN}
    assert float(rows["mine"]["digits"]) == pytest.approx(3 / 32, abs=1e-3)
    assert int(rows["mine"]["missing_cases"]) == len(SUITE.cases) - 1


@pytest.mark.long
def test_the_public_board_is_current(folder):
    def scores(source):
        rows = (row for row in board(source) if row["method"] in BUILT_IN)
        return {(r["method"], r["kind"]): (r["track"], r["digits"], r["share_taken"]) for r in rows}

    assert scores(RESULTS / "standard-1") == scores(folder)


@pytest.mark.parametrize("width", [360, 1280])
@pytest.mark.long
def test_the_page_opens_with_the_board_and_shows_every_problem(folder, width):
    assert (folder / "report.html").stat().st_size < 10e6
    with opened(folder / "report.html", width) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("h2").first.inner_text() == "Leaderboard of standard-1: 32 problems"
        assert (
            page.locator(".board svg").bounding_box()["y"]
            < page.locator(".heat").bounding_box()["y"]
        )
        widths = page.locator(".portrait img").evaluate_all("all => all.map(i => i.naturalWidth)")
        assert widths == [320] * 32
        page.locator(".heat").get_by_role("link", name="dziuk-elliott").click()
        section = page.locator("#dziuk-elliott--grid")
        assert abs(section.bounding_box()["y"]) < 100
        facts = section.locator("dd").all_inner_texts()
        assert facts[0] == "Δu + a u = f, with a = -1" and "Dziuk and Elliott" in facts[-1]


@pytest.mark.skipif(not shutil.which("bibtex"), reason="bibtex is not installed")
@pytest.mark.long
def test_the_tables_and_references_make_a_paper(folder):
    tables = "".join(
        rf"\input{{tables/{path.name}}}\clearpage" for path in folder.glob("tables/*.tex")
    )
    cited = r"\cite{dziuk2013finite,ruuth2008simple}\nocite{*}"
    cited += r"\bibliographystyle{plain}\bibliography{references}"
    (folder / "paper.tex").write_text(
        rf"\documentclass{{article}}\parindent0pt\begin{{document}}{tables}\raggedright{cited}\end{{document}}"
    )
    for program in (
        "pdflatex -interaction=nonstopmode",
        "bibtex",
        "pdflatex -interaction=nonstopmode",
    ):
        done = subprocess.run(
            [*program.split(), "paper"], cwd=folder, capture_output=True, text=True
        )
        assert done.returncode == 0 and not re.search("Overfull|Warning--", done.stdout), (
            done.stdout
        )
