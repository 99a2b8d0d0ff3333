"""What a kind of problem is given to solve with: one method, on one set of nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pdebench.formulas import Formula
from pdebench.method.case import Case
from pdebench.method.contract import Method, Operator
from pdebench.support.errors import InputError

if TYPE_CHECKING:
    from sympy import Expr

    from pdebench.method.discrete import DiscreteSystem
    from pdebench.sampling.sample import MethodInput, Sample


class Trial:
    """One method on one set of N nodes, as `BaseProblem.drive` gets it. pdebench makes it.

    It hides whether the method is a Python class or a program in another language, and whether it
    takes its nodes in another order.
    """

    def __init__(self, _sample: Sample, _method: Method, _inputs: MethodInput | None = None):
        self._sample, self._method = _sample, _method
        if _inputs is not None:
            self._inputs = _inputs
        self._functions: dict[str, Callable[[float], np.ndarray]] = {}
        #: The fields of `MethodRun` that describe the method's last assembly or solve.
        self._facts: dict[str, Any] = {}

    @cached_property
    def _inputs(self) -> MethodInput:
        return self._sample.method_input(self._method)

    @property
    def case(self) -> Case:
        """The case that the method is given. Its nodes are the scored ones, then any further."""
        return self._inputs.case

    @property
    def given(self) -> tuple[str, ...]:
        """What `case` holds: "points", and those of `Method.needs` that were supplied."""
        return tuple(self._inputs.given)

    @property
    def method(self) -> Method:
        """The method, on which a kind may look for a function that it defines for its own use."""
        return self._method

    @property
    def points(self) -> np.ndarray:
        """The (N, n) true positions of the nodes: ``case.points``, without a problem's noise."""
        return self._inputs.nodes.points

    def untimed(self) -> AbstractContextManager[None]:
        """Leave a block of the kind's own work, such as evaluating its data, out of the time.

        Unlike `pdebench.untimed`, which is for methods, it adds nothing to ``untimed_seconds``.

        Returns
        -------
        context manager
            For use in a ``with`` statement.
        """
        from pdebench.support.meter import paused

        return paused()

    def evaluate(
        self, formula: Formula | Sequence[Formula], time: float | None = None
    ) -> np.ndarray:
        """Evaluate a formula at the true positions of the nodes. This is not timed.

        Parameters
        ----------
        formula : formula or sequence of k formulas
            As in `Problem`.
        time : float, optional
            The value of ``time``, which is also ``t`` where no coordinate or field has that name.
            Without it, the formula must not depend on the time.

        Returns
        -------
        (N,) or (N, k) ndarray
            The values.

        Raises
        ------
        InputError
            If the formula is invalid, or a value is not finite.
        """
        from pdebench.sampling.equation import TIME, finite

        with self.untimed():
            equation, nodes = self._sample.equation, self._inputs.nodes
            key, label = repr((formula, time is None)), f"the formula {formula!s:.60}"
            if key not in self._functions:
                parsed = self._parsed(formula, time, label)
                is_list = np.array(formula, dtype=object).ndim
                evaluator = equation.manifold.evaluator(nodes)
                self._functions[key] = evaluator.function(parsed if is_list else parsed[0], [TIME])
            return np.array(finite(self._functions[key](time or 0.0), label, nodes))

    def _parsed(
        self, formula: Formula | Sequence[Formula], time: float | None, label: str
    ) -> list[Expr]:
        from pdebench.formulas.parsing import parse
        from pdebench.sampling.equation import TIME, with_time

        names = with_time(self._sample.equation.names)
        parsed = [parse(item, names, label) for item in np.array(formula, dtype=object).ravel()]
        if time is None and any(item.has(TIME) for item in parsed):
            raise InputError(f"{label} depends on the time, and no time is given")
        return parsed

    def derivatives(
        self, formulas: Sequence[Formula], order: int, time: float | None = None
    ) -> list[np.ndarray]:
        """Differentiate formulas exactly along the manifold, at the nodes. This is not timed.

        The derivatives are by local coordinates s_1, ..., s_d, which may differ from node to node
        but not from call to call. The formulas "x1", ..., "xn" give those of the embedding.

        Parameters
        ----------
        formulas : sequence of k formulas
            As in `Problem`.
        order : int
            The highest order, from 0 to 3.
        time : float, optional
            As for `evaluate`.

        Returns
        -------
        list of ndarray
            The values (N, k), the first derivatives (N, k, d), the second (N, k, d, d), and so on.

        Raises
        ------
        InputError
            If a formula is invalid, or a value is not finite.
        Unsupported
            If the manifold is not a `Parametric` or a `LevelSet`.
        """
        from pdebench.sampling.derivatives import HIGHEST_ORDER, local_derivatives
        from pdebench.sampling.equation import finite

        if order not in range(HIGHEST_ORDER + 1):
            raise InputError(f"the order of a derivative is from 0 to {HIGHEST_ORDER}, not {order}")
        with self.untimed():
            manifold, nodes = self._sample.equation.manifold, self._inputs.nodes
            label = f"the formula {formulas!s:.60}"
            parsed = self._parsed(formulas, time, label)
            found = local_derivatives(manifold, nodes, parsed, order, time or 0.0)
            return [finite(values, f"{label} or a derivative of it", nodes) for values in found]

    def answer(self, name: str, case: Case | None = None) -> Any:
        """Return one variable of a program's answer, for a kind that gives it a meaning of its own.

        Parameters
        ----------
        name : {"u", "eigenvalues", "A", "M", "to_nodes", "load", "boundary", "gradient"}
            The variable.
        case : Case, optional
            The case that the program answers; by default `case`.

        Returns
        -------
        ndarray, sparse matrix or None
            Finite numbers in the shape that the program wrote, of which only eigenvalues and their
            modes may be complex. None if the answer lacks it, or the method is no program.

        Raises
        ------
        Unsupported
            If the program skipped the case.
        SolverError
            If the program failed, or the variable holds anything else.
        """
        from pdebench.drivers.external.adapter import ExternalAdapter

        if not isinstance(self._method, ExternalAdapter):
            return None
        with self.untimed():
            answer = self._method.answer(self.case if case is None else case)
            return answer.array(name) if name in answer else None

    def discretize(self, case: Case | None = None) -> Operator:
        """Return the method's discrete a + L, with every default filled in.

        Parameters
        ----------
        case : Case, optional
            By default `case`. Make another from it with `dataclasses.replace`.

        Returns
        -------
        Operator
            Its `matrix`, `mass`, `load`, `boundary` and `to_nodes` are sparse matrices, and
            `constraints` is a mask. Dirichlet data are among the constraints, in whose rows `mass`
            and `load` are 0. Its `gradient` is None, or a function that makes the matrix.

        Raises
        ------
        Unsupported
            If the method has no operator, or declines the case.
        """
        from pdebench.method.discrete import boundary_data

        case = self.case if case is None else case
        system = self._system(case)
        system.known(boundary_data(case))  # raises if the operator cannot take these data
        names = (
            "mass",
            "boundary",
            "constraints",
            "to_nodes",
            "load",
            "coarse",
            "gradient",
            "capacity",
            "chosen",
        )
        return Operator(system.matrix, **{name: getattr(system, name) for name in names})

    def _system(self, case: Case) -> DiscreteSystem:
        """Assemble on `case`, and note what a record says of the method."""
        from pdebench.drivers.discretizing import discretize

        system = discretize(self._method, case)
        self._facts = {"dofs": system.matrix.shape[0], "chosen": dict(system.chosen)}
        self._facts["nonzeros"] = system.nonzeros
        return system

    def solve(self, case: Case) -> np.ndarray:
        """Let the method solve (a + L) u = ``case.rhs``, which one without an operator can do too.

        Parameters
        ----------
        case : Case
            A linear steady problem, usually made from `case` with `dataclasses.replace`.

        Returns
        -------
        (N,) ndarray
            The values at ``case.points``.

        Raises
        ------
        Unsupported
            If the method declines the case.
        SolverError
            If no solution was found.
        """
        from pdebench.drivers.method_run import LinearDriver

        run = LinearDriver().run(self._method, case, None)
        self._facts = {"dofs": run.dofs, "chosen": run.chosen, "nonzeros": run.nonzeros}
        return run.values
