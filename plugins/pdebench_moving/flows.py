"""Unforced flows with computed references, and the suite `moving-1` that ranks methods on them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pdebench import Parametric, Sphere, Study
from pdebench_moving import series
from pdebench_moving.problem import MovingProblem

_TURN = (0, "2*pi")
_CIRCLE = Parametric(["cos(s)", "sin(s)"], {"s": _TURN}, periodic=["s"])
_TORUS = Parametric(
    ["(1 + cos(p)/2)*cos(q)", "(1 + cos(p)/2)*sin(q)", "sin(p)/2"],
    {"p": _TURN, "q": _TURN},
    periodic=["p", "q"],
)
_SHAPES: dict[str, tuple[Any, Callable]] = {
    "circle": (_CIRCLE, series.on_circle),
    "sphere": (Sphere(), series.on_sphere),
    "torus": (_TORUS, series.on_torus),
}
#: A dense method factors a matrix in every step. On 4,000 nodes that would come near a cell's
#: time limit, and its score would depend on the machine.
SIZES, CURVE_SIZES = (500, 1000, 2000), (100, 200, 400)
#: Each flow has about the fewest `steps` that err by less than this. The references err far less.
_ACCURACY = 2e-7


def _flow(
    name: str, shape: str, motion: Sequence[str], description: str, **terms: Any
) -> MovingProblem:
    """Diffusion up to time 1, by which it has changed the solution about as much as the motion."""
    manifold, angles = _SHAPES[shape]
    defaults: dict[str, Any] = {"kappa": 0.1, "sizes": SIZES, "accuracy": _ACCURACY, "until": 1}
    terms = defaults | terms | {"tags": ["opt-in", *terms.get("tags", ())]}
    reference = partial(series.reference, name, angles)
    return MovingProblem(
        name, manifold, motion=motion, description=description, reference=reference, **terms
    )


_WAIST = "(1 - 0.55*t*exp(-3*z^2))"
_PETALS = "(1 + t*(0.2*(x^5 - 10*x^3*y^2 + 5*x*y^4) + 0.2*x*y + 0.15*y))"
_PEAR = "(1 + t*(0.4 + 0.25*z + 0.3*z^2))"
_BUD = "(1 + 0.7*t*exp(5*(0.6*x - 0.48*y + 0.64*z - 1)))"

SMOOTH = [
    _flow(
        "moving-flower",
        "circle",
        [f"{_PETALS}*x", f"{_PETALS}*y"],
        "a circle that grows five unequal petals",
        initial="sin(3*x + y) + cos(2*y)",
        steps=70,
        sizes=CURVE_SIZES,
        tags=["curve"],
    ),
    _flow(
        "moving-dumbbell",
        "sphere",
        [f"{_WAIST}*x", f"{_WAIST}*y", "(1 + 0.6*t)*z"],
        "a sphere that stretches and pinches at its waist",
        initial="sin(3*x + 2*z)*cos(2*y) + z",
        steps=74,
    ),
    _flow(
        "moving-blob",
        "sphere",
        [
            "x + t*(0.3*x + 0.25*sin(2*y + z + 0.3))",
            "y + t*(0.25*cos(2*z - x + 1) - 0.1*y)",
            "z + 0.2*t*sin(2*x + 1.5*y - 0.7)",
        ],
        "a sphere that deforms into a shape with no symmetry, on random nodes",
        initial="cos(3*y - x + 1)*exp(z/2) + sin(2*x + 2*z)",
        steps=60,
        sampling="random",
    ),
    _flow(
        "moving-torus",
        "torus",
        ["(1 + 0.4*t)*x", "y + 0.15*t*x^2", "(1 + 0.4*t*sin(1.5*x + y))*z + 0.25*t*x*y"],
        "a torus that stretches, bends and swells unevenly",
        initial="sin(2*x + 3*z)*cos(2*y) + x/2",
        steps=92,
    ),
    _flow(
        "moving-species",
        "sphere",
        [f"{_PEAR}*x", f"{_PEAR}*y", "(1 + 0.7*t)*z"],
        "two species with Schnakenberg's reaction, on a sphere that grows into a pear",
        initial={"u": "1 + 0.9*sin(2*x + z)*cos(2*y)", "v": "0.9 + 0.8*cos(2*z - y + x)"},
        reaction={"u": "0.1 - u + u^2*v", "v": "0.9 - u^2*v"},
        kappa={"u": 0.1, "v": 0.2},
        steps=106,
        tags=["nonlinear"],
    ),
]
HARD = [
    _flow(
        "moving-swirl",
        "sphere",
        ["cos(2*t*z)*x - sin(2*t*z)*y", "sin(2*t*z)*x + cos(2*t*z)*y", "(1 - 0.3*t)*z"],
        "a flattening sphere whose halves turn against each other, which shears the nodes",
        initial="sin(3*x + z) + cos(2*y - z)",
        steps=54,
    ),
    _flow(
        "moving-bud",
        "sphere",
        [f"{_BUD}*x", f"{_BUD}*y", f"{_BUD}*z"],
        "a sphere that grows a bud, on which the nodes thin out",
        initial="cos(3*z + x)*exp(y/2) + sin(2*x - y)",
        steps=44,
    ),
    _flow(
        "moving-twist",
        "torus",
        ["(1 + 0.2*t)*x", "cos(0.7*t*x)*y - sin(0.7*t*x)*z", "sin(0.7*t*x)*y + cos(0.7*t*x)*z"],
        "a torus that is wrung about a diameter, on random nodes",
        initial="cos(2*y + 3*z + 1)*sin(2*x) + y/2",
        steps=76,
        sampling="random",
    ),
]


def _parts(group: str, problems: Sequence[MovingProblem]) -> list[Study]:
    """Each problem at its own sizes. On random nodes, two more seeds join at the largest."""
    on_random = [problem.name for problem in problems if problem.sampling == "random"]
    whole = Study(group, problems=[problem.name for problem in problems])
    return [whole, replace(whole, problems=on_random, sizes=SIZES[-1:], seeds=(1, 2))]


MOVING_1 = Study(
    "moving-1",
    parts=[*_parts("smooth", SMOOTH), *_parts("hard", HARD)],
    seeds=[0],
    frozen=Path(__file__).with_name("moving-1"),
    description="the frozen suite of moving curves and surfaces",
)
