"""Converting the arguments of `solve` and its relatives to a problem's terms and conditions."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.problem.conditions import Condition, Dirichlet, Neumann, Pinned, Robin
from pdebench.sampling.boundary import holds_at
from pdebench.sampling.sample import Sample
from pdebench.solving.arguments.keywords import Source
from pdebench.support.errors import InputError
from pdebench.support.words import counted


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


class TermConverter:
    """Turns arrays and functions of the points into fields, so that every term is a formula.

    The fields' lengths are checked later, against the points and the cells.
    """

    def __init__(self, source: Source, fields: Mapping[str, Any] | None) -> None:
        self._points = None if isinstance(source, str | Path) else source
        self.fields = dict(fields or {})

    def scalar(self, value: object, label: str) -> Any:
        """Return a formula for the term, or one for each species. `label` names it in errors."""
        if isinstance(value, Mapping):  # one for each species
            return {name: self.scalar(item, f"{label} of {name}") for name, item in value.items()}
        term = self._evaluated(value, label)
        if np.ndim(term) == 0:
            return term
        try:
            array = np.asarray(term, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{label} is not an array of real numbers") from None
        if array.ndim > 1:
            expected = "one value for each point or for each cell"
            raise InputError(f"{label} has shape {array.shape}, not {expected}")
        name = "given_" + re.sub(r"\W", "_", label, flags=re.ASCII)
        while name in self.fields:
            name += "_"
        self.fields[name] = array
        return name

    def mask(self, value: object, label: str) -> str | None:
        """Return a formula for a condition, which may be given as a mask."""
        if value is None or isinstance(value, str):
            return value
        mask = self._evaluated(value, label)
        if np.ndim(mask) != 1 or not np.isin(mask, (0, 1)).all():
            raise InputError(f"{label} is a formula, or a mask of True and False for each point")
        return self.scalar(mask, label)

    def vector(self, value: object, label: str) -> Any:
        """Return a formula for each component of the term, or such a list for each species."""
        if isinstance(value, Mapping):
            return {name: self.vector(item, f"{label} of {name}") for name, item in value.items()}
        term = self._evaluated(value, label)
        if term is None:
            return None
        if isinstance(term, str):
            return split_formulas(term)
        if isinstance(term, list) and term and _is_table(term):
            term = np.array(term)
        items = term.T if isinstance(term, np.ndarray) else term
        items = items if np.iterable(items) else [items]
        return [self.scalar(item, f"{label} {number}") for number, item in enumerate(items)]

    def scalar_or_tensor(self, value: object, label: str) -> Any:
        """Return a formula for the term, or a list of those of a tensor's components, by rows."""
        if isinstance(value, Mapping):
            return {k: self.scalar_or_tensor(item, f"{label} of {k}") for k, item in value.items()}
        term = self._evaluated(value, label)
        if isinstance(term, str):
            return parts if len(parts := split_formulas(term)) > 1 else term
        if isinstance(term, list | tuple) and all(_has_length(row, len(term)) for row in term):
            return self.vector([item for row in term for item in row], label)
        try:
            shape = np.shape(term)
        except ValueError:
            raise InputError(f"{label} has rows of different lengths") from None
        if len(shape) in (2, 3) and shape[-1] == shape[-2]:
            return self.vector(np.reshape(term, (*shape[:-2], -1)), label)
        return self.scalar(term, label)

    def _evaluated(self, value: object, label: str) -> Any:
        """Call a function of the points; return anything else unchanged."""
        if not callable(value) or hasattr(value, "free_symbols"):
            return value
        if label.startswith("reaction"):
            raise InputError('the reaction must be a formula, such as "u - u^3"')
        if self._points is None:
            raise InputError(f"{label} must be a formula or an array when the geometry is a file")
        return value(np.asarray(self._points))


def _has_length(row: object, length: int) -> bool:
    return isinstance(row, list | tuple) and len(row) == length


def _is_table(rows: list) -> bool:
    """Return whether these are a vector for each point or cell, and not a list for each axis."""
    width = len(rows[0]) if isinstance(rows[0], list | tuple) else len(rows)
    return width < len(rows) and all(_has_length(row, width) for row in rows)


def _pairs(given: object) -> list[tuple[object, str | None]]:
    """Return a condition's argument as a list of (value, where). A single value has no `where`."""
    if given is None:
        return []
    if isinstance(given, list | tuple) and given and all(map(_is_pair, given)):
        return list(given)
    return [(given, None)]


def _is_pair(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[1], str | None)


def conditions(terms: TermConverter, given: Mapping[str, Any]) -> list[Condition]:
    """Return the conditions that the arguments give, in their order of precedence.

    Pins come first, then Dirichlet, Neumann and Robin conditions with a `where`, then the condition
    without one, and last du/dnu = 0.
    """
    kinds = {name: _pairs(given.get(name)) for name in ("fix", "dirichlet", "neumann", "robin")}
    if (where := given.get("where")) is not None:
        if [place for _, place in kinds["dirichlet"]] != [None]:
            raise InputError("--where says where --dirichlet holds; give that too")
        kinds["dirichlet"] = [(kinds["dirichlet"][0][0], where)]
    if any(place is None for _, place in kinds["fix"]):
        raise InputError('fix takes a list of (value, where), such as [(1, "index == 0")]')
    general = [name for name, pairs in kinds.items() for _, place in pairs if place is None]
    if general == ["neumann", "robin"]:
        raise InputError("give --neumann or --robin, not both, or a --where for one of them")
    if len(general) > 1:
        cause = f"--{general[0]} with another condition needs --where"
        raise InputError(f"{cause}, to say where it holds")

    made: list[Condition] = []
    for name, kind in (("fix", Pinned), ("dirichlet", Dirichlet), ("neumann", Neumann)):
        made += [kind(terms.scalar(value, name), place) for value, place in kinds[name]]
    for value, place in kinds["robin"]:
        pair = terms.vector(value, "robin") or []
        if len(pair) != 2 or isinstance(pair, Mapping):
            raise InputError("--robin takes two formulas, ALPHA,G, for ALPHA u + du/dnu = G")
        made.append(Robin(pair[0], pair[1], place))
    return [*sorted(made, key=lambda condition: condition.where is None), Neumann(0)]


def check_conditions(sample: Sample, conditions: Sequence[Condition]) -> None:
    """Raise `InputError` for a condition that no point takes.

    Also warn if a condition selects an inner line, such as a wire or a junction, or a Dirichlet
    condition selects inner points by a field. The user then probably meant it to hold there. A
    region of space includes inner points anyway, and gets no warning.
    """
    nodes, rows = sample.shape_nodes, np.unique(sample.conditions.rows)
    for number, condition in enumerate(conditions):
        is_used, is_dirichlet = sample.conditions.uses(number), isinstance(condition, Dirichlet)
        if isinstance(condition, Pinned):
            if not is_used:
                raise InputError(f"--fix {condition.where} holds at no point of its own")
            continue
        is_default = isinstance(condition, Neumann) and str(condition.value) in ("0", "0.0")
        if condition.where is None and (is_default or len(rows)):
            continue
        if not len(rows):
            cause = "the mesh is closed"
            if not nodes.surface.is_mesh:
                cause = "no point of the cloud is marked: name a column of marks with --boundary"
            hint = "; --fix VALUE WHERE pins other points" if is_dirichlet else ""
            raise InputError(f"a boundary condition is given, but {cause}{hint}")
        holds = holds_at(condition, sample.equation, nodes)
        if not is_used:
            cause = " that an earlier condition has left" if holds[rows].any() else ""
            hint = "; --fix VALUE WHERE pins inner ones" if holds.any() and not cause else ""
            raise InputError(f"--where {condition.where} holds at no boundary point{cause}{hint}")
        used = sample.equation.constant(condition.where, "where", condition=True).free_symbols
        labels = {sample.equation.names[name] for name in nodes.fields if name != "loop"}
        labels -= set(sample.problem.manifold.variables(nodes))
        is_inner = holds.copy()
        is_inner[rows] = is_inner[sample.conditions.pin_nodes] = False
        is_labeled = is_dirichlet and bool(used & labels)
        if is_inner.any() and (is_labeled or _has_inner_line(sample.surface, holds, is_inner)):
            inner = counted(int(is_inner.sum()), "inner point")
            remedy = "a source there belongs in the right-hand side"
            if is_dirichlet:
                remedy = "to pin those too, use --fix VALUE WHERE"
            warnings.warn(
                f"--where {condition.where} also holds at {inner}, "
                f"where --{type(condition).__name__.lower()} sets nothing; {remedy}",
                stacklevel=4,
            )


def _has_inner_line(surface: DiscreteSurface, holds: np.ndarray, is_inner: np.ndarray) -> bool:
    """Return whether the mask `holds` has inner points that form a line of a surface, not a region.

    Those are in no cell that holds as a whole. Two of them are neighbors, or the line is so short
    that no facet holds either. On a curve, one such point is enough.
    """
    if surface.cells is None:
        return False
    is_thin = is_inner.copy()
    is_thin[surface.cells[holds[surface.cells].all(axis=1)]] = False
    if surface.dim == 1 or not holds[surface.facets[0]].all(axis=1).any():
        return bool(is_thin.any())
    return bool((is_thin[surface.cells].sum(axis=1) > 1).any())
