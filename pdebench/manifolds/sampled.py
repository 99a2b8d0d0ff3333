"""A manifold known only by a mesh or a cloud."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pdebench.files.datasets import Dataset
from pdebench.manifolds.base import Manifold, Nodes
from pdebench.support.errors import InputError, Unsupported, unknown

if TYPE_CHECKING:
    from pdebench.geometry.discrete_surface import DiscreteSurface


@dataclass(frozen=True, eq=False)
class ShapeNodes(Nodes):
    """The nodes of a `Sampled` manifold: the measured points of its `surface`."""

    surface: DiscreteSurface = field(kw_only=True)

    @classmethod
    def of(cls, surface: DiscreteSurface) -> ShapeNodes:
        """Return the nodes, with the fields `index` and `loop` unless the surface has its own."""
        from pdebench.geometry.cell_values import cell_data

        fields = dict(surface.fields)
        if "loop" not in fields and surface.dim:
            fields = {"loop": surface.loops.astype(float)} | fields
        if "index" not in fields:
            fields = {"index": surface.input_rows.astype(float)} | fields
        on_cells = cell_data(surface.measured, surface.mesh_cells, surface.cell_fields)
        return cls(surface.measured, fields=fields, cell_data=on_cells, surface=surface)

    def labeled_surface(self) -> DiscreteSurface:
        """Return the surface with all of these fields, so that other resolutions inherit them."""
        return replace(self.surface, fields=self.fields)


@dataclass(frozen=True, eq=False)
class Sampled(Manifold[ShapeNodes]):
    """A manifold that is known only by a mesh or a point cloud.

    The geometry is read, checked and repaired when it is first needed. All parameters after
    `source` are keyword-only.

    Parameters
    ----------
    source : str, Path, Dataset, (N, n) ndarray or callable
        A file, a data set, the points themselves, or a function from a number of nodes to
        ``(points, cells)``.
    cells : (T, k) array_like of int, optional
        The segments or faces of a mesh, counted from 0, if `source` is an array.
    fields : mapping of str to (N,) or (T,) ndarray, default {}
        Values at the points or on the cells that formulas can use by name, beside a file's own.
    boundary : str or (N,) ndarray, optional
        A field's name or a mask that is not zero on a cloud's boundary. By default that boundary is
        detected. A mesh's boundary is always found from its edges.
    dim : int, optional
        A cloud's intrinsic dimension; by default it is estimated.
    coordinates : sequence of str, optional
        The columns of a table that hold the coordinates.
    scatter : bool, default False
        Use random points on the faces of a closed mesh as the nodes, as many as a study asks for.
        Methods get them as a cloud.
    keep : str, optional
        A condition such as ``"z > 0"``, or the name of a field. Only the points where it holds are
        used, with the cells that lie wholly among them. The cut is a boundary.
    weld : bool, default True
        Whether a mesh's coincident vertices are merged and its seams joined. False keeps a crack
        open.
    lonlat : pair of str, optional
        The columns of a table that hold longitude and latitude in degrees, if their names do not
        say so.
    radius : float, optional
        The radius of their sphere; 1 by default.

    Examples
    --------
    >>> import numpy as np
    >>> from pdebench import Problem, Sampled
    >>> angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    >>> points = np.column_stack([np.cos(angles), np.sin(angles)])
    >>> ring = Sampled(points, cells=[(i, (i + 1) % 60) for i in range(60)])
    >>> case = Problem("ring", ring, rhs="x", a=-1).case()
    >>> len(case), case.dim
    (60, 1)
    """

    source: str | Path | Dataset | np.ndarray | Callable[[int], tuple[np.ndarray, ArrayLike | None]]
    _: KW_ONLY
    cells: ArrayLike | None = None
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)
    boundary: str | np.ndarray | None = None
    dim: int | None = None
    coordinates: Sequence[str] | None = None
    scatter: bool = False
    keep: str | None = None
    weld: bool = True
    lonlat: Sequence[str] | None = None
    radius: float | None = None

    smooth = False

    @property
    def has_fixed_nodes(self) -> bool:
        return not (callable(self.source) or self.scatter)

    @property
    def is_seeded(self) -> bool:
        return self.scatter

    def data_file(self) -> Path | None:
        if isinstance(self.source, Dataset):
            return self.source.find()
        return Path(self.source) if isinstance(self.source, str | Path) else None

    def _repaired(self, n: int) -> DiscreteSurface:
        from pdebench.geometry.repair.shape import build_geometry
        from pdebench.manifolds.loading import array_geometry, read_geometry

        if callable(self.source):
            return build_geometry(*self.source(n), weld=self.weld)
        options = self.fields, self.weld, self.lonlat, self.radius
        if path := self.data_file():
            return read_geometry(path, self.coordinates, *options)
        if isinstance(self.source, Dataset):
            raise Unsupported(self.source.advice())
        return array_geometry(np.asarray(self.source), self.cells, *options)

    @cached_property
    def _fixed_nodes(self) -> ShapeNodes:
        return self._nodes(0)

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> ShapeNodes:
        nodes = self._nodes(n) if callable(self.source) else self._fixed_nodes
        if not self.scatter:
            return nodes
        from pdebench.geometry.surfaces.resampling import scattered

        return ShapeNodes.of(scattered(nodes.labeled_surface(), n, rng))

    def _nodes(self, n: int) -> ShapeNodes:
        """Repair the input, select the part to keep, and find what a cloud does not state."""
        surface = self._repaired(n)
        if surface.is_mesh:
            if self.boundary is not None:
                raise InputError(
                    "a mesh's boundary is found from its edges; only a cloud's is marked"
                )
            if self.dim not in (None, surface.dim):
                raise InputError(f"the mesh has dimension {surface.dim}, not {self.dim}")
            return ShapeNodes.of(self._kept(surface))
        from pdebench.geometry.surfaces.reconstructing import reconstructed
        from pdebench.geometry.surfaces.selecting import without_strays

        whole = without_strays(surface)
        cloud = self._kept(whole)
        return ShapeNodes.of(reconstructed(cloud, self.dim, self._marked_rows(cloud), whole))

    def _kept(self, surface: DiscreteSurface) -> DiscreteSurface:
        """Return the part where `keep` holds. A corner has the fields of its own cell."""
        if self.keep is None:
            return surface
        from pdebench.formulas.parsing import parse
        from pdebench.geometry.surfaces.cutting import CloudCut
        from pdebench.geometry.surfaces.selecting import kept_part

        nodes, cells, at_corners = ShapeNodes.of(surface), surface.cells, None
        condition = parse(self.keep, self.names(nodes), "keep", True)
        if cells is not None and nodes.cell_data is not None:
            values = self.evaluator(nodes.at_corners(cells))(condition)
            at_corners = values.reshape(cells.shape) != 0
        is_kept = self.evaluator(nodes)(condition) != 0
        part = kept_part(surface, is_kept, at_corners)
        if surface.is_mesh:
            return part
        names = self.names(nodes)
        used = {name: v for name, v in nodes.fields.items() if condition.has(names[name])}

        def holds(places: np.ndarray, rows: np.ndarray) -> np.ndarray:
            fields = {name: values[rows] for name, values in used.items()}
            return self.evaluator(Nodes(places, fields=fields))(condition) != 0

        return replace(part, crosses_cut=CloudCut(surface, is_kept, holds).crosses)

    def _marked_rows(self, cloud: DiscreteSurface) -> np.ndarray | None:
        """Return the rows of the points that `boundary` marks, or None if it is not given."""
        if self.boundary is None:
            return None
        if isinstance(self.boundary, str):
            if self.boundary not in cloud.fields:
                raise unknown("boundary column", self.boundary, cloud.fields)
            marks = cloud.fields[self.boundary]
            if np.isnan(marks).any():
                raise InputError(f"the boundary column {self.boundary!r} has empty entries")
            rows = np.flatnonzero(marks)
        else:
            mask = np.asarray(self.boundary)
            if mask.shape != cloud.index.shape:
                raise InputError(f"the boundary mask needs shape {cloud.index.shape}")
            rows = np.unique(cloud.index[(mask != 0) & (cloud.index >= 0)])
        if len(rows) == len(cloud):
            raise InputError("every point is marked as boundary; mark inner points with 0")
        return rows

    def dimension(self, nodes: ShapeNodes) -> int:
        return nodes.surface.dim

    def rim(self, nodes: ShapeNodes) -> tuple[np.ndarray, np.ndarray]:
        return nodes.surface.boundary.rows, nodes.surface.boundary.conormals

    def mesh(self, nodes: ShapeNodes) -> np.ndarray:
        if nodes.surface.mesh_cells is None:
            raise Unsupported("no mesh: this geometry is a bare point cloud")
        return nodes.surface.mesh_cells

    def components(self, nodes: ShapeNodes) -> np.ndarray:
        return nodes.surface.components


@dataclass(frozen=True, eq=False)
class UserShape(Sampled):
    """A user's own geometry. Methods get a cloud's denoised points and its triangles.

    In a comparison of methods they get the points as given, since finding those is their work.
    """
