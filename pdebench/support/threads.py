"""Running a compiled row kernel on every thread that the process is allowed."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

_SLICES_PER_THREAD = 4  # more slices balance uneven rows better, at the cost of more calls
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def core_count() -> int:
    """Return the number of cores that are available to this process."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def thread_count() -> int:
    """Return the number of threads that a method should use.

    It is the number of cores available to this process, capped by ``OMP_NUM_THREADS`` and
    ``NUMBA_NUM_THREADS``. A run sets those to each job's share of the cores.

    Returns
    -------
    int
        At least 1.
    """
    asked = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    return max(1, min([core_count(), *(int(value) for value in asked if value.isdigit())]))


@cache
def _pool(pid: int, threads: int) -> ThreadPoolExecutor:
    """The thread pool of this process. `pid` is in the key, as threads do not survive a fork."""
    return ThreadPoolExecutor(threads)


def _as_input(value: Any) -> Any:
    """Make arrays read-only and contiguous, so that Numba compiles a kernel only once."""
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
    inputs: Sequence[object],
    outputs: Sequence[object],
    grain: int = 1024,
) -> None:
    """Run a row kernel on slices of ``range(count)``, on `thread_count` threads.

    Parameters
    ----------
    kernel : callable
        Called as ``kernel(start, stop, *inputs, *outputs)``. It must write only to rows `start` to
        ``stop - 1``, and should release the GIL, as a function compiled by `jit` does.
    count : int
        The number of rows.
    inputs : sequence
        Arrays, named tuples of arrays, and scalars. Arrays arrive contiguous and read-only. One
        that is a broadcast constant arrives with a single row, so index it by ``i % len(array)``.
    outputs : sequence
        The arrays that the kernel fills. They are passed as they are.
    grain : int, default 1024
        The fewest rows in a slice. With fewer than ``2 * grain`` rows, no thread is started.

    Examples
    --------
    >>> import numpy as np
    >>> import pdebench
    >>> def square(start, stop, x, out):
    ...     out[start:stop] = x[start:stop] ** 2
    >>> out = np.empty(4)
    >>> pdebench.for_rows(square, 4, [np.arange(4.0)], [out])
    >>> out
    array([0., 1., 4., 9.])
    """
    arguments = (*map(_as_input, inputs), *outputs)
    threads = thread_count() if count >= 2 * grain else 1
    if threads == 1:
        kernel(0, count, *arguments)
        return
    edges = (
        np.linspace(0, count, min(count // grain, _SLICES_PER_THREAD * threads) + 1)
        .astype(int)
        .tolist()
    )
    slices = iter(list(pairwise(edges)))

    def run_slices() -> None:
        for start, stop in slices:
            kernel(start, stop, *arguments)

    others = [_pool(os.getpid(), threads - 1).submit(run_slices) for _ in range(threads - 1)]
    run_slices()
    for other in others:
        other.result()
