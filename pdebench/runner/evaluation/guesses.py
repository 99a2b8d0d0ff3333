"""The error of the best guess at a solution, against which a suite with groups counts digits."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse

from pdebench.drivers.method_run import LinearDriver, run_method
from pdebench.kinds.base import driver_of, problem_of, reference_of
from pdebench.method.case import Case
from pdebench.method.contract import Method, Operator
from pdebench.sampling.error_norms import deviation
from pdebench.sampling.sample import Sample
from pdebench.support.errors import SolverError, Unsupported


class _WithoutDerivatives(Method):
    """The operator a + L with L = 0. It meets Dirichlet data, and ignores other conditions."""

    name = "L = 0"
    needs = ("boundary-nodes",)

    def discretize(self, case: Case) -> Operator:
        no_flux = sparse.csr_array((len(case), len(case.boundary)))
        return Operator(sparse.diags_array(case.a), boundary=no_flux)


def guess_error(sample: Sample) -> float:
    """Return the least maximum error among the answers that need no knowledge of L.

    They are the best constant for each species on each component, those that the driver offers,
    such as an initial value, and the solution with L = 0 where that has one. The problem's solution
    must be known.
    """
    if (fixed := problem_of(sample)._guess_error) is not None:
        return fixed
    exact = reference_of(sample).values
    assert exact is not None
    labels = sample.components[: sample.n]
    constant = max(np.ptp(exact[labels == label], axis=0).max() for label in np.unique(labels)) / 2
    errors = (np.abs(deviation(sample, guess, exact)).max() for guess in _guesses(sample))
    return float(min([constant, *errors]))


def _guesses(sample: Sample) -> Iterator[np.ndarray]:
    """Yield the driver's guesses and the solution with L = 0, as far as they exist."""
    method = _WithoutDerivatives()
    inputs = sample.method_input(method)
    driver = driver_of(sample, inputs)
    yield from driver.guesses()
    if inputs.case.a.all() or not isinstance(driver, LinearDriver):
        with suppress(SolverError, Unsupported):
            yield run_method(method, inputs.case, driver).values
