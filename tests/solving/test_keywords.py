"""The keywords that `solve`, `eigen`, `evolve` and `discretize` share."""

import inspect
import re

import numpy as np
import pytest

import pdebench
from pdebench import InputError
from pdebench.cli import main
from pdebench.solving.arguments.keywords import shared_docs

POINTS = np.linspace(0, 1, 12)[:, None]
MESH = {"cells": [[i, i + 1] for i in range(11)], "dirichlet": 0}
CALLS = {
    "solve": lambda **given: pdebench.solve(POINTS, 1, **MESH, **given).values,
    "eigen": lambda **given: pdebench.eigen(POINTS, 2, **MESH, **given).eigenvalues,
    "evolve": lambda **given: (
        pdebench.evolve(POINTS, "sin(pi*x)", 0.1, frames=1, tolerance=1e-2, **MESH, **given).values
    ),
    "discretize": lambda **given: pdebench.discretize(POINTS, **MESH, **given).matrix.toarray(),
}
each_function = pytest.mark.parametrize("name", CALLS)


def entries(text):
    return re.findall(r"^(\w+) : ", text, re.MULTILINE)


@each_function
def test_the_signature_has_the_shared_keywords_and_all_are_documented(name):
    function = getattr(pdebench, name)
    own, solves = (inspect.signature(f).parameters for f in (function, pdebench.solve))
    assert entries(inspect.getdoc(function)) == list(own)
    shared = entries(inspect.getdoc(shared_docs))
    assert "kappa" in shared
    assert [own[key].default for key in shared] == [solves[key].default for key in shared]


@pytest.mark.long
@each_function
def test_both_spellings_give_one_result(name):
    result = CALLS[name](kappa=2, method="fem")
    np.testing.assert_array_equal(result, CALLS[name](diffusion=2, methods=["fem"]))
    assert not np.allclose(result, CALLS[name]())


@each_function
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"kappa": 2, "diffusion": 1}, "kappa or diffusion, not both"),
        ({"method": "fem", "methods": ["gmls"]}, "method or methods, not both"),
    ],
)
def test_both_spellings_at_once_are_refused(name, given, message):
    with pytest.raises(InputError, match=message):
        CALLS[name](**given)


def test_kappa_on_the_command_line(tmp_path, capsys):
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    np.save(tmp_path / "ring.npy", np.c_[np.cos(angle), np.sin(angle)])
    command = ["solve", str(tmp_path / "ring.npy"), "-m", "gmls", "--rhs", "-2*x", "--exact", "x"]
    assert main([*command, "--kappa", "2"]) == 0
    assert float(re.search(r"max error (\S+),", capsys.readouterr().out)[1]) < 0.01
    assert main([*command, "--kappa", "2", "--diffusion", "2"]) == 2
    assert "not both" in capsys.readouterr().err
