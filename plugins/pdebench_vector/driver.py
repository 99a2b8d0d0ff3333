"""The discrete vector operator of any method: its own, a program's, or its scalar one lifted."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from pdebench import Operator, SolverError, Trial
from pdebench_vector.geometry import MethodGeometry, leading_frames
from pdebench_vector.lifting import VectorSystem, block_diagonal, lift

OWN_FUNCTION = "discretize_vector"


def vector_system(trial: Trial, laplacian: str) -> VectorSystem:
    """Return the method's a + L. Raises `Unsupported` if the method has no operator."""
    case = trial.case
    if discretize := getattr(trial.method, OWN_FUNCTION, None):
        own = discretize(case, laplacian)
        if not isinstance(own, Operator):
            raise SolverError(f"{OWN_FUNCTION} returned {type(own).__name__}, not an Operator")
        if own.constraints is not None or own.fixed is not None:
            raise SolverError("a vector operator states a constraint by a zero row of its mass")
        return _completed(own, trial)
    matrix, to_nodes = trial.answer("A"), trial.answer("to_nodes")
    if np.shape(matrix if to_nodes is None else to_nodes)[:1] == (case.points.size,):
        given = Operator(matrix, trial.answer("M"), to_nodes=to_nodes, load=trial.answer("load"))
        return _completed(given, trial)
    return lift(trial, laplacian)


def _completed(own: Operator, trial: Trial) -> VectorSystem:
    """Check a method's own vector operator, and fill in its defaults.

    Without `to_nodes` its unknowns are the ambient components, and it is restricted to the tangent
    ones: the normal components would make it singular, or add eigenvalues.
    """
    case, ambient = trial.case, trial.case.points.size
    size = ambient if own.to_nodes is None else (0, *np.shape(own.to_nodes))[-1]
    matrix = _checked(own.matrix, "matrix", size, size)
    mass: Any = own.mass
    if mass is None or np.shape(mass) in ((size,), (size, 1), (1, size)):
        mass = np.ones(size) if mass is None else mass.toarray() if sparse.issparse(mass) else mass
        mass = sparse.diags_array(np.ravel(mass).astype(float))
    mass = _checked(mass, "mass", size, size)
    if own.load is None and own.to_nodes is not None:
        raise SolverError("a vector operator with `to_nodes` needs `load`")
    load = mass if own.load is None else _checked(own.load, "load", size, ambient)
    chosen: Mapping[str, Any] = {**own.chosen, "vector_operator": "own"}
    if own.to_nodes is not None:
        to_nodes = _checked(own.to_nodes, "to_nodes", ambient, size)
        return VectorSystem(matrix, mass, load, to_nodes, chosen)
    with trial.untimed():
        geometry = MethodGeometry(case)
        frames = block_diagonal(leading_frames(geometry.projectors, case.dim))
    matrix, mass, load = (
        sparse.csr_array(frames.T @ each) for each in (matrix @ frames, mass @ frames, load)
    )
    return VectorSystem(matrix, mass, load, frames, {**chosen, **geometry.sources})


def _checked(value: Any, name: str, rows: int, columns: int) -> sparse.csr_array:
    is_matrix = sparse.issparse(value) or isinstance(value, np.ndarray)
    if not is_matrix or value.shape != (rows, columns) or value.dtype.kind not in "fiu":
        found = f"{value.dtype} of shape {value.shape}" if is_matrix else type(value).__name__
        raise SolverError(f"the vector operator's {name} is {found}, not real, {rows} x {columns}")
    matrix = sparse.csr_array(value, dtype=float)
    if not np.isfinite(matrix.data).all():
        raise SolverError(f"the vector operator's {name} has entries that are NaN or infinite")
    return matrix


def answered_fields(trial: Trial, count: int | None = None) -> np.ndarray | None:
    """Return a program's `u` as one field (N, n), or as `count` of them (N, n, count).

    It may also have one row for each component, node by node. The result is None without `u`, and
    for a `u` of another shape beside a matrix, as from a program that was written for scalars.
    """
    u, (size, n) = trial.answer("u"), trial.case.points.shape
    if u is None:
        return None
    u, more = u.toarray() if sparse.issparse(u) else u, () if count is None else (count,)
    shapes = [(size, n, *more), (size * n, *more)]
    if _squeezed(u.shape) in map(_squeezed, shapes):
        return u.reshape(shapes[0])
    if trial.answer("A") is not None and u.size == size * (count or 1):
        return None
    found, *wanted = (" x ".join(map(str, shape)) for shape in (u.shape, *shapes))
    raise SolverError(f"the answer's u is {found}, not {' or '.join(wanted)}")


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length != 1]
