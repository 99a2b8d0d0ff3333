"""Which measures are taken in a cell, besides the standard ones of its problem's kind."""

from collections.abc import Sequence

from pdebench.kinds.base import BaseProblem
from pdebench.measures.measure import Measure, StandardMeasure
from pdebench.records.store import KEYS
from pdebench.registry.catalog import Catalog
from pdebench.support.errors import InputError, unknown

ALL = "all"
#: What `plot` takes for the two norms, which no measure may therefore be called.
_ABBREVIATIONS = ("max", "l2")


def chosen_measures(
    problem: BaseProblem, asked: Sequence[str | Measure], registry: Catalog
) -> dict[str, Measure]:
    """Return the kind's, the plugins' and the `asked` measures, but no costly one that is unasked.

    A standard measure is among them if it is asked for, and may then take as long as it needs.
    Only a kind may replace a standard measure, as to rank by another error.
    """
    own = {m.name: m for m in problem.measures if not isinstance(m, StandardMeasure)}
    added = registry.measures | {m.name: m for m in asked if isinstance(m, Measure)}
    kinds = (type(problem), *registry.kinds.values())
    standard = {m.name for kind in kinds for m in kind.measures if isinstance(m, StandardMeasure)}
    reserved = {*KEYS, ALL, *_ABBREVIATIONS}
    if taken := (own.keys() & reserved - standard) | (added.keys() & {*reserved, *standard}):
        raise InputError(f"a measure cannot be called {min(taken)!r}, which pdebench uses")
    if shared := [name for name in own if added.get(name, own[name]) is not own[name]]:
        raise InputError(f"the kind {problem.kind!r} has a measure {shared[0]!r} of its own")
    names = {getattr(item, "name", item) for item in asked}
    on_request = {
        name: measure
        for name, measure in {m.name: m for m in problem.measures}.items()
        if isinstance(measure, StandardMeasure) and (measure.costly or measure.may_be_costly)
    }
    chosen = {k: m for k, m in on_request.items() if names & {k, ALL}}
    return chosen | {k: m for k, m in (own | added).items() if not m.costly or names & {k, ALL}}


def check_names(
    asked: Sequence[str | Measure], problems: Sequence[BaseProblem], registry: Catalog
) -> None:
    """Raise `InputError` for an item that is no measure of any plugin or kind."""
    owners = (*problems, *registry.kinds.values())
    known = {ALL, *registry.measures, *(m.name for owner in owners for m in owner.measures)}
    known |= {item.name for item in asked if isinstance(item, Measure)}
    for item in asked:
        if not isinstance(item, Measure) and item not in known:
            raise InputError(
                "; ".join([str(unknown("measure", str(item), known)), *registry.faults])
            )
