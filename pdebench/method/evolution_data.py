"""What a method with its own time stepping is given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pdebench.method.case import Case
from pdebench.method.functions import checked_points
from pdebench.support.errors import Unsupported

_OfValues = Callable[[float, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class EvolutionData:
    """The data of a time-dependent problem at N points, as `Method.solve_evolution` gets them.

    For each of S species, which is usually one, the equation is ::

        du/dt = (a + L) u + reaction(t, u) + forcing(t),    0 < t <= until

    A case's `capacity`, if it has one, multiplies du/dt; see `Method.takes_capacity`.

    pdebench makes it. Evaluating the forcing and the boundary data is not timed.

    Attributes
    ----------
    species : sequence of S str
        The names of the unknown functions.
    cases : sequence of S Case
        Each species' a, L and kind of boundary condition. Their ``rhs`` is 0.
    initial : (S, N) ndarray
        The values at time 0.
    times : (F,) ndarray
        The increasing times after 0 at which u is wanted. In a benchmark there is only `until`.
    tolerance : float
        The relative error that the shared time stepping allows in a step. It is only a guide.
    forcing : callable
        Takes the time, and returns (S, N).
    boundary_data : callable
        Takes the time, and returns for each species the values that replace ``boundary.data``.
        On a mesh, those that replace ``mesh.conditions.data`` follow them.
    reaction : callable or None
        Takes the time and the (S, N) values, and returns (S, N). None if there is no reaction.
    reaction_jacobian : callable or None
        Takes the same, and returns (S, S, N): the derivative of reaction i by species j.
    """

    species: Sequence[str]
    cases: Sequence[Case]
    initial: np.ndarray
    times: np.ndarray
    tolerance: float
    forcing: Callable[[float], np.ndarray]
    boundary_data: Callable[[float], Sequence[np.ndarray]]
    reaction: _OfValues | None
    reaction_jacobian: _OfValues | None
    _at: Callable[[np.ndarray], EvolutionData] | None = field(default=None, repr=False)

    @property
    def until(self) -> float:
        """The final time, which is the last of `times`."""
        return float(self.times[-1])

    def at(self, points: ArrayLike) -> EvolutionData:
        """Return the same data at other points. It takes the need "functions", and is untimed.

        Parameters
        ----------
        points : (M, n) array_like
            As for `Case.at`; for example ``case.sample(count, seed).points``.

        Returns
        -------
        EvolutionData
            The data at those points, with `cases` as from `Case.at`.

        Raises
        ------
        InputError
            If a point is far from the manifold.
        Unsupported
            If the method does not need "functions".
        """
        from pdebench.support.meter import paused

        if self._at is None:
            raise Unsupported('evolution.at is for a method with needs = ("functions",)')
        with paused():
            return self._at(checked_points(points, self.cases[0].points.shape[1]))
