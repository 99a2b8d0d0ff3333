"""A problem on one set of nodes, from which every method in a comparison gets its case."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.fitting import local_fit
from pdebench.geometry.lagrange_cells import added_nodes
from pdebench.geometry.meshes import edges_of, lumped_volumes
from pdebench.geometry.tangents import estimated_frames
from pdebench.geometry.volumes import volume_weights
from pdebench.manifolds.base import Nodes
from pdebench.manifolds.creases import split_at_creases
from pdebench.manifolds.level_set import LevelSet
from pdebench.manifolds.sampled import ShapeNodes, UserShape
from pdebench.manifolds.storing import Stored, restore, restore_mesh
from pdebench.method.case import NODAL_FIELDS, Case
from pdebench.method.case_parts import Chart, Surface, take_rows
from pdebench.method.contract import CURVED_MESHES, FROM_POINTS, NEEDS, Method
from pdebench.method.seeds import method_seed
from pdebench.problem.conditions import Condition, Pinned
from pdebench.problem.terms import ProblemTerms
from pdebench.sampling.boundary import BoundarySample, species_conditions
from pdebench.sampling.corners import (
    check_positive,
    corner_values,
    require_flux_condition,
    warn_of_smearing,
)
from pdebench.sampling.equation import TIME, Equation, finite, function_values
from pdebench.sampling.functions import ProblemFunctions, local_geometry
from pdebench.support.errors import InputError, Unsupported, prefixed


@dataclass(frozen=True, eq=False)
class MethodInput:
    """A method's case, with what only the drivers and the scoring may see.

    `given` names what the case holds, as in `Method.needs`. `exact` is a steady problem's solution
    at the case's nodes, if known. `cases`, `equations` and `boundaries` have an entry for each
    species, and `nodes` are the cases' nodes without noise. `functions` is there if it is needed.
    """

    cases: list[Case]
    given: list[str]
    exact: np.ndarray | None
    nodes: Nodes
    equations: list[Equation]
    boundaries: list[BoundarySample]
    functions: ProblemFunctions | None = None

    @property
    def case(self) -> Case:
        """The first species' case."""
        return self.cases[0]

    def at(self, points: np.ndarray) -> "MethodInput":
        """Return the input at other points, as `Case.at` finds them. It takes `functions`."""
        assert self.functions is not None
        found = self.functions.on(self.functions.located(points))
        moved = replace(self, cases=found.cases, nodes=found.nodes, boundaries=found.boundaries)
        return replace(moved, exact=None).with_seed(self.case.seed)

    def with_seed(self, seed: int) -> "MethodInput":
        """Return the same input with another `Case.seed`."""
        return replace(self, cases=[replace(case, seed=seed) for case in self.cases])


@dataclass(frozen=True, eq=False)
class _SpeciesSample:
    """One species' case on one set of nodes, before a mesh or exact geometry is added."""

    nodes: Nodes
    case: Case
    conditions: BoundarySample
    exact: np.ndarray | None


#: The species on all nodes of some curved cells, those cells, and their `Mesh.originals`.
_CurvedSample = tuple[list[_SpeciesSample], np.ndarray, np.ndarray | None]


def _random_order(nodes: Nodes, seed: int) -> np.ndarray:
    """Return a permutation that leaves the extra nodes last, and is the same in every NumPy."""
    random, scored = np.random.RandomState([seed, 2]), len(nodes) - nodes.extra
    return np.r_[random.permutation(scored), scored + random.permutation(nodes.extra)]


class Sample:
    """A problem sampled once, from which each method gets a case with what it asks for.

    Parameters
    ----------
    problem : ProblemTerms
    size : int or None
        The number of nodes to aim for; None if the manifold's nodes are fixed.
    sampling : {"grid", "midpoint", "random"}
    seed : int
    stored : mapping, optional
        What a frozen suite keeps of the nodes and the mesh.
    shuffled : bool, default False
        Whether the nodes are put in a random order, which is fixed by their number and the seed.
        Their places, their noise and their mesh stay the same.

    Attributes
    ----------
    nodes : Nodes
        The noise-free nodes. The first `n` are in every method's case, and are the ones scored.
    base_case : Case
        The case of the first species that diffuses, on all `nodes`, with no mesh or exact geometry.
    equation : Equation
    conditions : BoundarySample
        That species' formulas, and its boundary conditions and pins.
    is_local : list of bool
        For each species, whether it does not diffuse.
    anisotropies : list of Anisotropy
        The tensors of the species that have one.
    exact : ndarray or None
        The species' known solution at the scored nodes, and at the final time if there is one:
        (n,), or (n, S) for several species.
    """

    def __init__(
        self,
        problem: ProblemTerms,
        size: int | None,
        sampling: str,
        seed: int,
        stored: Stored | None = None,
        shuffled: bool = False,
    ) -> None:
        """Sample the problem. An `InputError` is prefixed with the problem's name."""
        self.problem, self._manifold, self._seed = problem, problem.manifold, seed
        self._stored, self.is_shuffled = stored, shuffled
        self._nodes_asked = size, sampling, seed
        self._curved_by_order: dict[int, _CurvedSample] = {}
        with prefixed(problem.name and f"problem {problem.name!r}"):
            if stored is None:
                self.nodes = self._manifold.sample(size or 0, sampling, np.random.default_rng(seed))
            else:
                self.nodes = restore(self._manifold, size or 0, sampling, stored)
            self._unshuffled, self._order = self.nodes, np.arange(len(self.nodes))
            if shuffled:
                self._order = _random_order(self.nodes, seed)
                self.nodes = self.nodes.reordered(self._order)
            self.dim = self._manifold.dimension(self.nodes)
            species = problem.species
            self._equations = [Equation(p, self.nodes, list(species)) for p in species.values()]
            self._conditions = species_conditions(problem, self._equations)
            self.anisotropies = [e.anisotropy for e in self._equations if e.anisotropy]
            for equation in self._equations if self._has_mesh else ():
                check_positive(equation, self.shape_nodes, self.cells)
            self._base = self._sample_species(self.nodes)
            self.is_local = [equation.is_local for equation in self._equations]
            first = int(np.argmin(self.is_local))
            self.equation, self.conditions = self._equations[first], self._base[first].conditions
            self.n, self.base_case = len(self.nodes) - self.nodes.extra, self._base[first].case
            problem._check_case(self.base_case)
            self.exact = self._known_solution(next(iter(species.values())))
            if isinstance(self.nodes, ShapeNodes) and self.surface.boundary.is_guessed:
                self._refuse_data_on_guessed_boundary(self._conditions[first])

    @cached_property
    def shuffled(self) -> "Sample":
        """The same sample, with its nodes in a fixed random order."""
        return Sample(self.problem, *self._nodes_asked, self._stored, shuffled=True)

    def _known_solution(self, terms: ProblemTerms) -> np.ndarray | None:
        """Evaluate the reference function or the exact formulas, given one species' `terms`."""
        nodes, count = self.nodes[: self.n], len(self._equations)
        shape = (self.n, count) if count > 1 else (self.n,)
        if callable(terms.reference):
            return function_values(terms.reference, nodes, shape, "the reference")
        if terms._final_time is None or terms.exact is None:
            return None if self._base[0].exact is None else self._base[0].exact[: self.n]
        formulas = [equation.exact for equation in self._equations]
        final = self._manifold.evaluator(nodes).function(formulas, [TIME])(terms._final_time)
        return finite(final, "the exact solution", nodes).reshape(shape)

    def _refuse_data_on_guessed_boundary(self, conditions: Sequence[Condition]) -> None:
        """Allow only du/dnu = 0 and pins on a cloud's edge that was guessed, not marked."""
        boundary = self.base_case.boundary
        has_data = (boundary.alpha != 0) | (boundary.data != 0)
        if any(isinstance(condition, Pinned) for condition in conditions):
            has_data &= ~boundary.dirichlet
        if has_data.any():
            raise InputError(
                "a boundary condition is given, but no point of the cloud is marked: "
                "name a column of marks with --boundary (in a study, `boundary`); "
                "`pdebench mesh FILE --out marked.csv` writes one for the edge that it finds"
            )

    def _sample_species(self, nodes: Nodes, joined: Nodes | None = None) -> list[_SpeciesSample]:
        """Evaluate each species' equation and conditions at the nodes.

        If the nodes end with copies along creases, the conditions are taken at the `joined` ones.
        """
        parts = []
        for equation, given in zip(self._equations, self._conditions, strict=True):
            data, conditions = equation.at(nodes), BoundarySample(given, equation, joined or nodes)
            points = self._manifold.measured(nodes)
            points = self._noisy_points(nodes) if self.problem.noise else points
            if self._is_triangulated:
                points = self.surface.points
            case = replace(conditions.case(data, points), seed=method_seed(self._seed))
            if self._is_triangulated:
                case = replace(case, triangles=self.surface.cells)
            parts.append(_SpeciesSample(nodes, case, conditions, data.exact))
        return parts

    def _noisy_points(self, nodes: Nodes) -> np.ndarray:
        """Displace the nodes along the normals; no method could undo a tangential displacement.

        A frozen suite uses `RandomState`, the only generator whose stream NumPy promises to keep.
        """
        if self.dim == nodes.points.shape[1]:
            raise InputError("noise displaces along the normals, and a flat domain has none")
        smooth = self._manifold.smooth
        jet = self._manifold.jet(nodes) if smooth else local_fit(nodes.points, self.dim).jet
        generator = np.random.default_rng if self._stored is None else np.random.RandomState
        noise = generator([self._seed, 1]).standard_normal((*nodes.points.shape, 1))
        noise = noise[self._order] if self.is_shuffled else noise
        normal_part = (noise - jet.jacobian @ (jet.inverse @ noise))[..., 0]
        return nodes.points + self.problem.noise * normal_part

    @property
    def shape_nodes(self) -> ShapeNodes:
        """The nodes of a problem on a user's mesh or cloud, with the geometry they came from."""
        assert isinstance(self.nodes, ShapeNodes)
        return self.nodes

    @property
    def surface(self) -> DiscreteSurface:
        """The user's mesh or cloud."""
        return self.shape_nodes.surface

    @property
    def _is_triangulated(self) -> bool:
        """Whether the problem is posed on the reconstructed surface of a user's own cloud."""
        return isinstance(self._manifold, UserShape) and self.surface.is_triangulated

    @property
    def _has_mesh(self) -> bool:
        return isinstance(self.nodes, ShapeNodes) and self.surface.is_mesh

    @cached_property
    def jumping_fields(self) -> set[str]:
        """The names of the cell fields that make a term of the equation jump."""
        return set().union(*(used for e in self._equations for used in e.jumping_terms().values()))

    @cached_property
    def cells(self) -> np.ndarray:
        """The segments or triangles on the nodes. Raises `Unsupported` for a bare cloud."""
        cells = restore_mesh(self._manifold, self._unshuffled, self._stored or {})
        return np.argsort(self._order)[cells] if self.is_shuffled else cells

    @cached_property
    def components(self) -> np.ndarray:
        """The number of each node's connected component, unscored nodes included."""
        return self._manifold.components(self.nodes)

    @cached_property
    def free(self) -> np.ndarray:
        """For each component, whether u is fixed there only up to a constant."""
        boundary = self.base_case.boundary
        anchored = self.base_case.a != 0
        anchored |= not self.problem._is_steady or not self.equation.is_linear
        anchored[boundary.nodes[boundary.alpha != 0]] = True
        anchored[self.conditions.pin_nodes] = True
        return np.bincount(self.components, anchored) == 0

    @cached_property
    def weights(self) -> np.ndarray:
        """The volume (n,) that each scored node stands for.

        These are a mesh's lumped volumes if the geometry is a mesh, has creases or is a user's
        triangulated cloud, and otherwise the Voronoi cells of the noise-free nodes.
        """
        if (triangles := self.base_case.triangles) is not None:
            return lumped_volumes(self.base_case.points, triangles)
        points, boundary = self.nodes.points, self.base_case.boundary
        if not self._manifold.smooth or self._manifold.has_creases:
            with suppress(Unsupported):
                return lumped_volumes(points, self.cells)
        boundary = replace(boundary, points=points[boundary.nodes])
        return volume_weights(points[: self.n], self.dim, boundary)

    def means(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Return (n,) the mean of `values` over each node's component if that is free, else 0."""
        labels = self.components[: self.n]
        total = np.bincount(labels, values if weights is None else values * weights)
        return (self.free * total / np.bincount(labels, weights))[labels]

    def _curved(self, order: int) -> _CurvedSample:
        """Return the species on all nodes of the curved cells of this order, and those cells."""
        if order not in self._curved_by_order:
            if order == 2:
                edges, numbers = edges_of(self.cells)
                further = self._manifold.midpoints(self.nodes, edges)
            else:
                added = added_nodes(self.cells, order)
                further, numbers = self._manifold.cell_nodes(self.nodes, added), added.numbers
            nodes = joined = self.nodes.extended(further)
            cells, originals = np.hstack([self.cells, len(self.nodes) + numbers]), None
            if order > 2 and self._manifold.has_creases:  # a mean of f there limits the order to 2
                nodes, cells, originals = split_at_creases(self._manifold, self.nodes, nodes, cells)
            self._curved_by_order[order] = self._sample_species(nodes, joined), cells, originals
        return self._curved_by_order[order]

    def method_input(self, method: Method) -> MethodInput:
        """Return the case with what the method asks for and no more, or raise `Unsupported`.

        Warns if the method gets a term that jumps between cells only as nodal means.
        """
        given = self._preferred_input(method)
        for case in given.cases:
            require_flux_condition(method, case)
        mesh = given.case.mesh
        warn_of_smearing(method, self._equations, bool(mesh and mesh.corner_values))
        return given

    def _preferred_input(self, method: Method) -> MethodInput:
        is_wanted = method.takes_divergence_form if self.anisotropies else bool(self.jumping_fields)
        with_corners = method.takes_corner_values and is_wanted
        for preferred in method.prefers:
            with suppress(Unsupported):
                return self._input_with({*method.needs, preferred}, with_corners)
        return self._input_with(set(method.needs), with_corners)

    def _input_with(self, needs: set[str], with_corners: bool) -> MethodInput:
        """Build the input with these needs. Nodal arrays are copied, so methods share none."""
        if withheld := sorted(needs.intersection(self.problem.withholds)):
            kind = self.problem.kind
            raise Unsupported(f"a problem of the kind {kind!r} cannot give the {withheld[0]}")
        if self.problem.noise and needs - {*FROM_POINTS, "mesh"}:
            raise Unsupported("noisy points lie on no known manifold: there is no exact geometry")
        functions = self._functions if "functions" in needs else None
        parts, cells, originals = self._base, None, None
        orders = [order for need, order in CURVED_MESHES.items() if need in needs]
        if orders or "mesh" in needs:
            flat = parts, self.cells, None
            parts, cells, originals = self._curved(max(orders)) if orders else flat
            if self.is_shuffled:  # or the cells would come in the order of a grid
                cells = cells[np.lexsort(cells.T)]
            needs = needs | {"boundary-nodes"}
        if "band" in needs:
            needs = needs | {"boundary-nodes"}
        if needs & {"tangents", "functions"}:
            needs = needs - {"estimated-tangents"}
        if not self.nodes.extra:
            needs = needs - {"boundary-nodes"}
        interior_only = self.nodes.extra and "boundary-nodes" not in needs
        rows = np.arange(self.n if interior_only else len(parts[0].nodes))
        nodes, exact = parts[0].nodes[rows], take_rows(parts[0].exact, rows)
        extras = self._exact_geometry(needs, nodes)

        def case_of(part: _SpeciesSample, equation: Equation) -> Case:
            copies = {name: take_rows(getattr(part.case, name), rows) for name in NODAL_FIELDS}
            case = replace(part.case, **copies)
            if interior_only:
                case = replace(case, boundary=replace(case.boundary, nodes=rows[:0]))
            mesh = None
            if cells is not None:
                mesh = part.conditions.on_mesh(case.points, cells, self.dim, originals)
            if mesh and with_corners:
                corners = corner_values(equation, self.shape_nodes, case, mesh)
                mesh = replace(mesh, corner_values=corners)
            return replace(case, mesh=mesh, **extras)

        cases = list(map(case_of, parts, self._equations))
        if "estimated-tangents" in needs:
            tangents, normals = estimated_frames(cases[0])
            cases = [replace(case, tangents=tangents, normals=normals) for case in cases]
        if functions:
            cases = [functions.bound_to(case, species) for species, case in enumerate(cases)]
        boundaries = [part.conditions for part in parts]
        given = ["points", *(name for name in NEEDS if name in needs)]
        return MethodInput(cases, given, exact, nodes, self._equations, boundaries, functions)

    @cached_property
    def _functions(self) -> ProblemFunctions:
        return ProblemFunctions(self._equations, self._conditions, self.nodes)

    def _exact_geometry(self, needs: set[str], nodes: Nodes) -> dict[str, Any]:
        """Return the fields of `Case` that hold the exact geometry which is needed."""
        manifold = self._manifold
        extras: dict[str, Any] = {}
        if manifold.has_creases and needs & {"tangents", "curvature"}:
            raise Unsupported("a crease has no tangent plane")
        if "chart" in needs:
            periods = manifold.periods()
            extras["chart"] = Chart(manifold.position(nodes), periods, manifold.jet(nodes))
        if "curvature" in needs:
            extras["curvature"] = manifold.jet(nodes)
        if "tangents" in needs:
            extras["tangents"] = np.linalg.qr(manifold.jet(nodes).jacobian)[0]
        if "functions" in needs:
            extras |= local_geometry(manifold, nodes)
        if "surface" in needs:
            if not isinstance(manifold, LevelSet):
                raise Unsupported("this manifold is not given by an equation")
            extras["surface"] = Surface(
                manifold.equation, lambda x: self.equation.at(Nodes(manifold.project(x))).rhs
            )
        return extras
