"""Methods that wrap the method under test, to examine it inside the worker."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdebench.drivers.discretizing import discretize
from pdebench.drivers.method_run import run_method
from pdebench.kinds.eigen.driver import pencil
from pdebench.linalg.spectra import whole_spectrum
from pdebench.method.case import Case, has_source, source_of, with_source
from pdebench.method.case_parts import Boundary
from pdebench.method.contract import Method, Solution
from pdebench.method.discrete import boundary_data
from pdebench.method.functions import CaseSource
from pdebench.support.errors import Unsupported

MAX_UNKNOWNS = 2500  # the whole spectrum takes dense algebra, which is slow beyond this


@dataclass(frozen=True, eq=False)
class _ChangedSource:
    """Gives the cases of `source` after a `change`, whose points `original` takes back."""

    source: CaseSource[Case]
    change: Callable[[Case], Case]
    original: Callable[[np.ndarray], np.ndarray]

    def at(self, points: np.ndarray) -> Case:
        return changed(self.source.at(self.original(points)), self.change, self.original)

    def sample(self, count: int, rng: np.random.Generator, boundary_count: int | None) -> Case:
        return changed(self.source.sample(count, rng, boundary_count), self.change, self.original)


def changed(
    case: Case,
    change: Callable[[Case], Case],
    original: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Case:
    """Return ``change(case)``, whose `Case.at` and `Case.sample` are changed alike.

    If the change moves the points, `original` is its inverse on (M, n) points.
    """
    if not has_source(case):
        return change(case)
    return with_source(change(case), _ChangedSource(source_of(case), change, original))


@dataclass(frozen=True)
class Probe(Method):
    """A wrapper that asks for the same geometric data as its `method`."""

    name = "probe"
    method: Method

    @property
    def needs(self) -> tuple[str, ...]:
        return self.method.needs

    @property
    def prefers(self) -> tuple[str, ...]:
        return self.method.prefers


@dataclass(frozen=True)
class FirstDrawProbe(Probe):
    """Solves with the first of a random method's seeds, as the other probes do."""

    def solve(self, case: Case) -> np.ndarray:
        return run_method(self.method, case).values


def _with_other_data(case: Case) -> Case:
    def altered(boundary: Boundary) -> Boundary:
        return replace(boundary, data=2 * boundary.data)

    mesh = case.mesh and replace(case.mesh, conditions=altered(case.mesh.conditions))
    return replace(case, rhs=0 * case.rhs, boundary=altered(case.boundary), mesh=mesh)


@dataclass(frozen=True)
class OperatorProbe(Probe):
    """Solves with the operator from `discretize`, bypassing the method's own `solve`.

    `discretize` is given a wrong right-hand side and boundary data, as it must not depend on them.
    """

    def solve(self, case: Case) -> np.ndarray:
        discrete = discretize(self.method, changed(case, _with_other_data))
        rhs = discrete.load @ case.rhs - discrete.known(boundary_data(case))
        return discrete.to_nodes @ discrete.solve(rhs)[0]


@dataclass(frozen=True)
class GrowthProbe(Probe):
    """Reports, in `chosen`, how many eigenvalues of a + L have a positive real part."""

    def solve(self, case: Case) -> Solution:
        discrete = discretize(self.method, case)
        if discrete.matrix.shape[0] > MAX_UNKNOWNS:
            raise Unsupported(f"its spectrum is not examined above {MAX_UNKNOWNS} unknowns")
        rates = -whole_spectrum(*pencil(discrete, case)).real
        chosen = {"growing": int((rates > 0).sum()), "rate": float(rates.max()), "of": len(rates)}
        return Solution(np.zeros(len(case)), chosen=chosen)
