"""Problems beyond the paper's, and the studies that run on them."""

from collections.abc import Sequence
from dataclasses import replace

from pdebench import Problem, Study, hookimpl
from pdebench_gallery import hard_group, off_creases, realistic, smooth_group
from pdebench_gallery.evolutions import EVOLUTIONS
from pdebench_gallery.hard import HARD
from pdebench_gallery.literature import LITERATURE
from pdebench_gallery.smooth import SMOOTH
from pdebench_gallery.spectra import SPECTRA
from pdebench_gallery.standard import STANDARD_1, STANDARD_2
from pdebench_gallery.studies import STUDIES


@hookimpl
def pdebench_problems() -> list[Problem]:
    steady = _with_default_sizes([*LITERATURE, *HARD], 500, 1000, 2000)
    spectra = _with_default_sizes(SPECTRA, 400, 800, 1600)
    of_suite = _opt_in([*smooth_group.PROBLEMS, *hard_group.PROBLEMS, *realistic.PROBLEMS])
    return [*SMOOTH, *steady, *spectra, *EVOLUTIONS, *of_suite, *_opt_in(off_creases.PROBLEMS)]


def _opt_in(problems: Sequence[Problem]) -> list[Problem]:
    """Keep problems that need thousands of nodes out of the studies that name none."""
    sized = _with_default_sizes(problems, 1000, 2000, 4000)
    return [replace(problem, tags=[*problem.tags, "opt-in"]) for problem in sized]


def _with_default_sizes(problems: Sequence[Problem], *sizes: int) -> list[Problem]:
    """Give `sizes` to each problem that sets none, so that dense methods fit in the shootout."""
    return [replace(p, sizes=sizes) if tuple(p.sizes) == Problem.sizes else p for p in problems]


@hookimpl
def pdebench_studies() -> list[Study]:
    return [STANDARD_1, STANDARD_2, *STUDIES]
