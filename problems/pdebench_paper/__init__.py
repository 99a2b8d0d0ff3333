"""The problems, studies and figures of Gilani and Harlim (arXiv 1809.05894)."""

from pdebench import Problem, hookimpl
from pdebench_paper.problems import PROBLEMS


@hookimpl
def pdebench_problems() -> list[Problem]:
    return PROBLEMS
