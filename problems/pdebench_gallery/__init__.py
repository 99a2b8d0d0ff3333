"""Problems beyond the paper's, and the studies that run on them."""

from pdebench import Problem, Study, hookimpl
from pdebench_gallery.flows import FLOWS
from pdebench_gallery.hard import HARD
from pdebench_gallery.literature import LITERATURE
from pdebench_gallery.problems import PROBLEMS
from pdebench_gallery.spectra import SPECTRA
from pdebench_gallery.studies import STUDIES


@hookimpl
def pdebench_problems() -> list[Problem]:
    return [*PROBLEMS, *LITERATURE, *HARD, *SPECTRA, *FLOWS]


@hookimpl
def pdebench_studies() -> list[Study]:
    return STUDIES
