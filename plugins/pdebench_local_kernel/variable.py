"""Berry and Harlim's kernel, whose bandwidth rho = q^beta widens where the density q is low."""

from dataclasses import dataclass

import numpy as np

import pdebench
from pdebench import Case, Operator, Unsupported
from pdebench_local_kernel import bandwidth
from pdebench_local_kernel.citations import BERRY_HARLIM


@dataclass(frozen=True)
class VariableBandwidth(bandwidth.BandwidthMethod):
    """Berry and Harlim's variable-bandwidth diffusion map, for Laplace-Beltrami.

    With q0 a pilot estimate of the sampling density, in dimension d::

        rho  = q0^beta
        K_ij = exp(-|x_i - x_j|^2 / (4 eps rho_i rho_j)),   q_i = rho_i^-d sum_j K_ij
        L    = rho^-2 (P - I) / eps

    P is K_ij / (q_i q_j)^alpha with its rows normalised, and alpha = 1 + beta (1 + d / 2) removes
    the drift that the density would cause.

    Parameters
    ----------
    epsilon : float, optional
        The bandwidth eps, with rho scaled to a median of 1. By default it is chosen by `rule`.
    density_epsilon : float, optional
        The bandwidth of q0. By default it is chosen by `rule`.
    beta : float, default -0.5
        The exponent of the density in the local width, from -2 to 0.
    neighbors : int, optional
        The number of entries in a row. By default enough for all but 1e-6 of the kernel's weight.
    rule : {"plateau", "max-slope"}, default "plateau"
        As for `LocalKernel`. "max-slope" is the authors' rule.

    References
    ----------
    Berry and Harlim, "Variable bandwidth diffusion kernels", Appl. Comput. Harmon. Anal. 40 (2016),
    68-96.
    """

    name = "variable-bandwidth"
    citation = BERRY_HARLIM

    beta: float = -0.5
    neighbors: int | None = None
    rule: str = "plateau"

    def __post_init__(self) -> None:
        self._check_parameters(self.rule, self.neighbors, fewest=8)
        if not -2 <= self.beta <= 0:
            raise ValueError(f"beta must be from -2 to 0, not {self.beta}")

    def discretize(self, case: Case) -> Operator:
        """Return the sparse matrix of a + L."""
        from pdebench_local_kernel.markov import to_generator
        from pdebench_local_kernel.scaled import ScaledKernel

        has_data = not case.boundary.reflecting
        if case.kappa is None or np.ptp(case.kappa) or case.drift.any() or has_data:
            raise Unsupported("it is for a multiple of Laplace-Beltrami, with at most du/dnu = 0")
        points, d, search = case.points, case.dim, pdebench.Neighborhoods(case.points)
        rows = pdebench.probe_rows(points, bandwidth.PROBE_ROWS)
        probe = search.nearest(self.neighbors or bandwidth.PROBE_NEIGHBORS, rows)

        def tune(
            kernel: ScaledKernel, given: float | None, margin: float, tail: float
        ) -> tuple[float, np.ndarray]:
            """Return the kernel's bandwidth, and neighbours that hold all but `tail` of it."""
            epsilon = given or bandwidth.choose(kernel, probe, d, self.rule, margin)[0]
            k = kernel.support(rows, epsilon, tail) if given else kernel.reach(probe, epsilon, tail)
            return epsilon, search.nearest(self.neighbors or max(k, 8))

        offsets = points[search.nearest(8)[:, 1:]] - points[:, None]
        pilot = ScaledKernel(points, np.sqrt((offsets**2).sum(axis=2).mean(axis=1)))
        margin, tail = bandwidth.DENSITY_MARGIN, bandwidth.DENSITY_TAIL
        density_epsilon, near = tune(pilot, self.density_epsilon, margin, tail)
        pilot_density = pilot.weights(near, density_epsilon).sum(axis=1) / pilot.widths**d
        kernel = ScaledKernel(points, pilot_density**self.beta)
        epsilon, near = tune(kernel, self.epsilon, bandwidth.MARGIN, 1e-6)

        weights, alpha = kernel.weights(near, epsilon), 1 + self.beta * (1 + d / 2)
        density, times = weights.sum(axis=1) / kernel.widths**d, epsilon * kernel.widths**2
        to_generator(weights, near, density**-alpha, times / case.kappa)
        bandwidth.warn_of_reach(case, near.shape[1])
        weights[:, 0] += case.a
        used = {"epsilon": epsilon, "density_epsilon": density_epsilon, "neighbors": near.shape[1]}
        chosen = {key: value for key, value in used.items() if getattr(self, key) is None}
        matrix = pdebench.stencil_matrix(near, weights)
        return Operator(matrix, gradient=pdebench.KernelGradient(points, matrix, d), chosen=chosen)
