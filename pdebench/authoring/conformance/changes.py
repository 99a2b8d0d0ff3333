"""Transformations of a case that must leave the solution at each node unchanged."""

from dataclasses import dataclass, replace

import numpy as np

from pdebench.authoring.conformance.probes import Probe, changed
from pdebench.drivers.method_run import run_method
from pdebench.method.case import Case, has_source, select_nodes, source_of, with_source
from pdebench.method.case_parts import Boundary, Jet, Surface

_TIE_BREAK = 1e-9  # a displacement far above round-off, and far below any spacing


@dataclass(frozen=True)
class Transformation:
    """A change of coordinates and units: x becomes ``length Q x + t``, and u becomes ``value u``.

    Attributes
    ----------
    shuffle
        Whether to renumber the nodes at random.
    rotate
        Whether Q is a random rotation, or else the identity.
    shift
        The size of the translation t.
    perturbation
        The standard deviation of a random displacement of each point.
    repeat
        Has no effect, except that a different value is solved again instead of being cached.
    """

    shuffle: bool = False
    rotate: bool = False
    shift: float = 0.0
    length: float = 1.0
    value: float = 1.0
    perturbation: float = 0.0
    repeat: int = 0


@dataclass(frozen=True)
class TransformedMethod(Probe):
    """Solves the transformed case with `method`, and transforms the solution back.

    Every case is first perturbed by `_TIE_BREAK`. Even among random nodes, the boundary's are
    evenly spaced, and would tie for a place in a stencil.
    """

    transformation: Transformation = Transformation()

    def solve(self, case: Case) -> np.ndarray:
        rng, transformation = np.random.default_rng(1), self.transformation
        case = _perturbed(_perturbed(case, _TIE_BREAK, rng), transformation.perturbation, rng)
        order = rng.permutation(len(case)) if transformation.shuffle else np.arange(len(case))
        similarity = _SimilarityMap(transformation, case)
        case = select_nodes(case, order) if transformation.shuffle else case
        case = changed(case, similarity.case, similarity.inverse)
        return run_method(self.method, case).values[np.argsort(order)] / transformation.value


def _perturbed(case: Case, amount: float, rng: np.random.Generator) -> Case:
    """The case with each point displaced by Gaussian noise of standard deviation `amount`."""
    noise = amount * rng.standard_normal(case.points.shape)
    points, chart, mesh = case.points + noise, case.chart, case.mesh

    def moved(boundary: Boundary) -> Boundary:
        return replace(boundary, points=points[boundary.nodes])

    perturbed = replace(
        case,
        points=points,
        boundary=moved(case.boundary),
        chart=chart and replace(chart, coordinates=chart.coordinates + noise[:, : case.dim]),
        mesh=mesh and replace(mesh, conditions=moved(mesh.conditions)),
    )
    return with_source(perturbed, source_of(case)) if has_source(case) else perturbed


class _SimilarityMap:
    """Applies a transformation to every array of a case.

    When lengths are multiplied by s the diffusion is kept, so the drift scales as 1/s, and a and f
    as 1/s^2.
    """

    def __init__(self, transformation: Transformation, case: Case) -> None:
        n, rng = case.points.shape[1], np.random.default_rng(2)
        self._rotation = np.eye(n)
        if transformation.rotate:
            self._rotation = np.linalg.qr(rng.standard_normal((n, n)))[0]
            self._rotation[0] *= np.sign(np.linalg.det(self._rotation))
        self._shift = transformation.shift * rng.uniform(0.5, 1, n)
        self._length, self._value = transformation.length, transformation.value

    def case(self, case: Case) -> Case:
        s, rotation = self._length, self._rotation
        chart, mesh, creases = case.chart, case.mesh, case.crease_conormals
        isotropic = case.kappa is not None  # it stays an exact multiple of the identity
        return replace(
            case,
            points=self._points(case.points),
            rhs=case.rhs * self._value / s**2,
            a=case.a / s**2,
            drift=case.drift @ rotation.T / s,
            diffusion=case.diffusion if isotropic else rotation @ case.diffusion @ rotation.T,
            boundary=self._boundary(case.boundary),
            advection=None if case.advection is None else case.advection @ rotation.T / s,
            tangents=None if case.tangents is None else rotation @ case.tangents,
            normals=None if case.normals is None else case.normals @ rotation.T,
            crease_conormals=None if creases is None else creases @ rotation.T,
            curvature=self._jet(case.curvature) if case.curvature else None,
            chart=replace(chart, jet=self._jet(chart.jet)) if chart else None,
            mesh=replace(mesh, conditions=self._boundary(mesh.conditions)) if mesh else None,
            surface=self._surface(case.surface) if case.surface else None,
        )

    def _points(self, points: np.ndarray) -> np.ndarray:
        return self._length * points @ self._rotation.T + self._shift

    def inverse(self, points: np.ndarray) -> np.ndarray:
        """Return the points (..., n) from which these were mapped."""
        return (points - self._shift) @ self._rotation / self._length

    def _boundary(self, boundary: Boundary) -> Boundary:
        unit = np.where(boundary.dirichlet, 1.0, self._length)
        return replace(
            boundary,
            points=self._points(boundary.points),
            conormals=boundary.conormals @ self._rotation.T,
            alpha=boundary.alpha / unit,
            data=boundary.data * self._value / unit,
        )

    def _jet(self, jet: Jet) -> Jet:
        linear = self._length * self._rotation
        return Jet(linear @ jet.jacobian, np.einsum("ab,nbij->naij", linear, jet.hessian))

    def _surface(self, surface: Surface) -> Surface:
        from pdebench.formulas.parsing import symbol

        inverse = self.inverse
        axes = np.array([symbol(f"x{i + 1}") for i in range(len(self._rotation))])
        return Surface(
            self._length * surface.level_set.xreplace(dict(zip(axes, inverse(axes), strict=True))),
            lambda points: surface.rhs(inverse(points)) * self._value / self._length**2,
        )
