"""Building a study from the tables of a study file."""

import math
from collections.abc import Sequence
from dataclasses import MISSING, fields, replace
from inspect import get_annotations
from pathlib import Path
from typing import Any

from pdebench.kinds.base import BaseProblem
from pdebench.kinds.builtin import KINDS, find_kind
from pdebench.manifolds.base import Manifold
from pdebench.manifolds.level_set import LevelSet
from pdebench.manifolds.parametric import Parametric
from pdebench.manifolds.piecewise import Disc, Piecewise, Polygon
from pdebench.manifolds.sampled import Sampled
from pdebench.problem.conditions import Condition, Dirichlet, Neumann, Robin
from pdebench.problem.study import Study
from pdebench.problem.study_tables import (
    BY_SPECIES,
    FORMULA,
    Schema,
    checked,
    commands_of,
    read_tables,
    require_distinct,
    typed,
)
from pdebench.problem.terms import ProblemTerms
from pdebench.support.errors import InputError, prefixed, unknown

_PART: Schema = {
    "methods": [str],
    "problems": [str],
    "sizes": [int],
    "sampling": [str],
    "timeout": (int, float),
    "memory": (int, float),
    "seeds": [int],
    "measures": [str],
    "set": dict,
}
_STUDY = _PART | {
    "format": int,
    "name": str,
    "description": str,
    "plugins": [str],
    "keep_fields": bool,
    "part": [dict],
    "problem": [dict],
    "variant": [dict],
    "method": [dict],
}
_GEOMETRIES: dict[str, Schema] = {
    "file": {
        "file": str,
        "boundary": str,
        "dim": int,
        "coordinates": [(str, int)],
        "lonlat": [(str, int)],
        "radius": (int, float),
        "scatter": bool,
    },
    "embedding": {
        "embedding": [FORMULA],
        "ranges": dict,
        "periodic": [str],
        "twist": dict,
        "uniform": str,
    },
    "polygon": {"polygon": [[(int, float)]]},
    "piece": {"piece": [dict]},
    "level_set": {"level_set": str, "box": [[(int, float)]], "density": FORMULA},
}
_PROBLEM: Schema = {
    **dict.fromkeys(["name", "description", "reference", "origin", "source", "citation"], str),
    "tags": [str],
    "sampling": [str],
    **dict.fromkeys(["exact", "rhs", "a", "kappa", "dirichlet", "neumann"], FORMULA),
    **{"fiber": [FORMULA], "kappa_along": FORMULA},
    **{"drift": [FORMULA], "b": [FORMULA], "c": [[FORMULA]], "sizes": [int]},
    **{"noise": (int, float), "accuracy": (int, float), "condition": [dict]},
}
_CONDITION: Schema = {"kind": str, "value": BY_SPECIES, "alpha": FORMULA, "where": str}
_CONDITIONS: dict[str, type] = {"dirichlet": Dirichlet, "neumann": Neumann, "robin": Robin}


def load_study(path: Path, plugins: Sequence[str | Path] = ()) -> Study:
    """Read a study file, or raise `InputError`. Paths in it are relative to its folder.

    Its problems may be of a kind that one of the `plugins` provides, or one of the file's own.
    """
    content = read_tables(path)
    with prefixed(str(path)):
        return _study(content, path, plugins)


def _study(content: dict[str, Any], path: Path, given_plugins: Sequence[str | Path]) -> Study:
    """Build the study from a whole file. A [[method]] that no list names runs in every part."""
    content = checked(content, _STUDY)
    plugins = [path.parent / name for name in content.pop("plugins", [])]
    tables = content.pop("problem", [])
    defined = [_problem(table, path.parent, [*plugins, *given_plugins]) for table in tables]
    own = {problem.name: problem for problem in defined}
    require_distinct("problem", [problem.name for problem in defined])
    parts = [_part(checked(table, _PART), own) for table in content.pop("part", [])]
    variants = [_variant(table) for table in content.pop("variant", [])]
    require_distinct("variant", [name for name, _ in variants])
    commands = commands_of(content.pop("method", []), path)
    study = _part({"name": path.stem, **content}, own)
    named = {name for part in (*parts, study) for name in part.methods}
    named |= {method for _, (method, _) in variants}
    if unlisted := [command.name for command in commands if command.name not in named]:
        study = replace(study, methods=[*study.methods, *unlisted])
        parts = [replace(p, methods=[*p.methods, *unlisted]) if p.methods else p for p in parts]
    problems = study.problems or defined
    listed = {getattr(p, "name", p) for part in (*parts, study) for p in part.problems or problems}
    if unused := [name for name in own if not listed & {name, *own[name].labels}]:
        raise InputError(f"problem {unused[0]!r} is defined but missing from `problems`")
    parts = [replace(part, problems=_with_tagged(part.problems, own)) for part in parts]
    study = replace(study, problems=_with_tagged(problems, own), parts=parts)
    return replace(study, plugins=[*plugins, *commands], variants=dict(variants))


def _with_tagged(
    problems: Sequence[str | ProblemTerms], own: dict[str, ProblemTerms]
) -> list[str | ProblemTerms]:
    """Add those of the file's `own` problems that a kind, origin or tag in `problems` selects."""
    return [*problems, *(p for p in own.values() if any(label in problems for label in p.labels))]


def _variant(table: dict[str, Any]) -> tuple[str, tuple[str, dict[str, Any]]]:
    table = checked(table, {"name": str, "method": str, "set": dict})
    if not table.keys() >= {"name", "method"}:
        raise InputError("a [[variant]] needs a name and a method")
    return table["name"], (table["method"], table.get("set", {}))


def _part(table: dict[str, Any], own: dict[str, ProblemTerms]) -> Study:
    """Build a study from the top level or from a [[part]]; `own` are the file's problems."""
    settings: dict[str, object] = {}
    for key, value in table.pop("set", {}).items():
        if type(value) is dict:
            settings |= {f"{key}.{parameter}": item for parameter, item in value.items()}
        else:
            settings[key] = value
    for limit in ("timeout", "memory"):
        if not 0 < table.get(limit, 1) < math.inf:
            raise InputError(f"{limit} must be positive and finite, not {table[limit]}")
    problems = [own.get(name, name) for name in table.pop("problems", [])]
    return Study(problems=problems, settings=settings, **table)


def _problem(table: dict[str, Any], folder: Path, plugins: Sequence[str | Path]) -> ProblemTerms:
    """Build a problem from a [[problem]] table, whose `file` is relative to `folder`.

    On a file's geometry the default condition is du/dnu = 0, as in `pdebench solve`: an exact
    solution there is used for scoring, but sets no boundary data.
    """
    kind = _kind_of(table, plugins)
    schema, kinds = _PROBLEM | _keys_of(kind), [key for key in _GEOMETRIES if key in table]
    if len(kinds) != 1:
        checked(table, schema | {k: v for g in _GEOMETRIES.values() for k, v in g.items()})
        raise InputError(f"a [[problem]] needs exactly one of {', '.join(_GEOMETRIES)}")
    table = checked(table, schema | _GEOMETRIES[kinds[0]])
    shape = {key: table.pop(key) for key in _GEOMETRIES[kinds[0]] if key in table}
    if "name" not in table and "file" not in shape:
        raise InputError("a [[problem]] needs a name")
    conditions = [_condition(checked(item, _CONDITION)) for item in table.pop("condition", [])]
    plain = [_CONDITIONS[key](table.pop(key)) for key in ("dirichlet", "neumann") if key in table]
    if len(plain) > 1:
        raise InputError("give dirichlet or neumann, not both; mix them with [[problem.condition]]")
    default = [Neumann(0)] if "file" in shape and not conditions else []
    if len(table.get("sampling", ())) == 1:
        (table["sampling"],) = table["sampling"]
    name = table.pop("name", None) or Path(shape["file"]).stem
    required = (f for f in fields(kind)[2:] if f.default is f.default_factory is MISSING)
    if lacking := [f.name for f in required if f.name not in table]:
        raise InputError(f"problem {name!r} needs the key {lacking[0]}")
    return kind(name, _manifold(shape, folder), boundary=conditions + (plain or default), **table)


def _kind_of(table: dict[str, Any], plugins: Sequence[str | Path]) -> type[BaseProblem]:
    """Return the table's `kind`, or else the built-in kind that alone has one of its keys."""
    if "kind" in table:
        return find_kind(typed(table.pop("kind"), str, "kind"), plugins)
    default, *others = KINDS.values()
    return next((kind for kind in others if kind._telling_keys & table.keys()), default)


def _keys_of(kind: type[BaseProblem]) -> Schema:
    """Return the keys that a kind adds or widens. A field with no type takes any value."""
    if kind in KINDS.values():
        return dict(kind.study_keys)
    bases = kind.__mro__[: kind.__mro__.index(BaseProblem)]
    declared = {name for base in bases for name in get_annotations(base)}
    own = {field.name: object for field in fields(kind) if field.name in declared}
    return own | dict(kind.study_keys)


def _manifold(shape: dict[str, Any], folder: Path) -> Manifold:
    """Build the manifold from a table's geometry keys."""
    if "file" in shape:
        if "coordinates" in shape:
            shape["coordinates"] = [str(column) for column in shape["coordinates"]]
        return Sampled((folder / shape.pop("file")).resolve(), **shape)
    if "polygon" in shape:
        return Polygon(shape["polygon"])
    if "piece" in shape:
        return Piecewise([_piece(table, folder) for table in shape["piece"]])
    for axis in shape.get("twist", {}).values():
        typed(axis, str, "twist")
    extent = "ranges" if "embedding" in shape else "box"
    limits = shape.get(extent) or [None]
    for pair in limits.values() if isinstance(limits, dict) else limits:
        if type(pair) is not list or len(pair) != 2:
            raise InputError(f"{extent} needs a [lower, upper] for each axis")
    if "embedding" in shape:
        return Parametric(**shape)
    return LevelSet(shape.pop("level_set"), **shape)


def _piece(table: dict[str, Any], folder: Path) -> Any:
    if "disc" in table:
        table = checked(table, {"disc": [(int, float)], "radius": (int, float)})
        return Disc(table["disc"], table.get("radius", 1.0))
    kinds = table.keys() & {"polygon", "embedding"}
    if not kinds:
        raise InputError("a piece needs one of polygon, disc, embedding")
    return _manifold(checked(table, _GEOMETRIES[min(kinds)]), folder)


def _condition(table: dict[str, Any]) -> Condition:
    kind = table.pop("kind", "")
    if kind not in _CONDITIONS:
        raise unknown("kind of condition", kind, _CONDITIONS)
    checked(table, {field.name: BY_SPECIES for field in fields(_CONDITIONS[kind])})
    return _CONDITIONS[kind](**table)
