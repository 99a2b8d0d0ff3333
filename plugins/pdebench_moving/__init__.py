"""The kind `moving`: diffusion and reactions on a closed curve or surface that moves."""

from pdebench import BaseProblem, Reproduction, Study, hookimpl
from pdebench_moving import flows, published
from pdebench_moving.problem import MovingProblem

__all__ = ["MovingProblem"]


@hookimpl
def pdebench_kinds() -> list[type[BaseProblem]]:
    return [MovingProblem]


@hookimpl
def pdebench_problems() -> list[MovingProblem]:
    return [*published.PROBLEMS, *flows.SMOOTH, *flows.HARD]


@hookimpl
def pdebench_studies() -> list[Study]:
    return [flows.MOVING_1]


@hookimpl
def pdebench_reproductions() -> list[Reproduction]:
    text = "moving-surfaces.csv: three published tests on moving surfaces, and our errors"
    return [Reproduction("moving-surfaces", published.write_table, text)]
