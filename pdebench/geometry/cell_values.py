"""Values that are constant on each cell of a mesh: their means at the points, and their jumps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdebench.geometry.meshes import cell_volumes, edges_of


@dataclass(frozen=True, eq=False)
class CellData:
    """The cell `fields` (T,) that jump somewhere, as seen from N nodes.

    Row i of `shares` (N, T) holds the weights, which sum to 1, of the cells that node i averages.
    """

    fields: Mapping[str, np.ndarray]
    shares: sparse.csr_array

    def __getitem__(self, rows: np.ndarray | slice) -> "CellData":
        return CellData(self.fields, self.shares[rows])


def cell_data(
    points: np.ndarray, cells: np.ndarray | None, fields: Mapping[str, np.ndarray]
) -> CellData | None:
    """Return the cell fields that jump, as seen from the mesh's points; None if none does."""
    if cells is None:
        return None
    jumping = {name: values for name, values in fields.items() if len(jump_points(cells, values))}
    if not jumping:
        return None
    entries = cells.ravel(), np.repeat(np.arange(len(cells)), cells.shape[1])
    return CellData(jumping, sparse.csr_array((corner_shares(points, cells).ravel(), entries)))


def corner_shares(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return (T, k): each cell's share of the volume of all the cells at each of its corners."""
    volumes = np.broadcast_to(cell_volumes(points, cells)[:, None], cells.shape)
    volumes = np.maximum(volumes, np.finfo(float).tiny)  # a thin cell's may round to 0
    return volumes / np.bincount(cells.ravel(), volumes.ravel())[cells]


def point_means(
    points: np.ndarray, cells: np.ndarray, fields: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Return each cell field's mean over the cells at each point, weighted by their size."""
    shares, means = corner_shares(points, cells), {}
    for name, values in fields.items():
        one = np.empty(len(points))  # subtracted, so that the mean of equal values is exact
        one[cells] = values[:, None]
        with np.errstate(invalid="ignore"):
            rest = shares * (values[:, None] - one[cells])
        means[name] = one + np.bincount(cells.ravel(), rest.ravel())
    return means


def jump_points(cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the points whose cells do not all have the same of the `values` (T,)."""
    one = np.empty(cells.max() + 1)
    one[cells] = values[:, None]
    return np.unique(cells[one[cells] != values[:, None]])


def boundary_cells(cells: np.ndarray) -> np.ndarray:
    """Return the cell (F,) of each facet, in the order of `boundary_facets`."""
    index = cells if cells.shape[1] == 2 else edges_of(cells)[1]
    return np.nonzero(np.bincount(index.ravel())[index] == 1)[0]
