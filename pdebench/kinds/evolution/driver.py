"""Sampling the data of an evolution, and running a method through the shared time stepping."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pdebench.drivers.discretizing import discretize
from pdebench.drivers.driver import Driver, MethodRun
from pdebench.drivers.own_solvers import uses_own_solver
from pdebench.geometry.meshes import cell_volumes
from pdebench.kinds.evolution.own_stepping import by_node, run_own_stepping, untimed_function
from pdebench.kinds.evolution.stepping import integrate
from pdebench.kinds.evolution.system import EvolutionSpec
from pdebench.kinds.evolution.time_formulas import TimeFormula, terms_in_time
from pdebench.manifolds.base import Nodes
from pdebench.method.case import Case
from pdebench.method.contract import Method, Operator, has_operator
from pdebench.method.discrete import DiscreteSystem
from pdebench.method.evolution_data import EvolutionData
from pdebench.problem.conditions import Condition
from pdebench.sampling.equation import TIME, Equation, finite
from pdebench.sampling.reactions import Reaction
from pdebench.sampling.sample import MethodInput
from pdebench.support.errors import Unsupported

_PROBE_TIME = 0.37  # share of the final time at which data are compared; signatures store it


@dataclass(frozen=True, eq=False)
class EvolutionDriver(EvolutionSpec, Driver):
    """Integrates the evolution with a method's operator for each species, or lets it do so.

    `inputs` are those that it was made from, and `on_inputs` makes the driver for other nodes.
    """

    _: KW_ONLY
    inputs: MethodInput
    on_inputs: Callable[[MethodInput], "EvolutionDriver"]

    @classmethod
    def of(
        cls,
        inputs: MethodInput,
        conditions: Sequence[Sequence[Condition]],
        until: float,
        tolerance: float,
    ) -> "EvolutionDriver":
        """Sample an evolution. `conditions` are those of each species.

        Diffusing species with equal coefficients share one case and one matrix.
        """
        equations, nodes, cases = inputs.equations, inputs.nodes, inputs.cases
        initial = np.array([_initial_values(equation, nodes) for equation in equations])
        data = [edge.data(case) for edge, case in zip(inputs.boundaries, cases, strict=True)]
        coefficients = [
            number if e.is_local else str((e.a, e.diffusion_terms, e.drift, e.b, e.c, e.capacity))
            for number, e in enumerate(equations)
        ]
        forcing = _forcing(equations, nodes)
        forcing(0.0)  # a wrong formula is the problem's fault, and is raised before a method runs

        mesh, corner_forcing = cases[0].mesh, None
        if mesh and mesh.corner_values and any(e.jumping_fields(e.forcing) for e in equations):
            corner_forcing = _forcing(equations, nodes.at_corners(mesh.cells))
        return cls(
            [cases[coefficients.index(own)] for own in coefficients],
            initial,
            forcing,
            lambda time: [values(time) for values in data],
            None if all(e.reaction.is_zero for e in equations) else Reaction.of(equations, nodes),
            until,
            tolerance,
            corner_forcing=corner_forcing,
            inputs=inputs,
            on_inputs=lambda others: cls.of(others, conditions, until, tolerance),
            formulas=list(_time_formulas(inputs, conditions, until)),
        )

    def variables(self, case: Case) -> Mapping[str, Any]:
        return {"kind": "evolution", "nonlinear": int(self.reaction is not None)}

    def distinct_cases(self, case: Case) -> list[Case]:
        return [own for own in dict.fromkeys(self.cases) if own.diffusion.any()]

    def signature(self, case: Case) -> dict[str, object]:
        time = _PROBE_TIME * self.until
        return {
            "until": self.until,
            "digits": np.log10(self.tolerance),
            "initial": self.initial,
            "forcing": self.forcing(time),
            "later_data": np.hstack(self.data(time)),
            "reaction": self.reaction.rates(time, self.initial) if self.reaction else 0,
        }

    def guesses(self) -> Iterator[np.ndarray]:
        yield by_node(self.initial)

    def run(self, method: Method, case: Case, groups: np.ndarray | None) -> MethodRun:
        if uses_own_solver(method, "solve_evolution", self.cases):
            if all(own.diffusion.any() for own in self.cases):
                times = np.linspace(0, self.until, self.intervals + 1)[1:]
                return run_own_stepping(method, self._evolution_data(times), self.on_frame)
            if not has_operator(method):
                raise Unsupported("it defines no discretize(case), so every species must diffuse")
        systems = {own: discretize(method, own, groups) for own in self.distinct_cases(case)}
        species = [systems.get(own) or _local_system(own) for own in self.cases]
        end = integrate(species, self)
        stats = {"solver": "radau", "iterations": end.steps, "factorizations": end.factorizations}
        return MethodRun.of(list(zip(species, end.unknowns, strict=True)), stats)

    def _evolution_data(self, times: np.ndarray) -> EvolutionData:
        """Return what a method's own time stepping is given, to find u at these `times`."""

        def at(points: np.ndarray) -> EvolutionData:
            return self.on_inputs(self.inputs.at(points))._evolution_data(times)

        return EvolutionData(
            tuple(self.inputs.equations[0].unknowns),
            self.inputs.cases,
            self.initial,
            times,
            self.tolerance,
            untimed_function(self.forcing),
            untimed_function(self.data),
            self.reaction.rates if self.reaction else None,
            self.reaction.slopes if self.reaction else None,
            at if self.inputs.functions else None,
        )


def _initial_values(equation: Equation, nodes: Nodes) -> np.ndarray:
    """Return u (N,) at time 0.

    Where it jumps between cells, a node's mean is weighted by the capacity C. That keeps the
    integral of C u, at which an insulated body levels out.
    """
    evaluate = equation.manifold.evaluator(nodes)
    start = equation.exact if equation.initial is None else equation.initial
    if equation.jumping_fields(start) and equation.jumping_fields(equation.capacity):
        weighted = evaluate.function(start * equation.capacity, [TIME])(0.0)
        values = weighted / evaluate(equation.capacity)
    else:
        values = evaluate.function(start, [TIME])(0.0)
    return finite(values, "the initial value", nodes)


def _local_system(case: Case) -> DiscreteSystem:
    """Return the system of a species that does not diffuse: one ODE at each node, for any method.

    A term that jumps between cells enters as its mean over the node's cells.
    """
    corner_load = None
    if case.mesh and case.mesh.corner_values:
        cells = case.mesh.cells[:, : case.dim + 1]
        volumes = np.repeat(cell_volumes(case.points, cells), case.dim + 1)
        shares = volumes / np.bincount(cells.ravel(), volumes)[cells.ravel()]
        entries = cells.ravel(), np.arange(cells.size)
        corner_load = sparse.csr_array((shares, entries), (len(case), cells.size))
    return DiscreteSystem.of(Operator(sparse.diags_array(case.a), corner_load=corner_load), case)


def _time_formulas(
    inputs: MethodInput, conditions: Sequence[Sequence[Condition]], until: float
) -> Iterator[TimeFormula]:
    """Yield the terms of the data that depend on the time.

    Data that are derived from the exact solution switch and pulse where it does.
    """
    for equation, edge, given in zip(inputs.equations, inputs.boundaries, conditions, strict=True):
        nodes, unknowns = inputs.nodes, list(equation.unknowns.values())
        forcing = equation.exact if equation.forcing is None else equation.forcing
        data = [("the forcing", forcing, nodes), ("the reaction", equation.reaction, nodes)]
        rows = np.union1d(edge.rows, edge.pin_nodes).astype(int)
        for condition in given if len(rows) else ():
            label, value = "the boundary condition", condition.value
            formula = equation.exact if value is None else equation.term(value, label)
            data.append((label, formula, nodes[rows]))
        for label, formula, places in data:
            for term in () if formula is None else set(terms_in_time(formula, unknowns)):
                yield TimeFormula(label, term, equation.manifold.evaluator(places), unknowns, until)


def _forcing(equations: Sequence[Equation], nodes: Nodes) -> Callable[[float], np.ndarray]:
    """Return the function of time that gives each species' forcing at the nodes, as (S, N)."""
    solutions = [equation.exact for equation in equations]
    sources = [equation.source(nodes, solutions) for equation in equations]

    def forcing(time: float) -> np.ndarray:
        label = f"the forcing at time {time:.6g}"
        return np.array([finite(source(time), label, nodes) for source in sources])

    return forcing
