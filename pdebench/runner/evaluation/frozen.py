"""Sampling a case of a frozen suite, and checking it against its stored signature."""

from contextlib import suppress

from pdebench.files.formats.arrays.archives import read_npz
from pdebench.kinds.base import BaseProblem, driver_of, reference_of
from pdebench.method.contract import Method
from pdebench.method.variables import variables_of
from pdebench.problem.suite import FrozenCase
from pdebench.sampling.sample import Sample
from pdebench.support.errors import InputError, Unsupported
from pdebench.support.signatures import Signature, differences, signature


def sample_of(
    problem: BaseProblem,
    size: int | None,
    sampling: str,
    seed: int,
    frozen: FrozenCase | None = None,
) -> Sample:
    """Sample the problem; with `frozen`, on the stored nodes, and refusing a changed case."""
    if frozen is None:
        return Sample(problem, size, sampling, seed)
    sample = Sample(problem, size, sampling, seed, read_npz(frozen.nodes) if frozen.nodes else {})
    current = {k: v for k, v in sample_signature(sample).items() if k in frozen.signature}
    if changed := differences(dict(frozen.signature), current):
        raise InputError(
            f"problem {problem.name!r} at size {size} is not the case of {frozen.suite} here: it "
            f"differs in {', '.join(changed)}"
        )
    return sample


def in_order_for(method: Method, sample: Sample, frozen: FrozenCase | None) -> Sample:
    """Return the sample with its nodes in the order in which the suite gives them to the method.

    That order is random unless the method gets a chart, since a grid's own order reveals the chart.
    """
    if frozen is None or not frozen.shuffled:
        return sample
    if "chart" in (*method.needs, *method.prefers):
        with suppress(Unsupported):
            if "chart" in sample.method_input(method).given:
                return sample
    return sample.shuffled


def sample_signature(sample: Sample) -> Signature:
    """Summarize all that decides an error: the case, the driver's inputs and the reference."""
    inputs = sample.method_input(Method())
    arrays: dict[str, object] = {**variables_of(sample.base_case)}
    arrays |= {"scored": sample.n, "free": sample.free, "accuracy": sample.problem.accuracy}
    arrays["reference"] = reference_of(sample).values
    return signature(arrays | driver_of(sample, inputs).signature(inputs.case))
