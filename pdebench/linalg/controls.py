"""The limits that a linear solve takes, and the statistics that it returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SolverLimits:
    """How much work a linear solve may take before it fails.

    Larger limits delay the fallback to LU when the iteration stalls. A sound system needs about 20
    steps.

    Attributes
    ----------
    runs, steps : int
        BiCGSTAB is run at most `runs` times, each from the true residual for at most `steps` steps.
    fallback : bool
        Whether LU takes over from an iteration that has stalled.
    direct : bool
        Whether LU is used at any size, with no iteration.
    """

    runs: int = 5
    steps: int = 100
    fallback: bool = True
    direct: bool = False


@dataclass(frozen=True, eq=False)
class SolveStatistics:
    """What one linear solve did.

    Attributes
    ----------
    solver : str
        "direct" or "multigrid".
    iterations : int
        The steps of BiCGSTAB; 0 for LU.
    residual : float
        The relative residual.
    shift : ndarray
        The constant that was subtracted from f, for each row or, with length 1, for all.
    constants : int
        The number of free components, in each of which u is determined only up to a constant.
    """

    solver: str
    iterations: int
    residual: float
    shift: np.ndarray
    constants: int
