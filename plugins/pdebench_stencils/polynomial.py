"""Stencils that are exact on polynomials in the coordinates of a fitted graph.

At each node the manifold is fitted, to the stencil's own degree, as a graph over the principal
plane. That gives the operator p . du + q : ddu in the plane's coordinates, and the weights
reproduce it: by least squares (GMLS), or by spline interpolation (RBF-FD).
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import pdebench
from pdebench import Case, Method, Solution, SolverError, Unsupported
from pdebench_stencils.assembly import Rows, Stencils, flux_slots

#: The factors on the neighbour count with which unsound rows are tried again.
WIDENINGS = (1.3, 1.7, 2.3, 3.2)
T = dict(ratio=2.0, pivot=1e-3, dom=2.0, decay=0.0, center=1.0, phs=3, size=2.2, rdom=0.5)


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

    def solve(self, case: Case) -> Solution:
        terms = math.comb(self.degree + case.dim, case.dim)
        k = min(self.neighbors or math.ceil(T["size"] * terms), len(case))
        if k <= terms:
            raise Unsupported(
                f"degree {self.degree} in dimension {case.dim} needs more than {terms} points a stencil"
            )
        rows = Rows(case)
        rows.add(self._fit(case, pdebench.neighbors(case.points, k)))
        for factor in WIDENINGS:
            if len(unsound := rows.unsound):
                rows.add(
                    self._fit(case, pdebench.neighbors(case.points, round(factor * k), unsound))
                )
        if lost := int((rows.quality <= 0).sum()):
            raise SolverError(f"{lost} neighbourhoods do not determine a polynomial of this degree")
        chosen = {"neighbors": k, "repaired_rows": rows.repaired, "weak_rows": len(rows.unsound)}
        return rows.solve(
            flux_rows=True, tolerance=10.0 ** -(7 + self.degree // 1.5), chosen=chosen
        )

    def _fit(self, case: Case, near: np.ndarray) -> Stencils:
        from pdebench_stencils.fits import fit

        stencils = Stencils.blank(near)
        frames = pdebench.local_frames(case.points, near, case.dim)
        inputs = (case.points, near, frames, case.drift, case.diffusion, flux_slots(case))
        inputs += (case.boundary.conormals, _monomials(self.degree, case.dim), self.splines)
        inputs += (
            np.array(
                [
                    T["pivot"],
                    T["rdom"] if self.splines else T["dom"],
                    T["decay"],
                    T["center"],
                    T["phs"],
                ],
                float,
            ),
        )
        pdebench.for_rows(fit, len(near), inputs, (stencils.weights, stencils.quality), 128)
        return stencils


@dataclass(frozen=True)
class GMLS(_Polynomial):
    """Generalised moving least squares on a fitted surface, of degree 2 to 6."""

    name = "gmls"
    splines = False


@dataclass(frozen=True)
class RBFFD(_Polynomial):
    """Finite differences from polyharmonic splines and polynomials of degree 2 to 6."""

    name = "rbf-fd"
    splines = True


def _monomials(degree: int, dim: int) -> np.ndarray:
    """(m, 2): each monomial after the constant is an earlier one times one coordinate."""
    terms = [
        term
        for order in range(degree + 1)
        for term in itertools.combinations_with_replacement(range(dim), order)
    ]
    return np.array([(0, 0)] + [(terms.index(term[:-1]), term[-1]) for term in terms[1:]])
