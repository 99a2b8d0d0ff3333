"""One method's results over the sizes, and the track within which it is ranked.

A track is set by the inputs that a method received. `TRACKS` lists the tracks from the least
information to the most, each with the inputs that put a method in it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import pairwise
from statistics import median

from pdebench.measures.measure import StandardMeasure
from pdebench.method.contract import CURVED_MESHES
from pdebench.records.store import FAILURES, Record
from pdebench.report.analysis import orders
from pdebench.report.analysis.measures import ERROR_MAX, should_vanish
from pdebench.report.analysis.timing import marks_of
from pdebench.report.text import (
    MISSING,
    count_text,
    error_text,
    listed,
    plain,
    seconds_text,
    settings_text,
)
from pdebench.support.json_values import finite_value

TRACKS = {
    "points": (),
    "tangents": ("tangents",),
    "mesh": ("mesh",),
    "exact geometry": ("curvature", "chart", *CURVED_MESHES, "surface", "functions"),
}
#: For each track, those that were given less. Neither of tangents and a mesh holds the other.
LESSER_TRACKS = {
    "points": (),
    "tangents": ("points",),
    "mesh": ("points",),
    "exact geometry": ("points", "tangents", "mesh"),
}
TRACK_MARKS = dict(zip(TRACKS, ["", " [T]", " [M]", " [G]"], strict=True))
TRACK_INPUTS = dict(
    zip(TRACKS, ["points", "tangents", "a mesh", "the exact geometry"], strict=True)
)
#: A smaller size is pointed out if it beats the largest by this factor; a lower one flags noise.
BETTER_FACTOR = 2.0


def track_of(given: Iterable[str]) -> str:
    """Return the track of a method that was given these inputs.

    Inputs from two tracks count as the exact geometry.
    """
    items = set(given)
    found = [name for name, needs in TRACKS.items() if items & set(needs)]
    return "exact geometry" if len(found) > 1 else next(iter(found), "points")


class Tuning(Enum):
    """How a series' parameters were set."""

    DEFAULT = "default parameters"
    FIXED = "fixed parameters"
    TUNED = "tuned on the reference"


@dataclass(frozen=True, eq=False)
class SeriesPoint:
    """The records of one setting at one size.

    Errors and times are medians over the seeds that succeeded.
    """

    records: Sequence[Record]

    @cached_property
    def successes(self) -> list[Record]:
        return [record for record in self.records if record["status"] == "ok"]

    def values(self, key: str) -> list[float]:
        """Return the finite values of `key` among the successful seeds."""
        found = (finite_value(record, key) for record in self.successes)
        return [value for value in found if value is not None]

    def spread(self, key: str) -> list[float]:
        """Return `values`, with every draw of a random method in place of its median draw."""
        found = []
        for record in self.successes:
            draws = [finite_value(draw, key) for draw in record.get("draws") or ()]
            found += draws if any(draws) else [finite_value(record, key)]
        return [value for value in found if value is not None]

    def median(self, key: str) -> float | None:
        values = self.values(key)
        return median(values) if values else None

    @property
    def size(self) -> int | None:
        """The size that was asked for, from which the node count `n` may differ."""
        return self.records[0]["size"]

    @cached_property
    def n(self) -> int:
        return round(self.median("n") or self.records[0]["n"] or self.size or 0)

    @cached_property
    def unknowns(self) -> int:
        return round(self.median("dofs") or self.n)

    @property
    def unknowns_per_node(self) -> float:
        return self.unknowns / self.n if self.n else 1.0

    @property
    def has_growing_modes(self) -> bool:
        return any(self.values("wrong_signed"))

    @cached_property
    def error(self) -> float | None:
        return self.median("error_max")

    @cached_property
    def seconds(self) -> float | None:
        return self.median("seconds")

    @property
    def time_mark(self) -> str:
        """The marks that say why the time cannot be ranked; empty if it can."""
        return marks_of(self.successes)

    @property
    def time_text(self) -> str:
        return MISSING if self.seconds is None else seconds_text(self.seconds) + self.time_mark

    @property
    def overrides(self) -> dict[str, object]:
        return self.records[0]["overrides"]

    @property
    def failed(self) -> bool:
        return any(record["status"] in FAILURES for record in self.records)

    @property
    def at_floor(self) -> bool:
        """Whether the error is below round-off or the reference's accuracy."""
        return self.error is not None and self.error <= orders.error_floor(self.successes[0])

    @property
    def warned(self) -> bool:
        return any(record["warnings"] for record in self.successes)

    def is_recovered(self, measure: StandardMeasure) -> bool:
        """Return whether the measure is of the shared fit's gradient, not of the method's."""
        recovered = any(record.get("gradient") == "recovered" for record in self.successes)
        return recovered and measure.uses_gradient and bool(self.values(measure.name))

    def is_count(self, measure: StandardMeasure) -> bool:
        return all(isinstance(record.get(measure.name), int) for record in self.successes)

    def text(self, key: str = "error_max") -> str:
        """Format an error, or the reference's accuracy as a bound if the error is below it."""
        value, first = self.median(key), self.successes[0]
        bound = orders.accuracy(first) / (orders.scale_of(first) if key == "error_l2" else 1)
        return f"<{bound:.0e}" if value is not None and value < bound else error_text(value)

    def measure_text(self, measure: StandardMeasure) -> str:
        """Format the median of a measure. One that is a count in every seed has no decimals."""
        if measure.text:
            return measure.text(self.successes) or MISSING
        return (count_text if self.is_count(measure) else error_text)(self.median(measure.name))


@dataclass(frozen=True, eq=False)
class Series:
    """One method's results over the sizes.

    `attempts` includes the sizes that failed. A tuned series has the best setting at each size,
    and keeps a series for every setting of its sweep in `swept`.
    """

    method: str
    tuning: Tuning
    attempts: Sequence[SeriesPoint]
    swept: Sequence["Series"] = ()

    @cached_property
    def points(self) -> list[SeriesPoint]:
        """The sizes with a result, smallest first."""
        return sorted((point for point in self.attempts if point.successes), key=lambda p: p.n)

    @cached_property
    def records(self) -> list[Record]:
        return [record for point in self.attempts for record in point.records]

    @property
    def sweep_points(self) -> list[SeriesPoint]:
        """Every setting of the sweep at every size."""
        return [point for setting in self.swept for point in setting.attempts]

    @property
    def finest(self) -> SeriesPoint | None:
        """The largest size that ran.

        Tables report this size, since the error plays no part in choosing it.
        """
        return self.points[-1] if self.points else None

    @cached_property
    def better_coarse(self) -> SeriesPoint | None:
        """The most accurate size, if it beats the finest by more than `BETTER_FACTOR`."""
        last = self.finest
        if last is None or last.error is None or last.at_floor:
            return None
        best = min((p for p in self.points if p.error is not None), key=lambda p: p.error or 0)
        return best if BETTER_FACTOR * (best.error or 0) < last.error else None

    @cached_property
    def convergence(self) -> orders.Convergence:
        return orders.convergence(self.records)

    @property
    def order(self) -> float | None:
        return self.convergence.order

    @cached_property
    def rates(self) -> dict[SeriesPoint, str]:
        return self.rates_of(ERROR_MAX)

    def rates_of(self, measure: StandardMeasure) -> dict[SeriesPoint, str]:
        """Return the measure's rate at each size from the previous size, as text.

        A rate is only a lower bound, marked ">", if the error has reached the floor.
        """
        points = {id(record): point for point in self.points for record in point.successes}
        rates = {}
        for coarse, fine in pairwise(orders.errors_by_size(self.records, measure)):
            if not coarse.floored and id(fine.records[0]) in points:
                bound = ">" if fine.floored else ""
                rates[points[id(fine.records[0])]] = f"{bound}{orders.rate(coarse, fine):z.1f}"
        return rates

    @property
    def diverges(self) -> bool:
        return self.convergence.grows

    @property
    def order_text(self) -> str:
        """The fitted order with any qualification, or the reason that there is none."""
        return _order_text(self.convergence, is_error=True)

    def order_text_of(self, measure: StandardMeasure) -> str:
        """Return `order_text` for any measure; empty if it has no rate to fit.

        Only an error is said to stall or to diverge.
        """
        if measure.text or len(orders.errors_by_size(self.records, measure)) < 2:
            return ""
        return _order_text(orders.convergence(self.records, measure), should_vanish(measure))

    def has(self, measure: StandardMeasure) -> bool:
        return any(point.values(measure.name) for point in self.points)

    def is_recovered(self, measure: StandardMeasure) -> bool:
        return any(point.is_recovered(measure) for point in self.points)

    @property
    def failed(self) -> bool:
        return any(point.failed for point in self.attempts)

    @property
    def status(self) -> str:
        """The statuses of the cells, which are shown for a series without a result."""
        return listed(sorted(record["status"] for record in self.records))

    @property
    def is_reference(self) -> bool:
        """Whether this method's solution is the reference for the other methods."""
        firsts = (point.successes[0] for point in self.points)
        return any(record["reference"] == record.get("base", self.method) for record in firsts)

    @property
    def given(self) -> list[str]:
        """The inputs that the method received at any size."""
        cells = (cell for point in self.points for cell in point.successes)
        return list(dict.fromkeys(item for cell in cells for item in cell["given"] or ()))

    @property
    def track(self) -> str:
        """The track within which the series is ranked."""
        return track_of(self.given)

    @property
    def variant_text(self) -> str:
        """For a variant, which method and setting it is; otherwise empty."""
        first = self.records[0]
        if not first["variant"]:
            return ""
        return f"{plain(first['base'])} with {settings_text(first['overrides']) or 'its defaults'}"

    @property
    def label(self) -> str:
        """The method's name, and its parameters unless they are the defaults."""
        name = plain(self.method)
        if self.tuning is Tuning.FIXED:
            return f"{name} ({settings_text(self.attempts[0].overrides)})"
        return f"{name}, {self.tuning.value}" if self.tuning is Tuning.TUNED else name


def _order_text(fit: orders.Convergence, is_error: bool) -> str:
    if fit.order is None:
        return (fit.verdict or MISSING) + (", grows" if fit.grows else "")
    verdict = " diverges" if fit.grows else " stalls" if fit.order < orders.PLATEAU else ""
    extent = f" ({fit.fitted} of {fit.sizes} sizes)" if fit.fitted < fit.sizes else ""
    return f"{fit.order:z.2f}{verdict if is_error else ''}{extent}"
