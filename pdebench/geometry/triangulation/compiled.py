"""Compiling the triangulation's kernels, which call one another across files."""

from collections.abc import Callable
from typing import cast

import numpy as np

from pdebench.support.compiling import jit

#: Marks an integer constant as an ordinary integer. Numba would otherwise compile the function that
#: it is passed to once more, for that value.
variable = cast(Callable[[int], int], np.int64)

kernel = jit(across_files=True, error_model="numpy")
subroutine = jit(across_files=True, subroutine=True, error_model="numpy")
