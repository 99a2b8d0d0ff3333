"""A sound method for closed curves, and copies of it that are each broken in one way."""

import os
import sys
import time
from dataclasses import dataclass

import numpy as np

import pdebench
from pdebench import Method, Unsupported, hookimpl


def stencils(case):
    """Three-point differences by chord length, on a mesh whose cells are segments."""
    ends = np.vstack([case.mesh.cells, case.mesh.cells[:, ::-1]])
    near = np.c_[np.arange(len(case)), ends[np.argsort(ends[:, 0]), 1].reshape(-1, 2)]
    chords = case.points[near[:, 1:]] - case.points[:, None]
    lengths = np.linalg.norm(chords, axis=2)
    weights = 2 * case.kappa[:, None] / (lengths * lengths.sum(axis=1, keepdims=True))
    slope = np.einsum("na,nka->nk", case.drift, chords) / lengths
    weights += slope * lengths[:, ::-1] / (lengths * lengths.sum(axis=1, keepdims=True))
    return near, np.c_[case.a - weights.sum(axis=1), weights]


#: Each is a small factor on the solution that vanishes under refinement: only one check sees it.
BIASES = {
    "determinism": lambda x: np.random.default_rng().uniform(),
    "reordering": lambda x: (
        np.linalg.norm(x[0] - x.mean(axis=0)) / x.std(axis=0).dot(x.std(axis=0)) ** 0.5
    ),
    "rotation": lambda x: x[:, 0].var() / x.var(axis=0).sum(),
    "translation": lambda x: x.var(axis=0).sum() / (x**2).sum(axis=1).mean(),
    "units": lambda x: np.tanh(x.var(axis=0).sum()),
}


@dataclass(frozen=True)
class Chords(Method):
    """Sound, unless `flaw` says otherwise."""

    name = "chords"
    needs = ("mesh",)
    flaw: str = "none"

    def solve(self, case):
        if case.dim != 1 or len(case.boundary) or self.flaw == "declines":
            raise Unsupported("closed curves only")
        near, weights = stencils(case)
        matrix = pdebench.stencil_matrix(near, weights)
        if self.flaw == "singular" and not case.a.any():
            return np.linalg.solve(matrix.toarray(), case.rhs + 1e-3 * np.abs(case.rhs).mean())
        u = pdebench.solve_linear(matrix, case.rhs)
        if self.flaw in BIASES:
            return u * (1 + 10 * BIASES[self.flaw](case.points) / len(case) ** 2)
        return ENDINGS.get(self.flaw, lambda u: u)(u)


ENDINGS = {
    "convergence": lambda u: 1.002 * u,
    "nan": lambda u: u * np.nan,
    "shape": lambda u: u[1:],
    "sys-exit": lambda u: sys.exit(0),
    "crash": lambda u: os._exit(5),
    "hang": lambda u: time.sleep(300),
}


@dataclass(frozen=True)
class Informed(Method):
    """Solves nothing: it fails unless the geometry it is given is that of its points."""

    name = "informed"
    needs = ("tangents", "curvature", "surface")

    def solve(self, case):
        import sympy

        level_set = case.surface.level_set
        axes = sorted(level_set.free_symbols, key=str)
        value, *gradient = sympy.lambdify(axes, [level_set, *map(level_set.diff, axes)])(
            *case.points.T
        )
        normals, size = np.transpose(gradient), np.ptp(case.points)
        assert np.abs(value).max() < 1e-6 * size
        for tangents in (case.tangents, case.curvature.jacobian / size):
            assert np.abs(normals[:, None] @ tangents).max() < 1e-6
        assert np.abs(case.surface.rhs(case.points) - case.rhs).max() < 1e-6 * np.ptp(case.rhs)
        bending = np.einsum(
            "naij,nij->na",
            case.curvature.hessian,
            case.curvature.coefficients(case.drift, case.diffusion)[1],
        )
        radius = 2 / np.linalg.norm(bending, axis=1)
        return case.rhs * radius**2


@hookimpl
def pdebench_methods():
    return [Chords, Informed]
