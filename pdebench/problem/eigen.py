"""The eigenvalue problem."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, ClassVar

from pdebench.formulas import Formula
from pdebench.problem.steady import Problem

DEFAULT_MODES = 20


@dataclass(frozen=True)
class EigenProblem(Problem):
    """-(a + L) u = lambda u, with the coefficients of `Problem` and homogeneous conditions.

    `eigenvalues` are the lowest ones, each as often as it occurs, or a function that returns
    them. `accuracy` bounds their relative error. Without them, `reference` may name a method.

    `eigenfunctions` has a formula for each eigenvalue, or is a function from (N, n) points to an
    (N, m) array. Any basis of each eigenspace will do.

    `modes` is how many are computed and scored: by default all that are given, or else 20.
    """

    kind: ClassVar[str] = "eigen"

    _: KW_ONLY
    eigenvalues: Sequence[Formula] | Callable[[], Any] | None = None
    eigenfunctions: Sequence[Formula] | Callable[[Any], Any] | None = None
    modes: int | None = None

    def _faults(self) -> dict[str, bool]:
        return {
            **self._unused("exact", "rhs", "reaction", "guess"),
            "modes must be a whole number from 1": self.modes is not None
            and not (isinstance(self.modes, Integral) and self.modes >= 1),
            "give eigenvalues or a reference method, not both": self.is_solved
            and self.reference is not None,
            "its reference must name a method": callable(self.reference),
            "eigenfunctions need their eigenvalues": self.eigenfunctions is not None
            and not self.is_solved,
        }

    @property
    def is_solved(self) -> bool:
        return self.eigenvalues is not None
