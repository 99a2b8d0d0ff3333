"""The same shape on other points: fewer, more, or scattered at random."""

from dataclasses import replace

import numpy as np

from pdebench.geometry.clouds import scan_line_ratio
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.meshes import cell_volumes
from pdebench.geometry.surfaces.reconstructing import triangulated, with_open_edges
from pdebench.geometry.thinning import midpoint_values, refine_mesh, refined_parents
from pdebench.support.errors import InputError


def thinned(surface: DiscreteSurface, rows: np.ndarray) -> DiscreteSurface:
    """Return the cloud on `rows`, with the boundary and the components of the original.

    A triangulated cloud is triangulated afresh, which shows the doubt about the first triangles.
    Its boundary points stay where the first triangulation placed them. Those of a regular cloud
    are given as marks, so that narrow gaps stay open among the fewer points.
    """
    entries = surface.renumbering(rows)[surface.boundary.rows]
    boundary = replace(surface.boundary, rows=entries)[entries >= 0]
    fewer = surface.cloud_at(rows)
    if not surface.is_triangulated:
        return replace(fewer, cloud_boundary=boundary, cloud_components=surface.components[rows])
    marks = boundary.rows[boundary.is_marked] if surface.has_ragged_edge else boundary.rows
    is_open = bool(boundary.is_found.any())
    fewer = triangulated(fewer, marks, is_open, scan_line_ratio(fewer.points))
    points = fewer.points.copy()
    points[boundary.rows] = surface.points[rows[boundary.rows]]
    return with_open_edges(replace(fewer, points=points, trimmed=None), boundary)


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
