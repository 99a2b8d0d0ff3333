"""Calling a method's own eigensolver, and checking what it returns."""

import warnings

import numpy as np

from pdebench.drivers.own_solvers import NodeOrder, finite_numbers
from pdebench.method.case import Case, capacity_of
from pdebench.method.contract import Method, Solution
from pdebench.support.errors import SolverError


def own_eigenpairs(
    method: Method, case: Case, count: int
) -> tuple[np.ndarray, np.ndarray, Solution]:
    """Return the complex eigenvalues by real part, their real modes, and the method's `Solution`.

    The modes of a complex pair become the real and the imaginary part of one of them.
    """
    order = NodeOrder.of(method, case)
    returned = method.solve_eigen(order.case(case), count)
    if not (isinstance(returned, tuple | list) and len(returned) == 2):
        kind = type(returned).__name__
        raise SolverError(f"solve_eigen returned {kind}, not the pair (eigenvalues, modes)")
    solution = returned[1] if isinstance(returned[1], Solution) else Solution(returned[1])
    values, modes = checked_pairs(returned[0], solution.values, case, count, "solve_eigen's")
    return values, modes[order.back], solution


def checked_pairs(
    values: object, vectors: object, case: Case, count: int, owner: str, components: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues by real part, and their real modes; `owner` names them in errors.

    The modes have `components` rows for each node. With 0 there are none, and so no columns.
    """
    eigenvalues = finite_numbers(values, f"{owner} eigenvalues", allow_complex=True)
    if eigenvalues.ndim != 1 or len(eigenvalues) < count:
        raise SolverError(
            f"{owner} eigenvalues have shape {eigenvalues.shape}, not ({count},) or longer"
        )
    if eigenvalues.real.mean() < -(case.a / capacity_of(case)).max() and len(eigenvalues) > 1:
        warnings.warn("the eigenvalues are negative: those of -(a + L) are wanted", stacklevel=1)
    ascending = np.argsort(eigenvalues.real, kind="stable")
    if not components:
        return eigenvalues[ascending].astype(complex), np.empty((len(case), 0))
    modes = finite_numbers(vectors, f"{owner} modes", allow_complex=True)
    if modes.shape != (expected := (len(case) * components, len(eigenvalues))):
        raise SolverError(f"{owner} modes have shape {modes.shape}, not {expected}")
    if not modes.any(axis=0).all():
        raise SolverError(f"one of {owner} modes is 0 at every node")
    peaks = modes[np.abs(modes).argmax(axis=0), np.arange(len(eigenvalues))]
    modes = modes * (np.abs(peaks) / peaks)  # a real mode may come with any complex factor
    modes = np.where((eigenvalues.imag < 0) & modes.imag.any(axis=0), modes.imag, modes.real)
    return eigenvalues[ascending].astype(complex), modes[:, ascending]
