"""What the runner, the report and the exchange ask of a kind of problem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pdebench.drivers.driver import Driver, MethodRun, solver_stats
from pdebench.drivers.trial import Trial
from pdebench.manifolds.base import SAMPLINGS
from pdebench.measures.measure import Measure
from pdebench.measures.norms import NORMS
from pdebench.measures.profile import Profile
from pdebench.measures.result import Reference, Result
from pdebench.measures.standard import OF_OPERATOR
from pdebench.method.case import Case
from pdebench.method.contract import Method, MethodLike
from pdebench.problem.terms import ProblemTerms
from pdebench.registry.catalog import Catalog, catalog, find_method
from pdebench.support.errors import InputError, SolverError, prefixed, unknown
from pdebench.support.json_values import finite_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pdebench.drawing.layout import FigureInput, KindPanel, RenderedFigure
    from pdebench.sampling.sample import MethodInput, Sample

_OPERATOR_FIELDS = ("a", "kappa", "fiber", "kappa_along", "drift", "b", "c", "boundary")


@dataclass(frozen=True)
class ValueList:
    """A list of numbers that a record keeps under `key`, and that tables show with `note`.

    `index` is the title of their numbering, from 0.
    """

    key: str
    index: str
    note: str


@dataclass(frozen=True)
class BaseProblem(ProblemTerms):
    """The base of every problem. A subclass is a *kind* of problem.

    `Problem`, `EigenProblem` and `Evolution` are the built-in kinds. A new kind is a frozen
    dataclass that sets `kind`, adds its own fields, and defines `drive`. Methods are given the
    nodes, the coefficients of a + L and the boundary conditions, with f = 0, and so every method
    takes the new kind unchanged. What `exact`, `rhs`, `reaction` and `guess` mean is up to the
    kind.

    Return the class from the hook ``pdebench_kinds``, and a study file can name it by `kind`, with
    its fields as keys.

    Parameters
    ----------
    name, manifold, a, kappa, fiber, kappa_along, drift, b, c, boundary
        The problem's name, its domain and its operator, as for `Problem`.
    exact, rhs, reaction, guess, reference, accuracy
        As for `Problem`, as far as the kind uses them.
    sizes, sampling, noise, description, origin, source, tags, citation
        As for `Problem`.

    Attributes
    ----------
    kind : str
        The name of the kind in study files, records and reports. Required; a class attribute.
    measures : sequence of Measure
        What is measured of each result; a class attribute. By default these are the error norms,
        over all entries of the values, and the measures of the method's operator alone. Methods are
        ranked by the measure named "error_max".
    method_functions : tuple of str
        The names of the functions that a method may define for this kind, which `drive` finds on
        `Trial.method`; a class attribute. `check` tries a method with one on `check_problems`.
    profiles : sequence of Profile
        The curves that are taken of each result and drawn in the report; a class attribute.
    study_keys : mapping
        The types that a study file may give the kind's fields, by name; a class attribute. A type
        is `str`, `int`, `float`, `bool` or `dict`, a tuple of those for any of them, or a list with
        one such item for a list. It may also widen a shared key, such as `exact`. A field of the
        kind's own that is not listed takes any value.
    glossary : mapping
        Terms with their explanations, for the end of the report; a class attribute.
    withholds : sequence of str
        The `Method.needs` that the kind cannot supply; a class attribute. A method that needs one
        is skipped, and one that prefers it goes without.

    Examples
    --------
    The problem of applying the operator, whose solution is (a + L) `rhs`:

    >>> from dataclasses import dataclass
    >>> import pdebench
    >>> from scipy.sparse.linalg import spsolve
    >>> @dataclass(frozen=True)
    ... class Forward(pdebench.BaseProblem):
    ...     kind = "forward"
    ...
    ...     def drive(self, trial):
    ...         op, u = trial.discretize(), trial.evaluate(self.rhs)
    ...         unknowns = spsolve(op.mass, op.load @ u)
    ...         return op.to_nodes @ spsolve(op.mass, op.matrix @ unknowns)
    >>> problem = Forward("laplacian-of-z", pdebench.Sphere(), rhs="z", exact="-2*z")
    >>> (record,) = pdebench.run(methods=["gmls"], problems=[problem], sizes=[500], report=False)
    >>> record["kind"], record["error_max"] < 0.01
    ('forward', True)
    """

    measures: ClassVar[Sequence[Measure]] = (*NORMS, *OF_OPERATOR)
    method_functions: ClassVar[tuple[str, ...]] = ()
    profiles: ClassVar[Sequence[Profile]] = ()
    study_keys: ClassVar[Mapping[str, object]] = {}
    glossary: ClassVar[Mapping[str, str]] = {}

    # The private members are overridden by the built-in kinds, and are no promise to plugins.
    #: The class of the results, which says what is compared with what.
    _result: ClassVar[type[Result]] = Result
    #: The keys that show this kind in a study file's table without `kind`.
    _telling_keys: ClassVar[frozenset[str]] = frozenset()
    #: The symbols of the kind's own fields in a problem's statement; None shows all by name.
    _symbols: ClassVar[Mapping[str, str] | None] = None
    #: The word before "problem" in a report, if it is not `kind`.
    _adjective: ClassVar[str] = ""
    #: The computed values that a report tabulates if there are no exact ones to compare with.
    _value_list: ClassVar[ValueList | None] = None
    #: The error of the best guess, if it is the same for every problem of the kind.
    _guess_error: ClassVar[float | None] = None

    def __post_init__(self) -> None:
        if not self.kind:
            raise InputError(f"{type(self).__name__} has no `kind`")
        super().__post_init__()

    @property
    def species(self) -> Mapping[str, ProblemTerms]:
        """The scalar problem that methods are given, by the name of its unknown function."""
        terms = {name: getattr(self, name) for name in _OPERATOR_FIELDS}
        return {"u": ProblemTerms(self.name, self.manifold, **terms)}

    def drive(self, trial: Trial) -> np.ndarray | Mapping[str, Any]:
        """Solve the problem with one method. This call is timed as the method's work.

        Parameters
        ----------
        trial : Trial
            The method, and the nodes that it is given.

        Returns
        -------
        ndarray or dict
            The values at the N nodes of ``trial.case``, of shape (N,) or (N, k). A dictionary has
            them under "values". Its items "dofs", "nonzeros", "chosen" and "statistics", as in a
            `Solution`, go to the record, and the others become `Result.details`.

        Raises
        ------
        Unsupported
            To skip the case, with the reason as its message.
        SolverError
            If no solution was found.
        """
        run = self._driver(trial._inputs).run(trial._method, trial.case, None)
        return {"values": run.values, **run.details}

    def reference_values(self, trial: Trial) -> np.ndarray | None:
        """Return what the values of `drive` are compared with.

        By default that is `exact`, or the function `reference`. It is called once for each set of
        nodes, and only if `is_solved`.

        Parameters
        ----------
        trial : Trial
            The nodes, with no method.

        Returns
        -------
        ndarray or None
            The true values at the nodes of ``trial.case``, in the shape that `drive` gives.
        """
        if callable(self.reference):
            return self.reference(np.array(trial.points))
        return trial.evaluate(self.exact)

    def equation(self, operator: str) -> str:
        """Write the equation for a report.

        Parameters
        ----------
        operator : str
            The terms of (a + L) u that the problem has, such as "Δu + a u".

        Returns
        -------
        str
            One line of plain text. The report adds the values of the fields.
        """
        return f"{self.kind}, for the operator {operator}"

    def cases(self, trial: Trial) -> Iterable[Case]:
        """Return the cases that `drive` gives to the method. An export has a folder for each.

        Parameters
        ----------
        trial : Trial
            The nodes that a program is given.

        Returns
        -------
        iterable of Case
            By default ``trial.case`` alone.
        """
        return [trial.case]

    def variables(self, trial: Trial, case: Case) -> Mapping[str, Any]:
        """Return what a program in another language is told beyond the case and `kind`.

        `drive` gets the program's matrices from `Trial.discretize`, and whatever else it wrote from
        `Trial.answer`. A frozen suite checks that the variables of ``trial.case`` stay the same.

        Parameters
        ----------
        trial : Trial
            The nodes that the program is given.
        case : Case
            One of `cases`.

        Returns
        -------
        dict
            Numbers, text and arrays, by name; none by default.
        """
        return {}

    def guesses(self, trial: Trial) -> Iterable[np.ndarray]:
        """Return answers that can be read off the data, for which a suite gives no digits.

        The best constant for each column, and what `drive` gives with L = 0, are always tried too.

        Parameters
        ----------
        trial : Trial
            The nodes, with no method.

        Returns
        -------
        iterable of ndarray
            Values in the shape that `drive` gives; none by default.
        """
        return ()

    @classmethod
    def check_problems(cls) -> Sequence[BaseProblem]:
        """Return the small problems on which `check` requires a method's error to fall.

        Returns
        -------
        sequence of BaseProblem
            Problems with known solutions, each with a coarse and a fine size as its `sizes`.
        """
        return ()

    def keeps_reference(self, field: str) -> bool:
        """Say whether the known solution stays right when a field changes, so that it can be swept.

        Parameters
        ----------
        field : str
            The name of a field that is a number.

        Returns
        -------
        bool
            By default, true only for `noise`.
        """
        return field == "noise"

    def picture(self, result: Result) -> Figure | None:
        """Draw the picture that introduces the problem in a report.

        It is drawn once, from one method's result, and stored with the records.

        Parameters
        ----------
        result : Result
            A result on a few thousand nodes, or as near to that as the run has.

        Returns
        -------
        matplotlib.figure.Figure or None
            The figure, whose label becomes its caption. By default None, for which the surface is
            colored by the first column of the reference, or else of the values.
        """
        return None

    def case(
        self,
        n: int | None = None,
        sampling: str | None = None,
        seed: int = 0,
        method: MethodLike | None = None,
    ) -> Case:
        """Sample the problem, and return the arrays that a method would be given.

        Parameters
        ----------
        n : int, optional
            The approximate number of nodes; by default the first of `sizes`.
        sampling : {"grid", "midpoint", "random"}, optional
            How the nodes are placed; by default the first of `samplings`.
        seed : int, default 0
            The seed of random nodes and of the noise.
        method : str, Method subclass or Method, optional
            The method whose needs decide what the case holds, such as a mesh. By default the case
            is that of a method with no needs.

        Returns
        -------
        Case
            The nodes, coefficients, right-hand side and boundary data.

        Raises
        ------
        InputError
            If a formula or the manifold is invalid.
        Unsupported
            If the manifold cannot give what the method needs.
        """
        from pdebench.sampling.sample import Sample
        from pdebench.sampling.smoothness import check_smoothness

        if sampling is not None and sampling not in SAMPLINGS:
            raise unknown("sampling", sampling, SAMPLINGS)
        if not isinstance(method, Method | None):
            method = find_method(method, catalog() if isinstance(method, str) else Catalog())[0]()
        sample = Sample(self, n or self.sizes[0], sampling or self.samplings[0], seed)
        reference_of(sample)  # raises if it is invalid
        check_smoothness(sample)
        return sample.method_input(method or Method()).case

    def _statement(self) -> dict[str, str]:
        """Return the problem in a few lines of text, each under its title."""
        from pdebench.problem.statement import statement

        return statement(self, self.equation, self._symbols)

    def _driver(self, inputs: MethodInput) -> Driver:
        """Return the driver of a built-in kind."""
        raise InputError(f"{type(self).__name__} does not define drive(trial)")

    def _run_of(self, returned: object, trial: Trial) -> MethodRun:
        """Check what a plugin's `drive` returned, and make it a run."""
        details = dict(returned) if isinstance(returned, Mapping) else {"values": returned}
        values = _checked(details.pop("values", None), len(trial.case), "drive", SolverError)
        return MethodRun(values, **run_facts(trial, details), details=details)

    def _nodal_reference(self, sample: Sample, values: np.ndarray | None) -> np.ndarray | None:
        """Return the reference as fields on the scored nodes, given the `reference_values`."""
        return values

    def _portrait(self, fields: np.ndarray) -> tuple[np.ndarray, str]:
        """Return the column of the (n, k) `fields` that a thumbnail shows, and its subject."""
        return fields[:, 0], "The solution"

    @classmethod
    def _figures(cls, given: FigureInput) -> Iterator[RenderedFigure]:
        """Yield the figures that the kind adds to a problem's figure of convergence."""
        yield from ()

    @classmethod
    def _panels(cls) -> Mapping[str, KindPanel]:
        """Return what `plot` can draw of the kind besides its measures, by name."""
        return {}

    @classmethod
    def _scored_error(cls, record: Mapping[str, Any]) -> float | None:
        """Return the error from which a suite with groups counts digits."""
        return finite_value(record, "error_max")

    @classmethod
    def _errors_agree(cls, record: Mapping[str, Any], largest: float, l2: float) -> bool:
        """Return whether a record's details are possible beside its two error norms."""
        return bool(largest) or not l2


@dataclass(frozen=True, eq=False)
class _OwnDriver(Driver):
    """Runs the `drive` that a kind defines, and checks what it returns."""

    problem: BaseProblem
    sample: Sample
    inputs: MethodInput

    case_word = "part"

    @cached_property
    def _nodes(self) -> Trial:
        return Trial(self.sample, Method(), self.inputs)

    def variables(self, case: Case) -> Mapping[str, Any]:
        own = self.problem.variables(self._nodes, case)
        return {"kind": self.problem.kind, "nonlinear": 0, **own}

    def distinct_cases(self, case: Case) -> list[Case]:
        return list(self.problem.cases(self._nodes))

    def signature(self, case: Case) -> dict[str, object]:
        return dict(self.variables(case))

    def guesses(self) -> Iterator[np.ndarray]:
        for guess in self.problem.guesses(self._nodes):
            yield _checked(guess, len(self.inputs.case), "guesses", InputError)

    def run(self, method: Method, case: Case, groups: np.ndarray | None) -> MethodRun:
        trial = Trial(self.sample, method, self.inputs)
        return self.problem._run_of(self.problem.drive(trial), trial)


def run_facts(trial: Trial, details: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of `MethodRun` for the record, and take them out of `drive`'s details."""
    facts = {"dofs": len(trial.case), "chosen": {}, **trial._facts}
    facts |= {name: int(details.pop(name)) for name in ("dofs", "nonzeros") if name in details}
    facts["chosen"] = {**facts["chosen"], **details.pop("chosen", {})}
    return facts | {"solver_stats": solver_stats(details.pop("statistics", None))}


def _checked(values: object, count: int, source: str, error: type[Exception]) -> np.ndarray:
    """Return the values that a kind's method `source` gave, as finite floats on `count` nodes."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or len(array) != count:
        found = f"{array.dtype} of shape {array.shape}" if array.ndim else type(values).__name__
        raise error(f"{source} returned {found}, not real numbers of shape ({count},) or (.., k)")
    if bad := int((~np.isfinite(array)).sum()):
        raise error(f"{source} returned {bad} values that are NaN or infinite")
    return array.astype(float)


def problem_of(sample: Sample) -> BaseProblem:
    """Return the sample's problem, of which sampling knows only the terms."""
    assert isinstance(sample.problem, BaseProblem)
    return sample.problem


def driver_of(sample: Sample, inputs: MethodInput) -> Driver:
    """Return the driver that solves the sample's problem on a method's nodes."""
    problem = problem_of(sample)
    if type(problem).drive is BaseProblem.drive:
        return problem._driver(inputs)
    return _OwnDriver(problem, sample, inputs)


def reference_of(sample: Sample) -> Reference:
    """Return what is known of the solution without running a method."""
    problem = problem_of(sample)
    if not problem.is_solved:
        return Reference()
    with prefixed(problem.name and f"problem {problem.name!r}"):
        values = problem.reference_values(Trial(sample, Method()))
        if values is not None and problem._result.is_nodal:
            values = _checked(values, sample.n, "reference_values", InputError)
        return Reference(values, problem._nodal_reference(sample, values))
