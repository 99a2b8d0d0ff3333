"""Tangent fields as arrows on their manifold, for the report."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

import pdebench
from pdebench import Result

_SIZES = {1: (4.4, 3.6), 2: (6.8, 5.5)}  # in inches, by the number of panels in a row
_VIEW = (40, -60)  # high enough to see into a torus
_MOST_MODES = 4


def draw_fields(result: Result, fields: Mapping[str, np.ndarray], subject: str) -> Figure:
    """Draw (n, ambient) fields on the scored nodes, each under its title."""
    across = min(len(fields), 2)
    figure = Figure(_SIZES[across], layout="constrained")
    figure.set_label(f"{subject}. The color is the length, from blue (0) to yellow (largest).")
    for number, (title, field) in enumerate(fields.items(), 1):
        lengths, place = np.linalg.norm(field, axis=1), (-(-len(fields) // across), across, number)
        drawn = (result.case.points, result.cells, lengths)
        limits = (0, lengths.max() or 1)
        axes = pdebench.draw_field(
            figure, place, *drawn, limits=limits, arrows=field, bare=True, view=_VIEW
        )
        axes.set_title(title, size="small")
    return figure


def draw_modes(result: Result) -> Figure | None:
    """Draw some eigenfields from the lowest to the highest: the true ones, if they are known."""
    modes, values, subject = result.details["modes"], result.values, "Eigenfields, as computed"
    if result.problem.eigenfunctions is not None:
        problem, subject = result.problem, "Eigenfields"
        given = problem.eigenvalues() if callable(problem.eigenvalues) else problem.eigenvalues
        order = np.argsort(result.trial.evaluate(list(given))[0], kind="stable")
        assert result.reference is not None
        modes, values = problem.reference_modes(result.trial)[..., order], result.reference
    if not modes.size:
        return None
    shown = np.unique(np.linspace(0, len(values) - 1, _MOST_MODES).round().astype(int))
    fields = {f"mode {k}, λ = {values[k]:.4g}": modes[: len(result.case), :, k] for k in shown}
    return draw_fields(result, fields, subject)
