"""Steady and eigenvalue problems for the Bochner and Hodge Laplacians of tangent vector fields."""

from pdebench import BaseProblem, Study, hookimpl
from pdebench_vector.kinds import VectorEigen, VectorSteady
from pdebench_vector.problems import PROBLEMS, VECTOR_1

__all__ = ["VectorEigen", "VectorSteady"]


@hookimpl
def pdebench_kinds() -> list[type[BaseProblem]]:
    return [VectorSteady, VectorEigen]


@hookimpl
def pdebench_problems() -> list[BaseProblem]:
    return list(PROBLEMS)


@hookimpl
def pdebench_studies() -> list[Study]:
    return [VECTOR_1]
