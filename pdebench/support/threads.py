"""Running a compiled row kernel on every thread that the process is allowed."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def thread_count() -> int:
    """The cores that this process may use, or fewer if the environment says so."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    asked = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    return max(1, min([cores, *(int(value) for value in asked if value.isdigit())]))


@cache
def _pool(pid: int, threads: int) -> ThreadPoolExecutor:
    """One pool for each process: threads do not survive a fork."""
    return ThreadPoolExecutor(threads)


def _as_input(value: Any) -> Any:
    """Arrays as read-only and contiguous, so that Numba compiles one variant of a kernel."""
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*map(_as_input, value))
    if not isinstance(value, np.ndarray):
        return value
    constant = len(value) > 1 and value.strides[0] == 0
    view = np.ascontiguousarray(value[:1] if constant else value).view()
    view.flags.writeable = False
    return view


def for_rows(
    kernel: Callable[..., None],
    count: int,
    inputs: Sequence[Any],
    outputs: Sequence[Any],
    grain: int = 1024,
) -> None:
    """Call `kernel(start, stop, *inputs, *outputs)` on slices of `range(count)`, in threads.

    The kernel must release the GIL (as under `pdebench.jit()`) and write only its own rows. An
    input that is a broadcast constant arrives with one row: index it by `i % len(array)`.
    Arrays may be grouped in named tuples. No slice is shorter than `grain`.
    """
    arguments = (*map(_as_input, inputs), *outputs)
    threads = thread_count() if count >= 2 * grain else 1
    if threads == 1:
        kernel(0, count, *arguments)
        return
    edges = np.linspace(0, count, min(count // grain, 4 * threads) + 1).astype(int).tolist()
    slices = iter(list(pairwise(edges)))

    def drain() -> None:
        for start, stop in slices:
            kernel(start, stop, *arguments)

    others = [_pool(os.getpid(), threads - 1).submit(drain) for _ in range(threads - 1)]
    drain()
    for other in others:
        other.result()
