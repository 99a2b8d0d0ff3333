"""The errors of pins (`fix=`) that a second resolution cannot show, as it keeps the same pins.

A pinned region is represented by the nodes inside it, so its edge is misplaced by up to one
spacing: an error of first order. A lone pin on a surface acts as a pinned disc whose radius is a
fraction of the spacing h. Its effect falls like 1 / log(1 / h), and vanishes in the limit.
Beside any pin u has a kink or a singularity, which lowers a method's order there.
"""

from dataclasses import replace

import numpy as np

from pdebench.formulas.parsing import parse
from pdebench.geometry.polynomials import least_squares_weights
from pdebench.manifolds.base import Nodes
from pdebench.problem.conditions import Condition, Pinned
from pdebench.sampling.boundary import holds_at
from pdebench.sampling.sample import Sample
from pdebench.solving.estimates.resolution import SecondResolution, resampled

_EDGE_SAMPLES = 8  # where along an edge a region is looked for; more find a thinner overhang
_FIT_NEIGHBORS = 4  # for each dimension, in the fit about a lone pin; fewer are less steady


class PinnedSet:
    """The nodes that a problem's pins hold, and how far each pinned region reaches beyond them.

    Attributes
    ----------
    lone : (P,) ndarray of int
        The pins that are points of a surface, or points or curves of a solid.
    beside : (N,) ndarray of bool
        The nodes within two edges of a pin.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample, nodes = sample, sample.nodes
        conditions = sample.problem.conditions
        self._pins = {k: c for k, c in enumerate(conditions) if isinstance(c, Pinned)}
        self._owner = np.full(sample.n, -1)  # the number of the condition that pins each node
        for number in reversed(self._pins):
            self._owner[holds_at(self._pins[number], sample.equation, nodes)] = number
        boundary, is_fixed = sample.base_case.boundary, self._owner >= 0
        is_fixed[boundary.nodes[boundary.dirichlet]] = True
        edges = _directed_edges(sample) if self._pins else np.empty((0, 2), dtype=int)
        self.beside = self._owner >= 0
        for _ in range(2):
            self.beside[edges[self.beside[edges[:, 0]], 1]] = True
        edges = edges[self._owner[edges[:, 0]] >= 0]
        fixed_neighbors = np.bincount(edges[:, 0], is_fixed[edges[:, 1]], sample.n)
        self._edges = edges[~is_fixed[edges[:, 1]]]  # each from a pin to a free node
        self._inside = self._shares_inside()
        overhang = np.bincount(self._edges[:, 0], self._inside, sample.n)
        is_thin = (fixed_neighbors <= 2 * (sample.dim - 2)) & (overhang == 0)
        self.lone = np.intersect1d(np.flatnonzero(is_thin), self._edges[:, 0])

    def _shares_inside(self) -> np.ndarray:
        """Return the share of each edge's length on which its pin's condition holds.

        Fields are interpolated linearly. A field of whole numbers is a label or an index, which
        selects nodes and not what lies between them, so it takes the free end's value. So does a
        cell field.
        """
        nodes, (start, end) = self._sample.nodes, self._edges.T
        inside = np.zeros(len(start))
        labels = {name for name, v in nodes.fields.items() if np.array_equal(v, np.round(v))}
        labels |= self._sample.surface.cell_fields.keys()
        for step in (np.arange(_EDGE_SAMPLES) + 0.5) / _EDGE_SAMPLES if len(start) else ():
            fields = {
                name: v[end] if name in labels else v[start] + step * (v[end] - v[start])
                for name, v in nodes.fields.items()
            }
            points = nodes.points[start] + step * (nodes.points[end] - nodes.points[start])
            between = Nodes(points, fields=fields)
            for number, pin in self._pins.items():
                holds = holds_at(pin, self._sample.equation, between)
                inside += holds & (self._owner[start] == number)
        return inside / _EDGE_SAMPLES

    def widened(self, with_lone: bool) -> SecondResolution | None:
        """Return the problem in which the free nodes next to each region are pinned too.

        If the true edges lie on average a share s of the way to those nodes, the error is about s
        times the change. `with_lone` also widens the lone pins, with s = 1. None if no pin widens.
        """
        shares = np.where(with_lone & np.isin(self._edges[:, 0], self.lone), 1, self._inside)
        order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
        if not len(order):
            return None
        chosen = order[np.unique(self._edges[order, 1], return_index=True)[1]]
        origin = np.arange(self._sample.n)
        origin[self._edges[chosen, 1]] = self._edges[chosen, 0]
        wider = self._pinned_by_labels(list(self._pins), origin)
        return SecondResolution(wider, np.arange(wider.n), float(shares[chosen].mean()))

    def without_index(self) -> Sample:
        """Return the same problem, with a label for each pin that selects by `index`.

        A refined mesh's new nodes have no index, but get a label if both ends of their edge do.
        """
        equation = self._sample.equation
        numbers = [
            number
            for number, pin in self._pins.items()
            if equation.constant(pin.where, "where", condition=True).has(equation.names["index"])
        ]
        if not numbers:
            return self._sample
        return self._pinned_by_labels(numbers, np.arange(self._sample.n))

    def _pinned_by_labels(self, numbers: list[int], origin: np.ndarray) -> Sample:
        """Return the problem in which these conditions pin node i if they pinned `origin[i]`."""
        sample, fields = self._sample, dict(self._sample.nodes.fields)
        fields |= {name: fields[name][origin] for name in self._value_fields()}
        conditions: list[Condition] = list(sample.problem.conditions)
        for number in numbers:
            name = f"pinned_by_condition_{number}"
            fields[name] = 1.0 * (self._owner[origin] == number)
            conditions[number] = replace(self._pins[number], where=name)
        return resampled(sample, replace(sample.shape_nodes, fields=fields), boundary=conditions)

    def _value_fields(self) -> list[str]:
        """Return the fields that the pinned values use, which may mean nothing at a free node."""
        sample, names = self._sample, self._sample.equation.names
        values = [
            condition.value
            for species in sample.problem.species.values()
            for condition in species.conditions
            if isinstance(condition, Pinned) and condition.value is not None
        ]
        used = set().union(*(parse(value, names, "fix").free_symbols for value in values))
        return [name for name in sample.nodes.fields if names.get(name) in used]

    def spikes(self, values: np.ndarray) -> np.ndarray:
        """Return how far u (N, ...) at each lone pin is from a linear fit to the nodes around it.

        Near the pin u = c + q log(r), so the height of this spike is about the change in u that a
        spacing five times finer would bring. A pin that only sets a free constant has q = 0, and no
        spike. The other rows of the result are 0.
        """
        points, dim, heights = self._sample.nodes.points, self._sample.dim, np.zeros(values.shape)
        if not len(self.lone):
            return heights
        near = self._sample.surface.search.nearest(1 + _FIT_NEIGHBORS * dim, self.lone)[:, 1:]
        offsets = points[near] - points[self.lone, None]
        left = np.linalg.svd(offsets, full_matrices=False)[0][:, :, :dim]
        weights = least_squares_weights(left, 1)[0]
        fitted = np.einsum("pk,pk...->p...", weights, values[near])
        heights[self.lone] = np.abs(fitted - values[self.lone])
        return heights


def _directed_edges(sample: Sample) -> np.ndarray:
    """Return (E, 2) the mesh's edges, or a cloud's pairs of near points, in both directions."""
    if sample.surface.is_mesh:
        edges = sample.surface.edges
    else:
        count = 1 + sample.dim * (sample.dim + 1)  # as many neighbors as in a regular mesh
        near = sample.surface.search.nearest(count)
        edges = np.c_[np.repeat(near[:, 0], near.shape[1] - 1), near[:, 1:].ravel()]
        edges = edges[sample.components[edges[:, 0]] == sample.components[edges[:, 1]]]
    codes = np.unique(np.r_[edges, edges[:, ::-1]] @ [sample.n, 1])
    return np.column_stack(np.divmod(codes, sample.n))
