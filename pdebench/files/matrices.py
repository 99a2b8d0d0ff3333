"""Writing sparse matrices for MATLAB, for SciPy, and as Matrix Market files."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scipy import io, sparse

from pdebench.files.mesh_writers import Values
from pdebench.files.writing import output_file

MATRIX_FORMATS = (".mat", ".npz", ".mtx")


def write_matrices(
    path: Path, matrices: Mapping[str, sparse.sparray], arrays: Values, index: np.ndarray
) -> list[Path]:
    """Write named CSR matrices and arrays, and return the files written. `index` counts from 0.

    A `.mat` file holds them all, with `index` counted from 1. In an `.npz` file, SciPy's `load_npz`
    finds the first matrix, and the others are NAME_data, NAME_indices, NAME_indptr and NAME_shape.
    A `.mtx` file holds one matrix, so each other matrix and nonzero vector gets a file
    STEM_NAME.mtx. So does `index`, counted from 1, unless the rows are the input's points. A file
    that exists is replaced in any case, as it would belong to another matrix. No file is replaced
    until all are complete.
    """
    suffix, (first, *others) = path.suffix.lower(), matrices
    if suffix == ".mtx":
        vectors = {name: (v, v.any()) for name, v in arrays.items() if v.ndim == 1}
        vectors["index"] = index + 1, (index != np.arange(len(index))).any()
        files = {path: matrices[first]} | {_beside(path, name): matrices[name] for name in others}
        for name, (vector, is_needed) in vectors.items():
            if is_needed or _beside(path, name).exists():
                files[_beside(path, name)] = vector[:, None]
        with ExitStack() as replacements:
            for file, value in files.items():
                with replacements.enter_context(output_file(file)).open("wb") as stream:
                    io.mmwrite(stream, value, precision=17, symmetry="general")
        return list(files)
    with output_file(path) as scratch, scratch.open("wb") as stream:
        if suffix == ".mat":
            columns = {name: sparse.csc_matrix(matrix) for name, matrix in matrices.items()}
            io.savemat(stream, {**columns, **arrays, "index": index + 1.0}, oned_as="column")
        else:
            parts: dict = {"format": b"csr", "_is_array": True, "index": index, **arrays}
            for name, matrix in matrices.items():
                prefix = "" if name == first else f"{name}_"
                keys = ("data", "indices", "indptr", "shape")
                parts |= {prefix + key: getattr(matrix, key) for key in keys}
            np.savez_compressed(stream, **parts)
    return [path]


def _beside(path: Path, name: str) -> Path:
    return path.with_stem(f"{path.stem}_{name}")
