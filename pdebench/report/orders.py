"""The observed order of convergence, and the round-off floor below which it means nothing."""

import math
import sys
from collections.abc import Iterable
from statistics import linear_regression

from pdebench.records.store import Record
from pdebench.support.errors import InputError

# An order within this distance of zero is a plateau; one below that is divergence.
PLATEAU = 0.1

_LOWEST_FLOOR = 1e-11
_HIGHEST_FLOOR = 1e-9


def measured(record: Record, key: str) -> float | None:
    """The record's value if it is a finite number."""
    value = record.get(key)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def relative_floor(record: Record) -> float:
    """Machine epsilon / h^2, as a second-order operator amplifies it, kept in [1e-11, 1e-9]."""
    n, dim = record.get("n"), record.get("dim")
    amplified = sys.float_info.epsilon * n ** (2 / dim) if n and dim else 0.0
    return min(max(amplified, _LOWEST_FLOOR), _HIGHEST_FLOOR)


def round_off_floor(record: Record) -> float:
    """The maximum error up to which the cell is exact but for round-off."""
    return relative_floor(record) * (measured(record, "scale") or 1.0)


def observed_order(records: Iterable[Record]) -> float | None:
    """The signed least-squares slope of log `error_max` against log h, where h = n^(-1/dim).

    `records` are one method on one problem and sampling; each seed is a point of the fit. Cells
    at the round-off floor are left out. None unless two sizes remain; negative if the error grows.
    """
    usable = [record for record in records if _shows_order(record)]
    for key in ("method", "problem", "sampling"):
        if len({record.get(key) for record in usable}) > 1:
            raise InputError(f"an order is fitted to one {key}, but these records hold several")
    # Seeds of one size may differ by a few nodes, which is no refinement.
    sizes = {record.get("size") or record["n"] for record in usable}
    log_h = [-math.log(record["n"]) / record["dim"] for record in usable]
    if len(sizes) < 2 or len(set(log_h)) < 2:
        return None
    return linear_regression(log_h, [math.log(record["error_max"]) for record in usable]).slope


def _shows_order(record: Record) -> bool:
    if record.get("status", "ok") != "ok" or not record.get("n") or not record.get("dim"):
        return False
    return (measured(record, "error_max") or 0.0) > round_off_floor(record)
