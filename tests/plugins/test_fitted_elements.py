"""`reconstructed-fem` and `curved-fem`: orders, accuracy, symmetry, creases and conditions."""

from types import SimpleNamespace

import numpy as np
import pytest

import pdebench
from numerics_helpers import case_for, error, method, order, sample_of, scores, sphere_points
from pdebench import Dirichlet, Parametric, Problem, Robin, Sphere, Unsupported
from pdebench.drivers.method_run import run_method

both = pytest.mark.parametrize("name", ["reconstructed-fem", "curved-fem"])


@pytest.mark.sweep(every=4)
@both
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_the_l2_order_is_one_above_the_degree(name, degree):
    found = order(method(name, order=degree), "sphere", [250, 1000], "random", norm="error_l2")
    assert found > degree + 0.5


@pytest.mark.sweep(every=9)
@pytest.mark.parametrize(
    ("problem", "sizes", "least"),
    [
        ("torus", [400, 1600], 4.5),  # drift and anisotropy
        ("hemisphere-mixed", [250, 1000], 4),
        ("hemisphere-robin", [250, 1000], 4),
        ("moebius", [300, 1200], 4),
        ("flat-torus", [400, 1600], 4.5),  # in R^4
        ("trefoil", [100, 200], 4.5),
        ("half-ellipse", [30, 60], 4.5),
        ("sphere-eigen", [200, 500], 4.5),
        ("hemisphere-heat", [100, 300], 4),
        pytest.param("semilinear", [300, 1200], 3, marks=pytest.mark.long),
    ],
)
def test_high_order_on_every_kind_of_problem(problem, sizes, least):
    assert order(method("reconstructed-fem"), problem, sizes, norm="error_l2") > least


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "bound"),
    {
        "sphere": 2e-8,
        "wavy": 2e-8,
        "torus-eigen": 5e-7,
        "jiang-torus": 1e-4,
        "cube-eigen": 1e-4,
        "can": 1e-3,
        "corner": 1e-3,
        "thin-sheets": 3e-3,
        "scan": 2e-2,
        "noisy-peanut": 1e-2,
    }.items(),
)
def test_the_relative_error_from_4000_points(problem, bound):
    try:
        result = scores(method("reconstructed-fem"), problem, 4000)
    except Unsupported as reason:
        if problem != "scan":
            raise
        pytest.skip(str(reason))
    assert result["error_max"] / result["scale"] < bound


@both
def test_without_drift_the_matrices_are_symmetric(name):
    problem = Problem(
        "cap", Sphere(half=True), rhs="x", a="-1 - y^2", kappa="2 + x", boundary=Robin(2, 0)
    )
    operator = method(name).discretize(case_for(method(name), problem, 150, "random"))
    for matrix in (operator.matrix, operator.mass):
        assert abs(matrix - matrix.T).max() < 1e-12 * abs(matrix).max()


def test_order_one_on_given_triangles_is_fem():
    sample = sample_of("hemisphere-mixed", 300)
    solvers = method("fem"), method("curved-fem", order=1)
    plain, curved = (run_method(s, sample.method_input(s).case).values for s in solvers)
    np.testing.assert_allclose(curved, plain, atol=1e-4)


@both
def test_the_faces_of_a_cube_stay_flat_and_the_sphere_is_curved(name):
    def area(problem):
        return method(name).discretize(case_for(method(name), problem, 400)).mass.sum()

    assert area("cube-eigen") == pytest.approx(6, rel=1e-12)
    assert area("sphere") == pytest.approx(4 * np.pi, rel=1e-5)  # flat cells: 8e-3


def test_a_mesh_too_coarse_to_fit_stays_flat():
    points = np.r_[np.eye(3), -np.eye(3)]
    cells = [[x, y, z] for x in (0, 3) for y in (1, 4) for z in (2, 5)]
    weights = pdebench.discretize(points, cells=cells, method="curved-fem").weights
    assert weights.sum() == pytest.approx(4 * np.sqrt(3))


@pytest.mark.parametrize(
    ("name", "exact", "conditions"),
    [
        ("curved-fem", "x^3*y - y^4", [Dirichlet(where="x < 0.001"), Robin(2)]),
        ("reconstructed-fem", "x^3*y - y^4", Dirichlet()),
        # A cloud has one condition at a corner, so each side's data are extrapolated to it.
        ("reconstructed-fem", "x^2*y - y^2", [Dirichlet(where="x < 0.001"), Robin(2)]),
    ],
)
def test_a_polynomial_on_a_flat_square_is_exact(name, exact, conditions):
    square = Parametric(["s", "t"], {"s": (0, 1), "t": (0, 1)})
    problem = Problem("flat", square, exact=exact, a=-1, drift=[1, 2], boundary=conditions)
    assert error(method(name), problem, 200, "random") < 1e-8


def test_pins_hold_their_values():
    """The points place a cap's edge to within their spacing, 0.14, where the slope of u is 1.5."""
    points = sphere_points(600)
    pinned = np.abs(points[:, 2]) > 0.8
    pins = [("sign(z)", "abs(z) > 0.8")]
    u = pdebench.solve(points, 0, fix=pins, method="reconstructed-fem", estimate=False).values
    np.testing.assert_allclose(u[pinned], np.sign(points[pinned, 2]), atol=1e-9)
    harmonic = np.arctanh(points[~pinned, 2]) / np.arctanh(0.8)
    np.testing.assert_allclose(u[~pinned], harmonic, atol=0.13)


@pytest.mark.long
def test_denoising_is_recorded_and_helps():
    denoised, raw = (method("reconstructed-fem", order=2, denoise=on) for on in (True, False))
    assert error(denoised, "noisy-peanut", 2000) < error(raw, "noisy-peanut", 2000) / 2
    assert run_method(denoised, case_for(denoised, "noisy-peanut", 2000)).chosen["denoise"] > 0


@pytest.mark.long
def test_folds_that_the_points_barely_resolve_are_not_taken_for_noise():
    """Denoising would flatten them, and make the error five times that of flat elements."""
    curved, flat = method("curved-fem", order=2), method("fem")
    case = case_for(curved, "cortex-heat", 4000)
    assert pdebench.denoise(pdebench.Neighborhoods(case.points), 2)[1] == 0
    assert error(curved, "cortex-eigen", 4000) < error(flat, "cortex-eigen", 4000)


@pytest.mark.long
def test_points_too_few_for_the_shape_get_a_warning():
    solver = method("reconstructed-fem", order=2)
    with pytest.warns(UserWarning, match="too few to resolve the shape"):
        solver.discretize(case_for(solver, "cortex-eigen", 1000))


def test_a_surface_too_large_for_the_memory_is_declined(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=5e6))
    with pytest.raises(Unsupported, match="choose a lower order"):
        error(method("reconstructed-fem"), "sphere", 400)
    assert error(method("reconstructed-fem", order=2), "sphere", 400) < 1e-2


@pytest.mark.parametrize("problem", ["torus", "can", "hemisphere-mixed", "half-ellipse"])
def test_the_steady_solve_without_m_and_p_agrees_with_the_operator(problem):
    elements = method("reconstructed-fem")
    case = case_for(elements, problem, 120)
    expected = elements.discretize(case).solve(case).values
    assert np.abs(elements.solve(case).values - expected).max() < 1e-9 * np.abs(expected).max()


@pytest.mark.parametrize("problem", ["ring-off-creases", "tetrahedron-off-creases"])
@pytest.mark.parametrize("sampling", ["grid", "random"])
def test_triangles_that_cut_a_crease_are_warned_of(problem, sampling):
    solver = method("reconstructed-fem")
    with pytest.warns(UserWarning, match="cut across a crease"):
        solver._elements(case_for(solver, problem, 2000, sampling))


@pytest.mark.parametrize("problem", ["tetrahedron-eigen", "can", "molecule", "jiang-torus"])
@pytest.mark.filterwarnings("error")
def test_nodes_on_the_creases_and_smooth_shapes_get_no_warning(problem):
    solver = method("reconstructed-fem")
    assert not len(solver._elements(case_for(solver, problem, 1500)).badly_fitted(0.04))


@pytest.mark.parametrize("problem", ["cube-eigen", "tetrahedron-eigen"])
def test_a_coarse_polyhedron_is_not_taken_for_noise(problem):
    for n in (100, 150, 220, 300, 400, 500, 600):
        points = sample_of(problem, n).nodes.points
        assert pdebench.denoise(pdebench.Neighborhoods(points), 2)[1] == 0, n
