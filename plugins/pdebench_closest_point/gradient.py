"""The gradient of the cubic interpolant that gives the values at the nodes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

#: Column j has the coefficients of the cubic that is 1 at the j-th of -1, 0, 1 and 2, and else 0.
_CUBICS = np.linalg.inv(np.vander(np.arange(-1.0, 3), increasing=True))


@dataclass(frozen=True, eq=False)
class InterpolantGradient:
    """The map from the band's values to the ambient gradient of their interpolant at the nodes.

    The band's values are constant along the normals, so this is the surface gradient. Calling it
    makes the (N n, K) matrix, and ``gradient @ c`` applies it without that.

    Attributes
    ----------
    to_nodes : (N, K) the interpolation, whose rows list their 4^n grid nodes in ascending order.
    fractions : (N, n) the nodes' places in their grid cells.
    axes : (n, n) the gradients of the grid's coordinates, as columns.
    """

    to_nodes: sparse.csr_array
    fractions: np.ndarray
    axes: np.ndarray

    def __call__(self) -> sparse.csr_array:
        count, n = self.fractions.shape
        weights = np.ones((count, n, 1))
        for factors in self._factors():
            weights = (weights[:, :, :, None] * factors[:, :, None]).reshape(count, n, -1)
        columns = np.repeat(self.to_nodes.indices.reshape(count, -1), n, axis=0)
        arrays = (self.axes @ weights).ravel(), columns.ravel(), 4**n * np.arange(count * n + 1)
        return sparse.csr_array(arrays, (count * n, self.to_nodes.shape[1]))

    def __matmul__(self, unknowns: np.ndarray) -> np.ndarray:
        if unknowns.ndim > 1:
            return np.column_stack([self @ column for column in unknowns.T])
        count, n = self.fractions.shape
        first, *others = self._factors()
        reduced = first @ unknowns.take(self.to_nodes.indices).reshape(count, 4, -1)
        for factors in others:
            reduced = np.einsum("rej,rejk->rek", factors, reduced.reshape(count, n, 4, -1))
        return (reduced[:, :, 0] @ self.axes.T).ravel()

    def _factors(self) -> list[np.ndarray]:
        """Return each axis's (N, n, 4) factor in the weights of the n partial derivatives."""
        n, result = self.fractions.shape[1], []
        for axis, t in enumerate(self.fractions.T):
            powers = np.vander(t, 4, increasing=True)
            factors = np.repeat((powers @ _CUBICS)[:, None], n, axis=1)
            factors[:, axis] = (powers[:, :3] * [1, 2, 3]) @ _CUBICS[1:]
            result.append(factors)
        return result
