"""From a study to its cells. Whatever is wrong with the request is found here, before any runs."""

import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from pdebench.manifolds.base import SAMPLINGS
from pdebench.method.contract import Method
from pdebench.method.parameters import coerce_all, instantiate, parameters
from pdebench.problem.demands import Flow
from pdebench.problem.steady import Problem
from pdebench.problem.study import Study
from pdebench.records.store import Record, cell_key, plain
from pdebench.registry.catalog import Catalog, find_method
from pdebench.support.errors import InputError, Unsupported, unknown
from pdebench.support.plugin_files import blaming, describe

FEWEST_NODES, MOST_NODES = 8, 20_000_000
MOST_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Cell:
    method: Method
    overrides: dict[str, Any]
    problem: Problem
    reference: Method | None
    sampling: str
    size: int | None
    seed: int
    _: KW_ONLY
    limits: tuple[float | None, float | None] = (None, None)  # seconds, megabytes

    @property
    def request(self) -> Record:
        """The part of the record that is known before the cell runs."""
        exact = "exact" if self.problem.is_solved else None
        return {
            "method": self.method.name,
            "params": plain(parameters(self.method)),
            "overrides": plain(self.overrides),
            "problem": self.problem.name,
            "sampling": self.sampling,
            "size": self.size,
            "seed": self.seed,
            "reference": self.problem.referee or exact,
            "kind": self.problem.kind,
            "accuracy": self.problem.accuracy,
        }


def leaves(study: Study) -> list[Study]:
    """The study's parts, each completed from the studies that it is part of."""
    inherited = ("methods", "problems", "sizes", "sampling", "seeds", "timeout", "memory")
    completed = (
        replace(
            part,
            settings={**study.settings, **part.settings},
            **{name: getattr(study, name) for name in inherited if not _given(getattr(part, name))},
        )
        for part in study.parts
    )
    return [leaf for part in completed for leaf in leaves(part)] or [study]


def _given(value: Any) -> bool:
    return value is not None and len(_listed(value)) > 0


def _name(item: Any) -> str:
    return getattr(item, "name", item)


def _listed(value: Any) -> list[Any]:
    many = not isinstance(value, str) and hasattr(value, "__len__")
    return list(value) if many else [value]


def plan(study: Study, flags: Study, found: Catalog) -> list[Cell]:
    """The cells, those on the same nodes together.

    `flags` overrides the study. In a study with parts, its methods and problems select among
    those that a part names.
    """
    cells: dict[str, Cell] = {}
    used: set[str] = set()
    problems: dict[str, Problem] = {}
    own = {_name(p): p for part in leaves(study) for p in part.problems if isinstance(p, Problem)}
    for part in leaves(study):
        chosen = {}
        for kind in ("methods", "problems"):
            named, asked = _listed(getattr(part, kind)), _listed(getattr(flags, kind))
            chosen[kind] = asked or named or _everything(found, kind)
            if asked and named and study.parts:
                objects = [item for item in asked if not isinstance(item, str)]
                chosen[kind] = [item for item in named if _name(item) in map(_name, asked)]
                chosen[kind] = [
                    given
                    for item in chosen[kind]
                    for given in [o for o in objects if o.name == _name(item)] or [item]
                ]
        methods = [find_method(item, found) for item in chosen["methods"]]
        used |= {method.name for method, _ in methods}
        settings = {**part.settings, **flags.settings}
        variants = [variant for pair in methods for variant in sweep(*pair, settings)]
        limits = flags.timeout or part.timeout, flags.memory or part.memory
        for item in chosen["problems"]:
            problem = (
                item if isinstance(item, Problem) else own.get(item) or found.find("problem", item)
            )
            if problems.setdefault(problem.name, problem) is not problem and (
                repr(problems[problem.name]) != repr(problem)
            ):
                raise InputError(f"two different problems are named {problem.name!r}")
            with blaming(f"the reference of problem {problem.name!r}"):
                reference = problem.referee and find_method(problem.referee, found)[0]()
            for nodes, (method, overrides) in itertools.product(
                _nodes(problem, part, flags), variants
            ):
                cell = Cell(method, overrides, problem, reference or None, *nodes, limits=limits)
                cells.setdefault(cell_key(cell.request), cell)

    for item in _listed(flags.problems):
        if _name(item) not in problems:
            raise unknown(
                f"problem of study {study.name!r}", _name(item), problems or found.problems
            )
    for item in _listed(flags.methods):
        if find_method(item, found)[0].name not in used:
            raise InputError(f"study {study.name!r} has no part with the method {_name(item)!r}")
    inherited = [key for part in leaves(study) for key in part.settings]
    check_settings([*flags.settings, *([] if flags.methods else inherited)], used, found)
    order = {name: index for index, name in enumerate(problems)}
    return sorted(
        cells.values(), key=lambda c: (order[c.problem.name], c.sampling, c.size or 0, c.seed)
    )


def _everything(found: Catalog, kind: str) -> list[Any]:
    if kind == "problems":
        return list(found.problems)
    return [name for name, method in found.methods.items() if not method.unavailable()]


def check_settings(keys: Sequence[str], used: set[str], found: Catalog) -> None:
    """A setting for a method that does not run would be ignored in silence."""
    for key in keys:
        name = key.rpartition(".")[0]
        if not name:
            raise InputError(f"a setting is written METHOD.PARAMETER, not {key!r}")
        if name not in used:
            found.find("method", name)
            raise InputError(f"{key} is set, but {name} is not among the methods that run")


def sweep(
    method: type[Method], given: Mapping[str, Any], settings: Mapping[str, Any]
) -> list[tuple[Method, dict[str, Any]]]:
    """An instance and its overrides for each combination of the settings, on top of `given`."""
    axes = {name: [value] for name, value in given.items()} | {
        key.rpartition(".")[2]: _listed(values)
        for key, values in settings.items()
        if key.rpartition(".")[0] == method.name
    }
    combinations = 1
    for name, values in axes.items():
        combinations *= len(values)
        if not 0 < combinations <= MOST_CELLS:
            raise InputError(f"{method.name}.{name}: a sweep has 1 to {MOST_CELLS} combinations")
    overrides = [
        coerce_all(method, dict(zip(axes, values, strict=True)))
        for values in itertools.product(*axes.values())
    ]
    return [(instantiate(method, values), values) for values in overrides]


def _nodes(problem: Problem, part: Study, flags: Study) -> Iterator[tuple[str, int | None, int]]:
    """Each sampling, size and seed. A problem that brings its own nodes has one set."""
    samplings = _listed(flags.sampling or part.sampling or problem.sampling)
    sizes = _listed(flags.sizes) or _listed(part.sizes) or _listed(problem.sizes)
    seeds = _listed(flags.seeds) or _listed(part.seeds) or [0]
    for sampling in samplings:
        if sampling not in SAMPLINGS:
            raise unknown("sampling", sampling, SAMPLINGS)
    for size in sizes:
        if not (isinstance(size, numbers.Integral) and FEWEST_NODES <= int(size) <= MOST_NODES):
            raise InputError(f"a size is from {FEWEST_NODES} to {MOST_NODES} nodes, not {size}")
    for seed in seeds:
        if not (isinstance(seed, numbers.Integral) and int(seed) >= 0):
            raise InputError(f"a seed is a whole number from 0, not {seed}")
    manifold = problem.manifold
    seeds = seeds if manifold.smooth or problem.noise else [0]
    for sampling, size, seed in itertools.product(samplings, sizes, seeds):
        fixed = manifold.has_fixed_nodes
        yield sampling if manifold.smooth else "given", None if fixed else int(size), int(seed)


def try_problems(cells: Sequence[Cell]) -> None:
    """Sample each problem once, small, so that a wrong formula or tensor stops the run at once."""
    from pdebench.sampling.sample import Sample

    for problem in {cell.problem.name: cell.problem for cell in cells}.values():
        # A function that makes nodes is other people's code, and runs only in a worker.
        if problem.manifold.smooth or problem.manifold.has_fixed_nodes:
            try:
                offer = Sample(problem, 400, "random", 0).offer(Method())
                if isinstance(offer.demand, Flow):
                    offer.demand.forcing(0.0)
            except Unsupported:
                continue
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                raise InputError(f"problem {problem.name!r}: {describe(error)}") from error
