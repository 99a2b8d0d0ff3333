"""Compiling the triangulation's kernels, which call one another across files."""

from collections.abc import Callable
from typing import cast

import numpy as np

from pdebench.support.compiling import jit

#: Marks an integer constant as an ordinary integer. Numba would otherwise compile the function that
#: it is passed to once more, for that value.
variable = cast(Callable[[int], int], np.int64)

kernel = jit(across_files=True, error_model="numpy")
#: A subroutine can neither allocate nor return an array. Without Numba's runtime it counts no
#: references to the arrays of its named tuples, which would take much of the front's time.
subroutine = jit(across_files=True, subroutine=True, error_model="numpy", _nrt=False)
