"""The point integral method: the equation is integrated against a Gaussian about each point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import pdebench
from pdebench import Case, Method, Operator
from pdebench_point_integral.bandwidth import automatic_t
from pdebench_point_integral.citations import LI_SHI, LI_SHI_SUN

if TYPE_CHECKING:
    from scipy import sparse

PROBE_NEIGHBORS = 320  # the most that an automatic bandwidth may span: more cost time and memory
PENALTY = 0.01  # the default beta in spacings: it adds an error O(beta), and less is stiffer
LUMPING = 0.01  # the lumped share of the mass: less lets rough modes grow, more adds error


@dataclass(frozen=True)
class PointIntegral(Method):
    """Li, Shi and Sun's point integral method, with Voronoi volumes from the points alone.

    For div(p^2 grad u) + a u = f, with R = exp(-|x_i - x_j|^2 / (4 t)), volumes V and boundary
    areas A::

        (1/t) sum_j R (u_j - u_i) p_j V_j + 2 sum_b R (du/dnu)_b p_b A_b
            = sum_j R (f - a u)_j V_j / p_j

    With drift or anisotropy the prototypical kernel K of `local-kernel` takes the place of R on
    both sides, p is 1, and the boundary term is sum_b K (C grad u . nu)_b A_b.

    Parameters
    ----------
    t : float, optional
        The bandwidth. By default it follows the spacing in the sparsest places.
    neighbors : int, optional
        The number of entries in a row. By default enough to hold the kernel.
    beta : float, optional
        Dirichlet data are imposed as du/dnu = (g - u) / beta. By default 0.01 spacings.

    References
    ----------
    Li, Shi and Sun, "Point integral method for solving Poisson-type equations on manifolds from
    point clouds with convergence guarantees", Commun. Comput. Phys. 22 (2017), 228-258.
    """

    name = "point-integral"
    citation = LI_SHI_SUN + LI_SHI
    needs = ("boundary-nodes",)
    spatial_order = True
    solver_tolerance = 1e-8

    t: float | None = None
    neighbors: int | None = None
    beta: float | None = None

    def __post_init__(self) -> None:
        self.require_positive("t", "beta")
        if self.neighbors is not None and self.neighbors < 2:
            raise ValueError(f"neighbors must be at least 2, not {self.neighbors}")

    def discretize(self, case: Case) -> Operator:
        """Return the sparse matrix of a + L, with the smoothing of f as its load.

        The mass is that smoothing, slightly lumped: a kernel that is cut off, or that changes from
        row to row, is not quite positive definite.
        """
        from scipy import sparse

        points = case.points
        if case.kappa is not None and case.advection is not None and not case.advection.any():
            form, p, drift = "isotropic", np.sqrt(case.kappa), None
            tensor = np.broadcast_to(2 * np.eye(points.shape[1]), case.diffusion.shape)
        else:
            form, p, drift, tensor = "prototypical", np.ones(len(case)), case.drift, case.diffusion
        kernel = pdebench.GaussianKernel(points, tensor, drift)
        volumes = pdebench.volume_weights(points, case.dim, case.boundary)

        rows = pdebench.probe_rows(points, 1000)
        probe = pdebench.neighbors(points, PROBE_NEIGHBORS, rows)
        t = self.t or automatic_t(kernel, points, probe, volumes, case.dim)
        tail = min(1e-5, len(case) ** (-3 / case.dim))  # a lopsided cut-off errs by tail / h
        k = self.neighbors or max(kernel.reach(probe, t, tail), 2 * case.dim + 1)
        if self.t and not self.neighbors and k >= PROBE_NEIGHBORS:
            k = kernel.support(rows, t, tail)
        near = pdebench.neighbors(points, k)
        weights = kernel.weights(near, t)
        strong = near.shape[1] // 3 + 1  # the nearest third holds about 99% of a row's weight
        pdebench.warn_of_geometry(case, strong, ("slits", "sheets", "bends"))

        stencils = weights * ((p * volumes / t)[near] + (case.a * volumes / p)[near])
        stencils[:, 0] = -(weights * (p * volumes / t)[near])[:, 1:].sum(axis=1)
        stencils[:, 0] += weights[:, 0] * case.a * volumes / p
        matrix = pdebench.stencil_matrix(near, stencils)
        load, boundary = pdebench.stencil_matrix(near, weights * (volumes / p)[near]), None
        chosen = {"kernel": form, "t": t, "neighbors": near.shape[1]}
        if len(case.boundary):
            beta = self.beta or PENALTY * float(np.mean(volumes)) ** (1 / case.dim)
            flux, known = _boundary_flux(case, tensor, beta)
            smoother = pdebench.stencil_matrix(near, weights * p[near])
            matrix, boundary = matrix + smoother @ flux, smoother @ known
            if case.boundary.dirichlet.any():
                chosen["beta"] = beta
        chosen = {key: value for key, value in chosen.items() if getattr(self, key, None) is None}
        mass = (1 - LUMPING) * load + sparse.diags_array(LUMPING * load.sum(axis=1))
        gradient = pdebench.KernelGradient(points, load, case.dim)
        return Operator(
            matrix, mass, boundary=boundary, load=load, gradient=gradient, chosen=chosen
        )


def _boundary_flux(case: Case, tensor: np.ndarray, beta: float) -> tuple[sparse.csr_array, ...]:
    """Return (F, G) such that F u + G g is A (C grad u . nu) at boundary nodes, and else 0.

    The condition gives du/dnu, with (g - u) / beta for Dirichlet data. An anisotropic C adds a
    derivative along the boundary, which is fitted.
    """
    from scipy import sparse

    edge, shape = case.boundary, (len(case), len(case))
    areas = pdebench.volume_weights(edge.points, case.dim - 1)
    conormal_flux = np.einsum("mab,mb->ma", tensor[edge.nodes], edge.conormals)
    across = (conormal_flux * edge.conormals).sum(axis=1)
    along = conormal_flux - across[:, None] * edge.conormals
    factor = areas * across / np.where(edge.dirichlet, beta, 1.0)
    flux = sparse.csr_array((-factor * edge.alpha, (edge.nodes, edge.nodes)), shape)
    if np.abs(along).max() > 1e-12 * across.max():
        fit = pdebench.local_fit(case.points, case.dim, edge.nodes)
        slopes = np.einsum("m,ma,mak->mk", areas, along, fit.gradient)
        rows = np.repeat(edge.nodes, slopes.shape[1])
        flux = flux + sparse.csr_array((slopes.ravel(), (rows, fit.neighbors.ravel())), shape)
    entries = edge.nodes, np.arange(len(edge))
    return flux, sparse.csr_array((factor, entries), (len(case), len(edge)))
