"""Finding the vertices that lie on, or close to, a boundary edge or a triangle of another part."""

from typing import NamedTuple

import numpy as np

from pdebench.geometry.repair.merging import NEAR_MISS, NEIGHBORS
from pdebench.geometry.repair.seams.measures import (
    MAX_SAG,
    arc_offset,
    depths_inside,
    from_chord,
    height_over,
    norm,
    plane_of,
)
from pdebench.geometry.repair.seams.outline import Outline
from pdebench.geometry.search import NeighborSearch


class EdgeContacts(NamedTuple):
    """Pairs of a vertex and a boundary edge that it is close to, sorted along the edges."""

    vertices: np.ndarray
    edges: np.ndarray  # rows of `Outline.edges`
    is_exact: np.ndarray  # the vertex is on the edge or on one of its circles, to within rounding
    is_likely: np.ndarray  # it is on the edge's curve, to within that curve's uncertainty
    is_near_miss: np.ndarray  # it is all but on the edge or on one of its circles
    is_beside_end: np.ndarray  # it is a near miss of one of the edge's ends


class FaceContacts(NamedTuple):
    """Pairs of a boundary vertex and a triangle over which it lies."""

    vertices: np.ndarray
    triangles: np.ndarray
    heights: np.ndarray
    slopes: np.ndarray  # the sine of the angle between the vertex's own sheet and the triangle


def near_segments(
    search: NeighborSearch, starts: np.ndarray, ends: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return distinct pairs (segment, row) that include every point within `widths` of a segment.

    A segment is covered by a ball, and halved while that holds many points and is wider than it
    need be. Long edges beside short ones would otherwise give a quadratic number of pairs.
    """
    keys, count = [np.empty(0, dtype=np.int64)], len(search.points)
    for batch in np.array_split(np.arange(len(starts)), len(starts) // 20_000 + 1):
        owners, centers = batch, (starts[batch] + ends[batch]) / 2
        halves = ends[batch] - centers
        while len(owners):
            radii = norm(halves) + widths[owners]
            distances, rows = search.query(centers, NEIGHBORS, within=radii.max())
            is_inside = distances <= radii[:, None]
            is_full = is_inside[:, -1] & (count > NEIGHBORS)
            ball, rank = np.nonzero(is_inside & ~is_full[:, None])
            keys.append(owners[ball] * count + rows[ball, rank])
            is_short = is_full & (norm(halves) <= widths[owners])
            ball, rows = search.in_balls(centers[is_short], radii[is_short])
            keys.append(owners[is_short][ball] * count + rows)
            is_halved = is_full & ~is_short
            owners, centers, halves = owners[is_halved], centers[is_halved], halves[is_halved] / 2
            centers = np.concatenate([centers - halves, centers + halves])
            owners, halves = np.tile(owners, 2), np.tile(halves, (2, 1))
    return np.divmod(np.unique(np.concatenate(keys)), count)


def edge_contacts(outline: Outline) -> EdgeContacts:
    """Return the vertices that are within a boundary edge's sag of its curve, or nearly on it.

    The finer side of a seam knows the curve better. So a vertex is `is_likely` only on an edge that
    is less than twice as long as its own, or if it is a corner, at which a seam may end.
    """
    points, used = outline.points, outline.used
    a, b = points[outline.edges.T]
    lengths = norm(b - a)
    sags = norm(arc_offset(outline.bulges, lengths[:, None], np.array(0.5))).max(axis=1)
    widths = 2 * sags + outline.uncertainty * lengths**2 / 8 + NEAR_MISS * lengths
    widths += outline.tolerance[outline.edges].max(axis=1)
    edges, vertices = near_segments(NeighborSearch(points[used], balanced=False), a, b, widths)
    vertices = used[vertices]

    t, offsets = from_chord(points[vertices], a[edges], b[edges])
    from_end = np.minimum(t, 1 - t) * lengths[edges]
    steps = np.where(outline.on_boundary, outline.boundary_step, outline.longest)
    near_miss = NEAR_MISS * np.minimum(lengths[edges], steps[vertices])
    own = np.column_stack([outline.edges, outline.apexes])[edges]
    is_kept = (from_end > -near_miss) & (own != vertices[:, None]).all(axis=1)
    is_kept &= norm(offsets) <= widths[edges]
    rows = np.flatnonzero(is_kept)
    rows = rows[np.lexsort((t[rows], edges[rows]))]
    edges, vertices, t, offsets = edges[rows], vertices[rows], t[rows], offsets[rows]
    from_end, near_miss = from_end[rows], near_miss[rows]
    length, tolerance = lengths[edges], outline.tolerance[vertices]

    arcs = arc_offset(outline.bulges[edges], length[:, None], t[:, None])
    least = np.minimum(norm(offsets), norm(offsets[:, None] - arcs).min(axis=1))
    is_exact = least <= tolerance
    misses = norm(offsets - arcs.mean(axis=1))
    is_likely = misses <= tolerance + outline.uncertainty[edges] * length**2 * t * (1 - t) / 2
    is_likely &= outline.is_corner[vertices] | (length < 2 * outline.boundary_step[vertices])
    is_between = from_end > tolerance
    # A sheet's own inner vertices may well be within the sag of its boundary.
    is_other = outline.on_boundary[vertices] | outline.is_junction[outline.edges[edges]].all(axis=1)
    is_near = is_exact | is_likely | is_other & (misses <= near_miss + sags[edges])
    found = EdgeContacts(
        vertices,
        edges,
        is_exact & is_between,
        is_likely & is_between,
        is_near_miss=is_exact | (least <= near_miss),
        is_beside_end=from_end <= near_miss,
    )
    return EdgeContacts(*(column[is_near] for column in found))


def face_contacts(outline: Outline, boundary: np.ndarray) -> FaceContacts:
    """Return the `boundary` vertices that lie over a triangle, within the sag it could have."""
    if not len(boundary):
        return FaceContacts(boundary, boundary, np.empty(0), np.empty(0))
    points = outline.points
    search = NeighborSearch(points[boundary])
    # At least two corners of such a triangle are about within their longest edge of the vertex.
    used, is_close = outline.used, np.zeros(len(points), dtype=bool)
    reach = (1 + MAX_SAG) * outline.longest[used]
    is_close[used] = search.closest(points[used], within=reach.max())[0] <= reach
    rows = np.flatnonzero(is_close[outline.triangles.T].sum(axis=0) >= 2)
    corners = points[outline.triangles[rows]]
    longest = norm(corners - np.roll(corners, -1, axis=1)).argmax(axis=1)
    a, b, c = (corners[np.arange(len(rows)), (longest + k) % 3] for k in range(3))
    widths = norm(from_chord(c, a, b)[1])
    found, vertices = near_segments(search, a, b, (1 + MAX_SAG) * widths)
    vertices = boundary[vertices]

    is_other = (outline.triangles[rows[found]] != vertices[:, None]).all(axis=1)
    found, vertices = found[is_other], vertices[is_other]
    planes = plane_of(corners)
    heights = height_over(points[vertices] - a[found], planes[found])
    is_low = heights <= MAX_SAG * widths[found] + outline.tolerance[vertices]
    found, vertices, heights = found[is_low], vertices[is_low], heights[is_low]
    depths = depths_inside(points[vertices], corners[found]).min(axis=1)
    is_over = depths >= -outline.tolerance[vertices] - heights * MAX_SAG
    found, vertices, heights = found[is_over], vertices[is_over], heights[is_over]

    edge_at = np.empty(len(points), dtype=np.int64)
    edge_at[outline.edges] = np.arange(len(outline.edges))[:, None]
    own = plane_of(points[np.column_stack([outline.edges, outline.apexes])[edge_at[vertices]]])
    slopes = norm(height_over(own, planes[found, None]))
    return FaceContacts(vertices, rows[found], heights, slopes)


def curve_contacts(
    points: np.ndarray, segments: np.ndarray, tolerance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return (segments, vertices): the free ends that lie inside a segment, sorted along it."""
    free = np.flatnonzero(np.bincount(segments.ravel()) == 1)
    a, b = points[segments.T]
    widths = np.full(len(segments), tolerance[free].max())
    rows, vertices = near_segments(NeighborSearch(points[free]), a, b, widths)
    vertices = free[vertices]
    t, offsets = from_chord(points[vertices], a[rows], b[rows])
    from_end = np.minimum(t, 1 - t) * norm(b - a)[rows]
    kept = np.flatnonzero((norm(offsets) <= tolerance[vertices]) & (from_end > tolerance[vertices]))
    kept = kept[np.lexsort((t[kept], rows[kept]))]
    return rows[kept], vertices[kept]
