"""Recognizing a sweep over a method's own seed, which repeats one setting and tunes nothing."""

import json
import re
from collections.abc import Sequence

from pdebench.records.store import Record

_SEED_NAME = re.compile(r"(\w+_)?seed(_\w+)?|random_state|rng", re.IGNORECASE)


def with_seeds_pooled(records: Sequence[Record]) -> list[Record]:
    """Return one method's records without the `overrides` that are seeds and were swept.

    Records that differ only in such a seed then have one setting, and count by their median.
    """
    values: dict[str, set[str]] = {}
    for record in records:
        for name in filter(_SEED_NAME.fullmatch, record["overrides"]):
            values.setdefault(name, set()).add(json.dumps(record["overrides"][name]))
    swept = {name for name, distinct in values.items() if len(distinct) > 1}

    def pooled(record: Record) -> Record:
        kept = {name: value for name, value in record["overrides"].items() if name not in swept}
        return record | {"overrides": kept}

    return list(map(pooled, records) if swept else records)
