"""Polynomial interpolation along chains of segments: a curve, a boundary or a crease.

Segment s has the *ends* 2 s and 2 s + 1. Values are given at the ends and not at the points, as
they may differ on the two sides of a corner.
"""

import numpy as np
from scipy import sparse

from pdebench_fem.elements import weighted_rows

#: A chain that turns by more than this at one point has a corner there.
CORNER_ANGLE = np.radians(45)
#: A lesser turn, but above this one, is a corner if the curvature there is `KINK_RATIO` times
#: that at both neighbors. Lower values find weaker kinks, and cut chains that are smooth.
KINK_ANGLE, KINK_RATIO = np.radians(4), 4.0
#: The chain is a graph over a segment's chord while its direction has this cosine with the chord.
LEAST_COSINE = 0.6
#: A point is passed over if it is closer to the last one taken than this share of its distance
#: from the segment. That bounds the Lebesgue constant on uneven points.
LEAST_GAP = 0.2
#: The most points that are used to extrapolate to an end whose own value cannot be used.
EXTRAPOLATION_POINTS = 4


def pair_ends(labels: np.ndarray) -> np.ndarray:
    """(2 S,): for each end, the other end with its label (S, 2); -1 unless there is exactly one."""
    labels = labels.ravel()
    order = np.argsort(labels, kind="stable")
    paired = order[np.bincount(labels)[labels[order]] == 2]
    partners = np.full(len(labels), -1)
    partners[paired[::2]], partners[paired[1::2]] = paired[1::2], paired[::2]
    return partners


def restricted(partners: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The `partners` among the segments in the mask `kept` (S,), numbered anew."""
    kept_ends = np.repeat(kept, 2)
    numbers = np.r_[np.where(kept_ends, np.cumsum(kept_ends) - 1, -1), -1]
    return numbers[partners[kept_ends]]


def cut_at_corners(ends: np.ndarray, partners: np.ndarray) -> np.ndarray:
    """`partners` with -1 at each corner, given the positions (2 S, n) of the `ends`."""
    other = np.arange(len(ends)) ^ 1
    steps = ends - ends[other]
    lengths = np.linalg.norm(steps, axis=1)
    cosines = -(steps * steps[partners]).sum(axis=1) / (lengths * lengths[partners])
    turns = np.where(partners < 0, 0, np.arccos(np.clip(cosines, -1, 1)))
    curvatures = np.where(turns > CORNER_ANGLE, 0, turns / (lengths + lengths[partners]))
    nearby = np.maximum(curvatures[other], curvatures[other[partners]])
    corners = (turns > CORNER_ANGLE) | ((turns > KINK_ANGLE) & (curvatures > KINK_RATIO * nearby))
    return np.where(corners, -1, partners)


def interpolation(
    ends: np.ndarray,
    partners: np.ndarray,
    places: np.ndarray,
    degree: int,
    usable: np.ndarray | None = None,
    is_linear: np.ndarray | None = None,
) -> sparse.csr_array:
    """(S P, 2 S): from values at the ends to the `places` (P,), from 0 to 1, on each segment.

    The polynomial has at most `degree`, and its variable is the position along the segment's
    chord. Only the ends in the mask `usable` are read; a segment that reaches none gets zeros.
    The segments in the mask `is_linear` (S,) read only their own ends, if both are usable.
    """
    count = len(ends) // 2
    window, abscissas = _window(ends, partners, degree)
    if usable is not None:
        abscissas[~usable[window]] = np.inf
    if is_linear is not None:
        is_own = np.isin(abscissas, (0, 1))
        abscissas[(is_linear & (is_own.sum(axis=1) == 2))[:, None] & ~is_own] = np.inf
    order = np.argsort(np.abs(abscissas - 0.5), axis=1, kind="stable")[:, : degree + 1]
    window, abscissas = (np.take_along_axis(a, order, axis=1) for a in (window, abscissas))
    if usable is not None:
        abscissas[~usable.reshape(count, 2).all(axis=1), EXTRAPOLATION_POINTS:] = np.inf
    taken = np.isfinite(abscissas)
    abscissas[~taken] = 0
    weights = np.repeat(taken[:, None].astype(float), len(places), axis=1)
    for j in range(window.shape[1]):
        active = taken[:, j, None] & taken & (np.arange(window.shape[1]) != j)
        gaps = np.where(active, abscissas - abscissas[:, j, None], 1)
        factors = (places - abscissas[:, j, None])[:, :, None] / gaps[:, None]
        weights *= np.where(active[:, None], factors, 1)
    columns = np.repeat(window, len(places), axis=0)
    matrix = weighted_rows(weights.reshape(columns.shape), columns, len(ends))
    matrix.eliminate_zeros()
    return matrix


def _window(ends: np.ndarray, partners: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The ends along the chain on both sides of each segment, and their abscissas or infinity."""
    starts, chords = ends[::2], ends[1::2] - ends[::2]
    squares = (chords**2).sum(axis=1)
    window, abscissas = [], []
    for side, sign in ((0, -1), (1, 1)):
        end = np.arange(side, len(ends), 2)
        going, last = np.ones(len(end), dtype=bool), np.full(len(end), float(side))
        window.append(end)
        abscissas.append(last)
        for _ in range(2 * degree):
            going &= partners[end] >= 0
            end = np.where(going, partners[end] ^ 1, end)
            steps = ends[end] - ends[end ^ 1]
            along = sign * (steps * chords).sum(axis=1)
            going &= along > LEAST_COSINE * np.sqrt(squares * (steps**2).sum(axis=1))
            here = ((ends[end] - starts) * chords).sum(axis=1) / squares
            taken = going & (np.abs(here - last) >= LEAST_GAP * np.maximum(np.abs(here - side), 1))
            last = np.where(taken, here, last)
            window.append(end)
            abscissas.append(np.where(taken, here, np.inf))
    return np.column_stack(window), np.column_stack(abscissas)
