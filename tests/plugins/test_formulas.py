"""Each method is the formula on its page: dense NumPy, written apart from the method, agrees.

Convergence alone cannot show that. A spline that is switched off still converges.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

import pdebench
from numerics_helpers import method
from pdebench import Parametric, Problem, Sphere

SQUARE = Parametric(["s", "t"], {"s": (0, 1), "t": (0, 1)})
FLAT = Problem("flat", SQUARE, rhs="x", a=-1, drift=[1, -2])
BALL = Problem("ball", Sphere(), rhs="exp(x) + y", a="-1 - z^2")


def dense(solver, case):
    """The matrix of a + L, with NaN in the rows that hold something else."""
    operator = solver.solve(case).operator
    if not callable(operator):
        return operator.toarray()
    return np.column_stack([operator(unit) for unit in np.eye(len(case))])


def stencils_near(x, solver, k):
    """For rows of a flat cloud: the neighbours' offsets, L's weights, and those on the edge."""
    case = FLAT.case(900, "random", method=solver)
    matrix = dense(solver, case) + np.eye(len(case))
    rows = (np.abs(case.points - [x, 0.5]) < [0.08, 0.25]).all(axis=1) & (case.points[:, 0] > 0)
    for row in np.flatnonzero(rows):
        near = np.argsort(cdist(case.points[[row]], case.points)[0])[:k]
        edge = np.flatnonzero(case.points[near, 0] == 0)
        yield case.points[near] - case.points[row], matrix[row, near], edge


def polynomial_stencil(offsets, splines, fluxes=(), repair=True):
    """L = Laplacian + (1, -2) . grad, in coordinates y in which the stencil is the unit ball.

    At the neighbours `fluxes`, the slope along x is a further datum: here a central difference.
    """
    k, fluxes = len(offsets), list(fluxes)
    to_ball = np.linalg.inv(np.linalg.cholesky(offsets.T @ offsets))
    to_ball /= np.linalg.norm(offsets @ to_ball.T, axis=1).max()
    y, b, c = offsets @ to_ball.T, to_ball @ [1, -2], to_ball @ to_ball.T
    step = 1e-4 * to_ball[:, 0] / np.linalg.norm(to_ball[:, 0])
    y = np.vstack([y, y[fluxes] + step, y[fluxes] - step])
    data = block_diag(np.eye(k), np.kron([5e3, -5e3], np.eye(len(fluxes))))
    powers = [(i, j) for i in range(5) for j in range(5 - i)]
    P = np.array([y[:, 0] ** i * y[:, 1] ** j for i, j in powers]) @ data.T
    of = {(1, 0): b[0], (0, 1): b[1], (2, 0): 2 * c[0, 0], (1, 1): 2 * c[0, 1], (0, 2): 2 * c[1, 1]}
    target = np.array([of.get(power, 0.0) for power in powers])
    r = np.linalg.norm(y, axis=1)
    W = np.r_[1, (1 - 0.8 * r[1:k] ** 2) ** 4 / k]
    W = np.r_[W, W[fluxes] / k]
    fit = W[:, None] * P.T @ np.linalg.inv(P * W @ P.T)
    w = fit @ target
    if splines:
        smoothing = np.r_[0, 10 * k**-3.5 / W[1:k], np.zeros(len(fluxes))]
        Phi = data @ cdist(y, y) ** 5 @ data.T - repair * np.diag(smoothing)
        applied = 5 * r**3 * (np.trace(c) - y @ b) + 15 * r * np.einsum("ki,ij,kj->k", y, c, y)
        system = np.block([[Phi, P.T], [P, np.zeros((15, 15))]])
        w = np.linalg.solve(system, np.r_[data @ applied, target])
    if not repair:
        return w[:k]
    deficit = max((np.abs(w[1:k]) / 2 - w[1:k]).sum(), 0)
    return w[:k] + deficit * (fit[:k, 0] - np.eye(k)[0]) / (1 - fit[0, 0])


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("x", [0.5, 0.0], ids=["inside", "at a Neumann boundary"])
@pytest.mark.parametrize(("name", "k"), [("gmls", 31), ("rbf-fd", 30)])
def test_polynomial_stencils(name, k, x):
    agree = []
    for offsets, weights, edge in stencils_near(x, method(name), k):
        expected = polynomial_stencil(offsets, name == "rbf-fd", edge[:6])
        agree.append(np.abs(weights - expected).max() < 1e-5 * np.abs(expected).max())
    assert np.mean(agree) > 0.7  # the others were repaired


@pytest.mark.sweep(every=4)
@pytest.mark.filterwarnings("ignore:with repair=false")
@pytest.mark.parametrize("x", [0.5, 0.0], ids=["inside", "at a Neumann boundary"])
@pytest.mark.parametrize(("name", "k"), [("gmls", 31), ("rbf-fd", 30)])
def test_without_repair_every_polynomial_stencil_is_the_plain_formula(name, k, x):
    stencils = list(stencils_near(x, method(name, repair=False), k))
    assert len(stencils) > 20
    for offsets, weights, edge in stencils:
        expected = polynomial_stencil(offsets, name == "rbf-fd", edge[:6], repair=False)
        np.testing.assert_allclose(weights, expected, atol=1e-4 * np.abs(expected).max())


def is_tilted_gaussian(offsets, weights):
    """Whether log w is a quadratic, and the moments are those of FLAT's operator."""
    (x, y), w = offsets[1:].T, weights[1:]
    features = np.array([x, y, x * x, x * y, y * y])
    basis = np.column_stack([np.ones(len(w)), *features])
    quadratic = basis @ np.linalg.lstsq(basis, np.log(w))[0]
    exact = np.allclose(features @ w, [1, -2, 2, 0, 2], atol=1e-6)
    return exact and np.allclose(quadratic, np.log(w), atol=1e-6)


def test_without_repair_every_calibrated_stencil_is_a_tilted_gaussian():
    solver = method("calibrated-kernel", repair=False)
    case = replace(FLAT, boundary=pdebench.Dirichlet()).case(400, "grid", method=solver)
    jitter = np.random.default_rng(0).uniform(-0.01, 0.01, case.points.shape)
    jitter[case.boundary.nodes] = 0
    points = case.points + jitter
    matrix = solver.discretize(replace(case, points=points)).matrix.toarray()
    for row in np.setdiff1d(np.arange(len(case)), case.boundary.nodes):
        near = np.argsort(cdist(points[[row]], points)[0])[:32]
        assert is_tilted_gaussian(points[near] - points[row], matrix[row, near])


def test_calibrated_weights_are_a_tilted_gaussian_with_exact_moments():
    stencils = stencils_near(0.5, method("calibrated-kernel"), 32)
    assert np.mean([is_tilted_gaussian(offsets, weights) for offsets, weights, _ in stencils]) > 0.9


@pytest.mark.parametrize("debias", [True, False])
def test_local_kernel(debias):
    problem = Problem("flat", SQUARE, rhs="x", a="-1 - x", b=[1, "x"], c=[["2 + y", 1], [1, 3]])
    case, eps = problem.case(60, "random"), 0.004
    solver = method("local-kernel", epsilon=eps, density_epsilon=0.01, neighbors=999, debias=debias)
    step = case.points[None] - case.points[:, None] - eps * case.drift[:, None]
    K = np.exp(-np.einsum("ija,iab,ijb->ij", step, np.linalg.inv(case.diffusion), step) / (2 * eps))
    if debias:
        K /= np.exp(-cdist(case.points, case.points, "sqeuclidean") / 0.02).sum(axis=1)
    expected = (K / K.sum(axis=1)[:, None] - np.eye(len(K))) / eps + np.diag(case.a)
    np.testing.assert_allclose(dense(solver, case), expected, atol=1e-9)


def test_point_integral():
    problem = Problem("ball", Sphere(), rhs="exp(x)", a="-1 - z^2", kappa="2 + y")
    case, t = problem.case(150, "random"), 0.03
    R = np.exp(-cdist(case.points, case.points, "sqeuclidean") / (4 * t))
    V, p = pdebench.volume_weights(case.points, 2), np.sqrt(case.kappa)
    left = (R * p * V - np.diag(R @ (p * V))) / t + R * case.a * V / p
    expected = np.linalg.solve(left, R @ (case.rhs * V / p))
    values = method("point-integral", t=t, neighbors=150).solve(case).values
    np.testing.assert_allclose(values, expected, atol=1e-9)


@pytest.mark.parametrize("basis", ["gaussian", "inverse-quadratic"])
def test_kansa(basis):
    """On the unit sphere a function of c = x . y has the Laplacian (1 - c^2) f'' - 2 c f'."""
    solver, s = method("kansa", shape=3, basis=basis), 18.0
    case = BALL.case(60, method=solver)
    c = case.points @ case.points.T
    f = np.exp(-s * (1 - c)) if basis == "gaussian" else 1 / (1 + s * (1 - c))
    first, second = (s * f, s**2 * f) if basis == "gaussian" else (s * f**2, 2 * s**2 * f**3)
    applied = (1 - c**2) * second - 2 * c * first + case.a[:, None] * f
    expected = f @ np.linalg.solve(applied, case.rhs)
    np.testing.assert_allclose(solver.solve(case).values, expected, atol=1e-9)


def test_linear_elements_are_the_cotangent_formula():
    solver = method("fem")
    case = Problem("ball", Sphere(), rhs="exp(x) + y", a=-2).case(80, "random", method=solver)
    stiffness, mass = np.zeros((2, 80, 80))
    for cell in case.mesh.cells:
        sides = np.roll(case.points[cell], 1, axis=0) - np.roll(case.points[cell], -1, axis=0)
        area = np.linalg.norm(np.cross(*sides[:2])) / 2
        stiffness[np.ix_(cell, cell)] += sides @ sides.T / (4 * area)
        mass[np.ix_(cell, cell)] += area * (1 + np.eye(3)) / 12
    expected = np.linalg.solve(-stiffness - 2 * mass, mass @ case.rhs)
    np.testing.assert_allclose(solver.solve(case).values, expected, atol=1e-10)
