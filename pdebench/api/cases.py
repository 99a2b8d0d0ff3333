"""What stands behind `Problem.case`."""

from pdebench.method.case import Case
from pdebench.method.contract import Method
from pdebench.problem.steady import Problem
from pdebench.sampling.sample import Sample


def case_for(
    problem: Problem, n: int | None, sampling: str | None, seed: int, method: Method | None
) -> Case:
    sample = Sample(problem, n or problem.sizes[0], sampling or problem.sampling, seed)
    return sample.offer(method or Method()).case
