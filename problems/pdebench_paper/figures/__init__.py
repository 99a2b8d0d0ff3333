"""The figures by name, and writing one as PNG and PDF."""

import textwrap
from collections.abc import Callable
from functools import partial

from matplotlib import style
from matplotlib.figure import Figure

from pdebench_paper.figures import bandwidth, comparison, curves, interval, surfaces
from pdebench_paper.figures.common import RC_PARAMS, new_figure
from pdebench_paper.results import FigureContext, NoResult
from pdebench_paper.writing import staged

_DRAWINGS: dict[str, Callable[[FigureContext], Figure]] = {
    "figure-01": partial(curves.estimates, "interval"),
    "figure-02": interval.error_against_drift,
    "figure-03": interval.convergence,
    "figure-04": partial(curves.estimates, "ellipse"),
    "figure-05": partial(curves.estimates, "half-ellipse"),
    "figure-06": partial(surfaces.estimates, "torus"),
    "figure-07": partial(surfaces.error_maps, "torus"),
    "figure-08": partial(surfaces.estimates, "half-torus"),
    "figure-09": partial(surfaces.error_maps, "half-torus"),
    "figure-10": comparison.error_against_shape,
    "figure-11": surfaces.spot,
    "bandwidth": bandwidth.diagnostic,
}


def write_figure(name: str, context: FigureContext) -> None:
    """Write the figure as PNG and PDF.

    If its cells have no result, the reason is written in its place, so that a figure from an
    earlier run is not mistaken for this run's.
    """
    with style.context(["default", RC_PARAMS]):
        try:
            figure = _DRAWINGS[name](context)
        except NoResult as reason:
            figure = new_figure(7, 1.5, f"{name} has no result")
            figure.text(0.5, 0.4, textwrap.fill(str(reason), 90), ha="center", parse_math=False)
        _fix_layout(figure)
        with staged(context.out) as folder:
            figure.savefig(folder / f"{name}.png")
            figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})


def _fix_layout(figure: Figure) -> None:
    """Lay the figure out once, where `savefig` would do so with a trial drawing for each file."""
    for axes in figure.axes:
        axes.minorticks_off()
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
