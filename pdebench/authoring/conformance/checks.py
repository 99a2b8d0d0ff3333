"""The conformance checks: what each measures on one problem, when it fails, and its advice.

A check calls ``solve(problem, sampling, size, wrapping)``, which runs the method as it is (None),
on a transformed case, or inside a probe, and raises `FailedCheck` or `Unsupported` unless there is
a solution. Differences are relative to the solution's largest magnitude. `OPERATOR_CHECKS` apply
only to a method that defines `discretize`, and `OWN_SOLVER_CHECKS` to one with that function.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pdebench.authoring.conformance.changes import Transformation
from pdebench.authoring.conformance.probes import FirstDrawProbe, GrowthProbe, OperatorProbe, Probe
from pdebench.authoring.conformance.problems import EIGEN, EVOLUTION, REGULAR, SINGULAR
from pdebench.kinds.base import BaseProblem
from pdebench.runner.workers.tasks import TaskResult

IDENTITY, REPEATED = Transformation(), Transformation(repeat=1)
ROUND_OFF = Transformation(perturbation=1e-14)  # shows how much a method amplifies round-off
REPEAT_TOLERANCE = 1e-10  # between two identical calls: threads may reorder sums
INVARIANCE_TOLERANCE = 1e-6  # under a transformation: above an iterative solver's error
OPERATOR_TOLERANCE = 1e-5  # between solve and discretize, which may use different solvers
ERROR_SHARE = 0.01  # they may also differ by this share of the method's own error
OWN_NODES_FACTOR = 3  # solutions on different nodes may differ by this many times the error
ROUND_OFF_FACTOR = 30  # an ill-conditioned method may differ by this times its ROUND_OFF response,
MAX_ROUND_OFF = 1e-2  # but never by more than this
MIN_ORDER = 0.5  # in the spacing: low, so that only an inconsistent method fails
NEGLIGIBLE_ERROR = 1e-5  # below this an error may have stalled at round-off, and needs no order
MAX_ERROR = 0.15  # the relative L2 error on the fine grid: a first-order method reaches it
MAX_STALLED_ERROR = 0.01  # a method that draws its own points needs no order below this error
MAX_CONSTANT = 1e3  # a free constant larger than this, relative to u, costs digits


class FailedCheck(Exception):
    """The method does not pass. The message says what was seen."""

    def __init__(self, message: str, log: str = "") -> None:
        super().__init__(message)
        self.log = log


Wrapping = Transformation | type[Probe] | None
Solve = Callable[[BaseProblem, str, int, Wrapping], TaskResult]


@dataclass(frozen=True)
class Check:
    """One check, and the problems on which it is made.

    `measure` returns a number for one problem, or raises `FailedCheck`. The largest of the numbers
    is formatted into `summary`, and `advice` is shown after a failure.
    """

    name: str
    measure: Callable[[Solve, BaseProblem], float]
    summary: str
    advice: str
    problems: Sequence[BaseProblem] = REGULAR


def _on_random_nodes(
    solve: Solve, problem: BaseProblem, change: Transformation = IDENTITY
) -> TaskResult:
    return solve(problem, "random", problem.sizes[0], change)


def _difference(solve: Solve, problem: BaseProblem, change: Transformation) -> float:
    """The largest relative change in the solution that the transformation causes."""
    plain, changed = _on_random_nodes(solve, problem), _on_random_nodes(solve, problem, change)
    gap = np.abs(changed.fields["values"] - plain.fields["values"]).max()
    return float(gap / max(plain.record["scale"], np.abs(plain.fields["values"]).max()))


def _output(solve: Solve, problem: BaseProblem) -> float:
    return _on_random_nodes(solve, problem).record["n"]


def _determinism(solve: Solve, problem: BaseProblem) -> float:
    difference = _difference(solve, problem, REPEATED)
    if difference > REPEAT_TOLERANCE:
        raise FailedCheck(f"a second call changed the solution by {difference:.1e}")
    return difference


def _invariance(changes: Sequence[Transformation], solve: Solve, problem: BaseProblem) -> float:
    """Check that none of the transformations changes the solution by more than round-off can."""
    difference = max(_difference(solve, problem, change) for change in changes)
    if difference <= INVARIANCE_TOLERANCE:
        return difference
    allowed = INVARIANCE_TOLERANCE + _round_off_allowance(solve, problem)
    record = _on_random_nodes(solve, problem).record
    if {"surface", "band"} & set(record["given"]):  # its own nodes need not be the same ones
        allowed += OWN_NODES_FACTOR * record["error_max"] / record["scale"]
    if difference > allowed:
        allowed += _random_allowance(solve, problem)
    if difference > allowed:
        raise FailedCheck(
            f"the solution changed by {difference:.1e}, where {allowed:.1e} is allowed"
        )
    return difference


def _random_allowance(solve: Solve, problem: BaseProblem) -> float:
    """The difference that another draw of a random method can explain; 0 for any other method."""
    record = solve(problem, "random", problem.sizes[0], None).record
    errors = [draw["error_max"] or 0 for draw in record.get("draws", ())]
    return OWN_NODES_FACTOR * max(errors, default=0) / record["scale"]


def _convergence(solve: Solve, problem: BaseProblem) -> float:
    """Check the order d log(e_coarse / e_fine) / log(N_fine / N_coarse), and return e_fine."""
    coarse, fine = (
        solve(problem, problem.samplings[0], n, None).record for n in problem.sizes[-2:]
    )
    before, after = coarse["error_l2"], fine["error_l2"]
    if after <= (MAX_STALLED_ERROR if "functions" in fine["given"] else NEGLIGIBLE_ERROR):
        return after
    order = fine["dim"] * np.log(max(before, 1e-300) / after) / np.log(fine["n"] / coarse["n"])
    if order < MIN_ORDER or after > MAX_ERROR:
        raise FailedCheck(
            f"the relative L2 error went from {before:.1e} (N = {coarse['n']}) to {after:.1e} "
            f"(N = {fine['n']}), which is order {order:.1f}; it should reach order {MIN_ORDER} "
            f"and end below {MAX_ERROR}"
        )
    return after


def _singular(solve: Solve, problem: BaseProblem) -> float:
    """Check the solution of a problem with a = 0, which is unique only up to constants."""
    record = solve(problem, "grid", problem.sizes[0], None).record
    if record["error_max_raw"] > MAX_CONSTANT * record["scale"]:
        raise FailedCheck(f"the solution has a magnitude of {record['error_max_raw']:.1e}")
    if (error := record["error_l2"]) > MAX_ERROR:
        raise FailedCheck(f"the relative L2 error is {error:.1e}, even with the constant removed")
    return error


def _agreement(solve: Solve, problem: BaseProblem) -> float:
    """Check that `solve` agrees with a solve of the operator that `discretize` returns."""
    solve_coarse = partial(solve, problem, problem.samplings[0], problem.sizes[1])
    own, shared = solve_coarse(None), solve_coarse(OperatorProbe)
    if "draws" in own.record:
        own = solve_coarse(FirstDrawProbe)
    gap = float(np.abs(own.fields["values"] - shared.fields["values"]).max() / own.record["scale"])
    allowed = OPERATOR_TOLERANCE + ERROR_SHARE * own.record["error_max"] / own.record["scale"]
    if gap > allowed:
        allowed += _round_off_allowance(solve, problem)
    if gap > allowed:
        raise FailedCheck(
            f"solve and discretize differ by {gap:.1e}, where {allowed:.1e} is allowed"
        )
    return gap


def _round_off_allowance(solve: Solve, problem: BaseProblem) -> float:
    """The difference that round-off can explain, from the response to a tiny perturbation."""
    return min(ROUND_OFF_FACTOR * _difference(solve, problem, ROUND_OFF), MAX_ROUND_OFF)


def _stability(solve: Solve, problem: BaseProblem) -> float:
    """Check that no mode of a + L grows in time, and return the largest growth rate."""
    modes = solve(problem, problem.samplings[0], 2 * problem.sizes[1], GrowthProbe).record["chosen"]
    if modes["growing"]:
        raise FailedCheck(
            f"{modes['growing']} of {modes['of']} modes grow, at rates up to {modes['rate']:.1e}, "
            "though every true one decays"
        )
    return modes["rate"]


def _invariance_check(name: str, advice: str, *changes: Transformation) -> Check:
    return Check(name, partial(_invariance, changes), "differs by at most {:.0e}", advice)


OUTPUT = Check(
    "output",
    _output,
    "finite, one value a node",
    "discretize(case) must return an Operator, and solve(case) len(case) finite real numbers, or "
    "raise Unsupported. To debug it, "
    "call it yourself on pdebench.catalog().problems[NAME].case(method=method).",
)
CHECKS = (
    OUTPUT,
    Check(
        "determinism",
        _determinism,
        "differs by at most {:.0e}",
        "Look for random numbers that do not come from case.seed (eigs and svds start from some), "
        "np.empty, and state kept from one call to the next.",
    ),
    _invariance_check(
        "reordering",
        "Look for anything that depends on a node's number: points[0], the first or every k-th "
        "row as a sample, consecutive rows taken for neighbours, a sort that is not undone.",
        Transformation(shuffle=True),
    ),
    _invariance_check(
        "rotation",
        "Look for a favoured axis: a bounding box, a single coordinate, a norm other than the "
        "Euclidean, or a drift or tensor that is not carried into the local frame.",
        Transformation(rotate=True),
    ),
    _invariance_check(
        "translation",
        "Look for coordinates used where differences of them belong: normals taken as x / |x|, "
        "polynomials not centred on their node, a size measured from the origin.",
        Transformation(shift=10.0),
    ),
    _invariance_check(
        "units",
        "Look for a fixed bandwidth, radius, regularisation or absolute tolerance: derive it from "
        "the spacing of the points. A length set by hand as a parameter fails here by design.",
        Transformation(length=0.013, value=170.0),
        Transformation(length=59.0, value=0.003),
    ),
    Check(
        "convergence",
        _convergence,
        "ends with an error of at most {:.0e}",
        "Look at the sign and the factor in L u = drift . grad u + (1/2) diffusion : Hess u, at "
        "the boundary condition, and at whether the bandwidth shrinks with the spacing. Raise "
        "Unsupported for a term or condition that the method leaves out.",
    ),
    Check(
        "singular",
        _singular,
        "has an error of at most {:.0e}",
        "With a = 0 the constants on each connected component are a null space, and the discrete "
        "right-hand side is only nearly in the range. pdebench.solve_linear handles both.",
        SINGULAR,
    ),
)
OWN_SOLVER_CHECKS = {
    "solve_eigen": Check(
        "eigen",
        _convergence,
        "ends with an error of at most {:.0e}",
        "solve_eigen must return the lowest eigenvalues of -(a + L), which are positive for a < 0, "
        "each as often as it occurs, and a column of modes for each.",
        EIGEN,
    ),
    "solve_evolution": Check(
        "evolution",
        _convergence,
        "ends with an error of at most {:.0e}",
        "Look at the signs in du/dt = (a + L) u + reaction + forcing, at the times at which the "
        "forcing and the boundary data are taken, and at whether the steps are short enough.",
        EVOLUTION,
    ),
}
OPERATOR_CHECKS = (
    Check(
        "operator",
        _agreement,
        "differs from solve by at most {:.0e}",
        "discretize must return a + L, with a in it and with the sign of the Laplacian, and leave "
        "f and the boundary data to `load` and `boundary`. Let solve call it.",
    ),
    Check(
        "stability",
        _stability,
        "has no mode with a rate above {:.2g}",
        "A steady solve survives such a mode, but heat flow blows up. Look at one-sided stencils, "
        "too few neighbours for the degree, and a mass matrix that is not positive definite.",
    ),
)


def kind_check(kind: type[BaseProblem]) -> Check:
    """Return the check that the error falls on the problems which a plugin's kind offers."""
    advice = f"Look at the signs, and at what the kind {kind.kind!r} asks of a method or a program."
    summary = "ends with an error of at most {:.0e}"
    return Check(kind.kind, _convergence, summary, advice, tuple(kind.check_problems()))
