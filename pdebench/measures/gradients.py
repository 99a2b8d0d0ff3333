"""The errors of first derivatives: of the solution, and of the coordinates."""

from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from pdebench.drivers.external.adapter import ExternalAdapter
from pdebench.measures.result import Result
from pdebench.method.case import Case
from pdebench.method.case_parts import Boundary
from pdebench.method.discrete import DiscreteSystem, boundary_data
from pdebench.method.forward import ForwardOperator, unknowns_of
from pdebench.sampling.recovery import recovered_gradient
from pdebench.sampling.sample import Sample
from pdebench.support.errors import Unsupported

#: A gradient costs a fast method up to half of its solve. On more nodes the solves are most of a
#: run's time, so the gradient is measured only on request.
_MOST_UNASKED = 20_000
#: The exact gradient of each sample that is in use, which every method on it shares.
_EXACT: WeakKeyDictionary[Sample, np.ndarray | None] = WeakKeyDictionary()


def _exact_gradient(sample: Sample) -> np.ndarray | None:
    """Return the (n, S, ambient) gradient of the S species' formulas, if the tangents are known.

    It is NaN on a crease, where it has two values.
    """
    manifold, nodes = sample.problem.manifold, sample.nodes[: sample.n]
    is_flat = sample.dim == nodes.points.shape[1]
    if sample.equation.exact is None or not (manifold.smooth or is_flat):
        return None
    time = sample.problem._final_time or 0.0
    with np.errstate(all="ignore"):
        by_species = [equation.exact_gradient(nodes) for equation in sample._equations]
        if None in by_species:
            return None
        exact = np.stack([gradient(time) for gradient in by_species if gradient], axis=1)
    exact[np.broadcast_to(manifold.sides(nodes)[0][1], sample.n) < 1] = np.nan
    return exact


def _compared(result: Result) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Return the lengths of the gradient's error and of the gradient, and the nodes' weights.

    Nodes at which the exact gradient is undefined or infinite are left out.
    """
    sample, own = result._sample, result._run.gradient
    if sample.n > _MOST_UNASKED and not result._is_asked:
        return None
    if sample not in _EXACT:
        _EXACT[sample] = _exact_gradient(sample)
    if (exact := _EXACT[sample]) is None:
        return None
    if own is None:
        columns = result._run.values[: sample.n].reshape(sample.n, -1).T
        found = np.stack([recovered_gradient(sample, values) for values in columns], axis=1)
    else:
        found = own()[: sample.n].reshape(exact.shape)
    result._remarks["gradient"] = "recovered" if own is None else "own"
    rows = np.isfinite(exact).all(axis=(1, 2))
    lengths = (np.sqrt((part[rows] ** 2).sum(axis=(1, 2))) for part in (found - exact, exact))
    return next(lengths), next(lengths), result.weights[rows]


def gradient_error(result: Result) -> float | None:
    """Return the largest length of the gradient's error at a scored node."""
    compared = result._once(_compared)
    return None if compared is None else float(compared[0].max())


def gradient_error_l2(result: Result) -> float | None:
    """Return the error's H1 seminorm at the nodes, over that of u unless it is 0."""
    if (compared := result._once(_compared)) is None:
        return None
    errors, lengths, weights = compared
    size = weights @ lengths**2
    return float(np.sqrt(weights @ errors**2 / size)) if size else None


def _coordinate_data(system: DiscreteSystem, case: Case, axis: int) -> np.ndarray:
    """Return the term that the boundary adds to each row if u is one ambient coordinate."""

    def for_coordinate(edge: Boundary) -> Boundary:
        data = edge.alpha * edge.points[:, axis] + edge.beta * edge.conormals[:, axis]
        return replace(edge, data=data)

    mesh = case.mesh and replace(case.mesh, conditions=for_coordinate(case.mesh.conditions))
    changed = replace(case, boundary=for_coordinate(case.boundary), mesh=mesh)
    return system.known(boundary_data(changed))


def _is_smooth(sample: Sample) -> bool:
    return sample.problem.manifold.smooth and not sample.problem.manifold.has_creases


def normal_error(result: Result) -> float | None:
    """Return the largest 2-norm of P_h - P, for the method's gradient P_h of the coordinates.

    P is the projector onto the tangent space. If P_h projects too, this is the sine of the angle
    between the two normals.
    """
    sample, case = result._sample, result.trial.case
    if not _is_smooth(sample) or not (system := result._system) or not system.gradient:
        return None
    gradient, columns = system.gradient(), []
    for axis, values in enumerate(case.points.T):
        known = np.zeros(system.matrix.shape[0])
        with suppress(Unsupported):  # then no row depends on the data of a flux
            known = _coordinate_data(system, case, axis)
        unknowns = (
            system.to_nodes.T @ values if system.nodal else unknowns_of(system, values, known)
        )
        columns.append((gradient @ unknowns).reshape(case.points.shape)[: sample.n])
    jet = sample.problem.manifold.jet(sample.nodes[: sample.n])
    errors = np.stack(columns, axis=2) - jet.jacobian @ jet.inverse
    return float(np.linalg.norm(errors, 2, axis=(1, 2)).max())


def _with_laplacian(result: Result) -> tuple[DiscreteSystem | None, Case]:
    """Return the method's system and its case for a + Laplacian, assembled anew if L is another."""
    case = result.trial.case
    if case.kappa is not None and (case.kappa == 1).all() and not case.drift.any():
        return result._system, case
    count, n = case.points.shape
    zero, diffusion = np.zeros((count, n)), np.broadcast_to(2 * np.eye(n), (count, n, n))
    plain = replace(case, drift=zero, diffusion=diffusion, kappa=np.ones(count), advection=zero)
    plain = replace(plain, tensor_advection=None)
    if isinstance(result._run.method, ExternalAdapter):  # its answer may be for this case only
        return None, plain
    return result.trial._system(plain), plain


def curvature_error(result: Result) -> float | None:
    """Return the largest length of the error in the Laplacian of the coordinates.

    That Laplacian is the mean curvature vector. Nodes whose rows are constraints are left out.
    """
    if not _is_smooth(result._sample):
        return None
    jet = result._sample.problem.manifold.jet(result._inputs.nodes)
    try:
        system, case = _with_laplacian(result)
        if system is None:
            return None
        terms = [_coordinate_data(system, case, axis) for axis in range(case.points.shape[1])]
    except Unsupported:
        return None
    first, second = jet.coefficients(case.drift, case.diffusion)
    exact = np.einsum("nad,nd->na", jet.jacobian, first)
    exact += np.einsum("naij,nij->na", jet.hessian, second)
    squares = np.zeros(len(case))
    for values, laplacian, known in zip(case.points.T, exact.T, terms, strict=True):
        rhs = case.a * values + laplacian
        squares += (ForwardOperator(system, known, system.load @ rhs, rhs)(values) - rhs) ** 2
    scored = squares[: result._sample.n]
    return None if np.isnan(scored).all() else float(np.sqrt(np.nanmax(scored)))
