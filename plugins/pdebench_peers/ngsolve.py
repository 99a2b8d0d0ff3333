"""NGSolve: high-order surface finite elements on its own curved mesh."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import pdebench
from pdebench import Case, Solution, Unsupported
from pdebench_peers.base import Peer
from pdebench_peers.citations import NGSOLVE

if TYPE_CHECKING:
    import ngsolve as ng

#: A node's cell is sought among those of this many nearest quadrature points.
_CANDIDATES = 8


@dataclass(frozen=True)
class NGSolve(Peer):
    """NGSolve's curved high-order elements on a closed level set; curving the mesh is counted.

    For a constant a <= 0 on a closed surface, u satisfies for every test function v::

        (grad u, grad v) - a (u, v) = -(f, v)

    The system is solved by static condensation and sparse Cholesky.

    Parameters
    ----------
    order : int, default 6
        The degree of the elements, and of the curved mesh.
    adapt : bool, default False
        Whether a star-shaped surface gets a mesh that is finer at sharp bends, as the others do.

    References
    ----------
    NGSolve, ngsolve.org.
    """

    name = "peer-ngsolve"
    citation = NGSOLVE
    module = "ngsolve"
    needs = ("surface",)

    order: int = 6
    adapt: bool = False

    def __post_init__(self) -> None:
        self.require_positive("order")

    def solve(self, case: Case) -> Solution:
        """Solve on a mesh with about as many unknowns as the case has nodes."""
        import ngsolve as ng

        from pdebench_peers.curved_meshes import SurfaceMesher

        self.require_laplacian(case, closed=True)
        if np.ptp(case.a) or case.a[0] > 0:
            raise Unsupported("this plugin takes only a constant a that is not positive")
        with pdebench.untimed():
            mesher = SurfaceMesher(case)
        ng.SetNumThreads(pdebench.thread_count())
        with ng.TaskManager():
            vertices = max(round(len(case) / self.order**2) + 2, 12)
            mesh = mesher.mesh(vertices, self.order, self.adapt)
            space = ng.H1(mesh, order=self.order)
            u, v = space.TnT()
            energy = ng.grad(u).Trace() * ng.grad(v).Trace() - float(case.a[0]) * u * v
            form = ng.BilinearForm(energy * ng.ds(bonus_intorder=2), symmetric=True, condense=True)
            form.Assemble()
            with pdebench.untimed():
                f, measure = _source(case, mesh, self.order + 1)
            load = ng.LinearForm(-f * v * measure).Assemble().vec
            solution, free = ng.GridFunction(space), space.FreeDofs(True)
            if not case.a[0]:  # take the mean out of f, and hold the first vertex at 0
                ones, free[0] = ng.LinearForm(v * measure).Assemble().vec, False
                shift = load.FV().NumPy()[: mesh.nv].sum() / ones.FV().NumPy()[: mesh.nv].sum()
                load.data -= shift * ones
            load.data += form.harmonic_extension_trans * load
            inverse = form.mat.Inverse(free, inverse="sparsecholesky")
            solution.vec.data = inverse * load
            solution.vec.data += form.harmonic_extension * solution.vec
            solution.vec.data += form.inner_solve * load
        with pdebench.untimed():
            sites = _nearest_sites(mesh, case.points)
            values, gradient = solution(sites).ravel(), ng.grad(solution).Trace()(sites)
        if not case.a[0]:
            values = values - values.mean()
        chosen = {"cells": mesh.GetNE(ng.BND)}
        return Solution(values, dofs=space.ndof, chosen=chosen, gradient=gradient)


def _source(
    case: Case, mesh: ng.Mesh, order: int
) -> tuple[ng.GridFunction, ng.comp.DifferentialSymbol]:
    """f, sampled at the points of a quadrature rule, and the measure with that rule."""
    import ngsolve as ng
    from ngsolve.comp import IntegrationRuleSpaceSurface

    assert case.surface is not None
    space = IntegrationRuleSpaceSurface(mesh, order=order, definedon=mesh.Boundaries(".*"))
    field, places = ng.GridFunction(space), []
    for coordinate in (ng.x, ng.y, ng.z):
        field.Interpolate(coordinate, definedon=mesh.Boundaries(".*"))
        places.append(field.vec.FV().NumPy().copy())
    try:
        field.vec.FV().NumPy()[:] = case.surface.rhs(np.column_stack(places))
    except pdebench.InputError:
        raise Unsupported(
            "this plugin's mesh is too coarse to be curved onto the surface"
        ) from None
    return field, ng.ds(intrules=space.GetIntegrationRules())


def _nearest_sites(mesh: ng.Mesh, points: np.ndarray) -> np.ndarray:
    """The nearest points of the curved mesh, found by Gauss-Newton steps."""
    import ngsolve as ng

    position, jacobian = ng.CF((ng.x, ng.y, ng.z)), ng.specialcf.JacobianMatrix(3, 2)
    starts = mesh.MapToAllElements(ng.IntegrationRule(ng.TRIG, 8), ng.BND)
    best, least_gaps = starts[np.zeros(len(points), dtype=int)], np.full(len(points), np.inf)
    rows = np.arange(len(points))
    for nearest in pdebench.neighbors(position(starts), _CANDIDATES, queries=points).T:
        sites = starts[nearest[rows]]
        for _ in range(6):
            J = jacobian(sites).reshape(-1, 3, 2)
            gap = (points[rows] - position(sites))[:, :, None]
            step = np.linalg.solve(J.swapaxes(1, 2) @ J, J.swapaxes(1, 2) @ gap)[:, :, 0]
            sites["x"], sites["y"] = np.clip(np.c_[sites["x"], sites["y"]] + step, -0.5, 1.5).T
        outside = np.max([-sites["x"], -sites["y"], sites["x"] + sites["y"] - 1], axis=0)
        gaps = np.linalg.norm(points[rows] - position(sites), axis=1) + np.maximum(outside, 0)
        better = gaps < least_gaps[rows]
        best[rows[better]] = sites[better]
        least_gaps[rows[better]] = gaps[better]
        rows = rows[outside > 0]
        if not len(rows):
            break
    return best
