"""The fields that every kind of problem has, which are all that sampling reads of one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from pdebench.formulas import Formula
from pdebench.manifolds.base import SAMPLINGS, Manifold
from pdebench.method.case import Case
from pdebench.problem.conditions import Condition, Neumann
from pdebench.support.errors import InputError, unknown

ORIGINS = ("published", "adapted", "ours")


@dataclass(frozen=True)
class ProblemTerms:
    """A manifold, the coefficients of a + L on it, the data, and what describes the problem.

    `Problem` documents the fields. `BaseProblem` adds what a kind does with them.
    """

    kind: ClassVar[str] = ""
    withholds: ClassVar[Sequence[str]] = ()
    #: Whether the equation is (a + L) u + reaction(u) = f, so that f follows from `exact`.
    _is_steady: ClassVar[bool] = False

    name: str
    manifold: Manifold
    _: KW_ONLY
    exact: Formula = None
    rhs: Formula = None
    a: Formula = 0
    kappa: Formula = None
    fiber: str | Sequence[Formula] | None = None
    kappa_along: Formula = None
    drift: Sequence[Formula] | None = None
    b: Sequence[Formula] | None = None
    c: Sequence[Sequence[Formula]] | None = None
    boundary: Condition | Sequence[Condition] = ()
    reference: str | Callable[[np.ndarray], np.ndarray] | None = None
    sizes: Sequence[int] = (500, 1200, 3000)
    sampling: str | Sequence[str] = "grid"
    noise: float = 0.0
    description: str = ""
    reaction: Formula = None
    guess: Formula = None
    accuracy: float = 0.0
    origin: str = "ours"
    source: str = ""
    tags: Sequence[str] = ()
    citation: str = ""

    def __post_init__(self) -> None:
        for sampling in self.samplings or [""]:
            if sampling not in SAMPLINGS:
                raise unknown("sampling", sampling, SAMPLINGS)
        if self.origin not in ORIGINS:
            raise unknown("origin", self.origin, ORIGINS)
        message = next(self._common_faults(), None)
        if message:
            raise InputError(f"problem {self.name!r}: {message}" if self.name else message)

    def _common_faults(self) -> Iterator[str]:
        """Yield a message for each thing that is wrong with the fields."""
        if not isinstance(self.manifold, Manifold):
            yield "its manifold is not a Parametric, LevelSet, Piecewise or Sampled"
        yield from self.faults() or ()
        if self.kappa is not None and self.c is not None:
            yield "give kappa or the tensor c, not both"
        if (self.fiber is None) != (self.kappa_along is None):
            yield "a fiber and kappa_along, the diffusion along it, must be given together"
        if self.exact is not None and self.reference is not None:
            yield "give an exact solution or a reference method, not both"
        for name in ("accuracy", "noise"):
            if not getattr(self, name) >= 0:
                yield f"{name} must not be negative"

    def faults(self) -> Iterator[str]:
        """Check the fields that are special to this kind of problem, when a problem is made.

        Yields
        ------
        str
            A message for each fault. The first is raised as an `InputError`.
        """
        yield from ()

    def _check_case(self, case: Case) -> None:
        """Raise `InputError` if the sampled data do not suit this kind of problem."""

    @property
    def _final_time(self) -> float | None:
        """The time at which `exact` is the reference; None if no formula may use the time."""
        return None

    def _unused(self, *names: str) -> list[str]:
        """Return a message for each of these fields that is set, though this kind has no use."""
        given = [name for name in names if getattr(self, name) is not None]
        return [f"an {type(self).__name__} has no {name}" for name in given]

    @property
    def species(self) -> Mapping[str, ProblemTerms]:
        """The problem of each unknown function, by its name in formulas: here ``{"u": self}``."""
        return {"u": self}

    @property
    def labels(self) -> tuple[str, ...]:
        """The kind, the origin and the tags: the words besides `name` that select the problem."""
        return (self.kind, self.origin, *([self.tags] if isinstance(self.tags, str) else self.tags))

    @property
    def referee(self) -> str | None:
        """The name of the reference method, or None if `reference` does not name one."""
        return self.reference if isinstance(self.reference, str) else None

    @property
    def is_solved(self) -> bool:
        """Whether the solution is known without running a method."""
        return self.exact is not None or callable(self.reference)

    @property
    def samplings(self) -> tuple[str, ...]:
        """`sampling` as a tuple of names."""
        many = isinstance(self.sampling, Sequence) and not isinstance(self.sampling, str)
        return tuple(self.sampling) if many else (str(self.sampling),)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """The boundary conditions in order of precedence; ``(Neumann(),)`` if none is given."""
        given = self.boundary if isinstance(self.boundary, Sequence) else [self.boundary]
        return tuple(given) or (Neumann(),)
