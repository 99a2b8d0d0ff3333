"""Supervising a worker process, and ending it when a cell exceeds its time or memory."""

import threading
import time
import weakref
from dataclasses import replace

from pdebench.records.store import Record
from pdebench.runner.workers.captured_output import CapturedOutput
from pdebench.runner.workers.process import WorkerProcess
from pdebench.runner.workers.tasks import Limits, Task, TaskResult

_POLL = 0.05  # seconds between checks of the limits: a shorter time costs more CPU
_RESCAN = 0.5  # seconds between searches for the worker's children, which are slower
_MIN_STAGE_SECONDS = 30.0  # for sampling and scoring, which a short timeout is not meant for
_COMPILE_SECONDS = 600.0  # for starting a worker and for each compilation, whatever the timeout


class _StopWorker(Exception):
    """The worker must be ended. The arguments are the status and the reason."""


class Worker:
    """Runs tasks one at a time in a process that starts on first use, and again after a fault.

    A cell's memory is the process's resident memory minus what it had when idle. Memory taken by
    Numba's compiler is added to that idle level, and so is not charged to a cell.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._process: WorkerProcess | None = None
        self._idle_mb = 0.0
        self._lock = threading.RLock()
        self._closed = False
        self._output = CapturedOutput()
        weakref.finalize(self, self._output.file.close)

    def run(self, task: Task) -> TaskResult:
        """Run the task and return its result, with what it printed. A crash is a result too.

        If a measure crashes or exceeds a limit, the task is run again without that measure.
        """
        result, failures = self._attempt(task), {}
        while name := result.record.pop("measuring", None):
            failures[name] = result.record["reason"]
            task = replace(task, measures={k: m for k, m in task.measures.items() if k != name})
            result = self._attempt(task)
        if failures:
            result.record.setdefault("measure_failures", {}).update(failures)
        result.add_output(self._output.take(), task.external)
        return result

    def _attempt(self, task: Task) -> TaskResult:
        """Run the task, and end the process if it is unfit for the next.

        That includes a process that keeps half the memory limit, which the next cell would lack.
        """
        partial: Record = {"threads": self._threads}
        process = self._process
        try:
            if process is None or not process.alive:
                process = self._start()
                if not process.await_ready(_COMPILE_SECONDS):
                    raise _StopWorker("failed", "the worker process did not start")
                self._idle_mb = process.resident_mb()
            process.connection.send(task)
            result = self._await_result(process, task.limits, partial)
            if (
                result.needs_restart
                or process.resident_mb() - self._idle_mb > task.limits.memory / 2
            ):
                self._stop()
            return result
        except (EOFError, OSError):
            if process is None:
                raise
            status, reason = "failed", process.cause_of_death()
        except _StopWorker as stop:
            status, reason = stop.args
            if process is not None and status == "timeout" and not task.external:
                process.show_stack()
        self._stop()
        return TaskResult(partial | {"status": status, "reason": reason})

    def close(self) -> None:
        """End the process for good. Another thread may be inside `run`."""
        with self._lock:
            self._closed = True
            self._stop()

    def _start(self) -> WorkerProcess:
        with self._lock:
            self._stop()
            if self._closed:
                raise _StopWorker("failed", "the run was interrupted")
            self._process = WorkerProcess(self._threads, self._output)
            return self._process

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is not None:
                process.stop()

    def _await_result(self, process: WorkerProcess, limits: Limits, partial: Record) -> TaskResult:
        """Wait for the result, enforcing the limits and adding progress reports to `partial`."""
        clock, before_compiling_mb, scanned = _StageClock(limits.timeout), 0.0, time.monotonic()
        excess = f"used more than {limits.memory:g} MB"
        while True:
            match process.connection.recv() if process.connection.poll(_POLL) else None:
                case "done", result:
                    if (result.record.get("peak_mb") or 0) > limits.memory:
                        raise _StopWorker("out-of-memory", f"{excess} while solving")
                    return result
                case "compiling", True:
                    clock.pause()
                    before_compiling_mb = process.resident_mb()
                case "compiling", False:
                    clock.resume()
                    self._idle_mb += max(process.resident_mb() - before_compiling_mb, 0)
                case stage, record:
                    clock.begin(stage)
                    partial.update(record)
                case None if not process.alive:
                    raise EOFError
            clock.check()
            if self._output.overflowing:
                self._output.collect()
            rescan = time.monotonic() - scanned > _RESCAN
            if rescan:
                scanned = time.monotonic()
            if not clock.paused and process.resident_mb(rescan) - self._idle_mb > limits.memory:
                raise _StopWorker("out-of-memory", f"{excess} while {clock.stage}")


class _StageClock:
    """Times the current stage of a cell, leaving out the time that Numba spends compiling."""

    def __init__(self, timeout: float) -> None:
        self._timeout, self._paused_at, self.paused = timeout, 0.0, False
        self.begin("sampling")

    def begin(self, stage: str) -> None:
        self.stage, self._started = stage, time.monotonic()

    def pause(self) -> None:
        self.paused, self._paused_at = True, time.monotonic()

    def resume(self) -> None:
        self.paused = False
        self._started += time.monotonic() - self._paused_at

    def check(self) -> None:
        """Raise `_StopWorker` if the stage, or a compilation, has taken too long."""
        stage, started, allowed = self.stage, self._started, self._timeout
        if self.paused:
            stage, started, allowed = "compiling", self._paused_at, _COMPILE_SECONDS
        elif stage != "solving":
            allowed = max(allowed, _MIN_STAGE_SECONDS)
        if time.monotonic() - started > allowed:
            raise _StopWorker("timeout", f"still {stage} after {allowed:g} s")
