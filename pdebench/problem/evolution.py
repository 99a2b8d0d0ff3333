"""The time-dependent problem."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, ClassVar

from pdebench.formulas import Formula
from pdebench.problem.steady import Problem
from pdebench.support.errors import InputError, unknown

TOLERANCE = 1e-6
#: The terms that may be a dictionary by species, and what a species that is left out gets.
_BY_SPECIES = {
    **dict.fromkeys(["initial", "exact", "forcing", "reaction", "kappa", "drift", "b", "c"]),
    "a": 0,
}


@dataclass(frozen=True)
class Evolution(Problem):
    """du/dt = (a + L) u + reaction(u) + forcing, from time 0 to `until`, where it is scored.

    Given `exact`, the initial values, the forcing and the boundary data are derived from it.
    Otherwise give `initial`, and optionally a `reference` for the final values. The exact
    solution, the forcing, the reaction and the boundary data may use `time`, which is also `t`
    where no coordinate or field has that name.

    For several species, `initial` or `exact` is a dictionary by name, and any other term and any
    boundary condition's value may be one.

    `tolerance` bounds each step's estimated error, relative to the species' largest magnitude.
    """

    kind: ClassVar[str] = "evolution"

    _: KW_ONLY
    until: float | None = None
    initial: Formula = None
    forcing: Formula = None
    tolerance: float = TOLERANCE

    def _faults(self) -> dict[str, bool]:
        return {
            **self._unused("guess"),
            "an Evolution has a forcing in place of rhs": self.rhs is not None,
            "give an exact solution or initial values": self.exact is None and self.initial is None,
            f"until must be a positive time, not {self.until}": not _within(
                self.until, 0, math.inf
            ),
            f"tolerance must be from 1e-12 to 0.1, not {self.tolerance}": not _within(
                self.tolerance, 0.999e-12, 0.1001
            ),
        }

    @property
    def species(self) -> Mapping[str, Problem]:
        start = self.exact if self.initial is None else self.initial
        names = list(start) if isinstance(start, Mapping) else ["u"]
        if not names:
            raise InputError("give the initial values of at least one species")
        for name in names:
            if not (isinstance(name, str) and name.isidentifier()) or name in ("time", "t", *"xyz"):
                raise InputError(f"a species cannot be called {name!r}")
        if len(names) > 1 and self.exact is not None and set(_keys(self.exact)) != set(names):
            raise InputError(f"give an exact solution for each of {', '.join(names)}, or for none")

        def pick(value: Any, name: str, default: Any = None) -> Any:
            for key in _keys(value):
                if key not in names:
                    raise unknown("species", key, names)
            return value.get(name, default) if isinstance(value, Mapping) else value

        def alone(name: str) -> Problem:
            terms = {k: pick(getattr(self, k), name, default) for k, default in _BY_SPECIES.items()}
            conditions = [replace(c, value=pick(c.value, name)) for c in self.conditions]
            return replace(self, boundary=conditions, **terms)

        return {name: alone(name) for name in names}


def _keys(value: Any) -> list[str]:
    return list(value) if isinstance(value, Mapping) else []


def _within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high
