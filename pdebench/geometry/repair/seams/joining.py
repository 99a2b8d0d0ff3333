"""Joining seams by splitting cells at the vertices that lie on them. No point is added or moved.

A seam is joined in three steps, each of which takes what the earlier ones left open:

1. A vertex on a boundary edge, or on the curve that the edge approximates, is inserted into it.
2. A path of boundary edges that follows one edge of another part is inserted into that edge.
3. A boundary that stands on the inside of a flat sheet is inserted into that sheet's triangles.

An insertion is kept only if it closes a boundary edge, since parts that touch at a point exchange
nothing there. Whatever then still lies along a boundary is reported as doubtful.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pdebench.geometry.repair.cells import Topology
from pdebench.geometry.repair.merging import weld_tolerance
from pdebench.geometry.repair.seams import flipping
from pdebench.geometry.repair.seams.contacts import (
    curve_contacts,
    edge_contacts,
    face_contacts,
)
from pdebench.geometry.repair.seams.doubts import along_edges, over_faces
from pdebench.geometry.repair.seams.editing import SplitMesh
from pdebench.geometry.repair.seams.insertion import Contact, Insertions
from pdebench.geometry.repair.seams.measures import norm
from pdebench.geometry.repair.seams.outline import Outline
from pdebench.support.words import counted, format_point


class JoinedMesh(NamedTuple):
    """A mesh whose seams were joined, with the vertices that the user must be told of."""

    topology: Topology
    parents: np.ndarray  # (T,): the old cell of which each is a part, or whose fields it has
    inserted: Sequence[int] = ()
    doubtful: Sequence[int] = ()  # beside a possible seam that was left open
    folded: Sequence[int] = ()  # at a new triangle that overlaps its neighbors

    def notes(self, points: np.ndarray) -> list[str]:
        if not self.inserted:
            return []
        vertices = counted(len(self.inserted), "vertex", "vertices")
        return [
            f"Joined the cells along seams, at {vertices} that only one side had, the first at "
            f"{format_point(points[self.inserted[0]])}; --no-weld (weld=False) leaves seams open."
        ]

    def warnings(self, points: np.ndarray) -> list[str]:
        found = []
        if self.doubtful:
            found.append(
                f"the boundary runs very close to other cells {_places(points, self.doubtful)}, "
                "and was left open there; if that is a seam and not a gap, the result is wrong: "
                "mesh both sides with the same vertices"
            )
        if self.folded:
            found.append(
                f"joining a curved seam made triangles overlap {_places(points, self.folded)}, "
                "where they are thinner than the gap was; mesh both sides with the same vertices"
            )
        return found


def _places(points: np.ndarray, vertices: Sequence[int]) -> str:
    """Name the first of the vertices, and the one that is farthest from it."""
    first, places = vertices[0], points[list(vertices)]
    farthest = vertices[int(norm(places - points[first]).argmax())]
    named = " and ".join(format_point(points[v]) for v in dict.fromkeys([first, farthest]))
    return f"at {counted(len(vertices), 'vertex', 'vertices')}, such as {named}"


def join_seams(
    points: np.ndarray, topology: Topology, resolution: float, fields: Sequence[np.ndarray] = ()
) -> JoinedMesh:
    """Join the seams of clean triangles or segments, whose cells have the `fields` (T,).

    `resolution` is the largest rounding error in a stored coordinate.
    """
    unchanged = JoinedMesh(topology, np.arange(len(topology.cells)))
    if topology.cells.shape[1] == 2:
        return _join_curves(points, topology.cells, resolution) or unchanged
    if not _has_boundary(topology):
        return unchanged
    outline = Outline(points, topology, resolution)
    on_edges = edge_contacts(outline)
    rejected, doubtful = set[Contact](), set[int]()
    while True:  # ends, since each pass rejects more of the contacts
        insertions = Insertions(outline, on_edges, fields, rejected)
        doubtful |= insertions.doubtful
        if not (unconfirmed := insertions.unconfirmed()):
            break
        rejected |= unconfirmed
    mesh, on_faces, joined = insertions.mesh, insertions.on_faces, unchanged
    if mesh.new_triangles():
        folded = flipping.unfold(mesh, fields)
        flipping.make_delaunay(mesh, outline.on_boundary, fields)
        triangles, parents = mesh.result()
        joined = _without_repeats(triangles, parents, insertions.inserted)._replace(folded=folded)
        if not _has_boundary(joined.topology):
            return joined
        outline = Outline(points, joined.topology, resolution)
        mesh = SplitMesh(points, joined.topology.cells)
        on_edges, on_faces = edge_contacts(outline), face_contacts(outline, outline.vertices)
    doubtful = doubtful.union(along_edges(outline, on_edges), over_faces(outline, on_faces, mesh))
    return joined._replace(doubtful=sorted(doubtful))


def _without_repeats(cells: np.ndarray, parents: np.ndarray, inserted: Iterable[int]) -> JoinedMesh:
    """Keep the first of equal cells, into which parts that overlap may have been split."""
    topology = Topology(cells)
    distinct = topology.updated(topology.distinct)
    return JoinedMesh(distinct, parents[topology.rows], sorted(set(inserted)))


def _has_boundary(topology: Topology) -> bool:
    return bool((topology.edges[1] == 1).any())


def _join_curves(points: np.ndarray, segments: np.ndarray, resolution: float) -> JoinedMesh | None:
    """Split the segments on which the free end of a curve lies; None if there is none."""
    if not (np.bincount(segments.ravel()) == 1).any():
        return None
    length = np.zeros(len(points))
    length[segments] = norm(points[segments[:, 0]] - points[segments[:, 1]])[:, None]
    rows, vertices = curve_contacts(points, segments, weld_tolerance(length, resolution))
    if not len(rows):
        return None
    ends = np.insert(segments.ravel(), np.repeat(2 * rows + 1, 2), np.repeat(vertices, 2))
    parents = np.sort(np.r_[np.arange(len(segments)), rows])
    return _without_repeats(ends.reshape(-1, 2), parents, vertices.tolist())
