"""From a case on flat cells to the system of curved elements, through the shared weak form."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pdebench import Case, Mesh, Operator, Solution
from pdebench_fem.curving.conditions import facet_conditions
from pdebench_fem.curving.mesh import curve
from pdebench_fem.elements import reference_element, selection
from pdebench_fem.gradient import ElementGradient
from pdebench_fem.weak_form import assemble, load_vectors

#: The diffusion in a cell is interpolated linearly where the fits take it further than this factor
#: outside its values at the corners. Beside a jump they overshoot, and could make it negative.
OVERSHOOT = 1.25


class CurvedElements:
    """Isoparametric elements of `order` on the flat `cells`, curved by fits of at most `degree`.

    `chosen` is what the method has chosen for itself so far.
    """

    def __init__(
        self, case: Case, cells: np.ndarray, order: int, degree: int, chosen: dict[str, int]
    ) -> None:
        self._case, self._cells, self._order = case, cells, order
        self._terms = _terms(case)
        self._varying = {
            k: v.reshape(len(case), -1) for k, v in self._terms.items() if (v != v[0]).any()
        }
        values = np.hstack([case.points[:, :0], *self._varying.values()])
        self._mesh = curve(case.points, cells, order, degree, values)
        self._facets = facet_conditions(case, self._mesh, order, degree)
        self._chosen = {**chosen, "flat_share": round(self.flat_share, 4)}

    @property
    def flat_share(self) -> float:
        """The share of the vertices at which no fit was good."""
        return self._mesh.flat_share

    def badly_fitted(self, error: float) -> np.ndarray:
        """The vertices (B, n) whose fits miss their neighbors by more than `error` spacings."""
        return self._mesh.points[np.flatnonzero(self._mesh.fit_errors > error)]

    def operator(self) -> Operator:
        """The operator for f at the case's points."""
        operator = self._assemble(self._at_nodes(), "consistent")
        to_nodes = selection(np.arange(len(self._case)), operator.matrix.shape[0])
        if operator.corner_load is not None:
            corners = self._sorted_corners().ravel()
            corner_load = operator.corner_load @ selection(corners, len(corners))
            operator = replace(operator, corner_load=corner_load)
        load = operator.load @ self._mesh.interpolation()
        gradient = self._gradient(self._mesh.unknowns)
        return replace(operator, to_nodes=to_nodes, load=load, gradient=gradient)

    def solve(self, tolerance: float) -> Solution:
        """The steady solution of `operator`, from M P f without the matrices M and P.

        The elements give up their fits to make room, so `operator` cannot be called afterwards.
        """
        case = self._case
        if self._order == 1 or (case.mesh and case.mesh.corner_values):
            return self.operator().solve(case, tolerance=tolerance)
        refined = self._at_nodes()
        mesh = self._mesh = self._mesh.without_interpolation()
        loaded, mass = load_vectors(refined, self._order)
        refined = replace(refined, rhs=loaded, capacity=None)
        # The operator's `boundary` reads the data of the case as it was given.
        given = replace(
            refined, boundary=case.boundary, mesh=case.mesh, solver_limits=case.solver_limits
        )
        # The row sums of M are all that a singular problem, and the integral of u, need of it.
        mass = np.bincount(mesh.unknowns, mass)
        operator = replace(self._assemble(refined, None), mass=mass)
        solution = operator.solve(given, tolerance=tolerance, mass=mass)
        at_nodes, gradient = solution.values, self._gradient(None)
        return replace(
            solution,
            values=at_nodes[: len(case)],
            gradient=lambda: (gradient @ at_nodes).reshape(len(case), -1),
        )

    def _gradient(self, unknowns: np.ndarray | None) -> ElementGradient:
        """The gradient at the case's points, of these `unknowns` or else of all nodes' values."""
        mesh, element = self._mesh, reference_element(self._case.dim, self._order)
        return ElementGradient(element, mesh.points, mesh.cells, unknowns, mesh.vertex)

    def _at_nodes(self) -> Case:
        """The case at the nodes of the curved cells."""
        case, mesh, given, varying = self._case, self._mesh, self._terms, self._varying
        fields = {
            k: np.broadcast_to(v[0], (len(mesh.points), *v.shape[1:])) for k, v in given.items()
        }
        columns = mesh.values
        for name, values in varying.items():
            own, columns = np.hsplit(columns, [values.shape[1]])
            fields[name] = own.reshape(fields[name].shape)
            if name in ("kappa", "diffusion", "capacity"):
                fields[name] = fields[name].copy()
                self._limit(fields[name], given[name])
        if "kappa" in given:
            n = case.points.shape[1]
            scale = fields["kappa"][:, None, None] if "kappa" in varying else fields["kappa"][0]
            fields["diffusion"] = np.broadcast_to(2 * scale * np.eye(n), (len(mesh.points), n, n))
        # The weak form reads the drift only if the case has no velocity.
        fields["drift"] = fields[_velocity_name(case)]
        conditions = self._facets.conditions
        cells = Mesh(mesh.cells, conditions.nodes.reshape(-1, mesh.facets.shape[1]), conditions)
        if case.mesh and (jumping := case.mesh.corner_values):
            corners, entries = self._sorted_corners(), self._facets.entries
            changes = {
                name: values.reshape(-1, *values.shape[2:])[entries if "facet" in name else corners]
                for name, values in vars(jumping).items()
                if values is not None
            }
            cells = replace(cells, corner_values=replace(jumping, **changes))
        terms: dict[str, Any] = fields
        return Case(mesh.points, case.dim, boundary=case.boundary, mesh=cells, **terms)

    def _sorted_corners(self) -> np.ndarray:
        """(T, d + 1) the place in the flat cells of each curved cell's corners, which ascend."""
        order = np.argsort(self._cells, axis=1)
        return order + self._cells.shape[1] * np.arange(len(order))[:, None]

    def _limit(self, interpolated: np.ndarray, given: np.ndarray) -> None:
        """Replace, in place, a positive coefficient that overshoots by its linear interpolant."""
        mesh, element = self._mesh, reference_element(self._case.dim, self._order)
        corners = mesh.vertex[mesh.cells[:, : element.dim + 1]]
        size, known = map(self._size, (interpolated, given))
        too_low = size[mesh.cells].min(axis=1) * OVERSHOOT < known[corners].min(axis=1)
        rough = too_low | (size[mesh.cells].max(axis=1) > OVERSHOOT * known[corners].max(axis=1))
        linear = np.einsum("bi,ti...->tb...", element.nodes, given[corners[rough]])
        interpolated[mesh.cells[rough]] = linear

    def _size(self, diffusion: np.ndarray) -> np.ndarray:
        """The diffusion, or a tensor's trace; in divergence form its least eigenvalue.

        Such a tensor has full rank, and keeps its trace where a fiber turns abruptly.
        """
        if diffusion.ndim == 1:
            return diffusion
        if self._case.tensor_advection is None:
            return np.einsum("raa->r", diffusion)
        return np.linalg.eigvalsh(diffusion)[:, 0]

    def _assemble(self, refined: Case, mass_kind: str | None) -> Operator:
        """The operator for f at the nodes, with Dirichlet rows and the given case's data g."""
        mesh, edge = self._mesh, self._case.boundary
        operator = assemble(refined, self._order, mass_kind, mesh.unknowns)
        operator = replace(operator, chosen=self._chosen)
        if not len(edge):
            return operator
        conditions, size = self._facets.conditions, operator.matrix.shape[0]
        natural = sparse.csr_array(operator.boundary)[:, len(edge) :] @ self._facets.data_map
        on_facets = np.flatnonzero(conditions.dirichlet & (mesh.vertex[conditions.nodes] < 0))
        at_points = np.flatnonzero(edge.dirichlet)
        rows = np.r_[edge.nodes[at_points], mesh.unknowns[conditions.nodes[on_facets]]]
        if not len(rows):
            return replace(operator, boundary=natural)
        values = sparse.vstack(
            [selection(at_points, natural.shape[1]), self._facets.data_map[on_facets]]
        )
        fixed = selection(rows, size)
        free = sparse.diags_array(1 - fixed.sum(axis=0))
        return replace(
            operator,
            matrix=free @ operator.matrix - fixed.T @ fixed,
            boundary=free @ natural + fixed.T @ values,
            constraints=rows,
            fixed=rows,
        )


def _velocity_name(case: Case) -> str:
    """The field of the case from which the weak form takes its first-order term."""
    if case.kappa is not None and case.advection is not None:
        return "advection"
    return "drift" if case.tensor_advection is None else "tensor_advection"


def _terms(case: Case) -> dict[str, np.ndarray]:
    """The fields of the case that the weak form reads, by name."""
    velocity = _velocity_name(case)
    names = "rhs", "a", "kappa" if velocity == "advection" else "diffusion", velocity
    terms = {name: getattr(case, name) for name in (*names, "capacity")}
    return {name: values for name, values in terms.items() if values is not None}
