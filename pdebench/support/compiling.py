"""Compiling with Numba, whether or not its cache can be written and read."""

import gc
import hashlib
import inspect
import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

COMPILING = (
    "compiling with Numba: each routine is compiled at its first use, and kept for later runs"
)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
Function = TypeVar("Function", bound=Callable[..., object])


def jit(
    *, subroutine: bool = False, across_files: bool = False, **options: Any
) -> Callable[[Function], Function]:
    """Compile a function with Numba, caching the machine code on disk wherever that is possible.

    It is ``numba.njit(nogil=True, cache=True)``, except that a cache which cannot be used only
    means compiling again. Numba itself raises an error if it finds no folder to write to, as in a
    shared installation, if the disk is full, or if a file of the cache is damaged.

    Parameters
    ----------
    subroutine : bool, default False
        Whether only other compiled functions call this one. It then compiles sooner, but has no
        entry for Python, and calling it from Python may crash the interpreter.
    across_files : bool, default False
        Whether the function calls compiled functions in other files of its folder. An edit to any
        Python file there then renews the cache. Numba itself watches only the function's own file.
    **options
        Passed to `numba.njit`, such as ``fastmath=True``.

    Returns
    -------
    callable
        The decorator. The function that it returns is compiled at its first call.

    Examples
    --------
    >>> import pdebench
    >>> @pdebench.jit()
    ... def double(x):
    ...     return 2 * x
    >>> double(21)
    42
    """
    if subroutine:
        options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

    def decorate(function: Function) -> Function:
        if across_files:
            function.__qualname__ += "_" + _source_hash(Path(inspect.getfile(function)).parent)
        try:
            compiled: Any = njit(**{"nogil": True, "cache": True, **options})(function)
        except RuntimeError:
            advice = "set NUMBA_CACHE_DIR to a folder that can be written"
            logging.getLogger("pdebench").info("compiling without a cache; %s", advice)
            return njit(**{"nogil": True, **options, "cache": False})(function)
        # These names are private to Numba. If they change, its ordinary caching remains.
        with suppress(AttributeError):
            _guard_cache(compiled._cache)
        with suppress(AttributeError):
            compiled._compiler.compile = partial(
                _compile, function.__module__, compiled._compiler.compile
            )
        return compiled

    return decorate


@cache
def _source_hash(folder: Path) -> str:
    """Return a short hash of the folder's Python files, to be part of a cache entry's name."""
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


@cache
def announce_compiling() -> None:
    """Log `COMPILING`, the first time in a process."""
    logging.getLogger("pdebench").info(COMPILING)


@contextmanager
def on_cache_miss(listener: Callable[[str], None]) -> Iterator[None]:
    """Within the block, call `listener` with the module of each function that must be compiled."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _compile(module: str, call: Callable, *arguments: object) -> object:
    """Compile after a cache miss. Numba makes so many objects that collecting them is put off."""
    announce_compiling()
    if listener := _listener.get():
        listener(module)
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        return call(*arguments)
    finally:
        if was_enabled:
            gc.enable()


def _guard_cache(store: Any) -> None:
    """Make one function's cache treat an entry that cannot be used as a miss, and replace it."""
    load, save = store.load_overload, store.save_overload

    def load_or_miss(*arguments: object) -> object:
        try:
            return load(*arguments)
        except Exception as error:  # unpickling damaged bytes, or a renamed class, may raise any
            logging.getLogger("pdebench").debug("cannot use Numba's cache: %r", error)
            return None

    def save_if_possible(*arguments: object) -> None:
        with suppress(OSError):  # another user's files, a full disk or a quota
            try:
                save(*arguments)
            except OSError:
                raise
            except Exception:  # saving first reads the index, which must then be begun anew
                store.flush()
                save(*arguments)

    store.load_overload, store.save_overload = load_or_miss, save_if_possible
    _add_checksums(store._cache_file)


def _add_checksums(files: Any) -> None:
    """Store a checksum with each entry, since damaged machine code loads and then crashes.

    It also covers the signature and the version of the source. Numba renews the index before the
    entry, so a write that fails between the two leaves an index that points to old code.
    """
    load, save, dump, source = files.load, files.save, files._dump, files._source_stamp

    def checksum(key: object, data: bytes) -> bytes:
        return hashlib.sha256(repr((source, key)).encode() + data).digest()

    def save_checked(key: object, entry: object) -> None:
        data = dump(entry)
        save(key, [checksum(key, data), data])

    def load_checked(key: object) -> object:
        stored = load(key)
        if not isinstance(stored, list):  # a miss, or a tuple that Numba stored by itself
            return stored
        expected, data = stored
        return pickle.loads(data) if checksum(key, data) == expected else None

    files.load, files.save = load_checked, save_checked
