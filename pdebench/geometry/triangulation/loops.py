"""Loops of open edges in a cloud with no marks: which are boundary, and which are defects."""

import numpy as np

from pdebench.geometry.meshes import cell_volumes, facet_conormals, mesh_components
from pdebench.geometry.search import graph_components
from pdebench.geometry.triangulation.cloud import Cloud
from pdebench.geometry.triangulation.topology import EditableMesh, interior_triangles, open_edges

#: A loop that is shorter than this many local sizes is *tiny*, and is never a boundary.
SHORTEST_BOUNDARY = 12.0
#: A loop is *short* if its squared length is below this share of its component's area. A round hole
#: then has less than 5% of that area.
SHORT_LOOP = 0.6
#: A short loop is the rim of a thin fin if the triangles that were trimmed from it fold back over
#: the surface, with a mean cosine below this. The lid of a tube has 0, and a hole in a sheet 1.
FIN_COSINE = -0.2


def component_areas(cloud: Cloud, mesh: EditableMesh) -> np.ndarray:
    """(N,) the area of the component that each point is in."""
    triangles = interior_triangles(mesh)[1]
    labels = mesh_components(len(cloud.near), triangles)
    areas = np.bincount(labels[triangles[:, 0]], cell_volumes(cloud.points, triangles), len(labels))
    return areas[labels]


def unfilled_holes(cloud: Cloud, mesh: EditableMesh) -> np.ndarray:
    """(E, 2) the edges of tiny and short loops, whose area is no reason to leave them unfilled."""
    edges = open_edges(mesh)
    if not len(edges):
        return edges
    _, is_tiny, is_short = _loops(cloud, mesh, edges)
    return edges[is_tiny | is_short]


def false_boundary(cloud: Cloud, mesh: EditableMesh, untrimmed: EditableMesh) -> np.ndarray:
    """(E, 2) the open edges of a trimmed mesh that are on tiny loops, or on the rims of fins.

    A fin that is thinner than the spacing becomes one sheet. Large triangles close its back, and
    are trimmed, though the cloud has no edge there.
    """
    edges = open_edges(mesh)
    if not len(edges):
        return edges
    loops, is_tiny, is_short = _loops(cloud, mesh, edges)
    cosines = _continuations(cloud.points, edges, interior_triangles(untrimmed)[1])
    means = np.bincount(loops, cosines)[loops] / np.bincount(loops)[loops]
    return edges[is_tiny | (is_short & (means < FIN_COSINE))]


def _loops(
    cloud: Cloud, mesh: EditableMesh, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of the open `edges`: the label of its loop, and whether that is tiny, and short.

    A loop that could enclose the whole area is not tiny: it is the edge of a cloud of few points.
    """
    lengths = np.linalg.norm(cloud.points[edges[:, 0]] - cloud.points[edges[:, 1]], axis=1)
    loops = graph_components(len(cloud.near), *edges.T)[edges[:, 0]]
    relative = np.bincount(loops, lengths / cloud.spacing[edges].mean(axis=1))[loops]
    squares = np.bincount(loops, lengths)[loops] ** 2
    is_short = squares < SHORT_LOOP * component_areas(cloud, mesh)[edges[:, 0]]
    is_inner = squares < 4 * np.pi * cell_volumes(cloud.points, interior_triangles(mesh)[1]).sum()
    return loops, (relative < SHORTEST_BOUNDARY) & is_inner, is_short


def _continuations(points: np.ndarray, edges: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(E,) the cosine of the bend at each edge that has two `triangles`, and 0 at the others."""
    triangles = triangles[np.isin(triangles, edges).sum(axis=1) > 1]
    sides = np.sort(triangles[:, [1, 2, 2, 0, 0, 1]].reshape(-1, 2))
    keys, wanted = sides @ [len(points), 1], np.sort(edges) @ [len(points), 1]
    order = np.argsort(keys)
    first, last = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    is_shared, cosines = last - first == 2, np.zeros(len(edges))
    one, other = (
        facet_conormals(points, edges[is_shared], triangles.ravel()[order[first[is_shared] + k]])
        for k in (0, 1)
    )
    cosines[is_shared] = -np.nan_to_num((one * other).sum(axis=1))
    return cosines
