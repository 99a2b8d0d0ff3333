"""Problems beyond the paper's, and the studies that run on them."""

from pdebench import Problem, hookimpl
from pdebench_gallery.problems import PROBLEMS


@hookimpl
def pdebench_problems() -> list[Problem]:
    return PROBLEMS
