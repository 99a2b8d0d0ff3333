"""Closest points: on a quartic fit at the nearest node, and then on the exact surface if given."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

import pdebench
from pdebench import Case

DEGREE = 4


class Feet(NamedTuple):
    points: np.ndarray  # (R, n)
    nodes: np.ndarray  # (R,): whose fit each lies on
    local: np.ndarray  # (R, d): where on it
    planes: np.ndarray  # (R, n, n): the tangent projectors


class Rim(NamedTuple):
    """Places on the boundary, each between two of its nodes."""

    entries: np.ndarray  # (R, 2) in `case.boundary`
    shares: np.ndarray  # (R, 2)
    points: np.ndarray  # (R, n)
    conormals: np.ndarray  # (R, n)
    beyond: np.ndarray  # (R,): how far outside the query lies along the conormal, or 0


class Projection:
    def __init__(self, case: Case) -> None:
        self._case, d, points = case, case.dim, case.points
        self._tree = cKDTree(points)
        self._powers = np.array(
            [p for p in itertools.product(range(DEGREE + 1), repeat=d) if sum(p) <= DEGREE]
        )
        k = 3 * len(self._powers)
        self._near = pdebench.Neighborhoods(points, case.boundary).nearest(k)
        offsets = points[self._near] - points[:, None]
        radii = self.radii = np.linalg.norm(offsets, axis=2).max(axis=1)
        ball = 2 if d == 1 else math.pi
        self.spacing = float(np.median(radii)) * (ball / self._near.shape[1]) ** (1 / d)
        self._frames = pdebench.local_frames(points, self._near, d) / radii[:, None, None]
        local = offsets @ self._frames
        basis = self._basis(local.reshape(-1, d))[:, 0].reshape(*local.shape[:2], -1)
        weighted = basis.swapaxes(1, 2) * ((1 - 0.8 * (local**2).sum(axis=2)) ** 4)[:, None]
        normal = weighted @ basis  # damped where a stretched grid leaves high terms undetermined
        normal += np.diag(1e-5 * (self._powers.sum(axis=1) > 2) + 1e-14 * self._powers.any(axis=1))
        self._fits = np.linalg.solve(normal, weighted)  # (N, m, k)
        self._graphs = self._fits @ offsets  # (N, m, n)
        self._exact = _on_level_set(case) if case.surface else None

    def _basis(self, local: np.ndarray, order: int = 0) -> np.ndarray:
        """(R, D, m): the monomials; with order 2 also their d slopes and d^2 second derivatives."""
        axes = np.eye(local.shape[1], dtype=int)
        wanted = [0 * axes[0], *axes, *(a + b for a in axes for b in axes)][: None if order else 1]
        left = self._powers - np.array(wanted)[:, None]  # (D, m, d)
        factorial = np.cumprod([1.0, *range(1, DEGREE + 1)])
        result = ((left >= 0) * factorial[self._powers] / factorial[left.clip(0)]).prod(axis=2)
        for e in range(local.shape[1]):
            result = result * np.vander(local[:, e], DEGREE + 1, True)[:, left[:, :, e].clip(0)]
        return result

    def feet(self, queries: np.ndarray) -> Feet:
        parts = [self._feet(part) for part in np.array_split(queries, len(queries) // 5000 + 1)]
        return Feet(*map(np.concatenate, zip(*parts, strict=True)))

    def _feet(self, queries: np.ndarray) -> Feet:
        """Newton's method for the least distance, kept a descent and within the fit."""
        d, nodes = self._case.dim, self._tree.query(queries)[1]
        origins, graphs, local = (
            self._case.points[nodes],
            self._graphs[nodes],
            np.zeros((len(nodes), d)),
        )
        for remaining in range(3, -1, -1):
            jet = self._basis(local, 2) @ graphs
            slopes, gaps = jet[:, 1 : 1 + d], (queries - origins - jet[:, 0])[:, :, None]
            metric = slopes @ slopes.swapaxes(1, 2)
            if remaining:
                hessian = metric - (jet[:, 1 + d :] @ gaps).reshape(-1, d, d)
                convex = (np.linalg.det(hessian) > 0.01 * np.linalg.det(metric)) & (
                    hessian[:, 0, 0] > 0
                )
                step = np.linalg.solve(
                    np.where(convex[:, None, None], hessian, metric), slopes @ gaps
                )
                local += step[:, :, 0]
                local /= np.maximum(np.linalg.norm(local, axis=1, keepdims=True) / 0.8, 1)
        points = self._exact(queries, origins + jet[:, 0]) if self._exact else origins + jet[:, 0]
        wild = ~(np.linalg.norm(points - origins, axis=1) < self.radii[nodes])  # a fit of no graph
        points[wild], local[wild] = origins[wild], 0
        return Feet(points, nodes, local, slopes.swapaxes(1, 2) @ np.linalg.solve(metric, slopes))

    def interpolation(self, feet: Feet) -> Any:
        """(R, N): from values at the nodes to those at the feet."""
        weights = np.empty((len(feet.nodes), self._near.shape[1]))
        for part in np.array_split(np.arange(len(weights)), len(weights) // 5000 + 1):
            weights[part] = (self._basis(feet.local[part]) @ self._fits[feet.nodes[part]])[:, 0]
        weights[:, 0] += 1 - weights.sum(axis=1)
        starts = np.arange(len(weights) + 1) * weights.shape[1]
        shape = len(weights), len(self._case)
        return sparse.csr_array((weights.ravel(), self._near[feet.nodes].ravel(), starts), shape)

    def rim(self, queries: np.ndarray) -> Rim:
        """The nearest places of the boundary, taken as straight between its nodes."""
        edge = self._case.boundary
        near = cKDTree(edge.points).query(queries, [1, 2, 3] if self._case.dim == 2 else [1] * 3)[1]
        alike = edge.beta[near[:, 1]] == edge.beta[near[:, 0]]  # not across a change of condition
        entries = np.c_[near[:, 0], np.where(alike, near[:, 1], near[:, 2])]
        start, along = edge.points[entries[:, 0]], np.diff(edge.points[entries], axis=1)[:, 0]
        share = ((queries - start) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300)
        share = share.clip(-1, 1) * (edge.beta[entries[:, 0]] == edge.beta[entries[:, 1]])
        shares, points = np.c_[1 - share, share], start + share[:, None] * along
        conormals = np.einsum("rs,rsa->ra", shares, edge.conormals[entries])
        conormals /= np.linalg.norm(conormals, axis=1, keepdims=True).clip(1e-300)
        beyond = ((queries - points) * conormals).sum(axis=1)
        nearest = (
            np.linalg.norm(queries - points, axis=1) <= self._tree.query(queries)[0] + self.spacing
        )
        return Rim(
            entries,
            shares,
            points,
            conormals,
            np.where(nearest & (beyond > 1e-6 * self.spacing), beyond, 0),
        )


def _on_level_set(case: Case) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Newton's method on y - x + lambda grad phi(y) = 0 and phi(y) = 0, from a close start."""
    import sympy

    assert case.surface is not None
    phi, n = case.surface.level_set, case.points.shape[1]
    named = {str(symbol): symbol for symbol in phi.free_symbols}
    x = [named.get(f"x{a + 1}", sympy.Dummy()) for a in range(n)]
    with pdebench.untimed():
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
        # Near a centre of curvature the closest point is all but undetermined, and the fit's stays.
        sound = np.linalg.norm(y - start, axis=1) < 0.5 * np.abs(height[:, 0]) + 10 * np.median(
            np.linalg.norm(y - start, axis=1)
        )
        return np.where(sound[:, None], y, start)

    return refine
