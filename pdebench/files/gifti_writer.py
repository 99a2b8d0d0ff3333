"""Writing GIFTI: an overlay of values alone, or a surface with its values."""

import warnings
from pathlib import Path

import numpy as np

from pdebench.files.formats.meshes.cortical import STRUCTURE_KEY
from pdebench.files.mesh_writers import Values, padded_to_3d

#: Viewers tell an overlay by the extension before ``.gii``, which sets the intent of its arrays.
_OVERLAY_INTENTS = {".func": "none", ".shape": "shape", ".time": "time series"}


def gifti_kind(path: Path) -> str:
    """Return the extension before ``.gii`` in lower case, such as ``.func``, or ''."""
    return Path(path.stem).suffix.lower()


def gifti_bytes(
    kind: str,
    points: np.ndarray,
    cells: np.ndarray | None,
    values: Values,
    structure: str | None = None,
) -> bytes:
    """Return a GIFTI file with an array of single precision for each of the values.

    Parameters
    ----------
    kind : str
        As from `gifti_kind`. Unless it is that of an overlay, the surface comes before the values.
    points : (N, n) ndarray
    cells : (T, 3) ndarray of int, or None
    values : dict of str to (N,) ndarray
    structure : str, optional
        The anatomical structure, such as ``CortexLeft``, by which a viewer finds the surface.
    """
    from nibabel.gifti import GiftiDataArray, GiftiImage, GiftiMetaData

    if kind == ".surf" and values:
        warnings.warn(
            "Connectome Workbench refuses a .surf.gii that holds values; write them to a .func.gii",
            stacklevel=2,
        )
    meta, arrays = {STRUCTURE_KEY: structure} if structure else {}, []
    if kind not in _OVERLAY_INTENTS:
        vertices = padded_to_3d(points).astype(np.float32)
        arrays.append(GiftiDataArray(vertices, "pointset", meta=meta))
        if cells is not None:
            arrays.append(GiftiDataArray(cells.astype(np.int32), "triangle"))
    intent = _OVERLAY_INTENTS.get(kind, "none")
    for name, column in values.items():
        arrays.append(GiftiDataArray(column.astype(np.float32), intent, meta={"Name": name}))
    return GiftiImage(meta=GiftiMetaData(meta), darrays=arrays).to_bytes()
