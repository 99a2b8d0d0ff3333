"""A method's gradient as a linear map from its unknowns, which is made only if it is used."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class GradientMap:
    """Calling it makes the (N n, K) matrix G, and ``map @ c`` gives G c, often at far less cost."""

    make: Callable[[], csr_array]
    apply: Callable[[np.ndarray], np.ndarray]

    def __call__(self) -> csr_array:
        return self.make()

    def __matmul__(self, unknowns: np.ndarray) -> np.ndarray:
        return self.apply(unknowns)
