"""The vector kinds: each method's order, the lifted operator, own operators and bad input."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import sparse

import pdebench
from numerics_helpers import BARE, found, measured, method, run_on, sample_of, scores
from pdebench import InputError, Operator, Parametric, SolverError, Sphere, Trial, Unsupported
from pdebench_vector import VectorEigen, VectorSteady
from pdebench_vector.driver import vector_system
from pdebench_vector.exact import true_geometry
from pdebench_vector.geometry import SharedFit

FIELD = ["sin(y + z)", "x*z + 1", "cos(x - y)"]
EGG = pdebench.LevelSet("x^2 + 3*y^2/2 + z^2 + x*y*z/3 + z/4 - 1", [(-1.3, 1.3)] * 3)
STEADY = VectorSteady("egg", EGG, laplacian="hodge", exact=FIELD, a="-1 - x^2")
EIGEN = VectorEigen("six", Sphere(), eigenvalues=[1] * 6)
#: The least order of the error on `STEADY` and on `EIGEN`, between these two sizes.
ORDERS = {
    "local-kernel": (1.5, 1.7, 400, 1600),
    "variable-bandwidth": (1.5, 1.7, 400, 1600),
    "point-integral": (1.5, 1.7, 400, 1600),
    "calibrated-kernel": (1.7, 1.7, 400, 1600),
    "gmls": (3.5, 3.5, 400, 1600),
    "rbf-fd": (3.5, 3.5, 400, 1600),
    "tangent-rbf-fd": (3.2, 3.5, 400, 1600),
    "global-rbf": (8, 8, 100, 400),
    "kansa": (8, 8, 100, 400),
    "closest-point": (1.7, 1.7, 400, 1600),
    "local-mesh": (1.7, 1.7, 400, 1600),
    "reconstructed-fem": (5, 5, 200, 800),
    "curved-fem": (5, 5, 200, 800),
    "fem": (1.7, 1.7, 400, 1600),
}
SAMPLES = {}


def error_of(name, problem, size):
    if (problem.name, size) not in SAMPLES:
        SAMPLES[problem.name, size] = sample_of(problem, size)
    return measured(method(name), SAMPLES[problem.name, size])["error_l2"]


def test_the_table_has_every_method_with_an_operator():
    ours = {name for name in found().methods if not name.startswith("peer-")}
    assert ours - ORDERS.keys() == {"random-features"}
    with pytest.raises(Unsupported, match="defines no discretize"):
        run_on(method("random-features"), sample_of(EIGEN, 100))


@pytest.mark.long
@pytest.mark.parametrize(
    "name", [n if n == "gmls" else pytest.param(n, marks=pytest.mark.long) for n in ORDERS]
)
def test_each_method_has_its_order(name):
    *least, coarse, fine = ORDERS[name]
    ratios = [error_of(name, p, coarse) / error_of(name, p, fine) for p in (STEADY, EIGEN)]
    assert (np.log2(ratios) > least).all(), np.log2(ratios)


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "size", "bounds"),
    [("sphere-bochner", 2000, (3e-4, 6e-6)), ("sphere-hodge", 2000, (1.5e-4, 1.7e-5))],
)
def test_the_spheres_spectra_on_random_nodes(problem, size, bounds):
    for solver, bound in zip(
        (method("gmls"), method("reconstructed-fem", order=3)), bounds, strict=True
    ):
        row = scores(solver, problem, size)
        assert row["error_max"] < bound and row["eigenspace_error"] < 1e-3


@pytest.mark.long
def test_the_fitted_curvature_does_not_limit_the_hodge_spectrum():
    """With the fit's Ricci tensor itself, the error is over ten times as large."""
    row = scores(method("reconstructed-fem", order=3), "torus-hodge", 4000, "random")
    assert row["error_max"] < 2.2e-4


@pytest.mark.parametrize("laplacian", ["bochner", "hodge"])
def test_on_a_closed_curve_both_are_the_scalar_laplacian(laplacian):
    """The unit tangent is parallel. The curve has length 2 pi and codimension 3."""
    embedding = ["3*cos(s)/5", "3*sin(s)/5", "2*cos(2*s)/5", "2*sin(2*s)/5"]
    curve = Parametric(embedding, {"s": (0, "2*pi")}, periodic=["s"])
    problem = VectorEigen("curve", curve, laplacian=laplacian, eigenvalues=[0, 1, 1, 4, 4])
    assert scores(method("gmls"), problem, 300)["error_max"] < 1e-4


@pytest.mark.long
def test_the_ricci_tensor_need_not_be_isotropic():
    """On S^2 x S^1 the lowest Hodge field is the circle's tangent; the next are its waves."""
    points = np.random.default_rng(0).standard_normal((1500, 5))
    points = np.hstack([p / np.linalg.norm(p, axis=1)[:, None] for p in np.split(points, [3], 1)])
    cloud = pdebench.Sampled(lambda n: (points, None), dim=3)
    problem = VectorEigen("product", cloud, laplacian="hodge", eigenvalues=[0, 1, 1, 2, 2])
    assert scores(method("gmls"), problem, 1500)["error_max"] < 0.05


@pytest.mark.long
def test_multigrid_takes_as_many_steps_on_four_times_the_nodes():
    small, large = (scores(method("gmls"), "torus-vector", n) for n in (1500, 6000))
    assert small["solver"] == large["solver"] == "multigrid"
    assert large["iterations"] <= small["iterations"] + 4 < 25


def test_a_symmetric_method_stays_symmetric_and_a_only_adds_to_it():
    def system(a):
        sample = sample_of(replace(EIGEN, a=a), 200, "random")
        return vector_system(Trial(sample, method("fem")), "hodge")

    plain, shifted = system(0), system(-3)
    assert abs(plain.matrix - plain.matrix.T).max() < 1e-12
    assert abs(shifted.matrix - plain.matrix + 3 * plain.mass).max() < 1e-12


@pytest.mark.long
def test_the_geometry_is_the_best_that_the_method_has():
    sample = sample_of(STEADY, 700, "random")

    def source(name):
        return vector_system(Trial(sample, method(name)), "hodge").chosen["curvature"]

    assert [*map(source, ["kansa", "global-rbf", "fem"])] == ["exact", "own", "fitted"]


def test_the_shared_fit_suits_a_stretched_grid():
    """Its nearest 70 nodes lie in too few rows for degree 6, which errs by 0.2 here."""
    trial = Trial(sample_of("torus-vector", 1600), BARE)
    fitted = SharedFit.best(trial.points, 2).everywhere
    assert np.abs(fitted.projectors - true_geometry(trial).projectors).max() < 0.01


def test_only_the_tangent_part_of_f_counts():
    """The Bochner Laplacian of the rotation is minus itself."""
    rhs = ["2*y + 9*x", "-2*x + 9*y", "9*z"]
    problem = VectorSteady("spin", Sphere(), a=-1, rhs=rhs, exact=["x - y", "x + y", "z"])
    assert scores(method("gmls"), problem, 400)["error_max"] < 5e-3


def test_wrong_eigenfields_are_seen_although_the_eigenvalues_are_right():
    sphere = found().problems["sphere-bochner"]
    fields = list(sphere.eigenfunctions)
    fields[0], fields[6] = fields[6], fields[0]
    right, wrong = (
        scores(method("gmls"), p, 400) for p in (sphere, replace(sphere, eigenfunctions=fields))
    )
    assert right["eigenspace_error"] < 0.01 and wrong["eigenspace_error"] > 0.99


@dataclass(frozen=True)
class OnUnitSphere(pdebench.Method):
    """On the unit sphere, Bochner u = P Lap u + u."""

    name = "on-unit-sphere"
    needs = ("mesh",)
    change: object = None

    def discretize_vector(self, case, laplacian):
        matrix = sparse.kron(BARE.discretize(case).matrix, np.eye(3), "csr")
        own = Operator(matrix + (laplacian == "bochner") * sparse.eye_array(3 * len(case)))
        return self.change(own) if self.change else own


def test_a_methods_own_operator_is_used_in_either_form():
    def in_frames(own):
        lifted = vector_system(Trial(sample, BARE), "bochner").to_nodes
        return Operator(lifted.T @ own.matrix @ lifted, to_nodes=lifted, load=lifted.T)

    sample = sample_of(EIGEN, 400)
    ambient, framed = (measured(OnUnitSphere(change), sample) for change in (None, in_frames))
    assert ambient["error_max"] == pytest.approx(framed["error_max"], rel=1e-2)
    assert ambient["error_max"] < 0.05
    assert run_on(OnUnitSphere(), sample).chosen["vector_operator"] == "own"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda own: own.matrix, "returned csr_.*, not an Operator"),
        (lambda own: Operator(own.matrix[:60, :60]), "not real, 180 x 180"),
        (lambda own: replace(own, to_nodes=own.matrix), "needs `load`"),
        (lambda own: Operator(own.matrix * np.nan), "NaN"),
    ],
)
def test_a_wrong_own_operator_is_refused(change, message):
    with pytest.raises(SolverError, match=message):
        run_on(OnUnitSphere(change), sample_of(EIGEN, 60))


def test_unknowns_that_are_coefficients_are_declined():
    class Rotated(type(BARE)):
        def discretize(self, case):
            basis = np.linalg.qr(np.vander(case.points[:, 2], len(case)))[0]
            matrix = basis.T @ super().discretize(case).matrix @ basis
            return Operator(matrix, to_nodes=basis, load=basis.T)

    with pytest.raises(Unsupported, match="not values at places"):
        run_on(Rotated(), sample_of(EIGEN, 60))


def test_an_eigenvalue_problem_takes_no_capacity():
    with pytest.raises(InputError, match="there is no capacity"):
        replace(EIGEN, capacity=2)


TORUS = found().problems["torus-vector"].manifold


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"laplacian": "rough"}, "'bochner' or 'hodge'"),
        ({"kappa": 2}, "there is no kappa"),
        ({"exact": "x"}, "list of formulas"),
        ({"exact": ["x", "y"]}, "needs 3 components"),
        ({"exact": ["abs(z)", 0, 0]}, "delta"),
        ({"manifold": Sphere(half=True)}, "closed manifold"),
        ({"manifold": found().problems["cube-eigen"].manifold}, "made of pieces"),
        ({"manifold": TORUS, "a": 0}, "null space"),
        ({"manifold": Sphere(1), "exact": ["y", 1], "a": 0, "laplacian": "bochner"}, "null space"),
    ],
)
def test_a_problem_without_one_solution_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run_on(BARE, sample_of(replace(STEADY, **{"manifold": Sphere()} | changes), 200))
