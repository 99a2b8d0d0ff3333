"""A method that goes wrong on request, with a problem and a study to run it on."""

import ctypes
import os
import resource
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pdebench import (
    Method,
    Parametric,
    Problem,
    Sampled,
    Solution,
    Study,
    Unsupported,
    hookimpl,
)

SLEEP = "import time; time.sleep(300)"


def note(pid):
    Path(os.environ["FAULT_NOTES"], f"{pid}.pid").touch()


def spawn(code=SLEEP):
    """One child in the worker's group, and one that leaves it, as a daemon does."""
    for detached in (False, True):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        note(
            subprocess.Popen([sys.executable, "-c", code], start_new_session=detached, **quiet).pid
        )


def segfault():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    ctypes.string_at(0)


def blow_up():
    """Bounded, in case nothing stops it."""
    held = []
    for _ in range(100):
        held.append(np.ones(1_000_000))
        time.sleep(0.002)
    time.sleep(300)


def wait_for_release():
    """Hang, with children, until the test takes the file `hold` away."""
    hold = Path(os.environ["FAULT_NOTES"], "hold")
    if hold.exists():
        spawn()
        hold.with_name("holding").write_text(str(os.getpid()))
    while hold.exists():
        time.sleep(0.02)


def refuse():
    raise Unsupported("not today")


ACTIONS = {
    "none": lambda: None,
    "exception": lambda: {}["missing"],
    "sys-exit": lambda: sys.exit(3),
    "os-exit": lambda: (spawn(), os._exit(7)),
    "segfault": segfault,
    "hang": lambda: (spawn(), time.sleep(300)),
    "memory": blow_up,
    "child-memory": lambda: (spawn(f"x = b'x' * 200_000_000; {SLEEP}"), time.sleep(300)),
    "child": spawn,
    "unsupported": refuse,
    "warning": lambda: warnings.warn("mind the gap", stacklevel=1),
    "hold": wait_for_release,
}
OUTPUTS = {
    "nan": lambda u: u * np.nan,
    "shape": lambda u: u[:, None],
    "nothing": lambda u: None,
    "complex": lambda u: u * 1j,
    "bad-operator": lambda u: Solution(u, operator=lambda v: v[1:]),
    "odd-chosen": lambda u: Solution(u, chosen={"k": np.int32(3), "t": np.nan}),
}


@dataclass(frozen=True)
class Faulty(Method):
    """Solves a u = f, unless told otherwise."""

    name = "faulty"
    fault: str = "none"

    def solve(self, case):
        if "FAULT_NOTES" in os.environ:
            note(os.getpid())
        if self.fault in OUTPUTS:
            return OUTPUTS[self.fault](case.rhs / case.a)
        ACTIONS[self.fault]()
        return case.rhs / case.a


@dataclass(frozen=True)
class Threads(Method):
    """Reports the sizes of the thread pools."""

    name = "threads"

    def solve(self, case):
        import numba
        from threadpoolctl import threadpool_info

        pools = [pool["num_threads"] for pool in threadpool_info()]
        return Solution(case.rhs, chosen={"pools": [*pools, numba.config.NUMBA_NUM_THREADS]})


def no_nodes(n):
    raise RuntimeError("the mesher is on holiday")


CIRCLE = Parametric(["cos(t)", "sin(t)"], {"t": (0, "2*pi")}, periodic=["t"])


@hookimpl
def pdebench_methods():
    return [Faulty, Threads]


@hookimpl
def pdebench_problems():
    return [
        # -u + u'' = -2 u, so that f / a = 2 u, and the relative error of `Faulty` is 1.
        Problem("ring", CIRCLE, exact="x", a=-1, sizes=[40], description="a circle"),
        Problem("no-nodes", Sampled(no_nodes), rhs=1, sizes=[40]),
    ]


@hookimpl
def pdebench_studies():
    faults = [*(name for name in ACTIONS if name not in ("none", "hold")), *OUTPUTS, "none"]
    parts = [
        Study(problems=["ring"], settings={"faulty.fault": faults}),
        Study(methods=["threads"], problems=["ring", "no-nodes"]),
    ]
    return [Study("every-fault", methods=["faulty"], parts=parts)]
