"""The grid nodes about the manifold that cubic interpolation at their closest points uses."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from pdebench import Case, Unsupported
from pdebench_closest_point.projection import Feet, Projection

#: The automatic steps, in spacings of the nodes: each is tried if the last was beyond the reach.
STEPS = (1.5, 1.1, 0.8)
MOST_UNKNOWNS = 1_500_000


class Band:
    """Where a node lies past the boundary, its foot is that of its mirror image: see `rim`."""

    def __init__(self, case: Case, projection: Projection, step: float) -> None:
        self.projection, self.step, n = projection, step, case.points.shape[1]
        centered = case.points - case.points.mean(axis=0)
        self.axes = np.linalg.eigh(centered.T @ centered)[1]  # so the grid turns with the cloud
        extent = np.abs(centered @ self.axes).max(axis=0) + projection.radii.max()
        halves = np.ceil(extent / step).astype(int) + 4
        self._origin = case.points.mean(axis=0) - self.axes @ (halves - 0.5) * step
        self._shape = tuple(2 * halves)
        on_it = len(case) * (projection.spacing / step) ** case.dim
        if on_it * 5 ** (n - case.dim) > MOST_UNKNOWNS:
            raise Unsupported(f"a step of {step:.3g} needs over {MOST_UNKNOWNS:,} grid nodes")
        self._strides = np.cumprod([1, *self._shape[:0:-1]])[::-1]
        self._block = np.array(list(itertools.product(range(-1, 3), repeat=n))) @ self._strides
        keys, found, targets = np.zeros(0, dtype=int), [], case.points
        while len(
            fresh := np.setdiff1d(np.unique(self._cells(targets)[0])[:, None] + self._block, keys)
        ):
            keys, queries = np.r_[keys, fresh], self._places(fresh)
            if len(case.boundary):
                rim = projection.rim(queries)
                queries -= 2 * rim.beyond[:, None] * rim.conormals
            found.append(projection.feet(queries))
            targets = found[-1].points
        order = np.argsort(keys)
        self._keys, self.points = keys[order], self._places(keys[order])
        self.feet = Feet(*(np.concatenate(parts)[order] for parts in zip(*found, strict=True)))
        self.rim = projection.rim(self.points) if len(case.boundary) else None

    def _places(self, keys: np.ndarray) -> np.ndarray:
        return (
            self._origin
            + self.step * np.column_stack(np.unravel_index(keys, self._shape)) @ self.axes.T
        )

    def _cells(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cells, fractions = np.divmod((points - self._origin) @ self.axes / self.step, 1)
        return cells.astype(int) @ self._strides, fractions

    def fractions(self, points: np.ndarray) -> np.ndarray:
        """(R, n): where in its cell each point lies."""
        return self._cells(points)[1]

    def matrix(self, points: np.ndarray, weights: np.ndarray) -> Any:
        """(R, K), from `weights` (R, 4^n) on the block of nodes about each point."""
        cells, which = np.unique(self._cells(points)[0], return_inverse=True)
        columns = np.searchsorted(self._keys, cells[:, None] + self._block).astype(np.int32)[which]
        starts = np.arange(len(points) + 1) * len(self._block)
        return sparse.csr_array(
            (weights.ravel(), columns.ravel(), starts), (len(points), len(self._keys))
        )

    def torn(self) -> np.ndarray:
        """The feet of those near nodes whose next one has its foot on another sheet."""
        feet, h, places = self.feet, self.step, []
        close = np.linalg.norm(self.points - feet.points, axis=1) < 1.5 * h
        close &= self.rim.beyond == 0 if self.rim else True
        for stride in self._strides:
            after = np.searchsorted(self._keys, self._keys + stride).clip(max=len(close) - 1)
            rows = np.flatnonzero(close & close[after] & (self._keys[after] == self._keys + stride))
            jumps = feet.points[after[rows]] - feet.points[rows]
            lengths = np.linalg.norm(jumps, axis=1)
            across = np.linalg.norm(
                jumps - np.einsum("rab,rb->ra", feet.planes[rows], jumps), axis=1
            )
            places.append(feet.points[rows[across > np.maximum(0.6 * lengths, 0.3 * h)]])
        return np.concatenate(places)


def _slits(case: Case, step: float) -> np.ndarray:
    """The boundary's points that face another across less than the band."""
    edge = case.boundary
    i, j = cKDTree(edge.points).query_pairs(4 * step, output_type="ndarray").T
    ahead = ((edge.points[j] - edge.points[i]) * edge.conormals[i]).sum(axis=1) > 0
    return edge.points[i[ahead & ((edge.conormals[i] * edge.conormals[j]).sum(axis=1) < -0.7)]]


def fitting_band(case: Case, step: float | None) -> Band:
    """With this step, or the coarsest automatic one that keeps the band within the reach."""
    projection = Projection(case)
    for h in [step] if step else [factor * projection.spacing for factor in STEPS]:
        if not len(faults := _slits(case, h)):
            band = Band(case, projection, h)
            if not len(faults := band.torn()):
                return band
    place = ", ".join(f"{x:.4g}" for x in faults[0])
    raise Unsupported(
        f"its band is thicker than the shape's reach at a step of {h:.3g}, near ({place})"
    )
