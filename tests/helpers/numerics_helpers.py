"""Running a method in this process, for the numerical tests."""

import os
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from scipy import sparse

import pdebench
from pdebench.drivers.method_run import run_method
from pdebench.kinds.base import driver_of, reference_of
from pdebench.measures.result import Reference
from pdebench.method.parameters import instantiate
from pdebench.sampling.sample import Sample

needs_data = pytest.mark.skipif(
    not os.environ.get("PDEBENCH_DATA"), reason="PDEBENCH_DATA does not name the real meshes"
)
found = cache(pdebench.catalog)


def method(name, **parameters):
    return instantiate(found().methods[name], parameters)


@cache
def _registered(name, n, sampling, seed):
    return sample_of(found().problems[name], n, sampling, seed)


def shipped_methods():
    return [name for name in found().methods if not name.startswith("peer-")]


def first_draw(record):
    """What a single run of the method repeats: the record, or a random method's first draw."""
    return record.get("draws", [record])[0]


def sample_of(problem, n, sampling=None, seed=0):
    """The nodes and the reference of a problem. Those of a registered name are cached."""
    if isinstance(problem, str):
        return _registered(problem, n, sampling, seed)
    return Sample(problem, n, sampling or problem.samplings[0], seed)


def case_for(solver, problem, n, sampling=None):
    """The case as this method is given it."""
    return sample_of(problem, n, sampling).method_input(solver).case


@cache
def _reference_solution(sample):
    reference_method = method(sample.problem.reference)
    return run_method(reference_method, sample.method_input(reference_method).case).values


def run_on(solver, sample):
    """The method's run through the driver of the sample's kind."""
    given = sample.method_input(solver)
    return run_method(solver, given.case, driver_of(sample, given))


def measured(solver, sample):
    """Run the method, and return its cheap measures with the other columns of a record."""
    run, problem, reference = run_on(solver, sample), sample.problem, reference_of(sample)
    if reference.values is None:
        reference = Reference(_reference_solution(sample))
    result = problem._result(sample, sample.method_input(solver), run, reference)
    facts = {"n": sample.n, "dim": sample.dim, "seconds": run.seconds, **run.solver_stats}
    slow = ("operator_error", "wrong_signed")
    errors = (m for m in problem.measures if not (m.costly or m.may_be_costly or m.name in slow))
    return (
        facts | result._entries() | {measure.name: measure.function(result) for measure in errors}
    )


def scores(solver, problem, n, sampling=None, seed=0):
    return measured(solver, sample_of(problem, n, sampling, seed))


def error(solver, problem, n, sampling=None, seed=0):
    return scores(solver, problem, n, sampling, seed)["error_max"]


def order(solver, problem, sizes, sampling=None, seed=0, norm="error_max"):
    """The least-squares slope of log error against log spacing."""
    rows = [scores(solver, problem, n, sampling, seed) for n in sizes]
    steps = [row["n"] ** (-1 / row["dim"]) for row in rows]
    return np.polyfit(np.log(steps), np.log([row[norm] for row in rows]), 1)[0]


def sphere_points(n, sampling="grid", half=False):
    shape = pdebench.Sphere(half=half)
    return np.array(pdebench.Problem("points", shape, rhs=0).case(n, sampling).points)


@dataclass(frozen=True)
class Bare(pdebench.Method):
    """Lumped linear elements, as a minimal plugin would give them: one matrix, and nothing else."""

    name = "bare"
    needs = ("mesh",)

    def discretize(self, case):
        inner = replace(case, boundary=case.boundary._select(slice(0), case.boundary.nodes[:0]))
        full = method("fem").discretize(inner)
        return pdebench.Operator(
            sparse.diags_array(1 / (full.mass @ np.ones(len(case)))) @ full.matrix
        )


BARE = Bare()
