"""A problem sampled on nodes, as a method sees it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np


class _ReadOnly:
    """Makes a dataclass's arrays read-only views."""

    def __post_init__(self: Any) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, field.name, view)


@dataclass(frozen=True, eq=False)
class Boundary(_ReadOnly):
    """The condition `alpha u + beta du/dnu = data` at M boundary points.

    du/dnu is the plain derivative along the outward unit conormal. Dirichlet points have
    alpha = 1 and beta = 0; all others have beta = 1. On a closed manifold M is 0.

    `nodes` gives each point's row in `case.points`. Under midpoint sampling no node lies on the
    boundary and `nodes` is empty, unless the method needs "boundary-nodes".
    """

    nodes: np.ndarray  # (M,)
    points: np.ndarray  # (M, n)
    conormals: np.ndarray  # (M, n)
    alpha: np.ndarray  # (M,)
    beta: np.ndarray  # (M,)
    data: np.ndarray  # (M,)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def dirichlet(self) -> np.ndarray:
        """(M,) mask of the points at which u itself is given."""
        return self.beta == 0

    @property
    def reflecting(self) -> bool:
        """Whether the condition is du/dnu = 0 everywhere, as it is with no boundary."""
        return not (self.alpha.any() or self.data.any())

    @property
    def _inner(self) -> np.ndarray:
        """(M,) mask of the pinned inner nodes, which only the drivers get to see."""
        return np.abs(self.conormals).sum(axis=1) == 0

    def _without_inner(self) -> Boundary:
        return self._select(~self._inner, self.nodes[~self._inner]) if self._inner.any() else self

    def _select(self, keep: np.ndarray, nodes: np.ndarray) -> Boundary:
        rest = (self.points, self.conormals, self.alpha, self.beta, self.data)
        return Boundary(nodes, *(values[keep] for values in rest))


@dataclass(frozen=True, eq=False)
class Mesh(_ReadOnly):
    """Segments or triangles on `case.points`, in no particular orientation.

    A cell lists its corners, then, if it is curved, the midpoints of its edges 01, 12 and 02.
    `facets` lists the boundary's cells in the same way. `conditions` has one entry for each
    item of `facets.ravel()`, so that a corner or a change of condition has one on either side.
    """

    cells: np.ndarray  # (T, nodes per cell)
    facets: np.ndarray  # (F, nodes per facet)
    conditions: Boundary


@dataclass(frozen=True, eq=False)
class Jet(_ReadOnly):
    """First and second derivatives of the embedding, in some local coordinates at each node."""

    jacobian: np.ndarray  # (N, n, d)
    hessian: np.ndarray  # (N, n, d, d)

    @property
    def inverse(self) -> np.ndarray:
        """(N, d, n): g^-1 J^T, which takes ambient vectors to their tangential components."""
        transposed = self.jacobian.swapaxes(1, 2)
        return np.linalg.solve(transposed @ self.jacobian, transposed)

    def coefficients(
        self, drift: np.ndarray, diffusion: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """(p, q) such that L u = p^k d_k u + q^ij d_i d_j u in the local coordinates."""
        inverse = self.inverse
        second = 0.5 * inverse @ diffusion @ inverse.swapaxes(1, 2)
        bending = np.einsum("naij,nij->na", self.hessian, second)
        return np.einsum("nka,na->nk", inverse, drift - bending), second


@dataclass(frozen=True, eq=False)
class Chart(_ReadOnly):
    """The nodes' coordinates in one chart that covers the manifold."""

    coordinates: np.ndarray  # (N, d)
    periods: np.ndarray  # (d,), 0 on an axis that is not periodic
    jet: Jet


@dataclass(frozen=True, eq=False)
class Surface:
    """The exact surface, for a method that makes its own nodes."""

    level_set: Any  # SymPy expression in x1..xn that vanishes on the surface
    rhs: Callable[[np.ndarray], np.ndarray]  # f at the surface points nearest to (M, n) points


@dataclass(frozen=True, eq=False)
class Case(_ReadOnly):
    """The equation (a + L) u = rhs on N nodes of a `dim`-dimensional manifold in R^n.

        L u = drift . grad u + (1/2) diffusion : Hess u

    with the manifold's own gradient and Hessian, so parts of `drift` and `diffusion` that are
    normal to it have no effect. Laplace-Beltrami has diffusion = 2 I.

    Where the diffusion is isotropic, L u = div(kappa grad u) + advection . grad u is the same
    operator in divergence form; elsewhere `kappa` and `advection` are None.

    The last five fields are None unless the method asks for them: see `Method`.
    """

    points: np.ndarray  # (N, n)
    dim: int
    rhs: np.ndarray  # (N,)
    a: np.ndarray  # (N,)
    drift: np.ndarray  # (N, n)
    diffusion: np.ndarray  # (N, n, n)
    boundary: Boundary
    kappa: np.ndarray | None = None  # (N,)
    advection: np.ndarray | None = None  # (N, n)
    tangents: np.ndarray | None = None  # (N, n, d), orthonormal
    curvature: Jet | None = None
    chart: Chart | None = None
    mesh: Mesh | None = None
    surface: Surface | None = None

    def __len__(self) -> int:
        return len(self.points)


NODAL = ("points", "rhs", "a", "drift", "diffusion", "kappa", "advection", "tangents")


def take_rows(values: Any, rows: np.ndarray) -> Any:
    """`values[rows]`, which leaves a broadcast constant without storage."""
    if values is None:
        return None
    if isinstance(values, Jet):
        return Jet(values.jacobian[rows], values.hessian[rows])
    if values.strides[0] == 0:
        return np.broadcast_to(values[0], (len(rows), *values.shape[1:]))
    return values[rows]


def take(case: Case, rows: np.ndarray) -> Case:
    """The case on `rows`, in that order: all of the nodes, or whole components."""
    position = np.full(len(case), -1)
    position[rows] = np.arange(len(rows))

    def restrict(boundary: Boundary) -> Boundary:
        if not len(boundary.nodes):
            return boundary
        nodes = position[boundary.nodes]
        return boundary._select(nodes >= 0, nodes[nodes >= 0])

    changes = {name: take_rows(getattr(case, name), rows) for name in (*NODAL, "curvature")}
    if chart := case.chart:
        changes["chart"] = Chart(chart.coordinates[rows], chart.periods, take_rows(chart.jet, rows))
    if mesh := case.mesh:
        cells, facets = position[mesh.cells], position[mesh.facets]
        cells = cells[cells[:, 0] >= 0]
        cells = cells[np.argsort(cells[:, 0], kind="stable")]
        changes["mesh"] = Mesh(cells, facets[facets[:, 0] >= 0], restrict(mesh.conditions))
    return replace(case, boundary=restrict(case.boundary), **changes)
