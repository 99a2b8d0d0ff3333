"""The published baselines: each against its formula, written out plainly, and at its order."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import pdebench
from numerics_helpers import error, found, method, needs_data, order, sample_of
from pdebench import Unsupported
from pdebench_kansa.implicit import global_jet


def case_for(solver, problem, n, sampling=None):
    return sample_of(problem, n, sampling).offer(solver).case


@pytest.mark.parametrize("power", [5, 7, 9])
def test_tangent_rbf_fd_is_the_interpolant_in_the_plane(power):
    solver = method("tangent-rbf-fd", power=power)
    case = case_for(solver, "sphere", 3000, "random")
    row = solver.discretize(case).matrix[[7]].toarray()[0]
    near = np.argsort(cdist(case.points[[7]], case.points)[0])[:31]
    y = (case.points[near] - case.points[7]) @ np.linalg.svd(case.points[[7]])[2][1:].T
    width = np.linalg.norm(y, axis=1).max()
    y, terms = y / width, [p for p in itertools.product(range(5), repeat=2) if sum(p) <= 4]
    monomials = np.stack([(y**p).prod(axis=1) for p in terms], axis=1)
    system = np.block([[cdist(y, y) ** power, monomials], [monomials.T, np.zeros((15, 15))]])
    laplacians = power**2 * np.linalg.norm(y, axis=1) ** (power - 2)
    weights = np.linalg.solve(system, np.r_[laplacians, [2 * (set(p) == {0, 2}) for p in terms]])
    expected = weights[:31] / width**2 + case.a[7] * (near == 7)
    np.testing.assert_allclose(row[near], expected, atol=1e-5 * np.abs(expected).max())


def test_tangent_rbf_fd_is_fourth_order_on_the_random_sphere():
    assert order(method("tangent-rbf-fd"), "sphere", (1000, 8000), "random") > 3.6


def test_tangent_rbf_fd_takes_drift_and_anisotropy():
    assert order(method("tangent-rbf-fd"), "torus", (1500, 6000), "random") > 3


def test_tangent_rbf_fd_declines_a_stretched_grid_until_it_has_more_neighbours():
    with pytest.raises(Unsupported, match="too few lines"):
        error(method("tangent-rbf-fd"), "torus", 1600)
    assert error(method("tangent-rbf-fd", neighbors=70), "torus", 6400) < 0.01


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


@pytest.mark.parametrize("problem", ["sphere", "torus", "hemisphere-mixed", "half-ellipse"])
def test_closest_point_is_second_order(problem):
    assert order(method("closest-point"), problem, (1600, 5000), norm="error_l2") > 1.75


def test_closest_point_uses_the_exact_surface_where_it_is_given():
    from pdebench_closest_point.projection import Projection

    case = case_for(method("closest-point"), "sphere", 300, "random")
    queries = 1.3 * sample_of("sphere", 100, "grid").offer(method("gmls")).case.points
    gaps = [
        np.abs(Projection(given).feet(queries).points - queries / 1.3).max()
        for given in (case, replace(case, surface=None))
    ]
    assert gaps[0] < 1e-12 and 1e-7 < gaps[1] < 2e-3


@pytest.mark.parametrize("problem", ["thin-sheets", "slit-ring"])
def test_closest_point_declines_beyond_the_reach(problem):
    with pytest.raises(Unsupported, match="reach"):
        error(method("closest-point"), problem, 1000)


@pytest.mark.parametrize(
    ("problem", "bound"), [("wavy", 2e-9), ("trefoil", 1e-11), ("three-sphere", 1e-8)]
)
def test_global_rbf_has_nine_digits_from_points(problem, bound):
    assert error(method("global-rbf"), problem, 1300) < bound


def test_the_global_fit_finds_a_curve_that_lies_on_a_sphere():
    """One equation holds exactly, and the other only nearly."""
    t = np.linspace(0, 2 * np.pi, 900, endpoint=False)
    height = 0.3 * np.exp(np.sin(t)) - 0.4
    points = np.c_[np.cos(t) * np.cos(height), np.sin(t) * np.cos(height), np.sin(height)]
    chords = np.roll(points, -1, axis=0) - np.roll(points, 1, axis=0)
    tangents = global_jet(points, 1)[0].jacobian[:, :, 0]
    sines = np.linalg.norm(np.cross(chords, tangents), axis=1) / np.linalg.norm(chords, axis=1)
    assert (sines / np.linalg.norm(tangents, axis=1)).max() < 1e-4


def test_the_global_fit_declines_noise_and_creases():
    with pytest.raises(Unsupported, match="misses a node"):
        error(method("global-rbf"), "noisy-sphere", 700)
    lens = sample_of("sphere", 3000, "random").offer(method("gmls")).case.points
    lens = lens[lens[:, 2] > 0.5] - [0, 0, 0.5]
    with pytest.raises(Unsupported, match="crease"):  # two spheres: a quartic vanishes on both
        global_jet(np.r_[lens[::2], -lens[1::2]], 2)


def test_local_mesh_is_symmetric_and_its_mass_is_the_area():
    solver = method("local-mesh")
    operator = solver.discretize(case_for(solver, "sphere", 2000, "random"))
    assert abs(operator.matrix - operator.matrix.T).max() < 1e-12
    assert operator.mass.sum() == pytest.approx(4 * np.pi, rel=0.03)


def test_local_mesh_gives_the_five_point_stencil_however_a_grids_ties_fall():
    square = pdebench.Parametric(["s", "t"], {"s": (0, 1), "t": (0, 1)})
    problem = pdebench.Problem(
        "square", square, exact="x^2 - 3*y^2", a=-1, boundary=pdebench.Dirichlet()
    )
    assert error(method("local-mesh"), problem, 400, "grid") < 1e-10


@pytest.mark.parametrize("problem", ["hemisphere-robin", "hemisphere-mixed"])
def test_local_mesh_takes_boundary_data(problem):
    assert error(method("local-mesh"), problem, 3000, "grid") < 5e-3


@needs_data
def test_local_mesh_on_spots_vertices_is_within_two_percent_of_fem():
    case = case_for(method("fem"), "spot", None)
    given = {"rhs": "x + 2*y - z", "a": -1}
    ours = pdebench.solve(case.points, methods=["local-mesh"], **given).values
    fem = pdebench.solve(case.points, cells=case.mesh.cells, methods=["fem"], **given).values
    assert np.abs(ours - fem).max() < 0.02 * np.ptp(fem)


@pytest.mark.parametrize(
    "condition", [pdebench.Dirichlet(), pdebench.Neumann(), pdebench.Robin(2)], ids=repr
)
def test_ghost_points_make_the_local_kernel_second_order_on_an_interval(condition):
    line = pdebench.Parametric(["t"], {"t": (0, 1)})
    problem = pdebench.Problem("line", line, exact="exp(x)*sin(4*x + 1)", a=-1, boundary=condition)
    solver = method("local-kernel")
    assert order(solver, problem, (50, 200), "grid") > 1.7


def test_ghost_points_converge_on_the_hemisphere():
    errors = [
        error(method("local-kernel"), "hemisphere-dirichlet", n, "grid")
        for n in (700, 2800, 11_200)
    ]
    assert errors[2] < errors[1] / 1.4 < errors[0] / 2 and errors[2] < 7e-3


def test_ghost_points_carry_data_that_change_in_time():
    problem = replace(found().problems["hemisphere-heat"], sampling="grid")
    assert error(method("local-kernel"), problem, 1500) < 0.02
