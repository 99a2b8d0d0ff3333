"""Finding the problem, methods and measures that were asked for among a run's records."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pdebench.measures.measure import StandardMeasure
from pdebench.records.metadata import load_with_baselines
from pdebench.records.store import Record, with_defaults
from pdebench.report.analysis.groups import ComparisonGroup, comparison_groups
from pdebench.report.analysis.measures import NORMS, is_norm
from pdebench.report.analysis.method_series import Series
from pdebench.report.analysis.problem_sweeps import ProblemSweep, problem_sweeps
from pdebench.report.text import listed
from pdebench.support.errors import InputError, unknown

Source = str | Path | Iterable[Record]

#: The costs in a record, which can be shown like measures.
_COSTS = {
    name: StandardMeasure(name, lambda _: None, label)
    for name, label in {"seconds": "time (s)", "dofs": "unknowns"}.items()
}


def split_names(given: str | Iterable[str]) -> list[str]:
    """Return the distinct names in one or several comma-separated lists."""
    lists = [given] if isinstance(given, str) else given
    return list(dict.fromkeys(name.strip() for names in lists for name in names.split(",")))


@dataclass(frozen=True, eq=False)
class Selection:
    """The groups of one problem, with those of its swept values, and what was asked of them.

    Empty `methods` or `sizes` stand for all.
    """

    problem: str
    groups: Sequence[ComparisonGroup]
    methods: Sequence[str]
    sizes: Sequence[int]

    def group(self) -> ComparisonGroup:
        """Return the problem's group that has the most of the methods, and warn of a choice."""
        found = [group for group in self.groups if group.problem == self.problem]
        if not found:
            names = listed(repr(group.problem) for group in self.groups)
            fields = listed(f"--x {sweep.field}" for sweep in problem_sweeps(self.groups))
            plotting = f", or plot with {fields}" if fields else ""
            raise InputError(
                f"{self.problem} ran only with numbers set: name one of {names}{plotting}"
            )
        best = max(found, key=self._coverage)
        self._warn_of_choice(len(found), best.title)
        return best

    def sweep(self, name: str) -> ProblemSweep | None:
        """Return the sweep of the problem's number FIELD or PROBLEM.FIELD, if there is one."""
        field = name.removeprefix(f"{self.problem}.")
        found = [sweep for sweep in problem_sweeps(self.groups) if sweep.field == field]
        best = max(found, key=lambda sweep: max(map(self._coverage, sweep.groups)), default=None)
        self._warn_of_choice(len(found), best.title if best else "")
        return best

    def _coverage(self, group: ComparisonGroup) -> int:
        present = {series.method for series in group.ranked or group.series if series.points}
        return len(present & set(self.methods)) if self.methods else bool(group.ranked)

    def _warn_of_choice(self, count: int, title: str) -> None:
        if count > 1:
            message = f"{self.problem} has several sets of nodes here; this is {title}"
            warnings.warn(message, stacklevel=1)

    def measures(self, names: Sequence[str]) -> list[StandardMeasure]:
        """Return the measures of these names, or raise `InputError`."""
        known = _COSTS | {k: m for group in self.groups for k, m in group.measures.items()}
        for name in names:
            if NORMS.get(name, name) not in known:
                raise unknown(f"measure on {self.problem}", name, {*NORMS, *known})
        return [known[key] for key in dict.fromkeys(NORMS.get(name, name) for name in names)]

    def series(
        self, groups: Sequence[ComparisonGroup], measures: Sequence[StandardMeasure]
    ) -> list[Series]:
        """Return the chosen series that have any of the measures. Each measure must be in one."""
        having = {m: [s for group in groups for s in group.having(m)] for m in measures}
        what = " or ".join("error" if is_norm(m) else m.name for m in measures)
        chosen = self.among(groups, [s for found in having.values() for s in found], what)
        for measure, found in having.items():
            if not set(found) & set(chosen):
                hint = f"; run with --measure {measure.name}" if measure.costly else ""
                name = "error" if is_norm(measure) else measure.name
                raise InputError(f"no method has any {name} to show on {self.problem}{hint}")
        return chosen

    def among(
        self, groups: Sequence[ComparisonGroup], usable: Sequence[Series], what: str
    ) -> list[Series]:
        """Return the `usable` series of the methods in their order, or say why one has none."""
        every = [series for group in groups for series in group.series]
        kept = [series for series in every if series in usable]
        for name in self.methods:
            own = [series for series in every if series.method == name]
            if not own:
                raise unknown(f"method on {self.problem}", name, {s.method for s in every})
            if not set(own) & set(kept) and (kept or not any(s.points for s in own)):
                reason = own[0].records[0]["reason"] or f"it has no {what} to show"
                raise InputError(f"{name} has no result on {self.problem}: {reason}")
        return [s for name in self.methods for s in kept if s.method == name] or kept


def select(
    source: Source,
    problem: str,
    methods: str | Sequence[str] = (),
    sampling: str | None = None,
    sizes: Sequence[int] = (),
) -> Selection:
    """Gather the records of a problem, or raise `InputError` if none is as asked."""
    loaded = load_with_baselines(source) if isinstance(source, str | Path) else source
    records = list(map(with_defaults, loaded))
    names = [{r["problem"], (r.get("swept") or r)["problem"]} for r in records]
    own = [record for record, known in zip(records, names, strict=True) if problem in known]
    if not own:
        raise unknown("problem among these records", problem, set().union(*names))
    if sampling and sampling not in (samplings := {record["sampling"] for record in own}):
        raise unknown(f"sampling of {problem}", sampling, samplings)
    own = [record for record in own if sampling in (None, record["sampling"])]
    ran = sorted({record["size"] or 0 for record in own} - {0})
    if absent := set(sizes) - set(ran):
        raise InputError(f"{problem} did not run at size {min(absent)} (its sizes: {listed(ran)})")
    groups = comparison_groups(record for record in own if not sizes or record["size"] in sizes)
    asked = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    return Selection(problem, groups, asked, sizes)
