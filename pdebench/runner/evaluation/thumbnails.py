"""A thumbnail of a problem's surface and solution, drawn in the worker, which has the nodes."""

from __future__ import annotations

import io
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from pdebench.drawing.projection import VIEW, brightness, projected, seen_from, subdivide_cells
from pdebench.sampling.sample import Sample
from pdebench.support.errors import Unsupported

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image as Picture

IDEAL_NODES = 2500  # enough for a smooth picture, and few enough to draw quickly
_MAX_MESHED = 20_000  # meshing more nodes is slow, so a subset is drawn as dots
_WIDTH, _HEIGHT, _OVERSAMPLING = 320, 260, 2  # in pixels; oversampling smooths the edges
_PICTURE_DPI = 110  # a picture of a few inches is sharp on a screen, and adds little to a report
_FILL = 0.94  # the share of the image that the shape spans, which leaves a margin
_COLORS = np.array([(68, 10, 90), (60, 80, 140), (35, 145, 140), (95, 200, 100), (250, 230, 40)])


def picture_bytes(figure: Figure) -> bytes:
    """Return a kind's own picture as a PNG file, whose title is the figure's label."""
    from PIL import Image

    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_PICTURE_DPI)
    return _palette_png(Image.open(png).convert("RGB"), str(figure.get_label()))


def _palette_png(image: Picture, title: str) -> bytes:
    """Return a PNG file with a palette, which is a quarter the size of one in full color."""
    from PIL import Image, PngImagePlugin

    info, png = PngImagePlugin.PngInfo(), io.BytesIO()
    info.add_text("Title", title)
    small = image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(png, "PNG", pnginfo=info)
    return png.getvalue()


def draw_thumbnail(sample: Sample, values: np.ndarray, subject: str) -> bytes:
    """Draw the (n,) values, and return the bytes of a PNG file whose title names their `subject`.

    Colors run from dark blue through green to yellow.
    """
    from PIL import Image, ImageDraw

    points, axes = projected(sample.nodes.points[: sample.n], keep_flat=False)
    if len(axes) == 1:  # a graph
        points = np.column_stack([points / np.ptp(points), values / (2 * np.ptp(values) or 1)])
    corners, means = subdivide_cells(points, _cells(sample), values)
    colors = np.column_stack(
        [np.interp(means, np.linspace(values.min(), values.max(), 5), c) for c in _COLORS.T]
    )
    if corners.shape[1:] == (3, 3):
        colors *= brightness(corners, VIEW)[:, None]
    pixels, order = _on_screen(corners)
    image = Image.new("RGB", (_OVERSAMPLING * _WIDTH, _OVERSAMPLING * _HEIGHT), "white")
    draw, radius = ImageDraw.Draw(image), max(2.0, 330 / len(corners) ** 0.5)
    shapes = pixels[order].tolist()
    for shape, color in zip(shapes, colors[order].astype(int).tolist(), strict=True):
        if len(shape) == 3:
            draw.polygon([*map(tuple, shape)], tuple(color))
        else:
            (x, y), size = np.mean(shape, axis=0), 6 if len(shape) == 2 else min(radius, 9)
            draw.ellipse((x - size, y - size, x + size, y + size), tuple(color))
    span = f"from {values.min():z.2g} (blue) to {values.max():z.2g} (yellow)"
    title = f"{subject}: {span}"
    if axes[0].startswith("principal"):
        title += ", along the principal axes"
    return _palette_png(image.reduce(_OVERSAMPLING), f"{title}.")


def _cells(sample: Sample) -> np.ndarray:
    """The triangles or segments among the scored nodes; without a mesh, single points."""
    with suppress(Unsupported):
        if sample.n <= _MAX_MESHED:
            return sample.cells[(sample.cells < sample.n).all(axis=1)]
    return np.arange(0, sample.n, sample.n // _MAX_MESHED + 1)[:, None]


def _on_screen(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners in pixels, and the order of the pieces from farthest to nearest."""
    depth = np.zeros(len(corners))
    if corners.shape[2] == 3:
        seen = seen_from(corners, VIEW)
        corners, depth = seen[..., :2], seen[..., 2].mean(axis=1)
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    size = _OVERSAMPLING * np.array([_WIDTH, _HEIGHT])
    zoom = _FILL / ((high - low) / size).max()
    pixels = size / 2 + zoom * (corners - (low + high) / 2) * [1, -1]
    return pixels, np.argsort(depth, kind="stable")
