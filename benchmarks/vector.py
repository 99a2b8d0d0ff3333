"""The cost of ten times the nodes on the vector problems, and the errors of three methods.

python benchmarks/vector.py cost [N]    gmls on N and on 10 N nodes (2000); the target is 15 times
python benchmarks/vector.py errors      the spectra of the sphere and the torus, on random nodes

Times are the processor's, on one thread. "timed" is what a record counts, and "all" adds the shared
geometry and the exact right-hand side.
"""

import sys
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import pdebench
from pdebench.drivers.method_run import run_method
from pdebench.kinds.base import driver_of
from pdebench.kinds.eigen.scoring import eigenvalue_errors
from pdebench.sampling.sample import Sample

CATALOG = pdebench.catalog()
SPECTRA = {"sphere-bochner": 2000, "sphere-hodge": 2000, "torus-bochner": 4000, "torus-hodge": 4000}
METHODS = [("calibrated-kernel", {}), ("gmls", {}), ("reconstructed-fem", {"order": 3})]


def timed_run(problem, size, method, seed=0):
    """Return the run on random nodes, and the processor's seconds for all of it."""
    sample = Sample(CATALOG.problems[problem], size, "random", seed)
    inputs = sample.method_input(method)
    start, wall = time.process_time(), time.perf_counter()
    run = run_method(method, inputs.case, driver_of(sample, inputs))
    seconds = time.process_time() - start
    return run, np.array([seconds * run.seconds / (time.perf_counter() - wall), seconds])


def cost(size=2000):
    gmls = CATALOG.methods["gmls"]()
    for problem in ("torus-vector", "pebble-vector", "sphere-bochner", "torus-hodge"):
        timed_run(problem, 1300, gmls)  # compiles, and fills the caches
        small, large = (timed_run(problem, n, gmls)[1] for n in (int(size), 10 * int(size)))
        parts = zip(("timed", "all"), small, large, strict=True)
        text = (f"{name} {a:.2f} s to {b:.2f} s, {b / a:4.1f} times" for name, a, b in parts)
        print(f"{problem:15}", ";  ".join(text), flush=True)


def errors(*seeds):
    for name, settings in METHODS:
        for problem, size in SPECTRA.items():
            exact, found = CATALOG.problems[problem]._given_eigenvalues(), []
            for seed in map(int, seeds or (0, 1, 2)):
                run = timed_run(problem, size, CATALOG.methods[name](**settings), seed)[0]
                values = run.details["spectrum"].eigenvalues[: run.details["count"]]
                found.append(eigenvalue_errors(values, exact).max())
            print(f"{name:18} {problem:15}", *(f"{error:.1e}" for error in found), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        {"cost": cost, "errors": errors}[sys.argv[1]](*sys.argv[2:])
