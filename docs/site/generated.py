"""The pages' parts that are made from the code and the results: API, commands and leaderboards."""

import csv
import inspect
import re
from argparse import Action
from collections.abc import Iterable, Sequence
from pathlib import Path
from textwrap import indent

from sphinx.ext.napoleon import Config, NumpyDocstring

import pdebench
from pdebench.cli.parser import build_parsers
from pdebench.kinds.builtin import KINDS
from pdebench.report.analysis.leaderboard import ALL
from pdebench.report.analysis.method_series import TRACK_INPUTS

#: The API's sections, by the package in which a name is defined.
SECTIONS = {
    "Solving on your own geometry": ("solving",),
    "Running and reporting": ("api", "records", "report", "drawing"),
    "Problems and studies": ("kinds", "problem", "manifolds", "files"),
    "Writing a method": ("method", "registry", "authoring"),
    "Writing a measure or a kind": ("measures", "drivers", "formulas"),
    "Helpers for methods": ("geometry", "linalg", "support"),
}
#: The classes whose public members are in part those of a private base.
INHERITING = ("BaseProblem", "Problem")


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: int = 0) -> str:
    """A Markdown table, whose last `numeric` columns are aligned on the right."""
    rule = ["---"] * (len(header) - numeric) + ["--:"] * numeric
    lines = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in [header, rule, *rows])
    return "".join(f"| {line} |\n" for line in lines)


def _directive(name: str, item: object) -> str:
    """The reStructuredText that documents a public name."""
    if inspect.isclass(item):
        inherited = "   :inherited-members:\n" if name in INHERITING else ""
        return f".. autoclass:: pdebench.{name}\n   :members:\n{inherited}"
    if inspect.isroutine(item):
        return f".. autofunction:: pdebench.{name}\n"
    # A decorator that is an instance, which autodoc leaves out.
    config = Config(napoleon_use_param=False, napoleon_use_rtype=False)
    text = indent(str(NumpyDocstring(inspect.getdoc(item) or "", config)), "   ")
    return f".. py:decorator:: {name}\n   :module: pdebench\n\n{text}\n"


def api_reference(folder: Path) -> tuple[str, list[Path]]:
    """Write a page for each public name into `folder`. Returns the index's text, and the pages."""
    folder.mkdir()
    section_of = {package: title for title, packages in SECTIONS.items() for package in packages}
    rows: dict[str, list[tuple[str, str]]] = {title: [] for title in SECTIONS}
    pages = []
    for name in sorted(pdebench.__all__, key=str.lower):
        item = getattr(pdebench, name)
        kind = "class" if inspect.isclass(item) else "function"
        pages.append(folder / f"{kind}-{name}.rst")  # `mesh` and `Mesh` may be one file name
        title = f"{name}\n{'=' * len(name)}"
        pages[-1].write_text(f"{title}\n\n{_directive(name, item)}", "utf-8")
        summary = (inspect.getdoc(item) or "").splitlines()[0]
        link = f"[`{name}`]({folder.name}/{pages[-1].name})"
        rows[section_of[item.__module__.split(".")[1]]].append((link, summary))
    tables = (f"## {title}\n\n{_table(['name', 'purpose'], own)}" for title, own in rows.items())
    return "\n".join(tables), pages


def _argument(action: Action) -> str:
    """An argument and its help, as an item of a definition list."""
    value = action.metavar or action.dest.upper()
    value = " ".join(value) if isinstance(value, tuple) else value
    term = ", ".join(action.option_strings) + ("" if action.nargs == 0 else f" {value}")
    text = re.sub(r"([*_<$])", r"\\\1", (action.help or "").replace("%%", "%"))
    required = " (required)" if action.required and action.option_strings else ""
    return f"`{term.strip()}`\n: {text or 'see the usage'}{required}\n"


def command_reference() -> str:
    """A section for each command, with its usage and its arguments."""
    parts = []
    for name, parser in build_parsers()[1].items():
        description = parser.description or ""
        parts += [f"## pdebench {name}\n", f"{description[0].upper()}{description[1:]}.\n"]
        parts.append(f"```text\n{parser.format_usage()}```\n")
        parts += [_argument(action) for action in parser._actions if action.dest != "help"]
    return "\n".join(parts)


def _standings(rows: Sequence[dict[str, str]]) -> str:
    """The table of one board: each method's row on all problems, and its digits in each group."""
    groups = [kind for kind in dict.fromkeys(r["kind"] for r in rows) if kind not in (ALL, *KINDS)]
    digits = {(r["method"], r["kind"]): f"{float(r['digits']):.2f}" for r in rows}
    header = ["given", "method", "digits", "in 1 s", *groups, "solved", "wrong", "alarms"]
    lines = [
        [
            TRACK_INPUTS[row["track"]] if row["rank"] == "1" else "",
            f"`{row['method']}`",
            digits[row["method"], ALL],
            row["digits_in_1s"] and f"{float(row['digits_in_1s']):.2f}",
            *(digits[row["method"], kind] for kind in groups),
            f"{float(row['solved']):.0%}",
            row["wrong"],
            row["false_alarms"],
        ]
        for row in rows
        if row["kind"] == ALL
    ]
    return _table(header, lines, numeric=len(header) - 2)


def leaderboards(results: Path) -> str:
    """Each suite's board, from its leaderboard.csv."""
    parts = []
    for suite in ("standard-2", "vector-1", "moving-1", "standard-1"):
        with (results / suite / "leaderboard.csv").open(encoding="utf-8") as file:
            table = _standings(list(csv.DictReader(file)))
        picture = f"../results/{suite}/figures/leaderboard--problems.png"
        parts += [f"## {suite}\n", table, f"![Digits on each problem]({picture})\n"]
    return "\n".join(parts)
