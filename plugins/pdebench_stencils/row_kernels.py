"""A compiled row kernel together with its settings."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import pdebench
from pdebench_stencils.arrays import OperatorCoefficients, StencilWeights
from pdebench_stencils.graphs import make_patches


class RowKernel(NamedTuple):
    """How one round's stencils are fitted, with the monomials up to `degree`."""

    function: Callable[..., None]
    degree: int
    settings: tuple[float, ...]
    unfolded: bool  # as in `Patches`

    def run(
        self,
        points: np.ndarray,
        dim: int,
        coefficients: OperatorCoefficients,
        near: np.ndarray,
        result: StencilWeights,
    ) -> None:
        """Fill in the `result` for the neighbourhoods `near` (R, k), centre first."""
        patches = make_patches(points, near, dim, self.degree, self.unfolded)
        inputs = patches, coefficients, *self.settings
        pdebench.for_rows(self.function, len(near), inputs, (result,), grain=128)
