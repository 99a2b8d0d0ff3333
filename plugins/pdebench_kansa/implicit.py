"""Tangents and curvature from polynomials that nearly vanish on the whole cloud.

Their gradients span the normal space, so no orientation is needed and any codimension will do.
Differentiating phi(x(y)) = 0 twice gives the second fundamental form.

A fit's gap is the farthest node's distance from the zero set, over the cloud's size. Distance is
estimated by |phi| / |grad phi|, as in Taubin, IEEE Trans. Pattern Anal. Mach. Intell. 13 (1991).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg
from threadpoolctl import ThreadpoolController

import pdebench
from pdebench import Jet, Unsupported

MAX_TERMS = 1400  # more fit finer shapes, at a cost that grows with the cube
OVERSAMPLING = 2.0  # nodes fitted for each term: more cost time, and leave fewer to test the fit
EXACT_GAP = 1e-12  # the degree stops rising here, where round-off takes over
ACCEPTED_GAP = 1e-5  # a worse fit is declined, since the flat basis amplifies its error


@dataclass(frozen=True, eq=False)
class _ImplicitFit:
    """b polynomials of one degree on the box [-1, 1]^n, at every node."""

    degree: int
    powers: np.ndarray  # (M, n)
    basis: np.ndarray  # (N, M)
    slopes: np.ndarray  # (M, n b): the coefficients of the derivatives
    gradients: np.ndarray  # (N, n, b)
    gap: float


@ThreadpoolController().wrap(limits=1, user_api="blas")
def global_jet(points: np.ndarray, dim: int) -> tuple[Jet, dict[str, float]]:
    """Return the geometry at every node, and the fit's degree and gap.

    Raises `Unsupported` if no fit is good. BLAS gets one thread: NumPy and SciPy have a thread pool
    each, and in small calls the two slow each other down.
    """
    centered = points - points.mean(axis=0)
    _, spread, axes = np.linalg.svd(centered, full_matrices=False)
    axes = axes[: max(dim, (spread > 1e-13 * spread[0]).sum())]  # the cloud's affine span
    if len(axes) == dim:
        flat = np.broadcast_to(axes.T, (len(points), *axes.T.shape))
        return Jet(flat, np.zeros((*flat.shape, dim))), {"fit_degree": 1, "fit_gap": 0.0}
    local = centered @ axes.T
    halves = np.ptp(local, axis=0) / 2
    box, n = (local - local.min(axis=0)) / halves - 1, len(axes)
    order = np.argsort((centered**2).sum(axis=1))  # so that every k-th node is a fair sample
    best, unsorted = _best_fit(box[order], dim), np.argsort(order)
    frames, inverse = _normals(best.gradients, n - dim)
    tangents, second = frames[:, -dim:].swapaxes(1, 2), _gradient(best.powers, best.slopes)
    hessians = (best.basis @ second).reshape(len(points), n * n, -1)
    pairs = tangents[:, :, None, :, None] * tangents[:, None, :, None]
    back = axes.T * halves
    bends = -(back @ inverse) @ (hessians.swapaxes(1, 2) @ pairs.reshape(len(box), n * n, -1))
    jet = Jet((back @ tangents)[unsorted], bends[unsorted].reshape(*points.shape, dim, dim))
    _require_smooth(points, jet)
    return jet, {"fit_degree": best.degree, "fit_gap": best.gap}


def _degrees(count: int, n: int) -> Iterator[int]:
    """Yield every fourth degree, up to the highest with three points a term (two if N is small)."""
    top = 1
    while math.comb(top + 1 + n, n) <= min(count / 2, max(count / 3, 300), MAX_TERMS):
        top += 1
    if top < 2:
        raise Unsupported(f"no global fit: {count} points in R^{n} do not determine a quadric")
    yield from range(4, top, 4)
    yield top


def _best_fit(box: np.ndarray, dim: int) -> _ImplicitFit:
    """Return the fit with the least gap, or raise `Unsupported` if that gap is too large.

    The degree rises until the fit is exact, or until three in a row bring no tenfold improvement.
    """
    best, stalls = None, 0
    for degree in _degrees(*box.shape):
        enough = 3 * math.comb(degree + box.shape[1], degree)  # nodes to rate this degree
        fit = _fit(box[:: max(len(box) // enough, 1)], dim, degree)
        stalls = 0 if best is None or fit.gap < best.gap / 10 else stalls + 1
        best = fit if best is None or fit.gap < best.gap else best
        if best.gap < EXACT_GAP or stalls == 3:
            break
    assert best is not None
    if len(best.basis) < len(box):
        best = _fit(box, dim, best.degree)
    if not best.gap <= ACCEPTED_GAP:
        raise Unsupported(
            f"no global fit: the best, of degree {best.degree}, misses a node by {best.gap:.0e} of "
            "the cloud's size"
        )
    return best


def _fit(box: np.ndarray, dim: int, degree: int) -> _ImplicitFit:
    """Fit polynomials of this degree to a share of the nodes, and measure the gap on all."""
    (count, n), powers = box.shape, _powers(degree, box.shape[1])
    basis = np.empty((count, len(powers)))
    pdebench.for_rows(_product_rows, count, (chebyshev.chebvander(box, degree), powers), (basis,))
    samples = basis[np.linspace(0, count - 1, round(OVERSAMPLING * len(powers))).astype(int)]
    if n - dim == 1:
        coefficients = _nearly_vanishing(samples, min(6, len(powers) - 1))
    else:  # one equation's multiples may be many: mix them with the next equation's
        many = _nearly_vanishing(samples, len(powers) - n)
        coefficients = many @ np.random.default_rng(0).standard_normal((many.shape[1], 2 * n + 8))
    slopes = _gradient(powers, coefficients)
    at_nodes = (basis @ np.hstack([coefficients, slopes])).reshape(count, n + 1, -1)
    values, gradients = at_nodes[:, 0], at_nodes[:, 1:]
    if n - dim == 1:
        gaps = np.linalg.norm(values, axis=1) / np.linalg.norm(gradients, axis=(1, 2))
    else:
        gaps = np.linalg.norm(_normals(gradients, n - dim)[1] @ values[:, :, None], axis=1)
    return _ImplicitFit(
        degree, powers, basis, slopes, gradients, float(np.nan_to_num(gaps.max(), nan=1))
    )


@pdebench.jit()
def _product_rows(
    start: int, stop: int, table: np.ndarray, powers: np.ndarray, basis: np.ndarray
) -> None:
    """Fill `basis` (N, M) with products of the Chebyshev values `table` (N, n, degree + 1)."""
    for i in range(start, stop):
        basis[i] = 1.0
        for a in range(powers.shape[1]):
            for t in range(len(powers)):
                basis[i, t] *= table[i, a, powers[t, a]]


def _normals(gradients: np.ndarray, codimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's frame, normals first, and the pseudo-inverse of its `gradients`^T.

    The frame holds the left singular vectors of the (n, b) gradients, as rows. The pseudo-inverse
    is truncated to the rank `codimension`.
    """
    if codimension == 1:  # one dominant direction survives being squared
        frames = np.linalg.eigh(gradients @ gradients.swapaxes(1, 2))[1][:, :, ::-1].swapaxes(1, 2)
    else:
        frames = np.linalg.svd(gradients, full_matrices=False)[0].swapaxes(1, 2)
    along = frames[:, :codimension] @ gradients
    with np.errstate(all="ignore"):
        along /= (along**2).sum(axis=2, keepdims=True)
    return frames, frames[:, :codimension].swapaxes(1, 2) @ along


def _nearly_vanishing(samples: np.ndarray, count: int) -> np.ndarray:
    """Return (M, count): the last right singular vectors, each over its singular value.

    They are computed for the factor U of a pivoted LU of `samples`, which is faster than a QR and
    exact enough.
    """
    size = samples.shape[1]
    r = np.asfortranarray(linalg.lapack.dgetrf(samples)[0][:size])  # the upper part counts
    floor = np.finfo(float).eps * np.abs(np.diag(r)).max()
    r[np.diag_indices(size)] = np.copysign(np.maximum(np.abs(np.diag(r)), floor), np.diag(r))
    if count > size / 4:
        _, values, vectors = linalg.svd(np.triu(r), check_finite=False)
        return vectors[-count:].T / np.maximum(values[-count:], 10 * floor)
    block = np.random.default_rng(0).standard_normal((size, count))
    for transposed in (0, 1, 0):  # inverse iteration
        block = np.linalg.qr(linalg.blas.dtrsm(1.0, r, block, trans_a=transposed))[0]
    _, values, turn = np.linalg.svd(linalg.blas.dtrmm(1.0, r, block), full_matrices=False)
    return block @ turn.T / np.maximum(values, 10 * floor)


def _powers(degree: int, n: int) -> np.ndarray:
    """(M, n) exponents of total degree up to `degree`, in lexicographic order."""
    powers = np.zeros((1, 0), dtype=int)
    for _ in range(n):
        rows, last = np.nonzero(powers.sum(axis=1)[:, None] + np.arange(degree + 1) <= degree)
        powers = np.c_[powers[rows], last]
    return powers


def _gradient(powers: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """(M, n b): the Chebyshev coefficients of the derivatives along each axis in turn."""
    derive, parts = chebyshev.chebder(np.eye(powers.max() + 2))[:, :-1], []
    for axis, own in enumerate(powers.T):
        others = np.delete(powers, axis, axis=1)
        order = np.lexsort(others.T)
        line = np.empty(len(powers), dtype=int)  # which run of powers along the axis each is in
        line[order] = np.r_[0, np.diff(others[order], axis=0).any(axis=1).cumsum()]
        table = np.zeros((line.max() + 1, len(derive), coefficients.shape[1]))
        table[line, own] = coefficients
        parts.append((derive @ table)[line, own])
    return np.hstack(parts)


def _require_smooth(points: np.ndarray, jet: Jet) -> None:
    """Raise `Unsupported` where the tangent plane turns faster than the curvature allows.

    Faces that meet at a crease can be the zero set of one polynomial, and so fit with no gap.
    """
    near = pdebench.neighbors(points, 5, queries=points)[:, 1:]
    inverse, hessian = jet.inverse, jet.hessian.reshape(*points.shape, -1)
    planes, metric = jet.jacobian @ inverse, inverse @ inverse.swapaxes(1, 2)
    normal = hessian - planes @ hessian
    raising = metric[:, :, None, :, None] * metric[:, None, :, None]
    raising = raising.reshape(len(points), -1, normal.shape[2])
    bending = np.sqrt(np.abs(np.einsum("nak,nak->n", normal @ raising, normal)))
    steps = np.linalg.norm(points[near] - points[:, None], axis=2)
    turns = np.linalg.norm(planes[near] - planes[:, None], axis=(2, 3))
    if (sharp := turns > 0.1 + 5 * steps * np.maximum(bending[near], bending[:, None])).any():
        place = pdebench.format_point(points[sharp.any(axis=1).argmax()])
        raise Unsupported(f"no global fit: the cloud has a crease, or sheets too close, at {place}")
