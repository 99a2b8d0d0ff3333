"""paper.csv: each error that the paper states, beside the one measured."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pdebench import Study
from pdebench_paper.departures import HALF_TORUS_AS_RUN
from pdebench_paper.published import EXAMPLES
from pdebench_paper.results import Record, RunStudy
from pdebench_paper.studies import PAPER
from pdebench_paper.writing import staged


def write_table(out: Path, quick: bool, run: RunStudy) -> None:
    """Write paper.csv, at the paper's sizes even if `quick`. A cell with no result is left empty.

    `reconstructed` is what the paper seems to have computed on the tori (docs/reference/paper.md).
    """
    *records, as_run = run(Study(parts=[*PAPER.parts, HALF_TORUS_AS_RUN], keep_fields=True))
    rows: list[tuple[str, ...]] = []
    for record in records:
        other = {"torus": record, "half-torus": as_run}.get(record["problem"])
        rows += _rows(record, _reconstructed(other, out) if other else {})
    with (
        staged(out) as folder,
        (folder / "paper.csv").open("w", newline="", encoding="utf-8") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([("problem", "quantity", "published", "measured", "reconstructed"), *rows])


def _reconstructed(record: Record, out: Path) -> dict[str, float]:
    """The errors as the paper seems to compute them: max(L u - f), with no absolute value."""
    if record["status"] != "ok":
        return {}
    with np.load(out / record["fields"]) as fields:
        signed = float((fields["applied"] - fields["rhs"]).max())
    return {"operator_error": signed, "error_max_raw": record["error_max_raw"]}


def _rows(record: Record, reconstructed: dict[str, float]) -> Iterator[tuple[str, ...]]:
    """One example's rows. As in the paper, no constant is removed from the solution's error."""
    example = EXAMPLES[record["problem"]]
    solution = "solution error" if record["reference"] == "exact" else "difference from FEM"
    for quantity, published, key in (
        ("operator error", example.operator_error, "operator_error"),
        (solution, example.solution_error, "error_max_raw"),
    ):
        if published is not None:
            measured = f"{record[key]:.5g}" if record["status"] == "ok" else ""
            other = f"{reconstructed[key]:.5g}" if reconstructed else ""
            yield example.problem, quantity, f"{published:.4f}", measured, other
