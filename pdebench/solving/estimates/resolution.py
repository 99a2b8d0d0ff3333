"""A user's problem at another resolution, to compare a result with."""

from dataclasses import dataclass, replace

import numpy as np

from pdebench.geometry.cell_values import cell_data, jump_points
from pdebench.geometry.clouds import scan_line_ratio
from pdebench.geometry.denoising import roughness
from pdebench.geometry.search import neighbors
from pdebench.geometry.thinning import (
    collapse_edges,
    midpoint_values,
    refine_mesh,
    refined_parents,
    thin_cloud,
)
from pdebench.geometry.triangulation.scans import RAGGED, CloudSurface
from pdebench.manifolds.base import Nodes
from pdebench.manifolds.cloud_surfaces import reconstruct
from pdebench.manifolds.sampled import ShapeNodes, UserShape, mesh_boundary
from pdebench.sampling.sample import Sample
from pdebench.support.errors import Unsupported

SMALL_MESH = 400  # a smaller mesh is refined: coarsening would spoil it, and solving is cheap
THINNED, COLLAPSED, REFINED = 2 / 3, 1 / 3, 3 / 2  # error / difference: see SecondResolution
#: The same for a thinned cloud that is rough or noisy. Its creases, thin parts and residual noise
#: cause errors of lower order, which grow less under thinning.
THINNED_ROUGH = 1.0
#: A cloud is smooth if quartics through 30 points miss 90% of them by less than this many spacings.
#: Above it a high order gains nothing, as the shape between the points is in doubt.
_SMOOTH = 0.02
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
    are smaller because thinning also makes a cloud, and still more a mesh, less regular.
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


def is_smooth(sample: Sample) -> bool:
    """Return whether the cloud resolves a smooth surface. Curves and solids count as smooth."""
    surface = sample.shape_nodes.surface
    if surface is None:
        return True
    if len(surface.defects) or (surface.has_ragged_edge and sample.shape_nodes.found):
        return False
    return sample.n > 30 and bool(np.quantile(roughness(surface.points, 30, 4), 0.9) < _SMOOTH)


def second_resolution(sample: Sample, with_mesh: bool) -> SecondResolution:
    """Sample the problem on about half of the points, or on a refined mesh.

    Pins are always kept. A cloud keeps its whole boundary, and a mesh the boundary nodes at which
    the condition changes type. A mesh that is small, or cannot be coarsened, has each cell split.
    Either way, a term that jumps between cells does so at the same places.
    """
    nodes, boundary, pins = (
        sample.shape_nodes,
        sample.base_case.boundary,
        sample.conditions.pin_nodes,
    )
    cells, constrained = nodes.geometry.cells, np.union1d(boundary.nodes, pins)
    keep = np.zeros(sample.n, dtype=bool)
    keep[pins if with_mesh else constrained] = True
    if cells is None or not with_mesh:
        rows = thin_cloud(nodes.points, keep)
        if len(rows) > LEAST_THINNING * sample.n:
            raise Unsupported("too few points are off the boundary to leave some out")
        fewer = _cloud_nodes(sample, rows)
        if nodes.surface:
            fewer = _reconstructed(fewer, nodes.surface, rows)
        is_rough = not is_smooth(sample) or bool(nodes.surface and nodes.surface.noise)
        factor = THINNED_ROUGH if is_rough else THINNED
        return SecondResolution(_resampled(sample, fewer), rows, factor)
    if len(constrained) > 2:
        beta = 1.0 * np.isin(constrained, boundary.nodes[~boundary.dirichlet])
        keep[constrained[np.ptp(beta[neighbors(nodes.points[constrained], 3)], axis=1) > 0]] = True
    for name in sample.jumping_fields:
        keep[jump_points(cells, nodes.geometry.cell_fields[name])] = True
    if sample.n >= (_SMALL_LAYERED_MESH if sample.jumping_fields else SMALL_MESH):
        rows, coarse, parents = collapse_edges(nodes.points, cells, keep)
        if len(rows) < _LEAST_COARSENING * sample.n:
            coarser = _remeshed(sample, nodes[rows], coarse, parents)
            return SecondResolution(coarser, rows, COLLAPSED)
    edges, fine = refine_mesh(cells, sample.n)
    fields = {name: np.r_[v, midpoint_values(v[edges])] for name, v in nodes.fields.items()}
    fields["index"] = np.r_[nodes.fields["index"], np.full(len(edges), -1.0)]
    more = Nodes(np.r_[nodes.points, nodes.points[edges].mean(axis=1)], fields=fields)
    finer = _remeshed(sample, more, fine, refined_parents(cells))
    return SecondResolution(finer, np.arange(sample.n), REFINED)


def _remeshed(sample: Sample, new: Nodes, cells: np.ndarray, parents: np.ndarray) -> Sample:
    """Sample the problem on another mesh, whose cells take the values of their old `parents`."""
    old = sample.shape_nodes.geometry
    on_cells = {name: values[parents] for name, values in old.cell_fields.items()}
    nodes = ShapeNodes(
        new.points,
        fields=new.fields,
        cell_data=cell_data(new.points, cells, on_cells),
        geometry=replace(old, points=new.points, cells=cells, cell_fields=on_cells),
        dim=sample.dim,
        rim=mesh_boundary(new.points, cells),
    )
    return _resampled(sample, nodes)


def _cloud_nodes(sample: Sample, rows: np.ndarray) -> ShapeNodes:
    """Return the cloud on `rows`, with the boundary and the components of the original."""
    nodes, position = sample.shape_nodes, np.full(sample.n, -1)
    position[rows] = np.arange(len(rows))
    kept, fewer = position[nodes.rim[0]] >= 0, nodes[rows]
    return replace(
        nodes,
        points=fewer.points,
        fields=fewer.fields,
        cell_data=fewer.cell_data,
        geometry=replace(nodes.geometry, points=fewer.points, cells=None, cell_fields={}),
        rim=(position[nodes.rim[0][kept]], nodes.rim[1][kept]),
        found=int(kept[len(kept) - nodes.found :].sum()),
        parts=sample.components[rows],
        surfaces=None,
        surface=None,
    )


def _reconstructed(nodes: ShapeNodes, first: CloudSurface, kept: np.ndarray) -> ShapeNodes:
    """Return a thinned cloud with a surface of its own, which shows the doubt about the `first`.

    The boundary points stay where the first surface placed them: `other_boundaries` varies that.
    Those of a regular cloud are marked, so that narrow gaps stay open among the fewer points.
    """
    points, rows = nodes.points, nodes.rim[0]
    marks = nodes.marked_rim[0] if first.has_ragged_edge else rows
    surface = reconstruct(points, marks, nodes.found > 0, scan_line_ratio(points))(0.0)
    moved = surface.points.copy()
    moved[rows] = first.points[kept[rows]]
    return nodes.on_surface(replace(surface, points=moved))


def other_boundaries(sample: Sample) -> list[SecondResolution]:
    """Return the problem with a tighter and a looser boundary, where a cloud's was detected."""
    nodes, others = sample.shape_nodes, []
    if not (nodes.found and nodes.surface and nodes.surfaces):
        return []
    step = np.interp(nodes.surface.disorder, [0, RAGGED], [LOOSENESS_ON_GRID, LOOSENESS_ON_RANDOM])
    for surface in map(nodes.surfaces, (-step, step)):
        if len(surface.triangles) != len(nodes.surface.triangles):
            other = _resampled(sample, nodes.on_surface(surface))
            others.append(SecondResolution(other, np.arange(sample.n)))
    return others


def _resampled(sample: Sample, nodes: ShapeNodes) -> Sample:
    manifold = GivenNodes(nodes.points, nodes)
    return Sample(replace(sample.problem, manifold=manifold), None, "grid", 0)
