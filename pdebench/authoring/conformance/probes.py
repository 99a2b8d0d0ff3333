"""Methods that wrap the method under test, to examine it inside the worker."""

from dataclasses import dataclass, replace

import numpy as np

from pdebench.drivers.discretizing import discretize
from pdebench.kinds.eigen.driver import pencil
from pdebench.linalg.spectra import whole_spectrum
from pdebench.method.case import Boundary, Case
from pdebench.method.contract import Method, Solution
from pdebench.method.discrete import boundary_data
from pdebench.support.errors import Unsupported

MAX_UNKNOWNS = 2500  # the whole spectrum takes dense algebra, which is slow beyond this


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
class OperatorProbe(Probe):
    """Solves with the operator from `discretize`, bypassing the method's own `solve`.

    `discretize` is given a wrong right-hand side and boundary data, as it must not depend on them.
    """

    def solve(self, case: Case) -> np.ndarray:
        def altered(boundary: Boundary) -> Boundary:
            return replace(boundary, data=2 * boundary.data)

        mesh = case.mesh and replace(case.mesh, conditions=altered(case.mesh.conditions))
        other = replace(case, rhs=0 * case.rhs, boundary=altered(case.boundary), mesh=mesh)
        discrete = discretize(self.method, other)
        rhs = discrete.load @ case.rhs - discrete.known(boundary_data(case))
        return discrete.to_nodes @ discrete.solve(discrete.matrix, rhs)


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
