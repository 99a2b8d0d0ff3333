"""VTK's marks on the cells and points that are stored, but are not part of the data set."""

import numpy as np

from pdebench.files.formats.meshes.cell_types import leave_out_cells
from pdebench.support.contents import FileContents, as_indices
from pdebench.support.errors import InputError
from pdebench.support.words import counted

# Bits of the array vtkGhostType, from vtkDataSetAttributes.h.
_DUPLICATE_CELL, _REFINED_CELL, _HIDDEN_CELL = 1, 8, 32
_HIDDEN_POINT = 2


def leave_out_ghosts(contents: FileContents) -> None:
    """Remove the ghost cells, the hidden cells and the cells at hidden points, with a note."""
    hidden = _marks(contents.fields, "vtkGhostType", len(contents.points)) & _HIDDEN_POINT > 0
    if not contents.has_cells:
        if hidden.any():
            kept = counted(int(hidden.sum()), "point")
            contents.doubts.append(f"vtkGhostType marks {kept} as hidden, but all points are used")
        return
    face_numbers, segment_numbers, count = contents.numbering()
    bits = _DUPLICATE_CELL | _REFINED_CELL | _HIDDEN_CELL
    unwanted = _marks(contents.cell_fields, "vtkGhostType", count) & bits > 0
    unwanted |= _marks(contents.cell_fields, "vtkGhostLevels", count) > 0
    if hidden.any():
        blocks = zip(
            contents.faces + contents.segments, face_numbers + segment_numbers, strict=True
        )
        for cells, numbers in blocks:
            unwanted[numbers[np.isin(cells, np.flatnonzero(hidden)).any(axis=1)]] = True
    if unwanted.any():
        leave_out_cells(contents, unwanted)
        cells_left_out = counted(int(unwanted.sum()), "cell")
        contents.notes.append(f"Left out {cells_left_out} marked as ghosts or as hidden.")


def _marks(fields: dict[str, np.ndarray], name: str, count: int) -> np.ndarray:
    """Return the field (count,) of that name, or zeros. A point field may have taken the name."""
    values = fields.get(name, fields.get(f"{name}_"))
    if values is None:
        return np.zeros(count, dtype=np.int64)
    if values.size != count:
        raise InputError(f"the array {name} has {values.size} values, and not {count}")
    return as_indices(np.nan_to_num(values.ravel()))
