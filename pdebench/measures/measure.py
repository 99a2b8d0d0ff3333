"""A measure, and taking it of one result."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from pdebench.measures.result import Result
from pdebench.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Measure:
    """A function that turns one result into one number, which the record keeps under `name`.

    Return it from the hook ``pdebench_measures``, or list it in a study's `measures`. It then has a
    column in the tables and in ``records.csv``, and works in `plot` and `compare`, none of which
    needs the plugin. It does not count in the method's time. If it fails, the record says why, and
    loses only this value.

    Parameters
    ----------
    name : str
        Letters, digits and underscores, beginning with a letter. It must not be a key that records
        already have.
    function : callable
        Takes a `Result`, and returns a finite number, or None where the measure does not apply.
    label : str, default ""
        The title of its column and of its axis; by default the name.
    costly : bool, default False
        Whether it runs only when it is asked for, by ``--measure`` or by a study's `measures`.

    Raises
    ------
    InputError
        If the name is not of that form, or the function cannot be called.

    Examples
    --------
    >>> import pdebench
    >>> def mean_error(result):
    ...     if result.reference is None:
    ...         return None
    ...     return result.weights @ abs(result.values - result.reference) / result.weights.sum()
    >>> l1 = pdebench.Measure("error_l1", mean_error, label="mean error")
    >>> (record,) = pdebench.run(
    ...     methods=["fem"], problems=["ellipse"], sizes=[100], measures=[l1], report=False
    ... )
    >>> 0 < record["error_l1"] < record["error_max"]
    True
    """

    name: str
    function: Callable[[Any], float | None]
    label: str = ""
    costly: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_]*", self.name)):
            raise InputError(f"a measure's name is letters, digits and _, not {self.name!r:.60}")
        if not callable(self.function):
            raise InputError(f"measure {self.name!r} needs a function of the result")
        object.__setattr__(self, "label", str(self.label or self.name))


@dataclass(frozen=True, eq=False)
class StandardMeasure(Measure):
    """A measure of a built-in kind, whose name is part of the format of records.

    Attributes
    ----------
    is_error
        Whether `compare` counts its growth as a loss of accuracy.
    is_essential
        Whether its failure shows a fault in the method's output, and so fails the cell.
    may_be_costly
        Whether it is left out, unless it is asked for, for a method on which it would be costly.
    noise
        The size below which `compare` ignores it.
    is_relative
        Whether it stays the same when the solution is scaled, and so does its round-off.
    resolution
        The least value that can be computed, below which it has no rate of convergence.
    uses_gradient
        Whether it is that of the shared fit, in a record whose `gradient` is "recovered".
    has_column
        False for the norms that the tables show by themselves, and for those that they leave out.
    text
        Formats the value for a table, from the records of all seeds.
    """

    _: KW_ONLY
    is_error: bool = False
    is_essential: bool = True
    may_be_costly: bool = False
    noise: float = 0.0
    is_relative: bool = False
    resolution: float = 0.0
    uses_gradient: bool = False
    has_column: bool = True
    text: Callable[[Sequence[Mapping[str, Any]]], str] | None = None


def take_measure(measure: Measure, result: Result) -> float | None:
    """Return the measure's value, or raise `ValueError` if that is not one finite number."""
    value = measure.function(result)
    if value is None:
        return None
    array = np.asarray(value)
    if array.ndim or array.dtype.kind not in "biuf":
        found = f"an array of shape {array.shape}" if array.ndim else type(value).__name__
        raise ValueError(f"it returned {found}, not a real number")
    if not math.isfinite(array):
        raise ValueError(f"it returned {value}")
    return float(array) if array.dtype.kind == "f" else int(array)
