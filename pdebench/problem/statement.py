"""A problem in a few lines of plain text."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path

from pdebench.manifolds.base import Manifold
from pdebench.manifolds.level_set import LevelSet
from pdebench.manifolds.parametric import Parametric
from pdebench.manifolds.piecewise import Disc, Piecewise, Polygon
from pdebench.manifolds.sphere import Sphere
from pdebench.manifolds.subdivision import SubdivisionSurface
from pdebench.problem.conditions import Condition, Robin
from pdebench.problem.terms import ProblemTerms

_LONGEST = 150  # characters of one formula; more would crowd out the rest of the statement
_TERMS = {"a": "a", "kappa": "κ", "drift": "v", "b": "b", "c": "c", "reaction": "r(u)"}
_TERMS |= {"rhs": "f", "fiber": "fiber", "kappa_along": "κ along the fiber"}


def statement(
    problem: ProblemTerms, equation: Callable[[str], str], symbols: Mapping[str, str] | None
) -> dict[str, str]:
    """Return lines of text by the keys "equation", "surface", "boundary" and "solution".

    The last two are left out if there is no boundary, or no exact solution. `equation` writes the
    equation, given the operator. `symbols` names the kind's own fields that are shown; with None,
    all are shown under their own names.
    """
    if symbols is None:
        shared = {f.name for f in fields(ProblemTerms)}
        symbols = {f.name: f.name for f in fields(problem) if f.name not in shared}
    symbols = {**_TERMS, **symbols}
    given = {f.name: getattr(problem, f.name) for f in fields(problem) if f.name in symbols}
    given = {name: v for name, v in given.items() if v is not None and _text(v) != "0"}
    values = "; ".join(f"{symbols[name]} = {_text(value)}" for name, value in given.items())
    lines = {"equation": equation(_operator(set(given))) + (f", with {values}" if values else "")}
    lines["surface"] = _surface(problem.manifold)
    if problem.noise:
        lines["surface"] += f", with normal noise of deviation {problem.noise:g}"
    if problem.boundary or _has_boundary(problem.manifold):
        data = "0" if problem.exact is None else "g"
        lines["boundary"] = "; elsewhere ".join(_condition(c, data) for c in problem.conditions)
    if problem.exact is not None:
        lines["solution"] = f"u = {_text(problem.exact)}"
    return lines


def _operator(given: set[str]) -> str:
    """Write the operator with only those terms whose fields are in `given`."""
    second = "½ c : ∇²u" if "c" in given else "div(κ ∇u)" if given & {"kappa", "fiber"} else "Δu"
    others = {"drift": "v · ∇u", "b": "b · ∇u", "a": "a u", "reaction": "r(u)"}
    return " + ".join([second, *(term for name, term in others.items() if name in given)])


def _condition(condition: Condition, data: str) -> str:
    """Write a boundary condition, with `data` as its right-hand side if it has no value."""
    side = "∂u/∂n" if condition.beta else "u"
    side = f"({_text(condition.alpha)}) u + {side}" if isinstance(condition, Robin) else side
    where = "" if condition.where is None else f" where {_text(condition.where)}"
    return f"{side} = {data if condition.value is None else _text(condition.value)}{where}"


def _has_boundary(manifold: Manifold) -> bool:
    if isinstance(manifold, Parametric):
        return len(manifold._periodic_names) < len(manifold.ranges)
    return isinstance(manifold, Polygon | Disc) or getattr(manifold, "half", False)


def _surface(manifold: Manifold) -> str:
    match manifold:
        case Sphere():
            name = "the unit upper hemisphere" if manifold.half else "the unit sphere"
            return f"{name} in R^{len(manifold.box)}"
        case LevelSet():
            return _text(manifold.function) + ("" if "=" in str(manifold.function) else " = 0")
        case Parametric():
            ranges = (f"{s} from {_text(a)} to {_text(b)}" for s, (a, b) in manifold.ranges.items())
            return f"{_text(manifold.embedding)} for {', '.join(ranges)}"
        case Polygon():
            return f"the polygon {_text(manifold.corners)}"
        case Disc():
            return f"the disc of radius {manifold.radius:g} about {_text(manifold.center)}"
        case Piecewise():
            return _shortened(
                f"{len(manifold.pieces)} pieces: {'; '.join(map(_surface, manifold.pieces))}"
            )
        case SubdivisionSurface():
            scan = f"noise of deviation {manifold.noise:g} and {manifold.decimals} decimals"
            nodes = {"scanned": f"scans with {scan}", "mesh": "a graded mesh"}
            name = Path(manifold.source).name
            return f"{nodes.get(manifold.nodes, 'random points')}, on the subdivision of {name}"
    source = getattr(manifold, "source", None)
    name = Path(source).name if isinstance(source, str | Path) else getattr(source, "name", "")
    return f"the mesh or cloud {name}" if name else "a given mesh or cloud"


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{_text(item)} for {name}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return _shortened(f"({', '.join(map(_text, value))})")
    return _shortened(str(value))


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 2]} …"
