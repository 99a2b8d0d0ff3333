"""The same shape on other points: fewer, more, or scattered at random."""

from dataclasses import replace

import numpy as np

from pdebench.geometry.clouds import scan_line_ratio
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.meshes import cell_volumes
from pdebench.geometry.surfaces.selecting import covered_part
from pdebench.geometry.surfaces.triangulating import triangulated, with_open_edges
from pdebench.geometry.thinning import midpoint_values, refine_mesh, refined_parents
from pdebench.support.errors import InputError, Unsupported


def thinned(surface: DiscreteSurface, rows: np.ndarray) -> DiscreteSurface:
    """Return the cloud on `rows`, with the boundary and the components of the original.

    A triangulated cloud is triangulated afresh, which shows the doubt about the first triangles.
    Its boundary points stay where the first triangulation placed them. Those of a regular cloud
    are given as marks, so that narrow gaps stay open among the fewer points. Marks behind
    the edge are not. Raises `Unsupported` if the triangulation leaves a point out.
    """
    boundary = surface.boundary.renumbered(surface.renumbering(rows))
    fewer = surface.cloud_at(rows)
    if not surface.is_triangulated:
        return replace(fewer, cloud_boundary=boundary, cloud_components=surface.components[rows])
    can_join = ~boundary.is_cut & np.isin(rows[boundary.rows], surface.facets[0])
    marks = boundary.rows[can_join & (boundary.is_marked | (not surface.has_ragged_edge))]
    is_open = bool((boundary.is_found | ~can_join).any())
    fewer = triangulated(fewer, marks, is_open, scan_line_ratio(fewer.points))
    if len(covered_part(fewer)) < len(fewer):
        raise Unsupported("the fewer points could not all be joined into a surface")
    points = fewer.points.copy()
    points[boundary.rows] = surface.points[rows[boundary.rows]]
    return covered_part(with_open_edges(replace(fewer, points=points, trimmed=None), boundary))


def refined(mesh: DiscreteSurface) -> DiscreteSurface:
    """Return the mesh with every edge halved. The old points come first."""
    assert mesh.cells is not None
    edges, cells = refine_mesh(mesh.cells, len(mesh))
    points = np.r_[mesh.points, mesh.points[edges].mean(axis=1)]
    parents = refined_parents(mesh.cells)
    return replace(
        mesh,
        points=points,
        measured=points,
        cells=cells,
        fields={name: np.r_[v, midpoint_values(v[edges])] for name, v in mesh.fields.items()},
        cell_fields={name: values[parents] for name, values in mesh.cell_fields.items()},
    )


def scattered(mesh: DiscreteSurface, count: int, rng: np.random.Generator) -> DiscreteSurface:
    """Return `count` random points on a closed mesh, uniform by area, with interpolated fields."""
    cells = mesh.mesh_cells
    if cells is None or len(mesh.boundary.rows):
        raise InputError("points can be scattered only on a closed mesh")
    volumes = cell_volumes(mesh.points, cells)
    chosen = rng.choice(len(cells), count, p=volumes / volumes.sum())
    corners = cells[chosen]
    barycentric = rng.dirichlet(np.ones(cells.shape[1]), count)
    points = np.einsum("nk,nka->na", barycentric, mesh.points[corners])
    fields = {name: (barycentric * v[corners]).sum(axis=1) for name, v in mesh.fields.items()}
    fields |= {name: values[chosen] for name, values in mesh.cell_fields.items()}
    return replace(DiscreteSurface.of(points), dim=mesh.dim, fields=fields)
