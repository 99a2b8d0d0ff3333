"""An external method as an ordinary `Method`, for the length of one run."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pdebench.drivers.driver import Driver
from pdebench.drivers.external.answer import ExternalAnswer
from pdebench.drivers.external.method import ExternalMethod
from pdebench.method.case import Case
from pdebench.method.contract import Method, Operator, Solution
from pdebench.method.discrete import DiscreteSystem
from pdebench.method.forward import ForwardOperator
from pdebench.support.errors import SolverError, Unsupported
from pdebench.support.meter import paused


@dataclass(frozen=True)
class ExternalAdapter(Method):
    """Gives the drivers an external method's answers, and asks only once for each case.

    Species whose coefficients differ have a case each, so one run may need several answers.
    """

    name = "the program"
    external: ExternalMethod
    driver: Driver
    answers: dict[Case, ExternalAnswer] = field(default_factory=dict)

    def answer(self, case: Case) -> ExternalAnswer:
        if case not in self.answers:
            with paused():
                self.answers[case] = self.external._reply(case, self.driver)
        return self.answers[case]

    def discretize(self, case: Case) -> Operator:
        with paused():
            return self.answer(case).operator(case)

    def solve(self, case: Case) -> np.ndarray | Solution:
        answer = self.answer(case)
        if "u" in answer:
            values, gradient = answer.values(case), answer.gradient(case)
            with paused():
                operator = self._forward_operator(answer, case)
            return Solution(values, operator, answer.dofs, gradient=gradient)
        if "A" not in answer:
            raise SolverError("the answer has only eigenvalues, and the problem is steady")
        solution = self.discretize(case).solve(case)
        return solution if solution.gradient else replace(solution, gradient=answer.gradient(case))

    @staticmethod
    def _forward_operator(answer: ExternalAnswer, case: Case) -> ForwardOperator | None:
        """Return the operator of an answer that has matrices beside u, unless they are unusable."""
        with suppress(SolverError, Unsupported), warnings.catch_warnings(action="ignore"):
            return ForwardOperator.of(DiscreteSystem.of(answer.operator(case), case), case)
        return None

    def timing(self, driver_seconds: float) -> Mapping[str, object]:
        """Return a record's entries on time, given the seconds that the driver took.

        `seconds` is the time that the program reported. Failing that, it is the program's wall time
        plus the driver's, and None if pdebench did not start the program.
        """
        reported = [answer.seconds for answer in self.answers.values()]
        walls = [answer.wall for answer in self.answers.values()]
        facts = {"seconds": None, "peak_mb": None, "driver_seconds": driver_seconds}
        if None not in reported:
            return facts | {"seconds": sum(filter(None, reported), 0.0), "timing": "self-reported"}
        if None not in walls:
            return facts | {
                "seconds": sum(filter(None, walls), driver_seconds),
                "timing": "with start-up",
            }
        return facts
