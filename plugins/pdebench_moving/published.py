"""Problems with exact solutions, three of them published, and the table that reproduces those.

The published errors are as the code at github.com/VarShankar/kernelpack-matlab transcribes them.
The papers themselves were not consulted.
"""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pdebench
from pdebench import Measure, Result, Sphere, Study
from pdebench_moving.measures import by_time, moving_weights
from pdebench_moving.problem import MovingProblem

_on_sphere = partial(MovingProblem, manifold=Sphere(), tags=["opt-in"], sizes=(500, 1000, 2000))
_PETRAS_MOTION = ["sqrt(1 + sin(2*t))*x", "y", "z"]

ELLIPSOID = _on_sphere(
    "moving-ellipsoid",
    motion=_PETRAS_MOTION,
    exact="exp(-t)*sin(2*x + y)*cos(z)",
    until=0.5,
    steps=24,
    accuracy=1e-7,
    description="a sphere that stretches into an ellipsoid, with a forced solution",
)
DZIUK_ELLIOTT = _on_sphere(
    "oscillating-ellipsoid",
    motion=["sqrt(1 + sin(t)/4)*x", "y", "z"],
    exact="exp(-6*t)*x*y",
    until=4,
    steps=320,
    accuracy=1e-7,
    origin="published",
    source="Dziuk and Elliott 2007, as in kernelpack-matlab",
    description="a decaying harmonic on an ellipsoid that swings about the sphere",
)
PETRAS = _on_sphere(
    "stretching-ellipsoid",
    motion=_PETRAS_MOTION,
    exact="exp(-6*t)*x*y",
    until=0.16,
    steps=20,
    accuracy=1e-7,
    origin="published",
    source="Petras, Ling, Piret and Ruuth 2019, as in kernelpack-matlab",
    description="the same harmonic on an ellipsoid that stretches faster",
)
OLSHANSKII_XU = _on_sphere(
    "shrinking-sphere",
    motion=["exp(-t/2)*x", "exp(-t/2)*y", "exp(-t/2)*z"],
    exact="exp(t)*(1 + x*y*z)",
    until=1,
    steps=20,
    accuracy=1e-7,
    origin="published",
    source="Olshanskii and Xu 2017, as in kernelpack-matlab",
    description="a sphere that shrinks and so concentrates the solution",
)
PROBLEMS = [ELLIPSOID, DZIUK_ELLIOTT, PETRAS, OLSHANSKII_XU]

#: Strang and Fix's rule of degree 4 on a triangle: barycentric coordinates, and their weights.
_RULE = np.vstack([a + (1 - 3 * a) * np.eye(3) for a in (0.445948490915965, 0.091576213509771)])
_WEIGHTS = np.repeat([0.223381589678011, 0.109951743655322], 3)
_MOST_TIMES = 150  # at which that rule is applied; more only take longer


def _l2_norms(result: Result) -> np.ndarray:
    """The L2 norm of the error at evenly spaced steps, on a moving unit sphere.

    Linear elements are integrated over their cells, as in the papers. Any other method has values
    only at the nodes.
    """
    problem, values, cells = result.problem, by_time(result, result.values)[..., 0], result.cells
    if cells is None or result.details["masses"] is None:
        squares = by_time(result, result.values - result.reference)[..., 0] ** 2
        return np.sqrt((moving_weights(result)[1:] * squares).sum(axis=1))
    names, points, norms = [("time", "t")], result.trial.points, []
    place, exact = (pdebench.Expression(f, 3, names) for f in (problem.motion, problem.exact))
    inner = Sphere().project((_RULE @ points[cells]).reshape(-1, 3))
    for step in range(0, problem.steps, problem.steps // _MOST_TIMES + 1):
        time = problem.times[step + 1]
        sides = np.diff(place(points, time)[cells], axis=1)
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
        error = values[step][cells] @ _RULE.T - exact(place(inner, time), time).reshape(-1, 6)
        norms.append(np.sqrt(areas @ error**2 @ _WEIGHTS))
    return np.array(norms)


def _largest_l2(result: Result) -> float:
    return float(_l2_norms(result).max())


def _l2_in_time(result: Result) -> float:
    return float(np.sqrt(result.problem.until * np.mean(_l2_norms(result) ** 2)))


def _final_relative(result: Result) -> float:
    assert result.reference is not None
    error, true = (result.values - result.reference)[:, -1], result.reference[:, -1]
    return float(np.abs(error).max() / np.abs(true).max())


_LARGEST_L2 = Measure("error_largest_l2", _largest_l2, "absolute L2, largest over time")
_L2_IN_TIME = Measure("error_l2_in_time", _l2_in_time, "absolute L2 in space and time")
_FINAL = Measure("error_final_relative", _final_relative, "relative maximum at the end")


@dataclass(frozen=True)
class _Comparison:
    """One row of the table: a run of ours, beside the `published` error if it has its settings."""

    problem: MovingProblem
    measure: Measure
    method: str
    nodes: int
    published: float | None = None
    grid_step: float | None = None

    def row(self, run: Callable[[Study], list[dict[str, Any]]]) -> tuple:
        """Run it. The problem's name shows its time stepping, which keeps the records apart."""
        problem, grid = self.problem, self.grid_step
        (record,) = run(
            Study(
                methods=[self.method],
                problems=[replace(problem, name=f"{problem.name}-{problem.order}-{problem.steps}")],
                sizes=[self.nodes],
                settings={} if grid is None else {f"{self.method}.step": grid},
                measures=[self.measure],
            )
        )
        measured = record.get(self.measure.name)
        errors = ("" if error is None else f"{error:.4e}" for error in (self.published, measured))
        setting = self.method, self.nodes, grid or "", problem.order, problem.steps
        return problem.name, self.measure.label, *setting, *errors


def _comparisons(quick: bool) -> Sequence[_Comparison]:
    """The nearest built-in method with each paper's settings, then with ours, and then `gmls`.

    8,000 and 12,900 nodes give about the papers' h: as the longest edge, and as sqrt(area / N).
    """
    petras = [
        _Comparison(PETRAS, _FINAL, "closest-point", 2000, error, grid)
        for grid, error in {0.2: 1.76e-1, 0.1: 4.91e-2, 0.05: 1.26e-2}.items()
    ]
    early = replace(DZIUK_ELLIOTT, until=1, steps=80)  # by then u is 0.25% of its first size
    euler = replace(early, order=1, steps=330)
    second_order = replace(OLSHANSKII_XU, order=2, steps=128)
    if quick:
        return [
            _Comparison(replace(euler, steps=20), _LARGEST_L2, "fem", 500),
            replace(petras[0], nodes=1000),
            _Comparison(replace(second_order, steps=32), _L2_IN_TIME, "fem", 800),
        ]
    return [
        _Comparison(euler, _LARGEST_L2, "fem", 8000, 2.2950e-3),
        _Comparison(early, _LARGEST_L2, "fem", 8000),
        _Comparison(early, _LARGEST_L2, "gmls", 1000),
        *petras,
        _Comparison(PETRAS, _FINAL, "gmls", 1000),
        _Comparison(second_order, _L2_IN_TIME, "fem", 12_900, 3.038e-3),
        _Comparison(OLSHANSKII_XU, _L2_IN_TIME, "fem", 12_900),
        _Comparison(OLSHANSKII_XU, _L2_IN_TIME, "gmls", 1000),
    ]


def write_table(out: Path, quick: bool, run: Callable[[Study], list[dict[str, Any]]]) -> None:
    """Write moving-surfaces.csv. A cell with no result is left empty."""
    rows = [comparison.row(run) for comparison in _comparisons(quick)]
    titles = "problem norm method nodes grid_step order steps published measured"
    with (out / "moving-surfaces.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([titles.split(), *rows])
