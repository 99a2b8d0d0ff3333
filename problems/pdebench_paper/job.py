"""What a figure is made from: a folder, and a way to run studies into it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdebench import Study

Record = dict[str, Any]
Run = Callable[[Study], list[Record]]


class NoResult(Exception):
    """A cell that a figure cannot do without did not succeed."""


@dataclass(frozen=True)
class Job:
    out: Path
    quick: bool
    run: Run

    def fields(self, study: Study) -> tuple[Record, dict[str, Any]]:
        """The record and the nodal values of a study of one cell."""
        import numpy as np

        (record,) = succeeded(self.run(study))
        with np.load(self.out / record["fields"]) as arrays:
            return record, dict(arrays)


def select(records: Iterable[Record], **wanted: Any) -> list[Record]:
    """The records with these values, each under a key of the record or of its parameters."""
    return [r for r in records if all((r["params"] | r).get(k) == v for k, v in wanted.items())]


def succeeded(records: list[Record]) -> list[Record]:
    """The cells that have a result. Raises `NoResult`, with a reason, if none has."""
    if good := select(records, status="ok"):
        return good
    raise NoResult("{method} on {problem}, {status}: {reason}".format(**records[0]))


def best(records: list[Record], key: str = "error_max") -> Record:
    return min(succeeded(records), key=lambda record: record[key])
