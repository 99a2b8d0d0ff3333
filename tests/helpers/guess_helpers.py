"""Entrants that guess, and the digits that an entrant earns on standard-2."""

from dataclasses import dataclass, replace
from math import comb

import numpy as np
from scipy import sparse

import pdebench
from numerics_helpers import found, measured, method, sample_of
from pdebench.runner.planning.cells import plan

STUDY = found().studies["standard-2"]
CELLS = plan(replace(STUDY, frozen=None, variants={}), pdebench.Study(methods=["fem"]), found())
#: Each problem's cell of the least size, with seed 0.
SMALLEST = {cell.problem.name: cell for cell in reversed(CELLS)}
DEGREE = 4
#: In R^20 there are 10,626 monomials, but on the surface there they span fewer functions than this.
_MOST_POWERS = 600


def of_kind(kind):
    return [name for name, cell in SMALLEST.items() if cell.problem.kind == kind]


def smallest_sample(name):
    return sample_of(name, SMALLEST[name].size, SMALLEST[name].sampling)


def affine_forms(points):
    """Random w (n, K) and the values t = w . x + b (N, K), whose powers t^DEGREE are a basis."""
    ambient = points.shape[1]
    count = min(2 * comb(ambient + DEGREE, DEGREE), _MOST_POWERS)
    random = np.random.default_rng(0).standard_normal((ambient + 1, count))
    w = random[1:] / np.linalg.norm(points.std(axis=0))
    return w, (points - points.mean(axis=0)) @ w + random[0]


def least_squares(columns, values):
    return np.linalg.lstsq(columns, values, rcond=1e-11)[0]


@dataclass(frozen=True)
class ZeroGuess(pdebench.Method):
    """u = 0."""

    name = "zero"

    def solve(self, case):
        return pdebench.Solution(np.zeros(len(case)))


@dataclass(frozen=True)
class MultipleGuess(pdebench.Method):
    """u = c f, where c gives the least residual with the operator of `gmls`."""

    name = "multiple"
    needs = ("boundary-nodes",)

    def solve(self, case):
        image = method("gmls").discretize(case).matrix @ case.rhs
        return pdebench.Solution(case.rhs * least_squares(image[:, None], case.rhs))


@dataclass(frozen=True)
class PolynomialGuess(pdebench.Method):
    """The ambient polynomial with the least residual in the equation and the boundary condition."""

    name = "polynomial"
    prefers = ("curvature",)

    def solve(self, case):
        jet = case.curvature or pdebench.local_fit(case.points, case.dim).jet
        p, q = jet.coefficients(case.drift, case.diffusion)
        p = np.einsum("nad,nd->na", jet.jacobian, p) + np.einsum("naij,nij->na", jet.hessian, q)
        w, t = affine_forms(case.points)
        along = jet.jacobian.swapaxes(1, 2) @ w
        rows = case.a[:, None] * t**DEGREE + DEGREE * t ** (DEGREE - 1) * (p @ w)
        rows += DEGREE * (DEGREE - 1) * t ** (DEGREE - 2) * (along * (q @ along)).sum(axis=1)

        edge = case.boundary
        at = t[:1] + (edge.points - case.points[0]) @ w
        conditions = edge.alpha[:, None] * at**DEGREE
        conditions += edge.beta[:, None] * DEGREE * at ** (DEGREE - 1) * (edge.conormals @ w)
        weight = np.sqrt(len(case) / max(len(edge), 1))  # the boundary counts as much as the inside
        rows, data = np.vstack([rows, weight * conditions]), np.r_[case.rhs, weight * edge.data]
        return pdebench.Solution(t**DEGREE @ least_squares(rows, data))


@dataclass(frozen=True)
class DiagonalGuess(pdebench.Method):
    """a + L = a - diag(eigenvalues, and then larger numbers); with no eigenvalues, L = 0."""

    name = "diagonal"
    eigenvalues: tuple = ()

    def discretize(self, case):
        diagonal = np.zeros(len(case))
        if self.eigenvalues:
            diagonal = max(self.eigenvalues) * (2 + np.arange(len(case)))
            diagonal[: len(self.eigenvalues)] = self.eigenvalues
        boundary = sparse.csr_array((len(case), len(case.boundary)))
        return pdebench.Operator(sparse.diags_array(case.a - diagonal), boundary=boundary)


def digits(solver, sample):
    """-log10(error / scale), from 0 to 8. An entrant that declines or fails earns 0."""
    try:
        errors = measured(solver, sample)
    except (pdebench.Unsupported, pdebench.SolverError):
        return 0.0
    error = max(errors["error_max"] / errors["scale"], errors.get("eigenspace_error", 0) ** 2)
    return float(-np.log10(np.clip(error, 1e-8, 1)))
