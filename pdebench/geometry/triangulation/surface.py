"""The steps from the points of a surface to its triangles."""

from dataclasses import dataclass

import numpy as np

from pdebench.geometry.meshes import mesh_components, oriented_alike
from pdebench.geometry.search import spatial_order
from pdebench.geometry.triangulation.chains import link_points, linked_pairs, rough_conormals
from pdebench.geometry.triangulation.cloud import Cloud, prepare_cloud
from pdebench.geometry.triangulation.flips import flip_edges
from pdebench.geometry.triangulation.front import advance_front
from pdebench.geometry.triangulation.holes import fill_holes, insert_unused, remove_pinches
from pdebench.geometry.triangulation.loops import component_areas, false_boundary, unfilled_holes
from pdebench.geometry.triangulation.topology import (
    EditableMesh,
    add_triangle,
    copy_mesh,
    empty_mesh,
    interior_triangles,
    open_edges,
    remove_triangle,
)
from pdebench.geometry.triangulation.trimming import trim
from pdebench.support.errors import InputError

#: A filling may add this share of its component's area. More would close an open strip on itself.
FILLING_AREA = 0.25
#: How often the triangles about a defect are removed, and the larger hole is filled.
REPAIR_ROUNDS = 3
#: A component that touches another is a fragment if it has fewer points than this, and less than
#: this share of all. Higher figures also absorb small parts that are really separate.
FRAGMENT_POINTS, FRAGMENT_SHARE = 100, 0.01


@dataclass(frozen=True, eq=False)
class Triangulation:
    """The `triangles` (T, 3), and the open edges (E, 2) that are `defects` and no boundary.

    `disorder` is as in `trimming`, and 0 if the boundary was given.
    """

    triangles: np.ndarray
    defects: np.ndarray
    disorder: float


class Triangulator:
    """Triangulates distinct points, of which the rows `marked` are on the boundary.

    Their outward `conormals` are estimated if they are None. With `find_boundary`, gaps in the
    cloud make further boundary. The costly steps run once, and `result` can then trim the gaps more
    or less tightly.
    """

    def __init__(
        self,
        points: np.ndarray,
        marked: np.ndarray,
        conormals: np.ndarray | None,
        find_boundary: bool,
    ) -> None:
        conormals = rough_conormals(points, marked) if conormals is None else conormals
        self._order, self._find_boundary = _intrinsic_order(points), find_boundary
        centered = points[self._order] - points.mean(axis=0)
        cloud, mesh = _start(centered, np.argsort(self._order)[marked], conormals)
        advance_front(cloud, mesh)
        if len(interior_triangles(mesh)[0]):
            mesh = _repaired(cloud, mesh, find_boundary)
        if not len(interior_triangles(mesh)[0]):
            raise InputError("the points span no surface: no triangle could be formed")
        self._cloud, self._mesh = cloud, mesh
        _absorb_loose_points(cloud, self._mesh)

    @property
    def untrimmed(self) -> np.ndarray:
        """(T, 3) the triangles, with those that span gaps."""
        return self._order[interior_triangles(self._mesh)[1]]

    def result(self, looseness: float = 0.0) -> Triangulation:
        """The triangulation, with gaps trimmed by exp(`looseness`) times the usual limits."""
        cloud, mesh, disorder = self._cloud, self._mesh, 0.0
        if self._find_boundary:
            mesh = copy_mesh(mesh)
            disorder = trim(cloud, mesh, looseness)
            if (mesh.vertex != self._mesh.vertex).any():
                remove_pinches(mesh)
                _absorb_loose_points(cloud, mesh)
        defects = (
            false_boundary(cloud, mesh, self._mesh) if self._find_boundary else open_edges(mesh)
        )
        triangles = oriented_alike(cloud.points[: len(cloud.near)], interior_triangles(mesh)[1])
        return Triangulation(self._order[triangles], self._order[defects], disorder)


def _intrinsic_order(points: np.ndarray) -> np.ndarray:
    """A spatial order that does not depend on the cloud's numbering, position or orientation.

    The front is greedy, so its triangles depend on the order of the points. That order is taken in
    the principal axes, each signed by its third moment. Only a symmetric cloud leaves a choice.
    """
    centered = points - points.mean(axis=0)
    coordinates = centered @ np.linalg.eigh(centered.T @ centered)[1]
    coordinates *= np.where(np.einsum("ia,ia,ia->a", *3 * [coordinates]) < 0, -1, 1)
    along_longest = np.argsort(coordinates[:, -1])
    return along_longest[spatial_order(coordinates[along_longest])]


def _start(
    points: np.ndarray, marked: np.ndarray, conormals: np.ndarray
) -> tuple[Cloud, EditableMesh]:
    """The cloud, and a mesh that has only the exterior triangles of the marked boundary."""
    along = link_points(points[marked], conormals)
    links = np.full((len(points), 2), -1)
    links[marked] = np.where(along < 0, -1, marked[along])
    pairs = linked_pairs(along)
    ends = points[marked[pairs]]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1, keepdims=True)
    outside = ends.mean(axis=1) + lengths * conormals[pairs].mean(axis=1) / 2
    mesh = empty_mesh(len(points), len(pairs))
    for a, b in marked[pairs]:
        add_triangle(mesh, a, b, len(points))
    return prepare_cloud(points, links, outside), mesh


def _repaired(cloud: Cloud, mesh: EditableMesh, find_boundary: bool) -> EditableMesh:
    """Fill the holes, and widen and fill again those that remain. The best round is kept."""
    defects, rounds = open_edges(mesh), list[tuple[int, EditableMesh]]()
    while len(defects) and len(rounds) <= REPAIR_ROUNDS:
        if rounds:
            mesh = copy_mesh(mesh)
            _remove_where(mesh, np.unique(defects))
        remove_pinches(mesh)
        fill_holes(cloud.points, mesh, FILLING_AREA * component_areas(cloud, mesh))
        defects = unfilled_holes(cloud, mesh) if find_boundary else open_edges(mesh)
        rounds.append((len(defects), mesh))
    return min(rounds, key=lambda outcome: outcome[0])[1] if rounds else mesh


def _remove_where(mesh: EditableMesh, rows: np.ndarray) -> None:
    """Remove the triangles at the points `rows`, unless those are all."""
    slots, triangles = interior_triangles(mesh)
    touched = np.isin(triangles, rows).any(axis=1)
    for slot in () if touched.all() else slots[touched]:
        remove_triangle(mesh, slot)


def _absorb_loose_points(cloud: Cloud, mesh: EditableMesh) -> None:
    """Insert the points of fragments, and those in no triangle, into the rest; then flip edges."""
    labels = mesh_components(len(cloud.near), interior_triangles(mesh)[1])
    if labels.any():
        sizes = np.bincount(labels)
        is_small = sizes < min(FRAGMENT_POINTS, FRAGMENT_SHARE * len(labels))
        rows = np.flatnonzero(is_small[labels])
        touches = (sizes[labels[cloud.near[rows]]] > sizes[labels[rows], None]).any(axis=1)
        is_fragment = np.bincount(labels[rows], touches, len(sizes)) > 0
        is_fragment[labels[cloud.links[:, 0] >= 0]] = False
        _remove_where(mesh, np.flatnonzero(is_fragment[labels]))
    insert_unused(cloud, mesh)
    flip_edges(cloud.points, mesh)
