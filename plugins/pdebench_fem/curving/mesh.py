"""The nodes of curved cells, and the linear map P from values at the vertices to values there."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from pdebench_fem.curving import chains
from pdebench_fem.curving.creases import CutMesh, cut_along_creases
from pdebench_fem.curving.fits import LocalFits
from pdebench_fem.elements import (
    EDGES,
    ReferenceElement,
    for_cell_blocks,
    reference_element,
    selection,
    weighted_rows,
)

#: A curved cell is made flat if its Jacobian, anywhere, is below this share of its mean. Higher
#: gives up valid thin cells; lower admits ones that the quadrature integrates badly.
LEAST_JACOBIAN = 0.05
#: It stays curved all the same if its Jacobian varies by less than this share of its squared size.
#: Such a sliver only ties its sides together, and straight sides would cost its neighbors' order.
THIN = 0.01

#: Some nodes' numbers, which may repeat, and a row of P to add to each.
Block = tuple[np.ndarray, sparse.csr_array]


@dataclass(frozen=True, eq=False)
class CurvedMesh:
    """Cells with R nodes, of which the first N are the vertices.

    A node on a crease comes once for each side, so that data may jump there.

    Attributes
    ----------
    points : (R, n) the nodes.
    values : (R, c) P times the values that `curve` was given. P is not formed for them, as it has
        about 60 entries in a row.
    cells : (T, B) each cell's nodes, in the order of the reference element.
    unknowns : (R,) the number that the nodes at one place share.
    facets : (F, nodes per facet) the cells of the boundary.
    partners : (2 F,) how a surface's facets continue one another; see `chains`.
    vertex : (R,) the vertex that a node is a copy of, or -1.
    is_straightened : (F,) the facets that were made straight, as their curved cell folded over.
    flat_share : the share of the vertices at which no fit was good.
    fit_errors : the leave-one-out error, over the spacing, of the fit at each of the first nodes.
        It is empty for a curve, and for flat cells.
    """

    points: np.ndarray
    values: np.ndarray
    cells: np.ndarray
    unknowns: np.ndarray
    facets: np.ndarray
    partners: np.ndarray
    vertex: np.ndarray
    is_straightened: np.ndarray
    flat_share: float
    _to_copies: sparse.csr_array
    _blocks: Callable[[], Iterable[Block]] | None
    fit_errors: np.ndarray = field(default_factory=lambda: np.empty(0))

    def without_interpolation(self) -> "CurvedMesh":
        """The mesh without its `values` and the fits, which are most of its memory."""
        return replace(self, values=np.empty((len(self.points), 0)), _blocks=None)

    def interpolation(self) -> sparse.csr_array:
        """P, of shape (R, N)."""
        assert self._blocks is not None
        nodes, rows = [], []
        for block_nodes, block_rows in self._blocks():
            distinct, numbers = np.unique(block_nodes, return_inverse=True)
            nodes.append(distinct)
            rows.append(sparse.csr_array(selection(numbers, len(distinct)).T) @ block_rows)
        gather = sparse.csr_array(selection(np.concatenate(nodes), len(self.points)).T)
        return gather @ sparse.vstack(rows, format="csr") @ self._to_copies


def curve(
    points: np.ndarray, cells: np.ndarray, order: int, degree: int, values: np.ndarray | None = None
) -> CurvedMesh:
    """Curved cells of `order` through the vertices of flat ones, from fits of at most `degree`.

    The cells keep their order, and each lists its corners in ascending order. `values` (N, c) are
    interpolated to the nodes.
    """
    cells = np.sort(cells, axis=1).astype(np.int64)
    element = reference_element(cells.shape[1] - 1, order)
    build = _curve_segments if element.dim == 1 else _curve_triangles
    return build(points, points[:, :0] if values is None else values, cells, element, degree)


def _curve_segments(
    points: np.ndarray,
    values: np.ndarray,
    cells: np.ndarray,
    element: ReferenceElement,
    degree: int,
) -> CurvedMesh:
    count, ends = len(points), points[cells.ravel()]
    partners = chains.cut_at_corners(ends, chains.pair_ends(cells))
    along = chains.interpolation(ends, partners, element.nodes[2:, 1], degree + 1)
    identity = selection(np.arange(count), count)
    matrix = sparse.vstack([identity, along @ selection(cells.ravel(), count)], format="csr")
    nodes, facets = np.arange(matrix.shape[0]), np.flatnonzero(np.bincount(cells.ravel()) == 1)
    return CurvedMesh(
        matrix @ (points - points[0]) + points[0],
        matrix @ values,
        np.c_[cells, nodes[count:].reshape(len(cells), element.order - 1)],
        nodes,
        facets[:, None],
        nodes[:0],
        np.where(nodes < count, nodes, -1),
        np.zeros(len(facets), dtype=bool),
        0.0,
        identity,
        lambda: [(nodes, matrix)],
    )


def _curve_triangles(
    points: np.ndarray,
    values: np.ndarray,
    triangles: np.ndarray,
    element: ReferenceElement,
    degree: int,
) -> CurvedMesh:
    cut = cut_along_creases(points, triangles)
    cells, unknowns = _number_nodes(cut, element.order, len(points))
    count, per_edge = len(cut.vertex), element.order - 1
    vertex = np.r_[cut.vertex, np.full(len(unknowns) - count, -1)].astype(np.int32)
    holder = np.zeros(len(unknowns), dtype=np.int64)
    holder[cells.ravel()] = np.arange(cells.size)
    cell, local = np.divmod(holder, cells.shape[1])
    copies, shares = (
        cut.cells.astype(np.int32).take(cell, axis=0),
        element.nodes.take(local, axis=0),
    )
    linear = weighted_rows(shares, copies, count)
    nodes = linear @ points[cut.vertex]

    # The nodes of sharp sides lie on their chain, and the inner nodes of those cells follow.
    owner, side = np.divmod(cut.sharp, 3)
    ends = cut.cells[owner[:, None], EDGES[side]]
    on_chain = cells[owner[:, None], 3 + per_edge * side[:, None] + np.arange(per_edge)]
    places = np.arange(1, element.order) / element.order
    along = chains.interpolation(nodes[ends.ravel()], cut.partners, places, degree)
    along = along @ selection(ends.ravel(), count)
    nodes[on_chain.ravel()] = along @ (nodes[:count] - points[0]) + points[0]
    _blend_edges(element, nodes, cells[np.unique(owner)])

    facets = np.c_[ends, on_chain][cut.is_boundary]
    layout = cells, unknowns, facets, chains.restricted(cut.partners, cut.is_boundary), vertex
    at_copies = np.arange(count), selection(np.arange(count), count)
    if element.order == 1:  # flat cells need no fits, which take long to compile
        to_copies = selection(cut.vertex, len(points))
        return CurvedMesh(
            nodes,
            to_copies @ values,
            *layout,
            np.zeros(len(facets), dtype=bool),
            1.0,
            to_copies,
            lambda: [at_copies],
        )

    fits = LocalFits(points, cut, degree)
    to_copies = fits.one_sided_values()
    one_sided = to_copies @ values
    values = linear @ one_sided
    values[on_chain.ravel()] = along @ one_sided
    shares[:count] = shares[on_chain] = 0
    at_nodes = np.hstack([nodes, values])
    coordinates = fits.project(np.c_[points[cut.vertex], one_sided], at_nodes, copies, shares)
    nodes, values = map(np.ascontiguousarray, np.hsplit(at_nodes, [points.shape[1]]))
    is_straightened = _flatten_invalid(element, nodes, cells, unknowns)[facets[:, 2]]

    def blocks() -> Iterable[Block]:
        yield at_copies
        yield on_chain.ravel(), along
        yield from fits.interpolation(copies, shares, coordinates)

    flat_share = float(np.mean(fits.degrees == 0))
    fitted = flat_share, to_copies, blocks, fits.errors
    return CurvedMesh(nodes, values, *layout, is_straightened, *fitted)


def _number_nodes(cut: CutMesh, order: int, vertices: int) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's nodes and each node's unknown: copies, then edges' nodes, then inner nodes."""
    count, per_edge, per_cell = len(cut.cells), order - 1, (order - 1) * (order - 2) // 2
    edges = int(cut.edge.max()) + 1
    further = np.delete(cut.sharp, np.unique(cut.edge[cut.sharp], return_index=True)[1])
    cut_edge = cut.edge.copy()
    cut_edge[further] = edges + np.arange(len(further))
    on_edges = len(cut.vertex) + per_edge * cut_edge[:, None] + np.arange(per_edge)
    inner = np.arange(count * per_cell)
    first_inner = len(cut.vertex) + per_edge * (edges + len(further))
    cells = np.c_[cut.cells, on_edges.reshape(count, -1), first_inner + inner.reshape(count, -1)]
    whole_edge = np.r_[np.arange(edges), cut.edge[further]]
    shared = vertices + per_edge * whole_edge[:, None] + np.arange(per_edge)
    unknowns = np.r_[cut.vertex, shared.ravel(), vertices + per_edge * edges + inner]
    return cells.astype(np.int32), unknowns.astype(np.int32)


def _blend_edges(element: ReferenceElement, nodes: np.ndarray, cells: np.ndarray) -> None:
    """Place the cells' inner nodes by transfinite blending of their edges, in place.

    The edge from corner i to j, displaced by d(t) from its chord, displaces the point with
    barycentric coordinates l by l_i l_j d(t) / (t (1 - t)), where t = (1 + l_j - l_i) / 2.
    """
    per_edge, line = element.order - 1, reference_element(1, element.order)
    inner = element.nodes[3 + 3 * per_edge :]
    weights = np.zeros((len(inner), len(element.nodes)))
    weights[:, :3] = inner
    for side, (i, j) in enumerate(EDGES):
        t = (1 + inner[:, j] - inner[:, i]) / 2
        displacement = line.basis_at(t[None])[0].T
        displacement[:, :2] -= np.c_[1 - t, t]
        columns = np.r_[i, j, 3 + per_edge * side + np.arange(per_edge)]
        weights[:, columns] += (inner[:, i] * inner[:, j] / (t * (1 - t)))[:, None] * displacement
    nodes[cells[:, 3 + 3 * per_edge :]] = weights @ nodes[cells]


def _flatten_invalid(
    element: ReferenceElement, nodes: np.ndarray, cells: np.ndarray, unknowns: np.ndarray
) -> np.ndarray:
    """Straighten the edges of cells that fold over, in place, until none does.

    The nodes at one place end up exactly equal. Returns the mask (R,) of the straightened nodes.
    """
    places = np.empty((int(unknowns.max()) + 1, nodes.shape[1]))
    places[unknowns] = nodes
    cells = suspects = unknowns[cells]
    is_straight = np.zeros(len(places), dtype=bool)
    while len(invalid := suspects[_folds_over(element, places, suspects)]):
        changed = np.zeros(len(places), dtype=bool)
        changed[invalid[:, 3:]] = ~is_straight[invalid[:, 3:]]
        is_straight |= changed
        places[invalid] = element.nodes @ places[invalid[:, :3]]
        suspects = cells[changed[cells].any(axis=1)]
        _blend_edges(element, places, suspects)
    nodes[:] = places[unknowns]
    return is_straight[unknowns]


def _folds_over(element: ReferenceElement, nodes: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Whether each cell's Jacobian, at a quadrature point, is small against its mean."""
    result = np.zeros(len(cells), dtype=bool)

    def test(rows: slice) -> None:
        block = np.ascontiguousarray(np.moveaxis(nodes.take(cells[rows], axis=0), 2, 0))
        jacobian = (block - block[:, :, :1]) @ element.slopes[:, None]
        mean = jacobian.mean(axis=3)
        (a, b), (c, d) = np.einsum("iat,jatq->ijtq", mean, jacobian)
        areas = a * d - b * c  # the signed area element, times that of the mean Jacobian
        least, typical = areas.min(axis=1), areas.mean(axis=1)
        mean_area = np.sqrt(np.abs(a.mean(axis=1) * d.mean(axis=1) - b.mean(axis=1) ** 2))
        is_thin = typical - least <= THIN * mean_area * (a + d).mean(axis=1)
        result[rows] = (least < LEAST_JACOBIAN * typical) & ~is_thin

    for_cell_blocks(test, element, len(cells))
    return result
