"""A problem sampled on nodes, as a method sees it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pdebench.linalg.controls import SolverLimits
from pdebench.method.case_parts import Boundary, Chart, Jet, Mesh, ReadOnly, Surface, take_rows
from pdebench.method.functions import BoundFunctions, CaseSource, check_draw, checked_points
from pdebench.support.errors import Unsupported


@dataclass(frozen=True, eq=False)
class Case(ReadOnly):
    """A linear equation sampled on N nodes of a manifold in R^n: all that a method is given.

    The equation is ::

        (a + L) u = rhs,    L u = drift . grad u + (1/2) diffusion : Hess u

    with the manifold's own gradient and Hessian, so the parts of `drift` and `diffusion` that are
    normal to the manifold have no effect. The Laplace-Beltrami operator has diffusion = 2 I.
    Where the diffusion is isotropic, the same operator is also given in divergence form::

        L u = div(kappa grad u) + advection . grad u

    ``len(case)`` is N. The arrays are read-only. `tangents` to `surface` are None unless the
    method asks for them in `Method.needs` or `Method.prefers`.

    Attributes
    ----------
    points : (N, n) ndarray
        The nodes.
    dim : int
        The manifold's intrinsic dimension d.
    rhs : (N,) ndarray
        The right-hand side f.
    a : (N,) ndarray
        The coefficient of u.
    drift : (N, n) ndarray
        The coefficient of the gradient. With isotropic diffusion it is advection + grad kappa.
        It is not `Problem.drift`, nor the `drift` of `solve`, which are `advection` here.
    diffusion : (N, n, n) ndarray
        Twice the coefficient of the Hessian. With isotropic diffusion it is 2 kappa I. It is not
        the `diffusion` of `solve`, which is another name for `kappa`.
    boundary : Boundary
        The boundary condition; empty on a closed manifold.
    kappa : (N,) ndarray or None
        The scalar diffusion of the divergence form; None if the diffusion is a tensor.
    advection : (N, n) ndarray or None
        The velocity of the divergence form; None if the diffusion is a tensor. This, and not
        `drift`, is what `Problem` and `solve` call the drift.
    tangents : (N, n, d) ndarray or None
        An orthonormal basis of each tangent space: exact, or estimated from the points.
    curvature : Jet or None
        The exact first and second derivatives of the embedding.
    chart : Chart or None
        The nodes' coordinates in a global chart.
    mesh : Mesh or None
        Cells on the nodes.
    surface : Surface or None
        The surface as a level set.
    triangles : (T, 3) ndarray of int or None
        On a user's own cloud, the triangulation from which `boundary` was taken. A method that
        would triangulate the points can use it. It is None in every comparison of methods.
    normals : (N, n) ndarray or None
        With estimated tangents, if n = d + 1: the unit normals to those, of either sign.
    pin_nodes, pin_values : (P,) ndarray
        The interior nodes at which u is prescribed, as ``fix`` asks, and its values there. A method
        can ignore them: the driver replaces those rows of its `Operator`.
    solver_limits : object
        How much work a linear solve may take; for the ``limits`` of `solve_linear`. They are
        tighter while a method is tried as one of several candidates for a user's cloud.
    seed : int
        The seed from which a method takes all its random numbers; see `Method.is_random`.
    crease_conormals : (N, K, n) ndarray or None
        With the need "functions", on a surface with creases: at a node on a crease, the outward
        conormal of each piece that meets there, and otherwise 0. The derivatives of u along a
        node's conormals sum to 0. Its tangents, curvature and coefficients are the first piece's.
    tensor_advection : (N, n) ndarray or None
        If the tensor K = diffusion / 2 was given in divergence form, as by a fiber, the velocity in
        L u = div(K grad u) + tensor_advection . grad u. `drift` then also holds a fit of div K.
    capacity : (N,) ndarray or None
        The positive factor C in C du/dt, or in lambda C u; None if it is 1. A method's `Operator`
        can ignore it, since the drivers weight its mass. See `Method.takes_capacity`.

    Examples
    --------
    >>> import pdebench
    >>> case = pdebench.Problem("demo", pdebench.Sphere(), exact="z").case(100)
    >>> case.points.shape, case.dim, len(case.boundary)
    ((100, 3), 2, 0)
    """

    points: np.ndarray
    dim: int
    rhs: np.ndarray
    a: np.ndarray
    drift: np.ndarray
    diffusion: np.ndarray
    boundary: Boundary
    kappa: np.ndarray | None = None
    advection: np.ndarray | None = None
    tangents: np.ndarray | None = None
    curvature: Jet | None = None
    chart: Chart | None = None
    mesh: Mesh | None = None
    surface: Surface | None = None
    triangles: np.ndarray | None = None
    normals: np.ndarray | None = None
    pin_nodes: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    pin_values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    solver_limits: SolverLimits = field(default_factory=SolverLimits)
    seed: int = 0
    crease_conormals: np.ndarray | None = None
    tensor_advection: np.ndarray | None = None
    capacity: np.ndarray | None = None
    _functions: BoundFunctions[Case] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def flux_directions(self) -> np.ndarray:
        """The (M, n) vectors along which the boundary condition's du/dnu is taken.

        They are the conormals nu, unless there is a `tensor_advection`. They are then
        K nu / (nu . K nu), so that du/dnu = 0 still lets nothing through the boundary.
        """
        edge = self.boundary
        if self.tensor_advection is None:
            return edge.conormals
        fluxes = np.einsum("mab,mb->ma", self.diffusion[edge.nodes], edge.conormals)
        across = (fluxes * edge.conormals).sum(axis=1, keepdims=True)
        return fluxes / np.where(across, across, 1)

    def at(self, points: ArrayLike) -> Case:
        """Return the same equation at other points. It takes the need "functions", and is untimed.

        Parameters
        ----------
        points : (M, n) array_like
            Points on the manifold or near it. One that is off the manifold, or beyond its boundary,
            is moved to a point of it nearby.

        Returns
        -------
        Case
            The moved points in their order, with f, the coefficients, `tangents` and `curvature`.
            Its `boundary` has those of them that lie on the boundary.

        Raises
        ------
        InputError
            If a point is farther from the manifold than a tenth of the manifold's extent.
        Unsupported
            If the method does not need "functions", or this case's terms have been replaced.
        """
        from pdebench.support.meter import paused

        with paused():
            found = source_of(self).at(checked_points(points, self.points.shape[1]))
        return replace(found, seed=self.seed)

    def sample(
        self, count: int, seed: int | np.random.Generator, *, boundary_count: int | None = None
    ) -> Case:
        """Return the same equation at random points. It takes the need "functions", and is untimed.

        Parameters
        ----------
        count : int
            The number of inner points, which are independent and uniform by volume.
        seed : int or numpy.random.Generator
            The source of the points: `seed`, or a generator made from it.
        boundary_count : int, optional
            The number of random points on the boundary. By default they are spaced like the inner
            ones, as points on creases always are. A curve has its two ends, unless this is 0.

        Returns
        -------
        Case
            As from `at`: the inner points, followed by those of the boundary and of any creases.

        Raises
        ------
        Unsupported
            If the method does not need "functions", or this case's terms have been replaced.
        """
        from pdebench.support.meter import paused

        check_draw(count, seed, boundary_count)
        with paused():
            found = source_of(self).sample(count, np.random.default_rng(seed), boundary_count)
        return replace(found, seed=self.seed)


def velocity_of(case: Case) -> np.ndarray:
    """Return the (N, n) velocity of the divergence form, or the drift if there is no such form."""
    forms = case.advection, case.tensor_advection, case.drift
    return next(velocity for velocity in forms if velocity is not None)


def capacity_of(case: Case) -> np.ndarray:
    """Return the (N,) capacity, which is 1 if the case has none."""
    return np.broadcast_to(1.0, len(case)) if case.capacity is None else case.capacity


def _terms(case: Case) -> tuple[np.ndarray, ...]:
    edge, coefficients = case.boundary, (case.a, case.drift, case.diffusion, capacity_of(case))
    return case.points, case.rhs, *coefficients, edge.alpha, edge.data


def with_source(case: Case, source: CaseSource[Case]) -> Case:
    """Return the case, with `source` as what it is at other points."""
    return replace(case, _functions=BoundFunctions(source, _terms(case)))


def has_source(case: Case) -> bool:
    """Return whether the case has a source that still describes it."""
    bound = case._functions
    return bound is not None and all(map(np.array_equal, bound.terms, _terms(case)))


def source_of(case: Case) -> CaseSource[Case]:
    """Return the case's source, or raise `Unsupported` if it has none that describes it."""
    if case._functions is None:
        raise Unsupported('case.at and case.sample are for a method with needs = ("functions",)')
    if not has_source(case):
        raise Unsupported("the case's terms were replaced by values that only its nodes have")
    return case._functions.source


NODAL_FIELDS = (
    "points",
    "rhs",
    "a",
    "drift",
    "diffusion",
    "kappa",
    "advection",
    "tangents",
    "normals",
    "crease_conormals",
    "tensor_advection",
    "capacity",
)


def selected_cells(case: Case, rows: np.ndarray) -> np.ndarray:
    """Return the rows of ``case.mesh.cells`` that `select_nodes` keeps, in their new order."""
    assert case.mesh is not None
    position = np.full(len(case), -1)
    position[rows] = np.arange(len(rows))
    first = position[case.mesh.cells[:, 0]]
    return np.argsort(first, kind="stable")[(first < 0).sum() :]


def select_nodes(case: Case, rows: np.ndarray) -> Case:
    """Return the case on `rows`, in that order. They must be all nodes, or whole components."""
    position = np.full(len(case), -1)
    position[rows] = np.arange(len(rows))

    def restrict(boundary: Boundary) -> Boundary:
        nodes = position[boundary.nodes]
        return boundary._select(nodes >= 0, nodes[nodes >= 0]) if len(nodes) else boundary

    changes = {name: take_rows(getattr(case, name), rows) for name in (*NODAL_FIELDS, "curvature")}
    pins = position[case.pin_nodes]
    changes |= {"pin_nodes": pins[pins >= 0], "pin_values": case.pin_values[pins >= 0]}
    if case.triangles is not None:
        changes["triangles"] = position[case.triangles[position[case.triangles[:, 0]] >= 0]]
    if chart := case.chart:
        changes["chart"] = Chart(chart.coordinates[rows], chart.periods, take_rows(chart.jet, rows))
    if mesh := case.mesh:
        cells, facets = selected_cells(case, rows), np.flatnonzero(position[mesh.facets[:, 0]] >= 0)
        changes["mesh"] = Mesh(
            position[mesh.cells[cells]],
            position[mesh.facets[facets]],
            restrict(mesh.conditions),
            mesh.corner_values and mesh.corner_values._select(cells, facets),
            None if mesh.originals is None else position[mesh.originals[rows]],
        )
    selected = replace(case, boundary=restrict(case.boundary), **changes)
    return with_source(selected, source_of(case)) if has_source(case) else selected
