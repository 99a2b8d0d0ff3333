"""Warnings and errors that must come, and those that must not."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

import pdebench
from numerics_helpers import sphere_points
from pdebench.cli import main
from pdebench.geometry.repair.shape import repair
from pdebench.support.contents import FileContents

GRID = np.arange(81).reshape(9, 9)
POINTS = np.c_[GRID.ravel() // 9, GRID.ravel() % 9, np.zeros(81)] / 8
QUADS = np.stack([GRID[:-1, :-1], GRID[1:, :-1], GRID[1:, 1:], GRID[:-1, 1:]], -1).reshape(-1, 4)
ENDS = (0, "abs(x - 0.5) == 0.5")


def warnings_of(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("where", ["wire", "x == 0.5", "x == 0.5 or y == 0"])
@pytest.mark.parametrize(("kind", "value"), [("dirichlet", 4), ("neumann", 4), ("robin", (1, 4))])
def test_a_condition_on_an_inner_line_gets_a_warning(kind, value, where):
    conditions = {"dirichlet": [ENDS]}
    conditions[kind] = [*conditions.get(kind, []), (value, where)]
    options = {"cells": QUADS, "fields": {"wire": POINTS[:, 0] == 0.5}, "estimate": False}
    (message,) = warnings_of(pdebench.solve, POINTS, 0, **options, **conditions)
    assert f"holds at 7 inner points, where --{kind} sets nothing" in message


def test_a_condition_on_a_junction_gets_a_warning():
    fin = np.c_[np.full(81, 0.5), POINTS[:, 1], POINTS[:, 0]]
    mesh = {"source": np.r_[POINTS, fin], "cells": np.r_[QUADS, QUADS + 81], "estimate": False}
    found = warnings_of(pdebench.solve, rhs=0, dirichlet=[(1, "x == 0.5 and z == 0"), ENDS], **mesh)
    assert any("holds at 7 inner points" in message for message in found)


@pytest.mark.parametrize("where", ["y < 0.3", "x + y < 0.7", "y == 0"])
def test_a_condition_in_a_region_gets_no_warning(where):
    conditions = {"dirichlet": [ENDS], "neumann": [(1, where)], "estimate": False}
    assert not warnings_of(pdebench.solve, POINTS, 0, cells=QUADS, **conditions)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("outflow", "count"), [(-1, 0), (-1.001, 0), (-1.1, 1)])
def test_fluxes_are_incompatible_only_if_they_do_not_balance(scale, outflow, count):
    fluxes = [(1, "x == 0"), (outflow, f"x == {scale}")]
    options = {"cells": QUADS, "kappa": scale, "neumann": fluxes, "estimate": False}
    found = warnings_of(pdebench.solve, scale * POINTS, 0, **options)
    assert ["not compatible" in message for message in found] == [True] * count


@dataclass(frozen=True)
class Broken(pdebench.catalog().methods["fem"]):
    """Linear elements on the unit interval, without the segment across the middle."""

    name = "broken"

    def discretize(self, case):
        operator, side = super().discretize(case), case.points[:, 0] > 0.5
        stiffness = super().discretize(replace(case, a=0 * case.a)).matrix.toarray()
        across = stiffness * (side[:, None] != side)
        removed = sparse.csr_array(across - np.diag(across.sum(axis=1)))
        return replace(operator, matrix=operator.matrix - removed)


@pytest.mark.parametrize("terms", [{}, {"a": -2}, {"dirichlet": 0, "where": "x == 0"}])
def test_more_zero_modes_than_components_get_a_warning_and_no_small_estimate(terms):
    line = {"source": np.linspace(0, 1, 40)[:, None], "cells": np.c_[:39, 1:40], "modes": 2}
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = pdebench.eigen(methods=[Broken, "fem"], **line, **terms)
    (message,) = (str(w.message) for w in caught if "zero mode" in str(w.message))
    assert message.startswith("broken: the result is far off: it has 1 zero mode more")
    assert np.isinf(result.estimates["broken"]).any() and result.estimates["fem"].max() < 0.1


def test_a_small_grid_is_not_refused_for_a_condition_that_nobody_gave():
    with warnings.catch_warnings(action="ignore"):
        result = pdebench.solve(np.mgrid[:4, :5].reshape(2, -1).T, -2, a=-1)
    np.testing.assert_allclose(result.values, 2, rtol=1e-4)


def test_single_precision_points_in_nine_dimensions_get_no_warning(tmp_path, capsys):
    rotations = Rotation.from_rotvec(np.outer(np.linspace(0, 2 * np.pi, 201)[1:], [0.6, 0, 0.8]))
    np.save(tmp_path / "loop.npy", rotations.as_matrix().reshape(-1, 9).astype("f4"))
    assert main(["eigen", str(tmp_path / "loop.npy"), "--modes", "3", "--no-estimate"]) == 0
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("term", ["kappa", "a", "forcing"])
def test_a_term_that_depends_on_u_is_refused_for_that_reason(term):
    with pytest.raises(pdebench.InputError, match="cannot depend on u"):
        pdebench.evolve(sphere_points(100), "z", 1, **{term: "1 + u"})


@pytest.mark.parametrize("first", [0, np.nan])
def test_a_readers_doubt_outlasts_the_repair(first):
    points = np.r_[[[first, 9, 9]], POINTS]
    contents = FileContents(points, [QUADS + 1], doubts=["a feature is not applied"])
    assert repair(contents).doubts == ["a feature is not applied"]
