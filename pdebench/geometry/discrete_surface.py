"""A user's mesh or cloud, in the one form that it has from its repair to the method.

Shapes: N points in R^n, of which the input had M; T cells; B entries of the boundary.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from pdebench.geometry import meshes
from pdebench.geometry.cell_values import point_means
from pdebench.geometry.clouds import boundary_components
from pdebench.geometry.denoising import roughness
from pdebench.geometry.search import NeighborSearch, components
from pdebench.geometry.spacing import neighborhood_radii
from pdebench.support.words import format_point

#: Above this disorder the points are scattered, and are not placed along the edge as a mesh's are.
#: Decimated meshes reach 0.7, and a few hundred random points stay above 0.8.
RAGGED = 0.75
#: Above this disorder the points are clustered. Random points stay below 1.1.
CLUSTERED = 1.4
#: A cloud is smooth if quartics through 30 points miss 90% of them by less than this many spacings.
#: Above it a high order gains nothing, as the shape between the points is in doubt.
_SMOOTH = 0.02


@dataclass(frozen=True, eq=False)
class SurfaceBoundary:
    """The entries of a boundary. A mesh has one for each corner of each facet.

    Attributes
    ----------
    rows : (B,) ndarray of int
        The point of each entry.
    conormals : (B, n) ndarray
        The outward unit conormals.
    is_found : (B,) ndarray of bool
        The entries that were detected in a cloud.
    is_cut : (B,) ndarray of bool
        The marked entries on a cut that runs through a cloud's triangles or neighborhoods.
    is_guessed : bool
        Whether entries were detected in a cloud that came with no marks.
    """

    rows: np.ndarray
    conormals: np.ndarray
    is_found: np.ndarray
    is_cut: np.ndarray
    is_guessed: bool = False

    @classmethod
    def marked_at(cls, rows: np.ndarray, conormals: np.ndarray) -> SurfaceBoundary:
        """Return the boundary that has only these marked entries."""
        return cls(
            rows, conormals, np.zeros(len(rows), dtype=bool), np.zeros(len(rows), dtype=bool)
        )

    def __getitem__(self, entries: np.ndarray) -> SurfaceBoundary:
        arrays = self.rows, self.conormals, self.is_found, self.is_cut
        rows, conormals, is_found, is_cut = (array[entries] for array in arrays)
        return SurfaceBoundary(rows, conormals, is_found, is_cut, self.is_guessed)

    @property
    def is_marked(self) -> np.ndarray:
        """(B,) the entries that the user's marks, a cut or a mesh's cells gave."""
        return ~self.is_found

    @property
    def is_beyond_marks(self) -> np.ndarray:
        """(B,) the entries that were detected in addition to the user's marks."""
        return self.is_found & (not self.is_guessed)

    def renumbered(self, positions: np.ndarray) -> SurfaceBoundary:
        """Return the entries with each point's new position, less those whose position is -1."""
        return replace(self, rows=positions[self.rows])[positions[self.rows] >= 0]

    def with_found(
        self, rows: np.ndarray, conormals: np.ndarray, is_cut: np.ndarray | bool = False
    ) -> SurfaceBoundary:
        """Return the marked entries, followed by these detected ones. Those on a cut are marked."""
        marked, is_cut = self[self.is_marked], np.broadcast_to(is_cut, len(rows))
        return SurfaceBoundary(
            np.r_[marked.rows, rows],
            np.r_[marked.conormals, conormals],
            np.r_[marked.is_found, ~is_cut],
            np.r_[marked.is_cut, is_cut],
            self.is_guessed,
        )


@dataclass(frozen=True, eq=False)
class DiscreteSurface:
    """A valid mesh or cloud of distinct points: a surface, or else a curve or a solid.

    Nothing changes it. Each step makes another, and what is derived from the points and the cells
    is computed at its first use and kept.

    Attributes
    ----------
    points : (N, n) ndarray of float64
        The points that are solved on. Those of a triangulated cloud are denoised, and an edge that
        was detected is moved out to where the true one is expected.
    measured : (N, n) ndarray
        The same points before they were moved. Formulas are evaluated there.
    input_points : (M, n) ndarray
        The points as they were given.
    index : (M,) ndarray of int
        The row in `points` of each input point, or -1 if it was left out.
    cells : (T, 3) or (T, 2) ndarray of int, or None
        A mesh's triangles or segments, or the triangles that were found for a cloud.
    dim : int
        The intrinsic dimension; 0 for a cloud whose dimension is not yet known.
    fields : mapping of str to (N,) ndarray
        Values at the points, which may be NaN. Each of `cell_fields` is here too, as its mean.
    cell_fields : mapping of str to (T,) ndarray
        Values on a mesh's cells, which may be NaN.
    input_angles : mapping of str to (M,) ndarray
        The longitude and latitude of each input point, if it was given by them.
    notes, doubts : sequence of str
        A sentence for each repair or assumption, and a warning for each that may be wrong.
    resolution : float
        The largest rounding error in a stored coordinate.
    cloud_boundary : SurfaceBoundary or None
        A cloud's `boundary`, once it has been sought.
    cloud_components : (N,) ndarray of int or None
        The `components` of a cloud without cells, if nearest neighbors might not reveal them.
    crosses_cut : callable or None
        For a part of a cloud, `CloudCut.crosses`.
    is_triangulated : bool
        Whether the cells were found for a cloud. The remaining attributes describe that step.
    denoised : (N, n) ndarray or None
        The points with their edge not moved out; None if that is `points`.
    defects : (E, 2) ndarray of int
        Open edges that are no boundary, but could not be closed.
    noise : float
        The root mean square of the distances by which denoising moved the points.
    disorder : float
        0 on a grid and 1 on random points, as in `trimming`; 0 if no boundary was sought.
    trimmed : callable or None
        Gives the surface for another looseness of its edge; see `Reconstruction.surface`.
    """

    points: np.ndarray
    measured: np.ndarray
    input_points: np.ndarray
    index: np.ndarray
    _: KW_ONLY
    cells: np.ndarray | None = None
    dim: int = 0
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)
    cell_fields: Mapping[str, np.ndarray] = field(default_factory=dict)
    input_angles: Mapping[str, np.ndarray] = field(default_factory=dict)
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()
    resolution: float = 0.0
    cloud_boundary: SurfaceBoundary | None = None
    cloud_components: np.ndarray | None = None
    crosses_cut: Callable[[DiscreteSurface, np.ndarray], np.ndarray] | None = None
    is_triangulated: bool = False
    denoised: np.ndarray | None = None
    defects: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), dtype=int))
    noise: float = 0.0
    disorder: float = 0.0
    trimmed: Callable[[float], DiscreteSurface] | None = None

    @classmethod
    def of(cls, points: np.ndarray) -> DiscreteSurface:
        """Return the bare cloud of points that are known to be distinct."""
        return cls(points, points, points, np.arange(len(points)))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def cell_count(self) -> int:
        """The number of cells, T."""
        return 0 if self.cells is None else len(self.cells)

    @property
    def mesh_cells(self) -> np.ndarray | None:
        """The cells if they came with the input, and None for any cloud."""
        return None if self.is_triangulated else self.cells

    @property
    def is_mesh(self) -> bool:
        """Whether cells came with the input."""
        return self.mesh_cells is not None

    @property
    def has_ragged_edge(self) -> bool:
        """Whether the points are so disordered that they only roughly locate an edge."""
        return self.disorder > RAGGED

    @property
    def is_clustered(self) -> bool:
        """Whether the points crowd along curves or in clusters, and leave wide faces empty."""
        return self.disorder > CLUSTERED

    @cached_property
    def is_smooth(self) -> bool:
        """Whether a triangulated cloud resolves a smooth surface. Any other counts as smooth."""
        if not self.is_triangulated:
            return True
        if len(self.defects) or (self.has_ragged_edge and self.boundary.is_found.any()):
            return False
        return len(self) > 30 and bool(np.quantile(roughness(self.points, 30, 4), 0.9) < _SMOOTH)

    @cached_property
    def search(self) -> NeighborSearch:
        """The search among the `measured` points."""
        return NeighborSearch(self.measured)

    @cached_property
    def spacing(self) -> np.ndarray:
        """(N,) the distance from each point to its fourth neighbor, which is a grid's step."""
        return neighborhood_radii(self.measured, self.search.nearest(5))

    @cached_property
    def edges(self) -> np.ndarray:
        """(E, 2) the distinct edges of the cells."""
        assert self.cells is not None
        return meshes.edges_of(self.cells)[0]

    @cached_property
    def facets(self) -> tuple[np.ndarray, np.ndarray]:
        """The `boundary_facets` of the cells, (F, dim), and the corner opposite each."""
        assert self.cells is not None
        return meshes.boundary_facets(self.cells, self.dim)

    @cached_property
    def boundary(self) -> SurfaceBoundary:
        """The corners of a mesh's facets, or the marked and the found points of a cloud."""
        if not self.is_mesh:
            return self.cloud_boundary or SurfaceBoundary.marked_at(self.index[:0], self.points[:0])
        conormals = meshes.facet_conormals(self.points, *self.facets)
        return SurfaceBoundary.marked_at(self.facets[0].ravel(), conormals.repeat(self.dim, axis=0))

    @cached_property
    def components(self) -> np.ndarray:
        """(N,) the connected component of each point, counted from 0."""
        if self.cells is not None:
            return meshes.mesh_components(len(self), self.cells)
        return components(self.points) if self.cloud_components is None else self.cloud_components

    @cached_property
    def loops(self) -> np.ndarray:
        """(N,) the connected part of the boundary that each point is on; 0 inside.

        The parts are counted from 1, in the order of their first points. Facets connect them, or
        distance does if some of the boundary's points are on no facet.
        """
        rows, count = self.boundary.rows, len(self)
        if self.cells is not None and np.isin(rows, self.facets[0]).all():
            labels = meshes.mesh_components(count, self.facets[0])[rows]
        else:
            labels = boundary_components(self.points, rows, self.dim)
        loops, first = np.zeros(count, dtype=int), np.full(count, count)
        np.minimum.at(first, labels, rows)
        loops[rows] = 1 + np.unique(first[labels], return_inverse=True)[1]
        return loops

    @cached_property
    def input_rows(self) -> np.ndarray:
        """(N,) the first input point that became each point, or M if none did."""
        rows, present = np.full(len(self), len(self.index)), np.flatnonzero(self.index >= 0)
        np.minimum.at(rows, self.index[present], present)
        return rows

    def at_input(self, values: np.ndarray) -> np.ndarray:
        """Map values (N, ...) to the input points (M, ...), with NaN for those left out."""
        spread = np.asarray(values, dtype=float)[self.index]
        spread[self.index < 0] = np.nan
        return spread

    def format_place(self, point: np.ndarray) -> str:
        """Format a position with the digits that locate it on the surface."""
        return format_point(point, float(np.ptp(self.measured, axis=0).max()))

    def noted(self, note: str) -> DiscreteSurface:
        """Return the surface with one more note."""
        return replace(self, notes=[*self.notes, note])

    def not_moved_out(self, rows: np.ndarray) -> DiscreteSurface:
        """Return the surface in which these points are only denoised, even if on a found edge."""
        if self.denoised is None:
            return self
        points = self.points.copy()
        points[rows] = self.denoised[rows]
        return replace(self, points=points)

    def with_cell_means(self) -> DiscreteSurface:
        """Return the surface with each cell field's means at the points among its `fields`."""
        if self.cells is None or not self.cell_fields:
            return self
        means = point_means(self.points, self.cells, self.cell_fields)
        return replace(self, fields={**self.fields, **means})

    def renumbering(self, rows: np.ndarray) -> np.ndarray:
        """Return (N + 1,) each point's position in `rows`, or -1. The row -1 also gives -1."""
        positions = np.full(len(self) + 1, -1)
        positions[rows] = np.arange(len(rows))
        return positions

    def rows_of(self, part: DiscreteSurface) -> np.ndarray:
        """Return the row here of each point of a surface from the same input, or -1."""
        return self.index[part.input_rows]

    def cloud_at(self, rows: np.ndarray) -> DiscreteSurface:
        """Return the cloud of these measured points, with their fields and no boundary."""
        points = self.measured[rows]
        return DiscreteSurface(
            points,
            points,
            self.input_points,
            self.renumbering(rows)[self.index],
            dim=self.dim,
            fields={name: values[rows] for name, values in self.fields.items()},
            input_angles=self.input_angles,
            notes=self.notes,
            doubts=self.doubts,
            resolution=self.resolution,
            crosses_cut=self.crosses_cut,
        )

    def mesh_at(self, rows: np.ndarray, cells: np.ndarray, parents: np.ndarray) -> DiscreteSurface:
        """Return the mesh of `cells` on these points, with the cell fields of their `parents`."""
        on_cells = {name: values[parents] for name, values in self.cell_fields.items()}
        return replace(self.cloud_at(rows), cells=cells, cell_fields=on_cells)
