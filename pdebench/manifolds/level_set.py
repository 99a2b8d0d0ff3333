"""A closed hypersurface given by an equation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pdebench.formulas import Formula
from pdebench.manifolds.base import Manifold, Nodes, derivatives, rejection_sample
from pdebench.method.case_parts import Jet
from pdebench.support.errors import InputError, Unsupported

if TYPE_CHECKING:
    from sympy import Expr

    from pdebench.geometry.lagrange_cells import AddedNodes

_PROJECTION_STEPS = 30  # of Newton's method; a point that needs more is near a critical point
_SHELL = 0.005  # the shell's share of the box; a thinner one is more uniform, but rejects more
_REPULSION_STEPS, _REPULSION = 40, 0.3  # more steps are more even; a stronger push oscillates
_PADDING = (-0.0317, 0.0291)  # of the contour's box; uneven, so that no grid plane is a symmetry
_CONTOURS = ((64, 20), (96, 60), (160, 150))  # cells an axis and vertices a node, cheapest first
_MOST_VERTICES = 4_000_000  # a contour is not subdivided beyond this, to limit the memory


@dataclass(frozen=True)
class LevelSet(Manifold):
    """The closed hypersurface {x in R^n : function(x) = 0}.

    Random nodes are drawn with the given `density`. For the samplings "grid" and "midpoint", the
    nodes are spread evenly by repulsion. A surface has a mesh on such nodes, and on random nodes
    too if it is star-shaped about the center of `box`.

    Parameters
    ----------
    function : formula
        An expression in x, y, z (or x1..xn), or an equation such as ``"x^2 + y^2 + z^2 = 1"``. Its
        gradient must not vanish on the surface.
    box : sequence of n (lower, upper) pairs
        A box that contains the whole surface.
    density : formula, default 1
        The relative density of random nodes, by area.

    Examples
    --------
    >>> import numpy as np
    >>> from pdebench import LevelSet, Problem
    >>> ellipse = LevelSet("x^2/4 + y^2 = 1", [(-2, 2), (-1, 1)])
    >>> x, y = Problem("ellipse", ellipse, exact="x*y").case(50, "random").points.T
    >>> np.allclose(x**2 / 4 + y**2, 1)
    True
    """

    function: Formula
    box: Sequence[tuple[float, float]]
    density: Formula = 1

    @property
    def _dim(self) -> int:
        return len(self.box) - 1

    @cached_property
    def _formulas(self) -> tuple[Expr, list[Expr], list[list[Expr]], Expr]:
        """The function, its gradient, its Hessian, and the density."""
        from pdebench.formulas.parsing import parse, parse_equation

        nowhere = Nodes(np.empty((0, len(self.box))))
        function = parse_equation(self.function, self.names(nowhere), "the level set")
        density = parse(self.density, self.names(nowhere), "the density")
        return function, *derivatives(function, self.variables(nowhere)), density

    @property
    def equation(self) -> Expr:
        """The SymPy expression in x1..xn that vanishes on the surface."""
        from pdebench.formulas.operations import with_plain_sums

        return with_plain_sums(self._formulas[0])

    def _newton_step(self, points: np.ndarray) -> np.ndarray:
        """Return -phi grad(phi) / abs(grad(phi))^2 at each point, for the function phi."""
        evaluate = self.evaluator(Nodes(points))
        value, gradient = evaluate(self._formulas[0]), evaluate(self._formulas[1])
        with np.errstate(all="ignore"):
            return -gradient * (value / (gradient**2).sum(axis=1))[:, None]

    def project(self, points: np.ndarray) -> np.ndarray:
        """Move nearby points onto the surface, by Newton's method along the gradient.

        Parameters
        ----------
        points : (N, n) ndarray
            Points near the surface.

        Returns
        -------
        (N, n) ndarray
            Points on the surface, with NaN where the iteration did not converge.
        """
        tolerance = 1e-13 * np.abs(self.box).max()
        for _ in range(_PROJECTION_STEPS):
            step = self._newton_step(points)
            points = points + step
            moving = np.abs(step).max(axis=1) > tolerance
            if not moving.any():
                break
        return np.where(moving[:, None], np.nan, points)

    def _proposals(
        self, count: int, rng: np.random.Generator, batches: int = 1
    ) -> Iterator[np.ndarray]:
        """Yield nearly uniform points: those of a thin shell about the surface, projected.

        The random numbers of all `batches` are drawn at once, however many are then asked for.
        """
        lower, upper = np.array(self.box, dtype=float).T
        shell = _SHELL * (upper - lower).min()
        drawn = rng.uniform(lower - shell, upper + shell, (10 * count, len(lower)))
        for points in np.array_split(drawn, batches):
            points = self.project(points[np.linalg.norm(self._newton_step(points), axis=1) < shell])
            points = points[np.isfinite(points).all(axis=1)]
            if ((points < lower - shell / 2) | (points > upper + shell / 2)).any():
                raise InputError("the level set leaves its box; it must be closed and lie inside")
            yield points

    def _random(self, n: int, rng: np.random.Generator, uniform: bool = False) -> np.ndarray:
        """Return n random points with the given density, or with a `uniform` one."""

        def propose(count: int) -> tuple[np.ndarray, np.ndarray]:
            (points,) = self._proposals(count, rng)
            density = self.evaluator(Nodes(points))(self._formulas[3])
            if not (density >= 0).all():
                raise InputError("the sampling density must not be negative")
            return points, np.ones(len(points)) if uniform else density

        if not any(len(points) for _ in range(4) for points in self._proposals(50_000, rng, 10)):
            raise InputError("the level set has no points in its box")
        return rejection_sample(n, propose, rng)

    def _quasi_uniform(self, n: int) -> np.ndarray:
        """Return n evenly spread points: random ones that have repelled their neighbors."""
        from pdebench.geometry.search import neighbors

        points = self._random(n, np.random.default_rng(0), uniform=True)
        for _ in range(_REPULSION_STEPS):
            offsets = points[:, None] - points[neighbors(points, min(n, 4 * self._dim + 1))[:, 1:]]
            distance = np.linalg.norm(offsets, axis=2, keepdims=True)
            overlap = np.maximum(np.median(distance[:, -1]) - distance, 0)
            moved = self.project(points + _REPULSION * (offsets / distance * overlap).sum(axis=1))
            points = np.where(np.isfinite(moved), moved, points)
        return points

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> Nodes:
        return Nodes(self._random(n, rng) if sampling == "random" else self._quasi_uniform(n))

    def jet(self, nodes: Nodes) -> Jet:
        """Return the derivatives of the surface as a graph over each node's tangent plane.

        See `Manifold.jet` for the parameters and the result.
        """
        evaluate = self.evaluator(nodes)
        gradient, hessian = evaluate(self._formulas[1]), evaluate(self._formulas[2])
        slope = np.linalg.norm(gradient, axis=1, keepdims=True)
        normal = gradient / slope
        reflector = normal.copy()  # the Householder reflection of the first axis to the normal
        reflector[:, 0] += np.where(normal[:, 0] < 0, -1, 1)
        tangents = np.eye(len(self.box))[:, 1:] - (
            reflector[:, :, None] * reflector[:, None, 1:] / np.abs(reflector[:, :1, None])
        )
        bending = tangents.swapaxes(1, 2) @ hessian @ tangents
        return Jet(tangents, -(normal / slope)[:, :, None, None] * bending[:, None])

    def mesh(self, nodes: Nodes) -> np.ndarray:
        from pdebench.geometry.remeshing import flip_edges

        self._require_meshable()
        points, normals = nodes.points, self.evaluator(Nodes(nodes.points))(self._formulas[1])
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
        return flip_edges(points, normals, cells)

    def _hull(self, points: np.ndarray) -> np.ndarray:
        """Return the convex hull of the directions from the center, with the box made a cube."""
        from scipy.spatial import ConvexHull

        rays = (points - np.mean(self.box, axis=1)) / np.ptp(self.box, axis=1)
        return ConvexHull(rays / np.linalg.norm(rays, axis=1, keepdims=True)).simplices.astype(int)

    def _geodesic_mesh(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Return the dual of the nodes' Voronoi cells on a fine contour of the surface.

        If the dual is not a valid mesh, a finer contour is tried.
        """
        from pdebench.geometry.remeshing import voronoi_dual
        from pdebench.manifolds.contouring import contour, subdivided

        def function(at: np.ndarray) -> np.ndarray:
            return self.evaluator(Nodes(at))(self.equation)

        extent = np.ptp(self.box, axis=1)
        box = np.array(self.box, dtype=float) + np.outer(extent, _PADDING)
        for cells, density in _CONTOURS:
            counts = np.rint(cells * (extent / extent.prod() ** (1 / 3)) ** 0.5).astype(int)
            fine = contour(function, box, counts)
            while 0 < len(fine[0]) < min(density * len(points), _MOST_VERTICES):
                fine = subdivided(*fine, self.project)
            dual = voronoi_dual(points, normals, *fine) if len(fine[0]) else None
            if dual is not None:
                return dual
        raise Unsupported(
            "no mesh: these nodes are too few or too uneven for the level set's shape"
        )

    def midpoints(self, nodes: Nodes, edges: np.ndarray) -> Nodes:
        return self._projected_nodes(nodes.points[edges].mean(axis=1))

    def cell_nodes(self, nodes: Nodes, added: AddedNodes) -> Nodes:
        return self._projected_nodes(added.interpolate(nodes.points))

    def _projected_nodes(self, on_flat_cells: np.ndarray) -> Nodes:
        points = self.project(on_flat_cells)
        if not np.isfinite(points).all():
            raise Unsupported("the mesh is too coarse to be curved onto the level set")
        return Nodes(points)

    def components(self, nodes: Nodes) -> np.ndarray:
        from pdebench.geometry.search import components

        return components(nodes.points)
