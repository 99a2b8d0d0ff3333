"""Problems beyond the paper's, and the studies that run on them."""

from pdebench import Problem, Study, hookimpl
from pdebench_gallery.problems import PROBLEMS
from pdebench_gallery.studies import STUDIES


@hookimpl
def pdebench_problems() -> list[Problem]:
    return PROBLEMS


@hookimpl
def pdebench_studies() -> list[Study]:
    return STUDIES
