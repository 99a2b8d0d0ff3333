"""What is sent to a worker, and what comes back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pdebench.problem.suite import FrozenCase
from pdebench.records.store import FAILURES, Record
from pdebench.support.words import last_output


@dataclass(frozen=True)
class Limits:
    """Seconds, and megabytes above an idle worker's, that one cell may take."""

    timeout: float
    memory: float


@dataclass(eq=False)
class Task:
    """A cell, ready to be sent. Plugin code stays pickled, so that only a worker runs it.

    Attributes
    ----------
    method, problem
        The pickled method, and the pickled pair of the problem and its reference method.
    nodes
        The size, the sampling, the seed and, in a frozen suite, the stored case.
    plugins, search_path
        The source of each plugin file, and the run's `sys.path`.
    expected_hashes
        For a worker on another machine: the hashes that code and data must have there.
    external
        Whether the method is an external program, whose output explains a failure better than
        Python's stack does.
    keep_fields, thumbnail
        Whether to return the nodal arrays, and a picture of the problem.
    measures
        The pickled measures beyond the standard ones, by name.
    """

    method: bytes
    problem: bytes
    nodes: tuple[int | None, str, int, FrozenCase | None]
    plugins: dict[Path, bytes]
    search_path: list[str]
    limits: Limits
    keep_fields: bool
    expected_hashes: dict[str, str] = field(default_factory=dict)
    external: bool = False
    thumbnail: bool = False
    measures: dict[str, bytes] = field(default_factory=dict)


@dataclass(eq=False)
class TaskResult:
    """What running a cell produced.

    Attributes
    ----------
    record
        The entries to add to the cell's record.
    fields, thumbnail
        The nodal arrays and the PNG picture, if the task asked for them.
    invalid_problem
        Whether the problem's definition is wrong, which ends the whole run.
    needs_restart
        Whether the cell ended in a way that leaves its process unfit for another.
    log
        What the cell printed, and the traceback if it failed.
    """

    record: Record
    fields: dict[str, np.ndarray] = field(default_factory=dict)
    invalid_problem: bool = False
    needs_restart: bool = False
    log: str = ""
    thumbnail: bytes = b""

    def add_output(self, printed: str, external: bool) -> None:
        """Put `printed` before the log. A failed program's last lines also join its reason."""
        self.log = printed + self.log
        if external and self.record["status"] in FAILURES:
            self.record["reason"] += last_output(printed)


#: Receives the number of cells done, the number to compute, and the latest record, if any.
Progress = Callable[[int, int, Record | None], None]
