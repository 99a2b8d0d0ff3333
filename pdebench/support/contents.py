"""The raw content of a geometry file, as the readers pass it to the repair step."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np
from numpy.typing import ArrayLike

from pdebench.support.errors import InputError


@dataclass
class FileContents:
    """Points (M, n) in their stored type, and blocks of zero-based indices into them.

    Each block of `faces` has shape (F, k) with k >= 3, and each block of `segments` (E, 2).
    A field is (M,) or (M, components), and a cell field has a row for each of the file's cells.

    A reader that regroups the file's cells, or skips some, sets `cell_count` and adds every block
    with the cells' numbers in the file. Otherwise the faces are counted first, then the segments.
    `textured` says that the file has texture coordinates, along whose seams vertices are repeated.
    `doubts` holds a warning for each feature of the file that is not applied, although the answer
    may depend on it. `is_lonlat` says that the points were stored as longitude and latitude.
    """

    points: np.ndarray
    faces: list[np.ndarray] = field(default_factory=list)
    segments: list[np.ndarray] = field(default_factory=list)
    fields: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cell_fields: dict[str, np.ndarray] = field(default_factory=dict)
    cell_count: int | None = None
    face_numbers: list[np.ndarray] = field(default_factory=list)
    segment_numbers: list[np.ndarray] = field(default_factory=list)
    textured: bool = False
    doubts: list[str] = field(default_factory=list)
    is_lonlat: bool = False

    @property
    def has_cells(self) -> bool:
        """Whether there is a face or a segment."""
        return any(map(len, self.faces + self.segments))

    def numbering(self) -> tuple[list[np.ndarray], list[np.ndarray], int]:
        """Return the cells' numbers for each block of faces and of segments, and their count."""
        if self.cell_count is not None:
            return self.face_numbers, self.segment_numbers, self.cell_count
        ends = np.cumsum([0, *map(len, self.faces + self.segments)])
        numbers = [np.arange(start, end) for start, end in pairwise(ends)]
        return numbers[: len(self.faces)], numbers[len(self.faces) :], int(ends[-1])

    def add_field(self, name: str, values: np.ndarray) -> None:
        """Keep a field under its name, with a trailing underscore if that is taken."""
        self.fields[self._free_name(name)] = values

    def add_cell_values(self, name: str, values: np.ndarray) -> None:
        """Keep a field with a row for each of the file's cells, under a name that is free."""
        self.cell_fields[self._free_name(name)] = values

    def add_cell_field(self, name: str, blocks: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
        """Add a field on the cells that have been added, as blocks in the order of their numbers.

        Each block is a pair of corners (C, k) and values (C, ...).
        """
        blocks = [(cells, values) for cells, values in blocks if len(cells)]
        if any(len(cells) != len(values) for cells, values in blocks):
            raise _mismatch(name)
        if not self.has_cells:
            self.add_point_means(name, blocks)
        elif blocks:
            rows = [np.reshape(values, (len(values), -1)) for _, values in blocks]
            self.add_cell_values(name, np.concatenate(rows))

    def add_point_means(self, name: str, blocks: Sequence[tuple[np.ndarray, np.ndarray]]) -> None:
        """Add a field on cells that are not solved on, such as boundary lines, at their points.

        The blocks are as in `add_cell_field`. A point gets the mean of its cells, or NaN.
        """
        blocks = [(as_indices(cells), values) for cells, values in blocks if len(cells)]
        if not blocks:
            return
        totals = np.zeros((len(self.points), blocks[0][1][0].size))
        counts = np.zeros(len(self.points))
        for cells, values in blocks:
            if len(values) != len(cells) or cells.min() < 0 or cells.max() >= len(counts):
                raise _mismatch(name)
            np.add.at(totals, cells, values.reshape(len(cells), 1, -1))
            np.add.at(counts, cells, 1)
        self.add_field(name, totals / np.where(counts, counts, np.nan)[:, None])
        self.notes.append(
            f"Took the cell field {name!r} to the points, as the mean of their cells."
        )

    def _free_name(self, name: str) -> str:
        free = name
        while free in self.fields or free in self.cell_fields:
            free += "_"
        if free != name:
            self.notes.append(f"Several fields are named {name!r}; a later one is {free!r}.")
        return free

    def add_faces(self, faces: np.ndarray, numbers: np.ndarray | None = None) -> None:
        """Add faces (F, k), with their `numbers` (F,) in the file if `cell_count` is set."""
        self.faces.append(faces)
        if numbers is not None:
            self.face_numbers.append(numbers)

    def add_polylines(self, lines: np.ndarray, numbers: np.ndarray | None = None) -> None:
        """Add the segments of polylines (L, k). Each segment gets the number of its line."""
        self.segments.append(np.stack([lines[:, :-1], lines[:, 1:]], axis=-1).reshape(-1, 2))
        if numbers is not None:
            self.segment_numbers.append(np.repeat(numbers, max(lines.shape[1] - 1, 0)))

    def add_strips(self, strips: np.ndarray, numbers: np.ndarray | None = None) -> None:
        """Add the triangles of strips (S, k). Each triangle gets the number of its strip."""
        triangles = strip_triangles(strips)
        repeated = None if numbers is None else np.repeat(numbers, triangles.shape[1])
        self.add_faces(triangles.reshape(-1, 3), repeated)


def strip_triangles(strips: np.ndarray) -> np.ndarray:
    """Return the triangles (S, k - 2, 3) of strips (S, k), each oriented as its strip's first."""
    triangles = np.stack([strips[:, :-2], strips[:, 1:-1], strips[:, 2:]], axis=-1)
    triangles[:, 1::2] = triangles[:, 1::2, [1, 0, 2]]
    return triangles


def _mismatch(name: str) -> InputError:
    return InputError(f"the cell field {name!r} does not match the cells")


def as_indices(values: np.ndarray) -> np.ndarray:
    """Convert to int64, raising `InputError` unless all values are whole numbers."""
    if values.dtype.kind not in "iuf":
        raise InputError("vertex indices must be whole numbers")
    if values.dtype.kind == "f":
        wrong = ~(np.abs(values) < np.float64(2**53)) | (values != np.round(values))
        if wrong.any():
            raise InputError(f"{values[wrong][0]:g} is not a valid index or count")
    return values.astype(np.int64)


def blocks_by_size(flat: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> Iterator[np.ndarray]:
    """The rows `flat[start : start + size]`, as one rectangular block for each size."""
    for size in np.unique(sizes):
        yield flat[starts[sizes == size, None] + np.arange(size)]


def numbers_by_size(sizes: ArrayLike) -> list[np.ndarray]:
    """The original position of each row in the blocks of `blocks_by_size`."""
    return [np.flatnonzero(np.equal(sizes, size)) for size in np.unique(sizes)]


def blocks_from_rows(rows: Iterable[Sequence[int]]) -> list[np.ndarray]:
    """Rows of any lengths, as one rectangular block for each length."""
    rows = list(rows)
    sizes = np.array([len(row) for row in rows], dtype=np.int64)
    flat = as_indices(np.array(list(chain.from_iterable(rows))))
    return list(blocks_by_size(flat, np.cumsum(sizes) - sizes, sizes))
