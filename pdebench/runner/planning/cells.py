"""A study's list of cells. An invalid request is refused here, before any cell runs."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from pdebench.kinds.base import BaseProblem, driver_of, reference_of
from pdebench.measures.measure import Measure
from pdebench.method.contract import Method
from pdebench.method.parameters import parameters
from pdebench.problem.study import Study
from pdebench.problem.suite import FrozenCase, Suite
from pdebench.records.store import Record, cell_key
from pdebench.registry.catalog import Catalog, find_method
from pdebench.registry.configured import as_list
from pdebench.runner.planning.measures import chosen_measures
from pdebench.runner.planning.selection import PartSelection, select
from pdebench.runner.planning.sweeps import Swept
from pdebench.support.errors import InputError, Unsupported, prefixed
from pdebench.support.json_values import json_value
from pdebench.support.plugin_files import as_input_error, describe

MAX_CELLS = 100_000  # a larger study is most likely a mistyped sweep
_SLOW_PLAN = 2000  # listing more cells than this takes long enough to be announced
_TRIAL_NODES = 400  # enough to meet a bad coefficient, and few enough to sample at once
log = logging.getLogger("pdebench.plan")


@dataclass(frozen=True, eq=False)
class Cell:
    """One method, with fixed parameters, on one problem and one set of nodes.

    Attributes
    ----------
    overrides
        The method's parameters that the study sets.
    reference
        The method whose solution serves as the reference, if the problem names one.
    size
        The number of nodes asked for; None for a problem with fixed nodes.
    limits
        The timeout in seconds and the memory in MB; None for the default.
    variant
        The name under which this setting of the method is reported, if it has its own.
    frozen
        In a frozen suite, the stored case.
    measures
        What is measured besides the standard measures of the problem's kind, by name.
    swept
        If settings changed the problem: the name of the original, and the values.
    """

    method: Method
    overrides: Mapping[str, object]
    problem: BaseProblem
    reference: Method | None
    sampling: str
    size: int | None
    seed: int
    limits: tuple[float | None, float | None] = (None, None)
    variant: str | None = None
    frozen: FrozenCase | None = None
    measures: Mapping[str, Measure] = field(default_factory=dict)
    swept: Swept = None

    @property
    def nodes(self) -> tuple[int | None, str, int, FrozenCase | None]:
        return self.size, self.sampling, self.seed, self.frozen

    @property
    def request(self) -> Record:
        """The part of the record that is known before the cell runs."""
        exact = "exact" if self.problem.is_solved else None
        return {
            "method": self.method.name,
            "params": json_value(parameters(self.method)),
            "overrides": json_value(self.overrides),
            "variant": self.variant,
            "problem": self.problem.name,
            "sampling": self.sampling,
            "size": self.size,
            "seed": self.seed,
            "reference": self.problem.referee or exact,
            "kind": self.problem.kind,
            "accuracy": self.problem.accuracy,
            "suite": self.frozen and self.frozen.suite,
        } | ({"swept": self.swept} if self.swept else {})


def plan(study: Study, flags: Study, registry: Catalog) -> list[Cell]:
    """List the study's distinct cells, ordered so that cells on the same nodes are adjacent.

    `flags` holds the command line's choices, which override the study's. In a study with parts,
    the methods and problems of `flags` select among those that each part names.
    """
    try:
        cells = _distinct_cells(select(study, flags, registry), registry)
        return _frozen_cells(cells, Suite.load(study.frozen), flags) if study.frozen else cells
    except (TypeError, AttributeError) as error:
        raise InputError(f"study {study.name!r} has a field of the wrong type: {error}") from error


def _distinct_cells(parts: list[PartSelection], registry: Catalog) -> list[Cell]:
    """The union of the parts' cells, sorted by problem, sampling, size and seed."""
    count = sum(part.cell_count() for part in parts)
    if count > MAX_CELLS:
        raise InputError(
            f"the study has {count:,} cells, and the limit is {MAX_CELLS:,}; sweep more coarsely, "
            "or run it in parts into one folder"
        )
    if count > _SLOW_PLAN:
        log.info("laying out up to %s cells", f"{count:,}")
    problems: dict[str, BaseProblem] = {}
    for problem, *_ in (item for part in parts for item in part.problems):
        earlier = problems.setdefault(problem.name, problem)
        if earlier is not problem and repr(earlier) != repr(problem):
            raise InputError(f"two different problems are named {problem.name!r}")
    cells: dict[str, Cell] = {}
    for cell in (cell for part in parts for cell in _expand(part, registry)):
        key = cell_key(cell.request)
        first = cells.setdefault(key, cell)
        if cell.measures.keys() - first.measures.keys():  # another part measures more
            cells[key] = replace(first, measures={**first.measures, **cell.measures})
    order = {name: index for index, name in enumerate(problems)}
    return sorted(
        cells.values(), key=lambda c: (order[c.problem.name], c.sampling, c.size or 0, c.seed)
    )


def _expand(part: PartSelection, registry: Catalog) -> Iterator[Cell]:
    """Yield a cell for each problem, set of nodes, method and combination of settings."""
    methods = [(*pair, m.variant) for m in part.methods for pair in m.sweep(part.settings)]
    for problem, axes, swept in part.problems:
        with as_input_error(f"the reference of problem {problem.name!r}"):
            reference = find_method(problem.referee, registry)[0]() if problem.referee else None
        measures = chosen_measures(problem, part.measures, registry)
        for nodes, (method, overrides, variant) in product(product(*axes), methods):
            yield Cell(
                method,
                overrides,
                problem,
                reference,
                *nodes,
                part.limits,
                variant,
                measures=measures,
                swept=swept,
            )


def _frozen_cells(cells: list[Cell], suite: Suite, flags: Study) -> list[Cell]:
    """The cells that are cases of the suite. A flag that selects none of them is an error."""
    keyed = [(cell, (cell.problem.name, cell.sampling, cell.size, cell.seed)) for cell in cells]
    cases = {key: suite.case(key) for key in {key for _, key in keyed} & suite.cases.keys()}
    problems = {cell.problem.name for cell in cells}
    for column, name in enumerate(("sampling", "sizes", "seeds"), 1):
        asked = as_list(getattr(flags, name) or ())
        if absent := set(asked) - {key[column] for key in cases}:
            known = sorted({key[column] for key in suite.cases if key[0] in problems})  # type: ignore[type-var]
            raise InputError(
                f"{suite.name} is frozen, and has no such case with {name} {min(absent)}; "
                f"its {name} here: {', '.join(map(str, known))}"
            )
    return [replace(cell, frozen=cases[key]) for cell, key in keyed if key in cases]


def check_problems(cells: Sequence[Cell]) -> None:
    """Sample each problem on a few nodes, so that a wrong formula stops the run before it starts.

    A problem whose nodes come from a plugin's function is left out: that runs only in a worker.
    """
    from pdebench.sampling.sample import Sample
    from pdebench.sampling.smoothness import check_smoothness

    for problem in {c.problem.name: c.problem for c in cells if not c.frozen}.values():
        if problem.manifold.smooth or problem.manifold.has_fixed_nodes:
            try:
                sample = Sample(problem, _TRIAL_NODES, "random", 0)
                reference_of(sample)
                check_smoothness(sample)
                inputs = sample.method_input(Method())
                driver = driver_of(sample, inputs)
                with prefixed(f"problem {problem.name!r}"):
                    driver.variables(inputs.case)  # a kind's own formulas are among them
            except Unsupported:
                continue
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                raise InputError(f"problem {problem.name!r}: {describe(error)}") from error
