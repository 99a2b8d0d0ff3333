"""Whether an exact solution is smooth enough for f to be derived from it.

Differentiating a formula gives f only between its kinks. Where u, its gradient or kappa jumps, the
true f also has a delta on that line, and without it every method is blamed for the difference.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import sympy

from pdebench.formulas.operations import OrderedSum
from pdebench.geometry.search import neighbors
from pdebench.manifolds.base import Manifold, Nodes
from pdebench.manifolds.creases import crease_sides, nodes_at_places, within_piece
from pdebench.manifolds.parametric import Parametric
from pdebench.sampling.equation import TIME, Equation
from pdebench.sampling.sample import Sample
from pdebench.support.errors import InputError, Unsupported
from pdebench.support.words import format_point

#: A smaller jump, relative to the quantity's largest value, is taken for round-off.
_LEAST_JUMP = 1e-6
#: A segment is halved this often. A jump is what the last few halvings do not halve; a smooth
#: function's change falls 256-fold in them, and that of |x|^(1/8) twofold.
_HALVINGS, _LAST_HALVINGS = 34, 8
#: The search starts from about this many nodes, each with its nearest few, and these many times.
_NODES, _NEIGHBORS, _TIMES = 400, 4, 16
#: The shares of the final time at which an evolution is examined; no simple fraction is among them.
_PROBE_TIMES = (0.37, 0.91)
_SMOOTH_FUNCTIONS = (
    OrderedSum,
    sympy.sin,
    sympy.cos,
    sympy.exp,
    sympy.sinh,
    sympy.cosh,
    sympy.tanh,
)
_QUANTITIES = ("the exact solution", "the exact solution's gradient", "the diffusion")


def check_smoothness(sample: Sample) -> None:
    """Raise `InputError` if f is derived from an exact solution for which that gives a wrong f."""
    problem, equations = sample.problem, sample._equations
    until = problem._final_time
    times = [0.0] if until is None else [share * until for share in _PROBE_TIMES]
    for equation in equations:
        if equation.exact is None or equation.rhs is not None or equation.forcing is not None:
            continue
        with np.errstate(all="ignore"):
            fault = next(_faults(equation, sample.nodes, times, until), None)
        if fault:
            source = "rhs" if until is None else "forcing"
            raise InputError(
                f"problem {problem.name!r}: {fault}, so the true f has a delta there, which "
                "differentiating `exact` misses. Give a smoother solution, such as abs(z)^3 for "
                f"abs(z); or give `{source}`, with an `exact` that solves that equation or with "
                "a `reference`"
            )


def _faults(
    equation: Equation, nodes: Nodes, times: list[float], until: float | None
) -> Iterator[str]:
    manifold = equation.manifold
    has_seam = isinstance(manifold, Parametric) and bool(manifold.periodic or manifold.twist)
    may_jump = not (_is_analytic(equation.exact) and _is_analytic(equation.kappa))
    for time in times:
        if may_jump or has_seam:
            yield from _jumps_in_space(equation, nodes, time)
        if manifold.has_creases:
            yield from _jumps_at_creases(equation, nodes, time)
    if until is not None and may_jump:
        yield from _jumps_in_time(equation, nodes, until)


def _is_analytic(expression: sympy.Expr) -> bool:
    """Return whether the expression is built only of operations that are smooth everywhere."""
    functions = expression.atoms(sympy.Function, sympy.Min, sympy.Max)
    powers = (power.exp for power in expression.atoms(sympy.Pow))
    is_smooth = all(isinstance(function, _SMOOTH_FUNCTIONS) for function in functions)
    return is_smooth and all(exponent.is_Integer and exponent > 0 for exponent in powers)


def _bisect(
    values: Callable[[np.ndarray], np.ndarray],
    halfway: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ends: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Follow the largest change along each segment, and return the segments that hold a jump.

    `ends` (2, S, p) are positions, and `values` takes (S, p) positions to (S, q) scaled values.
    The result is the last ends of those segments, and the size of the jump in each value.
    """
    at, earlier = np.array([values(end) for end in ends]), np.zeros(ends.shape[1])
    for halving in range(_HALVINGS):
        sizes = np.linalg.norm(at[1] - at[0], axis=1)
        earlier = sizes if halving == _HALVINGS - _LAST_HALVINGS else earlier
        kept = (sizes > _LEAST_JUMP) & np.isfinite(sizes)
        ends, at, earlier = ends[:, kept], at[:, kept], earlier[kept]
        if not kept.any():
            break
        middle = halfway(*ends)
        between = values(middle)
        changes = np.linalg.norm(at - between, axis=2)
        replaced = (changes[0] > changes[1]).astype(int), np.arange(len(middle))
        ends[replaced], at[replaced] = middle, between
    jumps = np.abs(at[1] - at[0])
    persists = np.linalg.norm(jumps, axis=1) > np.maximum(earlier / 2, _LEAST_JUMP)
    return ends[:, persists], jumps[persists]


def _jumps_in_space(equation: Equation, nodes: Nodes, time: float) -> Iterator[str]:
    """Search between neighboring nodes, away from the boundary and from creases."""
    manifold = equation.manifold
    is_inner = np.broadcast_to(manifold.sides(nodes)[0][1], len(nodes)) == 1
    inner = nodes[np.setdiff1d(np.flatnonzero(is_inner), manifold.rim(nodes)[0])]
    inner = inner[:: len(inner) // _NODES + 1]
    if len(inner) <= _NEIGHBORS:
        return
    near = neighbors(inner.points, _NEIGHBORS + 1)
    positions, place, halfway = _paths(manifold, inner)
    ends = positions[np.array([np.repeat(near[:, 0], _NEIGHBORS), near[:, 1:].ravel()])]
    if inner.places is not None:
        ends = ends[:, ends[0, :, 0] == ends[1, :, 0]]

    def quantities(at: Nodes) -> list[np.ndarray]:
        evaluate, gradient = manifold.evaluator(at), equation.exact_gradient(at)
        assert gradient is not None
        u = evaluate.function(equation.exact, [TIME])(time)
        return [u[:, None], gradient(time), evaluate(equation.kappa)[:, None]]

    scales = [np.abs(q[np.isfinite(q)]).max(initial=0) or 1.0 for q in quantities(inner)]
    scales[1] = max(scales[1], scales[0] / np.ptp(inner.points, axis=0).max())

    def scaled(at: np.ndarray) -> np.ndarray:
        return np.hstack(
            [q / scale for q, scale in zip(quantities(place(at)), scales, strict=True)]
        )

    try:
        ends, jumps = _bisect(scaled, halfway, ends)
    except Unsupported:  # a segment between two sheets of a level set has no midpoint on it
        return
    if not len(jumps):
        return
    first, second = (place(end) for end in ends)
    gaps = np.linalg.norm(first.points - second.points, axis=1)
    is_true = (gaps < _LEAST_JUMP * np.ptp(inner.points)) & within_piece(manifold, first)
    for row in np.flatnonzero(is_true)[:1]:
        sizes = jumps[row, 0], jumps[row, 1:-1].max(), jumps[row, -1]
        quantity = next(
            name for name, size in zip(_QUANTITIES, sizes, strict=True) if size > max(sizes) / 1e3
        )
        yield f"{quantity} jumps near {format_point(first.points[row].round(6) + 0)}"


def _paths(
    manifold: Manifold, nodes: Nodes
) -> tuple[np.ndarray, Callable[[np.ndarray], Nodes], Callable[..., np.ndarray]]:
    """Return the nodes' positions (N, p), the nodes at positions, and the position between two."""
    if nodes.places is not None:
        return nodes.places[:, 0], partial(nodes_at_places, manifold), lambda a, b: (a + b) / 2
    n = nodes.points.shape[1]

    def position(at: Nodes) -> np.ndarray:
        return at.points if at.coordinates is None else np.hstack([at.points, at.coordinates])

    def place(at: np.ndarray) -> Nodes:
        return Nodes(at[:, :n], at[:, n:] if at.shape[1] > n else None)

    def halfway(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        edges = np.arange(2 * len(first)).reshape(2, -1).T
        return position(manifold.midpoints(place(np.vstack([first, second])), edges))

    return position(nodes), place, halfway


def _jumps_at_creases(equation: Equation, nodes: Nodes, time: float) -> Iterator[str]:
    """Check that the fluxes kappa du/dnu out of the pieces at each crease add up to zero."""

    def flux(at: Nodes) -> np.ndarray:
        gradient = equation.exact_gradient(at)
        assert gradient is not None
        return equation.manifold.evaluator(at)(equation.kappa)[:, None] * gradient(time)

    everywhere = flux(nodes)
    scale = np.abs(everywhere[np.isfinite(everywhere)]).max(initial=0)
    for sides in crease_sides(equation.manifold, nodes):
        total = np.sum([(flux(at) * conormals).sum(axis=1) for at, conormals in sides], axis=0)
        for row in np.flatnonzero(np.isfinite(total) & (np.abs(total) > _LEAST_JUMP * scale))[:1]:
            where = format_point(sides[0][0].points[row].round(6) + 0)
            yield f"the exact solution's flux is not continuous across the crease at {where}"


def _jumps_in_time(equation: Equation, nodes: Nodes, until: float) -> Iterator[str]:
    exact = equation.manifold.evaluator(nodes).function(equation.exact, [TIME])
    times = np.linspace(0, until, _TIMES + 1)[:, None]
    scale = max(np.abs(exact(time)).max() for time in times[:, 0]) or 1.0

    def scaled(at: np.ndarray) -> np.ndarray:
        return np.array([exact(time) for time in at[:, 0]]) / (scale * len(nodes) ** 0.5)

    ends, _ = _bisect(scaled, lambda a, b: (a + b) / 2, np.array([times[:-1], times[1:]]))
    for time in ends[0, :1, 0]:
        yield f"the exact solution jumps at time {round(time / until, 6) * until:.4g}"
