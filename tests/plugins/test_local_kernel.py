"""The local kernel, its ghost points, and the variable-bandwidth kernel."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import pdebench
from numerics_helpers import case_for, error, found, method, order
from pdebench import Parametric, Problem, Unsupported


@pytest.mark.parametrize(
    ("problem", "n", "bound"), [("ellipse", 1000, 0.01), ("torus", 6400, 0.015)]
)
def test_local_kernel_needs_no_parameters(problem, n, bound):
    assert error(method("local-kernel"), problem, n) < bound


def test_normal_decay_keeps_the_kernel_local():
    everyone = {"epsilon": 4e-4, "density_epsilon": 4e-4, "neighbors": 500}
    assert error(method("local-kernel", **everyone), "ellipse", 500) < 0.03
    assert error(method("local-kernel", normal_decay=False, **everyone), "ellipse", 500) > 0.5


def test_local_kernel_estimates_the_dimension():
    for problem, n, dim in [("ellipse", 500, 1), ("sphere", 2000, 2)]:
        case = found().problems[problem].case(n)
        assert method("local-kernel").solve(case).chosen["dimension"] == pytest.approx(dim, abs=0.1)


def test_local_kernel_gives_the_pseudo_inverse():
    case = found().problems["ellipse"].case(200)
    case = replace(case, rhs=case.rhs + 0.3)
    solution = method("local-kernel").solve(case)
    expected = np.linalg.pinv(solution.operator.toarray(), rtol=1e-11) @ case.rhs
    np.testing.assert_allclose(solution.values, expected, atol=1e-8)


def test_adjoint_matches_its_formula():
    """On the unit circle L* u = -(b u)' + (c u)'' / 2, however unevenly it is sampled."""
    angle = "t + sin(t)/4"
    circle = Parametric([f"cos({angle})", f"sin({angle})"], {"t": (0, "2*pi")}, periodic=["t"])
    case = Problem("circle", circle, rhs=0, kappa="2 + x", drift=["-y", "x"]).case(1500)
    x, y = case.points.T  # with u = sin: b = 1 - sin and c = 4 + 2 cos
    expected = -(x - 2 * x * y) + (-2 * y - 4 * x * y)
    np.testing.assert_allclose(method("local-kernel").adjoint(case) @ y, expected, atol=0.02)


def test_local_kernel_needs_boundary_nodes_for_boundary_data():
    problem = replace(found().problems["half-ellipse"], boundary=pdebench.Dirichlet())
    with pytest.raises(Unsupported, match="nodes on the boundary"):
        error(method("local-kernel"), problem, 300, "midpoint")


def test_variable_bandwidth_is_berry_and_harlims():
    solver = method("variable-bandwidth", epsilon=0.01, density_epsilon=0.02, neighbors=300)
    case = case_for(solver, "three-sphere", 300)
    squares = cdist(case.points, case.points, "sqeuclidean")

    def kernel(widths, epsilon):
        widths = widths / np.median(widths)
        return np.exp(-squares / (4 * epsilon * np.outer(widths, widths))), widths

    first, rough = kernel(np.sqrt(np.sort(squares)[:, 1:8].mean(axis=1)), 0.02)
    second, rho = kernel((first.sum(axis=1) / rough**3) ** -0.5, 0.01)
    density = second.sum(axis=1) / rho**3
    second /= np.outer(density, density) ** (1 / 2 - 3 / 4)
    markov = second / second.sum(axis=1, keepdims=True)
    expected = (markov - np.eye(300)) / (0.01 * rho[:, None] ** 2) + np.diag(case.a)
    np.testing.assert_allclose(solver.discretize(case).matrix.toarray(), expected, atol=1e-9)


@pytest.mark.parametrize("beta", [-0.5, -0.25])
def test_variable_bandwidth_sees_through_the_density(beta):
    uneven = pdebench.Parametric(
        ["cos(t + sin(t)/2)", "sin(t + sin(t)/2)"], {"t": (0, "2*pi")}, periodic=["t"]
    )
    problem = pdebench.Problem("ring", uneven, exact="x*y + x", a=-1)
    assert error(method("variable-bandwidth", beta=beta), problem, 800, "grid") < 2e-3


@pytest.mark.parametrize(
    "condition", [pdebench.Dirichlet(), pdebench.Neumann(), pdebench.Robin(2)], ids=repr
)
def test_ghost_points_make_the_local_kernel_second_order_on_an_interval(condition):
    line = pdebench.Parametric(["t"], {"t": (0, 1)})
    problem = pdebench.Problem("line", line, exact="exp(x)*sin(4*x + 1)", a=-1, boundary=condition)
    solver = method("local-kernel")
    assert order(solver, problem, (50, 200), "grid") > 1.7


@pytest.mark.long
def test_ghost_points_converge_on_the_hemisphere():
    errors = [
        error(method("local-kernel"), "hemisphere-dirichlet", n, "grid")
        for n in (700, 2800, 11_200)
    ]
    assert errors[2] < errors[1] / 1.4 < errors[0] / 2 and errors[2] < 7e-3


@pytest.mark.long
def test_ghost_points_carry_data_that_change_in_time():
    problem = replace(found().problems["hemisphere-heat"], sampling="grid")
    assert error(method("local-kernel"), problem, 1500) < 0.02
