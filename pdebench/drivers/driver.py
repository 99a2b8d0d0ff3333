"""What every driver provides, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pdebench.method.case import Case
from pdebench.method.contract import Method

if TYPE_CHECKING:
    from pdebench.linalg.controls import SolveStatistics
    from pdebench.method.balance import NodalBalance
    from pdebench.method.discrete import DiscreteSystem

    State = tuple[DiscreteSystem, np.ndarray]


@dataclass(frozen=True, eq=False)
class MethodRun:
    """A method's result, in the order of the case's nodes.

    Attributes
    ----------
    values : ndarray
        (N,), or with a column for each species or mode.
    dofs : int
        The number of unknowns.
    chosen : dict
        The parameters that the method chose for itself.
    solver_stats : dict
        What a record says about the solver: its name, iterations, and residual or factorizations.
    operator : callable or None
        Applies the method's a + L to (N,) values, if the method gave one that is cheap to apply.
    gradient : callable or None
        Returns the method's own gradient of the values, with a last axis of n components.
    nonzeros : int or None
        The number of entries of the method's matrix, if that is known.
    details : mapping
        What else the driver found, for the measures of its kind.
    solved : SolveStatistics or None
        In a linear steady problem, the `statistics` of the method's `Solution`.
    shift : (N,) ndarray or float
        The constant that was subtracted from f to make a singular problem solvable.
    warnings : list of str
        The distinct warnings that the method issued.
    seconds, peak_mb : float
        The time and the peak memory of the run.
    untimed_seconds : float
        The time that the method left out of `seconds`, with `untimed`.
    timing : mapping
        For an external program, the entries of the record that replace those two.
    method : Method or None
        The method as the driver saw it. For an external program, it remembers the answers.
    states : sequence
        After Newton's method or the shared time stepping: each species' system and final unknowns.
    driver : Driver or None
        The driver that made the run.
    balance : callable or None
        In a linear steady problem, returns the `NodalBalance`, or None if the method has none.
    """

    values: np.ndarray
    dofs: int
    chosen: dict[str, Any]
    solver_stats: dict[str, Any] = field(default_factory=dict)
    operator: Callable[[np.ndarray], np.ndarray] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    solved: SolveStatistics | None = None
    shift: np.ndarray | float = 0.0
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    peak_mb: float = 0.0
    timing: Mapping[str, object] = field(default_factory=dict)
    method: Method | None = None
    gradient: Callable[[], np.ndarray] | None = None
    nonzeros: int | None = None
    states: Sequence[State] = ()
    driver: Driver | None = None
    balance: Callable[[], NodalBalance | None] | None = None
    untimed_seconds: float = 0.0

    @classmethod
    def of(cls, states: Sequence[State], stats: dict[str, Any]) -> MethodRun:
        """Return the run that ended in these states, one for each species."""
        values = _by_node([system.to_nodes @ unknowns for system, unknowns in states])
        own = [made for system, unknowns in states if (made := system.gradient_of(unknowns))]
        first, is_whole = states[0][0], len(own) == len(states)
        return cls(
            values,
            first.matrix.shape[0],
            dict(first.chosen),
            stats,
            gradient=(lambda: _by_node([make() for make in own])) if is_whole else None,
            nonzeros=first.nonzeros,
            states=states,
        )


def solver_stats(solved: SolveStatistics | None) -> dict[str, Any]:
    """Return what a record keeps of a linear solve."""
    names = ("solver", "iterations", "residual")
    return {} if solved is None else {name: getattr(solved, name) for name in names}


def _by_node(by_species: Sequence[np.ndarray]) -> np.ndarray:
    """Give nodal arrays a second axis for the species, unless there is only one."""
    return np.stack(by_species, axis=1) if len(by_species) > 1 else by_species[0]


class Driver:
    """Solves one problem on one set of nodes with any method. A method never sees it.

    A driver holds the data that the case lacks, such as initial values. The defaults are those of
    the linear steady equation, which the case holds in full.
    """

    #: What an external program's answer is, if it is one vector without a name.
    answer_name: ClassVar[str] = "u"
    #: What tells the `distinct_cases` apart, in the names of their exported folders.
    case_word: ClassVar[str] = "species"

    def run(self, method: Method, case: Case, groups: np.ndarray | None) -> MethodRun:
        """Solve. `groups` may label the sets of nodes that must be discretized separately."""
        raise NotImplementedError

    def variables(self, case: Case) -> Mapping[str, Any]:
        """Return what an external program is told of the problem beyond the case."""
        return {"kind": "steady", "nonlinear": 0}

    def distinct_cases(self, case: Case) -> list[Case]:
        """Return the cases that the method is given in a run on `case`."""
        return [case]

    def signature(self, case: Case) -> dict[str, object]:
        """Return the driver's own data as arrays, which a frozen suite checks."""
        return {}

    def guesses(self) -> Iterator[np.ndarray]:
        """Yield the answers that can be read off the driver's own data."""
        yield from ()
