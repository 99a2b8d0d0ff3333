"""The stiffness and the lumped mass, summed over every point's own cells."""

from typing import Any

import numpy as np
from scipy import sparse

import pdebench
from pdebench import Case, Neighborhoods, Operator, Unsupported
from pdebench_local_mesh.stars import SLOTS, stars

_BLOCK = 100_000


def assemble(case: Case, k: int) -> Operator:
    assert case.kappa is not None
    search, count, edge = Neighborhoods(case.points, case.boundary), len(case), case.boundary
    links, mass = sparse.csr_array((count, count)), np.zeros(count)
    rows, widened = np.arange(count), 0
    for factor in (1, 3, 9):  # on a stretched grid the nearest points may all lie on one line
        bare = []
        for block in np.array_split(rows, len(rows) * factor // _BLOCK + 1):
            cells = _triangles if case.dim == 2 else _segments
            found, shares, without = cells(case, search.nearest(factor * k, block))
            links, mass = links + found, mass + shares
            bare.append(block[without])
        if not len(rows := np.concatenate(bare)):
            break
        widened = widened or len(rows)
    if not mass.all():
        place = ", ".join(f"{x:.5g}" for x in case.points[mass.argmin()][:6])
        raise Unsupported(f"{(mass == 0).sum()} points are in no cell, one of them at ({place})")
    links = links + links.T
    diagonal, flux = case.a * mass - links.sum(axis=1), np.zeros(len(edge))
    if not edge.reflecting:
        flux = edge.beta * case.kappa[edge.nodes] * (_lengths(edge.points) if case.dim == 2 else 1)
    diagonal[edge.nodes] -= flux * edge.alpha
    boundary = sparse.csr_array((flux, (edge.nodes, np.arange(len(edge)))), (count, len(edge)))
    matrix = links + sparse.diags_array(diagonal)
    return Operator(matrix, mass, boundary=boundary, chosen={"repaired_rows": widened})


def _triangles(case: Case, near: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """These rows' links, each in one direction; their masses; and the rows that found no cell."""
    assert case.kappa is not None
    count = len(case)
    corners, elements = np.zeros((len(near), SLOTS, 2), np.int32), np.zeros((len(near), SLOTS, 4))
    inputs = case.points, near, pdebench.local_frames(case.points, near, 2)
    pdebench.for_rows(stars, len(near), inputs, (corners, elements))
    used = elements[:, :, 3] > 0
    cells, elements = np.c_[np.repeat(near[:, 0], used.sum(axis=1)), corners[used]], elements[used]
    values = elements[:, :3] * case.kappa[cells].mean(axis=1, keepdims=True)
    ends = cells[:, [1, 2, 0]].ravel(), cells[:, [2, 0, 1]].ravel()
    mass = np.bincount(cells[:, 0], elements[:, 3], count)
    return sparse.csr_array((values.ravel(), ends), (count, count)), mass, ~used[:, 0]


def _segments(case: Case, near: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """As `_triangles`. Each end that finds a segment takes half of it."""
    assert case.kappa is not None
    starts, ends, lengths = _either_side(case.points, near)
    values = (case.kappa[starts] + case.kappa[ends]) / (4 * lengths)
    mass = np.bincount(np.r_[starts, ends], np.tile(lengths / 4, 2), len(case))
    links = sparse.csr_array((values, (starts, ends)), (len(case), len(case)))
    return links, mass, np.zeros(len(near), dtype=bool)


def _either_side(points: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On a curve, the steps to the nearest point, and to the nearest on the other side, if any."""
    offsets = points[near] - points[near[:, :1]]
    lengths = np.linalg.norm(offsets, axis=2)
    behind = np.einsum("rka,ra->rk", offsets, offsets[:, 1]) < 0.5 * lengths * lengths[:, 1:2]
    rows = np.r_[np.arange(len(near)), np.flatnonzero(behind.any(axis=1))]
    columns = np.r_[np.ones(len(near), dtype=int), behind.argmax(axis=1)[behind.any(axis=1)]]
    return near[rows, 0], near[rows, columns], lengths[rows, columns]


def _lengths(points: np.ndarray) -> np.ndarray:
    """How much of the boundary each of its points stands for."""
    starts, _, lengths = _either_side(points, pdebench.neighbors(points, 12))
    return np.bincount(starts, lengths / 2)
