"""A problem's formulas, differentiated with SymPy and evaluated at nodes."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pdebench.formulas.parsing import Evaluator, parse
from pdebench.manifolds.base import Nodes, derivatives
from pdebench.method.case import Jet
from pdebench.problem.steady import Problem
from pdebench.support.errors import InputError

_BLOCK = 50_000


@dataclass(frozen=True, eq=False)
class Data:
    """The equation at some nodes, in the terms of `Case`, with the exact solution."""

    a: np.ndarray
    rhs: np.ndarray
    drift: np.ndarray
    diffusion: np.ndarray
    kappa: np.ndarray | None
    advection: np.ndarray | None
    exact: np.ndarray | None


def finite(values: np.ndarray, label: str, nodes: Nodes) -> np.ndarray:
    if not np.isfinite(values).all():
        bad = ~np.isfinite(values.reshape(len(nodes), -1)).all(axis=1)
        raise InputError(f"{label} is not finite at {locate(bad, nodes)}")
    return values


def locate(mask: np.ndarray, nodes: Nodes) -> str:
    point = ", ".join(f"{value:.6g}" for value in nodes.points[mask.argmax()][:6])
    return f"{mask.sum()} of {len(mask)} nodes, such as ({point})"


class Equation:
    """The parsed formulas of a problem."""

    def __init__(self, problem: Problem, nodes: Nodes) -> None:
        self.manifold = manifold = problem.manifold
        self.names = manifold.names(nodes)
        self.variables = manifold.variables(nodes)
        self._in_chart = nodes.coordinates is not None
        self._dim = manifold.dimension(nodes)
        n, m = nodes.points.shape[1], len(self.variables)
        self.a = self._parse(problem.a, "a")
        self.rhs = self._parse(problem.rhs, "rhs")
        self.exact = self._parse(problem.exact, "exact")
        self.kappa = self._parse(1 if problem.kappa is None else problem.kappa, "the diffusion")
        self.drift = self._parse(problem.drift, "drift", (n,))
        self.b = self._parse(problem.b, "b", (m,))
        self.c = self._parse(problem.c, "the diffusion tensor c", (m, m))
        if not manifold.smooth and self.rhs is None:
            raise InputError("on a mesh or cloud, f cannot be derived from `exact`: give `rhs`")
        if not manifold.smooth and (self.b is not None or self.c is not None):
            raise InputError("on a mesh or cloud, give `kappa` and `drift` instead of b and c")

    def _parse(self, formula: Any, label: str, shape: tuple[int, ...] = ()) -> Any:
        if formula is None:
            return None
        if not shape:
            return parse(formula, self.names, label)
        items = np.array(formula, dtype=object)
        if items.shape != shape and not items.size == np.prod(shape) == 1:
            size = " x ".join(map(str, shape))
            raise InputError(f"{label} needs {size} components, not {items.size}")
        return np.array([self._parse(item, label) for item in items.ravel()]).reshape(shape)

    def at(self, nodes: Nodes) -> Data:
        if not self.manifold.smooth or len(nodes) <= _BLOCK:
            return self._block(nodes)
        blocks = [self._block(nodes[i : i + _BLOCK]) for i in range(0, len(nodes), _BLOCK)]
        return Data(*(_join([getattr(b, f.name) for b in blocks]) for f in fields(Data)))

    def gradient(self, expression: Any, nodes: Nodes) -> np.ndarray:
        """(N, n): the gradient along the manifold; on a mesh or cloud it may have a normal part."""
        evaluate = self.manifold.evaluator(nodes)
        if not expression.free_symbols <= set(self.variables):  # a file's field
            from pdebench.geometry.fitting import local_fit

            fit = local_fit(nodes.points, self._dim)
            return np.einsum("nak,nk->na", fit.gradient, evaluate(expression)[fit.neighbors])
        first = evaluate([expression.diff(variable) for variable in self.variables])
        return self._raise(first, self.manifold.jet(nodes) if self.manifold.smooth else None)

    def _raise(self, covector: np.ndarray, jet: Jet | None) -> np.ndarray:
        """The ambient tangent vector of a covector with components along `_variables`."""
        if jet is None:
            return covector
        if self._in_chart:
            return np.einsum("nda,nd->na", jet.inverse, covector)
        return _tangential(covector, jet)

    def _block(self, nodes: Nodes) -> Data:
        evaluate = self.manifold.evaluator(nodes)
        jet = self.manifold.jet(nodes) if self.manifold.smooth else None
        count, n = nodes.points.shape

        def values(expression: Any, label: str) -> np.ndarray:
            return finite(evaluate(expression), label, nodes)

        advection = np.broadcast_to(np.zeros(n), (count, n))
        if self.drift is not None:
            advection = values(self.drift, "the drift")
            advection = advection if jet is None else _tangential(advection, jet)
        if self.b is not None:
            advection = advection + self._raise(values(self.b, "b"), jet)

        kappa, drift = None, advection
        if self.c is not None and jet is not None:
            diffusion = self._tensor(values(self.c, "the diffusion tensor"), jet, nodes)
        else:
            kappa = values(self.kappa, "the diffusion")
            if not (kappa > 0).all():
                raise InputError(f"the diffusion is not positive at {locate(kappa <= 0, nodes)}")
            scale = 2 * kappa[: count if self.kappa.free_symbols else 1, None, None]
            diffusion = np.broadcast_to(scale * np.eye(n), (count, n, n))
            if self.kappa.free_symbols:
                slope = self.gradient(self.kappa, nodes)
                drift = advection + finite(slope, "the diffusion's gradient", nodes)

        a = values(self.a, "a")
        exact = None if self.exact is None else values(self.exact, "the exact solution")
        if self.rhs is None and jet is not None:
            rhs = a * exact + self._apply(evaluate, jet, *jet.coefficients(drift, diffusion))
        else:
            rhs = np.array(evaluate(self.rhs))
        finite(rhs, "the right-hand side", nodes)
        return Data(a, rhs, drift, diffusion, kappa, None if kappa is None else advection, exact)

    def _tensor(self, c: np.ndarray, jet: Jet, nodes: Nodes) -> np.ndarray:
        """C = J c J^T, once c is found symmetric and positive definite."""
        if not self._in_chart:
            c = jet.inverse @ c @ jet.inverse.swapaxes(1, 2)
        if np.abs(c - c.swapaxes(1, 2)).max() > 1e-12 * np.abs(c).max():
            raise InputError("the diffusion tensor is not symmetric")
        spectrum = np.linalg.eigvalsh(c)
        if (bad := spectrum[:, 0] <= 1e-14 * np.abs(spectrum[:, -1])).any():
            raise InputError(
                f"the diffusion tensor is not positive definite at {locate(bad, nodes)}"
            )
        return jet.jacobian @ c @ jet.jacobian.swapaxes(1, 2)

    def _apply(self, evaluate: Evaluator, jet: Jet, p: np.ndarray, q: np.ndarray) -> np.ndarray:
        """p . du + q : ddu for the exact solution, through the chain rule on a level set."""
        first, second = map(evaluate, derivatives(self.exact, self.variables))
        if not self._in_chart:
            p = np.einsum("nad,nd->na", jet.jacobian, p) + np.einsum("naij,nij->na", jet.hessian, q)
            q = jet.jacobian @ q @ jet.jacobian.swapaxes(1, 2)
        return np.einsum("ni,ni->n", p, first) + np.einsum("nij,nij->n", q, second)


def _tangential(vectors: np.ndarray, jet: Jet) -> np.ndarray:
    return (jet.jacobian @ (jet.inverse @ vectors[:, :, None]))[:, :, 0]


def _join(blocks: list[Any]) -> Any:
    if blocks[0] is None:
        return None
    if blocks[0].strides[0] == 0:
        return np.broadcast_to(blocks[0][0], (sum(map(len, blocks)), *blocks[0].shape[1:]))
    return np.concatenate(blocks)
