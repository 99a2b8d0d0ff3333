"""The scoring of a suite with groups, and what every board says about tracks and unknowns."""

import csv
from pathlib import Path

import pytest

import pdebench
from pdebench.drawing import layout
from pdebench.kinds.eigen.measures import wrong_signed_text
from pdebench.report import build
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.analysis.leaderboard import build_boards
from pdebench.report.figures.leaderboard import board_figures
from pdebench.report.tables.content import overviews
from pdebench.report.tables.leaderboard import heat_map, leaderboard, write_leaderboard
from report_helpers import record, unfinished

PROBLEMS = {"disc": "smooth", "ring": "smooth", "slit": "hard", "drum": "realistic"}
NODES = [(400, 0), (1600, 0), (1600, 1), (1600, 2)]


def kind_of(problem):
    return "eigen" if problem == "drum" else "steady"


def outline(guess_error=1.0):
    return [
        {"problem": name, "kind": kind_of(name), "sampling": "grid", "size": size, "seed": seed}
        | {"group": group, "guess_error": guess_error}
        for name, group in PROBLEMS.items()
        for size, seed in NODES
    ]


def answers(problem, errors, method="a", **changes):
    """A record for each of the `NODES`. In place of an error there may be a status."""
    return [
        (unfinished(method, n, error) if isinstance(error, str) else record(method, n, error))
        | {"problem": problem, "kind": kind_of(problem), "seed": seed, "suite": "s"}
        | {"eigenspace_error": 0.0, **changes}
        for (n, seed), error in zip(NODES, errors, strict=True)
    ]


def entry(method, errors, **changes):
    pairs = zip(PROBLEMS, errors, strict=True)
    return [r for name, error in pairs for r in answers(name, [error] * 4, method, **changes)]


def board(records, **options):
    return build_boards(comparison_groups(records), {"s": outline(**options)})[0]


def score(records, **options):
    (only,) = board(records, **options).entries
    found = only.score(next(iter(only.results)))
    return pytest.approx(found.digits), found.wrong


def test_groups_weigh_alike_and_each_has_a_row(tmp_path):
    write_leaderboard([board(entry("a", [1e-12, 1e-4, 0.5, "skipped"]))], tmp_path / "board.csv")
    assert (tmp_path / "board.csv").read_text().splitlines()[1:] == [
        "s,points,all,1,a,2.1003,0.75,0,4,0,0.5,1,0,2.1003,",  # ((8 + 4) / 2 + 0.301 + 0) / 3
        "s,points,smooth,1,a,6.0,1.0,0,2,0,1.0,0,0,6.0,",
        "s,points,hard,1,a,0.301,1.0,0,1,0,0.0,1,0,0.301,",
        "s,points,realistic,1,a,0.0,0.0,0,1,0,0.0,0,0,0.0,",
        "s,points,steady,1,a,4.1003,1.0,0,3,0,0.6667,1,0,4.1003,",
        "s,points,eigen,1,a,0.0,0.0,0,1,0,0.0,0,0,0.0,",
    ]


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([1e-2, 1e-3, 1e-7, 1e-4], (4, False)),
        ([1e-2, "skipped", 1e-7, 1e-4], (4, False)),  # leaving out the worst seed gains nothing
        ([1e-2, "failed", 1e-7, "timeout"], (2, False)),
        ([1e-2, "skipped", "skipped", "skipped"], (2, False)),
        (["failed", "failed", 1e-7, "failed"], (0, False)),
        ([1e-2, 5.0, 1e-3, 1e-4], (3, False)),
        ([1e-2, 5.0, 2.0, 1e-4], (0, True)),
        ([5.0, "skipped", "skipped", 1e-4], (0, True)),
    ],
    ids=str,
)
def test_the_median_seed_counts_and_the_size_before_stands_in(errors, expected):
    assert score(answers("disc", errors)) == expected


def test_a_warning_keeps_an_answer_from_being_wrong():
    assert score(answers("disc", [5.0] * 4, warnings=["too coarse"])) == (0, False)


def test_digits_are_counted_from_the_error_of_a_guess_whatever_the_record_says():
    assert score(answers("disc", [1e-3] * 4, scale=1e6), guess_error=0.1) == (2, False)


@pytest.mark.parametrize(("angle", "digits"), [(1e-4, 6), (1e-2, 4), (1.0, 0), (None, 0)])
def test_an_eigenvalue_problem_needs_its_eigenspaces(angle, digits):
    records = answers("drum", [1e-6] * 4, eigenspace_error=angle)
    assert score(records)[0] == digits


def test_a_track_shows_those_given_less_and_a_win_needs_a_rival():
    records = entry("bare", [1e-4, 1e-2, 1e-2, 1e-2])
    records += entry("meshed", [1e-8] * 4, given=["points", "mesh"])
    records += entry("t1", [1e-3] * 4, given=["points", "tangents"])
    records += entry("t2", [1e-1] * 4, given=["points", "tangents"])
    rows = [row.cells for row in leaderboard(board(records)).rows if not row.heading]
    assert [(cells[0].text, cells[7].text, cells[1].bold) for cells in rows] == [
        ("bare", "0", False),
        *[("t1", "3", True), ("(bare)", "-", False), ("t2", "0", False)],
        *[("meshed", "0", False), ("(bare)", "-", False)],
    ]


def test_the_board_says_where_less_was_given_and_how_many_unknowns_there_are():
    records = answers("disc", [1e-3] * 4, given=["points", "surface"], dofs=4800)
    records += answers("ring", [1e-3] * 4, dofs=4800, wrong_signed=1)
    note = leaderboard(board(records)).note
    assert "a was given only points on 1 of the 2 problems" in note and "a 3.0 N" in note
    assert "Growing modes were found in the operators of a." in note
    assert [row.cells[1].text for row in heat_map(board(records)).rows[1:3]] == ["3.0", "3.0~"]
    assert "(1600; 4800)" in overviews(comparison_groups(records))[0].rows[0].cells[1].text


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"wrong_signed": 0, "growth_search": "complete"}, "0"),
        ({"wrong_signed": 0, "growth_search": "partial"}, "none found"),
        ({"wrong_signed": 2, "growth_search": "partial"}, "2 or more"),
        ({"wrong_signed": 0, "whole_spectrum": False}, "0 of the lowest"),
    ],
)
def test_a_count_of_growing_modes_says_how_far_they_were_sought(fields, text):
    assert wrong_signed_text([record(**fields)]) == text


def test_many_curves_are_divided_and_another_machines_times_are_not_drawn(monkeypatch):
    monkeypatch.setattr(layout, "render", lambda axes, *_, **__: axes.figure)
    monkeypatch.setattr("pdebench.report.figures.leaderboard._heat_figure", lambda *_: None)
    records = [r for i in range(12) for r in answers("disc", [1e-3] * 4, f"m{i}", shipped=True)]
    elsewhere = {"given": ["points", "mesh"], "provenance": {"cpu": "another"}, "shipped": True}
    records += answers("disc", [1e-3] * 4, "late", **elsewhere)
    figure = board_figures(board(records), "x")[0]
    assert [len(axes.lines) for axes in figure.axes] == [12, 12, 1, 0]
    assert figure.legends[1].get_texts()[0].get_text() == "late [M] (no comparable time)"


def test_only_the_problems_that_were_run_are_drawn():
    shipped = entry("a", [1e-3] * 4, shipped=True)
    for own, drawn in ([], sorted(PROBLEMS)), (answers("ring", [1e-3] * 4, "mine"), ["ring"]):
        groups = build._groups_to_draw(comparison_groups(shipped + own))
        assert [group.problem for group in groups] == drawn


def test_standard_1_keeps_its_scores(tmp_path):
    from pdebench.problem.suite import Suite

    suite = Suite.load(pdebench.catalog().studies["standard-1"].frozen)
    records = pdebench.load_records(suite.folder / "results" / "baselines.jsonl.gz")
    boards = build_boards(comparison_groups(records), {suite.name: suite.outline})
    write_leaderboard(boards, tmp_path / "now.csv")
    public = Path(__file__).parents[2] / "results" / "standard-1" / "leaderboard.csv"
    now, then = (
        [row[:10] for row in csv.reader(path.read_text().splitlines())]
        for path in (tmp_path / "now.csv", public)
    )
    assert now == then
