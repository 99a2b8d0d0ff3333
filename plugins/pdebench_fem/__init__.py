"""Finite elements on curves and surfaces, with the reference elements of scikit-fem."""

from __future__ import annotations

from dataclasses import dataclass

from pdebench import Case, Method, Operator, hookimpl
from pdebench_fem.citations import DEMLOW, DZIUK, SCIKIT_FEM
from pdebench_fem.fitted_methods import CurvedFEM, ReconstructedFEM

__all__ = ["FiniteElements"]

_MESH_OF_ORDER = {1: "mesh", 2: "curved-mesh", 3: "curved-mesh-3", 4: "curved-mesh-4"}


@dataclass(frozen=True)
class FiniteElements(Method):
    """Surface finite elements: linear, or of order 2 to 4 on curved cells.

    The Galerkin method with continuous Lagrange elements, on a mesh of segments or triangles whose
    nodes lie on the manifold. For L u = div(kappa grad u) + w . grad u, it finds the u such that::

        -(kappa grad u, grad v) + (w . grad u + a u, v) + <kappa du/dnu, v> = (f, v)

    for every test function v, where ( , ) integrates over the mesh and < , > over its boundary.
    The diffusion may also be a tensor. Coefficients and data are interpolated from the nodes, or
    from each cell's own corners where they jump between cells.

    Parameters
    ----------
    order : {1, 2, 3, 4}, default 1
        The degree of the elements and of the cells. Above order 1 the exact geometry is needed,
        since all nodes of the curved cells lie on the manifold.
    mass : {"consistent", "lumped", "voronoi"}, default "consistent"
        The mass matrix: the Galerkin one, the diagonal of its row sums, or the diagonal of the
        mixed Voronoi areas of Meyer et al. On a curve the last two are the same. Higher orders
        take only "consistent".

    References
    ----------
    G. Dziuk, Finite elements for the Beltrami operator on arbitrary surfaces, in Partial
    Differential Equations and Calculus of Variations, Lecture Notes in Mathematics 1357,
    Springer, 1988, 142-155.

    M. Meyer, M. Desbrun, P. Schroeder and A. H. Barr, Discrete differential-geometry operators for
    triangulated 2-manifolds, in Visualization and Mathematics III, Springer, 2003.

    T. Gustafsson and G. D. McBain, scikit-fem: a Python package for finite element assembly,
    Journal of Open Source Software 5(52), 2020, 2369.
    """

    name = "fem"
    citation = DZIUK + DEMLOW + SCIKIT_FEM
    spatial_order = True
    takes_corner_values = True
    takes_divergence_form = True

    order: int = 1
    mass: str = "consistent"

    def __post_init__(self) -> None:
        if self.order not in _MESH_OF_ORDER:
            raise ValueError(f"order must be 1, 2, 3 or 4, not {self.order}")
        if self.mass not in ("consistent", "lumped", "voronoi"):
            raise ValueError(f"mass must be consistent, lumped or voronoi, not {self.mass!r}")
        if self.order > 1 and self.mass != "consistent":
            raise ValueError(
                f"order {self.order} needs the consistent mass: lumped, its corners would have "
                "little or none"
            )

    @property
    def needs(self) -> tuple[str, ...]:
        return (_MESH_OF_ORDER[self.order],)

    @property
    def solver_tolerance(self) -> float:
        """Below the discretization error of each order; a tighter one only costs iterations."""
        return {1: 1e-8, 2: 1e-10}.get(self.order, 1e-12)

    def suitability(self, has_mesh: bool) -> float:
        return 2.0 if has_mesh else 0.0

    def discretize(self, case: Case) -> Operator:
        import numpy as np

        from pdebench_fem.weak_form import assemble

        originals = case.mesh.originals if case.mesh else None
        unknowns = None if originals is None else np.unique(originals, return_inverse=True)[1]
        return assemble(case, self.order, self.mass, unknowns)


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [FiniteElements, CurvedFEM, ReconstructedFEM]
