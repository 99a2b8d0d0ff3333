"""Wherever a method is asked for, a name, a class or an instance will do."""

import pytest

import pdebench
from numerics_helpers import found, method, sphere_points
from pdebench import InputError, Study
from pdebench.runner.planning.cells import plan

FEM = found().methods["fem"]


@pytest.mark.parametrize(("given", "width"), [("fem", 3), (FEM, 3), (FEM(), 3), (FEM(order=2), 6)])
def test_a_case_is_that_of_the_method(given, width):
    assert found().problems["sphere"].case(50, method=given).mesh.cells.shape[1] == width


@pytest.mark.parametrize(("given", "cause"), [("fen", "did you mean 'fem'"), (3, "not a subclass")])
def test_anything_else_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        found().problems["sphere"].case(50, method=given)


@pytest.mark.long
def test_an_instances_parameters_are_its_overrides(tmp_path):
    options = {"problems": ["ellipse"], "sizes": [100], "report": False}
    plain, curved = pdebench.run(out=tmp_path, methods=[FEM(), FEM(order=2)], **options)
    assert (plain["overrides"], curved["overrides"]) == ({}, {"order": 2})
    assert curved["error_max"] < plain["error_max"] / 10


@pytest.mark.parametrize("parts", [(), [Study(methods=["gmls"])]])
def test_settings_add_to_an_instances_parameters(parts):
    flags = Study(methods=[method("gmls", degree=2)], settings={"gmls.neighbors": [9, 11]})
    cells = plan(Study(problems=["ellipse"], sizes=[100], parts=parts), flags, found())
    assert [(c.method.degree, c.method.neighbors) for c in cells] == [(2, 9), (2, 11)]


def test_solve_takes_an_instance():
    def error(degree):
        methods = [method("gmls", degree=degree)]
        result = pdebench.solve(
            sphere_points(500), "-2*z", exact="z", methods=methods, estimate=False
        )
        return result.errors["gmls"]["error_max"]

    assert error(6) < error(2) / 10
