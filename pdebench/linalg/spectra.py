"""Eigenvalues of a sparse pair, K v = lambda M v, through (K - shift M)^-1."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs, eigsh

from pdebench.linalg.factors import BLOCK, Factors
from pdebench.linalg.lanczos import block_lanczos
from pdebench.support.errors import SolverError

#: On the residuals. A symmetric pair's eigenvalues err by its square, so there it may be looser.
TOLERANCE, SYMMETRIC_TOLERANCE = 1e-10, 1e-8
MOST_RESTARTS = 200
#: How many searches may each find eigenvalues that the earlier ones missed.
_MOST_SEARCHES = 30
#: Above this many unknowns, blocks pay.
_LARGE = 10_000
_log = logging.getLogger("pdebench")

Pairs = tuple[np.ndarray, np.ndarray]


def is_symmetric(stiffness: Any, mass: Any) -> bool:
    """Whether both are symmetric, with a mass that can be an inner product."""
    if not (mass.diagonal() > 0).all():
        return False
    if any(abs(m - m.T).max() > 1e-13 * abs(m).max() for m in (stiffness, mass)):
        return False
    # Diagonal dominance proves that it is definite; failing that, its smallest Ritz value shows it.
    if (2.0001 * mass.diagonal() >= abs(mass).sum(axis=1)).all():
        return True
    if mass.shape[0] <= 500:
        return bool(np.linalg.eigvalsh(mass.toarray())[0] > 0)
    scale = mass.diagonal() ** -0.5
    shifted = LinearOperator(mass.shape, lambda v: v + scale * (mass @ (scale * v)), dtype=float)
    start = np.random.default_rng(0).standard_normal(mass.shape[0])
    return bool(eigsh(shifted, 1, which="SA", tol=0.01, v0=start)[0][0] > 1.02)


def whole_spectrum(stiffness: Any, mass: Any, shift: float) -> np.ndarray:
    """Every finite eigenvalue, by dense algebra. A row without mass gives an infinite one."""
    rows = np.flatnonzero(abs(mass).sum(axis=1))
    resolvent = Factors(stiffness - shift * mass).solve(np.eye(mass.shape[0])[:, rows])
    inverses = linalg.eigvals(mass[rows] @ resolvent)
    return shift + 1 / inverses[np.abs(inverses) > 1e-13 * np.abs(inverses).max()]


def nearest_pairs(stiffness: Any, mass: Any, shift: float, count: int, symmetric: bool) -> Pairs:
    """At least `count` eigenvalues nearest to `shift`, by real part, and a real basis for them.

    A complex pair gets the real and the imaginary part of its eigenvector. A Krylov method can
    miss a copy of a multiple eigenvalue, so the search is repeated, from a new start and beside
    what has been found, until nothing nearer turns up.
    """
    _log.info("factoring the matrix")
    search = _Search(stiffness, mass, shift, symmetric)
    wanted = count + max(4, count // 12)
    if 3 * wanted + 20 >= np.count_nonzero(abs(mass).sum(axis=1)):
        inverses, vectors = search.dense(wanted)
    else:
        (inverses, vectors), complete = search.first(wanted)
        for _ in range(_MOST_SEARCHES):
            least = np.sort(np.abs(inverses))[-count]
            if complete or abs(search.beside(vectors, 1, tolerance=0.02)[0][0]) <= least * (
                1 + 1e-8
            ):
                break
            more = search.beside(vectors, max(4, count // 4))
            inverses, vectors = search.joined((inverses, vectors), more)
        else:
            raise SolverError(
                f"the eigensolver found {len(inverses)} eigenvalues, and still missed nearer ones"
            )
    values = shift + 1 / inverses
    order = np.argsort(values.real, kind="stable")
    return values[order], (vectors if symmetric else search.solve(vectors))[:, order]


class _Search:
    """Finds the largest eigenvalues 1 / (lambda - shift) of the inverse.

    For an unsymmetric pair the vectors are M v, which stay tame where a basis is ill conditioned.
    """

    def __init__(self, stiffness: Any, mass: Any, shift: float, symmetric: bool) -> None:
        self._stiffness, self._mass, self._shift = stiffness, mass, shift
        self._symmetric, self._steps = symmetric, 0
        self._rng = np.random.default_rng(0)
        self._factors = Factors(stiffness - shift * mass)
        self.solve = self._factors.solve

    def dense(self, count: int) -> Pairs:
        mass = self._mass.toarray()
        if self._symmetric:
            last = min(count, len(mass)) - 1
            values, vectors = linalg.eigh(
                self._stiffness.toarray(), mass, subset_by_index=(0, last)
            )
            return 1 / (values - self._shift), vectors
        inverses, vectors = linalg.eig(mass @ self.solve(np.eye(len(mass))))
        finite = np.count_nonzero(np.abs(mass).sum(axis=1))
        kept = np.argsort(-np.abs(inverses), kind="stable")[: min(count, finite)]
        return _real_basis(inverses[kept], vectors[:, kept])

    def first(self, count: int) -> tuple[Pairs, bool]:
        """Some pairs, and whether it is certain that none among them was missed."""
        size = self._mass.shape[0]
        if self._symmetric and size > max(_LARGE, 20 * count):
            solve = self._factors.symmetric_solver()
            if pairs := block_lanczos(
                lambda block: solve(self._counted(block)), self._mass, count, SYMMETRIC_TOLERANCE
            ):
                spans = pairs[0][: 1 - BLOCK] / pairs[0][BLOCK - 1 :]
                return pairs, bool((spans > 1 + 1e-4).all())
        return self.beside(np.empty((size, 0)), count), False

    def _counted(self, vectors: np.ndarray) -> np.ndarray:
        self._steps += 1
        _log.info("finding eigenvalues: step %d", self._steps)
        return vectors

    def beside(self, found: np.ndarray, count: int, tolerance: float | None = None) -> Pairs:
        """ARPACK on what the invariant subspace `found` leaves."""
        tolerance = tolerance or (SYMMETRIC_TOLERANCE if self._symmetric else TOLERANCE)
        mass, size = self._mass, self._mass.shape[0]
        basis = found if self._symmetric else np.linalg.qr(found)[0]

        def inverse(vector: np.ndarray) -> np.ndarray:
            solved = self.solve(self._counted(vector))
            image = mass @ solved if basis.size or not self._symmetric else solved
            return (solved if self._symmetric else image) - basis @ (basis.T @ image)

        operator = LinearOperator((size, size), inverse, dtype=float)
        start, width = self._rng.standard_normal(size), count + max(count // 2, 16)
        options = {"tol": tolerance, "maxiter": MOST_RESTARTS, "v0": start, "ncv": width}
        if not self._symmetric:
            return _real_basis(*_arpack(eigs, operator, count, **options))
        values, vectors = _arpack(
            eigsh, self._stiffness, count, M=mass, sigma=self._shift, OPinv=operator, **options
        )
        return 1 / (values - self._shift), vectors

    def joined(self, first: Pairs, second: Pairs) -> Pairs:
        vectors = np.hstack([first[1], second[1]])
        if self._symmetric:
            return np.concatenate([first[0], second[0]]), vectors
        basis = np.linalg.qr(vectors)[0]
        inverses, mixtures = linalg.eig(basis.T @ (self._mass @ self.solve(basis)))
        return _real_basis(inverses, basis @ mixtures)


def _arpack(routine: Callable[..., Pairs], matrix: Any, count: int, **options: Any) -> Pairs:
    try:
        return routine(matrix, count, **options)
    except ArpackNoConvergence as error:
        raise SolverError(
            f"the eigensolver did not converge: it had {len(error.eigenvalues)} of {count} "
            f"eigenvalues after {MOST_RESTARTS} restarts"
        ) from None
    except ArpackError as error:
        raise SolverError(f"the eigensolver broke down before any eigenvalue: {error}") from None


def _real_basis(values: np.ndarray, vectors: np.ndarray) -> Pairs:
    """Whole conjugate pairs, side by side; one whose second half was cut off is completed."""
    kept, columns = [], []
    for value, vector in zip(values, vectors.T, strict=True):
        if value.imag == 0:
            kept.append(value)
            columns.append(vector.real)
        elif value.imag > 0 or value.conjugate() not in values:
            kept += [value, value.conjugate()]
            columns += [vector.real, vector.imag]
    return np.array(kept, dtype=complex), np.column_stack(columns)
