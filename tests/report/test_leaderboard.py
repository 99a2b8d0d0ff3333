"""The leaderboard's rules, on records made up for each."""

import csv
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdebench.records.metadata import RunMetadata
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.analysis.leaderboard import build_boards
from pdebench.report.figures.leaderboard import _size, board_figures, costs
from pdebench.report.tables.leaderboard import heat_map, leaderboard
from report_helpers import record, save, skip_rendering, swept, unfinished, write_tables

KINDS = {"disc": "steady", "ring": "steady", "drum": "eigen"}
SUITE = {
    "s": [
        {"problem": problem, "kind": kind, "sampling": "grid", "size": size, "seed": 0}
        for problem, kind in KINDS.items()
        for size in (400, 1600)
    ]
}


def entry(method, errors, **changes):
    """`errors` are those at the larger size; the smaller has ten times as much. None is a skip."""
    return [
        (unfinished(method, n, "skipped") if error is None else record(method, n, factor * error))
        | {"problem": problem, "kind": KINDS[problem], "suite": "s", **changes}
        for problem, error in zip(KINDS, errors, strict=False)
        for n, factor in ((400, 10), (1600, 1))
    ]


def board(records):
    return build_boards(comparison_groups(records), SUITE)[0]


def rows(records, track="points", kind="all"):
    standings = board(records).standings(track, kind)
    return {s.entry.name: (pytest.approx(s.digits), s.taken, s.wins) for s in standings}


def test_digits_shares_and_wins_by_track_and_kind():
    records = entry("a", [1e-3, 1e-5, 1e-1]) + entry("b", [1.1e-3, None, 1e-2])
    records += entry("meshed", [1e-9] * 3, given=["points", "mesh"])
    b = 3 - math.log10(1.1)
    assert rows(records) == {"a": (3, 3, 2), "b": ((b + 2) / 3, 2, 2)}
    assert rows(records, kind="eigen") == {"b": (2, 1, 1), "a": (1, 1, 0)}
    assert rows(records, "mesh") == {"meshed": (9, 3, 3)}


def test_digits_are_relative_and_lie_between_none_and_what_the_reference_can_show():
    assert rows(entry("a", [1e-3, 50, 0], scale=10.0)) == {"a": ((4 + 0 + 10) / 3, 3, 2)}
    assert rows(entry("a", [1e-9] * 3, accuracy=1e-4)) == {"a": (4, 3, 3)}


def test_the_largest_size_counts_even_if_a_smaller_did_better():
    records = entry("a", [1e-2] * 3)
    records[0]["error_max"] = 1e-9
    assert rows(records)["a"][0] == 2


ERRORS = st.lists(st.floats(1e-14, 1e3), min_size=3, max_size=3)


@pytest.mark.long
@settings(max_examples=40, derandomize=True, deadline=None)
@given(ERRORS, ERRORS, st.integers(0, 2))
def test_other_entries_leave_a_score_unchanged_and_skipping_never_raises_it(mine, theirs, place):
    def score(records):
        return next(s.digits for s in board(records).standings("points") if s.entry.name == "a")

    whole = entry("a", mine)
    assert score(whole) == score(whole + entry("b", theirs))
    skipped = entry("a", [None if i == place else error for i, error in enumerate(mine)])
    left_out = [r for r in whole if r["problem"] != list(KINDS)[place]]
    assert score(skipped) == score(left_out) <= score(whole)


def test_a_partial_run_is_marked():
    table = leaderboard(board(entry("a", [1e-3]) + entry("b", [1e-3, None, None])))
    assert [row.cells[0].text for row in table.rows[1:]] == ["a ?", "b"]
    assert "no standard score" in table.note


@pytest.mark.parametrize(
    "differing",
    [
        lambda i: {"overrides": {"width": i}},
        lambda i: {"overrides": {"width": i}, "variant": "a"},
        lambda i: {"provenance": {"source": str(i)}},
    ],
)
def test_settings_and_versions_for_each_problem_do_not_add_up(differing):
    records = [r | differing(i // 2) for i, r in enumerate(entry("a", [1e-6] * 3))]
    assert next(iter(rows(records).values()))[0] == 2


def test_a_sweep_enters_a_suite_setting_by_setting_and_no_other_board():
    records = entry("a", [1e-2, 1e-6, 1e-4], overrides={"w": 1}) + entry("b", [0.1] * 3)
    records += entry("a", [1e-6, 1e-2, 1e-1], overrides={"w": 2})
    assert list(rows(records).items())[:2] == [("a (w=1)", (4, 3, 2)), ("a (w=2)", (3, 3, 1))]
    assert list(rows([r | {"suite": None} for r in records])) == ["b"]


def test_the_heat_map_tells_a_skip_from_a_failure():
    records = entry("a", [1e-3, None]) + entry("a", [None] * 3, status="timeout")[4:]
    texts = [row.cells[1].text for row in heat_map(board(records)).rows if not row.heading]
    assert texts == ["3.0", "-", "†"]


def test_the_least_cost_of_each_target():
    found = board(entry("a", [1e-3, None, 1e-1], accuracy=1e-4))
    never = [math.inf] * 8
    assert costs(found, found.entries[0], _size) == [
        400,
        400,
        1600,
        never[0],
        *never,
        1600,
        *never[:3],
    ]
    assert costs(found, found.entries[0], lambda point: point.seconds)[:3] == [0.4, 0.4, 1.6]


@pytest.mark.parametrize(
    ("other", "mark"),
    [
        ({"provenance": {"cpu": "another"}}, "°"),
        ({"threads": 64}, "°"),
        ({"shipped": True}, "°"),
        ({"timing": "self-reported"}, "*"),
        ({"timing": "with start-up"}, "+"),
    ],
)
def test_unlike_times_are_marked_and_never_ranked(monkeypatch, other, mark):
    skip_rendering(monkeypatch)
    records = entry("a", [1e-2] * 3) + entry("b", [1e-3] * 3, seconds=5.0)
    records += entry("quick", [1e-9] * 3, seconds=1e-3, **other)
    group = comparison_groups(records)[0]
    assert {p.records[0]["method"] for p in group.pareto_front} == {"a", "b"}
    assert [s.finest.time_text for s in group.series] == ["1.60", "5.00", f"0.0010{mark}"]
    profile = board_figures(board(records), "x")[0]
    assert profile.caption.endswith("comparable times: quick.")


def test_the_csv_and_a_suite_beside_other_records(tmp_path):
    plain = [r | {"suite": None, "error_max": 0.1} for r in entry("a", [1])]
    save(tmp_path, entry("a", [1e-3, 1e-5, None]) + plain)
    RunMetadata(suites=SUITE).save(tmp_path)
    write_tables(tmp_path)
    table = list(csv.reader((tmp_path / "leaderboard.csv").read_text().splitlines()))
    assert [",".join(row) for row in table] == [
        "suite,track,kind,rank,method,digits,share_taken,wins,problems,missing_cases,solved,wrong"
        ",false_alarms,digits_in_1s,calls_methods",
        "s,points,all,1,a,2.6667,0.6667,2,3,0,0.6667,0,0,2.0,",
        "s,points,steady,1,a,4.0,1.0,2,2,0,1.0,0,0,3.0,",
        "s,points,eigen,1,a,0.0,0.0,0,1,0,0.0,0,0,0.0,",
        ",points,all,1,a,1.0,1.0,0,1,0,0.0,0,0,1.0,",
        ",points,steady,1,a,1.0,1.0,0,1,0,0.0,0,0,1.0,",
    ]
    assert {"disc--grid.tex", "disc--grid--s.tex"} <= {
        path.name for path in tmp_path.glob("tables/*")
    }


def study_boards(records):
    """The digits of each entry on each board of records from no suite, best first."""
    boards = build_boards(comparison_groups(records), {})
    return [[(s.entry.name, round(s.digits, 2)) for s in b.standings("points")] for b in boards]


def test_a_study_does_not_count_a_problem_that_a_method_was_not_asked_to_solve():
    records = [record("broad", error=4e-3, problem=name) for name in ("disc", "ring", "cap")]
    records += [record("accurate", error=1e-4)]
    assert study_boards(records) == [[("accurate", 4), ("broad", 2.4)]]
    (found,) = build_boards(comparison_groups(records), {})
    assert "that all these methods were run on count: disc." in leaderboard(found).note


@pytest.mark.parametrize("status", ["skipped", "failed"])
def test_a_study_counts_a_problem_that_was_asked_for_and_not_solved_as_zero(status):
    records = [record("broad", error=1e-3, problem=name) for name in ("disc", "ring")]
    records += [record("narrow", error=1e-4), unfinished("narrow", status=status, problem="ring")]
    assert study_boards(records) == [[("broad", 3), ("narrow", 2)]]


def test_each_set_of_methods_that_share_problems_has_its_own_board(tmp_path):
    records = [record(name, error=1e-2) for name in "abc"] + [record("d", problem="cap")]
    records += [record("a", error=1e-4, problem="ring"), record("b", error=1e-6, problem="ring")]
    expected = [[("a", 2), ("b", 2), ("c", 2)], [("b", 4), ("a", 3)], [("d", 2)]]
    assert study_boards(records) == expected
    write_tables(save(tmp_path, records))
    table = csv.DictReader((tmp_path / "leaderboard.csv").read_text().splitlines())
    sets = [row["suite"] for row in table if row["kind"] == "all"]
    assert sets == ["", "", "", "set 2", "set 2", "set 3"]
    assert "set 2: 2 problems" in (tmp_path / "tables/leaderboard--others-2.tex").read_text()


def test_a_swept_problem_counts_once():
    records = [record("a", error=1e-8), record("b", error=1e-2)]
    for step in range(10):
        changes = swept("ring", noise=step / 100)
        records += [record("a", error=1e-1, **changes), record("b", error=1e-3, **changes)]
    (found,) = build_boards(comparison_groups(records), {})
    standings = [(s.entry.name, s.digits, s.problems, s.wins) for s in found.standings("points")]
    assert standings == [("a", 4.5, 2, 1), ("b", 2.5, 2, 1)]
