"""The problems of the checks. Together they provide every kind of data that a method may need.

A regular problem's `sizes` are the number of random nodes for the invariance checks, then the
coarse and the fine grid for the convergence check.
"""

from dataclasses import replace

import numpy as np

from pdebench.kinds.eigen.problem import EigenProblem
from pdebench.kinds.evolution.problem import Evolution
from pdebench.kinds.steady.problem import Problem
from pdebench.manifolds.parametric import Parametric
from pdebench.manifolds.sampled import Sampled
from pdebench.manifolds.sphere import Sphere
from pdebench.problem.conditions import Dirichlet, Neumann, Robin

_FULL_CIRCLE = (0, "2*pi")
_ELLIPSE = ["1.3*cos(t)", "sin(t)"]
_CURVE_SIZES, _SURFACE_SIZES = (100, 200, 800), (250, 300, 1200)


def two_spheres(n: int) -> tuple[np.ndarray, np.ndarray]:
    """A mesh of two unit spheres, side by side along x."""
    sphere = Sphere()
    nodes = sphere.sample(n // 2, "grid", np.random.default_rng(0))
    points, cells = nodes.points, sphere.mesh(nodes)
    return np.vstack([points, points + np.array([5, 0, 0])]), np.vstack([cells, cells + n // 2])


_SPHERE_PROBLEM = Problem("a sphere", Sphere(), exact="x*y*z + x", a=-1, sizes=_SURFACE_SIZES)
_ELLIPSE_PROBLEM = Problem(
    "an ellipse",
    Parametric(_ELLIPSE, {"t": _FULL_CIRCLE}, periodic=["t"]),
    exact="sin(2*t) + cos(t)",
    a=-1,
    sizes=_CURVE_SIZES,
)

REGULAR = (
    _SPHERE_PROBLEM,
    replace(
        _ELLIPSE_PROBLEM,
        name="an ellipse with drift and variable coefficients",
        a="-2 - sin(t)",
        kappa="2 + cos(t)",
        b=["1 + sin(t)/2"],
    ),
    Problem(
        "a torus with drift and anisotropy",
        Parametric(
            ["(2 + cos(s))*cos(t)", "(2 + cos(s))*sin(t)", "sin(s)"],
            {"s": _FULL_CIRCLE, "t": _FULL_CIRCLE},
            periodic=["s", "t"],
        ),
        exact="sin(s) + cos(t)",
        a=-1,
        b=[0.5, 0.5],
        c=[[3, 0.2], [0.2, 0.6]],
        sizes=(450, 400, 1600),
    ),
    Problem(
        "a hemisphere with du/dnu = 0",
        Sphere(half=True),
        exact="x*y + x + z^2",
        a=-1,
        boundary=Neumann(0),
        sampling="midpoint",
        sizes=_SURFACE_SIZES,
    ),
    Problem(
        "an arc with Dirichlet and Robin data",
        Parametric(_ELLIPSE, {"t": (0, 3)}),
        exact="sin(2*t) + cos(t)",
        a=-1,
        boundary=[Dirichlet(where="x > 0"), Robin(2)],
        sizes=_CURVE_SIZES,
    ),
)

EIGEN = (
    EigenProblem(
        "a sphere's eigenvalues",
        Sphere(),
        a=-1,
        eigenvalues=[1, 3, 3, 3, 7, 7, 7, 7, 7],
        sizes=_SURFACE_SIZES,
    ),
    EigenProblem(
        "an arc's eigenvalues with u = 0 at its ends",
        Parametric(["cos(t)", "sin(t)"], {"t": (0, "pi")}),
        boundary=Dirichlet(0),
        eigenvalues=[1, 4, 9, 16],
        sizes=_CURVE_SIZES,
    ),
)

EVOLUTION = (
    Evolution(
        "forced heat flow on a sphere",
        Sphere(),
        exact="cos(3*t)*x*y + t*z",
        until=0.5,
        sizes=_SURFACE_SIZES,
    ),
    Evolution(
        "heat flow on an arc with changing Dirichlet data",
        Parametric(_ELLIPSE, {"t": (0, 3)}),
        exact="sin(2*t + 3*time)",
        boundary=Dirichlet(),
        until=0.5,
        sizes=_CURVE_SIZES,
    ),
)

SINGULAR = (
    replace(_SPHERE_PROBLEM, name="a sphere with a = 0", a=0, sizes=(500,)),
    replace(_ELLIPSE_PROBLEM, name="an ellipse with a = 0", a=0, sizes=(200,)),
    Problem(
        "two separate spheres with a = 0",
        Sampled(two_spheres),
        exact="y*z + z",
        rhs="-6*y*z - 2*z",
        sizes=(1000,),
    ),
)
