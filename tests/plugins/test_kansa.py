"""Kansa's collocation, and the global fit of `global-rbf`."""

import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from numerics_helpers import case_for, error, method, scores
from pdebench import SolverError, Unsupported
from pdebench.support import meter
from pdebench_kansa import dense
from pdebench_kansa.implicit import global_jet


def test_kansa_works_from_a_fitted_geometry():
    """Not on Spot: there it is worse than a zero vector, whose relative error is 1."""
    assert scores(method("kansa"), "blob", 900)["error_l2"] < 0.1


@pytest.mark.parametrize("basis", ["gaussian", "inverse-quadratic"])
@pytest.mark.parametrize(
    ("problem", "n"), [("ellipse", 300), ("half-ellipse", 300), ("torus", 900)]
)
def test_kansa_is_spectral_at_its_best_shape(problem, n, basis):
    shapes = [0.4, 1] if problem == "torus" else [1, 2]
    assert min(error(method("kansa", shape=s, basis=basis), problem, n) for s in shapes) < 1e-6


@pytest.mark.parametrize(
    "problem", ["hemisphere-dirichlet", "hemisphere-robin", "hemisphere-mixed"]
)
def test_kansa_takes_every_boundary_condition(problem):
    assert error(method("kansa"), problem, 500) < 1e-3


def test_kansa_states_its_size_limit():
    with pytest.raises(Unsupported, match="7000 nodes"):
        error(method("kansa"), "sphere", 8000)


def test_kansa_does_not_return_an_unsolved_system():
    with pytest.raises(SolverError, match="residual"):
        error(method("kansa", shape=1e-6), "sphere", 300)


@pytest.mark.sweep(every=3)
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
    lens = case_for(method("gmls"), "sphere", 3000, "random").points
    lens = lens[lens[:, 2] > 0.5] - [0, 0, 0.5]
    with pytest.raises(Unsupported, match="crease"):  # two spheres: a quartic vanishes on both
        global_jet(np.r_[lens[::2], -lens[1::2]], 2)


@pytest.mark.parametrize("name", ["kansa", "global-rbf"])
def test_both_factorisations_count_in_the_methods_time(name, monkeypatch):
    """The clock moves only in a dense solve, by one second."""
    clock, solve_dense = SimpleNamespace(now=0.0), dense.solve_dense

    def counted(*arguments):
        clock.now += 1
        return solve_dense(*arguments)

    monkeypatch.setattr(meter, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(dense, "solve_dense", counted)
    chosen = method(name)
    case = case_for(chosen, "ellipse", 100)
    with meter.Meter() as measured:
        chosen.solve(case)
    assert measured.seconds >= 2 and measured.untimed_seconds == 0


ASSEMBLY = """
import hashlib, numba, numpy as np
from pdebench_kansa.collocation import Collocation
{before}
sites, first, second = map(np.random.default_rng(0).random, [(50, 3), (50, 3), (50, 3, 3)])
ones = np.ones(50)
system = Collocation(sites, ones, first, second, ones, ones, None, None)
print(hashlib.sha256(system.assemble("gaussian", 1.0)[1]).hexdigest())
"""


@pytest.mark.long
def test_the_matrix_does_not_depend_on_what_was_compiled_before(tmp_path):
    """The matrix is so ill-conditioned that its last bits can move an error by 13%."""

    def digest(before, cache):
        command = [sys.executable, "-c", ASSEMBLY.format(before=before)]
        return subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})

    square = 'numba.njit(error_model="numpy")(lambda x: x**2)(1.5)'
    assert digest(square, tmp_path / "after") == digest("", tmp_path / "alone")
