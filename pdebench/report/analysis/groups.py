"""Records arranged for a fair comparison. Every table and figure reads this arrangement.

A `ComparisonGroup` (one problem, sampling and reference) holds `Series` (a method, and how its
parameters were set), which hold `SeriesPoint` objects (one size, over its seeds).
"""

import json
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import Any, TypeVar

from pdebench.kinds.base import BaseProblem
from pdebench.kinds.builtin import recorded_kind
from pdebench.measures.measure import StandardMeasure
from pdebench.records.seeds import with_seeds_pooled
from pdebench.records.store import Record, newest, with_defaults
from pdebench.report.analysis.measures import is_norm, measures_of
from pdebench.report.analysis.method_series import TRACKS, Series, SeriesPoint, Tuning
from pdebench.report.analysis.timing import with_time_marks
from pdebench.report.analysis.versions import one_version
from pdebench.report.text import plain, slug

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class ComparisonGroup:
    """The series that share a problem, a sampling and a reference, and so may be compared.

    `reference` is "exact", the name of the reference method, or None. `left_out` holds the
    records of other versions, each with the reason. `qualifier` is the suite's name, if the
    report also has records from outside that suite.
    """

    problem: str
    sampling: str
    reference: str | None
    series: Sequence[Series]
    records: Sequence[Record]
    left_out: Sequence[tuple[Record, str]] = ()
    qualifier: str = ""

    @property
    def word(self) -> str:
        """The word "error", or "difference" if the reference is another method's solution."""
        return "error" if self.reference in ("exact", None) else "difference"

    @property
    def title(self) -> str:
        title = f"{plain(self.problem)}, {plain(self.sampling)} nodes"
        title += f" of {plain(self.qualifier)}" if self.qualifier else ""
        if self.reference is None:
            return f"{title}: no reference{'' if self.kind._value_list else ', times only'}"
        if self.reference == "exact":
            return title
        return f"{title}: difference from {plain(self.reference)}"

    @property
    def file_stem(self) -> str:
        """The stem of file names: PROBLEM--SAMPLING, then any suite and inexact reference."""
        parts = [slug(part) for part in (self.problem, self.sampling)]
        if self.qualifier:
            parts.append(slug(self.qualifier))
        if self.reference != "exact":
            parts.append("times" if self.reference is None else f"vs-{slug(self.reference)}")
        return "--".join(parts)

    @property
    def base_problem(self) -> str:
        """The problem's name without the values that a study set."""
        return _swept(self.records[0])["problem"]

    @property
    def swept_values(self) -> dict[str, float]:
        """The numbers of the problem that a study set, by the name of their field."""
        return _swept(self.records[0])["values"]

    @property
    def kind(self) -> type[BaseProblem]:
        return recorded_kind(self.records[0]["kind"])

    @cached_property
    def measures(self) -> dict[str, StandardMeasure]:
        """The measures that the records may hold, by name."""
        return measures_of(self.records)

    @cached_property
    def column_measures(self) -> list[StandardMeasure]:
        """The measures beside the two norms that tables show, as far as any record has them."""
        return [m for m in self.measures.values() if m.has_column and self.having(m)]

    def having(self, measure: StandardMeasure) -> list[Series]:
        """Return the series that have values of the measure to compare."""
        return [s for s in (self.ranked if is_norm(measure) else self.series) if s.has(measure)]

    @cached_property
    def ranked(self) -> list[Series]:
        """The series that have errors to compare."""
        scored = [s for s in self.series if s.finest and s.finest.error is not None]
        return [series for series in scored if not series.is_reference]

    @cached_property
    def fronts(self) -> dict[str, list[SeriesPoint]]:
        """The Pareto front in time and error of each track that has two comparable series.

        Tuned points are excluded, because their time omits the search. So are points with a
        failed seed or a marked time.
        """
        fronts: dict[str, list[SeriesPoint]] = {}
        for track in TRACKS:
            untuned = [s for s in self.ranked if s.tuning is not Tuning.TUNED and s.track == track]
            comparable = [s for s in untuned if not all(p.time_mark for p in s.points)]
            if len(comparable) < 2:
                continue
            points = [p for s in comparable for p in s.points if not p.time_mark]
            timed = [p for p in points if p.seconds and p.error is not None and not p.failed]
            for point in sorted(timed, key=lambda p: (p.seconds, p.error)):
                front = fronts.setdefault(track, [])
                if not front or (point.error or 0.0) < (front[-1].error or 0.0):
                    front.append(point)
        return fronts

    @property
    def pareto_front(self) -> list[SeriesPoint]:
        return [point for front in self.fronts.values() for point in front]


def comparison_groups(records: Iterable[Record]) -> list[ComparisonGroup]:
    """Each cell's newest record, groups by problem and sampling, in alphabetical order."""
    cells = with_time_marks([_named_by_variant(r) for r in newest(map(with_defaults, records))])
    cells.sort(key=_sort_key)
    mixed = len({record["suite"] for record in cells}) > 1
    return [
        replace(group, qualifier=same[0]["suite"] or "") if mixed else group
        for same in grouped(cells, itemgetter("problem", "sampling", "suite"))
        for group in _split_by_reference(same)
    ]


def _swept(record: Record) -> dict[str, Any]:
    return record.get("swept") or {"problem": record["problem"], "values": {}}


def _sort_key(record: Record) -> tuple:
    """Sort by name, and the problems of a sweep by their values."""
    swept = _swept(record)
    problem = swept["problem"], sorted(swept["values"].items()), record["problem"]
    return problem, record["sampling"], record["suite"] or "", record["method"], record["size"] or 0


def _named_by_variant(record: Record) -> Record:
    """Report a variant under its own name, keeping the name of its method in `base`."""
    if not record["variant"]:
        return record
    return record | {"method": record["variant"], "base": record["method"]}


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """Partition the items by `key`, in order of first appearance."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def best_setting(points: Iterable[SeriesPoint]) -> SeriesPoint | None:
    """Return the point with the least median error among those with the most successful seeds."""
    scored = [point for point in points if point.error is not None]
    return min(scored, key=lambda point: (-len(point.successes), point.error), default=None)


def _split_by_reference(records: list[Record]) -> Iterable[ComparisonGroup]:
    """Make a group for each reference.

    A cell that did not run may not know its reference, and then joins the first group.
    """
    known = [r["reference"] for r in records if r["status"] == "ok"] or [records[0]["reference"]]

    def reference(record: Record) -> str | None:
        return record["reference"] if record["reference"] in known else known[0]

    for same_reference in grouped(records, reference):
        cells, left_out = one_version(same_reference)
        series = [s for own in grouped(cells, lambda r: r["method"]) for s in _method_series(own)]
        series.sort(key=lambda one: list(Tuning).index(one.tuning))
        problem, sampling = cells[0]["problem"], cells[0]["sampling"]
        yield ComparisonGroup(problem, sampling, reference(cells[0]), series, cells, left_out)


def _method_series(records: list[Record]) -> list[Series]:
    """Split one method's records into default, fixed and tuned series.

    A sweep without errors has no best setting, so each of its settings stays a fixed series.
    Settings that differ only in a seed are one setting.
    """
    method, records = records[0]["method"], with_seeds_pooled(records)
    settings = [
        Series(method, Tuning.FIXED if cells[0]["overrides"] else Tuning.DEFAULT, _points(cells))
        for cells in grouped(records, lambda r: json.dumps(r["overrides"], sort_keys=True))
    ]
    if records[0]["variant"] and len(settings) == 1:
        return [Series(method, Tuning.DEFAULT, settings[0].attempts)]
    fixed = [series for series in settings if series.tuning is Tuning.FIXED]
    unscored = any(s.is_reference or (s.finest and s.finest.error is None) for s in fixed)
    if len(fixed) < 2 or unscored:
        return settings
    return [s for s in settings if s.tuning is Tuning.DEFAULT] + [_tuned_series(fixed)]


def _points(records: list[Record]) -> list[SeriesPoint]:
    return [SeriesPoint(cells) for cells in grouped(records, lambda record: record["size"])]


def _tuned_series(settings: list[Series]) -> Series:
    """Take the best setting at each size.

    A size at which no setting worked keeps all its records.
    """
    every = (point for series in settings for point in series.attempts)
    attempts = [
        best_setting(points) or SeriesPoint([r for point in points for r in point.records])
        for points in grouped(every, lambda point: point.size)
    ]
    return Series(settings[0].method, Tuning.TUNED, attempts, settings)
