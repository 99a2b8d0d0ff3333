"""The measures that some records hold. A record names those that a plugin added."""

from collections.abc import Iterable, Mapping

from pdebench.kinds.builtin import recorded_kind
from pdebench.measures.measure import StandardMeasure
from pdebench.records.store import Record
from pdebench.report.text import plain

#: The two error norms, by the names that `plot` and `table` also take for them.
NORMS = {"max": "error_max", "l2": "error_l2"}
#: What methods are ranked by.
ERROR_MAX = StandardMeasure("error_max", lambda _: None, "maximum error", is_error=True)


def is_norm(measure: StandardMeasure) -> bool:
    return measure.name in NORMS.values()


def should_vanish(measure: StandardMeasure) -> bool:
    """Return whether the measure is the size of an error. A plugin says so by its name."""
    return (measure.is_error and not measure.text) or "error" in measure.name.split("_")


def measure_label(measure: StandardMeasure, word: str) -> str:
    """Return the measure's title, given the `word` for a distance from the reference."""
    titles = {"error_max": f"maximum {word}", "error_l2": f"relative L2 {word}"}
    return titles.get(measure.name, measure.label)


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
