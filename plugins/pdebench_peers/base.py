"""What the peers have in common."""

from __future__ import annotations

from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from pdebench import Case, Method, Operator, Solution, SolverError, Unsupported

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True)
class Peer(Method):
    """A library that discretises the Laplace-Beltrami operator."""

    module: ClassVar[str]
    extra: ClassVar[str] = "peers"

    @classmethod
    def unavailable(cls) -> str | None:
        """Return the install command if the library is missing, and otherwise None."""
        if find_spec(cls.module) is None:
            return f"not installed: pip install 'pdebench-manifolds[{cls.extra}]'"
        return None

    def require_laplacian(self, case: Case, surface: bool = True, closed: bool = False) -> None:
        """Raise `Unsupported` unless L is Laplace-Beltrami, with at most du/dnu = 0.

        Parameters
        ----------
        case : Case
            The problem that the library is asked to take.
        surface, closed : bool
            Also require a surface in R^3, and that it has no boundary.
        """
        if case.kappa is None or (case.kappa != 1).any() or case.drift.any():
            raise Unsupported("it discretises Laplace-Beltrami only: no drift or varying diffusion")
        if surface and (case.dim, case.points.shape[1]) != (2, 3):
            raise Unsupported("it works on surfaces in R^3 only")
        if closed and len(case.boundary):
            raise Unsupported("this plugin imposes no boundary conditions")
        if not case.boundary.reflecting:
            raise Unsupported("this plugin imposes only the natural condition du/dnu = 0")


@dataclass(frozen=True)
class MatrixPeer(Peer):
    """A library that returns matrices and leaves the solve to its user.

    `solver="superlu"` is SciPy's sparse LU, which such a user would call, with the ordering for a
    symmetric pattern: `spsolve`'s default is up to ten times slower on these matrices.
    `solver="shared"` is pdebench's own, which shows how much of a difference is the solver's.
    """

    spatial_order = True

    solver: str = "superlu"

    def __post_init__(self) -> None:
        if self.solver not in ("superlu", "shared"):
            raise ValueError(f"solver must be superlu or shared, not {self.solver!r}")

    @property
    def solver_tolerance(self) -> float:
        """The relative residual of the built-in methods of the same order."""
        return 1e-8

    def operator(
        self, laplacian: sparse.spmatrix, mass: np.ndarray | None, case: Case, **chosen: float
    ) -> Operator:
        """Return a + L, from the library's matrix and its diagonal mass, if it has one.

        Parameters
        ----------
        laplacian : (N, N) sparse matrix
            The library's matrix, with the sign of Laplace-Beltrami.
        mass : (N,) ndarray or None
            Its diagonal mass.
        case : Case
            Supplies the coefficient a.
        **chosen
            The values that the library chose for itself.

        Returns
        -------
        Operator
        """
        from scipy import sparse

        zeroth = case.a if mass is None else mass * case.a
        return Operator(laplacian + sparse.diags_array(zeroth), mass, chosen=chosen)

    def solve(self, case: Case) -> Solution:
        """Solve by the chosen `solver`. Where a = 0, LU may be singular, and pdebench's is used."""
        from scipy.sparse.linalg import splu

        operator = self.discretize(case)
        if self.solver == "shared" or not case.a.all():
            return operator.solve(case, tolerance=self.solver_tolerance)
        matrix = operator.matrix
        rhs = case.rhs if operator.mass is None else operator.mass * case.rhs
        symmetric = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        values = splu(matrix.tocsc(), diag_pivot_thresh=0.01, **symmetric).solve(rhs)
        if not np.linalg.norm(matrix @ values - rhs) <= 1e-6 * np.linalg.norm(rhs):
            raise SolverError("SuperLU left a relative residual above 1e-6")
        solution, make = Solution(values, chosen=operator.chosen), operator.gradient
        if make is None:
            return solution
        return replace(solution, gradient=lambda: (make() @ values).reshape(len(values), -1))
