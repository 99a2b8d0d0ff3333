"""The measures that some records hold. A record names those that a plugin added."""

from collections.abc import Iterable, Mapping

from pdebench.kinds.builtin import recorded_kind
from pdebench.measures.measure import StandardMeasure
from pdebench.records.store import Record
from pdebench.report.text import plain


def added_labels(records: Iterable[Record]) -> dict[str, str]:
    """Return the label of each measure that the records list, by its name."""
    labels = {}
    for record in records:
        listed = record.get("measures")
        for name, facts in listed.items() if isinstance(listed, Mapping) else ():
            labels[name] = plain(facts.get("label", name) if isinstance(facts, Mapping) else name)
    return labels


def measures_of(records: Iterable[Record]) -> dict[str, StandardMeasure]:
    """Describe the standard measures of the records' kinds, then the added ones, by name."""
    records = list(records)
    kinds = map(recorded_kind, dict.fromkeys(record["kind"] for record in records))
    found = {m.name: m for kind in kinds for m in kind.measures if isinstance(m, StandardMeasure)}
    for name, label in added_labels(records).items():
        if name.isidentifier() and name.isascii() and name[0] != "_":
            found.setdefault(name, StandardMeasure(name, lambda _: None, label))
    return found
