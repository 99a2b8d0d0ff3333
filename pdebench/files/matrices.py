"""Writing sparse matrices for MATLAB, for SciPy, and as Matrix Market files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from pdebench.files.writing import writing

MATRIX_FORMATS = (".mat", ".npz", ".mtx")


def write_matrices(
    path: Path, matrices: Mapping[str, Any], arrays: Mapping[str, np.ndarray], index: np.ndarray
) -> list[Path]:
    """Write named CSR matrices and arrays, and return the files. `index` counts from 0.

    A `.mat` holds them all, with `index` from 1. An `.npz` is the first matrix to SciPy's
    `load_npz`, and holds the others as NAME_data, NAME_indices and NAME_indptr. A `.mtx` holds one
    matrix, so the others, and any vector that is not zero, go beside it as STEM_NAME.mtx.
    """
    suffix, (first, *others) = path.suffix.lower(), matrices
    if suffix == ".mtx":
        vectors = {k: v[:, None] for k, v in arrays.items() if v.ndim == 1 and v.any()}
        files = {path: matrices[first]}
        for name, value in ({name: matrices[name] for name in others} | vectors).items():
            files[path.with_stem(f"{path.stem}_{name}")] = value
        for file, value in files.items():
            with writing(file) as scratch, scratch.open("wb") as stream:
                io.mmwrite(stream, value, precision=17, symmetry="general")
        return list(files)
    with writing(path) as scratch, scratch.open("wb") as stream:
        if suffix == ".mat":
            columns = {name: sparse.csc_matrix(matrix) for name, matrix in matrices.items()}
            io.savemat(stream, {**columns, **arrays, "index": index + 1.0}, oned_as="column")
        else:
            parts: dict[str, Any] = {"format": b"csr", "_is_array": True, "index": index, **arrays}
            for name, matrix in matrices.items():
                prefix = "" if name == first else f"{name}_"
                keys = ("data", "indices", "indptr", "shape")
                parts |= {prefix + key: getattr(matrix, key) for key in keys}
            np.savez_compressed(stream, **parts)
    return [path]
