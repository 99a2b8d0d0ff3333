"""One method's answer to one problem, beside the reference: what a measure is given."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from pdebench.drivers.driver import MethodRun
from pdebench.drivers.trial import Trial
from pdebench.method.case import Case
from pdebench.method.contract import Method, Operator
from pdebench.sampling.error_norms import deviation
from pdebench.support.errors import SolverError, Unsupported

if TYPE_CHECKING:
    from pdebench.method.discrete import DiscreteSystem
    from pdebench.sampling.sample import MethodInput, Sample

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Reference:
    """The `values` that errors are measured against, and the solution's `fields` on the nodes.

    The two are the same array, except in an eigenvalue problem. Each is None if it is unknown.
    """

    values: np.ndarray | None = None
    fields: np.ndarray | None = None


def read_only(values: np.ndarray) -> np.ndarray:
    """Return a view that cannot be written to, so that no measure changes another's input."""
    view = values.view()
    view.flags.writeable = False
    return view


class Result:
    """One method's answer on the n scored nodes, as a `Measure` gets it. pdebench makes it.

    In an eigenvalue problem, `values` and `reference` are instead the real parts of the lowest m
    eigenvalues, each with the weight 1 / m. `details` then has the (n, m) "modes" and the complex
    "eigenvalues". All arrays are read-only.

    Attributes
    ----------
    is_nodal : bool
        Whether `values`, `reference` and `weights` have a row for each node of `case`.
    problem : BaseProblem
        The problem, whose ``kind`` tells a measure whether it applies.
    trial : Trial
        The method on its own nodes, which may be more than the scored ones.
    """

    is_nodal: ClassVar[bool] = True

    def __init__(
        self,
        _sample: Sample,
        _inputs: MethodInput,
        _run: MethodRun,
        _reference: Reference,
        _grouped_suite: str = "",
    ) -> None:
        self._sample, self._inputs, self._run = _sample, _inputs, _run
        self._reference, self._grouped_suite = _reference, _grouped_suite
        #: Whether the measures that are now taken were asked for, and so may be costly.
        self._is_asked = False
        #: What the measures say of how they were taken, as entries of the record.
        self._remarks: dict[str, Any] = {}
        self._shared: dict[object, Any] = {}
        self.problem: Any = _sample.problem
        self.trial = Trial(_sample, _run.method or Method(), _inputs)
        if self.is_nodal and _reference.values is not None:
            ours, true = _run.values[: _sample.n].shape, _reference.values.shape
            if ours != true:
                raise SolverError(f"the values have shape {ours}, and the reference has {true}")

    @staticmethod
    def _as_reference(run: MethodRun, n: int) -> Reference:
        """Return the run of a reference method as the reference for others."""
        return Reference(run.values[:n], run.values[:n])

    @cached_property
    def case(self) -> Case:
        """The case on the scored nodes. It is the method's own, unless that has further nodes."""
        own = self._inputs.case
        return own if len(own) == self._sample.n else self._sample.method_input(Method()).case

    @cached_property
    def values(self) -> np.ndarray:
        """The solution, (n,) or with a column for each species.

        Where u is fixed only up to a constant, it is shifted to the mean of the reference.
        """
        values, reference = self._run.values[: self._sample.n], self._reference.values
        if reference is not None and self._sample.free.any():
            values = values - self._sample.means(values - reference)
        return read_only(values)

    @cached_property
    def reference(self) -> np.ndarray | None:
        """The exact solution or the reference method's, like `values`; None if there is none."""
        return None if self._reference.values is None else read_only(self._reference.values)

    @cached_property
    def weights(self) -> np.ndarray:
        """The (n,) volume that each node stands for. They are the same for every method."""
        return read_only(self._sample.weights)

    @cached_property
    def cells(self) -> np.ndarray | None:
        """The segments or triangles on the scored nodes, for drawing; None if there is no mesh."""
        with suppress(Unsupported):
            cells = self._sample.cells
            return read_only(cells[(cells < self._sample.n).all(axis=1)])
        return None

    @cached_property
    def operator(self) -> Operator | None:
        """The method's matrices on ``trial.case``, as from `Trial.discretize`; None if it has none.

        They are assembled again on first use, so a measure that uses them is costly.
        """
        with suppress(Unsupported):
            return self.trial.discretize()
        return None

    @property
    def details(self) -> Mapping[str, Any]:
        """What the kind's driver returned besides the values, by name."""
        return self._run.details

    @cached_property
    def _system(self) -> DiscreteSystem | None:
        """The method's discrete system, assembled again; None if it has none."""
        with suppress(Unsupported):
            return self.trial._system(self.trial.case)
        return None

    def _once(self, function: Callable[[Result], _T]) -> _T:
        """Return ``function(self)``, which several measures share, computing it only once."""
        key = function, self._is_asked
        if key not in self._shared:
            self._shared[key] = function(self)
        return self._shared[key]

    def _entries(self) -> dict[str, Any]:
        """Return what the record keeps of the result besides its measures."""
        return {}

    def _nodal_error(self) -> np.ndarray | None:
        """Return the error at the scored nodes, (n,) or (n, k); None without a reference."""
        reference = self._reference.values
        return None if reference is None else deviation(self._sample, self._run.values, reference)
