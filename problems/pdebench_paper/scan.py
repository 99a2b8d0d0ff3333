"""The paper's cow as a scanner would see it: random points on its faces."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import pdebench
from pdebench_paper.problems import SPOT

_RHS, _A = "x + 2*y - z", -1


@cache
def _solved(level: int) -> tuple[Any, np.ndarray]:
    """Spot's case, and the linear elements' solution with each edge cut into `level` parts.

    The values are (faces, level + 1, level + 1), by the steps along each face's first two sides.
    """
    case = SPOT.case(method="fem")
    assert case.mesh is not None
    i, j = np.nonzero(np.add.outer(*[np.arange(level + 1)] * 2) <= level)
    number = np.full((level + 2, level + 2), -1)
    number[i, j] = np.arange(len(i))
    a, b, c, d = number[i, j], number[i + 1, j], number[i, j + 1], number[i + 1, j + 1]
    small = np.vstack([np.column_stack([a, b, c]), np.column_stack([b, d, c])])
    small = small[(small >= 0).all(axis=1)]
    corners = case.points[case.mesh.cells]
    # With two shares that are not zero the sum has one order, so faces agree along their edges.
    points = sum(s[:, None] / level * corners[:, [k]] for k, s in enumerate([level - i - j, i, j]))
    points, rows = np.unique(np.reshape(points, (-1, 3)) + 0.0, axis=0, return_inverse=True)
    rows = rows.reshape(len(corners), -1)
    result = pdebench.solve(
        points, _RHS, cells=rows[:, small].reshape(-1, 3), a=_A, methods=["fem"]
    )
    values = np.zeros((len(corners), level + 2, level + 2))
    values[:, i, j] = result.values[rows]
    return case, values


def reference(points: np.ndarray, level: int = 6) -> np.ndarray:
    """Interpolated in the small triangle that each point lies in."""
    from scipy.spatial import cKDTree

    case, values = _solved(level)
    corners = case.points[case.mesh.cells]
    sides = corners[:, 1:] - corners[:, :1]
    near = cKDTree(corners.mean(axis=1)).query(points, 32)[1]
    offsets = points[:, None] - corners[near, 0]
    shares = np.einsum("nka,nkad->nkd", offsets, np.linalg.pinv(sides)[near])
    shares = np.clip(shares, 0, 1 - 1e-12)
    shares /= np.maximum(shares.sum(axis=2, keepdims=True) + 1e-12, 1)
    gaps = np.linalg.norm(np.einsum("nkd,nkda->nka", shares, sides[near]) - offsets, axis=2)
    best = np.arange(len(points)), gaps.argmin(axis=1)
    face, (steps, rest) = near[best], np.divmod(level * shares[best].T, 1)
    (i, j), (s, t) = steps.astype(int), rest
    a, b, c, d = (values[face, i + p, j + q] for p, q in [(0, 0), (1, 0), (0, 1), (1, 1)])
    return np.where(
        s + t <= 1, a + s * (b - a) + t * (c - a), d + (1 - s) * (c - d) + (1 - t) * (b - d)
    )


SCAN = pdebench.Problem(
    "scan",
    replace(SPOT.manifold, scatter=True),  # type: ignore[type-var]
    rhs=_RHS,
    a=_A,
    reference=reference,
    accuracy=2e-4,
    tags=["real-shape", "close-sheets"],
    description="random points on Spot's faces, against finite elements on 36 times as many",
)
