"""The realistic problems: their shapes, nodes and references, and that guesses earn nothing."""

import hashlib
import itertools
from dataclasses import replace

import numpy as np
import pytest

from guess_helpers import CELLS
from numerics_helpers import measured, method, run_on
from pdebench import Sampled
from pdebench.geometry.meshes import edges_of
from pdebench.kinds.base import driver_of, reference_of
from pdebench.manifolds.storing import restore
from pdebench.sampling.sample import Sample
from pdebench_gallery.realistic import DATA, PROBLEMS

BY_NAME = {problem.name: problem for problem in PROBLEMS}
#: In the order of their shapes, as only the last shape is kept in memory.
NAMES = sorted(BY_NAME)
EULER = {"bearing": 14, "bracket": -6, "comb": 2, "cortex": 2, "dragon": 2, "leaf": 1}
#: The first digits of the SHA-256 of the 1,000 points that methods get for the key 1.
CLOUDS = {
    "bearing": "9debece9ec59",
    "bracket": "02bbe8710870",
    "comb-scan": "2d99c8993cdd",
    "dragon-scan": "af4d4191a7af",
    "leaf": "916254093424",
}
LEAST_ERROR = 10**-0.2  # of a guess, relative to the solution's largest value


def long_unless(quick, names):
    return [pytest.param(n, marks=[] if n in quick else [pytest.mark.long]) for n in names]


@pytest.mark.parametrize(("shape", "euler"), EULER.items())
def test_a_shape_has_its_holes_and_parts(shape, euler):
    with np.load(DATA / f"{shape}.npz") as control:
        triangles = control["triangles"].astype(int)
    assert triangles.max() + 1 - len(edges_of(triangles)[0]) + len(triangles) == euler


def test_the_suite_has_three_seeds_at_the_scored_size_of_each_cloud():
    for name, problem in BY_NAME.items():
        cases = [(cell.size, cell.seed) for cell in CELLS if cell.problem.name == name]
        scored = 4000 if problem.kind == "evolution" else 16_000
        seeds = [0] if problem.manifold.nodes == "mesh" else [0, 1, 2]
        assert max(cases)[0] == scored
        assert sorted(seed for size, seed in cases if size == scored) == seeds


@pytest.mark.long
@pytest.mark.parametrize("name", long_unless({"comb-scan", "leaf"}, CLOUDS))
def test_a_cloud_has_the_same_bits_on_every_machine(name):
    points = restore(BY_NAME[name].manifold, 1000, "given", {"key": np.array(1)}).measured + 0.0
    assert hashlib.sha256(points.astype("<f8").tobytes()).hexdigest()[:12] == CLOUDS[name]


def monomials(points, degree):
    powers = (p for p in itertools.product(range(degree + 1), repeat=3) if sum(p) <= degree)
    return np.column_stack([np.prod(points**power, axis=1) for power in powers])


def least_residual(basis, operator, f):
    """The coefficients that minimize the L2 norm of (a + L) u - f."""
    areas = operator.mass.sum(axis=1)
    applied = operator.matrix @ basis / np.sqrt(areas)[:, None]
    return np.linalg.lstsq(applied, np.sqrt(areas) * f)[0]


@pytest.mark.long
@pytest.mark.parametrize("name", long_unless({"leaf", "leaf-eigen"}, NAMES))
def test_linear_elements_agree_with_the_reference_and_guesses_do_not(name):
    """The elements are on a sixteenth of the surface's vertices, and read the problem as stated."""
    surface, elements = BY_NAME[name].manifold._polyhedron, method("fem")
    level = surface.levels[1]
    mesh = Sampled(surface.points[: level.count], cells=level.triangles)
    sample = Sample(replace(BY_NAME[name], manifold=mesh), None, "given", 0)
    given = sample.method_input(elements)
    driver, kind = driver_of(sample, given), sample.problem.kind
    if kind == "eigen":
        exact = reference_of(sample).values
        assert len(exact) == driver.count and (np.diff(exact) > 0.04 * exact[1:]).all()
        errors = measured(elements, sample)
        assert errors["error_max"] < 0.01 and errors["eigenspace_error"] < 0.02
        return
    run, scale = run_on(elements, sample), np.abs(sample.exact).max()
    u = sample.exact / scale
    assert np.abs(run.values / scale - u).max() < 0.01
    assert BY_NAME[name].accuracy < 1e-3 * scale

    data = driver.initial[0] if kind == "evolution" else given.case.rhs
    guesses = [(u.max() + u.min()) / 2, data / scale]
    guesses += [factor * data / np.abs(data).max() for factor in np.linspace(-2, 2, 201)]
    for degree in () if kind == "evolution" else (0, 2, 4):
        basis = monomials(given.case.points, degree)
        guesses.append(basis @ least_residual(basis, elements.discretize(given.case), data) / scale)
    assert min(np.abs(guess - u).max() for guess in guesses) > LEAST_ERROR
    quartics = monomials(given.case.points, 4)
    assert np.std(quartics @ np.linalg.lstsq(quartics, u)[0] - u) > 0.005
