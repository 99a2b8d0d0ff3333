"""The share of a study's processor time that is spent outside the methods.

    python benchmarks/overhead.py shootout out/overhead

Each of two workers has one thread, so a method's wall time is its processor time. Run it on a
quiet machine, after a run that has filled Numba's cache. Further arguments go to `pdebench run`.
"""

import resource
import subprocess
import sys
import time

import pdebench


def method_seconds(record):
    """The timed seconds of a cell, with all draws of a random method."""
    return sum(draw["seconds"] or 0 for draw in record.get("draws") or [record])


if __name__ == "__main__":
    study, out, *flags = sys.argv[1:]
    flags += ["--out", out, "--jobs", "2", "--force", "--allow-failures"]
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "pdebench", "run", study, *flags], check=True)
    wall, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    whole = usage.ru_utime + usage.ru_stime
    inside = sum(map(method_seconds, pdebench.load_records(out)))
    print(
        f"{wall:.0f} s; {whole:.0f} s of processor time, {1 - inside / whole:.0%} outside methods"
    )
