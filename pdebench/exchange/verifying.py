"""`pdebench validate`: an entry's faults, and how far its scores were verified, by either route."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from pdebench.api.entries import Entry, validate
from pdebench.exchange.precomputed import PrecomputedAnswer
from pdebench.exchange.scoring import answered_cells, export_of, read_manifests
from pdebench.problem.study import Study
from pdebench.runner.provenance.fingerprints import Fingerprints

_RESCORE_FACTOR = 1.01  # the same answer has the same error, up to a linear solver's tolerance


class Evidence(Enum):
    """What stands behind an entry that has no faults, as a message."""

    NONE = (
        "{folder} has complete and consistent records of {suite}, but its errors are NOT verified."
        "\nAdd --rerun to run the method again, or --answers DIR to score its answers again."
    )
    ANSWERS = (
        "{folder} is a verified entry to {suite}: its stored answers have the scored errors."
        "\nHow the answers were computed is not checked."
    )
    RERUN = "{folder} is a verified entry to {suite}: its method gave the scored results again."


@dataclass(frozen=True)
class Verdict:
    """The `entry`, with any results that were computed again; its `faults`; and the `evidence`."""

    entry: Entry
    faults: list[str]
    evidence: Evidence = Evidence.NONE


def verify(
    folder: Path,
    rerun: bool = False,
    plugins: Sequence[str | Path] = (),
    answers: Path | None = None,
) -> Verdict:
    """Check the entry in `folder`, and verify its scores if that is possible.

    An entry that `score` made is verified from `answers`, or from its export if that is found. No
    file that the export names is loaded. Any other entry is verified only with `rerun`, which runs
    its code. With `rerun`, an entry that cannot be verified has a fault.
    """
    entry, faults = validate(folder, plugins)
    if faults:
        return Verdict(entry, faults)
    source = (entry.records[0]["provenance"] or {}).get("source")
    from_files = source == Fingerprints().code(PrecomputedAnswer).source
    if answers := answers or (export_of(folder, entry.name) if from_files else None):
        manifests = read_manifests(answers)
        scored = entry.name, entry.study, Study(), entry.registry
        cells = answered_cells(
            answers, manifests, *scored, entry.records[0].get("calls_methods", ())
        )
        return Verdict(*entry.verified(cells, _RESCORE_FACTOR), Evidence.ANSWERS)
    if not rerun:
        return Verdict(entry, [])
    if from_files:
        return Verdict(entry, ["its answers are not found; name their export with --answers"])
    return Verdict(*entry.rerun(), Evidence.RERUN)
