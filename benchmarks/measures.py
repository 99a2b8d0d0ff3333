"""The share of a run that goes to the measures which nobody asked for.

The error norms and the largest forward error are not counted, as they score the run. A first run
compiles the kernels, and is not timed. Run it on a quiet machine; it takes about four minutes.
"""

import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pdebench
from pdebench.runner.evaluation import cell

LOG = "PDEBENCH_MEASURE_TIMES"  # the variable that names the file to which a worker adds its times
FAST = ["local-kernel", "calibrated-kernel", "gmls", "rbf-fd", "fem"]
RUNS = {
    "five methods, sphere, to 16,000 nodes": {
        "methods": FAST,
        "problems": ["sphere"],
        "sizes": [1000, 4000, 16_000],
    },
    "rbf-fd, sphere, 16,000 nodes": {
        "methods": ["rbf-fd"],
        "problems": ["sphere"],
        "sizes": [16_000],
    },
    "gmls, sphere, 200,000 nodes": {
        "methods": ["gmls"],
        "problems": ["sphere"],
        "sizes": [200_000],
    },
    "gmls, standard-1": {"study": "standard-1", "methods": ["gmls"]},
}


def timed(take_measure):
    """Return `take_measure`, made to log its seconds."""

    def logging(measure, result):
        start = time.perf_counter()
        try:
            return take_measure(measure, result)
        finally:
            with open(os.environ[LOG], "a") as log:
                print(time.perf_counter() - start, file=log)

    return logging


@pdebench.hookimpl
def pdebench_measures():
    """Add no measure. This file is a plugin only so that the workers load it."""
    return []


def share(options):
    """Return the seconds of a run with its report, and those of its measures."""
    with TemporaryDirectory() as folder:
        log = Path(folder, "times")
        os.environ[LOG] = str(log)
        start = time.perf_counter()
        pdebench.run(out=Path(folder, "out"), plugins=[__file__], **options)
        return time.perf_counter() - start, sum(map(float, log.read_text().split()))


if __name__ == "__main__":
    share({"methods": FAST, "problems": ["sphere", "hemisphere-dirichlet"], "sizes": [4000]})
    for name, options in RUNS.items():
        whole, measures = share(options)
        print(f"{name}: {whole:.1f} s; the measures add {measures / (whole - measures):.1%}")
else:
    cell.take_measure = timed(cell.take_measure)
