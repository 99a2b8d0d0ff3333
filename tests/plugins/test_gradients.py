"""Each method's own gradient: its order, its invariances, and its formula."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from scipy.spatial.transform import Rotation

import pdebench
from numerics_helpers import case_for, found, method, sample_of
from pdebench.drivers.method_run import run_method
from pdebench.method.case import select_nodes
from pdebench_local_mesh.gradient import OwnCells, StarGradient

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

#: The least order of the solution's gradient, in the root mean square on the sphere's even nodes.
ORDERS = {
    "gmls": 3.5,
    "rbf-fd": 3.2,
    "tangent-rbf-fd": 3.5,
    "calibrated-kernel": 1.7,
    "local-kernel": 1.5,
    "variable-bandwidth": 1.5,
    "point-integral": 1.5,
    "local-mesh": 0.9,
    "fem": 0.9,
    "curved-fem": 3.5,
    "reconstructed-fem": 3.5,
    "closest-point": 1.7,
    "kansa": 6,
    "global-rbf": 6,
}
#: The same in the largest error over the hemisphere, which is at or near its boundary.
BOUNDARY_ORDERS = ORDERS | {
    "gmls": 3.3,
    "rbf-fd": 3.3,
    "tangent-rbf-fd": 3.3,
    "curved-fem": 3.3,
    "reconstructed-fem": 3.3,
    "local-kernel": 0.7,
    "point-integral": 0.3,  # its solution has a boundary layer; the next test is sharper
    "local-mesh": 0.7,
    "fem": 0.7,
    "closest-point": 0.7,
    "kansa": 3,
    "global-rbf": 3,
}
SPHERE = pdebench.Problem("waves", pdebench.Sphere(), exact="z*sin(2*x)", a=-1)


def sizes_for(name):
    """Two sizes. On more nodes, round-off would hide the order of the spectral methods."""
    return (100, 400) if name in ("kansa", "global-rbf") else (400, 1600)


def exact_gradient(sample):
    return sample.equation.gradient(sample.equation.exact, sample.nodes)(0.0)[: sample.n]


def gradient_errors(solver, sample):
    """The length of the error of the solution's gradient, at each scored node."""
    gradient = run_method(solver, sample.method_input(solver).case).gradient()
    return np.linalg.norm(gradient[: sample.n] - exact_gradient(sample), axis=1)


@cache
def sphere(n, sampling="grid"):
    return sample_of(SPHERE, n, sampling)


def order_of(solver, samples, norm=np.max):
    coarse, fine = (norm(gradient_errors(solver, sample)) for sample in samples)
    return samples[0].dim * np.log(coarse / fine) / np.log(samples[1].n / samples[0].n)


def root_mean_square(errors):
    return np.sqrt(np.mean(errors**2))


def points_only(solver, n=800):
    """The case on random nodes, without the exact geometry that a method may prefer."""
    case = sphere(n, "random").method_input(solver).case
    return replace(case, chart=None, curvature=None, surface=None)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", ORDERS)
def test_order_on_a_closed_surface(name):
    samples = [sphere(n) for n in sizes_for(name)]
    assert order_of(method(name), samples, root_mean_square) > ORDERS[name]


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("degree", [2, 3, 4])
def test_order_of_higher_elements(degree):
    assert order_of(method("fem", order=degree), [sphere(200), sphere(800)]) > degree - 0.4


@pytest.mark.sweep(every=7)
@pytest.mark.parametrize(
    ("name", "problem"),
    [
        (name, problem)
        for problem in ("hemisphere-dirichlet", "hemisphere-mixed")
        for name in ORDERS
        if name != "variable-bandwidth"
        and (name, problem) != ("tangent-rbf-fd", "hemisphere-mixed")
    ],
)
def test_order_at_a_boundary(name, problem):
    sizes = (400, 1600) if name == "kansa" else sizes_for(name)  # here far from round-off
    samples = [sample_of(problem, n, "grid") for n in sizes]
    assert order_of(method(name), samples) > BOUNDARY_ORDERS[name]


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize("name", ["point-integral", "local-kernel"])
def test_a_kernel_differentiates_exact_values_at_a_boundary(name):
    errors = []
    for n in (400, 1600):
        sample = sample_of("hemisphere-dirichlet", n, "grid")
        operator = method(name).discretize(sample.method_input(method(name)).case)
        errors.append(np.abs(operator.gradient @ sample.exact - exact_gradient(sample).ravel()))
    assert errors[1].max() < errors[0].max() / 1.6


@pytest.mark.sweep(every=6)
@pytest.mark.parametrize("problem", ["half-ellipse", "trefoil"])
@pytest.mark.parametrize("name", [name for name in ORDERS if name != "global-rbf"])
def test_it_converges_on_curves_and_at_midpoints(name, problem):
    try:
        coarse, fine = (gradient_errors(method(name), sample_of(problem, n)) for n in (200, 800))
    except pdebench.Unsupported as reason:
        pytest.skip(str(reason))
    assert fine.max() < max(coarse.max() / 2, 1e-5)


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("name", ORDERS)
def test_the_matrix_annihilates_constants_and_agrees_with_solve(name):
    solver = method(name)
    problem = {"variable-bandwidth": "sphere", "tangent-rbf-fd": "hemisphere-dirichlet"}
    case = case_for(solver, problem.get(name, "hemisphere-mixed"), 300, "random")
    operator = solver.discretize(case)
    matrix = operator.gradient()
    assert np.abs(matrix @ np.ones(matrix.shape[1])).max() < 1e-12 * abs(matrix).sum(axis=1).max()

    unknowns = np.random.default_rng(0).normal(size=(matrix.shape[1], 2))
    if is_dense := isinstance(matrix, np.ndarray):  # a flat basis loses digits, and all if rough
        unknowns = np.sin(case.points[:, :2])
    expected = matrix @ unknowns
    tolerance = (1e-5 if is_dense else 1e-10) * np.abs(expected).max()
    np.testing.assert_allclose(operator.gradient @ unknowns, expected, atol=tolerance)
    np.testing.assert_allclose(operator.gradient @ unknowns[:, 0], expected[:, 0], atol=tolerance)

    by_solve = run_method(solver, case).gradient()
    np.testing.assert_allclose(
        operator.solve(case).gradient(), by_solve, atol=1e-2 * is_dense + 1e-4
    )


@pytest.mark.sweep(every=15)
@pytest.mark.parametrize("name", ORDERS)
def test_it_is_tangent_and_follows_a_rotation_and_a_reordering(name):
    solver = method(name)
    case = points_only(solver)
    gradient = run_method(solver, case).gradient()
    normal_parts = (gradient * case.points).sum(axis=1)
    has_high_order = ORDERS[name] > 3 and name != "kansa"  # whose fit is quadratic here
    assert root_mean_square(normal_parts) < (1e-3 if has_high_order else 0.08)

    rotation = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
    order = np.random.default_rng(1).permutation(len(case))
    moved = select_nodes(replace(case, points=case.points @ rotation.T), order)
    expected = gradient[order] @ rotation.T
    np.testing.assert_allclose(run_method(solver, moved).gradient(), expected, atol=1e-5)


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("name", ["gmls", "calibrated-kernel", "local-kernel", "local-mesh", "fem"])
def test_further_coordinates_change_nothing(name):
    solver = method(name)
    case, embedding = points_only(solver), np.linalg.qr(np.vander(np.arange(6.0), 3))[0]
    zeros, identity = np.zeros((len(case), 6)), np.broadcast_to(2 * np.eye(6), (len(case), 6, 6))
    edge = replace(case.boundary, points=zeros[:0], conormals=zeros[:0])
    points = case.points @ embedding.T
    wider = replace(
        case, points=points, drift=zeros, advection=zeros, diffusion=identity, boundary=edge
    )
    expected = run_method(solver, case).gradient() @ embedding.T
    np.testing.assert_allclose(run_method(solver, wider).gradient(), expected, atol=1e-5)


def flat_case(solver, points):
    """Laplace's equation on points of a plane in R^3, without a boundary."""
    case = sphere(len(points), "random").method_input(solver).case
    return replace(case, points=np.c_[points, np.zeros(len(points))])


def test_the_spline_is_that_of_scipy():
    """Polynomials alone give the order, so only this notices a fault in the radial part."""
    solver, generator = method("tangent-rbf-fd"), np.random.default_rng(0)
    points, values = generator.random((300, 2)), generator.normal(size=300)
    gradient = (solver.discretize(flat_case(solver, points)).gradient @ values).reshape(-1, 3)
    for near in pdebench.neighbors(points, 31)[:5]:
        spline = RBFInterpolator(points[near], values[near], kernel="quintic", degree=4)
        center, steps = points[near[0]], 1e-6 * np.eye(2)
        expected = (spline(center + steps) - spline(center - steps)) / 2e-6
        np.testing.assert_allclose(gradient[near[0], :2], expected, rtol=1e-4)


def test_the_least_squares_fit_has_the_weights_of_the_laplacian():
    solver, generator = method("gmls", degree=2, repair=False), np.random.default_rng(0)
    points, values = generator.random((300, 2)), generator.normal(size=300)
    gradient = (solver.discretize(flat_case(solver, points)).gradient @ values).reshape(-1, 3)
    for near in pdebench.neighbors(points, 14)[:5]:
        offsets = points[near] - points[near[0]]
        squares = np.einsum("ka,ab,kb->k", offsets, np.linalg.inv(offsets.T @ offsets), offsets)
        roots = np.sqrt(np.r_[1, (1 - 0.8 * squares[1:] / squares.max()) ** 4 / 14])
        x, y = offsets.T
        basis = np.c_[np.ones(14), x, y, x * x, x * y, y * y]
        fit = np.linalg.lstsq(roots[:, None] * basis, roots * values[near], rcond=None)[0]
        np.testing.assert_allclose(gradient[near[0], :2], fit[1:3], rtol=1e-8)


@pytest.mark.parametrize("name", ["gmls", "calibrated-kernel"])
def test_dirichlet_nodes_of_a_stretched_grid_get_a_sound_stencil(name):
    """The nearest points of a node on a long side all lie on that side."""
    x, y = np.meshgrid(np.linspace(0, 1, 60), np.linspace(0, 1, 8))
    points = np.c_[x.ravel(), y.ravel(), np.zeros(480)]
    nodes = np.flatnonzero((points[:, :2] % 1 == 0).any(axis=1))
    conormals = (points[nodes] == 1) * 1.0 - (points[nodes] == 0) * [1, 1, 0]
    conormals /= np.linalg.norm(conormals, axis=1, keepdims=True)
    ones, zeros = np.ones(len(nodes)), np.zeros(len(nodes))
    edge = pdebench.Boundary(nodes, points[nodes], conormals, ones, zeros, zeros)
    tensor = np.broadcast_to(2 * np.eye(3), (480, 3, 3))
    case = pdebench.Case(points, 2, np.zeros(480), np.zeros(480), 0 * points, tensor, edge)
    x, y, z = points.T
    gradient = method(name).discretize(case).gradient @ (x * y + y * y)
    np.testing.assert_allclose(gradient.reshape(-1, 3), np.c_[y, x + 2 * y, z], atol=1e-7)


def test_cubic_elements_give_each_side_of_a_crease_its_own_gradient():
    assert gradient_errors(method("fem", order=3), sample_of("can", 400)).max() < 1e-3


def test_curved_elements_do_not_reach_across_a_crease():
    sample = sample_of("can", 400)
    x, y, z = sample.nodes.points.T
    on_crease = np.isclose(np.hypot(x, y), np.hypot(x, y).max()) & np.isclose(abs(z), z.max())
    assert gradient_errors(method("curved-fem", order=3), sample)[~on_crease].max() < 1e-2


def test_a_point_without_a_triangle_takes_those_of_other_points():
    points = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])
    own = OwnCells(np.arange(3), np.array([1, 0, 0]), np.array([[1, 2]]))
    gradient, values = StarGradient(points, [own]), points @ [2, 3, 0]
    for result in (gradient @ values, gradient() @ values):
        np.testing.assert_allclose(result, np.tile([2, 3, 0], 3))


def test_libigl_has_the_gradient_of_linear_elements():
    if reason := found().methods["peer-libigl"].unavailable():
        pytest.skip(reason)
    peer, ours = method("peer-libigl"), method("fem", mass="voronoi")
    gradients = [run_method(solver, points_only(solver)).gradient() for solver in (peer, ours)]
    np.testing.assert_allclose(*gradients, atol=1e-6)


@pytest.mark.long
def test_ngsolve_has_the_order_of_its_elements():
    if reason := found().methods["peer-ngsolve"].unavailable():
        pytest.skip(reason)
    assert (
        order_of(method("peer-ngsolve", order=4), [sphere(800), sphere(3200)], root_mean_square)
        > 3.5
    )
