"""Where on the surface each method's error lies, from the fields that a run kept."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from pdebench.drawing.fields import color_scale, draw_panel
from pdebench.drawing.layout import grid_shape
from pdebench.files.formats.arrays.archives import read_npz
from pdebench.files.formats.libraries import library_errors
from pdebench.records.metadata import folder_of
from pdebench.report.analysis.method_series import Series, SeriesPoint

#: A logarithmic scale ends this far below the largest error of any panel on it, since an error that
#: changes sign comes arbitrarily near to 0.
_LOG_RANGE = 1e-3
#: The greatest height of a panel, as a share of its width.
_TALLEST = 0.85


@dataclass(frozen=True)
class MapOptions:
    """Whether the colour scale is shared and logarithmic, and the view's angles in degrees."""

    shared_scale: bool = False
    log_scale: bool = False
    view: tuple[float, float] | None = None


def error_map(
    source: Path, chosen: Sequence[Series], width: float, options: MapOptions
) -> Figure | None:
    """Draw the pointwise error of each series, at the largest size whose fields were kept.

    Returns None if no fields were kept.
    """
    kept = {}
    for series in chosen:
        loaded = (_load_fields(folder_of(source), point) for point in reversed(series.points))
        if fields := next((fields for fields in loaded if "error" in fields), None):
            kept[series] = fields
    if not kept:
        return None
    down, across = grid_shape(len(kept), width, narrowest=1.5)
    figure = Figure(figsize=(width, width), layout="constrained")
    shared = _color_scale([fields["error"] for fields in kept.values()], options.log_scale)
    panels = []
    for place, (series, fields) in enumerate(kept.items(), 1):
        points, cells, error = fields["points"], fields.get("cells"), fields["error"]
        scale = shared if options.shared_scale else _color_scale([error], options.log_scale)
        position, shown = (down, across, place), np.maximum(error, scale.norm.vmin or 0.0)
        axes = draw_panel(figure, position, points, cells, shown, scale, options.view, bare=True)
        name = textwrap.fill(series.label, int(17 * width / across))
        axes.set_title(f"{name}\nN = {len(points)}", size=7, parse_math=False)
        panels.append(axes)
        if not options.shared_scale:
            _add_color_bar(figure, [axes], scale)
    if options.shared_scale:
        _add_color_bar(figure, panels, shared)
    shape = panels[0].get_data_ratio() if panels[0].get_aspect() == 1 else _TALLEST
    row = min(shape, _TALLEST) * min(width / across, 3) + 0.35
    figure.set_figheight(down * row + 0.5 * (1 if options.shared_scale else down))
    return figure


def _color_scale(errors: Sequence[np.ndarray], log: bool) -> ScalarMappable:
    """Return the scale that ends at the largest of the errors."""
    peaks = [peak for error in errors if (peak := float(error.max()))] or [1.0]
    return color_scale((_LOG_RANGE * min(peaks) if log else 0.0, max(peaks)), "magma_r", log)


def _add_color_bar(figure: Figure, panels: Sequence[Axes], scale: ScalarMappable) -> None:
    bar = figure.colorbar(scale, ax=panels, location="bottom", shrink=0.7, pad=0.04, aspect=25)
    if scale.norm.vmin:
        bar.minorticks_off()
    else:
        ends = scale.get_clim()
        bar.set_ticks(ends, labels=[f"{end:.2g}" for end in ends])
    bar.set_label("|error|", size=7, labelpad=1)
    bar.ax.tick_params(labelsize=6.5)


def _load_fields(folder: Path, point: SeriesPoint) -> dict[str, np.ndarray]:
    """Read the arrays that were kept for the point's first seed; empty if there are none."""
    path = folder / "fields" / Path(point.successes[0].get("fields") or "").name
    if not path.is_file():
        return {}
    with library_errors(path.name):
        return read_npz(path.read_bytes())
