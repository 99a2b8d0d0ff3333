"""The steps that insert vertices into another part's cells, and the check of what they closed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pdebench.geometry.repair.merging import NEAR_MISS
from pdebench.geometry.repair.seams import flipping
from pdebench.geometry.repair.seams.chords import close_chords
from pdebench.geometry.repair.seams.contacts import (
    EdgeContacts,
    FaceContacts,
    face_contacts,
)
from pdebench.geometry.repair.seams.editing import Edge, SplitMesh
from pdebench.geometry.repair.seams.measures import depths_inside
from pdebench.geometry.repair.seams.outline import Outline
from pdebench.geometry.search import graph_components

#: A vertex, and the boundary edge that it is inserted into; or no edge, for a triangle.
Contact = tuple[int, tuple[int, ...]]


class Insertions:
    """The three steps of `joining`, without the `rejected` insertions.

    Attributes
    ----------
    mesh : SplitMesh
        The result.
    inserted, doubtful : set of int
        The vertices that joined another part, and those beside a seam that could not be joined.
    on_faces : FaceContacts
        Those of the vertices that the first two steps left on the boundary.
    """

    def __init__(
        self,
        outline: Outline,
        on_edges: EdgeContacts,
        fields: Sequence[np.ndarray],
        rejected: set[Contact],
    ) -> None:
        self._outline, self._rejected = outline, rejected
        self.mesh = SplitMesh(outline.points, outline.triangles)
        self.inserted: set[int] = set()
        self.doubtful: set[int] = set()
        self._beside: dict[Contact, list[int]] = {}  # the ends of the edges that each should close
        self._inexact: set[Contact] = set()
        self._path_edges: list[Edge] = []  # those that were joined to chords
        self._insert_into_edges(on_edges)
        self._close_chords()
        self.on_faces = face_contacts(outline, self._open_vertices())
        self._insert_into_faces(self.on_faces)
        self._recover_edges(fields)

    @property
    def _shared(self) -> set[int]:
        return self.inserted.union(np.flatnonzero(self._outline.is_junction).tolist())

    def _open_vertices(self) -> np.ndarray:
        """Return the boundary vertices, without the shared ones whose edges have been closed."""
        closed = [vertex for vertex in self._shared if not self.mesh.open_neighbors(vertex)]
        return np.setdiff1d(self._outline.vertices, closed)

    def _insert_into_edges(self, contacts: EdgeContacts) -> None:
        mesh, inner = self.mesh, dict[Edge, list[int]]()
        rows = np.flatnonzero(contacts.is_exact | contacts.is_likely)
        columns = contacts.vertices, self._outline.edges[contacts.edges], contacts.is_exact
        for vertex, (a, b), is_exact in zip(*(c[rows].tolist() for c in columns), strict=True):
            if (vertex, (a, b)) in self._rejected:
                continue
            if not is_exact:
                if mesh.on_edge(vertex, a) or mesh.on_edge(vertex, b):
                    continue  # it is across a thin part, or else the next step takes it
                self._inexact.add((vertex, (a, b)))
            inner.setdefault((a, b), []).append(vertex)
        hosts = {edge: mesh.on_edge(*edge)[0] for edge in inner}
        for (a, b), vertices in inner.items():
            triangle = next(t for t in mesh.on_edge(a, b) if mesh.parent(t) == hosts[a, b])
            path = [a, *vertices, b]
            for k, vertex in enumerate(vertices):
                self._beside[vertex, (a, b)] = [path[k], path[k + 2]]
            if mesh.apex(triangle, a, b) not in vertices:
                mesh.split_side(triangle, path)
                self.inserted.update(vertices)

    def _close_chords(self) -> None:
        paths, doubtful = close_chords(self.mesh, self._outline, self._shared)
        self.doubtful.update(doubtful)
        for path in paths:
            self.inserted.update(path[1:-1])
            self._path_edges += pairwise(path)

    def _insert_into_faces(self, contacts: FaceContacts) -> None:
        mesh, tolerance = self.mesh, self._outline.tolerance
        stands = (contacts.heights <= tolerance[contacts.vertices]) & (contacts.slopes > NEAR_MISS)
        # In a shuffled order, vertices along a line split a triangle into well-shaped pieces.
        for k in np.random.default_rng(0).permutation(np.flatnonzero(stands)):
            vertex, pieces = int(contacts.vertices[k]), mesh.pieces(int(contacts.triangles[k]))
            corners = np.array([mesh.corners(piece) for piece in pieces])
            beside = mesh.open_neighbors(vertex)
            if (vertex, ()) in self._rejected or vertex in corners or not beside:
                continue
            depths = depths_inside(mesh.points[vertex], mesh.points[corners])
            best = depths.min(axis=1).argmax()
            is_off_side = depths[best] > tolerance[vertex]
            if is_off_side.all():
                mesh.split_face(pieces[best], vertex)
            else:
                a, b = np.delete(corners[best], depths[best].argmin()).tolist()
                triangles = mesh.on_edge(a, b)
                if mesh.around(vertex).intersection(triangles):
                    continue
                for triangle in triangles:
                    mesh.split_side(triangle, [a, vertex, b])
            self.inserted.add(vertex)
            self._beside[vertex, ()] = beside

    def _recover_edges(self, fields: Sequence[np.ndarray]) -> None:
        """Join the boundary edges that run from a shared vertex across another sheet."""
        for a, b in flipping.entering_edges(self.mesh, self._shared):
            if len(self.mesh.on_edge(a, b)) > 1:
                continue  # it was joined from its other end
            if flipping.recover_edge(self.mesh, a, b, fields):
                self.inserted.update((a, b))
            else:
                self.doubtful.add(a)

    def unconfirmed(self) -> set[Contact]:
        """Return the insertions that must not be made.

        They are those that closed no edge, and the inexact ones of a seam that is incomplete: it
        stays open beside one that is no corner, or reaches neither end of an edge that one is on.
        A seam runs from one junction to the next.
        """
        mesh, outline, closed = self.mesh, self._outline, set[Edge]()
        rejected, open_sides = set[Contact](), dict[Contact, int]()
        for contact, beside in self._beside.items():
            vertex = contact[0]
            pieces = [(vertex, other) for other in beside if len(mesh.on_edge(vertex, other)) != 1]
            closed.update(pieces)
            open_sides[contact] = len(beside) - len(pieces)
            if not pieces:
                rejected.add(contact)
        if not self._inexact:
            return rejected
        ends = np.array([*closed, *self._path_edges], dtype=np.int64).reshape(-1, 2)
        network = graph_components(len(mesh.points), *ends.T)
        seam = graph_components(len(mesh.points), *ends[~outline.is_junction[ends].any(axis=1)].T)
        incomplete = {
            seam[vertex]
            for vertex, edge in self._inexact - rejected
            if network[vertex] not in network[list(edge)]
            or (open_sides[vertex, edge] and not outline.is_corner[vertex])
        }
        return rejected.union(
            contact for contact in self._inexact if seam[contact[0]] in incomplete
        )
