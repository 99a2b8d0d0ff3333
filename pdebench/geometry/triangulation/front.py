"""The advancing front: triangles are added to open edges, the most plausible first.

The greedy order follows Cohen-Steiner and Da [1]_. Their triangles come from a global Delaunay
tetrahedralization and are ranked by radius and angle; here they are found locally, in any ambient
dimension, are ranked by the cost in `candidates`, and grow from several patches at once.

References
----------
.. [1] D. Cohen-Steiner and F. Da, "A greedy Delaunay-based surface reconstruction algorithm",
   The Visual Computer 20 (2004), 4-16.
"""

from typing import NamedTuple

import numpy as np

from pdebench.geometry.triangulation.candidates import Workspace, best_triangle, new_workspace
from pdebench.geometry.triangulation.cloud import Cloud
from pdebench.geometry.triangulation.compiled import kernel, subroutine, variable
from pdebench.geometry.triangulation.orientation import OrientedPatches, join, new_patches
from pdebench.geometry.triangulation.topology import (
    EditableMesh,
    across,
    add_triangle,
    following,
    opposite_corners,
    preceding,
)

#: Costs are ordered only to this step, which makes the queue's work linear.
COST_STEP = 0.1
#: For each stage: the highest cost of a patch's first triangle, the highest cost of any other, and
#: whether surrounded points are ignored. All smooth faces grow before any crease is turned.
STAGES = (
    (0.15, 0.4, False),
    (0.4, 0.7, False),
    (0.7, 1.2, False),
    (0.0, 2.2, False),
    (3.0, 3.2, False),
    (0.0, 3.2, True),
)


class _Queue(NamedTuple):
    """Open edges by cost, first in first out. An edge is named by the corner opposite it."""

    first: np.ndarray
    last: np.ndarray
    next: np.ndarray


def advance_front(cloud: Cloud, mesh: EditableMesh) -> None:
    """Add triangles to a mesh of exterior ones, until no open edge has a plausible triangle."""
    workspace, patches = new_workspace(len(cloud.near), cloud.points.shape[1]), new_patches(mesh)
    links = np.empty(len(mesh.vertex), np.int64)
    for stage in STAGES:
        buckets = int(stage[1] / COST_STEP) + 1
        queue = _Queue(np.full(buckets, -1), np.full(buckets, -1), links)
        _run_stage(cloud, mesh, patches, workspace, queue, *stage)


@subroutine
def _push(queue: _Queue, bucket: int, corner: int) -> None:
    queue.next[corner] = -1
    if queue.first[bucket] < 0:
        queue.first[bucket] = corner
    else:
        queue.next[queue.last[bucket]] = corner
    queue.last[bucket] = corner


@subroutine
def _push_open_edges(mesh: EditableMesh, queue: _Queue, triangle: int) -> None:
    for corner in range(3 * triangle, 3 * triangle + 3):
        a, b = mesh.vertex[following(corner)], mesh.vertex[preceding(corner)]
        if a < 0 or max(a, b) == len(mesh.first_corner) - 1:
            continue
        if mesh.open_edges[a] and mesh.open_edges[b] and across(mesh, corner) < 0:
            _push(queue, variable(0), corner)


@subroutine
def _attach(mesh: EditableMesh, patches: OrientedPatches, corner: int, point: int) -> int:
    """Add the triangle between `point` and the open edge opposite `corner`. Returns its slot."""
    a, b = mesh.vertex[following(corner)], mesh.vertex[preceding(corner)]
    for end in (a, b):
        side = opposite_corners(mesh, end, point)[0]
        if side >= 0:
            join(mesh, patches, corner, side, end)
    triangle = add_triangle(mesh, b, a, point)
    patches.patch[triangle] = patches.patch[corner // 3]
    return triangle


@kernel
def _run_stage(
    cloud: Cloud,
    mesh: EditableMesh,
    patches: OrientedPatches,
    work: Workspace,
    queue: _Queue,
    seed_cost: float,
    highest_cost: float,
    relaxed: bool,
) -> None:
    """Advance the cheapest open edge; when none is left, start a patch at the next unused point."""
    for triangle in range(mesh.slots[0]):
        _push_open_edges(mesh, queue, triangle)
    seed, top = 0 if seed_cost > 0 else len(cloud.near), len(queue.first) - 1
    # An edge returns to the queue only in a higher bucket, and each point is a seed only once.
    for _ in range(len(queue.first) * len(mesh.vertex) + len(cloud.near) + 1):
        bucket = 0
        while bucket <= top and queue.first[bucket] < 0:
            bucket += 1
        if bucket <= top:
            corner = queue.first[bucket]
            queue.first[bucket] = queue.next[corner]
            if across(mesh, corner) >= 0:
                continue
            a, b = mesh.vertex[following(corner)], mesh.vertex[preceding(corner)]
        elif seed < len(cloud.near):
            corner, a, b = -1, seed, cloud.near[seed, 1]
            seed += 1
            if mesh.first_corner[a] >= 0 or mesh.first_corner[b] >= 0:
                continue
        else:
            return
        point, cost = best_triangle(cloud, mesh, patches, work, a, b, corner, relaxed)
        if cost >= (highest_cost if corner >= 0 else seed_cost):
            continue
        if corner < 0:
            triangle = add_triangle(mesh, a, b, point)
            patches.patch[triangle] = patches.total[0]
            patches.total[0] += 1
        else:
            rank = int(cost / COST_STEP)
            while bucket < rank and queue.first[bucket] < 0:
                bucket += 1
            if bucket < rank:
                _push(queue, rank, corner)
                continue
            triangle = _attach(mesh, patches, corner, point)
        _push_open_edges(mesh, queue, triangle)
