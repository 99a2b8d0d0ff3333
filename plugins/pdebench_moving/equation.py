"""The terms of a moving problem on the moving nodes: coefficients, forcing and reaction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdebench import Case, Expression, InputError, Jet, SolverError, Trial, format_point
from pdebench_moving.motion import Motion

_ROUND_OFF = 1e-12  # of its largest term; a derived forcing below this is 0


@dataclass(frozen=True)
class _Coefficients:
    """The coefficients of a + L, which the species with equal formulas share."""

    a: Expression
    kappa: Expression
    kappa_gradient: Expression

    def fields(self, points: np.ndarray, motion: Motion, step: int) -> dict[str, Any]:
        """Return the fields of `Case` that hold them."""
        kappa, drift = self.kappa(points), self.kappa_gradient(points)
        if (bad := kappa <= 0).any():
            raise InputError(f"kappa is not positive at {format_point(points[bad.argmax()])}")
        if drift.any():
            jet = motion.jet(step)
            drift = (jet.jacobian @ (jet.inverse @ drift[:, :, None]))[:, :, 0]
        diffusion = 2 * kappa[:, None, None] * np.eye(points.shape[1])
        return {"a": self.a(points), "kappa": kappa, "drift": drift, "diffusion": diffusion}


class MovingEquation:
    """A moving problem on the nodes of a trial. Values of the S species are (S, N) arrays.

    `terms` has each term's formulas, as a list by species, or None if the term is not given.
    """

    def __init__(
        self,
        motion: Motion,
        trial: Trial,
        time_names: Sequence[str],
        species: Sequence[str],
        terms: Mapping[str, Any],
    ) -> None:
        self.motion, self._trial, self._terms, self._species = motion, trial, terms, species
        n = trial.points.shape[1]

        def parsed(name: str, label: str, *more: str) -> Expression | None:
            formulas = terms[name]
            return None if formulas is None else Expression(formulas, n, [time_names, *more], label)

        self._exact = parsed("exact", "the exact solution")
        self._forcing = parsed("forcing", "the forcing")
        self._reaction = parsed("reaction", "the reaction", *species)
        pairs = [*zip(terms["a"], terms["kappa"], strict=True)]
        distinct = [*dict.fromkeys(pairs)]
        #: For each species, which of a step's `cases` is its own.
        self.case_numbers = [distinct.index(pair) for pair in pairs]
        self._coefficients = []
        for a, kappa in distinct:
            diffusion = Expression(kappa, n, label="kappa")
            own = _Coefficients(Expression(a, n, label="a"), diffusion, diffusion.gradient())
            self._coefficients.append(own)

    @property
    def has_reaction(self) -> bool:
        return self._reaction is not None

    @cached_property
    def initial(self) -> np.ndarray:
        if self._terms["initial"] is None:
            return self.exact(0)
        return self._trial.evaluate(self._terms["initial"], time=0.0).T

    def exact(self, step: int) -> np.ndarray:
        assert self._exact is not None
        return self._exact(self.motion.points(step), self.motion.times[step]).T

    def cases(self, step: int) -> list[Case]:
        """Return the step's case, with f = 0, for each distinct pair of coefficients."""
        moved, points = self.motion.case(step), self.motion.points(step)
        return [replace(moved, **c.fields(points, self.motion, step)) for c in self._coefficients]

    def reaction(self, points: np.ndarray, step: int, u: np.ndarray) -> np.ndarray:
        """Return r(u) at the step, whose `points` these are."""
        if self._reaction is None:
            return np.zeros_like(u)
        try:
            return self._reaction(points, self.motion.times[step], *u).T
        except InputError as error:
            raise SolverError(f"at time {self.motion.times[step]:g}, {error}") from None

    def forcing(self, step: int) -> np.ndarray:
        """Return f: as given, or the one that makes `exact` the solution, or else 0."""
        if self._forcing is not None:
            return self._forcing(self.motion.points(step), self.motion.times[step]).T
        if self._exact is None:
            return np.zeros((len(self._species), len(self._trial.points)))
        jet = self.motion.jet(step)
        terms = self._exact_terms(step, jet)
        total = terms.sum(axis=0)
        is_zero = np.abs(total).max(axis=1) <= _ROUND_OFF * np.abs(terms).max(axis=(0, 2))
        return np.where(is_zero[:, None], 0.0, total)

    @cached_property
    def _exact_derivatives(self) -> tuple[Expression, Expression, Expression]:
        assert self._exact is not None
        gradient = self._exact.gradient()
        return self._exact.derivative("time"), gradient, gradient.gradient()

    def _exact_terms(self, step: int, jet: Jet) -> np.ndarray:
        """Return (4, S, N): Du/Dt, u div v, -(a + L) u and -r(u), for the exact solution u."""
        motion, u = self.motion, self.exact(step)
        points = motion.points(step)
        rate, gradient, hessian = (d(points, motion.times[step]) for d in self._exact_derivatives)
        material = rate.T + np.einsum("nsa,na->sn", gradient, motion.velocities(step))
        applied = np.empty_like(u)
        for species, number in enumerate(self.case_numbers):
            own = self._coefficients[number].fields(points, motion, step)
            first, second = jet.ambient_coefficients(own["drift"], own["diffusion"])
            applied[species] = own["a"] * u[species] + (first * gradient[:, species]).sum(axis=1)
            applied[species] += (second * hessian[:, species]).sum(axis=(1, 2))
        dilution = u * motion.expansion(step, jet)
        return np.array([material, dilution, -applied, -self.reaction(points, step, u)])
