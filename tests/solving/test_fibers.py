"""Anisotropic diffusion on a user's geometry, by a fiber field or a tensor."""

import warnings
from dataclasses import dataclass
from functools import cache

import meshio
import numpy as np
import pytest
import sympy

import pdebench
from files_helpers import sphere
from job_helpers import band, plate, write_fibrous_tube
from pdebench import InputError, Unsupported
from pdebench.api.study_file import load_study
from pdebench.cli import main

POINTS, CELLS = plate(8)
X, Y = POINTS[:, 0], POINTS[:, 1]
EDGE = (X % 1 == 0) | (Y % 1 == 0)
#: The tensor of the fiber (1, 1, 0) with kappa_along = 4.
SLANTED = np.array([[2.5, 1.5, 0], [1.5, 2.5, 0], [0, 0, 1]])


def on_plate(**given):
    return pdebench.solve(POINTS, "1 + x", cells=CELLS, fix=[(0, "x==0")], **given)


@cache
def slanted():
    return on_plate(fiber="1,1,0", kappa_along=4)


def test_the_modes_of_a_tube_with_helical_fibers(tmp_path, capsys):
    """They are exp(i m (angle - 0.6 z)) sin(pi z / 2), with lambda = 2.5 pi^2 / 4 + 1.6 m^2."""
    write_fibrous_tube(tmp_path / "t.vtu")
    flags = ["--fiber", "fiber", "--kappa-along", "4", "--dirichlet", "0", "--modes", "3"]
    assert main(["eigen", str(tmp_path / "t.vtu"), *flags]) == 0
    found, estimates = np.loadtxt(capsys.readouterr().out.splitlines()[-3:])[:, 1:].T
    np.testing.assert_allclose(found, [6.204, 7.830, 7.830], atol=0.002)
    ratios = estimates / (found - 2.5 * np.pi**2 / 4 - [0, 1.6, 1.6])
    assert ((ratios > 0.5) & (ratios < 2)).all()


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    "given",
    [
        {"kappa": SLANTED},
        {"kappa": SLANTED.tolist()},
        {"kappa": "2.5,1.5,0, 1.5,2.5,0, 0,0,0"},
        {"kappa": np.tile(SLANTED, (len(CELLS), 1, 1))},
        {"kappa": lambda points: np.tile(SLANTED, (len(points), 1, 1))},
        {"kappa": "K", "fields": {"K": np.tile([2.5, 2.5, 1, 1.5, 0, 0], (len(POINTS), 1))}},
        {"fiber": [2, 2, 7], "kappa_along": 4},
        {"fiber": [[1, 1, 0]] * len(POINTS), "kappa_along": 4},
        {"fiber": "1,-1,0", "kappa": 4, "kappa_along": 1},
        {"fiber": np.outer((-1) ** np.arange(len(CELLS)), [1, 1, 0]), "kappa_along": 4},
        {"fiber": np.outer((-1) ** np.arange(len(POINTS)), [1, 1, 0]), "kappa_along": 4},
    ],
)
def test_each_way_to_give_a_tensor_has_one_result_and_one_estimate(given):
    result = on_plate(**given)
    np.testing.assert_allclose(result.values, slanted().values, atol=1e-10)
    assert result.estimates == pytest.approx(slanted().estimates)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    "method",
    ["fem", "curved-fem", "reconstructed-fem", "local-mesh", "gmls", "rbf-fd", "calibrated-kernel"],
)
def test_an_insulated_side_has_no_flux_of_the_tensor(method):
    """K grad u is along x for u = 5 x - 3 y, so nothing crosses y = 0 or y = 1."""
    geometry = {"cells": CELLS} if method in ("fem", "curved-fem") else {"boundary": EDGE}
    terms = {"dirichlet": "5*x - 3*y", "where": "x==0 or x==1", "kappa": SLANTED}
    result = pdebench.solve(POINTS, 0, method=method, estimate=False, **geometry, **terms)
    tolerance = 0.05 if method == "calibrated-kernel" else 1e-6
    np.testing.assert_allclose(result.values, 5 * X - 3 * Y, atol=tolerance)


def test_a_method_that_knows_only_the_conormal_declines_an_oblique_flux():
    @dataclass(frozen=True)
    class Older(type(pdebench.catalog().methods["gmls"]())):
        takes_divergence_form = False

    given = {"boundary": EDGE, "kappa": SLANTED, "method": Older, "estimate": False}
    with pytest.raises(Unsupported, match="oblique to the boundary"):
        pdebench.solve(POINTS, 1, a=-1, **given)
    result = pdebench.solve(POINTS, 3, dirichlet="x*y", **given)
    np.testing.assert_allclose(result.values, X * Y, atol=1e-8)


def test_fibers_that_jump_between_cells_are_exact_in_layers():
    is_left = POINTS[CELLS, 0].mean(axis=1) < 0.5
    fibers, ends = np.c_[is_left, ~is_left, 0 * is_left], [(0, "x==0"), (5, "x==1")]
    result = pdebench.solve(POINTS, 0, cells=CELLS, fiber=fibers, kappa_along=4, fix=ends)
    np.testing.assert_allclose(result.values, np.interp(X, [0, 0.5, 1], [0, 1, 5]), atol=1e-10)


def test_a_fold_takes_the_fiber_in_the_plane_of_each_side():
    folded = np.c_[np.minimum(X, 0.5), Y, np.maximum(X - 0.5, 0)]
    given = {"cells": CELLS, "kappa_along": 4, "a": -1, "estimate": False}
    flat = pdebench.solve(POINTS, X * Y, fiber="1,1,0", **given)
    bent = pdebench.solve(folded, X * Y, fiber="1,1,1", **given)
    np.testing.assert_allclose(bent.values, flat.values, atol=1e-10)


@cache
def spiral():
    """A fiber on the sphere, and f and du/dnu for u = x z + sin y, from their definitions."""
    x, y, z = place = sympy.Matrix(sympy.symbols("x y z", real=True))
    tangent = sympy.eye(3) - place * place.T / place.dot(place)
    fiber, u = tangent * sympy.Matrix([-y, x, 1]), x * z + sympy.sin(y)
    tensor = tangent + 3 * fiber * fiber.T / fiber.dot(fiber)
    flux, up = tensor * sympy.Matrix([u]).jacobian(place).T, tangent[:, 2]
    rhs = (tangent * flux.jacobian(place)).trace() - u
    slope = sympy.sign(z) * up.dot(flux) * sympy.sqrt(up.dot(up)) / up.dot(tensor * up)
    return [sympy.lambdify([x, y, z], item, cse=True) for item in (list(fiber), rhs, slope)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "order"),
    [("fem", 1.8), ("local-mesh", 1.8), ("gmls", 3.5), ("reconstructed-fem", 3.5), (None, 3.5)],
)
def test_the_order_with_spiral_fibers_and_a_given_flux(method, order):
    errors = []
    for rings in (10, 20):
        points, cells, edge = band(rings)
        fiber, rhs, slope = (function(*points.T) for function in spiral())
        given = {"cells": cells} if method == "fem" else {"boundary": edge}
        given |= {"fiber": fiber, "kappa_along": 4, "neumann": slope, "exact": "x*z + sin(y)"}
        result = pdebench.solve(points, rhs, a=-1, method=method, **given)
        errors.append(result.errors[result.method]["error_max"])
        assert errors[-1] / 5 < result.estimates[result.method] < 20 * errors[-1]
    assert np.log2(errors[0] / errors[1]) > order


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("method", ["fem", "curved-fem", "local-mesh"])
def test_fibers_along_the_parallels_of_a_closed_sphere(method):
    """The mode z is constant along them, and keeps its eigenvalue; those of x and y rise to 6."""
    points, cells = sphere(300)
    given = {"fiber": "-y,x,0", "kappa_along": 4, "method": method, "estimate": False}
    eigenvalues = pdebench.eigen(points, 3, cells=cells, **given).eigenvalues
    np.testing.assert_allclose(eigenvalues, [0, 2, 6], atol=0.3)
    assert eigenvalues[1] == pytest.approx(2, rel=0.03)


def test_the_operator_is_symmetric_and_has_the_energy_of_the_tensor():
    matrix = pdebench.discretize(POINTS, cells=CELLS, kappa=SLANTED).matrix
    assert abs(matrix - matrix.T).max() < 1e-13
    assert -(X + 2 * Y) @ matrix @ (X + 2 * Y) == pytest.approx(SLANTED[:2, :2] @ [1, 2] @ [1, 2])


def test_each_species_has_its_own_diffusion_along_the_fiber():
    initial = dict.fromkeys("uvw", "cos(pi*x)")
    given = {"fiber": "1,0,0", "kappa_along": {"u": 4, "v": 2}, "frames": 1, "estimate": False}
    values = pdebench.evolve(POINTS, initial, 0.02, cells=CELLS, **given).values
    rates = [-np.log(values[name][X == 0].mean()) / (0.02 * np.pi**2) for name in "uvw"]
    np.testing.assert_allclose(rates, [4, 2, 1], rtol=0.03)


def test_a_study_file_takes_a_fiber_on_a_file(tmp_path):
    fibers = {"f": np.tile([1.0, 1, 0], (len(POINTS), 1))}
    meshio.write_points_cells(tmp_path / "p.vtu", POINTS, [("triangle", CELLS)], fibers)
    keys = 'file = "p.vtu"\nrhs = 1\ndirichlet = 0\nfiber = "f"\nkappa_along = 4'
    (tmp_path / "s.toml").write_text(f"[[problem]]\n{keys}")
    case = load_study(tmp_path / "s.toml").problems[0].case()
    np.testing.assert_allclose(case.diffusion[5, :2, :2], 2 * SLANTED[:2, :2])
    assert case.kappa is case.advection is None


def spoiled(count, tensor):
    tensors = np.tile(SLANTED, (count, 1, 1))
    tensors[count - 1, :2, :2] = tensor
    return tensors


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"kappa": spoiled(len(CELLS), [[1, 2], [2, 1]])},
            r"not positive definite in 1 of 128 cells, such as that at \(0.9\d+, 0.9\d+, 0\)",
        ),
        ({"kappa": spoiled(len(POINTS), [[1, 1], [1, 1]])}, "not positive definite in 2 of"),
        ({"kappa": spoiled(len(CELLS), [[2, 1], [0, 2]])}, "not symmetric in 1 of"),
        ({"kappa": spoiled(len(CELLS), np.nan)}, "not finite in 1 of"),
        ({"kappa": [[1, 2], [3]]}, "rows of different lengths"),
        ({"kappa": np.eye(2)}, "needs 3 x 3 components, not 4"),
        ({"fiber": "1,0,0", "kappa_along": "0.9 - x"}, "kappa_along is not positive in 16 of"),
        ({"fiber": "1,0,0", "kappa_along": 1, "kappa": 0}, "the diffusion is not positive in 128"),
        ({"fiber": "1/x,0,0", "kappa_along": 4}, "the fiber is not finite in 16 of"),
        ({"fiber": "0,0,1", "kappa_along": 4}, "normal to the surface everywhere"),
        ({"fiber": "g", "kappa_along": 4, "fields": {"f": POINTS}}, "the vector fields are: f$"),
        ({"fiber": "1,0,0"}, "must be given together"),
        ({"kappa_along": 4}, "must be given together"),
        ({"fiber": "1,0,0", "kappa_along": 4, "kappa": SLANTED}, "not both"),
    ],
)
def test_a_bad_tensor_is_refused_with_its_place(given, message):
    with pytest.raises(InputError, match=message):
        on_plate(**given)


def test_a_bad_tensor_on_a_cloud_is_refused_with_its_point():
    tensors = spoiled(len(POINTS), [[1, 2], [2, 1]])
    with pytest.raises(InputError, match=r"definite at 1 of 81 nodes, such as \(1, 1, 0\)"):
        pdebench.solve(POINTS, 1, boundary=EDGE, dirichlet=0, kappa=tensors)


def test_a_manifold_with_formulas_takes_c_and_no_fiber():
    problem = pdebench.Problem("p", pdebench.Sphere(), exact="z", fiber=[0, 0, 1], kappa_along=2)
    with pytest.raises(InputError, match="here give c"):
        problem.case(50)


def test_without_a_direction_the_diffusion_is_kappa_and_a_warning_says_where():
    fibers = np.outer(POINTS[CELLS, 0].mean(axis=1) < 0.5, [1, 0, 0])
    with pytest.warns(UserWarning, match="fiber is 0 or normal to the surface in 64 of 128 cells"):
        result = on_plate(fiber=fibers, kappa_along=4)
    with warnings.catch_warnings(action="error"):
        layered = on_plate(fiber="1,0,0", kappa_along=1 + 3 * fibers[:, 0])
    np.testing.assert_allclose(result.values, layered.values, atol=1e-12)
    with pytest.warns(UserWarning, match="nearly normal"):
        on_plate(fiber="0.01,0,1", kappa_along=4)
