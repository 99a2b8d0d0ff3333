"""The leaderboard: correct digits, with one setting for all problems.

An entry's digits come from its own records and the list of problems, and from nothing else.
"""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from statistics import fmean, median

from pdebench.kinds.builtin import KINDS
from pdebench.records.metadata import SuiteCase
from pdebench.records.store import Record
from pdebench.report.analysis.groups import ComparisonGroup, grouped
from pdebench.report.analysis.method_series import (
    LESSER_TRACKS,
    TRACKS,
    Series,
    SeriesPoint,
    track_of,
)
from pdebench.report.analysis.scores import (
    SOLVED_DIGITS,
    BoardProblem,
    ProblemScore,
    SizeAndSeed,
    problem_score,
    within,
)
from pdebench.report.text import plain, settings_text

#: Those within this many digits of the most, or 12% of the least error, share a win.
_TIE_DIGITS = 0.05
ALL = "all"
TIME_LIMIT = 1.0  # seconds for a cell, in the score that counts cost

#: What counts as one problem: a problem alone, or with all the values that a study swept.
CountedProblem = Sequence[BoardProblem]


@dataclass(frozen=True, eq=False)
class BoardEntry:
    """One setting of one version of a method. `missing` counts the suite's cases that it lacks."""

    name: str
    method: str
    results: Mapping[BoardProblem, Series]
    missing: int = 0

    @cached_property
    def records(self) -> list[Record]:
        return [record for series in self.results.values() for record in series.records]

    @cached_property
    def track(self) -> str:
        """The track of all the inputs that the method received on any problem."""
        return track_of(item for record in self.records for item in record["given"] or ())

    def points(self, problem: BoardProblem) -> list[SeriesPoint]:
        """Return the sizes that have an error on the problem, smallest first."""
        series = self.results.get(problem)
        return [point for point in series.points if point.error is not None] if series else []

    @cached_property
    def _scores(self) -> dict[BoardProblem, ProblemScore]:
        return {problem: problem_score(problem, self.points(problem)) for problem in self.results}

    def score(self, problem: BoardProblem) -> ProblemScore:
        """Return the score at the largest size that ran, with no digits if there is no result."""
        return self._scores.get(problem, ProblemScore())

    def digits(self, problem: BoardProblem) -> float:
        return self.score(problem).digits

    def counted_digits(self, counted: CountedProblem) -> float:
        return fmean(map(self.digits, counted))

    def digits_in_time(self, counted: CountedProblem) -> float:
        """Return `counted_digits` from the cells that took at most `TIME_LIMIT`."""
        return fmean(self._digits_in_time.get(problem, 0.0) for problem in counted)

    @cached_property
    def _digits_in_time(self) -> dict[BoardProblem, float]:
        return {
            p: problem_score(p, within(TIME_LIMIT, self.points(p))).digits for p in self.results
        }

    @cached_property
    def has_times(self) -> bool:
        """Whether every answer has a time, which one that was scored from files may lack."""
        return all(r["seconds"] is not None for r in self.records if r["status"] == "ok")

    @cached_property
    def called_methods(self) -> list[str]:
        """The built-in methods that the entry declares that it calls."""
        return sorted({name for record in self.records for name in record.get("calls_methods", ())})

    @cached_property
    def answered(self) -> list[BoardProblem]:
        """The problems that have a result."""
        return [problem for problem in self.results if self.points(problem)]

    @property
    def unknowns_per_node(self) -> float:
        """The median over the problems of unknowns / N, at the largest size that ran."""
        return median([self.points(p)[-1].unknowns_per_node for p in self.answered] or [1.0])


@dataclass(frozen=True)
class Standing:
    """An entry's score on all problems, or on those of one kind or group, which `kind` names.

    `taken`, `solved` and `wrong` count problems: those with a result, those with at least two
    digits, and those answered with less than one digit and no warning. `false_alarms` counts
    those with a warning and at least three digits. `digits_in_time` is the score from the cells
    that took at most `TIME_LIMIT`, and None for an entry without times.
    """

    entry: BoardEntry
    kind: str
    rank: int
    digits: float
    taken: int
    problems: int
    wins: int
    solved: int
    wrong: int
    false_alarms: int
    digits_in_time: float | None


@dataclass(frozen=True, eq=False)
class Board:
    """A leaderboard. `suite` is None if the problems are not those of a standard suite.

    Outside a suite, every entry was run on every problem of its board, so a run may need several
    boards, which `number` counts. `is_partial` says that the run has other problems or entries.
    """

    suite: str | None
    problems: Sequence[BoardProblem]
    entries: Sequence[BoardEntry]
    groups: Mapping[BoardProblem, ComparisonGroup]
    number: int = 1
    is_partial: bool = False

    @property
    def kinds(self) -> list[str]:
        """The kinds of the problems: the built-in ones first, then the others by name."""
        present = {problem.kind for problem in self.problems}
        return [*(kind for kind in KINDS if kind in present), *sorted(present - KINDS.keys())]

    @property
    def problem_groups(self) -> list[str]:
        """The suite's groups of problems; empty if it has none."""
        return list(dict.fromkeys(problem.group for problem in self.problems if problem.group))

    @property
    def subsets(self) -> list[str]:
        """The groups and the kinds, each of which has standings of its own."""
        return [*self.problem_groups, *self.kinds]

    @property
    def tracks(self) -> list[str]:
        return [track for track in TRACKS if any(entry.track == track for entry in self.entries)]

    @property
    def wins_ignore_other_tracks(self) -> bool:
        """Whether wins are counted in each track alone, as a suite without groups fixed them."""
        return bool(self.suite) and not self.problem_groups

    def problems_of(self, kind: str) -> list[BoardProblem]:
        """Return all problems, or those of one kind or group."""
        return [problem for problem in self.problems if kind in (ALL, problem.kind, problem.group)]

    def counted_problems(self, kind: str = ALL) -> list[list[BoardProblem]]:
        """Return `problems_of`, with the values of each swept problem gathered."""
        return grouped(self.problems_of(kind), lambda p: (p.base or p.name, p.sampling))

    def mean_digits(self, entry: BoardEntry, kind: str = ALL) -> float:
        return self._mean(entry.counted_digits, kind)

    def _mean(self, digits: Callable[[CountedProblem], float], kind: str) -> float:
        """Return the mean over the problems; for all of a suite with groups, over the groups."""
        if kind == ALL and self.problem_groups:
            return fmean(self._mean(digits, group) for group in self.problem_groups)
        return fmean(map(digits, self.counted_problems(kind)))

    def standings(self, track: str, kind: str = ALL) -> list[Standing]:
        """Rank the entries of a track by their mean digits on some of the problems, best first."""
        problems = self.counted_problems(kind)
        in_track = [entry for entry in self.entries if entry.track == track]
        means = {entry: self.mean_digits(entry, kind) for entry in in_track}
        to_win = [self._digits_to_win(in_track, counted) for counted in problems]
        return [
            Standing(
                entry,
                kind,
                rank=1 + sum(round(mean, 2) > round(means[entry], 2) for mean in means.values()),
                digits=means[entry],
                taken=sum(any(map(entry.points, counted)) for counted in problems),
                problems=len(problems),
                wins=sum(
                    0 < entry.counted_digits(counted) >= least
                    for counted, least in zip(problems, to_win, strict=True)
                ),
                solved=sum(entry.counted_digits(counted) >= SOLVED_DIGITS for counted in problems),
                wrong=sum(any(entry.score(p).wrong for p in counted) for counted in problems),
                false_alarms=sum(
                    any(entry.score(p).is_false_alarm for p in counted) for counted in problems
                ),
                digits_in_time=self._mean(entry.digits_in_time, kind) if entry.has_times else None,
            )
            for entry in sorted(in_track, key=lambda entry: (-means[entry], entry.name))
        ]

    def _digits_to_win(self, in_track: Sequence[BoardEntry], counted: CountedProblem) -> float:
        """The most digits of the methods given the same input or less; infinite with no rival."""
        rivals = list(in_track)
        if not self.wins_ignore_other_tracks:
            if len(rivals) < 2:
                return math.inf
            rivals += [e for e in self.entries if e.track in LESSER_TRACKS[in_track[0].track]]
        return max((entry.counted_digits(counted) for entry in rivals), default=0.0) - _TIE_DIGITS

    def with_lesser_tracks(self, track: str, kind: str = ALL) -> list[Standing]:
        """Return the standings of a track and of those that were given less, best first."""
        found = [s for t in (track, *LESSER_TRACKS[track]) for s in self.standings(t, kind)]
        return sorted(found, key=lambda standing: -standing.digits)

    @property
    def ordered(self) -> list[BoardEntry]:
        """All entries, by track and then by rank."""
        return [standing.entry for track in self.tracks for standing in self.standings(track)]


def build_boards(
    groups: Sequence[ComparisonGroup], suites: Mapping[str, Sequence[SuiteCase]]
) -> list[Board]:
    """Build a leaderboard for each suite, then those of the other problems with a known answer.

    `suites` maps each suite's name to its cases, as `about.json` lists them.
    """
    names = {group.records[0]["suite"] for group in groups}
    found: list[Board] = []
    for suite in sorted(names, key=lambda name: (name is None, name)):
        own = [g for g in groups if g.records[0]["suite"] == suite and g.reference == "exact"]
        if suite in suites:  # without its list, no standard score is known
            boards = [_suite_board(suite, suites[suite], own)]
        else:
            boards = _study_boards(own)
        for board in boards:
            if any(entry.answered for entry in board.entries):
                earlier = sum(other.suite == board.suite for other in found)
                found.append(replace(board, number=earlier + 1))
    return found


def _suite_board(
    suite: str, cases: Sequence[SuiteCase], groups: Sequence[ComparisonGroup]
) -> Board:
    problems = list(_suite_problems(cases))
    places = {(problem.name, problem.sampling): problem for problem in problems}
    by_problem = {places[key]: g for g in groups if (key := (g.problem, g.sampling)) in places}
    return Board(suite, problems, _entries(by_problem, problems, sweeps=True), by_problem)


def _study_boards(groups: Sequence[ComparisonGroup]) -> list[Board]:
    """Rank each set of entries that share a problem, on all the problems that they share.

    The largest set comes first. An entry is listed alone only if it shares no problem.
    """
    by_problem = {
        BoardProblem(g.problem, g.sampling, g.records[0]["kind"], base=g.base_problem): g
        for g in groups
    }
    entries = _entries(by_problem, list(by_problem), sweeps=False)
    sets = dict.fromkeys(tuple(e for e in entries if p in e.results) for p in by_problem)
    compared = {entry for members in sets if len(members) > 1 for entry in members}
    boards = []
    for members in sorted(sets, key=len, reverse=True):
        if len(members) > 1 or not compared.issuperset(members):
            shared = {p: g for p, g in by_problem.items() if all(p in e.results for e in members)}
            own = [replace(e, results={p: e.results[p] for p in shared}) for e in members]
            is_partial = any(e not in members or len(e.results) > len(shared) for e in entries)
            boards.append(Board(None, list(shared), own, shared, is_partial=is_partial))
    return boards


def _suite_problems(cases: Sequence[SuiteCase]) -> Iterator[BoardProblem]:
    for own in grouped(cases, itemgetter("problem", "sampling", "kind")):
        errors: dict[SizeAndSeed, float] = {
            (case["size"], case["seed"]): case.get("guess_error", 0.0) for case in own
        }
        name, sampling, kind = itemgetter("problem", "sampling", "kind")(own[0])
        yield BoardProblem(name, sampling, kind, frozenset(errors), own[0].get("group", ""), errors)


def _entries(
    by_problem: Mapping[BoardProblem, ComparisonGroup],
    problems: Sequence[BoardProblem],
    sweeps: bool,
) -> list[BoardEntry]:
    """Make an entry of each setting. The settings of a sweep are included only with `sweeps`."""
    settings: dict[tuple[str, str], dict[BoardProblem, Series]] = {}
    for problem, group in by_problem.items():
        for series in group.series:
            if series.swept and not sweeps:
                continue
            for setting in series.swept or [series]:
                key = setting.method, json.dumps(setting.attempts[0].overrides, sort_keys=True)
                settings.setdefault(key, {})[problem] = setting
    labels = {key: next(iter(results.values())).label for key, results in settings.items()}
    repeats, entries = Counter(labels.values()), []
    for (method, overrides), results in settings.items():
        name = labels[method, overrides]
        if repeats[name] > 1:  # a variant that means one thing here and another there
            name = f"{plain(method)} ({settings_text(json.loads(overrides)) or 'defaults'})"
        current = _newest_code(results)
        ran = {(p, r["size"], r["seed"]) for p, s in current.items() for r in s.records}
        missing = sum((problem, *case) not in ran for problem in problems for case in problem.cases)
        entries.append(BoardEntry(name, method, current, missing))
    return entries


def _newest_code(results: Mapping[BoardProblem, Series]) -> dict[BoardProblem, Series]:
    """Keep the results of the method's newest source code, counting shipped records as oldest.

    Otherwise a method could be edited to suit each problem in turn.
    """

    def source(record: Record) -> str | None:
        return (record["provenance"] or {}).get("source")

    records = [record for series in results.values() for record in series.records]
    last = max(records, key=lambda record: (not record.get("shipped"), record["finished"]))
    return {p: series for p, series in results.items() if source(series.records[0]) == source(last)}
