"""The eigenvalue problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pdebench.drivers.driver import Driver, MethodRun
from pdebench.drivers.trial import Trial
from pdebench.formulas import Formula
from pdebench.kinds.base import ValueList, run_facts
from pdebench.kinds.eigen.measures import GLOSSARY, MEASURES, SpectralResult
from pdebench.kinds.steady.problem import Problem
from pdebench.measures.measure import Measure
from pdebench.measures.result import Result
from pdebench.measures.standard import OF_OPERATOR
from pdebench.method.case import Case
from pdebench.method.contract import Method
from pdebench.problem.study_tables import FORMULA
from pdebench.support.errors import InputError
from pdebench.support.json_values import finite_value

if TYPE_CHECKING:
    from pdebench.drawing.layout import FigureInput, KindPanel, RenderedFigure
    from pdebench.sampling.sample import MethodInput, Sample

_ROUNDING = 1e-3  # relative: a record keeps each eigenvalue's error to four digits
DEFAULT_MODES = 20


@dataclass(frozen=True)
class EigenProblem(Problem):
    """The eigenvalue problem -(a + L) u = lambda C u, with homogeneous boundary conditions.

    L and the fields that are not listed here are those of `Problem`, except that `exact`, `rhs`,
    `reaction` and `guess` do not apply.

    A subclass with its own `kind` and `drive` is an eigenvalue problem for a field with k
    components, which is scored and reported in the same way. Its `drive` returns a dictionary. That
    has an "operator" for the shared eigensolver: an `Operator` with `matrix`, `mass`, and k rows of
    `to_nodes` for each node, whose exact eigenvalues are real and at least -max(a). Or else it has
    the "eigenvalues", with any modes (N, k, m) as its "values".

    Parameters
    ----------
    eigenvalues : sequence of formulas or callable, optional
        The lowest eigenvalues, each repeated by its multiplicity, or a function of no arguments
        that returns them.
    eigenfunctions : sequence of formulas or callable, optional
        A formula for each eigenvalue, or a function from (N, n) points to an (N, m) array. Any
        basis of each eigenspace will do.
    modes : int, optional
        How many eigenvalues are computed and scored: by default all that are given, or else 20.
    capacity : formula, optional
        The positive weight C; 1 by default.
    reference : str, optional
        The method that the others are compared with, if `eigenvalues` are not given.
    accuracy : float, default 0.0
        A bound on the relative error of `eigenvalues`.

    Raises
    ------
    InputError
        If the fields contradict each other.

    Examples
    --------
    >>> from pdebench import EigenProblem, Sphere
    >>> problem = EigenProblem(
    ...     "modes", Sphere(), eigenvalues=[0, 2, 2, 2], eigenfunctions=[1, "x", "y", "z"]
    ... )
    >>> problem.kind, problem.is_solved
    ('eigen', True)
    """

    kind: ClassVar[str] = "eigen"
    measures: ClassVar[Sequence[Measure]] = (*MEASURES, *OF_OPERATOR)
    _is_steady: ClassVar[bool] = False
    _result: ClassVar[type[Result]] = SpectralResult
    study_keys: ClassVar[Mapping[str, object]] = {
        "eigenvalues": [FORMULA],
        "eigenfunctions": [FORMULA],
        "modes": int,
        "capacity": FORMULA,
    }
    _telling_keys: ClassVar[frozenset[str]] = frozenset({"eigenvalues", "modes"})
    _symbols: ClassVar[Mapping[str, str]] = {"capacity": "C"}
    _adjective: ClassVar[str] = "eigenvalue"
    glossary: ClassVar[Mapping[str, str]] = GLOSSARY
    _value_list: ClassVar[ValueList] = ValueList(
        "eigenvalues", "mode", "The real parts of the lowest eigenvalues of -(a + L)."
    )
    _guess_error: ClassVar[float] = 1.0  # the relative error of lambda = 0

    _: KW_ONLY
    eigenvalues: Sequence[Formula] | Callable[[], Sequence[float] | np.ndarray] | None = None
    eigenfunctions: Sequence[Formula] | Callable[[np.ndarray], np.ndarray] | None = None
    modes: int | None = None
    capacity: Formula = None

    def faults(self) -> Iterator[str]:
        yield from self._unused("exact", "rhs", "reaction", "guess")
        if self.modes is not None and not (isinstance(self.modes, Integral) and self.modes >= 1):
            yield "modes must be a whole number from 1"
        if self.is_solved and self.reference is not None:
            yield "give eigenvalues or a reference method, not both"
        if callable(self.reference):
            yield "its reference must name a method"
        if self.eigenfunctions is not None and not self.is_solved:
            yield "eigenfunctions need their eigenvalues"

    @property
    def is_solved(self) -> bool:
        """Whether the eigenvalues are known without running a method."""
        return self.eigenvalues is not None

    def reference_values(self, trial: Trial) -> np.ndarray | None:
        """Return the given eigenvalues, in ascending order."""
        return np.sort(self._given_eigenvalues())

    def equation(self, operator: str) -> str:
        return f"{operator} = -λ {'' if self.capacity is None else 'C '}u"

    def _given_eigenvalues(self) -> np.ndarray:
        """Return the eigenvalues as numbers, in the order of the eigenfunctions."""
        from pdebench.formulas.parsing import parse

        given, least = self.eigenvalues, self.modes or 1
        listed = np.ravel(np.array(given() if callable(given) else given, dtype=object))
        if len(listed) < least:
            raise InputError(f"{least} modes need as many eigenvalues, not {len(listed)}")
        return np.array([float(parse(item, {}, "an eigenvalue")) for item in listed])

    def reference_modes(self, trial: Trial) -> np.ndarray:
        """Evaluate the `eigenfunctions`, which must be given.

        Parameters
        ----------
        trial : Trial
            The nodes, with no method.

        Returns
        -------
        (N, m) ndarray
            A column for each of the given eigenvalues, in their order. A subclass for a field with
            k components returns (N, k, m).
        """
        from pdebench.sampling.equation import finite, function_values

        sample, functions = trial._sample, self.eigenfunctions
        nodes = sample.nodes[: sample.n]
        if callable(functions):
            shape = len(nodes), len(self._given_eigenvalues())
            return function_values(functions, nodes, shape, "eigenfunctions")
        formulas = [sample.equation.constant(item, "an eigenfunction") for item in functions or ()]
        return finite(self.manifold.evaluator(nodes)(formulas), "an eigenfunction", nodes)

    def variables(self, trial: Trial, case: Case) -> Mapping[str, Any]:
        return {"modes": self._count}

    @property
    def _count(self) -> int:
        """The number of modes that are computed and scored."""
        return self.modes or (len(self._given_eigenvalues()) if self.is_solved else DEFAULT_MODES)

    def _nodal_reference(self, sample: Sample, values: np.ndarray | None) -> np.ndarray | None:
        """Return the eigenfunctions, in the order of ascending eigenvalues."""
        if self.eigenfunctions is None:
            return None
        order = np.argsort(self._given_eigenvalues(), kind="stable")
        modes = self.reference_modes(Trial(sample, Method()))
        if modes.shape[-1] != len(order):
            raise InputError(f"{len(order)} eigenvalues need as many eigenfunctions")
        return modes[..., order]

    def _run_of(self, returned: Any, trial: Trial) -> MethodRun:
        from pdebench.drivers.own_solvers import OWN_SOLVER
        from pdebench.kinds.eigen.driver import system_spectrum

        found, count = dict(returned), self._count
        stats = {"solver": "shift-invert" if "operator" in found else OWN_SOLVER}
        spectrum = system_spectrum(found, trial.case, count)
        facts: dict[str, Any] = run_facts(trial, found) | {"solver_stats": stats}
        details = {"spectrum": spectrum, "count": count}
        return MethodRun(spectrum.modes[..., :count], **facts, details=details)

    def keeps_reference(self, field: str) -> bool:
        return field in ("noise", "modes")

    def _check_case(self, case: Case) -> None:
        from pdebench.method.discrete import boundary_data

        if boundary_data(case).any():
            raise InputError("an eigenvalue problem has homogeneous conditions: their data are 0")

    def _driver(self, inputs: MethodInput) -> Driver:
        from pdebench.kinds.eigen.driver import EigenDriver

        return EigenDriver(self._count)

    def _portrait(self, fields: np.ndarray) -> tuple[np.ndarray, str]:
        return fields[:, -1], "The highest mode"

    @classmethod
    def _figures(cls, given: FigureInput) -> Iterator[RenderedFigure]:
        from pdebench.kinds.eigen.figures import spectral_figures

        return spectral_figures(given)

    @classmethod
    def _panels(cls) -> Mapping[str, KindPanel]:
        from pdebench.kinds.eigen.figures import PANELS

        return PANELS

    @classmethod
    def _scored_error(cls, record: Mapping[str, Any]) -> float | None:
        """An eigenvalue's error is about the square of its mode's, so that square counts too."""
        error, angle = (finite_value(record, key) for key in ("error_max", "eigenspace_error"))
        return None if error is None or angle is None else max(error, angle**2)

    @classmethod
    def _errors_agree(cls, record: Mapping[str, Any], largest: float, l2: float) -> bool:
        each = record.get("eigenvalue_errors")
        if not (isinstance(each, list) and each and all(type(e) in (int, float) for e in each)):
            return False
        is_largest = math.isclose(max(each), largest, rel_tol=_ROUNDING)
        return is_largest and l2 <= largest * (1 + _ROUNDING)
