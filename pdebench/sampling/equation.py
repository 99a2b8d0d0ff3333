"""A problem's formulas, differentiated with SymPy and evaluated at nodes."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from sympy import Expr

from pdebench.formulas import Formula
from pdebench.formulas.evaluation import Evaluator
from pdebench.formulas.operations import PiecewiseConstant
from pdebench.formulas.parsing import parse, symbol
from pdebench.manifolds.base import Nodes, derivatives
from pdebench.manifolds.sampled import ShapeNodes
from pdebench.method.case_parts import Jet
from pdebench.problem.terms import ProblemTerms
from pdebench.sampling.anisotropy import Anisotropy
from pdebench.support.errors import InputError
from pdebench.support.words import format_point

_BLOCK = 50_000  # nodes evaluated at once: more take memory for the jets, fewer take time
#: A tensor's asymmetry and least eigenvalue, relative to its size, that count as round-off.
_ASYMMETRY, _SINGULAR = 1e-12, 1e-14
TIME, ZERO = symbol("time:"), parse(0, {}, "zero")

#: Values at some nodes, as a function of the time.
InTime = Callable[[float], np.ndarray]


@dataclass(frozen=True, eq=False)
class EquationValues:
    """The coefficients at some nodes, named as in `Case`, and a steady problem's exact solution."""

    a: np.ndarray
    rhs: np.ndarray
    drift: np.ndarray
    diffusion: np.ndarray
    kappa: np.ndarray | None
    advection: np.ndarray | None
    exact: np.ndarray | None
    tensor_advection: np.ndarray | None = None
    capacity: np.ndarray | None = None


def finite(values: np.ndarray, label: str, nodes: Nodes) -> np.ndarray:
    """Return the nodal values, or raise an `InputError` that says where they are not finite."""
    if not np.isfinite(values).all():
        bad = ~np.isfinite(values.reshape(len(nodes), -1)).all(axis=1)
        raise InputError(f"{label} is not finite at {locate(bad, nodes)}")
    return values


def function_values(
    function: Callable, nodes: Nodes, shape: tuple[int, ...], label: str
) -> np.ndarray:
    """Call a user's function on the points, and check the shape and finiteness of its values."""
    values = np.asarray(function(np.array(nodes.points)), dtype=float)
    if values.shape != shape:
        raise InputError(f"{label} returned shape {values.shape}, not {shape}")
    return finite(values, label, nodes)


def with_time(names: Mapping[str, Expr]) -> dict[str, Expr]:
    """Add the names of the time to those of a formula: `time`, and `t` unless that is taken."""
    return {"t": TIME, **names, "time": TIME}


def locate(mask: np.ndarray, nodes: Nodes) -> str:
    """Describe the nodes in `mask` for a message: how many, and the position of the first."""
    return f"{mask.sum()} of {len(mask)} nodes, such as {format_point(nodes.points[mask.argmax()])}"


class Equation:
    """The parsed formulas of a problem, or of one of its `species`."""

    def __init__(
        self, problem: ProblemTerms, nodes: Nodes, species: Sequence[str] = ("u",)
    ) -> None:
        self.manifold = manifold = problem.manifold
        self._steady = problem._is_steady
        self.names = manifold.names(nodes)
        if problem._final_time is not None:
            self.names = with_time(self.names)
        self.unknowns = {name: symbol(f"unknown:{name}") for name in species}
        self._variables = manifold.variables(nodes)
        on_cells = nodes.cell_data.fields if nodes.cell_data else ()
        self._cell_symbols = {name: symbol(f"field:{name}") for name in on_cells}
        self._in_chart = nodes.coordinates is not None
        self._dim = manifold.dimension(nodes)
        n, m = nodes.points.shape[1], len(self._variables)
        self.a = self._parse(problem.a, "a")
        self.rhs = self._parse(problem.rhs, "rhs")
        self.exact = self._parse_in_time(problem.exact, "exact")
        self.guess = self._parse(0 if problem.guess is None else problem.guess, "the guess")
        self.initial = self._parse_in_time(getattr(problem, "initial", None), "the initial values")
        self.forcing = self._parse_in_time(getattr(problem, "forcing", None), "the forcing")
        self.capacity = self._parse(getattr(problem, "capacity", None), "the capacity")
        reaction = 0 if problem.reaction is None else problem.reaction
        self.reaction = parse(reaction, self.names | self.unknowns, "the reaction")
        self.is_linear = not self.reaction.has(*self.unknowns.values())
        self.anisotropy = Anisotropy.of(problem, nodes, self.names, self.constant)
        kappa = 1 if problem.kappa is None or self.anisotropy else problem.kappa
        self.kappa = self._parse(kappa, "the diffusion")
        self.diffusion_terms = self.anisotropy.terms if self.anisotropy else self.kappa
        self.drift = self._parse(problem.drift, "drift", (n,))
        self.b = self._parse(problem.b, "b", (m,))
        self.c = self._parse(problem.c, "the diffusion tensor c", (m, m))
        #: Whether this is a species that neither diffuses nor drifts, so that L = 0.
        self.is_local = problem._final_time is not None and bool(self.kappa.is_zero)
        if self.is_local and any(v is not None and any(v != ZERO) for v in (self.drift, self.b)):
            raise InputError("a species that does not diffuse cannot have a drift")
        if not manifold.smooth and self.exact is not None and self.rhs is self.forcing is None:
            term = "rhs" if self._steady else "forcing"
            raise InputError(f"on a mesh or cloud, f cannot be derived from `exact`: give `{term}`")
        if not manifold.smooth and (self.b is not None or self.c is not None):
            raise InputError("on a mesh or cloud, give `kappa` and `drift` instead of b and c")

    def term(self, formula: Formula, label: str, condition: bool = False) -> Expr:
        """Parse a formula that must not depend on the unknowns. `label` names it in errors."""
        species = []
        try:
            return parse(formula, self.names, label, condition)
        except InputError:
            with suppress(InputError):
                used = parse(formula, self.unknowns | self.names, label, condition).free_symbols
                species = [name for name, unknown in self.unknowns.items() if unknown in used]
            if not species:
                raise
        raise InputError(f"{label} cannot depend on {species[0]}; only the reaction can")

    def constant(self, formula: Formula, label: str, condition: bool = False) -> Expr:
        """Parse a formula that must not depend on the time. `label` names it in errors."""
        expression = self.term(formula, label, condition)
        if expression.has(TIME):
            raise InputError(f"{label} cannot change in time; the reaction and the forcing can")
        return expression

    def jumping_fields(self, term: Expr | np.ndarray | None) -> set[str]:
        """Return the names of the cell fields that jump and occur in a term or its components."""
        items = () if term is None else np.array(term, dtype=object).ravel()
        return {k for k, field in self._cell_symbols.items() if any(i.has(field) for i in items)}

    def jumping_terms(self) -> dict[str, set[str]]:
        """Return the names of the terms that jump between cells, with their `jumping_fields`."""
        terms = {"a": self.a, "the diffusion": self.diffusion_terms, "the drift": self.drift}
        terms |= {"f": self.load(), "the forcing": self.forcing, "the capacity": self.capacity}
        terms["the reaction"] = None if self._steady and self.is_linear else self.reaction
        return {name: used for name, term in terms.items() if (used := self.jumping_fields(term))}

    def load(self) -> Expr | None:
        """Return a steady problem's given f, less a reaction that does not depend on u."""
        if not self._steady or self.rhs is None:
            return None
        return self.rhs - self.reaction if self.is_linear else self.rhs

    def _parse_in_time(self, formula: Formula, label: str) -> Expr | None:
        """Parse an optional formula that may depend on the time."""
        return None if formula is None else self.term(formula, label)

    def _parse(self, formula: object, label: str, shape: tuple[int, ...] = ()) -> Any:
        """Parse an optional time-independent formula, or an array of them with that shape."""
        if formula is None:
            return None
        if not shape:
            return self.constant(formula, label)
        items = np.array(formula, dtype=object)
        if items.shape != shape and not items.size == np.prod(shape) == 1:
            size = " x ".join(map(str, shape))
            raise InputError(f"{label} needs {size} components, not {items.size}")
        return np.array([self._parse(item, label) for item in items.ravel()]).reshape(shape)

    def at(self, nodes: Nodes) -> EquationValues:
        """Evaluate the equation at the nodes.

        On a crease, f is the mean over the pieces that meet, and the coefficients are the first's.
        """
        sides = [(self._in_blocks(side), weight) for side, weight in self.manifold.sides(nodes)]
        rhs = np.sum([weight * data.rhs for data, weight in sides], axis=0)
        return replace(sides[0][0], rhs=rhs)

    def _in_blocks(self, nodes: Nodes) -> EquationValues:
        if not self.manifold.smooth or len(nodes) <= _BLOCK:
            return self._block(nodes)
        blocks = [self._block(nodes[i : i + _BLOCK]) for i in range(0, len(nodes), _BLOCK)]
        columns = ([getattr(block, f.name) for block in blocks] for f in fields(EquationValues))
        return EquationValues(*map(_concatenate, columns))

    def gradient(self, expression: Expr, nodes: Nodes) -> InTime:
        """Return the surface gradient (N, n) as a function of the time.

        On a mesh or cloud the gradient of a formula is the ambient one, with a normal part.
        """
        evaluate = self.manifold.evaluator(nodes)
        tabulated = not expression.free_symbols <= {*self._variables, TIME}  # a file's field
        if tabulated or expression.has(PiecewiseConstant):  # a jump is spread over a stencil
            from pdebench.geometry.fitting import local_fit

            fit, values = local_fit(nodes.points, self._dim), evaluate.function(expression, [TIME])
            return lambda time: np.einsum("nak,nk->na", fit.gradient, values(time)[fit.neighbors])
        return self._gradient_between_jumps(expression, nodes)

    def exact_gradient(self, nodes: Nodes) -> InTime | None:
        """Return the exact solution's gradient (N, n) by time, unless it uses a file's field."""
        if self.exact is None or not self.exact.free_symbols <= {*self._variables, TIME}:
            return None
        return self._gradient_between_jumps(self.exact, nodes)

    def _gradient_between_jumps(self, expression: Expr, nodes: Nodes) -> InTime:
        evaluate = self.manifold.evaluator(nodes)
        first = evaluate.function([expression.diff(name) for name in self._variables], [TIME])
        jet = self.manifold.jet(nodes) if self.manifold.smooth else None
        return lambda time: self._raise_index(first(time), jet)

    def source(self, nodes: Nodes, solutions: Sequence[Expr]) -> InTime:
        """Return an evolution's forcing: as given, or the one that makes the `solutions` exact."""
        evaluate = self.manifold.evaluator(nodes)
        if self.forcing is not None or self.exact is None:
            return evaluate.function(ZERO if self.forcing is None else self.forcing, [TIME])
        rate = self.exact.diff(TIME) * (1 if self.capacity is None else self.capacity)
        rest = evaluate.function(rate - self._reaction_at(solutions), [TIME])
        sides = []
        for side, weight in self.manifold.sides(nodes):
            data, jet = self._in_blocks(side), self.manifold.jet(side)
            applied = self._apply_to_exact(evaluate, jet, data.a, data.drift, data.diffusion)
            sides.append((applied, weight))
        return lambda time: rest(time) - sum(weight * applied(time) for applied, weight in sides)

    def _reaction_at(self, solutions: Sequence[Expr]) -> Expr:
        """Return the reaction with each species replaced by its formula in `solutions`."""
        return self.reaction.xreplace(dict(zip(self.unknowns.values(), solutions, strict=True)))

    def _raise_index(self, covector: np.ndarray, jet: Jet | None) -> np.ndarray:
        """Convert a covector with components along `_variables` to an ambient tangent vector."""
        if jet is None:
            return covector
        if self._in_chart:
            return np.einsum("nda,nd->na", jet.inverse, covector)
        return _tangential(covector, jet)

    def _block(self, nodes: Nodes) -> EquationValues:
        """Evaluate the equation at one block of nodes, deriving f from `exact` if none is given."""
        evaluate = self.manifold.evaluator(nodes)
        jet = self.manifold.jet(nodes) if self.manifold.smooth else None
        count, n = nodes.points.shape

        def values(expression: Expr, label: str) -> np.ndarray:
            return finite(evaluate(expression), label, nodes)

        advection = np.broadcast_to(np.zeros(n), (count, n))
        if self.drift is not None:
            advection = values(self.drift, "the drift")
            advection = advection if jet is None else _tangential(advection, jet)
        if self.b is not None:
            advection = advection + self._raise_index(values(self.b, "b"), jet)

        kappa, drift = None, advection
        if self.anisotropy and isinstance(nodes, ShapeNodes):
            tensor, divergence = self.anisotropy.at_nodes(nodes)
            diffusion, drift = 2 * tensor, advection + divergence
        elif self.c is not None and jet is not None:
            diffusion = self._ambient_tensor(values(self.c, "the diffusion tensor"), jet, nodes)
        else:
            kappa = values(self.kappa, "the diffusion")
            if not (self.is_local or (kappa > 0).all()):
                raise InputError(f"the diffusion is not positive at {locate(kappa <= 0, nodes)}")
            scale = 2 * kappa[: count if self.kappa.free_symbols else 1, None, None]
            diffusion = np.broadcast_to(scale * np.eye(n), (count, n, n))
            if self.kappa.free_symbols:
                slope = self.gradient(self.kappa, nodes)(0.0)
                drift = advection + finite(slope, "the diffusion's gradient", nodes)

        a = values(self.a, "a")
        exact, rhs = None, np.zeros(count)
        if self._steady:
            exact = None if self.exact is None else values(self.exact, "the exact solution")
            if self.rhs is None and jet is not None:
                rhs = self._apply_to_exact(evaluate, jet, a, drift, diffusion)(0.0)
                rhs += values(self._reaction_at([self.exact]), "the reaction")
            else:
                rhs = np.array(evaluate(self.rhs))
            if self.is_linear:
                rhs -= values(self.reaction, "the reaction")
        finite(rhs, "the right-hand side", nodes)
        velocity = None if kappa is None else advection
        beside_tensor = advection if self.anisotropy else None
        capacity = None if self.capacity is None else values(self.capacity, "the capacity")
        if capacity is not None and not (capacity > 0).all():
            raise InputError(f"the capacity is not positive at {locate(capacity <= 0, nodes)}")
        optional = kappa, velocity, exact, beside_tensor, capacity
        return EquationValues(a, rhs, drift, diffusion, *optional)

    def _ambient_tensor(self, c: np.ndarray, jet: Jet, nodes: Nodes) -> np.ndarray:
        """Check that c is symmetric positive definite, and return J c J^T."""
        if not self._in_chart:
            c = jet.inverse @ c @ jet.inverse.swapaxes(1, 2)
        if np.abs(c - c.swapaxes(1, 2)).max() > _ASYMMETRY * np.abs(c).max():
            raise InputError("the diffusion tensor is not symmetric")
        spectrum = np.linalg.eigvalsh(c)
        if (bad := spectrum[:, 0] <= _SINGULAR * np.abs(spectrum[:, -1])).any():
            where = locate(bad, nodes)
            raise InputError(f"the diffusion tensor is not positive definite at {where}")
        return jet.jacobian @ c @ jet.jacobian.swapaxes(1, 2)

    def _apply_to_exact(
        self, evaluate: Evaluator, jet: Jet, a: np.ndarray, drift: np.ndarray, tensor: np.ndarray
    ) -> InTime:
        """Return (a + L) u for the exact solution u; on a level set, by the chain rule."""
        parts = self.exact, *derivatives(self.exact, self._variables)
        u, first, second = (evaluate.function(part, [TIME]) for part in parts)
        p, q = jet.coefficients(drift, tensor)
        if not self._in_chart:
            p = np.einsum("nad,nd->na", jet.jacobian, p) + np.einsum("naij,nij->na", jet.hessian, q)
            q = jet.jacobian @ q @ jet.jacobian.swapaxes(1, 2)
        return lambda time: (
            a * u(time)
            + (np.einsum("ni,ni->n", p, first(time)) + np.einsum("nij,nij->n", q, second(time)))
        )


def _tangential(vectors: np.ndarray, jet: Jet) -> np.ndarray:
    """Project ambient vectors (N, n) onto the tangent spaces."""
    return (jet.jacobian @ (jet.inverse @ vectors[:, :, None]))[:, :, 0]


def _concatenate(blocks: list[np.ndarray]) -> Any:
    """Join the blocks of one field. None stays None, and a broadcast constant stays one."""
    if blocks[0] is None:
        return None
    if blocks[0].strides[0] == 0:
        return np.broadcast_to(blocks[0][0], (sum(map(len, blocks)), *blocks[0].shape[1:]))
    return np.concatenate(blocks)
