"""The time-dependent problem."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from pdebench.drivers.driver import Driver
from pdebench.formulas import Formula
from pdebench.kinds.steady.problem import Problem
from pdebench.measures.measure import Measure
from pdebench.measures.norms import NORMS
from pdebench.measures.standard import GRADIENT, OF_OPERATOR, deferred
from pdebench.problem.study_tables import BY_SPECIES, NUMBER
from pdebench.support.errors import InputError, unknown

if TYPE_CHECKING:
    from pdebench.sampling.sample import MethodInput

TOLERANCE = 1e-6  # keeps the error in time below that in space; a smaller one takes more steps
#: The terms that may be a dictionary by species.
_SPECIES_TERMS: tuple[str, ...] = (
    "initial",
    "exact",
    "forcing",
    "reaction",
    "kappa",
    "drift",
    "b",
    "c",
    "a",
)
_SPECIES_TERMS += ("fiber", "kappa_along", "capacity")
_MASS_DRIFT = deferred("pdebench.kinds.evolution.conservation", "mass_drift", "mass drift")


@dataclass(frozen=True)
class Evolution(Problem):
    """A time-dependent problem, which is scored at its final time.

    The equation, for 0 < t <= until, is ::

        capacity du/dt = (a + L) u + reaction(u) + forcing.

    L and the fields that are not listed here are those of `Problem`, except that `rhs` and `guess`
    do not apply. The exact solution, the forcing, the reaction and the boundary data may use
    ``time``, which is also ``t`` where no coordinate or field has that name.

    For a system of several species, make `initial` or `exact` a dictionary by the species' names.
    The other terms, and the boundary conditions' values, may then be such dictionaries too.

    Parameters
    ----------
    until : float
        The final time. It is required.
    initial : formula or dict, optional
        The values at time 0. Give these or `exact`.
    forcing : formula or dict, optional
        The source term; by default derived from `exact`, or else 0.
    tolerance : float, default 1e-6
        A bound on each time step's estimated error, relative to the species' largest magnitude. It
        may be from 1e-12 to 0.1.
    capacity : formula or dict, optional
        The positive factor of du/dt; 1 by default.
    exact : formula or dict, optional
        The solution. Unless they are given, the initial values, the forcing and the boundary data
        are derived from it.
    reference : str or callable, optional
        As for `Problem`, for the values at the final time.

    Raises
    ------
    InputError
        If the fields contradict each other, or `until` or `tolerance` is out of range.

    Examples
    --------
    >>> from pdebench import Evolution, Sphere
    >>> heat = Evolution("heat", Sphere(), exact="exp(-2*t)*z", until=0.5)
    >>> pair = Evolution(
    ...     "pair", Sphere(), initial={"u": "z", "v": 1}, reaction={"u": "u*v", "v": "-u"}, until=1
    ... )
    >>> pair.species["v"].reaction
    '-u'
    """

    kind: ClassVar[str] = "evolution"
    measures: ClassVar[Sequence[Measure]] = (*NORMS, *GRADIENT, _MASS_DRIFT, *OF_OPERATOR)
    _is_steady: ClassVar[bool] = False
    study_keys: ClassVar[Mapping[str, object]] = {
        **dict.fromkeys(["until", "tolerance"], NUMBER),
        **dict.fromkeys(["initial", "exact", "forcing", "reaction", "a", "kappa"], BY_SPECIES),
        **dict.fromkeys(["dirichlet", "neumann", "kappa_along", "capacity"], BY_SPECIES),
    }
    _telling_keys: ClassVar[frozenset[str]] = frozenset({"until", "initial"})
    _symbols: ClassVar[Mapping[str, str]] = {
        "forcing": "f",
        "initial": "u(0)",
        "until": "T",
        "capacity": "C",
    }
    _adjective: ClassVar[str] = "time-dependent"
    glossary: ClassVar[Mapping[str, str]] = {
        "evolution": "The error is that at the final time. All methods share one integrator."
    }

    _: KW_ONLY
    until: float | None = None
    initial: Formula = None
    forcing: Formula = None
    tolerance: float = TOLERANCE
    capacity: Formula = None

    def faults(self) -> Iterator[str]:
        yield from self._unused("guess")
        if self.rhs is not None:
            yield "an Evolution has a forcing in place of rhs"
        if self.exact is None and self.initial is None:
            yield "give an exact solution or initial values"
        if not _is_between(self.until, 0, math.inf):
            yield f"until must be a positive time, not {self.until}"
        if not _is_between(self.tolerance, 0.999e-12, 0.1001):
            yield f"tolerance must be from 1e-12 to 0.1, not {self.tolerance}"

    @property
    def species(self) -> Mapping[str, Problem]:
        """The problem of each species, with only that species' terms, by its name in formulas.

        Raises
        ------
        InputError
            If a name is reserved, or a term names a species that does not exist.
        """
        start = self.exact if self.initial is None else self.initial
        names = list(start) if isinstance(start, Mapping) else ["u"]
        if not names:
            raise InputError("give the initial values of at least one species")
        for name in names:
            if not (isinstance(name, str) and name.isidentifier()) or name in ("time", "t", *"xyz"):
                raise InputError(f"a species cannot be called {name!r}")
        if len(names) > 1 and self.exact is not None and set(_keys(self.exact)) != set(names):
            raise InputError(f"give an exact solution for each of {', '.join(names)}, or for none")

        def pick(value: Formula, name: str, default: Formula = None) -> Formula:
            for key in _keys(value):
                if key not in names:
                    raise unknown("species", key, names)
            return value.get(name, default) if isinstance(value, Mapping) else value

        def problem_of(name: str) -> Problem:
            terms = {
                k: pick(getattr(self, k), name, 0 if k == "a" else None) for k in _SPECIES_TERMS
            }
            is_immobile = isinstance(self.kappa, Mapping) and str(terms["kappa"]) in ("0", "0.0")
            if is_immobile and not isinstance(self.kappa_along, Mapping):
                terms["kappa_along"] = None  # one for all species is for those that diffuse
            if terms["kappa_along"] is None:
                terms["fiber"] = None
            conditions = [replace(c, value=pick(c.value, name)) for c in self.conditions]
            return replace(self, boundary=conditions, **terms)  # type: ignore[arg-type]

        return {name: problem_of(name) for name in names}

    def equation(self, operator: str) -> str:
        is_forced = self.exact is not None or str(self.forcing) not in ("None", "0")
        rate = "∂u/∂t" if self.capacity is None else "C ∂u/∂t"
        return f"{rate} = {operator}{' + f' if is_forced else ''} up to time T"

    @property
    def _final_time(self) -> float:
        return float(self.until or 0)

    def keeps_reference(self, field: str) -> bool:
        has_formula = self.exact is not None
        if field in ("a", "kappa", "reaction", "capacity"):
            return has_formula and self.forcing is None
        return field in ("noise", "tolerance") or (has_formula and field == "until")

    def _driver(self, inputs: MethodInput) -> Driver:
        from pdebench.kinds.evolution.driver import EvolutionDriver

        conditions = [problem.conditions for problem in self.species.values()]
        return EvolutionDriver.of(inputs, conditions, self._final_time, self.tolerance)

    def _portrait(self, fields: np.ndarray) -> tuple[np.ndarray, str]:
        return fields[:, 0], "The solution at the end"


def _keys(value: object) -> list[str]:
    return list(value) if isinstance(value, Mapping) else []


def _is_between(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high
