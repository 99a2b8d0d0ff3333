"""From the arguments of `solve` to a problem."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pdebench.problem.conditions import Condition, Dirichlet, Neumann, Robin
from pdebench.sampling.sample import Sample
from pdebench.support.errors import InputError


def split_formulas(text: str) -> list[str]:
    """Split at the commas outside parentheses."""
    parts, depth = [""], 0
    for character in text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


class Terms:
    """Turns arrays and functions of the points into fields, so that every term is a formula."""

    def __init__(self, source: Any, fields: Mapping[str, np.ndarray] | None) -> None:
        self._points = None if isinstance(source, str | Path) else source
        self.fields = dict(fields or {})
        if self._points is None and self.fields:
            raise InputError("a file brings its own fields; pass arrays only with arrays of points")

    def scalar(self, value: Any, label: str) -> Any:
        if isinstance(value, Mapping):  # one for each species
            return {name: self.scalar(item, f"{label} of {name}") for name, item in value.items()}
        if label.startswith("reaction") and callable(value) and not hasattr(value, "free_symbols"):
            raise InputError('the reaction must be a formula, such as "u - u^3"')
        value = self._called(value, label)
        if np.ndim(value) == 0:
            return value
        if self._points is None:
            raise InputError(f"{label} must be a formula when the geometry is a file")
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{label} is not an array of real numbers") from None
        if array.shape != (len(self._points),):
            raise InputError(f"{label} has shape {array.shape}, not ({len(self._points)},)")
        name = f"given_{len(self.fields)}"
        self.fields[name] = array
        return name

    def vector(self, value: Any, label: str) -> Any:
        if isinstance(value, Mapping):
            return {name: self.vector(item, f"{label} of {name}") for name, item in value.items()}
        value = self._called(value, label)
        if value is None:
            return None
        if isinstance(value, str):
            return list(split_formulas(value))
        items = value.T if isinstance(value, np.ndarray) else value
        return [self.scalar(item, label) for item in (items if np.iterable(items) else [items])]

    def _called(self, value: Any, label: str) -> Any:
        if not callable(value) or hasattr(value, "free_symbols"):
            return value
        if self._points is None:
            raise InputError(f"{label} must be a formula when the geometry is a file")
        return value(np.asarray(self._points))


def conditions(
    terms: Terms, dirichlet: Any, neumann: Any, robin: Any, where: Any
) -> list[Condition]:
    if neumann is not None and robin is not None:
        raise InputError("give --neumann or --robin, not both")
    natural: Condition = Neumann(terms.scalar(0 if neumann is None else neumann, "neumann"))
    if robin is not None:
        pair = terms.vector(robin, "robin") or []
        if len(pair) != 2 or isinstance(pair, Mapping):
            raise InputError("--robin takes two formulas, ALPHA,G, for ALPHA u + du/dnu = G")
        natural = Robin(*pair)
    if dirichlet is None:
        if where is not None:
            raise InputError("--where says where --dirichlet holds; give that too")
        return [natural]
    if where is None and (neumann is not None or robin is not None):
        raise InputError("--dirichlet with another condition needs --where, to say where it holds")
    return [Dirichlet(terms.scalar(dirichlet, "dirichlet"), where), natural]


def require_boundary(sample: Sample) -> None:
    """Boundary data must not be dropped in silence."""
    nodes: Any = sample.nodes
    if not len(sample.whole.boundary):
        cause = (
            "the mesh is closed"
            if nodes.geometry.cells is not None
            else "no point of the cloud is marked: name a column of marks with --boundary"
        )
        raise InputError(f"a boundary condition is given, but {cause}")
    where = sample.problem.conditions[0].where
    if where is not None and not sample.whole.boundary.dirichlet.any():
        raise InputError(f"--where {where} holds at no boundary point")
