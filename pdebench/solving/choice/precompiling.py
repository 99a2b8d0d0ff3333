"""Shortening the first solve on a cloud, by compiling in two processes.

Numba compiles on one core. While this process compiles the triangulation, a second one runs the
default methods on a small mesh, which leaves their kernels in the cache on disk.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from pdebench.support.compiling import on_cache_miss
from pdebench.support.threads import thread_count

#: The function that every triangulation compiles first, and that takes longest, is in this module.
_TRIGGER = "pdebench.geometry.triangulation.front"
#: Two processes should not write one cache entry at once, so the second is awaited for up to this
#: many seconds, and is then ended.
_LONGEST_WAIT = 10


@contextmanager
def compiling_methods_meanwhile() -> Iterator[None]:
    """If the block has to compile the triangulation, compile the default methods beside it."""
    started: list[subprocess.Popen] = []

    def start(module: str) -> None:
        if module == _TRIGGER and not started and thread_count() > 1 and sys.executable:
            command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            with suppress(OSError):
                started.append(
                    subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                )

    try:
        with on_cache_miss(start):
            yield
        for process in started:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_LONGEST_WAIT)
    finally:
        for process in started:
            process.kill()
            process.wait()


def compile_methods() -> None:
    """Run the default methods for a cloud on a small sphere whose triangles are known."""
    from scipy.spatial import ConvexHull

    from pdebench.kinds.steady.problem import Problem
    from pdebench.manifolds.sampled import Sampled
    from pdebench.registry.catalog import catalog
    from pdebench.solving.choice.choosing import rated_methods

    points = np.random.default_rng(0).standard_normal((3000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    cells = ConvexHull(points).simplices
    case = Problem("", Sampled(points, cells=cells), rhs="x", a=-1).case()
    for rated in rated_methods(catalog(), has_mesh=False):
        if method := rated.for_cloud(case, True, 9):
            method.solve(replace(case, triangles=cells))


if __name__ == "__main__":
    compile_methods()
