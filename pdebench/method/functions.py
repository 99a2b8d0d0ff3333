"""What stands behind `Case.at` and `Case.sample`: a problem's formulas, bound to one case."""

from dataclasses import dataclass
from numbers import Integral
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pdebench.support.errors import InputError

CaseT = TypeVar("CaseT", covariant=True)  # always `Case`, whose module imports this one


class CaseSource(Protocol[CaseT]):
    """Makes the cases of one equation at any points of its manifold."""

    def at(self, points: np.ndarray) -> CaseT:
        """Return the case at the points of the manifold that these (M, n) are near."""

    def sample(self, count: int, rng: np.random.Generator, boundary_count: int | None) -> CaseT:
        """Return the case at random points."""


@dataclass(frozen=True, eq=False)
class BoundFunctions(Generic[CaseT]):
    """A `source`, with the `terms` of the case that it describes.

    `dataclasses.replace` can give a case another f or other coefficients. The source would then
    describe another equation, which comparing the terms reveals.
    """

    source: CaseSource[CaseT]
    terms: tuple[np.ndarray, ...]


def checked_points(points: ArrayLike, width: int) -> np.ndarray:
    """Return a method's own points as an (M, `width`) array, or raise `InputError`."""
    array = np.array(points, dtype=float)
    if array.ndim != 2 or array.shape[1] != width or not len(array):
        raise InputError(f"the points have shape {array.shape}, not (M, {width}) with M >= 1")
    if not np.isfinite(array).all():
        raise InputError("the points have coordinates that are NaN or infinite")
    return array


def check_draw(count: object, seed: object, boundary_count: object) -> None:
    """Raise `InputError` unless these are valid arguments of `Case.sample`."""
    if not (isinstance(count, Integral) and int(count) >= 1):
        raise InputError(f"count must be a whole number from 1, not {count}")
    number = 0 if boundary_count is None else boundary_count
    if not (isinstance(number, Integral) and int(number) >= 0):
        raise InputError(f"boundary_count must be a whole number from 0, not {boundary_count}")
    if seed is None:
        raise InputError("give a seed, such as case.seed, so that the result can be repeated")
