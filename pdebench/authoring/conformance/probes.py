"""Stand-ins for a method that look at it in some way, inside the worker."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdebench.drivers.discretizing import discretize
from pdebench.drivers.eigen import pencil
from pdebench.linalg.spectra import whole_spectrum
from pdebench.method.case import Boundary, Case
from pdebench.method.contract import Method, Solution
from pdebench.method.discrete import boundary_data
from pdebench.support.errors import Unsupported

#: The whole spectrum takes dense algebra.
MOST_UNKNOWNS = 2500


@dataclass(frozen=True)
class Probe(Method):
    """Is given all that its `method` would be."""

    name = "probe"
    method: Any = None

    @property
    def needs(self) -> tuple[str, ...]:
        return self.method.needs

    @property
    def prefers(self) -> tuple[str, ...]:
        return self.method.prefers


@dataclass(frozen=True)
class ByOperator(Probe):
    """Solves through `discretize`, which is shown other data, as it must not depend on them."""

    def solve(self, case: Case) -> np.ndarray:
        def altered(boundary: Boundary) -> Boundary:
            return replace(boundary, data=2 * boundary.data)

        mesh = case.mesh and replace(case.mesh, conditions=altered(case.mesh.conditions))
        other = replace(case, rhs=0 * case.rhs, boundary=altered(case.boundary), mesh=mesh)
        discrete = discretize(self.method, other)
        rhs = discrete.load @ case.rhs - discrete.known(boundary_data(case))
        return discrete.to_nodes @ discrete.solve(discrete.matrix, rhs)


@dataclass(frozen=True)
class Growth(Probe):
    """Reports the eigenvalues of a + L that have a positive real part."""

    def solve(self, case: Case) -> Solution:
        discrete = discretize(self.method, case)
        if discrete.matrix.shape[0] > MOST_UNKNOWNS:
            raise Unsupported(f"its spectrum is not examined above {MOST_UNKNOWNS} unknowns")
        rates = -whole_spectrum(*pencil(discrete, case)).real
        chosen = {"growing": int((rates > 0).sum()), "rate": float(rates.max()), "of": len(rates)}
        return Solution(np.zeros(len(case)), chosen=chosen)
