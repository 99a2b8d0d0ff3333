"""What the drivers share when a method brings its own eigensolver or time stepping."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdebench.drivers.driver import MethodRun
from pdebench.geometry.search import spatial_order
from pdebench.method.case import Case, select_nodes
from pdebench.method.contract import Method, Solution, defines, has_operator
from pdebench.support.errors import SolverError, Unsupported

OWN_SOLVER = "own"  # a record's `solver`, if the method used none of the shared ones


def uses_own_solver(method: Method, name: str, cases: Sequence[Case]) -> bool:
    """Return whether the problem goes to the method's function `name`, and not to its operator.

    That function need not know of pins, of terms that jump between cells, or of a capacity.
    """
    if not defines(method, name):
        return False
    if not method.takes_capacity and any(case.capacity is not None for case in cases):
        if has_operator(method):
            return False
        raise Unsupported(f"its {name} takes no capacity, and it defines no discretize(case)")
    if not any(len(case.pin_nodes) or (case.mesh and case.mesh.corner_values) for case in cases):
        return True
    if has_operator(method):
        return False
    raise Unsupported(
        "it defines no discretize(case), so it cannot have inner points fixed or terms that jump"
    )


@dataclass(frozen=True, eq=False)
class NodeOrder:
    """The order in which a method takes a case's nodes: its node i is the case's `rows[i]`."""

    rows: np.ndarray
    is_changed: bool

    @classmethod
    def of(cls, method: Method, case: Case) -> "NodeOrder":
        if method.spatial_order:
            return cls(spatial_order(case.points), True)
        return cls(np.arange(len(case)), False)

    @property
    def back(self) -> np.ndarray:
        """The rows that put the method's nodal values back into the case's order."""
        return np.argsort(self.rows)

    def case(self, case: Case) -> Case:
        return select_nodes(case, self.rows) if self.is_changed else case


def finite_numbers(given: Any, label: str, allow_complex: bool = False) -> np.ndarray:
    """Return what a method gave as an array, or raise a `SolverError` that names it by `label`."""
    try:
        array = np.asarray(np.ma.filled(given, np.nan) if np.ma.isMaskedArray(given) else given)
    except ValueError:
        raise SolverError(f"{label} have rows of different lengths") from None
    if array.dtype.kind not in ("fiuc" if allow_complex else "fiu"):
        kind = array.dtype if isinstance(given, np.ndarray) else type(given).__name__
        raise SolverError(f"{label} are {kind}, not {'' if allow_complex else 'real '}numbers")
    if bad := int((~np.isfinite(array)).sum()):
        raise SolverError(f"{bad} of {label} are NaN or infinite")
    return array.astype(complex if array.dtype.kind == "c" else float)


def own_run(solution: Solution, values: np.ndarray, **fields: Any) -> MethodRun:
    """Return the run in which a method's own solver gave `solution`, whose `values` are checked."""
    dofs = len(values) if solution.dofs is None else int(solution.dofs)
    return MethodRun(values, dofs, dict(solution.chosen), {"solver": OWN_SOLVER}, **fields)
