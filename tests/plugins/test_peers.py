"""Each peer that is installed is called correctly: it converges to the exact solution."""

import pytest

from numerics_helpers import error, found, method
from pdebench import Unsupported
from pdebench.problem.study import Study
from pdebench.runner.planning import plan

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
