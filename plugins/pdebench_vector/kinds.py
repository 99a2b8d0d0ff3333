"""The two kinds of problem for tangent vector fields."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

import pdebench
from pdebench import BaseProblem, Case, EigenProblem, InputError, Result, Trial
from pdebench_vector.rings import Ring

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LAPLACIANS = ("bochner", "hodge")
_SCALAR_FIELDS = ("kappa", "drift", "b", "c", "reaction", "guess", "capacity")
_FORMULA = (str, int, float)
#: The measures of a scalar operator that a vector problem would have to assemble again for.
_OF_SCALARS = ("normal_error", "curvature_error")
_SPHERE, _TORUS = pdebench.Sphere(), Ring().manifold
_CHECK_SIZES = (400, 1600)
_PROBE_NODES = 200  # on which a formula is searched for kinks
_SMOOTH: set[str] = set()  # the solutions in which none was found
_GLOSSARY = {
    "vector fields": "The unknown is a tangent field. Its maximum error is over the nodes and the"
    " ambient components. Unless a method has a vector operator of its own, that is made from its"
    " scalar one."
}


def _shared_faults(problem: VectorSteady | VectorEigen) -> Iterator[str]:
    if problem.laplacian not in LAPLACIANS:
        yield f"laplacian must be 'bochner' or 'hodge', not {problem.laplacian!r}"
    for name in _SCALAR_FIELDS:
        if getattr(problem, name, None) is not None:
            yield f"a vector problem has only a + L for a Laplacian L, so there is no {name}"
    if isinstance(problem.manifold, pdebench.Piecewise):
        yield "a vector Laplacian needs a smooth closed manifold, not one made of pieces"


def _require_closed(trial: Trial) -> None:
    if len(trial.case.boundary):
        raise InputError("a vector problem needs a closed manifold, and this one has a boundary")


def _require_smooth(problem: VectorSteady) -> None:
    """Raise `InputError` if a component of `exact` has a kink or a jump, as for a scalar."""
    if (key := repr((problem.manifold, problem.exact))) not in _SMOOTH:
        for component in problem._components:
            pdebench.Problem("", problem.manifold, exact=component).case(_PROBE_NODES, "random")
        _SMOOTH.add(key)


def _is_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str)


def _meaning(laplacian: str) -> str:
    return f"for a tangent field u and the {laplacian.capitalize()} Laplacian Δ"


@dataclass(frozen=True, kw_only=True)
class VectorSteady(BaseProblem):
    """The equation (a + L) u = f for a tangent field u on a closed manifold.

    Parameters
    ----------
    name, manifold, a
        As for `pdebench.Problem`. If L has a null space, `a` must not be 0.
    laplacian : {"bochner", "hodge"}, default "bochner"
        L, with the sign that makes it negative semi-definite.
    exact, rhs : sequence of n formulas, optional
        The ambient components of u and of f, of which the tangent part counts. Without `rhs`, f is
        derived from `exact`.
    reference : str or callable, optional
        In place of `exact`: a method to compare with, or a function from (N, n) points to u.

    Examples
    --------
    >>> import pdebench
    >>> from pdebench_vector import VectorSteady
    >>> problem = VectorSteady("spin", pdebench.Sphere(), exact=["-y*z", "x*z", 0], a=-1)
    >>> (record,) = pdebench.run(methods=["gmls"], problems=[problem], sizes=[800], report=False)
    >>> record["error_max"] < 1e-3
    True
    """

    kind = "vector-steady"
    measures = tuple(m for m in BaseProblem.measures if m.name not in _OF_SCALARS)
    method_functions = ("discretize_vector",)
    study_keys: ClassVar = {"laplacian": str, "exact": [_FORMULA], "rhs": [_FORMULA]}
    glossary = _GLOSSARY

    laplacian: str = "bochner"

    @property
    def _components(self) -> Sequence[Any]:
        """The formulas of `exact`, which `faults` has found to be a list."""
        return cast(Sequence[Any], self.exact)

    def faults(self) -> Iterator[str]:
        yield from _shared_faults(self)
        if self.exact is None and self.rhs is None:
            yield "give an exact solution or a right-hand side"
        for name in ("exact", "rhs"):
            if getattr(self, name) is not None and not _is_list(getattr(self, name)):
                yield f"{name} must be a list of formulas, one for each ambient coordinate"
        has_formula = isinstance(self.manifold, pdebench.Parametric | pdebench.LevelSet)
        if self.rhs is None and not has_formula:
            yield "f follows from `exact` only on an embedding or a level set: give `rhs`"

    def equation(self, operator: str) -> str:
        return f"{operator} = f, {_meaning(self.laplacian)}"

    def keeps_reference(self, field: str) -> bool:
        return field == "noise" or (field == "a" and self.rhs is None)

    def reference_values(self, trial: Trial) -> np.ndarray:
        from pdebench_vector.exact import tangent_part

        _require_closed(trial)
        if self.rhs is None:
            _require_smooth(self)
        return tangent_part(np.asarray(super().reference_values(trial)), trial, "the solution")

    def forcing_values(self, trial: Trial) -> np.ndarray:
        """Return the tangent field f (N, n) at the nodes, or raise `InputError`."""
        from pdebench_vector.exact import exact_laplacian, may_have_null_fields, tangent_part

        _require_closed(trial)
        if not trial.case.a.any() and may_have_null_fields(trial, self.laplacian):
            raise InputError(
                f"the {self.laplacian.capitalize()} Laplacian of this manifold may have a null "
                "space, so with a = 0 the solution need not be unique; give a < 0"
            )
        if self.rhs is not None:
            return tangent_part(trial.evaluate(self.rhs), trial, "rhs")
        lowest = trial.case.a[:, None] * self.reference_values(trial)
        return lowest + exact_laplacian(self._components, trial, self.laplacian)

    def drive(self, trial: Trial) -> np.ndarray | Mapping[str, Any]:
        with trial.untimed():
            from pdebench_vector.driver import answered_fields, vector_system

            f = self.forcing_values(trial)
        if (answered := answered_fields(trial)) is not None:
            return {"values": answered, "dofs": len(f) * trial.case.dim}
        system = vector_system(trial, self.laplacian)
        rhs = system.load @ f.ravel()
        options = {"null_space": np.zeros(len(rhs), dtype=bool), **system.options}
        if trial.method.solver_tolerance is not None:
            options["tolerance"] = trial.method.solver_tolerance
        unknowns, solved = pdebench.solve_linear(
            system.matrix, rhs, return_statistics=True, **options
        )
        values = (system.to_nodes @ unknowns).reshape(f.shape)
        return {"values": values, "statistics": solved, **system.facts}

    def variables(self, trial: Trial, case: Case) -> Mapping[str, Any]:
        return {"laplacian": self.laplacian, "vector_rhs": self.forcing_values(trial)}

    def guesses(self, trial: Trial) -> Iterable[np.ndarray]:
        """Yield the multiple of f that is nearest to u, and f / a."""
        f, a = self.forcing_values(trial), trial.case.a[:, None]
        yield f * np.vdot(f, self.reference_values(trial)) / (np.vdot(f, f) or 1)
        if a.all():
            yield f / a

    def picture(self, result: Result) -> Figure:
        from pdebench_vector.pictures import draw_fields

        known = result.reference is not None
        field = result.values if result.reference is None else result.reference
        return draw_fields(result, {"": field}, "The solution" + ", as computed" * (not known))

    @classmethod
    def check_problems(cls) -> Sequence[BaseProblem]:
        field = ["y*z + 1", "x - z", "x*y"]
        return [
            cls("a field on a sphere", _SPHERE, exact=field, a=-1, sizes=_CHECK_SIZES),
            cls(
                "a Hodge field on a torus",
                _TORUS,
                exact=field,
                a=-1,
                laplacian="hodge",
                sizes=_CHECK_SIZES,
            ),
        ]


@dataclass(frozen=True, kw_only=True)
class VectorEigen(EigenProblem):
    """The eigenvalue problem -(a + L) u = lambda u for a tangent field u on a closed manifold.

    Parameters
    ----------
    name, manifold, a, eigenvalues, modes, reference, accuracy
        As for `pdebench.EigenProblem`.
    laplacian : {"bochner", "hodge"}, default "bochner"
        L, with the sign that makes the eigenvalues of -L nonnegative.
    eigenfunctions : sequence of sequences of n formulas, or callable, optional
        The ambient components of a field for each eigenvalue, of which the tangent part counts; or
        a function from (N, n) points to an (N, n, m) array.

    Examples
    --------
    >>> import pdebench
    >>> from pdebench_vector import VectorEigen
    >>> problem = VectorEigen("six", pdebench.Sphere(), laplacian="hodge", eigenvalues=[2] * 6)
    >>> (record,) = pdebench.run(methods=["gmls"], problems=[problem], sizes=[800], report=False)
    >>> record["error_max"] < 1e-3
    True
    """

    kind = "vector-eigen"
    measures = tuple(m for m in EigenProblem.measures if m.name not in _OF_SCALARS)
    method_functions = VectorSteady.method_functions
    study_keys: ClassVar = {
        **EigenProblem.study_keys,
        "laplacian": str,
        "eigenfunctions": [[_FORMULA]],
    }
    glossary: ClassVar = {**EigenProblem.glossary, **_GLOSSARY}

    laplacian: str = "bochner"
    eigenfunctions: Sequence[Sequence[Any]] | Callable[[np.ndarray], np.ndarray] | None = None

    def faults(self) -> Iterator[str]:
        yield from _shared_faults(self)
        yield from super().faults()
        fields = self.eigenfunctions
        if not (fields is None or callable(fields)):
            if not (_is_list(fields) and all(map(_is_list, fields)) and fields):
                yield "each of the eigenfunctions must be a list of formulas"
            elif len(set(map(len, fields))) > 1:
                yield "the eigenfunctions differ in their number of components"

    def equation(self, operator: str) -> str:
        return f"{operator} = -λ u, {_meaning(self.laplacian)}"

    def reference_values(self, trial: Trial) -> np.ndarray | None:
        _require_closed(trial)
        return super().reference_values(trial)

    def reference_modes(self, trial: Trial) -> np.ndarray:
        from pdebench_vector.exact import tangent_part

        if callable(self.eigenfunctions):
            fields = np.atleast_3d(self.eigenfunctions(np.array(trial.points)))
        else:
            fields = np.stack([trial.evaluate(each) for each in self.eigenfunctions or ()], axis=2)
        return tangent_part(fields, trial, "an eigenfunction")

    def drive(self, trial: Trial) -> Mapping[str, Any]:
        with trial.untimed():
            from pdebench_vector.driver import answered_fields, vector_system

        _require_closed(trial)
        if (eigenvalues := trial.answer("eigenvalues")) is not None:
            modes = answered_fields(trial, np.size(eigenvalues))
            found = {"eigenvalues": np.ravel(eigenvalues), "dofs": len(trial.case) * trial.case.dim}
            if modes is not None:
                return {"values": modes, **found}
            if trial.answer("A") is None:
                return found
        system = vector_system(trial, self.laplacian)
        operator = pdebench.Operator(system.matrix, system.mass, to_nodes=system.to_nodes)
        return {"operator": operator, **system.facts}

    def variables(self, trial: Trial, case: Case) -> Mapping[str, Any]:
        _require_closed(trial)
        return {"laplacian": self.laplacian, **super().variables(trial, case)}

    def picture(self, result: Result) -> Figure | None:
        from pdebench_vector.pictures import draw_modes

        return draw_modes(result)

    @classmethod
    def check_problems(cls) -> Sequence[BaseProblem]:
        return [
            cls(
                f"a sphere's {name.capitalize()} spectrum",
                _SPHERE,
                laplacian=name,
                a=-1,
                eigenvalues=[lowest] * 6 + [lowest + 4] * 10,
                sizes=_CHECK_SIZES,
            )
            for name, lowest in zip(LAPLACIANS, (2, 3), strict=True)
        ]
