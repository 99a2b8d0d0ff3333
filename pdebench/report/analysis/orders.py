"""Observed orders of convergence, and the floor below which an error means nothing."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import dropwhile, pairwise, takewhile
from statistics import linear_regression, median

from pdebench.measures.measure import StandardMeasure
from pdebench.records.store import Record
from pdebench.report.analysis.measures import ERROR_MAX, is_norm, should_vanish
from pdebench.report.analysis.versions import one_version
from pdebench.support.errors import InputError
from pdebench.support.json_values import finite_value

#: An order within this distance of zero is a plateau, and a lower one is divergence.
PLATEAU = 0.1
#: A size with a larger relative error approximates nothing, and would distort the fit.
_UNRESOLVED_ERROR = 0.5
#: A higher rate is taken for a transient or for spectral convergence, and not for an order.
HIGHEST_ORDER = 12.0
#: A wider band fits more sizes, which averages out noise but lets in pre-asymptotic rates.
_RATE_BAND = 0.75
#: Spectral rates grow by this factor, from the first bound past the second; less admits noise.
_RATE_GROWTH, _FIRST_RATE, _LAST_RATE = 1.15, 3, 8
#: Bounds on the relative round-off: a lower floor fits noise, and a higher one hides convergence.
_LOWEST_FLOOR, _HIGHEST_FLOOR = 1e-11, 1e-9


def scale_of(record: Record) -> float:
    """Return the reference's largest magnitude, or 1 if that is zero or unknown."""
    return finite_value(record, "scale") or 1.0


def round_off_floor(record: Record) -> float:
    """Return the maximum error that round-off alone could cause.

    A second-order operator on K unknowns amplifies round-off to eps K^(2/dim). That value is
    clipped to [1e-11, 1e-9] and multiplied by the reference's scale.
    """
    count, dim = max(record.get("n") or 0, record.get("dofs") or 0), record.get("dim")
    amplified = sys.float_info.epsilon * count ** (2 / dim) if dim else 0.0
    return min(max(amplified, _LOWEST_FLOOR), _HIGHEST_FLOOR) * scale_of(record)


def accuracy(record: Record) -> float:
    """Return the bound on the reference's own error, which is zero for a formula."""
    return finite_value(record, "accuracy") or 0.0


def error_floor(record: Record) -> float:
    """Return the maximum error below which a result cannot be told from an exact one."""
    return max(round_off_floor(record), accuracy(record))


def measure_floor(record: Record, measure: StandardMeasure) -> float:
    """Return `error_floor` for any measure. It is zero for one that is no error.

    The reference's accuracy bounds only the error of the solution itself.
    """
    if not should_vanish(measure):
        return 0.0
    floor = error_floor(record) if measure.name.startswith("error") else round_off_floor(record)
    return max(floor / (scale_of(record) if measure.is_relative else 1), measure.resolution)


@dataclass(frozen=True)
class SizeError:
    """The median error of one size's seeds.

    An error below the floor is raised to the floor and is `floored`. An error comparable to the
    solution itself is `unresolved`.
    """

    log_h: float
    error: float
    floored: bool
    unresolved: bool
    records: Sequence[Record]


@dataclass(frozen=True)
class Convergence:
    """An `order` fitted to the finest `fitted` of `sizes` sizes, or a `verdict` on why there is
    none. `grows` says whether the error rises at the finest sizes, with an order or without.
    """

    order: float | None = None
    verdict: str = ""
    fitted: int = 0
    sizes: int = 0
    grows: bool = False


def rate(coarse: SizeError, fine: SizeError) -> float:
    """Return the slope of log error against log h, which is a lower bound if `fine` is floored."""
    return math.log(coarse.error / fine.error) / (coarse.log_h - fine.log_h)


def errors_by_size(
    records: Iterable[Record], measure: StandardMeasure = ERROR_MAX
) -> list[SizeError]:
    """Return each size's value of the measure, coarsest first; none unless all have a logarithm.

    Records are grouped by the size that was asked for, since seeds may differ by a few nodes.
    """
    groups: dict[object, list[Record]] = {}
    for record in records:
        ran = record.get("status", "ok") == "ok" and record.get("n") and record.get("dim")
        if ran and finite_value(record, measure.name) is not None:
            groups.setdefault(record.get("size") or record["n"], []).append(record)
    sizes = {}
    for seeds in groups.values():
        error = median(record[measure.name] for record in seeds)
        least = measure_floor(seeds[0], measure)
        if error < 0 or error == least == 0:
            return []
        scale = 1 if measure.is_relative else finite_value(seeds[0], "scale") or math.inf
        unresolved = is_norm(measure) and error > _UNRESOLVED_ERROR * scale
        log_h = median(-math.log(record["n"]) / record["dim"] for record in seeds)
        sizes[log_h] = SizeError(log_h, max(error, least), error <= least, unresolved, seeds)
    return [sizes[log_h] for log_h in sorted(sizes, reverse=True)]


def convergence(records: Iterable[Record], measure: StandardMeasure = ERROR_MAX) -> Convergence:
    """Fit the order to the finest sizes above the floor whose rates agree.

    The fit starts from the finest two sizes. A coarser size is added while abs(rate - p) <= 0.75
    + abs(p)/2, where p is the order fitted so far. Unresolved coarse sizes are skipped. If the
    very first rate disagrees, nothing confirms the slope of the last two sizes, and it is no order.
    """
    all_sizes = errors_by_size(records, measure)
    sizes = list(takewhile(lambda size: not size.floored, all_sizes))
    if len(sizes) < len(all_sizes) and not all_sizes[-1].floored:  # it has left the floor again
        sizes = all_sizes[max(i for i, size in enumerate(all_sizes) if size.floored) :]
    at_floor = all_sizes[len(sizes) :][:1] if all_sizes and all_sizes[-1].floored else []
    if not all(size.unresolved for size in sizes):
        sizes = list(dropwhile(lambda size: size.unresolved, sizes))
    rates = [rate(*pair) for pair in pairwise([*sizes, *at_floor])]
    if _is_superalgebraic(rates, bool(at_floor)):
        return Convergence(verdict="faster than algebraic")
    if len(sizes) < 2:
        if at_floor:
            last = at_floor[0].records[0]
            limited = measure.name.startswith("error") and accuracy(last) > round_off_floor(last)
            return Convergence(verdict="reference's accuracy" if limited else "round-off")
        return Convergence(verdict="too few sizes" if all_sizes else "")
    start = len(sizes) - 2
    order = _slope(sizes[start:])
    while start and abs(rates[start - 1] - order) <= _RATE_BAND + abs(order) / 2:
        start -= 1
        order = _slope(sizes[start:])
    if order > HIGHEST_ORDER:
        return Convergence(verdict="too few sizes")
    fitted, grows = len(sizes) - start, order <= -PLATEAU
    if fitted == 2 and (start or sizes[0].floored):
        return Convergence(verdict="unsettled", grows=grows)
    return Convergence(order, "", fitted, len(all_sizes), grows)


def _is_superalgebraic(rates: Sequence[float], at_floor: bool) -> bool:
    """Whether the rates are high and keep rising, or all exceed `HIGHEST_ORDER`.

    With `at_floor`, the last rate ends at the floor and is only a lower bound.
    """
    if at_floor and rates and min(rates[:-1] or rates) > HIGHEST_ORDER:
        return True
    exact = rates[: len(rates) - at_floor]
    if len(exact) < 2:
        return False
    rising = all(later > _RATE_GROWTH * earlier for earlier, later in pairwise(exact))
    steep = exact[0] > _FIRST_RATE and exact[-1] > _LAST_RATE
    return min(exact) > HIGHEST_ORDER or (rising and steep)


def _slope(sizes: Sequence[SizeError]) -> float:
    """Return the least-squares slope of log error against log h."""
    errors = [math.log(size.error) for size in sizes]
    return linear_regression([size.log_h for size in sizes], errors).slope


def observed_order(records: Iterable[Record]) -> float | None:
    """Fit a method's order of convergence to its records.

    The order is the least-squares slope p in::

        log(error_max) = p log(h) + c,    h = n^(-1/dim)

    The fit starts from the two finest sizes whose errors are above round-off and the reference's
    accuracy. A coarser size is added while its rate to the next size satisfies
    ``abs(rate - p) <= 0.75 + abs(p)/2``. Coarse sizes whose error exceeds half the solution's
    magnitude are left out, as are records from older versions of the method or the problem.

    Parameters
    ----------
    records : iterable of dict
        Records of one method on one problem and sampling, as from `run` or `load_records`.
        The seeds of a size count by their median error, and unsuccessful cells are ignored.

    Returns
    -------
    float or None
        The order, which is negative if the error grows. None if fewer than two sizes remain,
        if the last two rates disagree, if the convergence is faster than algebraic, or if the
        fitted order is above 12.

    Raises
    ------
    InputError
        If the records hold several methods, problems or samplings.

    Examples
    --------
    >>> import pdebench
    >>> records = [{"n": n, "dim": 2, "error_max": 1 / n} for n in (400, 1600, 6400)]
    >>> round(pdebench.observed_order(records), 6)
    2.0
    """
    usable = [record for size in errors_by_size(records) for record in size.records]
    for key in ("method", "problem", "sampling"):
        if len({record.get(key) for record in usable}) > 1:
            raise InputError(f"an order is fitted to one {key}, but these records hold several")
    return convergence(one_version(usable)[0]).order
