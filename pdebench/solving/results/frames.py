"""Writing a sequence of modes or time frames on a user's geometry."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from pdebench.files.writing import check_mesh_format, output_file
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.manifolds.sampled import Sampled
from pdebench.solving.results.output import check_output, refuse_overwrite, write_solution

_log = logging.getLogger("pdebench")


class FrameWriter:
    """A context in which to `add` frames. Those added are written even if the context fails.

    A ``.pvd`` file gets a ``.vtu`` file beside it for each frame, at once. A ``.png`` is a sheet of
    the frames, a ``.gif`` an animation, and any other format has a column for each.
    """

    def __init__(
        self, out: str | Path | None, shape: Sampled, surface: DiscreteSurface, animated: bool
    ) -> None:
        self._path, self._animated = None if out is None else Path(out), animated
        self._shape, self._surface = shape, surface
        self._suffix = self._path.suffix.lower() if self._path else ""
        if self._path is not None:
            check_output(self._path, surface, [".pvd", ".gif"] if animated else [".pvd"])
            refuse_overwrite(self._path, shape)
        if self._suffix == ".pvd":
            check_mesh_format(self._frame_path(0), surface.measured, surface.mesh_cells)

    def __enter__(self) -> None:
        self._steps: list[float] = []
        self._columns: dict[str, np.ndarray] = {}
        self._titled: list[tuple[str, Mapping[str, np.ndarray]]] = []

    def _frame_path(self, number: int) -> Path:
        assert self._path is not None
        return self._path.with_name(f"{self._path.stem}_{number:04}.vtu")

    def add(
        self, step: float, values: Mapping[str, np.ndarray], labels: Sequence[str], title: str
    ) -> None:
        """Add the frame at `step`, a time or a mode's number.

        `labels` name the columns of the `values` in a file that holds all frames, and `title` is
        shown in a picture.
        """
        if self._path is None:
            return
        if self._suffix != ".pvd":
            self._columns |= zip(labels, values.values(), strict=True)
            self._titled.append((title, values))
            return
        path = self._frame_path(len(self._steps))
        refuse_overwrite(path, self._shape)
        write_solution(path, self._surface, dict(values))
        self._steps.append(float(step))
        entries = "".join(
            f'    <DataSet timestep="{step!r}" file={quoteattr(self._frame_path(k).name)}/>\n'
            for k, step in enumerate(self._steps)
        )
        with output_file(self._path) as scratch:
            scratch.write_text(
                '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n'
                f"  <Collection>\n{entries}  </Collection>\n</VTKFile>\n",
                "utf-8",
            )

    def __exit__(self, *_: object) -> None:
        if self._path is None or not self._columns:
            return
        _log.info("writing %s", self._path)
        if self._suffix not in (".png", ".gif"):
            write_solution(self._path, self._surface, self._columns, source=self._shape.source)
            return
        from pdebench.drawing.field_series import write_animation, write_panels

        points, cells = self._surface.measured, self._surface.mesh_cells
        with output_file(self._path) as scratch:
            if self._suffix == ".gif":
                write_animation(scratch, points, cells, self._titled)
            else:
                write_panels(scratch, points, cells, self._titled, signed=not self._animated)
