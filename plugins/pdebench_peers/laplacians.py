"""The peers that return a Laplacian in one call."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pdebench import Case, Operator
from pdebench_peers.base import MatrixPeer
from pdebench_peers.citations import LIBIGL, PYDIFFMAP, SHARP_CRANE

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True)
class DiffusionMap(MatrixPeer):
    """pydiffmap's diffusion-map generator, with alpha = 1 and its own bandwidth rule.

    With K_ij = exp(-|x_i - x_j|^2 / (4 eps)) and q its row sums, P is K_ij / (q_i q_j) with its
    rows normalised, and::

        L = (P - I) / eps

    Parameters
    ----------
    solver : {"superlu", "shared"}, default "superlu"
        SciPy's sparse LU, or the solver of the built-in methods.
    neighbors : int, default 64
        The number of neighbours in the kernel.
    epsilon : float, optional
        The bandwidth eps. By default the library's rule "bgh" chooses it.

    References
    ----------
    Coifman and Lafon, "Diffusion maps", Appl. Comput. Harmon. Anal. 21 (2006).

    pyDiffMap, github.com/DiffusionMapsAcademics/pyDiffMap.
    """

    name = "peer-pydiffmap"
    citation = PYDIFFMAP
    module = "pydiffmap"

    neighbors: int = 64
    epsilon: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_positive("neighbors", "epsilon")

    def discretize(self, case: Case) -> Operator:
        """Return the library's sparse matrix of a + L."""
        from pydiffmap.diffusion_map import DiffusionMap

        self.require_laplacian(case, surface=False)
        search = {"n_jobs": -1, "algorithm": "kd_tree"}
        k = min(self.neighbors, len(case) - 1)
        generator = DiffusionMap.from_sklearn(
            alpha=1.0, k=k, epsilon=self.epsilon or "bgh", neighbor_params=search
        )
        generator.construct_Lmat(np.array(case.points))
        return self.operator(generator.L, None, case, epsilon=generator.epsilon_fitted)


@dataclass(frozen=True)
class RobustLaplacian(MatrixPeer):
    """robust-laplacian's point-cloud Laplacian and mass matrix.

    The points' local Delaunay triangles are joined, and edges are flipped on their tufted cover.
    With S the cotangent stiffness of the result and M its lumped mass::

        L = -M^-1 S

    Parameters
    ----------
    solver : {"superlu", "shared"}, default "superlu"
        SciPy's sparse LU, or the solver of the built-in methods.
    neighbors : int, default 30
        The number of points in each local triangulation.

    References
    ----------
    Sharp and Crane, "A Laplacian for nonmanifold triangle meshes", Comput. Graph. Forum 39 (2020).
    """

    name = "peer-robust-laplacian"
    citation = SHARP_CRANE
    module = "robust_laplacian"

    neighbors: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_positive("neighbors")

    def discretize(self, case: Case) -> Operator:
        """Return the library's sparse matrix of a + L."""
        from robust_laplacian import point_cloud_laplacian

        self.require_laplacian(case)
        k = min(self.neighbors, len(case) - 1)
        positive, mass = point_cloud_laplacian(np.array(case.points), n_neighbors=k)
        return self.operator(-positive, mass.diagonal(), case)


@dataclass(frozen=True)
class LibIGL(MatrixPeer):
    """libigl's cotangent Laplacian and Voronoi mass matrix, given the mesh.

    With alpha and beta the angles opposite an edge, and M the mixed Voronoi areas::

        M_i (L u)_i = sum_j (cot alpha_ij + cot beta_ij) (u_j - u_i) / 2

    Parameters
    ----------
    solver : {"superlu", "shared"}, default "superlu"
        SciPy's sparse LU, or the solver of the built-in methods.

    References
    ----------
    libigl, libigl.github.io.
    """

    name = "peer-libigl"
    citation = LIBIGL
    module = "igl"
    needs = ("mesh",)

    def discretize(self, case: Case) -> Operator:
        """Return the library's sparse matrix of a + L."""
        import igl

        self.require_laplacian(case)
        assert case.mesh is not None
        vertices, faces = np.array(case.points), case.mesh.cells.astype(np.int64)
        mass = igl.massmatrix(vertices, faces, igl.MASSMATRIX_TYPE_VORONOI)
        operator = self.operator(igl.cotmatrix(vertices, faces), mass.diagonal(), case)
        return replace(operator, gradient=partial(_vertex_gradient, case.points, case.mesh.cells))


def _vertex_gradient(points: np.ndarray, cells: np.ndarray) -> sparse.csr_array:
    """Return the (3 N, N) means of libigl's gradients on the faces at each vertex, by area."""
    import igl
    from scipy import sparse

    vertices, faces, count = np.array(points), cells.astype(np.int64), len(points)
    areas = np.repeat(igl.doublearea(vertices, faces), 3).reshape(-1, 3)
    shares = areas / np.bincount(faces.ravel(), areas.ravel())[faces]
    rows = 3 * faces + np.arange(3)[:, None, None]  # libigl lists the faces component by component
    arrays = np.tile(shares.ravel(), 3), rows.ravel(), np.arange(0, rows.size + 1, 3)
    mean = sparse.csc_array(arrays, (3 * count, faces.size))
    return sparse.csr_array(mean @ igl.grad(vertices, faces))
