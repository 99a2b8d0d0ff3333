"""Formulas as functions of points anywhere in space, for a kind of problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np
import sympy

from pdebench.formulas import Formula
from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.parsing import coordinate_names, parse, symbol
from pdebench.support.errors import InputError, unknown
from pdebench.support.words import format_point


class Expression:
    """A formula, or an array of them, as a function of any points of R^n, with exact derivatives.

    `Trial.evaluate` gives a formula at the nodes. This is for a kind of problem that needs it
    elsewhere, or as a function of further variables, such as the unknowns of a reaction.

    Parameters
    ----------
    formulas : formula or nested sequence of formulas
        As in `Problem`, in x, y, z or x1, ..., xn, and the `variables`.
    n : int
        The number of coordinates.
    variables : sequence of str or of sequences of str, default ()
        The names of the further variables. A sequence in place of a name lists several for one.
    label : str, default "an expression"
        What an error calls the formulas.

    Raises
    ------
    InputError
        If a formula is invalid. Calling it raises this if a value is not finite.

    Examples
    --------
    It is called with (N, n) points, and a number or an (N,) array for each variable:

    >>> import numpy as np, pdebench
    >>> wave = pdebench.Expression("t*x*y", 2, [("time", "t")])
    >>> wave(np.array([[2.0, 3.0]]), 10), wave.gradient()(np.array([[2.0, 3.0]]), 10)
    (array([60.]), array([[30., 20.]]))
    """

    def __init__(
        self,
        formulas: Formula | Sequence,
        n: int,
        variables: Sequence[str | Sequence[str]] = (),
        label: str = "an expression",
    ) -> None:
        self._names, self._label = coordinate_names(n), label
        self._coordinates = [self._names[f"x{i + 1}"] for i in range(n)]
        self._variables = [symbol(f"variable:{i}") for i in range(len(variables))]
        for names, variable in zip(variables, self._variables, strict=True):
            self._names |= dict.fromkeys([names] if isinstance(names, str) else names, variable)
        given = np.array(formulas, dtype=object)
        parsed = [parse(item, self._names, label) for item in given.ravel()]
        self._items = np.array(parsed, dtype=object).reshape(given.shape)
        self._by_count: dict[int, Callable[..., np.ndarray]] = {}

    def __call__(self, points: np.ndarray, *values: float | np.ndarray) -> np.ndarray:
        """Return the values at N points, of shape (N,) followed by the shape of the formulas."""
        count = len(points)
        if count not in self._by_count:
            symbols = [*self._coordinates, *self._variables]
            self._by_count[count] = Evaluator({}, count).function(self._items.tolist(), symbols)
        spread = (np.broadcast_to(np.asarray(value, dtype=float), count) for value in values)
        found = np.array(self._by_count[count](*np.transpose(points), *spread))
        if (bad := ~np.isfinite(found.reshape(count, -1)).all(axis=1)).any():
            raise InputError(f"{self._label} is not finite at {format_point(points[bad.argmax()])}")
        return found

    def uses(self, name: str) -> bool:
        """Say whether a formula has a coordinate or a variable in it.

        Parameters
        ----------
        name : str
            One of its names.

        Returns
        -------
        bool
        """
        return any(item.has(self._symbol(name)) for item in self._items.ravel())

    def derivative(self, name: str) -> Expression:
        """Differentiate by one coordinate or variable.

        Parameters
        ----------
        name : str
            One of its names.

        Returns
        -------
        Expression
            The partial derivatives, in the same shape.
        """
        return self._differentiated([self._symbol(name)], ())

    def gradient(self) -> Expression:
        """Differentiate by all coordinates.

        Returns
        -------
        Expression
            The gradients in R^n, with a new last axis of length n.
        """
        return self._differentiated(self._coordinates, (len(self._coordinates),))

    def _symbol(self, name: str) -> sympy.Symbol:
        if name not in self._names:
            raise unknown("variable", name, self._names)
        return self._names[name]

    def _differentiated(self, by: Sequence[sympy.Symbol], axes: tuple[int, ...]) -> Expression:
        result = copy(self)
        items = [item.diff(variable) for item in self._items.ravel() for variable in by]
        result._items = np.array(items, dtype=object).reshape(self._items.shape + axes)
        result._label, result._by_count = f"a derivative of {self._label}", {}
        return result
