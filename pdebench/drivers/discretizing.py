"""A method's discrete operator on a case, and what all drivers need to know about it."""

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from pdebench.geometry.search import spatial_order
from pdebench.method.case import Case, capacity_of, select_nodes, selected_cells
from pdebench.method.contract import Method, checked_operator, has_operator
from pdebench.method.discrete import DiscreteSystem, boundary_data
from pdebench.method.gradient_map import GradientMap
from pdebench.support.errors import InputError, SolverError, Unsupported

_log = logging.getLogger("pdebench")


def group_rows(case: Case, groups: np.ndarray | None) -> list[np.ndarray]:
    """Return the rows of each group. A mesh already separates its components, so it stays whole."""
    if groups is None or case.mesh:
        return [np.arange(len(case))]
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def discretize(method: Method, case: Case, groups: np.ndarray | None = None) -> DiscreteSystem:
    """Return the method's discrete system, with nodes and boundary data in the case's order.

    `groups` is an (N,) label for each node. The method then discretizes each group separately, and
    the system is block diagonal. A method that asks for it gets the nodes in spatial order.
    """
    if not has_operator(method):
        raise Unsupported("it defines no discretize(case), so it takes only linear steady problems")
    _log.info("%s: assembling", method.name)
    rows = group_rows(case, groups)
    if method.spatial_order:
        rows = [part[spatial_order(case.points[part])] for part in rows]
    cases = (
        [select_nodes(case, part) for part in rows]
        if method.spatial_order or len(rows) > 1
        else [case]
    )
    blocks = [_discretize_part(method, part) for part in cases]
    joined, flux_rows = _joined(blocks, case, rows, method), [b.flux_rows for b in blocks]
    if None in flux_rows:
        return joined
    return replace(joined, flux_rows=_joined(list(filter(None, flux_rows)), case, rows, method))


def _joined(
    blocks: list[DiscreteSystem], case: Case, rows: list[np.ndarray], method: Method
) -> DiscreteSystem:
    """Return the block diagonal system of the `blocks`, which are on these `rows` of the case."""
    entries = np.arange(len(boundary_data(case)))
    if len(rows) > 1:
        nodes = np.r_[case.boundary.nodes, case.pin_nodes]
        entries = np.concatenate([entries[np.isin(nodes, part)] for part in rows])
    by_node, by_entry = _selection(np.concatenate(rows)), _selection(entries)

    def block_diagonal(name: str) -> sparse.csr_array:
        matrices = [getattr(block, name) for block in blocks]
        return sparse.csr_array(sparse.block_diag(matrices) if len(matrices) > 1 else matrices[0])

    corner_load = blocks[0].corner_load  # a mesh is one block
    if corner_load is not None and method.spatial_order:
        corners = np.arange(corner_load.shape[1]).reshape(-1, case.dim + 1)
        corner_load = corner_load @ _selection(corners[selected_cells(case, rows[0])].ravel())

    null_spaces: list = [block.null_space for block in blocks]
    return DiscreteSystem(
        block_diagonal("matrix"),
        block_diagonal("mass"),
        block_diagonal("load") @ by_node,
        block_diagonal("boundary") @ by_entry,
        sparse.csr_array(by_node.T @ block_diagonal("to_nodes")),
        np.concatenate([block.constraints for block in blocks]),
        np.concatenate([block.fixed for block in blocks]),
        np.concatenate([block.unsupported_data for block in blocks])[np.argsort(entries)],
        all(block.nodal for block in blocks),
        blocks[0].chosen,
        None if any(block.coarse is None for block in blocks) else block_diagonal("coarse"),
        corner_load,
        None if any(mask is None for mask in null_spaces) else np.hstack(null_spaces),
        _joined_gradient(blocks, np.concatenate(rows), case.points.shape[1]),
        None if case.capacity is None else block_diagonal("capacity"),
    )


def _joined_gradient(blocks: list[DiscreteSystem], nodes: np.ndarray, n: int) -> GradientMap | None:
    """Return the blocks' gradients as one, in the case's order. `nodes` are the blocks' nodes."""
    maps = [block.gradient for block in blocks if block.gradient]
    ends = np.cumsum([block.matrix.shape[0] for block in blocks])[:-1]

    def rows() -> np.ndarray:
        return (n * np.argsort(nodes)[:, None] + np.arange(n)).ravel()

    def make() -> sparse.csr_array:
        return sparse.csr_array(sparse.block_diag([each() for each in maps], format="csr"))[rows()]

    def apply(unknowns: np.ndarray) -> np.ndarray:
        parts = zip(maps, np.split(unknowns, ends), strict=True)
        return np.concatenate([each @ own for each, own in parts])[rows()]

    return GradientMap(make, apply) if len(maps) == len(blocks) else None


def _discretize_part(method: Method, case: Case) -> DiscreteSystem:
    """Return the method's system. If the method rejects its case as bad input, it has failed."""
    try:
        operator = method.discretize(case)
    except InputError as error:
        raise SolverError(str(error)) from error
    return DiscreteSystem.of(checked_operator(operator), case)


def _selection(order: np.ndarray) -> sparse.csr_array:
    """Return the permutation matrix that takes x to x[order]."""
    count = len(order)
    return sparse.csr_array((np.ones(count), order, np.arange(count + 1)), (count, count))


def slowest_rate(case: Case) -> float:
    """Return diffusion / (capacity diameter^2) of the means: about the least nonzero eigenvalue."""
    diffusion = np.einsum("nii->", case.diffusion) / (2 * case.points.size)
    diffusion /= capacity_of(case).mean()
    return float(diffusion / (np.ptp(case.points, axis=0) ** 2).sum())


def reaction_jacobian(
    discrete: DiscreteSystem, slopes: np.ndarray, other: DiscreteSystem | None = None
) -> sparse.csr_array:
    """Return the derivative of load @ r(u) by the unknowns of u, given the `slopes` r'(u) (N,).

    `other` is the system of u, if that is another species. The derivative is
    load diag(slopes) to_nodes. With elements of high order on N points, that matrix is several
    times as wide as the operator. It is then replaced by mass diag(s), with s the slopes
    interpolated linearly, which differs from it only on functions that the points do not resolve.
    """
    other = other or discrete
    coarse = discrete.coarse
    if coarse is None or coarse.shape[1] != len(slopes) or other.mass.shape != discrete.mass.shape:
        return discrete.load @ sparse.diags_array(slopes) @ other.to_nodes
    return discrete.mass @ sparse.diags_array(coarse @ (coarse.T @ (discrete.to_nodes.T @ slopes)))
