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

from pdebench import Case, Mesh, Operator
from pdebench_fem.embedded import at_quadrature, divergence, embedded_basis


@skfem.BilinearForm
def _plain_mass(u: Any, v: Any, _: Any) -> Any:
    return u * v


@skfem.BilinearForm
def _mass(u: Any, v: Any, w: Any) -> Any:
    return w.weight * u * v


@skfem.BilinearForm
def _isotropic(u: Any, v: Any, w: Any) -> Any:
    return -w.kappa * dot(grad(u), grad(v))


@skfem.BilinearForm
def _anisotropic(u: Any, v: Any, w: Any) -> Any:
    return -dot(mul(w.tensor, grad(u)), grad(v))


@skfem.BilinearForm
def _transport(u: Any, v: Any, w: Any) -> Any:
    return dot(w.velocity, grad(u)) * v


def assemble(case: Case, order: int, lumping: str) -> Operator:
    """The rows of Dirichlet nodes are left to the driver."""
    mesh = case.mesh
    assert mesh is not None
    basis = embedded_basis(case.points, mesh.cells, case.dim, order)
    matrix, mass = _interior(case, mesh, basis), _plain_mass.assemble(basis)
    if lumping != "consistent":
        voronoi = lumping == "voronoi" and case.dim == 2
        mass = _voronoi(case.points, mesh.cells) if voronoi else mass @ np.ones(len(case))
        matrix = matrix + sparse.diags_array(case.a * mass)
    elif np.ptp(case.a):
        matrix = matrix + _mass.assemble(basis, weight=at_quadrature(basis, case.a[mesh.cells]))
    elif case.a[0]:
        matrix = matrix + case.a[0] * mass
    if not len(case.boundary):
        return Operator(matrix, mass)
    flux, known = _boundary(case, mesh, order)
    at_nodes = sparse.csr_array((len(case), len(case.boundary)))
    return Operator(matrix + flux, mass, boundary=sparse.hstack([at_nodes, known]))


def _voronoi(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Meyer et al.'s mixed areas: Voronoi cells, but halves and quarters of an obtuse triangle."""
    squares = ((points[cells[:, [1, 2, 0]]] - points[cells[:, [2, 0, 1]]]) ** 2).sum(axis=2)
    dots = squares.sum(axis=1, keepdims=True) / 2 - squares  # of the two edges at each corner
    areas = np.sqrt((dots * np.roll(dots, 1, axis=1)).sum(axis=1, keepdims=True)) / 2
    by_edge = squares * dots / (16 * areas)
    shares = by_edge.sum(axis=1, keepdims=True) - by_edge
    shares = np.where((dots < 0).any(axis=1, keepdims=True), areas * (1 + (dots < 0)) / 4, shares)
    return np.bincount(cells.ravel(), shares.ravel(), len(points))


def _interior(case: Case, mesh: Mesh, basis: skfem.CellBasis) -> Any:
    def field(values: np.ndarray) -> np.ndarray:
        return at_quadrature(basis, values[mesh.cells])

    if case.kappa is not None and case.advection is not None:
        matrix = _isotropic.assemble(basis, kappa=field(case.kappa))
        if not case.advection.any():
            return matrix
        velocity = field(case.advection)
    else:
        matrix = _anisotropic.assemble(basis, tensor=field(case.diffusion) / 2)
        velocity = field(case.drift) - divergence(basis, case.diffusion[mesh.cells]) / 2
    return matrix + _transport.assemble(basis, velocity=velocity)


def _boundary(case: Case, mesh: Mesh, order: int) -> tuple[Any, Any]:
    """(M, B) such that the boundary term is M u + B g, for the data g on the facets."""
    edge = mesh.conditions
    flux = np.einsum("m,mab,mb->ma", edge.beta / 2, case.diffusion[edge.nodes], edge.conormals)
    across = (flux * edge.conormals).sum(axis=1)
    entries = np.arange(len(edge))
    to_nodes = sparse.csr_array((np.ones(len(edge)), (edge.nodes, entries)), (len(case), len(edge)))
    if case.dim == 1:
        known = to_nodes @ sparse.diags_array(across)
        return sparse.diags_array(-known @ edge.alpha), known
    basis = embedded_basis(case.points, mesh.facets, 1, order)
    apart = embedded_basis(edge.points, entries.reshape(mesh.facets.shape), 1, order)
    known = to_nodes @ _plain_mass.assemble(apart) @ sparse.diags_array(across)

    def field(values: np.ndarray) -> np.ndarray:
        return at_quadrature(basis, values.reshape(*mesh.facets.shape, *values.shape[1:]))

    matrix = _mass.assemble(basis, weight=field(-across * edge.alpha))
    if case.kappa is None:
        along = flux - across[:, None] * edge.conormals
        matrix = matrix + _transport.assemble(basis, velocity=field(along))
    return matrix, known
