"""One cell, start to finish, inside a worker."""

import os
import pickle
import platform
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pdebench.errors import InputError, SolverError, Unsupported, one_line
from pdebench.method import Method
from pdebench.registry import load_file
from pdebench.runner.attempt import Attempt, attempt
from pdebench.runner.records import Record, plain
from pdebench.runner.scoring import score
from pdebench.runner.tasks import Outcome, Task
from pdebench.sampling.sample import Offer, Sample
from pdebench.threads import thread_count


class Evaluator:
    """Keeps the last sample and its reference, which the next cell is likely to share."""

    def __init__(self, announce: Callable[[str, Record], None]) -> None:
        self._announce = announce
        self._key: Any = None
        self._sample: Sample | None = None
        self._reference: np.ndarray | None = None

    def __call__(self, task: Task) -> Outcome:
        outcome = Outcome({"threads": thread_count(), "provenance": _machine()})
        try:
            self._evaluate(task, outcome)
            outcome.record.update(status="ok")
        except Unsupported as error:
            outcome.record.update(status="skipped", reason=one_line(error) or "no reason given")
        except MemoryError as error:
            outcome.record.update(status="out-of-memory", reason=one_line(error))
        except BaseException as error:  # a plugin's sys.exit included
            outcome.invalid = isinstance(error, InputError) and self._sample is None
            outcome.record.update(status="failed", reason=_describe(error))
        return outcome

    def _evaluate(self, task: Task, outcome: Outcome) -> None:
        record = outcome.record
        sys.path.extend(path for path in task.search_path if path not in sys.path)
        for path, source in task.plugins.items():
            load_file(path, source)
        if self._key != (task.problem, task.nodes):
            self._key = self._sample = self._reference = None
            problem, self._referee = pickle.loads(task.problem)
            self._sample = Sample(problem, *task.nodes)
            self._key, self._reference = (task.problem, task.nodes), self._sample.exact
        sample = self._sample
        assert sample is not None
        record.update(n=sample.n, dim=sample.dim)
        method: Method = pickle.loads(task.method)
        if reason := method.unavailable():
            raise Unsupported(reason)
        offer = sample.offer(method)
        record.update(given=offer.given)

        self._announce("solving", record)
        result = attempt(method, offer.case)
        self._announce("scoring", record)
        record.update(_costs(result))
        if self._referee is not None and self._reference is None:
            self._reference = _numerical_reference(sample, self._referee)
        if self._reference is not None and method.name != sample.problem.reference:
            record.update(score(sample, result.values, self._reference))
        applied = None
        if result.operator is not None and offer.exact is not None:
            applied = result.operator(offer.exact)
            defect = np.abs(applied - offer.case.rhs)[: sample.n]
            if np.isfinite(defect).any():
                record.update(operator_error=float(defect[np.isfinite(defect)].max()))
        if not np.isfinite([record.get(key) or 0 for key in ("error_max", "error_l2")]).all():
            record.update(error_max=None, error_l2=None, error_max_raw=None)
            raise SolverError("solve returned values too large to score")
        if task.keep_fields:
            outcome.fields = _fields(sample, offer, result, self._reference, applied)


def _numerical_reference(sample: Sample, method: Method) -> np.ndarray:
    try:
        return attempt(method, sample.offer(method).case).values[: sample.n]
    except (Unsupported, SolverError) as error:
        raise type(error)(f"the reference method {method.name}: {error}") from None


def _costs(result: Attempt) -> Record:
    solved = result.solved
    return {
        "chosen": plain(result.chosen),
        "warnings": result.warnings,
        "dofs": result.dofs,
        "seconds": result.seconds,
        "peak_mb": round(result.peak_mb, 2),
        "residual": solved and solved.residual,
        "solver": solved and solved.solver,
        "iterations": solved and solved.iterations,
    }


def _fields(
    sample: Sample, offer: Offer, result: Attempt, reference: Any, applied: Any
) -> dict[str, np.ndarray]:
    nodal = {
        "points": offer.case.points,
        "coordinates": sample.nodes.coordinates,
        "rhs": offer.case.rhs,
        "values": result.values,
        "reference": reference,
        "applied": applied,
    }
    arrays = {name: values[: sample.n] for name, values in nodal.items() if values is not None}
    with suppress(Unsupported):
        arrays["cells"] = sample.cells[(sample.cells < sample.n).all(axis=1)]
    return arrays


def _describe(error: BaseException) -> str:
    """The error on one line, with the last place in a plugin's code that it passed through."""
    if isinstance(error, InputError | SolverError):
        return one_line(error)
    frames = traceback.extract_tb(error.__traceback__)
    core = Path(__file__).parents[1]
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(core)]
    own = [frame for frame in outside if frame.filename == outside[0].filename]
    frame = (own or frames)[-1]
    return f"{one_line(error)} (at {Path(frame.filename).name}:{frame.lineno})"


@cache
def _machine() -> dict[str, Any]:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        cpu = Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0].strip(" \t:")
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return {"cpu": cpu, "cores": os.cpu_count(), "platform": system}
