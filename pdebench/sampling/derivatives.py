"""Exact derivatives of formulas along a manifold, up to the third, in local coordinates."""

from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np
from sympy import Expr

from pdebench.manifolds.base import Manifold, Nodes
from pdebench.manifolds.level_set import LevelSet
from pdebench.manifolds.parametric import Parametric
from pdebench.sampling.equation import TIME
from pdebench.support.errors import Unsupported

HIGHEST_ORDER = 3


def local_derivatives(
    manifold: Manifold, nodes: Nodes, expressions: Sequence[Expr], order: int, time: float
) -> list[np.ndarray]:
    """Return the values (N, k) and the derivatives (N, k, d, ...) of k expressions, by order.

    The coordinates are those of `Manifold.jet`.
    """
    if not isinstance(manifold, Parametric | LevelSet):
        raise Unsupported("exact derivatives need an embedding or a level set")
    partials = _partials(manifold, nodes, expressions, order, time)
    if isinstance(manifold, Parametric):
        return partials
    jet = manifold.jet(nodes)
    embedding = [jet.jacobian, jet.hessian]
    if order == HIGHEST_ORDER:  # the third derivative of phi(X(s)) = 0, for a graph X
        level = _partials(manifold, nodes, [manifold.equation], order, time)
        gradient = level[1][:, 0]
        rest = _chain_rule(level, [*embedding, np.zeros((*jet.hessian.shape, 1))], order)
        scale = -gradient / (gradient**2).sum(axis=1, keepdims=True)
        embedding.append(scale[:, :, None, None, None] * rest)
    return [partials[0], *(_chain_rule(partials, embedding, m) for m in range(1, order + 1))]


def _partials(
    manifold: Manifold, nodes: Nodes, expressions: Sequence[Expr], order: int, time: float
) -> list[np.ndarray]:
    """Return the partial derivatives by the manifold's `variables`, from order 0."""
    variables, evaluator = manifold.variables(nodes), manifold.evaluator(nodes)
    found = []
    for m in range(order + 1):
        indices = [sorted(index) for index in product(range(len(variables)), repeat=m)]
        terms = [
            [reduce(lambda term, i: term.diff(variables[i]), index, item) for index in indices]
            for item in expressions
        ]
        values = np.array(evaluator.function(terms, [TIME])(time))
        found.append(values.reshape(len(nodes), len(expressions), *[len(variables)] * m))
    return found


def _chain_rule(g: Sequence[np.ndarray], x: Sequence[np.ndarray], order: int) -> np.ndarray:
    """Return one derivative of G(X(s)), given G's from order 0 and X's from order 1."""
    total = np.einsum("nka,na...->nk...", g[1], x[order - 1])
    if order == 2:
        return total + np.einsum("nkab,nai,nbj->nkij", g[2], x[0], x[0], optimize=True)
    if order == HIGHEST_ORDER:
        mixed = np.einsum("nkab,naij,nbl->nkijl", g[2], x[1], x[0], optimize=True)
        total = total + mixed + mixed.swapaxes(3, 4) + mixed.swapaxes(2, 4)
        total += np.einsum("nkabc,nai,nbj,ncl->nkijl", g[3], x[0], x[0], x[0], optimize=True)
    return total
