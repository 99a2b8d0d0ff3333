"""paper.csv: each error that the paper states, beside the one measured."""

import csv
from collections.abc import Iterator
from pathlib import Path

from pdebench_paper.job import Record, Run
from pdebench_paper.published import EXAMPLES
from pdebench_paper.studies import PAPER


def write_table(out: Path, quick: bool, run: Run) -> None:
    """Always at the paper's sizes. A cell with no result leaves its measured values empty."""
    rows = [row for record in run(PAPER) for row in _rows(record)]
    with (out / "paper.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([("problem", "quantity", "published", "measured"), *rows])


def _rows(record: Record) -> Iterator[tuple[str, str, str, str]]:
    """The paper measures its minimum-norm solution as it is, with no constant removed."""
    example = EXAMPLES[record["problem"]]
    solution = "solution error" if record["reference"] == "exact" else "difference from FEM"
    for quantity, published, key in (
        ("operator error", example.operator_error, "operator_error"),
        (solution, example.solution_error, "error_max_raw"),
    ):
        if published is not None:
            measured = f"{record[key]:.5g}" if record["status"] == "ok" else ""
            yield example.problem, quantity, f"{published:.4f}", measured
