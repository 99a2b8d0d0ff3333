"""Checks of a triangulation against what its points alone imply: its area, handles and parts."""

import numpy as np

from pdebench.geometry.meshes import cell_volumes, edge_counts, mesh_components, vertices_of
from pdebench.geometry.search import neighbors
from pdebench.geometry.spacing import local_spacing
from pdebench.geometry.triangulation.cloud import NEIGHBORS

#: The triangles' area is within this factor of the area that the spacing implies. Creases and thin
#: parts explain less; a second layer of triangles, or wide faces without points, cause more.
AREA_FACTOR = 1.5
#: A handle that has fewer points is not resolved, and is more likely to join two close sheets.
POINTS_PER_HANDLE = 200


def handle_count(triangles: np.ndarray) -> float:
    """The genus, summed over the components: (2 components - loops - Euler characteristic) / 2.

    A one-sided surface may have half a handle.
    """
    (edges, uses), used = edge_counts(triangles), vertices_of(triangles)
    boundary = edges[uses == 1]
    loops = len(np.unique(mesh_components(used[-1] + 1, boundary)[boundary]))
    return (2 * part_count(triangles) - loops - (len(used) - len(edges) + len(triangles))) / 2


def part_count(triangles: np.ndarray) -> int:
    """The number of connected components."""
    return len(np.unique(mesh_components(triangles.max() + 1, triangles)[triangles[:, 0]]))


def doubts(points: np.ndarray, triangles: np.ndarray, untrimmed: np.ndarray) -> list[str]:
    """A warning for each check that the `triangles` fail, which were trimmed from `untrimmed`."""
    causes, handles = [], handle_count(triangles)
    implied = (local_spacing(points, neighbors(points, NEIGHBORS), 2) ** 2).sum()
    ratio = cell_volumes(points, triangles).sum() / implied
    if ratio > AREA_FACTOR:
        causes.append(f"have {ratio:.1f} times the area that the spacing of the points implies")
    if handles > 2 + len(points) / POINTS_PER_HANDLE:
        causes.append(f"form {handles:.0f} handles, more than {len(points)} points can resolve")
    if len(triangles) < len(untrimmed) and (parts := part_count(triangles)) > part_count(untrimmed):
        causes.append(
            f"form {parts} parts, with gaps between them that may be faces without points"
        )
    return [f"the result may be far off: the cloud's triangles {cause}" for cause in causes]
