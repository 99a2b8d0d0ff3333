"""Inner nodes with given values, which any method with a nodal operator can have."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pdebench.method.case import Case
from pdebench.method.contract import Method, Operator, checked_operator, has_operator
from pdebench.support.errors import Unsupported


def pinning(method: Method, case: Case) -> Method:
    """The method, made to leave the case's pinned inner nodes to the driver."""
    if not case.boundary._inner.any():
        return method
    if not has_operator(method):
        raise Unsupported("it defines no discretize(case), so it cannot have inner points fixed")
    facts = {"name": method.name, "spatial_order": method.spatial_order}
    return type("Pinned", (_Pinned,), facts)(method)


@dataclass(frozen=True)
class _Pinned(Method):
    method: Any = None

    def discretize(self, case: Case) -> Operator:
        edge = case.boundary
        operator = checked_operator(
            self.method.discretize(replace(case, boundary=edge._without_inner()))
        )
        if operator.to_nodes is not None:
            raise Unsupported("its unknowns are not at the points, so it cannot have those fixed")
        if operator.boundary is None:
            return operator
        further = np.ones(operator.boundary.shape[1] - (~edge._inner).sum(), dtype=bool)
        seen = np.r_[~edge._inner, further]  # an empty column has the driver pin its node
        return replace(
            operator, boundary=operator.boundary @ sparse.eye_array(len(seen), format="csr")[seen]
        )
