"""The creases of a piecewise surface: their sides, and copies of their nodes for each side."""

from collections.abc import Iterator

import numpy as np

from pdebench.manifolds.base import Manifold, Nodes
from pdebench.manifolds.piecewise import Piecewise, PiecewiseNodes, _PiecewiseBase


def split_at_creases(
    manifold: Manifold, vertices: Nodes, nodes: Nodes, cells: np.ndarray
) -> tuple[Nodes, np.ndarray, np.ndarray]:
    """Give each further piece at a crease its own copies of the `nodes` of curved `cells`.

    Returns the nodes followed by the copies, each on one piece only; the cells on those; and
    the node of which each is a copy, or else itself.
    """
    assert isinstance(manifold, Piecewise)
    assert isinstance(vertices, PiecewiseNodes)
    assert nodes.places is not None
    count, sizes = len(nodes), [len(own) for own in manifold.triangles(vertices)]
    piece = np.repeat(np.arange(len(sizes)), sizes)
    side = (nodes.places[cells, :, 0] == piece[:, None, None]).argmax(axis=2)
    keys, split = np.unique(side * count + cells, return_inverse=True)
    sides, originals = np.divmod(keys, count)
    places, extra = nodes.places[originals, sides, None], nodes.extra + len(keys) - count
    copied = Nodes(nodes.points[originals], extra=extra, places=places)
    return copied, split.reshape(cells.shape), originals


def crease_sides(manifold: Manifold, nodes: Nodes) -> Iterator[list[tuple[Nodes, np.ndarray]]]:
    """For each crease, yield its nodes as points of each piece there, with outward conormals."""
    assert isinstance(manifold, Piecewise)
    for shared in (pairs for pairs in manifold._edges if len(pairs) > 1):
        sides = []
        for piece, edge in shared:
            rows, positions = manifold._on_edge(nodes, piece, edge)
            places = np.insert(positions, 0, piece, axis=1)[:, None]
            conormals = manifold._pieces[piece].conormals(edge, positions)
            sides.append((Nodes(nodes.points[rows], places=places), conormals))
        yield sides


def nodes_at_places(manifold: Manifold, places: np.ndarray) -> Nodes:
    """Return the nodes of a piecewise surface at the (N, 3) places (piece, s, t)."""
    assert isinstance(manifold, _PiecewiseBase)
    points = manifold._at_places(places, lambda piece, at: piece.embed(at))
    return Nodes(points, places=places[:, None])


def within_piece(manifold: Manifold, nodes: Nodes) -> np.ndarray:
    """Return whether each node lies within the outline of its piece, if the surface has pieces."""
    if not isinstance(manifold, _PiecewiseBase) or nodes.places is None:
        return np.ones(len(nodes), dtype=bool)
    return manifold._at_places(nodes.places[:, 0], lambda piece, at: piece.contains(at))
