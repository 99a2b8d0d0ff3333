"""Computing again the cases that decide an entry's score, and comparing the two results."""

import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from pdebench.problem.study import Study
from pdebench.problem.suite import Key, Suite
from pdebench.records.store import Record
from pdebench.registry.catalog import Catalog
from pdebench.report.analysis.orders import error_floor, scale_of
from pdebench.report.text import error_text
from pdebench.runner.execution import DEFAULT_TIMEOUT, run_cells
from pdebench.runner.planning.cells import Cell, plan
from pdebench.support.json_values import finite_value

#: The entries of a record that are the same on every machine.
_FACTS = ("kind", "reference", "params", "given", "n", "dim", "scale", "accuracy")
#: Those of which a leaderboard reads only whether there are any.
_SIGNALS = ("warnings", "wrong_signed")


def case_key(record: Record) -> Key:
    return record["problem"], record["sampling"], record["size"], record["seed"]


def scored_cases(records: Sequence[Record]) -> list[Key]:
    """The cases of each problem from its largest size that ran on every seed, upwards.

    The larger sizes count too: a poor result there could have been edited into a skip.
    """
    incomplete = {case_key(r)[:3] for r in records if r["status"] != "ok"}
    keys, least = list(map(case_key, records)), dict[tuple[str, str], int]()
    for key in keys:
        if key[:3] not in incomplete:
            least[key[:2]] = max(least.get(key[:2], 0), key[2] or 0)
    return [key for key in keys if (key[2] or 0) >= least.get(key[:2], 0)]


def method_cells(records: Sequence[Record], study: Study, registry: Catalog) -> list[Cell]:
    """The study's cells for the records' method and setting.

    They get the records' time limit if that is above the default. A lower one could hide a result.
    """
    limits = (finite_value(record.get("limits") or {}, "timeout") or 0 for record in records)
    variants = {"again": (records[0]["method"], records[0]["overrides"])}
    timeout = max(study.timeout or DEFAULT_TIMEOUT, *limits)
    cells = plan(study, Study(methods=["again"], variants=variants, timeout=timeout), registry)
    return [cell for cell in cells if cell.variant == "again"]


def repeat(
    cells: Sequence[Cell], cases: Collection[Key], registry: Catalog, suite: Suite
) -> list[Record]:
    """Run those of `cells` that are among `cases`, and return their records."""
    chosen = [cell for cell in cells if case_key(cell.request) in cases]
    with TemporaryDirectory() as out:
        return run_cells(chosen, registry, Path(out), suite=suite, finish=lambda: None)


def disagreements(claimed: Record, found: Record, factor: float) -> Iterator[str]:
    """Yield a phrase for each thing that a score reads and in which the two records differ.

    Errors agree if they are within `factor` of each other, once both are raised to round-off. So
    do the squares of eigenspace errors, which compare with the eigenvalues' errors.
    """
    if "ok" not in (claimed["status"], found["status"]):
        return
    floor = error_floor(found) if found["status"] == "ok" else 0.0

    def close(name: str, power: int, least: float) -> bool:
        values = [finite_value(record, name) for record in (claimed, found)]
        sizes = [max(abs(value) ** power, least) for value in values if value is not None]
        return len(sizes) != 1 and max(sizes, default=0) <= factor * min(sizes, default=0)

    if claimed["status"] != found["status"] or not close("error_max", 1, floor):
        yield f"the entry has {_result(claimed)}, and here it is {_result(found)}"
        return
    changed = [name for name in _FACTS if not _equal(claimed[name], found[name])]
    changed += [name for name in _SIGNALS if bool(claimed.get(name)) != bool(found.get(name))]
    if not close("eigenspace_error", 2, floor / scale_of(found)):
        changed.append("eigenspace_error")
    for name in changed:
        yield f"the entry's `{name}` is {claimed.get(name)}, and here it is {found.get(name)}"


def _equal(first: object, second: object) -> bool:
    if isinstance(first, int | float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-6)
    return first == second


def _result(record: Record) -> str:
    if record["status"] == "ok":
        return error_text(record["error_max"])
    return f"{record['status']} ({record['reason']})" if record["reason"] else record["status"]
