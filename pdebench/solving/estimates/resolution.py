"""A user's problem at another resolution, to compare a result with."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdebench.geometry.cell_values import jump_points
from pdebench.geometry.discrete_surface import RAGGED, DiscreteSurface
from pdebench.geometry.search import neighbors
from pdebench.geometry.surfaces.resampling import refined, thinned
from pdebench.geometry.thinning import collapse_edges, thin_cloud
from pdebench.manifolds.sampled import ShapeNodes, UserShape
from pdebench.sampling.sample import Sample
from pdebench.support.errors import Unsupported

SMALL_MESH = 400  # a smaller mesh is refined: coarsening would spoil it, and solving is cheap
THINNED, COLLAPSED, REFINED = 2 / 3, 1 / 3, 3 / 2  # error / difference: see SecondResolution
#: A cloud or a mesh that keeps a larger share of its points differs too little to show the error.
LEAST_THINNING, _LEAST_COARSENING = 0.9, 0.8
#: The same where a term jumps between cells. Coarsening must leave the interfaces in place, and so
#: shows less of the error there; refining costs about four solves.
_SMALL_LAYERED_MESH = 20_000
#: A detected boundary is varied by allowing triangles at it that are e to this power times as large
#: or as small, on a grid and on random points. On a grid, more would bridge a missing grid line.
LOOSENESS_ON_GRID, LOOSENESS_ON_RANDOM = 0.1, 0.2


@dataclass(frozen=True, eq=False)
class SecondResolution:
    """The problem on other nodes, of which the first are these `rows` of the original nodes.

    The original's error is about `factor` times the difference between the two solutions. At second
    order, half the points of a surface give twice the error, and so a factor of 1. The factors used
    are smaller because thinning also makes a cloud, and still more a mesh, less regular. A rough or
    noisy cloud keeps the factor 1: its creases, thin parts and residual noise cause errors of lower
    order, which grow less under thinning.
    """

    sample: Sample
    rows: np.ndarray
    factor: float = 1.0


@dataclass(frozen=True, eq=False)
class GivenNodes(UserShape):
    """A mesh or cloud whose `nodes` are used as given, with no repair or search for edges."""

    nodes: ShapeNodes

    def sample(self, n: int, sampling: str, rng: np.random.Generator) -> ShapeNodes:
        return self.nodes


def second_resolution(sample: Sample, with_mesh: bool) -> SecondResolution:
    """Sample the problem on about half of the points, or on a refined mesh.

    Pins are always kept. A cloud keeps its whole boundary, and a mesh the boundary nodes at which
    the condition changes type. A mesh that is small, or cannot be coarsened, has each cell split.
    Either way, a term that jumps between cells does so at the same places.
    """
    if with_mesh:
        return _other_mesh(sample)
    surface, nodes = sample.surface, sample.shape_nodes
    is_fixed = np.zeros(sample.n, dtype=bool)
    is_fixed[sample.base_case.boundary.nodes] = is_fixed[sample.conditions.pin_nodes] = True
    rows = thin_cloud(surface.measured, is_fixed)
    if len(rows) > LEAST_THINNING * sample.n:
        raise Unsupported("too few points are off the boundary to leave some out")
    fewer = ShapeNodes.of(thinned(nodes.labeled_surface(), rows))
    rows = surface.rows_of(fewer.surface)
    fewer = replace(fewer, cell_data=nodes.cell_data and nodes.cell_data[rows])
    factor = THINNED if surface.is_smooth and not surface.noise else 1.0
    return SecondResolution(resampled(sample, fewer), rows, factor)


def _other_mesh(sample: Sample) -> SecondResolution:
    """Sample the problem on a coarser mesh if there is a good one, and otherwise on a finer one."""
    mesh = sample.shape_nodes.labeled_surface()
    if sample.n >= (_SMALL_LAYERED_MESH if sample.jumping_fields else SMALL_MESH):
        rows, cells, parents = collapse_edges(mesh.points, sample.cells, _fixed_vertices(sample))
        if len(rows) < _LEAST_COARSENING * sample.n:
            coarser = ShapeNodes.of(mesh.mesh_at(rows, cells, parents))
            return SecondResolution(resampled(sample, coarser), rows, COLLAPSED)
    finer = refined(mesh)
    index = np.r_[mesh.fields["index"], np.full(len(finer) - len(mesh), -1.0)]
    fields = {**finer.fields, **_refined_fibers(sample, mesh), "index": index}
    nodes = ShapeNodes.of(replace(finer, fields=fields))
    return SecondResolution(resampled(sample, nodes), np.arange(sample.n), REFINED)


def _refined_fibers(sample: Sample, mesh: DiscreteSurface) -> dict[str, np.ndarray]:
    """Return the fields that are a fiber's components, on the refined mesh.

    A fiber's sign is arbitrary, so the two on an edge are aligned before they are averaged.
    """
    fields: dict[str, np.ndarray] = {}
    for fiber in (anisotropy.fiber for anisotropy in sample.anisotropies):
        names = [name for name in mesh.fields if sample.equation.names[name] in fiber]
        if names and len(names) == sum(not component.is_zero for component in fiber):
            values = np.column_stack([mesh.fields[name] for name in names])
            first, second = values[(mesh.edges if mesh.dim == 2 else sample.cells).T]
            signs = np.where((first * second).sum(axis=1, keepdims=True) < 0, -1, 1)
            fields |= zip(names, np.r_[values, (first + signs * second) / 2].T, strict=True)
    return fields


def _fixed_vertices(sample: Sample) -> np.ndarray:
    """Return the mask of the pins, and of the points where a condition changes or a term jumps."""
    boundary, pins = sample.base_case.boundary, sample.conditions.pin_nodes
    is_fixed = np.zeros(sample.n, dtype=bool)
    is_fixed[pins] = True
    if len(constrained := np.union1d(boundary.nodes, pins)) > 2:
        beta = 1.0 * np.isin(constrained, boundary.nodes[~boundary.dirichlet])
        near = neighbors(sample.nodes.points[constrained], 3)
        is_fixed[constrained[np.ptp(beta[near], axis=1) > 0]] = True
    for name in sample.jumping_fields:
        is_fixed[jump_points(sample.cells, sample.surface.cell_fields[name])] = True
    return is_fixed


def other_boundaries(sample: Sample) -> list[SecondResolution]:
    """Return the problem with a tighter and a looser boundary, where a cloud's was detected."""
    surface, others = sample.surface, []
    if not (surface.boundary.is_found.any() and surface.trimmed):
        return []
    step = np.interp(surface.disorder, [0, RAGGED], [LOOSENESS_ON_GRID, LOOSENESS_ON_RANDOM])
    for other in map(surface.trimmed, (-step, step)):
        if other.cell_count != surface.cell_count:
            rows = surface.rows_of(other)
            is_marked = np.isin(rows, surface.boundary.rows[surface.boundary.is_marked])
            points = np.where(is_marked[:, None], surface.points[rows], other.points)
            nodes = ShapeNodes.of(replace(other, points=points, fields=sample.nodes[rows].fields))
            others.append(SecondResolution(resampled(sample, nodes), rows))
    return others


def resampled(sample: Sample, nodes: ShapeNodes, **changes: Any) -> Sample:
    """Sample the problem, with any `changes` to its fields, on other nodes."""
    problem = replace(sample.problem, manifold=GivenNodes(nodes.points, nodes), **changes)
    return Sample(problem, None, "grid", 0)
