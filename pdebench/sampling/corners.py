"""The terms that jump between a mesh's cells, and what becomes of a method that lacks them."""

import warnings
from collections.abc import Sequence

import numpy as np
from sympy import Expr

from pdebench.geometry.cell_values import boundary_cells
from pdebench.manifolds.base import Nodes
from pdebench.manifolds.sampled import ShapeNodes
from pdebench.method.case import Case
from pdebench.method.case_parts import CornerValues, Mesh
from pdebench.method.contract import Method
from pdebench.sampling.equation import Equation, finite
from pdebench.support.errors import InputError, Unsupported
from pdebench.support.words import format_point

#: A flux direction within this angle of the conormal is taken as it, for an error of that share.
_STRAIGHT = 1e-3


def corner_values(equation: Equation, nodes: ShapeNodes, case: Case, mesh: Mesh) -> CornerValues:
    """Evaluate those of the equation's terms that jump. `case` has their nodal means.

    A tensor always jumps, since each cell has its own plane.
    """

    def values(term: Expr | None, label: str, at: Nodes, rows: np.ndarray) -> np.ndarray | None:
        if term is None or not equation.jumping_fields(term):
            return None
        found = finite(equation.manifold.evaluator(at)(term), label, at)
        return found.reshape(*rows.shape, *found.shape[1:])

    cells, facets, corners = mesh.cells, mesh.facets, nodes.at_corners(mesh.cells)
    owners = boundary_cells(cells)
    on_facets = nodes.in_cells(facets.ravel(), np.repeat(owners, facets.shape[1]))
    kappa = values(equation.kappa, "the diffusion", corners, cells)
    facet_kappa = values(equation.kappa, "the diffusion", on_facets, facets)
    if equation.anisotropy:
        kappa = equation.anisotropy.at_corners(nodes)
        ends = (cells[owners, None] == facets[:, :, None]).argmax(axis=2)
        conormals = mesh.conditions.conormals.reshape(*facets.shape, case.points.shape[1])
        tensors = kappa[owners[:, None], ends]
        facet_kappa = np.einsum("fea,feab,feb->fe", conormals, tensors, conormals)
    rhs = values(equation.load(), "the right-hand side", corners, cells)
    return CornerValues(
        values(equation.a, "a", corners, cells),
        kappa,
        values(equation.drift, "the drift", corners, cells),
        facet_kappa,
        None if rhs is None else rhs - case.rhs[cells],
        values(equation.capacity, "the capacity", corners, cells),
    )


def check_positive(equation: Equation, nodes: ShapeNodes, cells: np.ndarray) -> None:
    """Refuse a diffusion or a capacity that is not positive in a cell, which means may hide."""
    if equation.anisotropy:
        equation.anisotropy.at_corners(nodes)
    for name, term in {"the diffusion": equation.kappa, "the capacity": equation.capacity}.items():
        if not equation.jumping_fields(term):
            continue
        values = equation.manifold.evaluator(nodes.at_corners(cells))(term).reshape(cells.shape)
        if (bad := (values <= 0).any(axis=1)).any():
            center = format_point(nodes.points[cells[bad.argmax()]].mean(axis=0))
            raise InputError(
                f"{name} is not positive in {bad.sum()} of {len(cells)} cells, such as that at "
                f"{center}; --keep leaves cells out"
            )


def require_flux_condition(method: Method, case: Case) -> None:
    """Decline a method that would impose du/dnu where a tensor's flux is another derivative."""
    edge = case.boundary
    if method.takes_divergence_form or case.tensor_advection is None:
        return
    slant = np.linalg.norm(case.flux_directions - edge.conormals, axis=1)
    if (is_oblique := (slant > _STRAIGHT) & ~edge.dirichlet).any():
        raise Unsupported(
            "it cannot impose the flux of a tensor that is oblique to the boundary, as at "
            f"{format_point(edge.points[is_oblique.argmax()])}"
        )


def warn_of_smearing(method: Method, equations: Sequence[Equation], has_corners: bool) -> None:
    """Warn of each term that jumps between cells but reaches the method as nodal means."""
    terms = dict.fromkeys(name for equation in equations for name in equation.jumping_terms())
    if has_corners and "the reaction" in terms:
        warnings.warn(
            f"{method.name}: the reaction is taken at the nodes, which smears its jump between "
            "cells; a part that is linear in u is kept per cell if it is given as a",
            stacklevel=2,
        )
    elif terms and not has_corners:
        warnings.warn(
            f"{method.name}: it takes only nodal values, which smears the jump between cells in "
            f"{' and '.join(terms)}; the result may be far off, and finite elements keep the jump",
            stacklevel=2,
        )
