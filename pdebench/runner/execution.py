"""Running a study into a folder, or resuming it there."""

import math
import sys
import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import cloudpickle
import numpy as np

from pdebench.drivers.external.method import ExternalMethod
from pdebench.problem.suite import Suite
from pdebench.records.checksum import checksum
from pdebench.records.metadata import thumbnail_path, write_file
from pdebench.records.store import FORMAT, Record, cell_key, open_store, with_defaults
from pdebench.registry.catalog import Catalog
from pdebench.runner import has_workers
from pdebench.runner.planning.cells import Cell, check_problems, log
from pdebench.runner.provenance.fingerprints import Fingerprints
from pdebench.runner.provenance.run_metadata import cells_to_draw, describe_run
from pdebench.runner.workers.tasks import Limits, Progress, Task, TaskResult
from pdebench.support.atomic import atomic_write
from pdebench.support.errors import InputError
from pdebench.support.plugin_files import as_input_error
from pdebench.support.threads import core_count
from pdebench.support.words import counted

DEFAULT_TIMEOUT = 600.0  # seconds: enough for a million nodes, yet a hung cell ends
_MEMORY_SHARE = 0.75  # of the machine's memory, for all jobs; the rest is for the system


def run_cells(
    cells: list[Cell],
    registry: Catalog,
    folder: Path,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    keep_fields: bool = False,
    suite: Suite | None = None,
    progress: Progress | None = None,
    finish: Callable[[], object],
) -> list[Record]:
    """Compute the cells that `folder` lacks, and return the records of all the cells.

    Each record is stored as soon as its cell ends. `finish` is called at the end, while the folder
    is still locked against other runs. The other arguments are those of `pdebench.run`.
    """
    methods = counted(len({cell.variant or cell.method.name for cell in cells}), "method")
    problems = counted(len({cell.problem.name for cell in cells}), "problem")
    log.info("%s: %s on %s", counted(len(cells), "cell"), methods, problems)
    for fault in registry.faults:
        warnings.warn(fault, stacklevel=3)
    if scheduler is None and jobs > core_count():
        warnings.warn(f"{jobs} jobs share {core_count()} cores: times will be long", stacklevel=3)
    check_problems(cells)
    hashes = Fingerprints()
    requests = {
        cell: cell.request
        | {"fingerprint": hashes.of(cell), "limits": vars(cell_limits(jobs, *cell.limits))}
        | ({"measures": hashes.of_measures(cell)} if cell.measures else {})
        for cell in cells
    }

    with open_store(folder) as store:
        pending = [
            cell
            for cell, request in requests.items()
            if force
            or not _is_current(store.latest.get(cell_key(request)), request)
            or (keep_fields and _lacks_fields(store.latest[cell_key(request)], folder))
        ]
        tasks = make_tasks(pending, registry, jobs, keep_fields)
        describe_run(folder, cells, suite, hashes.problem_version)
        to_draw = cells_to_draw(folder, pending, hashes.problem_version)
        for task, cell in zip(tasks, pending, strict=True):
            task.thumbnail = cell in to_draw
            if scheduler is not None:
                task.expected_hashes = hashes.of_files(cell.problem, cell.method, cell.reference)
        progress = progress or (lambda *_: None)
        progress(0, len(tasks), None)
        with closing(_execute(tasks, jobs, scheduler)) as results:
            for done, (index, result) in enumerate(results, 1):
                if result.invalid_problem:
                    raise InputError(result.record["reason"])
                cell = pending[index]
                record = _record(requests[cell], result, hashes.provenance(cell, registry))
                record |= _save_attachments(folder, record["fingerprint"], result)
                if result.thumbnail:
                    write_file(
                        thumbnail_path(folder, hashes.problem_version(cell)), result.thumbnail
                    )
                store.append(record)
                progress(done, len(tasks), record)
        finish()
        return [store.latest[cell_key(request)] for request in requests.values()]


@cache
def cell_limits(jobs: int, timeout: float | None, memory: float | None) -> Limits:
    """Validate the limits on one cell, and fill in the defaults."""
    for name, value in {"jobs": jobs, "timeout": timeout, "memory": memory}.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be positive and finite, not {value}")
    return Limits(timeout or DEFAULT_TIMEOUT, memory or _default_memory(jobs))


def _default_memory(jobs: int) -> int:
    """Each job's share of the memory in MB; or 0, for no limit, where there are no workers."""
    if not has_workers():
        return 0
    import psutil

    return round(_MEMORY_SHARE * psutil.virtual_memory().total / 2**20 / jobs)


def _is_current(old: Record | None, request: Record) -> bool:
    """Whether a stored record can be kept for this request.

    A failed cell is always run again. One that hit a limit is run again if that limit was raised.
    So is one that lacks a requested measure, because that is new, was edited, or failed.
    """
    if old is None or old.get("fingerprint") != request["fingerprint"]:
        return False
    limit = {"timeout": "timeout", "out-of-memory": "memory"}.get(old["status"])
    if limit:
        return old.get("limits", {}).get(limit, 0) >= request["limits"][limit]
    if old["status"] != "ok":
        return old["status"] != "failed"
    taken, failed = old.get("measures", {}), old.get("measure_failures", {})
    wanted = request.get("measures", {})
    return all(taken.get(name) == wanted[name] and name not in failed for name in wanted)


def _lacks_fields(old: Record, folder: Path) -> bool:
    return old["status"] == "ok" and not (folder / old.get("fields", "")).is_file()


def make_tasks(cells: list[Cell], registry: Catalog, jobs: int, keep_fields: bool) -> list[Task]:
    """Pickle each cell for a worker. Each problem is pickled once."""
    search_path = [str(Path(entry).resolve()) for entry in sys.path]
    with as_input_error("a method, problem or measure cannot be sent to a worker"):
        problems = {cell.problem.name: (cell.problem, cell.reference) for cell in cells}
        pickled = {name: cloudpickle.dumps(pair) for name, pair in problems.items()}
        methods = [cloudpickle.dumps(cell.method) for cell in cells]
        pickle_once = cache(cloudpickle.dumps)
        measures = [{k: pickle_once(m) for k, m in cell.measures.items()} for cell in cells]
    return [
        Task(
            method,
            pickled[cell.problem.name],
            cell.nodes,
            registry.files,
            search_path,
            cell_limits(jobs, *cell.limits),
            keep_fields,
            external=isinstance(cell.method, ExternalMethod),
            measures=own_measures,
        )
        for cell, method, own_measures in zip(cells, methods, measures, strict=True)
    ]


def _execute(
    tasks: list[Task], jobs: int, scheduler: str | None
) -> Generator[tuple[int, TaskResult], None, None]:
    """Yield each task's index and result as it ends: from Dask, local workers or this process."""
    if not has_workers():
        from pdebench.runner.evaluation.cell import CellEvaluator

        evaluate = CellEvaluator(lambda *_: None)
        return ((index, evaluate(task)) for index, task in enumerate(tasks))
    if scheduler is None or not tasks:
        from pdebench.runner.workers.local import run_locally

        return run_locally(tasks, jobs)
    from pdebench.runner.workers.cluster import run_on_cluster

    return run_on_cluster(tasks, scheduler)


def _record(request: Record, result: TaskResult, code: Record) -> Record:
    """The complete record: the request, the worker's result, the time and the provenance."""
    machine = result.record.get("provenance", {})
    stamps = {
        "finished": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "provenance": code | machine | {"versions": code["versions"] | machine.get("versions", {})},
    }
    record = with_defaults({"format": FORMAT} | request | result.record | stamps)
    return record | {"checksum": checksum(record)}


def _save_attachments(folder: Path, fingerprint: str, result: TaskResult) -> dict[str, str]:
    """Write a cell's fields and log, if it has any, and return their paths by record key."""
    paths = {}
    if result.fields:
        paths["fields"] = f"fields/{fingerprint}.npz"
        (folder / "fields").mkdir(exist_ok=True)
        with atomic_write(folder / paths["fields"]) as scratch:
            np.savez(scratch, **result.fields)  # type: ignore[arg-type]
    if result.log.strip():
        paths["log"] = f"logs/{fingerprint}.log"
        write_file(folder / paths["log"], result.log.encode("utf-8", "replace"))
    return paths
