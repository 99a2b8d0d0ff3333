"""The problems that a study made from one, by sweeping one of its numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pdebench.report.analysis.groups import ComparisonGroup, grouped
from pdebench.report.analysis.method_series import Series, SeriesPoint
from pdebench.report.text import plain, slug


@dataclass(frozen=True, eq=False)
class SweepCurve:
    """One method's results at one size, by the value of the swept field.

    `series` has the method's series at every value, and `held` the other numbers that were set.
    `failed` says whether a cell of the method failed, at any value.
    """

    series: Sequence[Series]
    held: dict[str, float]
    points: dict[float, SeriesPoint]
    failed: bool


@dataclass(frozen=True, eq=False)
class ProblemSweep:
    """The groups of one problem and sampling in which the study set `field`."""

    field: str
    groups: Sequence[ComparisonGroup]

    @property
    def values(self) -> list[float]:
        return sorted({group.swept_values[self.field] for group in self.groups})

    @property
    def title(self) -> str:
        first = self.groups[0]
        problem = f"{plain(first.base_problem)}, {plain(first.sampling)} nodes"
        return f"{problem}: sweep over {plain(self.field)}"

    @property
    def file_stem(self) -> str:
        first = self.groups[0]
        return "--".join(map(slug, (first.base_problem, first.sampling, self.field)))

    def curves(self, chosen: Sequence[Series], every_size: bool = False) -> Iterator[SweepCurve]:
        """Yield a curve for each method among `chosen`, at each size or else at its largest."""
        owners = {series: group for group in self.groups for series in group.series}

        def held(series: Series) -> dict[str, float]:
            return {k: v for k, v in owners[series].swept_values.items() if k != self.field}

        def curve_key(series: Series) -> tuple[object, ...]:
            return series.label, *held(series).items()

        failing = {curve_key(series) for series in owners if series.failed}
        for alike in grouped(chosen, curve_key):
            results = [(owners[s].swept_values[self.field], p) for s in alike for p in s.points]
            by_size = grouped(sorted(results, key=lambda pair: pair[0]), lambda pair: pair[1].size)
            by_size.sort(key=lambda pairs: pairs[0][1].n)
            for pairs in by_size if every_size else by_size[-1:]:
                yield SweepCurve(alike, held(alike[0]), dict(pairs), curve_key(alike[0]) in failing)


def problem_sweeps(groups: Sequence[ComparisonGroup]) -> list[ProblemSweep]:
    """Return a sweep for each problem, sampling and field that takes several values."""
    sweeps = []
    for alike in grouped(groups, lambda group: (group.base_problem, group.sampling)):
        for field in sorted({field for group in alike for field in group.swept_values}):
            sweeps.append(ProblemSweep(field, [g for g in alike if field in g.swept_values]))
    return [sweep for sweep in sweeps if len(sweep.values) > 1]
