"""The two methods that curve their own elements: from flat triangles, and from points alone."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pdebench
from pdebench import Case, Method, Operator, Solution, Unsupported
from pdebench_fem.citations import COHEN_STEINER_DA, DEMLOW, JIAO_WANG, SCIKIT_FEM

if TYPE_CHECKING:
    import numpy as np

    from pdebench_fem.curved import CurvedElements

#: The peak memory of a steady solve on a surface, by order, from `benchmarks/elements.py`.
_BYTES_PER_POINT = {1: 1300, 2: 2800, 3: 7800, 4: 14_800}
#: With no good fit at a larger share of the points, a triangulation is likely to join wrong ones.
#: A lower share would also warn of sound triangulations with many creases.
_UNRESOLVED_SHARE = 1 / 3
#: A fit across a crease misses its neighbors by this many spacings, however fine the cloud is.
#: Where the elements have three digits on a smooth shape, hardly any fit does.
_CREASE_ERROR = 0.04
#: Of N points, this many times sqrt(N) lie along a crease that is half as long as the shape is
#: wide. Fewer are found at single corners and tips, which cost little.
_CREASE_LENGTH = 0.5


@dataclass(frozen=True)
class _FittedElements(Method):
    """Isoparametric elements on a surface that is fitted to the vertices of flat cells."""

    spatial_order = True
    takes_divergence_form = True

    order: int = 4
    degree: int | None = None
    denoise: bool = True

    def __post_init__(self) -> None:
        if self.order not in (1, 2, 3, 4):
            raise ValueError(f"order must be 1, 2, 3 or 4, not {self.order}")
        if self.degree not in (None, 2, 3, 4, 5, 6):
            raise ValueError(f"degree must be from 2 to 6, not {self.degree}")

    @property
    def solver_tolerance(self) -> float:
        """Below the discretization error of each order; a tighter one only costs iterations."""
        return 10.0 ** -(7 + self.order)

    def discretize(self, case: Case) -> Operator:
        return self._elements(case).operator()

    def solve(self, case: Case) -> Solution:
        return self._elements(case).solve(self.solver_tolerance)

    def _flat_cells(self, case: Case) -> np.ndarray:
        raise NotImplementedError

    def _check_memory(self, case: Case) -> None:
        """Decline a surface that cannot fit in memory, before the system ends the process."""
        import psutil

        needed = _BYTES_PER_POINT[self.order] * len(case) if case.dim == 2 else 0
        if needed > (total := psutil.virtual_memory().total):
            raise Unsupported(
                f"at order {self.order}, {len(case):,} points need about {needed / 1e9:.0f} GB, "
                f"and this machine has {total / 1e9:.0f} GB; choose a lower order"
            )

    def _elements(self, case: Case) -> CurvedElements:
        from pdebench_fem.curved import CurvedElements

        if case.dim > 2:
            raise Unsupported("it is for curves and surfaces")
        self._check_memory(case)
        fit_size = 0
        if self.denoise and case.triangles is None:  # a user's cloud comes denoised
            search = pdebench.Neighborhoods(case.points, case.boundary)
            points, fit_size = pdebench.denoise(search, case.dim)
            case = replace(case, points=points)
        degree = self.degree or self.order + 2
        chosen = {"degree": degree, "denoise": fit_size}
        return CurvedElements(case, self._flat_cells(case), self.order, degree, chosen)


@dataclass(frozen=True)
class CurvedFEM(_FittedElements):
    """High-order finite elements on a flat mesh, which is curved by local polynomial fits.

    The mesh is cut along its creases. A least-squares polynomial is fitted at each vertex, and the
    nodes of isoparametric Lagrange elements are placed on the barycentric average of the fits. That
    is a linear map P from values at the vertices to values at the nodes. With the stiffness matrix
    K and the mass matrix M of the curved elements, the system is ::

        (-K + a M) c = M P f

    and u is c at the vertices. Where no fit is good, the cells stay flat.

    Parameters
    ----------
    order : {1, 2, 3, 4}, default 4
        The degree of the elements and of the cells. A surface has order^2 unknowns for each point.
    degree : int, optional
        The highest degree of the fits, from 2 to 6; by default `order` + 2.
    denoise : bool, default True
        Whether points that look noisy are first moved onto local fits; see `pdebench.denoise`.

    References
    ----------
    The method is our own combination of these:

    X. Jiao and D. Wang, Reconstructing high-order surfaces for meshing, Engineering with
    Computers 28, 2012.

    A. Demlow, Higher-order finite element methods and pointwise error estimates for elliptic
    problems on surfaces, SIAM Journal on Numerical Analysis 47, 2009.
    """

    name = "curved-fem"
    citation = JIAO_WANG + DEMLOW + SCIKIT_FEM
    needs = ("mesh",)
    takes_corner_values = True

    def _flat_cells(self, case: Case) -> np.ndarray:
        assert case.mesh is not None
        return case.mesh.cells


@dataclass(frozen=True)
class ReconstructedFEM(_FittedElements):
    """High-order finite elements from points alone, on a triangulation curved by local fits.

    The points are joined by `pdebench.triangulate`, which respects the boundary. The rest is
    `curved-fem`: isoparametric Lagrange elements on the average of least-squares fits at the
    points, which give the symmetric system (-K + a M) c = M P f.

    Parameters
    ----------
    order : {1, 2, 3, 4}, default 4
        The degree of the elements and of the cells. A surface has order^2 unknowns for each point.
    degree : int, optional
        The highest degree of the fits, from 2 to 6; by default `order` + 2.
    denoise : bool, default True
        Whether points that look noisy are first moved onto local fits; see `pdebench.denoise`.

    References
    ----------
    The method is our own combination of the sources of `curved-fem` and this:

    D. Cohen-Steiner and F. Da, A greedy Delaunay-based surface reconstruction algorithm, The Visual
    Computer 20, 2004.
    """

    name = "reconstructed-fem"
    citation = COHEN_STEINER_DA + JIAO_WANG + DEMLOW + SCIKIT_FEM
    needs = ("boundary-nodes",)

    def suitability(self, has_mesh: bool) -> float:
        """Return 1.05: the first choice of `pdebench.solve` on the cloud of a surface."""
        return 1.05

    def for_cloud(self, case: Case, is_smooth: bool, unknowns: float) -> Method | None:
        """Take the highest order that there is time for: up to 3, or 2 on a rough cloud."""
        if case.dim != 2:
            return None
        return replace(self, order=min(int(unknowns**0.5), 3 if is_smooth else 2))

    def _elements(self, case: Case) -> CurvedElements:
        elements = super()._elements(case)
        if case.triangles is not None or self.order == 1:
            return elements
        missed = elements.badly_fitted(_CREASE_ERROR)
        if elements.flat_share > _UNRESOLVED_SHARE:
            warnings.warn(
                f"the result may be far off: no smooth surface fits {elements.flat_share:.0%} of "
                "the points, which may be too few to resolve the shape",
                stacklevel=2,
            )
        elif len(missed) > _CREASE_LENGTH * len(case) ** 0.5:
            place = ", ".join(f"{x:.3g}" for x in missed[0])
            warnings.warn(
                f"the result may be far off: the triangles cut across a crease or a tight bend at "
                f"{len(missed) / len(case):.1%} of the points, as at ({place})",
                stacklevel=2,
            )
        return elements

    def _flat_cells(self, case: Case) -> np.ndarray:
        if case.triangles is not None:
            return case.triangles
        return pdebench.triangulate(case.points, case.boundary, dim=case.dim, denoise=False)
