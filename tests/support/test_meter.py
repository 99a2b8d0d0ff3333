"""What `seconds` and `peak_mb` leave out. The clock is one that the tests move by hand."""

import importlib
import sys
import threading
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.extending import overload

from pdebench import untimed
from pdebench.runner.workers import supervisor
from pdebench.support import meter
from pdebench.support.meter import Meter

linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere peak_mb is an upper bound")


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.perf_counter = clock.monotonic = lambda: clock.now
    monkeypatch.setattr(meter, "time", clock)
    monkeypatch.setattr(supervisor, "time", clock)
    monkeypatch.setitem(sys.modules, "hand_clock", clock)
    return clock


@pytest.mark.parametrize("load", [__import__, importlib.import_module])
def test_seconds_leave_out_imports(clock, tmp_path, monkeypatch, load):
    name = f"slow_{load.__name__}"
    (tmp_path / f"{name}.py").write_text("import sys\nsys.modules['hand_clock'].now += 100\n")
    monkeypatch.syspath_prepend(tmp_path)
    with Meter() as measured:
        clock.now += 1
        load(name)
        clock.now += 2
    assert (clock.now, measured.seconds) == (103, 3)


@pytest.mark.parametrize("threaded", [False, True])
def test_seconds_leave_out_compilation(clock, threaded):
    def slow_to_compile():
        pass

    @overload(slow_to_compile)
    def _():
        clock.now += 100
        return lambda: None

    kernel = numba.njit(lambda: slow_to_compile())
    thread = threading.Thread(target=kernel)
    with Meter() as measured:
        clock.now += 1
        (thread.start(), thread.join()) if threaded else kernel()
        clock.now += 2
    assert clock.now > 100
    assert measured.seconds == 3


def test_seconds_leave_out_an_untimed_block(clock):
    with Meter() as measured:
        with untimed():
            clock.now += 100
        clock.now += 2
    assert (measured.seconds, measured.untimed_seconds) == (2, 100)


def test_untimed_seconds_leave_out_the_benchmarks_own_work(clock):
    with Meter() as measured:
        with meter.paused():
            clock.now += 1000
        with untimed():
            clock.now += 1
            with meter.paused(), untimed():
                clock.now += 100
            with untimed():
                clock.now += 10
    assert (measured.seconds, measured.untimed_seconds) == (0, 11)


def test_the_timeout_stands_while_compiling(clock):
    watch = supervisor._StageClock(timeout=5)
    watch.begin("solving")
    watch.pause()
    clock.now += 100
    watch.resume()
    clock.now += 4
    watch.check()
    clock.now += 2
    with pytest.raises(Exception, match="still solving after 5 s"):
        watch.check()


def megabytes(count):
    return np.ones(count * 2**17)


@linux
def test_peak_is_this_cells_own():
    held, peaks = megabytes(50), []
    for size in (120, 40):
        with Meter() as measured:
            megabytes(size)
        peaks.append(measured.peak_mb)
    assert peaks == pytest.approx([120, 40], abs=5)
    assert held.nbytes == 50 * 2**20


@linux
def test_peak_counts_every_thread_each_time():
    def work():
        block = megabytes(70)
        together.wait()
        return block

    together, peaks = threading.Barrier(2), []
    for _ in range(3):
        threads = [threading.Thread(target=work) for _ in range(2)]
        with Meter() as measured:
            for step in (threading.Thread.start, threading.Thread.join):
                for thread in threads:
                    step(thread)
        peaks.append(measured.peak_mb)
    assert peaks == pytest.approx([140] * 3, abs=6)
