"""Finite elements: their orders, and what they need."""

import numpy as np
import pytest

from numerics_helpers import case_for, error, method, order, sample_of
from pdebench import (
    Dirichlet,
    Disc,
    EigenProblem,
    Evolution,
    LevelSet,
    Parametric,
    Piecewise,
    Polygon,
    Problem,
    Robin,
    Unsupported,
)
from pdebench.geometry.lagrange_cells import added_nodes
from pdebench_fem.elements import reference_element

DISC = Problem("disc", Disc(), exact="sin(2*x + y)", a=-1, boundary=Robin(1))


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("problem", ["sphere", "torus", "half-torus", "half-ellipse"])
@pytest.mark.parametrize(("degree", "least"), [(1, 1.9), (2, 2.8)])
def test_fem_orders(problem, degree, least):
    sizes = [50, 200] if "ellipse" in problem else [800, 3200]
    assert order(method("fem", order=degree), problem, sizes, norm="error_l2") > least


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize(
    "problem", ["hemisphere-dirichlet", "hemisphere-robin", "hemisphere-mixed", "moebius"]
)
@pytest.mark.parametrize(("degree", "least"), [(1, 1.7), (2, 2.8)])
def test_fem_boundary_conditions(problem, degree, least):
    assert order(method("fem", order=degree), problem, [500, 4000], norm="error_l2") > least


ELLIPSOID = LevelSet("x^2 + 2*y^2 + z^2/2 - 1", [(-1.5, 1.5)] * 3)
OTHERS = {"disc": DISC, "level set": Problem("egg", ELLIPSOID, exact="sin(x + y*z)", a=-1)}


@pytest.mark.sweep(every=7)
@pytest.mark.parametrize(
    "name", ["sphere", "half-torus", "moebius", "level set", "disc", "can", "half-ellipse"]
)
@pytest.mark.parametrize("degree", [3, 4])
def test_high_orders(name, degree):
    sizes = [20, 40] if "ellipse" in name else [150, 600]
    found = order(method("fem", order=degree), OTHERS.get(name, name), sizes, norm="error_l2")
    assert found > degree + 0.5


# Two unit squares at a right angle, which unfold to a rectangle with the coordinates x - z and y.
FOLD = Piecewise(
    [
        Polygon([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]),
        Polygon([(0, 0, 0), (0, 0, 1), (0, 1, 1), (0, 1, 0)]),
    ]
)
JUMPING = "x^2 + 3*z^2 + (x - z)*y + y^3"  # its flux is continuous, but its Laplacian jumps


@pytest.mark.parametrize(
    "problem",
    [
        Problem("dirichlet", FOLD, exact=JUMPING, boundary=Dirichlet()),
        Problem("neumann", FOLD, exact=JUMPING),
        Problem("mixed", FOLD, exact=JUMPING, boundary=[Dirichlet(where="y < 0.001"), Robin(2)]),
        Problem("newton", FOLD, exact=JUMPING, reaction="-u^3", boundary=Dirichlet()),
        Evolution("heat", FOLD, exact=f"(1 + t)*({JUMPING})", until=0.1, boundary=Robin(1)),
    ],
    ids=lambda problem: problem.name,
)
def test_cubic_elements_are_exact_for_a_cubic_across_a_crease(problem):
    assert error(method("fem", order=3), problem, 40) < 1e-7


def test_quartic_elements_find_eigenvalues_across_a_crease():
    exact = np.pi**2 * np.array([1.25, 2, 3.25])
    problem = EigenProblem("fold", FOLD, eigenvalues=exact.tolist(), boundary=Dirichlet(0))
    assert error(method("fem", order=4), problem, 60) < 1e-5


def test_fem_is_exact_for_a_quadratic_on_a_square_with_corners():
    square = Parametric(["s", "t"], {"s": (0, 1), "t": (0, 1)})
    problem = Problem(
        "square", square, exact="x^2 + x*y - y", a=-1, c=[[2, 0.5], [0.5, 1]], b=[1, 2]
    )
    assert error(method("fem", order=2), problem, 100) < 1e-10


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_curved_elements_need_the_geometry(degree):
    with pytest.raises(Unsupported, match="exact geometry"):
        sample_of("blob", 300).method_input(method("fem", order=degree))


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("degree", [3, 4])
def test_a_cell_lists_its_nodes_as_the_reference_element_does(dim, degree):
    added = added_nodes(np.array([[1, 0, 2][: dim + 1]]), degree)
    expected = reference_element(dim, degree).nodes[dim + 1 :]
    assert added.weights[added.numbers[0]] == pytest.approx(expected)


@pytest.mark.parametrize("degree", [3, 4])
def test_boundary_nodes_divide_a_curved_edge_equally(degree):
    case = case_for(method("fem", order=degree), DISC, 60)
    angles = np.sort(np.arctan2(*case.boundary.points.T))
    assert len(angles) == degree * len(case.mesh.facets)
    assert np.diff(angles) == pytest.approx(2 * np.pi / len(angles))
