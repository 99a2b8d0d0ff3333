"""Time and memory of a method's own work, without imports and JIT compilation."""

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
#: Every import that loads a module goes through this one's `_find_and_load`.
_MACHINERY: Any = importlib._bootstrap  # type: ignore[attr-defined]


class Meter:
    """A context manager that sets `seconds` and `peak_mb`, the growth of resident memory."""

    seconds = 0.0
    peak_mb = 0.0

    def __enter__(self) -> "Meter":
        self._depth, self._thread = 0, threading.get_ident()
        _peak()  # whatever this imports must be loaded before imports pause the meter
        self._lock = threading.Lock()
        self._stack = ExitStack()
        self._stack.enter_context(
            observe_compiling(lambda busy: self.pause() if busy else self.resume())
        )
        self._stack.callback(setattr, _MACHINERY, "_find_and_load", _MACHINERY._find_and_load)
        _MACHINERY._find_and_load = self._without_loading(_MACHINERY._find_and_load)
        _active.append(self)
        _release_free_memory()
        self._held = 0.0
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
        self._baseline = _reset_peak() - self._held
        self._started = time.perf_counter()

    def _stop(self) -> None:
        self.seconds += time.perf_counter() - self._started
        self.peak_mb = max(self.peak_mb, _peak() - self._baseline)
        self._held = _resident() - self._baseline

    def pause(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._stop()

    def resume(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._start()

    def _without_loading(self, importer: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(name: str, *args: Any) -> Any:
            if name in sys.modules or self._depth or threading.get_ident() != self._thread:
                return importer(name, *args)
            with untimed():
                return importer(name, *args)

        return wrapper


class _Compiling(event.Listener):
    """Compilations nest, and several threads may wait for one: only the outermost counts."""

    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell, self._depth, self._lock = tell, 0, threading.RLock()

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._tell(True)

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._tell(False)


def observe_compiling(tell: Callable[[bool], None]) -> AbstractContextManager[Any]:
    """Within this context, `tell` gets True and False as Numba starts and stops compiling."""
    return event.install_listener("numba:compiler_lock", _Compiling(tell))


@contextmanager
def untimed() -> Iterator[None]:
    """Leave a block out of the cell's `seconds` and `peak_mb`.

    It is for work that the benchmark imposes and the method would not do, such as evaluating
    its solution at the scoring nodes. Imports and Numba's compilation are left out already.
    """
    meters = list(_active)
    for meter in meters:
        meter.pause()
    try:
        yield
    finally:
        for meter in meters:
            meter.resume()


@cache
def _malloc_trim() -> Callable[[int], object]:
    """The GNU C library's; elsewhere there is none."""
    with suppress(OSError, TypeError, AttributeError):
        return ctypes.CDLL(None).malloc_trim
    return lambda _: None


def _release_free_memory() -> None:
    """Otherwise a cell could reuse what the one before it freed, and seem to need none."""
    _malloc_trim()(0)


def _status(key: bytes) -> float | None:
    """One of Linux's figures for this process's memory, in MB."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_bytes().split(key)[1].split()[0]) / 1024
    return None


def _resident() -> float:
    return _status(b"VmRSS:") or _memory().rss / 2**20


def _memory() -> Any:
    import psutil

    return psutil.Process().memory_info()


def _reset_peak() -> float:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_bytes(b"5")
    return _resident()


def _peak() -> float:
    """Linux's high-water mark; elsewhere the process's, which makes `peak_mb` an upper bound."""
    if peak := _status(b"VmHWM:"):
        return peak
    if peak := getattr(_memory(), "peak_wset", 0):  # Windows
        return peak / 2**20
    try:
        import resource
    except ImportError:
        return _resident()
    unit = 2**20 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
