"""One entry's correct digits on one problem.

A suite whose cases have groups measures the error against that of a guess, takes the median of the
seeds' digits, and scores eigenspaces too. Any other board measures it against max |u|.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median_low

from pdebench.kinds.builtin import recorded_kind
from pdebench.records.store import Record
from pdebench.report.analysis.method_series import SeriesPoint
from pdebench.report.analysis.orders import accuracy, scale_of
from pdebench.report.analysis.timing import whole_seconds

#: Beyond this, round-off decides, and differs from machine to machine.
MOST_DIGITS = 10
#: The cap in a suite with groups, so that a few problems solved to round-off do not decide a mean.
MOST_GROUPED_DIGITS = 8
#: A problem is solved from this many digits on, and an answer is wrong below that many.
SOLVED_DIGITS, WRONG_DIGITS = 2, 1
#: A warning about an answer with this many digits is a false alarm.
FALSE_ALARM_DIGITS = 3

SizeAndSeed = tuple[int | None, int]


@dataclass(frozen=True)
class BoardProblem:
    """One problem of a leaderboard.

    For a suite, `cases` holds the (size, seed) pairs to be run. If the suite has groups, `group`
    names the problem's, and `guess_errors` has the least error of a guess in each case.
    `base` names the problem that a study changed into this one, by setting some of its numbers.
    """

    name: str
    sampling: str
    kind: str
    cases: frozenset[SizeAndSeed] = frozenset()
    group: str = ""
    guess_errors: Mapping[SizeAndSeed, float] = field(default_factory=dict, compare=False)
    base: str = ""

    @property
    def most_digits(self) -> int:
        return MOST_GROUPED_DIGITS if self.group else MOST_DIGITS

    def scale(self, record: Record) -> float:
        """Return the error that earns no digits in the record's case."""
        return self.guess_errors.get((record["size"], record["seed"])) or scale_of(record)


@dataclass(frozen=True)
class ProblemScore:
    """The digits that count, and whether the answer is wrong with no warning, or has a warning."""

    digits: float = 0.0
    wrong: bool = False
    warned: bool = False

    @property
    def is_false_alarm(self) -> bool:
        return self.warned and self.digits >= FALSE_ALARM_DIGITS

    @property
    def text(self) -> str:
        """The digits to one decimal. A wrong answer is not rounded up to a whole digit."""
        return f"{min(self.digits, WRONG_DIGITS - 0.1) if self.wrong else self.digits:.1f}"


def _digits(problem: BoardProblem, record: Record, error: float) -> float:
    """Return -log10(max(error, accuracy) / scale), from 0 to the problem's cap."""
    relative = max(error, accuracy(record)) / problem.scale(record)
    return max(0.0, -math.log10(max(relative, 10.0**-problem.most_digits)))


def _seed_digits(problem: BoardProblem, record: Record | None) -> float:
    """Return the digits of one record in a suite with groups, which are 0 without an answer."""
    if record is None or record["status"] != "ok":
        return 0.0
    error = recorded_kind(problem.kind)._scored_error(record)
    return 0.0 if error is None else _digits(problem, record, error)


def digits_at(problem: BoardProblem, point: SeriesPoint) -> float:
    """Return the digits at one size."""
    if problem.group:
        return median_low(_seed_digits(problem, record) for record in point.records)
    return 0.0 if point.error is None else _digits(problem, point.successes[0], point.error)


def problem_score(problem: BoardProblem, points: Sequence[SeriesPoint]) -> ProblemScore:
    """Score the largest of the sizes that have an error, which are given smallest first.

    With groups, a seed that was declined or failed there is replaced by the answer at the size
    before, as the whole size would be. Otherwise leaving out a hard seed would raise the median.
    """
    if not points:
        return ProblemScore()
    last = points[-1]
    if not problem.group:
        digits = digits_at(problem, last)
        return ProblemScore(digits, digits < WRONG_DIGITS and not last.warned, last.warned)
    smaller = points[-2].successes[0] if len(points) > 1 else None
    answers = [record if record["status"] == "ok" else smaller for record in last.records]
    each = [_seed_digits(problem, record) for record in answers]
    silent = sum(
        record is not None and digits < WRONG_DIGITS and not record["warnings"]
        for record, digits in zip(answers, each, strict=True)
    )
    warned = sum(record is not None and bool(record["warnings"]) for record in answers)
    return ProblemScore(median_low(each), 2 * silent >= len(answers), 2 * warned > len(answers))


def within(seconds: float, points: Sequence[SeriesPoint]) -> list[SeriesPoint]:
    """Return the sizes as if each cell that took longer, with its untimed work, had timed out."""

    def limited(record: Record) -> Record:
        taken = whole_seconds(record)
        return record if taken is not None and taken <= seconds else record | {"status": "timeout"}

    each = (SeriesPoint(list(map(limited, point.records))) for point in points)
    return [point for point in each if point.error is not None]
