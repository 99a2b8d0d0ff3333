"""What changed between two runs, cell by cell."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from pdebench.records.store import Record, cell_key, load_records
from pdebench.report.analysis.measures import measures_of
from pdebench.report.analysis.orders import error_floor, scale_of
from pdebench.report.text import count_text, error_text, plain, seconds_text, settings_text
from pdebench.support.errors import InputError
from pdebench.support.json_values import finite_value
from pdebench.support.words import counted

# A change of time below this many seconds is noise, whatever its ratio.
_TIME_NOISE = 0.05


class ChangeKind(Enum):
    """The ways in which a cell can differ, in the order in which they are listed."""

    BROKEN = "no longer ok"
    WORSE = "less accurate"
    BETTER = "more accurate"
    MENDED = "now ok"
    SLOWER = "slower"
    FASTER = "faster"
    CHANGED = "changed"
    REMOVED = "only in old"
    ADDED = "only in new"


@dataclass(frozen=True)
class CellChange:
    """One difference in one cell: its kind (`move`), the cell's name, and the values concerned."""

    move: ChangeKind
    cell: str
    detail: str = ""


@dataclass(frozen=True)
class RunComparison:
    """The differences between two runs, as returned by `compare`.

    Attributes
    ----------
    changes : sequence
        An item for each way in which a cell differs. Its ``move`` is an enumeration member
        with a value such as ``"less accurate"`` or ``"slower"``, its ``cell`` names the cell,
        and its ``detail`` gives the old and new values as text.
    common : int
        The number of cells that are in both runs.
    ok : int
        The number of cells that succeeded in both runs.
    """

    changes: Sequence[CellChange]
    common: int
    ok: int

    @property
    def lost_accuracy(self) -> bool:
        """Whether the new run lost accuracy.

        Returns
        -------
        bool
            True if an error grew or is missing, or if a cell succeeded only in the old run.
        """
        return any(change.move in (ChangeKind.BROKEN, ChangeKind.WORSE) for change in self.changes)

    def lines(self) -> list[str]:
        """Describe the comparison in plain text, as ``pdebench compare`` prints it.

        Returns
        -------
        list of str
            A line for each change, with losses of accuracy first, and then a summary.
        """
        lines = [
            f"{move.value}: {change.cell}{': ' if change.detail else ''}{change.detail}"
            for move in ChangeKind
            for change in self.changes
            if change.move is move
        ]
        counts = Counter(change.move for change in self.changes)
        moved = ", ".join(f"{counts[move]} {move.value}" for move in ChangeKind if counts[move])
        shared = f"{counted(self.common, 'cell')} in common, {self.ok} ok in both"
        verdict = "Accuracy was lost." if self.lost_accuracy else "No loss of accuracy."
        return [*lines, f"{shared}: {moved or 'nothing moved'}. {verdict}"]


def compare(
    old: str | Path, new: str | Path, *, error_tolerance: float = 0.05, time_tolerance: float = 0.5
) -> RunComparison:
    """Compare two runs cell by cell, to find changes of accuracy, time or status.

    An error or a time has changed if its two values a and b satisfy::

        max(a, b) > (1 + tolerance) min(a, b)

    Errors below round-off or the reference's accuracy, and changes of time under 0.05 s,
    are ignored.

    Parameters
    ----------
    old, new : str or Path
        Results folders, or ``.jsonl`` files of records.
    error_tolerance : float, default 0.05
        The relative tolerance for every measure. Growth of ``error_max``, ``error_l2``,
        ``eigenspace_error`` or ``wrong_signed`` is a loss of accuracy; any other has "changed".
    time_tolerance : float, default 0.5
        The relative tolerance for ``seconds``.

    Returns
    -------
    RunComparison
        The changes, and whether any is a loss of accuracy.

    Raises
    ------
    InputError
        If a tolerance is negative, a run cannot be read, or the runs have no cell in common.

    Examples
    --------
    >>> import json, pathlib, pdebench
    >>> cell = {"format": 1, "method": "mine", "problem": "disc", "status": "ok", "n": 400}
    >>> _ = pathlib.Path("old.jsonl").write_text(json.dumps(cell | {"error_max": 0.01}))
    >>> _ = pathlib.Path("new.jsonl").write_text(json.dumps(cell | {"error_max": 0.02}))
    >>> comparison = pdebench.compare("old.jsonl", "new.jsonl")
    >>> comparison.lost_accuracy
    True
    >>> print(comparison.lines()[0])
    less accurate: mine on disc, grid, size 400, seed 0: error_max 1.00e-02 -> 2.00e-02
    """
    for name, tolerance in (("error", error_tolerance), ("time", time_tolerance)):
        if math.isnan(tolerance) or tolerance < 0:
            raise InputError(f"the {name} tolerance must be zero or more, not {tolerance}")
    before, after = ({cell_key(r): r for r in load_records(run)} for run in (old, new))
    pairs = [(before[key], after[key]) for key in before if key in after]
    if not pairs:
        raise InputError(f"{old} and {new} have no cells in common")
    changes = [c for pair in pairs for c in _cell_changes(*pair, error_tolerance, time_tolerance)]
    changes += [CellChange(ChangeKind.REMOVED, _name(before[k])) for k in before if k not in after]
    changes += [CellChange(ChangeKind.ADDED, _name(after[k])) for k in after if k not in before]
    ok = sum(first["status"] == second["status"] == "ok" for first, second in pairs)
    return RunComparison(changes, len(pairs), ok)


def _cell_changes(
    old: Record, new: Record, error_tolerance: float, time_tolerance: float
) -> Iterator[CellChange]:
    """Yield the differences between two records of the same cell."""
    cell = _name(new)
    if old["status"] != new["status"]:
        move = ChangeKind.MENDED if new["status"] == "ok" else ChangeKind.CHANGED
        reason = f" ({new['reason']})" if new["reason"] else ""
        detail = plain(f"{old['status']} -> {new['status']}{reason}")
        yield CellChange(ChangeKind.BROKEN if old["status"] == "ok" else move, cell, detail)
    elif new["status"] == "ok":
        for key in ("kind", "reference", "n", "threads"):
            if old[key] != new[key]:
                yield CellChange(ChangeKind.CHANGED, cell, plain(f"{key} {old[key]} -> {new[key]}"))
        errors = list(_measure_changes(old, new, error_tolerance))
        for move in (ChangeKind.WORSE, ChangeKind.BETTER, ChangeKind.CHANGED):
            if details := [detail for found, detail in errors if found is move]:
                yield CellChange(move, cell, ", ".join(details))
        yield from _time_changes(old, new, time_tolerance)


def _measure_changes(
    old: Record, new: Record, tolerance: float
) -> Iterator[tuple[ChangeKind, str]]:
    """Yield each measure that changed, with a description.

    An error that is missing from the new record counts as a loss of accuracy. Whether more of any
    other measure is better is unknown, so that has only changed.
    """
    floors = {"error_l2": error_floor(old) / scale_of(old)}
    for name, measure in measures_of([new, old]).items():
        before, after = finite_value(old, name), finite_value(new, name)
        if before is None or not (measure.is_error or (measure.has_column and name in new)):
            continue
        is_count = isinstance(old[name], int) and measure.has_column
        least = 0 if is_count else measure.noise or floors.get(name, error_floor(old))
        text = count_text if is_count else error_text
        detail = f"{name} {text(before)} -> {'none' if after is None else text(after)}"
        if after is None:
            move = ChangeKind.WORSE
        else:
            smaller, larger = sorted(map(abs, (before, after)))
            if larger <= least or abs(after - before) <= tolerance * smaller:
                continue
            move = ChangeKind.WORSE if after > before else ChangeKind.BETTER
        yield move if measure.is_error else ChangeKind.CHANGED, detail


def _time_changes(old: Record, new: Record, tolerance: float) -> Iterator[CellChange]:
    before, after = finite_value(old, "seconds"), finite_value(new, "seconds")
    if before is None or after is None:
        return
    if abs(after - before) > max(_TIME_NOISE, tolerance * min(before, after)):
        detail = f"{seconds_text(before)} s -> {seconds_text(after)} s"
        move = ChangeKind.SLOWER if after > before else ChangeKind.FASTER
        yield CellChange(move, _name(new), detail)


def _name(record: Record) -> str:
    """Describe a record's cell: method, setting, problem, sampling, size and seed."""
    settings = f" ({settings_text(record['overrides'])})" if record["overrides"] else ""
    size = f", size {record['size']}" if record["size"] is not None else ""
    place = f"{record['problem']}, {record['sampling']}{size}, seed {record['seed']}"
    return f"{plain(record['variant'] or record['method'])}{settings} on {plain(place)}"
