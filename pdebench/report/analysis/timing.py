"""Marks on the times that cannot be compared with the others. Only unmarked times are ranked."""

from collections.abc import Iterable, Sequence

from pdebench.records.store import Record
from pdebench.support.json_values import finite_value

SELF_REPORTED, WITH_START_UP, OTHER_SETUP, UNTIMED = "*", "+", "°", "§"
TIME_MARKS = {
    SELF_REPORTED: "self-reported",
    WITH_START_UP: "including start-up",
    OTHER_SETUP: "from another machine or set-up",
    UNTIMED: "without work that the method left untimed",
}
#: Untimed work is marked above this share of the timed work, by which repeats of a run can differ.
_UNTIMED_SHARE = 0.5
_LEAST_UNTIMED = 0.002  # seconds; one interruption by the system can take as long
_TIMINGS = {"self-reported": SELF_REPORTED, "with start-up": WITH_START_UP}


def with_time_marks(records: Sequence[Record]) -> list[Record]:
    """Return copies of the records, each with a `time_mark`.

    Times from the set-up that timed the most methods are unmarked. A local set-up that timed
    two methods takes precedence over that of a suite's shipped records.
    """
    timed: dict[tuple, list[Record]] = {}
    for record in records:
        if record["status"] == "ok" and record["seconds"] is not None and not record.get("timing"):
            timed.setdefault(_setup(record), []).append(record)

    def priority(setup: tuple) -> tuple[bool, int, int]:
        methods = len({record["method"] for record in timed[setup]})
        return methods > 1 and not setup[0], methods, len(timed[setup])

    main = max(timed, key=priority, default=None)

    def mark(record: Record) -> str:
        if timing := record.get("timing"):
            return _TIMINGS.get(timing, SELF_REPORTED)
        is_foreign = _setup(record) in timed and _setup(record) != main
        return OTHER_SETUP * is_foreign + UNTIMED * _has_much_untimed(record)

    return [record | {"time_mark": mark(record)} for record in records]


def _has_much_untimed(record: Record) -> bool:
    untimed, timed = (finite_value(record, name) or 0 for name in ("untimed_seconds", "seconds"))
    return untimed > max(_UNTIMED_SHARE * timed, _LEAST_UNTIMED)


def whole_seconds(record: Record) -> float | None:
    """Return the record's time with what the method left untimed; None if it has no time."""
    timed = finite_value(record, "seconds")
    return None if timed is None else timed + (finite_value(record, "untimed_seconds") or 0)


def _setup(record: Record) -> tuple:
    """Return what must agree for two times to be comparable: origin, CPU, cores and threads."""
    machine = record["provenance"] or {}
    return bool(record.get("shipped")), machine.get("cpu"), machine.get("cores"), record["threads"]


def marks_of(records: Iterable[Record]) -> str:
    """Return the time marks that occur among the successful records, as one string."""
    used = "".join(record.get("time_mark") or "" for record in records if record["status"] == "ok")
    return "".join(mark for mark in TIME_MARKS if mark in used)


def timing_caveat(records: Iterable[Record]) -> str:
    """A sentence that explains the marks among these records, if there are any."""
    if meanings := [f"{mark} {TIME_MARKS[mark]}" for mark in marks_of(records)]:
        return f"Marked times are not comparable, and not ranked: {'; '.join(meanings)}."
    return ""
