"""Measuring the time and memory of a method's own work, without imports and JIT compilation."""

import ctypes
import gc
import importlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import event

_active: list["Meter"] = []
_IMPORT_SYSTEM: Any = importlib._bootstrap  # type: ignore[attr-defined]


class Meter:
    """A context manager that measures its block's wall time and growth of resident memory.

    The results are `seconds` and `peak_mb`. The meter pauses while Numba compiles, inside `paused`
    and `untimed`, and while a module is loaded, which it detects by wrapping importlib's
    `_find_and_load`. Pauses nest. `untimed_seconds` is the time for which only `untimed` paused it.
    """

    seconds = 0.0
    untimed_seconds = 0.0
    peak_mb = 0.0

    def __enter__(self) -> "Meter":
        self._depth, self._thread = 0, threading.get_ident()
        self._untimed_depth, self._changed = 0, 0.0
        _peak_mb()  # whatever this imports must be loaded before imports pause the meter
        self._lock = threading.Lock()
        self._stack = ExitStack()
        self._stack.enter_context(
            observe_compiling(lambda busy: self.pause() if busy else self.resume())
        )
        self._stack.callback(
            setattr, _IMPORT_SYSTEM, "_find_and_load", _IMPORT_SYSTEM._find_and_load
        )
        _IMPORT_SYSTEM._find_and_load = self._untimed_importer(_IMPORT_SYSTEM._find_and_load)
        _active.append(self)
        _release_free_memory()
        self._held_mb = 0.0
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._stack.close()
        _active.remove(self)
        if not _active:
            gc.collect()  # only what the method left: the rest is frozen
            gc.unfreeze()

    def _start(self) -> None:
        gc.freeze()  # or a collection would charge the method for scanning SymPy's objects
        self._baseline = _reset_peak() - self._held_mb
        self._started = time.perf_counter()

    def _stop(self) -> None:
        self.seconds += time.perf_counter() - self._started
        self.peak_mb = max(self.peak_mb, _peak_mb() - self._baseline)
        self._held_mb = _resident_mb() - self._baseline

    def pause(self, is_untimed: bool = False) -> None:
        self._nest(1, is_untimed)

    def resume(self, is_untimed: bool = False) -> None:
        self._nest(-1, is_untimed)

    def _nest(self, step: int, is_untimed: bool) -> None:
        """Enter a pause, with the `step` 1, or leave it, with -1."""
        with self._lock:
            if self._depth == 0:
                self._stop()
            elif self._depth == self._untimed_depth:
                self.untimed_seconds += time.perf_counter() - self._changed
            self._depth += step
            self._untimed_depth += step * is_untimed
            self._changed = time.perf_counter()
            if self._depth == 0:
                self._start()

    def _untimed_importer(self, importer: Callable[..., object]) -> Callable[..., object]:
        """Wrap `importer` so that loading a new module in the measured thread pauses the meters."""

        def wrapper(name: str, *args: object) -> object:
            is_paused = self._depth > self._untimed_depth
            if name in sys.modules or is_paused or threading.get_ident() != self._thread:
                return importer(name, *args)
            with paused():
                return importer(name, *args)

        return wrapper


class _CompilationListener(event.Listener):
    """Reports the start and the end of the outermost of nested or concurrent compilations."""

    def __init__(self, notify: Callable[[bool], None]) -> None:
        self._notify, self._depth, self._lock = notify, 0, threading.RLock()

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._notify(True)

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._notify(False)


def observe_compiling(notify: Callable[[bool], None]) -> AbstractContextManager:
    """Within this context, call `notify(True)` as Numba starts compiling, and False as it ends."""
    return event.install_listener("numba:compiler_lock", _CompilationListener(notify))


@contextmanager
def untimed() -> Iterator[None]:
    """Leave a block of a method out of the cell's ``seconds`` and ``peak_mb``.

    It is for work that the benchmark imposes and the method would not do otherwise, such as
    evaluating its solution at the scored nodes. Imports and Numba's compilation are left out
    already. Outside a measured solve it does nothing.

    The record has the block's time as ``untimed_seconds``. If that is over half of ``seconds``,
    reports mark the method's time, and do not rank it.

    Returns
    -------
    context manager
        For use in a ``with`` statement.

    Examples
    --------
    >>> import numpy as np
    >>> import pdebench
    >>> with pdebench.untimed():
    ...     at_nodes = np.interp([0.5], [0, 1], [2, 4])
    """
    with paused(is_untimed=True):
        yield


@contextmanager
def paused(is_untimed: bool = False) -> Iterator[None]:
    """Pause the meters for pdebench's own work; or with `is_untimed`, at a method's request."""
    meters = list(_active)
    for meter in meters:
        meter.pause(is_untimed)
    try:
        yield
    finally:
        for meter in meters:
            meter.resume(is_untimed)


@cache
def _malloc_trim() -> Callable[[int], object]:
    """The GNU C library's `malloc_trim`, or a function that does nothing where there is none."""
    with suppress(OSError, TypeError, AttributeError):
        return ctypes.CDLL(None).malloc_trim
    return lambda _: None


def _release_free_memory() -> None:
    """Return freed memory to the system, or a cell could reuse it and seem to need none."""
    _malloc_trim()(0)


def _proc_status_mb(key: bytes) -> float | None:
    """One of Linux's figures for this process's memory, in MB."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_bytes().split(key)[1].split()[0]) / 1024
    return None


def _resident_mb() -> float:
    return _proc_status_mb(b"VmRSS:") or _psutil_mb("rss")


def _psutil_mb(name: str) -> float:
    """One of psutil's figures for this process's memory, or 0 if this system lacks it."""
    import psutil

    return getattr(psutil.Process().memory_info(), name, 0) / 2**20


def _reset_peak() -> float:
    """Reset Linux's high-water mark of resident memory, and return the present level."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_bytes(b"5")
    return _resident_mb()


def _peak_mb() -> float:
    """The peak resident memory since `_reset_peak` on Linux, and elsewhere since the start.

    Elsewhere, `peak_mb` is therefore an upper bound.
    """
    if peak := _proc_status_mb(b"VmHWM:") or _psutil_mb("peak_wset"):  # Linux, or Windows
        return peak
    try:
        import resource
    except ImportError:
        return _resident_mb()
    unit = 2**20 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
