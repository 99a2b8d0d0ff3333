"""The tables compile with pdflatex, in an article with no package, and stay on the page."""

import re
import shutil
import subprocess

import pytest

from pdebench.cli import main
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.tables.convergence import convergence_tables
from pdebench.report.tables.latex import escaped
from report_helpers import converging, measured, record, save, unfinished, write_tables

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


def seeded(method, problem="disc", ratio=2.0):
    """`measured` on three seeds, whose gradient errors are a `ratio` apart."""
    return [
        r | {"gradient_error": r["gradient_error"] * ratio ** (seed - 1)}
        for seed in range(3)
        for r in measured(method, "recovered", seed=seed, problem=problem)
    ]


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
    for name in NAMES:
        records += seeded(name, "measured", ratio=1e9)
        values = [-1e-15, 1234.5, 1e30, *range(57)]
        records += converging(
            name, problem="drum", kind="eigen", reference=None, eigenvalues=values
        )
    records += seeded("z", "measured")
    records += [unfinished(name, 9999, reason=f"{name} " * 40) for name in NAMES]
    return write_tables(save(tmp_path_factory.mktemp("latex"), records))


@needs_latex
def test_every_table_fits_a_portrait_page(folder):
    for count, methods in [(4, ["-m", "z"]), (4, []), (5, [])]:
        names = ["gradient_error", "max", "operator_error", "stability_norm", "nonzeros"][:count]
        out = str(folder / "tables" / f"chosen-{count}-{len(methods)}.tex")
        flags = ["-p", "measured", *methods, "--y", ",".join(names), "--out", out]
        assert main(["table", str(folder), *flags]) == 0
    tables = sorted(folder.glob("tables/*.tex"))
    assert {"measured--grid--gradient_error", "drum--grid--times--eigenvalues--3"} <= {
        path.stem for path in tables
    }
    assert {"long--grid--2", "leaderboard--2"} <= {path.stem for path in tables}
    assert any(path.match("leaderboard*--eigen.tex") for path in tables)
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


def table_rows(tmp_path, capsys, records, flags):
    """The printed table's rows as lists of cells, without the commands that only lay them out."""
    assert main(["table", str(save(tmp_path, records)), "-p", "disc", *flags.split()]) == 0
    layout = r"\\multicolumn\{\d\}\{.*?(?<!@)\}?\}(?=\{)"
    layout += r"|\\rule\{0pt\}\{2.5ex\}|\\scriptsize |\\emph|[{}$]"
    rows = re.findall(r"(?m)^(.*) \\\\", re.sub(layout, "", capsys.readouterr().out))
    return [[cell.strip() for cell in row.split("&")] for row in rows]


def test_each_measure_has_its_own_rates_order_and_spread(tmp_path, capsys):
    flags = "--y operator_error,gradient_error --y stability_norm -m a -n 400,1600"
    rows = table_rows(tmp_path, capsys, seeded("a", ratio=1.2) + measured("b"), flags)
    assert rows == [
        ["", "operator error", "gradient error", "stability norm"],
        ["N", "error", "rate", "error", "rate", "value", "rate"],
        ["a, 4.0 N unknowns, recovered gradient"],
        ["400", r"2.5\cdot10^-3", "", r"1.3\cdot10^-4", "", "0.500", ""],
        ["", "", r"[1.0,1.5]\cdot10^-4", ""],
        ["1600", r"6.3\cdot10^-4", "2.0", r"1.6\cdot10^-5", "3.0", "0.500", "0.0"],
        ["", "", r"[1.3,1.9]\cdot10^-5", ""],
        ["order", "2.00", "3.00", "0.00"],
    ]


def test_the_floor_of_an_order_is_that_of_its_measure(tmp_path, capsys):
    """The reference's accuracy does not bound the forward error, nor u's size a relative error."""
    rows = table_rows(tmp_path, capsys, measured(accuracy=0.1), "--y operator_error")
    assert rows[-1] == ["order", "2.00"]
    records = [r | {"scale": 1e6, "error_max": 1e6 * r["error_max"]} for r in measured()]
    assert table_rows(tmp_path, capsys, records, "--y l2,max")[-1] == ["order", "4.00", "4.00"]


def test_a_time_that_is_not_comparable_keeps_its_mark(tmp_path, capsys):
    records = [record("a"), record("b", timing="self-reported")]
    assert table_rows(tmp_path, capsys, records, "--y seconds")[-1] == [
        "400",
        "0.400",
        "",
        "0.400*",
        "",
    ]


def test_a_table_of_eigenvalues_has_the_two_largest_sizes(tmp_path, capsys):
    records = [
        record(n=n, error=None, kind="eigen", reference=None, eigenvalues=[-1e-14, 2 + 4 / n])
        for n in (100, 400, 1600)
    ]
    assert table_rows(tmp_path, capsys, records, "--y eigenvalues") == [
        ["mode", "alpha", "alpha"],
        ["N", "400", "1600"],
        ["0", "0.000000", "0.000000"],
        ["1", "2.010000", "2.002500"],
    ]


def test_letters_keep_their_meaning():
    assert escaped("ε Δ é ² 京") == r"$\varepsilon$ $\Delta$ \'{e} $^2$ {[}U+4EAC{]}"
