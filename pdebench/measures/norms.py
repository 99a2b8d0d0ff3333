"""The error norms of nodal values, as measures."""

from functools import partial

from pdebench.measures.measure import StandardMeasure
from pdebench.measures.result import Result
from pdebench.sampling import error_norms


def _norm(name: str, result: Result) -> float | None:
    reference = result._reference.values
    if reference is None:
        return None
    return error_norms.BY_NAME[name](result._sample, result._run.values, reference)


def _norm_measure(
    name: str, label: str, is_error: bool = False, is_relative: bool = False
) -> StandardMeasure:
    return StandardMeasure(
        name,
        partial(_norm, name),
        label,
        is_error=is_error,
        is_relative=is_relative,
        has_column=False,
    )


NORMS = (
    _norm_measure("error_max", "maximum error", is_error=True),
    _norm_measure("error_l2", "relative L2", is_error=True, is_relative=True),
    _norm_measure("error_max_raw", "maximum error with its mean"),
    _norm_measure("scale", "size of the reference"),
)
