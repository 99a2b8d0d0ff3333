"""Skips, failures, warnings and cells that were left out, with repeated reasons gathered."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pdebench.records.store import FAILURES, Record
from pdebench.report.analysis.groups import ComparisonGroup, grouped
from pdebench.report.text import listed, plain, settings_text
from pdebench.support.words import counted

WARNING, LEFT_OUT, UNMEASURED = "warning", "left out", "not measured"


@dataclass(frozen=True)
class Notice:
    """The cells that share a status and a reason."""

    status: str
    reason: str
    records: Sequence[Record]

    @property
    def is_failure(self) -> bool:
        return self.status in FAILURES

    @property
    def methods(self) -> str:
        return listed(record["method"] for record in self.records)

    @property
    def places(self) -> str:
        """The problems, with the samplings, sizes and settings concerned."""
        problems: dict[str, list[str]] = {}
        for cells in grouped(self.records, lambda record: (record["problem"], record["sampling"])):
            problems.setdefault(_cases_text(cells), []).append(cells[0]["problem"])
        return "; ".join(f"{listed(names)} ({where})" for where, names in problems.items())


def notices(groups: Sequence[ComparisonGroup]) -> list[Notice]:
    """One notice for each method, status and reason: failures first, and warnings last."""
    found: dict[tuple[str, str, str], list[Record]] = {}
    for record, reason in (pair for group in groups for pair in group.left_out):
        found.setdefault((LEFT_OUT, record["method"], reason), []).append(record)
    for record in (record for group in groups for record in group.records):
        remarks = [(WARNING, warning) for warning in record["warnings"] or ()]
        remarks += [
            (UNMEASURED, f"{name} failed: {reason}")
            for name, reason in (record.get("measure_failures") or {}).items()
        ]
        if record["status"] != "ok":
            remarks.append((record["status"], record["reason"] or "no reason recorded"))
        for status, reason in {(status, plain(reason)) for status, reason in remarks}:
            found.setdefault((status, record["method"], reason), []).append(record)
    keys = sorted(found, key=lambda key: (key[0] not in FAILURES, key[0] == WARNING, key))
    return [Notice(status, text, found[status, method, text]) for status, method, text in keys]


def across_methods(found: Iterable[Notice]) -> list[Notice]:
    """Merge the notices that differ only in their method."""
    joined: dict[tuple[str, str, str], list[Record]] = {}
    for notice in found:
        joined.setdefault((notice.status, notice.reason, notice.places), []).extend(notice.records)
    return [Notice(status, reason, records) for (status, reason, _), records in joined.items()]


def status_summary(records: Sequence[Record]) -> str:
    """Return a sentence that counts the cells of each status."""
    if not records:
        return "There are no records."
    counts = Counter(record["status"] for record in records)
    parts = [f"{counts.pop('ok', 0)} ok", *(f"{counts[s]} {plain(s)}" for s in sorted(counts))]
    return f"{counted(len(records), 'cell')}: {', '.join(parts)}."


def _cases_text(records: list[Record]) -> str:
    """Describe the sampling, sizes and settings of some records of one problem."""
    parts = [plain(records[0]["sampling"])]
    if sizes := sorted({record["n"] or record["size"] or 0 for record in records} - {0}):
        parts.append(f"N = {listed(sizes)}")
    settings = dict.fromkeys(settings_text(record["overrides"]) for record in records)
    if any(settings):
        parts.append(" / ".join(setting or "defaults" for setting in settings))
    return ", ".join(parts)
