"""A problem sampled on nodes, as a method sees it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pdebench.linalg.controls import SolverLimits
from pdebench.method.functions import BoundFunctions, CaseSource, check_draw, checked_points
from pdebench.support.errors import Unsupported

if TYPE_CHECKING:
    import sympy


class _ReadOnly:
    """Makes a dataclass's arrays read-only views."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)


@dataclass(frozen=True, eq=False)
class Boundary(_ReadOnly):
    """The boundary condition at M points of the manifold's boundary.

    The condition is ::

        alpha u + beta du/dnu = data

    where du/dnu is the derivative along the outward unit conormal, not multiplied by the diffusion.
    Under a tensor in divergence form it is that along `Case.flux_directions`.
    ``len(boundary)`` is M, which is 0 on a closed manifold. The arrays are read-only.

    Attributes
    ----------
    nodes : (M,) ndarray of int
        Each point's row in ``case.points``. Under midpoint sampling no node lies on the boundary
        and `nodes` is empty, unless the method needs "boundary-nodes".
    points : (M, n) ndarray
        The positions.
    conormals : (M, n) ndarray
        Outward unit vectors, tangent to the manifold and normal to its boundary.
    alpha : (M,) ndarray
        1 at a Dirichlet point, 0 at a Neumann point, and the coefficient of u at a Robin point.
    beta : (M,) ndarray
        0 at a Dirichlet point, and 1 at every other.
    data : (M,) ndarray
        The right-hand side of the condition.
    """

    nodes: np.ndarray
    points: np.ndarray
    conormals: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    data: np.ndarray

    def __len__(self) -> int:
        return len(self.points)

    @property
    def dirichlet(self) -> np.ndarray:
        """The (M,) boolean mask of the points at which u itself is given: ``beta == 0``."""
        return self.beta == 0

    @property
    def reflecting(self) -> bool:
        """Whether the condition is du/dnu = 0 at every point. True on a closed manifold."""
        return not (self.alpha.any() or self.data.any())

    def _select(self, keep: np.ndarray | slice, nodes: np.ndarray) -> Boundary:
        """Return the points that `keep` selects, with `nodes` as their node numbers."""
        rest = (self.points, self.conormals, self.alpha, self.beta, self.data)
        return Boundary(nodes, *(values[keep] for values in rest))


@dataclass(frozen=True, eq=False)
class CornerValues(_ReadOnly):
    """The terms that jump between cells, at the d + 1 corners of each of a mesh's T cells.

    In a cell, such a term is the linear interpolant of these values. A term that is None does not
    jump, and its nodal values in the `Case` hold.

    Attributes
    ----------
    a, kappa : (T, d + 1) ndarray or None
    advection : (T, d + 1, n) ndarray or None
        As in `Case`. With `Case.tensor_advection`, `kappa` is the tensor K, (T, d + 1, n, n).
    facet_kappa : (F, d) ndarray or None
        `kappa`, or nu . K nu, at the corners of each boundary facet, in the facet's own cell.
    rhs_offset : (T, d + 1) ndarray or None
        f less ``case.rhs`` at the corner's node. It enters through `Operator.corner_load`.
    capacity : (T, d + 1) ndarray or None
        As in `Case`.
    """

    a: np.ndarray | None = None
    kappa: np.ndarray | None = None
    advection: np.ndarray | None = None
    facet_kappa: np.ndarray | None = None
    rhs_offset: np.ndarray | None = None
    capacity: np.ndarray | None = None

    def _select(self, cells: np.ndarray, facets: np.ndarray) -> CornerValues:
        """Return the values on these rows of the cells and of the facets."""
        rows = dict.fromkeys(vars(self), cells) | {"facet_kappa": facets}
        return CornerValues(**{name: take_rows(v, rows[name]) for name, v in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Mesh(_ReadOnly):
    """Segments or triangles on ``case.points``, in no particular orientation.

    Attributes
    ----------
    cells : (T, nodes per cell) ndarray of int
        Each cell's corners, followed in a curved mesh by the midpoints of its edges 01, 12 and 02.
        At order k each edge has k - 1 nodes instead, listed from its first corner. The inner nodes
        come last, at the barycentric coordinates (1, 1, 1) / 3, or (2, 1, 1) / 4, (1, 2, 1) / 4 and
        (1, 1, 2) / 4.
    facets : (F, nodes per facet) ndarray of int
        The boundary's end points or edges, listed in the same way.
    conditions : Boundary
        One entry for each item of ``facets.ravel()``. A node at a corner, or where the condition
        changes, therefore has one entry for the facet on either side.
    corner_values : CornerValues or None
        The terms that jump between cells, if there are any and the method sets
        `Method.takes_corner_values`: ``a`` and ``kappa`` (T, d + 1) and ``advection`` (T, d + 1, n)
        at each cell's corners, and ``facet_kappa`` (F, d) at each facet's. Each is None if that
        term does not jump. The case's nodal values are then means over the cells at each node.
    originals : (N,) ndarray of int or None
        In a mesh of order 3 or 4 with creases, each piece has its own copy of a crease's nodes,
        with its own f and coefficients. ``originals[i]`` is the node of which i is a copy, or i
        itself; u is the same at both. Boundary conditions and facets name only originals.
    """

    cells: np.ndarray
    facets: np.ndarray
    conditions: Boundary
    corner_values: CornerValues | None = None
    originals: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Jet(_ReadOnly):
    """The first and second derivatives of the embedding X, in local coordinates at each node.

    The coordinates s_1, ..., s_d may differ from node to node, and need not be orthonormal.

    Attributes
    ----------
    jacobian : (N, n, d) ndarray
        J = dX/ds, whose columns span the tangent space. The metric is g = J^T J.
    hessian : (N, n, d, d) ndarray
        The second derivatives of X with respect to s_i and s_j.
    """

    jacobian: np.ndarray
    hessian: np.ndarray

    @property
    def inverse(self) -> np.ndarray:
        """The (N, d, n) pseudo-inverse g^-1 J^T, from ambient vectors to local components."""
        transposed = self.jacobian.swapaxes(1, 2)
        return np.linalg.solve(transposed @ self.jacobian, transposed)

    def coefficients(
        self, drift: np.ndarray, diffusion: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Express the operator L of a `Case` in the local coordinates.

        The result satisfies, with sums over repeated indices, ::

            L u = p^k du/ds_k + q^ij d^2u/(ds_i ds_j)

        Parameters
        ----------
        drift : (N, n) ndarray
            The ambient drift, as in ``case.drift``.
        diffusion : (N, n, n) ndarray
            The ambient diffusion tensor, as in ``case.diffusion``.

        Returns
        -------
        p : (N, d) ndarray
            The coefficients of the first derivatives, including the Christoffel terms.
        q : (N, d, d) ndarray
            The coefficients of the second derivatives.
        """
        inverse = self.inverse
        second = 0.5 * inverse @ diffusion @ inverse.swapaxes(1, 2)
        bending = np.einsum("naij,nij->na", self.hessian, second)
        return np.einsum("nka,na->nk", inverse, drift - bending), second

    def ambient_coefficients(
        self, drift: np.ndarray, diffusion: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Express the operator L of a `Case` by the derivatives in R^n of any extension U of u.

        The result satisfies, with sums over repeated indices, ::

            L u = v^a dU/dx_a + Q^ab d^2U/(dx_a dx_b)

        Parameters
        ----------
        drift : (N, n) ndarray
            The ambient drift, as in ``case.drift``.
        diffusion : (N, n, n) ndarray
            The ambient diffusion tensor, as in ``case.diffusion``.

        Returns
        -------
        v : (N, n) ndarray
            The tangential drift, plus a normal vector that comes from the curvature.
        Q : (N, n, n) ndarray
            Half the tangential part of the diffusion.
        """
        p, q = self.coefficients(drift, diffusion)
        along = np.einsum("nai,ni->na", self.jacobian, p)
        bending = np.einsum("naij,nij->na", self.hessian, q)
        return along + bending, self.jacobian @ q @ self.jacobian.swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class Chart(_ReadOnly):
    """The nodes' coordinates in one chart that covers the manifold.

    Attributes
    ----------
    coordinates : (N, d) ndarray
        The position of each node in the chart.
    periods : (d,) ndarray
        The period of each coordinate, or 0 if the coordinate is not periodic.
    jet : Jet
        The derivatives of the embedding with respect to these coordinates.
    """

    coordinates: np.ndarray
    periods: np.ndarray
    jet: Jet


@dataclass(frozen=True, eq=False)
class Surface:
    """The exact surface, for a method that makes its own nodes.

    Attributes
    ----------
    level_set : sympy.Expr
        An expression in x1, ..., xn that vanishes on the surface.
    rhs : callable
        Takes (M, n) points near the surface, and returns f (M,) at their closest surface points.
    """

    level_set: sympy.Expr
    rhs: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Case(_ReadOnly):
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


def take_rows(values: Any, rows: np.ndarray) -> Any:
    """Return ``values[rows]`` of an array, a `Jet` or None. A broadcast constant stays one."""
    if values is None:
        return None
    if isinstance(values, Jet):
        return Jet(values.jacobian[rows], values.hessian[rows])
    if values.strides[0] == 0 and len(values):
        return np.broadcast_to(values[0], (len(rows), *values.shape[1:]))
    return values[rows]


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
