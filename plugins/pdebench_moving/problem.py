"""The kind of problem. It imports SciPy and SymPy only when it solves, so that listing is quick."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pdebench import (
    BaseProblem,
    Case,
    InputError,
    Neumann,
    Problem,
    Result,
    SolverError,
    Sphere,
    Trial,
)
from pdebench_moving.measures import MEASURES, PROFILES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pdebench_moving.equation import MovingEquation

HIGHEST_ORDER = 5  # the formula of order 6 is unstable on the complex spectra of some stencils
#: The terms that may be a dictionary by species, each with its value for a species left out.
_DEFAULTS = {"initial": 0, "exact": 0, "forcing": 0, "reaction": 0, "a": 0, "kappa": 1}
_FORMULA = (str, int, float)
#: What may make a formula jump or bend, where differentiating it would miss a delta.
_JUMP, _KINK = r"[<>=]|\b(sign|floor|heaviside|piecewise)\b", r"\b(abs|min|max)\b"


@dataclass(frozen=True, kw_only=True)
class MovingProblem(BaseProblem):
    """Diffusion and reactions on a closed curve or surface whose motion is prescribed.

    With the velocity v of the motion, and D/Dt the derivative along it, the equation is ::

        Du/Dt + u div v = div(kappa grad u) + a u + reaction(u) + forcing,    0 < t <= until.

    The nodes follow the motion, and the error is the largest over all steps. In `motion`, x, y and
    z are a point's place at time 0. In every other formula they are its present place. All but `a`
    and `kappa` may use ``time``, which is also ``t`` where no coordinate of a chart has that name.

    For several species, make `initial` or `exact` a dictionary by their names. `forcing`,
    `reaction`, `a` and `kappa` may then be such dictionaries too. The fields that are not listed
    here are those of `Problem`, without `rhs`, `guess`, `drift`, `b`, `c`, `fiber` and
    `boundary`.

    Parameters
    ----------
    motion : sequence of n formulas
        The place at `time` of the point that began at x, y, z. It is required.
    until : float
        The final time. It is required.
    initial : formula or dict, optional
        The values at time 0. Give these or `exact`.
    exact : formula or dict, optional
        The solution. Unless they are given, the initial values and the forcing are derived from it.
    forcing : formula or dict, optional
        The source term, which is used as it is; by default derived from `exact`, or else 0.
    reference : str or callable, optional
        The method to compare with; or a function of the (N, n) points at time 0 and of F times,
        which returns the solution as (N, F), or as (N, F, S) for several species.
    steps : int, default 60
        The number of equal time steps. It must be even, and at least twice the `order`.
    order : int, default 5
        The order of the backward differentiation formula, from 1 to 5.
    conservative : bool, default True
        Whether elements on the moving mesh are stepped in Dziuk and Elliott's form, which keeps the
        integral of u. Otherwise they are stepped as every other method is.
    accuracy : float, default 0.0
        A bound on the errors of the reference and of the time steps. If it is 0, each record gets
        an estimate of the latter, `stepping_error`.

    Raises
    ------
    InputError
        If the fields contradict each other, or one is out of range.

    Examples
    --------
    >>> import pdebench
    >>> from pdebench_moving import MovingProblem
    >>> ring = MovingProblem(
    ...     "ring", pdebench.Sphere(1), motion=["(1 + t)*x", "y"], exact="exp(-t)*x*y", until=1
    ... )
    >>> (record,) = pdebench.run(methods=["gmls"], problems=[ring], sizes=[100], report=False)
    >>> record["stepping_error"] < record["error_max"] < 1e-4
    True
    """

    kind = "moving"
    measures = (*BaseProblem.measures, *MEASURES)
    profiles = PROFILES
    withholds = ("surface",)  # its level set at a later time would take the motion's inverse
    study_keys: ClassVar[Mapping[str, object]] = {
        **dict.fromkeys(_DEFAULTS, (*_FORMULA, dict)),
        **{"motion": [_FORMULA], "until": (int, float), "conservative": bool},
        **dict.fromkeys(["steps", "order"], int),
    }
    glossary: ClassVar[Mapping[str, str]] = {
        "moving": "The nodes follow the motion, and the error is the largest over all time steps. "
        "Unless a program has its own, all methods share one time stepping."
    }

    motion: Sequence[Any]
    until: float
    initial: Any = None
    forcing: Any = None
    reference: str | Callable[..., np.ndarray] | None = None
    steps: int = 60
    order: int = HIGHEST_ORDER
    conservative: bool = True

    def faults(self) -> Iterator[str]:
        for name in ("rhs", "guess", "drift", "b", "c", "fiber"):
            if getattr(self, name) is not None:
                yield f"a moving problem has no {name}" + "; give a forcing" * (name == "rhs")
        if self.conditions not in ((Neumann(),), (Neumann(0),)):  # the latter is a file's default
            yield "a moving curve or surface is closed, and takes no boundary condition"
        if self.manifold.has_creases:
            yield "a moving surface must be smooth, and this one has creases"
        if isinstance(self.motion, str) or not isinstance(self.motion, Sequence):
            yield "the motion is a list, with a formula for each coordinate"
        if not (isinstance(self.until, Real) and 0 < self.until < math.inf):
            yield f"until must be a positive time, not {self.until}"
        if not (isinstance(self.order, Integral) and 1 <= self.order <= HIGHEST_ORDER):
            yield f"order must be from 1 to {HIGHEST_ORDER}, not {self.order}"
        if not isinstance(self.steps, Integral) or self.steps % 2 or self.steps < 2 * self.order:
            yield f"steps must be even and at least {2 * self.order}, not {self.steps}"
        if self.exact is None and self.initial is None:
            yield "give an exact solution or initial values"
        if not self.manifold.smooth and self.exact is not None and self.forcing is None:
            yield "on a mesh or cloud, the forcing cannot be derived from `exact`: give `forcing`"
        if self.forcing is None and re.search(f"{_JUMP}|{_KINK}", str(self.exact).lower()):
            yield "the forcing is derived only from a smooth `exact`: give `forcing`"
        if re.search(_JUMP, str(self.kappa).lower()):
            yield "on a moving surface, kappa must not jump"
        yield from self._faults_of_species()

    def _faults_of_species(self) -> Iterator[str]:
        if not (names := self._names):
            yield "give the initial values of at least one species"
        for name in names:
            is_taken = str(name).rstrip("0123456789") == "x" or name in ("time", "t", "y", "z")
            if is_taken or not str(name).isidentifier():
                yield f"a species cannot be called {name!r}"
        for term in _DEFAULTS:
            given = getattr(self, term)
            for name in given.keys() - set(names) if isinstance(given, Mapping) else ():
                yield f"{term} names {name!r}, which is not among the species {', '.join(names)}"
        covered = self.exact if isinstance(self.exact, Mapping) else names[:1]
        if self.exact is not None and len(covered) < len(names):
            yield f"give an exact solution for each of {', '.join(names)}, or for none"

    @property
    def _names(self) -> list[str]:
        start = self.exact if self.initial is None else self.initial
        return list(start) if isinstance(start, Mapping) else ["u"]

    def by_species(self, term: str) -> list[Any] | None:
        """List a term's formula for each species.

        Parameters
        ----------
        term : {"initial", "exact", "forcing", "reaction", "a", "kappa"}
            The field.

        Returns
        -------
        list or None
            None if the term is not given, unless it is a coefficient.
        """
        given, default = getattr(self, term), _DEFAULTS[term]
        if isinstance(given, Mapping):
            return [given.get(name, default) for name in self._names]
        if given is None and term not in ("a", "kappa"):
            return None
        return [default if given is None else given] * len(self._names)

    @property
    def species(self) -> Mapping[str, Problem]:
        """The steady problem with f = 0 that methods are given at time 0, for each species."""
        terms = zip(self.by_species("a") or (), self.by_species("kappa") or (), strict=True)
        each = (Problem(self.name, self.manifold, rhs=0, a=a, kappa=kappa) for a, kappa in terms)
        return dict(zip(self._names, each, strict=True))

    @property
    def times(self) -> np.ndarray:
        """The (steps + 1,) times, from 0 to `until`."""
        return self.until * (np.arange(self.steps + 1) / self.steps)

    def equation(self, operator: str) -> str:
        is_forced = self.exact is not None or str(self.forcing) not in ("None", "0")
        return f"Du/Dt + u div v = {operator}{' + f' * is_forced}, for the motion's velocity v"

    def keeps_reference(self, field: str) -> bool:
        if field in ("a", "kappa", "reaction"):
            return self.exact is not None and self.forcing is None
        return field in ("noise", "steps", "order") or (field == "until" and self.exact is not None)

    def _on_nodes(self, trial: Trial, steps: int | None = None) -> MovingEquation:
        """Return the equation on the trial's nodes. `steps` must divide the problem's own."""
        from pdebench_moving.equation import MovingEquation
        from pdebench_moving.motion import Motion

        with trial.untimed():
            names = ["time"] if "t" in getattr(self.manifold, "ranges", ()) else ["time", "t"]
            times = self.times[:: self.steps // (steps or self.steps)]
            motion = Motion(self.motion, names, trial, times)
            terms = {term: self.by_species(term) for term in _DEFAULTS}
            return MovingEquation(motion, trial, names, self._names, terms)

    def drive(self, trial: Trial) -> Mapping[str, Any]:
        """Solve. The values are (N, steps S), with a column for each species after each step."""
        own, shape = trial.answer("u"), (len(trial.case), self.steps * len(self._names))
        if own is None or np.prod(own.shape) == shape[0]:
            return self.march(trial, self.steps)
        if own.shape != shape:
            raise SolverError(f"the answer's u has the shape {own.shape}, not {shape}")
        equation = self._on_nodes(trial)
        with trial.untimed():
            is_forced = any(equation.forcing(step).any() for step in range(self.steps + 1))
        has_growth = any(str(a) not in ("0", "0.0") for a in self.by_species("a") or ())
        conserves = not (is_forced or has_growth or equation.has_reaction)
        details = {"equation": equation, "masses": None, "conserves_mass": conserves}
        return {"values": own, "is_own": True, "chosen": {"form": "own"}, **details}

    def march(self, trial: Trial, steps: int) -> Mapping[str, Any]:
        """Solve by the shared time stepping.

        Parameters
        ----------
        trial : Trial
            The method and its nodes.
        steps : int
            The number of steps, which must divide the problem's own.

        Returns
        -------
        dict
            As from `drive`.
        """
        from pdebench_moving.driver import solve_moving

        equation = self._on_nodes(trial, steps)
        found = solve_moving(equation, trial, self.order, self.conservative)
        return {**found, "equation": equation, "is_own": False}

    def reference_values(self, trial: Trial) -> np.ndarray:
        equation, count = self._on_nodes(trial), len(trial.points)
        if not callable(self.reference):
            return np.concatenate([equation.exact(k) for k in range(1, self.steps + 1)]).T
        values = np.asarray(self.reference(np.array(trial.points), self.times[1:]))
        shape = (count, self.steps, len(self._names))
        if values.shape not in (shape, shape[: 2 if shape[2] == 1 else 3]):
            raise InputError(f"the reference returned the shape {values.shape}, not {shape}")
        return values.reshape(count, -1)

    def cases(self, trial: Trial) -> Iterator[Case]:
        """Yield the case at time 0, and then those of each step."""
        equation = self._on_nodes(trial)
        yield trial.case
        for step in range(1, self.steps + 1):
            yield from equation.cases(step)

    def variables(self, trial: Trial, case: Case) -> Mapping[str, Any]:
        """With the case at time 0, give what a program needs for a time stepping of its own."""
        if case is not trial.case:
            return {}
        equation, steps = self._on_nodes(trial), range(self.steps + 1)
        motion = equation.motion
        return {
            "nonlinear": int(equation.has_reaction),
            "times": self.times,
            "positions": np.stack([motion.measured_points(step) for step in steps], axis=2),
            "velocities": np.stack([motion.velocities(step) for step in steps], axis=2),
            "area_ratios": motion.area_ratios.T,
            "initial": equation.initial.T,
            "forcing": np.concatenate([equation.forcing(step) for step in steps]).T,
        }

    def guesses(self, trial: Trial) -> Iterator[np.ndarray]:
        """Yield the initial values, as the solution at all times."""
        yield np.tile(self._on_nodes(trial).initial.T, self.steps)

    def picture(self, result: Result) -> Figure:
        from pdebench_moving.picture import draw_times

        return draw_times(result)

    @classmethod
    def check_problems(cls) -> Sequence[BaseProblem]:
        """A sphere that is stretched by half, in few steps, since each starts a program once."""
        motion, exact = ["(1 + t)*x", "y", "z"], "exp(-t)*(x*y + z)"
        terms: dict[str, Any] = {"until": 0.5, "steps": 10, "accuracy": 1e-6, "sizes": (300, 1200)}
        return [cls("a stretching sphere", Sphere(), motion=motion, exact=exact, **terms)]
