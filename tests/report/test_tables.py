"""The terminal table, the CSV export, and the Markdown and LaTeX tables."""

import csv
import io
import json

import pytest
from markdown_it import MarkdownIt
from rich.console import Console

from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.tables.records_csv import export_csv
from pdebench.report.tables.summary import latex, markdown
from pdebench.report.tables.terminal import print_results
from pdebench.report.text import plain, slug
from report_helpers import SIZES, converging, measured, record, unfinished


def printed(records, width=80):
    console = Console(file=io.StringIO(), width=width)
    print_results(records, console)
    return console.file.getvalue()


def test_terminal_fits_80_columns_and_shows_every_size_of_a_small_run():
    text = printed(converging("alpha") + converging("beta", order=-1, constant=1e-3))
    assert max(map(len, text.splitlines())) <= 80
    for expected in ("2.50e-03", "6.25e-04", "1.56e-04", "2.00", "-1.00 diverges"):
        assert expected in text


def test_terminal_shows_where_a_diverging_method_ends_up_in_a_large_run():
    text = printed([r for i in range(30) for r in converging(f"m{i}", order=-1, constant=1e-3)])
    assert text.count("8.00e-02") == text.count("better at N = 400: 2.00e-02") == 30


@pytest.mark.parametrize("width", [20, 80])
def test_terminal_neither_truncates_nor_reads_markup(width):
    name = "[bold]a-very-long-name-" + "x" * 80
    text = printed([record(name, error=1.234e-5), unfinished(reason="[/red]:smile:\x1b[2J")], width)
    assert name in text and "1.23e-05" in text and "[/red]:smile:" in text
    assert "\x1b" not in text


def test_terminal_gathers_a_repeated_reason():
    skips = [
        unfinished(method, n, "skipped", "needs a mesh", problem=problem)
        for method in ("alpha", "beta")
        for problem in ("disc", "ring")
        for n in SIZES
    ]
    text = printed([*skips, record("gamma", warnings=["ill-conditioned"])])
    assert text.count("needs a mesh") == text.count("ill-conditioned") == 1
    assert "skipped (12 cells): alpha, beta on disc, ring" in text


def test_terminal_labels_tuned_results_and_differences():
    records = [record(error=w, overrides={"width": w}, reference="maker") for w in (0.1, 0.2)]
    text = printed([*records, record("maker", error=None, reference="maker")])
    assert text.index("maker  ") < text.index("tuned on the reference") < text.index("width=0.1")
    assert "difference from maker" in text and "error" not in text


def test_terminal_without_records():
    assert printed([]) == "There are no records.\n"


def test_csv_keeps_numbers_and_disarms_formulas(tmp_path):
    records = [
        record("=1+1", error=1 / 3, seed=-1, overrides={"mode": 'a,"b"'}),
        unfinished("@SUM(A1)", reason="\t-2+3"),
    ]
    export_csv(records, tmp_path / "records.csv")
    first, second = csv.DictReader(io.StringIO((tmp_path / "records.csv").read_text()))
    assert (first["method"], float(first["error_max"]), first["seed"]) == ("'=1+1", 1 / 3, "-1")
    assert json.loads(first["overrides"]) == {"mode": 'a,"b"'}
    assert (second["method"], second["reason"], second["n"]) == ("'@SUM(A1)", "' -2+3", "")


def test_markdown_begins_with_the_default_errors_and_their_sizes():
    records = converging("alpha") + converging("beta", order=-1, constant=1e-3)
    records += [record("dense", error=1e-6), unfinished("dense", 1600, "skipped")]
    records += [record("shaky"), unfinished("shaky", 1600, "timeout")]
    records += [record("alpha", error=1e-8, overrides={"width": w}) for w in (1, 2)]
    text = markdown(comparison_groups(records))
    assert text.splitlines()[:5:2] == [
        "## Default parameters",
        "| problem | alpha | beta | dense | shaky |",
        "| disc (grid) | 1.56e-04 (6400) | 8.00e-02 (6400) ↑‡ "
        "| **1.00e-06 (400)** | 1.00e-02 (400) † |",
    ]
    assert text.index("## Tuned on the reference") < text.index("1.00e-08")


def test_tables_show_the_spread_what_was_given_and_unlike_machines():
    records = [
        record(error=error, seed=seed, given=["points", "mesh"], provenance={"cpu": f"CPU {seed}"})
        for seed, error in enumerate((0.1, 0.9, 0.2))
    ]
    text = markdown(comparison_groups([*records, unfinished(seed=3)]))
    assert "| points, mesh | 2.00e-01 | 400 | 1.00e-01 to 9.00e-01 (3 of 4 seeds) |" in text
    assert "CPU 0, CPU 1, CPU 2" in text and "times are not comparable" in text


def test_other_measures_have_a_table_that_marks_a_recovered_gradient():
    text = markdown(comparison_groups(measured("a") + measured("b", "recovered", solver="own")))
    assert "| method | N | operator error | gradient error | stability norm | nonzeros |" in text
    assert "| a | 6400 | 1.56e-04 | 1.95e-06 | 5.00e-01 | 44800 |" in text
    assert r"| b | 6400 | 1.56e-04 | 1.95e-06 \[R\] |" in text
    assert "own eigensolver or time stepping: b." in text


def test_csv_has_every_measure_that_a_record_has(tmp_path):
    export_csv([record(), *measured()], tmp_path / "records.csv")
    _, row, *_ = csv.DictReader(io.StringIO((tmp_path / "records.csv").read_text()))
    assert (row["stability_norm"], row["nonzeros"], row["gradient"]) == ("0.5", "2800", "own")
    assert "condition_number" not in row


@pytest.mark.parametrize(("reference", "is_shown"), [(None, True), ("exact", False)])
def test_eigenvalues_are_listed_if_there_are_no_exact_ones(reference, is_shown):
    changes = {"kind": "eigen", "reference": reference, "eigenvalues": [0, 1.2345678]}
    records = [record(f"method-{i}", error=None, **changes) for i in range(12)]
    for text in (printed(records), markdown(comparison_groups(records))):
        assert text.count("1.234568") == 12 * is_shown
    assert max(map(len, printed(records).splitlines())) <= 80


def test_names_stay_text_in_markdown():
    name = "<img src=x>|*a*_b_[c](d)`e`&amp;\\"
    html = (
        MarkdownIt("commonmark").enable("table").render(markdown(comparison_groups([record(name)])))
    )
    assert "&lt;img src=x&gt;|*a*_b_[c](d)`e`&amp;amp;\\</th>" in html


def test_names_stay_text_in_latex():
    text = latex(comparison_groups([unfinished("[a]_b&c", reason="\\input{x} 5% $y^2$\n\n#1")]))
    assert r"{[}a{]}\_b\&c" in text
    assert r"\textbackslash{}input\{x\} 5\% \$y\textasciicircum{}2\$ \#1" in text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cannot read /home/me/data/spot.obj: gone", "cannot read .../spot.obj: gone"),
        ("no file '/home/my name/a.obj'", "no file '.../a.obj'"),
        ("see https://example.org/a/b", "see https://example.org/a/b"),
        ("b/c/d and (a+b)/c/2", "b/c/d and (a+b)/c/2"),
    ],
)
def test_absolute_paths_are_cut_down_and_nothing_else(text, expected):
    assert plain(text) == expected


def test_file_names_are_safe_and_distinct():
    names = ["a-b", "a/b", "A-b", "a b", "../a-b", "a--b", "", "é", "x" * 500]
    slugs = [slug(name) for name in names]
    assert len(set(slugs)) == len(names)
    assert all(s.replace("-", "").isalnum() and s.isascii() and len(s) <= 40 for s in slugs)
