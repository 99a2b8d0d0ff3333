"""Calling a method's own time stepping, and checking what it returns."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pdebench.drivers.driver import MethodRun
from pdebench.drivers.own_solvers import NodeOrder, finite_numbers, own_run
from pdebench.method.contract import Method, Solution
from pdebench.method.evolution_data import EvolutionData
from pdebench.support.errors import SolverError, Unsupported
from pdebench.support.meter import paused

T = TypeVar("T")


def untimed_function(function: Callable[[float], T]) -> Callable[[float], T]:
    """Return a function of the time that gives the same, and is no part of a method's time."""

    def evaluate(time: float) -> T:
        with paused():
            return function(float(time))

    return evaluate


def by_node(values: np.ndarray) -> np.ndarray:
    """Convert the (S, N, ...) values of S species to (N, S, ...), or to (N, ...) for one."""
    return values.swapaxes(0, 1) if len(values) > 1 else values[0]


def run_own_stepping(
    method: Method, evolution: EvolutionData, on_frame: Callable[[float, np.ndarray], None]
) -> MethodRun:
    """Call `solve_evolution`, and then `on_frame` with each time from 0 and its (S, N) values."""
    order, shape = NodeOrder.of(method, evolution.cases[0]), evolution.initial.shape
    given = _reordered(evolution, order)
    returned = method.solve_evolution(given.cases[0], given)
    solution = returned if isinstance(returned, Solution) else Solution(returned)
    frames = _frames(solution.values, len(evolution.times), shape)[:, :, order.back]
    with paused():
        for time, values in zip([0.0, *evolution.times], [evolution.initial, *frames], strict=True):
            on_frame(float(time), values)

    def gradient() -> np.ndarray:
        found = solution.gradient() if callable(solution.gradient) else solution.gradient
        array = finite_numbers(found, "the Solution's gradients")
        expected = (shape[0], *evolution.cases[0].points.shape)
        if expected not in (array.shape, (1, *array.shape)):
            raise SolverError(f"the Solution's gradient has shape {array.shape}, not {expected}")
        return by_node(array.reshape(expected)[:, order.back])

    own_gradient = None if solution.gradient is None else gradient
    return own_run(solution, by_node(frames[-1]), gradient=own_gradient)


def _frames(given: Any, count: int, shape: tuple[int, ...]) -> np.ndarray:
    """Return what `solve_evolution` gave as (F, S, N), for F = `count` times."""
    values = finite_numbers(given, "solve_evolution's values")
    is_final_only = shape in (values.shape, (1, *values.shape))
    if is_final_only and count > 1:
        raise Unsupported("its own time stepping gives only the final values; ask for one frame")
    if not is_final_only and values.shape != (count, *shape):
        raise SolverError(
            f"solve_evolution's values have shape {values.shape}, not {shape} or {(count, *shape)}"
        )
    return values.reshape(count, *shape)


def _reordered(evolution: EvolutionData, order: NodeOrder) -> EvolutionData:
    """Return the data in the method's order of nodes, with arrays that the method may change."""
    rows, back = order.rows, order.back

    def of_values(function: Callable | None) -> Callable | None:
        if function is None or not order.is_changed:
            return function
        return lambda time, values: function(time, np.asarray(values)[:, back])[..., rows]

    return replace(
        evolution,
        cases=[order.case(case) for case in evolution.cases],
        initial=evolution.initial[:, rows],
        times=evolution.times.copy(),
        forcing=lambda time: evolution.forcing(time)[:, rows],
        reaction=of_values(evolution.reaction),
        reaction_jacobian=of_values(evolution.reaction_jacobian),
    )
