"""Local changes to a large triangle mesh, at a cost that does not grow with the mesh."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

Triangle = tuple[int, ...]
Edge = tuple[int, int]


class SplitMesh:
    """Triangles (T, 3) on fixed `points`, which can be split and flipped.

    A triangle is known by a number: its row, or T and more if an edit made it. Every triangle has a
    parent, the row of which it is a part.
    """

    def __init__(self, points: np.ndarray, triangles: np.ndarray) -> None:
        self.points, self._original = points, triangles
        entries = np.ones(triangles.size, dtype=bool), triangles.ravel()
        starts, shape = np.arange(len(triangles) + 1) * 3, (len(triangles), len(points))
        self._incidence = sparse.csr_array((*entries, starts), shape).tocsc()
        self._around: dict[int, set[int]] = {}
        self._corners: dict[int, Triangle] = {}
        self._parents: dict[int, int] = {}  # of the triangles that edits made and have not removed
        self._pieces: dict[int, set[int]] = {}  # of the rows that edits removed
        self._count = len(triangles)

    def corners(self, triangle: int) -> Triangle:
        if triangle not in self._corners:
            self._corners[triangle] = tuple(self._original[triangle].tolist())
        return self._corners[triangle]

    def apex(self, triangle: int, a: int, b: int) -> int:
        """Return the corner opposite the side ab."""
        return sum(self.corners(triangle)) - a - b

    def parent(self, triangle: int) -> int:
        return self._parents.get(triangle, triangle)

    def pieces(self, row: int) -> list[int]:
        """Return the triangles whose parent is `row`."""
        return sorted(self._pieces.get(row, [row]))

    def new_triangles(self) -> list[int]:
        """Return the triangles that edits have made."""
        return list(self._parents)

    def is_folded(self, corners: Sequence[Triangle], parents: Sequence[int]) -> np.ndarray:
        """Return the mask of the triangles with these corners that face away from their parents."""
        own, old = self.points[np.array(corners)], self.points[self._original[list(parents)]]
        sides, old_sides = own[:, 1:] - own[:, :1], old[:, 1:] - old[:, :1]
        products = sides @ old_sides.swapaxes(1, 2)
        forward, backward = (products[:, 0, k] * products[:, 1, 1 - k] for k in (0, 1))
        return forward - backward <= 1e-12 * np.abs(forward)

    def around(self, vertex: int) -> set[int]:
        """Return the triangles at a vertex."""
        if vertex not in self._around:
            start, stop = self._incidence.indptr[vertex : vertex + 2]
            self._around[vertex] = set(self._incidence.indices[start:stop].tolist())
        return self._around[vertex]

    def on_edge(self, a: int, b: int) -> list[int]:
        """Return the triangles with the side ab."""
        return sorted(self.around(a) & self.around(b))

    def neighbors(self, vertex: int) -> Counter[int]:
        """Return the other end of each edge at a vertex, with the number of triangles on it."""
        return Counter(c for t in self.around(vertex) for c in self.corners(t) if c != vertex)

    def open_neighbors(self, vertex: int) -> list[int]:
        """Return the other ends of the boundary edges at a vertex."""
        return sorted(other for other, uses in self.neighbors(vertex).items() if uses == 1)

    def replace(self, old: Sequence[int], new: Iterable[Triangle]) -> None:
        """Replace triangles by others, which get the parent of the first."""
        parent = self.parent(old[0])
        for triangle in old:
            for corner in self.corners(triangle):
                self.around(corner).remove(triangle)
            self._pieces.setdefault(self.parent(triangle), set()).discard(triangle)
            self._parents.pop(triangle, None)
        for corners in new:
            self._corners[self._count], self._parents[self._count] = corners, parent
            self._pieces[parent].add(self._count)
            for corner in corners:
                self.around(corner).add(self._count)
            self._count += 1

    def split_side(self, triangle: int, path: Sequence[int]) -> None:
        """Replace a side by a path between its ends, and the triangle by a fan from its apex."""
        corners, a, b = self.corners(triangle), path[0], path[-1]
        fan = (tuple({a: p, b: q}.get(c, c) for c in corners) for p, q in pairwise(path))
        self.replace([triangle], fan)

    def split_face(self, triangle: int, vertex: int) -> None:
        """Replace a triangle by the three between its sides and a vertex inside it."""
        a, b, c = self.corners(triangle)
        self.replace([triangle], [(a, b, vertex), (b, c, vertex), (c, a, vertex)])

    def flipped(self, a: int, b: int, pair: Sequence[int]) -> list[Triangle] | None:
        """Return the triangles on the other diagonal of the `pair` on ab; None if that edge exists.

        They are oriented as the first of the pair is.
        """
        c, d = (self.apex(triangle, a, b) for triangle in pair)
        if self.on_edge(c, d):
            return None
        return [tuple(d if k == end else k for k in self.corners(pair[0])) for end in (a, b)]

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        """Return all triangles, and the parent of each, in the order of the parents."""
        rows = np.delete(np.arange(len(self._original)), list(self._pieces))
        added = np.array([self._corners[t] for t in self._parents], dtype=np.int64).reshape(-1, 3)
        parents = np.r_[rows, np.fromiter(self._parents.values(), np.int64)]
        order = np.argsort(parents, kind="stable")
        return np.concatenate([self._original[rows], added])[order], parents[order]
