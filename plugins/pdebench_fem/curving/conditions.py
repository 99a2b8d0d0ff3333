"""The boundary conditions of a case, at the nodes of its curved facets."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdebench import Boundary, Case
from pdebench_fem.curving import chains
from pdebench_fem.curving.mesh import CurvedMesh
from pdebench_fem.elements import reference_element, selection


@dataclass(frozen=True, eq=False)
class FacetConditions:
    """The `conditions` at each node of each facet, and the `data_map` to their data from g.

    `entries` (F, d) are the given conditions at the facets' corners: those of the case's mesh if
    it has one, and otherwise those of its boundary.
    """

    conditions: Boundary
    data_map: sparse.csr_array
    entries: np.ndarray


def facet_conditions(case: Case, mesh: CurvedMesh, order: int, degree: int) -> FacetConditions:
    """The conditions at the nodes of the curved facets, interpolated along the boundary.

    A cloud has one condition for each point. At a corner, or where a Dirichlet part ends, that
    cannot serve a facet with a natural condition, which is then extrapolated along the boundary.
    A facet that was straightened has left the curve through its neighbors, so its data are linear.
    """
    corners = mesh.vertex[mesh.facets[:, : case.dim]]
    if case.mesh is None:
        source, offset = case.boundary, 0
        entry = np.full(len(case), -1)
        entry[source.nodes] = np.arange(len(source))
        entries = entry[corners]
    else:
        source, offset = case.mesh.conditions, len(case.boundary)
        entries = _matching_entries(case.mesh.facets, corners)
    # An open edge that is no part of the given boundary has du/dnu = 0.
    kept = (entries >= 0).all(axis=1)
    facets, entries = mesh.facets[kept], entries[kept]
    is_dirichlet = source.dirichlet[entries].all(axis=1)
    along = selection(entries.ravel(), len(source))
    if case.dim == 2:
        partners = chains.restricted(mesh.partners, kept)
        kind = np.repeat(is_dirichlet, 2)
        matches = source.dirichlet[entries.ravel()] == kind
        usable = matches if case.mesh else matches & (kind | (partners >= 0))
        partners = np.where(kind == kind[partners], partners, -1)
        usable = np.where(np.repeat(usable.reshape(-1, 2).any(axis=1), 2), usable, matches)
        ends, places = mesh.points[facets[:, :2].ravel()], reference_element(1, order).nodes[:, 1]
        is_linear = mesh.is_straightened[kept]
        along = chains.interpolation(ends, partners, places, degree, usable, is_linear) @ along
    conormals = along @ source.conormals
    conormals /= np.linalg.norm(conormals, axis=1, keepdims=True)
    beta = np.repeat(1.0 - is_dirichlet, facets.shape[1])
    nodes = facets.ravel()
    conditions = Boundary(
        nodes, mesh.points[nodes], conormals, along @ source.alpha, beta, along @ source.data
    )
    data_map = sparse.hstack([sparse.csr_array((len(nodes), offset)), along], format="csr")
    return FacetConditions(conditions, data_map, entries)


def _matching_entries(facets: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """For each of `corners` (F, d), its place in `facets.ravel()` within the same facet, or -1."""
    order = np.argsort(facets, axis=1)
    known = {
        tuple(facet[o]): row * len(o) + o
        for row, (facet, o) in enumerate(zip(facets, order, strict=True))
    }
    missing = np.full(corners.shape[1], -1)
    entries = [known.get(tuple(facet), missing) for facet in corners]
    return np.array(entries, dtype=int).reshape(corners.shape)
