"""The method: which network is drawn, what it declines, and when it warns."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import pdebench
from pdebench import Case, EvolutionData, Method, Solution, Unsupported
from pdebench_random_features.citations import RANDOM_FEATURES

if TYPE_CHECKING:  # the functions import these, so that listing the methods loads no SciPy
    from pdebench_random_features.collocation import Fit
    from pdebench_random_features.network import Network

_NODES_PER_FEATURE = 4  # so that the work grows with the size asked for, as other methods' does
_LEAST_OVERSAMPLING = 2  # nodes for each feature, where they are the collocation points
_FEWEST_FEATURES = 150  # fewer resolve nothing on a surface, and these take milliseconds
_MOST_FEATURES = 1200  # the time grows as the cube of this, and is then a second or two
_FEATURES_PER_MODE = 6  # at least; with fewer, the second fit's subspace would not fit
_CHECK_SHARE = 0.7  # of the features and steps, in the second fit; more costs more and sees less
_DOUBTFUL_DIFFERENCE = 0.01  # from the second fit; less would warn of results with three digits
_DOUBTFUL_RESIDUAL = 0.05  # less would warn of a rough f, whose solution is far more accurate


@dataclass(frozen=True)
class RandomFeatures(Method):
    """A shallow network with fixed random weights, fitted by least-squares collocation.

    The solution is a sum of K features cos(w . x + b) of the ambient coordinates. Only their
    coefficients are fitted, to the equation and the boundary condition at random points.

    Parameters
    ----------
    features : int, optional
        K; by default a quarter of the number of nodes, from 150 to 1200.
    scale : float, default 0.12
        The standard deviation of the weights, over the highest wavenumber that K modes resolve.
    oversampling : float, default 4.0
        The number of inner collocation points for each feature; at least 1.
    steps : int, default 24
        The number of time steps in a time-dependent problem.
    """

    name = "random-features"
    citation = RANDOM_FEATURES
    needs = ("functions",)
    is_random = True
    takes_capacity = True

    features: int | None = None
    scale: float = 0.12
    oversampling: float = 4.0
    steps: int = 24

    def __post_init__(self) -> None:
        self.require_positive("features", "scale", "oversampling", "steps")
        if self.oversampling < 1:
            raise ValueError(f"oversampling must be at least 1, not {self.oversampling}")
        if self.features is not None and self.features < 20:
            raise ValueError(f"features must be at least 20, not {self.features}")

    def solve(self, case: Case) -> Solution:
        from pdebench_random_features.collocation import fit_steady

        rng, count = np.random.default_rng(case.seed), self._feature_count(case)

        def fitted(share: float) -> Fit:
            return fit_steady(*self._drawn(case, share * count, rng))

        is_free = not (case.a.any() or case.boundary.alpha.any())
        return _checked_solution(case, fitted, is_free)

    def solve_eigen(self, case: Case, count: int) -> tuple[np.ndarray, Solution]:
        from pdebench_random_features.collocation import capacity, slowest_rate
        from pdebench_random_features.spectrum import lowest_pairs

        if (case.drift if case.advection is None else case.advection).any():
            raise Unsupported("under a drift, its eigensolver could miss complex eigenvalues")
        if (case.boundary.alpha < 0).any():
            raise Unsupported("with a negative Robin coefficient, it has no bound on the spectrum")
        rng = np.random.default_rng(case.seed)
        size = self._feature_count(case, _FEATURES_PER_MODE * count)
        eigenvalues, fit = lowest_pairs(*self._drawn(case, size, rng), count, rng)
        others = lowest_pairs(*self._drawn(case, _CHECK_SHARE * size, rng), count, rng)[0]
        rate = slowest_rate(case) / capacity(case).mean()
        gaps = np.abs(np.sort(eigenvalues.real) - np.sort(others.real))
        _warn_if_doubtful(fit, gaps.max() / (np.abs(eigenvalues).max() + rate))
        return eigenvalues, _solution(fit, fit.values(case.points))

    def solve_evolution(self, case: Case, evolution: EvolutionData) -> Solution:
        from pdebench_random_features.stepping import integrate

        if evolution.reaction or len(evolution.species) > 1:
            raise Unsupported("its time stepping takes one species, and no reaction")
        rng, count = np.random.default_rng(case.seed), self._feature_count(case)

        def fitted(share: float) -> Fit:
            network, sample = self._drawn(case, share * count, rng)
            return integrate(network, evolution.at(sample.points), max(int(share * self.steps), 1))

        return _checked_solution(case, fitted, is_free=False)

    def _feature_count(self, case: Case, least: int = 0) -> int:
        """Return `features`, or else the default for the case, which is `least` or more."""
        usual = np.clip(len(case) // _NODES_PER_FEATURE, _FEWEST_FEATURES, _MOST_FEATURES)
        return self.features or max(int(usual), least)

    def _drawn(self, case: Case, count: float, rng: np.random.Generator) -> tuple[Network, Case]:
        """Return a network of about `count` features, and its collocation points."""
        from pdebench_random_features.network import Network

        if case.crease_conormals is not None:
            raise Unsupported("its features are smooth, and cannot follow u across a crease")
        try:
            sample = case.sample(round(self.oversampling * count), rng)
        except Unsupported:  # a driver has made this case, and it is known only at its nodes
            sample, count = case, min(count, len(case) / _LEAST_OVERSAMPLING)
        return Network.random(sample, round(count), self.scale, rng), sample


def _checked_solution(case: Case, fitted: Callable[[float], Fit], is_free: bool) -> Solution:
    """Return ``fitted(1)`` at the nodes, compared with the fit by a share of its features.

    If u `is_free` up to a constant on each component, those constants are not compared.
    """
    fit = fitted(1)
    values = fit.values(case.points)
    if is_free:
        values -= values.mean()
    both = np.array([values, fitted(_CHECK_SHARE).values(case.points)])
    if is_free:
        labels = pdebench.components(case.points)
        both -= [(np.bincount(labels, u) / np.bincount(labels))[labels] for u in both]
    _warn_if_doubtful(fit, np.abs(both[0] - both[1]).max() / (np.abs(both).max() or 1))
    return _solution(fit, values, partial(fit.network.gradient, case, fit.coefficients))


def _warn_if_doubtful(fit: Fit, difference: float) -> None:
    """Warn of a large relative `difference` from the second fit, or else of a large residual."""
    if not difference <= _DOUBTFUL_DIFFERENCE:
        reason = f"a second, smaller network differs by {difference:.1%}"
    elif not fit.residual <= _DOUBTFUL_RESIDUAL:
        reason = (
            f"the fit leaves a residual of {fit.residual:.1%}, as it does where u is not smooth"
        )
    else:
        return
    warnings.warn(f"{reason}, so the result may be far off", stacklevel=2)


def _solution(fit: Fit, values: np.ndarray, gradient: Callable | None = None) -> Solution:
    network = fit.network
    chosen = {"features": len(network), "frequency": network.frequency, "residual": fit.residual}
    return Solution(values, dofs=len(network), chosen=chosen, gradient=gradient)
