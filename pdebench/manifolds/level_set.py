"""A closed hypersurface given by an equation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pdebench.formulas import Formula
from pdebench.manifolds.base import (
    Manifold,
    Nodes,
    derivatives,
    rejection_sample,
    require_meshable,
)
from pdebench.method.case import Jet
from pdebench.support.errors import InputError, Unsupported


@dataclass(frozen=True)
class LevelSet(Manifold):
    """The closed hypersurface `function` = 0, inside `box`, one (lower, upper) for each axis.

    `function` may also be an equation, such as "x^2 + y^2 + z^2 = 1".

    Random nodes have the relative `density`, by default uniform. `grid` and `midpoint` nodes are
    spread evenly by repulsion. A surface has a mesh on those, and on random nodes too if it is
    star-shaped about the box's centre.
    """

    function: Formula
    box: Sequence[tuple[float, float]]
    density: Formula = 1

    @property
    def _dim(self) -> int:
        return len(self.box) - 1

    @cached_property
    def _formulas(self) -> tuple[Any, Any, Any, Any]:
        """The function, its gradient and Hessian, and the density."""
        from pdebench.formulas.parsing import parse, parse_equation

        nowhere = Nodes(np.empty((0, len(self.box))))
        function = parse_equation(self.function, self.names(nowhere), "the level set")
        density = parse(self.density, self.names(nowhere), "the density")
        return function, *derivatives(function, self.variables(nowhere)), density

    @property
    def equation(self) -> Any:
        """The SymPy expression in x1..xn that vanishes on the surface."""
        return self._formulas[0]

    def _newton_step(self, points: np.ndarray) -> np.ndarray:
        evaluate = self.evaluator(Nodes(points))
        value, gradient = evaluate(self._formulas[0]), evaluate(self._formulas[1])
        with np.errstate(all="ignore"):
            return -gradient * (value / (gradient**2).sum(axis=1))[:, None]

    def project(self, points: np.ndarray) -> np.ndarray:
        """Nearby points moved onto the surface; NaN where Newton's method does not settle."""
        tolerance = 1e-13 * np.abs(self.box).max()
        for _ in range(30):
            step = self._newton_step(points)
            points = points + step
            moving = np.abs(step).max(axis=1) > tolerance
            if not moving.any():
                break
        return np.where(moving[:, None], np.nan, points)

    def _propose(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Nearly uniform points: those of a thin shell about the surface, projected onto it."""
        lower, upper = np.array(self.box, dtype=float).T
        shell = 0.005 * (upper - lower).min()
        points = rng.uniform(lower - shell, upper + shell, (10 * count, len(lower)))
        points = self.project(points[np.linalg.norm(self._newton_step(points), axis=1) < shell])
        points = points[np.isfinite(points).all(axis=1)]
        if ((points < lower - shell / 2) | (points > upper + shell / 2)).any():
            raise InputError("the level set leaves its box; it must be closed and lie inside")
        return points

    def _random(self, n: int, rng: np.random.Generator, uniform: bool = False) -> np.ndarray:
        def propose(count: int) -> tuple[np.ndarray, np.ndarray]:
            points = self._propose(count, rng)
            density = self.evaluator(Nodes(points))(self._formulas[3])
            if not (density >= 0).all():
                raise InputError("the sampling density must not be negative")
            return points, np.ones(len(points)) if uniform else density

        if not any(len(self._propose(50_000, rng)) for _ in range(4)):
            raise InputError("the level set has no points in its box")
        return rejection_sample(n, propose, rng)

    def _even(self, n: int) -> np.ndarray:
        """Random points after repelling their nearest neighbours."""
        from pdebench.geometry.search import neighbors

        points = self._random(n, np.random.default_rng(0), uniform=True)
        for _ in range(40):
            offsets = points[:, None] - points[neighbors(points, min(n, 4 * self._dim + 1))[:, 1:]]
            distance = np.linalg.norm(offsets, axis=2, keepdims=True)
            overlap = np.maximum(np.median(distance[:, -1]) - distance, 0)
            moved = self.project(points + 0.3 * (offsets / distance * overlap).sum(axis=1))
            points = np.where(np.isfinite(moved), moved, points)
        return points

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> Nodes:
        return Nodes(self._random(n, rng) if sampling == "random" else self._even(n))

    def jet(self, nodes: Nodes) -> Jet:
        """The surface as a graph over its tangent plane at each node."""
        evaluate = self.evaluator(nodes)
        gradient, hessian = evaluate(self._formulas[1]), evaluate(self._formulas[2])
        slope = np.linalg.norm(gradient, axis=1, keepdims=True)
        normal = gradient / slope
        mirror = normal.copy()  # the Householder reflection of the first axis to the normal
        mirror[:, 0] += np.where(normal[:, 0] < 0, -1, 1)
        tangents = np.eye(len(self.box))[:, 1:] - (
            mirror[:, :, None] * mirror[:, None, 1:] / np.abs(mirror[:, :1, None])
        )
        bending = tangents.swapaxes(1, 2) @ hessian @ tangents
        return Jet(tangents, -(normal / slope)[:, :, None, None] * bending[:, None])

    def _gradient(self, points: np.ndarray) -> np.ndarray:
        return self.evaluator(Nodes(points))(self._formulas[1])

    def mesh(self, nodes: Nodes) -> np.ndarray:
        from pdebench.geometry.remeshing import flipped

        require_meshable(self._dim)
        points, normals = nodes.points, self._gradient(nodes.points)
        normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        outward = (normals * (points - np.mean(self.box, axis=1))).sum(axis=1)
        if (outward > 0).all() or (outward < 0).all():
            cells = self._hull(points)
            if self._dim == 1:
                return cells
            turned = np.linalg.det(points[cells] - np.mean(self.box, axis=1)) * outward[0] < 0
            cells[turned] = cells[turned, ::-1]
        elif self._dim == 1:
            raise Unsupported("no mesh: the curve is not star-shaped about its box's centre")
        else:
            cells = self._geodesic_mesh(points, normals)
        return flipped(points, normals, cells)

    def _hull(self, points: np.ndarray) -> np.ndarray:
        """The convex hull of the nodes' directions from the centre, with the box made a cube."""
        from scipy.spatial import ConvexHull

        rays = (points - np.mean(self.box, axis=1)) / np.ptp(self.box, axis=1)
        return ConvexHull(rays / np.linalg.norm(rays, axis=1, keepdims=True)).simplices.astype(int)

    def _geodesic_mesh(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Through a contour with 20 or more vertices to a node, and a finer one if that fails."""
        from pdebench.geometry.remeshing import voronoi_dual
        from pdebench.manifolds.contouring import contour, subdivided

        def function(at: np.ndarray) -> np.ndarray:
            return self.evaluator(Nodes(at))(self.equation)

        extent = np.ptp(self.box, axis=1)
        box = np.array(self.box, dtype=float) + np.outer(extent, [-0.0317, 0.0291])
        for cells, density in ((64, 20), (96, 60), (160, 150)):
            counts = np.rint(cells * (extent / extent.prod() ** (1 / 3)) ** 0.5).astype(int)
            fine = contour(function, box, counts)
            while 0 < len(fine[0]) < min(density * len(points), 4_000_000):
                fine = subdivided(*fine, self.project)
            if len(fine[0]) and (dual := voronoi_dual(points, normals, *fine)) is not None:
                return dual
        raise Unsupported(
            "no mesh: these nodes are too few or too uneven for the level set's shape"
        )

    def midpoints(self, nodes: Nodes, edges: np.ndarray) -> Nodes:
        points = self.project(nodes.points[edges].mean(axis=1))
        if not np.isfinite(points).all():
            raise Unsupported("the mesh is too coarse to be curved onto the level set")
        return Nodes(points)

    def components(self, nodes: Nodes) -> np.ndarray:
        from pdebench.geometry.search import components

        return components(nodes.points)
