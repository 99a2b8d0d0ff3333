"""Figures 6 to 9 and 11: values on the tori and on Spot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdebench import draw_field
from pdebench_paper.figures.look import heading, page, verdict
from pdebench_paper.job import Job
from pdebench_paper.published import EXAMPLES
from pdebench_paper.studies import example

_SIGNED = "RdBu_r"
_TORUS_VIEW = (38.0, -65.0)
_SPOT_VIEW = (12.0, 35.0)
_ANGLES = ("0", r"$\pi/2$", r"$\pi$", r"$3\pi/2$", r"$2\pi$")


def estimates(problem: str, job: Job) -> Figure:
    """An estimate shares its colour scale with what it estimates."""
    record, fields = job.fields(example(problem))
    figure = page(9, 5.6, heading(record))
    rows = (
        {"rhs": "(a) $f$, exact", "applied": r"(b) $\hat L u$, local kernel"},
        {"reference": "(c) $u$, exact", "values": r"(d) $\hat L^\dagger f$, local kernel"},
    )
    grid = figure.add_gridspec(2, 2)
    for row, titles in enumerate(rows):
        limits = _symmetric(*(fields[name] for name in titles))
        for column, (name, title) in enumerate(titles.items()):
            shape = fields["points"], fields["cells"], fields[name]
            axes = draw_field(
                figure, grid[row, column], *shape, title=title, limits=limits, view=_TORUS_VIEW
            )
            _bare(axes, zoom=1.6)
    return figure


def error_maps(problem: str, job: Job) -> Figure:
    record, fields = job.fields(example(problem))
    published = EXAMPLES[problem]
    figure = page(9, 3.9, heading(record))
    left, right = figure.subplots(1, 2)
    _chart(figure, left, fields["coordinates"], fields["applied"] - fields["rhs"])
    left.set_title(
        rf"(a) $\hat L u - f$: {verdict(record['operator_error'], published.operator_error)}"
    )
    _chart(figure, right, fields["coordinates"], fields["values"] - fields["reference"])
    right.set_title(
        rf"(b) $\hat L^\dagger f - u$: {verdict(record['error_max_raw'], published.solution_error)}"
    )
    return figure


def spot(job: Job) -> Figure:
    record, fields = job.fields(example("spot"))
    figure = page(11, 4, rf"{heading(record)}; $\Delta u = xy$")
    upright = fields["points"][:, [2, 0, 1]] * [-1, -1, 1]  # the file has y up
    kernel, fem = fields["values"], fields["reference"]
    gap = verdict(record["error_max_raw"], EXAMPLES["spot"].solution_error)
    shared: dict[str, Any] = {"limits": _symmetric(kernel, fem)}
    apart = {"limits": (0, record["error_max_raw"]), "cmap": "plasma"}
    for column, (title, values, scale) in enumerate(
        [
            ("(a) Local kernel\nfrom the points", kernel, shared),
            ("(b) Linear finite elements\nfrom the mesh", fem, shared),
            (f"(c) Absolute difference\n{gap}", np.abs(kernel - fem), apart),
        ],
        start=1,
    ):
        shape = upright, fields["cells"], values
        axes = draw_field(figure, (1, 3, column), *shape, title=title, view=_SPOT_VIEW, **scale)
        _bare(axes, zoom=1.3)
    return figure


def _symmetric(*arrays: np.ndarray) -> tuple[float, float]:
    largest = float(np.abs(arrays).max())
    return -largest, largest


def _bare(axes: Any, zoom: float) -> None:
    """The surface alone, filling the room that its axes took."""
    axes.set_axis_off()
    axes.set_box_aspect(axes.get_box_aspect(), zoom=zoom)
    for surface in axes.collections:
        surface.set(clip_on=False, in_layout=False)


def _chart(figure: Figure, axes: Axes, coordinates: np.ndarray, values: np.ndarray) -> None:
    """One tile a node, with no interpolation, so that a boundary layer keeps its width."""
    (theta, column), (phi, row) = (np.unique(c, return_inverse=True) for c in coordinates.T)
    table = np.full((len(phi), len(theta)), np.nan)
    table[row, column] = values
    low, high = _symmetric(values)
    tiles = axes.pcolormesh(theta, phi, table, cmap=_SIGNED, vmin=low, vmax=high, rasterized=True)
    figure.colorbar(tiles, ax=axes)
    for axis, angles in ((axes.xaxis, theta), (axes.yaxis, phi)):
        count = round(2 * angles[-1] / np.pi) + 1
        axis.set_ticks(np.arange(count) * np.pi / 2, _ANGLES[:count])
    axes.set(xlabel=r"$\theta$", ylabel=r"$\phi$")
