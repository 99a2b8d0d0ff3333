"""With D = C / 2, integration by parts turns (a + L) u = f into

    -(D grad u, grad v) + ((B - div D) . grad u, v) + (a u, v) + <D grad u . nu, v> = (f, v)

The boundary term splits as D_nn du/dnu + (D nu) . grad_s u, where grad_s is along the boundary:
the condition supplies the first part, and the second stays in the matrix.
"""

from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import dot, grad, mul

import pdebench
from pdebench import Case, Mesh
from pdebench_fem.embedded import at_quadrature, divergence, embedded_basis


@skfem.BilinearForm
def _mass(u: Any, v: Any, w: Any) -> Any:
    return w.weight * u * v


@skfem.BilinearForm
def _isotropic(u: Any, v: Any, w: Any) -> Any:
    return w.a * u * v - w.kappa * dot(grad(u), grad(v))


@skfem.BilinearForm
def _anisotropic(u: Any, v: Any, w: Any) -> Any:
    return w.a * u * v - dot(mul(w.tensor, grad(u)), grad(v))


@skfem.BilinearForm
def _transport(u: Any, v: Any, w: Any) -> Any:
    return dot(w.velocity, grad(u)) * v


@skfem.LinearForm
def _load(v: Any, w: Any) -> Any:
    return w.f * v


def solve(case: Case, order: int) -> np.ndarray:
    mesh, edge = case.mesh, case.boundary
    assert mesh is not None
    tolerance = 1e-8 if order == 1 else 1e-10
    basis = embedded_basis(case.points, mesh.cells, case.dim, order)
    matrix = _interior(case, mesh, basis)
    load = _load.assemble(basis, f=at_quadrature(basis, case.rhs[mesh.cells]))
    volumes = _load.assemble(basis, f=1.0)
    if len(edge):
        flux, known = _boundary(case, mesh, order)
        matrix, load = matrix + flux, load - known
    if not edge.dirichlet.any():
        return pdebench.solve_linear(matrix, load, mass=volumes, tolerance=tolerance)

    values = np.zeros(len(case))
    values[edge.nodes[edge.dirichlet]] = edge.data[edge.dirichlet]
    inner = np.setdiff1d(np.arange(len(case)), edge.nodes[edge.dirichlet])
    if len(inner):
        matrix, load = skfem.condense(matrix, load, x=values, I=inner, expand=False)
        values[inner] = pdebench.solve_linear(
            matrix, load, mass=volumes[inner], tolerance=tolerance
        )
    return values


def _interior(case: Case, mesh: Mesh, basis: skfem.CellBasis) -> Any:
    def field(values: np.ndarray) -> np.ndarray:
        return at_quadrature(basis, values[mesh.cells])

    if case.kappa is not None and case.advection is not None:
        matrix = _isotropic.assemble(basis, a=field(case.a), kappa=field(case.kappa))
        if not case.advection.any():
            return matrix
        velocity = field(case.advection)
    else:
        matrix = _anisotropic.assemble(basis, a=field(case.a), tensor=field(case.diffusion) / 2)
        velocity = field(case.drift) - divergence(basis, case.diffusion[mesh.cells]) / 2
    return matrix + _transport.assemble(basis, velocity=velocity)


def _boundary(case: Case, mesh: Mesh, order: int) -> tuple[Any, np.ndarray]:
    """(M, m) such that the boundary term is M u + m."""
    edge = mesh.conditions
    flux = np.einsum("m,mab,mb->ma", edge.beta / 2, case.diffusion[edge.nodes], edge.conormals)
    across = (flux * edge.conormals).sum(axis=1)
    if case.dim == 1:
        robin, known = (
            np.bincount(edge.nodes, across * v, len(case)) for v in (edge.alpha, edge.data)
        )
        return sparse.diags_array(-robin), known
    basis = embedded_basis(case.points, mesh.facets, 1, order)

    def field(values: np.ndarray) -> np.ndarray:
        return at_quadrature(basis, values.reshape(*mesh.facets.shape, *values.shape[1:]))

    matrix = _mass.assemble(basis, weight=field(-across * edge.alpha))
    if case.kappa is None:
        along = flux - across[:, None] * edge.conormals
        matrix = matrix + _transport.assemble(basis, velocity=field(along))
    return matrix, _load.assemble(basis, f=field(across * edge.data))
