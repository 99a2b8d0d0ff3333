"""Tuning on the reference: sweeps through the runner, each around the best cell of those before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdebench import Study
from pdebench_paper.job import Record, Run, best, select


@dataclass(frozen=True)
class Search:
    """A study of one method, problem (by name) and size, and the ranges of its free parameters."""

    study: Study
    ranges: Mapping[str, tuple[float, float]]

    def among(self, records: list[Record]) -> list[Record]:
        (method,), (problem,), (size,) = self.study.methods, self.study.problems, self.study.sizes
        return select(records, method=method, problem=problem, size=size)

    def sweep(self, points: int) -> Study:
        """Geometric steps, rounded so that a value met again is the same cell."""
        settings = {
            f"{self.study.methods[0]}.{name}": [
                float(f"{value:.8g}") for value in np.geomspace(*ends, points)
            ]
            for name, ends in self.ranges.items()
        }
        return replace(self.study, settings={**self.study.settings, **settings})

    def narrowed(self, record: Record, share: float) -> "Search":
        """Within `share` of each range, on a log scale, to either side of the record's value."""
        ranges = {}
        for name, (low, high) in self.ranges.items():
            value, step = record["params"][name], (high / low) ** share
            ranges[name] = (max(value / step, low), min(value * step, high))
        return replace(self, ranges=ranges)

    def at_limit(self, record: Record) -> bool:
        """Whether a wider range might have done better than this cell."""
        return any(
            np.isclose(record["params"][name], ends, rtol=1e-6, atol=0).any()
            for name, ends in self.ranges.items()
        )


def tune(
    run: Run, searches: Sequence[Search], points: int, rounds: int, beside: Sequence[Study] = ()
) -> list[Record]:
    """Every cell tried, with those of the studies `beside`, which share the first round's worker.

    A round has `points` values of each parameter, and spans two steps of the round before.
    """
    records = run(Study(parts=[*beside, *(search.sweep(points) for search in searches)]))
    for done in range(1, rounds):
        share = (2 / (points - 1)) ** done / 2
        narrower = [search.narrowed(best(search.among(records)), share) for search in searches]
        records = records + run(Study(parts=[search.sweep(points) for search in narrower]))
    return records
