"""The interface of a manifold, and its nodes. Constructing a manifold imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from pdebench.support.errors import Unsupported

if TYPE_CHECKING:
    from sympy import Expr

    from pdebench.formulas.evaluation import Evaluator
    from pdebench.geometry.cell_values import CellData
    from pdebench.geometry.lagrange_cells import AddedNodes
    from pdebench.method.case_parts import Jet

SAMPLINGS = ("grid", "midpoint", "random")
_NO_GEOMETRY = "curved elements need the exact geometry, which this problem lacks"
_BATCH = (4096, 200_000)  # the fewest and most candidates at once: fewer calls against memory
_HEADROOM = 1.05  # over the first batch's peak density; more is safer, but rejects more


@dataclass(frozen=True, eq=False)
class Nodes:
    """N points of a d-dimensional manifold in R^n.

    The last `extra` nodes are not scored, and only a method that asks for them gets them. On a
    piecewise surface, `places[i, k]` is (piece, s, t) for the k-th piece that node i lies on, with
    (s, t) its position in that piece's plane. On a mesh whose cell fields jump, `fields` has their
    means at the nodes, and formulas take them from `cell_data`.
    """

    points: np.ndarray  # (N, n)
    coordinates: np.ndarray | None = None  # (N, d), in the chart
    extra: int = 0
    lattice: np.ndarray | None = None  # node numbers laid out as the chart's grid
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)
    places: np.ndarray | None = None  # (N, K, 3), padded with NaN
    cell_data: CellData | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: np.ndarray | slice) -> Nodes:
        coordinates = None if self.coordinates is None else self.coordinates[rows]
        fields = {name: values[rows] for name, values in self.fields.items()}
        places = None if self.places is None else self.places[rows]
        on_cells = None if self.cell_data is None else self.cell_data[rows]
        points = self.points[rows]
        return Nodes(points, coordinates, fields=fields, places=places, cell_data=on_cells)

    def reordered(self: NodesT, order: np.ndarray) -> NodesT:
        """Return all nodes in this `order`, which must leave the extra ones last."""
        taken = self[order]
        lattice = None if self.lattice is None else np.argsort(order)[self.lattice]
        names = ("points", "coordinates", "fields", "places", "cell_data")
        return replace(self, lattice=lattice, **{name: getattr(taken, name) for name in names})

    def in_cells(self, rows: np.ndarray, cells: np.ndarray) -> Nodes:
        """Return the nodes `rows`, each with the cell fields of the matching one of `cells`."""
        fields = {name: values[rows] for name, values in self.fields.items()}
        if self.cell_data is not None:
            fields |= {name: values[cells] for name, values in self.cell_data.fields.items()}
        return Nodes(self.points[rows], fields=fields)

    def at_corners(self, cells: np.ndarray) -> Nodes:
        """Return a node for each item of ``cells.ravel()``, with the fields of its own cell."""
        return self.in_cells(cells.ravel(), np.repeat(np.arange(len(cells)), cells.shape[1]))

    def extended(self, more: Nodes) -> Nodes:
        """Return these nodes followed by `more`, which count as extra. Fields are dropped."""
        both = {}
        for name in ("coordinates", "places"):
            if getattr(self, name) is not None:
                both[name] = np.concatenate([getattr(self, name), getattr(more, name)])
        points, extra = np.concatenate([self.points, more.points]), self.extra + len(more)
        return Nodes(points, both.get("coordinates"), extra, places=both.get("places"))


NodesT = TypeVar("NodesT", bound=Nodes)


class Manifold(Generic[NodesT]):
    """The base of every manifold, whose `sample` returns nodes of the type NodesT.

    A user only constructs a manifold. Its methods serve the rest of pdebench, and their `nodes` are
    those that `sample` returned. The class attribute `smooth` says whether the embedding is known,
    so that the derivatives of formulas are exact.
    """

    smooth = True

    def __getstate__(self) -> dict[str, object]:
        """Pickle the fields, but not what has been derived from them and cached."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @property
    def _dim(self) -> int:
        raise NotImplementedError

    def _require_meshable(self) -> None:
        if self._dim > 2:
            reason = f"this manifold has dimension {self._dim}"
            raise Unsupported(f"meshes are of curves and surfaces; {reason}")

    def dimension(self, nodes: NodesT) -> int:
        """Return the intrinsic dimension d.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        int
        """
        return self._dim

    @property
    def has_fixed_nodes(self) -> bool:
        """Whether the nodes are the same for every size, as those of a file are."""
        return False

    @property
    def is_seeded(self) -> bool:
        """Whether another seed can give other nodes."""
        return self.smooth

    def sides(self, nodes: Nodes) -> list[tuple[Nodes, np.ndarray | float]]:
        """Return the nodes as points of each smooth piece that meets there.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        list of (Nodes, weights)
            One entry for each side of a crease. The weights, (N,) or scalar, sum to 1 at each node.
        """
        return [(nodes, 1.0)]

    @property
    def has_creases(self) -> bool:
        """Whether the manifold consists of several smooth pieces."""
        return False

    def data_file(self) -> Path | None:
        """Return the file that the nodes come from.

        Returns
        -------
        Path or None
            None if there is no file, or a data set has not been fetched.
        """
        return None

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> Nodes:
        """Place nodes on the manifold.

        Parameters
        ----------
        n : int
            The approximate number of nodes.
        sampling : {"grid", "midpoint", "random"}
            How they are placed; each class describes its own rule.
        rng : numpy.random.Generator
            The source of random nodes.

        Returns
        -------
        Nodes
            The (N, n) points, with what the other methods need to know about them.
        """
        raise NotImplementedError

    def measured(self, nodes: NodesT) -> np.ndarray:
        """Return the points as methods get them, which a scanner's errors may have displaced.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        (N, n) ndarray
        """
        return nodes.points

    def rim(self, nodes: NodesT) -> tuple[np.ndarray, np.ndarray]:
        """Return the boundary's nodes and conormals. A corner appears once for each side.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        rows : (B,) ndarray of int
            The indices of the boundary's nodes.
        conormals : (B, n) ndarray
            The outward unit conormals there.
        """
        return np.empty(0, dtype=int), np.empty((0, nodes.points.shape[1]))

    def mesh(self, nodes: NodesT) -> np.ndarray:
        """Connect the nodes into a mesh, or raise `Unsupported` if there is none.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        (T, d + 1) ndarray of int
            The segments or triangles.
        """
        raise NotImplementedError

    def midpoints(self, nodes: NodesT, edges: np.ndarray) -> Nodes:
        """Return the points of the manifold halfway along a mesh's edges, for curved elements.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.
        edges : (E, 2) ndarray of int
            The ends of each edge.

        Returns
        -------
        Nodes
            One node for each edge. `Unsupported` is raised if the exact geometry is not known.
        """
        raise Unsupported(_NO_GEOMETRY)

    def cell_nodes(self, nodes: NodesT, added: AddedNodes) -> Nodes:
        """Return the points of the manifold at which cells of order 3 and above have further nodes.

        The nodes of a cell are the images of equally spaced points under one smooth map onto the
        manifold, whose m-th derivatives are O(h^m). The elements' order depends on that.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.
        added : AddedNodes
            The M further nodes of the cells from `mesh`, in barycentric coordinates.

        Returns
        -------
        Nodes
            M nodes. `Unsupported` is raised if the exact geometry is not known.
        """
        raise Unsupported(_NO_GEOMETRY)

    def jet(self, nodes: Nodes) -> Jet:
        """Return the first and second derivatives of the embedding, in local coordinates.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        Jet
            The derivatives at each node. `Unsupported` is raised if they are not known.
        """
        raise Unsupported("exact tangents and curvature are not known for this geometry")

    def periods(self) -> np.ndarray:
        """Return the period of each coordinate of the chart.

        Returns
        -------
        (d,) ndarray
            0 for a coordinate that is not periodic. `Unsupported` is raised if there is no global
            chart.
        """
        raise Unsupported("this manifold has no global chart")

    def components(self, nodes: NodesT) -> np.ndarray:
        """Label the connected components.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        (N,) ndarray of int
            The component of each node, counted from 0.
        """
        return np.zeros(len(nodes), dtype=int)

    def names(self, nodes: Nodes) -> dict[str, Expr]:
        """Return the names that a formula may use.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        dict
            The SymPy expression for each coordinate and field, by name.
        """
        from pdebench.formulas.parsing import coordinate_names, symbol

        fields = {name: symbol(f"field:{name}") for name in nodes.fields}
        return fields | coordinate_names(nodes.points.shape[1])

    def evaluator(self, nodes: Nodes) -> Evaluator:
        """Return a function that evaluates SymPy expressions at the nodes.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        callable
            Takes an expression, or nested lists of them, to an array with one row for each node.
        """
        from pdebench.formulas.evaluation import CellMeanEvaluator, Evaluator
        from pdebench.formulas.parsing import symbol

        values = {symbol(f"field:{name}"): column for name, column in nodes.fields.items()}
        values |= dict(zip(self.variables(nodes), self.position(nodes).T, strict=True))
        if nodes.cell_data is None:
            return Evaluator(values, len(nodes))
        on_cells = {symbol(f"field:{k}"): column for k, column in nodes.cell_data.fields.items()}
        return CellMeanEvaluator(values, on_cells, nodes.cell_data.shares)

    def variables(self, nodes: Nodes) -> list[Expr]:
        """Return the symbols with respect to which formulas are differentiated.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        list of sympy.Symbol
            The chart's coordinates if there is a chart, and otherwise the ambient ones.
        """
        from pdebench.formulas.parsing import symbol

        return [symbol(f"x{i + 1}") for i in range(nodes.points.shape[1])]

    def position(self, nodes: Nodes) -> np.ndarray:
        """Return the values of `variables` at the nodes.

        Parameters
        ----------
        nodes : Nodes
            N nodes, from `sample`.

        Returns
        -------
        (N, d) or (N, n) ndarray
        """
        return nodes.points if nodes.coordinates is None else nodes.coordinates


def derivatives(expression: Expr, variables: list[Expr]) -> tuple[list[Expr], list[list[Expr]]]:
    """Return the symbolic gradient and Hessian."""
    first = [expression.diff(variable) for variable in variables]
    return first, [[item.diff(variable) for variable in variables] for item in first]


def rejection_sample(
    count: int, propose: Callable[[int], tuple[np.ndarray, np.ndarray]], rng: np.random.Generator
) -> np.ndarray:
    """Draw `count` independent points by rejection sampling.

    `propose(m)` returns up to m uniform candidates, and the unnormalized target density at each.
    """
    kept, total, ceiling = [], 0, None
    for _ in range(10_000):
        candidates, density = propose(int(np.clip(2 * count, *_BATCH)))
        if not len(density):
            continue
        ceiling = ceiling or _HEADROOM * density.max()
        kept.append(candidates[rng.random(len(density)) * ceiling < density])
        total += len(kept[-1])
        if total >= count:
            return np.concatenate(kept)[:count]
    raise Unsupported("found too few points of the manifold to sample it")
