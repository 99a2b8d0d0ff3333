"""A worker process under watch: its limits are enforced by ending it."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil

from pdebench.runner.records import Record
from pdebench.runner.tasks import Outcome, Task
from pdebench.threads import THREAD_VARIABLES

_POLL = 0.02
#: Starting, sampling and scoring each get the timeout, but at least this long. So does compiling.
_PATIENCE, _COMPILE_PATIENCE = 30.0, 600.0
#: Ends the worker's process group when its input closes, as it does if this process is killed.
_GUARD = 'read line; kill -s KILL -- "-$0" 2>/dev/null'


class _Ended(Exception):
    """The worker died or must be ended. The arguments are the status and the reason."""


class Worker:
    """Starts its process on first use, and again after each one that had to be ended."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()
        self._closed = False

    def run(self, task: Task) -> Outcome:
        known: Record = {"threads": self._threads}
        try:
            if self._process is None or self._process.poll() is not None:
                self._start()
            self._connection.send(task)
            outcome = self._watch(task, known)
            if outcome.record["status"] in ("failed", "out-of-memory") or self._is_bloated(task):
                self._stop()
            return outcome
        except (EOFError, OSError):
            status, reason = "failed", self._cause_of_death()
        except _Ended as ended:
            status, reason = ended.args
        self._stop()
        return Outcome(known | {"status": status, "reason": reason})

    def close(self) -> None:
        """End the process for good. Another thread may be inside `run`."""
        with self._lock:
            self._closed = True
            self._stop()

    def _start(self) -> None:
        environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(self._threads))
        with self._lock:
            self._stop()
            if self._closed:
                raise _Ended("failed", "the run was interrupted")
            ours, theirs = socket.socketpair()
            with theirs:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "pdebench.runner.worker", str(theirs.fileno())],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    env=environment,
                    start_new_session=True,
                )
            self._connection = Connection(ours.detach())
            self._guard = subprocess.Popen(
                ["sh", "-c", _GUARD, str(self._process.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            self._handle = psutil.Process(self._process.pid)
        if not self._connection.poll(_COMPILE_PATIENCE):
            raise _Ended("failed", "the worker process did not start")
        self._connection.recv()
        self._children: list[psutil.Process] = []
        self._idle_mb = self._resident_mb()

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return
            strays = []
            with suppress(psutil.Error):
                strays = self._handle.children(recursive=True)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            for stray in strays:  # those that have left the group
                with suppress(psutil.Error):
                    stray.kill()
            self._guard.kill()
            self._guard.communicate()
            process.wait()

    def _watch(self, task: Task, known: Record) -> Outcome:
        """Wait for the outcome. The clock restarts with each stage and stands while compiling."""
        limits = task.limits
        stage, allowed = "sampling", max(limits.timeout, _PATIENCE)
        started = time.monotonic()
        compiling, compiled_mb, polls = None, 0.0, 0
        while True:
            if self._connection.poll(_POLL):
                kind, content = self._connection.recv()
                if kind == "done":
                    if (content.record.get("peak_mb") or 0) > limits.memory:
                        raise _Ended("out-of-memory", f"used more than {limits.memory:g} MB")
                    return content
                if kind != "compiling":
                    known.update(content)
                    stage, started = kind, time.monotonic()
                    allowed = (
                        limits.timeout if kind == "solving" else max(limits.timeout, _PATIENCE)
                    )
                elif content:
                    compiling, compiled_mb = time.monotonic(), self._resident_mb()
                elif compiling is not None:
                    started += time.monotonic() - compiling
                    self._idle_mb += max(self._resident_mb() - compiled_mb, 0)
                    compiling = None
                continue
            polls += 1
            if (process := self._process) is None or process.poll() is not None:
                raise EOFError
            if compiling is not None:
                if time.monotonic() - compiling > _COMPILE_PATIENCE:
                    raise _Ended("timeout", f"still compiling after {_COMPILE_PATIENCE:g} s")
            elif time.monotonic() - started > allowed:
                raise _Ended("timeout", f"still {stage} after {allowed:g} s")
            elif self._resident_mb(rescan=polls % 10 == 0) - self._idle_mb > limits.memory:
                raise _Ended("out-of-memory", f"used more than {limits.memory:g} MB while {stage}")

    def _resident_mb(self, rescan: bool = False) -> float:
        """The worker's memory and that of the processes it has started."""
        total = 0
        with suppress(psutil.Error):
            if rescan:
                self._children = self._handle.children(recursive=True)
            total = self._handle.memory_info().rss
        for child in self._children:
            with suppress(psutil.Error):
                total += child.memory_full_info().uss
        return total / 2**20

    def _is_bloated(self, task: Task) -> bool:
        """What one cell leaves behind must not count against the next."""
        return self._resident_mb() - self._idle_mb > task.limits.memory / 2

    def _cause_of_death(self) -> str:
        code = None
        if (process := self._process) is not None:
            with suppress(subprocess.TimeoutExpired):
                code = process.wait(5)
        if code is None:
            return "the worker process stopped answering"
        if code < 0:
            name = signal.Signals(-code).name if -code < 32 else f"signal {-code}"
            return f"the worker process was killed by {name} ({signal.strsignal(-code)})"
        return f"the worker process exited with status {code}"
