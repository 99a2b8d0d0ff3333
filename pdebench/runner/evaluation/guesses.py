"""The error of the best guess at a solution, against which a suite with groups counts digits."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse

from pdebench.drivers.driver import MethodRun
from pdebench.drivers.method_run import LinearDriver, run_method
from pdebench.kinds.base import driver_of, problem_of, reference_of
from pdebench.measures.measure import take_measure
from pdebench.method.case import Case
from pdebench.method.contract import Method, Operator
from pdebench.sampling.sample import MethodInput, Sample
from pdebench.support.errors import SolverError, Unsupported


class _WithoutDerivatives(Method):
    """The operator a + L with L = 0. It meets Dirichlet data, and ignores other conditions."""

    name = "L = 0"
    needs = ("boundary-nodes",)

    def discretize(self, case: Case) -> Operator:
        no_flux = sparse.csr_array((len(case), len(case.boundary)))
        return Operator(sparse.diags_array(case.a), boundary=no_flux)


def guess_error(sample: Sample) -> float:
    """Return the least "error_max" of the kind among the answers that need no knowledge of L.

    They are the best constant for each species on each component, those that the driver offers,
    such as an initial value, and the solution with L = 0 where that has one. The problem's solution
    must be known.
    """
    problem = problem_of(sample)
    if problem._guess_error is not None:
        return problem._guess_error
    reference, inputs = reference_of(sample), sample.method_input(_WithoutDerivatives())
    exact, labels = reference.values, sample.components[: sample.n]
    assert exact is not None
    constant = np.empty_like(exact)
    for rows in (labels == label for label in np.unique(labels)):
        constant[rows] = (exact[rows].min(axis=0) + exact[rows].max(axis=0)) / 2
    measure = {m.name: m for m in problem.measures}["error_max"]

    def error(run: MethodRun) -> float:
        return take_measure(measure, problem._result(sample, inputs, run, reference)) or 0.0

    errors = map(error, [MethodRun(constant, 0, {}), *_guesses(sample, inputs)])
    if sample.free.any():  # the error norms then remove the mean, which is not the best constant
        return min(float(np.abs(constant - exact).max()), *errors)
    return min(errors)


def _guesses(sample: Sample, inputs: MethodInput) -> Iterator[MethodRun]:
    """Yield the driver's guesses and the solution with L = 0, as far as they exist."""
    driver = driver_of(sample, inputs)
    yield from (MethodRun(values, 0, {}) for values in driver.guesses())
    if inputs.case.a.all() or not isinstance(driver, LinearDriver):
        with suppress(SolverError, Unsupported):
            yield run_method(_WithoutDerivatives(), inputs.case, driver)
