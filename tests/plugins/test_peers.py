"""Each peer that is installed is called correctly: it converges to the exact solution."""

import numpy as np
import pytest

from numerics_helpers import error, found, method, sample_of
from pdebench import LevelSet, Problem, Unsupported
from pdebench.problem.study import Study
from pdebench.runner.planning.cells import plan

BOUNDS = {
    "peer-pydiffmap": 0.05,
    "peer-robust-laplacian": 0.02,
    "peer-libigl": 0.005,
    "peer-ngsolve": 1e-4,
    "peer-pycompadre": 2e-3,
}


@pytest.fixture(params=BOUNDS)
def peer(request):
    if reason := found().methods[request.param].unavailable():
        pytest.skip(reason)
    return method(request.param)


@pytest.mark.long
def test_a_peer_solves_the_sphere(peer):
    assert error(peer, "sphere", 1500) < BOUNDS[peer.name]


def test_a_peer_skips_other_operators(peer):
    with pytest.raises(Unsupported, match="Laplace-Beltrami only"):
        error(peer, "variable-diffusion", 300)


def test_a_missing_peer_is_left_out_and_says_how_to_install_it(monkeypatch):
    libigl = found().methods["peer-libigl"]
    monkeypatch.setattr(libigl, "module", "no_such_library")
    assert "pip install 'pdebench-manifolds[peers]'" in libigl.unavailable()
    names = {cell.method.name for cell in plan(Study(problems=["sphere"]), Study(), found())}
    assert "fem" in names and "peer-libigl" not in names


@pytest.mark.long
@pytest.mark.parametrize(("problem", "bound"), [("wavy", 1e-7), ("dziuk", 2e-3)])
def test_ngsolve_takes_a_star_shaped_level_set(problem, bound):
    pytest.importorskip("ngsolve")
    assert error(method("peer-ngsolve", order=8), problem, 8000) < bound


@pytest.mark.long
def test_ngsolve_takes_a_level_set_with_a_hole():
    pytest.importorskip("ngsolve")
    ring = LevelSet("(sqrt(x^2 + y^2) - 2)^2 + z^2 = 1", [(-3.1, 3.1), (-3.1, 3.1), (-1.1, 1.1)])
    problem = Problem("ring", ring, exact="sin(x)*z", a=-1, sampling="random")
    assert error(method("peer-ngsolve", order=5), problem, 5000) < 2e-4


def test_fem_with_the_voronoi_mass_is_libigl():
    pytest.importorskip("igl")
    ours, theirs = method("fem", mass="voronoi"), method("peer-libigl")
    case = sample_of("sphere", 1000, "random").method_input(ours).case
    np.testing.assert_allclose(ours.solve(case).values, theirs.solve(case).values, atol=1e-10)
    lumped = method("fem", mass="lumped").discretize(case).mass
    np.testing.assert_allclose(lumped, method("fem").discretize(case).mass @ np.ones(1000))
