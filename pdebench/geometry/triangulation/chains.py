"""Joining points into chains: those of a curve, or those on the boundary of a surface."""

import numpy as np

from pdebench.geometry.clouds import normalized
from pdebench.geometry.search import neighbors
from pdebench.geometry.triangulation.compiled import kernel
from pdebench.geometry.triangulation.measures import angle

#: Candidates for each point. The widest gap of N random points spans about ln N spacings, and
#: the short side of a stretched grid puts as many points near a corner.
CANDIDATES = 64
#: The least angle between a point's two links on a boundary, where conormals rule out most wrong
#: links, and on a curve. Smaller admits sharper corners, and links that double back.
BOUNDARY_ANGLE, CURVE_ANGLE = np.radians(15), np.radians(55)
#: Linked boundary points have conormals with an inner product above this: those on the two banks
#: of a slit, or on both sides of a sharp corner, have not.
LEAST_AGREEMENT = -0.3
#: Linked points do not both have a conormal within 60 degrees of the way to the other.
FACING = 0.5
#: Loose ends are then joined whatever their conormals, which are unreliable at corners, if they are
#: within this many times the distance to the second nearest boundary point.
CLOSE = 1.5
#: The inner points that give a rough conormal. More average better, and reach other sheets sooner.
INNER_NEIGHBORS = 3
#: Three points form a line if their spread across it is below this share; else they are a corner.
STRAIGHT = 0.2


def link_points(
    points: np.ndarray, conormals: np.ndarray | None = None, ends: np.ndarray | None = None
) -> np.ndarray:
    """(M, 2): each point's neighbors along its chain, with -1 for one that it lacks.

    Links are taken shortest first, while no point has more than two and no chain doubles back.
    Boundary points come with outward `conormals` (M, n). The points of a curve that the mask
    `ends` marks get one link only.
    """
    links = np.full((len(points), 2), -1)
    if len(points) < 2:
        return links
    near = neighbors(points, CANDIDATES + 1)[:, 1:]
    first, second = np.repeat(np.arange(len(points)), near.shape[1]), near.ravel().astype(np.int64)
    steps = points[second] - points[first]
    lengths = np.linalg.norm(steps, axis=1)
    order = np.argsort(lengths, kind="stable")
    if conormals is not None:
        second_nearest = lengths.reshape(near.shape)[:, :2].max(axis=1)
        is_close = lengths <= CLOSE * second_nearest[first]
        here, there = conormals[first], conormals[second]
        ahead, back = (steps * here).sum(axis=1), -(steps * there).sum(axis=1)
        allowed = (here * there).sum(axis=1) > LEAST_AGREEMENT
        allowed &= np.minimum(ahead, back) < FACING * lengths
        order = np.r_[order[allowed[order]], order[(is_close & ~allowed)[order]]]
    most = np.full(len(points), 2) if ends is None else 2 - ends.astype(np.int64)
    least_angle = CURVE_ANGLE if conormals is None else BOUNDARY_ANGLE
    _link(np.array(points), first[order], second[order], most, least_angle, links)
    return links


def rough_conormals(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(M, n): outward directions at the boundary `rows` of a surface, from very few neighbors.

    Each points away from the nearest inner points, and across the line of the nearest boundary
    points. That is enough to link the boundary, and is not misled by a close second sheet.
    """
    edge, inner = points[rows], np.delete(points, rows, axis=0)
    if len(rows) < 3:
        return 0 * edge
    near = neighbors(inner, INNER_NEIGHBORS, queries=edge)
    away = edge - inner[near].mean(axis=1)
    lines = edge[neighbors(edge, 3)]
    _, spreads, axes = np.linalg.svd(lines - lines.mean(axis=1, keepdims=True))
    along = axes[:, 0] * (spreads[:, 1:2] < STRAIGHT * spreads[:, :1])
    return normalized(away - along * (along * away).sum(axis=1, keepdims=True))


def linked_pairs(links: np.ndarray) -> np.ndarray:
    """(E, 2): every link once."""
    pairs = np.column_stack([np.repeat(np.arange(len(links)), 2), links.ravel()])
    return pairs[pairs[:, 0] < pairs[:, 1]]


@kernel
def _link(
    points: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    most: np.ndarray,
    least_angle: float,
    links: np.ndarray,
) -> None:
    for pair in range(len(first)):
        a, b = first[pair], second[pair]
        allowed = links[a, most[a] - 1] < 0 and links[b, most[b] - 1] < 0
        for _ in range(2):
            if allowed and links[a, 0] >= 0:
                allowed = angle(points, a, links[a, 0], b) > least_angle
                # Three points close only where they are all that there is.
                allowed = allowed and (links[a, 0] != links[b, 0] or len(points) == 3)
            a, b = b, a
        if allowed:
            links[a, int(links[a, 0] >= 0)] = b
            links[b, int(links[b, 0] >= 0)] = a
