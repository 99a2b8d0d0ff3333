"""Records arranged for a fair comparison. Every table and figure reads this one arrangement.

A Contest (problem, sampling, reference) holds Series (a method and how its parameters were set),
which hold Points (one size, over its seeds).
"""

import json
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from statistics import median
from typing import Any

from pdebench.records.store import FAILURES, Record, complete, newest
from pdebench.report.orders import PLATEAU, measured, observed_order, round_off_floor
from pdebench.report.text import MISSING, listed, plain, settings_text


class Kind(Enum):
    """How a series' parameters were set."""

    DEFAULT = "default parameters"
    FIXED = "fixed parameters"
    TUNED = "tuned on the reference"


@dataclass(frozen=True, eq=False)
class Point:
    """One setting at one size. Its figures are medians over the seeds that succeeded."""

    records: Sequence[Record]

    @cached_property
    def successes(self) -> list[Record]:
        return [record for record in self.records if record["status"] == "ok"]

    def values(self, key: str) -> list[float]:
        found = (measured(record, key) for record in self.successes)
        return [value for value in found if value is not None]

    def median(self, key: str) -> float | None:
        values = self.values(key)
        return median(values) if values else None

    @cached_property
    def n(self) -> int:
        return round(self.median("n") or self.records[0]["n"] or self.records[0]["size"] or 0)

    @cached_property
    def error(self) -> float | None:
        return self.median("error_max")

    @cached_property
    def seconds(self) -> float | None:
        return self.median("seconds")

    @property
    def overrides(self) -> dict[str, Any]:
        return self.records[0]["overrides"]

    @property
    def failed(self) -> bool:
        return any(record["status"] in FAILURES for record in self.records)

    @property
    def at_floor(self) -> bool:
        return self.error is not None and self.error <= round_off_floor(self.successes[0])


@dataclass(frozen=True, eq=False)
class Series:
    """A method over the sizes. A tuned series keeps each setting of its sweep in `swept`."""

    method: str
    kind: Kind
    attempts: Sequence[Point]
    swept: Sequence["Series"] = ()

    @cached_property
    def points(self) -> list[Point]:
        """The sizes with a result, smallest first."""
        return sorted((point for point in self.attempts if point.successes), key=lambda p: p.n)

    @cached_property
    def records(self) -> list[Record]:
        return [record for point in self.attempts for record in point.records]

    @cached_property
    def best(self) -> Point | None:
        """The size with the smallest error, or the largest size where there are no errors."""
        scored = [point for point in self.points if point.error is not None]
        if not scored:
            return self.points[-1] if self.points else None
        return min(scored, key=lambda point: (point.failed, point.error))

    @cached_property
    def order(self) -> float | None:
        return observed_order(self.records)

    @property
    def diverges(self) -> bool:
        return self.order is not None and self.order <= -PLATEAU

    @property
    def order_text(self) -> str:
        if self.order is None:
            return "round-off" if any(point.at_floor for point in self.points) else MISSING
        verdict = " diverges" if self.diverges else " stalls" if self.order < PLATEAU else ""
        return f"{self.order:z.2f}{verdict}"

    @property
    def failed(self) -> bool:
        return any(point.failed for point in self.attempts)

    @property
    def status(self) -> str:
        """What became of a series that has no result."""
        return listed(sorted(record["status"] for record in self.records))

    @property
    def is_reference(self) -> bool:
        return any(point.successes[0]["reference"] == self.method for point in self.points)

    @property
    def given(self) -> list[str]:
        cells = (cell for point in self.points for cell in point.successes)
        return list(dict.fromkeys(item for cell in cells for item in cell["given"] or ()))

    @property
    def label(self) -> str:
        """The method's name, and its parameters unless they are the defaults."""
        name = plain(self.method)
        if self.kind is Kind.FIXED:
            return f"{name} ({settings_text(self.attempts[0].overrides)})"
        return f"{name}, {self.kind.value}" if self.kind is Kind.TUNED else name


@dataclass(frozen=True, eq=False)
class Contest:
    """The series that may be compared: one problem, one sampling, one reference."""

    problem: str
    sampling: str
    reference: str | None
    series: Sequence[Series]
    records: Sequence[Record]

    @property
    def measure(self) -> str:
        """Against another method's solution there is no error, only a difference."""
        return "error" if self.reference in ("exact", None) else "difference"

    @property
    def title(self) -> str:
        title = f"{plain(self.problem)}, {plain(self.sampling)} nodes"
        if self.reference is None:
            return f"{title}: no reference, times only"
        if self.reference == "exact":
            return title
        return f"{title}: difference from {plain(self.reference)}"

    @cached_property
    def ranked(self) -> list[Series]:
        """The series that have errors to compare."""
        scored = [s for s in self.series if s.best is not None and s.best.error is not None]
        return [series for series in scored if not series.is_reference]

    @cached_property
    def pareto_front(self) -> list[Point]:
        """The points that no other beats in both time and error, fastest first.

        Tuned points stay out, because their time leaves out the search, and so do failed seeds.
        """
        points = [p for s in self.ranked if s.kind is not Kind.TUNED for p in s.points]
        timed = [p for p in points if p.seconds and p.error is not None and not p.failed]
        front: list[Point] = []
        for point in sorted(timed, key=lambda p: (p.seconds, p.error)):
            if not front or (point.error or 0.0) < (front[-1].error or 0.0):
                front.append(point)
        return front


def contests(records: Iterable[Record]) -> list[Contest]:
    """Each cell's newest record, arranged by problem and sampling, in alphabetical order."""
    cells = newest(map(complete, records))
    cells.sort(key=lambda r: (r["problem"], r["sampling"], r["method"], r["size"] or 0))
    groups = grouped(cells, lambda record: (record["problem"], record["sampling"]))
    return [contest for group in groups for contest in _by_reference(group)]


def grouped(records: Iterable[Record], key: Callable[[Record], Hashable]) -> list[list[Record]]:
    groups: dict[Hashable, list[Record]] = {}
    for record in records:
        groups.setdefault(key(record), []).append(record)
    return list(groups.values())


def best_setting(points: Iterable[Point]) -> Point | None:
    """The smallest median error among the settings with the most successful seeds."""
    scored = [point for point in points if point.error is not None]
    return min(scored, key=lambda point: (-len(point.successes), point.error), default=None)


def _by_reference(records: list[Record]) -> Iterable[Contest]:
    """Split where references differ. A cell that did not run may not know its reference."""
    known = [r["reference"] for r in records if r["status"] == "ok"] or [records[0]["reference"]]

    def reference(record: Record) -> str | None:
        return record["reference"] if record["reference"] in known else known[0]

    for group in grouped(records, reference):
        series = [s for own in grouped(group, lambda r: r["method"]) for s in _series(own)]
        series.sort(key=lambda one: list(Kind).index(one.kind))
        first = group[0]
        yield Contest(first["problem"], first["sampling"], reference(first), series, group)


def _series(records: list[Record]) -> list[Series]:
    """One method's series. A sweep that has no errors has no best, so its settings stay apart."""
    method = records[0]["method"]
    settings = [
        Series(method, Kind.FIXED if group[0]["overrides"] else Kind.DEFAULT, _points(group))
        for group in grouped(records, lambda r: json.dumps(r["overrides"], sort_keys=True))
    ]
    fixed = [series for series in settings if series.kind is Kind.FIXED]
    unscored = any(s.is_reference or (s.best and s.best.error is None) for s in fixed)
    if len(fixed) < 2 or unscored:
        return settings
    return [*(series for series in settings if series.kind is Kind.DEFAULT), _tuned(fixed)]


def _points(records: list[Record]) -> list[Point]:
    return [Point(group) for group in grouped(records, lambda record: record["size"])]


def _tuned(settings: list[Series]) -> Series:
    """The best setting at each size. A size at which none worked keeps all of its records."""
    sizes: dict[int | None, list[Point]] = {}
    for point in (point for series in settings for point in series.attempts):
        sizes.setdefault(point.records[0]["size"], []).append(point)
    attempts = [
        best_setting(points) or Point([record for point in points for record in point.records])
        for points in sizes.values()
    ]
    return Series(settings[0].method, Kind.TUNED, attempts, settings)
