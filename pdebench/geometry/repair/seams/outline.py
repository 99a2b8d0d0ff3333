"""The boundary of a triangle mesh, as curves that are smooth between corners."""

import numpy as np

from pdebench.geometry.meshes import edges_of, vertices_of
from pdebench.geometry.repair.cells import Topology
from pdebench.geometry.repair.merging import weld_tolerance
from pdebench.geometry.repair.seams.measures import CORNER_COSINE, bulge, norm, turn_cosine
from pdebench.geometry.search import graph_components


class Outline:
    """The B boundary edges of a mesh on N points, and what is needed to compare points with them.

    A fan is a set of triangles at a vertex that are connected through edges of exactly two
    triangles. The boundary continues from an edge to the other one of its fan, so that it stays
    with its own sheet where another sheet shares the vertex.

    Attributes
    ----------
    points, triangles : ndarray
        The mesh.
    edges : (B, 2) ndarray of int
    apexes : (B,) ndarray of int
        The third corner of each edge's triangle.
    bulges : (B, 2, n) ndarray
        The `bulge` of the circle through each edge and the next vertex beyond each of its ends.
        Where one end is a corner it has the other's circle, and between two corners both are 0.
    uncertainty : (B,) ndarray
        The greatest difference between those two, on the edge and on the two that continue it.
    on_boundary, is_corner, is_tip, is_junction : (N,) ndarray of bool
        At a corner the boundary is not smooth, and at a tip it nearly turns back. A junction is a
        boundary vertex with several fans.
    tolerance : (N,) ndarray
        The distance within which a vertex coincides with something.
    longest, boundary_step : (N,) ndarray
        The longest edge and the longest boundary edge at each vertex, or 0.
    """

    def __init__(self, points: np.ndarray, topology: Topology, resolution: float) -> None:
        self.points, self.triangles = points, topology.distinct
        edges, uses = topology.edges
        lengths = norm(points.take(edges[:, 0], axis=0) - points.take(edges[:, 1], axis=0))
        self.longest = self._extreme(np.maximum, 0.0, edges, lengths)
        self.boundary_step = self._extreme(np.maximum, 0.0, edges[uses == 1], lengths[uses == 1])
        shortest = self._extreme(np.minimum, lengths.max(), edges, lengths)
        self.tolerance = weld_tolerance(shortest, resolution)
        self.on_boundary = self.boundary_step > 0
        self._trace(self._continuations())

    def _extreme(
        self, extreme: np.ufunc, start: float, edges: np.ndarray, lengths: np.ndarray
    ) -> np.ndarray:
        values = np.full(len(self.points), start)
        for ends in edges.T:
            extreme.at(values, ends, lengths)
        return values

    def _continuations(self) -> np.ndarray:
        """Find the edges and the junctions, and return the end that shares a fan with each end.

        The ends are the 2 B entries of `edges.ravel()`. One that has no single partner gets -1.
        """
        corner_masks = self.on_boundary[self.triangles.T]
        nearby = self.triangles[corner_masks.any(axis=0)]
        vertices, sides = nearby.ravel(), edges_of(nearby)[1].ravel()
        uses = np.bincount(sides)[sides]
        # The two ends of each side, as places in `vertices`, with the lower vertex first.
        ends = (3 * np.arange(len(nearby))[:, None, None] + [[0, 1], [1, 2], [0, 2]]).reshape(-1, 2)
        ends = np.take_along_axis(ends, vertices[ends].argsort(axis=1), axis=1)
        shared = np.flatnonzero(uses == 2)
        one, other = shared[np.argsort(sides[shared], kind="stable")].reshape(-1, 2).T
        fans = graph_components(len(vertices), ends[one].ravel(), ends[other].ravel())

        vertex_of_fan = np.empty(fans.max() + 1, dtype=np.int64)
        vertex_of_fan[fans] = vertices
        fan_counts = np.bincount(vertex_of_fan, minlength=len(self.points))
        self.is_junction = self.on_boundary & (fan_counts > 1)
        open_ends = ends[(uses == 1) & self.on_boundary[vertices[ends]].all(axis=1)]
        self.edges = vertices[open_ends]
        self.apexes = nearby[open_ends[:, 0] // 3].sum(axis=1) - self.edges.sum(axis=1)

        fan_of_end = fans[open_ends].ravel()
        paired = np.flatnonzero(np.bincount(fan_of_end)[fan_of_end] == 2)
        one, other = paired[np.argsort(fan_of_end[paired], kind="stable")].reshape(-1, 2).T
        partners = np.full(len(fan_of_end), -1)
        partners[one], partners[other] = other, one
        return partners

    def _trace(self, partners: np.ndarray) -> None:
        """Find the corners, and the circles through the edges between them."""
        ends, own = self.edges.ravel(), np.arange(len(partners))
        partners = np.where(partners < 0, own, partners)  # the boundary then seems to turn back
        at, before, beyond = (self.points[ends[k]] for k in (own, own ^ 1, partners ^ 1))
        cosines = turn_cosine(before, at, beyond)
        is_smooth = cosines > CORNER_COSINE
        self.is_corner, self.is_tip = np.zeros((2, len(self.points)), dtype=bool)
        self.is_corner[ends[~is_smooth]] = True
        self.is_tip[ends[cosines < -CORNER_COSINE]] = True

        bulges = np.zeros(at.shape)
        bulges[is_smooth] = bulge(beyond[is_smooth], at[is_smooth], before[is_smooth])
        self.bulges = bulges[np.where(is_smooth, own, own ^ 1)].reshape(len(self.edges), 2, -1)
        differences = norm(self.bulges[:, 0] - self.bulges[:, 1])
        next_differences = (differences[partners // 2] * is_smooth).reshape(-1, 2)
        self.uncertainty = np.maximum(differences, next_differences.max(axis=1))

    @property
    def used(self) -> np.ndarray:
        """The vertices of the triangles."""
        return np.flatnonzero(self.longest)

    @property
    def vertices(self) -> np.ndarray:
        """The boundary vertices."""
        return vertices_of(self.edges)
