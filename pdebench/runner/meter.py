"""Time and memory of a method's own work, without imports and JIT compilation."""

import builtins
import ctypes
import importlib
import resource
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil
from numba.core import event

_active: list["Meter"] = []
#: Told True and False as Numba starts and stops compiling.
compile_observers: list[Callable[[bool], None]] = []


class Meter:
    """A context manager that sets `seconds` and `peak_mb`, the growth of resident memory."""

    seconds = 0.0
    peak_mb = 0.0

    def __enter__(self) -> "Meter":
        self._depth, self._thread = 0, threading.get_ident()
        self._lock = threading.Lock()
        self._stack = ExitStack()
        self._stack.enter_context(event.install_listener("numba:compiler_lock", _Compiling(self)))
        for owner, name in ((builtins, "__import__"), (importlib, "import_module")):
            self._stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, self._without_loading(getattr(owner, name)))
        _active.append(self)
        _release_free_memory()
        self._held = 0.0
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._stack.close()
        _active.remove(self)

    def _start(self) -> None:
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
        def wrapper(name: str, *args: Any, **kwargs: Any) -> Any:
            module = sys.modules.get(name)
            wanted = args[2] if len(args) > 2 else kwargs.get("fromlist")
            loaded = module is not None and all(item in vars(module) for item in wanted or ())
            if loaded or self._depth or threading.get_ident() != self._thread:
                return importer(name, *args, **kwargs)
            with untimed():
                return importer(name, *args, **kwargs)

        return wrapper


class _Compiling(event.Listener):
    def __init__(self, meter: Meter) -> None:
        self._meter, self._depth = meter, 0

    def on_start(self, _: event.Event) -> None:
        self._meter.pause()
        self._tell(+1, self._depth == 0)

    def on_end(self, _: event.Event) -> None:
        self._tell(-1, self._depth == 1)
        self._meter.resume()

    def _tell(self, step: int, outermost: bool) -> None:
        self._depth += step
        for observer in compile_observers if outermost else ():
            observer(step > 0)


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
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _release_free_memory() -> None:
    """Otherwise a cell could reuse what the one before it freed, and seem to need none."""
    if hasattr(_c_library(), "malloc_trim"):
        _c_library().malloc_trim(0)


def _resident() -> float:
    return psutil.Process().memory_info().rss / 2**20


def _reset_peak() -> float:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_bytes(b"5")
    return _resident()


def _peak() -> float:
    """Linux's high-water mark; elsewhere the process's, which makes `peak_mb` an upper bound."""
    try:
        return int(Path("/proc/self/status").read_bytes().split(b"VmHWM:")[1].split()[0]) / 1024
    except (OSError, IndexError):
        unit = 2**20 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
