"""What `solve`, `eigen`, `evolve` and `discretize` share: the geometry, the terms, the methods."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from pdebench.drivers.driver import Driver, MethodRun
from pdebench.drivers.method_run import run_method
from pdebench.kinds.steady.problem import Problem
from pdebench.manifolds.sampled import ShapeNodes, UserShape
from pdebench.method.case import Case
from pdebench.method.contract import Method, MethodLike
from pdebench.registry.catalog import Catalog, catalog
from pdebench.registry.configured import ConfiguredMethod, check_settings, configure_method
from pdebench.sampling.sample import Sample
from pdebench.solving.arguments import inputs
from pdebench.solving.arguments.keywords import DEFAULT_DIFFUSION
from pdebench.solving.choice import choosing
from pdebench.solving.choice.precompiling import compiling_methods_meanwhile
from pdebench.solving.estimates.estimating import Estimator
from pdebench.solving.estimates.resolution import resampled
from pdebench.solving.results import summary
from pdebench.support.errors import InputError, SolverError, Unsupported, one_line
from pdebench.support.words import counted

T = TypeVar("T")
_log = logging.getLogger("pdebench")


@dataclass(eq=False, kw_only=True)
class ResultBase:
    """What every result has: why some methods gave nothing, and the lines that are printed."""

    failures: dict[str, Exception] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)


class UserProblem:
    """A user's problem, sampled on the repaired geometry, and the methods to try on it.

    Parameters
    ----------
    arguments : mapping
        The public function's arguments by name, from which `source` and the shared keywords are
        read. A missing keyword has its default.
    kind : type
        `Problem`, `EigenProblem` or `Evolution`.
    terms : mapping
        That class's further terms, each a formula, an array or a function of the points.
    **constants
        Its remaining fields, which are passed on unchanged.

    Attributes
    ----------
    shape : UserShape
    sample : Sample
    surface : DiscreteSurface
    methods : list of Method
        Empty until `prepare` is called, if the user named none.
    fields : list of str
        The names of the input's own fields, without those that were made from array terms.
    """

    def __init__(
        self, arguments: Mapping[str, Any], kind: type[Problem], terms: Mapping, **constants: Any
    ) -> None:
        get: Callable[..., Any] = arguments.get
        self._settings = get("settings") or {}
        self._catalog = catalog(get("plugins", ()))
        asked = _method_list(get("method"), get("methods", ()))
        self.methods = _instances(asked, self._settings, self._catalog)
        kappa = _kappa(get("kappa"), get("diffusion", DEFAULT_DIFFUSION))
        converter = inputs.TermConverter(get("source"), get("fields"))
        given = {"a": get("a", 0), "kappa_along": get("kappa_along"), **terms}
        equation = {name: converter.scalar(value, name) for name, value in given.items()}
        equation["kappa"] = converter.scalar_or_tensor(kappa, "kappa")
        equation |= {name: converter.vector(get(name), name) for name in ("drift", "fiber")}
        equation["boundary"] = conditions = inputs.conditions(converter, arguments)
        _log.info("reading the geometry")
        options = {name: get(name) for name in ("cells", "boundary", "dim", "coordinates")}
        options |= {"lonlat": get("lonlat"), "radius": get("radius")}
        options |= {"keep": converter.mask(get("keep"), "keep"), "weld": get("weld", True)}
        self.shape = UserShape(get("source"), fields=converter.fields, **options)
        with nullcontext() if self.methods else compiling_methods_meanwhile():
            self.sample = Sample(kind("", self.shape, **equation, **constants), None, "grid", 0)
        self.sample = _fitted_to_conditions(self.sample)
        self.surface = self.sample.surface
        inputs.check_conditions(self.sample, conditions)
        converted = converter.fields.keys() - (get("fields") or {}).keys()
        self.fields = [name for name in self.surface.fields if name not in converted]

    def prepare(
        self,
        result: ResultBase,
        estimator: Estimator | None,
        unknowns: int,
        eligible: choosing.Filter | None = None,
    ) -> None:
        """Describe the geometry in the summary, warn of doubtful input, and settle the methods.

        If the user named no method and set no parameter, `estimator` picks among the candidates;
        see `choosing.candidates` for the other arguments.
        """
        result.summary += summary.describe(self.sample)
        for doubt in (*self._catalog.faults, *summary.doubts(self.sample, self.shape.dim is None)):
            warnings.warn(doubt, stacklevel=3)
        if self.methods:
            return
        has_mesh, settings = self.surface.is_mesh, self._settings
        candidates = choosing.candidates(
            self._catalog, self.sample, unknowns, None if settings else eligible
        )
        method, reason = candidates[0], f"the default for {'a mesh' if has_mesh else 'a cloud'}"
        if settings:
            rated = candidates if has_mesh else choosing.rated_methods(self._catalog, False)
            named = [m for m in rated if any(key.startswith(f"{m.name}.") for key in settings)]
            (method,) = _instances([type((named or candidates)[0])], settings, self._catalog)
            if method.name != candidates[0].name:
                reason = "whose parameters are set"
        elif estimator and len(candidates) > 1:
            check = estimator.cross_check  # the same object, so that its results are shared
            candidates = [check if check and check.name == m.name else m for m in candidates]
            method, reason = choosing.choose(estimator, candidates)
        self.methods = [method]
        result.summary.append(f"method: {method.name}, {reason}")
        if changed := [f"{k} = {v}" for k, v in _changed_parameters(method).items()]:
            result.summary.append(f"{method.name}: {', '.join(changed)}")

    def cross_check(self) -> Method | None:
        """Return the method with which the error estimate compares the others, if there is one.

        On a mesh it is the default method that uses the mesh. On the cloud of a surface, or one
        with a boundary or pins, it is the first that sets `Method.is_cross_check`.
        """
        sample, methods = self.sample, []
        has_constraints = len(sample.base_case.boundary) or len(sample.conditions.pin_nodes)
        if self.surface.is_mesh:
            methods = [m for m in choosing.rated_methods(self._catalog, True) if "mesh" in m.needs]
        elif has_constraints or sample.surface.is_triangulated:
            kinds = self._catalog.methods.values()
            methods = [kind() for kind in kinds if kind.is_cross_check and not kind.unavailable()]
        return methods[0] if methods else None

    def run(self, work: Callable[[Method], T], result: ResultBase) -> Iterator[tuple[Method, T]]:
        """Yield each method for which `work` succeeds, with what that returned.

        Failures are noted in `result`, and raised only if no method succeeds. An error in the
        user's own terms is raised at once.
        """
        for method in self.methods:
            _log.info("%s: assembling", method.name)
            try:
                if reason := method.unavailable():
                    raise Unsupported(reason)
                value = work(method)
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                kind = Unsupported if isinstance(error, Unsupported) else SolverError
                result.failures[method.name] = kind(f"{method.name}: {one_line(error)}")
                result.failures[method.name].__cause__ = error
                word = "skipped" if kind is Unsupported else "failed"
                result.summary.append(f"{method.name}: {word}: {one_line(error)}")
            else:
                yield method, value
        if len(result.failures) == len(self.methods):
            first, *others = failures = result.failures.values()
            failed = any(isinstance(error, SolverError) for error in failures)
            every = (SolverError if failed else Unsupported)("; ".join(map(str, failures)))
            raise (every if others else first) from first.__cause__


def run_driver(method: Method, case: Case, driver: Driver, sample: Sample) -> MethodRun:
    """Run a nonlinear, eigenvalue or evolution problem's driver, and pass on the warnings."""
    run = run_method(method, case, driver, sample.components)
    reissue_warnings(method, run.warnings)
    return run


def reissue_warnings(method: Method, messages: Iterable[str]) -> None:
    """Issue each distinct message as a warning that names the method."""
    for message in dict.fromkeys(messages):
        warnings.warn(f"{method.name}: {message}", stacklevel=2)


def _fitted_to_conditions(sample: Sample) -> Sample:
    """Adapt a triangulated cloud's marks and cut to the conditions that hold there.

    No flux leaves the surface at a marked point inside the triangles, as behind the edge of marks
    several points deep, so that point is unmarked unless u is given. The points of a cut are moved
    out like those of a found edge; but values of u that vary hold only where they were evaluated.
    """
    surface, edge = sample.surface, sample.base_case.boundary
    if not surface.is_triangulated:
        return sample
    if len(inner := np.setdiff1d(edge.nodes[~edge.dirichlet], surface.facets[0])):
        boundary = surface.boundary[~np.isin(surface.boundary.rows, inner)]
        count = counted(len(inner), "marked point")
        note = f"Took {count} off the edge as inner, with no condition."
        surface = replace(surface, cloud_boundary=boundary).noted(note)
    if surface.crosses_cut and len(np.unique(edge.data[edge.dirichlet])) > 1:
        surface = surface.not_moved_out(edge.nodes[edge.dirichlet])
    return sample if surface is sample.surface else resampled(sample, ShapeNodes.of(surface))


def _kappa(kappa: object, diffusion: object) -> object:
    """Return the diffusion, under whichever of its two names it was given."""
    if diffusion is DEFAULT_DIFFUSION:
        return 1 if kappa is None else kappa
    if kappa is not None:
        raise InputError("give kappa or diffusion, not both: they name the same coefficient")
    return diffusion


def _method_list(method: MethodLike | None, methods: Iterable[MethodLike]) -> list[MethodLike]:
    """Return the methods that were asked for. A single one is accepted as `methods` too."""
    listed: list = [methods] if isinstance(methods, str | type | Method) else list(methods)
    if method is not None and listed:
        raise InputError("give method or methods, not both")
    return listed if method is None else [method]


def _instances(
    listed: Sequence[MethodLike], settings: Mapping[str, object], installed: Catalog
) -> list[Method]:
    """Create each distinct method with its settings. A sweep of several values is refused."""
    chosen: dict[str, ConfiguredMethod] = {}
    for one in (configure_method(item, installed) for item in listed):
        if chosen.setdefault(one.name, one).variant != one.variant:
            raise InputError(f"{one.name} is given twice; compare settings with `pdebench run`")
    if chosen:
        check_settings(list(settings), set(chosen), installed)
    if any(one.count(settings) > 1 for one in chosen.values()):
        raise InputError("solve takes one value for each parameter; sweep with `pdebench run`")
    return [one.sweep(settings)[0][0] for one in chosen.values()]


def _changed_parameters(method: Method) -> dict[str, object]:
    """Return the method's parameters that differ from its defaults."""
    defaults = vars(type(method)())
    return {name: value for name, value in vars(method).items() if value != defaults.get(name)}
