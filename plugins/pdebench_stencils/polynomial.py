"""Stencils that are exact on polynomials in the coordinates of a fitted graph.

At each node the manifold is fitted, to the stencil's own degree, as a graph over the principal
plane. That gives the operator p . du + q : ddu in the plane's coordinates, and the weights
reproduce it: by least squares (GMLS), or by spline interpolation (RBF-FD).
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import pdebench
from pdebench import Case, Method, Operator, Solution, SolverError, Unsupported
from pdebench_stencils.assembly import Rows, Stencils, compute

#: Each round of repair: the factor on the neighbour count, how many times as many candidates a
#: reshaped stencil is picked from, and the least quality of a row that takes part. A row that
#: is nearly sound is on a random cloud, where a few more points do better than another shape.
REPAIRS = (
    (1.2, 1, 0.1),
    (1, 5, -1),
    (1.4, 1, -1),
    (1.4, 5, -1),
    (1.8, 1, -1),
    (2, 10, -1),
    (3, 1, -1),
    (6, 1, -1),
)


@dataclass(frozen=True)
class _Polynomial(Method):
    needs = ("boundary-nodes",)
    spatial_order = True
    splines: ClassVar[bool]

    degree: int = 4
    neighbors: int | None = None

    def __post_init__(self) -> None:
        self.require_positive("neighbors")
        if not 2 <= self.degree <= 6:
            raise ValueError(f"degree must be from 2 to 6, not {self.degree}")

    def _default_neighbors(self, terms: int) -> int:
        return 2 * terms

    def solve(self, case: Case) -> Solution:
        return self.discretize(case).solve(case, tolerance=10.0 ** -(8 + self.degree // 2))

    def discretize(self, case: Case) -> Operator:
        terms = math.comb(self.degree + case.dim, case.dim)
        k = min(self.neighbors or self._default_neighbors(terms), len(case))
        if k <= terms:
            raise Unsupported(f"degree {self.degree} needs more than {terms} points a stencil")
        from pdebench_stencils.fits import fit
        from pdebench_stencils.reshaping import reshaped

        rows, settings = Rows(case), (self.degree, self.degree, self.splines)
        rows.add(_doubted(compute(fit, case, pdebench.neighbors(case.points, k), *settings)))
        for factor, choice, least in REPAIRS:
            if len(unsound := rows.unsound[rows.quality[rows.unsound] >= least]):
                near = reshaped(case, unsound, round(factor * k), choice)
                rows.add(compute(fit, case, near, *settings))
        if lost := int((rows.quality <= 0).sum()):
            raise SolverError(f"{lost} neighbourhoods do not determine a polynomial of this degree")
        if poor := int((rows.quality < 0.1).sum()):
            warnings.warn(f"{poor} stencils are still degenerate after repair", stacklevel=1)
        chosen = {"neighbors": k, "repaired_rows": rows.repaired, "weak_rows": len(rows.unsound)}
        return rows.operator(chosen)


def _doubted(stencils: Stencils) -> Stencils:
    """A row among many degenerate ones lies on the same stretched grid, even if its own test,
    which is weak at a boundary, has passed by chance."""
    degenerate = stencils.quality < 0.1
    if degenerate.any():
        suspect = degenerate[stencils.near].mean(axis=1) > 0.25
        stencils.quality[suspect] = np.minimum(stencils.quality[suspect], 0.01)
    return stencils


@dataclass(frozen=True)
class GMLS(_Polynomial):
    """Generalised moving least squares on a fitted surface, of degree 2 to 6."""

    name = "gmls"
    splines = False

    def _default_neighbors(self, terms: int) -> int:
        """Enough to spare for a random cloud's fluctuations; more would only add to the error."""
        return math.ceil(min(2.2 * terms, terms + 4 * math.sqrt(terms)))


@dataclass(frozen=True)
class RBFFD(_Polynomial):
    """Finite differences from polyharmonic splines and polynomials of degree 2 to 6."""

    name = "rbf-fd"
    splines = True
