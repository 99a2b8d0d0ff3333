"""`pdebench.discretize`: one method's matrices on a user's geometry."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pdebench.drivers import discretizing
from pdebench.files.matrices import MATRIX_FORMATS, write_matrices
from pdebench.files.writing import check_target
from pdebench.kinds.eigen.problem import DEFAULT_MODES
from pdebench.kinds.steady.problem import Problem
from pdebench.method.contract import Method, MethodLike, Operator
from pdebench.method.discrete import DiscreteSystem, boundary_data
from pdebench.sampling.recovery import recovery_matrix
from pdebench.sampling.sample import Sample
from pdebench.solving.arguments.keywords import (
    DEFAULT_DIFFUSION,
    BoundaryData,
    Source,
    Term,
    shared_docs,
)
from pdebench.solving.choice.choosing import candidate_attempt, choice_sample
from pdebench.solving.commands.eigenmodes import eigenvalue_estimator
from pdebench.solving.commands.user_problem import ResultBase, UserProblem
from pdebench.solving.estimates.estimating import ROUND_OFF, Estimator
from pdebench.solving.results.output import refuse_overwrite
from pdebench.support.errors import InputError

_POINTS_PER_MODE = 20  # in the choice of a method; with fewer, unresolved modes would decide it


@dataclass(frozen=True, eq=False, kw_only=True)
class DiscretizeResult(Operator):
    """The result of `discretize`: an `Operator`, with the area that each point stands for.

    Attributes
    ----------
    weights : (N,) ndarray
        The area, or length or volume, of each of the points ``chosen["points"]``, so that
        ``weights @ u`` is the integral of u. Those points are the rows of `matrix`, or of
        `to_nodes` if there is one. A mesh gives each corner an equal share of a cell, and a cloud
        has the areas of `volume_weights`. A Dirichlet or fixed point has its area too.
    """

    weights: np.ndarray


@shared_docs
def discretize(
    source: Source,
    *,
    cells: ArrayLike | None = None,
    fields: Mapping[str, ArrayLike | str | Path] | None = None,
    a: Term = 0,
    kappa: Term | None = None,
    diffusion: Term = DEFAULT_DIFFUSION,
    fiber: Term | None = None,
    kappa_along: Term | None = None,
    drift: Term | None = None,
    dirichlet: BoundaryData | None = None,
    neumann: BoundaryData | None = None,
    robin: BoundaryData | None = None,
    where: str | None = None,
    fix: Sequence[tuple[Term, str]] | None = None,
    boundary: str | np.ndarray | None = None,
    dim: int | None = None,
    coordinates: Sequence[str] | None = None,
    lonlat: Sequence[str] | None = None,
    radius: float | None = None,
    keep: str | np.ndarray | None = None,
    weld: bool = True,
    method: MethodLike | None = None,
    methods: Sequence[MethodLike] = (),
    settings: Mapping[str, object] | None = None,
    plugins: Sequence[str | Path] = (),
    estimate: bool = True,
    out: str | Path | None = None,
) -> DiscretizeResult:
    """Assemble one method's matrices on a mesh or a point cloud.

    With A = ``matrix``, M = ``mass`` and b = ``boundary @ chosen["data"]``, they approximate ::

        a u + div(kappa grad u) + drift . grad u  ~  M^-1 (A u + b)

    The rows are the input's points in order, less any that repair merged or left out. The row of a
    Dirichlet or fixed node is among the ``constraints``: it states -u + g = 0, and has no mass.
    See `solve` for what a *term* may be. Only one method may be given.

    Parameters
    ----------
    source : str, Path or (N, n) ndarray
        A mesh or point cloud file, or the points themselves.
    {shared keywords}
    estimate : bool, default True
        Whether to choose among the default methods by the estimated error of their lowest
        eigenvalues, as `eigen` does; without it the highest rated is used. Either way, only those
        whose unknowns are the values at the points are considered.
    out : str or Path, optional
        A file to write the matrices, the ``gradient`` and the weights ``w`` to: ``.mat``,
        ``.npz`` or ``.mtx``.

    Returns
    -------
    DiscretizeResult
        An `Operator` with SciPy sparse arrays, and the points' `weights`. Its ``chosen`` also holds
        the ``"method"``, the rows' ``"points"``, each input point's row as ``"index"`` (-1 if it
        has none), and the boundary ``"data"`` g. ``(gradient @ u).reshape(N, n)`` is the gradient
        of u, and ``chosen["gradient"]`` says whether that is the method's "own" or "recovered".

    Raises
    ------
    InputError
        If the geometry, a term or another argument is invalid.
    Unsupported
        If no method can take the problem.
    SolverError
        If no method succeeded, and at least one failed.

    Examples
    --------
    Linear elements on the unit interval, with h = 1/40:

    >>> import numpy as np
    >>> import pdebench
    >>> x = np.linspace(0, 1, 41)
    >>> points, segments = x[:, None], [[i, i + 1] for i in range(40)]
    >>> operator = pdebench.discretize(points, cells=segments, method="fem")
    >>> operator.matrix.toarray()[1, :3].round()
    array([ 40., -80.,  40.])
    >>> operator.weights[:3]
    array([0.0125, 0.025 , 0.025 ])
    """
    return describe_operator(locals())[0]


def describe_operator(arguments: Mapping[str, Any]) -> tuple[DiscretizeResult, list[str]]:
    """Run `discretize` with these arguments, and also return the lines that the command prints."""
    problem, result = UserProblem(arguments, Problem, {"rhs": 0}), ResultBase()
    sample, surface, out = problem.sample, problem.surface, arguments.get("out")
    if len(problem.methods) > 1:
        raise InputError("an operator is that of one method; give only one")
    if out is not None:
        check_target(Path(out), MATRIX_FORMATS)
        refuse_overwrite(out, problem.shape)

    def work(method: Method) -> DiscretizeResult:
        discrete, data = _assemble(method, sample)
        discrete.known(data)  # refuses data that the operator cannot impose
        details = {"method": method.name, "points": surface.measured, "index": surface.index}
        details["gradient"] = "own" if discrete.gradient else "recovered"
        own = discrete.gradient
        gradient = own() if own else recovery_matrix(sample) @ discrete.to_nodes
        chosen = {**discrete.chosen, **details, "data": data}
        return _in_node_order(discrete, gradient, chosen, sample.weights)

    modes = min(DEFAULT_MODES, max(sample.n // _POINTS_PER_MODE, 2))
    estimator = eigenvalue_estimator(sample, modes, None)
    chooser = estimator if arguments.get("estimate", True) else None
    problem.prepare(result, chooser, sample.n, partial(_is_nodal, estimator))
    ((method, operator),) = problem.run(work, result)
    lines, size = result.summary, operator.matrix.shape[0]
    shape = f"{size} x {size} with {operator.matrix.nnz} entries"
    lines.append(f"{method.name}: {shape}; (a + L) u ~ M^-1 (A u + b)")
    if massless := len(np.asarray(operator.constraints)):
        lines.append(f"{massless} rows have no mass: they say A u + b = 0")
    if out is not None:
        matrices = {"A": operator.matrix, "M": operator.mass, "gradient": operator.gradient}
        matrices |= {k: m for k in ("load", "to_nodes") if (m := getattr(operator, k)) is not None}
        arrays = {"b": operator.boundary @ operator.chosen["data"], "points": surface.measured}
        arrays["w"] = operator.weights
        written = write_matrices(Path(out), matrices, arrays, surface.index)
        lines.append(f"wrote {', '.join(map(str, written))}")
    return operator, lines


def _assemble(method: Method, sample: Sample) -> tuple[DiscreteSystem, np.ndarray]:
    """Return the method's discrete system, and the boundary data g."""
    case = sample.method_input(method).case
    discrete = discretizing.discretize(method, case, sample.components)
    return discrete, boundary_data(case)


def _is_nodal(estimator: Estimator, method: Method) -> bool:
    """Return whether the method gives an operator whose unknowns are the values at the nodes."""
    sample = choice_sample(estimator, method)
    with candidate_attempt(estimator, method), warnings.catch_warnings(action="ignore"):
        return _has_nodal_unknowns(_assemble(method, sample)[0])
    return False


def _has_nodal_unknowns(discrete: DiscreteSystem) -> bool:
    """Return whether `to_nodes` only reorders the unknowns."""
    rows, columns = discrete.to_nodes.shape
    return rows == columns == discrete.to_nodes.nnz and bool((discrete.to_nodes.data == 1).all())


def _in_node_order(
    discrete: DiscreteSystem,
    gradient: sparse.csr_array,
    chosen: dict[str, object],
    weights: np.ndarray,
) -> DiscretizeResult:
    """Convert the system to an `Operator`, with nodal unknowns put in the order of the nodes."""
    size, nodal = discrete.matrix.shape[0], _has_nodal_unknowns(discrete)
    order = discrete.to_nodes if nodal else sparse.eye_array(size, format="csr")
    matrix, mass = (sparse.csr_array(order @ m @ order.T) for m in (discrete.matrix, discrete.mass))
    matrix.sort_indices()
    mass.sort_indices()
    load = order @ discrete.load
    return DiscretizeResult(
        matrix,
        mass,
        boundary=order @ discrete.boundary,
        constraints=np.flatnonzero(order @ discrete.constraints),
        to_nodes=None if nodal else discrete.to_nodes,
        load=None if nodal and abs(load - mass).max() <= ROUND_OFF * mass.max() else load,
        chosen=chosen,
        gradient=sparse.csr_array(gradient @ order.T),
        weights=weights,
    )
