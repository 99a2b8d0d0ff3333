"""scikit-fem bases on cells that lie in a space of higher dimension.

scikit-fem's own mappings are square, and would silently drop the further coordinates.
"""

from functools import reduce
from typing import Any

import numpy as np
import skfem
from skfem.assembly import Dofs
from skfem.mapping import Mapping

_ELEMENTS = {
    (1, 1): skfem.ElementLineP1,
    (1, 2): skfem.ElementLineP2,
    (2, 1): skfem.ElementTriP1,
    (2, 2): skfem.ElementTriP2,
}


class EmbeddedMapping(Mapping):
    """The isoparametric map from the reference cell into R^n, at one basis's quadrature points."""

    def __init__(self, points: np.ndarray, cells: np.ndarray, element: Any) -> None:
        self._nodes = np.ascontiguousarray(points.T)[:, cells.T]  # (n, nodes per cell, T)
        self._element = element
        self._cache: tuple[np.ndarray, np.ndarray] | None = None

    def _shapes(self, X: np.ndarray, part: int) -> np.ndarray:
        return np.array([self._element.lbasis(X, i)[part] for i in range(self._nodes.shape[1])])

    def F(self, X: np.ndarray, tind: Any = None) -> np.ndarray:
        return self._nodes.swapaxes(1, 2) @ self._shapes(X, 0)

    def _metric(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(J^T J)^-1 J^T and sqrt det J^T J; on straight cells, at one point for all."""
        if self._cache is None:
            slopes = self._shapes(X[:, :1] if self._element.maxdeg == 1 else X, 1)
            offsets = (self._nodes - self._nodes[:, :1]).swapaxes(1, 2)
            J = offsets @ slopes.swapaxes(0, 1)[:, None]  # (d, n, T, points)
            g = np.einsum("iatq,jatq->ijtq", J, J)
            if len(J) == 1:
                determinant, adjugate = g[0, 0], J
            else:
                determinant = g[0, 0] * g[1, 1] - g[0, 1] ** 2
                adjugate = np.array(
                    [g[1, 1] * J[0] - g[0, 1] * J[1], g[0, 0] * J[1] - g[0, 1] * J[0]]
                )
            self._cache = adjugate / determinant, np.sqrt(determinant)
        return self._cache

    def invDF(self, X: np.ndarray, tind: Any = None) -> np.ndarray:
        inverse = self._metric(X)[0]
        return np.broadcast_to(inverse, (*inverse.shape[:3], X.shape[1]))

    def detDF(self, X: np.ndarray, tind: Any = None) -> np.ndarray:
        measure = self._metric(X)[1]
        return np.broadcast_to(measure, (len(measure), X.shape[1]))


def embedded_basis(points: np.ndarray, cells: np.ndarray, dim: int, order: int) -> skfem.CellBasis:
    """A basis whose degrees of freedom are the rows of `points`."""
    element = _ELEMENTS[dim, order]()
    shape = skfem.MeshLine1 if dim == 1 else skfem.MeshTri1
    corners = np.ascontiguousarray(cells[:, : dim + 1].T)
    topology = shape(np.zeros((dim, len(points))), corners, sort_t=False, validate=False)
    dofs = Dofs(topology, _ELEMENTS[dim, 1]())
    dofs.element_dofs, dofs.N = np.ascontiguousarray(cells.T), len(points)
    mapping = EmbeddedMapping(points, cells, element)
    return skfem.CellBasis(
        topology, element, mapping, intorder=3 * order - 1, dofs=dofs, disable_doflocs=True
    )


def at_quadrature(basis: skfem.CellBasis, local: np.ndarray) -> np.ndarray:
    """(..., T, points) from values (T, nodes per cell, ...) at each cell's nodes."""
    shapes = np.array([basis.elem.lbasis(basis.X, i)[0] for i in range(basis.Nbfun)])
    return np.moveaxis(local, (0, 1), (-2, -1)) @ shapes


def divergence(basis: skfem.CellBasis, local: np.ndarray) -> np.ndarray:
    """(n, T, points): the divergence along the cells of a tensor (T, nodes per cell, n, n)."""
    gradients = (function.grad for (function,) in basis.basis)
    parts = (np.einsum("tab,atq->btq", local[:, i], slope) for i, slope in enumerate(gradients))
    return reduce(np.add, parts)
