"""The steady problem, from which the other built-in kinds derive."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from pdebench.drivers.driver import Driver
from pdebench.drivers.trial import Trial
from pdebench.kinds.base import BaseProblem
from pdebench.measures.measure import Measure
from pdebench.measures.norms import NORMS
from pdebench.measures.standard import FORWARD, GRADIENT, OF_OPERATOR, STABILITY
from pdebench.problem.study_tables import FORMULA
from pdebench.problem.terms import ProblemTerms

if TYPE_CHECKING:
    from pdebench.sampling.sample import MethodInput


@dataclass(frozen=True)
class Problem(BaseProblem):
    """A steady equation on a manifold, with boundary conditions and a reference solution.

    The equation is ::

        (a + L) u + reaction(u) = f,    L u = div(kappa grad u) + drift . grad u.

    For anisotropic diffusion, give the tensor `c` in place of `kappa`. With the metric g and its
    Christoffel symbols Gamma, the operator is then ::

        L u = g^ij b_i d_j u + (1/2) c^ij (d_i d_j u - Gamma^k_ij d_k u).

    A *formula* is a number, text or a SymPy expression in x, y, z (or x1..xn), the chart's
    coordinates and a file's fields. Give `exact` or `rhs`. All parameters after `manifold` are
    keyword-only.

    Parameters
    ----------
    name : str
        The problem's name in studies, records and reports.
    manifold : Parametric, LevelSet, Sphere, Polygon, Disc, Piecewise or Sampled
        The d-dimensional domain in R^n.
    exact : formula, optional
        The solution u. Unless they are given, f and the boundary data are derived from it.
    rhs : formula, optional
        The right-hand side f.
    a : formula, default 0
        The coefficient of u.
    kappa : formula, optional
        The diffusion coefficient; 1 if neither it nor `c` is given. On a `Sampled` manifold it may
        be a tensor: n x n formulas, or the name of a field with those components.
    fiber : str or sequence of n formulas, optional
        On a `Sampled` manifold, a vector field or its name. With f its unit tangent part, the
        diffusion is the tensor kappa I + (kappa_along - kappa) f f^T.
    kappa_along : formula, optional
        The diffusion along `fiber`, which requires it.
    drift : sequence of n formulas, optional
        A vector in the ambient space. A method gets it as `Case.advection`; `Case.drift` also holds
        grad kappa.
    b : sequence of formulas, optional
        A covector, whose term adds to that of `drift`. On a `Parametric` manifold it has the
        chart's d components, and on a level set the n ambient ones.
    c : square nested sequence of formulas, optional
        The diffusion tensor, in the same components as `b`. It excludes `kappa`.
    boundary : Dirichlet, Neumann, Robin or a sequence of them, default ()
        Each boundary point takes the first condition that holds there. With none, ``Neumann()``.
    reference : str or callable, optional
        What errors are measured against if there is no `exact`: the name of a method, or a function
        from (N, n) points to the (N,) solution there.
    sizes : sequence of int, default (500, 1200, 3000)
        The numbers of nodes, where a study sets none.
    sampling : str or sequence of str, default "grid"
        "grid", "midpoint" or "random": how nodes are placed, where a study does not say.
    noise : float, default 0.0
        The standard deviation of a Gaussian displacement, along the normals, of the points that
        methods see. The data remain those of the true points.
    description : str, default ""
        One line for lists and reports.
    reaction : formula, optional
        A term that may also use ``u``. The equation is then solved by Newton's method.
    guess : formula, optional
        Where Newton's method starts; by default 0.
    accuracy : float, default 0.0
        A bound on the error of the values of a `reference` function.
    origin : {"ours", "published", "adapted"}, default "ours"
        Whether the problem is new, published in `source`, or adapted from `source`.
    source : str, default ""
        The publication that the problem comes from.
    tags : sequence of str, default ()
        Labels by which a study can select the problem, as it can by kind and by origin.
    citation : str, default ""
        BibTeX entries for the source, which a report gathers in references.bib.

    Attributes
    ----------
    kind : str
        "steady"; the subclasses have "eigen" and "evolution".

    Raises
    ------
    InputError
        If the fields contradict each other. Formulas are checked later, when a case is made.

    Examples
    --------
    On the unit sphere the Laplacian of z is -2 z, so (-1 + L) z = -3 z:

    >>> import numpy as np
    >>> from pdebench import Problem, Sphere
    >>> case = Problem("ball", Sphere(), exact="z", a=-1).case(100)
    >>> np.allclose(case.rhs, -3 * case.points[:, 2])
    True
    """

    kind: ClassVar[str] = "steady"
    measures: ClassVar[Sequence[Measure]] = (*NORMS, *FORWARD, *GRADIENT, *STABILITY, *OF_OPERATOR)
    _is_steady: ClassVar[bool] = True
    study_keys: ClassVar[Mapping[str, object]] = {"reaction": FORMULA, "guess": FORMULA}

    def faults(self) -> Iterator[str]:
        if self.exact is None and self.rhs is None:
            yield "give an exact solution or a right-hand side"
        if self.guess is not None and self.reaction is None:
            yield "a guess starts Newton's method, which needs a reaction"
        if any(isinstance(value, Mapping) for value in vars(self).values()):
            yield "only an Evolution has several species"

    @property
    def species(self) -> Mapping[str, ProblemTerms]:
        """The problem of each unknown function, by its name in formulas: here ``{"u": self}``."""
        return {"u": self}

    def reference_values(self, trial: Trial) -> np.ndarray | None:
        return trial._sample.exact

    def equation(self, operator: str) -> str:
        return f"{operator} = {0 if str(self.rhs) == '0' else 'f'}"

    def keeps_reference(self, field: str) -> bool:
        is_derived = self.exact is not None and self.rhs is None
        return field in ("noise", "guess") or (is_derived and field in ("a", "kappa", "reaction"))

    def _driver(self, inputs: MethodInput) -> Driver:
        from pdebench.drivers.method_run import LinearDriver
        from pdebench.kinds.steady.newton import NewtonDriver

        return LinearDriver() if inputs.equations[0].is_linear else NewtonDriver.of(inputs)
