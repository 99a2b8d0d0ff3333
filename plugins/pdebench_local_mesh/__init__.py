"""Linear elements on the triangles that each point finds about itself."""

from dataclasses import dataclass

from pdebench import Case, Method, Operator, Unsupported, hookimpl

__all__ = ["LocalMesh"]


@dataclass(frozen=True)
class LocalMesh(Method):
    """Linear elements on local Delaunay triangles: symmetric, with a lumped mass.

    Each point finds the Delaunay triangles around itself in its principal plane. It contributes the
    share theta / pi of each triangle's stiffness and area, where theta is its own angle. Where all
    corners agree on the triangles, this is the cotangent Laplacian::

        M_i (L u)_i = sum_j kappa_ij (cot alpha_ij + cot beta_ij) (u_j - u_i) / 2

    It takes div(kappa grad u) on curves and surfaces, where kappa may be a tensor.

    Parameters
    ----------
    neighbors : int, default 20
        The number of points among which triangles are sought. It is tripled, up to twice, for a
        point that finds none.

    References
    ----------
    The method is pdebench's own. It is related to these:

    Lai, Liang and Zhao, "A local mesh method for solving PDEs on point clouds", Inverse Probl.
    Imaging 7 (2013).

    Sharp and Crane, "A Laplacian for nonmanifold triangle meshes", Comput. Graph. Forum 39 (2020).
    """

    name = "local-mesh"
    needs = ("boundary-nodes",)
    spatial_order = True
    is_cross_check = True
    takes_divergence_form = True
    solver_tolerance = 1e-8

    neighbors: int = 20

    def __post_init__(self) -> None:
        if self.neighbors < 6:
            raise ValueError(f"neighbors must be at least 6, not {self.neighbors}")

    def suitability(self, has_mesh: bool) -> float:
        """Return 0.8: the last choice of `pdebench.solve` on a cloud."""
        return 0.8

    def discretize(self, case: Case) -> Operator:
        """Return the symmetric sparse matrix of a + L, and its diagonal mass."""
        from pdebench_local_mesh.assembly import assemble

        velocity = case.tensor_advection if case.kappa is None else case.advection
        if case.dim > 2 or velocity is None or velocity.any():
            raise Unsupported("it is for div(kappa grad u) on curves and surfaces")
        return assemble(case, self.neighbors)


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [LocalMesh]
