"""What a file holds, as a reader found it: the handover from reading to repair."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from pdebench.support.errors import InputError


@dataclass
class Contents:
    """Points (M, n) in their stored type, and blocks of zero-based indices into them.

    Each block of `faces` has shape (F, k) with k >= 3, and each block of `segments` (E, 2).
    A field is (M,) or (M, components).
    """

    points: np.ndarray
    faces: list[np.ndarray] = field(default_factory=list)
    segments: list[np.ndarray] = field(default_factory=list)
    fields: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add_field(self, name: str, values: np.ndarray) -> None:
        """Keep a field under its name, with a trailing underscore if that is taken."""
        while name in self.fields:
            name += "_"
        self.fields[name] = values

    def add_polylines(self, lines: np.ndarray) -> None:
        """Add the segments of polylines (L, k)."""
        self.segments.append(np.stack([lines[:, :-1], lines[:, 1:]], axis=-1).reshape(-1, 2))

    def add_strips(self, strips: np.ndarray) -> None:
        """Add the triangles of strips (S, k)."""
        corners = [strips[:, :-2], strips[:, 1:-1], strips[:, 2:]]
        self.faces.append(np.stack(corners, axis=-1).reshape(-1, 3))


def as_indices(values: np.ndarray) -> np.ndarray:
    """`values` as int64, provided that they are whole numbers."""
    if values.dtype.kind not in "iuf":
        raise InputError("vertex indices must be whole numbers")
    if values.dtype.kind == "f":
        wrong = ~(np.abs(values) < 2.0**53) | (values != np.round(values))
        if wrong.any():
            raise InputError(f"{values[wrong][0]:g} is not a valid index or count")
    return values.astype(np.int64)


def blocks_by_size(flat: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> Iterator[np.ndarray]:
    """The rows `flat[start : start + size]`, as one rectangular block for each size."""
    for size in np.unique(sizes):
        yield flat[starts[sizes == size, None] + np.arange(size)]


def blocks_from_rows(rows: Iterable[Sequence[int]]) -> list[np.ndarray]:
    """Rows of any lengths, as one rectangular block for each length."""
    rows = list(rows)
    sizes = np.array([len(row) for row in rows], dtype=np.int64)
    flat = as_indices(np.array(list(chain.from_iterable(rows))))
    return list(blocks_by_size(flat, np.cumsum(sizes) - sizes, sizes))
