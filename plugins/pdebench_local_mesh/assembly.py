"""The stiffness and the lumped mass, summed over every point's own cells."""

import numpy as np
from scipy import sparse

import pdebench
from pdebench import Case, Neighborhoods, Operator, Unsupported
from pdebench_local_mesh.gradient import OwnCells, StarGradient
from pdebench_local_mesh.stars import MAX_TRIANGLES, stars

_BLOCK = 100_000  # rows at a time, which bounds the memory


def assemble(case: Case, k: int) -> Operator:
    """Return the operator from each point's cells among its k nearest points.

    A point that finds no cell tries again with more points: on a stretched grid the nearest may all
    lie on one line.
    """
    search, count, edge = Neighborhoods(case.points, case.boundary), len(case), case.boundary
    couplings, mass = sparse.csr_array((count, count)), np.zeros(count)
    rows, widened, own_cells = np.arange(count), 0, []
    for factor in (1, 3, 9):
        isolated = []
        for block in np.array_split(rows, len(rows) * factor // _BLOCK + 1):
            cells = _triangles if case.dim == 2 else _segments
            found, shares, own = cells(case, search.nearest(factor * k, block))
            couplings, mass = couplings + found, mass + shares
            isolated.append(block[own.counts == 0])
            own_cells.append(own)
        if not len(rows := np.concatenate(isolated)):
            break
        widened = widened or len(rows)
    if not mass.all():
        place = pdebench.format_point(case.points[mass.argmin()])
        raise Unsupported(f"{(mass == 0).sum()} points are in no cell, one of them at {place}")
    pdebench.warn_of_geometry(case, k, ("noise", "sheets"))
    couplings = couplings + couplings.T
    diagonal, flux = case.a * mass - couplings.sum(axis=1), np.zeros(len(edge))
    if not edge.reflecting:
        lengths = _boundary_lengths(edge.points) if case.dim == 2 else 1
        flux = edge.beta * _kappa_along(case, edge.nodes, edge.conormals) * lengths
    on_edge = sparse.diags_array(np.bincount(edge.nodes, minlength=count).astype(float))
    volume_terms = on_edge @ couplings + on_edge @ sparse.diags_array(diagonal)
    diagonal[edge.nodes] -= flux * edge.alpha
    boundary = sparse.csr_array((flux, (edge.nodes, np.arange(len(edge)))), (count, len(edge)))
    matrix = couplings + sparse.diags_array(diagonal)
    null_space = case.a == 0
    null_space[edge.nodes[flux * edge.alpha != 0]] = False
    chosen = {"repaired_rows": widened}
    gradient = StarGradient(case.points, own_cells)
    return Operator(
        matrix,
        mass,
        boundary=boundary,
        null_space=null_space,
        gradient=gradient,
        chosen=chosen,
        volume_terms=volume_terms,
    )


def _triangles(case: Case, near: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, OwnCells]:
    """Return these rows' off-diagonal stiffness (N, N), mass (N,) and triangles.

    Each edge is entered in one direction only.
    """
    count = len(case)
    corners = np.zeros((len(near), MAX_TRIANGLES, 2), np.int32)
    elements = np.zeros((len(near), MAX_TRIANGLES, 4))
    inputs = case.points, near, pdebench.local_frames(case.points, near, 2)
    pdebench.for_rows(stars, len(near), inputs, (corners, elements))
    used = elements[:, :, 3] > 0
    own = OwnCells(near[:, 0].copy(), used.sum(axis=1, dtype=np.int8), corners[used])
    cells, elements = np.c_[np.repeat(own.centers, own.counts), own.corners], elements[used]
    if case.kappa is None:
        values = elements[:, 3:] * _tensor_couplings(case, cells)
    else:
        values = elements[:, :3] * case.kappa[cells].mean(axis=1, keepdims=True)
    ends = cells[:, [1, 2, 0]].ravel(), cells[:, [2, 0, 1]].ravel()
    mass = np.bincount(cells[:, 0], elements[:, 3], count)
    return sparse.csr_array((values.ravel(), ends), (count, count)), mass, own


def _tensor_couplings(case: Case, cells: np.ndarray) -> np.ndarray:
    """Return (T, 3): -grad phi_j . K grad phi_k for the edge jk opposite each corner."""
    sides = case.points[cells[:, 1:]] - case.points[cells[:, :1]]
    slopes = np.linalg.solve(sides @ sides.swapaxes(1, 2), sides)
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    tensors = sum(case.diffusion[corner] for corner in cells.T) / 6
    return -(slopes[:, [1, 2, 0]] @ tensors * slopes[:, [2, 0, 1]]).sum(axis=2)


def _kappa_along(case: Case, nodes: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the diffusion at the nodes, along a unit vector for each."""
    if case.kappa is not None:
        return case.kappa[nodes]
    return np.einsum("ma,mab,mb->m", directions, case.diffusion[nodes], directions) / 2


def _segments(case: Case, near: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, OwnCells]:
    """Do on a curve what `_triangles` does. Each end that finds a segment contributes half."""
    starts, ends, lengths = _curve_neighbors(case.points, near)
    along = (case.points[ends] - case.points[starts]) / lengths[:, None]
    values = (_kappa_along(case, starts, along) + _kappa_along(case, ends, along)) / (4 * lengths)
    mass = np.bincount(np.r_[starts, ends], np.tile(lengths / 4, 2), len(case))
    couplings = sparse.csr_array((values, (starts, ends)), (len(case), len(case)))
    counts, corners = np.bincount(starts)[near[:, 0]], ends[np.argsort(starts, kind="stable"), None]
    return couplings, mass, OwnCells(near[:, 0].copy(), counts, corners)


def _curve_neighbors(
    points: np.ndarray, near: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the starts, ends and lengths of the segments that each point of a curve finds.

    They lead to its nearest point, and to the nearest on the other side if there is one.
    """
    offsets = points[near] - points[near[:, :1]]
    lengths = np.linalg.norm(offsets, axis=2)
    behind = np.einsum("rka,ra->rk", offsets, offsets[:, 1]) < 0.5 * lengths * lengths[:, 1:2]
    rows = np.r_[np.arange(len(near)), np.flatnonzero(behind.any(axis=1))]
    columns = np.r_[np.ones(len(near), dtype=int), behind.argmax(axis=1)[behind.any(axis=1)]]
    return near[rows, 0], near[rows, columns], lengths[rows, columns]


def _boundary_lengths(points: np.ndarray) -> np.ndarray:
    """Return the (M,) length of boundary that each boundary point stands for."""
    starts, _, lengths = _curve_neighbors(points, pdebench.neighbors(points, 12))
    return np.bincount(starts, lengths / 2)
