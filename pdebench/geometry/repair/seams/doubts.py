"""The boundary that was left open, but runs so close to other cells that it may be a seam."""

import numpy as np

from pdebench.geometry.repair.merging import NEAR_MISS
from pdebench.geometry.repair.seams.chords import surface_sag
from pdebench.geometry.repair.seams.contacts import (
    EdgeContacts,
    FaceContacts,
)
from pdebench.geometry.repair.seams.editing import SplitMesh
from pdebench.geometry.repair.seams.measures import CORNER_COSINE
from pdebench.geometry.repair.seams.outline import Outline


def along_edges(outline: Outline, contacts: EdgeContacts) -> list[int]:
    """Return the vertices close to a boundary edge, where another part follows that edge.

    Either both ends of the edge are close to another part or shared with one, or the vertex is a
    near miss and there is a second such place. Vertices that are close only to each other are left
    to `merging`, which notes them.
    """
    is_touching = outline.is_junction.copy()
    is_touching[contacts.vertices] = True
    touching_ends = is_touching[outline.edges].sum(axis=1)[contacts.edges]
    near_misses = np.bincount(contacts.edges, contacts.is_near_miss & ~contacts.is_beside_end)
    places = near_misses[contacts.edges] + touching_ends
    is_followed = (touching_ends == 2) | contacts.is_near_miss & (places >= 2)
    return contacts.vertices[is_followed & ~contacts.is_beside_end].tolist()


def over_faces(outline: Outline, contacts: FaceContacts, mesh: SplitMesh) -> list[int]:
    """Return the ends of the boundary edges that lie on another sheet, or stand within its sag."""
    is_close = np.zeros(len(outline.points), dtype=bool)
    is_close[contacts.vertices[contacts.heights <= outline.tolerance[contacts.vertices]]] = True
    is_steep = contacts.slopes > CORNER_COSINE
    for vertex, triangle, height in zip(*(c[is_steep].tolist() for c in contacts[:3]), strict=True):
        if not is_close[vertex]:
            near_miss = NEAR_MISS * outline.longest[[vertex, *mesh.corners(triangle)]].min()
            is_close[vertex] = height <= near_miss + surface_sag(mesh, triangle)
    ends = outline.edges[(is_close | outline.is_junction)[outline.edges].all(axis=1)]
    return ends[is_close[ends]].tolist()
