"""Implicit time steps of equal length, each stage of which is one fit with the same matrix.

The scheme is the L-stable singly diagonally implicit Runge-Kutta method of order 4 with five stages
in E. Hairer and G. Wanner, "Solving Ordinary Differential Equations II", 2nd ed., Springer (1996),
section IV.6. Its last stage is the step's result.
"""

import numpy as np

from pdebench import EvolutionData
from pdebench_random_features.collocation import Fit, LeastSquares, capacity
from pdebench_random_features.network import Network

_DIAGONAL = 1 / 4
#: The rows of the Butcher tableau, left of the diagonal.
_TABLEAU = (
    (),
    (1 / 2,),
    (17 / 50, -1 / 25),
    (371 / 1360, -137 / 2720, 15 / 544),
    (25 / 24, -49 / 48, 125 / 16, -85 / 12),
)


def integrate(network: Network, evolution: EvolutionData, steps: int) -> Fit:
    """Return the fit at the final time, for one species without a reaction.

    With h = length / 4, a stage U solves (a + L - C / h) U = -C known / h - forcing, where `known`
    holds the old values and the earlier stages' rates at the collocation points.
    """
    case, values, length = evolution.cases[0], evolution.initial[0], evolution.until / steps
    implicit = _DIAGONAL * length
    system, features = LeastSquares(network, case, 1 / implicit), network.features(case.points)
    for step in range(steps):
        rates: list[np.ndarray] = []
        for row in _TABLEAU:
            time = (step + sum(row) + _DIAGONAL) * length
            known = values + length * sum(w * rate for w, rate in zip(row, rates, strict=True))
            f = -capacity(case) * known / implicit - evolution.forcing(time)[0]
            data = evolution.boundary_data(time)[0]
            coefficients = system.solve(f, data)
            stage = features @ coefficients
            rates.append((stage - known) / implicit)
        values = stage
    return Fit(network, coefficients, system.residual(f[:, None], data, values[:, None]))
