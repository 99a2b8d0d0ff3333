"""Surfaces made of smooth pieces that meet at creases, and flat ones with corners."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pdebench.manifolds.base import Manifold, Nodes
from pdebench.manifolds.parametric import Parametric
from pdebench.manifolds.pieces import Piece
from pdebench.method.case_parts import Jet
from pdebench.support.errors import InputError, Unsupported

if TYPE_CHECKING:
    from pdebench.geometry.lagrange_cells import AddedNodes

_COINCIDENT = 1e-6  # of the surface's size: allows for rounded corners, but not for a real gap


@dataclass(frozen=True, eq=False)
class PiecewiseNodes(Nodes):
    """The nodes of a piecewise surface, with their layout on each piece.

    `parts` has three arrays for each piece: the positions of its nodes, those of its outline first;
    the nodes' indices; and the positions halfway between consecutive nodes of the outline.
    `triangles` has each piece's triangles, if a frozen suite fixes them.
    """

    parts: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]] = ()
    triangles: Sequence[np.ndarray] = ()

    def reordered(self, order: np.ndarray) -> PiecewiseNodes:
        position = np.argsort(order)
        parts = [(at, position[rows], halfway) for at, rows, halfway in self.parts]
        return replace(super().reordered(order), parts=parts)


class _PiecewiseBase(Manifold[PiecewiseNodes]):
    """The sampling and meshing that `Polygon`, `Disc` and `Piecewise` share."""

    _dim = 2

    @cached_property
    def _pieces(self) -> list[Piece]:
        given = self.pieces if isinstance(self, Piecewise) else [self]
        parts = [part for part in given if isinstance(part, Parametric | Polygon | Disc)]
        if not parts or len(parts) < len(given):
            raise InputError("each piece must be a Polygon, a Disc or a Parametric surface")
        pieces = [part.as_piece() for part in parts]
        if len({piece.embed(piece.along(0, np.zeros(1))).shape for piece in pieces}) > 1:
            raise InputError("the pieces must all have the same number of coordinates")
        return pieces

    @cached_property
    def _size(self) -> float:
        return max(piece.length(edge) for piece in self._pieces for edge in piece.edges)

    @cached_property
    def _edges(self) -> list[list[tuple[int, int]]]:
        """Each edge of the surface, as the list of (piece, edge) pairs that coincide there."""
        from scipy.spatial.distance import cdist

        pairs = [(p, edge) for p, piece in enumerate(self._pieces) for edge in piece.edges]
        curves = np.array([self._curve(*pair, np.linspace(0, 1, 7)) for pair in pairs])
        forwards, backwards = (c.reshape(len(pairs), -1) for c in (curves, curves[:, ::-1]))
        gaps = np.minimum(cdist(forwards, forwards), cdist(forwards, backwards))
        first = (gaps < _COINCIDENT * self._size).argmax(axis=1)
        edges = [[pairs[i] for i in np.flatnonzero(first == j)] for j in np.unique(first)]
        boundary = [edge[0] for edge in edges if len(edge) == 1]
        for pair in boundary:  # an edge that lies along another would be taken for a slit
            middle = self._curve(*pair, np.array([0.4871]))
            for other in boundary:
                line = self._curve(*other, np.linspace(0, 1, 4001))
                if other != pair and cdist(middle, line).min() < np.linalg.norm(line[1] - line[0]):
                    raise InputError(
                        f"pieces {pair[0] + 1} and {other[0] + 1} share only part of an edge; "
                        "edges that meet must have the same ends, and closed ones the same start"
                    )
        return edges

    def _curve(self, piece: int, edge: int, fractions: np.ndarray) -> np.ndarray:
        """Return the points in space at these fractions of the length of a piece's edge."""
        return self._pieces[piece].embed(self._pieces[piece].along(edge, fractions))

    @property
    def has_creases(self) -> bool:
        return len(self._pieces) > 1

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> PiecewiseNodes:
        areas = np.array([piece.area() for piece in self._pieces])
        spacing = np.sqrt(areas.sum() / n)
        steps: dict[tuple[int, int], int] = {}
        for shared in self._edges:
            gap = np.ptp(self._curve(*shared[0], np.array([0.0, 1.0])), axis=0).max()
            count = round(self._pieces[shared[0][0]].length(shared[0][1]) / spacing)
            steps |= dict.fromkeys(shared, max(count, 4 if gap < _COINCIDENT * self._size else 2))
        counts = rng.multinomial(n, areas / areas.sum())
        positions, halfway = [], []
        for p, piece in enumerate(self._pieces):
            fractions = [np.arange(2 * steps[p, e]) / (2 * steps[p, e]) for e in piece.edges]
            fine = np.concatenate(list(map(piece.along, piece.edges, fractions)))
            outline = fine[::2]
            if sampling == "random":
                inner = piece.scattered(counts[p], outline, rng)
            else:
                inner = piece.grid(spacing)
            positions.append(np.concatenate([outline, inner]))
            halfway.append(fine[1::2])
        points = [piece.embed(at) for piece, at in zip(self._pieces, positions, strict=True)]
        rows = self._merged(np.concatenate(points))
        nodes = self._nodes(positions, rows)
        rows_by_piece = np.split(rows, np.cumsum(list(map(len, positions)))[:-1])
        parts = list(zip(positions, rows_by_piece, halfway, strict=True))
        return PiecewiseNodes(nodes.points, places=nodes.places, parts=parts)

    def _merged(self, points: np.ndarray) -> np.ndarray:
        """Return a node index for each point, the same for points that coincide."""
        from pdebench.geometry.search import NeighborSearch, graph_components

        pairs = NeighborSearch(points).pairs(_COINCIDENT * self._size)
        return graph_components(len(points), *pairs.T)

    def _nodes(self, positions: Sequence[np.ndarray], rows: np.ndarray, width: int = 1) -> Nodes:
        """Build nodes from each piece's `positions`, which in turn are the nodes `rows`.

        The nodes' `places` have room for at least `width` pieces.
        """
        entries = np.vstack([np.insert(own, 0, p, axis=1) for p, own in enumerate(positions)])
        order = np.argsort(rows, kind="stable")
        side = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        places = np.full((rows.max() + 1, max(side.max() + 1, width), 3), np.nan)
        places[rows[order], side] = entries[order]
        return Nodes(
            self._at_places(places[:, 0], lambda piece, at: piece.embed(at)), places=places
        )

    def _at_places(self, places: np.ndarray, function: Callable[..., np.ndarray]) -> np.ndarray:
        """Evaluate `function(piece, positions)` at (N, 3) places, and keep their order."""
        rows = [np.flatnonzero(places[:, 0] == p) for p in range(len(self._pieces))]
        by_piece = zip(self._pieces, rows, strict=True)
        parts = [function(piece, places[own, 1:]) for piece, own in by_piece if len(own)]
        return np.concatenate(parts)[np.argsort(np.concatenate(rows))]

    def jet(self, nodes: Nodes) -> Jet:
        """Return the embedding's derivatives; on a crease, those of the first piece there.

        See `Manifold.jet` for the parameters and the result.
        """
        assert nodes.places is not None
        jacobian = self._at_places(nodes.places[:, 0], lambda piece, at: piece.jet(at).jacobian)
        hessian = self._at_places(nodes.places[:, 0], lambda piece, at: piece.jet(at).hessian)
        return Jet(jacobian, hessian)

    def sides(self, nodes: Nodes) -> list[tuple[Nodes, np.ndarray | float]]:
        assert nodes.places is not None
        present = np.isfinite(nodes.places[:, :, 0])
        filled = np.where(present[:, :, None], nodes.places, nodes.places[:, :1])
        weights = present / present.sum(axis=1, keepdims=True)
        return [
            (Nodes(nodes.points, places=filled[:, [side]]), weights[:, side])
            for side in range(filled.shape[1])
        ]

    def rim(self, nodes: PiecewiseNodes) -> tuple[np.ndarray, np.ndarray]:
        found = [super().rim(nodes)]
        for p, edge in (shared[0] for shared in self._edges if len(shared) == 1):
            rows, positions = self._on_edge(nodes, p, edge)
            found.append((rows, self._pieces[p].conormals(edge, positions)))
        return np.concatenate([rows for rows, _ in found]), np.concatenate([v for _, v in found])

    def _on_edge(self, nodes: Nodes, piece: int, edge: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes on a piece's edge in ascending order, and their positions in it."""
        assert nodes.places is not None
        rows, sides = np.nonzero(nodes.places[:, :, 0] == piece)
        positions = nodes.places[rows, sides, 1:]
        on = np.flatnonzero(self._pieces[piece].distance(edge, positions) < 1e-12 * self._size)
        on = on[np.unique(rows[on], return_index=True)[1]]
        return rows[on], positions[on]

    def triangles(self, nodes: PiecewiseNodes) -> Sequence[np.ndarray]:
        """Triangulate each piece.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        sequence of (T, 3) ndarray of int
            Each piece's triangles, as indices into that piece's own nodes.
        """
        parts = zip(self._pieces, nodes.parts, strict=True)
        return nodes.triangles or [piece.triangles(at) for piece, (at, _, _) in parts]

    def mesh(self, nodes: PiecewiseNodes) -> np.ndarray:
        parts = zip(self.triangles(nodes), nodes.parts, strict=True)
        cells = np.concatenate([rows[triangles] for triangles, (_, rows, _) in parts])
        if len(np.unique(cells)) < len(nodes) or (cells == np.roll(cells, 1, axis=1)).any():
            raise Unsupported("no mesh: there are too few nodes for the pieces")
        return cells

    def midpoints(self, nodes: PiecewiseNodes, edges: np.ndarray) -> Nodes:
        from pdebench.geometry.meshes import edges_of

        positions, keys = [], []
        for triangles, (at, rows, halfway) in zip(self.triangles(nodes), nodes.parts, strict=True):
            own = edges_of(triangles)[0]
            positions.append(at[own].mean(axis=1))
            for first, second in (own.T, own.T[::-1]):
                on = (first < len(halfway)) & (second == (first + 1) % len(halfway))
                positions[-1][on] = halfway[first[on]]
            keys.append(np.sort(rows[own], axis=1) @ [len(nodes), 1])
        rows = np.searchsorted(edges @ [len(nodes), 1], np.concatenate(keys))
        return self._further_nodes(nodes, positions, rows)

    def cell_nodes(self, nodes: PiecewiseNodes, added: AddedNodes) -> Nodes:
        from pdebench.geometry.lagrange_cells import added_nodes

        positions, rows, first_cell = [], [], 0
        parts = zip(self._pieces, self.triangles(nodes), nodes.parts, strict=True)
        for piece, triangles, (at, _, halfway) in parts:
            own = added_nodes(triangles, added.order)
            offsets = piece.blended(at[: len(halfway)], own.corners, own.weights)
            positions.append(own.interpolate(at) + offsets)
            rows.append(added.numbers[first_cell + own.cell, own.slot])
            first_cell += len(triangles)
        return self._further_nodes(nodes, positions, np.concatenate(rows))

    def _further_nodes(
        self, nodes: Nodes, positions: Sequence[np.ndarray], rows: np.ndarray
    ) -> Nodes:
        """Build nodes as `_nodes` does, with `places` that can be appended to those of `nodes`."""
        assert nodes.places is not None
        if np.bincount(rows).max() > nodes.places.shape[1]:
            raise Unsupported("the mesh is too coarse to be curved onto the pieces")
        return self._nodes(positions, rows, nodes.places.shape[1])

    def components(self, nodes: PiecewiseNodes) -> np.ndarray:
        from pdebench.geometry.search import graph_components

        rows = [part[1] for part in nodes.parts]
        starts = np.concatenate([np.full(len(own), own[0]) for own in rows])
        return graph_components(len(nodes), starts, np.concatenate(rows))


def _planar_piece(corners: np.ndarray | None, origin: np.ndarray, axes: np.ndarray) -> Piece:
    """Return the piece with the embedding position -> origin + position @ axes."""

    def jet(positions: np.ndarray) -> Jet:
        jacobian = np.tile(axes.T, (len(positions), 1, 1))
        return Jet(jacobian, np.zeros((*jacobian.shape, 2)))

    return Piece(corners, lambda at: origin + at @ axes, jet, np.linalg.norm(axes, axis=1))


@dataclass(frozen=True)
class Polygon(_PiecewiseBase):
    """A flat polygon, convex or not, as a manifold or as a piece of a `Piecewise` surface.

    Parameters
    ----------
    corners : (K, n) array_like
        Three or more corners in order, either way round, without repeating the first. They must lie
        in one plane of R^n, and the edges must not cross.

    Examples
    --------
    >>> from pdebench import Dirichlet, Polygon, Problem
    >>> ell = Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    >>> Problem("ell", ell, rhs=1, boundary=Dirichlet(0)).case(100).points.shape[1]
    2
    """

    corners: Sequence[Sequence[float]]

    def as_piece(self) -> Piece:
        """Return the polygon as one piece of a `Piecewise` surface.

        Returns
        -------
        Piece
            The corners in an orthonormal basis of their plane, with the embedding.

        Raises
        ------
        InputError
            If the corners do not make a simple plane polygon.
        """
        try:
            corners = np.array(self.corners, dtype=float)
        except (TypeError, ValueError):
            corners = np.empty(0)
        if corners.ndim != 2 or len(corners) < 3 or corners.shape[1] < 2:
            raise InputError("a polygon needs 3 or more corners, with 2 or more coordinates each")
        offsets, size = corners - corners[0], np.ptp(corners, axis=0).max()
        lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
        if not lengths.min() > _COINCIDENT * size:
            raise InputError("a polygon's corners must be distinct; do not repeat the first")
        along = offsets[1] / np.linalg.norm(offsets[1])
        rest = offsets - np.outer(offsets @ along, along)
        across = max(rest, key=np.linalg.norm)
        axes = np.array([along, across / max(np.linalg.norm(across), 1e-300)])
        flat = offsets @ axes.T
        collinear = np.linalg.norm(across) < _COINCIDENT * size
        if collinear or np.abs(flat @ axes - offsets).max() > 1e-9 * size:
            raise InputError("a polygon's corners must span one plane")
        if _crosses_itself(flat):
            raise InputError("a polygon's edges must not cross")
        clockwise = _cross(flat, np.roll(flat, -1, axis=0)).sum() < 0
        return _planar_piece(flat[::-1] if clockwise else flat, corners[0], axes)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _crosses_itself(corners: np.ndarray) -> bool:
    ends = np.roll(corners, -1, axis=0)
    sides = (ends - corners)[:, None]
    apart = _cross(sides, corners - corners[:, None]) * _cross(sides, ends - corners[:, None])
    straddles = apart < -1e-12 * np.ptp(corners) ** 4
    return bool((straddles & straddles.T).any())


@dataclass(frozen=True)
class Disc(_PiecewiseBase):
    """A flat disc, as a manifold or as a piece of a `Piecewise` surface.

    The disc is parallel to the first two axes. Its edge starts at center + (radius, 0, ...), which
    is where the edge of an adjoining piece must start too.

    Parameters
    ----------
    center : (n,) sequence of float, default (0.0, 0.0)
        The center, with n >= 2.
    radius : float, default 1.0
        The radius.

    Examples
    --------
    >>> import numpy as np
    >>> from pdebench import Disc, Problem
    >>> case = Problem("plate", Disc(radius=2), exact="x*y").case(100)
    >>> np.allclose(np.linalg.norm(case.boundary.points, axis=1), 2)
    True
    """

    center: Sequence[float] = (0.0, 0.0)
    radius: float = 1.0

    def as_piece(self) -> Piece:
        """Return the disc as one piece of a `Piecewise` surface.

        Returns
        -------
        Piece
            The unit disc, with the embedding that scales and moves it.

        Raises
        ------
        InputError
            If the center has fewer than two coordinates, or the radius is not positive.
        """
        if len(self.center) < 2 or not self.radius > 0:
            raise InputError(
                "a disc needs a centre with 2 or more coordinates, and a positive radius"
            )
        axes = self.radius * np.eye(2, len(self.center))
        return _planar_piece(None, np.array(self.center, dtype=float), axes)


@dataclass(frozen=True)
class Piecewise(_PiecewiseBase):
    """A surface made of smooth pieces that meet along their edges.

    An edge that pieces share from end to end is a crease, and has nodes on it. Any other edge is
    boundary. Formulas use the ambient coordinates. The flux of an exact solution must be continuous
    across the creases, where the derived f is the mean of its values on either side.

    Parameters
    ----------
    pieces : sequence of Polygon, Disc or two-dimensional Parametric
        The pieces, all in the same R^n.

    Examples
    --------
    A cup, whose only boundary is its upper edge:

    >>> from pdebench import Disc, Parametric, Piecewise, Problem
    >>> side = Parametric(["cos(t)", "sin(t)", "h"], {"t": (0, "2*pi"), "h": (0, 1)})
    >>> cup = Piecewise([Disc((0, 0, 0)), side])
    >>> set(Problem("cup", cup, rhs=1, a=-1).case(200).boundary.points[:, 2].round(9).tolist())
    {1.0}
    """

    pieces: Sequence[Polygon | Disc | Parametric]
