"""Ghost points: the cloud continued past its boundary, so that the kernel sees no edge.

Node b gets points x_b + k h nu. With u_0 the value at x_b - h nu, theirs lie on the parabola
u_b + k (u_b - u_0) + k (k + 1) s_b / 2. A Neumann or Robin condition fixes s_b; at a Dirichlet
node the equation does. Either way s is eliminated, and the unknowns stay the nodal values.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

import pdebench
from pdebench import Case, Operator, Unsupported

#: From some rows (R,) to their neighbours (R, k) among the nodes, and the kernel's weights there.
KernelRows = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class GhostPoints:
    """The ghost `points` of a case, after Jiang and Harlim (2023).

    They extend to twice the radius of `k` neighbours, since the kernel needs the density at the
    ghosts that it reaches.
    """

    def __init__(self, case: Case, k: int) -> None:
        self._case, edge = case, case.boundary
        if not len(edge.nodes):
            raise Unsupported(
                "boundary data need nodes on the boundary, and this sampling has none"
            )
        self._steps = _steps(case)
        distances = pdebench.neighbors(case.points, k, edge.nodes, return_distances=True)[1]
        reach = distances[:, -1] / 2 ** (1 / case.dim)
        counts = np.ceil(2 * reach / self._steps).astype(int)
        self._owners, layers = np.nonzero(np.arange(counts.max()) < counts[:, None])
        self._layers = layers + 1.0
        lengths = self._layers * self._steps[self._owners]
        self.points = edge.points[self._owners] + lengths[:, None] * edge.conormals[self._owners]

    def operator(
        self, near: np.ndarray, weights: np.ndarray, chosen: dict[str, float], kernel: KernelRows
    ) -> Operator:
        """Eliminate the ghosts from the nodes' stencils of a + L, and return the operator.

        In `near` the ghosts are numbered after the nodes. Below, `own` maps u to u_b, `rise` maps u
        to u_b - u_0, `spread` copies a boundary node's value to its ghosts, `onto` holds the
        ghosts' columns, and `bend` maps s to the rows. `kernel` is for the gradient.
        """
        case, edge, k = self._case, self._case.boundary, self._layers
        count, diagonal = len(case), sparse.diags_array
        starts = np.arange(count + 1) * near.shape[1]
        rows = sparse.csr_array((weights.ravel(), near.ravel(), starts), (count, count + len(k)))
        own = sparse.eye_array(count, format="csr")[edge.nodes]
        spread = sparse.eye_array(len(edge), format="csr")[self._owners]
        rise, onto = own - _inner_values(case, self._steps), rows[:, count:]
        matrix = rows[:, :count] + onto @ (spread @ own + diagonal(k) @ spread @ rise)
        bend = sparse.csr_array(onto @ diagonal(k * (k + 1) / 2) @ spread)  # (N, M), times s

        # (u_b - u_0 + s / 2) / h = g - alpha u_b
        boundary = bend @ diagonal(2 * self._steps * edge.beta)
        matrix -= boundary @ diagonal(edge.alpha) @ own + bend @ diagonal(2 * edge.beta) @ rise
        mass = None
        if edge.dirichlet.any():
            # s varies slowly along the boundary, so row b is solved for it as if it were constant.
            bend = bend @ diagonal(1 - edge.beta)
            own_bend = np.where(edge.dirichlet, (own @ bend).sum(axis=1), 1)
            mass = sparse.eye_array(count) - bend @ diagonal(1 / own_bend) @ own
            matrix, boundary = mass @ matrix, mass @ boundary
        gradient = _OneSidedGradient(case, matrix, np.diff(onto.indptr) > 0, kernel)
        return Operator(matrix, mass, boundary=boundary, gradient=gradient, chosen=chosen)


@dataclass(frozen=True, eq=False)
class _OneSidedGradient:
    """The `KernelGradient` among the nodes alone, since the ghosts' values depend on the data.

    The rows of `matrix` are the kernel's, except where the mask `reaches_ghosts` is set.
    """

    case: Case
    matrix: sparse.sparray
    reaches_ghosts: np.ndarray
    kernel: KernelRows

    def __call__(self) -> sparse.csr_array:
        inner, is_inner, outer = self._parts()
        return sparse.csr_array(sparse.diags_array(is_inner) @ inner() + outer())

    def __matmul__(self, values: np.ndarray) -> np.ndarray:
        inner, is_inner, outer = self._parts()
        return sparse.diags_array(is_inner) @ (inner @ values) + outer @ values

    def _parts(self) -> tuple[pdebench.KernelGradient, np.ndarray, pdebench.KernelGradient]:
        """Return the matrix's gradient, the (N n,) indicator of where it holds, and the rest."""
        points, dim = self.case.points, self.case.dim
        near, weights = self.kernel(np.flatnonzero(self.reaches_ghosts))
        starts = near.shape[1] * np.r_[0, np.cumsum(self.reaches_ghosts)]
        arrays = weights.ravel(), near.ravel(), starts.astype(np.int32)
        outer = sparse.csr_array(arrays, (len(points), len(points)))
        return (
            pdebench.KernelGradient(points, sparse.csr_array(self.matrix), dim),
            np.repeat(1.0 - self.reaches_ghosts, points.shape[1]),
            pdebench.KernelGradient(points, outer, dim),
        )


def _ball_volume(dim: int, radius: np.ndarray) -> np.ndarray:
    return math.pi ** (dim / 2) / math.gamma(dim / 2 + 1) * radius**dim


def _steps(case: Case) -> np.ndarray:
    """Return the (M,) steps h at which the ghosts are as dense as the nodes beside them."""
    edge, d = case.boundary, case.dim
    near, distances = pdebench.neighbors(case.points, 4 * 3**d, edge.nodes, return_distances=True)
    counts = near.shape[1] - np.isin(near, edge.nodes).sum(axis=1) / 2 - 0.5
    volumes = _ball_volume(d, distances[:, -1]) / 2 / counts
    if d == 1:
        return volumes
    along, distances = pdebench.neighbors(edge.points, 4 * d - 3, return_distances=True)
    boundary_density = (along.shape[1] - 1) / _ball_volume(d - 1, distances[:, -1])
    return volumes[along].mean(axis=1) * boundary_density


def _inner_values(case: Case, steps: np.ndarray) -> sparse.csr_array:
    """Return the (M, N) map from u to u_0, by a quadratic through u_b fitted near x_b - h nu."""
    edge, d = case.boundary, case.dim
    near = pdebench.neighbors(case.points, 3 * math.comb(d + 2, 2) if d > 1 else 3, edge.nodes)
    offsets = (case.points[near] - edge.points[:, None]) / steps[:, None, None]
    frames = pdebench.local_frames(case.points, near, d)
    sites, inner = offsets @ frames, -np.einsum("ma,mad->md", edge.conormals, frames)
    closeness = 1 / (0.1 + ((sites - inner[:, None]) ** 2).sum(axis=2)) ** 2
    weights, _ = pdebench.least_squares_weights(sites, 2, closeness, at=inner, through_origin=True)
    starts = np.arange(len(edge) + 1) * near.shape[1]
    return sparse.csr_array((weights.ravel(), near.ravel(), starts), (len(edge), len(case)))
