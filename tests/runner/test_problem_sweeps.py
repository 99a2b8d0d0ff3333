"""The setting PROBLEM.FIELD makes a problem of each value, unless the reference would be wrong."""

import numpy as np
import pytest

import pdebench
from numerics_helpers import found
from pdebench import InputError, Study
from pdebench.runner.planning.cells import plan


def cells(problem, settings, study=None):
    flags = Study(methods=["fem"], problems=[problem], sizes=[1000], settings=settings)
    return plan(study or Study(), flags, found())


def test_each_combination_is_a_problem_that_names_its_origin():
    planned = cells("torus", {"torus.noise": ["0", "1e-3", "0.001"], "torus.a": -2})
    assert [cell.problem.name for cell in planned] == [
        "torus (a=-2, noise=0)",
        "torus (a=-2, noise=0.001)",
    ]
    assert planned[1].request["swept"] == {"problem": "torus", "values": {"a": -2, "noise": 0.001}}
    assert (planned[1].problem.noise, planned[1].problem.a) == (0.001, -2)
    assert "swept" not in cells("torus", {})[0].request


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("molecule.kappa", 2, "reference is the solution for its own kappa only"),
        ("corner.a", -1, "for its own a only"),  # f is given beside the exact solution
        ("sphere-eigen.kappa", 2, "for its own kappa only"),
        ("sphere.nosie", 1, "did you mean 'noise'"),
        ("sphere.noise", "much", "takes numbers"),
        ("sphere.noise", -1, "must not be negative"),
        ("sphere.noise", [], "not none"),
    ],
)
def test_a_wrong_sweep_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        cells(key.partition(".")[0], {key: value})


def test_a_sweep_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="sphere is not among the problems that run"):
        cells("torus", {"sphere.noise": 0.1})
    with pytest.raises(InputError, match="did you mean 'sphere'"):
        cells("torus", {"spehre.noise": 0.1})
    with pytest.raises(InputError, match="standard-2 is frozen"):
        cells("molecule", {"molecule.noise": 0.1}, found().studies["standard-2"])


def test_f_follows_the_swept_coefficient(tmp_path, shared_worker, no_thumbnails):
    problem = pdebench.Problem("ball", pdebench.Sphere(), exact="z", a=-1)
    options = {"methods": ["fem"], "problems": [problem], "sizes": [300], "keep_fields": True}
    records = pdebench.run(
        None, tmp_path, settings={"ball.kappa": [1, 10]}, report=False, **options
    )
    for record, kappa in zip(records, (1, 10), strict=True):
        fields = np.load(tmp_path / record["fields"])
        assert np.allclose(fields["rhs"], -(1 + 2 * kappa) * fields["reference"])
        assert record["error_max"] < 0.02
