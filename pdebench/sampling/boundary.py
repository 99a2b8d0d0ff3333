"""Boundary conditions evaluated at nodes and on a mesh's facets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pdebench.geometry.cell_values import boundary_cells
from pdebench.geometry.lagrange_cells import facet_width, lagrange_facets
from pdebench.geometry.meshes import facet_conormals
from pdebench.geometry.thinning import midpoint_values
from pdebench.manifolds.base import Nodes
from pdebench.manifolds.sampled import ShapeNodes
from pdebench.method.case import Case
from pdebench.method.case_parts import Boundary, Mesh
from pdebench.problem.conditions import Condition, Neumann, Pinned
from pdebench.problem.terms import ProblemTerms
from pdebench.sampling.equation import TIME, ZERO, Equation, EquationValues, InTime, finite, locate
from pdebench.support.errors import InputError

#: A normal derivative below this share of the largest gradient is round-off, and is set to 0.
_NEGLIGIBLE_SLOPE = 1e-12
_GRADIENT_PROBES = 200  # interior nodes that measure that gradient: more cost time
_CANCELLED = 1e-6  # a sum of conormals this short means that two faces meet tip to tip


def holds_at(condition: Condition, equation: Equation, nodes: Nodes) -> np.ndarray:
    """Return the mask of the nodes at which the condition's `where` is true."""
    if condition.where is None:
        return np.ones(len(nodes), dtype=bool)
    where = equation.constant(condition.where, "where", condition=True)
    return equation.manifold.evaluator(nodes)(where) != 0


def species_conditions(
    problem: ProblemTerms, equations: Sequence[Equation]
) -> list[Sequence[Condition]]:
    """Return each species' conditions, at the positions that they have in the problem's list.

    A species that does not diffuse keeps only the pins that give it a value. Its other conditions
    become du/dnu = 0, which has no effect on it.
    """
    found: list[Sequence[Condition]] = []
    for (name, part), equation in zip(problem.species.items(), equations, strict=True):
        conditions = list(part.conditions)
        for number, own in enumerate(conditions) if equation.is_local else ():
            if isinstance(own, Pinned) and own.value is not None:
                continue
            is_named = isinstance(problem.conditions[number].value, Mapping)
            is_void = isinstance(own, Neumann) and str(own.value) in ("0", "0.0")
            is_meant = is_named or all(other.is_local for other in equations)
            if is_meant and own.value is not None and not is_void:
                raise InputError(
                    f"{name} does not diffuse, so it takes no boundary condition; --fix pins it"
                )
            conditions[number] = Neumann(0, own.where)
        found.append(conditions)
    return found


def _prescribed(condition: Condition, equation: Equation, nodes: Nodes) -> InTime:
    """Return the condition's value at the nodes; by default the exact solution, or else 0."""
    value = ZERO if equation.exact is None or not len(nodes) else equation.exact
    if condition.value is not None:
        value = equation.term(condition.value, "the boundary data")
    return equation.manifold.evaluator(nodes).function(value, [TIME])


class BoundarySample:
    """A problem's conditions, evaluated on the boundary and at the pinned interior nodes.

    The boundary is a list of entries. An entry is a node with the conormal of one face, so a corner
    has several. Each entry, and each pin, takes the first condition that holds there. The part of
    a cloud's edge that its marks leave out takes only pins, and otherwise du/dnu = 0. On a mesh
    with cell fields, the entries are the corners of the facets, each with its own cell's values.

    Attributes
    ----------
    rows : (E,) ndarray of int
        The node of each entry.
    conormals : (E, n) ndarray
        The conormal of each entry.
    pin_nodes : (P,) ndarray of int
        The interior nodes at which a `Pinned` condition holds.
    """

    def __init__(
        self,
        conditions: Sequence[Condition],
        equation: Equation,
        nodes: Nodes,
        rim: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        """Evaluate the conditions. `rim` is the result of `Manifold.rim`, if that is known."""
        self.rows, self.conormals = rim or equation.manifold.rim(nodes)
        self._equation, self._all, self._nodes = equation, nodes, nodes[self.rows]
        self._conditions, self._by_facet = conditions, False
        if isinstance(nodes, ShapeNodes) and (cells := nodes.surface.mesh_cells) is not None:
            self._by_facet = True
            if nodes.cell_data:
                owners = np.repeat(boundary_cells(cells), nodes.surface.dim)
                self._nodes = nodes.in_cells(self.rows, owners)
        holds = np.array([holds_at(c, equation, self._nodes) for c in conditions])
        if isinstance(nodes, ShapeNodes) and nodes.surface.boundary.is_beyond_marks.any():
            unmarked = nodes.surface.boundary.is_beyond_marks
            holds[[not isinstance(c, Pinned) for c in conditions]] &= ~unmarked
            conditions, holds = [*conditions, Neumann(0)], np.vstack([holds, unmarked])
        if (bare := holds.sum(axis=0) == 0).any():
            raise InputError(f"no boundary condition holds at {locate(bare, self._nodes)}")
        self._choice = holds.argmax(axis=0)
        evaluate = equation.manifold.evaluator(self._nodes)
        self._data, table = [], []
        for condition in conditions:
            alpha = evaluate(equation.constant(condition.alpha, "alpha"))
            self._data.append(self._value(condition, alpha))
            table.append(np.broadcast_arrays(alpha, condition.beta, self._data[-1](0.0)))
        self._table = np.array(table)

        pins = {number: c for number, c in enumerate(conditions) if isinstance(c, Pinned)}
        choice = np.full(len(nodes), -1)
        for number in reversed(pins):
            choice[holds_at(pins[number], equation, nodes)] = number
        choice[self.rows] = -1
        self.pin_nodes, self._pin_choice = np.flatnonzero(choice >= 0), choice[choice >= 0]
        self._pins = {k: _prescribed(c, equation, nodes[self.pin_nodes]) for k, c in pins.items()}

    def uses(self, number: int) -> bool:
        """Return whether some entry or pin takes the condition with that index."""
        return number in self._choice or number in self._pin_choice

    def pinning(self) -> np.ndarray:
        """Return (N,) the index of the `Pinned` condition that holds each node, or else -1."""
        numbers = np.full(len(self._all), -1)
        for number in reversed(self._pins):
            numbers[self.rows[self._choice == number]] = number
        numbers[self.pin_nodes] = self._pin_choice
        return numbers

    def pin_values(self, time: float = 0.0) -> np.ndarray:
        """Return u (P,) at the `pin_nodes`."""
        values = np.zeros(len(self.pin_nodes))
        for number, data in self._pins.items():
            values = np.where(self._pin_choice == number, data(time), values)
        return finite(values, f"the fixed value at time {time:.6g}", self._all[self.pin_nodes])

    def _value(self, condition: Condition, alpha: np.ndarray) -> InTime:
        """Return the condition's data at every entry: as given, or from the exact solution."""
        equation, nodes, rows = self._equation, self._all, self.rows
        value = _prescribed(condition, equation, self._nodes)
        from_exact = condition.value is None and equation.exact is not None
        if not (from_exact and condition.beta and len(rows)):
            return value
        if equation.manifold.smooth:
            probe = np.r_[rows, 0 : len(nodes) : len(nodes) // _GRADIENT_PROBES + 1]
            nodes, rows = nodes[probe], np.arange(len(rows))
        gradients = equation.gradient(equation.exact, nodes)

        def data(time: float) -> np.ndarray:
            gradient = gradients(time)
            slope = (gradient[rows] * self.conormals).sum(axis=1)
            noise = _NEGLIGIBLE_SLOPE * np.abs(gradient[np.isfinite(gradient)]).max(initial=0)
            return alpha * value(time) + np.where(np.abs(slope) <= noise, 0, slope)

        return data

    def _entries(self, entries: np.ndarray, choice: np.ndarray, time: float) -> np.ndarray:
        """Return alpha, beta and the data (3, M) of the conditions `choice` at these entries."""
        terms = self._table[choice, :, entries]
        if time:
            terms[:, 2] = np.array([data(time) for data in self._data])[choice, entries]
        label = f"the boundary data at time {time:.6g}" if time else "the boundary data"
        return finite(terms, label, self._nodes[entries]).T

    def data(self, case: Case) -> InTime:
        """Return the function of time that gives g, ordered like ``boundary_data(case)``."""
        if not len(self.rows):
            return self.pin_values
        entries = choice = self.rows[:0]
        if mesh := case.mesh:
            cells = mesh.cells if mesh.originals is None else mesh.originals[mesh.cells]
            _, entries, choice = self._facets(case.points, cells, case.dim)
        return lambda time: np.r_[
            self.on_nodes(self._all.points, time).data,
            self._entries(entries, choice, time)[2],
            self.pin_values(time),
        ]

    def case(self, data: EquationValues, points: np.ndarray) -> Case:
        """Return the case that has the equation's `data` and these conditions at the `points`."""
        dim = self._equation.manifold.dimension(self._all)
        terms = data.rhs, data.a, data.drift, data.diffusion, self.on_nodes(points)
        split = data.kappa, data.advection
        case = Case(points, dim, *terms, *split, tensor_advection=data.tensor_advection)
        case = replace(case, capacity=data.capacity)
        if len(self.pin_nodes):
            return replace(case, pin_nodes=self.pin_nodes, pin_values=self.pin_values())
        return case

    def on_nodes(self, points: np.ndarray, time: float = 0.0) -> Boundary:
        """Merge the entries into one condition for each boundary node.

        At a corner a Dirichlet condition overrides the others. Otherwise the faces' conditions are
        added, and divided by the length of the sum of their conormals.
        """
        alpha, beta, data = self._entries(np.arange(len(self.rows)), self._choice, time)
        nodes, node = np.unique(self.rows, return_inverse=True)
        fixed = np.bincount(node, beta == 0, len(nodes)) > 0
        counted = (beta == 0) | ~fixed[node]
        conormals = np.zeros((len(nodes), points.shape[1]))
        np.add.at(conormals, node, self.conormals)
        cancelled = np.linalg.norm(conormals, axis=1) < _CANCELLED
        conormals[node[cancelled[node]]] = self.conormals[cancelled[node]]
        length = np.linalg.norm(conormals, axis=1)
        scale = np.where(fixed, np.bincount(node, counted, len(nodes)), length)
        alpha, data = (np.bincount(node, v * counted, len(nodes)) / scale for v in (alpha, data))
        conormals /= np.where(length, length, 1)[:, None]
        return Boundary(nodes, points[nodes], conormals, alpha, 1.0 - fixed, data)

    def on_mesh(
        self, points: np.ndarray, cells: np.ndarray, dim: int, originals: np.ndarray | None = None
    ) -> Mesh:
        """Return the mesh, with its boundary facets and the conditions on them."""
        if originals is not None:
            joined = self.on_mesh(points, originals[cells], dim)
            return replace(joined, cells=cells, originals=originals)
        if not len(self.rows):
            facets = np.empty((0, facet_width(cells, dim)), dtype=int)
            return Mesh(cells, facets, self.on_nodes(points))
        facets, entries, choice = self._facets(points, cells, dim)
        nodes, terms = facets.ravel(), self._entries(entries, choice, 0.0)
        return Mesh(cells, facets, Boundary(nodes, points[nodes], self.conormals[entries], *terms))

    def _facets(self, points: np.ndarray, cells: np.ndarray, dim: int) -> tuple[np.ndarray, ...]:
        """Return the facets, and the entry and condition of each of their nodes.

        A facet takes the entries of its own face, and is Dirichlet only if all of them are.
        """
        facets, opposite = lagrange_facets(cells, dim)
        if self._by_facet:
            entries = np.arange(facets.size).reshape(facets.shape)
            choice = self._choice_by_midpoint(entries)
        else:
            entries = self._entries_on_face(points, facets, opposite)
            choice = self._choice[entries]
        natural = self._table[choice, 1, entries] != 0
        fallback = np.take_along_axis(choice, natural.argmax(axis=1)[:, None], axis=1)
        choice = np.where(natural | ~natural.any(axis=1, keepdims=True), choice, fallback)
        return facets, entries.ravel(), choice.ravel()

    def _choice_by_midpoint(self, entries: np.ndarray) -> np.ndarray:
        """Return the condition of each of the facets' `entries` (F, d).

        Where a facet's ends differ, both take the Neumann or Robin condition that holds at one end
        and at the midpoint. The flux through one side then does not reach around a corner.
        """
        choice, ends = self._choice[entries], self._nodes
        fields = {name: midpoint_values(values[entries]) for name, values in ends.fields.items()}
        middles = Nodes(ends.points[entries].mean(axis=1), fields=fields)
        holds = np.array([holds_at(c, self._equation, middles) for c in self._conditions])
        middle = holds.argmax(axis=0)[:, None]
        is_natural = holds.any(axis=0).reshape(-1, 1) & (self._table[middle, 1, entries] != 0)
        return np.where(is_natural & (choice == middle).any(axis=1, keepdims=True), middle, choice)

    def _entries_on_face(
        self, points: np.ndarray, facets: np.ndarray, opposite: np.ndarray
    ) -> np.ndarray:
        """Return, at each node of each facet, the entry whose conormal is nearest the facet's."""
        outward = facet_conormals(points, facets, opposite)
        order = np.argsort(self.rows, kind="stable")
        first = np.searchsorted(self.rows[order], facets, "left")
        last = np.searchsorted(self.rows[order], facets, "right")
        if (first == last).any():
            raise InputError("too few nodes: the mesh has an edge where the manifold has none")
        offsets = np.arange((last - first).max())
        candidates = order[np.minimum(first[..., None] + offsets, last[..., None] - 1)]
        best = np.einsum("fpca,fa->fpc", self.conormals[candidates], outward).argmax(axis=2)
        return np.take_along_axis(candidates, best[..., None], axis=2)[..., 0]
