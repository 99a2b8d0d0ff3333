"""Sampling, solving and scoring one cell, inside a worker."""

import gc
import os
import pickle
import platform
import sys
import traceback
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np

from pdebench.drivers.driver import MethodRun
from pdebench.drivers.external.method import ExternalMethod
from pdebench.drivers.method_run import run_method
from pdebench.kinds.base import BaseProblem, driver_of, reference_of
from pdebench.measures.forward import applied_to_exact
from pdebench.measures.measure import StandardMeasure, take_measure
from pdebench.measures.profile import take_profile
from pdebench.measures.result import Reference, Result
from pdebench.method.contract import Method
from pdebench.records.store import Record
from pdebench.registry.configured import as_list
from pdebench.runner.evaluation.draws import Draw, median_draw
from pdebench.runner.evaluation.frozen import in_order_for, sample_of
from pdebench.runner.evaluation.thumbnails import draw_thumbnail, picture_bytes
from pdebench.runner.provenance.fingerprints import Fingerprints, library_versions
from pdebench.runner.workers.tasks import Task, TaskResult
from pdebench.sampling.sample import MethodInput, Sample
from pdebench.support.errors import InputError, SolverError, Unsupported, one_line
from pdebench.support.json_values import json_value
from pdebench.support.plugin_files import describe, load_file
from pdebench.support.threads import thread_count

_LARGE = 20_000  # after a sample with more nodes, a full garbage collection repays its time


class CellEvaluator:
    """Turns a `Task` into a `TaskResult`, whatever the method raises.

    The last sample and its reference solution are kept, as the next cell is likely to share them.
    `report_stage(stage, record)` is called as solving, scoring, each added measure and drawing
    begin, so that the supervisor can time each stage and keep a partial record if the worker dies.
    """

    def __init__(self, report_stage: Callable[[str, Record], None]) -> None:
        self._report_stage = report_stage
        self._key: object = None
        self._sample: Sample | None = None
        self._unshuffled: Sample | None = None
        self._problem: BaseProblem
        self._reference = Reference()
        self._answer: Result | None = None
        self._thumbnail = b""
        self._fingerprints = Fingerprints()

    def __call__(self, task: Task) -> TaskResult:
        result = TaskResult({"threads": thread_count(), "provenance": _machine()})
        self._earlier_output, self._answer = "", None
        try:
            self._evaluate(task, result)
            result.record.update(status="ok")
        except Unsupported as error:
            result.record.update(status="skipped", reason=one_line(error) or "no reason given")
        except BaseException as error:  # a plugin's sys.exit included
            status = "out-of-memory" if isinstance(error, MemoryError) else "failed"
            result.invalid_problem = isinstance(error, InputError) and self._sample is None
            harmless = isinstance(error, SolverError) or self._sample is None
            result.needs_restart = status != "failed" or not harmless
            result.record.update(status=status, reason=describe(error))
            if not (task.external and isinstance(error, SolverError)):
                result.log = traceback.format_exc()
        if task.thumbnail and self._sample is not None and not result.needs_restart:
            result.thumbnail = self._thumbnail = self._thumbnail or self._picture(
                self._sample, result
            )
        self._answer = None
        result.add_output(self._earlier_output, task.external)
        result.record = json_value(result.record)
        return result

    def _evaluate(self, task: Task, result: TaskResult) -> None:
        """Solve and score the cell, adding to `result` as each part becomes known."""
        record = result.record
        method, sample = self._unpack(task)
        self._earlier_output = method._output() if isinstance(method, ExternalMethod) else ""
        record.update(n=sample.n, dim=sample.dim)
        if (frozen := task.nodes[3]) is not None and frozen.shuffled:
            record.update(shuffled=sample.is_shuffled)
        if method.calls_methods:
            record.update(calls_methods=sorted(set(as_list(method.calls_methods))))
        if reason := method.unavailable():
            raise Unsupported(reason)
        inputs = sample.method_input(method)
        record.update(given=inputs.given)

        def run_with(seed: int) -> Draw:
            own = TaskResult(dict(record))
            try:
                return self._run_once(method, inputs.with_seed(seed), task, own)
            finally:
                result.log += own.log

        if method.is_random:
            draw = median_draw(run_with, task.nodes[2])
        else:
            draw = self._run_once(method, inputs, task, result)
        record.update(draw.entries)
        answer = self._answer = draw.answer
        answer._is_asked = True
        for name, pickled in task.measures.items():
            self._report_stage(f"measuring {name}", {"measuring": name})
            record[name] = None
            with _noting_failure(name, result):
                record[name] = take_measure(pickle.loads(pickled), answer)
            self._report_stage("scoring", {"measuring": None})
        for profile in self._problem.profiles:
            with _noting_failure(profile.name, result):
                if curve := take_profile(profile, answer):
                    record.setdefault("profiles", {})[profile.name] = curve
        record.update(answer._remarks)
        if task.keep_fields:
            result.fields = _fields(answer, self._reference)

    def _run_once(
        self, method: Method, inputs: MethodInput, task: Task, result: TaskResult
    ) -> Draw:
        """Run the method, and add its costs and standard measures to the record of `result`."""
        record, sample = result.record, self._sample
        assert sample is not None
        driver = driver_of(sample, inputs)
        self._report_stage("solving", record)
        run = run_method(method, inputs.case, driver)
        self._report_stage("scoring", record)
        record.update(_costs(run))
        if self._reference_method is not None and self._reference.values is None:
            self._reference = _numerical_reference(sample, self._problem, self._reference_method)
        reference = Reference() if method.name == self._problem.referee else self._reference
        frozen = task.nodes[3]
        grouped_suite = frozen.suite if frozen and frozen.group else ""
        answer = self._answer = self._problem._result(sample, inputs, run, reference, grouped_suite)
        record.update(answer._entries() | _standard_values(answer, task.measures, result))
        return Draw(answer, record)

    def _picture(self, sample: Sample, result: TaskResult) -> bytes:
        """The kind's picture, or a thumbnail of the reference or else of the solution.

        It is empty if there is nothing to draw yet, or drawing fails.
        """
        self._report_stage("drawing", {})
        problem, answer, known = self._problem, self._answer, self._reference.fields
        if type(problem).picture is not BaseProblem.picture:
            figure = None
            with _noting_failure("picture", result):
                if answer is None or (figure := problem.picture(answer)):
                    return picture_bytes(figure) if figure else b""
        values = answer._run.values if known is None and answer else known
        if values is None or not values.size:
            return b""
        with suppress(Exception):  # a report can do without
            shown, subject = problem._portrait(values[: sample.n].reshape(sample.n, -1))
            return draw_thumbnail(sample, shown, subject + ", as computed" * (known is None))
        return b""

    def _unpack(self, task: Task) -> tuple[Method, Sample]:
        """Unpickle the method, and sample the problem unless the last sample is the same."""
        sys.path.extend(path for path in task.search_path if path not in sys.path)
        for path, source in task.plugins.items():
            load_file(path, source)
        method = pickle.loads(task.method)
        if self._sample is None or self._key != (task.problem, task.nodes):
            large = self._sample is not None and self._sample.n > _LARGE
            self._sample, self._unshuffled, self._reference = None, None, Reference()
            if large:
                gc.collect()
            self._problem, self._reference_method = pickle.loads(task.problem)
        if task.expected_hashes:
            local = self._fingerprints.of_files(self._problem, method, self._reference_method)
            for name, expected in task.expected_hashes.items():
                if local.get(name) != expected:
                    raise SolverError(f"{name} is missing or different on {platform.node()}")
        if self._unshuffled is None:
            self._unshuffled, self._thumbnail = sample_of(self._problem, *task.nodes), b""
        sample = in_order_for(method, self._unshuffled, task.nodes[3])
        if sample is not self._sample:
            self._reference = reference_of(sample)
            self._sample, self._key = sample, (task.problem, task.nodes)
        return method, sample


def _numerical_reference(sample: Sample, problem: BaseProblem, method: Method) -> Reference:
    """The reference method's result, in the form that the kind compares with."""
    try:
        inputs = sample.method_input(method)
        run = run_method(method, inputs.case, driver_of(sample, inputs))
        return problem._result._as_reference(run, sample.n)
    except (Unsupported, SolverError) as error:
        raise type(error)(f"the reference method {method.name}: {error}") from None


def _standard_values(answer: Result, asked: Collection[str], result: TaskResult) -> Record:
    """The values of the kind's standard measures, but for the costly and the `asked`.

    An essential measure that does not apply is None, and any other is left out.
    """
    values: Record = {}
    for name, measure in {measure.name: measure for measure in answer.problem.measures}.items():
        if not isinstance(measure, StandardMeasure) or measure.costly or name in asked:
            continue
        if measure.is_essential:
            values[name] = measure.function(answer)
            continue
        with _noting_failure(name, result):
            if (value := take_measure(measure, answer)) is not None:
                values[name] = value
    if not np.isfinite([value or 0 for value in values.values()]).all():
        raise SolverError("the method returned values too large to score")
    return values


@contextmanager
def _noting_failure(name: str, result: TaskResult) -> Iterator[None]:
    """Note whatever a plugin's code raises in the block, at no cost to the rest of the record."""
    try:
        yield
    except (Exception, SystemExit) as error:
        result.record.setdefault("measure_failures", {})[name] = describe(error)
        result.log += traceback.format_exc()


def _costs(run: MethodRun) -> Record:
    """The record's entries on the solve itself: time, memory, size and solver statistics."""
    return {
        "chosen": json_value(run.chosen),
        "warnings": run.warnings,
        "dofs": run.dofs,
        "seconds": run.seconds,
        "untimed_seconds": run.untimed_seconds,
        "peak_mb": round(run.peak_mb, 2),
        **dict.fromkeys(["residual", "solver", "iterations"]),
        **run.solver_stats,
        **run.timing,
    }


def _fields(answer: Result, reference: Reference) -> dict[str, np.ndarray]:
    """The arrays that `keep_fields` stores. "applied" is the operator on the exact solution."""
    sample, case, error = answer._sample, answer.trial.case, answer._nodal_error()
    nodal = {
        "points": case.points,
        "coordinates": sample.nodes.coordinates,
        "rhs": case.rhs,
        "values": answer._run.values,
        "reference": reference.fields,
        "applied": answer._once(applied_to_exact),
        "error": None if error is None else np.abs(error).reshape(sample.n, -1).max(axis=1),
    }
    arrays = {name: values[: sample.n] for name, values in nodal.items() if values is not None}
    return arrays if answer.cells is None else arrays | {"cells": answer.cells}


@cache
def _machine() -> Record:
    """The processor, the system and the library versions, for a record's provenance."""
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        cpu = Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0].strip(" \t:")
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return {"cpu": cpu, "cores": os.cpu_count(), "platform": system, "versions": library_versions()}
