"""Linear elements on the triangles that each point finds about itself."""

from __future__ import annotations

from dataclasses import dataclass

from pdebench import Case, Method, Operator, Solution, Unsupported, hookimpl

__all__ = ["LocalMesh"]


@dataclass(frozen=True)
class LocalMesh(Method):
    """Linear elements on local Delaunay triangles: symmetric, with a lumped mass."""

    name = "local-mesh"
    needs = ("boundary-nodes",)
    spatial_order = True

    neighbors: int = 20

    def __post_init__(self) -> None:
        if self.neighbors < 6:
            raise ValueError(f"neighbors must be at least 6, not {self.neighbors}")

    def suitability(self, has_mesh: bool) -> float:
        return 0.8

    def discretize(self, case: Case) -> Operator:
        from pdebench_local_mesh.assembly import assemble

        if case.dim > 2 or case.advection is None or case.advection.any():
            raise Unsupported("it is for div(kappa grad u) on curves and surfaces")
        return assemble(case, self.neighbors)

    def solve(self, case: Case) -> Solution:
        return self.discretize(case).solve(case, tolerance=1e-8)


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [LocalMesh]
