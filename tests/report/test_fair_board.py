"""What a board shows beside the digits: untimed work, false alarms, cost and borrowed methods."""

import csv
import time
import warnings

import numpy as np
import pytest

import pdebench
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.analysis.leaderboard import build_boards
from pdebench.report.tables.leaderboard import leaderboard, write_leaderboard
from report_helpers import record

NODES = [(400, 0), (1600, 0), (1600, 1), (1600, 2)]
OUTLINE = [
    {"problem": "disc", "kind": "steady", "sampling": "grid", "size": size, "seed": seed}
    | {"group": "smooth", "guess_error": 1.0}
    for size, seed in NODES
]


def entry(name, errors=(1e-2, 1e-5, 1e-5, 1e-5), **each):
    """A record for each of the `NODES`. Each keyword has a value for each of them."""
    return [
        record(name, n, errors[k])
        | {"problem": "disc", "seed": seed, "suite": "s", "seconds": 0.1}
        | {key: values[k] for key, values in each.items()}
        for k, (n, seed) in enumerate(NODES)
    ]


def board(records):
    return build_boards(comparison_groups(records), {"s": OUTLINE})[0]


def row(records, folder):
    write_leaderboard([board(records)], folder / "board.csv")
    return next(csv.DictReader((folder / "board.csv").read_text().splitlines()))


@pytest.mark.parametrize(
    ("error", "warned", "alarms"),
    [(1e-5, "1111", 1), (1e-3, "0110", 1), (2e-3, "1111", 0), (1e-5, "1100", 0), (0.5, "1111", 0)],
)
def test_a_warning_on_most_seeds_with_three_digits_is_a_false_alarm(
    tmp_path, error, warned, alarms
):
    records = entry("a", [error] * 4, warnings=[["far off"] * int(mark) for mark in warned])
    found = row(records, tmp_path)
    assert (found["false_alarms"], found["wrong"]) == (str(alarms), "0")


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ({"seconds": [0.1, 1, 1, 1]}, "5.0"),
        ({"seconds": [0.1, 1, 1, 3]}, "5.0"),
        ({"seconds": [0.1, 1, 3, 3]}, "2.0"),
        ({"seconds": [2, 3, 3, 3]}, "0.0"),
        ({"untimed_seconds": [0, 3, 3, 3]}, "2.0"),
        ({"seconds": [None] * 4}, ""),
    ],
)
def test_digits_in_a_second_come_from_the_cells_that_took_no_longer(tmp_path, times, expected):
    found = row(entry("a", **times), tmp_path)
    assert (found["digits"], found["digits_in_1s"]) == ("5.0", expected)


def test_much_untimed_work_is_marked_and_on_no_front():
    hiding = entry("hiding", seconds=[0.001] * 4, untimed_seconds=[0.1] * 4)
    records = [*hiding, *entry("honest", untimed_seconds=[0.01] * 4)]
    (group,) = comparison_groups(records)
    marks = {series.method: series.points[-1].time_mark for series in group.series}
    assert marks == {"hiding": "§", "honest": ""}
    table = leaderboard(board(records))
    assert [line.cells[2].text for line in table.rows[1:]] == ["5.00§", "5.00"]
    assert "§ without work that the method left untimed" in table.note


def test_an_entry_on_unshuffled_nodes_is_named():
    records = [*entry("earlier"), *entry("later", shuffled=[True] * 4)]
    assert "not shuffled for earlier." in leaderboard(board(records)).note
    assert "shuffled" not in leaderboard(board(entry("earlier"))).note


@pytest.mark.usefixtures("shared_worker", "no_thumbnails")
def test_a_run_records_the_untimed_work_and_the_declared_methods(tmp_path):
    class Choosing(pdebench.Method):
        name, calls_methods = "choosing", ("gmls", "fem")

        def solve(self, case):
            with pdebench.untimed():
                time.sleep(0.05)
            warnings.warn("always", stacklevel=1)
            return np.zeros(len(case))

    options = {"problems": ["ellipse"], "sizes": [50], "report": False}
    records = pdebench.run(out=tmp_path, methods=[Choosing, "gmls"], **options)
    untimed = {record["method"]: record["untimed_seconds"] for record in records}
    assert untimed["choosing"] >= 0.05 and untimed["gmls"] == 0
    (ranked,) = build_boards(comparison_groups(records), {})
    table = leaderboard(ranked)
    assert [line.cells[0].text for line in table.rows[1:]] == ["gmls", "choosing &"]
    assert "& choosing calls fem, gmls." in table.note
    write_leaderboard([ranked], tmp_path / "board.csv")
    rows = csv.DictReader((tmp_path / "board.csv").read_text().splitlines())
    assert {r["method"]: r["calls_methods"] for r in rows} == {"gmls": "", "choosing": "fem gmls"}
