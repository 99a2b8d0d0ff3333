"""The figures of an eigenvalue problem: error against mode number, and the complex plane."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pdebench.drawing import layout
from pdebench.drawing.layout import DrawnSeries, FigureInput, KindPanel
from pdebench.kinds.eigen.measures import wrong_signed_text

#: A log axis has no zero, so smaller relative errors are drawn at this one.
_SMALLEST_DRAWN = 1e-16
#: A relatively smaller eigenvalue is zero: exact for every method, it would only stretch the axis.
_ZERO_EIGENVALUE = 1e-9


def spectral_figures(group: FigureInput) -> Iterator[layout.RenderedFigure]:
    """Yield whichever of the two figures the records have data for."""
    if scored := list(filter(_has_errors, group.series)):
        yield _modes_figure(group, scored)
    if known := list(filter(_has_spectrum, group.series)):
        yield _plane_figure(group, known)


def _has_errors(series: DrawnSeries) -> bool:
    return series.is_ranked and bool(series.records[-1][0].get("eigenvalue_errors"))


def _has_spectrum(series: DrawnSeries) -> bool:
    return bool(_spectrum_record(series).get("spectrum"))


def _spectrum_record(series: DrawnSeries) -> Mapping[str, Any]:
    """Return a record of the largest size, preferring growing modes and then a whole spectrum."""
    records = [record for seeds in series.records for record in seeds]
    return max(
        records, key=lambda r: (bool(r.get("wrong_signed")), bool(r.get("whole_spectrum")), r["n"])
    )


def _modes_label(series: DrawnSeries) -> str:
    return f"{series.label}, N = {series.records[-1][0]['n']}"


def _modes_figure(group: FigureInput, shown: Sequence[DrawnSeries]) -> layout.RenderedFigure:
    (axes,) = layout.panels_with_legend(group.title, 1, [(_modes_label(s), s.style) for s in shown])
    _draw_modes(axes, shown, group.word)
    caption = f"Each non-zero eigenvalue's {group.word}, at the largest size and the first seed."
    return layout.render(axes, f"{group.file_stem}--modes", caption, [s.method for s in shown])


def _draw_modes(axes: Axes, shown: Sequence[DrawnSeries], word: str) -> None:
    """Draw the error of each eigenvalue against its number, at each series' largest size."""
    heights: list[float] = []
    for series in shown:
        record = series.records[-1][0]
        errors = np.maximum(record["eigenvalue_errors"], _SMALLEST_DRAWN)
        magnitudes = np.abs(record["eigenvalues"])
        trivial = magnitudes < _ZERO_EIGENVALUE * magnitudes.max()
        style = series.style | {"markersize": 3, "label": _modes_label(series)}
        axes.plot(np.flatnonzero(~trivial), errors[~trivial], **style)
        heights += errors[~trivial].tolist()
    axes.set_xlabel("mode number")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    layout.log_axis(axes, "y", heights or [_SMALLEST_DRAWN], f"relative {word} of the eigenvalue")


def _plane_figure(group: FigureInput, shown: Sequence[DrawnSeries]) -> layout.RenderedFigure:
    panels = layout.small_multiples(f"{group.title}: eigenvalues of -(a + L)", len(shown))
    for axes, series in zip(panels, shown, strict=True):
        _draw_plane(axes, [series], group.word)
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
            text.set_fontsize(6.5)
    caption = (
        "Each method's eigenvalues in the complex plane, each panel to its own scale. A mode left "
        "of the vertical line grows in time."
    )
    name = f"{group.file_stem}--spectrum"
    return layout.render(panels[0], name, caption, [s.method for s in shown], with_svg=False)


def _draw_plane(axes: Axes, shown: Sequence[DrawnSeries], word: str) -> None:
    """Draw the eigenvalues in the complex plane. One series is named in the title."""
    axes.axvline(0, color="#555555", linewidth=0.6)
    height = 1e-300
    for series in shown:
        record = _spectrum_record(series)
        real, imaginary = np.array(record["spectrum"], dtype=float).T
        is_pair = imaginary > 0  # a record keeps one of two conjugates
        across, up = np.r_[real, real[is_pair]], np.r_[imaginary, -imaginary[is_pair]]
        (dots,) = axes.plot(across, up, ".", markersize=2, color=series.style["color"])
        height = max(height, 1.15 * imaginary.max(), 0.05 * np.ptp(real))
        extent = f"{'all' if record['whole_spectrum'] else 'lowest'} at N = {record['n']}"
        extent += f", growing: {wrong_signed_text([record])}" if record["wrong_signed"] else ""
        if len(shown) == 1:
            axes.set_title(f"{series.label}\n{extent}", size="medium", parse_math=False)
        else:
            dots.set_label(f"{series.label}, {extent}")
    axes.set(ylim=(-height, height), xlabel="Re λ", ylabel="Im λ")
    axes.locator_params(nbins=4)
    axes.ticklabel_format(scilimits=(-3, 5))


def _spectrum_caveat(series: DrawnSeries) -> str:
    if _spectrum_record(series)["whole_spectrum"]:
        return ""
    return "only the lowest eigenvalues are known; run with --measure spectral_radius for all"


PANELS = {
    "spectrum": KindPanel(_draw_plane, _has_spectrum, is_per_method=True, caveat=_spectrum_caveat),
    "modes": KindPanel(_draw_modes, _has_errors),
}
