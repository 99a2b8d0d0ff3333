"""A curve that a kind of problem takes of each result, and that reports draw."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdebench.measures.result import Result
from pdebench.support.errors import InputError

_MOST_POINTS = 1000  # more would swamp a record, and a figure could not show them
_DIGITS = 5  # of each stored number: enough to draw it


@dataclass(frozen=True, eq=False)
class Profile:
    """A function that turns one result into a curve, such as its error against the time.

    List it in a kind's `profiles`. The record keeps the curve, the report draws those of all
    methods at their largest size, and so does ``plot --figure NAME``; neither needs the plugin.
    Like a `Measure`, it is not timed, and its failure costs the record nothing else.

    Parameters
    ----------
    name : str
        Lower-case letters, digits and hyphens, beginning with a letter.
    function : callable
        Takes a `Result`, and returns two arrays x and y of the same length, or None where there is
        no curve. Of more than 1,000 points, an evenly spaced selection is kept.
    x_label, y_label : str
        The titles of the axes. That of y is logarithmic unless a value is negative.

    Raises
    ------
    InputError
        If the name is not of that form.
    """

    name: str
    function: Callable[[Any], tuple[np.ndarray, np.ndarray] | None]
    x_label: str
    y_label: str

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and re.fullmatch("[a-z][a-z0-9-]*", self.name)):
            raise InputError(f"a profile's name is lower-case letters, digits and -: {self.name!r}")


def take_profile(profile: Profile, result: Result) -> dict[str, Any] | None:
    """Return the curve as a record keeps it, or raise `ValueError` if it is not one."""
    if (curve := profile.function(result)) is None:
        return None
    x, y = (np.asarray(values, dtype=float) for values in curve)
    if x.ndim != 1 or x.shape != y.shape or not (len(x) and np.isfinite([x, y]).all()):
        raise ValueError("it returned no two finite arrays of the same length")
    kept = np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).round().astype(int)
    x_list, y_list = ([float(f"{v:.{_DIGITS}g}") for v in values[kept]] for values in (x, y))
    return {"x": x_list, "y": y_list, "x_label": profile.x_label, "y_label": profile.y_label}
