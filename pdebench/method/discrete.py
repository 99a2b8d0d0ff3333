"""An `Operator`, checked and with every default filled in: the one form that drivers read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csr_array

from pdebench.linalg.controls import SolveStatistics
from pdebench.linalg.solver import solve_linear
from pdebench.method.case import Case
from pdebench.method.gradient_map import GradientMap
from pdebench.method.operator_fields import OperatorFields
from pdebench.support.errors import SolverError, Unsupported

_NO_BOUNDARY = "its Operator has no `boundary`, so it takes only Dirichlet data and du/dnu = 0"
_SAME_MASS = 1e-10  # two mass matrices that differ relatively by less differ by round-off


def boundary_data(case: Case) -> np.ndarray:
    """Return g: the data at the boundary's points, then on a mesh's facets, then at the pins."""
    facet_data = case.mesh.conditions.data if case.mesh else np.zeros(0)
    return np.concatenate([case.boundary.data, facet_data, case.pin_values])


@dataclass(frozen=True, eq=False)
class DiscreteSystem:
    """The system mass c' = matrix c + boundary g + load f in K unknowns c, with u = to_nodes c.

    Attributes
    ----------
    matrix, mass : (K, K) csr_array
    load : (K, N) csr_array
    boundary : (K, len(g)) csr_array
    to_nodes : (N, K) csr_array
        As in `Operator`.
    constraints : (K,) ndarray of bool
        The algebraic rows, in which `mass` and `load` vanish.
    fixed : (K,) ndarray of bool
        The constraints that state -c_i + (boundary g)_i = 0: the operator's own fixed rows,
        Dirichlet nodes and pins.
    unsupported_data : (len(g),) ndarray of bool
        The entries of g that the operator has no way to impose, and which must therefore be 0.
    nodal : bool
        Whether the unknowns are the values at the nodes, in some order.
    chosen : mapping
        The values that the method chose for itself.
    coarse : (K, C) csr_array or None
    corner_load : (K, T (d + 1)) csr_array or None
    null_space : (K,) ndarray of bool or None
        As in `Operator`.
    gradient : GradientMap or None
        As in `Operator`.
    capacity : (K, K) csr_array or None
        The mass weighted by the case's capacity, if it has one; see `time_mass`.
    flux_rows : DiscreteSystem or None
        If the operator has `volume_terms`, the system whose residual, left side less right side, is
        each row's flux <kappa du/dnu, v>. It is the weak form in the fixed rows, and minus the
        boundary term in the others.
    """

    matrix: csr_array
    mass: csr_array
    load: csr_array
    boundary: csr_array
    to_nodes: csr_array
    constraints: np.ndarray
    fixed: np.ndarray
    unsupported_data: np.ndarray
    nodal: bool
    chosen: Mapping[str, object]
    coarse: csr_array | None = None
    corner_load: csr_array | None = None
    null_space: np.ndarray | None = None
    gradient: GradientMap | None = None
    capacity: csr_array | None = None
    flux_rows: DiscreteSystem | None = None

    @classmethod
    def of(cls, operator: OperatorFields, case: Case) -> DiscreteSystem:
        """Check a method's operator, fill in its defaults, and impose Dirichlet data and pins."""
        count, nodal = len(case), operator.to_nodes is None
        identity = sparse.eye_array(count, format="csr")
        to_nodes = identity if nodal else _as_csr(operator.to_nodes, "to_nodes", count, None)
        size = to_nodes.shape[1]
        matrix = _as_csr(operator.matrix, "matrix", size, size)
        mass, load = _mass_and_load(operator, count, size)
        capacity = _weighted_mass(operator, case.capacity, mass, load, to_nodes)
        boundary, unsupported_data = _data_map(operator, case, size)

        coarse = None if operator.coarse is None else _as_csr(operator.coarse, "coarse", size, None)

        listed = _row_mask(operator.fixed, "fixed rows", size)
        given = matrix, mass, load, boundary, capacity
        if listed.any():
            boundary = _scaled_to_unknowns(boundary, matrix, listed)
        values = _fixed_values(case, boundary, None if nodal else to_nodes, coarse)
        replaced = np.diff(values.indptr) > 0
        if replaced.any():
            boundary = _keep_rows(~replaced, boundary) + values
        fixed = listed | replaced
        if replaced.any() or (listed.any() and (matrix.diagonal()[listed] != -1).any()):
            matrix = _keep_rows(~fixed, matrix) - sparse.diags_array(fixed.astype(float))
        constraints = fixed | _row_mask(operator.constraints, "constraints", size)
        if constraints.any():
            mass, load = _keep_rows(~constraints, mass), _keep_rows(~constraints, load)
            capacity = None if capacity is None else _keep_rows(~constraints, capacity)
        null_space = None
        if operator.null_space is not None:
            null_space = ~fixed & _row_mask(operator.null_space, "null_space rows", size)
        matrices = matrix, mass, load, boundary, to_nodes
        masks = constraints, fixed, unsupported_data
        optional = coarse, _corner_load(operator, case, constraints), null_space
        gradient = _gradient_map(operator.gradient, case.points.size, size)
        system = cls(*matrices, *masks, nodal, dict(operator.chosen), *optional, gradient, capacity)
        if operator.volume_terms is None:
            return system
        return replace(system, flux_rows=system._flux_rows(operator, case, *given))

    def _flux_rows(
        self,
        operator: OperatorFields,
        case: Case,
        matrix: csr_array,
        mass: csr_array,
        load: csr_array,
        boundary: csr_array,
        capacity: csr_array | None,
    ) -> DiscreteSystem:
        """Return `flux_rows`, given the operator's matrices before any row was fixed."""
        volume, fixed = _as_csr(operator.volume_terms, "volume_terms", *matrix.shape), self.fixed
        on_edge = ~_empty_rows(volume)
        signs = 1.0 * (fixed & ~on_edge) - (on_edge & ~fixed)
        return replace(
            self,
            matrix=volume + _keep_rows(signs, matrix),
            mass=_keep_rows(fixed, mass),
            load=_keep_rows(fixed, load),
            boundary=-_keep_rows(~fixed, boundary),
            corner_load=_corner_load(operator, case, ~fixed),
            capacity=None if capacity is None else _keep_rows(fixed, capacity),
        )

    @property
    def time_mass(self) -> csr_array:
        """The matrix of c' in an evolution, and of lambda c in an eigenvalue problem."""
        return self.mass if self.capacity is None else self.capacity

    @property
    def nonzeros(self) -> int:
        """The number of entries of `matrix` that are not zero."""
        return int(np.count_nonzero(self.matrix.data))

    def gradient_of(self, unknowns: np.ndarray) -> Callable[[], np.ndarray] | None:
        """Return a function that gives the (N, n) gradient of these unknowns, if there is one."""
        gradient, count = self.gradient, self.to_nodes.shape[0]
        return None if gradient is None else lambda: (gradient @ unknowns).reshape(count, -1)

    def loaded(self, case: Case) -> np.ndarray:
        """Return the term (K,) that the case's right-hand side f adds to each row."""
        mesh = case.mesh
        if not mesh or not mesh.corner_values or mesh.corner_values.rhs_offset is None:
            return self.load @ case.rhs
        at_corners = case.rhs[mesh.cells[:, : case.dim + 1]] + mesh.corner_values.rhs_offset
        return self.corner_load @ at_corners.ravel()

    def known(self, data: np.ndarray) -> np.ndarray:
        """Return ``boundary @ data`` (K,), the term that the boundary data add to each row."""
        if data[self.unsupported_data].any():
            raise Unsupported(_NO_BOUNDARY)
        return self.boundary @ data

    def solve(
        self, rhs: np.ndarray, added: csr_array | None = None, **options: Any
    ) -> tuple[np.ndarray, SolveStatistics | None]:
        """Solve ``(matrix + added) @ c = rhs``, where `added` is zero in the fixed rows.

        The fixed unknowns are eliminated first, so that a symmetric operator stays symmetric. The
        statistics are None if all are fixed. `options` are those of `solve_linear`.
        """
        matrix, null_space = self.matrix, self.null_space
        if added is not None:
            matrix = matrix + added
            null_space = None if null_space is None else null_space & _empty_rows(added)
        mass = options["mass"] if "mass" in options else self.load.sum(axis=1)
        by_row = {"mass": mass, "coarse": self.coarse, "null_space": null_space}
        options = by_row | options
        if not self.fixed.any():
            return solve_linear(matrix, rhs, return_statistics=True, **options)
        free, unknowns = np.flatnonzero(~self.fixed), np.where(self.fixed, -rhs, 0.0)
        if not len(free):
            return unknowns, None
        rows = matrix[free]
        options |= {name: options[name][free] for name in by_row if options[name] is not None}
        if options["null_space"] is not None:  # a row that loses an entry loses its zero sum
            options["null_space"] &= _empty_rows(rows[:, np.flatnonzero(self.fixed)])
        target = rhs[free] - rows @ unknowns
        rows = rows[:, free]  # which frees the wider copy for the solve
        unknowns[free], statistics = solve_linear(rows, target, return_statistics=True, **options)
        return unknowns, statistics


def _gradient_map(given: Any, rows: int, size: int) -> GradientMap | None:
    """Wrap the Operator's `gradient`, a matrix or a function, so that each use is checked."""

    def make() -> csr_array:
        return _as_csr(given() if callable(given) else given, "gradient", rows, size)

    def apply(unknowns: np.ndarray) -> np.ndarray:
        is_lazy_product = callable(given) and hasattr(given, "__matmul__")
        product = np.asarray((given if is_lazy_product else make()) @ unknowns)
        if product.shape != (rows,):
            raise SolverError(f"the Operator's gradient gave shape {product.shape}, not ({rows},)")
        return product

    return None if given is None else GradientMap(make, apply)


def _empty_rows(matrix: csr_array) -> np.ndarray:
    """Return the mask of the rows that are zero."""
    return abs(matrix).sum(axis=1) == 0


def _scaled_to_unknowns(boundary: csr_array, matrix: csr_array, fixed: np.ndarray) -> csr_array:
    """Return `boundary`, scaled so that (boundary g)_i is c_i in each of the `fixed` rows."""
    diagonal = matrix.diagonal()
    if not diagonal[fixed].all() or matrix[np.flatnonzero(fixed)].count_nonzero() > fixed.sum():
        raise SolverError("each of the Operator's fixed rows must have one entry, on the diagonal")
    return csr_array(sparse.diags_array(1 / np.where(fixed, -diagonal, 1)) @ boundary)


def _fixed_values(
    case: Case, boundary: csr_array, to_nodes: csr_array | None, coarse: csr_array | None
) -> csr_array:
    """Return the (K, len(g)) map from g to the unknowns that the driver fixes; other rows are 0.

    They are the pins, and the Dirichlet nodes whose column of `boundary` is empty. A method with
    unknowns of its own (`to_nodes`) that uses some Dirichlet points need not use all. Its unknowns
    that `coarse` interpolates from pins alone are fixed too, so that a region of pins is fixed
    throughout.
    """
    dirichlet, pins, count = case.boundary.dirichlet, case.pin_nodes, boundary.shape[1]
    unused = np.bincount(boundary.indices, minlength=count)[: len(dirichlet)] == 0
    entries = np.flatnonzero(dirichlet & unused)
    if to_nodes is not None and len(entries) < dirichlet.sum():
        entries = entries[:0]
    nodes = case.boundary.nodes[entries] if len(case.boundary.nodes) else entries[:0]
    if len(nodes) < len(entries) or not _are_unknowns(nodes, to_nodes):
        raise Unsupported(
            'Dirichlet data need a row for each boundary node (needs = ("boundary-nodes",))'
            ", or a column of the Operator's `boundary`"
        )
    if not _are_unknowns(pins, to_nodes):
        raise Unsupported("its unknowns are not at the points, so it cannot have those fixed")
    on_edge, at_pins = (
        csr_array((np.ones(len(rows)), (rows, columns)), (len(case), count))
        for rows, columns in [(nodes, entries), (pins, np.arange(count - len(pins), count))]
    )
    if to_nodes is None:
        return on_edge + at_pins
    at_pins = csr_array(to_nodes.T @ at_pins)
    if coarse is not None and len(pins):
        at_pins = csr_array(coarse @ (coarse.T @ at_pins))
        at_pins = _keep_rows(np.isclose(at_pins.sum(axis=1), 1), at_pins)
    values = csr_array(to_nodes.T @ on_edge) + at_pins
    sharing = np.maximum(values.sum(axis=1), 1)  # nodes that share an unknown give it their mean
    return csr_array(sparse.diags_array(1 / sharing) @ values)


def _are_unknowns(nodes: np.ndarray, to_nodes: csr_array | None) -> bool:
    """Whether the value at each of these nodes is one of the unknowns."""
    if to_nodes is None:
        return True
    rows = to_nodes[nodes]
    return bool((rows.data == 1).all() and (np.diff(rows.indptr) == 1).all())


def _keep_rows(rows: np.ndarray, matrix: csr_array) -> csr_array:
    """Return the matrix with each row times its entry of `rows`, which is usually a mask."""
    return csr_array(sparse.diags_array(rows.astype(float)) @ matrix)


def _as_csr(value: Any, name: str, rows: int, columns: int | None) -> csr_array:
    """Check and convert the Operator's field `name`. `columns` is None if any number will do."""
    if not sparse.issparse(value) and not isinstance(value, np.ndarray):
        kind = type(value).__name__
        raise SolverError(f"the Operator's {name} is a {kind}, not a sparse matrix or an array")
    if value.dtype.kind not in "fiub":
        raise SolverError(f"the Operator's {name} holds {value.dtype}, not real numbers")
    if value.ndim != 2 or value.shape != (rows, value.shape[1] if columns is None else columns):
        expected = f"({rows}, {'K' if columns is None else columns})"
        raise SolverError(f"the Operator's {name} has shape {value.shape}, not {expected}")
    matrix = csr_array(value, dtype=float)
    if not np.isfinite(matrix.data.sum()):
        raise SolverError(f"the Operator's {name} has entries that are NaN or infinite")
    return matrix


def _mass_and_load(operator: OperatorFields, count: int, size: int) -> tuple[csr_array, csr_array]:
    """Return the mass and load matrices, with their defaults filled in."""
    mass = _as_mass(np.ones(size) if operator.mass is None else operator.mass, "mass", size)
    if operator.load is not None:
        return mass, _as_csr(operator.load, "load", size, count)
    if operator.to_nodes is not None:
        raise SolverError("an Operator with `to_nodes` needs `load`, the way back into its rows")
    return mass, mass


def _as_mass(given: Any, name: str, size: int) -> csr_array:
    """Check and convert a square matrix, which may be given by its diagonal."""
    if isinstance(given, np.ndarray) and given.shape == (size,):
        given = sparse.diags_array(given, dtype=given.dtype)
    return _as_csr(given, name, size, size)


def _weighted_mass(
    operator: OperatorFields,
    capacity: np.ndarray | None,
    mass: csr_array,
    load: csr_array,
    to_nodes: csr_array,
) -> csr_array | None:
    """Return the Operator's `capacity`, or its default, if the case has a `capacity` (N,)."""
    if capacity is None:
        return None
    if operator.capacity is not None:
        return _as_mass(operator.capacity, "capacity", mass.shape[0])
    if not np.ptp(capacity):
        return float(capacity[0]) * mass
    if operator.to_nodes is None:
        return csr_array(mass @ sparse.diags_array(capacity))
    if abs(load @ to_nodes - mass).max() > _SAME_MASS * abs(mass).max():
        raise Unsupported("its Operator has no `capacity`, so it takes only a constant one")
    return csr_array(load @ sparse.diags_array(capacity) @ to_nodes)


def _corner_load(operator: OperatorFields, case: Case, constraints: np.ndarray) -> csr_array | None:
    """Return `corner_load` without the constraints' rows, if the case has corner values."""
    if not case.mesh or not case.mesh.corner_values:
        return None
    if operator.corner_load is None:
        raise SolverError("a method that takes corner values must give the Operator's corner_load")
    shape = len(constraints), len(case.mesh.cells) * (case.dim + 1)
    return _keep_rows(~constraints, _as_csr(operator.corner_load, "corner_load", *shape))


def _data_map(operator: OperatorFields, case: Case, size: int) -> tuple[csr_array, np.ndarray]:
    """Return `boundary` with a column for every entry of g, and the mask of unsupported data."""
    edge, count = case.boundary, len(boundary_data(case))
    unsupported = np.zeros(count, dtype=bool)
    if operator.boundary is None:
        if edge.alpha[~edge.dirichlet].any():
            raise Unsupported(_NO_BOUNDARY)
        unsupported[: len(edge)] = ~edge.dirichlet
        return csr_array((size, count)), unsupported
    # The operator may leave out the columns of the pins, or those of the facets too.
    widths = {(len(edge),): len(edge), (count,): count}
    columns = widths.get(np.shape(operator.boundary)[1:], count - len(case.pin_nodes))
    given = _as_csr(operator.boundary, "boundary", size, columns)
    padded = csr_array((given.data, given.indices, given.indptr), (size, count), copy=True)
    padded.eliminate_zeros()
    return padded, unsupported


def _row_mask(rows: ArrayLike | None, name: str, size: int) -> np.ndarray:
    """Return some of the Operator's `size` rows as a mask. An error calls them `name`."""
    mask = np.zeros(size, dtype=bool)
    try:
        if rows is not None and np.size(rows):
            mask[np.asarray(rows)] = True
    except IndexError:
        expected = f"a mask or numbers of its {size} rows"
        raise SolverError(f"the Operator's {name} are not {expected}") from None
    return mask
