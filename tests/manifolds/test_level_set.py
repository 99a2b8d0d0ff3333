"""Surfaces given by an equation."""

import numpy as np
import pytest
import sympy

from numerics_helpers import found, sample_of
from pdebench import InputError, LevelSet, Problem
from pdebench.geometry.meshes import cell_volumes
from pdebench.geometry.remeshing import is_closed

X, Y = sympy.symbols("x y")


def points(formula):
    return Problem("curve", LevelSet(formula, [(-3, 3)] * 2), rhs=0).case(50, "random").points


@pytest.mark.parametrize(
    "formula",
    ["x^2 + y^2 - 4", "x^2 + y^2 = 4", "x^2 == 4 - y^2", sympy.Eq(X**2 + Y**2, 4)],
    ids=str,
)
def test_a_level_set_may_be_an_equation(formula):
    np.testing.assert_allclose(np.linalg.norm(points(formula), axis=1), 2)


def test_two_equals_signs_are_refused():
    with pytest.raises(InputError, match="one equals sign"):
        points("x^2 = y^2 = 1")


SHAPES = {
    "ring": (LevelSet("(sqrt(x^2 + y^2) - 2)^2 + z^2 = 1", [(-3.1, 3.1)] * 3), 0, 8 * np.pi**2),
    "inside out": (
        LevelSet("1 - (sqrt(x^2 + z^2) - 2)^2 - y^2", [(-3.1, 3.1)] * 3),
        0,
        8 * np.pi**2,
    ),
    "shell": (
        LevelSet("(x^2 + y^2 + z^2 - 1)*(x^2 + y^2 + z^2 - 0.81)", [(-1, 1)] * 3),
        4,
        7.24 * np.pi,
    ),
    "off centre": (
        LevelSet("(x - 2)^2 + y^2 + z^2 = 1", [(-3, 3), (-1, 1), (-1, 1)]),
        2,
        4 * np.pi,
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("n", [300, 1500])
@pytest.mark.parametrize(
    "name", [*SHAPES, "dziuk-elliott", "bretzel", "blood-cell", "tooth", "thin-sheets"]
)
def test_every_surface_has_a_closed_mesh_on_its_even_nodes(name, n):
    shape, euler, area = SHAPES.get(name) or (
        found().problems[name].manifold,
        2 - 4 * (name == "bretzel"),
        None,
    )
    sample = sample_of(Problem("shape", shape, rhs=0), n)
    points, cells = sample.nodes.points, sample.cells
    assert is_closed(n, cells) and n - len(cells) / 2 == euler
    if n > 1000:
        normals = np.cross(*np.moveaxis(shape.jet(sample.nodes).jacobian, 2, 0))[cells]
        faces = np.cross(*(points[cells[:, 1:]] - points[cells[:, :1]]).swapaxes(0, 1))
        tilt = np.abs(np.einsum("tka,ta->tk", normals, faces)).max(axis=1) / np.linalg.norm(
            faces, axis=1
        )
        assert np.quantile(tilt, 0.02) > 0.8
        assert cell_volumes(points, cells).sum() == pytest.approx(
            area or sample.weights.sum(), rel=0.01 if area else 0.2
        )


def test_no_node_lies_on_a_false_zero():
    points = found().problems["tooth"].case(3000, "random").points
    assert np.linalg.norm(points, axis=1).min() > 0.99
