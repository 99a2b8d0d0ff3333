"""The surface at four times, colored by the solution."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pdebench import Result, draw_field
from pdebench_moving.measures import by_time

_ELEVATION, _AZIMUTHS = 25, np.array([-60, -15, 30, 75])  # in degrees


def _clearest_view(displacements: np.ndarray) -> tuple[float, float]:
    """Return the view in which the least of the (N, 3) displacements is along the line of sight."""
    up, around = np.radians(_ELEVATION), np.radians(_AZIMUTHS)
    lines = np.array([np.cos(around), np.sin(around), np.full(len(around), np.tan(up))])
    return _ELEVATION, float(_AZIMUTHS[np.linalg.norm(displacements @ lines, axis=0).argmin()])


def draw_times(result: Result) -> Figure:
    """Draw the first species, with one scale of lengths and of colors for all times."""
    problem, equation, count = result.problem, result.details["equation"], len(result.values)
    known = result.values if result.reference is None else result.reference
    frames = np.vstack([equation.initial[0, :count], by_time(result, known)[:, :, 0]])
    steps = np.linspace(0, problem.steps, 4).round().astype(int)
    low, high = frames[steps].min(), frames[steps].max()
    limits = (low, high) if high > low else (low - 1, low + 1)
    figure = Figure((4.4, 3.6))
    grid = figure.add_gridspec(2, 2, left=0, right=0.84, bottom=0, top=0.93, wspace=0, hspace=0.18)
    places = [equation.motion.points(step)[:count] for step in steps]
    # A shape that leaves its plane is seen in space throughout.
    is_spatial = places[0].shape[1] == 3 and np.ptp(np.vstack(places), axis=0).all()
    view = _clearest_view(places[-1] - places[0]) if is_spatial else None
    options: dict[str, Any] = {"limits": limits, "bare": True, "view": view}
    panels = []
    for number, (step, points) in enumerate(zip(steps, places, strict=True)):
        axes = draw_field(figure, grid[number], points, result.cells, frames[step], **options)
        axes.set_title(f"t = {problem.times[step]:.3g}", size=11, pad=2)
        panels.append(axes)
    ends = np.array([[axes.get_xlim(), axes.get_ylim()] for axes in panels])
    half = np.ptp(ends, axis=2).max(axis=0)[:, None] * [-0.5, 0.5]
    for axes, middle in zip(panels, ends.mean(axis=2), strict=True):
        axes.set(xlim=middle[0] + half[0], ylim=middle[1] + half[1])
    bar = figure.add_axes((0.86, 0.15, 0.025, 0.65))
    figure.colorbar(ScalarMappable(Normalize(*limits), "viridis"), cax=bar)
    first = next(iter(problem.species))
    subject = f"The solution {first}" + ", as computed," * (result.reference is None)
    figure.set_label(f"{subject} on the moving shape, at four times and to one scale.")
    return figure
