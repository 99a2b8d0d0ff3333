"""The tables compile with pdflatex, in an article with no package, and stay on the page."""

import re
import shutil
import subprocess

import pytest

from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.tables.convergence import convergence_tables
from pdebench.report.tables.latex import escaped
from report_helpers import converging, record, save, unfinished, write_tables

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
NAMES = [
    "ε-kernel Δ²",
    "W" * 60,
    "Möbius ≤ 東京 😀",
    '[a]_b&c%#{~^\\$"<|>',
    "a few short words " * 6,
    "!`x--y",
]


def compiled(folder, body, preamble=""):
    """Run pdflatex, which must succeed with no box too wide or too tall."""
    (folder / "paper.tex").write_text(
        rf"\documentclass{{article}}{preamble}\begin{{document}}"
        + f"\n{body}\n"
        + r"\end{document}"
    )
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "-no-shell-escape",
        "paper",
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    log = (folder / "paper.log").read_text("latin-1")
    assert re.findall(r"Overfull.*|Float too large.*|Missing character.*", log) == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    records = [
        r for name in NAMES for r in converging(name, order=11, constant=1e-90, warnings=["λ → ∞"])
    ]
    records += [r for i in range(45) for r in converging(f"method-{i}", problem="crowded θ")]
    records += [record("a", 10**k + j, problem="long") for k in range(3, 8) for j in range(11)]
    records += [
        record("a", problem=kind, kind=kind, eigenspace_error=0.1)
        for kind in ("eigen", "evolution")
    ]
    records += [unfinished(name, 9999, reason=f"{name} " * 40) for name in NAMES]
    return write_tables(save(tmp_path_factory.mktemp("latex"), records))


@needs_latex
def test_every_table_fits_a_portrait_page(folder):
    tables = sorted(folder.glob("tables/*.tex"))
    assert {"long--grid--2", "leaderboard--2", "leaderboard--others-3--eigen"} <= {
        path.stem for path in tables
    }
    for path in tables:
        text = path.read_text("ascii")
        assert text.startswith(r"\begin{tabular}") and text.count(r"\begin") == 1
    floats = (
        rf"\begin{{table}}\centering\input{{tables/{path.name}}}\caption{{x}}\end{{table}}\clearpage"
        for path in tables
    )
    compiled(folder, "\n".join(floats))


@needs_latex
def test_the_summary_fits_a_portrait_page(folder):
    compiled(folder, r"\input{summary}", r"\usepackage{longtable}")


def test_a_table_has_error_and_rate_against_n():
    records = (
        converging("a") + converging("b", order=4, accuracy=1e-7)[::2] + [unfinished("b", 1600)]
    )
    (table,) = convergence_tables(comparison_groups(records)[0])
    assert table.splitlines()[3:8] == [
        r"$N$ & error & rate & error & rate \\ \hline",
        r"\rule{0pt}{2.5ex}%",
        r"400 & $2.5{\cdot}10^{-3}$ &  & $6.3{\cdot}10^{-6}$ &  \\",
        r"1600 & $6.3{\cdot}10^{-4}$ & $2.0$ & $\dagger$ &  \\",
        r"6400 & $1.6{\cdot}10^{-4}$ & $2.0$ & ${<}1.0{\cdot}10^{-7}$ & ${>}3.0$ \\",
    ]


def test_letters_keep_their_meaning():
    assert escaped("ε Δ é ² 京") == r"$\varepsilon$ $\Delta$ \'{e} $^2$ {[}U+4EAC{]}"
