"""The two global collocation methods, which differ in where their geometry comes from."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

import pdebench
from pdebench import Case, Method, Operator, Solution, SolverError, Unsupported
from pdebench_kansa.citations import KANSA

if TYPE_CHECKING:
    from pdebench_kansa.collocation import Collocation

BASES = ("gaussian", "inverse-quadratic")
MAX_NODES = 7000  # each dense matrix then takes 400 MB
ACCEPTED_RESIDUAL = 1e-2  # relative; a stricter bound would refuse useful flat-basis solutions
_STRONG_PER_DIMENSION = 12  # the neighbours within two or three spacings of a node
LEFT_OUT = 0.2  # of the nodes, in the check: fewer would miss errors, and more raise false alarms
ACCEPTED_CHANGE = 0.1  # relative: if leaving them out changes more, not one digit is assured
#: On a curve a node that is left out doubles a gap, which the check's basis must still bridge.
_CURVE_WIDENING = 2


@dataclass(frozen=True)
class _CollocationMethod(Method):
    """Dense collocation with one radial basis function at each node."""

    needs = ("boundary-nodes",)
    takes_divergence_form = True

    shape: float | None = None
    basis: str = "gaussian"

    def __post_init__(self) -> None:
        self.require_positive("shape")
        if self.basis not in BASES:
            raise ValueError(f"basis must be {' or '.join(BASES)}, not {self.basis!r}")

    def _geometry(self, case: Case) -> tuple[Case, dict[str, float]]:
        """Return the case with the geometry to collocate on, and what to record about it."""
        return case, {}

    def _default_shape(self, case: Case, spacing: np.ndarray) -> float:
        raise NotImplementedError

    def _prepare(self, case: Case) -> tuple[Collocation, float, dict[str, float]]:
        """Return the collocation equations, the shape parameter, and what to record."""
        from pdebench_kansa.collocation import Collocation

        if len(case) > MAX_NODES:
            raise Unsupported(f"its matrix is dense: the limit is {MAX_NODES} nodes")
        case, chosen = self._geometry(case)
        if not case.chart:  # in a chart, distances do not cross a slit
            features = ("slits",) if case.curvature else ("slits", "creases")
            pdebench.warn_of_geometry(case, _STRONG_PER_DIMENSION * case.dim, features)
        system = Collocation.of(case)
        return system, self.shape or self._default_shape(case, system.spacing(case.dim)), chosen

    def discretize(self, case: Case) -> Operator:
        """Return the dense matrix of a + L on the nodal values."""
        from pdebench_kansa.nodal import InterpolantSlopes, nodal_operator

        system, shape, chosen = self._prepare(case)
        if not case.chart:  # `solve` finds this fault, among others, by leaving nodes out
            pdebench.warn_of_geometry(case, _STRONG_PER_DIMENSION * case.dim, ("sheets",))
        basis, matrix, sizes = system.assemble(self.basis, shape)
        matrix *= sizes[:, None]
        operator = nodal_operator(system, basis, matrix, case)
        chosen |= {} if self.shape else {"shape": shape}
        return replace(
            operator, gradient=InterpolantSlopes(system, self.basis, shape), chosen=chosen
        )

    def solve(self, case: Case) -> Solution:
        """Solve for the coefficients lambda directly, which takes one factorisation."""
        from pdebench_kansa.dense import product, solve_dense

        system, first, chosen = self._prepare(case)
        free = _free_components(case)
        for shape in [first] if self.shape else [first, 2 * first, 4 * first, 8 * first]:
            basis, matrix, rhs = self._equations(system, shape, free)
            weights, residual = solve_dense(matrix, rhs)
            if residual <= ACCEPTED_RESIDUAL:
                values = product(basis, weights[: len(case)])
                fewer = basis, matrix, rhs
                if case.dim == 1:
                    fewer = self._equations(system, shape / _CURVE_WIDENING, free)
                _warn_if_unsettled(*fewer, _left_out(system, case.dim), values, free)
                with pdebench.untimed():  # later, it would need the basis kept or made again
                    gradient = system.gradient(self.basis, shape, basis, weights[: len(case), None])
                chosen |= {"residual": residual} | ({} if self.shape else {"shape": shape})
                return Solution(values, chosen=chosen, gradient=gradient[:, :, 0])
        raise SolverError(f"collocation at shape {shape:.3g} left a residual of {residual:.1e}")

    def _equations(
        self, system: Collocation, shape: float, free: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the basis Phi, and the matrix and the right-hand side for lambda.

        Each `free` component adds an unknown constant to f, and the equation sum lambda = 0.
        """
        count, extra = free.shape
        basis, matrix, sizes = system.assemble(self.basis, shape, extra)
        shifts = free * (system.interior / sizes)[:, None]
        matrix[:count, count:], matrix[count:, :count] = shifts / shifts.max(axis=0), free.T
        return basis, matrix, np.r_[system.rhs / sizes, np.zeros(extra)]


@dataclass(frozen=True)
class Kansa(_CollocationMethod):
    """Kansa's dense collocation with Gaussians or inverse quadratics.

    The equation at each interior node, and the boundary condition at each boundary node, are
    imposed on::

        u(x) = sum_j lambda_j phi(s |x - x_j|)

    Distances are measured in the chart if there is one, and otherwise in space. L uses the exact
    curvature if that is known, and otherwise a local quadratic fit.

    Parameters
    ----------
    shape : float, optional
        The shape parameter s. By default min(1.2 / sqrt(h l), 0.25 / h) for the spacing h and the
        extent l, or 0.6 / h with fitted curvature. It is then doubled, up to three times, if the
        system cannot be solved.
    basis : {"gaussian", "inverse-quadratic"}, default "gaussian"
        phi(r) = exp(-r^2), or 1 / (1 + r^2).

    References
    ----------
    Kansa, "Multiquadrics: a scattered data approximation scheme with applications to computational
    fluid-dynamics, II", Comput. Math. Appl. 19 (1990), 147-161.
    """

    name = "kansa"
    citation = KANSA
    prefers = ("chart", "curvature")

    def _default_shape(self, case: Case, spacing: np.ndarray) -> float:
        """s = 1.2 / sqrt(h L), for spacing h and extent L = h N^(1/d).

        At a fixed s L the method drowns in round-off. A flat basis also amplifies the errors of a
        local fit of the geometry, which therefore gets s = 0.6 / h.
        """
        exact = case.chart or case.curvature
        flatness = min(1.2 * len(case) ** (-0.5 / case.dim), 0.25) if exact else 0.6
        return flatness / float(np.median(spacing))


@dataclass(frozen=True)
class GlobalRBF(_CollocationMethod):
    """Dense Gaussian collocation from points alone, on a global polynomial fit of the shape.

    As in `Kansa`, the equation is collocated on::

        u(x) = sum_j lambda_j phi(s |x - x_j|)

    The tangents and the curvature are those of the zero set of polynomials that nearly vanish on
    the whole cloud. A cloud with noise or creases has no such fit, and raises `Unsupported`. The
    combination is pdebench's own.

    Parameters
    ----------
    shape : float, optional
        The shape parameter s. By default 0.3 over the median spacing, and at most 0.45 over the
        largest; smaller still with a boundary. It is then doubled, up to three times, if the system
        cannot be solved.
    basis : {"gaussian", "inverse-quadratic"}, default "gaussian"
        phi(r) = exp(-r^2), or 1 / (1 + r^2).

    References
    ----------
    Kansa, "Multiquadrics: a scattered data approximation scheme with applications to computational
    fluid-dynamics, II", Comput. Math. Appl. 19 (1990), 147-161.
    """

    name = "global-rbf"
    citation = KANSA

    def _geometry(self, case: Case) -> tuple[Case, dict[str, float]]:
        from pdebench_kansa.implicit import global_jet

        jet, chosen = global_jet(case.points, case.dim)
        return replace(case, curvature=jet, chart=None), chosen

    def _default_shape(self, case: Case, spacing: np.ndarray) -> float:
        """The basis must bridge the widest gap; at a boundary it must be flatter still.

        Too flat a basis loses a digit or two to round-off, but too narrow a one loses them all.
        """
        shape = min(0.3 / np.median(spacing), 0.45 / spacing.max())
        if len(case.boundary):
            shape = min(shape, 0.8 * len(case) ** (-0.5 / case.dim) / np.median(spacing))
        return float(shape)


def _left_out(system: Collocation, dim: int) -> np.ndarray:
    """The nodes that the check does without. A curve keeps its ends, which fix the solution."""
    rows = pdebench.probe_rows(system.sites, int(LEFT_OUT * len(system.sites)))
    return rows[system.interior[rows] != 0] if dim == 1 else rows


def _warn_if_unsettled(
    basis: np.ndarray,
    matrix: np.ndarray,
    rhs: np.ndarray,
    left_out: np.ndarray,
    values: np.ndarray,
    free: np.ndarray,
) -> None:
    """Solve again without some nodes' equations and basis functions, and warn if `values` move.

    Collocation meets the equation at the nodes, whatever it does between them. Where the basis
    resolves the solution, a few nodes fewer change little.
    """
    from pdebench_kansa.dense import product, solve_dense

    count = len(values)
    kept = np.delete(np.arange(len(rhs)), left_out)
    weights = np.zeros(len(rhs))
    weights[kept] = solve_dense(matrix[np.ix_(kept, kept)], rhs[kept])[0]
    both = np.c_[values, product(basis, weights[:count])]
    both -= free @ (free.T @ both / free.sum(axis=0)[:, None])
    change, size = np.abs(both[:, 0] - both[:, 1]).max(), np.abs(both[:, 0]).max()
    if change > ACCEPTED_CHANGE * size > 0:
        warnings.warn(
            f"the result may be far off: it changes by {change / size:.0%} when {LEFT_OUT:.0%} of "
            "the nodes are left out",
            stacklevel=1,
        )


def _free_components(case: Case) -> np.ndarray:
    """(N, m) indicators of the components on which u is fixed only up to a constant."""
    anchored = case.a != 0
    anchored[case.boundary.nodes[case.boundary.alpha != 0]] = True
    labels = np.zeros(len(case), dtype=int) if anchored.all() else pdebench.components(case.points)
    return (labels[:, None] == np.flatnonzero(np.bincount(labels, anchored) == 0)).astype(float)
