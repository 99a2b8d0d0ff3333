"""A vector Laplacian from a method's scalar one.

Let P be the tangent projector, and let the scalar Laplacian act on each ambient component. For a
tangent field u, in any codimension::

    Bochner u = P Lap u + S u,    S = -(1/2) P (Lap P) P,    Hodge u = Bochner u - Ric u

The unknowns are the d components of u in an orthonormal frame T_k at each scalar unknown. Block
(k, l) of the matrix is A_kl T_k^T T_l for the scalar matrix A, and likewise for the mass. S and Ric
add to the diagonal blocks. They are computed with A too, so that their error is the method's own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pdebench import Operator, Trial, Unsupported
from pdebench_vector.geometry import Gradient, MethodGeometry, leading_frames, normal_part

#: Unknowns are values at places if those of the function 1 are within this of 1.
_VALUE_TOLERANCE = 0.01
_NOT_VALUES = (
    "its unknowns are not values at places, so it needs a discretize_vector(case, laplacian)"
)


@dataclass(frozen=True, eq=False)
class VectorSystem:
    """The system mass c' = matrix c + load f with u = to_nodes c, for u and f of length N n.

    `options` are keywords of `solve_linear`, which precondition it.
    """

    matrix: sparse.csr_array
    mass: sparse.csr_array
    load: sparse.csr_array
    to_nodes: sparse.csr_array
    chosen: Mapping[str, Any]
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def facts(self) -> dict[str, Any]:
        """What a record says of the system."""
        nonzeros = np.count_nonzero(self.matrix.data)
        return {"dofs": self.matrix.shape[0], "nonzeros": nonzeros, "chosen": self.chosen}


def lift(trial: Trial, laplacian: str) -> VectorSystem:
    """Return a + L for the Bochner or the Hodge Laplacian L, from the method's a + Lap."""
    case, scalar = trial.case, trial.discretize()
    at_unknowns, n = _interpolation(scalar), case.points.shape[1]
    has_ricci = laplacian == "hodge" and case.dim > 1
    with trial.untimed():
        geometry = MethodGeometry(case, _gradient(scalar, at_unknowns))
        nodal_projectors, nodal_form = geometry.projectors, geometry.form if has_ricci else None
    frames = leading_frames(at_unknowns(nodal_projectors), case.dim)
    projectors, weights = frames @ frames.swapaxes(1, 2), sparse.csr_array(scalar.mass).sum(axis=1)
    apply = _without_constants(scalar.matrix - scalar.mass * at_unknowns(case.a))
    diagonal = squared = -frames.swapaxes(1, 2) @ apply(projectors) @ frames / 2
    if nodal_form is not None:
        places = at_unknowns(case.points - case.points.mean(axis=0))
        form = normal_part(at_unknowns(nodal_form), projectors)
        product = _mean_times_form(apply, weights, places, projectors, form)
        diagonal = squared - (frames.swapaxes(1, 2) @ product @ frames - squared)
    to_ambient = block_diagonal(frames)
    shift = abs(np.einsum("kii->", squared) / weights.sum()) / case.dim  # the mean of S
    # Up to terms of lower order the system is the scalar one for each ambient component.
    auxiliary = scalar.matrix - shift * scalar.mass, [to_ambient[k::n] for k in range(n)]
    return VectorSystem(
        _in_frames(scalar.matrix, frames) + block_diagonal(diagonal),
        _in_frames(scalar.mass, frames),
        sparse.csr_array(to_ambient.T @ sparse.kron(scalar.load, sparse.eye_array(n), "csr")),
        sparse.csr_array(sparse.kron(scalar.to_nodes, sparse.eye_array(n), "csr") @ to_ambient),
        geometry.sources,
        {"auxiliary": auxiliary, "coarse": scalar.coarse},
    )


def _mean_times_form(
    apply: Callable[[np.ndarray], np.ndarray],
    weights: np.ndarray,
    x: np.ndarray,
    projectors: np.ndarray,
    form: np.ndarray,
) -> np.ndarray:
    """Return H . II (K, n, n) in the scalar matrix's rows, in which the mass sums to `weights`.

    The matrix gives each factor, but only against a test function::

        H = Lap x,    II_ij^a = grad x_i . grad P_aj,
        2 grad f . grad g = Lap(f g) - f Lap g - g Lap f

    So with the estimates H' and II' from `form`, the product is taken as H . II' + H' . II -
    H' . II'. That differs from H . II by the product of the errors of H' and II'.
    """
    mean, of_x = np.trace(form, axis1=2, axis2=3), apply(x)
    places, tangents = x[:, None, :, None], projectors[:, :, None, :]
    twice = apply(places * tangents) - places * apply(tangents) - of_x[:, None, :, None] * tangents
    product = np.einsum("ka,kaij->kij", of_x - weights[:, None] * mean, form)
    product += np.einsum("ka,kaij->kij", mean, twice / 2)
    return (product + product.swapaxes(1, 2)) / 2


def _without_constants(matrix: sparse.csr_array) -> Callable[[np.ndarray], np.ndarray]:
    """Return the map from v (K, ...) to sum_l A_kl (v_l - v_k), which is 0 for a constant."""
    sums = matrix.sum(axis=1)[:, None]
    return _by_columns(lambda values: matrix @ values - sums * values)


def _by_columns(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """Extend a function of matrices, which acts on each column, to arrays with further axes."""
    return lambda v: function(v.reshape(len(v), -1)).reshape(-1, *v.shape[1:])


def _interpolation(scalar: Operator) -> Callable[[np.ndarray], np.ndarray]:
    """Return the map from values (N, ...) at the nodes to those at the unknowns, mass^-1 load."""
    to_nodes, mass, load = map(sparse.csr_array, (scalar.to_nodes, scalar.mass, scalar.load))
    if to_nodes.shape == (to_nodes.nnz, to_nodes.nnz) and (to_nodes.data == 1).all():
        return _by_columns(lambda values: to_nodes.T @ values)
    try:
        factors = splu(mass.tocsc(), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
    except RuntimeError:  # a constraint's row is zero
        raise Unsupported(_NOT_VALUES) from None
    if not np.abs(factors.solve(load.sum(axis=1)) - 1).max() < _VALUE_TOLERANCE:
        raise Unsupported(_NOT_VALUES)
    return _by_columns(lambda values: factors.solve(load @ values))


def _gradient(scalar: Operator, at_unknowns: Callable[[np.ndarray], np.ndarray]) -> Gradient | None:
    if scalar.gradient is None:
        return None
    matrix = scalar.gradient()
    return lambda values: (matrix @ at_unknowns(values)).reshape(len(values), -1, values.shape[1])


def block_diagonal(blocks: np.ndarray) -> sparse.csr_array:
    """Return the matrix with the (K, r, c) blocks on its diagonal."""
    steps = np.arange(len(blocks) + 1)
    return sparse.csr_array(sparse.bsr_array((blocks, steps[:-1], steps)))


def _in_frames(matrix: sparse.csr_array, frames: np.ndarray) -> sparse.csr_array:
    """Return the matrix with the blocks A_kl T_k^T T_l."""
    count, n, dim = frames.shape
    blocks, lengths = np.zeros((len(matrix.data), dim, dim)), np.diff(matrix.indptr)
    for k in range(n):
        left = np.repeat(frames[:, k], lengths, axis=0) * matrix.data[:, None]
        blocks += left[:, :, None] * frames[matrix.indices, k, None, :]
    shape = (count * dim, count * dim)
    return sparse.csr_array(sparse.bsr_array((blocks, matrix.indices, matrix.indptr), shape))
