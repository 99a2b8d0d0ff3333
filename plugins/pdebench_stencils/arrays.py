"""The arrays that the compiled row kernels read and write."""

from typing import NamedTuple

import numpy as np

INTERIOR, DIRICHLET = -1, -2  # the `slots` of nodes without a Neumann or Robin condition


class Patches(NamedTuple):
    """R neighbourhoods of k points.

    If `unfolded`, each is flattened into its frame's plane, keeping the distances from its centre.
    """

    points: np.ndarray  # (N, n)
    near: np.ndarray  # (R, k), the centre first
    frames: np.ndarray  # (R, n, d)
    monomials: np.ndarray  # (m, 2): see `monomial_table`
    unfolded: bool


class OperatorCoefficients(NamedTuple):
    """The coefficients of L, and the boundary conditions alpha u + du/dnu = g."""

    drift: np.ndarray  # (N or 1, n)
    diffusion: np.ndarray  # (N or 1, n, n)
    slots: np.ndarray  # (N,): a Neumann or Robin node's index into `conormals` and `alpha`
    conormals: np.ndarray  # (M, n)
    alpha: np.ndarray  # (M,)


class StencilWeights(NamedTuple):
    """Row r of L is u -> values[r] . u[near[r]] + fluxes[r] . g[near[r]].

    g is the Neumann or Robin data, by node. Without such nodes `fluxes` has no columns.

    If `gradients` is not empty, a kernel fills it in place of L's weights: the gradient of its fit
    is then gradients[r] @ u[near[r]], wherever it sets `quality` to 1.
    """

    values: np.ndarray  # (R, k)
    fluxes: np.ndarray  # (R, k)
    quality: np.ndarray  # (R,): the stencil is sound at 1, and unusable at 0
    misfit: np.ndarray  # (R,): the points' distance from the fitted graph, over their spread
    modified: np.ndarray  # (R,) mask: the weights are not the plain formula's
    gradients: np.ndarray  # (R, n, k), or empty

    @classmethod
    def for_operator(cls, count: int, k: int, has_fluxes: bool) -> "StencilWeights":
        """Return zeros for `count` rows of L."""
        values, fluxes = np.zeros((count, k)), np.zeros((count, k if has_fluxes else 0))
        quality, misfit = np.zeros((2, count), np.float32)
        return cls(values, fluxes, quality, misfit, np.zeros(count, bool), np.zeros((0, 0, 0)))

    @classmethod
    def for_gradient(cls, count: int, k: int, n: int) -> "StencilWeights":
        """Return room for the gradient at `count` nodes in R^n."""
        return cls.for_operator(count, 0, False)._replace(gradients=np.empty((count, n, k)))
