"""Boundary conditions evaluated at nodes and on a mesh's facets."""

from collections.abc import Sequence

import numpy as np

from pdebench.formulas.parsing import parse
from pdebench.geometry.meshes import boundary_facets, facet_conormals
from pdebench.manifolds.base import Nodes
from pdebench.method.case import Boundary, Mesh
from pdebench.problem.conditions import Condition
from pdebench.sampling.equation import Equation, finite, locate
from pdebench.support.errors import InputError


class Rim:
    """Every condition at every boundary entry. An entry is a node with one face's conormal."""

    def __init__(self, conditions: Sequence[Condition], equation: Equation, nodes: Nodes) -> None:
        self.rows, self.conormals = equation.manifold.rim(nodes)
        self._equation, self._all, self._nodes = equation, nodes, nodes[self.rows]
        self._evaluate = equation.manifold.evaluator(self._nodes)
        holds = np.array([self._holds(condition) for condition in conditions])
        if (bare := holds.sum(axis=0) == 0).any():
            raise InputError(f"no boundary condition holds at {locate(bare, self._nodes)}")
        self._choice = holds.argmax(axis=0)
        self._table = np.array([self._terms(condition) for condition in conditions])

    def _holds(self, condition: Condition) -> np.ndarray:
        if condition.where is None:
            return np.ones(len(self.rows), dtype=bool)
        where = parse(condition.where, self._equation.names, "where", condition=True)
        return self._evaluate(where) != 0

    def _terms(self, condition: Condition) -> np.ndarray:
        """(3, M): alpha, beta and the data."""
        equation = self._equation
        alpha = self._evaluate(parse(condition.alpha, equation.names, "alpha"))
        data = np.zeros(len(self.rows))
        if condition.value is not None:
            data += self._evaluate(parse(condition.value, equation.names, "the boundary data"))
        elif equation.exact is not None and len(data):
            data += alpha * self._evaluate(equation.exact)
            if condition.beta:
                gradient = equation.gradient(equation.exact, self._all)
                slope = (gradient[self.rows] * self.conormals).sum(axis=1)
                data += np.where(np.abs(slope) > 1e-12 * np.abs(gradient).max(), slope, 0)
        return np.array([alpha, np.full(len(data), condition.beta), data])

    def _entries(self, entries: np.ndarray, choice: np.ndarray) -> np.ndarray:
        terms = self._table[choice, :, entries]
        return finite(terms, "the boundary data", self._nodes[entries]).T

    def on_nodes(self, points: np.ndarray) -> Boundary:
        """One condition a node: at a corner Dirichlet wins, and other conditions are added."""
        alpha, beta, data = self._entries(np.arange(len(self.rows)), self._choice)
        nodes, node = np.unique(self.rows, return_inverse=True)
        fixed = np.bincount(node, beta == 0, len(nodes)) > 0
        counted = (beta == 0) | ~fixed[node]
        conormals = np.zeros((len(nodes), points.shape[1]))
        np.add.at(conormals, node, self.conormals)
        cancelled = np.linalg.norm(conormals, axis=1) < 1e-6  # two faces meet tip to tip
        conormals[node[cancelled[node]]] = self.conormals[cancelled[node]]
        length = np.linalg.norm(conormals, axis=1)
        scale = np.where(fixed, np.bincount(node, counted, len(nodes)), length)
        alpha, data = (np.bincount(node, v * counted, len(nodes)) / scale for v in (alpha, data))
        return Boundary(nodes, points[nodes], conormals / length[:, None], alpha, 1.0 - fixed, data)

    def on_mesh(self, points: np.ndarray, cells: np.ndarray, dim: int) -> Mesh:
        """Each facet takes the entries of its own face, and is Dirichlet only if they all are."""
        if not len(self.rows):
            facets = np.empty((0, 1 if dim == 1 else 2 + (cells.shape[1] > 3)), dtype=int)
            return Mesh(cells, facets, self.on_nodes(points))
        facets, opposite = boundary_facets(cells, dim)
        outward = facet_conormals(points, facets, opposite)
        order = np.argsort(self.rows, kind="stable")
        first, last = (
            np.searchsorted(self.rows[order], facets, side) for side in ("left", "right")
        )
        if (first == last).any():
            raise InputError("too few nodes: the mesh has an edge where the manifold has none")
        offsets = np.arange((last - first).max())
        candidates = order[np.minimum(first[..., None] + offsets, last[..., None] - 1)]
        best = np.einsum("fpca,fa->fpc", self.conormals[candidates], outward).argmax(axis=2)
        entries = np.take_along_axis(candidates, best[..., None], axis=2)[..., 0]

        choice = self._choice[entries]
        natural = self._table[choice, 1, entries] != 0
        fallback = np.take_along_axis(choice, natural.argmax(axis=1)[:, None], axis=1)
        choice = np.where(natural | ~natural.any(axis=1, keepdims=True), choice, fallback)
        terms = self._entries(entries.ravel(), choice.ravel())
        nodes = facets.ravel()
        conditions = Boundary(nodes, points[nodes], self.conormals[entries.ravel()], *terms)
        return Mesh(cells, facets, conditions)
