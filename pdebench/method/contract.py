"""The contract of a method."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from pdebench.support.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from pdebench.method.case import Case

NEEDS = ("boundary-nodes", "tangents", "curvature", "chart", "mesh", "curved-mesh", "surface")


@dataclass(frozen=True, eq=False)
class Solution:
    """Values at `case.points`, with what else a method wants on record.

    `operator` is the discrete a + L: a matrix, or a function of the nodal values that may give
    NaN where it imposes something other than the equation. `chosen` holds the values that the
    method picked for itself.
    """

    values: np.ndarray
    operator: Any = None
    dofs: int | None = None
    chosen: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    """A way to solve (a + L) u = f: a frozen dataclass whose fields are its parameters.

    Every field needs a default; by convention None means "choose it from the case". Check
    values in `__post_init__` and raise `ValueError`. The docstring's first line is what
    `pdebench list` shows.

    A method sees the points, the coefficients and the boundary data, and never the reference.
    It gets more only by naming it in `needs`; if the problem cannot supply it, the cell is
    skipped. Of `prefers` it gets the first that the problem has, if any.

    - "boundary-nodes": under midpoint sampling, the boundary points as further nodes
    - "tangents": `case.tangents`, exact
    - "curvature": `case.curvature`, exact
    - "chart": `case.chart`
    - "mesh": `case.mesh`, with the boundary nodes
    - "curved-mesh": the same, with edge midpoints on the manifold as further nodes
    - "surface": `case.surface`

    Further nodes are solved for but not scored.
    """

    name: ClassVar[str]
    #: Set this to get the nodes sorted along a k-d tree. The sorting counts as the method's time.
    spatial_order: ClassVar[bool] = False

    @property
    def needs(self) -> tuple[str, ...]:
        """Override with a class attribute, or with a property if it depends on a parameter."""
        return ()

    @property
    def prefers(self) -> tuple[str, ...]:
        return ()

    def solve(self, case: Case) -> np.ndarray | Solution:
        """The values at `case.points`. Raise `Unsupported("why")` to skip the case."""
        raise NotImplementedError(f"{type(self).__name__} does not define solve(case)")

    def suitability(self, has_mesh: bool) -> float:
        """How strongly to bid for being the default of `pdebench solve`; 0 means not at all."""
        return 0.0

    @classmethod
    def unavailable(cls) -> str | None:
        """Why the method cannot run on this machine, with the remedy; None if it can."""
        return None

    def require_positive(self, *names: str) -> None:
        """Raise unless each named parameter is None or a positive finite number."""
        for name in names:
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be positive, not {value}")


#: A registered name, a class, or an instance with its parameters.
MethodLike = str | type[Method] | Method
