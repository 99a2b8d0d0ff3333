"""Moving noisy points onto local fits of the manifold.

The error of predicting a point from its K neighbours grows with K on a clean cloud, where it is
the fit's bias. On a noisy one it is the noise, and stays level until the bias overtakes it.
"""

import math
from dataclasses import replace

import numpy as np

import pdebench
from pdebench import Case, Neighborhoods
from pdebench_stencils.algebra import cholesky, kernel, rescale
from pdebench_stencils.arrays import Patches
from pdebench_stencils.assembly import patches
from pdebench_stencils.graphs import fit_graph, normal_equations, project

DEGREE = 4
#: The widest fit is taken whose error is within this factor of the least.
LEVEL = 1.02
#: Noise below this share of a neighbourhood's radius is left alone.
NEGLIGIBLE = 3e-4


def denoised(case: Case, setting: bool | int | None) -> tuple[Case, Neighborhoods, int]:
    """The case to work on, its search, and how many neighbours each fit had: 0 if none."""
    search = Neighborhoods(case.points, case.boundary)
    flat = case.dim == case.points.shape[1]
    if flat or not (k := _width(search, case.dim, setting) if setting in (None, True) else setting):
        return case, search, 0
    blocks = np.array_split(np.arange(len(case)), len(case) * k // 4_000_000 + 1)
    shifts = [_shifts(search.points, search.nearest(k, rows), case.dim, True) for rows in blocks]
    points = case.points + np.nan_to_num(np.concatenate(shifts))
    edge = replace(case.boundary, points=points[case.boundary.nodes])
    return replace(case, points=points, boundary=edge), Neighborhoods(points, edge), k


def _width(search: Neighborhoods, dim: int, forced: bool | int | None) -> int:
    terms, points = math.comb(DEGREE + dim, dim), search.points
    rows, errors = pdebench.probe_rows(points, 400), dict[int, float]()
    for k in (2 * terms * 2**step for step in range(5)):
        if k > len(points) / 3:
            break
        near = search.nearest(k, rows)
        gaps = np.linalg.norm(np.nan_to_num(_shifts(points, near, dim, False)), axis=1)
        radii = np.linalg.norm(points[near[:, -1]] - points[rows], axis=1)
        if not errors and not forced and np.median(gaps / radii) < NEGLIGIBLE:
            return 0
        errors[k] = np.sqrt(np.mean(gaps**2))
        # Noise is everywhere, so its median is not far below its mean. Creases are in a few places.
        local = not forced and np.median(gaps) < 0.3 * errors[k]
        if local or errors[k] > LEVEL * min(errors.values()):
            del errors[k]
            break
    return max(errors, default=0) if forced or len(errors) > 1 else 0


def _shifts(points: np.ndarray, near: np.ndarray, dim: int, itself: bool) -> np.ndarray:
    """(R, n): from each centre to the fit of its neighbours; NaN where they determine none."""
    shifts = np.full((len(near), points.shape[1]), np.nan)
    inputs = patches(points, near, dim, DEGREE), itself
    pdebench.for_rows(_fit_centers, len(near), inputs, (shifts,), grain=64)
    return shifts


@kernel
def _fit_centers(start: int, stop: int, patches: Patches, itself: bool, shifts: np.ndarray) -> None:
    k, (n, d), m = patches.near.shape[1], patches.frames.shape[1:], len(patches.monomials)
    offsets, local, emphasis = np.empty((n, k)), np.empty((d, k)), np.empty(k)
    basis, weighted, normal = np.empty((m, k)), np.empty((m, k)), np.zeros((m, m))
    graph, metric, dual = np.empty((n, m)), np.empty((d, d)), np.empty((n, d))
    for row in range(start, stop):
        project(patches, row, offsets, local)
        farthest = 0.0
        for j in range(k):
            emphasis[j] = 0.0
            for e in range(d):
                emphasis[j] += local[e, j] ** 2
            farthest = max(farthest, emphasis[j])
        for e in range(d):
            rescale(local[e], 1 / np.sqrt(farthest))
        for j in range(k):
            emphasis[j] = (1 - 0.9 * emphasis[j] / farthest) ** 2 * (j > 0 or itself)
        normal_equations(patches.monomials, local, emphasis, basis, weighted, normal)
        if (
            cholesky(normal) > 1e-5
            and fit_graph(normal, weighted, offsets, graph, metric, dual) < 1
        ):
            for a in range(n):
                shifts[row, a] = graph[a, 0]
