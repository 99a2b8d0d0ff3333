"""The parts of a `Case`: its boundary, and the mesh, chart or surface that a method may need."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import sympy


class ReadOnly:
    """Makes a dataclass's arrays read-only views."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)


@dataclass(frozen=True, eq=False)
class Boundary(ReadOnly):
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
class CornerValues(ReadOnly):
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
class Mesh(ReadOnly):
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
class Jet(ReadOnly):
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
class Chart(ReadOnly):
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


def take_rows(values: Any, rows: np.ndarray) -> Any:
    """Return ``values[rows]`` of an array, a `Jet` or None. A broadcast constant stays one."""
    if values is None:
        return None
    if isinstance(values, Jet):
        return Jet(values.jacobian[rows], values.hessian[rows])
    if values.strides[0] == 0 and len(values):
        return np.broadcast_to(values[0], (len(rows), *values.shape[1:]))
    return values[rows]
