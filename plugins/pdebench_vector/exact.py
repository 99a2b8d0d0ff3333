"""What a problem knows of its own fields: their tangent parts, and L of an exact solution."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import pdebench
from pdebench import InputError, Jet, Trial, Unsupported
from pdebench_vector.geometry import Geometry, SharedFit, normal_part

#: Ricci curvature below this share of the largest |II|^2 counts as none.
_FLAT = 1e-3


def _embedding(trial: Trial, order: int) -> list[np.ndarray]:
    return trial.derivatives([f"x{k + 1}" for k in range(trial.points.shape[1])], order)[1:]


def true_geometry(trial: Trial) -> Geometry:
    """Return the exact geometry at the nodes, or a fitted one if there is no formula for it."""
    try:
        return Geometry.of(Jet(*_embedding(trial, 2)))
    except Unsupported:
        return SharedFit.best(trial.points, trial.case.dim).everywhere


def tangent_part(fields: np.ndarray, trial: Trial, label: str) -> np.ndarray:
    """Project (N, n) or (N, n, m) ambient fields on the tangent spaces."""
    fields, shape = np.asarray(fields, dtype=float), trial.points.shape
    if fields.shape[:2] != shape:
        raise InputError(f"{label} needs {shape[1]} components, one for each ambient coordinate")
    if not np.isfinite(fields).all():
        raise InputError(f"{label} is not finite at every node")
    return fields - normal_part(fields, true_geometry(trial).projectors)


def exact_laplacian(formulas: Sequence[Any], trial: Trial, laplacian: str) -> np.ndarray:
    """Return L u (N, n) for the tangent part u = P U of the ambient field U with these components.

    With subscripts for derivatives by the local coordinates, the covariant derivative of u is::

        B_ij = U_j . X_i + (U - u) . X_ij

    The Bochner Laplacian is g^jk (d_k B_ij - Gamma^m_ki B_mj - Gamma^m_kj B_im), as a covector.
    """
    (x1, x2, x3), (u0, u1, u2) = _embedding(trial, 3), trial.derivatives(formulas, 2)
    jet = Jet(x1, x2)
    dual, geometry = jet.inverse, Geometry.of(jet)
    normal, bending = (normal_part(v, geometry.projectors) for v in (u0, x2))
    christoffel, along = np.einsum("nma,naij->nmij", dual, x2), np.einsum("nia,na->ni", dual, u0)
    normal_slopes = (  # d_k (U - u)
        normal_part(u1, geometry.projectors)
        - np.einsum("naik,ni->nak", bending, along)
        - dual.swapaxes(1, 2) @ np.einsum("naik,na->nik", bending, u0)
    )
    first = x1.swapaxes(1, 2) @ u1 + np.einsum("na,naij->nij", normal, x2)
    second = (
        np.einsum("najk,nai->nijk", u2, x1)
        + np.einsum("naj,naik->nijk", u1, x2)
        + np.einsum("nak,naij->nijk", normal_slopes, x2)
        + np.einsum("na,naijk->nijk", normal, x3)
        - np.einsum("nmki,nmj->nijk", christoffel, first)
        - np.einsum("nmkj,nim->nijk", christoffel, first)
    )
    covector = np.einsum("nijk,njk->ni", second, dual @ dual.swapaxes(1, 2))
    bochner = np.einsum("nia,ni->na", dual, covector)
    return bochner - np.einsum("nab,nb->na", geometry.ricci, u0) * (laplacian == "hodge")


def may_have_null_fields(trial: Trial, laplacian: str) -> bool:
    """Return whether L u = 0 may have a solution other than u = 0.

    For the Bochner Laplacian such a field is parallel, so Ric is singular all over a component. For
    the Hodge Laplacian there is none if Ric is positive definite, by Bochner's theorem. On a
    surface there is none if every component is a sphere, whose curvature integrates to 4 pi.
    """
    geometry, dim = true_geometry(trial), trial.case.dim
    size = (geometry.form**2).sum(axis=(1, 2, 3)).max()
    normal = np.eye(trial.points.shape[1]) - geometry.projectors
    curvatures = np.linalg.eigvalsh(geometry.ricci + 2 * dim * size * normal)[:, :dim]
    labels = pdebench.components(trial.points)
    if laplacian == "bochner":
        return not np.bincount(labels, np.abs(curvatures).min(axis=1) > _FLAT * size).all()
    if dim != 2:
        return bool(curvatures.min() <= _FLAT * size)
    totals = np.bincount(labels, pdebench.volume_weights(trial.points, dim) * curvatures[:, 0])
    return bool((totals < 3 * np.pi).any())
