"""Which methods, problems and nodes each part of a study has, once the flags are applied.

`flags` is a `Study` that holds the choices of the command line, or the keywords of `pdebench.run`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TypeVar

from pdebench.kinds.base import BaseProblem
from pdebench.manifolds.base import SAMPLINGS
from pdebench.measures.measure import Measure
from pdebench.method.contract import MethodLike
from pdebench.problem.study import Study
from pdebench.problem.terms import ProblemTerms
from pdebench.registry.catalog import Catalog
from pdebench.registry.configured import ConfiguredMethod, as_list, check_settings, configure_method
from pdebench.runner.planning.measures import check_names
from pdebench.runner.planning.sweeps import Swept, problem_settings, swept_problems
from pdebench.support.errors import InputError, unknown

#: Fewer nodes fill no stencil, and more are most likely a typing slip.
MIN_NODES, MAX_NODES = 8, 20_000_000
NodeAxes = tuple[Sequence[str], Sequence[int | None], Sequence[int]]  # samplings, sizes and seeds
_Item = TypeVar("_Item", MethodLike, BaseProblem)


@dataclass(frozen=True, eq=False)
class PartSelection:
    """One part of a study: each method, in each of its settings, on each problem's node sets."""

    methods: list[ConfiguredMethod]
    settings: Mapping[str, object]
    problems: list[tuple[BaseProblem, NodeAxes, Swept]]
    limits: tuple[float | None, float | None]
    measures: list[str | Measure]

    def cell_count(self) -> int:
        methods = sum(method.count(self.settings) for method in self.methods)
        return methods * sum(math.prod(map(len, axes)) for _, axes, _ in self.problems)


def leaf_studies(study: Study) -> list[Study]:
    """The innermost parts of the study, each with its empty fields filled from its parents."""
    inherited = ("methods", "problems", "sizes", "sampling", "seeds", "timeout", "memory")
    completed = (
        replace(
            part,
            settings={**study.settings, **part.settings},
            variants={**study.variants, **part.variants},
            measures=[*as_list(study.measures), *as_list(part.measures)],
            **{name: getattr(study, name) for name in inherited if _is_empty(getattr(part, name))},
        )
        for part in study.parts
    )
    return [leaf for part in completed for leaf in leaf_studies(part)] or [study]


def select(study: Study, flags: Study, registry: Catalog) -> list[PartSelection]:
    """Resolve the names in each part of the study, and apply the flags.

    The flags' methods and problems replace those of a study without parts, and select among those
    that a part names. A kind, an origin, a tag or a suite's group always selects. A variant that no
    list of methods names runs in every part. A frozen suite is open to any method, and its variants
    run beside the installed methods. A flag that would have no effect raises `InputError`.
    """
    parts = leaf_studies(study)
    flags = replace(flags, problems=_with_groups_expanded(as_list(flags.problems), study))
    own = {
        p.name: p for part in parts for p in as_list(part.problems) if isinstance(p, BaseProblem)
    }
    known = registry.problems | own
    variants = {name: v for part in (*parts, flags) for name, v in part.variants.items()}
    named = {_name(item) for part in (*parts, flags) for item in as_list(part.methods)}
    study_variants = [name for name in variants if name not in named and name not in flags.variants]
    flag_variants = [name for name in flags.variants if name not in named]
    flag_methods = as_list(flags.methods)
    flag_problems = _find_problems(flags.problems, known, registry.faults)
    has_label = any(isinstance(item, str) and item not in known for item in as_list(flags.problems))
    by_default = [p for p in registry.problems.values() if "opt-in" not in p.labels]

    owners = {*registry.methods, *variants, *named}  # of a setting, a method comes before a problem

    def installed() -> list[MethodLike]:
        return [name for name, kind in registry.methods.items() if not kind.unavailable()]

    selections: list[PartSelection] = []
    chosen: list[BaseProblem] = []
    for part in parts:
        methods = [*as_list(part.methods), *study_variants]
        if study.frozen and not (as_list(part.methods) or flag_methods):
            methods = [] if flag_variants else [*installed(), *study_variants]
        if flag_methods:
            narrows = study.parts and as_list(part.methods) and not study.frozen
            methods = _intersection(methods, flag_methods) if narrows else flag_methods
        methods = [*methods, *flag_variants]
        if not methods and not flag_methods:
            methods = installed()
        problems = _find_problems(part.problems, known, registry.faults)
        if flag_problems and problems and (study.parts or has_label):
            problems = _intersection(problems, flag_problems)
        else:
            problems = flag_problems or problems or by_default
        chosen += problems
        settings = {**part.settings, **flags.settings}
        of_problems = {k: v for k, v in settings.items() if k.rpartition(".")[0] not in owners}
        variations = [pair for p in problems for pair in swept_problems(p, of_problems)]
        selections.append(
            PartSelection(
                [configure_method(item, registry, variants) for item in methods],
                settings,
                [(p, _node_axes(p, part, flags), swept) for p, swept in variations],
                (flags.timeout or part.timeout, flags.memory or part.memory),
                [*as_list(part.measures), *as_list(flags.measures)],
            )
        )

    labels = {label for p in chosen for label in (p.name, *p.labels)}
    for name in map(_name, as_list(flags.problems)):
        if not labels & {name, _label(name)}:
            offered = [_find_problems(part.problems, known, registry.faults) for part in parts]
            names = {problem.name for problems in offered for problem in problems}
            raise unknown(f"problem of study {study.name!r}", name, names or known)
    used = {method.name for selection in selections for method in selection.methods}
    for item in flag_methods:
        if configure_method(item, registry, variants).name not in used:
            raise InputError(f"study {study.name!r} has no part with the method {_name(item)!r}")
    inherited = [] if flag_methods else [key for part in parts for key in part.settings]
    keys = [*flags.settings, *inherited]
    swept = problem_settings(keys, {*known, *(problem.name for problem in chosen)} - owners)
    _check_sweeps(swept, chosen, study, flags)
    check_settings([key for key in keys if key not in swept], used, registry)
    measures = [item for selection in selections for item in selection.measures]
    check_names(measures, chosen, registry)
    return selections


def _check_sweeps(keys: list[str], chosen: list[BaseProblem], study: Study, flags: Study) -> None:
    """Raise `InputError` for a problem's setting that is not allowed, or would be ignored."""
    if keys and study.frozen:
        raise InputError(f"{study.name} is frozen, so {keys[0]} cannot be set")
    for key in set(keys) - set(problem_settings(keys, {problem.name for problem in chosen})):
        if key in flags.settings or not as_list(flags.problems):
            name = key.rpartition(".")[0]
            raise InputError(f"{key} is set, but {name} is not among the problems that run")


def _with_groups_expanded(items: list[str | BaseProblem], study: Study) -> list[str | BaseProblem]:
    """The items, with each name of a frozen suite's group replaced by the group's problems."""
    expanded: list[str | BaseProblem] = []
    for item in items:
        group = [part for part in study.parts if study.frozen and part.name == item]
        members = [problem for part in group for problem in as_list(part.problems)]
        expanded += dict.fromkeys(members) or [item]
    return expanded


def _is_empty(value: object) -> bool:
    return value is None or not as_list(value)


def _name(item: MethodLike | BaseProblem) -> str:
    return getattr(item, "name", item)  # type: ignore[arg-type]


def _intersection(named: list[_Item], asked: list[_Item]) -> list[_Item]:
    """The items of `named` that `asked` has too. A method's class or instance replaces its name."""
    chosen: list[_Item] = []
    for item in named:
        matches = [other for other in asked if _name(other) == _name(item)]
        if matches:
            chosen += [m for m in matches if not isinstance(m, str | BaseProblem)] or [item]
    return chosen


def _label(text: str) -> str:
    return text.removeprefix("tag:").removeprefix("kind:").replace(" ", "-")


def _find_problems(
    items: Sequence[str | ProblemTerms], known: Mapping[str, BaseProblem], faults: Sequence[str]
) -> list[BaseProblem]:
    """For each item, the problem of that name, or else all with that kind, origin or tag."""
    problems = []
    for item in as_list(items):
        if isinstance(item, BaseProblem) or item in known:
            problems.append(known[item] if isinstance(item, str) else item)
        elif tagged := [p for p in known.values() if {item, _label(item)} & set(p.labels)]:
            problems += tagged
        else:
            labels = {label for problem in known.values() for label in problem.labels}
            raise InputError("; ".join([str(unknown("problem", item, {*known, *labels})), *faults]))
    return problems


def _node_axes(problem: BaseProblem, part: Study, flags: Study) -> NodeAxes:
    """The validated samplings, sizes and seeds. An axis that the problem ignores has one value."""
    samplings = as_list(flags.sampling or part.sampling or problem.sampling)
    sizes = as_list(flags.sizes) or as_list(part.sizes) or as_list(problem.sizes)
    seeds = as_list(flags.seeds) or as_list(part.seeds) or [0]
    for sampling in samplings:
        if sampling not in SAMPLINGS:
            raise unknown("sampling", sampling, SAMPLINGS)
    for size in sizes:
        if not (isinstance(size, Integral) and MIN_NODES <= int(size) <= MAX_NODES):
            raise InputError(f"a size is from {MIN_NODES} to {MAX_NODES} nodes, not {size}")
    for seed in seeds:
        if not (isinstance(seed, Integral) and int(seed) >= 0):
            raise InputError(f"a seed is a whole number from 0, not {seed}")
    return (
        samplings if problem.manifold.smooth else ["given"],
        [None] if problem.manifold.has_fixed_nodes else [*map(int, sizes)],
        [*map(int, seeds)] if problem.manifold.is_seeded or problem.noise else [0],
    )
