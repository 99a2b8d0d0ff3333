"""Tangent spaces and curvature at the nodes, from what a method is given or computes.

The second fundamental form II_ij is the normal part of the derivative of the tangent vector e_j
along e_i. The mean curvature vector is H = sum_i II_ii, and Gauss's equation reads::

    Ric_ij = H . II_ij - S_ij,    S_ij = sum_k II_ik . II_jk
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.linalg import norm

import pdebench
from pdebench import Case, Jet

#: Takes (N, k) values at the nodes to their (N, n, k) surface gradients.
Gradient = Callable[[np.ndarray], np.ndarray]

#: The shared fit's degrees. Above 6 its neighborhoods rarely resolve a shape, and beyond two
#: dimensions those of degree 6 do not.
_DEGREES, _DEGREES_BEYOND_SURFACES = (2, 4, 6), (2, 4)
#: Its points for each monomial. The larger number is for nodes in rows, as on a stretched grid.
_WIDTHS = (2.5, 5.0)
_LARGEST_SHARE = 0.25  # of the nodes in one fit; with more, a small misfit proves nothing
#: A method's own geometry is as good as the shared fit if their ratio of distances from a better
#: one is 1. This leaves a margin, as the errors of the fits are correlated.
_PREFERENCE = 1.5
_PROBES = 150  # nodes at which the fits are compared


@dataclass(frozen=True, eq=False)
class Geometry:
    """The tangent `projectors` P (N, n, n), and the second fundamental `form` (N, n, n, n).

    The first of the form's three ambient indices is that of the normal vector.
    """

    projectors: np.ndarray
    form: np.ndarray

    @classmethod
    def of(cls, jet: Jet) -> "Geometry":
        inverse = jet.inverse
        projectors = jet.jacobian @ inverse
        second = inverse.swapaxes(1, 2)[:, None] @ jet.hessian @ inverse[:, None]
        return cls(projectors, normal_part(second, projectors))

    @property
    def ricci(self) -> np.ndarray:
        """The (N, n, n) Ricci tensor."""
        mean = np.trace(self.form, axis1=2, axis2=3)
        return np.einsum("na,naij->nij", mean, self.form) - (self.form @ self.form).sum(axis=1)


def normal_part(tensors: np.ndarray, projectors: np.ndarray) -> np.ndarray:
    """Apply I - P to the first ambient index of (N, n, ...) tensors."""
    flat = tensors.reshape(*tensors.shape[:2], -1)
    return (flat - projectors @ flat).reshape(tensors.shape)


def leading_frames(matrices: np.ndarray, dim: int) -> np.ndarray:
    """Return orthonormal frames (N, n, d) of the spaces on which these matrices nearly project."""
    return np.linalg.eigh(matrices + matrices.swapaxes(1, 2))[1][:, :, -dim:]


@dataclass(frozen=True, eq=False)
class SharedFit:
    """A `local_fit` of some `degree` and `width`, at the rows `probes`."""

    points: np.ndarray
    dim: int
    probes: np.ndarray
    degree: int
    width: float

    @classmethod
    def best(cls, points: np.ndarray, dim: int) -> "SharedFit":
        """Return the fit with the least estimated error of its tangents."""
        probes = pdebench.probe_rows(points, _PROBES)
        degrees = _DEGREES if dim <= 2 else _DEGREES_BEYOND_SURFACES
        first, *others = (cls(points, dim, probes, p, w) for p in degrees for w in _WIDTHS)
        local = (fit for fit in others if fit._size <= _LARGEST_SHARE * len(points))
        return min([first, *local], key=lambda fit: fit.errors["projectors"])

    @property
    def _size(self) -> int:
        monomials = math.comb(self.degree + self.dim, self.dim)
        return min(math.ceil(self.width * monomials), len(self.points))

    def _at(self, rows: np.ndarray | None) -> "pdebench.LocalFit":
        return pdebench.local_fit(self.points, self.dim, rows, self.degree, self._size)

    @cached_property
    def _probed(self) -> "pdebench.LocalFit":
        return self._at(self.probes)

    @cached_property
    def at_probes(self) -> Geometry:
        return Geometry.of(self._probed.jet)

    @cached_property
    def everywhere(self) -> Geometry:
        return Geometry.of(self._at(None).jet)

    @cached_property
    def errors(self) -> dict[str, float]:
        """Estimates of the 2-norm of the error in each field of `at_probes`.

        A slope errs by at most the norm of its weights times that of the residuals, and each
        further derivative multiplies that by about the degree over the radius.
        """
        fit = self._probed
        radii = norm(self.points[fit.neighbors[:, -1]] - self.points[self.probes], axis=1)
        slopes = norm(fit.gradient, axis=(1, 2)) * fit.misfit * radii * self._size**0.5
        return {
            "projectors": float(norm(slopes)),
            "form": float(norm(slopes * self.degree / radii)),
        }


class MethodGeometry:
    """The `projectors` and the `form` for a method's vector operator, each found on first use.

    They are exact if the method is given that. Otherwise each is the method's own, unless the
    shared fit is clearly more accurate. The method's own P is the gradient of the coordinates, and
    its II is the normal part of the gradient of P. `sources` says which was taken.
    """

    def __init__(self, case: Case, gradient: Gradient | None = None) -> None:
        self._case, self._gradient = case, gradient
        jet = case.curvature or (case.chart and case.chart.jet)
        self._exact = Geometry.of(jet) if jet else None
        self.sources: dict[str, str] = {}

    @cached_property
    def projectors(self) -> np.ndarray:
        return self._best("tangents", "projectors", self._own_projectors)

    @cached_property
    def form(self) -> np.ndarray:
        return self._best("curvature", "form", self._own_form)

    def _own_projectors(self) -> np.ndarray | None:
        points, frames = self._case.points, self._case.tangents
        if frames is None and self._gradient:
            frames = leading_frames(self._gradient(points - points.mean(axis=0)), self._case.dim)
        return None if frames is None else frames @ frames.swapaxes(1, 2)

    def _own_form(self) -> np.ndarray | None:
        if self._gradient is None:
            return None
        projectors, (count, n) = self.projectors, self._case.points.shape
        slopes = self._gradient(projectors.reshape(count, -1)).reshape(count, n, n, n)
        tangential = projectors[:, None] @ slopes.swapaxes(1, 2) @ projectors[:, None]
        form = normal_part(tangential, projectors)
        return (form + form.swapaxes(2, 3)) / 2

    def _best(self, label: str, field: str, find: Callable[[], np.ndarray | None]) -> np.ndarray:
        if self._exact:
            self.sources[label] = "exact"
            return getattr(self._exact, field)
        if (own := find()) is not None and self._is_accurate(own, field):
            self.sources[label] = "own"
            return own
        self.sources[label] = "fitted"
        return getattr(self._fits[0].everywhere, field)

    @cached_property
    def _fits(self) -> tuple[SharedFit, SharedFit]:
        """The shared fit, and one of higher degree."""
        shared = SharedFit.best(self._case.points, self._case.dim)
        return shared, replace(shared, degree=shared.degree + 2)

    def _is_accurate(self, own: np.ndarray, field: str) -> bool:
        """Whether it is within the shared fit's error, and as near to the higher fit as that is."""
        fit = self._fits[0]
        own, (shared, higher) = own[fit.probes], (getattr(f.at_probes, field) for f in self._fits)
        distances = [norm(own - shared), norm(own - higher)]
        allowed = _PREFERENCE * np.array([fit.errors[field], norm(shared - higher)])
        return bool((distances <= allowed).all())
