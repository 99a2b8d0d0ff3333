"""L is approximated by (J - I) / eps, with J the Markov matrix of the prototypical kernel."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import pdebench
from pdebench import Case, Operator, Solution
from pdebench_local_kernel import bandwidth
from pdebench_local_kernel.citations import GILANI_HARLIM, JIANG_HARLIM

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True)
class LocalKernel(bandwidth.BandwidthMethod):
    """Gilani and Harlim's prototypical kernel, with drift, anisotropy and debiasing.

    On each point's nearest neighbours, for L = B . grad + (1/2) C : Hessian::

        z_ij = x_j - x_i - eps B_i
        K_ij = exp(-z_ij^T C_i^-1 z_ij / (2 eps)) / q_j
        L    = (D^-1 K - I) / eps

    Here q is a Gaussian estimate of the sampling density, and D holds the row sums of K.

    Parameters
    ----------
    epsilon : float, optional
        The bandwidth eps. By default it is chosen by `rule`.
    density_epsilon : float, optional
        The bandwidth of q. By default it is chosen by `rule`.
    neighbors : int, optional
        The number of entries in a row. By default enough for all but 1e-6 of the kernel's weight.
    debias : bool, default True
        Whether to divide by q.
    normal_decay : bool, default True
        Whether the normal directions get the mean eigenvalue of C. If false, C^-1 is the paper's
        pseudo-inverse.
    rule : {"plateau", "max-slope"}, default "plateau"
        With Q the mean row sum: a margin above the least eps at which d log Q / d log eps nears d /
        2, or the paper's eps, at which that slope is greatest.

    References
    ----------
    Gilani and Harlim, "Approximating solutions of linear elliptic PDE's on a smooth manifold using
    local kernel", arXiv:1809.05894 (2018).

    Jiang and Harlim, "Ghost point diffusion maps for solving elliptic PDEs on manifolds with
    classical boundary conditions", Comm. Pure Appl. Math. (2023).
    """

    name = "local-kernel"
    citation = GILANI_HARLIM + JIANG_HARLIM

    neighbors: int | None = None
    debias: bool = True
    normal_decay: bool = True
    rule: str = "plateau"

    def __post_init__(self) -> None:
        self._check_parameters(self.rule, self.neighbors, fewest=2)

    def discretize(self, case: Case) -> Operator:
        """Return the sparse matrix of a + L.

        The plain kernel imposes du/dnu = 0. Any other boundary condition is imposed by ghost
        points.
        """
        chosen, ghosts = self._choose(case), None
        if not case.boundary.reflecting:
            from pdebench_local_kernel.ghosts import GhostPoints

            ghosts = GhostPoints(case, self.neighbors or chosen["neighbors"])
        points = np.vstack([case.points, ghosts.points]) if ghosts else case.points
        near, weights, density = self._generator(case, points, chosen)
        bandwidth.warn_of_reach(case, near.shape[1])
        if "epsilon" in chosen and bandwidth.PROBE_NEIGHBORS <= chosen.get("neighbors", 0) < len(
            case
        ):
            warnings.warn(
                "the result may be far off: the nodes are so uneven or sparse that the kernel "
                f"would need over {bandwidth.PROBE_NEIGHBORS} neighbours to average them",
                stacklevel=1,
            )
        weights[:, 0] += case.a
        if ghosts:
            kernel = partial(self._kernel_among_nodes, case, chosen, density)
            return ghosts.operator(near, weights, chosen | {"ghosts": len(ghosts.points)}, kernel)
        matrix = pdebench.stencil_matrix(near, weights)
        gradient = pdebench.KernelGradient(case.points, matrix, case.dim)
        return Operator(matrix, gradient=gradient, chosen=chosen)

    def solve(self, case: Case) -> Solution:
        """Solve (a + L) u = f. Without boundary data, this is the pseudo-inverse's solution."""
        operator = self.discretize(case)
        if not case.boundary.reflecting:
            return operator.solve(case, tolerance=self.solver_tolerance)
        solution = operator.solve(case, least_squares=True, tolerance=self.solver_tolerance)
        return replace(solution, operator=operator.matrix)

    def adjoint(self, case: Case) -> sparse.csr_array:
        """The sparse matrix of L* u = -div(B u) + (1/2) div div(C u).

        It is V^-1 L^T V with V = 1 / q the nodes' volumes: the kernel with its arguments swapped.

        Parameters
        ----------
        case : Case
            The N nodes and the coefficients B and C.

        Returns
        -------
        (N, N) csr_array
        """
        near, weights, density = self._generator(case, case.points, self._choose(case))
        return pdebench.stencil_matrix(near, weights * density[near] / density[:, None]).T.tocsr()

    def _generator(
        self, case: Case, points: np.ndarray, chosen: dict[str, Any]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the nodes' neighbours among `points`, their weights in L, and the density q."""
        from pdebench_local_kernel.markov import to_generator

        settings = vars(self) | chosen
        near, density = pdebench.neighbors(points, settings["neighbors"]), np.ones(len(points))
        if self.debias:
            plain = pdebench.GaussianKernel(points)
            density = plain.weights(near, settings["density_epsilon"]).sum(axis=1)
        near = near[: len(case)]
        kernel = pdebench.GaussianKernel(points, case.diffusion, case.drift, self.normal_decay)
        weights = kernel.weights(near, settings["epsilon"])
        to_generator(weights, near, 1 / density, np.full(len(case), settings["epsilon"]))
        return near, weights, density

    def _kernel_among_nodes(
        self, case: Case, chosen: dict[str, Any], density: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return these rows' neighbours (R, k) without any ghosts, and the kernel K on them."""
        settings = vars(self) | chosen
        near = pdebench.neighbors(case.points, settings["neighbors"], rows)
        kernel = pdebench.GaussianKernel(case.points, case.diffusion, case.drift, self.normal_decay)
        return near, kernel.weights(near, settings["epsilon"]) / density[near]

    def _choose(self, case: Case) -> dict[str, Any]:
        """Return the parameters that were left automatic, and the dimension estimate.

        An automatic bandwidth fits within the probed neighbours. A given one may not, and then its
        neighbours are counted in a wider search.
        """
        kernel = pdebench.GaussianKernel(case.points, case.diffusion, case.drift, self.normal_decay)
        plain = pdebench.GaussianKernel(case.points)
        rows = pdebench.probe_rows(case.points, bandwidth.PROBE_ROWS)
        probe = pdebench.neighbors(case.points, self.neighbors or bandwidth.PROBE_NEIGHBORS, rows)
        rule = case.dim, self.rule
        density_epsilon, dimension = bandwidth.choose(plain, probe, *rule, bandwidth.DENSITY_MARGIN)
        chosen: dict[str, Any] = {"dimension": dimension}
        if self.epsilon is None:
            chosen["epsilon"] = bandwidth.choose(kernel, probe, *rule, bandwidth.MARGIN)[0]
        if self.debias and self.density_epsilon is None:
            chosen["density_epsilon"] = density_epsilon
        if self.neighbors is not None:
            return chosen
        reach, tail = kernel.reach(probe, self.epsilon or chosen["epsilon"]), bandwidth.DENSITY_TAIL
        if self.debias:
            reach = max(reach, plain.reach(probe, self.density_epsilon or density_epsilon, tail))
        if reach >= bandwidth.PROBE_NEIGHBORS:
            decaying = pdebench.GaussianKernel(case.points, case.diffusion, case.drift)
            if self.epsilon:
                reach = max(reach, decaying.support(rows, self.epsilon))
            if self.debias and self.density_epsilon:
                reach = max(reach, plain.support(rows, self.density_epsilon, tail))
        return chosen | {"neighbors": max(reach, 2 * case.dim + 1)}
