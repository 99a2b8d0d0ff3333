"""One line for each method that failed or warned, as a large run ends with."""

from collections.abc import Iterator, Sequence

from pdebench.report.analysis.groups import ComparisonGroup, grouped
from pdebench.report.analysis.notices import LEFT_OUT, UNMEASURED, WARNING, Notice, notices
from pdebench.report.text import listed, plain
from pdebench.support.words import counted

#: What a method did, by the status of a notice. A skip is no fault, and has no line.
_DEEDS = {
    "failed": "failed",
    "timeout": "timed out",
    "out-of-memory": "ran out of memory",
    UNMEASURED: "lacks a measure",
    LEFT_OUT: "has cells left out",
    WARNING: "warned",
}
#: More problems than this are counted and not named, so that the line stays short.
_MOST_NAMED = 2


def method_notices(groups: Sequence[ComparisonGroup]) -> Iterator[tuple[str, str, bool]]:
    """Yield each method's name, what happened on which problems, and whether a cell failed.

    The methods that failed come first, and their text ends with the first failure's reason.
    """
    faults = [notice for notice in notices(groups) if notice.status in _DEEDS]
    for own in grouped(faults, lambda notice: notice.methods):
        text = "; ".join(_deed(alike) for alike in grouped(own, lambda notice: notice.status))
        reason = f". {own[0].reason}" if own[0].is_failure else ""
        yield plain(own[0].methods), text + reason, own[0].is_failure


def _deed(alike: Sequence[Notice]) -> str:
    problems = {record["problem"] for notice in alike for record in notice.records}
    named = len(problems) <= _MOST_NAMED
    where = listed(sorted(problems)) if named else counted(len(problems), "problem")
    return f"{_DEEDS[alike[0].status]} on {where}"
