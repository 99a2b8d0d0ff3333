"""Scoring a random method by the median of its draws, so that a cell still has one record."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from pdebench.measures.result import Result
from pdebench.method.seeds import DRAWS, method_seed
from pdebench.records.store import Record
from pdebench.support.errors import SolverError, one_line
from pdebench.support.json_values import finite_value

_KEPT = ("error_max", "error_l2", "seconds")  # of every draw, in the record's "draws"


@dataclass(frozen=True, eq=False)
class Draw:
    """One run of a method: its `answer`, and the record's `entries` on its cost and its errors."""

    answer: Result
    entries: Record

    @property
    def error(self) -> float | None:
        """The error by which draws are ordered, which is the one that a suite scores."""
        scored = self.answer.problem._scored_error(self.entries)
        return finite_value(self.entries, "error_max") if scored is None else scored


def median_draw(run: Callable[[int], Draw], node_seed: int) -> Draw:
    """Call `run` with the seed of each draw, and return the draw of median error.

    Its entries gain "draws", which lists them all. A draw that raises `SolverError` counts as the
    worst, and that error is raised if it is then the median. Where there is no error to order the
    draws by, only the first is made.
    """
    ranked: list[tuple[float, Draw | SolverError]] = []
    listed, failures = [], []
    for seed in (method_seed(node_seed, number) for number in range(DRAWS)):
        try:
            draw = run(seed)
        except SolverError as error:
            ranked.append((math.inf, error))
            listed.append({"seed": seed, **dict.fromkeys(_KEPT), "reason": one_line(error)})
            failures.append(f"the draw with seed {seed} failed: {one_line(error)}")
            if len(failures) > DRAWS // 2:
                raise
            continue
        if draw.error is None:
            return draw
        ranked.append((draw.error, draw))
        listed.append({"seed": seed, **{name: draw.entries.get(name) for name in _KEPT}})
    median = sorted(ranked, key=lambda pair: pair[0])[DRAWS // 2][1]
    assert isinstance(median, Draw)
    added = {"draws": listed, "warnings": [*median.entries["warnings"], *failures]}
    return Draw(median.answer, median.entries | added)
