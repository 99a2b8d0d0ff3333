"""Figures 1, 4 and 5: the operator estimate and the solution along a curve."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdebench_paper.figures.look import KERNEL, heading, page, verdict
from pdebench_paper.job import Job
from pdebench_paper.published import EXAMPLES
from pdebench_paper.studies import example


def estimates(problem: str, job: Job) -> Figure:
    record, fields = job.fields(example(problem))
    published, flat = EXAMPLES[problem], problem == "interval"
    figure = page(9, 5.4, heading(record))
    top, bottom = figure.subplots(2, 2, sharex=True)
    where = fields["coordinates"][:, 0]

    operator = r"(a + \hat L)\,u" if flat else r"\hat L u"
    _compare(top, where, fields["rhs"], fields["applied"], ("f", operator))
    top[0].set_title("(a) Operator estimate by the local kernel")
    top[1].set_title(
        f"(b) Its error: {verdict(record['operator_error'], published.operator_error)}"
    )
    _compare(bottom, where, fields["reference"], fields["values"], ("u", r"\hat u"))
    bottom[0].set_title("(c) Solution by the local kernel")
    bottom[1].set_title(
        f"(d) Its error: {verdict(record['error_max_raw'], published.solution_error)}"
    )
    for axes in bottom:
        axes.set_xlabel("$x$" if flat else r"$\theta$")
    return figure


def _compare(
    row: list[Axes],
    where: np.ndarray,
    exact: np.ndarray,
    estimate: np.ndarray,
    names: tuple[str, str],
) -> None:
    """Both functions, and beside them their distance, which is too small to see there."""
    both, distance = row
    both.plot(where, exact, color="0.75", linewidth=4, label=f"${names[0]}$, exact")
    marks = np.linspace(0, len(where) - 1, 21).astype(int).tolist()
    both.plot(where, estimate, markevery=marks, label=f"${names[1]}$", **KERNEL)
    both.legend()
    error = np.abs(estimate - exact)
    distance.semilogy(where, error, color=KERNEL["color"])
    distance.set_ylabel(f"$|{names[1]} - {names[0]}|$")
    distance.set_ylim(np.median(error) / 100 or None, 2 * error.max())
