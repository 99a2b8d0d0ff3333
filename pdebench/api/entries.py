"""`pdebench validate`: whether a folder of results may be entered on a suite's leaderboard."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pdebench.api.repeating import case_key, disagreements, method_cells, repeat, scored_cases
from pdebench.api.running import suite_of
from pdebench.kinds.builtin import recorded_kind
from pdebench.method.contract import NEEDS
from pdebench.problem.study import Study
from pdebench.problem.suite import RESULTS, Key, Suite
from pdebench.records.checksum import checksum
from pdebench.records.metadata import BASELINES
from pdebench.records.store import FAILURES, Record, load_records
from pdebench.registry.catalog import Catalog, catalog
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.analysis.leaderboard import Board, build_boards
from pdebench.report.text import listed
from pdebench.runner.planning.cells import Cell
from pdebench.support.errors import InputError
from pdebench.support.json_values import finite_value
from pdebench.support.signatures import Signature
from pdebench.support.words import counted

_RERUN_FACTOR = 1.25  # errors on two machines differ by round-off; more would hide a forgery
#: The entries of a record that stay the entrant's when its result is computed again.
_KEPT = ("method", "variant", "overrides", "fingerprint", "provenance", "finished", "limits")
_KEPT_COSTS = ("seconds", "untimed_seconds", "driver_seconds", "timing", "peak_mb", "threads")


@dataclass(frozen=True, eq=False)
class Entry:
    """The `records` of one run of a `suite`, with the suite's `study` and `shipped` records."""

    records: list[Record]
    study: Study
    suite: Suite
    shipped: list[Record]
    registry: Catalog

    @classmethod
    def load(cls, folder: Path, plugins: Sequence[str | Path] = ()) -> "Entry":
        records = [record for record in load_records(folder) if record["suite"]]
        names = {record["suite"] for record in records}
        if len(names) != 1:
            raise InputError(
                f"{folder} must hold a run of one standard suite, and has "
                f"{listed(sorted(names)) or 'none'}"
            )
        study = catalog(plugins).find("study", names.pop())
        if not (suite := suite_of(study)):
            raise InputError(f"{records[0]['suite']} is not a frozen suite")
        path = suite.folder / RESULTS / BASELINES
        shipped = [r | {"shipped": True} for r in load_records(path)] if path.exists() else []
        return cls(records, study, suite, shipped, catalog([*study.plugins, *plugins]))

    @property
    def name(self) -> str:
        return self.records[0]["variant"] or self.records[0]["method"]

    def faults(self) -> list[str]:
        """What is missing or inconsistent. A careful forgery has no such fault."""
        records, suite = self.records, self.suite
        faults = [*_method_faults(records, self.shipped), *_missing_cases(records, suite)]
        return faults + _grouped_faults(records, suite, self.shipped)

    def verified(self, cells: Sequence[Cell], factor: float) -> tuple["Entry", list[str]]:
        """Run the scored `cells` again, and return the entry with their results, and the faults.

        Errors may differ by `factor`. As the new results replace the claimed ones, nothing is
        gained by an edit within that tolerance.
        """
        wanted, claimed = scored_cases(self.records), {case_key(r): r for r in self.records}
        found = {case_key(r): r for r in repeat(cells, wanted, self.registry, self.suite)}
        faults = []
        for key in wanted:
            if key not in found:
                faults.append(f"{_case_text(key)}: there is no answer to score")
            elif changed := list(disagreements(claimed[key], found[key], factor)):
                faults.append(f"{_case_text(key)}: {'; '.join(changed)}")
            else:
                own = {name: v for name, v in claimed[key].items() if name in _KEPT + _KEPT_COSTS}
                claimed[key] = {k: v for k, v in found[key].items() if k != "log"} | own
        return replace(self, records=list(claimed.values())), faults

    def rerun(self) -> tuple["Entry", list[str]]:
        """Verify the entry by running its method, which must be installed or among the plugins."""
        if (method := self.records[0]["method"]) not in self.registry.methods:
            return self, [f"{method} cannot be run again here; give its file with --plugin"]
        return self.verified(method_cells(self.records, self.study, self.registry), _RERUN_FACTOR)

    def board(self) -> Board | None:
        """The leaderboard of the entry and the shipped records; None if nothing has a result."""
        groups = comparison_groups([*self.shipped, *self.records])
        return next(iter(build_boards(groups, {self.suite.name: self.suite.outline})), None)


def validate(folder: Path, plugins: Sequence[str | Path] = ()) -> tuple[Entry, list[str]]:
    """Return the entry in `folder` and the faults of its records. This verifies no error."""
    entry = Entry.load(folder, plugins)
    return entry, entry.faults()


def _case_text(key: Key) -> str:
    return f"{key[0]} at size {key[2]}" + (f", seed {key[3]}" if key[3] else "")


def _method_faults(records: Sequence[Record], shipped: Sequence[Record]) -> Iterator[str]:
    """Check that the records are of one method, under its own name, setting and code version."""
    names = {record["variant"] or record["method"] for record in records}
    if len(names) > 1:
        yield f"an entry is one method, not {listed(sorted(names))}; run it alone into a new folder"
        return
    if taken := names & {record["variant"] or record["method"] for record in shipped}:
        yield f"the name {taken.pop()} is a built-in method's; enter a setting of it with --variant"
    if (
        len(
            {
                json.dumps([r["method"], r["params"], r["overrides"]], sort_keys=True)
                for r in records
            }
        )
        > 1
    ):
        yield "an entry has one setting for all problems, and this has several"
    code = (
        [(r["provenance"] or {}).get(k) for k in ("source", "core", "libraries")] for r in records
    )
    if len(set(map(json.dumps, code))) > 1:
        yield "its records come from several versions of the code; run the suite again"


def _missing_cases(records: Sequence[Record], suite: Suite) -> Iterator[str]:
    present = set(map(case_key, records))
    if missing := [key for key in suite.cases if key not in present]:
        count = f"{len(missing)} of the {len(suite.cases)} cases"
        yield f"no record for {count}, such as {_case_text(missing[0])}"


def _grouped_faults(
    records: Sequence[Record], suite: Suite, shipped: Sequence[Record]
) -> list[str]:
    """One line for each kind of fault in single records, with a count and an example."""
    baselines = {case_key(record): record for record in shipped if record["status"] == "ok"}
    versions = {problem: suite.version(problem) for problem in {key[0] for key in suite.cases}}
    faults: dict[str, list[Key]] = {}
    has_checksums = any("checksum" in record for record in records)  # a release wrote none
    for record in records:
        found = list(_record_faults(record, baselines.get(case_key(record)), suite, versions))
        if has_checksums and record.get("checksum") != checksum(record):
            found.append("edited since it was written")
        for fault in found:
            faults.setdefault(fault, []).append(case_key(record))
    return [
        f"{fault}: {counted(len(keys), 'record')}, such as {_case_text(keys[0])}"
        for fault, keys in faults.items()
    ]


def _record_faults(
    record: Record, baseline: Record | None, suite: Suite, versions: dict[str, str]
) -> Iterator[str]:
    """What is wrong with one record. `baseline` is a shipped record of the same case."""
    if case_key(record) not in suite.cases:
        yield f"no case of {suite.name}"
        return
    if (record["provenance"] or {}).get("problem") != versions[record["problem"]]:
        yield "made for another version of the problem"
    if record["status"] not in ("ok", "skipped", *FAILURES):
        yield "an unknown status"
    if record["status"] != "ok":
        return
    error = finite_value(record, "error_max")
    if error is None or error < 0:
        yield "no error that is a number from 0"
    elif not _errors_agree(record, error, suite.cases[case_key(record)]["signature"]):
        yield "errors that contradict each other"
    given = record["given"]
    if not (isinstance(given, list) and set(map(str, given)) <= {"points", *NEEDS}):
        yield "unknown items in `given`"
    for name in ("kind", "reference", "n", "dim", "accuracy", "scale") if baseline else ():
        expected, actual = (baseline or {})[name], record[name]
        numbers = isinstance(expected, float) and isinstance(actual, int | float)
        if not (math.isclose(expected, actual, rel_tol=1e-6) if numbers else expected == actual):
            yield f"`{name}` is not the suite's"


def _errors_agree(record: Record, error: float, signature: Signature) -> bool:
    """Whether the record's other errors are possible beside its maximum `error`.

    The raw error is the same unless u is free up to a constant, and at least half of it then.
    """
    raw, l2 = (finite_value(record, name) for name in ("error_max_raw", "error_l2"))
    has_free_constant = "free" not in signature or signature["free"][1] > 0
    if raw is None or error > 2.001 * raw or (raw != error and not has_free_constant):
        return False
    return recorded_kind(str(record["kind"]))._errors_agree(record, error, l2 or 0.0)
