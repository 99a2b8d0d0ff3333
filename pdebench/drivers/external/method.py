"""Methods that are not Python: they get a case as variables, and give an `ExternalAnswer`."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pdebench.drivers.driver import Driver
from pdebench.method.case import Case
from pdebench.method.contract import Method, Operator
from pdebench.method.variables import variables_of

if TYPE_CHECKING:
    from pdebench.drivers.external.answer import ExternalAnswer
    from pdebench.geometry.closest_points.band import ClosestPointBand


@dataclass(frozen=True)
class ExternalMethod(Method):
    """The base of the methods whose answers come from outside Python.

    The members start with an underscore, because a subclass's fields are the program's parameters,
    and those may have any other name.
    """

    _is_program = True

    def _reply(self, case: Case, driver: Driver) -> ExternalAnswer:
        """Return the program's answer for `case`."""
        variables, band = case_variables(case, driver, self.needs)
        answer = self._answer(variables, driver)
        if band is None:
            return answer
        return answer.from_band(band.interpolation(case.points), band.extension)

    def _answer(self, variables: dict[str, Any], driver: Driver) -> ExternalAnswer:
        """Return what the program wrote, given the variables of a case."""
        raise NotImplementedError

    @classmethod
    def _code(cls, anywhere: bool) -> list[bytes | str]:
        """Return the texts and file contents that the results depend on, for hashing.

        With `anywhere`, what may differ between machines, such as the interpreter, is left out.
        """
        return []

    def _output(self) -> str:
        """Return what the program printed, if the worker could not capture that itself."""
        return ""

    def discretize(self, case: Case) -> Operator:
        return self._reply(case, Driver()).operator(case)


def case_variables(
    case: Case, driver: Driver, needs: Sequence[str]
) -> tuple[dict[str, Any], ClosestPointBand | None]:
    """Return the variables that describe `case` and its kind to a program, and the band if needed.

    Initial values and reactions are not among them: the drivers apply those.
    """
    variables: dict[str, Any] = variables_of(case)
    band = None
    if "band" in needs:
        from pdebench.drivers.external.band import band_variables, program_band

        band = program_band(case)
        variables |= band_variables(case, band)
    return {**variables, **driver.variables(case)}, band


def hash_variables(variables: dict[str, object]) -> str:
    """Return a hash of a case's variables, led by a letter so that it is not read as a number."""
    digest = hashlib.sha256()
    for value in variables.values():
        digest.update(value.tobytes() if hasattr(value, "tobytes") else repr(value).encode())
    return f"c{digest.hexdigest()[:15]}"
