"""Local polynomial fits at the vertices of a cut mesh, averaged with barycentric weights.

The fit at a vertex is a weighted least-squares polynomial in that vertex's plane, exact at the
vertex. Its neighbors are found along the mesh, so that none lies on another sheet, and its degree
is the one with the least leave-one-out error in the coordinates. Averaging such fits over a
triangle is the WALF reconstruction of Jiao and Wang [1]_.

References
----------
.. [1] X. Jiao and D. Wang, "Reconstructing high-order surfaces for meshing", Engineering with
   Computers 28 (2012), 361-373.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

import pdebench
from pdebench_fem.curving import kernels
from pdebench_fem.curving.creases import CutMesh
from pdebench_fem.elements import selection, weighted_rows

#: Copies whose interpolation weights are held at once: about 40 MB at order 4.
_BLOCK = 2048
#: The highest degree, and the largest sum of absolute weights, in extrapolating to a crease.
_EXTRAPOLATION_DEGREE, _EXTRAPOLATION_LIMIT = 3, 20.0


class LocalFits:
    """A fit of at most `degree` at each copy of a vertex.

    `project` fills `degrees`, which is 0 where no fit is good, and `errors`: each fit's
    leave-one-out error in the coordinates, over the spacing.
    """

    def __init__(self, points: np.ndarray, mesh: CutMesh, degree: int) -> None:
        self._points, self._vertex = points[mesh.vertex], mesh.vertex
        (count, n), cells = self._points.shape, mesh.cells
        fans = sparse.csr_array(selection(cells.ravel(), count).T)
        topology = self._points, cells, fans.indptr.astype(np.int64), fans.indices // 3
        planes, areas = np.empty((len(cells), 2, n)), np.empty(len(cells))
        pdebench.for_rows(kernels.cell_planes, len(cells), topology[:2], (planes, areas))
        terms = degree * (degree + 3) // 2
        width = int(kernels.WIDER_OVERSAMPLING * (terms + 1))
        self._stencils, self._axes = np.empty((count, width), np.int32), np.empty((count, 2, n))
        stencils = self._stencils, self._axes
        pdebench.for_rows(kernels.gather_stencils, count, (*topology, planes, areas), stencils)
        self._topology, self._highest = topology, degree
        self.degrees, self._sizes = np.zeros((2, count), dtype=np.int64)
        self.errors = np.zeros(count)

    def project(
        self, fields: np.ndarray, at_nodes: np.ndarray, copies: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Choose the fits, and move `at_nodes`, in place, onto those of `copies` with `shares`.

        `fields` (C, n + c) and `at_nodes` (R, n + c) hold the position and then any data, which are
        fitted by the same factors. `copies` and `shares` are (R, 3). Returns the coordinates
        (R, 3, 2) of each node in the planes of its fits.
        """
        coefficients = np.zeros((*fields.shape, kernels.MOST_MONOMIALS))
        largest_fan = int(np.diff(self._topology[2]).max())
        inputs = *self._topology, self._stencils, self._axes, fields, self._highest, largest_fan
        outputs = self.degrees, self._sizes, self.errors, coefficients
        pdebench.for_rows(kernels.choose_fits, len(fields), inputs, outputs, 128)
        coordinates = np.empty((len(at_nodes), 3, 2))
        fits = fields, self._axes, self.degrees, coefficients, copies, shares
        pdebench.for_rows(kernels.project_nodes, len(at_nodes), fits, (at_nodes, coordinates))
        return coordinates

    def interpolation(
        self, copies: np.ndarray, shares: np.ndarray, coordinates: np.ndarray
    ) -> Iterator[tuple[np.ndarray, sparse.csr_array]]:
        """The map from values at the copies to the nodes that `project` placed, in blocks.

        Each block is some nodes' numbers, which may repeat, and a row to add to each.
        """
        count, is_curved = len(self._points), (self.degrees[copies] > 0) & (shares > 0)
        flat_share = (shares * ~is_curved).sum(axis=1)
        nodes = np.flatnonzero(flat_share)
        yield nodes, weighted_rows(shares[nodes] * flat_share[nodes, None], copies[nodes], count)
        pairs = np.flatnonzero(is_curved)
        by_copy = sparse.csr_array(selection(copies.ravel()[pairs], count).T)
        pairs, starts = pairs[by_copy.indices], by_copy.indptr.astype(np.int64)
        inputs = self._points, self._stencils, self._axes, self.degrees, self._sizes, starts
        rows = int(np.diff(starts).max()), coordinates.reshape(-1, 2)[pairs], shares.ravel()[pairs]
        for first in range(0, count, _BLOCK):
            last = min(first + _BLOCK, count)
            block = pairs[starts[first] : starts[last]]
            lengths = self._sizes[copies.ravel()[block]] + 1
            ends = np.r_[0, np.cumsum(lengths)].astype(np.int32)
            entries, columns = np.empty(ends[-1]), np.empty(ends[-1], np.int32)
            arguments = (first, *inputs, *rows, ends)
            pdebench.for_rows(kernels.fit_weights, last - first, arguments, (entries, columns), 128)
            yield block // 3, sparse.csr_array((entries, columns, ends), (len(block), count))

    def one_sided_values(self) -> sparse.csr_array:
        """(C, N): the value of a function at each copy, where it may jump across a crease.

        A vertex on a crease has one value. Each sector's own is extrapolated from its inner
        vertices, and these are then shifted together so that their mean is the given one.
        """
        vertex, count = self._vertex, int(self._vertex.max()) + 1
        plain, sectors = selection(vertex, count), np.bincount(vertex)
        split = np.flatnonzero(sectors[vertex] > 1)
        if not len(split):
            return plain
        near = self._stencils[split]
        offsets = self._points[near] - self._points[split, None]
        sites = offsets @ self._axes[split].swapaxes(1, 2)
        is_inner = (near >= 0) & (sectors[vertex[near]] == 1)
        closeness = is_inner / (0.1 + (sites**2).sum(axis=2)) ** 4
        weights, found = np.zeros(near.shape), np.zeros(len(split), dtype=bool)
        for degree in range(_EXTRAPOLATION_DEGREE, 0, -1):
            left = np.flatnonzero(~found)
            rows, defects = pdebench.least_squares_weights(sites[left], degree, closeness[left])
            good = (defects < 1e-9) & (np.abs(rows).sum(axis=1) < _EXTRAPOLATION_LIMIT)
            weights[left[good]], found[left[good]] = rows[good], True
        weights[np.isin(vertex[split], vertex[split[~found]])] = 0
        own = selection(split, len(vertex)).T @ weighted_rows(weights, vertex[near], count)
        mean = sparse.diags_array(1 / sectors) @ (plain.T @ own)
        return sparse.csr_array(plain + own - plain @ mean)
