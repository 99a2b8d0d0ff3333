"""The figures of an eigenvalue problem: error against mode number, and the complex plane."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pdebench.drawing import layout
from pdebench.drawing.layout import DrawnSeries, FigureInput
from pdebench.kinds.eigen.measures import wrong_signed_text

#: One record of each series.
_Shown = Mapping[DrawnSeries, Mapping[str, Any]]
#: A log axis has no zero, so smaller relative errors are drawn at this one.
_SMALLEST_DRAWN = 1e-16
#: A relatively smaller eigenvalue is zero: exact for every method, it would only stretch the axis.
_ZERO_EIGENVALUE = 1e-9


def spectral_figures(group: FigureInput) -> Iterator[layout.RenderedFigure]:
    """Yield whichever of the two figures the records have data for."""
    largest = {s: s.records[-1][0] for s in group.series if s.is_ranked}
    if scored := {s: r for s, r in largest.items() if r.get("eigenvalue_errors")}:
        yield _modes_figure(group, scored)
    shown = {series: _spectrum_record(series) for series in group.series}
    if known := {series: record for series, record in shown.items() if record.get("spectrum")}:
        yield _plane_figure(group, known)


def _spectrum_record(series: DrawnSeries) -> Mapping[str, Any]:
    """Return a record of the largest size, preferring growing modes and then a whole spectrum."""
    records = [record for seeds in series.records for record in seeds]
    return max(
        records, key=lambda r: (bool(r.get("wrong_signed")), bool(r.get("whole_spectrum")), r["n"])
    )


def _modes_figure(group: FigureInput, records: _Shown) -> layout.RenderedFigure:
    legend = [(f"{s.label}, N = {r['n']}", s.style) for s, r in records.items()]
    (axes,) = layout.panels_with_legend(group.title, 1, legend)
    heights: list[float] = []
    for series, record in records.items():
        errors = np.maximum(record["eigenvalue_errors"], _SMALLEST_DRAWN)
        magnitudes = np.abs(record["eigenvalues"])
        trivial = magnitudes < _ZERO_EIGENVALUE * magnitudes.max()
        style = series.style | {"markersize": 3}
        axes.plot(np.flatnonzero(~trivial), errors[~trivial], **style)
        heights += errors[~trivial].tolist()
    axes.set_xlabel("mode number")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    layout.log_axis(
        axes, "y", heights or [_SMALLEST_DRAWN], f"relative {group.word} of the eigenvalue"
    )
    caption = f"Each non-zero eigenvalue's {group.word}, at the largest size and the first seed."
    return layout.render(axes, f"{group.file_stem}--modes", caption, [s.method for s in records])


def _plane_figure(group: FigureInput, records: _Shown) -> layout.RenderedFigure:
    panels = layout.small_multiples(f"{group.title}: eigenvalues of -(a + L)", len(records))
    for axes, (series, record) in zip(panels, records.items(), strict=True):
        real, imaginary = np.array(record["spectrum"], dtype=float).T
        color = series.style["color"]
        axes.axvline(0, color="#555555", linewidth=0.6)
        axes.plot(np.r_[real, real], np.r_[imaginary, -imaginary], ".", markersize=2, color=color)
        height = max(1.15 * imaginary.max(), 0.05 * np.ptp(real), 1e-300)
        axes.set_ylim(-height, height)
        extent = "all" if record["whole_spectrum"] else "lowest"
        wrong = f", growing: {wrong_signed_text([record])}" if record["wrong_signed"] else ""
        axes.set_title(f"{series.label}\n{extent} at N = {record['n']}{wrong}", size=6.5)
    caption = (
        "Each method's eigenvalues in the complex plane: real part across, imaginary part up, each "
        "panel to its own scale. A mode left of the vertical line grows in time."
    )
    name = f"{group.file_stem}--spectrum"
    return layout.render(
        panels[0], name, caption, [series.method for series in records], with_svg=False
    )
