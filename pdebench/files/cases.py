"""Writing a case's variables for a program in another language."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pdebench.files.mesh_writers import write_npz
from pdebench.files.writing import output_file
from pdebench.method.variables import INDICES


def write_case(folder: Path, variables: Mapping[str, ArrayLike], format: str) -> None:
    """Write `case.mat`, `case.npz`, or a NAME.csv for each variable, according to `format`.

    No file is replaced until all are complete.
    """
    if format == "csv":
        with ExitStack() as replacements:
            for name, value in variables.items():
                _write_csv(replacements.enter_context(output_file(folder / f"{name}.csv")), value)
        return
    with output_file(folder / f"case.{format}") as scratch:
        (_write_mat if format == "mat" else write_npz)(scratch, variables)


def _write_mat(path: Path, variables: Mapping[str, ArrayLike]) -> None:
    """Write indices from 1, and all numbers as doubles: MATLAB's integers round what they meet."""
    from scipy.io import savemat

    def converted(name: str, value: ArrayLike) -> np.ndarray | str:
        if isinstance(value, str):
            return value
        array = np.asarray(value, dtype=float) + (name in INDICES)
        return array[:, None] if array.ndim == 1 else array

    with path.open("wb") as stream:
        savemat(stream, {name: converted(name, value) for name, value in variables.items()})


def _write_csv(path: Path, value: ArrayLike) -> None:
    """Write one line for each node, in which the array's last index runs fastest."""
    if isinstance(value, str):
        path.write_text(f"{value}\n", "utf-8")
        return
    array = np.atleast_1d(value)
    rows = array.reshape(len(array), -1) if array.size else np.empty((0, 1))
    np.savetxt(path, rows, "%.17g", ",")
