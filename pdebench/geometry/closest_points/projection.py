"""Closest points: on a quartic fit at the nearest node, and then on the exact surface if given."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdebench.geometry.fitting import MANIFOLD_DEGREE
from pdebench.geometry.frames import local_frames
from pdebench.geometry.neighborhoods import Neighborhoods
from pdebench.geometry.polynomials import Monomials, PolynomialFit
from pdebench.geometry.search import NeighborSearch
from pdebench.geometry.spacing import local_spacing, neighborhood_radii
from pdebench.method.case import Case
from pdebench.support.meter import paused

FALLOFF = 0.8  # of the fits' weights: nearer 1 is more local, but the outer points determine less


class ClosestPoints(NamedTuple):
    """The closest points on the manifold to R queries."""

    points: np.ndarray  # (R, n)
    nodes: np.ndarray  # (R,): the node on whose fit each point lies
    local: np.ndarray  # (R, d): the coordinates on that fit
    planes: np.ndarray  # (R, n, n): the tangent projectors


class BoundaryProjection(NamedTuple):
    """The closest points on the boundary to R queries, each interpolated between two nodes."""

    entries: np.ndarray  # (R, 2) in `case.boundary`
    shares: np.ndarray  # (R, 2)
    points: np.ndarray  # (R, n)
    conormals: np.ndarray  # (R, n)
    beyond: np.ndarray  # (R,): how far outside the query lies along the conormal, or 0


class Projection:
    """The closest point map, from a weighted least-squares graph at each node."""

    def __init__(self, case: Case) -> None:
        self._case, d, points = case, case.dim, case.points
        self._search, self._monomials = NeighborSearch(points), Monomials(d, MANIFOLD_DEGREE)
        self._near = Neighborhoods(points, case.boundary).nearest(3 * len(self._monomials))
        offsets = points[self._near] - points[:, None]
        # Neighbours that the boundary hides come last, whatever their distance.
        by_distance = np.take_along_axis(self._near, (offsets**2).sum(axis=2).argsort(), axis=1)
        self.radii = neighborhood_radii(points, by_distance)
        self.spacing = float(np.median(local_spacing(points, by_distance, d)))
        local = offsets @ (local_frames(points, self._near, d) / self.radii[:, None, None])
        weights = (1 - FALLOFF * (local**2).sum(axis=2)) ** 4
        gram, weighted = PolynomialFit(self._monomials, local, weights).normal_equations()
        # The damping settles the high terms that a stretched grid leaves undetermined.
        degrees = self._monomials.degrees
        gram += np.diag(1e-5 * (degrees > 2) + 1e-14 * (degrees > 0))
        self._fits = np.linalg.solve(gram, weighted)  # (N, m, k)
        self._graphs = self._fits @ offsets  # (N, m, n)
        first = [self._monomials.derivative(axis) for axis in range(d)]
        second = [a @ b for a in first for b in first]
        #: (1 + d + d^2, m, m): from the monomials to themselves and their derivatives
        self._derivatives = np.array([np.eye(len(degrees)), *first, *second])
        self._exact = _on_level_set(case) if case.surface else None

    def _basis(self, local: np.ndarray) -> np.ndarray:
        """Return the (R, m) monomials at the coordinates (R, d)."""
        return self._monomials.at(local[:, None])[:, :, 0]

    def closest(self, queries: np.ndarray) -> ClosestPoints:
        """Return the closest points to the (R, n) queries."""
        parts = map(self._closest_in_block, np.array_split(queries, len(queries) // 5000 + 1))
        return ClosestPoints(*map(np.concatenate, zip(*parts, strict=True)))

    def _closest_in_block(self, queries: np.ndarray) -> ClosestPoints:
        """Minimise the distance to the nearest node's graph by three Newton steps.

        Where the distance is not convex, the step is Gauss-Newton's. A result outside the fit's
        neighbourhood means that the points are no graph, and the node itself is taken.
        """
        d, nodes = self._case.dim, self._search.closest(queries)[1]
        origins, graphs = self._case.points[nodes], self._graphs[nodes]
        local = np.zeros((len(nodes), d))
        for remaining in range(3, -1, -1):
            jet = np.inner(self._basis(local), self._derivatives) @ graphs
            slopes, gaps = jet[:, 1 : 1 + d], (queries - origins - jet[:, 0])[:, :, None]
            metric = slopes @ slopes.swapaxes(1, 2)
            if remaining:
                hessian = metric - (jet[:, 1 + d :] @ gaps).reshape(-1, d, d)
                convex = np.linalg.det(hessian) > 0.01 * np.linalg.det(metric)
                convex &= hessian[:, 0, 0] > 0
                hessian[~convex] = metric[~convex]
                local += np.linalg.solve(hessian, slopes @ gaps)[:, :, 0]
                local /= np.maximum(np.linalg.norm(local, axis=1, keepdims=True) / 0.8, 1)
        points = self._exact(queries, origins + jet[:, 0]) if self._exact else origins + jet[:, 0]
        failed = ~(np.linalg.norm(points - origins, axis=1) < self.radii[nodes])
        points[failed], local[failed] = origins[failed], 0
        planes = slopes.swapaxes(1, 2) @ np.linalg.solve(metric, slopes)
        return ClosestPoints(points, nodes, local, planes)

    def interpolation(self, closest: ClosestPoints) -> sparse.csr_array:
        """Return the (R, N) map from values at the nodes to values at the closest points."""
        weights = np.empty((len(closest.nodes), self._near.shape[1]))
        for part in np.array_split(np.arange(len(weights)), len(weights) // 5000 + 1):
            basis, fits = self._basis(closest.local[part]), self._fits[closest.nodes[part]]
            weights[part] = np.einsum("rm,rmk->rk", basis, fits)
        weights[:, 0] += 1 - weights.sum(axis=1)
        starts = np.arange(len(weights) + 1) * weights.shape[1]
        shape = len(weights), len(self._case)
        return sparse.csr_array((weights.ravel(), self._near[closest.nodes].ravel(), starts), shape)

    def on_boundary(self, queries: np.ndarray) -> BoundaryProjection:
        """Return the closest points on the boundary, taken as straight between its nodes."""
        edge = self._case.boundary
        search = NeighborSearch(edge.points)
        if self._case.dim == 2:
            near = search.query(queries, 3)[1]
        else:
            near = search.query(queries, 1)[1].repeat(3, axis=1)
        alike = edge.beta[near[:, 1]] == edge.beta[near[:, 0]]  # not across a change of condition
        entries = np.c_[near[:, 0], np.where(alike, near[:, 1], near[:, 2])]
        start, along = edge.points[entries[:, 0]], np.diff(edge.points[entries], axis=1)[:, 0]
        share = ((queries - start) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300)
        share = share.clip(-1, 1) * (edge.beta[entries[:, 0]] == edge.beta[entries[:, 1]])
        shares, points = np.c_[1 - share, share], start + share[:, None] * along
        conormals = np.einsum("rs,rsa->ra", shares, edge.conormals[entries])
        conormals /= np.linalg.norm(conormals, axis=1, keepdims=True).clip(1e-300)
        beyond = ((queries - points) * conormals).sum(axis=1)
        distances = np.linalg.norm(queries - points, axis=1)
        nearest = distances <= self._search.closest(queries)[0] + self.spacing
        beyond = np.where(nearest & (beyond > 1e-6 * self.spacing), beyond, 0)
        return BoundaryProjection(entries, shares, points, conormals, beyond)


def _on_level_set(case: Case) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Return a function that refines approximate closest points on the exact level set phi = 0.

    It applies Newton's method to y - x + lambda grad phi(y) = 0 and phi(y) = 0. Near a centre of
    curvature the closest point is almost undetermined, so a start that would move far is kept.
    """
    import sympy

    assert case.surface is not None
    phi, n = case.surface.level_set, case.points.shape[1]
    named = {str(symbol): symbol for symbol in phi.free_symbols}
    x = [named.get(f"x{a + 1}", sympy.Dummy()) for a in range(n)]
    with paused():
        formulas = [phi, *map(phi.diff, x), *(phi.diff(a, b) for a in x for b in x)]
        jet = sympy.lambdify(x, formulas, "numpy", cse=True)

    def refine(queries: np.ndarray, start: np.ndarray) -> np.ndarray:
        y, system = start.copy(), np.zeros((len(start), n + 1, n + 1))
        for _ in range(3):
            values = np.column_stack(np.broadcast_arrays(*jet(*y.T)))
            values /= np.linalg.norm(values[:, 1 : n + 1], axis=1, keepdims=True)
            normal, hessian = values[:, 1 : n + 1], values[:, n + 1 :].reshape(-1, n, n)
            height = ((queries - y) * normal).sum(axis=1)[:, None]
            system[:, :n, :n] = (1 + 1e-9) * np.eye(n) + height[:, :, None] * hessian
            system[:, n, :n] = system[:, :n, n] = normal
            rest = np.c_[queries - y - height * normal, -values[:, 0]]
            y += np.linalg.solve(system, rest[:, :, None])[:, :n, 0]
        moved = np.linalg.norm(y - start, axis=1)
        sound = moved < 0.5 * np.abs(height[:, 0]) + 10 * np.median(moved)
        return np.where(sound[:, None], y, start)

    return refine
