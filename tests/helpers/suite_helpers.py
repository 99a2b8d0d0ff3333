"""Making a suite and its board in a temporary folder, as `benchmarks/suite.py` does."""

import csv
import runpy
from dataclasses import replace
from pathlib import Path

import pdebench

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "suite.py"))


def frozen_board(study, folder, methods):
    """Freeze the study, ship a run of the methods, and return the study and its board's rows."""
    SCRIPT["freeze"](replace(study, frozen=None), folder / "suite")
    study = replace(study, frozen=folder / "suite")
    pdebench.run(study, folder / "run", methods=methods, report=False)
    SCRIPT["ship"](study, folder / "run")
    SCRIPT["board"](study, folder / "results")
    board = folder / "results" / study.name / "leaderboard.csv"
    return study, list(csv.DictReader(board.read_text().splitlines()))
