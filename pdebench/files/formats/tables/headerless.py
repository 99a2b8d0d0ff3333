"""Telling coordinates from normals, colors, ids and flags when the columns have no names."""

import numpy as np
from scipy.spatial import KDTree

from pdebench.support.errors import InputError

_UNIT_TOLERANCE = 0.02  # accepts normals stored with two digits; higher also accepts coordinates
_NORMAL_COSINE, _NORMAL_SHARE = 0.3, 0.8  # looser accepts noisier normals, and unrelated vectors


def ambiguous(reason: str) -> InputError:
    """The error for a table that can be read in several ways."""
    return InputError(f"{reason}; choose the coordinate columns, as in --coordinates 1,2,3")


def looks_like_label(column: np.ndarray) -> bool:
    """Whether a column counts the rows or is a flag."""
    return _is_counter(column) or _is_flag(column)


def guess_coordinates(
    columns: dict[int, np.ndarray], xyz_first: bool, notes: list[str]
) -> list[int]:
    """Return which `columns`, keyed by position, are coordinates, or raise if that is ambiguous.

    `xyz_first` says that the format puts x, y and z first. What is assumed is appended to `notes`.
    """
    positions, values = list(columns), list(columns.values())
    count = len(positions)
    if count > 1 and _is_counter(values[0]) and not (xyz_first and count == 3):
        raise InputError(
            f"column {positions[0] + 1} looks like a row number; choose the coordinate columns, "
            f"as in --coordinates {','.join(str(i + 1) for i in positions[1:4])}"
        )
    last_is_label = looks_like_label(values[-1]) and not all(map(_is_whole, values[:-1]))
    if count <= 3:
        if last_is_label and not xyz_first:
            raise ambiguous(f"column {positions[-1] + 1} may be a coordinate, a flag or an id")
        if count < 3:
            notes.append(f"Found numbers for a cloud in R^{count} only.")
        return positions
    if xyz_first or _only_attributes_follow(np.column_stack(values)):
        first, last = (f"c{positions[i] + 1}" for i in (3, -1))
        others = f"the field {first}" if count == 4 else f"the fields {first} to {last}"
        notes.append(
            f"Took the first 3 columns of numbers as x, y, z and the rest as {others}; "
            "--coordinates chooses otherwise."
        )
        return positions[:3]
    notes.append(
        f"Took all {count} unnamed columns as coordinates, of a cloud in R^{count}; "
        "if some are data, use --coordinates."
    )
    return positions


def _only_attributes_follow(table: np.ndarray) -> bool:
    """Return True if the columns after the third are attributes, False if they are coordinates.

    Attributes are unit normals of the first three columns, or whole numbers such as colors and ids.
    A mixture of attributes and other columns is ambiguous, and raises an `InputError`.
    """
    table, width = table[~np.isnan(table[:, :3]).any(axis=1)], table.shape[1]
    if not len(table):
        return True
    varying = {i for i in range(width) if (table[:, i] != table[0, i]).any()}
    whole = {i for i in varying if _is_whole(table[:, i])}
    extras = varying - {0, 1, 2}
    if not extras:  # Constant columns change no distance, so either reading gives one answer.
        return bool(table[0, 3:].any())
    if np.isnan(table[:, 3:]).any():
        raise ambiguous(f"some of the {width} unnamed columns have missing or NaN values")
    if _is_unit(table[:, 2:4]) and _is_normal_to(table[:, :2], table[:, 2:4]):
        raise ambiguous("columns 3 and 4 look like the normals of a plane curve")

    normals: set[int] = set()
    uncertain = False
    for start in range(3, width - 2):
        triple, members = table[:, start : start + 3], {start, start + 1, start + 2}
        if _is_unit(triple) and _is_normal_to(table[:, :3], triple):
            normals |= members
        elif (
            (width <= 10 or start == 3)
            and members & varying
            and (_is_unit(triple) or _is_fraction(triple))
        ):
            uncertain = True
    if extras <= normals | whole and (normals or not whole & {0, 1, 2}):
        return True
    if normals or uncertain or whole:
        raise ambiguous(f"some of the {width} unnamed columns look like normals, colors or ids")
    return False


def has_normals(table: np.ndarray) -> bool:
    """Whether three columns after the first three are the unit normals of those."""
    table = table[np.isfinite(table[:, :3]).all(axis=1)]
    triples = (table[:, start : start + 3] for start in range(3, min(table.shape[1], 10) - 2))
    return len(table) > 0 and any(_is_unit(t) and _is_normal_to(table[:, :3], t) for t in triples)


def _is_whole(column: np.ndarray) -> bool:
    known = column[np.isfinite(column)]
    return bool((known == np.round(known)).all())


def _is_counter(column: np.ndarray) -> bool:
    """Whole numbers that only rise, or that are the row numbers in any order."""
    if len(column) < 4 or not np.isfinite(column).all() or not _is_whole(column):
        return False
    return bool((np.diff(column) > 0).all() or (np.diff(np.sort(column)) == 1).all())


def _is_flag(column: np.ndarray) -> bool:
    return bool(((column == 0) | (column == 1)).all() and 0 < column.sum() < len(column))


def _is_unit(vectors: np.ndarray) -> bool:
    """Whether the vectors have unit length, apart from zeros that stand for missing normals."""
    lengths = np.linalg.norm(vectors.clip(-2, 2), axis=1)
    unit = np.abs(lengths - 1) < _UNIT_TOLERANCE
    return bool(unit.mean() > 0.5 and (unit | (lengths == 0)).mean() > 0.98)


def _is_fraction(values: np.ndarray) -> bool:
    return bool(((values >= 0) & (values <= 1)).all())


def _is_normal_to(points: np.ndarray, vectors: np.ndarray) -> bool:
    """Whether most vectors are nearly perpendicular to the offset to the nearest other point."""
    step = len(points) // 20_000 + 1
    points, first = np.unique(points[::step].astype(float), axis=0, return_index=True)
    if len(points) < 2 or not (np.abs(points) < 1e100).all():
        return False
    distance, nearest = KDTree(points).query(points, k=[2])
    along = ((points[nearest[:, 0]] - points) * vectors[::step][first]).sum(axis=1)
    return bool(np.mean(np.abs(along) < _NORMAL_COSINE * distance[:, 0]) > _NORMAL_SHARE)
