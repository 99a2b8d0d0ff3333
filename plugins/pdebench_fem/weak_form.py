"""The weak form, which all three finite element methods assemble.

With D = C / 2, integration by parts turns (a + L) u = f into

    -(D grad u, grad v) + ((B - div D) . grad u, v) + (a u, v) + <D grad u . nu, v> = (f, v)

The boundary term splits as D_nn du/dnu + (D nu) . grad_s u, where grad_s is along the boundary:
the condition supplies the first part, and the second stays in the matrix. If the case is in
divergence form, it gives B - div D, and its condition supplies the whole boundary term.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from pdebench import Case, Mesh, Operator
from pdebench_fem.elements import (
    CellBlock,
    ReferenceElement,
    SparsityPattern,
    for_cell_blocks,
    reference_element,
    selection,
    summed,
    weighted_rows,
)
from pdebench_fem.gradient import ElementGradient


def assemble(
    case: Case, order: int, mass_kind: str | None = "consistent", unknowns: np.ndarray | None = None
) -> Operator:
    """Assemble elements of `order` on `case.mesh`. The rows of Dirichlet nodes stay as they are.

    Nodes that have the same number in `unknowns` (N,) share one unknown but keep their own data,
    which may so jump across a crease. By default each node is an unknown.

    With `mass_kind` None the equation is that of the consistent mass, but no mass matrix is formed.
    The operator then serves a steady solve alone, and takes `load_vectors` in place of f.

    The terms in `mesh.corner_values` are linear between each cell's corners at every order. A mesh
    made from another one can so take its corner values unchanged, if the cells and the facets are
    in the same order and list the same corners first.
    """
    mesh = case.mesh
    assert mesh is not None
    element = reference_element(case.dim, order)
    cells = mesh.cells if unknowns is None else unknowns[mesh.cells]
    count = len(case) if unknowns is None else int(unknowns.max()) + 1
    shape = len(cells), cells.shape[1], cells.shape[1]
    matrices, masses = np.empty(shape), np.empty(shape if mass_kind else 0)
    corners = mesh.corner_values
    jumping = {name: v for name, v in (vars(corners) if corners else {}).items() if v is not None}
    velocity = divergence_velocity(case)
    has_drift = velocity is None or bool(velocity.any()) or "advection" in jumping
    constant_a = not np.ptp(case.a) and "a" not in jumping

    def integrate(matrices: np.ndarray, masses: np.ndarray, rows: slice) -> None:
        block = CellBlock(element, case.points, mesh.cells[rows])
        term = partial(_term, case, jumping, rows, block)
        matrices[rows] = _diffusion_and_drift(case, block, term, has_drift)
        if mass_kind:
            masses[rows] = block.mass()
        if mass_kind in ("consistent", None) and (case.a[0] or not constant_a):
            is_multiple = constant_a and mass_kind
            matrices[rows] += case.a[0] * masses[rows] if is_multiple else block.mass(term("a"))

    for_cell_blocks(partial(integrate, matrices, masses), element, len(cells))
    pattern = SparsityPattern(cells, cells, (count, count))
    matrix = pattern.summed(matrices)
    del matrices  # with the masses, the largest array
    renumbered = unknowns is not None and not np.array_equal(unknowns, np.arange(len(case)))
    gather = selection(np.arange(count) if unknowns is None else unknowns, count)
    if renumbered and mass_kind:
        pattern = SparsityPattern(cells, mesh.cells, (count, len(case)))
    if mass_kind:
        load = pattern.summed(masses)
    else:
        load = sparse.csr_array(gather.T) if renumbered else gather
    mass, capacity = load, None
    if mass_kind == "consistent" and case.capacity is not None:
        weighted = np.empty(shape)

        def weigh(rows: slice) -> None:
            block = CellBlock(element, case.points, mesh.cells[rows])
            weighted[rows] = block.mass(_term(case, jumping, rows, block, "capacity"))

        for_cell_blocks(weigh, element, len(cells))
        capacity = summed(weighted, cells, cells, (count, count))
    if mass_kind not in ("consistent", None):
        voronoi = mass_kind == "voronoi" and case.dim == 2
        shares = _voronoi_shares(case.points, cells) if voronoi else masses.sum(axis=2)
        mass = (
            np.bincount(cells.ravel(), shares.ravel(), count) if voronoi else load @ np.ones(count)
        )

        def lumped(name: str) -> np.ndarray:
            if name not in jumping:
                return getattr(case, name) * mass
            return np.bincount(cells.ravel(), (shares * jumping[name]).ravel(), count)

        matrix = matrix + sparse.diags_array(lumped("a"))
        capacity = None if case.capacity is None else lumped("capacity")
        if corners:
            masses = shares[:, :, None] * np.eye(cells.shape[1])
    corner_load = _corner_load(masses @ element.nodes, cells, count) if corners else None
    del masses, pattern
    boundary, volume_terms = None, sparse.csr_array((count, count))
    if len(case.boundary):
        on_edge = gather[np.r_[case.boundary.nodes, mesh.facets.ravel()]].sum(axis=0) > 0
        volume_terms = sparse.diags_array(1.0 * on_edge) @ matrix
        flux, known = _boundary_terms(case, mesh, order, jumping.get("facet_kappa"))
        if flux.nnz:
            matrix = matrix + gather.T @ flux @ gather
        boundary = sparse.hstack([sparse.csr_array((count, len(case.boundary))), gather.T @ known])
    coarse = _linear_interpolation(element, cells, count) if order > 1 else None
    null_space = _null_space(case, mesh, cells, count, jumping.get("a"))
    operator = Operator(
        matrix,
        mass,
        boundary=boundary,
        null_space=null_space,
        corner_load=corner_load,
        coarse=coarse,
        capacity=capacity,
        volume_terms=volume_terms,
        gradient=ElementGradient(element, case.points, mesh.cells, unknowns),
    )
    if unknowns is None:
        return operator
    mass = load @ gather if renumbered else load
    return replace(operator, mass=mass, to_nodes=gather, load=load)


def load_vectors(case: Case, order: int) -> tuple[np.ndarray, np.ndarray]:
    """(N,) each: M f and M 1, the integrals of f and of 1 times each node's basis function."""
    assert case.mesh is not None
    element, cells = reference_element(case.dim, order), case.mesh.cells
    tests, integrals = (element.values * element.weights).T, np.empty((2, *cells.shape))

    def integrate(rows: slice) -> None:
        block = CellBlock(element, case.points, cells[rows])
        measure = np.broadcast_to(block.measure, (len(block.cells), len(tests)))
        integrals[:, rows] = (block.interpolate(case.rhs) * measure) @ tests, measure @ tests

    for_cell_blocks(integrate, element, len(cells))
    loaded, volumes = (np.bincount(cells.ravel(), part.ravel(), len(case)) for part in integrals)
    return loaded, volumes


def divergence_velocity(case: Case) -> np.ndarray | None:
    """(N, n): B - div D, if the case gives it."""
    return case.tensor_advection if case.kappa is None else case.advection


def _null_space(
    case: Case, mesh: Mesh, cells: np.ndarray, count: int, corner_a: np.ndarray | None
) -> np.ndarray:
    """(K,) the mask of the rows that sum to zero: those in no cell with a term in u itself.

    Such terms are a u, and alpha u at a Robin node. `cells` are the mesh's, as unknowns.
    """
    edge = mesh.conditions
    has_term = case.a != 0 if corner_a is None else np.zeros(len(case), dtype=bool)
    has_term[edge.nodes[edge.alpha * edge.beta != 0]] = True
    touched = has_term[mesh.cells].any(axis=1)
    if corner_a is not None:
        touched |= corner_a.any(axis=1)
    sums_to_zero = np.ones(count, dtype=bool)
    sums_to_zero[cells[touched]] = False
    return sums_to_zero


def _term(
    case: Case, jumping: Mapping[str, np.ndarray], rows: slice, block: CellBlock, name: str
) -> np.ndarray:
    """A term of the case at the quadrature points of `block`, which holds these `rows` of cells."""
    if name in jumping:
        return block.from_corners(jumping[name][rows])
    if name == "kappa" and case.kappa is None:
        return block.interpolate(case.diffusion) / 2
    if name == "advection" and case.kappa is None:
        name = "tensor_advection"
    return block.interpolate(getattr(case, name))


def _corner_load(matrices: np.ndarray, cells: np.ndarray, count: int) -> sparse.csr_array:
    """Add element matrices (T, B, d + 1) into one with a column for each cell's corner."""
    total, size, width = matrices.shape
    columns = np.repeat(np.arange(total * width).reshape(total, width), size, axis=0)
    stacked = weighted_rows(matrices.reshape(-1, width), columns, total * width)
    return sparse.csr_array(selection(cells.ravel(), count).T) @ stacked


def _diffusion_and_drift(
    case: Case, block: CellBlock, term: Callable[[str], np.ndarray], has_drift: bool
) -> np.ndarray:
    """The element matrices of -(D grad u, grad v) + ((B - div D) . grad u, v)."""
    if divergence_velocity(case) is not None:
        matrices = block.stiffness(-term("kappa"))
        if not has_drift:
            return matrices
        velocity = term("advection")
    else:
        matrices = block.stiffness(block.interpolate(case.diffusion) / -2)
        velocity = block.interpolate(case.drift) - block.divergence(case.diffusion) / 2
    return matrices + block.transport(velocity)


def _linear_interpolation(
    element: ReferenceElement, cells: np.ndarray, count: int
) -> sparse.csr_array:
    """(K, V): from values at the cells' V corners to all unknowns, linearly in each cell."""
    corners = cells[:, : element.dim + 1]
    ranks = np.cumsum(np.bincount(corners.ravel()) > 0)
    holder = np.zeros(count, dtype=int)
    holder[cells.ravel()] = np.arange(cells.size)
    cell, node = np.divmod(holder, cells.shape[1])
    matrix = weighted_rows(element.nodes[node], (ranks[corners] - 1)[cell], int(ranks[-1]))
    matrix.eliminate_zeros()
    return matrix.copy()  # without the room that the zeros took


def _voronoi_shares(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """(T, 3): Meyer et al.'s mixed areas; Voronoi cells, but halves and quarters if obtuse."""
    squares = ((points[cells[:, [1, 2, 0]]] - points[cells[:, [2, 0, 1]]]) ** 2).sum(axis=2)
    dots = squares.sum(axis=1, keepdims=True) / 2 - squares  # of the two edges at each corner
    areas = np.sqrt((dots * np.roll(dots, 1, axis=1)).sum(axis=1, keepdims=True)) / 2
    by_edge = squares * dots / (16 * areas)
    shares = by_edge.sum(axis=1, keepdims=True) - by_edge
    return np.where((dots < 0).any(axis=1, keepdims=True), areas * (1 + (dots < 0)) / 4, shares)


def _boundary_terms(
    case: Case, mesh: Mesh, order: int, facet_kappa: np.ndarray | None
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """(M, B) such that the boundary term is M u + B g, for the data g on the facets."""
    edge, count = mesh.conditions, len(case)
    if not len(edge):
        return sparse.csr_array((count, count)), sparse.csr_array((count, 0))
    flux = np.einsum("m,mab,mb->ma", edge.beta / 2, case.diffusion[edge.nodes], edge.conormals)
    if facet_kappa is not None:
        kappa = facet_kappa if case.dim == 1 else facet_kappa @ reference_element(1, order).nodes.T
        flux = (edge.beta * kappa.ravel())[:, None] * edge.conormals
    across = (flux * edge.conormals).sum(axis=1)
    entries = np.arange(len(edge)).reshape(mesh.facets.shape)
    if case.dim == 1:
        masses = np.ones((len(edge), 1, 1))
        matrices = masses * (-across * edge.alpha)[:, None, None]
    else:
        block = CellBlock(reference_element(1, order), edge.points, entries)
        masses, matrices = block.mass(), block.mass(block.interpolate(-across * edge.alpha))
        if divergence_velocity(case) is None:
            matrices += block.transport(block.interpolate(flux - across[:, None] * edge.conormals))
    known = summed(masses, mesh.facets, entries, (count, len(edge))) @ sparse.diags_array(across)
    return summed(matrices, mesh.facets, mesh.facets, (count, count)), known
