"""A subdivision surface, with nodes as a user gets them: random, scanned, or a mesh's vertices."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pdebench.manifolds.base import Manifold, Nodes
from pdebench.support.errors import InputError, Unsupported, unknown

if TYPE_CHECKING:
    from pdebench.manifolds.polyhedron import Polyhedron

_KINDS = ("random", "scanned", "mesh")
_CHOICE = 2  # fine vertices for each one of a mesh; more give better triangles, but take longer


@dataclass(frozen=True, eq=False)
class SubdivisionNodes(Nodes):
    """The nodes of a `SubdivisionSurface`.

    Attributes
    ----------
    parts : (N,) ndarray of int
        Each node's connected component.
    rim : tuple of ndarray
        The (B,) indices of the boundary's nodes, and their (B, 3) outward conormals.
    measured : (N, 3) ndarray
        The points that methods get.
    key : int or None
        The number from which a cloud follows.
    vertices, cells : ndarray of int, or None
        A mesh's nodes (N,) as vertices of the fine polyhedron, and its (T, 3) triangles.
    """

    _: KW_ONLY
    parts: np.ndarray
    rim: tuple[np.ndarray, np.ndarray]
    measured: np.ndarray
    key: int | None = None
    vertices: np.ndarray | None = None
    cells: np.ndarray | None = None

    def reordered(self, order: np.ndarray) -> SubdivisionNodes:
        position = np.argsort(order)
        along = np.argsort(position[self.rim[0]])
        return replace(
            super().reordered(order),
            parts=self.parts[order],
            rim=(position[self.rim[0]][along], self.rim[1][along]),
            measured=self.measured[order],
            vertices=None if self.vertices is None else self.vertices[order],
            cells=None if self.cells is None else position[self.cells],
        )


@dataclass(frozen=True)
class SubdivisionSurface(Manifold[SubdivisionNodes]):
    """A surface in R^3 that is the same at every size, and of which methods see only the nodes.

    The surface is the polyhedron that three steps of Loop's subdivision make of a control mesh.
    Methods get no exact geometry, except for the boundary's conormals. All parameters after
    `source` are keyword-only.

    Parameters
    ----------
    source : str or Path
        An NPZ file with the control mesh: ``points`` (V, 3), ``triangles`` (T, 3), counted from 0
        and oriented outward, and optionally the edges ``creases`` (S, 2), which stay sharp.
    nodes : {"random", "scanned", "mesh"}, default "random"
        "random" nodes are independent and uniform by area, with evenly spaced ones on the boundary
        added. "scanned" nodes join the grids of eight overlapping views of a closed surface. A
        "mesh" is graded like the control mesh and follows its creases; only it has triangles.
    noise : float, default 0.0
        The standard deviation of a scan's errors along the normal.
    decimals : int, default 6
        The number of decimals to which a scan's coordinates are rounded. The data and the
        reference are taken at each scanned point's foot on its facet's plane.

    Raises
    ------
    InputError
        If `nodes` is unknown, or `noise` is given for other nodes than a scan's.
    """

    source: str | Path
    _: KW_ONLY
    nodes: str = "random"
    noise: float = 0.0
    decimals: int = 6

    smooth = False

    def __post_init__(self) -> None:
        if self.nodes not in _KINDS:
            raise unknown("kind of nodes", self.nodes, _KINDS)
        if self.noise and self.nodes != "scanned":
            raise InputError('only a scan has noise: give nodes="scanned"')

    @property
    def _dim(self) -> int:
        return 2

    @property
    def _polyhedron(self) -> Polyhedron:
        return _subdivided(*_stamped(self.source))

    @property
    def is_seeded(self) -> bool:
        return self.nodes != "mesh"

    def data_file(self) -> Path:
        return Path(self.source)

    def interpolate(self, file: str | Path, points: np.ndarray) -> np.ndarray:
        """Evaluate stored functions, such as a reference solution, at points of the surface.

        Parameters
        ----------
        file : str or Path
            An NPZ file with k functions, which are linear on each facet. Their values at the
            control vertices are ``step`` (k,) times the integers ``level0`` (V, k). They are
            subdivided like the coordinates, and after each step the corrections ``level1``,
            ``level2`` and ``level3`` are added, in the same units.
        points : (N, 3) ndarray
            Points of the surface.

        Returns
        -------
        (N, k) ndarray

        Raises
        ------
        InputError
            If a point is not on the surface.
        """
        surface = self._polyhedron
        with np.load(_stamped(file)[0]) as stored:
            return surface.at(surface.vertex_values(stored), *surface.locate(points))

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> SubdivisionNodes:
        if self.nodes == "mesh":
            return self._mesh_nodes(*_graded_mesh(self._polyhedron, n))
        return self._cloud_nodes(n, int(rng.integers(2**63)))

    def _cloud_nodes(self, n: int, key: int) -> SubdivisionNodes:
        """Return the random or scanned nodes that follow from this key."""
        from pdebench.manifolds import placing
        from pdebench.manifolds.polyhedron import dot, unit

        surface, random = self._polyhedron, placing.SplitMix(key)
        if self.nodes == "scanned" and not surface.is_closed:
            raise InputError("only a closed surface can be scanned")
        place = placing.scanned_places if self.nodes == "scanned" else placing.random_places
        (faces, shares), conormals = place(surface, n, random), np.empty((0, 3))
        if not surface.is_closed:
            on_boundary, conormals = placing.boundary_places(surface, n)
            faces, shares = np.r_[faces, on_boundary[0]], np.r_[shares, on_boundary[1]]
        points = measured = surface.at(surface.points, faces, shares)
        if self.nodes == "scanned":
            normals, scale = unit(surface.area_vectors[faces]), float(10**self.decimals)
            displaced = points + self.noise * random.normal(n)[:, None] * normals
            measured = np.rint(scale * displaced) / scale
            points = measured - dot(measured - points, normals)[:, None] * normals
            distinct = np.sort(np.unique(measured, axis=0, return_index=True)[1])
            points, measured, faces = points[distinct], measured[distinct], faces[distinct]
        rim = n + np.arange(len(conormals)), conormals
        parts = np.unique(surface.parts[faces], return_inverse=True)[1]
        return SubdivisionNodes(points, parts=parts, rim=rim, measured=measured, key=key)

    def _mesh_nodes(self, vertices: np.ndarray, cells: np.ndarray) -> SubdivisionNodes:
        """Return these vertices of the fine polyhedron as nodes."""
        from pdebench.geometry.meshes import mesh_components
        from pdebench.manifolds.polyhedron import unit

        surface = self._polyhedron
        edges, _, conormals = surface.boundary
        sums = np.zeros(surface.points.shape)
        np.add.at(sums, edges, conormals[:, None])
        rows, points = np.flatnonzero(np.isin(vertices, edges)), surface.points[vertices]
        rim, parts = (rows, unit(sums[vertices[rows]])), mesh_components(len(points), cells)
        return SubdivisionNodes(
            points, parts=parts, rim=rim, measured=points, vertices=vertices, cells=cells
        )

    def measured(self, nodes: SubdivisionNodes) -> np.ndarray:
        return nodes.measured

    def rim(self, nodes: SubdivisionNodes) -> tuple[np.ndarray, np.ndarray]:
        return nodes.rim

    def mesh(self, nodes: SubdivisionNodes) -> np.ndarray:
        if nodes.cells is None:
            raise Unsupported("no mesh: this geometry is a bare point cloud")
        return nodes.cells

    def components(self, nodes: SubdivisionNodes) -> np.ndarray:
        return nodes.parts


def _stamped(file: str | Path) -> tuple[Path, int]:
    """Return the file's full path and the time of its last change."""
    try:
        return Path(file).resolve(), Path(file).stat().st_mtime_ns
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None


@lru_cache(maxsize=1)  # consecutive cases share a shape, and each polyhedron takes some 100 MB
def _subdivided(path: Path, changed: int) -> Polyhedron:
    from pdebench.manifolds.polyhedron import Polyhedron

    try:
        with np.load(path) as control:
            points, triangles = control["points"], control["triangles"]
            creases = control.get("creases", np.empty((0, 2), dtype=int))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is not an NPZ file with `points` and `triangles`") from None
    return Polyhedron(points, triangles, creases)


def _graded_mesh(surface: Polyhedron, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` vertices of the polyhedron, in spatial order, and triangles on them."""
    from pdebench.geometry.search import spatial_order
    from pdebench.manifolds.decimation import Decimation
    from pdebench.manifolds.polyhedron import unit

    if count > len(surface.points):
        raise Unsupported(f"a mesh of this surface has at most {len(surface.points):,} vertices")
    level = next((k for k in surface.levels if k.count >= _CHOICE * count), surface.levels[-1])
    corners, fine = surface.triangles.ravel(), slice(level.count)
    normals = [np.bincount(corners, np.repeat(a, 3))[fine] for a in surface.area_vectors.T]
    sizes = np.sqrt(np.bincount(corners, np.repeat(surface.areas, 3)) / np.bincount(corners))[fine]
    points = surface.points[fine]
    mesh = Decimation(points, unit(np.column_stack(normals)), level.triangles, level.sharp)
    mesh.coarsen(count, sizes)
    vertices, cells = mesh.mesh()
    order = spatial_order(points[vertices])
    return vertices[order], np.argsort(order)[cells]
